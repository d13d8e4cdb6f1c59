"""One pair of satellites over time. The pair is a hop, with a hop's jitter.

The first satellite carries the local terminal, and the second the partner terminal.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from oisl_core.diagnostic import Diagnostic
from oisl_core.orbits.catalogue import WGS72_MU_M3_S2
from oisl_core.orbits.propagation import compute_sun_direction
from oisl_core.orbits.times import DAY_S
from oisl_core.orbits.visibility import Cause, States, compute_elevation, compute_relative_motion
from oisl_core.physics.constants import LIGHT_SPEED_M_S
from oisl_core.physics.numerics.arrays import Array
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.tracking import uses_point_ahead
from oisl_core.studies.network.constellation import (
    ZERO_OFFSET_S,
    Constellation,
    GroundStationError,
    build_time_steps,
    validate_end_positions,
)
from oisl_core.studies.network.directions import (
    LinkDirection,
    build_link_directions,
    diagnose_terminal_mismatch,
    label_by_direction,
)
from oisl_core.studies.network.hop_outline import build_hop_outline
from oisl_core.studies.network.hops import HopGeometry, evaluate_hops, find_hop_modes, measure_hops
from oisl_core.studies.network.range_intervals import select_budget_ranges_m
from oisl_core.studies.network.results import GEOMETRY_FIELDS, DirectionTotals, LookAngles, Motion, PairTotals, Window
from oisl_core.studies.network.satellite_pair.default_pair import build_pair_constellation
from oisl_core.studies.network.satellite_pair.diagnosis import (
    diagnose_contacts,
    diagnose_link_in_view,
    diagnose_orbits,
)
from oisl_core.studies.network.satellite_pair.margins import build_margin_functions
from oisl_core.studies.network.satellite_pair.timeline import Period, compute_covered_s, find_periods
from oisl_core.studies.network.satellite_pair.windows import MeasuredWindows, find_min_margin, measure_windows
from oisl_core.studies.progress import Progress, ignore_progress, scale_progress

MAX_PAIR_SAMPLES = 2_000_000
# A day's data is extrapolated from at least this many orbits of the slower satellite, unless a whole day is covered.
MIN_ORBITS_FOR_DAILY_DATA = 3
# A span counts as covered from this fraction on, since the end of an ephemeris is found only to a millisecond.
MIN_COVERED_FRACTION = 0.999
_SAMPLE_BATCH_SIZE = 50_000
_VALUES_WHEN_DOWN = {"outage": 1.0, "average_rate_bps": 0.0, "two_way_rate_bps": 0.0}
# The results that are sampled in the direction that is not the selected one too, if they are requested.
_BIDIRECTIONAL_RESULTS = ("margin_db", "outage", "average_rate_bps")

# A value of Cause for each instant.
Causes = NDArray[np.int_]
# For each cause of loss, the start and the stop of each period that it takes, in seconds.
Losses = dict[Cause, list[tuple[float, float]]]


@dataclass(frozen=True, eq=False)
class DirectionSamples:
    """One direction of a pair at each instant. `results` and `modes` are like those of Samples."""

    link_direction: LinkDirection
    doppler_hz: Array
    results: dict[str, Array]
    modes: NDArray[np.object_]


@dataclass(frozen=True, eq=False)
class Samples:
    """A pair at each of `seconds` from the start. While the link is lost its outage is 1, its rate 0, and the rest NaN.

    `geometry` has the results of GEOMETRY_FIELDS, and `results` those of the link that were requested.
    `modes` has the name of the mode that each margin describes, or None where there is no mode or no margin.
    All these describe the selected direction. `by_direction` has the forward link and any return link.
    `diagnostics` are the pair's `input_diagnostics`; Contacts has the rest.
    """

    seconds: Array
    geometry: dict[str, Array]
    causes: Causes
    results: dict[str, Array]
    modes: NDArray[np.object_]
    by_direction: list[DirectionSamples]
    diagnostics: list[Diagnostic]


@dataclass(frozen=True)
class Contacts(PairTotals):
    """A pair's windows and totals, and the periods between the windows.

    `daily_bits` is the usable data of a day extrapolated from the covered time, or None if that is too short.
    `range_intervals_m` has the disjoint intervals of range that the windows cover, shaped (intervals, 2).
    `window_periods` has the sample times of each window.
    All these describe the selected direction. With a partner, `directions` has the forward and return totals, and
    `windows_by_direction` their windows; without one, both are empty.
    """

    losses: Losses
    daily_bits: float | None
    range_intervals_m: Array = field(compare=False)
    window_periods: list[Period] = field(compare=False, repr=False)
    directions: list[DirectionTotals] = field(default_factory=list)
    windows_by_direction: list[Sequence[Window]] = field(default_factory=list)
    diagnostics: list[Diagnostic] = field(default_factory=list)


class Pair:
    """The two ends of a scenario, over its duration.

    `directions` has the forward link and any return link. `selected_direction` is the one of link.direction.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.constellation: Constellation = build_pair_constellation(scenario)
        self.duration_s: float = scenario["orbit.duration"]
        self.labels = [self.constellation.format_label(end) for end in self.constellation.ends]
        if len(self.constellation.satellite_ends) < 2:
            raise GroundStationError(
                "A ground station has no laser link, and can only be the end of a route. Choose two satellites.",
                "ground_station_unsupported",
            )
        self.directions = build_link_directions(scenario, self.labels)
        self.selected_direction = next(direction for direction in self.directions if direction.is_selected)
        self._scenario = self.selected_direction.scenario
        validate_end_positions(self.constellation)

    @cached_property
    def seconds(self) -> Array:
        """The plotted time steps, from the start. Raise InputError for more than MAX_PAIR_SAMPLES."""
        return build_time_steps(self._scenario, MAX_PAIR_SAMPLES)

    @property
    def input_diagnostics(self) -> list[Diagnostic]:
        """The diagnostics of the orbit data and of the two terminals' compatibility, which hold at any range."""
        return [
            *self.constellation.import_notices,
            *self.constellation.diagnose_staleness(self.constellation.satellite_ends, self.duration_s),
            *diagnose_terminal_mismatch(self.selected_direction.design),
        ]

    @property
    def start(self) -> datetime:
        """The time of the first sample."""
        return self.constellation.time

    @property
    def period_s(self) -> float:
        """The longer of the two orbital periods at the start; infinite if either satellite is not bound."""
        states = self.constellation.compute_states(ZERO_OFFSET_S, self.constellation.satellite_ends)
        radii = np.linalg.norm(states.positions, axis=-1)
        speeds = np.linalg.norm(states.velocities, axis=-1)
        # The vis-viva equation gives one over the semi-major axis, and Kepler's third law the period.
        inverse_axis = float((2 / radii - speeds**2 / WGS72_MU_M3_S2).min())
        if inverse_axis <= 0:
            return math.inf
        return 2 * math.pi / math.sqrt(WGS72_MU_M3_S2 * inverse_axis**3)

    def compute_samples(self, seconds: Array, fields: Iterable[str], progress: Progress = ignore_progress) -> Samples:
        """Return the geometry, and the link's results named in `fields`, at `seconds` from the start."""
        geometry, causes = self._compute_geometry_and_causes(seconds, scale_progress(progress, 0, 2))
        names = list(fields)
        by_direction = [
            _compute_direction_samples(
                direction,
                geometry,
                causes,
                names,
                scale_progress(scale_progress(progress, 1, 2), index, len(self.directions)),
            )
            for index, direction in enumerate(self.directions)
        ]
        selected = next(samples for samples in by_direction if samples.link_direction.is_selected)
        return Samples(
            seconds=seconds,
            geometry=geometry,
            causes=causes,
            results=selected.results,
            modes=selected.modes,
            by_direction=by_direction,
            diagnostics=self.input_diagnostics,
        )

    def find_contacts(self, progress: Progress = ignore_progress) -> Contacts:
        """Return the contact windows and the data that each delivers, independent of orbit.step."""
        scenarios = [direction.scenario for direction in self.directions]
        search_progress = scale_progress(progress, 0, 2)
        margins = build_margin_functions(scenarios, lambda _: search_progress(0.0))
        periods = find_periods(self.constellation, self.duration_s, search_progress, margins)
        progress = scale_progress(progress, 1, 2)
        contacts = [period for period in periods if period.cause == Cause.NONE]
        losses: Losses = {}
        for period in periods:
            if period.cause != Cause.NONE:
                losses.setdefault(period.cause, []).append((float(period.seconds[0]), float(period.seconds[-1])))
        measured = measure_windows(scenarios, contacts, self.compute_hops, progress)
        covered_s = compute_covered_s(periods)
        by_direction = [
            self._compute_totals(windows, contacts, measured, losses, covered_s) for windows in measured.by_direction
        ]
        direction_totals = list(zip(self.directions, by_direction, strict=True))
        direction_diagnostics = [
            diagnose_contacts(direction.scenario, totals, closed_s, self.duration_s)
            + diagnose_link_in_view(direction, contacts, self.compute_hops, progress)
            for (direction, totals), closed_s in zip(direction_totals, measured.closed_s, strict=True)
        ]
        diagnostics = diagnose_orbits(self.constellation, periods) + label_by_direction(
            self.directions, direction_diagnostics
        )
        if len(self.directions) == 1:
            return replace(by_direction[0], diagnostics=diagnostics)
        return replace(
            next(totals for direction, totals in direction_totals if direction.is_selected),
            directions=[
                _build_direction_totals(
                    direction, totals, self.select_budget_hops(direction.scenario, totals, progress), progress
                )
                for direction, totals in direction_totals
            ],
            windows_by_direction=[totals.windows for totals in by_direction],
            diagnostics=diagnostics,
        )

    def select_budget_hops(self, scenario: Scenario, totals: Contacts, progress: Progress) -> HopGeometry | None:
        """Return hops that include the extremes of the link budget in the windows of `totals`; None with no window."""
        if not totals.windows:
            return None
        if not uses_point_ahead(scenario):
            return HopGeometry(select_budget_ranges_m(scenario, totals.range_intervals_m))
        pairs = np.array([self.constellation.satellite_ends])
        outline = build_hop_outline(self.constellation, pairs, self.duration_s, np.zeros(1, bool), progress)
        return outline.select_budget_hops(scenario)

    def _compute_totals(
        self, windows: list[Window], periods: list[Period], measured: MeasuredWindows, losses: Losses, covered_s: float
    ) -> Contacts:
        """Return the sums over one direction's windows."""
        usable_bits = float(sum(window.usable_data_bits for window in windows))
        window_availabilities = zip(windows, measured.two_way_availabilities, strict=True)
        return Contacts(
            windows=windows,
            visible_share=float(sum(self._compute_time_fraction(window) for window in windows)),
            availability=float(sum(self._compute_time_fraction(window) * window.availability for window in windows)),
            data_bits=float(sum(window.data_bits for window in windows)),
            usable_data_bits=usable_bits,
            covered_s=covered_s,
            two_way_availability=float(
                sum(self._compute_time_fraction(window) * two_way for window, two_way in window_availabilities)
            ),
            losses=losses,
            range_intervals_m=measured.range_intervals_m,
            window_periods=periods,
            daily_bits=self._compute_daily_bits(usable_bits, covered_s),
        )

    def _compute_time_fraction(self, window: Window) -> float:
        """Return the window's fraction of the duration. The window of a single instant is all of it."""
        if not self.duration_s:
            return 1.0
        return (window.stop_s - window.start_s) / self.duration_s

    def _compute_daily_bits(self, usable_bits: float, covered_s: float) -> float | None:
        if covered_s < MIN_COVERED_FRACTION * min(MIN_ORBITS_FOR_DAILY_DATA * self.period_s, DAY_S):
            return None
        return usable_bits * DAY_S / covered_s

    def _iterate_state_batches(self, seconds: Array, progress: Progress) -> Iterator[tuple[Array, States]]:
        """Yield batches of `seconds` with both satellites' states at those times, to bound the memory."""
        for first in range(0, seconds.size, _SAMPLE_BATCH_SIZE):
            progress(first / seconds.size)
            times = seconds[first : first + _SAMPLE_BATCH_SIZE]
            yield times, self.constellation.compute_states(times, self.constellation.satellite_ends)

    def compute_hops(self, seconds: Array) -> HopGeometry:
        """Return the pair's range and transverse speed at each of `seconds` from the start."""
        parts = [measure_hops(states, 0, 1) for _, states in self._iterate_state_batches(seconds, ignore_progress)]
        return HopGeometry.concatenate(parts)

    def _compute_geometry_and_causes(self, seconds: Array, progress: Progress) -> tuple[dict[str, Array], Causes]:
        parts: list[dict[str, Array]] = []
        causes: list[Causes] = []
        for times, states in self._iterate_state_batches(seconds, progress):
            parts.append(vars(self._compute_motion(states)) | vars(_compute_look_angles(states)))
            causes.append(self._compute_causes(times, states))
        geometry = {name: np.concatenate([part[name] for part in parts]) for name in GEOMETRY_FIELDS}
        return geometry, np.concatenate(causes)

    def _compute_motion(self, states: States) -> Motion:
        line = states.positions[1] - states.positions[0]
        range_m, range_rate, point_ahead = compute_relative_motion(line, states.velocities[1] - states.velocities[0])
        return Motion(
            range_m=range_m,
            range_rate_m_s=range_rate,
            doppler_hz=_compute_doppler_hz(self._scenario, range_rate),
            point_ahead_rad=point_ahead,
        )

    def _compute_causes(self, seconds: Array, states: States) -> Causes:
        constellation = self.constellation
        # The Sun's direction is costly, and counts only with an exclusion.
        sun = (
            compute_sun_direction(constellation.compute_day_number(seconds))
            if constellation.visibility.sun_exclusion_rad
            else np.zeros(3)
        )
        visibility = constellation.visibility.select_satellites(constellation.satellite_ends)
        causes = visibility.compute_link_causes(states, 0, 1, sun)
        return np.asarray(
            constellation.mark_ephemeris_gaps(causes, 0, 1, states, constellation.satellite_ends), dtype=int
        )


