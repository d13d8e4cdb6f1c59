"""A terminal's operating envelope, over every planned link and the whole duration."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass, field, replace

import numpy as np

from oisl_core.diagnostic import Diagnostic
from oisl_core.errors import InputError
from oisl_core.messages import Key
from oisl_core.orbits.link_tracks import count_base_samples, track_links
from oisl_core.orbits.topology import LinkPlan
from oisl_core.orbits.visibility import Cause
from oisl_core.physics.constants import LIGHT_SPEED_M_S
from oisl_core.scenario.partner import remove_partner, resolve_one_way
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.analysis import Link
from oisl_core.studies.network.constellation import (
    Constellation,
    GroundStationError,
    build_constellation,
    build_link_plan,
    validate_end_positions,
)
from oisl_core.studies.network.directions import (
    TERMINAL_OWNERS,
    LinkDirection,
    build_link_directions,
    diagnose_unused_partner,
    label_by_direction,
)
from oisl_core.studies.network.envelope.accumulator import EndAccumulator, EnvelopeAccumulator, PointingSamples
from oisl_core.studies.network.envelope.diagnosis import diagnose_downtime, diagnose_limits, diagnose_margin
from oisl_core.studies.network.envelope.results import PAIR, EndEnvelope, KindEnvelope, TerminalEnvelope
from oisl_core.studies.network.envelope.worst_cases import add_worst_cases, find_worst_kind
from oisl_core.studies.network.failures import FAILED_REFERENCE
from oisl_core.studies.network.hops import build_hop_scenario, evaluate_hops
from oisl_core.studies.network.results import get_field_values
from oisl_core.studies.progress import Progress, ignore_progress

__all__ = [
    "Envelope",
    "KindEnvelope",
    "build_envelope_plan",
    "count_plan_samples",
    "find_envelopes",
    "find_worst_kind",
    "has_two_terminals",
]

# The limit on the base samples of the event search, which bounds its run time.
_MAX_SAMPLE_COUNT = 2 * 10**9
# The results that an end of a pair takes from the direction in which it receives.
_RECEIVED_RESULTS = (
    "max_doppler_hz",
    "max_point_ahead_rad",
    "min_margin_db",
    "worst_range_m",
    "min_margin_mode",
    "min_rate_bps",
    "slowest_margin_db",
    "slowest_range_m",
    "slowest_mode",
    "worst_speed_m_s",
    "slowest_speed_m_s",
)


@dataclass(frozen=True)
class DirectionEnvelope:
    """The extremes of a pair's link in one direction."""

    link_direction: LinkDirection
    kind: KindEnvelope


@dataclass(frozen=True, eq=False)
class Envelope:
    """The extremes of each kind of link. `ends` has each end's own if there is only one link, and is otherwise empty.

    By kind of link, `losses` has the fraction of the time lost to each cause, and `directions` a sample of where the
    terminals point. For a pair with a partner, `kinds` describes the selected direction, and `by_direction` both.
    """

    constellation: Constellation
    kinds: list[KindEnvelope]
    ends: list[EndEnvelope]
    losses: dict[str, dict[Cause, float]]
    directions: dict[str, PointingSamples]
    diagnostics: list[Diagnostic]
    # The geometry of each kind of link, which no parameter of a link changes.
    accumulators: dict[str, EnvelopeAccumulator]
    by_direction: list[DirectionEnvelope] = field(default_factory=list)

    @property
    def all_kinds(self) -> list[KindEnvelope]:
        """The kinds of link or, for a pair with a partner, its link in each direction."""
        return [envelope.kind for envelope in self.by_direction] or self.kinds


def build_envelope_plan(scenario: Scenario, constellation: Constellation) -> LinkPlan:
    """Return the planned links or, with none, the selected pair. Raise GroundStationError for a ground station."""
    plan = build_link_plan(scenario, constellation)
    if not all(pairs.size for pairs in plan.values()):
        raise InputError(t"Every planned link has an end in {FAILED_REFERENCE}.", "all_links_failed")
    if plan:
        return plan
    if len(constellation.satellite_ends) < 2:
        raise GroundStationError(
            t"An envelope needs {Key('orbit.topology', 'planned links')} or two satellites, not a ground station.",
            "ground_station_unsupported",
        )
    validate_end_positions(constellation)
    return {PAIR: np.array([constellation.satellite_ends])}


def has_two_terminals(design: Scenario) -> bool:
    """Return whether the envelope is of a pair that has the partner's terminal at one end. Planned links never have."""
    return bool(design.has_partner and design["orbit.topology"] == "any")


