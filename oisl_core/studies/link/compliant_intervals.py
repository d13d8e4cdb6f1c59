"""The intervals of a swept parameter in which a link has the required margin and tracking lock."""

from collections.abc import Callable

import numpy as np

from oisl_core.physics.numerics.arrays import Array, Mask
from oisl_core.studies.link.analysis import Links
from oisl_core.studies.search import find_transitions
from oisl_core.studies.terminal.margin import MARGIN_ROUNDING_DB

# Each iteration narrows a grid step 16 times, so three resolve more digits than are displayed.
_ITERATION_COUNT = 3

type Interval = tuple[float, float]


def compute_compliance_mask(links: Links) -> Mask:
    """Return where `links` have the required margin, which may itself be swept, and tracking lock."""
    return links.compliant_margin_db >= links.scenario.get_array("link.required_margin") - MARGIN_ROUNDING_DB


def find_compliant_intervals(
    evaluate: Callable[[Array], Links], x: Array, links: Links, is_integer: bool = False
) -> list[list[Interval]]:
    """Return each curve's compliant intervals between the ends of the sorted grid `x`. Both ends of each comply.

    `evaluate` takes values shaped (1, points), and gives links shaped (curves, points). `links` are those at `x`.
    """
    is_compliant = compute_compliance_mask(links)
    rows, indices = np.nonzero(is_compliant[:, :-1] != is_compliant[:, 1:])

    def get_states(points: Array) -> Mask:
        """Return the compliance at `points`, which has an equal slice for each transition, on that one's curve."""
        values = np.round(points) if is_integer else points
        mask = compute_compliance_mask(evaluate(values[None, :]))
        return mask[np.repeat(rows, points.size // rows.size), np.arange(points.size)]

    before, after = find_transitions(get_states, x[indices], x[indices + 1], _ITERATION_COUNT)
    edges = np.where(is_compliant[rows, indices], before, after)
    if is_integer:
        edges = np.round(edges)
    intervals = []
    for row, mask in enumerate(is_compliant):
        ends = np.concatenate([x[:1][mask[:1]], edges[rows == row], x[-1:][mask[-1:]]]).tolist()
        intervals.append(list(zip(ends[::2], ends[1::2], strict=True)))
    return intervals
