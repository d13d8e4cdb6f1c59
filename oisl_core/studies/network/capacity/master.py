"""The restricted master program: a linear program over the paths found so far, which HiGHS solves."""

import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from oisl_core.physics.numerics.arrays import Array, Indices
from oisl_core.studies.network.capacity.network import FlowNetwork, Paths

# With more commodities, the interior-point method is faster than the simplex method, although it has no warm start.
MAX_SIMPLEX_COMMODITY_COUNT = 300
_PRIMAL_SIMPLEX = 4
_COMMON_OPTIONS: dict[str, int | str] = {"output_flag": False, "threads": 1, "parallel": "off"}
# New columns leave the last basis primal feasible.
_SIMPLEX_OPTIONS: dict[str, int | str] = {
    "solver": "simplex",
    "presolve": "off",
    "simplex_strategy": _PRIMAL_SIMPLEX,
    "simplex_scale_strategy": 0,
}
_INTERIOR_OPTIONS: dict[str, int | str] = {"solver": "ipx", "presolve": "off", "run_crossover": "off"}
# The interior-point method's tolerance is this fraction of the gap between the bounds, and at least the minimum.
_TOLERANCE_PER_GAP = 0.05
_MIN_TOLERANCE = 1e-5
_FEASIBILITY_PER_TOLERANCE = 0.01
# After an interior-point solve, a path is removed if it has less than this fraction of its commodity's flow.
_MIN_FLOW_FRACTION = 1e-3
# The simplex method checks for cancellation once in this many iterations.
_ITERATIONS_PER_CHECK = 100


class MasterSolution(NamedTuple):
    """Each path's flow, and the objective's gain per bit/s: of a resource's capacity, and of a commodity's limit.

    `total_price` is the same for the required total.
    """

    flows_bps: Array
    resource_prices: Array
    commodity_prices: Array
    total_price: float


