"""Detection of total rows in a table of losses, which would otherwise be counted twice."""

import math
import re
from collections.abc import Collection, Sequence
from decimal import Decimal

from oisl_core.errors import quote_input
from oisl_core.scenario.table_parameter import Rows, TableParameter, build_rows
from oisl_core.scenario.units import DECIBELS
from oisl_core.text_formatting import format_list

_SUBTOTAL = r"(?:sub|sous)[- ]?totals?|zwischensumme|小计|小計"
_TOTAL = (
    rf"{_SUBTOTAL}|total[es]?|tot|totaal|totalt|sum|summe|summa|somme|somma|suma|gesamt\w*|insgesamt|overall|razem|σ|∑"
    r"|итого|всего|сумма|\w*(?:合计|合計|总计|総計|總計)\w*|합계"
)
# These may name a loss as well as a total, so such a row is ambiguous only if it equals a sum.
_POSSIBLE_TOTAL = r"net|combined|cumulative|aggregate|all|budget|result|[be]ol|(?:beginning|start|end) of life"
# Physical terms in which "total" does not mean a sum.
_PHYSICAL_TERM = re.compile(r"total (?:internal|ioni[sz]ing|integrated scatter|dose)")
_STATISTIC = (
    r"average|avg|mean|median|rms|rss|std|stdev|st dev|std dev|standard deviation"
    r"|mittelwert|moyenne|promedio|среднее|平均"
)
_SUMMARY_LABEL = re.compile(rf"[\W_]*(?:(?:grand|of|all|the)[\W_]*)*(?:{_TOTAL}|{_STATISTIC})", re.IGNORECASE)
# Words that add nothing to "total". Any other word may name a loss of its own, as in "total internal reflection".
_STOP_WORDS = "grand|of|all|the|above|other|named|link|loss|losses|in|db"
# The assumed rounding step of a loss is at most this, even for whole numbers.
_MAX_RESOLUTION_DB = 0.1
# With fewer rows above it, a last row is too often their sum by chance.
_MIN_ADDEND_COUNT = 3


def remove_totals(table: TableParameter, rows: Rows, kept_rows: Collection[int]) -> Rows:
    """Return `rows` without totals and subtotals, and with a note on each.

    Raise AmbiguousRowError for a row that is a total by its name or by its value, but not by both, unless its
    index is in `kept_rows`.
    """
    names, losses = rows.columns["name"], rows.columns["loss"]
    totals = _find_totals(rows, kept_rows)
    data_rows = [row for row in range(len(rows)) if row not in totals]
    notes = list(rows.notes)
    for row, addends in totals.items():
        notes.append(f"{table.label}: {_format_row(rows, row)} is left out, as it is {_format_sum(rows, addends)}.")
    for row in data_rows:
        others = [index for index in data_rows if index != row]
        if row in kept_rows or not others:
            continue
        if has_total_word(names[row]):
            cause = (
                f"{quote_input(names[row])} is {DECIBELS.format_value(losses[row])}, but the other lines "
                f"add up to {DECIBELS.format_value(losses[others].sum())}."
            )
            raise table.build_row_error(row, "loss", cause)
        if addends := _find_summed_rows(rows, row, data_rows):
            cause = f"{_format_row(rows, row)} equals {_format_sum(rows, addends)}, so it may be their total."
            raise table.build_row_error(row, "loss", cause)
    columns = {key: [cells[row] for row in data_rows] for key, cells in rows.columns.items()}
    return build_rows(table.file_columns, columns, notes)


def _find_summed_rows(rows: Rows, row: int, candidates: Sequence[int]) -> list[int]:
    """Return the `candidates` above `row` that it may be an unlabelled total of, or an empty list."""
    losses = rows.columns["loss"].tolist()
    above = [index for index in candidates if index < row]
    if _has_word(_POSSIBLE_TOTAL, rows.columns["name"][row]):
        runs = (run for run in _split_by_ageing(rows, above) if len(run) > 1)
        return next((run for run in runs if _is_sum(losses[row], [losses[index] for index in run])), [])
    is_last = row == len(rows) - 1 and len(above) >= _MIN_ADDEND_COUNT
    return above if is_last and losses[row] and math.isclose(losses[row], sum(losses[index] for index in above)) else []


def _split_by_ageing(rows: Rows, indices: list[int]) -> list[list[int]]:
    """Return the subsets that a total may cover: all of `indices`, the beginning-of-life rows, the ageing rows."""
    ageing = [index for index in indices if rows.columns["ageing"][index]]
    return [indices, [index for index in indices if index not in ageing], ageing]


def get_total_warnings(rows: Rows) -> list[str]:
    """Return a warning for each row that counts as a loss but equals a sum of other rows."""
    totals = _find_totals(rows)
    last = len(rows) - 1
    if not totals and (addends := _find_summed_rows(rows, last, range(last))):
        totals = {last: addends}
    return [
        f"{_format_row(rows, row)} equals {_format_sum(rows, addends)}. "
        "If it is their total, remove it: they count twice."
        for row, addends in totals.items()
    ]


