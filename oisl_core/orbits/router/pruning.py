"""Exclusion of the satellites that no route within a cost limit can pass through."""

import numpy as np

from oisl_core.orbits.router.hop_costs import CostLowerBounds, HopCosts
from oisl_core.physics.numerics.arrays import Array, Mask

# The bounds are tabulated for this fraction of the minimum orbital radius, so that they serve later instants.
_RADIUS_FACTOR = 0.995


class RelayPruner:
    """A filter of relays by a lower bound on the additive cost, from the table `costs`, of a route through each."""

    def __init__(self, costs: HopCosts) -> None:
        self._costs = costs
        self._bounds: CostLowerBounds | None = None
        self._min_radius_m = np.inf

    def find_candidates(self, positions: Array, end_positions: Array, max_cost_s: float) -> Mask:
        """Return whether each of `positions` may be on a route that costs at most `max_cost_s`.

        `end_positions` is shaped (2, 3), and both its rows are among `positions`.
        """
        radii_m = np.sqrt(np.einsum("ni,ni->n", positions, positions))
        if self._bounds is None or radii_m.min() < self._min_radius_m:
            self._min_radius_m = _RADIUS_FACTOR * float(radii_m.min())
            self._bounds = CostLowerBounds(self._costs, self._min_radius_m)
        end_directions = end_positions / np.linalg.norm(end_positions, axis=1, keepdims=True)
        angles_rad = np.arccos(np.clip(end_directions @ positions.T / radii_m, -1.0, 1.0))
        from_source_s, to_destination_s = self._bounds.compute_bounds(angles_rad, None).additive
        is_candidate: Mask = from_source_s + to_destination_s <= max_cost_s
        return is_candidate