def find_envelopes(
    design: Scenario, progress: Progress = ignore_progress, accumulators: dict[str, EnvelopeAccumulator] | None = None
) -> Envelope:
    """Return each kind of link's extremes, at both ends, over orbit.duration and independent of orbit.step.

    `accumulators` may be those of a design that differs from this one only in the parameters of its link.
    """
    is_two_way = has_two_terminals(design)
    scenario = resolve_one_way(design) if is_two_way else remove_partner(design)
    constellation = build_constellation(scenario)
    plan = build_envelope_plan(scenario, constellation)
    duration_s = scenario["orbit.duration"]
    accumulators = accumulators or _accumulate_links(constellation, plan, duration_s, progress)
    kinds = [
        _build_kind_envelope(scenario, name, accumulator, lambda _: progress(1.0))
        for name, accumulator in accumulators.items()
    ]
    losses: dict[str, dict[Cause, float]] = {
        name: {cause: fraction for cause, fraction in accumulator.mean_fractions.items() if cause != Cause.NONE}
        for name, accumulator in accumulators.items()
    }

    pairs = np.concatenate(list(plan.values()))
    ends = []
    if len(pairs) == 1:
        (accumulator,) = accumulators.values()
        ends = [
            _build_end_envelope(constellation.format_label(int(index)), end)
            for index, end in zip(pairs[0], accumulator.ends, strict=True)
        ]

    diagnostics = [
        *constellation.import_notices,
        *constellation.diagnose_staleness(np.unique(pairs).tolist(), duration_s),
    ]
    by_direction = []
    if is_two_way:
        accumulator = accumulators[PAIR]
        directions = build_link_directions(design, [end.satellite for end in ends])
        by_direction = [
            DirectionEnvelope(direction, _build_kind_envelope(direction.scenario, PAIR, accumulator, ignore_progress))
            for direction in directions
        ]
        # The first end receives the return link, and the second the forward link.
        received = zip(ends, TERMINAL_OWNERS, reversed(by_direction), strict=True)
        ends = [_add_received_results(end, owner, incoming, accumulator) for end, owner, incoming in received]
        diagnostics += label_by_direction(
            directions,
            [
                _collect_link_diagnostics(envelope.link_direction.design, [envelope.kind], accumulators)
                for envelope in by_direction
            ],
        )
    else:
        diagnostics += [*diagnose_unused_partner(design), *_collect_link_diagnostics(scenario, kinds, accumulators)]
    return Envelope(
        constellation=constellation,
        kinds=kinds,
        ends=ends,
        losses=losses,
        directions={name: accumulator.directions for name, accumulator in accumulators.items()},
        diagnostics=list(dict.fromkeys(diagnostics)),
        accumulators=accumulators,
        by_direction=by_direction,
    )


def _add_received_results(
    end: EndEnvelope, owner: str, incoming: DirectionEnvelope, accumulator: EnvelopeAccumulator
) -> TerminalEnvelope:
    """Return `end` with the results of the `incoming` direction over the ranges in `accumulator`."""
    terminal = TerminalEnvelope(**asdict(end), terminal=owner, **get_field_values(incoming.kind, _RECEIVED_RESULTS))
    scenario = incoming.link_direction.scenario
    hops = accumulator.select_budget_hops(scenario)
    if hops is None:
        return terminal
    names = ["peak_received_power_dbm", "average_rate_bps"]
    results = evaluate_hops(scenario, hops, names, ignore_progress, rules=()).results
    return replace(
        terminal,
        max_rate_bps=float(results["average_rate_bps"].max()),
        min_received_power_dbm=float(results["peak_received_power_dbm"].min()),
        max_received_power_dbm=float(results["peak_received_power_dbm"].max()),
    )


def _collect_link_diagnostics(
    scenario: Scenario, kinds: Sequence[KindEnvelope], accumulators: dict[str, EnvelopeAccumulator]
) -> list[Diagnostic]:
    """Return the diagnostics on each kind of link, on the worst case as a single link, and on the margin."""
    diagnostics: list[Diagnostic] = []
    for kind in kinds:
        accumulator = accumulators[kind.kind]
        diagnostics += accumulator.conjunctions.collect_diagnostics()
        diagnostics += diagnose_downtime(kind, accumulator)
        diagnostics += diagnose_limits(scenario, kind, accumulator)
    worst = find_worst_kind(kinds)
    if worst and worst.slowest_hop:
        diagnostics += Link(build_hop_scenario(scenario, worst.slowest_hop).select_point(())).diagnostics
    diagnostics += diagnose_margin(scenario, kinds)
    return diagnostics


