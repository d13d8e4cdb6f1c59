"""The least flow over the instants, by refining only the instant that has the least lower bound.

A solver's rounds depend on no other solver, and never lower its lower bound. The result is therefore the least of the
values that the solvers would each reach alone, whatever the order in which they are refined.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from oisl_core.diagnostic import Diagnostic
from oisl_core.diagnostics.capacity import DemandsUnreachable, FlowNotConverged, LinksWithoutRate, StationsUncovered
from oisl_core.physics.numerics.arrays import Indices
from oisl_core.studies.network.capacity.instants import CapacityInstant, TrafficModel
from oisl_core.studies.network.capacity.results import Bounds
from oisl_core.studies.network.capacity.solvers import RELATIVE_GAP, FlowSolver


class Candidate(NamedTuple):
    """An instant and its solver."""

    instant: CapacityInstant
    solver: FlowSolver


class MinimumSearch:
    """Bounds on the least `quantity` over `instant_count` instants, each with a solver from `build_solver`."""

    def __init__(
        self, quantity: str, instant_count: int, build_solver: Callable[[CapacityInstant], FlowSolver]
    ) -> None:
        self._quantity = quantity
        self._pending_count = instant_count
        self._build_solver = build_solver
        self._candidates: list[Candidate] = []
        self._upper_bps = math.inf

    @property
    def least(self) -> Candidate:
        """The earliest instant with the least lower bound."""
        return min(self._candidates, key=lambda candidate: candidate.solver.lower_bps)

    @property
    def bounds(self) -> Bounds:
        """The present bounds. The lower is 0 until every instant has been added."""
        return Bounds(0.0 if self._pending_count else self.least.solver.lower_bps, self._upper_bps)

    @property
    def completed_fraction(self) -> float:
        """The logarithmic progress of the added instants' gap towards RELATIVE_GAP, from 0 to 1."""
        solver = self.least.solver
        if solver.is_finished:
            return 1.0
        gap = 1 - solver.lower_bps / self._upper_bps
        return math.log(max(gap, RELATIVE_GAP)) / math.log(RELATIVE_GAP)

    def add_instant(self, instant: CapacityInstant) -> None:
        """Include `instant`, with the bounds of its solver's first round."""
        solver = self._build_solver(instant)
        self._candidates.append(Candidate(instant, solver))
        self._pending_count -= 1
        self._upper_bps = min(self._upper_bps, solver.upper_bps)

    def refine(self, sufficient_bps: float = math.inf) -> Iterator[None]:
        """Yield after each round, until the least of the added instants is known, or is `sufficient_bps` or more.

        Then discard the other instants. Every call on one search must have the same `sufficient_bps`.
        """
        while not (solver := self.least.solver).is_finished and solver.lower_bps < sufficient_bps:
            solver.refine()
            self._upper_bps = min(self._upper_bps, solver.upper_bps)
            self._candidates = [other for other in self._candidates if other.solver.lower_bps <= self._upper_bps]
            yield
        solver.release_program()
        self._candidates = [self.least]

    def find_bottlenecks(self) -> tuple[Indices, Indices]:
        """Return the rows of the links, and of the legs, that limit the least instant."""
        solver = self.least.solver
        edges, link_count = solver.find_bottlenecks(), solver.network.link_count
        return edges[edges < link_count], edges[edges >= link_count] - link_count

    def diagnose_gap(self) -> list[Diagnostic]:
        """Return a diagnostic if the search has ended with its bounds further apart than RELATIVE_GAP."""
        lower_bps, upper_bps = self.bounds
        if self._pending_count or not self.least.solver.is_finished or lower_bps >= (1 - RELATIVE_GAP) * upper_bps:
            return []
        return [FlowNotConverged(quantity=self._quantity, lower_bps=lower_bps, upper_bps=upper_bps)]


class ConnectivityLog:
    """The demands with no path, the stations with no satellite and the links with no rate, over the instants."""

    def __init__(self, model: TrafficModel) -> None:
        self._model = model
        self._is_unreachable = np.zeros(len(model.demands), bool)
        self._demand_stations = np.unique(model.demands.pairs)
        self._uncovered_stations: set[int] = set()
        self._uncovered_count = 0
        self._without_rate = LinksWithoutRate(link_count=0, up_count=0)

    @property
    def unreachable_demands(self) -> Indices:
        """The rows of the demands that have no path at some instant."""
        return np.flatnonzero(self._is_unreachable)

    def add_instant(self, instant: CapacityInstant) -> None:
        """Include `instant`."""
        self._is_unreachable |= ~instant.network.is_reachable[self._model.commodities.demand_indices]
        uncovered = np.setdiff1d(self._demand_stations, instant.legs[:, 0]).tolist()
        self._uncovered_stations.update(uncovered)
        self._uncovered_count += bool(uncovered)
        up_rates_bps = instant.rates_bps[instant.snapshot.is_up]
        link_count = int((up_rates_bps == 0).sum())
        if link_count > self._without_rate.link_count:
            self._without_rate = LinksWithoutRate(link_count=link_count, up_count=len(up_rates_bps))

    def collect_diagnostics(self) -> list[Diagnostic]:
        """Return the model's diagnostics and those of the instants."""
        model, names = self._model, self._model.stations.names
        diagnostics = list(model.diagnostics)
        if (rows := self.unreachable_demands).size:
            source, destination = (names[index] for index in model.demands.pairs[rows[0]])
            diagnostics.append(DemandsUnreachable(demand_count=rows.size, source=source, destination=destination))
        if self._uncovered_stations:
            diagnostics.append(
                StationsUncovered(
                    stations=[names[index] for index in sorted(self._uncovered_stations)],
                    uncovered_count=self._uncovered_count,
                    instant_count=len(model.offsets_s),
                )
            )
        if self._without_rate.link_count:
            diagnostics.append(self._without_rate)
        return diagnostics
