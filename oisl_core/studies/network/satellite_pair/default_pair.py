"""The two satellites of a pair whose destination is not set."""

from dataclasses import replace

from oisl_core.orbits.ground_stations import GroundStation
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.network.constellation import Constellation, build_constellation, build_link_plan


def uses_default_grid_link(scenario: Scenario) -> bool:
    """Return whether the pair is a link of the grid, because `orbit.to` is not set."""
    return scenario["orbit.topology"] == "grid" and scenario.is_applicable("orbit.planes") and not scenario["orbit.to"]


def build_pair_constellation(scenario: Scenario) -> Constellation:
    """Return the constellation whose `ends` are the pair.

    With a grid, the default destination is a neighbour of the source: if possible across planes, where the range
    varies. A source with no planned link keeps the default of a route.
    """
    constellation = build_constellation(scenario)
    source, _ = constellation.ends
    if isinstance(source, GroundStation) or not uses_default_grid_link(scenario):
        return constellation
    # The plan lists the cross-plane links last.
    for pairs in reversed(build_link_plan(scenario, constellation).values()):
        source_pairs = pairs[(pairs == source).any(axis=1)]
        if source_pairs.size:
            return replace(constellation, ends=(source, int(source_pairs[source_pairs != source][0])))
    return constellation
