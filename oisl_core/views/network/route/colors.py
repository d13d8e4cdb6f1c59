"""The colouring of a route's globe by the links' margin or rate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from oisl_core.physics.numerics.arrays import Array, Indices, Mask
from oisl_core.scenario import units as u
from oisl_core.scenario.parameter_types import Choice
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.tracking import uses_point_ahead
from oisl_core.studies.network.hops import HopGeometry, evaluate_hops, requires_margin
from oisl_core.studies.network.snapshot import NetworkSnapshot
from oisl_core.studies.progress import Progress
from oisl_core.studies.terminal.margin import meets_margin
from oisl_core.views.components.page import Axis

# A margin's colour scale spans at most this, so that a few very weak links do not give all the others one colour.
_MAX_MARGIN_SPAN_DB = 40.0

COLOR_BY = Choice(
    key="color_by",
    label="Colour",
    default="margin_db",
    options={"margin_db": "Margin", "average_rate_bps": "Rate"},
    help="The result that colours the planned links that are up or, with no planned links, the routes' hops.",
)


@dataclass(frozen=True, eq=False)
class LinkValues:
    """The links that are up, as `pairs` of satellites. `is_short` marks those that lack the margin for a route."""

    pairs: Indices
    values: Array
    is_short: Mask


def evaluate_up_links(scenario: Scenario, snapshot: NetworkSnapshot, result: str, progress: Progress) -> LinkValues:
    """Return the link result named `result` for each link of `snapshot` that is up."""
    pairs = snapshot.pairs[snapshot.is_up]
    if not pairs.size:
        return LinkValues(pairs, np.empty(0), np.empty(0, bool))
    hops = snapshot.hops[snapshot.is_up]
    inverse = np.arange(len(pairs))
    if not uses_point_ahead(scenario):
        # A Walker's links share few ranges, apart from rounding error.
        ranges_m, inverse = np.unique(np.asarray(hops.range_m).round(), return_inverse=True)
        hops = HopGeometry(ranges_m)
    results = evaluate_hops(scenario, hops, [result, "compliant_margin_db"], progress, rules=()).results
    is_short = ~meets_margin(scenario, results["compliant_margin_db"]) & requires_margin(scenario)
    return LinkValues(pairs, results[result][inverse], is_short[inverse])


def build_color_scale(result: str, value_arrays: Sequence[Array]) -> Axis | None:
    """Return the colour scale of `result` that covers `value_arrays`, or None if they have no finite value."""
    values = np.concatenate([np.empty(0), *value_arrays])
    values = values[np.isfinite(values)]
    if not values.size:
        return None
    label, high = COLOR_BY.options[result], float(values.max())
    if result == "average_rate_bps":
        return Axis(label, u.DATA_RATE.select_unit(high), limits=(0.0, high or 1.0))
    # Whole decibels keep the scale steady from one instant to the next.
    high = math.floor(high) + 1.0
    return Axis(label, u.DECIBELS.si, limits=(max(math.floor(values.min()), high - _MAX_MARGIN_SPAN_DB), high))
