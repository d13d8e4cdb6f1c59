"""The values that the empty cells of a table parameter inherit."""

from collections.abc import Mapping
from typing import Any

from oisl_core.scenario.definitions.receiver import MODE_OVERRIDE_NAMES
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.table_parameter import TableParameter
from oisl_core.studies.terminal.modes import ModeTable


def get_inherited_cells(scenario: Scenario, parameter: TableParameter, row: Mapping[str, Any]) -> dict[str, float]:
    """Return the SI values, by column, that the empty cells of a validated `row` inherit from the receiver.

    Only modes inherit. A column that has no effect on this receiver is omitted.
    """
    if parameter.key != "rx.modes" or not scenario.is_applicable("rx.bit_rate"):
        return {}
    values = {name: scenario[f"rx.{name}"] for name in MODE_OVERRIDE_NAMES if scenario.is_applicable(f"rx.{name}")}
    with_one_mode = scenario.replace_unchecked({parameter.key: parameter.from_cells([row])})
    values["sensitivity"] = ModeTable(with_one_mode).sensitivities_w.item()
    return {name: value for name, value in values.items() if name not in row}
