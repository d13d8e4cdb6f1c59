"""The satellites that a scenario describes, their planned links and its two ends, at its time."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from oisl_core.diagnostic import Diagnostic
from oisl_core.diagnostics.files import ImportNotice
from oisl_core.diagnostics.network import EphemerisEnds, StaleElements
from oisl_core.errors import InputError
from oisl_core.messages import Key
from oisl_core.orbits.catalogue import EPOCH, Catalogue, NoSuchSatelliteError, build_typed_orbits, build_walker
from oisl_core.orbits.cities import find_city, format_city_suggestion
from oisl_core.orbits.ground_stations import ElevationMask, GroundStation, parse_ground_station
from oisl_core.orbits.propagation import compute_greenwich_angle, compute_satellite_states
from oisl_core.orbits.times import DAY_S, format_display_time, from_days, parse_time, to_days
from oisl_core.orbits.topology import LinkPlan, build_grid_plan, build_listed_plan, remove_satellites
from oisl_core.orbits.visibility import Cause, States, VisibilityConstraints
from oisl_core.physics.constants import EARTH_RADIUS_M
from oisl_core.physics.numerics.arrays import Array
from oisl_core.scenario.choice_map import ChoiceMap
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.network.failures import resolve_failed_satellites
from oisl_core.studies.network.link_limits import build_visibility

MAX_ELEMENT_AGE_DAYS = 7.0
# The `seconds` argument that selects only the constellation's own time.
ZERO_OFFSET_S = np.zeros(1)
# An ephemeris that stops no more than this before the end of a span still covers it.
_TIME_ROUNDING_S = 1e-3
_END_KEYS = ("orbit.from", "orbit.to")
# A satellite's index in the catalogue, or a ground station.
LinkEnd = int | GroundStation


class GroundStationError(InputError):
    """A ground station was given where a satellite is required."""


@dataclass(frozen=True)
class Constellation:
    """The satellites, each with one element set or ephemeris, and the two ends of a pair or route, at `time` (UTC).

    `visibility` limits links between satellites, and `elevation_mask` links to the ground. `is_from_file` is true for
    satellites from files, whose elements age.
    """

    catalogue: Catalogue
    ends: tuple[LinkEnd, LinkEnd]
    time: datetime
    visibility: VisibilityConstraints
    elevation_mask: ElevationMask
    is_from_file: bool

    @property
    def satellite_ends(self) -> list[int]:
        """The ends that are satellites."""
        return [end for end in self.ends if not isinstance(end, GroundStation)]

    @property
    def failed(self) -> tuple[int, ...]:
        """The indices of the failed satellites, in ascending order."""
        return self.elevation_mask.failed

    def format_label(self, end: LinkEnd) -> str:
        """Return the name of a satellite or a ground station, in a form that can be typed."""
        return end.label if isinstance(end, GroundStation) else self.catalogue.format_label(end)

    def compute_states(self, seconds: Array, indices: Any = None) -> States:
        """Return the states of the satellites at `indices`, or of all, at `seconds` after `time`."""
        if indices is None:
            indices = np.arange(len(self.catalogue))
        return compute_satellite_states(self.catalogue, indices, self.time, seconds)

    def compute_day_number(self, seconds: Any) -> Any:
        """Return the day number at these seconds after `time`."""
        return to_days(self.time) + seconds / DAY_S

    def mark_ephemeris_gaps(self, causes: Any, first: Any, second: Any, states: States, indices: Any) -> Any:
        """Return the causes of lost links, with NO_EPHEMERIS wherever an end's ephemeris does not cover the time.

        `states` are those of the satellites at `indices`. `first` and `second` are the links' rows in them.
        """
        if not self.catalogue.ephemerides:
            return causes
        has_no_state = np.isnan(states.positions[..., 0])
        has_ephemeris = np.asarray(indices) >= len(self.catalogue.elements)
        time_axes = tuple(range(1, has_no_state.ndim))
        is_uncovered = has_no_state & np.expand_dims(has_ephemeris, time_axes)
        return np.where(is_uncovered[first] | is_uncovered[second], Cause.NO_EPHEMERIS, causes)

    @property
    def import_notices(self) -> list[Diagnostic]:
        """The warnings from reading the satellites' files."""
        return [ImportNotice(text=note) for note in self.catalogue.notes]

    def diagnose_staleness(self, satellites: Sequence[int], span_s: float = 0.0) -> list[Diagnostic]:
        """Return diagnostics if the elements of `satellites` are stale, or an ephemeris ends, within `span_s`."""
        return [*self._diagnose_ephemeris_end(satellites, span_s), *self._diagnose_element_age(satellites, span_s)]

    def _diagnose_ephemeris_end(self, satellites: Sequence[int], span_s: float) -> list[Diagnostic]:
        stops = []
        for satellite in satellites:
            ephemeris = self.catalogue.get_ephemeris(satellite)
            if ephemeris:
                _, stop = ephemeris.span
                stops.append((stop, satellite))
        if not stops:
            return []
        stop, satellite = min(stops)
        if stop >= self.time + timedelta(seconds=span_s - _TIME_ROUNDING_S):
            return []
        return [EphemerisEnds(satellite=self.format_label(satellite), stop=stop)]

    def _diagnose_element_age(self, satellites: Sequence[int], span_s: float) -> list[Diagnostic]:
        elements = self.catalogue.elements
        with_elements = [satellite for satellite in satellites if satellite < len(elements)]
        days_from_start = elements[with_elements, EPOCH] - to_days(self.time)
        days_from_end = days_from_start - span_s / DAY_S
        age_days = np.abs([days_from_start, days_from_end]).max(initial=0.0)
        if self.is_from_file and age_days > MAX_ELEMENT_AGE_DAYS:
            return [StaleElements(age_s=float(age_days) * DAY_S)]
        return []


