"""The output of every format's parser: segments whose rows are still text, and diagnostics."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from oisl_core.errors import InputError, quote_input
from oisl_core.orbits.ephemeris import DEFAULT_DEGREE, MAX_DEGREE, MAX_SEGMENTS, MAX_STATES, InterpolationMethod
from oisl_core.orbits.frames import Frame
from oisl_core.studies.progress import Progress

MAX_LINE_LENGTH = 10_000
CHUNK_LENGTH = 10**6
TOO_MANY_STATES = f"it has more than the limit of {MAX_STATES} states"
TOO_MANY_SEGMENTS = f"it has more than the limit of {MAX_SEGMENTS} segments"

_MAX_LINES = 20_000_000
_MAX_LOCATIONS = 5
_LAGRANGE_NAMES = ("LAGRANGE", "LAGRANGIAN")
_HERMITE_NAMES = ("HERMITE", "HERMITIAN")


class Instant(NamedTuple):
    """A whole day, counted from 1949-12-31, and the seconds since its midnight."""

    day: int
    seconds: float


class Line(NamedTuple):
    """A text and its line number."""

    number: int
    text: str

    def read[T](self, reader: Callable[[str], T]) -> T:
        """Return `reader(text)`, with the line number added to any InputError."""
        with add_line_to_errors(self.number):
            return reader(self.text)


@dataclass
class RawSegment:
    """Rows of text that share one header. Each is a time, in `time_system`, and then numbers in units of `unit_m`.

    `widths` are the allowed counts of numbers in a row. The header declares the span `stated_start` to `stated_stop`,
    and the usable span `usable_start` to `usable_stop`. `breaks` are the times of manoeuvres.
    """

    rows: list[Line]
    frame: Frame
    time_system: str
    read_time: Callable[[str], Instant]
    unit_m: float
    widths: tuple[int, ...]
    method: InterpolationMethod
    degree: int
    name: str = ""
    object_id: str = ""
    stated_start: Instant | None = None
    stated_stop: Instant | None = None
    usable_start: Instant | None = None
    usable_stop: Instant | None = None
    breaks: list[Instant] = field(default_factory=list)


class DiagnosticCollector:
    """A collector of one file's warnings. Each message is reported once, with its first few line numbers."""

    def __init__(self) -> None:
        self._locations: dict[str, list[str]] = {}

    def add(self, message: str, line: int = 0, detail: str = "") -> None:
        """Record `message`, a predicate whose subject is the file, without a full stop."""
        locations = self._locations.setdefault(message, [])
        if not line or len(locations) > _MAX_LOCATIONS:
            return
        if len(locations) == _MAX_LOCATIONS:
            locations.append("…")
        elif detail:
            locations.append(f"line {line}: {detail}")
        else:
            locations.append(f"line {line}")

    def format_messages(self, file_name: str) -> list[str]:
        """Return the warnings as sentences about `file_name`."""
        return [
            f"{file_name} {message} ({'; '.join(locations)})." if locations else f"{file_name} {message}."
            for message, locations in self._locations.items()
        ]


@contextmanager
def add_line_to_errors(line_number: int) -> Iterator[None]:
    """Prefix the message of any InputError with `line_number`."""
    try:
        yield
    except InputError as cause:
        raise InputError(f"line {line_number}: {cause}") from None


def iter_lines(text: str, progress: Progress) -> Iterator[Line]:
    """Yield the non-blank lines, stripped. The text is split in chunks, so that a limit is detected early."""
    if text.count("\n") > _MAX_LINES:
        raise InputError(f"it has more than the limit of {_MAX_LINES} lines", "limit_exceeded")
    start = line_number = 0
    while start < len(text):
        progress(start / len(text))
        end = text.find("\n", start + CHUNK_LENGTH)
        if end < 0:
            end = len(text)
        for raw_line in text[start:end].split("\n"):
            line_number += 1
            # Concatenated files keep their byte-order marks.
            line = raw_line.strip().lstrip("\ufeff")
            if len(line) > MAX_LINE_LENGTH:
                raise InputError(
                    f"line {line_number} is longer than the limit of {MAX_LINE_LENGTH} characters", "limit_exceeded"
                )
            if line:
                yield Line(line_number, line)
        start = end + 1


def parse_interpolation(
    method: Line | None, degree: Line | None, diagnostics: DiagnosticCollector
) -> tuple[InterpolationMethod, int]:
    """Return the interpolation method and degree of a header. The defaults are Lagrange and DEFAULT_DEGREE."""
    selected_method = InterpolationMethod.LAGRANGE
    if method:
        name = method.text.upper()
        if name == "LINEAR":
            return InterpolationMethod.LAGRANGE, 1
        if name in _HERMITE_NAMES:
            selected_method = InterpolationMethod.HERMITE
        elif name not in _LAGRANGE_NAMES:
            diagnostics.add(
                "asks for an unknown interpolation, so Lagrange's is used", method.number, quote_input(method.text)
            )
    if not degree:
        return selected_method, DEFAULT_DEGREE
    stated_degree = degree.read(_parse_degree)
    if stated_degree == 0:
        diagnostics.add(f"asks for interpolation of degree 0, so {DEFAULT_DEGREE} is used", degree.number)
        return selected_method, DEFAULT_DEGREE
    return selected_method, stated_degree


def _parse_degree(text: str) -> int:
    try:
        degree = float(text.replace(",", "."))
    except ValueError:
        degree = -1.0
    if not (degree.is_integer() and 0 <= degree <= MAX_DEGREE):
        raise InputError(
            f"the degree of interpolation must be a whole number up to {MAX_DEGREE}, not {quote_input(text)}"
        )
    return int(degree)


def format_approximate_length(metres: float) -> str:
    """Format `metres` to two significant figures, in m or km."""
    rounded = float(f"{metres:.2g}")
    return f"{rounded:g} m" if rounded < 1000 else f"{rounded / 1e3:g} km"
