"""The screening of Walker grids by a few of their links.

All links of one kind go through the same geometry, shifted in time, so one link over one orbit nearly has the extremes
of all. Each sample is a real instant of a real link: a violation there is one that the full check also finds, while a
grid that passes must still be checked.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from oisl_core.orbits.catalogue import MOTION
from oisl_core.orbits.link_geometry import LinkGeometry
from oisl_core.orbits.propagation import compute_sun_direction, propagate
from oisl_core.orbits.visibility import Cause, LatitudeLimit, VisibilityConstraints
from oisl_core.physics.constants import LIGHT_SPEED_M_S
from oisl_core.physics.numerics.arrays import Array, Indices, Mask
from oisl_core.scenario.partner import remove_partner
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.tracking import uses_point_ahead
from oisl_core.studies.network.constellation import Constellation, build_catalogue, build_link_plan
from oisl_core.studies.network.hops import HopGeometry, evaluate_hops
from oisl_core.studies.progress import Progress
from oisl_core.studies.review.requirement import AT_LEAST, AT_MOST, Requirement
from oisl_core.studies.sizing.candidates import Candidate, Violation

# A grid that loses a link to one of these is no candidate.
LOSS_CAUSES = (Cause.EARTH, Cause.RANGE, Cause.MIN_LOOK, Cause.MAX_LOOK, Cause.SLEW)
# The samples of each kind of link. A duration of less than an orbit divides them among several links.
_SAMPLE_COUNT = 96
_MAX_LINK_COUNT = 16
# A sample counts as a violation only beyond these tolerances, which far exceed the envelope's interpolation error.
_LENGTH_TOLERANCE_M = 100.0
_ANGLE_TOLERANCE_RAD = 1e-4
_RELATIVE_TOLERANCE = 1e-3
_TOLERANCE_DB = 0.01

# The envelope requirements that every hop must meet, and the link result that each bounds.
_HOP_RESULTS = {
    ("envelope.min_margin", AT_LEAST): "margin_db",
    ("envelope.min_tracking_margin", AT_LEAST): "tracking_margin_db",
    ("envelope.min_rate", AT_LEAST): "average_rate_bps",
    ("envelope.slowest_rate", AT_LEAST): "average_rate_bps",
    ("envelope.min_received_power", AT_LEAST): "peak_received_power_dbm",
    ("envelope.max_received_power", AT_MOST): "peak_received_power_dbm",
}
type _GeometryResult = Callable[[LinkGeometry, Scenario], Array]


def _compute_elevations_rad(geometry: LinkGeometry, design: Scenario) -> Array:
    return np.stack([geometry.compute_elevation_rad(end) for end in (0, 1)])


def _compute_doppler_hz(geometry: LinkGeometry, design: Scenario) -> Array:
    return np.abs(geometry.motion.range_rate_m_s) * design["tx.frequency"] / LIGHT_SPEED_M_S


# The envelope requirements that the geometry must meet at every instant at which a link is up.
_GEOMETRY_RESULTS: dict[tuple[str, str], _GeometryResult] = {
    (f"envelope.{name}", relation): compute
    for names, relation, compute in (
        (("min_range",), AT_LEAST, lambda geometry, _: geometry.range_m),
        (("max_range", "needed_range"), AT_MOST, lambda geometry, _: geometry.range_m),
        (("max_range_rate",), AT_MOST, lambda geometry, _: np.abs(geometry.motion.range_rate_m_s)),
        (("max_doppler",), AT_MOST, _compute_doppler_hz),
        (("max_point_ahead",), AT_MOST, lambda geometry, _: geometry.motion.point_ahead_rad),
        (("max_slew", "needed_slew"), AT_MOST, lambda geometry, _: np.stack(geometry.slews_rad_s)),
        (("min_elevation", "needed_min_elevation"), AT_LEAST, _compute_elevations_rad),
        (("max_elevation", "needed_max_elevation"), AT_MOST, _compute_elevations_rad),
    )
    for name in names
}


@dataclass(frozen=True, eq=False)
class _LinkSamples:
    """Samples of the links of several candidates. `causes` and `is_up` are shaped (candidates, samples)."""

    geometry: LinkGeometry
    causes: Indices
    is_up: Mask


def screen_grids(
    design: Scenario,
    constellation: Constellation,
    candidates: Sequence[Candidate],
    requirements: Sequence[Requirement],
    progress: Progress,
) -> list[Violation | None]:
    """Return for each of `candidates` a lost link's Cause or a missed requirement, or None if the samples show none.

    `constellation` is that of any candidate: they share the time, the orbital period and the visibility constraints.
    """
    samples = _sample_links(design, constellation, candidates, progress)
    losses = np.where(np.isin(samples.causes, LOSS_CAUSES), samples.causes, len(Cause)).min(axis=1)
    violations: list[Violation | None] = [Cause(loss) if loss < len(Cause) else None for loss in losses.tolist()]
    for requirement in requirements:
        rows = np.flatnonzero([violation is None for violation in violations] & samples.is_up.any(axis=1))
        if not rows.size:
            break
        for row in rows[_find_misses(remove_partner(design), samples, rows, requirement, progress)]:
            violations[row] = requirement
    return violations


def _sample_links(
    design: Scenario, constellation: Constellation, candidates: Sequence[Candidate], progress: Progress
) -> _LinkSamples:
    period_s = 2 * math.pi * 60 / constellation.catalogue.elements[0, MOTION]
    span_s = min(design["orbit.duration"], period_s)
    link_count = math.ceil(period_s / max(span_s, period_s / _MAX_LINK_COUNT))
    seconds = np.linspace(0.0, span_s, _SAMPLE_COUNT // link_count)
    elements = []
    for index, candidate in enumerate(candidates):
        progress(index / len(candidates))
        scenario = design.replace_unchecked(candidate.changes)
        catalogue = build_catalogue(scenario)
        plan = build_link_plan(scenario, replace(constellation, catalogue=catalogue))
        pairs = [_select_links(plan[kind], candidate, link_count) for kind in ("in-plane", "cross-plane")]
        elements.append(catalogue.elements[np.concatenate(pairs).T])
    end_elements = np.concatenate(elements, axis=1)
    positions, velocities = propagate(np.concatenate(end_elements), constellation.time, seconds)
    end_states = np.concatenate([positions, velocities], axis=-1).reshape(2, -1, 6)
    links, time_indices = np.divmod(np.arange(end_states.shape[1]), seconds.size)
    geometry = LinkGeometry(links, seconds[time_indices], end_states, constellation.compute_day_number(0.0))
    sun = compute_sun_direction(constellation.compute_day_number(seconds))[time_indices]
    causes = _relax_constraints(constellation.visibility).compute_link_causes(geometry.states, 0, 1, sun)
    is_cross_plane = links // link_count % 2 == 1
    is_off = is_cross_plane & _exceeds_latitude(constellation.visibility.latitude_limit, geometry)
    causes = np.where(is_off & (causes != Cause.EARTH), Cause.LATITUDE, causes).reshape(len(candidates), -1)
    return _LinkSamples(geometry, causes, causes == Cause.NONE)


def _select_links(pairs: Indices, candidate: Candidate, link_count: int) -> Indices:
    """Return `link_count` of `pairs`, spread round the first plane."""
    first_plane_pairs: Indices = pairs[pairs[:, 0] < candidate.per_plane]
    return first_plane_pairs[np.arange(link_count) * len(first_plane_pairs) // link_count]


def _relax_constraints(visibility: VisibilityConstraints) -> VisibilityConstraints:
    """Return constraints under which a lost link is certainly lost, and a link that is up is clear of the Sun."""
    return VisibilityConstraints(
        clear_radius_m=visibility.clear_radius_m - _LENGTH_TOLERANCE_M,
        max_range_m=visibility.max_range_m + _LENGTH_TOLERANCE_M,
        sun_exclusion_rad=visibility.sun_exclusion_rad and visibility.sun_exclusion_rad + _ANGLE_TOLERANCE_RAD,
        min_elevation_rad=visibility.min_elevation_rad - _ANGLE_TOLERANCE_RAD,
        max_elevation_rad=visibility.max_elevation_rad + _ANGLE_TOLERANCE_RAD,
        max_slew_rad_s=visibility.max_slew_rad_s * (1 + _RELATIVE_TOLERANCE),
    )


def _exceeds_latitude(limit: LatitudeLimit | None, geometry: LinkGeometry) -> Mask:
    """Return where either end is above `limit`, or within the tolerance of it."""
    if limit is None:
        return np.zeros(geometry.seconds.size, bool)
    lowered_limit = replace(limit, max_latitude_rad=max(limit.max_latitude_rad - _ANGLE_TOLERANCE_RAD, 0.0))
    return np.asarray(lowered_limit.compute_slack(geometry.states.positions).min(axis=0) < 0)


def _find_misses(
    design: Scenario, samples: _LinkSamples, rows: Indices, requirement: Requirement, progress: Progress
) -> Mask:
    """Return whether a sample misses `requirement`, for each candidate in `rows`. Each has a sample that is up."""
    subject = requirement.field.name, requirement.relation
    if subject in _GEOMETRY_RESULTS:
        values = _GEOMETRY_RESULTS[subject](samples.geometry, design).reshape(-1, *samples.is_up.shape)
        is_missed = _exceeds_tolerance(requirement, values) & samples.is_up
        return np.asarray(is_missed.any(axis=(0, 2))[rows])
    name = requirement.field.name if requirement.is_on_planned_links else _HOP_RESULTS.get(subject)
    # With a point-ahead error, the full check evaluates the tolerances at other hops than these.
    if name is None or (requirement.field.requires_tolerances and uses_point_ahead(design)):
        return np.zeros(rows.size, bool)
    hops = _select_extreme_hops(samples, rows)
    scenario = design.replace_unchecked(requirement.overrides)
    results = evaluate_hops(scenario, hops, [name], lambda _: progress(1.0), rules=()).results
    if name not in results:
        return np.ones(rows.size, bool)
    return np.asarray(_exceeds_tolerance(requirement, results[name]).reshape(-1, rows.size).any(axis=0))


def _select_extreme_hops(samples: _LinkSamples, rows: Indices) -> HopGeometry:
    """Return the longest hop that is up of each candidate in `rows`, then the shortest, and then the fastest."""
    hops = HopGeometry.from_link_geometry(samples.geometry)
    objectives = np.reshape([hops.range_m, -hops.range_m, hops.transverse_speed_m_s], (-1, *samples.is_up.shape))
    columns = np.where(samples.is_up, objectives, -np.inf).argmax(axis=2)[:, rows]
    return hops[np.ravel(rows * samples.is_up.shape[1] + columns)]


def _exceeds_tolerance(requirement: Requirement, values: Array) -> Mask:
    """Return where `values` miss the requirement's bound by more than the tolerance."""
    tolerance = _TOLERANCE_DB if requirement.field.is_in_db else _RELATIVE_TOLERANCE * abs(requirement.bound)
    excess = requirement.bound - values if requirement.relation == AT_LEAST else values - requirement.bound
    return excess > tolerance