def _build_walker(scenario: Scenario, *, is_star: bool) -> Catalogue:
    return build_walker(
        EARTH_RADIUS_M + scenario["orbit.altitude"],
        scenario["orbit.inclination"],
        planes=scenario["orbit.planes"],
        per_plane=scenario["orbit.per_plane"],
        phasing=scenario["orbit.phasing"],
        is_star=is_star,
    )


def _build_typed_orbits(scenario: Scenario) -> Catalogue:
    rows = scenario["orbit.satellites"]
    if not rows:
        raise InputError(
            t"There are no satellites yet. Give two or more under {Key('orbit.satellites', 'Typed orbits')}."
        )
    cells = rows.columns
    # An empty cell is NaN. It stands for an angle of 0, or for the apogee of a circular orbit.
    angles_rad = np.nan_to_num([cells[name] for name in ("inclination", "node", "argument", "anomaly")])
    perigee_m = EARTH_RADIUS_M + cells["perigee"]
    apogee_m = EARTH_RADIUS_M + np.fmax(cells["perigee"], cells["apogee"])
    return build_typed_orbits(cells["name"], perigee_m, apogee_m, angles_rad)


def _require_catalogue(catalogue: Catalogue | None) -> Catalogue:
    # Scenario validation rejects a source whose files are not loaded.
    assert catalogue is not None
    return catalogue


CATALOGUE_BUILDERS = ChoiceMap[Callable[[Scenario], Catalogue]](
    "orbit.source",
    {
        "delta": lambda scenario: _build_walker(scenario, is_star=False),
        "star": lambda scenario: _build_walker(scenario, is_star=True),
        "catalogue": lambda scenario: _require_catalogue(scenario["orbit.catalogue"]),
        "typed": _build_typed_orbits,
        "ephemeris": lambda scenario: _require_catalogue(scenario["orbit.ephemerides"]),
    },
)


def _build_grid_plan(scenario: Scenario, catalogue: Catalogue) -> LinkPlan:
    if not scenario.is_applicable("orbit.planes"):
        grid = Key("orbit.topology", "A grid")
        raise InputError(t"{grid} needs a Walker's planes. For other satellites, give a list of links.")
    plan = build_grid_plan(
        planes=scenario["orbit.planes"],
        per_plane=scenario["orbit.per_plane"],
        phasing=scenario["orbit.phasing"],
        shift=scenario["orbit.grid_shift"],
        is_star=scenario["orbit.source"] == "star",
    )
    if not plan:
        raise InputError("A grid needs two satellites or more.")
    return plan


