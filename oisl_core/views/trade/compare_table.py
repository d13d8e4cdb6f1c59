"""The table of the Compare tab: the verdicts, then the results, then the inputs."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from oisl_core.scenario.parameter_types import Number
from oisl_core.scenario.parameters import PARAMETERS, TOLERANCES
from oisl_core.scenario.partner import has_effect_in_any_direction
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.table_parameter import Rows, TableParameter
from oisl_core.scenario.units import Unit
from oisl_core.studies.link.analysis import LINK_FIELDS, Link, get_visible_fields
from oisl_core.studies.link.modes import has_mode_transitions
from oisl_core.studies.link.resolution import get_resolved_result
from oisl_core.studies.network.envelope.results import ENVELOPE_FIELDS
from oisl_core.studies.review.implicit import IMPLICIT_RULES, TOLERANCE_RULE, ImplicitRule
from oisl_core.studies.review.requirement import has_planned_links
from oisl_core.studies.review.verdict import RequirementResult, Verdict
from oisl_core.text_formatting import lowercase_label
from oisl_core.views.components.page import Column, Table
from oisl_core.views.components.tabulate import format_parameter_row
from oisl_core.views.review.control_table import build_entered_tolerances_table
from oisl_core.views.review.link_selection import format_link_range
from oisl_core.views.review.verdict import (
    format_requirement_title,
    format_requirement_value,
    format_result_status,
    format_short_verdict,
    format_worse_direction,
)
from oisl_core.views.summary import SUMMARY_FIELDS, get_mode_name

_MAX_TABLE_ROWS = 12
_RANGE = "Range"
_Cell = float | str | None


@dataclass(frozen=True)
class _Row:
    """A row with a cell for each design. None marks a parameter with no effect, or a missing result."""

    label: str
    cells: Sequence[_Cell]
    unit: str = ""

    @property
    def has_differences(self) -> bool:
        """Whether the designs differ in this row by more than rounding."""
        return len({f"{cell:.9g}" if isinstance(cell, float) else cell for cell in self.cells}) > 1


def build_designs_table(
    scenario: Scenario, verdicts: Mapping[str, Verdict], input_keys: Sequence[str], results: Collection[str]
) -> Table:
    """Return a table with a column for each design, in the units of `scenario`.

    The verdicts are followed by those `results`, and then those `input_keys`, in which the designs differ.
    """
    verdict_list = list(verdicts.values())
    designs = [verdict.studies.scenario for verdict in verdict_list]
    # A value that every partner follows would only repeat the local one.
    keys = [key for key in input_keys if not all(design.is_inherited(key) for design in designs)]
    inputs = [row for key in keys for row in _build_input_rows(scenario, designs, key) if row.has_differences]
    names = [name for name in get_visible_fields(*designs) if name in results]
    result_rows = _build_result_rows(scenario, [verdict.reference_link for verdict in verdict_list], names)
    if len(designs) > 1:
        input_labels = {row.label for row in inputs}
        # The range of a worst link is not the one in the panel, so it stays even where the designs share it.
        fixed_labels = {_RANGE} if any(map(has_planned_links, designs)) else set()
        result_rows = [
            row
            for row in result_rows
            if row.label in fixed_labels or (row.has_differences and row.label not in input_labels)
        ]
    result_rows = [row for row in result_rows if any(cell is not None for cell in row.cells)]
    rows = [*_build_verdict_rows(verdict_list), *_build_availability_rows(verdict_list), *result_rows, *inputs]
    columns = [Column("Quantity", [row.label for row in rows]), Column("Unit", [row.unit for row in rows])]
    columns += [Column(name, [row.cells[index] for row in rows]) for index, name in enumerate(verdicts)]
    return Table("designs", "The designs", columns, bold_rows=[0, *range(len(rows) - len(inputs), len(rows))])


def is_parameter_used(design: Scenario, key: str) -> bool:
    """Return whether the local terminal, or a partner that follows it, uses the parameter `key`."""
    return design.is_applicable(key) or (design.has_partner and has_effect_in_any_direction(design, key))


def sort_result_names(names: Iterable[str]) -> list[str]:
    """Return the result `names` with the summary bar's first, and then the two-way ones."""
    names = list(names)
    two_way = [name for name in names if LINK_FIELDS[name].is_two_way]
    return list(dict.fromkeys([*SUMMARY_FIELDS, *two_way, *names]))


def _build_verdict_rows(verdicts: Sequence[Verdict]) -> list[_Row]:
    rows = [_Row("Compliance", [format_short_verdict(verdict) for verdict in verdicts])]
    explicit = [[row for row in verdict.results if not row.requirement.rule] for verdict in verdicts]
    for results in zip(*explicit, strict=True):
        titles = {format_requirement_title(result.requirement) for result in results}
        # Designs that are evaluated as pinned may have different required margins.
        label = titles.pop() if len(titles) == 1 else results[0].requirement.name
        rows.append(
            _Row(
                label + _format_entered_range(results, verdicts),
                [*map(_format_outcome, results, verdicts, strict=True)],
            )
        )
    # An implicit requirement may apply to only some designs, with a different bound in each.
    for rule in IMPLICIT_RULES:
        cells = [_format_implicit_outcome(rule, verdict) for verdict in verdicts]
        if any(cells):
            label = f"{rule.name}: {lowercase_label(LINK_FIELDS[rule.result].label)}"
            if rule is TOLERANCE_RULE and any(has_mode_transitions(verdict.studies.scenario) for verdict in verdicts):
                label += " (most sensitive mode)"
            rows.append(_Row(label, cells))
    return rows


