"""The Envelope tab's chart: a sample of the terminals' look angles."""

import numpy as np

from oisl_core.orbits.visibility import Cause
from oisl_core.physics.numerics.arrays import Mask
from oisl_core.scenario import units as u
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.network.envelope.accumulator import PointingSamples
from oisl_core.studies.network.envelope.results import format_end_name
from oisl_core.studies.network.envelope.study import Envelope
from oisl_core.views.components.page import MUTED, Axis, Chart, Marker, Series
from oisl_core.views.network.access import build_limit_lines
from oisl_core.views.network.common import get_loss_label

CHART_TITLE = "Azimuth and elevation coverage"
_DEGREES = u.ORBIT_ANGLE.get_unit("deg")
# 180°, plus padding.
_AZIMUTH_LIMIT_RAD = 1.04 * np.pi
# Elevation padding: a fraction of the span, plus a constant in case the span is zero.
_PADDING_FRACTION = 0.06
_MIN_PADDING_RAD = 0.01
# Nearly static links would be a few faint dots in a scatter plot, so look angles that occupy too few azimuth cells
# are drawn as a small number of full-size points.
_AZIMUTH_CELL_RAD = 0.02
_MIN_CLOUD_CELLS = 12
_MAX_POINTS = 40
# An in-plane azimuth is 0 apart from rounding error, which exported data would show.
_AZIMUTH_DECIMALS = 12


def build_look_angle_chart(scenario: Scenario, envelope: Envelope) -> Chart:
    """Return a chart of elevation versus azimuth: grey where the link is blocked, coloured where it is up."""
    look_angles = PointingSamples.concatenate(list(envelope.directions.values()))
    series = _build_blocked_series(look_angles)
    if envelope.ends:
        for index, end in enumerate(envelope.ends):
            mask = (look_angles.end == index) & (look_angles.cause == Cause.NONE)
            name = format_end_name(end) if envelope.by_direction else f"From {end.satellite}"
            series += _build_available_series(name, look_angles, mask, color=index)
    else:
        for index, (kind, kind_angles) in enumerate(envelope.directions.items()):
            series += _build_available_series(
                kind.capitalize(), kind_angles, kind_angles.cause == Cause.NONE, color=index
            )
    reference_lines = build_limit_lines(scenario, "elevation_rad")
    elevations_rad = np.append(look_angles.elevation_rad, [0.0, *(line.value for line in reference_lines)])
    padding_rad = _PADDING_FRACTION * np.ptp(elevations_rad) + _MIN_PADDING_RAD
    return Chart(
        "directions",
        CHART_TITLE,
        Axis("Azimuth, from forward towards left", _DEGREES, limits=(-_AZIMUTH_LIMIT_RAD, _AZIMUTH_LIMIT_RAD)),
        Axis("Elevation", _DEGREES, limits=(elevations_rad.min() - padding_rad, elevations_rad.max() + padding_rad)),
        series,
        reference_lines,
        notice="" if series else "No link is in view in this time.",
    )


def _build_blocked_series(look_angles: PointingSamples) -> list[Series]:
    """Return a scatter series for each cause of link loss."""
    series = []
    for cause in Cause:
        is_blocked = look_angles.cause == cause
        if cause != Cause.NONE and is_blocked.any():
            x = look_angles.azimuth_rad[is_blocked].round(_AZIMUTH_DECIMALS)
            y = look_angles.elevation_rad[is_blocked]
            series.append(Series(get_loss_label(cause), x, y, Marker.CLOUD, MUTED, style="Lost"))
    return series


def _build_available_series(name: str, look_angles: PointingSamples, mask: Mask, color: int) -> list[Series]:
    """Return one series of the look angles that `mask` selects, or no series if it selects none."""
    x = look_angles.azimuth_rad[mask].round(_AZIMUTH_DECIMALS)
    y = look_angles.elevation_rad[mask]
    if not x.size:
        return []
    if np.unique(np.round(x / _AZIMUTH_CELL_RAD)).size >= _MIN_CLOUD_CELLS:
        return [Series(name, x, y, Marker.CLOUD, color)]
    stride = 1 + x.size // _MAX_POINTS
    return [Series(name, x[::stride], y[::stride], Marker.POINTS, color)]