class MasterProgram:
    """Maximises the sum of each path's flow times its gain, with each commodity up to its `demands_bps`.

    If `is_concurrent`, it maximises instead the multiple of `demands_bps` that every commodity carries. The flows sum
    to `min_total_bps` or more. Each row is divided by its limit, and each column by its path's greatest flow, so that
    no coefficient exceeds 1 however widely the rates and the demands differ.
    """

    def __init__(
        self, network: FlowNetwork, demands_bps: Array, *, is_concurrent: bool = False, min_total_bps: float = 0.0
    ) -> None:
        import highspy

        self._highs = highspy.Highs()
        self._is_interior = len(demands_bps) > MAX_SIMPLEX_COMMODITY_COUNT
        for name, value in (_COMMON_OPTIONS | (_INTERIOR_OPTIONS if self._is_interior else _SIMPLEX_OPTIONS)).items():
            self._highs.setOptionValue(name, value)
        self._network = network
        self._demands_bps = demands_bps
        self._min_total_bps = min_total_bps
        self._first_path_column = int(is_concurrent)
        self._column_scales_bps = np.zeros(0)
        self._signatures: set[float] = set()
        self._signature_weights = np.random.default_rng(0).random(len(network.capacities_bps))
        self._paths: Paths | None = None

        # The rows are the commodities, the total, and the resources. A concurrent commodity's row is λ − Σ flows ≤ 0.
        commodity_count = len(demands_bps)
        self._commodity_sign = -1.0 if is_concurrent else 1.0
        total_scale = 1 / min_total_bps if min_total_bps else 0.0
        self._row_scales = np.concatenate([1 / demands_bps, [total_scale], network.inverse_capacities])
        limits = np.ones(len(self._row_scales))
        limits[:commodity_count] = 0.0 if is_concurrent else 1.0
        limits[commodity_count] = -1.0 if min_total_bps else 0.0
        no_entries = np.zeros(0, np.int32)
        self._highs.addRows(len(limits), np.full(len(limits), -np.inf), limits, 0, no_entries, no_entries, np.zeros(0))
        if is_concurrent:
            rows = np.arange(commodity_count, dtype=np.int32)
            self._highs.addCol(-1.0, 0.0, np.inf, commodity_count, rows, np.ones(commodity_count))

    @property
    def paths(self) -> Paths:
        """The paths of the columns, in order. `add_paths` must have added one."""
        assert self._paths is not None
        return self._paths

    def add_paths(self, paths: Paths, gains: Array) -> int:
        """Add those of `paths` that are new, with their `gains` per bit/s. Return their number."""
        from scipy.sparse import csr_array, hstack

        indices = self._register_paths(paths)
        count = len(indices)
        if not count:
            return 0
        paths = paths[indices]
        scales_bps = np.minimum(
            paths.compute_minima(self._network.capacities_bps), self._demands_bps[paths.commodities]
        )
        commodity_entries = np.full(count, self._commodity_sign), paths.commodities, np.arange(count + 1)
        blocks = [csr_array(commodity_entries, (count, len(self._demands_bps))), csr_array(-np.ones((count, 1)))]
        columns = hstack([*blocks, paths.incidence], format="csr")
        columns.data *= self._row_scales[columns.indices] * np.repeat(scales_bps, np.diff(columns.indptr))
        columns.eliminate_zeros()
        self._highs.addCols(
            count,
            -gains[indices] * scales_bps,
            np.zeros(count),
            np.full(count, np.inf),
            columns.nnz,
            columns.indptr[:-1].astype(np.int32),
            columns.indices.astype(np.int32),
            columns.data,
        )
        self._column_scales_bps = np.concatenate([self._column_scales_bps, scales_bps])
        self._paths = paths if self._paths is None else self._paths.concatenate(paths)
        return count

    def solve(self, check_cancelled: Callable[[], None], gap: float = 0.0) -> MasterSolution:
        """Return the optimum over the present paths, to a small fraction of the relative `gap` between the bounds."""
        if self._is_interior:
            tolerance = max(_TOLERANCE_PER_GAP * gap, _MIN_TOLERANCE)
            self._highs.setOptionValue("ipm_optimality_tolerance", tolerance)
            for name in ("primal_feasibility_tolerance", "dual_feasibility_tolerance"):
                self._highs.setOptionValue(name, _FEASIBILITY_PER_TOLERANCE * tolerance)
        self._run(check_cancelled)
        solution = self._highs.getSolution()
        flows_bps = np.maximum(solution.col_value[self._first_path_column :], 0.0) * self._column_scales_bps
        prices = np.maximum(np.negative(solution.row_dual), 0.0) * self._row_scales
        total_row = len(self._demands_bps)
        return MasterSolution(flows_bps, prices[total_row + 1 :], prices[:total_row], float(prices[total_row]))

    def remove_unused_paths(self, flows_bps: Array) -> None:
        """Remove the paths with little of the last solution's `flows_bps`, unless the next solve has a warm start."""
        if not self._is_interior:
            return
        commodities = self.paths.commodities
        is_unused = flows_bps < _MIN_FLOW_FRACTION * np.bincount(commodities, flows_bps)[commodities]
        columns = (np.flatnonzero(is_unused) + self._first_path_column).astype(np.int32)
        self._highs.deleteCols(len(columns), columns)
        self._signatures.difference_update(self._compute_signatures(self.paths[is_unused]))
        self._paths, self._column_scales_bps = self.paths[~is_unused], self._column_scales_bps[~is_unused]

    def _run(self, check_cancelled: Callable[[], None]) -> None:
        """Run HiGHS. An exception from `check_cancelled` interrupts it, and is raised once it has returned."""
        errors: list[BaseException] = []
        call_counter = itertools.count(1)

        def check_interrupt(event: Any) -> None:
            try:
                if self._is_interior or not next(call_counter) % _ITERATIONS_PER_CHECK:
                    check_cancelled()
            except BaseException as error:
                errors.append(error)
                event.interrupt()

        callback = self._highs.cbIpmInterrupt if self._is_interior else self._highs.cbSimplexInterrupt
        callback.subscribe(check_interrupt)
        self._highs.run()
        callback.unsubscribe(check_interrupt)
        if errors:
            raise errors[0]

    def _compute_signatures(self, paths: Paths) -> list[float]:
        """Return a hash of the resources of each of `paths`."""
        signatures: list[float] = (paths.incidence @ self._signature_weights).tolist()
        return signatures

    def _register_paths(self, paths: Paths) -> Indices:
        """Record `paths` by their signatures, and return the indices of those not recorded before."""
        indices = []
        for index, signature in enumerate(self._compute_signatures(paths)):
            if signature not in self._signatures:
                self._signatures.add(signature)
                indices.append(index)
        return np.array(indices, np.intp)
