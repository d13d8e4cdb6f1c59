"""Sizes that follow from the font, the contents and the screen."""

from PySide6.QtCore import QEvent, QMargins, QSize, Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QLayout, QScrollArea, QWidget

_SAMPLE_TEXT = "The margin is 3.25 dB at a range of 4000 km, with little jitter."
# The mean width in pixels of the sample's characters, in the font for which windows' sizes are stated.
_REFERENCE_CHARACTER_WIDTH = 6.2
# The margins for a window's title bar and border, whose size is unknown until it is shown.
_WINDOW_FRAME = QMargins(8, 32, 8, 8)


def measure_digits_width(widget: QWidget, count: int) -> int:
    """Return the width in pixels of `count` digits in the font of `widget`. It does not apply to letters."""
    return max(widget.fontMetrics().horizontalAdvance(digit * count) for digit in "0123456789")


def measure_text_width(widget: QWidget, count: int) -> int:
    """Return the width in pixels of `count` characters of ordinary text in the widget's font."""
    return widget.fontMetrics().horizontalAdvance(_SAMPLE_TEXT) * count // len(_SAMPLE_TEXT)


def resize_window(window: QWidget, width: int, height: int) -> None:
    """Resize `window` to `width` × `height` pixels, scaled up for a large font and bounded by the screen."""
    scale = max(measure_text_width(window, 100) / (100 * _REFERENCE_CHARACTER_WIDTH), 1.0)
    available_size = window.screen().availableSize().shrunkBy(_WINDOW_FRAME)
    window.resize((QSize(width, height) * scale).boundedTo(available_size))


class AutoScrollArea(QScrollArea):
    """A scroll area that gives a layout all the available space, and scrolls only below the layout's minimum size.

    Qt's own resizing would scroll as soon as a layout that has wrapped text got less than the height that it prefers.
    """

    def __init__(self, contents: QLayout) -> None:
        super().__init__()
        self.setFrameShape(QScrollArea.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._contents = contents
        self._content_widget = QWidget()
        self._content_widget.setLayout(contents)
        contents.setSizeConstraint(QLayout.SizeConstraint.SetNoConstraint)
        self.setWidget(self._content_widget)
        for widget in (self.viewport(), self._content_widget):
            widget.setAutoFillBackground(False)

    def viewportEvent(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.LayoutRequest:
            self._resize_content()
        return super().viewportEvent(event)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._resize_content()
        super().resizeEvent(event)

    def _resize_content(self) -> None:
        available_size = self.size()
        scroll_bar_width = self.verticalScrollBar().sizeHint().width()
        if self._compute_min_size(available_size.width()).width() > available_size.width():
            available_size -= QSize(0, scroll_bar_width)
        if self._compute_min_size(available_size.width()).height() > available_size.height():
            available_size -= QSize(scroll_bar_width, 0)
        self._content_widget.resize(self._compute_min_size(available_size.width()).expandedTo(available_size))

    def _compute_min_size(self, width: int) -> QSize:
        """Return the minimum size of the contents, with their text wrapped to `width` pixels if possible."""
        min_size = self._contents.minimumSize()
        wrapped_height = self._contents.minimumHeightForWidth(max(width, min_size.width()))
        return QSize(min_size.width(), max(min_size.height(), wrapped_height))
