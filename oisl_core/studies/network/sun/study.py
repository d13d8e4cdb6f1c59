"""Sun outages of the planned links or the pair, on each date of a year."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from oisl_core.diagnostic import Diagnostic
from oisl_core.diagnostics.sun import AllLinksDownAtStart, SunExclusionOff
from oisl_core.errors import InputError
from oisl_core.messages import Key
from oisl_core.orbits.link_tracks import count_base_samples, track_links
from oisl_core.orbits.times import DAY_S, format_display_time
from oisl_core.orbits.visibility import Cause
from oisl_core.physics.numerics.arrays import Indices
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.network.constellation import Constellation, GroundStationError, build_constellation
from oisl_core.studies.network.envelope.study import build_envelope_plan
from oisl_core.studies.network.sun.general import generate_general_outages
from oisl_core.studies.network.sun.intervals import Intervals, OutageAccumulator
from oisl_core.studies.network.sun.results import SunOutages
from oisl_core.studies.network.sun.shell import ShellSearch, is_shell
from oisl_core.studies.progress import Progress, ignore_progress

YEAR_S = 366 * DAY_S
# These limits bound the run time. The second is on the event search's base samples before screening.
_MAX_SHELL_LINKS = 400_000
_MAX_SAMPLE_COUNT = 5 * 10**9
# The cost of a shell's link in base samples: a constant, and a term proportional to the exclusion angle.
_SHELL_LINK_COST = 50
_SHELL_LINK_COST_PER_RAD = 4000
# The minimum fraction of the links that is searched between two preliminary results.
_MIN_RESULT_STEP = 0.01


def find_sun_outages(scenario: Scenario, progress: Progress = ignore_progress) -> SunOutages:
    """Return the time that the Sun alone takes from the planned links or, with none, from the selected pair.

    The study covers 366 days from the start, or less if the ephemerides end sooner, and does not depend on
    orbit.duration or orbit.step. Raise GroundStationError if an end of the pair is a ground station.
    """
    return deque(refine_sun_outages(scenario, progress), maxlen=1).pop()


def refine_sun_outages(scenario: Scenario, progress: Progress = ignore_progress) -> Iterator[SunOutages]:
    """Yield the outages of successively more links, from none. The last result is that of `find_sun_outages`."""
    constellation = build_constellation(scenario)
    try:
        plan = build_envelope_plan(scenario, constellation)
    except GroundStationError as error:
        links = Key("orbit.topology", "planned links")
        message = t"Sun outages need {links} or two satellites, not a ground station."
        raise GroundStationError(message, error.diagnostic.code) from None
    pairs = np.concatenate(list(plan.values()))
    duration_s = _resolve_duration_s(constellation, pairs)
    day_s = min(duration_s, DAY_S)
    accumulator = OutageAccumulator(constellation.time, duration_s, len(pairs))
    diagnostics: list[Diagnostic] = [
        *constellation.import_notices,
        *constellation.diagnose_staleness(np.unique(pairs).tolist(), duration_s),
    ]

    def build_result(completed_link_count: int) -> SunOutages:
        return SunOutages(
            constellation=constellation,
            pairs=pairs,
            duration_s=duration_s,
            # A partial first or last date is divided by a whole day, so that a few minutes cannot be the worst date.
            daily_fractions=np.minimum(accumulator.daily_outage_s / day_s, 1.0),
            daily_worst_links=accumulator.daily_worst_links.copy(),
            daily_longest_s=accumulator.daily_longest_s.copy(),
            link_fractions=np.minimum(accumulator.link_outage_s / duration_s, 1.0),
            outage_count=accumulator.outage_count,
            completed_link_count=completed_link_count,
            diagnostics=list(diagnostics),
        )

    progress(0.0)
    if constellation.visibility.sun_exclusion_rad:
        _validate_link_count(constellation, pairs, duration_s)
        yield build_result(0)
        completed_count = reported_count = 0
        for rows, intervals in generate_outages(constellation, pairs, duration_s, progress):
            accumulator.add_links(rows, intervals)
            completed_count += rows.size
            if reported_count + _MIN_RESULT_STEP * len(pairs) <= completed_count < len(pairs):
                reported_count = completed_count
                yield build_result(completed_count)
        if not accumulator.outage_count and not _is_any_link_up(constellation, pairs, day_s, progress):
            diagnostics.append(AllLinksDownAtStart(span_s=day_s))
    else:
        diagnostics.append(SunExclusionOff())
    progress(1.0)
    yield build_result(len(pairs))


def generate_outages(
    constellation: Constellation, pairs: Indices, duration_s: float, progress: Progress
) -> Iterator[tuple[Indices, Intervals]]:
    """Yield batches of rows of `pairs`, each with its outages over `duration_s`."""
    if not is_shell(constellation.catalogue, pairs):
        yield from generate_general_outages(constellation, pairs, duration_s, progress)
        return
    completed_count = 0
    for rows, intervals in ShellSearch(constellation, int(pairs[0, 0]), duration_s).generate_outages(pairs):
        yield rows, intervals
        completed_count += rows.size
        progress(completed_count / len(pairs))


def _is_any_link_up(constellation: Constellation, pairs: Indices, span_s: float, progress: Progress) -> bool:
    """Return whether any of `pairs` is up within `span_s` from the start."""
    for track in track_links(constellation.catalogue, constellation.time, constellation.visibility, pairs, span_s):
        if (track.causes == Cause.NONE).any():
            return True
        progress(1.0)
    return False


def estimate_search_cost(constellation: Constellation, pairs: Indices, duration_s: float) -> float:
    """Return the approximate cost of `generate_outages`, in base samples of the event search."""
    if is_shell(constellation.catalogue, pairs):
        return len(pairs) * (_SHELL_LINK_COST + _SHELL_LINK_COST_PER_RAD * constellation.visibility.sun_exclusion_rad)
    return count_base_samples(constellation.catalogue, pairs, duration_s)


def _validate_link_count(constellation: Constellation, pairs: Indices, duration_s: float) -> None:
    """Raise InputError if there are more `pairs` than the limit for their orbits."""
    link_count = len(pairs)
    max_count = _MAX_SHELL_LINKS
    if not is_shell(constellation.catalogue, pairs):
        max_count = _MAX_SAMPLE_COUNT * link_count // count_base_samples(constellation.catalogue, pairs, duration_s)
    if link_count > max_count:
        raise InputError(
            f"There are {link_count} links. Allowed for Sun outages on these orbits: at most {max_count}.",
            "limit_exceeded",
        )


def _resolve_duration_s(constellation: Constellation, pairs: Indices) -> float:
    """Return 366 days or, if it is less, the time until no link has ephemeris data at both ends."""
    catalogue = constellation.catalogue
    remaining_s = np.full(len(catalogue), YEAR_S)
    for index, ephemeris in enumerate(catalogue.ephemerides, len(catalogue.elements)):
        _, stop = ephemeris.span
        remaining_s[index] = min((stop - constellation.time).total_seconds(), YEAR_S)
    duration_s = float(remaining_s[pairs].min(axis=1).max())
    if duration_s <= 0:
        raise InputError(
            t"The ephemerides have no data after {format_display_time(constellation.time)} UTC. "
            t"Choose an earlier {Key('orbit.start', 'start')}.",
            "no_position",
        )
    return duration_s
