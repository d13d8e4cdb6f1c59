"""Monte Carlo estimates as chart series."""

import numpy as np

from oisl_core.physics.numerics.arrays import Array, Mask
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.estimates import Estimate
from oisl_core.views.components.page import Marker, Series

MONTE_CARLO_PENDING = "Monte Carlo"


def build_monte_carlo_series(
    x: Array, estimate: Estimate[Array], color: int, curve_name: str = "", floor: float = 0.0
) -> list[Series]:
    """Return a series of estimates with their intervals, and one of upper bounds where no event was observed.

    Upper bounds are clipped to `floor`: resampling a record cannot resolve events rarer than the record does.
    """
    is_upper_bound = np.asarray(estimate.is_upper_bound) & (estimate.high > 0)

    def build_subset(mask: Mask, mark: Marker, style: str, min_value: float) -> list[Series]:
        if not np.any(mask):
            return []
        name = f"{curve_name}: {style}" if curve_name else style
        values = np.maximum(estimate.value[mask], min_value)
        interval = (estimate.low[mask], np.maximum(estimate.high[mask], min_value))
        return [Series(name, x[mask], values, mark, color, interval=interval, style=style)]

    observed = build_subset(~is_upper_bound, Marker.POINTS, "Monte Carlo", min_value=0.0)
    return observed + build_subset(is_upper_bound, Marker.UPPER_BOUNDS, "None observed: upper bound", min_value=floor)


def format_simulation_note(scenario: Scenario, samples_suffix: str = "", uses_importance_sampling: bool = False) -> str:
    """Return a note that gives the sample count and the seed.

    `samples_suffix` follows the word "samples", as in " per point".
    """
    samples = f"{scenario['monte_carlo.samples']:_}".replace("_", "\u202f")
    method = ", by importance sampling" if uses_importance_sampling else ""
    return (
        f"Monte Carlo{method}: {samples} samples{samples_suffix}, seed {scenario['monte_carlo.seed']}, 95% intervals."
    )
