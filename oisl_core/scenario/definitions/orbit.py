"""Parameters of the constellation, its links, the endpoints, the time span and the terminals' pointing limits."""

import math

from oisl_core.messages import Key
from oisl_core.scenario import units as u
from oisl_core.scenario.data_parameters import (
    MAX_DURATION_S,
    CatalogueParameter,
    EndpointParameter,
    EphemeridesParameter,
    SatelliteParameter,
    TextParameter,
    TimeParameter,
)
from oisl_core.scenario.parameter_types import Choice, Number
from oisl_core.scenario.table_parameter import Conversion, InvalidCellError, Rows, TableParameter
from oisl_core.scenario.tables.elements import (
    ALTITUDE_BOUNDS_M,
    ANGLE_BOUNDS_RAD,
    ELEMENT_ALIASES,
    ELEMENT_CONVERSION,
    get_inclination_warnings,
)
from oisl_core.scenario.tables.numbering import get_numbering_warnings
from oisl_core.scenario.tables.orbit_totals import get_summary_row_warnings

_IF_WALKER = {"orbit.source": ("delta", "star")}
_ANGLE_UNITS = ("deg", "rad")
_FAILED_HEADINGS = (
    *("satellites", "sat", "sat id", "satellite id", "satellite name", "satellite number", "spacecraft"),
    *("failed satellite", "failed satellites", "norad", "norad id", "norad cat id"),
)
# A list of a whole fleet, with each satellite's status, must not fail them all.
_FAILED_CONVERSION = Conversion(
    related_headings=r"fail|\b(?:plane|slot|probability|time|start|end)\b",
    related_text=(
        r"column \d+|.*\b(?:status|state|health|failed|active|operational|terminal)\b.*|ok|nominal|yes|no|true|false"
    ),
    is_list=True,
)


def _validate_orbits(rows: Rows) -> Rows:
    """Return `rows` unchanged. Raise InvalidCellError for an impossible orbit or an ambiguous name."""
    table = Key("orbit.satellites", "Typed orbits")
    is_inverted = rows.columns["apogee"] < rows.columns["perigee"]
    if is_inverted.any():
        raise InvalidCellError(table, int(is_inverted.argmax()), "apogee", "the apogee is below the perigee.")
    for row, name in enumerate(rows.columns["name"]):
        # Satellites are also identified by row number.
        if name.isdecimal() and int(name) != row + 1 and int(name) <= len(rows):
            raise InvalidCellError(table, row, "name", f"the name {name} is another row's number.")
    return rows


def _get_orbit_warnings(rows: Rows) -> list[str]:
    return [*get_inclination_warnings(rows), *get_summary_row_warnings(rows)]


def _define_angle(key: str, label: str, description: str, bounds: tuple[float, float] = ANGLE_BOUNDS_RAD) -> Number:
    return Number(
        key=key,
        label=label,
        quantity=u.ORBIT_ANGLE,
        units=_ANGLE_UNITS,
        bounds=bounds,
        help=f"{description} Empty is 0.",
    )


