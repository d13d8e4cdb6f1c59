"""Text measurement and drawing for plots."""

import re
from enum import Enum, auto
from functools import lru_cache

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter

from oisl_core.scenario.parameters import PARAMETERS
from oisl_core.studies.link.analysis import LINK_FIELDS
from oisl_core.text_formatting import normalize_minus_signs
from oisl_gui.widgets import fonts
from oisl_gui.widgets.rich_text import split_runs


class _RunStyle(Enum):
    REGULAR = auto()
    ITALIC = auto()
    SUBSCRIPT = auto()
    SUPERSCRIPT = auto()


# The size of a subscript or superscript as a fraction of the font size, and its offset as one of the line height.
_SCRIPT_SIZE = 0.78
_BASELINE_OFFSETS = {_RunStyle.SUBSCRIPT: 0.18, _RunStyle.SUPERSCRIPT: -0.3}
# A line may break at a space, but not between a number and its unit.
_LINE_BREAK_PATTERN = re.compile(r"(?<![0-9]) ")
_SUPERSCRIPT_CHARACTERS = "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"
_FROM_SUPERSCRIPT = str.maketrans(_SUPERSCRIPT_CHARACTERS, "−0123456789")
_SYMBOLS = {item.symbol for items in (PARAMETERS, LINK_FIELDS) for item in items.values()} | set("Nhxyδ")
_VARIABLES = "".join(sorted(symbol for symbol in _SYMBOLS if len(symbol) == 1 and symbol.isalpha()))
# A variable is a single letter before "=", a unit or the end of the text. A letter after a number is a unit.
_MATH_PATTERN = re.compile(
    rf"(?P<variable>(?<![^ ])(?<![0-9] )[{_VARIABLES}](?= [=(\[]|$))|[{_SUPERSCRIPT_CHARACTERS}]+"
)


@lru_cache(maxsize=2048)
def _split_styled_runs(text: str, is_math: bool, normalize_minus: bool) -> list[tuple[str, _RunStyle]]:
    """Split `text` at subscripts. With `is_math`, also split at variables, which are italic, and at exponents."""
    runs: list[tuple[str, _RunStyle]] = []
    for fragment, is_subscript in split_runs(normalize_minus_signs(text) if normalize_minus else text):
        if is_subscript:
            if is_math:
                runs[-1] = runs[-1][0], _RunStyle.ITALIC
            runs.append((fragment, _RunStyle.SUBSCRIPT))
            continue
        start = 0
        for match in _MATH_PATTERN.finditer(fragment) if is_math else ():
            runs.append((fragment[start : match.start()], _RunStyle.REGULAR))
            style = _RunStyle.ITALIC if match["variable"] else _RunStyle.SUPERSCRIPT
            runs.append((match[0].translate(_FROM_SUPERSCRIPT), style))
            start = match.end()
        runs.append((fragment[start:], _RunStyle.REGULAR))
        runs = [run for run in runs if run[0]]
    return runs


class TextRenderer:
    """One font with its subscripts. It is sized in pixels, so that no device's resolution changes it.

    The serif family is typeset as in a journal: with italic variables and raised exponents, and never bold.
    With `normalize_minus`, the sign of a negative number is drawn as U+2212.
    """

    def __init__(
        self, pixels: int, *, bold: bool = False, family: str = fonts.SANS, normalize_minus: bool = False
    ) -> None:
        self._normalize_minus = normalize_minus
        self._is_math = family == fonts.SERIF
        if self._is_math:
            fonts.install_serif_font()
            bold = False
        self.font = _create_font(family, pixels, bold)
        script_font = _create_font(family, round(pixels * _SCRIPT_SIZE), bold)
        self._fonts = {_RunStyle.REGULAR: self.font, _RunStyle.SUBSCRIPT: script_font}
        if self._is_math:
            italic_font = QFont(self.font)
            italic_font.setItalic(True)
            self._fonts |= {_RunStyle.ITALIC: italic_font, _RunStyle.SUPERSCRIPT: script_font}
        self._run_metrics = {style: QFontMetricsF(font) for style, font in self._fonts.items()}
        self._metrics = self._run_metrics[_RunStyle.REGULAR]
        self.height = self._metrics.height()

    def measure_width(self, text: str) -> float:
        """Return the width of one line of text, in pixels."""
        runs = _split_styled_runs(text, self._is_math, self._normalize_minus)
        return sum(self._run_metrics[style].horizontalAdvance(fragment) for fragment, style in runs)

    def elide_text(self, text: str, width: float) -> str:
        """Return `text`, elided if it is wider than `width` pixels."""
        if self.measure_width(text) <= width:
            return text
        return self._metrics.elidedText(text, Qt.TextElideMode.ElideRight, width)

    def wrap_to_two_lines(self, text: str, width: float) -> list[str]:
        """Return `text` as one line if it fits `width` pixels, or else as two balanced lines, elided if necessary."""
        if self.measure_width(text) <= width:
            return [text]
        splits = [[text[: space.start()], text[space.end() :]] for space in _LINE_BREAK_PATTERN.finditer(text)]
        lines = min(splits, key=lambda pair: max(map(self.measure_width, pair)), default=[text])
        return [self.elide_text(line, width) for line in lines]

    def compute_text_rect(self, text: str, left: float, top: float) -> QRectF:
        """Return the rectangle of one line of `text` with its top left corner at (`left`, `top`)."""
        return QRectF(left, top, self.measure_width(text), self.height)

    def draw_text(self, painter: QPainter, text: str, left: float, top: float, color: QColor | str) -> None:
        """Draw one line of text, from its top left corner."""
        painter.setPen(QColor(color))
        baseline = top + self._metrics.ascent()
        for fragment, style in _split_styled_runs(text, self._is_math, self._normalize_minus):
            painter.setFont(self._fonts[style])
            painter.drawText(QPointF(left, baseline + self.height * _BASELINE_OFFSETS.get(style, 0.0)), fragment)
            left += self._run_metrics[style].horizontalAdvance(fragment)

    def draw_centred(self, painter: QPainter, text: str, centre: float, top: float, color: QColor | str) -> None:
        """Draw one line of text, with its middle at the x `centre`."""
        self.draw_text(painter, text, centre - self.measure_width(text) / 2, top, color)


def _create_font(family: str, pixels: int, bold: bool) -> QFont:
    font = QFont(family)
    if family != fonts.SANS:
        # SANS supplies any missing glyph, so that the result does not depend on the system's fonts.
        font.setFamilies([family, fonts.SANS])
    font.setPixelSize(pixels)
    font.setBold(bold)
    # Hinted widths belong to one resolution, and would not scale with an export.
    font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
    return font
