"""Validation and import conversion of the tables of ground stations and of demands."""

import math
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from oisl_core.errors import InputError, quote_input
from oisl_core.messages import Key
from oisl_core.orbits.cities import find_city, format_city_suggestion, normalize_name
from oisl_core.orbits.ground_stations import GroundStation, parse_coordinate_deg, parse_ground_station
from oisl_core.scenario import units as u
from oisl_core.scenario.data_parameters import TextParameter
from oisl_core.scenario.parameter_types import Number
from oisl_core.scenario.parsing import MAX_VALUE_LENGTH
from oisl_core.scenario.table_parameter import Conversion, InvalidCellError, Rows, TableParameter, build_rows
from oisl_core.scenario.units import Quantity, Unit

STATIONS_REFERENCE = Key("network.stations", "Ground stations")
DEMANDS_REFERENCE = Key("network.demands", "Demands")
DEFAULT_WEIGHT = 1.0
_GBIT_S = u.DATA_RATE.get_unit("Gbit/s")
_ENABLED_HEADINGS = r"\b(?:included?|enabled|active|used?)\b"


def _define_coordinate(hemisphere: str) -> Quantity:
    """Return an angle whose degrees may be written with the positive `hemisphere`, as in '°N' or 'degrees north'."""
    degree = u.ANGLE.get_unit("deg")
    suffixes = (hemisphere, hemisphere[0].upper())
    spellings = [f"{prefix}{suffix}" for prefix in ("°", "deg ", "degrees ", "degrees_") for suffix in suffixes]
    degree = replace(degree, spellings=(*degree.spellings, *spellings, "decimal degrees", "DD"))
    return Quantity(f"angle to the {hemisphere}", (u.ANGLE.get_unit("rad"), degree), ("deg",))


LATITUDE = _define_coordinate("north")
LONGITUDE = _define_coordinate("east")


@dataclass(frozen=True, kw_only=True)
class CoordinateColumn(Number):
    """A column whose `key` is latitude or longitude. Text may have a hemisphere, and by default is in degrees."""

    def parse_text(self, text: str, display_unit: Unit | None = None, decimal: str = "") -> tuple[Any, Unit]:
        unit = display_unit or self.default_unit
        try:
            degrees = parse_coordinate_deg(text, self.key) if len(text) <= MAX_VALUE_LENGTH else None
        except InputError as cause:
            raise self.build_error(text, cause) from None
        if degrees is None:
            # No coordinate reaches 1000°, so a comma cannot separate thousands.
            return super().parse_text(text.replace(",", "."), unit, ".")
        return self._validate_values(np.asarray(math.radians(degrees)), text), unit


def locate_station(cells: Mapping[str, Any]) -> GroundStation:
    """Return the station of a row: at its coordinates or, with none, at its city. Raise InputError if unknown."""
    name = cells["name"]
    if "latitude" in cells and "longitude" in cells:
        return GroundStation(cells["latitude"], math.remainder(cells["longitude"], math.tau), name)
    if "latitude" in cells or "longitude" in cells:
        raise InputError(f"{quote_input(name)} needs both a latitude and a longitude, or neither.")
    station = parse_ground_station(name)
    if not station and (city := find_city(name)):
        station = city.build_station()
    if not station:
        raise InputError(
            f"{quote_input(name)} is not a known city, so it needs a latitude and a longitude."
            f"{format_city_suggestion(name)}",
            "unknown_city",
        )
    return GroundStation(station.latitude_rad, station.longitude_rad, name)


def get_implied_station_cells(cells: Mapping[str, Any]) -> dict[str, float]:
    """Return the values that apply to the empty cells of a valid row of stations."""
    station = locate_station(cells)
    return {"latitude": station.latitude_rad, "longitude": station.longitude_rad, "weight": DEFAULT_WEIGHT}


