"""The table of a terminal's modes."""

from collections.abc import Sequence
from dataclasses import replace

from oisl_core.scenario import units as u
from oisl_core.studies.link.analysis import Link
from oisl_core.studies.link.modes import ModeRow, compute_mode_rows
from oisl_core.studies.link.two_way import get_direction_label, get_links_by_direction
from oisl_core.views.components.page import Column, Table


def build_two_way_mode_tables(link: Link) -> list[Table]:
    """Return a mode table for each direction whose receiver has modes, for a link with a partner."""
    tables = []
    for direction, directed_link in get_links_by_direction(link).items():
        modes = compute_mode_rows(directed_link)
        if modes:
            title = f"Modes, {get_direction_label(directed_link.design).lower()}"
            tables.append(
                replace(build_mode_results_table(directed_link, modes), name=f"modes-{direction}", title=title)
            )
    return tables


def build_mode_results_table(link: Link, modes: Sequence[ModeRow]) -> Table:
    """Return a table of each mode's rate, sensitivity, margin and maximum range. The most used mode is bold."""
    scenario = link.scenario
    rates = [mode.data_rate_bps for mode in modes]
    columns = [
        Column("Mode", [mode.name for mode in modes]),
        Column("Data rate", rates, u.DATA_RATE.select_unit(max(rates))),
        Column("Sensitivity", [mode.sensitivity_dbm for mode in modes], u.POWER_LEVEL.si, decimals=2),
        Column("Margin", [mode.margin_db for mode in modes], u.DECIBELS.si, decimals=2),
        Column(
            f"Maximum range at {scenario.format_value('link.required_margin')}",
            [mode.reach_m for mode in modes],
            scenario.get_unit("link.range"),
        ),
        Column("In use", [mode.share for mode in modes], u.FRACTION.get_unit("%"), decimals=2),
    ]
    if any(mode.beaten_by for mode in modes):
        columns.append(Column("Dominated by", [mode.beaten_by or "" for mode in modes]))
    dominant_index = max(range(len(modes)), key=lambda row: modes[row].share)
    return Table("modes", "The modes", columns, bold_rows=[dominant_index] if modes[dominant_index].share else [])
