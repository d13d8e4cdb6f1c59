"""A network's links at an instant: their state, geometry and rates."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from oisl_core.orbits.link_geometry import LinkGeometry
from oisl_core.orbits.propagation import compute_sun_direction
from oisl_core.orbits.visibility import Cause, States, compute_elevation
from oisl_core.physics.numerics.arrays import Array, Indices, Mask
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.network.constellation import Constellation
from oisl_core.studies.network.hops import HopGeometry, compute_usable_rates_bps, measure_hops
from oisl_core.studies.progress import Progress, ignore_progress


@dataclass(frozen=True, eq=False)
class NetworkSnapshot:
    """Links at an instant. All but the three fields is computed on demand, since a route takes a snapshot per step.

    `states` are shaped (satellites, 3). `pairs`, shaped (links, 2), has the rows in them of each link's ends, and
    `causes` has each link's Cause.
    """

    states: States
    pairs: Indices
    causes: Indices

    @classmethod
    def from_samples(cls, geometry: LinkGeometry, causes: Indices) -> NetworkSnapshot:
        """Return a snapshot with a link for each sample of `geometry`, at that sample's instant."""
        ends = geometry.end_states.reshape(-1, 6)
        return cls(States(ends[:, :3], ends[:, 3:]), np.arange(len(ends)).reshape(2, -1).T, causes)

    @property
    def is_up(self) -> Mask:
        """Whether each link is in view and within the terminal's limits."""
        is_up: Mask = self.causes == Cause.NONE
        return is_up

    @cached_property
    def range_m(self) -> Array:
        """The length of each link; NaN if an end has no position."""
        first, second = self.pairs.T
        lines_m = self.states.positions.take(second, axis=0) - self.states.positions.take(first, axis=0)
        square_m2: Array = np.einsum("ni,ni->n", lines_m, lines_m)
        return np.sqrt(square_m2)

    @cached_property
    def hops(self) -> HopGeometry:
        """The range and the transverse speed of each link."""
        return measure_hops(self.states, self.pairs[:, 0], self.pairs[:, 1])

    def group_pairs_by_cause(self) -> dict[Cause, Indices]:
        """Return the rows of `pairs` for each Cause that occurs."""
        return {Cause(cause): self.pairs[self.causes == cause] for cause in np.unique(self.causes).tolist()}

    def compute_look_angles(self, end: int) -> tuple[Array, Array]:
        """Return the azimuth and the elevation in rad at `end`, 0 or 1, of each link."""
        origin, target = self.pairs[:, end], self.pairs[:, 1 - end]
        positions = self.states.positions
        return self.states.compute_azimuths(origin, target), compute_elevation(positions[origin], positions[target])

    def compute_rates_bps(self, scenario: Scenario, progress: Progress = ignore_progress) -> Array:
        """Return each link's average rate: 0 if it is down, has no lock or, with a bit rate, lacks the margin."""
        rates_bps = np.zeros(len(self.pairs))
        if self.is_up.any():
            rates_bps[self.is_up] = compute_usable_rates_bps(scenario, self.hops[self.is_up], progress)
        return rates_bps


def take_snapshot(
    constellation: Constellation, pairs: Indices, states: States, days: float, satellites: Sequence[int] | None = None
) -> NetworkSnapshot:
    """Return the links `pairs` at the day number `days`, for `states` of the whole catalogue or of `satellites`."""
    visibility = constellation.visibility
    if satellites is not None:
        visibility = visibility.select_satellites(satellites)
    first, second = pairs.T
    # The Sun's direction is costly, and counts only with an exclusion.
    sun = compute_sun_direction(days) if visibility.sun_exclusion_rad else np.zeros(3)
    causes = visibility.compute_link_causes(states, first, second, sun)
    indices = range(len(constellation.catalogue)) if satellites is None else satellites
    return NetworkSnapshot(states, pairs, constellation.mark_ephemeris_gaps(causes, first, second, states, indices))
