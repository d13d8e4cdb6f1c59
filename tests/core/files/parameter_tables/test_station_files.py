"""Files of ground stations, demands and failed satellites."""

import math

import pytest

from oisl_core import InputError, Scenario
from oisl_core.files.tables.ambiguity import AmbiguousTableError
from oisl_core.files.tables.import_options import parse_column_selections
from oisl_core.studies.network.stations import resolve_stations
from tests.core.files.parameter_tables.test_table_variants import parse_table

STATIONS, DEMANDS, FAILED = "network.stations", "network.demands", "orbit.failed"


def read_stations(text, **options):
    """Return the name, the latitude and longitude to 0.1°, and the weight of each station in `text`."""
    stations = resolve_stations(Scenario().replace({STATIONS: parse_table(STATIONS, text, **options)}))
    return [
        (name, round(math.degrees(position.latitude_rad), 1), round(math.degrees(position.longitude_rad), 1), weight)
        for name, position, weight in zip(stations.names, stations.positions, stations.weights, strict=True)
    ]


@pytest.mark.parametrize(
    "text",
    [
        "Name,Latitude,Longitude,Weight\nA,-33.9,-70.5,1200\n",
        'City,Lon,Lat,Population\nA,70.5W,33.9S,"1,200.0"\n',
        "Site;Lat;Lon;Weight\nA;33°54' S;-70,500;1200\n",
        "Gateway,Lat (°N),Lon (°E),Weight\nA,-33.9,289.5,1200\n",
        "name,lat [degrees_north],lon [degrees_east],weight\nA,-33.9,-70.5,1200\n",
        "name\tlat_rad\tlon_deg\tweight\nA\t-0.5917\t-70.5\t1200\n",
        ",name,city,lat,lng,weight\n0,A,London,-33.9,-70.5,1200\n",
    ],
)
def test_coordinate_formats_give_the_same_station(text):
    assert read_stations(text) == [("A", -33.9, -70.5, 1200)]


@pytest.mark.parametrize(
    "text",
    [
        "Mexico City\nSantiago, Chile\n",
        "City\nMexico City\nSantiago, Chile\n",
        'Mexico City,\n"Santiago, Chile",\n',
        "City,Country\nMexico City,\nSantiago,Chile\n",
    ],
)
def test_cities_need_no_coordinates(text):
    assert read_stations(text) == [("Mexico City", 19.4, -99.1, 1), ("Santiago, Chile", -33.4, -70.7, 1)]


def test_city_column_locates_a_named_station():
    text = "Station,City,Country,Share (%)\nLondon,Santiago,Chile,25\n,Paris,,50\n"
    assert read_stations(text) == [("London", -33.4, -70.7, 0.25), ("Paris", 48.9, 2.4, 0.5)]


@pytest.mark.parametrize(
    ("key", "text"),
    [
        (STATIONS, "Name,Breite,Länge\nLondon,42.9,-81.2\n"),
        (STATIONS, "Name,Lat,N/S,Lon,E/W\nA,3,S,4,W\n"),
        (STATIONS, "Name,Coordinates\nLondon,42.9N 81.2W\n"),
        (STATIONS, "City,Population\nLondon,3\nParis,4\nTotal,7\n"),
        (DEMANDS, "From,To,Gbps\nLondon,Tokyo,3\n"),
        (DEMANDS, "From,To,Direction\nLondon,Tokyo,both\n"),
        (FAILED, "Name,Status\nA,ok\nB,failed\n"),
        (FAILED, "Satellite,Failed\n1,no\n2,yes\n"),
    ],
)
def test_data_that_may_change_the_result_is_not_ignored(key, text):
    with pytest.raises(AmbiguousTableError):
        parse_table(key, text)


def test_ambiguous_columns_can_be_mapped():
    columns = parse_column_selections("2=latitude,3=longitude")
    assert read_stations("Name,Breite,Länge\nLondon,42.9,-81.2\n", columns=columns) == [("London", 42.9, -81.2, 1)]


@pytest.mark.parametrize(
    ("key", "text", "code", "location"),
    [
        (STATIONS, "City\nParis\nLondn\n", "unknown_city", "line 3"),
        (STATIONS, "City,State\nParis,Texas\n", "unknown_city", "line 2"),
        (STATIONS, "Station,City\nA,Paris\nB,Santiago\n", "ambiguous_city", "line 3"),
        (STATIONS, "Station,City,Weight\nA,Paris,1\n,,2\n", "invalid_cell", "line 3"),
        (STATIONS, "City\nSão Paulo\nsao paulo\n", "duplicate_station", "line 3"),
        (STATIONS, "City,Weight\nParis,2\nLondon,-1\n", "invalid_cell", "line 3"),
        (STATIONS, "Name,Lat,Lon\nA,151.2,-33.9\n", "invalid_cell", "line 2"),
        (STATIONS, "Name,Lat,Lon\nA,3E,4N\n", "invalid_cell", "line 2"),
        (STATIONS, "Name,Lat,Lon\n" + "".join(f"S{k},{k / 2},0\n" for k in range(101)), "limit_exceeded", "line 102"),
        (DEMANDS, "From,To\nLondon,Tokyo\nTokyo,tokyo\n", "identical_ends", "line 3"),
        (DEMANDS, "From,To,Traffic (Gbit/s)\nLondon,Tokyo,1\nTokyo,London,\n", "invalid_cell", "line 3"),
    ],
)
def test_error_names_the_line(key, text, code, location):
    with pytest.raises(InputError, match=location) as error:
        parse_table(key, text)
    assert error.value.diagnostic.code == code


def test_westward_longitude_heading_is_rejected():
    with pytest.raises(InputError, match="°W"):
        parse_table(STATIONS, "Name,Lat,Lon (°W)\nA,3,1\n")


@pytest.mark.parametrize(
    "text",
    [
        "From,To,Weight\nNew York,Tokyo,2.5\n",
        "New York,Tokyo,2.5\n",
        "Destination;Source;Traffic (Gbit/s)\nTokyo;New York;2,5\n",
        "src,dst,traffic_mbps\nNew York,Tokyo,2500\n",
    ],
)
def test_demand_formats_give_the_same_row(text):
    assert list(parse_table(DEMANDS, text)) == [{"from": "New York", "to": "Tokyo", "weight": 2.5}]


@pytest.mark.parametrize("corner", ["", "From", "From/To"])
def test_demand_matrix_is_rejected(corner):
    with pytest.raises(InputError, match="matrix"):
        parse_table(DEMANDS, f"{corner},London,Tokyo\nLondon,0,3\nTokyo,2,0\n")


@pytest.mark.parametrize("header", ["", "Satellite\n", "Failed\n", "# Lost in May\nNORAD ID\n"])
@pytest.mark.parametrize("satellites", [("3", "17"), ("P1-S2", "SAT B")])
def test_failed_satellites_need_no_header(header, satellites):
    assert parse_table(FAILED, header + "\n".join(satellites)).columns["satellite"] == satellites
