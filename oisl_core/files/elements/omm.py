"""Converts the fields of one Orbit Mean-Elements Message (CCSDS 502.0-B-3) to SGP4 elements."""

import math
import re
from collections.abc import Mapping

from oisl_core.errors import InputError, quote_input
from oisl_core.files.elements.element_sets import (
    BROUWER_WARNING,
    NO_DRAG_WARNING,
    SGP4_TYPES,
    ElementSet,
    MeanElements,
    convert_mean_motion,
)
from oisl_core.files.elements.epochs import EpochFormat, infer_epoch_format
from oisl_core.orbits.catalogue import parse_catalogue_number
from oisl_core.scenario.parsing import split_value

# Optional keywords and their allowed values.
ALLOWED_VALUES = {
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "SDP4", "SGP4/SDP4", "TLE"),
    "EPHEMERIS_TYPE": SGP4_TYPES,
    "CENTER_NAME": ("EARTH",),
    "REF_FRAME": ("TEME", "TEME OF DATE"),
    "TIME_SYSTEM": ("UTC",),
}
_THEORY_KEYWORDS = ("MEAN_ELEMENT_THEORY", "EPHEMERIS_TYPE")
# The standard's units, as files spell them. Every other number is in degrees.
_UNITS = {"BSTAR": ("1/er", "1/earth radii"), "ECCENTRICITY": (), "MEAN_MOTION": ("rev/day", "rev/d")}


def parse_omm(fields: Mapping[str, str], decimal: str = ".", epoch_format: EpochFormat | None = None) -> ElementSet:
    """Parse the elements in `fields`, by keyword. Raise InputError with the cause if they are invalid.

    `decimal` is the file's decimal mark, and `epoch_format` the format of its epochs, if known.
    """
    _validate_conventions(fields)
    epoch = fields.get("EPOCH", "")
    epoch_format = epoch_format or infer_epoch_format([epoch])
    try:
        epoch_days = epoch_format.parse_days(epoch)
    except InputError as cause:
        raise InputError(f"its EPOCH is {quote_input(epoch)}: {cause}") from None
    perigee_deg = _parse_field(fields, "ARG_OF_PERICENTER", decimal)
    inclination_deg = _parse_field(fields, "INCLINATION", decimal)
    anomaly_deg = _parse_field(fields, "MEAN_ANOMALY", decimal)
    node_deg = _parse_field(fields, "RA_OF_ASC_NODE", decimal)
    name = fields.get("OBJECT_NAME", "")
    number = parse_catalogue_number(fields.get("NORAD_CAT_ID", "").removeprefix("+") or "0")
    if not (name or number):
        raise InputError("it has neither an OBJECT_NAME nor a NORAD_CAT_ID")
    revolutions_per_day = _parse_field(fields, "MEAN_MOTION", decimal)
    if fields.get("BTERM"):
        raise InputError("it has a BTERM, which belongs to another theory than SGP4")
    elements = MeanElements(
        epoch_days=epoch_days,
        drag=_parse_field(fields, "BSTAR", decimal) if fields.get("BSTAR") else 0.0,
        eccentricity=_parse_field(fields, "ECCENTRICITY", decimal),
        perigee_rad=math.radians(perigee_deg),
        inclination_rad=math.radians(inclination_deg),
        anomaly_rad=math.radians(anomaly_deg),
        motion_rad_min=convert_mean_motion(revolutions_per_day),
        node_rad=math.radians(node_deg),
    )
    return ElementSet(name, number, elements, _collect_warnings(fields, epoch_format))


def _validate_conventions(fields: Mapping[str, str]) -> None:
    """Raise InputError if `fields` specifies a theory, centre, frame or time system other than SGP4's."""
    for key, allowed in ALLOWED_VALUES.items():
        value = fields.get(key, "").upper().replace("_", " ").removeprefix("+")
        # A spreadsheet may have turned the type 0 into 0.0.
        value = re.sub(r"(?<=^[0-9])[.,]0+$", "", value)
        # Type 3 is SDP4 in a TLE, but PPT3 in an OMM of version 3. Only a stated theory tells them apart.
        may_be_ppt3 = value == "3" and not fields.get("MEAN_ELEMENT_THEORY")
        if value and (value not in allowed or may_be_ppt3):
            if key in _THEORY_KEYWORDS:
                raise InputError(f"its {key} is {quote_input(value)}, which is another theory than SGP4")
            raise InputError(f"its {key} is {quote_input(value)}, and not {allowed[0]}")


def _parse_field(fields: Mapping[str, str], key: str, decimal: str) -> float:
    """Return `fields[key]` in the standard's unit. Raise InputError if it is missing or has another unit."""
    if not fields.get(key):
        raise InputError(f"it has no {key}")
    try:
        number, unit = split_value(fields[key], decimal)
    except InputError as cause:
        raise InputError(f"its {key} is {quote_input(fields[key])}: {cause}") from None
    if unit and re.sub(r"[][]", "", unit).strip().lower() not in _UNITS.get(key, ("deg", "°", "degrees")):
        raise InputError(f"its {key} is {quote_input(fields[key])}, which is not in the standard's unit")
    return number


def _collect_warnings(fields: Mapping[str, str], epoch_format: EpochFormat) -> tuple[str, ...]:
    warnings = []
    if epoch_format.warning:
        warnings.append(epoch_format.warning)
    if re.match(r"\+?2", fields.get("EPHEMERIS_TYPE", "")):
        warnings.append(BROUWER_WARNING)
    if not fields.get("BSTAR"):
        warnings.append(NO_DRAG_WARNING)
    return tuple(warnings)
