"""The options of a chart's appearance that differ between the screen and a figure."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from oisl_gui.widgets import fonts


class LegendPosition(StrEnum):
    """The position of a legend. Each member's value is its label in the export dialog."""

    # Inside the plot, where it covers no data; if there is no such position, below the plot.
    AUTOMATIC = "Automatic"
    BELOW = "Below the plot"
    ABOVE = "Above the plot"
    UPPER_LEFT = "Upper left"
    UPPER_RIGHT = "Upper right"
    LOWER_LEFT = "Lower left"
    LOWER_RIGHT = "Lower right"
    NONE = "No legend"


@dataclass(frozen=True)
class ChartStyle:
    """A chart's appearance. The default is the screen's.

    With `is_print`, the plot has a full frame, and curves and bands are distinguishable in greyscale.
    `legend_texts` maps an entry's name to its replacement. An empty replacement removes the entry.
    """

    font_family: str = fonts.SANS
    show_title: bool = True
    is_print: bool = False
    legend_position: LegendPosition = LegendPosition.BELOW
    legend_texts: Mapping[str, str] = field(default_factory=dict)
