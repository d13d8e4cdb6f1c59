"""The collapsible sections for one group of parameters in the parameter panel."""

from collections.abc import Callable
from dataclasses import dataclass

from PySide6.QtWidgets import QBoxLayout

from oisl_core.scenario.parameter_types import Parameter
from oisl_core.scenario.parameters import GROUPS, LOCAL_PARAMETERS, TERMINAL_GROUPS
from oisl_core.text_formatting import lowercase_label
from oisl_core.views.session import Session
from oisl_gui.panels.parameter_row import compute_gutter_width
from oisl_gui.partner.formatting import format_inactive_group_reason
from oisl_gui.partner.selector import TerminalSelector
from oisl_gui.widgets import theme
from oisl_gui.widgets.basic import MessageLabel, build_vbox, wrap_in_widget
from oisl_gui.widgets.collapsible_section import CollapsibleSection

# The row of this parameter is in the partner bar, not in a group.
DIRECTION_KEY = "link.direction"
_INITIALLY_COLLAPSED_GROUPS = {"monte_carlo"}


@dataclass(frozen=True)
class RowList:
    """An ordered list of parameters, the layout of their rows, and their collapsible section."""

    parameters: list[Parameter]
    layout: QBoxLayout
    section: CollapsibleSection


class ParameterGroup:
    """A section for the group's `basic` parameters and derived values, with a nested one for the `advanced` ones."""

    def __init__(self, name: str) -> None:
        self._name = name
        parameters = [
            parameter
            for parameter in LOCAL_PARAMETERS.values()
            if parameter.group == name and parameter.key != DIRECTION_KEY
        ]
        self._keys = [parameter.key for parameter in parameters]
        # Explains why the whole group has no effect. It is created on first use.
        self.inactive_note: MessageLabel | None = None
        self.derived_label = MessageLabel(role=theme.MUTED, scale=0.92)
        self.derived_label.setIndent(compute_gutter_width(self.derived_label))

        advanced_layout = build_vbox(spacing=3)
        advanced_section = CollapsibleSection("More", wrap_in_widget(advanced_layout), is_open=False, minor=True)
        self.advanced = RowList(
            [parameter for parameter in parameters if parameter.advanced], advanced_layout, advanced_section
        )

        basic_layout = build_vbox(spacing=3)
        self._body = build_vbox(basic_layout, self.derived_label, advanced_section, spacing=3)
        self.section = CollapsibleSection(
            GROUPS[name], wrap_in_widget(self._body), is_open=name not in _INITIALLY_COLLAPSED_GROUPS
        )
        self.basic = RowList(
            [parameter for parameter in parameters if not parameter.advanced], basic_layout, self.section
        )

    @property
    def row_lists(self) -> tuple[RowList, RowList]:
        """The basic and the advanced parameters, in that order."""
        return self.basic, self.advanced

    def update_sections(
        self, session: Session, selector: TerminalSelector, should_show: Callable[[str], bool], *, is_searching: bool
    ) -> None:
        """Show each section only if `should_show` is true for one of its keys. A search keeps them expanded."""
        visible_basic = [parameter for parameter in self.basic.parameters if should_show(parameter.key)]
        visible_advanced = [parameter for parameter in self.advanced.parameters if should_show(parameter.key)]
        self.section.setVisible(bool(visible_basic or visible_advanced))
        self.section.set_forced_open(is_searching)
        advanced_section = self.advanced.section
        advanced_section.setVisible(bool(visible_advanced))
        advanced_section.set_forced_open(is_searching)
        # A collapsed value must not affect the results without any indication.
        changed = [
            parameter
            for parameter in visible_advanced
            if session.scenario[selector.resolve_key(parameter.key)] != parameter.default
        ]
        advanced_section.set_title(f"More ({len(changed)} set)" if changed else "More")
        self.derived_label.setVisible(bool(self.derived_label.plain_text) and not is_searching)
        self.section.set_title(self._format_title(session, selector))
        self._show_inactive_note(format_inactive_group_reason(session, map(selector.resolve_key, self._keys)))

    def _format_title(self, session: Session, selector: TerminalSelector) -> str:
        title = GROUPS[self._name]
        if not session.scenario.has_partner or self._name not in TERMINAL_GROUPS:
            return title
        owner = "Partner's" if selector.is_partner else "Local"
        return f"{owner} {lowercase_label(title)}"

    def _show_inactive_note(self, text: str) -> None:
        if text and not self.inactive_note:
            self.inactive_note = MessageLabel(role=theme.MUTED, scale=0.92)
            self.inactive_note.setIndent(compute_gutter_width(self.derived_label))
            self._body.insertWidget(0, self.inactive_note)
        if self.inactive_note:
            self.inactive_note.set_text(text)
