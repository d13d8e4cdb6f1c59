"""Selection of the terminal that the parameter panel shows."""

from PySide6.QtCore import QObject, Signal

from oisl_core.scenario.parameters import PARAMETERS, PARTNER_KEYS
from oisl_core.scenario.scenario import Scenario
from oisl_gui.widgets.entry import commit_pending_edit


def get_local_key(key: str) -> str:
    """Return the local terminal's key for a partner `key`. Any other key is returned unchanged."""
    return PARAMETERS[key].local_key or key


class TerminalSelector(QObject):
    """The terminal selection, which is not stored in the session. `select_terminal` emits `selection_changed`."""

    selection_changed = Signal()

    def __init__(self, scenario: Scenario, parent: QObject) -> None:
        super().__init__(parent)
        self.is_partner = False
        self._scenario = scenario

    def resolve_key(self, local_key: str) -> str:
        """Return the selected terminal's key for `local_key`. A shared key is returned unchanged."""
        return PARTNER_KEYS.get(local_key, local_key) if self.is_partner else local_key

    def select_terminal(self, *, partner: bool) -> None:
        """Select the partner, if there is one, or the local terminal. Pending input is committed first."""
        if partner != self.is_partner:
            commit_pending_edit()
            self.is_partner = partner and self._scenario.has_partner
            self.selection_changed.emit()

    def select_by_key(self, key: str) -> None:
        """Select the terminal that has `key`. A shared key changes nothing."""
        if get_local_key(key) in PARTNER_KEYS:
            self.select_terminal(partner=key not in PARTNER_KEYS)

    def set_scenario(self, scenario: Scenario) -> None:
        """Set `scenario`. If only one terminal changed, select it, so that every edit or undo is visible."""
        previous, self._scenario = self._scenario, scenario
        if not scenario.has_partner:
            self.is_partner = False
            return
        changed_keys = scenario.find_differing_keys(previous)
        local_changed = any(key in PARTNER_KEYS for key in changed_keys)
        partner_changed = any(PARAMETERS[key].local_key for key in changed_keys)
        if local_changed != partner_changed:
            self.is_partner = partner_changed
