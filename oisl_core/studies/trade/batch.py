"""Batch evaluation of a table of cases. An invalid case gets an error message, and the others are computed."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from oisl_core.diagnostic import Diagnostic
from oisl_core.diagnostics.files import ImportNotice
from oisl_core.diagnostics.trade import FailedCases
from oisl_core.errors import InputError
from oisl_core.messages import Message, render_message
from oisl_core.physics.numerics.arrays import Array, Mask
from oisl_core.scenario.parameters import get_number_parameter
from oisl_core.scenario.scenario import INHERIT, Scenario
from oisl_core.scenario.units import Unit
from oisl_core.studies.link.analysis import LINK_FIELDS
from oisl_core.studies.link.rules.registry import DIAGNOSTIC_RULES
from oisl_core.studies.link.sweep import evaluate_link_points
from oisl_core.studies.progress import Progress, ignore_progress
from oisl_core.studies.terminal.margin import MARGIN_ROUNDING_DB
from oisl_core.studies.trade.goals import MARGIN_RESULTS
from oisl_core.studies.trade.parameter_effects import (
    affects_result,
    detach_partner_keys,
    diagnose_no_effect,
)

_Integers = NDArray[np.intp]
_COMPLIANT_MARGIN = "compliant_margin_db"


@dataclass(frozen=True, eq=False)
class InputColumn:
    """An input column that is repeated in the output: text, or numbers in SI with the text of any invalid cell.

    `heading` is the heading in the file, and `key` the parameter that the column sets, if any.
    """

    label: str
    values: Sequence[Any] | Array
    unit: Unit = Unit("")  # noqa: RUF009 - a Unit is immutable
    heading: str = ""
    key: str = ""


@dataclass(frozen=True)
class ImportSettings:
    """The origin of a table of cases, and the warnings on what was inferred when it was read.

    `picks` has the user's choices for its columns: each one's name, role and unit.
    """

    origin: str = ""
    warnings: tuple[str, ...] = ()
    picks: tuple[tuple[str, ...], ...] = ()


@dataclass(frozen=True, eq=False)
class Cases:
    """A table with one case per row. Two tables are equal if they have the same name, text and import settings.

    `numbers` and `choices` are the validated columns by stored key, with NaN or None where the base scenario's value
    applies. A cell that makes the partner follow the local value is SAME in `choices`, also for a numeric parameter.
    `errors` has each row's error message, or ''.
    """

    name: str
    text: str
    input_columns: list[InputColumn]
    numbers: dict[str, Array]
    choices: dict[str, list[Any]]
    errors: Sequence[Message]
    warnings: list[str]
    import_settings: ImportSettings = ImportSettings()

    @property
    def keys(self) -> list[str]:
        """The stored keys that the columns set."""
        return list(dict.fromkeys([*self.numbers, *self.choices]))

    def __len__(self) -> int:
        return len(self.errors)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Cases):
            return False
        return (self.name, self.text, self.import_settings) == (other.name, other.text, other.import_settings)


@dataclass(frozen=True, eq=False)
class Batch:
    """The results by name, an error and warnings for each row ('' for none), and the whole batch's `diagnostics`.

    A result is NaN where the row has an error, or its models have no such result. `required_margins_db` has each
    row's required margin, `is_locked` the rows that have tracking lock, and `has_partner` whether any has a partner.
    """

    results: dict[str, Array]
    error_messages: list[Message]
    row_warnings: list[str]
    diagnostics: list[Diagnostic]
    required_margins_db: Array
    is_locked: Mask
    has_partner: bool

    @property
    def errors(self) -> list[str]:
        """The text of each row's error, for commands and files."""
        return [render_message(error) if error else "" for error in self.error_messages]

    def find_compliant_rows(self, margin: str) -> Mask:
        """Return the rows with lock in which the result named `margin` is at least the required margin."""
        return (self.results[margin] >= self.required_margins_db - MARGIN_ROUNDING_DB) & self.is_locked

    def count_compliant_rows(self, margin: str) -> int:
        """Return the number of the rows that `find_compliant_rows` selects."""
        return int(self.find_compliant_rows(margin).sum())


