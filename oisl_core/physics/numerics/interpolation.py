"""Piecewise Chebyshev tables of the logarithm of an expensive function of one variable, built on demand."""

from bisect import bisect_left
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cache, lru_cache
from itertools import pairwise
from typing import Protocol

import numpy as np

from oisl_core.physics.numerics.arrays import Array, compute_fingerprint, suppress_float_warnings

NODE_COUNT = 16
# The bound on the two highest Chebyshev coefficients of ln F, and so about the relative error of F.
_TOLERANCE = 2e-9
# A panel on which F stays below this is tabulated as 0.
_NEGLIGIBLE_VALUE = 1e-290
# The absolute error of F that underflow in its integrand can cause.
_UNDERFLOW_ERROR = 1e-299
_MAX_BISECTIONS = 8

type _Panel = tuple[float, float]


class TabulatedFunction(Protocol):
    """A non-negative function F with one or more components. It is a dataclass, whose values identify its table."""

    @property
    def edges(self) -> Array:
        """The initial panel edges, in any order. They include each breakpoint of F, and a point in each narrow peak."""

    @property
    def node_inset(self) -> float:
        """The distance of a panel's outer nodes from its edges, as a fraction of its width."""

    def compute_values(self, x: Array) -> Array:
        """Return F at the 1-D `x`, shaped (components, points)."""


@cache
def _get_chebyshev_rule(node_inset: float) -> tuple[Array, Array]:
    """Return the nodes on [−1, 1], and the matrix from the values at them to Chebyshev coefficients."""
    nodes = np.polynomial.chebyshev.chebpts2(NODE_COUNT) * (1 - 2 * node_inset)
    return nodes, np.linalg.inv(np.polynomial.chebyshev.chebvander(nodes, NODE_COUNT - 1))


class LogTable:
    """A table of ln F. A panel is bisected until its interpolant converges, and is fitted only when first needed.

    Results do not depend on which panels are already fitted. Threads that fit the same panel store the same
    coefficients, so no lock is needed.
    """

    def __init__(self, function: TabulatedFunction) -> None:
        self._function = function
        self._edges: list[float] = np.unique(function.edges).tolist()
        # Each is shaped (NODE_COUNT, components), or is None for a panel that did not converge.
        self._coefficients_by_panel: dict[_Panel, Array | None] = {}

    @suppress_float_warnings
    def interpolate(self, x: Array, min_points_per_panel: int = 1) -> Array:
        """Return ln F at the 1-D `x`, with a first axis that broadcasts to the components.

        It is NaN where `x` lies in no converged panel that has at least `min_points_per_panel` of the points.
        """
        panels = self._find_converged_panels(np.sort(x), min_points_per_panel)
        if not panels:
            return np.full((1, x.size), np.nan)
        starts, stops = np.array(list(panels)).T
        coefficients = np.stack(list(panels.values()), axis=-1)
        indices = np.maximum(np.searchsorted(starts, x, side="right") - 1, 0)
        start, stop = starts[indices], stops[indices]
        twice_t = np.where((x >= start) & (x < stop), 4 * (x - start) / (stop - start) - 2, np.nan)
        # Clenshaw's recurrence. NumPy's chebval would need every coefficient of every point in memory at once.
        current, previous = coefficients[-1].take(indices, axis=1), 0.0
        for row in coefficients[-2:0:-1]:
            current, previous = twice_t * current - previous + row.take(indices, axis=1), current
        return twice_t / 2 * current - previous + coefficients[0].take(indices, axis=1)

    def _find_converged_panels(self, sorted_x: Array, min_point_count: int) -> dict[_Panel, Array]:
        """Return the coefficients of the converged panels with `min_point_count` points or more, in ascending order."""
        converged: dict[_Panel, Array] = {}
        pending = list(pairwise(self._edges))
        for _ in range(_MAX_BISECTIONS + 1):
            pending = [
                (start, stop)
                for start, stop in pending
                if bisect_left(sorted_x, stop) - bisect_left(sorted_x, start) >= min_point_count
            ]
            if missing := [panel for panel in pending if panel not in self._coefficients_by_panel]:
                self._fit_panels(missing)
            halves: list[_Panel] = []
            for start, stop in pending:
                coefficients = self._coefficients_by_panel[start, stop]
                if coefficients is None:
                    halves += pairwise((start, (start + stop) / 2, stop))
                else:
                    converged[start, stop] = coefficients
            pending = halves
        return dict(sorted(converged.items()))

    def _fit_panels(self, panels: list[_Panel]) -> None:
        nodes, to_coefficients = _get_chebyshev_rule(self._function.node_inset)
        starts, stops = np.array(panels).T
        x = starts[:, None] + (stops - starts)[:, None] * (nodes + 1) / 2
        all_values = self._function.compute_values(x.ravel()).reshape(-1, *x.shape)
        for panel, values in zip(panels, all_values.transpose(1, 2, 0), strict=True):
            if values.max() < _NEGLIGIBLE_VALUE:
                coefficients = np.zeros(values.shape)
                coefficients[0] = -np.inf
                is_converged = True
            else:
                coefficients = to_coefficients @ np.log(values)
                tolerance = _TOLERANCE + _UNDERFLOW_ERROR / max(values.min(), _NEGLIGIBLE_VALUE / 1e4)
                is_converged = np.abs(coefficients[-2:]).max() < tolerance
            self._coefficients_by_panel[panel] = coefficients if is_converged else None


@dataclass(frozen=True)
class _TableKey:
    fingerprint: Hashable
    function: TabulatedFunction = field(compare=False)


def get_table(function: TabulatedFunction) -> LogTable:
    """Return the table of `function`, which is shared with recent callers whose function has equal values."""
    return _get_cached_table(_TableKey(compute_fingerprint(function), function))


@lru_cache(maxsize=256)
def _get_cached_table(key: _TableKey) -> LogTable:
    return LogTable(key.function)
