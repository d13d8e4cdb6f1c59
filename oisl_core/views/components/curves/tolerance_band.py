"""The shaded band on a curve tab, between the adverse and the favourable tolerance corners."""

import numpy as np

from oisl_core.physics.numerics.arrays import Array
from oisl_core.scenario.parameter_types import Switch
from oisl_core.studies.link.analysis import Links
from oisl_core.views.components.page import Axis, Marker, Series

SHADING = Switch(
    key="shading",
    label="Tolerances",
    default=False,
    help="Shade the current link's curve between its adverse and favourable tolerances.",
)
_NAME = "Adverse to favourable"
# A log axis has no zero.
_MIN_LOG_VALUE = 1e-300


class ToleranceBand:
    """The adverse and the favourable links along one curve. `links` are the nominal ones at `x`, with tolerances."""

    def __init__(self, links: Links, x: Array) -> None:
        assert links.control_table
        self._x = x
        self._control = links.terminals.rate_control
        self._adverse = Links(links.control_table.adverse)
        self._favourable = Links(links.control_table.favourable)

    def supports_result(self, field: str) -> bool:
        """Return whether the corners have `field`. They use one fixed mode, and keep only its sensitivity."""
        if field == "average_ber":
            return not self._control.has_modes
        return not (field == "average_rate_bps" and self._control.per_fade)

    def compute_outline(self, field: str) -> Array:
        """Return `field` along the adverse edge, followed by the favourable edge in reverse."""
        adverse, favourable = (
            np.broadcast_to(getattr(links, field), self._x.shape) for links in (self._adverse, self._favourable)
        )
        return np.concatenate([adverse, favourable[::-1]])

    def build_series(self, field: str, axis: Axis, color: int) -> Series:
        """Return the polygon between the two edges, for a chart whose y axis is `axis`."""
        y = self.compute_outline(field)
        if axis.log:
            y = np.maximum(y, _MIN_LOG_VALUE)
        return Series(_NAME, np.concatenate([self._x, self._x[::-1]]), y, Marker.SHAPE, color)

    def format_note(self, field: str) -> str:
        """Return a note that defines the band's edges, or explains why `field` has no band."""
        if not self.supports_result(field):
            return "This curve has no band: tolerances are evaluated in one fixed mode, and here the mode changes."
        mode_remark = ", in the nominal design's mode" if self._control.has_modes else ""
        return f"The band's edges have every tolerance at the end that is worst, or best, for the margin{mode_remark}."
