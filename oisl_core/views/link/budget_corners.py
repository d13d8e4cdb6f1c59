"""The budget of a link with tolerances: each line at its favourable, nominal and adverse value."""

from dataclasses import replace
from typing import NamedTuple

from oisl_core.scenario import units as u
from oisl_core.studies.link.analysis import Link
from oisl_core.studies.link.budget import compute_aligned_budgets
from oisl_core.studies.link.two_way import get_direction_label, get_links_by_direction
from oisl_core.views.components.page import Column, Table
from oisl_core.views.link.budget_table import align_rows, build_budget_rows, get_total_row_indices
from oisl_core.views.link.margin_notes import format_ageing_note, format_per_direction
from oisl_core.views.summary import format_decibels, get_mode_name

CORNERS = ("Favourable", "Nominal", "Adverse")
# Fractions of the report's page width, such that few labels wrap and six headings still fit.
_ONE_WAY_ITEM_FRACTION, _TWO_WAY_ITEM_FRACTION = 0.4, 0.24


class _CornerRow(NamedTuple):
    """A line of the budget, with a value for each of `CORNERS`. None is an empty cell."""

    label: str
    unit: str = ""
    values: tuple[float | None, ...] = (None, None, None)


def _build_corner_rows(link: Link) -> list[_CornerRow]:
    table = link.control_table
    assert table is not None
    links = [Link(table.favourable), link, Link(table.adverse)]
    budgets = [
        build_budget_rows(corner_link, lines)
        for corner_link, lines in zip(links, compute_aligned_budgets(links), strict=True)
    ]
    rows = []
    for cells in zip(*budgets, strict=True):
        if cells[0].gain_db is None:
            rows.append(_CornerRow(cells[0].label, u.POWER_LEVEL.si.symbol, tuple(cell.power_dbm for cell in cells)))
        else:
            rows.append(
                _CornerRow(
                    cells[CORNERS.index("Nominal")].label, u.DECIBELS.si.symbol, tuple(cell.gain_db for cell in cells)
                )
            )
    return rows


def build_corner_budget_table(link: Link) -> Table:
    """Return the three-corner budget of a link with tolerances; with a partner, three columns per direction."""
    if not link.design.has_partner:
        rows = _build_corner_rows(link)
        return _build_table("Link budget", rows, _build_columns(rows, list(CORNERS)), _ONE_WAY_ITEM_FRACTION)
    directed_links = list(get_links_by_direction(link).values())
    forward_rows, return_rows = map(_build_corner_rows, directed_links)
    pairs = list(align_rows(forward_rows, return_rows, _CornerRow))
    columns = []
    for directed_link, direction_rows in zip(directed_links, zip(*pairs, strict=True), strict=True):
        columns += _build_columns(
            list(direction_rows),
            [f"{get_direction_label(directed_link.design)}: {corner.lower()}" for corner in CORNERS],
        )
    rows = [forward if forward.unit else reverse for forward, reverse in pairs]
    return _build_table("Link budget, both directions", rows, columns, _TWO_WAY_ITEM_FRACTION)


def select_display_columns(full_table: Table, link: Link) -> Table:
    """Reduce a two-way table to the selected direction's three columns and the other's nominal column.

    With six columns the window could not show every line. Exports keep all the columns.
    """
    item, unit, *numbers = full_table.columns
    forward, reverse = numbers[: len(CORNERS)], numbers[len(CORNERS) :]
    selected, other = (forward, reverse) if link.design["link.direction"] == "out" else (reverse, forward)
    return replace(
        full_table, columns=[item, unit, *selected, other[CORNERS.index("Nominal")]], export_table=full_table
    )


def _build_columns(rows: list[_CornerRow], labels: list[str]) -> list[Column]:
    return [Column(label, [row.values[index] for row in rows], decimals=2) for index, label in enumerate(labels)]


def _build_table(title: str, rows: list[_CornerRow], columns: list[Column], item_fraction: float) -> Table:
    label_columns = [
        Column("Item", [row.label for row in rows], width_fraction=item_fraction),
        Column("Unit", [row.unit for row in rows]),
    ]
    return Table("lines", title, [*label_columns, *columns], bold_rows=get_total_row_indices(len(rows)))


def build_budget_notes(link: Link) -> list[str]:
    """Return notes on the values not in the table: 3σ margin, beginning-of-life margin and mean pointing loss."""
    notes = []
    if link.control_table:
        directed_links = get_links_by_direction(link).values() if link.design.has_partner else [link]
        mode_remark = ", in the nominal mode" if any(map(get_mode_name, directed_links)) else ""
        notes.append(f"The favourable and adverse columns take all tolerances at once{mode_remark}.")
        notes.append(f"The 3σ margin (μ − 3σ) is {format_per_direction(link, 'three_sigma_margin_db')}.")
        if link.is_locked and not link.control_table.adverse_terminals.is_locked:
            notes.append("In the adverse column tracking lock is lost, so that margin is unusable.")
    if link.is_locked and link.tracking_margin_db is not None:
        notes.append(f"The tracking margin is {format_decibels(link.tracking_margin_db)}.")
    if link.start_of_life_margin_db is not None:
        margins = format_per_direction(link, "start_of_life_margin_db")
        notes.append(f"{format_ageing_note(link)} At beginning of life (BOL), the nominal margin is {margins}.")
    notes.append(f"The mean pointing loss is {format_per_direction(link, 'mean_pointing_loss_db')}.")
    return notes
