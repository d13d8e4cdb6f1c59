"""Converts other tools' orbital elements to those of the typed orbits table."""

import math
from collections.abc import Collection

import numpy as np

from oisl_core.errors import quote_input
from oisl_core.physics.constants import EARTH_RADIUS_M
from oisl_core.physics.numerics.arrays import Array, Mask
from oisl_core.scenario import units as u
from oisl_core.scenario.data_parameters import TextParameter
from oisl_core.scenario.parameter_types import Number
from oisl_core.scenario.table_parameter import Conversion, Rows, TableParameter, build_rows
from oisl_core.scenario.tables.orbit_totals import find_total_rows
from oisl_core.text_formatting import format_list, lowercase_label

ALTITUDE_BOUNDS_M = (1e5, 1e9)
ANGLE_BOUNDS_RAD = (-2 * math.pi, 2 * math.pi)
# Redundant columns may differ by this much, from rounding or a different Earth radius.
_ALTITUDE_TOLERANCE_M = 10e3
_ANGLE_TOLERANCE_RAD = math.radians(0.15)
_ECCENTRICITY_TOLERANCE = 1e-3
_MAX_LISTED_ROWS = 5
_ELEMENT_HEADING_PATTERN = (
    r"anomal|eccentric|inclin|semi|peri(?:gee|aps|od)|apo(?:gee|aps)|longitude|latitude|motion|ascending|descending"
    r"|\b(?:arg|argument|raan|lan|lt[ad]n|mlt[ad]n|omega|phase|radius|n|r[ap]|v?[xyz])\b"
)


def _convert_elements(table: TableParameter, rows: Rows, kept_rows: Collection[int]) -> Rows:
    """Convert to perigee, apogee and mean anomaly. Raise InvalidCellError if a row's columns are inconsistent."""
    total_indices = find_total_rows(table, rows, kept_rows)
    perigee_m, apogee_m = _compute_altitudes(table, rows)
    eccentricity = _compute_eccentricity(perigee_m, apogee_m)
    is_inconsistent = np.abs(rows.columns["eccentricity"] - eccentricity) > _ECCENTRICITY_TOLERANCE
    is_apogee_missing = np.isnan(apogee_m) & (rows.columns["eccentricity"] > 0)
    _reject_rows(
        table, is_apogee_missing, "apogee", "an eccentricity needs the semi-major axis, or the apogee, beside it."
    )
    _reject_rows(table, is_inconsistent, "apogee", "the eccentricity is not that of this perigee and apogee.")
    anomaly_rad = _compute_mean_anomaly(table, rows, eccentricity)
    columns = {**rows.columns, "perigee": perigee_m, "apogee": apogee_m, "anomaly": anomaly_rad}
    converted = Rows(columns, (*rows.notes, *_build_conversion_notes(table, rows), *_build_epoch_notes(table, rows)))
    return _drop_total_rows(table, converted, total_indices)


def _drop_total_rows(table: TableParameter, rows: Rows, total_indices: list[int]) -> Rows:
    """Return `rows` without those at `total_indices`, and with a note on each of them."""
    if not total_indices:
        return rows
    kept_indices = [row for row in range(len(rows)) if row not in total_indices]
    columns = {key: [cells[row] for row in kept_indices] for key, cells in rows.columns.items()}
    notes = [f"{table.label}: row {row + 1} is left out, as it is the total of the others." for row in total_indices]
    return build_rows(table.columns, columns, (*rows.notes, *notes))


def _compute_altitudes(table: TableParameter, rows: Rows) -> tuple[Array, Array]:
    """Return each row's perigee and apogee: as given, or else from its semi-major axis and eccentricity."""
    cells = rows.columns
    axis_m = cells["semi_major_axis"]
    # With no eccentricity, either altitude gives the shape. With neither, the orbit is a circle.
    focal_distance_m = axis_m * cells["eccentricity"]
    for key in ("perigee", "apogee"):
        focal_distance_m = _fill_nan(focal_distance_m, np.abs(cells[key] + EARTH_RADIUS_M - axis_m))
    focal_distance_m = np.nan_to_num(focal_distance_m)
    altitudes = []
    for key, radius_m in (("perigee", axis_m - focal_distance_m), ("apogee", axis_m + focal_distance_m)):
        # Round to a micrometre, so that 7178.137 km gives exactly 800 km.
        derived_m = np.round(radius_m - EARTH_RADIUS_M, 6)
        is_inconsistent = np.abs(derived_m - cells[key]) > _ALTITUDE_TOLERANCE_M
        _reject_rows(table, is_inconsistent, key, f"the {key} is not that of this semi-major axis and eccentricity.")
        low, high = ALTITUDE_BOUNDS_M
        allowed = f"{u.LENGTH.format_value(low)} to {u.LENGTH.format_value(high)}"
        is_outside = (derived_m < low) | (derived_m > high)
        cause = f"the semi-major axis, which is from the Earth's centre, puts the {key}'s altitude outside {allowed}."
        _reject_rows(table, is_outside, key, cause)
        altitudes.append(_fill_nan(cells[key], derived_m))
    perigee_m, apogee_m = altitudes
    _reject_rows(table, np.isnan(perigee_m), "perigee", "it needs a perigee or a semi-major axis.")
    return perigee_m, apogee_m


def _compute_eccentricity(perigee_m: Array, apogee_m: Array) -> Array:
    max_altitude_m = np.fmax(perigee_m, apogee_m)
    return (max_altitude_m - perigee_m) / (max_altitude_m + perigee_m + 2 * EARTH_RADIUS_M)


