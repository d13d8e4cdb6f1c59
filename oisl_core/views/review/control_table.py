"""The design control table of a single link, with display labels and the user's units."""

from dataclasses import dataclass, replace

import numpy as np

from oisl_core.scenario import units as u
from oisl_core.scenario.parameters import PARTNER_KEYS, TOLERANCES
from oisl_core.scenario.partner import get_design_key
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.table_parameter import Rows
from oisl_core.scenario.tolerance import Tolerance
from oisl_core.scenario.tolerance_table import DISTRIBUTION_LABELS
from oisl_core.studies.link.analysis import Link
from oisl_core.studies.link.two_way import get_direction_label, get_links_by_direction
from oisl_core.studies.tolerances.control_table import ToleranceEffect
from oisl_core.studies.tolerances.perturbation import get_nominal_value, get_tolerances
from oisl_core.studies.tolerances.tightening import get_effect_rows
from oisl_core.text_formatting import lowercase_label
from oisl_core.views.components.page import Column, Table

_DB = u.DECIBELS.si
_DB_SQUARED = u.Unit("dB²")


@dataclass(frozen=True)
class ControlRow:
    """A tolerance that is active in the link's direction. `row` is its index in the design's table of tolerances."""

    row: int
    label: str
    unit: u.Unit
    nominal: float
    effect: ToleranceEffect

    @property
    def limit_values(self) -> tuple[float, float]:
        """The parameter's values at the low and the high limit, in SI."""
        low, high = self.effect.tolerance.compute_limit_values(np.asarray(self.nominal))
        return float(low), float(high)

    @property
    def is_unbounded(self) -> bool:
        """Whether the margin is −∞ at one of the limits."""
        return bool(np.isinf(self.effect.adverse_db))


def _get_display_unit(design: Scenario, tolerance: Tolerance) -> u.Unit:
    """Return the user's display unit for the toleranced parameter."""
    return _DB if tolerance.is_on_loss else design.get_unit(tolerance.name)


def build_control_rows(link: Link) -> list[ControlRow]:
    """Return the tolerances that are active in the link's direction, in the table's order."""
    table, design = link.control_table, link.design
    if table is None:
        return []
    tolerances = get_tolerances(design)
    rows = []
    for row, effect in zip(get_effect_rows(design, table), table.effects, strict=True):
        nominal = get_nominal_value(link.scenario, effect.tolerance)
        assert nominal is not None
        # A row of the opposite direction has a partner key in the one-way scenario, whichever terminal has it.
        is_reverse = effect.tolerance.name in PARTNER_KEYS.values()
        label = tolerances[row].label if is_reverse else _format_label(design, tolerances[row])
        unit = _get_display_unit(design, tolerances[row])
        rows.append(ControlRow(row, label, unit, float(nominal), effect))
    return rows


def _format_label(design: Scenario, tolerance: Tolerance) -> str:
    """Return a row's label, with a suffix if the tolerance is on a local value that the partner follows."""
    is_followed = tolerance.name in PARTNER_KEYS and get_design_key(design, tolerance.name) != tolerance.name
    return f"{tolerance.label} (local and partner)" if is_followed else tolerance.label


def build_control_table(link: Link) -> Table:
    """Return a table with a row for each active tolerance, and a last row of totals."""
    rows = build_control_rows(link)

    def build_value_column(label: str, si_values: list[float]) -> Column:
        display_values = [float(row.unit.from_si(value)) for row, value in zip(rows, si_values, strict=True)]
        return Column(label, [*display_values, ""], strip_zeros=True)

    def build_total_column(label: str, cells: list[float], unit: u.Unit = _DB, decimals: int = 2) -> Column:
        return Column(label, [*cells, float(sum(cells))], unit, decimals=decimals)

    columns = [
        Column("Tolerance on", [*(row.label for row in rows), "Total"]),
        Column("Distribution", [*(DISTRIBUTION_LABELS[row.effect.tolerance.shape] for row in rows), ""]),
        Column("Unit", [*(row.unit.symbol for row in rows), ""]),
        build_value_column("Nominal", [row.nominal for row in rows]),
        build_value_column("Low", [row.limit_values[0] for row in rows]),
        build_value_column("High", [row.limit_values[1] for row in rows]),
        build_total_column("Favourable", [float(row.effect.favourable_db) for row in rows]),
        build_total_column("Adverse", [float(row.effect.adverse_db) for row in rows]),
        build_total_column("Mean", [float(row.effect.mean_db) for row in rows]),
        build_total_column("Variance", [float(row.effect.variance_db2) for row in rows], _DB_SQUARED, decimals=3),
    ]
    return Table("control", "Design control table", columns, bold_rows=[len(rows)])


def build_control_tables(link: Link) -> list[Table]:
    """Return the control table of each direction, titled for a document; none if `link` has no tolerances."""
    if not link.control_table:
        return []
    if not link.design.has_partner:
        return [build_control_table(link)]
    return [
        replace(
            build_control_table(directed_link),
            title=f"Tolerances, {lowercase_label(get_direction_label(directed_link.design))}",
        )
        for directed_link in get_links_by_direction(link).values()
    ]


def build_entered_tolerances_table(rows: Rows | None, heading: str = "Parameter") -> Table:
    """Return a table of the tolerance `rows` with their limits as entered. `heading` is that of the label column."""
    tolerances, entered_rows = TOLERANCES.parse_tolerances(rows), list(rows or ())
    columns = [
        Column(heading, [tolerance.label for tolerance in tolerances]),
        Column("Low", [cells.get("low", "0") for cells in entered_rows]),
        Column("High", [cells.get("high", "0") for cells in entered_rows]),
        Column("Distribution", [DISTRIBUTION_LABELS[tolerance.shape] for tolerance in tolerances]),
    ]
    return Table(TOLERANCES.key, "Tolerances as entered", columns)
