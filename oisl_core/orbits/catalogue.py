"""Satellites, as SGP4 mean elements or as ephemerides, and the elements of Walker and typed orbits."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
from numpy.typing import NDArray

from oisl_core.errors import InputError, quote_input
from oisl_core.orbits.ephemeris import Ephemeris
from oisl_core.orbits.times import to_days
from oisl_core.physics.numerics.arrays import Array

MAX_SATELLITES = 200_000
# The columns of `elements`, in SGP4's own units: days from 1949-12-31, radians, and radians a minute.
EPOCH, DRAG, ECCENTRICITY, PERIGEE, INCLINATION, ANOMALY, MOTION, NODE = range(8)
ELEMENT_COLUMNS = 8
WALKER_EPOCH = datetime(2026, 1, 1, tzinfo=UTC)

WGS72_MU_M3_S2 = 3.986008e14
# Catalogue numbers that mean "not assigned yet".
PLACEHOLDER_NUMBERS = (0, 99_999)
_ALPHA_5 = "ABCDEFGHJKLMNPQRSTUVWXYZ"
# A number alone, in digits or Alpha-5, or a label such as "iss (25544)". In lower case.
_NUMBER_PATTERN = re.compile(r"(?:(?P<name>.*)\((?=[0-9]+\)))?(?P<number>[0-9]{1,10}|[a-hj-np-z][0-9]{4})\)?")
# Element sets whose epochs are this close, and that differ this much in any element, are of two satellites.
_SAME_EPOCH_DAYS = 1e-5
_ELEMENT_TOLERANCE = 0.01


class NoSuchSatelliteError(InputError):
    """No satellite of a catalogue has the name or the number that was given."""


@dataclass(frozen=True, eq=False)
class Catalogue:
    """A list of satellites: first those with a row of `elements`, and then those with `ephemerides`.

    A satellite may appear more than once, at several epochs. One with no catalogue number has the number 0. `notes` are
    the warnings from reading the catalogue.
    """

    name: str
    names: Sequence[str]
    numbers: NDArray[np.int64]
    elements: Array
    notes: tuple[str, ...] = ()
    ephemerides: tuple[Ephemeris, ...] = ()

    def __len__(self) -> int:
        return len(self.names)

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Catalogue)
            and (self.name, list(self.names), self.notes) == (other.name, list(other.names), other.notes)
            and np.array_equal(self.numbers, other.numbers)
            and np.array_equal(self.elements, other.elements)
            and self.ephemerides == other.ephemerides
        )

    def __repr__(self) -> str:
        return f"<Catalogue {self.name!r}, {len(self)} {'satellites' if self.ephemerides else 'element sets'}>"

    @property
    def sgp4_subset(self) -> Catalogue:
        """The catalogue without the satellites that have ephemerides."""
        count = len(self.elements)
        return Catalogue(self.name, self.names[:count], self.numbers[:count], self.elements, self.notes)

    def get_ephemeris(self, index: int) -> Ephemeris | None:
        """Return the ephemeris of the satellite at this index, or None if it has elements."""
        return self.ephemerides[index - len(self.elements)] if index >= len(self.elements) else None

    @property
    def common_span(self) -> tuple[datetime, datetime]:
        """The latest start and the earliest end of the ephemerides. The start is first only if all overlap."""
        starts, stops = zip(*(ephemeris.span for ephemeris in self.ephemerides), strict=True)
        return max(starts), min(stops)

    def format_label(self, index: int) -> str:
        """Return the satellite's name and number, in a form that `find_satellite` takes."""
        name, number = self.names[index], self.numbers[index]
        if name and number:
            return f"{name} ({number})"
        return name or str(number)

    def select_nearest_epochs(self, days: float) -> Catalogue:
        """Return the catalogue with each satellite once, at the epoch nearest to `days`, as `to_days` counts them."""
        if not self.ephemerides:
            return self._select_nearest_elements(days)
        if not len(self.elements):
            return self
        selected = self.sgp4_subset.select_nearest_epochs(days)
        if len(selected) == len(self.elements):
            return self
        return append_ephemerides(selected, self.ephemerides)

    def _select_nearest_elements(self, days: float) -> Catalogue:
        # A satellite is identified by its number. Where numbers are shared, each name gets an identity of 0 or below.
        identities = self.numbers.copy()
        identity_by_name: dict[tuple[int, str], int] = {}
        for index in np.flatnonzero(np.isin(identities, self._find_ambiguous_numbers())).tolist():
            identities[index] = -identity_by_name.setdefault(
                (int(self.numbers[index]), self.names[index]), len(identity_by_name)
            )
        age_order = np.argsort(np.abs(self.elements[:, EPOCH] - days), kind="stable")
        rows = np.sort(age_order[np.unique(identities[age_order], return_index=True)[1]])
        if rows.size == len(self):
            return self
        note = f"{len(self) - rows.size} element sets repeat a satellite: for each, the nearest epoch is used."
        return Catalogue(
            self.name, [self.names[row] for row in rows], self.numbers[rows], self.elements[rows], (*self.notes, note)
        )

    def _find_ambiguous_numbers(self) -> list[int]:
        """Return the numbers that several satellites may have: placeholders, and any in two orbits at once."""
        order = np.lexsort((self.elements[:, EPOCH], self.numbers))
        numbers, elements = self.numbers[order], self.elements[order]
        differences = np.abs(np.diff(elements, axis=0))
        is_same_epoch = differences[:, EPOCH] < _SAME_EPOCH_DAYS
        is_other_orbit = differences[:, ECCENTRICITY:].max(axis=1) > _ELEMENT_TOLERANCE
        is_conflict = (np.diff(numbers) == 0) & is_same_epoch & is_other_orbit
        return [*PLACEHOLDER_NUMBERS, *numbers[1:][is_conflict].tolist()]

    def build_name_index(self) -> dict[str, int]:
        """Return a fast lookup of the index for each unique catalogue number and case-folded name."""
        if self.ephemerides:
            return {}
        names = [(name.casefold(), index) for index, name in enumerate(self.names) if name and not name.isdigit()]
        numbers = [(str(number), index) for index, number in enumerate(self.numbers.tolist()) if number]
        counts = Counter(key for key, _ in names + numbers)
        return {key: index for key, index in names + numbers if counts[key] == 1}

    def find_satellite(self, text: str) -> int:
        """Return the index of the satellite that `text` names. Raise InputError for no match or for several.

        In order, `text` is tried as an ephemeris's file or name, a number, an ephemeris's OBJECT_ID or alias, a whole
        name, and a part of a name.
        """
        query = _normalize_name(text)
        matches = (
            self._match_ephemeris(query)
            or self._match_number(query)
            or self._match_alias(query)
            or self._match_name(query)
        )
        if len(matches) == 1:
            return matches[0]
        if not matches:
            raise NoSuchSatelliteError(
                " ".join([f"There is no satellite {quote_input(text)} in {self.name}.", *self.notes]),
                "unknown_satellite",
            )
        examples = ", ".join(self.format_label(index) for index in matches[:4])
        raise InputError(
            f"{quote_input(text)} matches {len(matches)} satellites, such as {examples}. Give one of those in full.",
            "ambiguous_satellite",
        )

    def _match_ephemeris(self, query: str) -> list[int]:
        for names in (
            [ephemeris.stem for ephemeris in self.ephemerides],
            [ephemeris.name for ephemeris in self.ephemerides],
        ):
            indices = [index for index, name in enumerate(names) if name.casefold() == query]
            if len(indices) == 1:
                return [len(self.elements) + indices[0]]
        return []

    def _match_alias(self, query: str) -> list[int]:
        return [
            len(self.elements) + index
            for index, ephemeris in enumerate(self.ephemerides)
            if query in (name.casefold() for name in (ephemeris.object_id, ephemeris.stem, *ephemeris.aliases) if name)
        ]

    def _match_number(self, query: str) -> list[int]:
        parts = _NUMBER_PATTERN.fullmatch(query)
        if not parts:
            return []
        number = parse_catalogue_number(parts["number"])
        if not number:
            return []
        matches = np.flatnonzero(self.numbers == number).tolist()
        # Where satellites share a number, the name before it tells them apart.
        name = (parts["name"] or "").strip()
        name_matches = [index for index in matches if self.names[index].casefold() == name]
        return name_matches or matches

    def _match_name(self, query: str) -> list[int]:
        names = [_normalize_name(name) for name in self.names]
        exact_matches = [index for index, name in enumerate(names) if name == query]
        # An unknown catalogue number must not match as a substring of another satellite's name.
        if exact_matches or query.isdigit():
            return exact_matches
        return [index for index, name in enumerate(names) if query in name]


