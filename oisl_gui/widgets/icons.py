"""Monochrome icons in the theme's colours, and the icon and colour of each Status."""

from functools import cache
from typing import NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtGui import QIcon, QPainter, QPaintEvent, QPalette, QPixmap
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QApplication, QWidget

from oisl_core.resources import get_bundled_path
from oisl_core.views.components.page import Status
from oisl_gui.widgets import theme

# In pixels. Qt scales down the nearest larger pixmap, so these cover device pixel ratios up to 3.
_PIXMAP_SIZES = (16, 32, 64)


class IconStyle(NamedTuple):
    """The stem of an SVG file in resources/icons, and the palette role of its colour."""

    name: str
    role: QPalette.ColorRole = QPalette.ColorRole.WindowText


STATUS_STYLES = {
    Status.PASS: IconStyle("pass", theme.SUCCESS),
    Status.MARGINAL: IconStyle("warning", theme.WARNING),
    Status.FAIL: IconStyle("error", theme.ERROR),
}


def get_icon(style: IconStyle) -> QIcon:
    """Return the icon for `style` in the current theme. Call it again after a change of theme."""
    return _render_icon(style.name, QApplication.palette().color(style.role).name())


@cache
def _render_icon(name: str, color: str) -> QIcon:
    source = get_bundled_path(f"resources/icons/{name}.svg").read_bytes()
    renderer = QSvgRenderer(source.replace(b"currentColor", color.encode()))
    icon = QIcon()
    for size in _PIXMAP_SIZES:
        pixmap = QPixmap(size, size)
        pixmap.fill(Qt.GlobalColor.transparent)
        with QPainter(pixmap) as painter:
            renderer.render(painter)
        icon.addPixmap(pixmap)
    return icon


class IconLabel(QWidget):
    """An icon that follows the theme, `scale` times as high as a line of text. It is hidden while it has no style."""

    def __init__(self, parent: QWidget, scale: float = 1.0) -> None:
        super().__init__(parent)
        size = round(max(self.fontMetrics().height(), _PIXMAP_SIZES[0]) * scale)
        self.setFixedSize(size, size)
        self.icon_style: IconStyle | None = None
        self.hide()

    def set_icon_style(self, style: IconStyle | None) -> None:
        """Show the icon for `style`, or hide the widget if it is None."""
        if style != self.icon_style:
            self.icon_style = style
            self.setVisible(style is not None)
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.icon_style:
            mode = QIcon.Mode.Normal if self.isEnabled() else QIcon.Mode.Disabled
            with QPainter(self) as painter:
                get_icon(self.icon_style).paint(painter, self.rect(), mode=mode)