def run_batch(
    scenario: Scenario, cases: Cases, progress: Progress = ignore_progress, names: Collection[str] = LINK_FIELDS
) -> Batch:
    """Compute the results in `names` for each of the `cases`, applied to the base `scenario`."""
    row_count = len(cases)
    errors = list(cases.errors)
    # Only the margins are compared with the required margin.
    names = [*names, _COMPLIANT_MARGIN] if any(name in names for name in MARGIN_RESULTS) else names
    results = {name: np.full(row_count, np.nan) for name in names}
    diagnostic_bits = np.zeros(row_count, np.intp)
    bases = []
    completed_count = 0
    for choices, group in _group_rows(cases, _resolve_choices(scenario, cases)):
        base = scenario.replace_unchecked(choices)
        inputs = {
            key: _fill_empty_cells(base, key, values) for key, values in cases.numbers.items() if key not in choices
        }
        bases.append(detach_partner_keys(base, inputs))
        rows = _filter_valid_rows(
            base, inputs, group, errors, check_cancelled=partial(progress, completed_count / row_count)
        )
        if not rows.size:
            continue
        group_inputs = {key: values[rows] for key, values in inputs.items()}
        sweep = evaluate_link_points(
            base, group_inputs, names, _scale_progress(progress, completed_count, rows.size, row_count)
        )
        for name, values in sweep.results.items():
            results[name][rows] = values
        diagnostic_bits[rows] = _pack_diagnostic_bits(sweep.flags.values(), rows.size)
        completed_count += rows.size

    diagnostics = [*(ImportNotice(text=text) for text in cases.warnings), *_diagnose_unused_columns(cases.keys, bases)]
    failed_count = row_count - errors.count("")
    if failed_count:
        diagnostics.append(FailedCases(failed_count=failed_count, row_count=row_count))
    required_db = cases.numbers.get("link.required_margin", np.full(row_count, np.nan))
    compliant_margins_db = results.pop(_COMPLIANT_MARGIN, np.zeros(row_count))
    return Batch(
        results=results,
        error_messages=errors,
        row_warnings=_format_diagnostic_bits(diagnostic_bits),
        diagnostics=diagnostics,
        required_margins_db=_fill_empty_cells(scenario, "link.required_margin", required_db),
        is_locked=compliant_margins_db > -np.inf,
        has_partner=any(base.has_partner for base in bases),
    )


def _resolve_choices(scenario: Scenario, cases: Cases) -> dict[str, list[Any]]:
    """Return the cases' choices, with SAME for each empty cell of a parameter that the base scenario's partner follows.

    Such a row's partner then follows that row's own value.
    """
    choices = dict(cases.choices)
    for key, values in cases.numbers.items():
        if scenario.is_inherited(key):
            choices[key] = [INHERIT if is_empty else None for is_empty in np.isnan(values).tolist()]
    return choices


def _group_rows(cases: Cases, columns: dict[str, list[Any]]) -> list[tuple[dict[str, Any], _Integers]]:
    """Return each distinct set of choices with its valid rows, which are then computed as one array."""
    rows_by_cells: dict[tuple[Any, ...], list[int]] = {}
    for row, (error, *cells) in enumerate(zip(cases.errors, *columns.values(), strict=True)):
        if not error:
            rows_by_cells.setdefault(tuple(cells), []).append(row)
    groups = []
    for group_cells, rows in rows_by_cells.items():
        choices = {key: cell for key, cell in zip(columns, group_cells, strict=True) if cell is not None}
        groups.append((choices, np.array(rows)))
    return groups


def _fill_empty_cells(base: Scenario, key: str, values: Array) -> Array:
    """Return `values` with each NaN replaced by the value of `key` in `base`."""
    # A disabled overload limit is equivalent to an infinite one.
    base_value = np.inf if base[key] is None else base[key]
    return np.where(np.isnan(values), base_value, values)


def _scale_progress(progress: Progress, rows_before: int, group_row_count: int, total_row_count: int) -> Progress:
    return lambda fraction: progress((rows_before + fraction * group_row_count) / total_row_count)


def _filter_valid_rows(
    base: Scenario,
    inputs: dict[str, Array],
    rows: _Integers,
    errors: list[Message],
    check_cancelled: Callable[[], None],
) -> _Integers:
    """Return the `rows` whose values are consistent, found by bisection. Write each other row's error to `errors`.

    `check_cancelled` is called before each validation.
    """
    check_cancelled()
    # A disabled limit is stored as ∞, which validation would reject.
    checked = {key: values[rows] for key, values in inputs.items() if not get_number_parameter(key).is_nullable}
    try:
        base.replace(checked)
    except InputError as error:
        if rows.size == 1 or not inputs:
            for row in rows:
                errors[row] = error.diagnostic
            return rows[:0]
        halves = np.array_split(rows, 2)
        return np.concatenate([_filter_valid_rows(base, inputs, half, errors, check_cancelled) for half in halves])
    return rows


def _pack_diagnostic_bits(flags: Iterable[Mask], row_count: int) -> _Integers:
    """Return a bit field for each row, with bit n set where the nth mask of `flags`, one per rule, is true."""
    codes = np.zeros(row_count, np.intp)
    for bit, applies in enumerate(flags):
        # If no column sets a numeric parameter, one flag applies to every row.
        codes[np.broadcast_to(applies, row_count)] |= 1 << bit
    return codes


def _format_diagnostic_bits(codes: _Integers) -> list[str]:
    """Return each row's diagnostics as text. Many rows share a bit field, so each is formatted only once."""
    messages = {}
    for code in set(codes.tolist()):
        messages[code] = " ".join(f"{rule.headline}." for bit, rule in enumerate(DIAGNOSTIC_RULES) if code & (1 << bit))
    return [messages[code] for code in codes.tolist()]


def _diagnose_unused_columns(keys: Sequence[str], bases: Sequence[Scenario]) -> list[Diagnostic]:
    """Return a diagnostic for each of the `keys` that has no effect in any of the `bases`."""
    if not bases:
        return []
    inactive_keys = [key for key in keys if not any(affects_result(base, key, "margin_db") for base in bases)]
    return [diagnostic for key in inactive_keys for diagnostic in diagnose_no_effect(bases[-1], key, "margin_db")]
