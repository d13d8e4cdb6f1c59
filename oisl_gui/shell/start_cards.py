"""The start page's cards, and the grid that fits them to its width."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from PySide6.QtCore import QRect, QRectF, Qt
from PySide6.QtGui import QPainter, QPaintEvent, QPen, QPixmap
from PySide6.QtWidgets import QGridLayout, QPushButton, QWidget

from oisl_gui.widgets import theme
from oisl_gui.widgets.basic import escape_mnemonics
from oisl_gui.widgets.rich_text import fit_lines, to_html

# The ratio of a thumbnail's width to its height.
THUMBNAIL_ASPECT = 2.0
# In pixels.
CARD_SPACING = 10
_PADDING = 7
_CORNER_RADIUS = 5


@dataclass(frozen=True)
class CardSpec:
    """A card's contents. `get_thumbnail_path` takes the keyword `is_dark`, and is None for a card of text only."""

    title: str
    command: Callable[[], object]
    subtitle: str = ""
    tool_tip: str = ""
    get_thumbnail_path: Callable[..., Path] | None = None


class Card(QPushButton):
    """A button with a thumbnail, a wrapped title and a subtitle. The thumbnail is decoded when first painted."""

    def __init__(self, spec: CardSpec) -> None:
        super().__init__()
        self.spec = spec
        self._title_lines: list[str] = []
        self.setAccessibleName(spec.title)
        self.setToolTip(to_html(spec.tool_tip) if spec.tool_tip else "")
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setAttribute(Qt.WidgetAttribute.WA_Hover)
        self.setAutoDefault(True)
        self.clicked.connect(lambda: spec.command())

    def fit_to_width(self, width: int) -> int:
        """Set the card's width and wrap its title. Return the height in pixels that the card then needs."""
        self.setFixedWidth(width)
        metrics = self.fontMetrics()
        self._title_lines = fit_lines(self.spec.title, width - 2 * _PADDING, metrics.horizontalAdvance)
        self.setText(escape_mnemonics("\n".join(self._title_lines)))
        line_count = len(self._title_lines) + bool(self.spec.subtitle)
        return self._text_top + line_count * metrics.lineSpacing() + _PADDING

    @property
    def _thumbnail_rect(self) -> QRect:
        width = self.width() - 2 * _PADDING
        return QRect(_PADDING, _PADDING, width, round(width / THUMBNAIL_ASPECT))

    @property
    def _text_top(self) -> int:
        return self._thumbnail_rect.bottom() + _PADDING if self.spec.get_thumbnail_path else _PADDING

    def paintEvent(self, event: QPaintEvent) -> None:
        palette = self.palette()
        is_highlighted = self.underMouse() or self.hasFocus()
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(palette.accent(), 2) if is_highlighted else QPen(palette.mid(), 1))
            painter.setBrush(palette.base())
            inset = painter.pen().widthF() / 2
            border_rect = QRectF(self.rect()).adjusted(inset, inset, -inset, -inset)
            painter.drawRoundedRect(border_rect, _CORNER_RADIUS, _CORNER_RADIUS)
            if self.spec.get_thumbnail_path:
                path = self.spec.get_thumbnail_path(is_dark=theme.get_current_theme() is theme.DARK)
                self._paint_thumbnail(painter, path)
            text_rect = self.rect().adjusted(_PADDING, self._text_top, -_PADDING, -_PADDING)
            painter.setPen(palette.text().color())
            painter.drawText(text_rect, Qt.AlignmentFlag.AlignTop, "\n".join(self._title_lines))
            painter.setPen(palette.color(theme.MUTED))
            subtitle = self.fontMetrics().elidedText(self.spec.subtitle, Qt.TextElideMode.ElideRight, text_rect.width())
            painter.drawText(text_rect, Qt.AlignmentFlag.AlignBottom, subtitle)

    def _paint_thumbnail(self, painter: QPainter, path: Path) -> None:
        # QPixmap caches the decoded file. QPainter's own bilinear scaling would alias thin lines.
        pixmap = QPixmap(str(path))
        if not pixmap.isNull():
            device_width = round(self._thumbnail_rect.width() * self.devicePixelRatio())
            scaled_pixmap = pixmap.scaledToWidth(device_width, Qt.TransformationMode.SmoothTransformation)
            painter.drawPixmap(self._thumbnail_rect, scaled_pixmap)


class CardGrid(QWidget):
    """`cards`, in rows, all of one size."""

    def __init__(self, specs: Sequence[CardSpec]) -> None:
        super().__init__()
        self.cards = [Card(spec) for spec in specs]
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setSpacing(CARD_SPACING)
        self._grid.setAlignment(Qt.AlignmentFlag.AlignLeft)

    def arrange_cards(self, column_count: int, card_width: int) -> None:
        """Lay the cards out in `column_count` columns of `card_width` pixels."""
        height = max((card.fit_to_width(card_width) for card in self.cards), default=0)
        for index, card in enumerate(self.cards):
            card.setFixedHeight(height)
            self._grid.removeWidget(card)
            self._grid.addWidget(card, *divmod(index, column_count))
