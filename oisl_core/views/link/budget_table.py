"""The budget of one direction, as a table."""

from collections.abc import Callable, Iterator, Sequence
from difflib import SequenceMatcher
from typing import NamedTuple, Protocol

from oisl_core.scenario import units as u
from oisl_core.studies.link.analysis import Link
from oisl_core.studies.link.budget import BudgetLine
from oisl_core.views.components.page import Column, Table


class _Labelled(Protocol):
    @property
    def label(self) -> str: ...


class BudgetRow(NamedTuple):
    """A row of the budget's table. None is an empty cell."""

    label: str
    gain_db: float | None = None
    power_dbm: float | None = None


def get_margin_label(link: Link) -> str:
    """Return the label of the budget's last line, which states a loss of lock."""
    return "Margin" if link.is_locked else "Margin, unusable: lock lost"


def build_budget_rows(link: Link, lines: Sequence[BudgetLine]) -> list[BudgetRow]:
    """Return the budget's rows, ending with the received power, the sensitivity and the margin."""
    transmitted, *steps, _sensitivity = lines
    return [
        BudgetRow(transmitted.label, power_dbm=transmitted.level_dbm),
        *(BudgetRow(line.label, gain_db=line.value_db, power_dbm=line.level_dbm) for line in steps),
        BudgetRow("Received power", power_dbm=steps[-1].level_dbm),
        BudgetRow("Sensitivity", power_dbm=link.sensitivity_dbm),
        BudgetRow(get_margin_label(link), gain_db=link.margin_db),
    ]


def get_total_row_indices(row_count: int) -> list[int]:
    """Return the indices of the received power and margin rows, in a budget of `row_count` rows."""
    return [row_count - 3, row_count - 1]


def build_budget_table(link: Link, lines: Sequence[BudgetLine]) -> Table:
    """Return the table of the budget in the link's chosen direction."""
    rows = build_budget_rows(link, lines)
    columns = [
        Column("Item", [row.label for row in rows]),
        Column("Gain", [row.gain_db for row in rows], u.DECIBELS.si, decimals=2),
        Column("Power", [row.power_dbm for row in rows], u.POWER_LEVEL.si, decimals=2),
    ]
    return Table("lines", "Link budget", columns, bold_rows=get_total_row_indices(len(rows)))


def align_rows[Row: _Labelled](
    left: Sequence[Row], right: Sequence[Row], make_empty_row: Callable[[str], Row]
) -> Iterator[tuple[Row, Row]]:
    """Yield two budgets' rows in pairs, preserving order. A missing row is filled by `make_empty_row(label)`."""
    matcher = SequenceMatcher(a=[row.label for row in left], b=[row.label for row in right], autojunk=False)
    for opcode, left_start, left_stop, right_start, right_stop in matcher.get_opcodes():
        left_rows, right_rows = left[left_start:left_stop], right[right_start:right_stop]
        if opcode == "equal":
            yield from zip(left_rows, right_rows, strict=True)
        else:
            yield from ((row, make_empty_row(row.label)) for row in left_rows)
            yield from ((make_empty_row(row.label), row) for row in right_rows)
