"""Small widgets that the whole window shares."""

from collections.abc import Callable, Mapping

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QKeySequence, QPalette, QResizeEvent, QStandardItemModel, QWheelEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QHBoxLayout,
    QLabel,
    QLayout,
    QListView,
    QMenu,
    QStyle,
    QStyleOptionComboBox,
    QVBoxLayout,
    QWidget,
)

from oisl_core.messages import Message
from oisl_core.text_formatting import normalize_minus_signs
from oisl_core.views.components.labels import render_for_window
from oisl_gui.widgets.rich_text import to_html

# In pixels. Rich text is laid out with fractional advances, so it can be slightly wider than the font's metrics say.
_ELISION_MARGIN = 4


class Label(QLabel):
    """A label for plain text, with subscripts. Markup in the text is escaped."""

    def __init__(
        self,
        text: str = "",
        role: QPalette.ColorRole = QPalette.ColorRole.WindowText,
        *,
        wrap: bool = True,
        scale: float = 1.0,
        bold: bool = False,
    ) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.RichText)
        self.setWordWrap(wrap)
        self.setForegroundRole(role)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        if bold or scale != 1:
            font = self.font()
            font.setPointSizeF(font.pointSizeF() * scale)
            font.setBold(bold)
            self.setFont(font)
        self.plain_text = ""
        self.set_text(text)

    def set_text(self, message: Message) -> None:
        """Show `message`, with labels for its keys. The attribute `plain_text` holds that text, without HTML."""
        text = render_for_window(message)
        if text != self.plain_text:
            self.plain_text = text
            self.setText(to_html(text))


class MessageLabel(Label):
    """A label that is hidden while its text is empty."""

    def set_text(self, message: Message) -> None:
        super().set_text(message)
        # A widget that is shown before it has a parent would open as a window of its own.
        if self.parent() or not self.plain_text:
            self.setVisible(bool(self.plain_text))


class Caption(Label):
    """A short label that prefers a single line, and wraps if it does not fit."""

    _single_line_size = QSize(0, 0)

    def set_text(self, message: Message) -> None:
        text = render_for_window(message)
        if text != self.plain_text:
            self.setWordWrap(False)
            super().set_text(text)
            self._single_line_size = super().sizeHint()
            self.setWordWrap(True)

    def sizeHint(self) -> QSize:
        return self._single_line_size


class ValueLabel(Label):
    """A bold label for a result, which shows U+2212 for a minus sign. `plain_text` keeps the text as it was given."""

    def __init__(self, scale: float) -> None:
        super().__init__(wrap=False, scale=scale, bold=True)

    def set_text(self, message: Message) -> None:
        text = render_for_window(message)
        if text != self.plain_text:
            self.plain_text = text
            self.setText(to_html(normalize_minus_signs(text)))