def count_plan_samples(constellation: Constellation, plan: LinkPlan, duration_s: float) -> int:
    """Return the number of base samples that the envelope of `plan` takes, which is a measure of its cost."""
    return sum(count_base_samples(constellation.catalogue, pairs, duration_s) for pairs in plan.values())


def _accumulate_links(
    constellation: Constellation, plan: LinkPlan, duration_s: float, progress: Progress
) -> dict[str, EnvelopeAccumulator]:
    sample_count = count_plan_samples(constellation, plan, duration_s)
    if sample_count > _MAX_SAMPLE_COUNT:
        raise InputError(
            t"The links and {Key('orbit.duration')} need {sample_count} samples. Allowed: at most {_MAX_SAMPLE_COUNT}.",
            "limit_exceeded",
        )
    link_count = sum(len(pairs) for pairs in plan.values())
    completed_link_count = 0
    accumulators = {name: EnvelopeAccumulator(constellation, pairs, duration_s) for name, pairs in plan.items()}
    progress(0.0)
    for accumulator in accumulators.values():
        for track in track_links(
            constellation.catalogue, constellation.time, constellation.visibility, accumulator.pairs, duration_s
        ):
            accumulator.add_track(track)
            progress((completed_link_count + track.completed_fraction * len(accumulator.pairs)) / link_count)
        completed_link_count += len(accumulator.pairs)
    return accumulators


def _build_end_envelope(satellite: str, accumulator: EndAccumulator) -> EndEnvelope:
    return EndEnvelope(
        satellite=satellite,
        needed_min_elevation_rad=accumulator.min_elevation_rad.while_clear,
        needed_max_elevation_rad=accumulator.max_elevation_rad.while_clear,
        needed_slew_rad_s=accumulator.max_slew_rad_s.while_clear,
        min_elevation_rad=accumulator.min_elevation_rad.while_up,
        max_elevation_rad=accumulator.max_elevation_rad.while_up,
        max_slew_rad_s=accumulator.max_slew_rad_s.while_up,
        max_azimuth_swing_rad=accumulator.azimuth.max_swing_rad,
    )


def _reduce_optional(reduce: Callable[[list[float]], float], values: Iterable[float | None]) -> float | None:
    numbers = [value for value in values if value is not None]
    return reduce(numbers) if numbers else None


def _build_kind_envelope(
    scenario: Scenario, name: str, accumulator: EnvelopeAccumulator, progress: Progress
) -> KindEnvelope:
    """Return the results of one kind of link, from its completed `accumulator`."""
    ends = [_build_end_envelope("", end) for end in accumulator.ends]
    mean_fractions = accumulator.mean_fractions
    up_fractions = accumulator.link_fractions[:, Cause.NONE]
    kind = KindEnvelope(
        kind=name,
        links=len(accumulator.pairs),
        visible_share=mean_fractions.get(Cause.NONE, 0.0),
        sun_share=mean_fractions.get(Cause.SUN, 0.0),
        worst_link_share=float(up_fractions.min()),
        never_up_links=int(accumulator.is_never_up.sum()),
        needed_range_m=accumulator.needed_range_m,
        needed_min_elevation_rad=_reduce_optional(min, (end.needed_min_elevation_rad for end in ends)),
        needed_max_elevation_rad=_reduce_optional(max, (end.needed_max_elevation_rad for end in ends)),
        needed_slew_rad_s=_reduce_optional(max, (end.needed_slew_rad_s for end in ends)),
        min_elevation_rad=_reduce_optional(min, (end.min_elevation_rad for end in ends)),
        max_elevation_rad=_reduce_optional(max, (end.max_elevation_rad for end in ends)),
        max_slew_rad_s=_reduce_optional(max, (end.max_slew_rad_s for end in ends)),
        max_azimuth_swing_rad=_reduce_optional(max, (end.max_azimuth_swing_rad for end in ends)),
    )
    range_rate_m_s = accumulator.max_range_rate_m_s.while_up
    sun_sine_squared = accumulator.min_sun_sine_squared.while_up
    # Both are None if no link was ever up.
    if range_rate_m_s is not None and sun_sine_squared is not None:
        kind = replace(
            kind,
            min_range_m=float(accumulator.up_intervals_m.min()),
            max_range_m=float(accumulator.up_intervals_m.max()),
            max_range_rate_m_s=range_rate_m_s,
            max_doppler_hz=range_rate_m_s * scenario["tx.frequency"] / LIGHT_SPEED_M_S,
            max_point_ahead_rad=accumulator.max_point_ahead_rad.while_up,
            min_sun_angle_rad=math.asin(math.sqrt(max(sun_sine_squared, 0.0))),
        )
    return add_worst_cases(scenario, kind, accumulator.select_budget_hops(scenario, progress))