def _normalize_name(name: str) -> str:
    return " ".join(name.split()).casefold()


def parse_catalogue_number(text: str) -> int:
    """Parse `text` as digits, or as Alpha-5: a letter other than I and O for 10 to 33, then four digits."""
    text = text.strip().upper()
    if re.fullmatch(f"[{_ALPHA_5}][0-9]{{4}}", text):
        return (10 + _ALPHA_5.index(text[0])) * 10_000 + int(text[1:])
    if not re.fullmatch("[0-9]{1,10}([.,]0+)?", text):
        raise InputError(f"{quote_input(text)} is not a catalogue number")
    return int(re.split("[.,]", text)[0])


def merge_catalogues(catalogues: Sequence[Catalogue]) -> Catalogue:
    """Concatenate the element sets of `catalogues`. Raise InputError for more than MAX_SATELLITES."""
    if len(catalogues) == 1:
        return catalogues[0]
    count = sum(map(len, catalogues))
    if count > MAX_SATELLITES:
        raise InputError(
            f"Together the files hold {count} element sets. Allowed: at most {MAX_SATELLITES}.", "limit_exceeded"
        )
    return Catalogue(
        f"{catalogues[0].name} and {len(catalogues) - 1} more" if catalogues else "",
        [name for catalogue in catalogues for name in catalogue.names],
        np.concatenate([np.empty(0, np.int64), *(catalogue.numbers for catalogue in catalogues)]),
        np.concatenate([np.empty((0, ELEMENT_COLUMNS)), *(catalogue.elements for catalogue in catalogues)]),
        tuple(note for catalogue in catalogues for note in catalogue.notes),
    )


