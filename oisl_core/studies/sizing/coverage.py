"""Ground coverage as an upper bound on the traffic, which needs no link budget and no solver."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from oisl_core.orbits.propagation import compute_greenwich_angle
from oisl_core.orbits.times import DAY_S
from oisl_core.physics.numerics.arrays import Array, Mask
from oisl_core.scenario.parameters import get_number_parameter
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.network.capacity.instants import TrafficModel, build_traffic_model
from oisl_core.studies.review import subjects
from oisl_core.studies.review.requirement import AT_LEAST, Requirement

_BATCH_SIZE = 16


@dataclass(frozen=True)
class CoverageMiss:
    """At `offset_s` after the start, `requirement` is missed because stations see no satellite. `station` is one."""

    requirement: Requirement
    offset_s: float
    station: str


def find_coverage_miss(
    design: Scenario, requirements: Sequence[Requirement], check_cancelled: Callable[[], None]
) -> CoverageMiss | None:
    """Return a miss of one of `requirements` at an instant of the capacity study, or None if coverage proves none."""
    minima = [row for row in requirements if row.field in subjects.TRAFFIC_SUBJECTS and row.relation == AT_LEAST]
    if not minima:
        return None
    model = build_traffic_model(design)
    pairs, fractions = model.demands.pairs, model.commodities.demand_fractions
    for offset_s, is_covered in _generate_coverage(model, check_cancelled):
        is_blocked = ~is_covered[pairs].all(axis=1) & (fractions > 0)
        if not is_blocked.any():
            continue
        max_carried_bps = model.offered_bps * fractions[~is_blocked].sum()
        for requirement in minima:
            if not requirement.is_met_by(0.0 if requirement.field is subjects.CAPACITY else max_carried_bps):
                station_index = next(index for index in pairs[is_blocked][0] if not is_covered[index])
                return CoverageMiss(requirement, offset_s, model.stations.names[station_index])
    return None


def _generate_coverage(model: TrafficModel, check_cancelled: Callable[[], None]) -> Iterator[tuple[float, Mask]]:
    """Yield the offset of each instant with an uncovered station, in no fixed order, and which are covered."""
    constellation, stations = model.constellation, model.stations.positions
    batch_count = math.ceil(model.offsets_s.size / _BATCH_SIZE)
    for batch_index in range(batch_count):
        check_cancelled()
        # Adjacent instants are correlated, so a strided batch finds a gap sooner.
        offsets_s: Array = model.offsets_s[batch_index::batch_count]
        positions = constellation.compute_states(offsets_s).positions
        greenwich_rad = np.array([*map(compute_greenwich_angle, constellation.compute_day_number(offsets_s).tolist())])
        is_covered = constellation.elevation_mask.compute_coverage(stations, greenwich_rad, positions)
        for index in np.flatnonzero(~is_covered.all(axis=1)):
            yield float(offsets_s[index]), is_covered[index]


def find_coverage_gap(
    design: Scenario, requirements: Sequence[Requirement], check_cancelled: Callable[[], None]
) -> CoverageMiss | None:
    """Return a miss of one of `requirements` that the instants of `design` may skip: in its duration, or else a day.

    Each span is sampled at the most instants that `network.samples` allows.
    """
    max_instant_count = int(get_number_parameter("network.samples").bounds[1])
    for duration_s in sorted({design["orbit.duration"], max(design["orbit.duration"], DAY_S)}):
        dense_design = design.replace({"network.samples": max_instant_count, "orbit.duration": duration_s})
        if miss := find_coverage_miss(dense_design, requirements, check_cancelled):
            return miss
    return None
