"""The fonts that ship with the program, so that plots, reports and the manual look the same on every system."""

import sys
from functools import cache

from PySide6.QtGui import QFont, QFontDatabase, QFontInfo
from PySide6.QtWidgets import QApplication

from oisl_core.resources import get_bundled_path

SANS = "DejaVu Sans"
MONO = "DejaVu Sans Mono"
# It has the metrics of Times New Roman.
SERIF = "Liberation Serif"


@cache
def install_fonts() -> None:
    """Register SANS and MONO. The controls keep the system font, and fall back to SANS for missing glyphs."""
    control_font = QApplication.font()
    system_family = _resolve_family(control_font)
    _register_font_files("DejaVu*.ttf")
    control_font.setFamilies([system_family or SANS, SANS])
    QApplication.setFont(control_font)


@cache
def install_serif_font() -> None:
    """Register SERIF. Only figures use it, so it is not loaded at launch."""
    _register_font_files("LiberationSerif*.ttf")


def _register_font_files(pattern: str) -> None:
    for path in sorted(get_bundled_path("resources/fonts").glob(pattern)):
        QFontDatabase.addApplicationFontFromData(path.read_bytes())


def _resolve_family(font: QFont) -> str:
    """Return the installed family for `font`, which may name an alias, or '' if there is none."""
    if sys.platform == "win32" and not QFontDatabase.hasFamily(font.family()):
        # Qt would take whichever family comes first in the alphabet.
        return ""
    return QFontInfo(font).family()
