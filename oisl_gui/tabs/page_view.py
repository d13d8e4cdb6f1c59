"""Shows a Page's charts and tables, under an overlay when they are stale."""

from collections.abc import Callable, Sequence
from enum import Enum, auto

from PySide6.QtCore import QEvent, QObject, QPoint, Qt, Signal
from PySide6.QtGui import QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QBoxLayout, QGridLayout, QPushButton, QSplitter, QWidget

from oisl_core.views.components.page import Page
from oisl_core.views.components.viewport import Viewport
from oisl_gui.plots.chart_stack import ChartStack, compute_item_heights
from oisl_gui.plots.chart_view import ChartView
from oisl_gui.widgets.basic import MessageLabel, build_hbox, build_vbox, wrap_in_widget
from oisl_gui.widgets.tables.table_view import TableView

_CHART_COLUMN_COUNT = 2
# In pixels.
_CHART_HEIGHT_MARGIN = 20
_MIN_TABLE_HEIGHT = 100
# In pixels: the maximum width that is added to each column of a table below the charts.
_MAX_EXTRA_COLUMN_WIDTH = 50
_UNLIMITED_WIDTH = 2**24 - 1
# In lines of text: the height that a table below the charts leaves them, including titles, axes and legends.
_RESERVED_CHART_LINE_COUNT = 20
# In percent of the page: the maximum height of tables below the charts, and the minimum width of a corner table.
_MAX_TABLE_PERCENT = 35
_MAX_LEADING_TABLE_PERCENT = 45
_MAX_GLOBE_TABLE_PERCENT = 25
_MIN_CORNER_PERCENT = 45
# In percent of a page with no charts: the first table's maximum height while the others do not fit.
_MAX_FIRST_TABLE_PERCENT = 70
_OVERLAY_ALPHA = 225


class _TablePosition(Enum):
    """The position of a page's tables."""

    BELOW = auto()  # below the charts
    BESIDE = auto()  # at the left of the charts
    CORNER = auto()  # at the left of the charts, with the last chart under them


