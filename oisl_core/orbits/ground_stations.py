"""Ground stations on the WGS 84 ellipsoid, as the ends of a route."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from oisl_core.errors import InputError, quote_input
from oisl_core.physics.constants import EARTH_RADIUS_M
from oisl_core.physics.numerics.arrays import Array, Indices, Mask

_FLATTENING = 1 / 298.257223563
_NUMBER = r"[0-9]{1,3}(?:\.[0-9]*)?"
_ABBREVIATIONS = {
    "north": "n",
    "south": "s",
    "east": "e",
    "west": "w",
    "deg(?:rees?)?": "°",
    "lat(?:itude)?|lon(?:g|gitude)?|lng": " ",
}
_HEMISPHERES = {"n": "latitude", "s": "latitude", "e": "longitude", "w": "longitude"}
_SYMBOL_TRANSLATION = str.maketrans("−–′’″”˚º", "--''\"\"°°")
# Degrees, and perhaps minutes and seconds. With no letter for the hemisphere, a space cannot separate the three.
_ANGLE_WITH_HEMISPHERE = (
    rf"({_NUMBER})(?:(?: ?[°d:] ?| )({_NUMBER})(?:(?: ?['m:] ?| )({_NUMBER}) ?(?:\"|'')?| ?')?| ?°)?"
)
_ANGLE_WITHOUT_HEMISPHERE = rf"({_NUMBER})(?:(?: ?° ?|:)({_NUMBER})(?:(?: ?' ?|:)({_NUMBER}) ?(?:\"|'')?| ?')?| ?°)?"
# One angle, with the five groups of _AngleParts: the letter after, the letter before, or no letter.
_ANGLE_PATTERNS = (
    rf"(-?){_ANGLE_WITH_HEMISPHERE} ?([nsew])",
    rf"([nsew]) ?{_ANGLE_WITH_HEMISPHERE}()",
    rf"([-+]?){_ANGLE_WITHOUT_HEMISPHERE}()",
)
# Two angles of one form. Without letters they need a separator.
_COORDINATE_PATTERNS = tuple(
    f"{pattern}[ ,;/]{quantifier}{pattern}" for pattern, quantifier in zip(_ANGLE_PATTERNS, "**+", strict=True)
)


class _AngleParts(NamedTuple):
    """The parts of one angle, each possibly empty. `prefix` is a sign or a hemisphere, `suffix` a hemisphere."""

    prefix: str
    degrees: str
    minutes: str
    seconds: str
    suffix: str


@dataclass(frozen=True)
class GroundStation:
    """A point on the ellipsoid's surface, by geodetic latitude and longitude. North and east are positive."""

    latitude_rad: float
    longitude_rad: float
    name: str = ""

    @property
    def label(self) -> str:
        """The station's name and angles, in a form that `parse_ground_station` accepts."""
        north, east = math.degrees(self.latitude_rad), math.degrees(self.longitude_rad)
        angles = f"{abs(north):.8g}{'S' if north < 0 else 'N'} {abs(east):.9g}{'W' if east < 0 else 'E'}"
        return f"{self.name} ({angles})" if self.name else angles

    def compute_position_and_zenith(self, greenwich_rad: float) -> tuple[Array, Array]:
        """Return the position in m and the unit zenith, in TEME, with Greenwich at `greenwich_rad` from the x axis."""
        sine, cosine = math.sin(self.latitude_rad), math.cos(self.latitude_rad)
        right_ascension_rad = self.longitude_rad + greenwich_rad
        zenith = np.array([cosine * math.cos(right_ascension_rad), cosine * math.sin(right_ascension_rad), sine])
        axis_ratio_squared = (1 - _FLATTENING) ** 2
        prime_vertical_m = EARTH_RADIUS_M / math.sqrt(cosine**2 + axis_ratio_squared * sine**2)
        return prime_vertical_m * zenith * [1, 1, axis_ratio_squared], zenith


@dataclass(frozen=True)
class ElevationMask:
    """The limits within which a ground station can use a satellite. It never uses those at the indices `failed`."""

    min_elevation_rad: float
    max_range_m: float
    failed: tuple[int, ...] = ()

    def find_visible(self, station: GroundStation, greenwich_rad: float, positions: Array) -> tuple[Indices, Array]:
        """Return the indices of the TEME `positions` that are visible from `station`, and their ranges in m."""
        station_position, zenith = station.compute_position_and_zenith(greenwich_rad)
        heights = positions @ zenith - station_position @ zenith
        heights[list(self.failed)] = np.nan
        above = np.flatnonzero(heights >= 0)
        ranges = np.linalg.norm(positions[above] - station_position, axis=1)
        is_visible = self._is_within_limits(heights[above], ranges)
        return above[is_visible], ranges[is_visible]

    def compute_coverage(self, stations: Sequence[GroundStation], greenwich_rad: Array, positions: Array) -> Mask:
        """Return whether each of `stations` sees a satellite at each instant, shaped (instant, station).

        The TEME `positions` are shaped (satellite, instant, 3), and `greenwich_rad` has an angle for each instant.
        """
        x, y, z = np.moveaxis(np.delete(positions, self.failed, axis=0) if self.failed else positions, -1, 0)
        cosine, sine = np.cos(greenwich_rad), np.sin(greenwich_rad)
        earth_fixed = np.stack([x * cosine + y * sine, y * cosine - x * sine, z], axis=-1)
        is_covered = np.zeros((greenwich_rad.size, len(stations)), bool)
        for index, station in enumerate(stations):
            station_position, zenith = station.compute_position_and_zenith(0.0)
            heights = earth_fixed @ zenith - station_position @ zenith
            above = np.nonzero(heights >= 0)
            ranges = np.linalg.norm(earth_fixed[above] - station_position, axis=1)
            is_covered[above[1][self._is_within_limits(heights[above], ranges)], index] = True
        return is_covered

    def _is_within_limits(self, heights_m: Array, ranges_m: Array) -> Mask:
        """Return which satellites are usable, given their heights above a station's horizontal plane."""
        return (heights_m >= ranges_m * math.sin(self.min_elevation_rad)) & (ranges_m <= self.max_range_m)


