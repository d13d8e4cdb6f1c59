"""The constraints that a scenario puts on links between satellites."""

import math
from datetime import datetime

import numpy as np

from oisl_core.orbits.catalogue import INCLINATION, NODE, Catalogue
from oisl_core.orbits.propagation import compute_satellite_states
from oisl_core.orbits.visibility import LatitudeLimit, VisibilityConstraints
from oisl_core.physics.constants import EARTH_RADIUS_M
from oisl_core.scenario.scenario import Scenario

# A Walker's planes are exact. In a real constellation, the orbits of one plane differ by up to about a degree.
_WALKER_PLANE_TOLERANCE_RAD = 1e-9
_PLANE_TOLERANCE_RAD = math.radians(2)


def build_visibility(
    scenario: Scenario, catalogue: Catalogue, start: datetime, failed: list[int]
) -> VisibilityConstraints:
    """Return the constraints on links in `catalogue`, whose satellites at the indices `failed` have none."""
    min_elevation_rad = scenario["orbit.min_look"]
    max_elevation_rad = scenario["orbit.max_look"]
    return VisibilityConstraints(
        clear_radius_m=EARTH_RADIUS_M + scenario["relay.grazing_height"],
        max_range_m=scenario["orbit.max_range"] or np.inf,
        sun_exclusion_rad=scenario["orbit.sun_exclusion"] or 0.0,
        min_elevation_rad=-np.inf if min_elevation_rad is None else min_elevation_rad,
        max_elevation_rad=np.inf if max_elevation_rad is None else max_elevation_rad,
        max_slew_rad_s=scenario["orbit.max_slew"] or np.inf,
        latitude_limit=_build_latitude_limit(scenario, catalogue, start),
        is_failed=np.isin(np.arange(len(catalogue)), failed) if failed else None,
    )


def _build_latitude_limit(scenario: Scenario, catalogue: Catalogue, start: datetime) -> LatitudeLimit | None:
    """Return the limit of orbit.max_latitude, with the orbital planes at `start`; None if it is off."""
    max_latitude_rad = scenario["orbit.max_latitude"]
    if max_latitude_rad is None:
        return None
    if scenario.is_applicable("orbit.planes"):
        inclination, node = catalogue.elements[:, INCLINATION], catalogue.elements[:, NODE]
        sine = np.sin(inclination)
        normals = np.column_stack([sine * np.sin(node), -sine * np.cos(node), np.cos(inclination)])
        return LatitudeLimit(max_latitude_rad, normals, _WALKER_PLANE_TOLERANCE_RAD)
    states = compute_satellite_states(catalogue, np.arange(len(catalogue)), start, np.zeros(1))[:, 0]
    momenta = np.cross(states.positions, states.velocities)
    normals = momenta / np.linalg.norm(momenta, axis=1, keepdims=True)
    return LatitudeLimit(max_latitude_rad, normals, _PLANE_TOLERANCE_RAD)