def _compute_mean_anomaly(table: TableParameter, rows: Rows, eccentricity: Array) -> Array:
    """Return each row's mean anomaly: as given, or else from its true anomaly or its argument of latitude."""
    cells = rows.columns
    mean_rad: Array = cells["anomaly"]
    true_anomalies = {
        "true anomaly": cells["true_anomaly"],
        "argument of latitude": cells["argument_of_latitude"] - np.nan_to_num(cells["argument"]),
    }
    for element_name, true_rad in true_anomalies.items():
        eccentric_rad = np.arctan2(np.sqrt(1 - eccentricity**2) * np.sin(true_rad), eccentricity + np.cos(true_rad))
        derived_rad = np.mod(eccentric_rad - eccentricity * np.sin(eccentric_rad), 2 * np.pi)
        is_inconsistent = np.cos(derived_rad - mean_rad) < math.cos(_ANGLE_TOLERANCE_RAD)
        cause = f"the {element_name} and the other anomaly put the satellite at different positions. Keep one of them."
        _reject_rows(table, is_inconsistent, "anomaly", cause)
        mean_rad = _fill_nan(mean_rad, derived_rad)
    return mean_rad


def _fill_nan(values: Array, defaults: Array) -> Array:
    """Return `values` with each NaN replaced from `defaults`."""
    return np.where(np.isnan(values), defaults, values)


def _reject_rows(table: TableParameter, is_invalid: Mask, column: str, cause: str) -> None:
    if is_invalid.any():
        raise table.build_cell_error(int(is_invalid.argmax()), column, cause)


def _build_conversion_notes(table: TableParameter, rows: Rows) -> list[str]:
    stored_as = {
        "semi_major_axis": "the altitudes of perigee and apogee",
        "true_anomaly": "the mean anomaly",
        "argument_of_latitude": "the mean anomaly",
    }
    return [
        f"{table.label}: the {lowercase_label(column.label)} is turned into {stored_as[column.key]}."
        for column in ELEMENT_CONVERSION.columns
        if column.key in stored_as and not np.isnan(rows.columns[column.key]).all()
    ]


def _build_epoch_notes(table: TableParameter, rows: Rows) -> list[str]:
    """Return a note that the epoch is ignored. Raise InvalidCellError if epochs differ, as the phasing is lost."""
    epochs = rows.columns["epoch"]
    epoch = next(filter(None, epochs), "")
    is_inconsistent = np.array([other not in ("", epoch) for other in epochs])
    cause = f"its epoch is not {quote_input(epoch)}, and typed orbits share one epoch. Load such orbits as TLE or OMM."
    _reject_rows(table, is_inconsistent, "anomaly", cause)
    if not epoch:
        return []
    return [f"{table.label}: the epoch {quote_input(epoch)} is not used. The elements are taken to hold on 2026-01-01."]


def get_inclination_warnings(rows: Rows) -> list[str]:
    """Return a warning that lists the rows with no inclination, if there are any."""
    row_labels = [str(row + 1) for row in np.flatnonzero(np.isnan(rows.columns["inclination"]))]
    if not row_labels:
        return []
    noun = "row" if len(row_labels) == 1 else "rows"
    if len(row_labels) > _MAX_LISTED_ROWS:
        row_labels[_MAX_LISTED_ROWS:] = [f"{len(row_labels) - _MAX_LISTED_ROWS} more"]
    return [
        f"the inclination is empty in {noun} {format_list(row_labels, 'and')}, and is taken as 0°: over the equator."
    ]


def _define_angle(key: str, label: str, description: str) -> Number:
    return Number(
        key=key, label=label, quantity=u.ORBIT_ANGLE, units=("deg", "rad"), bounds=ANGLE_BOUNDS_RAD, help=description
    )


# fmt: off
ELEMENT_CONVERSION = Conversion(
    columns=(
        Number(
            key="semi_major_axis", label="Semi-major axis", quantity=u.LENGTH, units=("km", "m"), bounds=(0.0, 2e9),
            help="From the Earth's centre.",
        ),
        Number(key="eccentricity", label="Eccentricity", quantity=u.FRACTION, bounds=(0.0, 1.0), help="Empty is 0."),
        _define_angle("true_anomaly", "True anomaly", "From the perigee to the satellite."),
        _define_angle("argument_of_latitude", "Argument of latitude", "From the ascending node to the satellite."),
        TextParameter(key="epoch", label="Epoch", help="It must be the same in every row."),
    ),
    substitutes={"perigee": "semi_major_axis"}, convert=_convert_elements, checks_totals=True,
    related_headings=_ELEMENT_HEADING_PATTERN,
)
# fmt: on

_HEADINGS_BY_KEY = {
    "name": ("satellite", "sat", "satellite name", "object name"),
    "perigee": ("altitude", "alt", "height", "perigee altitude", "perigee height", "periapsis altitude", "hp"),
    "apogee": ("apogee altitude", "apogee height", "apoapsis altitude", "ha"),
    "inclination": ("i", "inc", "incl"),
    "node": (
        "raan",
        "Ω",
        "ascending node",
        "ra of asc node",
        "right ascension of ascending node",
        "right ascension of the ascending node",
    ),
    "argument": (
        "argument of perigee",
        "argument of periapsis",
        "arg of perigee",
        "arg of pericenter",
        "arg perigee",
        "argp",
        "aop",
        "ω",
        "w",
    ),
    "anomaly": ("mean anomaly", "m", "m0", "ma"),
    "semi_major_axis": ("a", "sma", "semimajor axis"),
    "eccentricity": ("e", "ecc"),
    "true_anomaly": ("ta", "nu", "ν"),
    "argument_of_latitude": ("u", "aol", "arglat", "arg lat", "arg of latitude", "arg latitude"),
}
# Heading -> column key.
ELEMENT_ALIASES = {name: key for key, names in _HEADINGS_BY_KEY.items() for name in names}
