"""States of many satellites, each at its own instants, interpolated between propagated nodes."""

import math
from datetime import datetime, timedelta

import numpy as np

from oisl_core.orbits.catalogue import ECCENTRICITY, MOTION, Catalogue
from oisl_core.orbits.frames import convert_elapsed_to_clock
from oisl_core.orbits.propagation import compute_satellite_states
from oisl_core.orbits.times import DAY_ZERO
from oisl_core.physics.numerics.arrays import Array, Indices

# The largest orbital angle between two nodes. Interpolated positions on a circular orbit are then within 1 cm.
_MAX_STEP_RAD = 0.15
# No orbit that clears the Earth needs a step below the lower bound.
_SGP4_STEP_BOUNDS_S = (60.0, 900.0)
# An ephemeris may contain manoeuvres, so its step follows its own rows, within these bounds.
_EPHEMERIS_STEP_BOUNDS_S = (10.0, 60.0)
# The nodes of each interval's Lagrange polynomial, in steps from the interval's start.
_STENCIL = np.arange(-3.0, 5.0)
_NODES_TO_COEFFICIENTS = np.linalg.inv(np.vander(_STENCIL))


def compute_node_step_s(catalogue: Catalogue, satellites: Indices) -> float:
    """Return the time step that resolves the orbits of `satellites`, which are catalogue indices, at their perigees."""
    has_elements = satellites < len(catalogue.elements)
    elements = catalogue.elements[satellites[has_elements]]
    eccentricity = elements[:, ECCENTRICITY]
    mean_motion_rad_s = elements[:, MOTION] / 60
    perigee_rate_rad_s = mean_motion_rad_s * (1 + eccentricity) ** 0.5 / (1 - eccentricity) ** 1.5
    min_step_s, max_step_s = _SGP4_STEP_BOUNDS_S
    max_rate_rad_s = float(perigee_rate_rad_s.max(initial=_MAX_STEP_RAD / max_step_s))
    step_s = max(_MAX_STEP_RAD / max_rate_rad_s, min_step_s)
    min_step_s, max_step_s = _EPHEMERIS_STEP_BOUNDS_S
    for satellite in satellites[~has_elements].tolist():
        ephemeris = catalogue.get_ephemeris(satellite)
        assert ephemeris is not None
        row_steps_s = np.concatenate([np.diff(segment.times_s) for segment in ephemeris.segments])
        row_step_s = float(np.median(row_steps_s))
        step_s = min(step_s, max_step_s, max(row_step_s, min_step_s))
    return step_s


def find_segment_boundaries_s(catalogue: Catalogue, satellites: Indices, start: datetime) -> Array:
    """Return the seconds after `start` at which a segment of an ephemeris of `satellites` starts or stops."""
    boundaries_s = []
    for satellite in satellites[satellites >= len(catalogue.elements)].tolist():
        ephemeris = catalogue.get_ephemeris(satellite)
        assert ephemeris is not None
        offset_s = (DAY_ZERO + timedelta(ephemeris.day) - start).total_seconds()
        for segment in ephemeris.segments:
            boundaries_s.append(offset_s + convert_elapsed_to_clock(ephemeris.day, segment.start_s, is_end=False))
            boundaries_s.append(offset_s + convert_elapsed_to_clock(ephemeris.day, segment.stop_s, is_end=True))
    return np.array(boundaries_s)


class Trajectories:
    """The states of `satellites`, which are catalogue indices, over `span_s`, in seconds after `start`.

    Positions and velocities are interpolated separately, since SGP4's velocity is not the exact derivative of its
    position. An ephemeris, and SGP4 near a decay, are evaluated directly.
    """

    def __init__(
        self, catalogue: Catalogue, satellites: Indices, start: datetime, span_s: tuple[float, float], step_s: float
    ) -> None:
        self.has_ephemeris = satellites >= len(catalogue.elements)
        self._catalogue = catalogue
        self._satellites = satellites
        self._start = start
        self._step_s = step_s
        self._first_s, last_s = span_s
        self._interval_count = max(math.ceil((last_s - self._first_s) / step_s), 1)
        node_count = self._interval_count + _STENCIL.size - 1
        node_offsets = np.arange(node_count) + _STENCIL[0]
        nodes = np.full((satellites.size, node_count, 6), np.nan)
        nodes[~self.has_ephemeris] = self._propagate(
            satellites[~self.has_ephemeris], self._first_s + step_s * node_offsets
        )
        stencils = np.stack([nodes[:, index : index + self._interval_count] for index in range(_STENCIL.size)])
        # Shaped (powers, satellites × intervals, 6), with the highest power first.
        coefficients = _NODES_TO_COEFFICIENTS @ stencils.reshape(_STENCIL.size, -1)
        self._coefficients = coefficients.reshape(_STENCIL.size, -1, 6)

    def compute_states(self, rows: Indices, seconds: Array) -> Array:
        """Return position and velocity, shaped (instants, 6), of `satellites[rows]` at `seconds`; NaN if unknown."""
        steps = (seconds - self._first_s) / self._step_s
        intervals = np.minimum(steps.astype(np.intp), self._interval_count - 1)
        fractions = np.repeat(steps - intervals, 6).reshape(-1, 6)
        indices = rows * self._interval_count + intervals
        states: Array = self._coefficients[0].take(indices, axis=0)
        for coefficients in self._coefficients[1:]:
            states *= fractions
            states += coefficients.take(indices, axis=0)
        missing = np.flatnonzero(np.isnan(states[:, 0]))
        missing_rows = rows[missing]
        for row in np.unique(missing_rows).tolist():
            selected = missing[missing_rows == row]
            satellite = self._satellites[row : row + 1]
            states[selected] = self._propagate(satellite, seconds[selected])[0]
        return states

    def _propagate(self, satellites: Indices, seconds: Array) -> Array:
        states = compute_satellite_states(self._catalogue, satellites, self._start, seconds)
        return np.concatenate([states.positions, states.velocities], axis=-1)
