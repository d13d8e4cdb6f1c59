"""Keeps the tolerances consistent with a new table of named losses."""

from PySide6.QtWidgets import QWidget

from oisl_core.errors import quote_input
from oisl_core.scenario.parameters import TOLERANCES
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.table_parameter import Rows
from oisl_core.scenario.tolerance_table import find_losses_by_name
from oisl_core.text_formatting import format_list
from oisl_gui.widgets import dialogs
from oisl_gui.widgets.basic import escape_mnemonics


def reconcile_loss_tolerances(parent: QWidget, scenario: Scenario, losses: Rows | None) -> Scenario | None:
    """Return `scenario` with tolerances that match `losses`, which the caller must apply next; None if cancelled.

    A renamed loss keeps its tolerance. The user is prompted about any other loss that is missing.
    """
    old_losses = scenario["link.losses"]
    rows = list(scenario[TOLERANCES.key] or ())
    names = [row["parameter"] for row in rows if row["parameter"] not in TOLERANCES.numbers]
    missing_names = [name for name in names if not find_losses_by_name(losses, name)]
    if not missing_names:
        return scenario
    assert old_losses
    new_names: dict[str, str] = {}
    for name in missing_names:
        new_name, is_certain = _find_new_name(old_losses, losses, name)
        if not new_name or new_name in new_names.values():
            continue
        if not is_certain:
            move_label = escape_mnemonics(f"Move it to {quote_input(new_name)}")
            question = f"{quote_input(name)} has a tolerance, and is no longer among the named losses."
            answer = dialogs.ask_question(parent, question, move_label, "Remove the tolerance")
            if answer == dialogs.CANCEL:
                return None
            new_name = new_name if answer == move_label else ""
        new_names[name] = new_name
    unmatched_names = [name for name in missing_names if name not in new_names]
    if unmatched_names and not _confirm_removal(parent, unmatched_names):
        return None
    new_names |= dict.fromkeys(unmatched_names, "")
    renamed = [{**row, "parameter": new_names.get(row["parameter"], row["parameter"])} for row in rows]
    return scenario.replace_unchecked({TOLERANCES.key: TOLERANCES.parse([row for row in renamed if row["parameter"]])})


def _find_new_name(old_losses: Rows, new_losses: Rows | None, name: str) -> tuple[str, bool]:
    """Return the likely new name of the loss `name`, or '', and whether its index and value make that certain."""
    old_index = find_losses_by_name(old_losses, name)[0]
    added_rows = {
        row: cells
        for row, cells in enumerate(new_losses or ())
        # A tolerance under a parameter's label would be on that parameter.
        if "name" in cells
        and not find_losses_by_name(old_losses, cells["name"])
        and not TOLERANCES.find_key(cells["name"])
    }
    equal_loss_rows = [row for row, cells in added_rows.items() if cells["loss"] == old_losses[old_index]["loss"]]
    if old_index in equal_loss_rows:
        return added_rows[old_index]["name"], new_losses is not None and len(new_losses) == len(old_losses)
    candidates = [row for row in (*equal_loss_rows, old_index) if row in added_rows]
    return (added_rows[candidates[0]]["name"] if candidates else ""), False


def _confirm_removal(parent: QWidget, names: list[str]) -> bool:
    question = f"No named loss is left for the tolerance on {format_list(map(quote_input, names), 'and')}."
    answer = "Remove the tolerance" if len(names) == 1 else "Remove the tolerances"
    return dialogs.ask_question(parent, question, answer) != dialogs.CANCEL
