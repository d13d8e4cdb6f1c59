"""Parameters of a constellation's ground stations, their traffic and terminal failures."""

import math

from oisl_core.scenario import units as u
from oisl_core.scenario.data_parameters import TextParameter
from oisl_core.scenario.parameter_types import Number
from oisl_core.scenario.table_parameter import TableParameter
from oisl_core.scenario.tables import stations

DEFAULT_CITIES = (
    *("New York", "Mexico City", "São Paulo", "London", "Lagos"),
    *("Cairo", "Mumbai", "Jakarta", "Tokyo", "Sydney, Australia"),
)
_RATE_UNITS = ("Gbit/s", "Tbit/s", "Mbit/s")


def _define_weight(description: str) -> Number:
    return Number(
        key="weight", label="Weight", quantity=u.FRACTION, bounds=(0.0, 1e15), help=f"{description} Empty is 1."
    )


# fmt: off
STATIONS = TableParameter(
    key="network.stations", label="Ground stations", noun="station", max_rows=100,
    columns=(
        TextParameter(key="name", label="Name", help="Any name, or a city such as London or Santiago, Chile."),
        stations.CoordinateColumn(
            key="latitude", label="Latitude", quantity=stations.LATITUDE, units=("deg",),
            bounds=(-math.pi / 2, math.pi / 2), help="Geodetic, as in 51.5N or -33.9. Empty for a known city.",
        ),
        stations.CoordinateColumn(
            key="longitude", label="Longitude", quantity=stations.LONGITUDE, units=("deg",),
            bounds=(-math.tau, math.tau), help="East is positive, as in 0.12W or -0.12. Empty for a known city.",
        ),
        _define_weight("The station's relative traffic, such as its population, while there are no demands."),
    ),
    required=("name",), normalize=stations.validate_stations, get_warnings=stations.get_station_warnings,
    get_implied_cells=stations.get_implied_station_cells, conversion=stations.STATION_CONVERSION,
    column_aliases=stations.STATION_ALIASES, fallback_names=stations.STATION_FALLBACK_NAMES,
    group_headings=("position", "coordinates", "location", "stations"),
    fallback_rows=tuple({"name": name} for name in DEFAULT_CITIES), none_text="ten large cities",
    help="The sources and destinations of the traffic. A known city (from Natural Earth) needs no coordinates. "
    "An empty table gives ten large cities.",
)

TRAFFIC = (
    STATIONS,
    TableParameter(
        key="network.demands", label="Demands", noun="demand", max_rows=10_000,
        columns=(
            TextParameter(key="from", label="From", help="A ground station's name."),
            TextParameter(key="to", label="To", help="Another ground station. A demand has one direction."),
            _define_weight("The demand's relative traffic."),
        ),
        required=("from", "to"), normalize=stations.validate_demands, get_warnings=stations.get_demand_warnings,
        get_implied_cells=lambda cells: {"weight": stations.DEFAULT_WEIGHT}, conversion=stations.DEMAND_CONVERSION,
        column_aliases=stations.DEMAND_ALIASES, none_text="all pairs",
        help="The traffic from one ground station to another. With no rows, every ordered pair has the product of "
        "its stations' weights.",
    ),
    Number(
        key="network.traffic", label="Offered traffic", default=100e9,
        quantity=u.DATA_RATE, units=_RATE_UNITS, bounds=(1.0, 1e18), span=(1e9, 1e12),
        help="The total of all demands, split in proportion to their weights.",
    ),
    Number(
        key="network.ground_rate", label="Ground link rate", is_nullable=True,
        quantity=u.DATA_RATE, units=_RATE_UNITS, bounds=(1.0, 1e18), span=(1e9, 1e11),
        help="The limit of each leg between a station and a satellite, in each direction.",
    ),
    Number(
        key="network.terminal_failure_probability", label="Terminal failure probability", default=0.0,
        quantity=u.FRACTION, units=("%", ""), bounds=(0.0, 1.0), span=(0.0, 0.2),
        help="Each terminal fails independently with this probability, and its link is then down.",
    ),
    Number(
        key="network.samples", label="Instants", default=12, bounds=(1, 1000), is_integer=True, advanced=True,
        help="The capacity is the minimum over n instants, at k/n of the duration for k = 0 to n − 1.",
    ),
)
# fmt: on