def _find_totals(rows: Rows, kept_rows: Collection[int] = ()) -> dict[int, list[int]]:
    """Map each row that is a total by both name and value to the indices of its addends."""
    losses = rows.columns["loss"].tolist()
    totals: dict[int, list[int]] = {}
    for row in range(len(rows)):
        runs = [] if row in kept_rows else _list_candidate_addends(rows.columns["name"], row, list(totals))
        subsets = [subset for run in runs for subset in _split_by_ageing(rows, run)[1:] if len(subset) > 1]
        for addends in (*runs, *subsets):
            if _is_sum(losses[row], [losses[index] for index in addends]):
                totals[row] = addends
                break
    return totals


def _list_candidate_addends(names: Sequence[str], row: int, totals_above: list[int]) -> list[list[int]]:
    """Return the lists of rows that `row` may be the sum of, based on its name and position."""
    name = names[row]
    above = [index for index in range(row) if index not in totals_above]
    # A spreadsheet's sum is often an unnamed last row.
    is_unnamed_last = not name and row == len(names) - 1 and all(names[:row])
    if is_unnamed_last:
        return [above] if len(above) > 1 else []
    if not has_total_word(name):
        return []
    is_definite_total = _is_total_label(name) or _has_word(_SUBTOTAL, name)
    starts = range(row) if is_definite_total else [0, *(index + 1 for index in totals_above)]
    runs = [[index for index in above if index >= start] for start in starts]
    # A total may also precede its addends: the rows up to the next total, or all.
    below = [index for index in range(row + 1, len(names)) if not has_total_word(names[index])]
    contiguous_below = [index for step, index in enumerate(below, 1) if index == row + step]
    min_count = 1 if is_definite_total else 2
    return [run for run in (*runs, contiguous_below, below) if len(run) >= min_count]


def _is_sum(total_db: float, addends_db: list[float]) -> bool:
    """Return whether `total_db` equals the sum of `addends_db`, within the rounding error of either."""
    addend_rounding_db = math.sqrt(len(addends_db)) * min(map(_get_resolution, addends_db)) / 2
    return abs(total_db - sum(addends_db)) <= max(addend_rounding_db, _get_resolution(total_db) / 2) + 1e-9


def _get_resolution(value_db: float) -> float:
    """Return the unit in the last decimal place of `value_db`, at most `_MAX_RESOLUTION_DB`."""
    return min(10.0 ** int(Decimal(repr(value_db)).as_tuple().exponent), _MAX_RESOLUTION_DB)


def _normalize_name(name: str) -> str:
    return re.sub(r"[_-]|(?<=[a-z])(?=[A-Z][a-zA-Z])", " ", name).lower()


def has_total_word(name: str) -> bool:
    """Return whether `name` has the word "total" or a synonym, except in a term like total internal reflection."""
    return _has_word(_TOTAL, name) and not _PHYSICAL_TERM.search(_normalize_name(name))


def is_summary_label(name: str, *, is_last_row: bool) -> bool:
    """Return whether `name` only denotes a total. If `is_last_row`, a statistic such as Mean counts too."""
    # With a digit, as in "Σ-1", it is more likely an item's name.
    if not _SUMMARY_LABEL.match(name) or any(map(str.isdigit, name)):
        return False
    return _is_total_label(name) or (is_last_row and bool(re.fullmatch(rf"(?:{_STATISTIC})\W*", name.lower())))


def _has_word(pattern: str, name: str) -> bool:
    return bool(re.search(rf"(?<!\w)(?:{pattern})(?!\w)", _normalize_name(name)))


def _is_total_label(name: str) -> bool:
    """Return whether `name` has the word "total" or a synonym, and otherwise only stop words."""
    rest = re.sub(rf"(?<!\w)(?:{_TOTAL}|{_STOP_WORDS})(?!\w)", "", _normalize_name(name))
    return _has_word(_TOTAL, name) and not any(char.isalpha() for char in rest)


def _format_row(rows: Rows, row: int) -> str:
    name = rows.columns["name"][row]
    row_text = "the last row" if row == len(rows) - 1 else f"row {row + 1}"
    return f"{row_text}, {quote_input(name)}," if name else row_text


def _format_sum(rows: Rows, addends: list[int]) -> str:
    row_text = f"rows {addends[0] + 1} to {addends[-1] + 1}" if len(addends) > 1 else f"row {addends[0] + 1}"
    if addends[-1] - addends[0] >= len(addends):
        row_text = f"rows {format_list((str(addend + 1) for addend in addends), 'and')}"
    return f"the sum of {row_text} ({DECIBELS.format_value(rows.columns['loss'][addends].sum())})"