def _build_listed_plan(scenario: Scenario, catalogue: Catalogue) -> LinkPlan:
    rows = scenario["orbit.links"]
    if not rows:
        raise InputError(t"There are no links yet. Give them under {Key('orbit.links', 'Planned links')}.")
    return build_listed_plan(catalogue, rows.columns["from"], rows.columns["to"])


PLAN_BUILDERS = ChoiceMap[Callable[[Scenario, Catalogue], LinkPlan]](
    "orbit.topology", {"any": lambda scenario, catalogue: {}, "grid": _build_grid_plan, "list": _build_listed_plan}
)


def build_link_plan(scenario: Scenario, constellation: Constellation) -> LinkPlan:
    """Return the planned links between satellites that have not failed, or {} if any visible pair may link."""
    plan = PLAN_BUILDERS.select(scenario)(scenario, constellation.catalogue)
    return remove_satellites(plan, constellation.failed)


def build_catalogue(scenario: Scenario) -> Catalogue:
    """Return every element set of the selected source. A satellite may appear in it at several epochs."""
    return CATALOGUE_BUILDERS.select(scenario)(scenario)


def resolve_start_time(scenario: Scenario, catalogue: Catalogue) -> datetime:
    """Return orbit.start or, if unset, the first time that all ephemerides cover, or the median epoch."""
    if scenario["orbit.start"]:
        return parse_time(scenario["orbit.start"])
    if catalogue.ephemerides:
        start, stop = catalogue.common_span
        if start > stop:
            raise InputError(
                f"The ephemerides share no time: one ends at {format_display_time(stop)}, "
                f"and another starts at {format_display_time(start)} UTC."
            )
        return start
    median = from_days(float(np.median(catalogue.elements[:, EPOCH])))
    # To the nearest minute.
    return (median + timedelta(seconds=30)).replace(second=0, microsecond=0)


def build_time_steps(scenario: Scenario, max_count: int) -> Array:
    """Return the time steps in seconds from the start. Raise InputError for more than `max_count`."""
    # Rounding must not lose the last step of a duration that is a whole number of steps.
    count = math.floor(scenario["orbit.duration"] / scenario["orbit.step"] + 1e-9) + 1
    if count > max_count:
        raise InputError(
            t"{Key('orbit.duration')} and {Key('orbit.step')} make {count} samples. Allowed: at most {max_count}.",
            "limit_exceeded",
        )
    return np.arange(count, dtype=np.float64) * scenario["orbit.step"]


def find_end(catalogue: Catalogue, text: str) -> LinkEnd:
    """Return the satellite that `text` names or, failing that, the ground station or the city."""
    try:
        return catalogue.find_satellite(text)
    except InputError as error:
        station = parse_ground_station(text)
        if station:
            return station
        if city := find_city(text):
            return city.build_station()
        if isinstance(error, NoSuchSatelliteError) and not text.isdigit():
            hint = f"A ground station is written like 51.5N 0.12W, or is a known city.{format_city_suggestion(text)}"
            raise InputError(t"{error} {hint}", error.diagnostic.code) from None
        raise


def build_constellation(scenario: Scenario, after_s: float = 0.0) -> Constellation:
    """Return the constellation `after_s` seconds after the start. Raise InputError for an unknown end."""
    scenario.require_scalar("A constellation")
    catalogue = build_catalogue(scenario)
    start = resolve_start_time(scenario, catalogue)
    time = start + timedelta(seconds=after_s)
    catalogue = catalogue.select_nearest_epochs(to_days(time))
    first = _resolve_end(catalogue, scenario["orbit.from"])
    second = _resolve_end(catalogue, scenario["orbit.to"])
    if len(catalogue) < 2 and not any(isinstance(end, GroundStation) for end in (first, second)):
        message = f"A link needs two satellites, and {catalogue.name} has only {catalogue.format_label(0)}."
        raise InputError(" ".join([message, *catalogue.notes]))
    failed = sorted(set(resolve_failed_satellites(scenario, catalogue)))
    if first is None:
        first = _find_first_valid_satellite(catalogue, start, failed, excluded=second)
    if second is None:
        second = _find_satellite_at_distance(catalogue, start, failed, first, scenario["relay.distance"])
    constellation = Constellation(
        catalogue=catalogue,
        ends=(first, second),
        time=time,
        visibility=build_visibility(scenario, catalogue, start, failed),
        elevation_mask=ElevationMask(
            scenario["orbit.min_elevation"] or 0.0, scenario["orbit.max_ground_range"] or np.inf, tuple(failed)
        ),
        is_from_file=scenario["orbit.source"] in ("catalogue", "ephemeris"),
    )
    if first == second:
        raise InputError(
            f"Both ends are {constellation.format_label(first)}. Choose another for one of them.", "identical_ends"
        )
    return constellation


