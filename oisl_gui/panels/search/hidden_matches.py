"""The list of search matches that the current choices hide, each with a button that enables it."""

from collections.abc import Sequence

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QPushButton, QWidget

from oisl_core.scenario.parameters import GROUPS, PARAMETERS
from oisl_core.scenario.scenario import Scenario
from oisl_core.text_formatting import format_list
from oisl_gui.partner.selector import get_local_key
from oisl_gui.widgets import theme
from oisl_gui.widgets.basic import Label, MessageLabel, build_hbox, build_vbox

_MAX_ROWS = 5


def find_enabling_changes(scenario: Scenario, key: str) -> dict[str, str]:
    """Return the changes of choices that make `key` applicable, or {} if it also needs a file, a table or a partner."""
    conditions = PARAMETERS[key].applies_when
    changes: dict[str, str] = {}
    while choice_key := scenario.replace_unchecked(changes).find_disabling_key(key):
        if choice_key not in conditions or choice_key in changes:
            return {}
        changes[choice_key] = conditions[choice_key][0]
    needs_file = any(
        parameter.prompts_for_file and scenario[parameter.key] is None and option in parameter.applies_when[choice_key]
        for choice_key, option in changes.items()
        for parameter in PARAMETERS.values()
        if choice_key in parameter.applies_when
    )
    return {} if needs_file else changes


class HiddenMatchRow(QWidget):
    """The name of the hidden parameter `key`, the choices that it needs, and a `button` that makes them."""

    def __init__(self) -> None:
        super().__init__()
        self.key = ""
        self.title = Label()
        self.reason = Label(role=theme.MUTED, scale=0.92)
        self.button = QPushButton("Enable", autoDefault=True)
        text_layout = build_vbox(self.title, self.reason, spacing=0)
        layout = build_hbox(text_layout, self.button)
        layout.setStretchFactor(text_layout, 1)
        self.setLayout(layout)

    def show_match(self, scenario: Scenario, key: str) -> None:
        """Show why `scenario` hides `key`. The button is shown if changes of choices alone enable it."""
        self.key = key
        parameter = PARAMETERS[get_local_key(key)]
        self.title.set_text(f"{GROUPS[parameter.group]} ▸ {parameter.label}")
        changes = find_enabling_changes(scenario, key)
        enabled = scenario.replace_unchecked(changes)
        settings = [f"“{PARAMETERS[choice].label}” set to “{enabled.format_value(choice)}”" for choice in changes]
        self.reason.set_text(
            f"Needs {format_list(settings, 'and')}." if changes else scenario.explain_inapplicable(key)
        )
        self.button.setVisible(bool(changes))
        self.button.setAccessibleName(f"Enable {parameter.label}")


class HiddenMatchList(QWidget):
    """The first `_MAX_ROWS` hidden matches. `enable_requested` carries the key of the row whose button was clicked."""

    enable_requested = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[HiddenMatchRow] = []
        self._overflow_label = MessageLabel(role=theme.MUTED, scale=0.92)
        self._layout = build_vbox(self._overflow_label, margin=4)
        self.setLayout(self._layout)

    def show_matches(self, scenario: Scenario, keys: Sequence[str]) -> None:
        """Show a row for each of `keys`. Rows are reused, and the list is hidden if `keys` is empty."""
        while len(self.rows) < min(len(keys), _MAX_ROWS):
            self._add_row()
        for index, row in enumerate(self.rows):
            row.setVisible(index < len(keys))
            if index < len(keys):
                row.show_match(scenario, keys[index])
        labels = [PARAMETERS[get_local_key(key)].label for key in keys[_MAX_ROWS:]]
        self._overflow_label.set_text(f"Also not in use: {', '.join(labels)}." if labels else "")
        self.setVisible(bool(keys))

    def _add_row(self) -> None:
        row = HiddenMatchRow()
        row.button.clicked.connect(lambda: self.enable_requested.emit(row.key))
        self._layout.insertWidget(len(self.rows), row)
        self.rows.append(row)
