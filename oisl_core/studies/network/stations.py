"""A scenario's ground stations, and the demands between them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from oisl_core.errors import InputError, find_closest_match, quote_input
from oisl_core.orbits.cities import normalize_name
from oisl_core.orbits.ground_stations import GroundStation
from oisl_core.physics.numerics.arrays import Array, Indices
from oisl_core.scenario.definitions.traffic import STATIONS
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.table_parameter import InvalidCellError, Rows
from oisl_core.scenario.tables.stations import DEFAULT_WEIGHT, DEMANDS_REFERENCE, STATIONS_REFERENCE, locate_station


@dataclass(frozen=True, eq=False)
class Stations:
    """The ground stations, in the order of their table."""

    names: tuple[str, ...]
    positions: tuple[GroundStation, ...]
    weights: Array

    def __len__(self) -> int:
        return len(self.names)


@dataclass(frozen=True, eq=False)
class Demands:
    """Distinct demands with positive `weights`. `pairs`, shaped (demands, 2), has station indices: from, then to."""

    pairs: Indices
    weights: Array

    def __len__(self) -> int:
        return len(self.weights)


def resolve_stations(scenario: Scenario) -> Stations:
    """Return the stations of network.stations, or the default cities if it is empty."""
    rows = STATIONS.resolve_rows(scenario["network.stations"])
    assert rows
    return Stations(rows.columns["name"], tuple(map(locate_station, rows)), _get_weights(rows))


def resolve_demands(scenario: Scenario) -> Demands:
    """Return the demands of network.demands or, if it is empty, of every ordered pair of stations.

    Raise InvalidCellError for an unknown station, and InputError if no demand has a positive weight.
    """
    stations = resolve_stations(scenario)
    rows = scenario["network.demands"]
    if rows:
        matrix = np.zeros((len(stations), len(stations)))
        np.add.at(matrix, tuple(_find_station_pairs(stations.names, rows).T), _get_weights(rows))
    else:
        matrix = np.outer(stations.weights, stations.weights)
        np.fill_diagonal(matrix, 0.0)
    if not matrix.any():
        if rows:
            raise InputError(t"{DEMANDS_REFERENCE} needs a row with a weight above 0.", "no_demand")
        raise InputError(t"{STATIONS_REFERENCE} needs two stations with a weight above 0.", "no_demand")
    return Demands(np.argwhere(matrix), matrix[matrix > 0])


def _get_weights(rows: Rows) -> Array:
    weights: Array = np.nan_to_num(rows.columns["weight"], nan=DEFAULT_WEIGHT)
    return weights


def _build_name_index(names: Sequence[str]) -> dict[str, int]:
    """Return each station's index by its normalized name, and by that name without a country if that is unique."""
    short_names = [normalize_name(name.rpartition(",")[0] or name) for name in names]
    counts = Counter(short_names)
    by_short_name = {name: index for index, name in enumerate(short_names) if counts[name] == 1}
    return by_short_name | {normalize_name(name): index for index, name in enumerate(names)}


def _find_station_pairs(names: Sequence[str], rows: Rows) -> Indices:
    """Return the station indices of each row of demands, shaped (rows, 2)."""
    index_by_name = _build_name_index(names)
    index_by_text = {
        text: index_by_name.get(normalize_name(text)) for text in {*rows.columns["from"], *rows.columns["to"]}
    }
    pairs = np.empty((len(rows), 2), np.intp)
    for row in range(len(rows)):
        for end, column in enumerate(("from", "to")):
            text = rows.columns[column][row]
            index = index_by_text[text]
            if index is None:
                match = find_closest_match(normalize_name(text), index_by_name)
                hint = f" Did you mean {quote_input(names[index_by_name[match]])}?" if match else ""
                cause = t"there is no station {quote_input(text)} in {STATIONS_REFERENCE}.{hint}"
                raise InvalidCellError(DEMANDS_REFERENCE, row, column, cause, "unknown_station")
            pairs[row, end] = index
        if pairs[row, 0] == pairs[row, 1]:
            cause = t"both ends are {quote_input(names[int(pairs[row, 0])])}."
            raise InvalidCellError(DEMANDS_REFERENCE, row, "to", cause, "identical_ends")
    return pairs
