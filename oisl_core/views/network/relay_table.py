"""A relay plan as a table, built from its result definitions."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from oisl_core.scenario import units as u
from oisl_core.scenario.partner import remove_partner
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.resolution import apply_resolution_limit
from oisl_core.studies.network.relay.plan import RelayPlan
from oisl_core.studies.network.relay.results import RELAY_FIELDS, RelayRow
from oisl_core.studies.network.relay.tuning import TUNINGS
from oisl_core.studies.terminal.transmitter import Transmitter
from oisl_core.views.components.page import Column, Table
from oisl_core.views.components.tail_probabilities import bound_tail_probabilities

_OPTICS_LABELS = {"tx.waist": "Best waist", "tx.aperture": "Best telescope"}


def build_hop_table(scenario: Scenario, plan: RelayPlan) -> Table:
    """Return a table with a row per chain. The solutions are bold."""
    scenario = remove_partner(scenario)
    has_bit_rate = scenario.is_applicable("rx.bit_rate")
    columns = (
        _build_bit_rate_columns(scenario, plan.rows) if has_bit_rate else _build_paper_columns(scenario, plan.rows)
    )
    remarks = [_format_remarks(row, scenario["relay.deadline"], needs_margin=has_bit_rate) for row in plan.rows]
    solutions = [plan.fixed.get_requested_hops(has_bit_rate), plan.optimized.get_requested_hops(has_bit_rate)]
    bold_rows = [hops - 1 for hops in solutions if hops]
    table = Table("hops", "Hop table", [*columns, Column("Remarks", remarks)], bold_rows, row_option="hops")
    return bound_tail_probabilities(table)


def _build_paper_columns(scenario: Scenario, rows: Sequence[RelayRow]) -> list[Column]:
    return [
        *_build_columns(scenario, rows, ["hops", "relays", "hop_range_m", "sigma_m"]),
        *_build_outage_and_rate_columns(scenario, rows),
        _build_column(scenario, rows, "latency_s"),
        *_build_optimum_columns(scenario, rows),
        _build_column(scenario, rows, "optimized_latency_s"),
    ]


def _build_bit_rate_columns(scenario: Scenario, rows: Sequence[RelayRow]) -> list[Column]:
    """Return the columns for a fixed bit rate, the decisive ones first, since the table may exceed the window."""
    fixed = ["latency_s", "margin_db"]
    optimized = ["optimized_latency_s", "optimized_margin_db"]
    if rows[0].mode:
        fixed.append("mode")
        optimized.append("optimized_mode")
    columns = [
        *_build_columns(scenario, rows, ["hops", "relays", "hop_range_m", *fixed, *optimized]),
        *_build_optimum_columns(scenario, rows),
        *_build_outage_and_rate_columns(scenario, rows),
    ]
    if scenario["pointing.law"] == "offset":
        columns.append(_build_column(scenario, rows, "sigma_m"))
    return columns


def _build_columns(scenario: Scenario, rows: Sequence[RelayRow], names: Sequence[str]) -> list[Column]:
    return [_build_column(scenario, rows, name) for name in names]


def _build_column(scenario: Scenario, rows: Sequence[RelayRow], name: str) -> Column:
    """Return the column of the result `name`. A blocked chain shows only its geometry."""
    field = RELAY_FIELDS[name]
    values = [getattr(row, name) if field.is_geometry or not row.blocked else None for row in rows]
    if field.shown_like:
        return Column(field.label, values, scenario.get_unit(field.shown_like))
    if field.is_in_db:
        return Column(field.label, values, field.quantity.si, decimals=1)
    return Column(field.label, values, field.quantity.si)


def _build_outage_and_rate_columns(scenario: Scenario, rows: Sequence[RelayRow]) -> list[Column]:
    hop = _build_column(scenario, rows, "outage")
    hop_outages = [apply_resolution_limit(scenario, "outage", outage) for outage in hop.values]
    chain = _build_column(scenario, rows, "end_to_end_outage")
    chain_outages = [
        apply_resolution_limit(scenario, "outage", outage, hops) for hops, outage in enumerate(chain.values, 1)
    ]
    max_rate_bps = max(max(row.average_rate_bps, row.optimized_rate_bps) for row in rows)
    return [
        replace(hop, values=hop_outages, digits=3),
        replace(chain, values=chain_outages, digits=3),
        replace(_build_column(scenario, rows, "average_rate_bps"), unit=u.DATA_RATE.select_unit(max_rate_bps)),
    ]


def _build_optimum_columns(scenario: Scenario, rows: Sequence[RelayRow]) -> list[Column]:
    """Return columns for the optimal frequency or divergence, and its optics unless the beam is set as an angle."""
    setting = _build_column(scenario, rows, TUNINGS.select(scenario).result)
    columns = [setting]
    if scenario["relay.optimize"] != "divergence":
        return columns
    changes = Transmitter(scenario).compute_divergence_changes(np.array(setting.values, float))
    for key, sizes_m in changes.items():
        if key in _OPTICS_LABELS:
            cells = [None if math.isnan(size_m) else size_m for size_m in sizes_m]
            columns.append(Column(_OPTICS_LABELS[key], cells, scenario.get_unit(key)))
    return columns


def _format_remarks(row: RelayRow, deadline_s: float, *, needs_margin: bool) -> str:
    if row.blocked:
        return "blocked by the Earth"
    compliance = _format_compliance(row, deadline_s, needs_margin=needs_margin)
    if row.optimized_at_edge:
        return f"{compliance}; best at a limit"
    return compliance


def _format_compliance(row: RelayRow, deadline_s: float, *, needs_margin: bool) -> str:
    is_late = row.latency_s > deadline_s
    has_margin = row.closes or not needs_margin
    best_has_margin = row.optimized_closes or not needs_margin
    if has_margin and not is_late:
        return "in time"
    if best_has_margin and row.optimized_latency_s <= deadline_s:
        return "in time if optimized" if is_late else "margin if optimized"
    if not (row.average_rate_bps or row.optimized_rate_bps):
        return "no data"
    if not (has_margin or best_has_margin):
        return "low margin"
    if not row.average_rate_bps:
        return "no data as set"
    if not has_margin:
        return "late; margin if optimized" if is_late else "low margin as set"
    return "late"