class BusyOverlay(QWidget):
    """A translucent overlay for stale results, with a message and a button to recompute them."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.message = MessageLabel(scale=1.15)
        self.message.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.button = QPushButton("Compute again")
        self.setLayout(build_vbox(None, self.message, build_hbox(None, self.button, None), None, margin=40))
        self.hide()

    def show_message(self, message: str, *, can_retry: bool = False) -> None:
        """Dim the results, and show `message` over them."""
        self.message.set_text(message)
        self.button.setVisible(can_retry)
        self.show()
        self.raise_()

    def paintEvent(self, event: QPaintEvent) -> None:
        color = self.palette().window().color()
        color.setAlpha(_OVERLAY_ALPHA)
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), color)


class PageView(QWidget):
    """The layout of a Page's charts and tables.

    `charts` and `tables` hold the widgets, which are reused from page to page. Those that a page does not need are at
    the end of each list, and hidden. `action_triggered` carries an Action, `viewport_changed` a chart's name and its
    new Viewport, and `menu_requested` the widget and the screen position of a right click. The `drag_…` signals are
    those of the ChartViews.
    """

    action_triggered = Signal(object)
    viewport_changed = Signal(str, object)
    menu_requested = Signal(QWidget, QPoint)
    drag_started = Signal()
    drag_moved = Signal(object)
    drag_finished = Signal()
    drag_cancelled = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.charts: list[ChartView] = []
        self.tables: list[TableView] = []
        self._page = Page("", [])
        # The table position, the chart count and the stacking that the widgets are laid out for.
        self._arrangement: tuple[_TablePosition, int, bool] | None = None
        self._stack = ChartStack(self)
        self._is_user_resized = False
        self._chart_box = QWidget()
        self._grid = QGridLayout(self._chart_box)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._chart_box.installEventFilter(self)
        self._table_row = build_hbox(spacing=4)
        self._table_column = build_vbox(self._table_row, None, spacing=4)
        self._table_box = wrap_in_widget(self._table_column)
        self._splitter = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        self._splitter.addWidget(self._chart_box)
        self._splitter.addWidget(self._table_box)
        self._splitter.splitterMoved.connect(self._on_splitter_moved)
        self._table_box.hide()
        self.setLayout(build_vbox(self._splitter))
        self.overlay = BusyOverlay(self)

    def show_page(self, page: Page, get_viewport: Callable[[str], Viewport]) -> None:
        """Show `page`, and hide the overlay. `get_viewport` returns the viewport for a chart's name."""
        self._page = page
        self._add_missing_widgets()
        if page.visible_charts:
            self._table_row.setDirection(QBoxLayout.Direction.LeftToRight)
        else:
            # The tables have the whole page, and read from the top down.
            self._table_row.setDirection(QBoxLayout.Direction.TopToBottom)
        for table_view, table in zip(self.tables, page.tables, strict=False):
            table_view.show_table(table)
        self._update_layout()
        _show_first_widgets(self.charts, len(page.visible_charts))
        _show_first_widgets(self.tables, len(page.tables))
        for chart_view, chart in zip(self.charts, page.visible_charts, strict=False):
            chart_view.show_chart(chart, get_viewport(chart.name))
        self._stack.set_views(self.charts[: len(page.visible_charts)] if page.stacked else [])
        self._update_row_stretches()
        self._table_box.setVisible(bool(page.tables))
        self._chart_box.setVisible(bool(page.visible_charts))
        self.overlay.hide()

    def _add_missing_widgets(self) -> None:
        while len(self.charts) < len(self._page.visible_charts):
            chart_view = self._connect_widget(ChartView())
            chart_view.viewport_changed.connect(self.viewport_changed)
            chart_view.drag_started.connect(self.drag_started)
            chart_view.drag_moved.connect(self.drag_moved)
            chart_view.drag_finished.connect(self.drag_finished)
            chart_view.drag_cancelled.connect(self.drag_cancelled)
            self._stack.connect_view(chart_view)
            self.charts.append(chart_view)
        while len(self.tables) < len(self._page.tables):
            table_view = self._connect_widget(TableView(fit_height=True))
            table_view.height_changed.connect(self._update_layout, Qt.ConnectionType.QueuedConnection)
            self.tables.append(table_view)
            self._table_row.addWidget(table_view)

    @property
    def _has_globe(self) -> bool:
        return any(chart.equal_aspect for chart in self._page.visible_charts)

    @property
    def _has_rotatable_globe(self) -> bool:
        return any(chart.rotate for chart in self._page.visible_charts)

    @property
    def _max_table_width(self) -> int:
        """The maximum width in pixels of a table beside the charts."""
        return self.width() * 2 // 3

    def _select_table_position(self) -> _TablePosition:
        if not (self._page.table_first and self._page.tables):
            return _TablePosition.BELOW
        table = self.tables[0]
        if table.min_width > self._max_table_width:
            return _TablePosition.BELOW
        chart_height = max((chart.minimumHeight() for chart in self.charts), default=0) + _CHART_HEIGHT_MARGIN
        fits_above_chart = table.natural_height < self.height() - chart_height
        has_separate_charts = len(self._page.visible_charts) > 1 and not self._page.stacked
        if has_separate_charts and (self._has_globe or fits_above_chart):
            return _TablePosition.CORNER
        if self._has_globe or table.natural_height > self.height() // 2:
            return _TablePosition.BESIDE
        return _TablePosition.BELOW

    def _update_layout(self) -> None:
        """Give each table only the space that its rows need, and the charts the rest."""
        position = self._select_table_position()
        chart_count = len(self._page.visible_charts)
        arrangement = position, chart_count, self._page.stacked
        if arrangement != self._arrangement:
            self._arrangement = arrangement
            self._is_user_resized = False
            self._move_widgets(position, chart_count)
        tables = self.tables[: len(self._page.tables)]
        if not tables:
            return
        self._limit_table_widths(tables, is_below_charts=chart_count > 0 and position is _TablePosition.BELOW)
        if chart_count == 0:
            self._size_tables_without_charts(tables)
            return
        self._size_tables_with_charts(tables, position)
        if not self._is_user_resized:
            self._move_splitter(tables, position)

    def _limit_table_widths(self, tables: list[TableView], *, is_below_charts: bool) -> None:
        """Limit the width of a single table below the charts, so that its columns stay adjacent. It is then centred."""
        for table in tables:
            max_width = table.natural_width + _MAX_EXTRA_COLUMN_WIDTH * len(table.table.columns)
            table.setMaximumWidth(max_width if is_below_charts and len(tables) == 1 else _UNLIMITED_WIDTH)

    def _size_tables_without_charts(self, tables: list[TableView]) -> None:
        """Give the first table, the main result, its natural height. The others share the rest proportionally."""
        first, *others = tables
        available_height = self.height() - self._table_row.spacing() * len(tables)
        first_height = min(first.natural_height, available_height * _MAX_FIRST_TABLE_PERCENT // 100)
        self._table_row.setStretch(0, first_height)
        others_height = sum(table.natural_height for table in others)
        for index, table in enumerate(others, start=1):
            self._table_row.setStretch(index, (available_height - first_height) * table.natural_height // others_height)
        for table in tables:
            table.setMinimumHeight(min(table.natural_height, _MIN_TABLE_HEIGHT))

    def _size_tables_with_charts(self, tables: list[TableView], position: _TablePosition) -> None:
        natural_height = max(table.natural_height for table in tables)
        min_height = min(natural_height, _MIN_TABLE_HEIGHT)
        if position is _TablePosition.CORNER:
            if self._has_globe:
                # A long table scrolls, and shares its column with the chart under it as 2 to 3.
                self._table_column.setStretch(0, 2)
            else:
                self._table_column.setStretch(0, 0)
                min_height = natural_height
            self._table_column.setStretch(1, 3)
        for table in tables:
            table.setMinimumHeight(min_height)

    def _move_splitter(self, tables: list[TableView], position: _TablePosition) -> None:
        if position is _TablePosition.BELOW:
            height = self._compute_height_below_charts(max(table.natural_height for table in tables))
            self._splitter.setSizes([self.height() - height - self._splitter.handleWidth(), height])
        else:
            width = tables[0].natural_width
            if position is _TablePosition.CORNER:
                width = max(width, self.width() * _MIN_CORNER_PERCENT // 100)
            width = min(width, self._max_table_width)
            self._splitter.setSizes([width, self.width() - width])

    def _compute_height_below_charts(self, natural_height: int) -> int:
        """Return the height in pixels of the tables below the charts. If it is under `natural_height`, they scroll."""
        if self._has_rotatable_globe:
            return min(natural_height, self.height() * _MAX_GLOBE_TABLE_PERCENT // 100)
        default_height = min(natural_height, self.height() * _MAX_TABLE_PERCENT // 100)
        if not self._page.table_first:
            return default_height
        chart_height = max(
            self._chart_box.minimumSizeHint().height() + _CHART_HEIGHT_MARGIN,
            _RESERVED_CHART_LINE_COUNT * self.fontMetrics().height(),
        )
        available_height = self.height() - chart_height
        if natural_height <= available_height:
            # Its last row is often the main result, such as a budget's margin.
            return natural_height
        return max(default_height, min(available_height, self.height() * _MAX_LEADING_TABLE_PERCENT // 100))

    def _move_widgets(self, position: _TablePosition, chart_count: int) -> None:
        """Move the tables' container and each chart into the layouts for `position`."""
        if position is _TablePosition.BELOW:
            self._splitter.setOrientation(Qt.Orientation.Vertical)
            self._splitter.insertWidget(1, self._table_box)
            column_count = 1 if self._page.stacked else _CHART_COLUMN_COUNT
        else:
            self._splitter.setOrientation(Qt.Orientation.Horizontal)
            self._splitter.insertWidget(0, self._table_box)
            column_count = 1
        self._table_column.setStretch(0, 0 if position is _TablePosition.CORNER else 1)
        self._grid.setSpacing(0 if self._page.stacked else 4)
        for index, chart in enumerate(self.charts):
            chart.set_stacked(self._page.stacked)
            self._grid.removeWidget(chart)
            self._table_column.removeWidget(chart)
            if position is _TablePosition.CORNER and index == chart_count - 1:
                self._table_column.insertWidget(1, chart, stretch=1)
            else:
                grid_row, grid_column = divmod(index, column_count)
                self._grid.addWidget(chart, grid_row, grid_column)

    def _update_row_stretches(self) -> None:
        """Make the plot areas of a stack proportional to their weights. Other charts have equal heights."""
        heights = compute_item_heights([view.item for view in self._stack.views], self._chart_box.height())
        for row in range(self._grid.rowCount()):
            self._grid.setRowStretch(row, round(heights[row]) if row < len(heights) else 0)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            self._update_row_stretches()
        return False

    def _on_splitter_moved(self) -> None:
        self._is_user_resized = True

    def _connect_widget[Widget: (ChartView, TableView)](self, widget: Widget) -> Widget:
        """Forward the actions and right clicks of `widget` to this view's signals, and return `widget`."""
        widget.action_triggered.connect(self.action_triggered)
        widget.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        widget.customContextMenuRequested.connect(
            lambda point: self.menu_requested.emit(widget, widget.viewport().mapToGlobal(point))
        )
        return widget

    def reset_zoom(self) -> None:
        """Undo the zoom of every plot in view."""
        for chart in self.charts:
            if chart.isVisible():
                chart.reset_view()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.overlay.setGeometry(self.rect())
        self._update_layout()


def _show_first_widgets(widgets: Sequence[QWidget], count: int) -> None:
    for index, widget in enumerate(widgets):
        widget.setVisible(index < count)
