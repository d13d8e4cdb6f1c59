"""An ephemeris: one satellite's tabulated states, and their interpolation."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import Enum
from functools import cached_property

import numpy as np

from oisl_core.orbits.frames import Frame, convert_clock_to_elapsed, convert_elapsed_to_clock, convert_to_teme
from oisl_core.orbits.times import DAY_ZERO
from oisl_core.physics.numerics.arrays import Array
from oisl_core.physics.numerics.arrays import Indices as Indices

# A week at 1 s or a year at 60 s. A session holds three ephemerides of that size.
MAX_STATES = 620_000
MAX_TOTAL_STATES = 3 * MAX_STATES
MAX_SEGMENTS = 10_000
MAX_DEGREE = 31
DEFAULT_DEGREE = 7
# Times closer than this are equal. A datetime is rounded to 1 µs, and must still match the ends of a span.
SAME_TIME_S = 2e-6

_BATCH_SIZE = 4096
# The number of positions from which a missing velocity is derived.
_POINTS_FOR_VELOCITY = 9


class InterpolationMethod(Enum):
    """An interpolation method. Linear is Lagrange of degree 1. Sessions store these values, so they are fixed."""

    LAGRANGE = 0
    HERMITE = 1


@dataclass(frozen=True, eq=False)
class Segment:
    """Two or more states with no manoeuvre between them, in rows of position and velocity, in SI and in `frame`.

    `times_s` ascend, and are SI seconds from the UTC midnight that starts the ephemeris's `day`. The segment may be
    used from `start_s` to `stop_s`, which lie within them. Its arrays are read-only copies.
    """

    times_s: Array
    states: Array
    start_s: float
    stop_s: float
    frame: Frame
    method: InterpolationMethod = InterpolationMethod.LAGRANGE
    degree: int = DEFAULT_DEGREE

    def __post_init__(self) -> None:
        for name in ("times_s", "states"):
            values = np.array(getattr(self, name), float, order="C")
            values.flags.writeable = False
            object.__setattr__(self, name, values)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Segment)
            and (self.start_s, self.stop_s, self.frame) == (other.start_s, other.stop_s, other.frame)
            and (self.method, self.degree) == (other.method, other.degree)
            and np.array_equal(self.times_s, other.times_s)
            and np.array_equal(self.states, other.states)
        )

    def __hash__(self) -> int:
        return hash((self.start_s, self.stop_s, len(self.times_s)))

    @property
    def node_count(self) -> int:
        """The number of states that each polynomial interpolates. An even Hermite degree is rounded up to odd."""
        required_count = self.degree // 2 + 1 if self.method is InterpolationMethod.HERMITE else self.degree + 1
        return min(max(required_count, 2), len(self.times_s))

    def interpolate(self, times_s: Array) -> Array:
        """Return rows of position and velocity at `times_s`, in the segment's own frame."""
        rows, window_indices = select_windows(self.times_s, self.node_count, times_s)
        return interpolate_states(self.method, self.times_s[rows], self.states[rows], window_indices, times_s)


@dataclass(frozen=True)
class Ephemeris:
    """One satellite's path, in segments. Where segments overlap, the later in the list is used.

    `stem` is its file's name without the extension, and `notes` are the warnings from reading it. The segments'
    times count from the start of `day`, which counts as in `to_days`. The satellite is also matched by its
    `object_id`, and by its `aliases`, such as the stems of further files.
    """

    name: str
    stem: str
    day: int
    segments: tuple[Segment, ...]
    notes: tuple[str, ...] = ()
    object_id: str = ""
    aliases: tuple[str, ...] = ()

    def __len__(self) -> int:
        return sum(len(segment.times_s) for segment in self.segments)

    def __repr__(self) -> str:
        return f"<Ephemeris {self.name!r}, {len(self)} states>"

    @cached_property
    def span(self) -> tuple[datetime, datetime]:
        """The first and last usable instants, in UTC. There may be gaps between them."""
        first = convert_elapsed_to_clock(self.day, min(segment.start_s for segment in self.segments), is_end=False)
        last = convert_elapsed_to_clock(self.day, max(segment.stop_s for segment in self.segments), is_end=True)
        return DAY_ZERO + timedelta(self.day, first), DAY_ZERO + timedelta(self.day, last)

    def compute_states(self, start: datetime, seconds: Array) -> tuple[Array, Array]:
        """Return position and velocity in TEME and SI, both shaped (times, 3); NaN outside the segments.

        Each instant is the UTC of `start + timedelta(seconds=…)`, as in `propagate`: a leap second is stepped over.
        """
        clock_s = (start - DAY_ZERO - timedelta(self.day)).total_seconds() + np.asarray(seconds, float).ravel()
        times_s = convert_clock_to_elapsed(self.day, clock_s)
        edges, segment_indices = self._segment_lookup
        sample_segments = segment_indices[np.searchsorted(edges, times_s, "right")]
        positions = np.full((clock_s.size, 3), np.nan)
        velocities = np.full((clock_s.size, 3), np.nan)
        # In order of time, neighbours share their polynomials and their nutation.
        usable = np.flatnonzero(sample_segments >= 0)
        usable = usable[np.argsort(times_s[usable], kind="stable")]
        for run in np.split(usable, np.flatnonzero(np.diff(sample_segments[usable])) + 1):
            for first in range(0, run.size, _BATCH_SIZE):
                batch = run[first : first + _BATCH_SIZE]
                segment = self.segments[sample_segments[run[0]]]
                rows = convert_to_teme(segment.frame, self.day, clock_s[batch], segment.interpolate(times_s[batch]))
                positions[batch], velocities[batch] = rows[:, :3], rows[:, 3:]
        return positions, velocities

    @cached_property
    def _segment_lookup(self) -> tuple[Array, Indices]:
        """The times at which the segment in use changes, and its index before, between and after them, or -1."""
        ends = np.array([(segment.start_s - SAME_TIME_S, segment.stop_s + SAME_TIME_S) for segment in self.segments])
        edges = np.unique(ends)
        segment_indices = np.full(edges.size + 1, -1, np.intp)
        for index, (first, last) in enumerate(np.searchsorted(edges, ends, "right").tolist()):
            segment_indices[first:last] = index
        return edges, segment_indices