def validate_stations(rows: Rows) -> Rows:
    """Return `rows` unchanged. Raise InvalidCellError for a station with no position, or a duplicate name."""
    row_by_name: dict[str, int] = {}
    for row, cells in enumerate(rows):
        try:
            locate_station(cells)
        except InputError as error:
            empty_keys = [key for key in ("latitude", "longitude") if key not in cells]
            column = empty_keys[0] if len(empty_keys) == 1 else "name"
            raise InvalidCellError(STATIONS_REFERENCE, row, column, error.diagnostic, error.diagnostic.code) from None
        if row_by_name.setdefault(normalize_name(cells["name"]), row) != row:
            cause = f"an earlier station is also named {quote_input(cells['name'])}."
            raise InvalidCellError(STATIONS_REFERENCE, row, "name", cause, "duplicate_station")
    return rows


def get_station_warnings(rows: Rows) -> list[str]:
    """Return a warning for each city chosen among several of one name, and for coordinates that may be in radians."""
    warnings = []
    for cells in rows:
        city = None if "latitude" in cells or parse_ground_station(cells["name"]) else find_city(cells["name"])
        if city and city.is_name_shared and normalize_name(cells["name"]) == normalize_name(city.name):
            warnings.append(f"{quote_input(cells['name'])} is taken as {city.full_name}, the largest of that name.")
    latitudes_deg, longitudes_deg = np.abs(np.degrees([rows.columns["latitude"], rows.columns["longitude"]]))
    if len(rows) > 1 and (latitudes_deg <= math.pi / 2).all() and (longitudes_deg <= math.tau).all():
        warnings.append("every station is within a few degrees of 0N 0E. If the values are in radians, state the unit.")
    return warnings


def validate_demands(rows: Rows) -> Rows:
    """Return `rows` unchanged. Raise InvalidCellError for a demand from a station to itself."""
    for row, (source, target) in enumerate(zip(rows.columns["from"], rows.columns["to"], strict=True)):
        if source.casefold() == target.casefold():
            cause = f"both ends are {quote_input(source)}."
            raise InvalidCellError(DEMANDS_REFERENCE, row, "to", cause, "identical_ends")
    return rows


def get_demand_warnings(rows: Rows) -> list[str]:
    """Return a warning if several rows have the same two ends."""
    counts = Counter(zip(*(map(str.casefold, rows.columns[key]) for key in ("from", "to")), strict=True))
    return ["rows with the same From and To are added together."] if len(counts) < len(rows) else []


def _get_partial_weight_notes(table: TableParameter, rows: Rows) -> list[str]:
    """Return a note if only some of `rows` have a weight."""
    empty_rows = np.flatnonzero(np.isnan(rows.columns["weight"]))
    if not 0 < empty_rows.size < len(rows):
        return []
    return [f"{table.label}: an empty weight, as in row {empty_rows[0] + 1}, is {DEFAULT_WEIGHT:g}."]


def _append_country(name: str, cells: Mapping[str, Any]) -> str:
    return f"{name}, {cells['country']}" if "country" in cells else name


def _convert_stations(table: TableParameter, rows: Rows, kept_rows: Collection[int]) -> Rows:
    """Return `rows` with each city as the name or, for a named station with no coordinates, as its position.

    The country is appended to each name that needs it for its position or to be unique.
    """
    names = [name or city for name, city in zip(rows.columns["name"], rows.columns["city"], strict=True)]
    name_counts = Counter(map(normalize_name, names))
    latitudes_rad, longitudes_rad = rows.columns["latitude"].copy(), rows.columns["longitude"].copy()
    for row, cells in enumerate(rows):
        name = table.parse_cell(row, table.columns[0], names[row])
        has_position = "latitude" in cells or "longitude" in cells
        if not has_position and cells.get("city", name) != name:
            try:
                station = locate_station({"name": _append_country(cells["city"], cells)})
            except InputError as error:
                raise table.build_cell_error(row, "name", error.diagnostic, error.diagnostic.code) from None
            latitudes_rad[row], longitudes_rad[row] = station.latitude_rad, station.longitude_rad
        elif not has_position or name_counts[normalize_name(name)] > 1:
            names[row] = _append_country(name, cells)
    columns = {**rows.columns, "name": names, "latitude": latitudes_rad, "longitude": longitudes_rad}
    return build_rows(table.columns, columns, [*rows.notes, *_get_partial_weight_notes(table, rows)])


