"""The texts of an exported figure: their defaults for publication, and the user's replacements."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from oisl_core.views.components.curves.curve_set import CURRENT_LINK_LABEL
from oisl_core.views.components.page import Axis, Chart, Marker, Series
from oisl_gui.plots.legend import build_legend_entries

_OPERATING_POINT_NAMES = ("Operating point", "This design")
# The name of the current design's curve when a figure does not single it out, as opposed to "Monte Carlo".
_ANALYSIS_LABEL = "Analysis"
# As in "z = 1000 km (your link)" and "z = 1000 km (your link, Design 1)". The group has the names of identical pins.
_CURRENT_LINK_REMARK = re.compile(rf" \({CURRENT_LINK_LABEL}(?:, ([^)]*))?\)", re.IGNORECASE)
_CURRENT_LINK_PREFIX = re.compile(rf"^{CURRENT_LINK_LABEL}\b")


@dataclass(frozen=True)
class FigureText:
    """Replacements for a figure's texts. None keeps the default.

    `labels` maps the default text of a legend entry or a reference line to its replacement, which may be empty.
    """

    title: str | None = None
    x_title: str | None = None
    y_title: str | None = None
    labels: Mapping[str, str] = field(default_factory=dict)


def has_operating_point(chart: Chart) -> bool:
    """Return whether `chart` marks the current design."""
    return any(map(_is_operating_point, chart.series))


def _is_operating_point(series: Series) -> bool:
    return series.mark is Marker.OPERATING and series.name in _OPERATING_POINT_NAMES


def remove_operating_point(chart: Chart) -> Chart:
    """Return `chart` without the current design's marker, and with that design's curve drawn like the others."""
    return replace(
        chart, series=[_remove_emphasis(series) for series in chart.series if not _is_operating_point(series)]
    )


def _remove_emphasis(series: Series) -> Series:
    name = _CURRENT_LINK_REMARK.sub(lambda match: f" ({match[1]})" if match[1] else "", series.name)
    name = _CURRENT_LINK_PREFIX.sub(_ANALYSIS_LABEL, name)
    if name == series.name:
        return series
    return replace(series, name=name, mark=Marker.LINE if series.mark is Marker.BOLD else series.mark)


def format_axis_title(axis: Axis) -> str:
    """Return the title of `axis` in IEEE style, with its unit in parentheses: "Range z (km)"."""
    return f"{axis.label} ({axis.unit.symbol})" if axis.unit.symbol else axis.label


def list_labels(chart: Chart) -> list[str]:
    """Return the texts of the legend entries and the reference lines of `chart`, without duplicates."""
    names = [entry.name for entry in build_legend_entries(chart)] + [line.label for line in chart.reference_lines]
    return [name for name in dict.fromkeys(names) if name]


def apply_figure_text(chart: Chart, text: FigureText) -> Chart:
    """Return `chart` with the titles and reference line labels of `text`. ChartStyle replaces the legend's texts."""
    surface = chart.surface
    return replace(
        chart,
        title=chart.title if text.title is None else text.title,
        x=_set_axis_title(chart.x, text.x_title),
        y=_set_axis_title(chart.y, text.y_title),
        color_scale=chart.color_scale and _set_axis_title(chart.color_scale, None),
        surface=surface and replace(surface, axis=_set_axis_title(surface.axis, None)),
        reference_lines=[
            replace(line, label=text.labels.get(line.label, line.label)) for line in chart.reference_lines
        ],
    )


def _set_axis_title(axis: Axis, title: str | None) -> Axis:
    """Return `axis` with the whole title in its label. Its unit keeps its scale, and loses its symbol."""
    return replace(axis, label=format_axis_title(axis) if title is None else title, unit=replace(axis.unit, symbol=""))