def append_ephemerides(catalogue: Catalogue, ephemerides: Sequence[Ephemeris]) -> Catalogue:
    """Return a catalogue with one more satellite for each ephemeris.

    The new satellites are numbered from 1 if the catalogue is empty, and otherwise have no number. A name that several
    ephemerides share gains the name of each one's file and, if they share that too, its OBJECT_ID.
    """
    counts = Counter(ephemeris.name.casefold() for ephemeris in ephemerides)
    names = [
        ephemeris.name if counts[ephemeris.name.casefold()] == 1 else f"{ephemeris.name} in {ephemeris.stem}"
        for ephemeris in ephemerides
    ]
    counts = Counter(names)
    for index, ephemeris in enumerate(ephemerides):
        if counts[names[index]] > 1 and ephemeris.object_id:
            names[index] = f"{ephemeris.name} {ephemeris.object_id} in {ephemeris.stem}"
    numbers = np.zeros(len(names), np.int64) if len(catalogue) else np.arange(len(names)) + 1
    notes = [*catalogue.notes, *(note for ephemeris in ephemerides for note in ephemeris.notes)]
    return Catalogue(
        name="your ephemerides",
        names=[*catalogue.names, *names],
        numbers=np.append(catalogue.numbers, numbers),
        elements=catalogue.elements,
        notes=tuple(dict.fromkeys(notes)),
        ephemerides=tuple(ephemerides),
    )


def build_typed_orbits(names: Sequence[str], perigee_m: Array, apogee_m: Array, angles_rad: Array) -> Catalogue:
    """Return a catalogue of orbits with no drag, at WALKER_EPOCH. Perigee and apogee are radii from the Earth's centre.

    The four rows of `angles_rad` are the inclination, the ascending node, the argument of perigee and the mean anomaly.
    """
    axis_m = (perigee_m + apogee_m) / 2
    elements = np.zeros((len(names), ELEMENT_COLUMNS))
    elements[:, EPOCH] = to_days(WALKER_EPOCH)
    elements[:, ECCENTRICITY] = (apogee_m - perigee_m) / (2 * axis_m)
    elements[:, MOTION] = 60 * np.sqrt(WGS72_MU_M3_S2 / axis_m**3)
    elements[:, [INCLINATION, NODE, PERIGEE, ANOMALY]] = np.mod(angles_rad.T, 2 * np.pi)
    return Catalogue("your typed orbits", list(names), np.arange(1, len(names) + 1), elements)


def build_walker(
    radius_m: float, inclination_rad: float, planes: int, per_plane: int, phasing: int, is_star: bool
) -> Catalogue:
    """Return a Walker constellation with no drag. A delta spreads its planes over 360°, and a star over 180°."""
    plane, slot = np.divmod(np.arange(planes * per_plane), per_plane)
    elements = np.zeros((plane.size, ELEMENT_COLUMNS))
    elements[:, EPOCH] = to_days(WALKER_EPOCH)
    elements[:, INCLINATION] = inclination_rad
    elements[:, MOTION] = 60 * np.sqrt(WGS72_MU_M3_S2 / radius_m**3)
    elements[:, NODE] = (np.pi if is_star else 2 * np.pi) * plane / planes
    elements[:, ANOMALY] = 2 * np.pi * ((slot + phasing * plane / planes) / per_plane % 1)
    names = [
        f"P{plane_index + 1}-S{slot_index + 1}"
        for plane_index, slot_index in zip(plane.tolist(), slot.tolist(), strict=True)
    ]
    return Catalogue(f"the Walker {'star' if is_star else 'delta'}", names, np.arange(1, plane.size + 1), elements)
