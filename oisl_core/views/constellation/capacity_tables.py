"""The capacity study's records of links and demands, and their tables."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from oisl_core.scenario import units as u
from oisl_core.studies.network.capacity.results import Capacity
from oisl_core.views.components.page import Column, Table
from oisl_core.views.constellation.capacity_summary import PERCENT, format_instant

_KM = u.LENGTH.get_unit("km")


@dataclass(frozen=True)
class LinkLoad:
    """A planned link at the worst instant. `forward_bps` flows from `source` to `destination`."""

    source: str
    destination: str
    range_m: float
    rate_bps: float
    forward_bps: float
    return_bps: float
    utilization: float


@dataclass(frozen=True)
class LimitingLink:
    """A link that limits the capacity, at the capacity's instant. `kind` is "laser" or "ground"."""

    kind: str
    source: str
    destination: str
    range_m: float
    rate_bps: float


@dataclass(frozen=True)
class DemandFlow:
    """A demand at the worst instant. `has_path` is false if it has no path at some instant."""

    source: str
    destination: str
    offered_bps: float
    carried_bps: float | None
    has_path: bool


def list_link_loads(result: Capacity) -> list[LinkLoad]:
    """Return a record for each planned link, in the plan's order; none before the loads are known."""
    loads, snapshot = result.loads, result.worst.snapshot
    if not loads:
        return []
    format_label = result.constellation.format_label
    values = np.column_stack([snapshot.range_m, result.worst.rates_bps, loads.link_loads_bps, loads.link_utilization])
    return [
        LinkLoad(format_label(first), format_label(second), *row)
        for (first, second), row in zip(snapshot.pairs.tolist(), values.tolist(), strict=True)
    ]


def list_limiting_links(result: Capacity) -> list[LimitingLink]:
    """Return the laser links and then the ground legs that limit the capacity."""
    instant, format_label = result.capacity_instant, result.constellation.format_label
    snapshot = instant.snapshot
    links = []
    for row in result.bottleneck_links.tolist():
        first, second = map(format_label, snapshot.pairs[row].tolist())
        links.append(LimitingLink("laser", first, second, float(snapshot.range_m[row]), float(instant.rates_bps[row])))
    for station, satellite in instant.legs[result.bottleneck_legs].tolist():
        range_m = float(np.linalg.norm(instant.station_positions_m[station] - snapshot.states.positions[satellite]))
        names = result.stations.names[station], format_label(satellite)
        links.append(LimitingLink("ground", *names, range_m, result.model.ground_rate_bps))
    return links


def list_demand_flows(result: Capacity) -> list[DemandFlow]:
    """Return a record for each demand. Its `carried_bps` is None before the loads are known."""
    demands, names = result.demands, result.stations.names
    offered_bps = result.offered_bps * demands.weights / demands.weights.sum()
    unreachable = set(result.unreachable_demands.tolist())
    return [
        DemandFlow(
            names[source],
            names[destination],
            offered_bps=float(offered_bps[row]),
            carried_bps=float(result.loads.demand_carried_bps[row]) if result.loads else None,
            has_path=row not in unreachable,
        )
        for row, (source, destination) in enumerate(demands.pairs.tolist())
    ]


def _build_end_columns(label: str, records: Sequence[LinkLoad | LimitingLink | DemandFlow]) -> list[Column]:
    """Return the two columns of ends. The window shows no table title, so `label` names the rows."""
    return [
        Column(f"{label} from", [record.source for record in records]),
        Column("To", [record.destination for record in records]),
    ]


def _build_rate_columns(rates_bps: dict[str, list[float | None]]) -> list[Column]:
    """Return a column for each label of `rates_bps`, all in one unit."""
    unit = u.DATA_RATE.select_unit(max((rate or 0.0 for rates in rates_bps.values() for rate in rates), default=0.0))
    return [Column(label, rates, unit, digits=3) for label, rates in rates_bps.items()]


def build_limit_tables(result: Capacity) -> list[Table]:
    """Return the table of the demands with no path or, without any, of the limiting links; none if it is empty."""
    if result.unreachable_demands.size:
        flows = [flow for flow in list_demand_flows(result) if not flow.has_path]
        rate_columns = _build_rate_columns({"Offered": [flow.offered_bps for flow in flows]})
        return [Table("no_path", "Demands with no path", [*_build_end_columns("No path", flows), *rate_columns])]
    links = list_limiting_links(result)
    columns = [
        *_build_end_columns("Limiting link", links),
        Column("Range", [link.range_m for link in links], _KM, decimals=0),
        *_build_rate_columns({"Rate": [link.rate_bps for link in links]}),
    ]
    title = f"Limiting links at {format_instant(result, result.capacity_instant)}"
    return [Table("limiting_links", title, columns)] if links else []


def build_load_table(result: Capacity) -> Table:
    """Return the table of every planned link, in descending order of load."""
    links = sorted(list_link_loads(result), key=lambda link: -link.utilization)
    rates_bps: dict[str, list[float | None]] = {
        "Rate": [link.rate_bps for link in links],
        "Forward": [link.forward_bps for link in links],
        "Return": [link.return_bps for link in links],
    }
    load_column = Column("Load", [link.utilization for link in links], PERCENT, decimals=0)
    columns = [*_build_end_columns("Link", links), load_column, *_build_rate_columns(rates_bps)]
    return Table("link_loads", f"Link loads at {format_instant(result, result.worst)}", columns)


def build_demand_table(result: Capacity) -> Table:
    """Return the table of each demand's offered and carried traffic."""
    flows = list_demand_flows(result)
    rate_columns = _build_rate_columns(
        {"Offered": [flow.offered_bps for flow in flows], "Carried": [flow.carried_bps for flow in flows]}
    )
    title = f"Demands at {format_instant(result, result.worst)}"
    return Table("demands", title, [*_build_end_columns("Demand", flows), *rate_columns])
