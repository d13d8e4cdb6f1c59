"""The margins of a pair as functions of time, for a link that depends on its transverse speed as well as its range."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from oisl_core.orbits.link_geometry import LinkFunction, LinkGeometry
from oisl_core.physics.numerics.arrays import Array
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.tracking import uses_point_ahead, uses_tracking_sensor
from oisl_core.studies.network.hops import HopGeometry, evaluate_hops
from oisl_core.studies.progress import Progress


def build_margin_functions(scenarios: Sequence[Scenario], progress: Progress) -> list[LinkFunction]:
    """Return the margins of the one-way `scenarios` whose extrema need samples, so that no short outage is missed.

    Without a point-ahead error there are none, since the samples include the extrema of the range.
    """
    functions: list[LinkFunction] = []
    for scenario in filter(uses_point_ahead, scenarios):
        # Unlike the margin, the power in the fade does not jump between modes.
        functions.append(partial(_compute_sum_db, scenario, ("margin_db", "sensitivity_dbm"), progress))
        if uses_tracking_sensor(scenario):
            functions.append(partial(_compute_sum_db, scenario, ("tracking_margin_db",), progress))
    return functions


def _compute_sum_db(scenario: Scenario, names: Sequence[str], progress: Progress, geometry: LinkGeometry) -> Array:
    """Return the sum of the link results `names` at each sample; NaN where a satellite has no position."""
    has_position = ~np.isnan(geometry.range_m)
    sums_db = np.full(has_position.size, np.nan)
    if has_position.any():
        hops = HopGeometry.from_link_geometry(geometry)[has_position]
        sums_db[has_position] = sum(evaluate_hops(scenario, hops, names, progress, rules=()).results.values())
    return sums_db