def parse_ground_station(text: str) -> GroundStation | None:
    """Parse `text` as a pair of angles, optionally after a name. Return None for any other text.

    With no letters for the hemispheres, the latitude comes first, and north and east are positive. Raise InputError
    for angles that are out of range.
    """
    for start in (0, *(separator.end() for separator in re.finditer(r"[\s(:,]+", text))):
        name = text[:start].strip(" (:,")
        if re.search(r"(?:^|\W)[0-9.]+[nsew]?\b", name, re.IGNORECASE):
            return None
        angles = _split_coordinates(text[start:])
        if angles:
            return _build_ground_station(text, name, angles)
    return None


def parse_coordinate_deg(text: str, kind: str) -> float | None:
    """Parse one angle that has a hemisphere or minutes, as in 51.5N or 51°30'. Return None for any other text.

    `kind` is 'latitude' or 'longitude'. Raise InputError for a hemisphere of the other kind.
    """
    normalized = _normalize_coordinates(text).replace(",", ".")
    matches = (re.fullmatch(pattern, normalized) for pattern in _ANGLE_PATTERNS)
    angle = next((_AngleParts(*match.groups("")) for match in matches if match), None)
    if angle is None:
        return None
    hemisphere = angle.suffix or angle.prefix.strip("+-")
    if not (hemisphere or angle.minutes):
        return None
    if _HEMISPHERES.get(hemisphere, kind) != kind:
        raise InputError(f"{hemisphere.upper()} marks a {_HEMISPHERES[hemisphere]}")
    return _convert_to_degrees(angle)


def _normalize_coordinates(text: str) -> str:
    """Return `text` in lower case, with standard symbols, abbreviated words and any labelled latitude first."""
    normalized = unicodedata.normalize("NFKC", text.translate(_SYMBOL_TRANSLATION)).lower()
    if re.match(r"\W*(?:lon|lng)", normalized):
        normalized = re.sub(r"^(.*?)[ ,;]*(lat.*)$", r"\2 \1", normalized)
    for word, abbreviation in _ABBREVIATIONS.items():
        normalized = re.sub(rf"(?<![a-z])(?:{word})(?![a-z])[:=]?", abbreviation, normalized)
    return " ".join(normalized.strip(" ()[]").split())


def _split_coordinates(text: str) -> tuple[_AngleParts, _AngleParts] | None:
    """Return the parts of both angles, or None if the text is not two angles."""
    normalized = _normalize_coordinates(text)
    # A comma is a decimal mark unless it is the only separator of the two angles.
    with_decimal_points = re.sub(r"(?<=[0-9]),(?=[0-9])", ".", normalized)
    if re.fullmatch(_NUMBER, with_decimal_points):
        return None
    for candidate in (with_decimal_points, normalized):
        for pattern in _COORDINATE_PATTERNS:
            match = re.fullmatch(pattern, candidate)
            if match:
                groups = match.groups("")
                return _AngleParts(*groups[:5]), _AngleParts(*groups[5:])
    return None


def _convert_to_degrees(angle: _AngleParts) -> float:
    """Return `angle` in degrees, negative to the south and west. An InputError's message is a clause."""
    if angle.prefix and angle.suffix:
        raise InputError("it has both a sign and a hemisphere")
    minutes, seconds = float(angle.minutes or 0), float(angle.seconds or 0)
    if max(minutes, seconds) >= 60:
        raise InputError("it has 60 minutes or seconds, or more")
    magnitude = float(angle.degrees) + minutes / 60 + seconds / 3600
    return -magnitude if (angle.prefix or angle.suffix) in ("-", "s", "w") else magnitude


def _build_ground_station(text: str, name: str, coordinates: tuple[_AngleParts, _AngleParts]) -> GroundStation:
    angles: dict[str, float] = {}
    for default_kind, angle in zip(("latitude", "longitude"), coordinates, strict=True):
        kind = _HEMISPHERES.get(angle.prefix or angle.suffix, default_kind)
        try:
            angles[kind] = _convert_to_degrees(angle)
        except InputError as error:
            raise InputError(t"The ground station {quote_input(text)} is invalid: {error}.") from None
    if len(angles) < 2 or abs(angles["latitude"]) > 90 or abs(angles["longitude"]) > 360:
        raise InputError(
            f"The ground station {quote_input(text)} needs a latitude of at most 90° and then a longitude, "
            "as in 14.6N 121.0E."
        )
    return GroundStation(math.radians(angles["latitude"]), math.radians(math.remainder(angles["longitude"], 360)), name)