def select_windows(nodes_s: Array, node_count: int, times_s: Array) -> tuple[Indices, Indices]:
    """Return the windows of `node_count` nodes that are centred on `times_s`, and each time's window index.

    The windows are rows of indices into `nodes_s`, and are unique.
    """
    after = np.clip(np.searchsorted(nodes_s, times_s, "right"), 1, len(nodes_s) - 1)
    first = after - node_count // 2
    if node_count % 2:
        # An odd window is centred on the nearer node.
        earlier_is_nearer = times_s - nodes_s[after - 1] < nodes_s[after] - times_s
        first = np.where(earlier_is_nearer, first - 1, first)
    window_starts, window_indices = np.unique(np.clip(first, 0, len(nodes_s) - node_count), return_inverse=True)
    return window_starts[:, None] + np.arange(node_count), window_indices


def interpolate_states(
    method: InterpolationMethod, nodes_s: Array, states: Array, window_indices: Indices, times_s: Array
) -> Array:
    """Interpolate `states`, shaped (windows, nodes, 6), at `times_s`, each in its window of `window_indices`."""
    if method is InterpolationMethod.HERMITE:
        return np.hstack(_evaluate_polynomial(nodes_s, states[..., :3], window_indices, times_s, states[..., 3:]))
    return _evaluate_polynomial(nodes_s, states, window_indices, times_s)[0]


def differentiate_positions(times_s: Array, positions: Array) -> Array:
    """Return the velocity at each of two or more positions, from the polynomial through the nine that are nearest."""
    velocities = np.empty_like(positions)
    for first in range(0, len(times_s), _BATCH_SIZE):
        batch = slice(first, first + _BATCH_SIZE)
        rows, window_indices = select_windows(times_s, min(_POINTS_FOR_VELOCITY, len(times_s)), times_s[batch])
        velocities[batch] = _evaluate_polynomial(times_s[rows], positions[rows], window_indices, times_s[batch])[1]
    return velocities


def _evaluate_polynomial(
    nodes_s: Array, values: Array, window_indices: Indices, times_s: Array, slopes: Array | None = None
) -> tuple[Array, Array]:
    """Return the value and slope at each time of the polynomial through its window, by Newton's divided differences.

    With `slopes` it is Hermite's polynomial, which takes each node twice.
    """
    repeats = 1 if slopes is None else 2
    nodes = np.repeat(nodes_s[..., None].swapaxes(0, 1), repeats, axis=0)
    terms = np.repeat(values.swapaxes(0, 1), repeats, axis=0)
    if slopes is not None:
        terms[2::2] = (terms[2::2] - terms[1:-1:2]) / (nodes[2::2] - nodes[1:-1:2])
        terms[1::2] = slopes.swapaxes(0, 1)
    for order in range(repeats, len(nodes)):
        terms[order:] = (terms[order:] - terms[order - 1 : -1]) / (nodes[order:] - nodes[:-order])
    value = terms[-1][window_indices]
    slope = np.zeros_like(value)
    for node, term in zip(nodes[-2::-1], terms[-2::-1], strict=True):
        offset_s = times_s[:, None] - node[window_indices]
        slope = slope * offset_s + value
        value = value * offset_s + term[window_indices]
    return value, slope