# fmt: off
ORBIT = (
    Choice(
        key="orbit.source", label="Satellites", default="delta",
        options={
            "delta": "Walker delta", "star": "Walker star", "catalogue": "Your catalogue", "typed": "Typed orbits",
            "ephemeris": "Your ephemerides",
        },
        help="A delta spreads its planes round the whole equator, and a star round half of it. "
        "A catalogue is a file of TLE or OMM elements, and an ephemeris a CCSDS OEM or STK .e file.",
    ),
    CatalogueParameter(
        key="orbit.catalogue", label="Catalogue", prompts_for_file=True, applies_when={"orbit.source": ("catalogue",)},
        help="SGP4 elements, from a TLE or OMM file. The session keeps the elements, not the file's path.",
    ),
    TableParameter(
        key="orbit.satellites", label="Typed orbits", noun="satellite", max_rows=20_000,
        applies_when={"orbit.source": ("typed",)},
        columns=(
            TextParameter(key="name", label="Name", help="Satellites are also numbered from 1, in this order."),
            Number(
                key="perigee", label="Perigee", quantity=u.LENGTH, units=("km", "m"), bounds=ALTITUDE_BOUNDS_M,
                help="The minimum altitude.",
            ),
            Number(
                key="apogee", label="Apogee", quantity=u.LENGTH, units=("km", "m"), bounds=ALTITUDE_BOUNDS_M,
                help="The maximum altitude. If empty, the orbit is circular.",
            ),
            _define_angle("inclination", "Inclination", "The angle to the equatorial plane.", (0.0, math.pi)),
            _define_angle("node", "Node", "The right ascension of the ascending node."),
            _define_angle("argument", "Argument", "The argument of perigee."),
            _define_angle("anomaly", "Anomaly", "The mean anomaly."),
        ),
        required=("perigee",), normalize=_validate_orbits, get_warnings=_get_orbit_warnings,
        column_aliases=ELEMENT_ALIASES, conversion=ELEMENT_CONVERSION,
        group_headings=("orbit", "orbital", "elements", "keplerian", "angles"),
        row_templates={
            "Add a low orbit": {"name": "LEO", "perigee": 7e5, "inclination": math.radians(98.2)},
            "Add a geostationary one": {"name": "GEO", "perigee": 35_786e3, "inclination": 0.0},
        },
        help="Mean elements on 2026-01-01, with no drag, for satellites that have no TLE yet.",
    ),
    EphemeridesParameter(
        key="orbit.ephemerides", label="Ephemerides", prompts_for_file=True,
        applies_when={"orbit.source": ("ephemeris",)},
        help="Choose all the files together. The session keeps their states. Loading them sets "
        "the duration to their common time span.",
    ),
    Number(
        key="orbit.altitude", label="Shell altitude", default=5.5e5, applies_when=_IF_WALKER,
        quantity=u.LENGTH, units=("km", "m"), bounds=(1e5, 1e8), span=(4e5, 1.5e6),
        help="Mean height above the equator. The Earth's flattening moves each satellite some km about it.",
    ),
    Number(
        key="orbit.inclination", label="Inclination", default=math.radians(53), applies_when=_IF_WALKER,
        quantity=u.ORBIT_ANGLE, units=("deg", "rad"), bounds=(0.0, math.pi),
        span=(math.radians(30), math.radians(100)),
        help="The angle between each orbital plane and the equator.",
    ),
    Number(
        key="orbit.planes", label="Planes", default=24, bounds=(1, 2000), is_integer=True, applies_when=_IF_WALKER,
        span=(8, 32), help="The number of orbital planes.",
    ),
    Number(
        key="orbit.per_plane", label="Satellites per plane", default=22, bounds=(1, 2000), is_integer=True,
        applies_when=_IF_WALKER, span=(10, 34),
        help="Evenly spaced. They are numbered from 1, plane by plane, and named like P3-S12.",
    ),
    Number(
        key="orbit.phasing", label="Phasing", default=1, bounds=(0, 1999), is_integer=True, applies_when=_IF_WALKER,
        span=(0, 12),
        help="Walker's F: each plane leads the one before by F × 360° / the number of satellites.",
    ),
    Choice(
        key="orbit.topology", label="Links", default="any",
        options={"any": "Any visible pair", "grid": "Four-terminal grid", "list": "A list of links"},
        help="Which satellites can link. In a Walker's grid each has a terminal fore, aft, and to each side.",
    ),
    Number(
        key="orbit.grid_shift", label="Grid shift", default=0, bounds=(-2000, 2000), is_integer=True,
        applies_when={"orbit.topology": ("grid",)},
        help="The satellite in slot s links to slot s + shift of the next plane.",
    ),
    TableParameter(
        key="orbit.links", label="Planned links", noun="link", max_rows=200_000,
        applies_when={"orbit.topology": ("list",)},
        columns=(
            SatelliteParameter(key="from", label="From", help="A satellite's number or name."),
            SatelliteParameter(key="to", label="To", help="The other end. A link works in both directions."),
        ),
        required=("from", "to"), get_warnings=get_numbering_warnings,
        column_aliases={"source": "from", "src": "from", "destination": "to", "target": "to", "dst": "to"},
        help="The pairs of satellites whose terminals point at each other. A link must still be in view.",
    ),
    Number(
        key="orbit.max_latitude", label="Latitude limit", is_nullable=True, advanced=True,
        quantity=u.ORBIT_ANGLE, units=_ANGLE_UNITS, bounds=(0.0, math.pi / 2),
        help="A cross-plane link is off while either end is above this geocentric latitude, north or south. "
        "Outside a Walker, two orbits are in one plane if their planes are within 2°.",
    ),
    TableParameter(
        key="orbit.failed", label="Failed satellites", noun="satellite", max_rows=20_000,
        columns=(SatelliteParameter(key="satellite", label="Satellite", help="A satellite's number or name."),),
        required=("satellite",), get_warnings=get_numbering_warnings, conversion=_FAILED_CONVERSION,
        column_aliases=dict.fromkeys(_FAILED_HEADINGS, "satellite"),
        fallback_names=dict.fromkeys(("name", "id", "number", "object_name", "object name", "failed"), "satellite"),
        help="These have no links and serve no ground station, in any study. Their planned links are not requirements.",
    ),
    EndpointParameter(
        key="orbit.from", label="From", default="",
        help="The source: a satellite's number or a part of its name, or for a route a city or coordinates "
        "such as 14.6N 121.0E. The default is the first satellite.",
    ),
    EndpointParameter(
        key="orbit.to", label="To", default="",
        help="The destination, given like the source. The default is the satellite that starts "
        "nearest the relay chain's end-to-end distance from the source. In Access with a grid, it is a neighbour "
        "of the source.",
    ),
    TimeParameter(
        key="orbit.start", label="Start, UTC", default="",
        help="Such as 2026-04-27 11:00. The default is the elements' median epoch, or the first time that all "
        "the ephemerides cover.",
    ),
    Number(
        key="orbit.duration", label="Duration", default=6000.0,
        quantity=u.TIME, units=("min", "h", "d", "s"), bounds=(0.0, MAX_DURATION_S),
        help="The time span of a pair, a route, an envelope or a capacity study.",
    ),
    Number(
        key="orbit.step", label="Time step", default=10.0, advanced=True,
        quantity=u.TIME, units=("s", "min", "h"), bounds=(1e-3, MAX_DURATION_S),
        help="Between the plotted samples of a pair, and between the routes over time. "
        "A pair's windows and totals, and an envelope, do not depend on it.",
    ),
    Number(
        key="orbit.max_range", label="Range limit", is_nullable=True, advanced=True,
        quantity=u.LENGTH, units=("km", "m"), bounds=(1.0, 1e12),
        help="No link is longer than this. The grazing height, under Relay chain, applies too.",
    ),
    Number(
        key="orbit.sun_exclusion", label="Sun exclusion", default=math.radians(2), is_nullable=True, advanced=True,
        quantity=u.ORBIT_ANGLE, units=("deg", "rad"), bounds=(0.0, math.pi / 2),
        help="A link is lost while either terminal points within this half-angle of the Sun, even in eclipse. "
        "The default is an assumption.",
    ),
    Number(
        key="orbit.min_look", label="Minimum elevation", is_nullable=True, advanced=True,
        quantity=u.ORBIT_ANGLE, units=_ANGLE_UNITS, bounds=(-math.pi / 2, math.pi / 2),
        help="Lower limit of the terminal's field of regard, from its satellite's local horizontal. "
        "Links within one shell have negative elevations.",
    ),
    Number(
        key="orbit.max_look", label="Maximum elevation", is_nullable=True, advanced=True,
        quantity=u.ORBIT_ANGLE, units=_ANGLE_UNITS, bounds=(-math.pi / 2, math.pi / 2),
        help="Upper limit of the field of regard. Both limits apply at both ends of a link.",
    ),
    Number(
        key="orbit.max_slew", label="Slew limit", is_nullable=True, advanced=True,
        quantity=u.ANGULAR_RATE, units=("deg/s", "mrad/s", "rad/s"), bounds=(1e-9, 100.0),
        help="The terminal's maximum slew rate, in its satellite's rotating frame.",
    ),
    Number(
        key="orbit.min_elevation", label="Elevation mask", default=math.radians(25), is_nullable=True, advanced=True,
        quantity=u.ORBIT_ANGLE, units=_ANGLE_UNITS, bounds=(0.0, math.pi / 2),
        help="A ground station uses only satellites at or above this elevation.",
    ),
    Number(
        key="orbit.max_ground_range", label="Ground range limit", is_nullable=True, advanced=True,
        quantity=u.LENGTH, units=("km", "m"), bounds=(1.0, 1e12),
        help="A ground station uses only satellites within this range.",
    ),
)
# fmt: on
