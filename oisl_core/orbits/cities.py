"""Lookup of the bundled cities by name."""

import csv
import math
import re
import unicodedata
from functools import cache
from typing import NamedTuple

from oisl_core.errors import InputError, find_closest_match, quote_input
from oisl_core.orbits.ground_stations import GroundStation
from oisl_core.resources import get_bundled_path
from oisl_core.text_formatting import format_list

# A name is not ambiguous if one city has this many times the population of any other with that name.
_MIN_POPULATION_RATIO = 50
# Both tables map a normalized name to the normalized name in the file.
_CITY_ALIASES = {
    "washington": "washington dc",
    "new york city": "new york",
    "copenhagen": "kobenhavn",
    "bangalore": "bengaluru",
}
_COUNTRY_ALIASES = {
    **dict.fromkeys(("us", "usa", "united states"), "united states of america"),
    **dict.fromkeys(("uk", "gb", "great britain"), "united kingdom"),
    "uae": "united arab emirates",
    "czech republic": "czechia",
    "turkiye": "turkey",
    "hong kong": "hong kong sar",
}


class City(NamedTuple):
    """A populated place, at a geodetic latitude and longitude."""

    name: str
    country: str
    latitude_deg: float
    longitude_deg: float
    population: int

    @property
    def full_name(self) -> str:
        """The name with the country, as in 'Sydney, Australia'."""
        return f"{self.name}, {self.country}"

    @property
    def is_name_shared(self) -> bool:
        """Whether another city has the same name."""
        return len(_load_city_index()[normalize_name(self.name)]) > 1

    def build_station(self) -> GroundStation:
        """Return a ground station at this city. Its name includes the country if another city shares the name."""
        name = self.full_name if self.is_name_shared else self.name
        return GroundStation(math.radians(self.latitude_deg), math.radians(self.longitude_deg), name)


def normalize_name(name: str) -> str:
    """Return `name` without case, accents or punctuation, for comparison."""
    text = "".join(char for char in unicodedata.normalize("NFKD", name.casefold()) if not unicodedata.combining(char))
    words = re.findall(r"[^\W_]+", re.sub(r"['’]|(?<=\b\w)\.", "", text))
    return " ".join("st" if word == "saint" else word for word in words) or text


@cache
def _load_city_index() -> dict[str, list[City]]:
    """Return the cities by normalized name, in descending order of population."""
    lines = get_bundled_path("resources/maps/cities.csv").read_text(encoding="utf-8").splitlines()
    index: dict[str, list[City]] = {}
    for row in csv.DictReader(line for line in lines if not line.startswith("#")):
        latitude_deg, longitude_deg = float(row["latitude_deg"]), float(row["longitude_deg"])
        city = City(row["name"], row["country"], latitude_deg, longitude_deg, int(row["population"]))
        for key in map(normalize_name, {row["name"], row["ascii_name"]}):
            if city not in index.setdefault(key, []):
                index[key].append(city)
    return index | {alias: index[name] for alias, name in _CITY_ALIASES.items()}


def list_city_names() -> list[str]:
    """Return 'Name, Country' for each city, in alphabetical order."""
    return sorted({city.full_name for cities in _load_city_index().values() for city in cities})


def find_city(text: str) -> City | None:
    """Return the city that `text` gives as 'Name' or 'Name, Country', or None if no city has that name.

    Raise InputError, with the candidates, if the name is ambiguous or is not in that country.
    """
    index = _load_city_index()
    cities = index.get(normalize_name(text), [])
    parts = re.fullmatch(r"(.+),([^,]+)", text) or re.fullmatch(r"(.+?)\((.+)\)", text)
    if not cities and parts and (namesakes := index.get(normalize_name(parts[1]))):
        country = normalize_name(parts[2])
        cities = [city for city in namesakes if normalize_name(city.country) == _COUNTRY_ALIASES.get(country, country)]
        if not cities:
            raise InputError(
                f"{quote_input(text)} is not a known city. Write {_format_candidates(namesakes)}, or give coordinates.",
                "unknown_city",
            )
    if len(cities) > 1 and cities[0].population < _MIN_POPULATION_RATIO * cities[1].population:
        advice = f"Write {_format_candidates(cities)}."
        if len({city.country for city in cities}) == 1:
            labels = format_list(city.build_station().label for city in cities)
            advice = f"Give the coordinates of {labels}."
        raise InputError(f"{quote_input(text)} matches {len(cities)} cities. {advice}", "ambiguous_city")
    return cities[0] if cities else None


def _format_candidates(cities: list[City]) -> str:
    return format_list(dict.fromkeys(quote_input(city.full_name) for city in cities))


def format_city_suggestion(text: str) -> str:
    """Return a sentence, with a leading space, on the city that `text` may misspell; or ''."""
    index = _load_city_index()
    key = find_closest_match(normalize_name(text.partition(",")[0]), index)
    return f" The closest city name is {quote_input(index[key][0].full_name)}." if key else ""
