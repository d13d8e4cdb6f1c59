"""A cache of a result that depends only on the orbits, so that an edit of a terminal does not recompute it."""

from oisl_core.scenario.parameters import PARAMETERS
from oisl_core.scenario.scenario import Scenario

# The keys outside the group "orbit" that `build_constellation` reads.
_RELAY_GEOMETRY_KEYS = ("relay.distance", "relay.grazing_height")


def affects_geometry(key: str) -> bool:
    """Return whether the parameter `key` can change the satellites, their links, or when those are in view."""
    return PARAMETERS[key].group == "orbit" or key in _RELAY_GEOMETRY_KEYS


class GeometryCache[T]:
    """The latest stored value, valid for any scenario with the same geometry. The value must not be mutated."""

    def __init__(self) -> None:
        self._entry: tuple[Scenario, T] | None = None

    def store(self, scenario: Scenario, value: T) -> None:
        """Replace the cached value with `value`, which was computed from `scenario`."""
        self._entry = scenario, value

    def get(self, scenario: Scenario) -> T | None:
        """Return the cached value, or None if there is none for the geometry of `scenario`."""
        # Read once, since another worker may replace it meanwhile.
        entry = self._entry
        if entry is None:
            return None
        cached_scenario, value = entry
        return None if any(map(affects_geometry, scenario.find_differing_keys(cached_scenario))) else value
