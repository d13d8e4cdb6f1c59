"""The carried traffic at the worst instant, against the offered traffic and under random terminal failures."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from oisl_core.studies.network.capacity.results import Capacity, FailureStatistics
from oisl_core.studies.network.capacity.solvers import solve_carried
from oisl_core.studies.progress import Progress, ignore_progress, scale_progress

TRIAL_COUNT = 32
_TRIAL_SEED = 0
_FAILURE_PROBABILITIES = (0.0, 0.02, 0.05, 0.1, 0.2)
# The curve of offered traffic is straight up to the capacity. These are its further points, as fractions of the rest.
_OFFERED_FRACTIONS = (0.1, 0.25, 0.55, 1.0)
# That curve extends to the greater of these multiples of the capacity and of the offered traffic.
_MAX_CAPACITY_MULTIPLE = 3.0
_MAX_OFFERED_MULTIPLE = 2.0


def sweep_offered_traffic(result: Capacity, progress: Progress = ignore_progress) -> Iterator[tuple[float, float]]:
    """Yield the offered and the carried traffic in bit/s, ascending from 0. One point is that of `result`."""
    start_bps = result.capacity_bps if math.isfinite(result.capacity_bps) else 0.0
    stop_bps = max(_MAX_CAPACITY_MULTIPLE * start_bps, _MAX_OFFERED_MULTIPLE * result.offered_bps)
    overloads_bps = [start_bps + fraction * (stop_bps - start_bps) for fraction in _OFFERED_FRACTIONS]
    points_bps = sorted({0.0, start_bps, result.offered_bps, *overloads_bps})
    carried_bps, paths = 0.0, result.carried_paths
    for index, offered_bps in enumerate(points_bps):
        if offered_bps == result.offered_bps:
            carried_bps = result.carried_bps
        elif offered_bps <= result.capacity_bps:
            carried_bps = offered_bps
        else:
            solver = solve_carried(result.worst.network, partial(progress, index / len(points_bps)), offered_bps, paths)
            # Each value is a lower bound within the gap, so the curve could otherwise decrease.
            carried_bps, paths = max(carried_bps, solver.lower_bps), solver.paths
        if offered_bps < result.offered_bps:
            carried_bps = min(carried_bps, result.carried_bps)
        yield offered_bps, carried_bps


def run_failure_trials(result: Capacity, probability: float, progress: Progress = ignore_progress) -> FailureStatistics:
    """Return the carried traffic of TRIAL_COUNT trials, in which each link's two terminals fail with `probability`.

    Every probability uses the same random numbers, so a terminal that fails at one also fails at any greater one.
    """
    network, paths = result.worst.network, result.carried_paths
    generator = np.random.default_rng(_TRIAL_SEED)
    trials_bps = np.full(TRIAL_COUNT, result.carried_bps)
    for index in range(TRIAL_COUNT):
        is_down = (generator.random((network.link_count, 2)) < probability).any(axis=1)
        degraded = network.disable_links(is_down)
        if paths and not paths.compute_minima(degraded.capacities_bps).all():
            solver = solve_carried(degraded, partial(progress, index / TRIAL_COUNT), result.offered_bps, paths)
            trials_bps[index] = min(solver.lower_bps, result.carried_bps)
    return FailureStatistics(probability, float(trials_bps.mean()), float(np.percentile(trials_bps, 5)), trials_bps)


def sweep_failure_probability(result: Capacity, progress: Progress = ignore_progress) -> Iterator[FailureStatistics]:
    """Yield the trials of the final `result` for probabilities that ascend from 0 and include its own."""
    failures = result.failures
    probabilities = sorted({*_FAILURE_PROBABILITIES, failures.probability if failures else 0.0})
    for index, probability in enumerate(probabilities):
        if failures and probability == failures.probability:
            yield failures
        else:
            yield run_failure_trials(result, probability, scale_progress(progress, index, len(probabilities)))
