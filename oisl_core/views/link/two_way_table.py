"""The budgets of a link's two directions, as one table."""

from dataclasses import replace

from oisl_core.scenario import units as u
from oisl_core.studies.link.analysis import Link
from oisl_core.studies.link.budget import compute_link_budget
from oisl_core.studies.link.two_way import get_direction_label, get_links_by_direction
from oisl_core.views.components.page import Column, Table
from oisl_core.views.link.budget_corners import build_corner_budget_table
from oisl_core.views.link.budget_table import (
    BudgetRow,
    align_rows,
    build_budget_rows,
    build_budget_table,
    get_total_row_indices,
)
from oisl_core.views.summary import get_margin_status


def build_full_budget_table(link: Link) -> Table:
    """Return the link's budget: both directions with a partner, and three columns each with tolerances.

    The last row, the margin, has the status of the worse direction's nominal margin.
    """
    table = _build_table(link)
    *other_rows, _ = table.columns[0].values
    return replace(table, row_statuses=[*(None for _ in other_rows), get_margin_status(link, link.reverse_link)])


def _build_table(link: Link) -> Table:
    if link.control_table:
        return build_corner_budget_table(link)
    if not link.design.has_partner:
        return build_budget_table(link, compute_link_budget(link))
    directed_links = list(get_links_by_direction(link).values())
    forward_rows, return_rows = (
        build_budget_rows(directed_link, compute_link_budget(directed_link)) for directed_link in directed_links
    )
    pairs = list(align_rows(forward_rows, return_rows, BudgetRow))
    columns = [Column("Item", [forward.label for forward, _ in pairs])]
    for directed_link, rows in zip(directed_links, zip(*pairs, strict=True), strict=True):
        name = get_direction_label(directed_link.design)
        columns.append(Column(name, [row.gain_db for row in rows], u.DECIBELS.si, decimals=2))
        columns.append(Column(name, [row.power_dbm for row in rows], u.POWER_LEVEL.si, decimals=2))
    return Table("lines", "Link budget, both directions", columns, bold_rows=get_total_row_indices(len(pairs)))