def _compute_doppler_hz(scenario: Scenario, range_rate_m_s: Array) -> Array:
    return -scenario.get_array("tx.frequency") * range_rate_m_s / LIGHT_SPEED_M_S


def _compute_direction_samples(
    direction: LinkDirection, geometry: dict[str, Array], causes: Causes, names: list[str], progress: Progress
) -> DirectionSamples:
    if not direction.is_selected:
        names = [name for name in names if name in _BIDIRECTIONAL_RESULTS]
    visible = causes == Cause.NONE
    results = {name: np.full(causes.size, _VALUES_WHEN_DOWN.get(name, np.nan)) for name in names}
    modes = np.full(causes.size, None)
    if visible.any():
        hops = HopGeometry.from_point_ahead(geometry["range_m"], geometry["point_ahead_rad"])[visible]
        # The two-way results need both terminals.
        sweep = evaluate_hops(direction.design, hops, names, progress, rules=())
        for name, values in sweep.results.items():
            results[name][visible] = values
        if "margin_db" in results:
            modes[visible] = find_hop_modes(direction.scenario, hops)
    return DirectionSamples(
        direction, _compute_doppler_hz(direction.scenario, geometry["range_rate_m_s"]), results, modes
    )


def _build_direction_totals(
    direction: LinkDirection, totals: Contacts, hops: HopGeometry | None, progress: Progress
) -> DirectionTotals:
    margin_db, mode = find_min_margin(direction.scenario, hops, progress)
    return DirectionTotals(
        direction=direction.direction,
        name=direction.name,
        min_margin_db=margin_db,
        min_margin_mode=mode,
        availability=totals.availability,
        data_bits=totals.data_bits,
        usable_data_bits=totals.usable_data_bits,
    )


def _compute_look_angles(states: States) -> LookAngles:
    first_slew, _ = states.compute_slew_rates(0, 1)
    return LookAngles(
        azimuth_rad=states.compute_azimuths(0, 1),
        elevation_rad=compute_elevation(states.positions[0], states.positions[1]),
        slew_rad_s=first_slew,
    )