def _resolve_end(catalogue: Catalogue, text: str) -> LinkEnd | None:
    """Return the end that the user named, or None if the choice is left to the program."""
    return find_end(catalogue, text) if text else None


def clear_unknown_ends(scenario: Scenario) -> Scenario:
    """Return the scenario after a change of satellites, without any end or grid that the new satellites lack."""
    if scenario["orbit.topology"] == "grid" and not scenario.is_applicable("orbit.planes"):
        scenario = scenario.replace({"orbit.topology": "any"})
    ends = {}
    for key in _END_KEYS:
        try:
            find_end(build_catalogue(scenario).select_nearest_epochs(0.0), scenario[key])
        except InputError:
            ends[key] = ""
        else:
            ends[key] = scenario[key]
    return scenario.replace(ends)


def _compute_positions(catalogue: Catalogue, time: datetime) -> Array:
    """Return every satellite's position in metres, shaped (satellites, 3); NaN without a valid state at `time`."""
    return compute_satellite_states(catalogue, np.arange(len(catalogue)), time, ZERO_OFFSET_S).positions[:, 0]


def _find_first_valid_satellite(
    catalogue: Catalogue, time: datetime, failed: list[int], excluded: LinkEnd | None
) -> int:
    """Return the first satellite other than `excluded`: if possible, one not in `failed` with a position at `time`."""
    is_valid = ~np.isnan(_compute_positions(catalogue, time)[:, 0])
    is_valid[failed] = False
    others = [index for index in range(len(catalogue)) if index != excluded]
    return next((index for index in others if is_valid[index]), min(others, default=0))


def _find_satellite_at_distance(
    catalogue: Catalogue, time: datetime, failed: list[int], origin: LinkEnd, distance_m: float
) -> int:
    """Return the satellite whose distance from `origin` is nearest to `distance_m`."""
    positions = _compute_positions(catalogue, time)
    origin_position = (
        origin.compute_position_and_zenith(compute_greenwich_angle(to_days(time)))[0]
        if isinstance(origin, GroundStation)
        else positions[origin]
    )
    errors_m = np.abs(np.linalg.norm(positions - origin_position, axis=1) - distance_m)
    errors_m[failed] = np.nan
    # A satellite that has failed or has no position ranks after all the others, but before the origin itself.
    errors_m = np.nan_to_num(errors_m, nan=np.finfo(float).max)
    if not isinstance(origin, GroundStation):
        errors_m[origin] = np.inf
    return int(errors_m.argmin())


def validate_end_positions(constellation: Constellation) -> None:
    """Raise InputError if either end has no position at the constellation's time."""
    for end in constellation.satellite_ends:
        if np.isnan(constellation.compute_states(ZERO_OFFSET_S, [end]).positions).any():
            raise InputError(_format_missing_position(constellation, end), "no_position")


def _format_missing_position(constellation: Constellation, satellite: int) -> str:
    ephemeris = constellation.catalogue.get_ephemeris(satellite)
    if not ephemeris:
        return (
            f"{constellation.format_label(satellite)} has decayed, or its elements do not propagate, "
            f"at {format_display_time(constellation.time)} UTC. Choose another satellite, or a time nearer its epoch."
        )
    start, stop = ephemeris.span
    gaps = ", with gaps" if start < constellation.time < stop else ""
    return (
        f"{constellation.format_label(satellite)} has no state at {format_display_time(constellation.time)} UTC. "
        f"Its ephemeris runs from {format_display_time(start)} to {format_display_time(stop)}{gaps}."
    )