def _convert_demands(table: TableParameter, rows: Rows, kept_rows: Collection[int]) -> Rows:
    """Return `rows` with any data rates as weights."""
    rates_bps = rows.columns["rate"]
    if np.isnan(rates_bps).all():
        return build_rows(table.columns, rows.columns, [*rows.notes, *_get_partial_weight_notes(table, rows)])
    is_invalid = np.isnan(rates_bps) | ~np.isnan(rows.columns["weight"])
    if is_invalid.any():
        cause = "the table has data rates, so every row needs a data rate and no weight."
        raise table.build_cell_error(int(is_invalid.argmax()), "weight", cause)
    note = (
        f"{table.label}: the data rates are weights, and set only the proportions. To offer their sum, set "
        f"“Offered traffic” to {u.DATA_RATE.format_value(float(rates_bps.sum()), 7)}."
    )
    return build_rows(table.columns, {**rows.columns, "weight": _GBIT_S.from_si(rates_bps)}, [*rows.notes, note])


# Heading -> column key.
STATION_ALIASES = {
    **dict.fromkeys(("station", "site", "ground station", "gateway", "place", "station name", "site name"), "name"),
    **dict.fromkeys(("town", "city name", "cities"), "city"),
    "share": "weight",
    "lat": "latitude",
    **dict.fromkeys(("lon", "long", "lng"), "longitude"),
    "country name": "country",
}
STATION_FALLBACK_NAMES = {
    **dict.fromkeys(("location", "id"), "name"),
    **dict.fromkeys(("population", "pop", "users"), "weight"),
    # Paris, Texas must not be located in France.
    **dict.fromkeys(("state", "province"), "country"),
}
STATION_CONVERSION = Conversion(
    columns=(
        TextParameter(key="city", label="City", help="The name or the position of a station that lacks it."),
        TextParameter(key="country", label="Country", help="Distinguishes cities of the same name."),
    ),
    substitutes={"name": "city"},
    informative_columns=("name", "city"),
    has_optional_numbers=True,
    convert=_convert_stations,
    related_headings=(
        rf"\bpop|mask|elev|\balt|height|traffic|demand|capacity|\brate\b|\b(?:[xyz]|north\w*|east\w*)\b|{_ENABLED_HEADINGS}"
    ),
    related_text=(
        r"[nsew]|north|south|east|west|.*\b(?:coord\w*|position|geometry|status)\b.*|.*\d[°nsew]? *[ ,] *-?\d+\.\d.*"
    ),
    is_list=True,
)
DEMAND_ALIASES = {
    **dict.fromkeys(("source", "src", "origin", "from station", "from city", "source station", "source city"), "from"),
    **dict.fromkeys(("destination", "target", "dst", "dest", "to station", "to city"), "to"),
    **dict.fromkeys(("destination station", "destination city"), "to"),
    **dict.fromkeys(("traffic", "demand", "share", "volume", "load", "bandwidth"), "weight"),
}
DEMAND_CONVERSION = Conversion(
    columns=(
        Number(
            key="rate",
            label="Data rate",
            quantity=u.DATA_RATE,
            units=("Gbit/s", "Mbit/s", "Tbit/s"),
            bounds=(0.0, 1e18),
            help="The demand's traffic, which becomes its weight.",
        ),
    ),
    convert=_convert_demands,
    related_headings=rf"capacity|flow|value|amount|priority|revers|return|direction|duplex|symmetr|{_ENABLED_HEADINGS}",
    related_text=r"column \d+|.*\b(?:(?:bi)?direction\w*|duplex|status)\b.*|both|(?:one|two).way",
    numeric_variants={"weight": "rate"},
    has_optional_numbers=True,
    is_edge_list=True,
)
