"""Sun outages in a shell: circular near-Earth orbits without drag that differ only in node and phase, as in a Walker.

In a frame that rotates with the nodes, each line of sight repeats every nodal period, and the Sun moves by a fraction
of a degree per period. Links whose ends differ equally in node and phase form a class, and share one periodic path.

1. The event search divides one period of one link of the class into cells, in which only the Sun can cut the link.
2. For each node, a bound on the Sun angle discards the orbits, and then the cells, in which no outage is possible.
3. In each remaining cell the squared cosine of the Sun angle is a parabola, whose roots are the ends of an outage.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from oisl_core.orbits.catalogue import ANOMALY, DRAG, ECCENTRICITY, EPOCH, INCLINATION, MOTION, NODE, PERIGEE, Catalogue
from oisl_core.orbits.decay import build_sgp4_record
from oisl_core.orbits.link_tracks import track_links
from oisl_core.orbits.propagation import compute_sun_direction
from oisl_core.orbits.visibility import Cause
from oisl_core.physics.numerics.arrays import Array, Indices, Mask, suppress_float_warnings
from oisl_core.studies.network.constellation import Constellation
from oisl_core.studies.network.sun.intervals import Intervals

# Angles are compared after rounding to this many steps per revolution.
_ANGLE_STEP_COUNT = 2**30
# Each interval of the event search is divided into this many cells. The line of sight turns at most 2° in one.
_CELLS_PER_INTERVAL = 8
# The first screening tests only the middle one of this many orbits.
_ORBITS_PER_BLOCK = 9
# The path within a cell, and the Sun's within an orbit, may be longer than the chord by this factor.
_ARC_OVER_CHORD = 1.1
# The maximum number of links × cells that are solved at once, which keeps the arrays in the processor's cache.
_MAX_BATCH_SIZE = 40_000
_MAX_BATCH_LINKS = 1000
_MIN_RANGE_M = 1e-6
_NODES = np.array([0.0, 0.5, 1.0])
# Converts a parabola's values at _NODES to its coefficients, lowest power first.
_NODES_TO_COEFFICIENTS = np.linalg.inv(np.vander(_NODES, increasing=True))


def is_shell(catalogue: Catalogue, pairs: Indices) -> bool:
    """Return whether the ends of `pairs` are on circular near-Earth orbits that differ only in node and phase."""
    if pairs.max() >= len(catalogue.elements):
        return False
    elements = catalogue.elements[np.unique(pairs)]
    if elements[:, [DRAG, ECCENTRICITY]].any() or np.ptp(elements[:, [EPOCH, INCLINATION, MOTION]], axis=0).any():
        return False
    # SGP4's deep-space model adds lunisolar terms, which depend on the node.
    return bool(build_sgp4_record(elements[0].tolist()).method == "n")


@dataclass(frozen=True, eq=False)
class _Cells:
    """Parts of one period in which only the Sun can cut a link, in order of time.

    `seconds`, shaped (3, cells), has each one's start, middle and end, and `lines` the unit lines of sight at those
    times, in the rotating frame. The line of sight stays within `radii_rad` of that at the middle.
    """

    seconds: Array
    lines: Array
    radii_rad: Array


class ShellSearch:
    """The search for the outages of a shell's links, over `duration_s` from the time of `constellation`.

    `satellite` is the catalogue index of any satellite of the shell.
    """

    def __init__(self, constellation: Constellation, satellite: int, duration_s: float) -> None:
        self._constellation = constellation
        record = build_sgp4_record(constellation.catalogue.elements[satellite].tolist())
        # SGP4's rates are in radians a minute.
        self._period_s: float = 60 * math.tau / (record.mdot + record.argpdot)
        self._node_rate_rad_s: float = record.nodedot / 60
        self._exclusion_rad = constellation.visibility.sun_exclusion_rad
        block_count = math.ceil((duration_s / self._period_s + 1) / _ORBITS_PER_BLOCK)
        seconds = self._period_s * np.arange(-1, block_count * _ORBITS_PER_BLOCK + 1)
        sun = _rotate_about_pole(
            compute_sun_direction(constellation.compute_day_number(seconds)), -self._node_rate_rad_s * seconds
        )
        before, middle, after = sun[:-2], sun[1:-1], sun[2:]
        # At k + x periods, with |x| ≤ 1, the Sun in the rotating frame is the sum of [k, power] · x^power.
        self._sun_coefficients = np.stack([middle, (after - before) / 2, (after + before) / 2 - middle], axis=1)
        self._sun_drift_rad = _ARC_OVER_CHORD * float(np.linalg.norm(after - middle, axis=1).max())

    def generate_outages(self, pairs: Indices) -> Iterator[tuple[Indices, Intervals]]:
        """Yield batches of rows of `pairs`, each with its outages. These may extend beyond the duration."""
        elements = self._constellation.catalogue.elements
        angles_rad = np.column_stack([elements[:, NODE], elements[:, PERIGEE] + elements[:, ANOMALY]])
        forward = _encode_angles(angles_rad[pairs[:, 1]] - angles_rad[pairs[:, 0]])
        backward = _encode_angles(angles_rad[pairs[:, 0]] - angles_rad[pairs[:, 1]])
        # Every constraint is symmetric in the ends, so a link and its reverse are in the same class.
        pairs = np.where((backward < forward)[:, None], pairs[:, ::-1], pairs)
        for members in _group_equal_keys(np.minimum(forward, backward)):
            cells = self._build_cells(pairs[members[0]])
            first_ends = pairs[members, 0]
            node_offsets_rad, phase_offsets_rad = (angles_rad[first_ends] - angles_rad[first_ends[0]]).T
            phase_leads = phase_offsets_rad / math.tau % 1
            for group in _group_equal_keys(node_offsets_rad):
                rotated = replace(cells, lines=_rotate_about_pole(cells.lines, node_offsets_rad[group[0]]))
                for batch, intervals in self._generate_node_outages(rotated, phase_leads[group]):
                    yield members[group[batch]], intervals

    def _build_cells(self, pair: Indices) -> _Cells:
        """Return the cells of the link `pair` over its first period."""
        catalogue, start = self._constellation.catalogue, self._constellation.time
        visibility = replace(self._constellation.visibility, sun_exclusion_rad=0.0)
        (track,) = track_links(catalogue, start, visibility, pair[None], self._period_s)
        is_up = track.causes[:-1] == Cause.NONE
        samples_s = track.geometry.seconds
        edges_s = np.linspace(samples_s[:-1][is_up], samples_s[1:][is_up], _CELLS_PER_INTERVAL + 1, axis=1)
        start_s, stop_s = edges_s[:, :-1].ravel(), edges_s[:, 1:].ravel()
        seconds = np.concatenate([start_s, (start_s + stop_s) / 2, stop_s])
        geometry = track.sampler.compute_geometry(np.zeros(seconds.size, np.intp), seconds)
        inertial_lines = geometry.line_m / np.maximum(geometry.range_m, _MIN_RANGE_M)[:, None]
        lines = _rotate_about_pole(inertial_lines, -self._node_rate_rad_s * seconds).reshape(3, start_s.size, 3)
        chords = np.linalg.norm(np.diff(lines, axis=0), axis=-1)
        return _Cells(seconds.reshape(3, start_s.size), lines, _ARC_OVER_CHORD * chords.max(axis=0))

    def _screen_cells(self, cells: _Cells) -> tuple[Indices, Indices, Mask]:
        """Return the orbit and the cell index of each possible outage, and whether it is certain to fill the cell."""
        sun = self._sun_coefficients[:, 0]
        middles = cells.lines[1].T
        half_block = _ORBITS_PER_BLOCK // 2
        margins_rad = cells.radii_rad + self._sun_drift_rad
        block_cosines = np.abs(sun[half_block::_ORBITS_PER_BLOCK] @ middles)
        block_limits = _compute_cosines(self._exclusion_rad + margins_rad + half_block * self._sun_drift_rad)
        orbits = np.flatnonzero((block_cosines >= block_limits).any(axis=1).repeat(_ORBITS_PER_BLOCK))
        cosines = np.abs(sun[orbits] @ middles)
        candidates = np.flatnonzero(cosines >= _compute_cosines(self._exclusion_rad + margins_rad))
        rows, cell_indices = np.divmod(candidates, margins_rad.size)
        is_filled = cosines.take(candidates) > _compute_cosines(self._exclusion_rad - margins_rad)[cell_indices]
        # No direction is further than 90° from the Sun at both ends.
        is_filled |= self._exclusion_rad >= math.pi / 2
        return orbits[rows], cell_indices, is_filled

    def _generate_node_outages(self, cells: _Cells, phase_leads: Array) -> Iterator[tuple[slice, Intervals]]:
        """Yield the outages of links that lead the path of `cells` by `phase_leads`, in periods from 0 to 1."""
        orbits, cell_indices, is_filled = self._screen_cells(cells)
        start_s = orbits * self._period_s + cells.seconds[0, cell_indices]
        stop_s = orbits * self._period_s + cells.seconds[2, cell_indices]
        # Adjacent filled cells are solved as one.
        is_first = np.ones(orbits.size, bool)
        is_first[1:] = ~(is_filled[1:] & is_filled[:-1] & (start_s[1:] == stop_s[:-1]))
        start_s = start_s[is_first]
        widths_s = stop_s[np.roll(is_first, -1)] - start_s
        parabolas = self._fit_parabolas(cells, orbits[is_first], cell_indices[is_first], is_filled[is_first])
        batch_size = min(max(_MAX_BATCH_SIZE // max(start_s.size, 1), 1), _MAX_BATCH_LINKS)
        for first in range(0, phase_leads.size, batch_size):
            batch = slice(first, first + batch_size)
            leads = phase_leads[batch]
            constant, linear, quadratic = np.vander(leads, 3, increasing=True) @ parabolas
            indices, low, high = _find_positive_intervals(constant.ravel(), linear.ravel(), quadratic.ravel())
            links, columns = np.divmod(indices, start_s.size)
            origins_s = start_s[columns] - self._period_s * leads[links]
            scales_s = widths_s[columns]
            yield batch, Intervals(links, origins_s + low * scales_s, origins_s + high * scales_s)

    def _fit_parabolas(self, cells: _Cells, orbits: Indices, cell_indices: Indices, is_filled: Mask) -> Array:
        """Return cos²(Sun angle) − cos²(exclusion), shaped (powers of the fraction of the cell, of the lead, cells)."""
        lines = cells.lines.swapaxes(0, 1)[cell_indices]
        projections = self._sun_coefficients[orbits] @ lines.swapaxes(1, 2)
        constant, linear, quadratic = np.ascontiguousarray(projections.transpose(1, 2, 0))[:, :, None]
        x = cells.seconds[:, None, cell_indices] / self._period_s - _NODES[:, None]
        values = (constant + x * (linear + x * quadratic)) ** 2 - math.cos(self._exclusion_rad) ** 2
        values[..., is_filled] = 1.0
        parabolas: Array = _NODES_TO_COEFFICIENTS @ np.tensordot(_NODES_TO_COEFFICIENTS, values, 1)
        return parabolas


@suppress_float_warnings
def _find_positive_intervals(constant: Array, linear: Array, quadratic: Array) -> tuple[Indices, Array, Array]:
    """Return the parabola's index, the start and the end of each interval of [0, 1] in which a parabola is positive."""
    discriminant = linear * linear - 4 * quadratic * constant
    indices = np.flatnonzero((discriminant > 0) | (constant > 0))
    constant, linear, quadratic = constant[indices], linear[indices], quadratic[indices]
    # This form of the roots has no cancellation. They are NaN for a parabola that is positive everywhere.
    pivot = -0.5 * (linear + np.copysign(np.sqrt(discriminant[indices]), linear))
    roots = pivot / quadratic, constant / pivot
    first = np.fmax(np.fmin(np.minimum(*roots), 1.0), 0.0)
    second = np.fmax(np.fmin(np.maximum(*roots), 1.0), 0.0)
    is_concave = np.signbit(quadratic) & ~np.isnan(roots[1])
    low = np.where(is_concave, first, 0.0)
    high = np.where(is_concave, second, first)
    # A convex parabola is also positive after its second root.
    tails = np.flatnonzero(~is_concave & (second < 1))
    indices = np.insert(indices, tails + 1, indices[tails])
    low = np.insert(low, tails + 1, second[tails])
    high = np.insert(high, tails + 1, 1.0)
    non_empty = np.flatnonzero(high > low)
    return indices[non_empty], low[non_empty], high[non_empty]


def _compute_cosines(angles_rad: Array) -> Array:
    """Return limits for the absolute cosine of a Sun angle. None exceeds the limit for a negative angle."""
    return np.where(angles_rad > 0, np.cos(np.minimum(angles_rad, math.pi)), np.inf)


def _rotate_about_pole(vectors: Array, angles_rad: Array | float) -> Array:
    """Return `vectors`, shaped (…, 3), rotated about the z axis."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    cosine, sine = np.cos(angles_rad), np.sin(angles_rad)
    return np.stack([cosine * x - sine * y, sine * x + cosine * y, z], axis=-1)


def _encode_angles(angles_rad: Array) -> Indices:
    """Return an integer for each row of two angles, which is equal for rows that are equal modulo a revolution."""
    steps = np.rint(angles_rad * (_ANGLE_STEP_COUNT / math.tau)).astype(np.int64) % _ANGLE_STEP_COUNT
    keys: Indices = steps[:, 0] * _ANGLE_STEP_COUNT + steps[:, 1]
    return keys


def _group_equal_keys(keys: Array | Indices) -> list[Indices]:
    """Return the indices of each distinct value in `keys`."""
    order = keys.argsort(kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)
