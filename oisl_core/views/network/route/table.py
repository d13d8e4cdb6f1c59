"""The routes of one instant as a table, hop by hop."""

import math
from dataclasses import dataclass

from oisl_core.physics.constants import LIGHT_SPEED_M_S
from oisl_core.scenario import units as u
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.resolution import apply_resolution_limit
from oisl_core.studies.network.constellation import Constellation
from oisl_core.studies.network.results import LEG_FIELDS, Leg, get_field_values
from oisl_core.studies.network.route.study import Route, Routes
from oisl_core.text_formatting import format_count
from oisl_core.views.components.page import Column, Table
from oisl_core.views.components.tail_probabilities import bound_tail_probabilities

# A latency below this fraction of the deadline's unit is shown in a smaller unit.
_MIN_UNIT_FRACTION = 0.2


@dataclass(frozen=True, kw_only=True)
class _Row:
    """A whole route, or one of its legs. The results have the names of LEG_FIELDS, and None is an empty cell."""

    name: str
    time_s: float
    transfer_s: float | None = None
    is_total: bool = False
    range_m: float
    sigma_m: float | None = None
    margin_db: float | None = None
    outage: float | None = None
    average_rate_bps: float | None = None
    mode: str | None = None


def choose_latency_unit(scenario: Scenario, typical_s: float) -> u.Unit:
    """Return the unit for latencies near `typical_s`: the deadline's unit, unless that is too large."""
    unit = scenario.get_unit("relay.deadline")
    if 0 < typical_s < _MIN_UNIT_FRACTION * unit.scale:
        return u.TIME.select_unit(typical_s)
    return unit


def compute_transfer_s(scenario: Scenario, leg: Leg) -> float:
    """Return the transfer time of `leg` in seconds, or infinity if its rate is zero."""
    if not leg.average_rate_bps:
        return math.inf
    return scenario["relay.data_size"] / leg.average_rate_bps


def build_route_table(scenario: Scenario, routes: Routes) -> Table:
    """Return a table of each route's total in bold, followed by its legs, and then the paper's ideal chain."""
    rows: list[_Row] = []
    for name, route in routes.distinct_routes.items():
        rows.append(_build_total_row(scenario, name, route))
        rows += _build_leg_rows(scenario, routes.constellation, route)
    ideal = routes.ideal
    if ideal:
        name = f"Ideal chain: {format_count(ideal.hops, 'hop')}"
        length_m = ideal.hops * ideal.hop_range_m
        rows.append(_Row(name=name, time_s=ideal.latency_s, is_total=True, range_m=length_m, sigma_m=ideal.sigma_m))
    total_indices = [index for index, row in enumerate(rows) if row.is_total]
    table = Table("hops", "The routes, hop by hop", _build_columns(scenario, rows), bold_rows=total_indices)
    return bound_tail_probabilities(table)


def _build_columns(scenario: Scenario, rows: list[_Row]) -> list[Column]:
    def build_column(name: str, unit: u.Unit = u.NUMBER.si, digits: int = 4, decimals: int | None = None) -> Column:
        values = [getattr(row, name) for row in rows]
        return Column(LEG_FIELDS[name].label, values, unit, digits=digits, decimals=decimals)

    max_rate_bps = max((row.average_rate_bps or 0.0 for row in rows), default=0.0)
    typical_s = rows[0].time_s if rows else 1.0
    transfers_s = [row.transfer_s for row in rows]
    typical_transfer_s = next(filter(None, transfers_s), 1.0)
    columns = [Column("Route", [row.name for row in rows]), build_column("range_m", u.LENGTH.get_unit("km"))]
    # Only the paper's jitter model grows faster than the hop length, so only it needs a column.
    if scenario["pointing.law"] == "offset":
        max_sigma_m = max((row.sigma_m or 0.0 for row in rows), default=0.0)
        columns.append(build_column("sigma_m", u.LENGTH.select_unit(max_sigma_m), digits=3))
    columns.append(build_column("margin_db", u.DECIBELS.si, decimals=1))
    if any(row.mode for row in rows):
        columns.append(build_column("mode"))
    return [
        *columns,
        build_column("outage", digits=3),
        build_column("average_rate_bps", u.DATA_RATE.select_unit(max_rate_bps)),
        Column("Transmit time", transfers_s, choose_latency_unit(scenario, typical_transfer_s)),
        Column("Propagation", [row.range_m / LIGHT_SPEED_M_S for row in rows], u.TIME.get_unit("ms")),
        Column("Transfer time", [row.time_s for row in rows], choose_latency_unit(scenario, typical_s)),
    ]


def _build_total_row(scenario: Scenario, name: str, route: Route) -> _Row:
    """Return the row of a whole route, with the margin and the mode of its weakest hop."""
    title = f"{name}: {format_count(route.hops, 'hop')}"
    if not route.legs:
        return _Row(name=title, time_s=route.latency_s, is_total=True, range_m=route.length_m)
    weakest = min(route.legs, key=lambda leg: leg.margin_db)
    return _Row(
        name=title,
        time_s=route.latency_s,
        transfer_s=route.transfer_s,
        is_total=True,
        range_m=route.length_m,
        margin_db=weakest.margin_db,
        mode=weakest.mode,
        outage=apply_resolution_limit(scenario, "outage", route.end_to_end_outage, route.hops),
    )


def _build_leg_rows(scenario: Scenario, constellation: Constellation, route: Route) -> list[_Row]:
    delay_s_per_m = 1 / LIGHT_SPEED_M_S if scenario["relay.propagation"] else 0.0

    def build_ground_row(name: str, range_m: float) -> _Row:
        return _Row(name=name, time_s=range_m * delay_s_per_m, range_m=range_m)

    rows = []
    if route.ground.uplink_m is not None:
        rows.append(build_ground_row(f"up to {constellation.format_label(route.satellites[0])}", route.ground.uplink_m))
    for satellite, leg in zip(route.satellites[1:], route.legs, strict=True):
        results = get_field_values(leg, LEG_FIELDS)
        results["outage"] = apply_resolution_limit(scenario, "outage", leg.outage)
        hop_transfer_s = compute_transfer_s(scenario, leg)
        time_s = hop_transfer_s + leg.range_m * delay_s_per_m
        rows.append(
            _Row(
                name=f"to {constellation.format_label(satellite)}", time_s=time_s, transfer_s=hop_transfer_s, **results
            )
        )
    if route.ground.downlink_m is not None:
        rows.append(build_ground_row("down to the ground", route.ground.downlink_m))
    return rows
