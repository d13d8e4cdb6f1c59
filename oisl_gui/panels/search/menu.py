"""A drop-down menu whose entries are grouped under headings, and filtered by a search box."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from PySide6.QtCore import (
    QAbstractListModel,
    QEvent,
    QModelIndex,
    QObject,
    QPersistentModelIndex,
    QPoint,
    QRect,
    Qt,
    Signal,
    Slot,
)
from PySide6.QtGui import QKeyEvent, QMouseEvent, QPalette, QStandardItemModel
from PySide6.QtWidgets import QApplication, QFrame, QLineEdit, QListView, QWidget

from oisl_gui.widgets import theme
from oisl_gui.widgets.basic import ComboBox, Label, build_vbox
from oisl_gui.widgets.rich_text import to_html
from oisl_gui.widgets.sizing import measure_text_width

type _Index = QModelIndex | QPersistentModelIndex

_MAX_VISIBLE_ROWS = 22
_MIN_WIDTH_CHARACTERS = 32
_INDENT = "    "
_ROW_STEPS: dict[int, int] = {
    Qt.Key.Key_Up: -1,
    Qt.Key.Key_Down: 1,
    Qt.Key.Key_PageUp: -_MAX_VISIBLE_ROWS,
    Qt.Key.Key_PageDown: _MAX_VISIBLE_ROWS,
}


class MenuEntry(NamedTuple):
    """An entry of a menu. The search reads its `label`, `group` and `synonyms`, and `help` is its tooltip."""

    data: str
    label: str
    group: str = ""
    synonyms: str = ""
    help: str = ""


class _EntryModel(QAbstractListModel):
    """The `rows` of the list: entries, and a string for each group's heading."""

    def __init__(self, view: QListView) -> None:
        super().__init__(view)
        self.rows: list[MenuEntry | str] = []
        self._heading_font = view.font()
        self._heading_font.setBold(True)

    def set_entries(self, entries: Sequence[MenuEntry]) -> None:
        groups: dict[str, list[MenuEntry]] = {}
        for entry in entries:
            groups.setdefault(entry.group, []).append(entry)
        self.beginResetModel()
        self.rows = []
        for heading, group_entries in groups.items():
            self.rows += [heading, *group_entries] if heading else group_entries
        self.endResetModel()

    def rowCount(self, parent: _Index | None = None) -> int:
        return len(self.rows)

    def flags(self, index: _Index) -> Qt.ItemFlag:
        if not index.isValid() or isinstance(self.rows[index.row()], str):
            return Qt.ItemFlag.NoItemFlags
        return Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable

    def data(self, index: _Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        row = self.rows[index.row()]
        if isinstance(row, str):
            heading_data: dict[int, Any] = {
                Qt.ItemDataRole.DisplayRole: row,
                Qt.ItemDataRole.FontRole: self._heading_font,
                Qt.ItemDataRole.ForegroundRole: QApplication.palette().brush(QPalette.ColorRole.Link),
            }
            return heading_data.get(role)
        if role == Qt.ItemDataRole.DisplayRole:
            return _INDENT + row.label if row.group else row.label
        return to_html(row.help) if role == Qt.ItemDataRole.ToolTipRole and row.help else None


class SearchPopup(QFrame):
    """A `search` box over a list of entries, which opens at `anchor`. `selected` carries the chosen entry's data."""

    selected = Signal(str)

    def __init__(self, anchor: QWidget) -> None:
        super().__init__(anchor, Qt.WindowType.Popup)
        self.setFrameShape(QFrame.Shape.StyledPanel)
        # Otherwise a click on the anchor would close the popup and open it again.
        self.setAttribute(Qt.WidgetAttribute.WA_NoMouseReplay)
        self._anchor = anchor
        self._entries: Sequence[MenuEntry] = ()
        self.search = QLineEdit(placeholderText="Type to search", maxLength=200)
        self.search.setAccessibleName("Search the menu")
        self.search.textEdited.connect(self._filter_entries)
        self.search.installEventFilter(self)
        self.list_view = QListView(uniformItemSizes=True, spacing=1)
        self.list_view.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.list_view.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list_view.setMouseTracking(True)
        self._model = _EntryModel(self.list_view)
        self.list_view.setModel(self._model)
        self.list_view.clicked.connect(self._select_index)
        self.list_view.viewport().installEventFilter(self)
        self._empty_label = Label("Nothing matches the search.", theme.MUTED, wrap=False)
        self.setLayout(build_vbox(self.search, self._empty_label, self.list_view, spacing=3, margin=3))

    @property
    def visible_entries(self) -> list[MenuEntry]:
        """The entries that match the search, from top to bottom."""
        return [row for row in self._model.rows if not isinstance(row, str)]

    def show_entries(self, entries: Sequence[MenuEntry], current_data: str, search_text: str = "") -> None:
        """Open with the `entries` that match `search_text`. With no text, the entry of `current_data` is current."""
        self._entries = entries
        self.search.setText(search_text)
        self._filter_entries()
        self._place_at_anchor()
        self.show()
        self.search.setFocus()
        self.list_view.scrollToTop()
        if search_text:
            self._filter_entries()
        else:
            self.highlight_entry(current_data)

    def highlight_entry(self, data: str) -> None:
        """Make the entry with `data` current, if it is listed, and scroll to it."""
        for row_index, row in enumerate(self._model.rows):
            if not isinstance(row, str) and row.data == data:
                index = self._model.index(row_index)
                self.list_view.setCurrentIndex(index)
                self.list_view.scrollToTop()
                if not self.list_view.viewport().rect().contains(self.list_view.visualRect(index).bottomLeft()):
                    self.list_view.scrollTo(index, QListView.ScrollHint.PositionAtCenter)
                return

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        # The view's `entered` signal would also fire when the list scrolls under a stationary pointer.
        if isinstance(event, QMouseEvent) and event.type() == QEvent.Type.MouseMove and watched is not self.search:
            self._highlight_index(self.list_view.indexAt(event.position().toPoint()))
        if not (isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress):
            return False
        if event.key() in _ROW_STEPS:
            self._move_highlight(_ROW_STEPS[event.key()])
        elif event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self._select_index(self.list_view.currentIndex())
        elif event.key() == Qt.Key.Key_Escape:
            self.hide()
        else:
            return False
        return True

    @Slot()
    def _filter_entries(self) -> None:
        """List the entries that contain every term, and highlight the best: an equal label, or else a matching one."""
        terms = self.search.text().casefold().split()

        def contains_terms(text: str) -> bool:
            folded_text = text.casefold()
            return all(term in folded_text for term in terms)

        matches = [entry for entry in self._entries if contains_terms(f"{entry.label} {entry.group} {entry.synonyms}")]
        self._model.set_entries(matches)
        self._empty_label.setVisible(not matches)
        if matches:
            best_match = min(
                self.visible_entries,
                key=lambda entry: (entry.label.casefold().split() != terms, not contains_terms(entry.label)),
            )
            self.highlight_entry(best_match.data)

    def _move_highlight(self, step: int) -> None:
        entry_rows = [index for index, row in enumerate(self._model.rows) if not isinstance(row, str)]
        current_row = self.list_view.currentIndex().row()
        if current_row not in entry_rows:
            return
        position = min(max(entry_rows.index(current_row) + step, 0), len(entry_rows) - 1)
        self.list_view.setCurrentIndex(self._model.index(entry_rows[position]))
        if position == 0:
            self.list_view.scrollToTop()

    def _highlight_index(self, index: QModelIndex) -> None:
        if index.isValid() and not isinstance(self._model.rows[index.row()], str):
            self.list_view.setCurrentIndex(index)

    @Slot(QModelIndex)
    def _select_index(self, index: QModelIndex) -> None:
        row = self._model.rows[index.row()] if index.isValid() else ""
        if not isinstance(row, str):
            self.hide()
            self.selected.emit(row.data)

    def _place_at_anchor(self) -> None:
        """Fit the popup to all its entries, below the anchor or else above it, and within the screen."""
        anchor, metrics = self._anchor, self.fontMetrics()
        screen = anchor.screen().availableGeometry()
        longest_label = max((entry.label for entry in self._entries), key=len, default="")
        text_width = max(
            metrics.horizontalAdvance(_INDENT * 3 + longest_label), measure_text_width(self, _MIN_WIDTH_CHARACTERS)
        )
        width = max(text_width + self.list_view.verticalScrollBar().sizeHint().width(), anchor.width())
        row_count = min(len(self._entries) + len({entry.group for entry in self._entries}), _MAX_VISIBLE_ROWS)
        row_height = max(self.list_view.sizeHintForRow(0), metrics.height()) + 2 * self.list_view.spacing()
        height = row_count * row_height + self.search.sizeHint().height() + 16
        geometry = QRect(anchor.mapToGlobal(QPoint(0, anchor.height())), QPoint())
        geometry.setWidth(min(width, screen.width()))
        geometry.setHeight(min(height, screen.height()))
        if geometry.bottom() > screen.bottom():
            geometry.moveTop(max(geometry.top() - anchor.height() - geometry.height(), screen.top()))
        geometry.moveLeft(max(min(geometry.left(), screen.right() - geometry.width() + 1), screen.left()))
        self.setGeometry(geometry)


class SearchMenu(ComboBox):
    """A drop-down list of `entries` that opens a SearchPopup, also on typing. `popup` is created on first use."""

    def __init__(self, name: str, entries: Sequence[MenuEntry]) -> None:
        super().__init__(name)
        self._entries = entries
        self.popup: SearchPopup | None = None
        self.add_items({entry.data: entry.label for entry in entries})

    def showPopup(self) -> None:
        self._open_popup("")

    def keyPressEvent(self, event: QKeyEvent) -> None:
        shortcut_modifiers = Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.AltModifier
        if event.text().isalnum() and not event.modifiers() & shortcut_modifiers:
            self._open_popup(event.text())
        else:
            super().keyPressEvent(event)

    def _open_popup(self, search_text: str) -> None:
        if not self.popup:
            self.popup = SearchPopup(self)
            self.popup.selected.connect(self._activate_entry)
        model = self.model()
        assert isinstance(model, QStandardItemModel)
        # `filter_items` disables the items that it hides.
        entries = [entry for index, entry in enumerate(self._entries) if model.item(index).isEnabled()]
        self.popup.show_entries(entries, self.currentData(), search_text)

    @Slot(str)
    def _activate_entry(self, data: str) -> None:
        # Resets the arrow's pressed state, which the click that opened the popup has set.
        self.hidePopup()
        self.select(data)
        self.activated.emit(self.currentIndex())
