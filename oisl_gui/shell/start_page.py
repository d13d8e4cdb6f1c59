"""The start page, shown when there is no session to resume."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QLayout, QPushButton, QScrollArea, QWidget

from oisl_core.about import NAME
from oisl_gui.help.manual import TUTORIAL_PAGE, show_manual
from oisl_gui.shell.start_cards import CARD_SPACING, CardGrid, CardSpec
from oisl_gui.widgets import theme
from oisl_gui.widgets.basic import ElidedLabel, Label, build_hbox, build_vbox, escape_mnemonics, wrap_in_widget
from oisl_gui.widgets.sizing import measure_text_width

_SIDEBAR_CHARACTERS = 36
_MIN_CARD_CHARACTERS = 25
_MAX_CARD_CHARACTERS = 39
_MAX_COLUMN_COUNT = 6
# In pixels.
_MARGIN = 12
_SIDEBAR_SPACING = 20


@dataclass(frozen=True)
class LinkGroup:
    """One group in the sidebar: a heading, a description, and each link's command by its text."""

    heading: str
    description: str
    commands: Mapping[str, Callable[[], object]]


@dataclass(frozen=True)
class CardGroup:
    """One group of cards, under a heading and a description."""

    heading: str
    description: str
    cards: Sequence[CardSpec]


class StartPage(QScrollArea):
    """Groups of cards beside a sidebar of links. `buttons` maps the text of each card and link to its button."""

    def __init__(self, card_groups: Sequence[CardGroup], link_groups: Sequence[LinkGroup]) -> None:
        super().__init__(widgetResizable=True)
        self.setFrameShape(QScrollArea.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.buttons: dict[str, QPushButton] = {}
        self._link_buttons: list[QPushButton] = []
        self._grids: list[CardGrid] = []
        self._arrangement: tuple[int, int] | None = None
        self._column_width = measure_text_width(self, _SIDEBAR_CHARACTERS)
        sidebar = self._build_sidebar(link_groups)
        gallery = build_vbox(*map(self._build_card_group, card_groups), None, spacing=CARD_SPACING)
        content = build_hbox(sidebar, gallery, spacing=_SIDEBAR_SPACING)
        self.setWidget(wrap_in_widget(build_hbox(None, content, None, spacing=0, margin=_MARGIN)))
        self._apply_theme()
        theme.get_theme_manager().changed.connect(self._apply_theme)

    def resizeEvent(self, event: QResizeEvent) -> None:
        reserved_width = self._column_width + _SIDEBAR_SPACING + 2 * _MARGIN
        pitch_total = self.width() - reserved_width - self.verticalScrollBar().sizeHint().width() + CARD_SPACING
        min_width, max_width = (
            measure_text_width(self, count) for count in (_MIN_CARD_CHARACTERS, _MAX_CARD_CHARACTERS)
        )
        column_count = min(max(pitch_total // (min_width + CARD_SPACING), 1), _MAX_COLUMN_COUNT)
        card_width = min(max(pitch_total // column_count - CARD_SPACING, min_width), max_width)
        if (column_count, card_width) != self._arrangement:
            self._arrangement = column_count, card_width
            for grid in self._grids:
                grid.arrange_cards(column_count, card_width)
        super().resizeEvent(event)

    def _build_sidebar(self, groups: Sequence[LinkGroup]) -> QWidget:
        title = build_vbox(
            Label(NAME, scale=1.8, bold=True),
            Label("Laser links between satellites.", theme.MUTED),
            self._build_button("New here? Follow the tutorial", lambda: show_manual(self.window(), TUTORIAL_PAGE)),
            spacing=3,
        )
        sidebar = wrap_in_widget(build_vbox(title, *map(self._build_link_group, groups), None, spacing=22))
        sidebar.setFixedWidth(self._column_width)
        return sidebar

    def _build_link_group(self, group: LinkGroup) -> QLayout:
        buttons = [self._build_button(text, callback) for text, callback in group.commands.items()]
        description = [Label(group.description, theme.MUTED)] if group.description else []
        return build_vbox(Label(group.heading, scale=1.2, bold=True), *description, *buttons, spacing=2)

    def _build_card_group(self, group: CardGroup) -> QLayout:
        grid = CardGrid(group.cards)
        self._grids.append(grid)
        self.buttons.update({card.spec.title: card for card in grid.cards})
        description = ElidedLabel(theme.MUTED)
        description.set_text(group.description)
        heading = build_hbox(Label(group.heading, wrap=False, scale=1.2, bold=True), description, None, spacing=12)
        return build_vbox(heading, grid, spacing=4)

    def _build_button(self, text: str, callback: Callable[[], object]) -> QPushButton:
        button = QPushButton(escape_mnemonics(self._wrap_text(text)), flat=True)
        self.buttons[text] = button
        self._link_buttons.append(button)
        button.setCursor(Qt.CursorShape.PointingHandCursor)
        button.setAutoDefault(True)
        button.clicked.connect(lambda: callback())
        return button

    def _wrap_text(self, text: str) -> str:
        """Wrap `text` to the column width, since a button cannot wrap. A word wider than the column is elided."""
        metrics = self.fontMetrics()
        available_width = self._column_width - 12
        lines = [""]
        for word in text.split():
            extended_line = f"{lines[-1]} {word}".strip()
            if lines[-1] and metrics.horizontalAdvance(extended_line) > available_width:
                lines.append(word)
            else:
                lines[-1] = extended_line
        return "\n".join(metrics.elidedText(line, Qt.TextElideMode.ElideMiddle, available_width) for line in lines)

    def _apply_theme(self) -> None:
        accent = theme.get_current_theme().accent
        for button in self._link_buttons:
            button.setStyleSheet(
                f"QPushButton {{ border: 1px solid transparent; padding: 3px 0; text-align: left; color: {accent}; }}"
                "QPushButton:hover, QPushButton:focus { text-decoration: underline; }"
            )
