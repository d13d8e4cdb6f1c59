"""The tolerance to tighten first: the one whose halving increases the 3σ margin the most."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from oisl_core.physics.numerics.arrays import suppress_float_warnings
from oisl_core.scenario.parameters import TOLERANCES
from oisl_core.scenario.parsing import parse_quantity
from oisl_core.scenario.partner import find_active_tolerance_rows, resolve_one_way
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.terminal.terminals import Terminals
from oisl_core.studies.tolerances.control_table import ControlTable, ToleranceEffect
from oisl_core.studies.tolerances.perturbation import get_tolerances


@dataclass(frozen=True)
class Tightening:
    """The index `row` of a design's tolerance, and the 3σ margin with that tolerance halved."""

    row: int
    three_sigma_margin_db: float


def halve_tolerances(design: Scenario, rows: Collection[int]) -> Scenario:
    """Return `design` with both limits of these tolerance `rows` halved, in the terms in which they were entered."""
    table = [dict(cells) for cells in design["link.tolerances"] or ()]
    tolerances = get_tolerances(design)
    for row in rows:
        for limit in table[row].keys() & {"low", "high"}:
            magnitude, symbol = parse_quantity(table[row][limit], tolerances[row].definition.quantity)
            table[row][limit] = f"{magnitude / 2:+.12g}{'' if symbol == '%' else ' '}{symbol}".rstrip()
    return design.replace_unchecked({TOLERANCES.key: TOLERANCES.parse(table)})


def get_effect_rows(design: Scenario, table: ControlTable) -> list[int]:
    """Return the row index in the tolerances of `design` for each effect in `table`, of its selected direction."""
    rows = dict(zip(get_tolerances(table.scenario), find_active_tolerance_rows(design), strict=True))
    return [rows[tolerance] for tolerance in table.active_tolerances]


def find_best_tightening(design: Scenario, table: ControlTable, nominal: Terminals) -> Tightening | None:
    """Return the best single halving for a single link's `table`, or None if no row can lower the margin.

    A row with a limit at which the margin is −∞ comes first, whether or not halving it is sufficient.
    """
    rows = get_effect_rows(design, table)
    if not any(effect.adverse_db < 0 for effect in table.effects):
        return None
    halved_effects = ControlTable(resolve_one_way(halve_tolerances(design, rows)), nominal).effects
    indices = range(len(rows))
    changes_db = [
        _compute_three_sigma_change_db([*table.effects[:index], halved_effects[index], *table.effects[index + 1 :]])
        for index in indices
    ]
    unbounded_indices = [index for index in indices if np.isinf(table.effects[index].adverse_db)]
    best_index = max(unbounded_indices or indices, key=changes_db.__getitem__)
    return Tightening(rows[best_index], float(nominal.margin_db + changes_db[best_index]))


@suppress_float_warnings
def _compute_three_sigma_change_db(effects: list[ToleranceEffect]) -> float:
    return float(
        sum(effect.mean_db for effect in effects) - 3 * np.sqrt(sum(effect.variance_db2 for effect in effects))
    )