class ElidedLabel(Label):
    """A label of one line, whose height does not depend on its text. While it is elided, its tooltip has the text."""

    is_elided = False
    _line = ""
    _line_width = 0

    def __init__(
        self, role: QPalette.ColorRole = QPalette.ColorRole.WindowText, *, scale: float = 1.0, bold: bool = False
    ) -> None:
        super().__init__(role=role, wrap=False, scale=scale, bold=bold)
        self.setIndent(0)
        # A subscript extends below the descenders.
        self.setFixedHeight(self.fontMetrics().height() * 6 // 5)

    def set_text(self, message: Message) -> None:
        text = render_for_window(message)
        if text != self.plain_text:
            self.plain_text = text
            self._line = normalize_minus_signs(text.replace("\n", " "))
            self._line_width = self.fontMetrics().horizontalAdvance(self._line) + _ELISION_MARGIN
            self._elide_text()
            self.updateGeometry()

    def sizeHint(self) -> QSize:
        return QSize(self._line_width, self.minimumHeight())

    def minimumSizeHint(self) -> QSize:
        return QSize(0, self.minimumHeight())

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._elide_text()

    def _elide_text(self) -> None:
        self.is_elided = self._line_width > self.width()
        line = self._line
        if self.is_elided:
            line = self.fontMetrics().elidedText(line, Qt.TextElideMode.ElideRight, self.width() - _ELISION_MARGIN)
        self.setText(to_html(line))
        self.setToolTip(to_html(self.plain_text) if self.is_elided else "")


class ComboBox(QComboBox):
    """A drop-down list that scrolling the page does not change by accident."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMaxVisibleItems(24)
        self._fits_current_item = False

    def sizeHint(self) -> QSize:
        return super().sizeHint().expandedTo(self.minimumSizeHint())

    def minimumSizeHint(self) -> QSize:
        min_size = super().minimumSizeHint()
        if self._fits_current_item:
            min_size.setWidth(max(min_size.width(), self.compute_text_width(self.currentText())))
        return min_size

    def compute_text_width(self, text: str) -> int:
        """Return the width in pixels at which the box shows `text` unclipped."""
        option = QStyleOptionComboBox()
        self.initStyleOption(option)
        text_size = self.fontMetrics().size(0, text)
        return self.style().sizeFromContents(QStyle.ContentsType.CT_ComboBox, option, text_size, self).width()

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()

    def add_items(self, names: Mapping[str, str]) -> None:
        """Add an entry for each item of `names`, which maps an entry's data to its text.

        The box is wide enough for the chosen entry, and only the list that drops down is as wide as the longest.
        """
        for data, name in names.items():
            self.addItem(name, data)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(12)
        self._fits_current_item = True
        self.currentIndexChanged.connect(self.updateGeometry)
        self.view().setMinimumWidth(self.view().sizeHintForColumn(0) + 30)

    def filter_items(self, is_visible: Callable[[str], bool]) -> None:
        """Hide the entries for whose data `is_visible` returns False."""
        view, model = self.view(), self.model()
        assert isinstance(view, QListView)
        assert isinstance(model, QStandardItemModel)
        for index in range(self.count()):
            is_item_visible = is_visible(self.itemData(index))
            if view.isRowHidden(index) == is_item_visible:
                view.setRowHidden(index, not is_item_visible)
                model.item(index).setEnabled(is_item_visible)

    def select(self, data: object) -> None:
        """Select the entry with `data`, without emitting `activated`."""
        self.setCurrentIndex(self.findData(data))


LayoutItem = QWidget | QLayout | None


def build_hbox(*items: LayoutItem, spacing: int = 6, margin: int = 0) -> QBoxLayout:
    """Return a horizontal layout of `items`. An item that is None adds a stretch."""
    return _populate_layout(QHBoxLayout(), items, spacing, margin)


def build_vbox(*items: LayoutItem, spacing: int = 6, margin: int = 0) -> QBoxLayout:
    """Return a vertical layout of `items`. An item that is None adds a stretch."""
    return _populate_layout(QVBoxLayout(), items, spacing, margin)


def _populate_layout(layout: QBoxLayout, items: tuple[LayoutItem, ...], spacing: int, margin: int) -> QBoxLayout:
    layout.setSpacing(spacing)
    layout.setContentsMargins(margin, margin, margin, margin)
    for item in items:
        if item is None:
            layout.addStretch()
        elif isinstance(item, QWidget):
            layout.addWidget(item)
        else:
            layout.addLayout(item)
    return layout


def wrap_in_widget(layout: QLayout) -> QWidget:
    """Return a widget that holds this layout."""
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def add_action(
    menu: QMenu,
    text: str,
    callback: Callable[[], object],
    shortcut: str | QKeySequence.StandardKey = "",
    *,
    name: str = "",
) -> QAction:
    """Add an action to `menu` that calls `callback`, with the keyboard `shortcut` and the object name `name`."""
    action = menu.addAction(text)
    action.setObjectName(name)
    action.triggered.connect(lambda: callback())
    action.setShortcut(QKeySequence(shortcut))
    return action


def escape_mnemonics(text: str) -> str:
    """Escape `text` for a menu or a button, where Qt would interpret an ampersand as a mnemonic."""
    return text.replace("&", "&&")