def _format_entered_range(results: Sequence[RequirementResult], verdicts: Sequence[Verdict]) -> str:
    """Return a label suffix if a requirement applies at the entered range while the results are of planned links."""
    designs = [verdict.studies.scenario for verdict in verdicts]
    uses_entered_range = all(row.requirement.is_link_requirement and not row.requirement.range_m for row in results)
    if not (uses_entered_range and any(map(has_planned_links, designs))):
        return ""
    ranges = {format_link_range(design) for design in designs}
    return f" at {ranges.pop() if len(ranges) == 1 else 'the entered range'}"


def _format_outcome(result: RequirementResult, verdict: Verdict) -> str:
    if result.finding.value is None:
        return format_result_status(result)
    worse = f", {format_worse_direction(result)}" if result.finding.direction else ""
    return f"{format_result_status(result)}: {format_requirement_value(result, verdict)}{worse}"


def _format_implicit_outcome(rule: ImplicitRule, verdict: Verdict) -> str | None:
    results = [result for result in verdict.results if result.requirement.rule is rule]
    outcomes = (f"{_format_outcome(row, verdict)} ({row.requirement.bound_text})" for row in results)
    return "; ".join(outcomes) or None


def _build_availability_rows(verdicts: Sequence[Verdict]) -> list[_Row]:
    """Return a row with the lowest link availability, if any is below 100%: rates apply only while a link is up."""
    percents: list[float | None] = []
    for verdict in verdicts:
        if has_planned_links(verdict.studies.scenario):
            percents.append(100 * min(kind.worst_link_share for kind in verdict.studies.envelope.kinds))
        else:
            percents.append(None)
    if all(percent in (None, 100) for percent in percents):
        return []
    return [_Row(ENVELOPE_FIELDS["worst_link_share"].label, percents, "%")]


def _build_result_rows(scenario: Scenario, links: Sequence[Link | None], names: Iterable[str]) -> list[_Row]:
    """Return rows for the range, the mode and the results in `names`. A design without a link has empty cells."""
    length_unit = scenario.get_unit("link.range")
    ranges = [float(length_unit.from_si(link.scenario["link.range"])) if link else None for link in links]
    modes = [get_mode_name(link) if link and get_mode_name(link) else None for link in links]
    results = [_build_result_row(name, links) for name in sort_result_names(names)]
    return [_Row(_RANGE, ranges, length_unit.symbol), _Row("Mode", modes), *results]


def _build_result_row(name: str, links: Sequence[Link | None]) -> _Row:
    field = LINK_FIELDS[name]
    values = [get_resolved_result(link, name) if link else None for link in links]
    largest = max(value if value and math.isfinite(value) else 0.0 for value in values)
    unit = field.quantity.select_unit(largest)
    # A zero is kept as it is, because it may stand for a value too small to resolve.
    return _Row(field.label, [float(unit.from_si(value)) if value else value for value in values], unit.symbol)


def _build_input_rows(scenario: Scenario, designs: Sequence[Scenario], key: str) -> list[_Row]:
    parameter = PARAMETERS[key]
    if isinstance(parameter, TableParameter):
        return _build_table_parameter_rows(parameter, designs)
    if isinstance(parameter, Number):
        unit = scenario.get_unit(key)
        return [_Row(parameter.label, [_get_input_cell(design, key, unit) for design in designs], unit.symbol)]
    return [_Row(parameter.label, [_get_input_cell(design, key, unit=None) for design in designs])]


def _get_input_cell(design: Scenario, key: str, unit: Unit | None) -> _Cell:
    if not is_parameter_used(design, key):
        return None
    if unit and design[key] is not None:
        return float(unit.from_si(design[key]))
    return design.format_value(key)


def _build_table_parameter_rows(parameter: TableParameter, designs: Sequence[Scenario]) -> list[_Row]:
    """Return a row for each row of a table parameter. Long tables get one row, in which equal tables share a number."""
    tables = [design[parameter.key] if is_parameter_used(design, parameter.key) else None for design in designs]
    max_row_count = max(len(table or ()) for table in tables)
    if max_row_count > _MAX_TABLE_ROWS:
        cells = [
            f"table {tables.index(table) + 1}: {parameter.format_value(table)}" if table else None for table in tables
        ]
        return [_Row(parameter.label, cells)]
    lines = [_format_table_rows(parameter, table) if table else [] for table in tables]
    return [_Row(f"{parameter.label}, row {row}", cells) for row, cells in enumerate(zip_longest(*lines), 1)]


def _format_table_rows(parameter: TableParameter, rows: Rows) -> list[str]:
    """Return one line for each of the `rows` of a table parameter. A tolerance names its parameter by label."""
    if parameter is TOLERANCES:
        return [
            ", ".join(cells)
            for cells in zip(*(column.values for column in build_entered_tolerances_table(rows).columns), strict=True)
        ]
    return [format_parameter_row(parameter, rows, row) for row in range(len(rows))]
