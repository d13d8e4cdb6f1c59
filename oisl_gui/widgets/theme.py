"""Light and dark colours, for the widgets and for the plots."""

from dataclasses import dataclass
from functools import cache

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication

from oisl_core.views.components.page import MUTED as MUTED_INK
from oisl_core.views.components.page import NEUTRAL

CHOICES = ("system", "light", "dark")


@dataclass(frozen=True)
class Theme:
    """Colours, as '#rrggbb'. `paper` is the background of plots and tables, and `separator` is for thin lines.

    `series` has the colours of a plot's curves, and follows Okabe and Ito's and Paul Tol's colour-blind-safe palettes.
    """

    window: str
    paper: str
    foreground: str
    muted: str
    separator: str
    accent: str
    warning: str
    error: str
    success: str
    series: tuple[str, ...]

    def color(self, index: int, alpha: int = 255) -> QColor:
        """Return the colour for a Series' `color` index, with an opacity of `alpha` out of 255."""
        if index == NEUTRAL:
            color = QColor(self.foreground)
        elif index == MUTED_INK:
            color = QColor(self.muted)
        else:
            color = QColor(self.series[index % len(self.series)])
        color.setAlpha(alpha)
        return color


# fmt: off
LIGHT = Theme(
    window="#f2f3f5", paper="#ffffff", foreground="#1d2127", muted="#5a626d", separator="#d9dce1",
    accent="#0067a5", warning="#8a5300", error="#c0262d", success="#1a7336",
    series=("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00",
            "#56b4e9", "#882255", "#999933", "#332288"),
)
DARK = Theme(
    window="#272a2f", paper="#1b1d21", foreground="#e6e8eb", muted="#a3aab4", separator="#3d424a",
    accent="#56b4e9", warning="#f0b952", error="#ff8585", success="#63cf8a",
    series=("#56b4e9", "#f0833a", "#2fc79b", "#e099c0", "#f0e442",
            "#8c9eff", "#ee6677", "#bbcc33", "#bbbbbb"),
)
# fmt: on


class _ThemeManager(QObject):
    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.choice = "system"
        self.theme = LIGHT
        QApplication.styleHints().colorSchemeChanged.connect(self.apply)

    def apply(self) -> None:
        system_is_dark = QApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
        is_dark = self.choice == "dark" or (self.choice == "system" and system_is_dark)
        self.theme = DARK if is_dark else LIGHT
        QApplication.setPalette(_build_palette(self.theme))
        # Fusion outlines a check box in a darker shade of the window's colour, which a dark theme hides.
        checkbox_palette = _build_palette(self.theme)
        if is_dark:
            checkbox_palette.setColor(QPalette.ColorRole.Window, QColor(self.theme.muted))
        QApplication.setPalette(checkbox_palette, "QCheckBox")  # type: ignore[arg-type]
        self.changed.emit()


@cache
def get_theme_manager() -> _ThemeManager:
    """Return the singleton that holds the current theme. It emits `changed` after each change of theme."""
    return _ThemeManager()


def get_current_theme() -> Theme:
    """Return the current theme."""
    return get_theme_manager().theme


def set_theme(choice: str) -> None:
    """Apply `choice`, one of CHOICES."""
    manager = get_theme_manager()
    manager.choice = choice
    manager.apply()


# Qt's palette has no roles for warnings, errors and success, so roles that the window does not use carry them.
# A label that is given a role follows the theme by itself.
WARNING = QPalette.ColorRole.LinkVisited
ERROR = QPalette.ColorRole.BrightText
SUCCESS = QPalette.ColorRole.Shadow
MUTED = QPalette.ColorRole.PlaceholderText


def _build_palette(theme: Theme) -> QPalette:
    role = QPalette.ColorRole
    palette = QPalette(QColor(theme.window), QColor(theme.window))
    for color, roles in (
        (theme.paper, (role.Base, role.ToolTipBase, role.HighlightedText)),
        (theme.window, (role.AlternateBase,)),
        (theme.foreground, (role.WindowText, role.Text, role.ButtonText, role.ToolTipText)),
        (theme.accent, (role.Highlight, role.Link, role.Accent)),
        (theme.separator, (role.Mid,)),
        (theme.muted, (MUTED,)),
        (theme.warning, (WARNING,)),
        (theme.error, (ERROR,)),
        (theme.success, (SUCCESS,)),
    ):
        for color_role in roles:
            palette.setColor(color_role, QColor(color))
    disabled_color = QColor(theme.muted)
    disabled_color.setAlpha(130)
    for color_role in (role.WindowText, role.Text, role.ButtonText, MUTED, WARNING, ERROR, SUCCESS):
        palette.setColor(QPalette.ColorGroup.Disabled, color_role, disabled_color)
    return palette
