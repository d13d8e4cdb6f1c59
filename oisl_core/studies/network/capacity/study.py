"""A constellation's capacity and carried traffic, each the least over the sampled instants.

Every function takes a design, and raises InputError as `build_traffic_model` does.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import batched

import numpy as np

from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.network.capacity.curves import run_failure_trials
from oisl_core.studies.network.capacity.instants import TrafficModel, build_traffic_model
from oisl_core.studies.network.capacity.least_delay import compute_flow_loads
from oisl_core.studies.network.capacity.results import Capacity, LeastFlow
from oisl_core.studies.network.capacity.search import ConnectivityLog, MinimumSearch
from oisl_core.studies.network.capacity.solvers import CapacitySolver, CarriedSolver, solve_carried
from oisl_core.studies.progress import Progress, ignore_progress

# The number of instants whose solvers are in memory at once.
_BATCH_SIZE = 16
# The fraction of a batch's progress that building its instants takes.
_BUILD_FRACTION = 0.2
# The fraction of the whole study's progress that its bounds take, with and without failure trials.
_BOUNDS_FRACTION_WITH_TRIALS = 0.4
_BOUNDS_FRACTION = 0.9


class _Run:
    """One pass over the instants of `design`, which reports `progress` up to `max_fraction` and never backwards."""

    def __init__(self, design: Scenario, progress: Progress, max_fraction: float = 1.0) -> None:
        self.model: TrafficModel = build_traffic_model(design)
        self.connectivity = ConnectivityLog(self.model)
        self._progress = progress
        self._max_fraction = max_fraction
        self._fraction = 0.0

    def check_cancelled(self) -> None:
        """Report the present progress, which cancels by raising."""
        self._progress(self._fraction * self._max_fraction)

    def create_capacity_search(self) -> MinimumSearch:
        """Return an empty search for the least capacity."""
        return MinimumSearch(
            "capacity", len(self.model.offsets_s), lambda instant: CapacitySolver(instant.network, self.check_cancelled)
        )

    def create_carried_search(self) -> MinimumSearch:
        """Return an empty search for the least carried traffic."""
        return MinimumSearch(
            "carried traffic",
            len(self.model.offsets_s),
            lambda instant: CarriedSolver(instant.network, self.check_cancelled, self.model.offered_bps),
        )

    def refine(self, searches: Sequence[MinimumSearch], sufficient_bps: float = math.inf) -> Iterator[bool]:
        """Refine `searches` up to `sufficient_bps`. After each step, yield whether the present batch is fully built."""
        batches = list(batched(self.model.offsets_s.tolist(), _BATCH_SIZE, strict=False))
        for batch_index, offsets_s in enumerate(batches):
            for added_count, offset_s in enumerate(offsets_s, 1):
                instant = self.model.build_instant(offset_s, self.check_cancelled)
                self.connectivity.add_instant(instant)
                for search in searches:
                    search.add_instant(instant)
                self._advance((batch_index + _BUILD_FRACTION * added_count / len(offsets_s)) / len(batches))
                yield added_count == len(offsets_s)
            # The searches alternate, so that the bounds of both improve.
            rounds = deque(search.refine(sufficient_bps) for search in searches)
            while rounds:
                active = rounds.popleft()
                for _ in active:
                    rounds.append(active)
                    completed = sum(search.completed_fraction for search in searches) / len(searches)
                    self._advance((batch_index + _BUILD_FRACTION + (1 - _BUILD_FRACTION) * completed) / len(batches))
                    yield True
                    break

    def _advance(self, fraction: float) -> None:
        self._fraction = max(self._fraction, min(fraction, 1.0))


def refine_capacity(design: Scenario, progress: Progress = ignore_progress) -> Iterator[Capacity]:
    """Yield successively better results, one for each round of a solver. The last has `is_final`."""
    probability = design["network.terminal_failure_probability"]
    bounds_fraction = _BOUNDS_FRACTION_WITH_TRIALS if probability else _BOUNDS_FRACTION
    run = _Run(design, progress, bounds_fraction)
    model = run.model
    capacity, carried = run.create_capacity_search(), run.create_carried_search()
    laser_free_by_offset: dict[float, float] = {}

    def build_result() -> Capacity:
        worst = (capacity if carried.least.solver.lower_bps == model.offered_bps else carried).least.instant
        if worst.offset_s not in laser_free_by_offset:
            network = worst.network.disable_links(np.ones(len(model.links), bool))
            solver = solve_carried(network, run.check_cancelled, model.offered_bps)
            laser_free_by_offset[worst.offset_s] = solver.lower_bps
        bottleneck_links, bottleneck_legs = capacity.find_bottlenecks()
        return Capacity(
            model=model,
            capacity=capacity.bounds,
            carried=carried.bounds,
            worst=worst,
            capacity_instant=capacity.least.instant,
            bottleneck_links=bottleneck_links,
            bottleneck_legs=bottleneck_legs,
            unreachable_demands=run.connectivity.unreachable_demands,
            # Both are lower bounds, so the first could otherwise exceed the second by the gap.
            laser_free_bps=min(laser_free_by_offset[worst.offset_s], carried.least.solver.lower_bps),
            diagnostics=[*run.connectivity.collect_diagnostics(), *capacity.diagnose_gap(), *carried.diagnose_gap()],
        )

    for is_batch_built in run.refine([capacity, carried]):
        if is_batch_built:
            yield build_result()

    result = build_result()
    instant, solver = carried.least
    if instant is not result.worst:
        solver = solve_carried(result.worst.network, run.check_cancelled, model.offered_bps)
    assert isinstance(solver, CarriedSolver)
    result = replace(result, loads=compute_flow_loads(solver, run.check_cancelled), carried_paths=solver.paths)
    if probability:
        yield result
        failures = run_failure_trials(
            result, probability, lambda fraction: progress(bounds_fraction + (1 - bounds_fraction) * fraction)
        )
        result = replace(result, failures=failures)
    progress(1.0)
    yield replace(result, is_final=True)


def find_capacity(design: Scenario, progress: Progress = ignore_progress) -> Capacity:
    """Return the final result of `refine_capacity`."""
    return deque(refine_capacity(design, progress), maxlen=1).pop()


def find_least_capacity(design: Scenario, progress: Progress = ignore_progress) -> LeastFlow:
    """Return the capacity of `find_capacity`, without the work for its other results."""
    return _find_least_flow(_Run(design, progress), _Run.create_capacity_search)


def find_least_carried(design: Scenario, progress: Progress = ignore_progress) -> LeastFlow:
    """Return the carried traffic of `find_capacity`, without the work for its other results."""
    return _find_least_flow(_Run(design, progress), _Run.create_carried_search)


def compute_capacity_bps(design: Scenario, progress: Progress = ignore_progress) -> float:
    """Return the capacity alone."""
    return find_least_capacity(design, progress).bounds.lower


def compute_carried_bps(design: Scenario, progress: Progress = ignore_progress) -> float:
    """Return the carried traffic alone."""
    return find_least_carried(design, progress).bounds.lower


def meets_capacity(design: Scenario, required_bps: float, progress: Progress = ignore_progress) -> bool:
    """Return `compute_capacity_bps(design) >= required_bps`, as soon as a bound decides it."""
    return _meets_flow(_Run(design, progress), _Run.create_capacity_search, required_bps)


def meets_carried(design: Scenario, required_bps: float, progress: Progress = ignore_progress) -> bool:
    """Return `compute_carried_bps(design) >= required_bps`, as soon as a bound decides it."""
    return _meets_flow(_Run(design, progress), _Run.create_carried_search, required_bps)


def _find_least_flow(run: _Run, create_search: Callable[[_Run], MinimumSearch]) -> LeastFlow:
    search = create_search(run)
    deque(run.refine([search]), maxlen=0)
    bottleneck_links, bottleneck_legs = search.find_bottlenecks()
    return LeastFlow(
        bounds=search.bounds,
        instant=search.least.instant,
        bottleneck_links=bottleneck_links,
        bottleneck_legs=bottleneck_legs,
        unreachable_demands=run.connectivity.unreachable_demands,
        diagnostics=[*run.connectivity.collect_diagnostics(), *search.diagnose_gap()],
    )


def _meets_flow(run: _Run, create_search: Callable[[_Run], MinimumSearch], required_bps: float) -> bool:
    search = create_search(run)
    for _ in run.refine([search], required_bps):
        lower_bps, upper_bps = search.bounds
        if not lower_bps < required_bps <= upper_bps:
            break
    return search.bounds.lower >= required_bps
