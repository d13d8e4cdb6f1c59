"""The data model of a tab. The window, the images and the CSV files are rendered from a Page."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from oisl_core.diagnostic import Diagnostic
from oisl_core.messages import Message
from oisl_core.physics.numerics.arrays import Array
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.units import Unit
from oisl_core.views.components.labels import render_for_window


class Marker(Enum):
    """How a series is drawn."""

    LINE = auto()
    BOLD = auto()
    DASHED = auto()
    DOTTED = auto()
    THIN = auto()
    FAINT = auto()
    PINNED = auto()
    AREA = auto()  # a line, shaded down to zero
    SHAPE = auto()  # a closed, shaded outline
    NIGHT = auto()  # a dark shade, with no outline
    BARS = auto()  # a histogram; x is each bin's centre
    SPAN = auto()  # a thick bar between each pair of consecutive x: start, stop, start, stop…
    CELLS = auto()  # a filled rectangle around each point, one axis unit wide and high
    CLOUD = auto()
    POINTS = auto()
    UPPER_BOUNDS = auto()
    LINE_POINTS = auto()
    DASHED_POINTS = auto()
    OPTIMUM = auto()
    EDGE = auto()  # a maximum that lies at the boundary of the range
    OPERATING = auto()
    CROSS = auto()
    PLUS = auto()
    TRIANGLE = auto()
    DIAMOND = auto()
    DISC = auto()


class Status(Enum):
    """Whether a result meets its requirement. The value is the word for it in a document."""

    PASS = "Met"
    # Met with a reservation, or not decided.
    MARGINAL = "Marginal"
    FAIL = "Missed"


# A colour is an index into the palette, from 0 up, or one of these two greys.
NEUTRAL = -1
MUTED = -2


@dataclass(frozen=True)
class Axis:
    """One axis of a chart. `limits` is the initial range, in SI; None fits that limit to the data."""

    label: str
    unit: Unit = Unit("")  # noqa: RUF009 - a Unit is immutable
    log: bool = False
    limits: tuple[float | None, float | None] = (None, None)
    # Whether ticks are restricted to integers.
    integer_ticks: bool = False
    # The row names of a categorical axis. The values 0, 1, 2… index the rows, from the top down.
    names: tuple[str, ...] = ()

    @property
    def title(self) -> str:
        """The label with the unit's symbol, such as "Range [km]"."""
        if self.unit.symbol:
            return f"{self.label} [{self.unit.symbol}]"
        return self.label


@dataclass(frozen=True, eq=False)
class Series:
    """One curve or set of points on a chart, in SI.

    `interval` holds the low and high end of each point's error bar. Series that share a `style` have one grey entry
    in the legend, under the style's name. A `label` is written beside the last point. A series with `color_values`,
    one per point, is coloured by the chart's `color_scale`, and has no entry in the legend.
    """

    name: str
    x: Array
    y: Array
    mark: Marker = Marker.LINE
    color: int = 0
    interval: tuple[Array, Array] | None = None
    style: str = ""
    label: str = ""
    color_values: Array | None = None
    # The name of each point, which the readout shows instead of its coordinates.
    point_names: Sequence[str] = ()
    # Returns the action for a click on the point with this index. It has priority over the chart's `click`.
    click: Callable[[int], Action] | None = None
    # For a single point: returns the action that moves it to (x, y), in SI.
    drag: Callable[[float, float], Action] | None = None


def build_point_series(
    name: str, x: ArrayLike, y: ArrayLike, mark: Marker, color: int = NEUTRAL, style: str = ""
) -> Series:
    """Return a series of one point, or of a few."""
    return Series(name, np.array(x, float, ndmin=1), np.array(y, float, ndmin=1), mark, color, style=style)


def build_bar_series(name: str, start: float, stop: float, row: int, color: int, style: str) -> Series:
    """Return a horizontal bar from `start` to `stop`, in `row` of a chart with a categorical axis."""
    return Series(name, np.array([start, stop]), np.full(2, float(row)), Marker.SPAN, color, style=style)


@dataclass(frozen=True)
class ReferenceLine:
    """A labelled line across the whole plot."""

    label: str
    value: float
    vertical: bool = True


@dataclass(frozen=True)
class Band:
    """Shaded intervals of the x axis."""

    label: str
    intervals: Sequence[tuple[float, float]]
    color: int = NEUTRAL


@dataclass(frozen=True, eq=False)
class Surface:
    """A result over a grid, drawn as colours and contours: z[i, j] is its value at x[i] and y[j].

    `axis` is the colour scale. `slack` is shaped like z, and is negative where a requirement fails.
    `slack_label` replaces the legend's default text for the hatching of that region.
    """

    x: Array
    y: Array
    z: Array
    axis: Axis
    slack: Array | None
    slack_label: str = ""


@dataclass(frozen=True)
class Action:
    """A button that changes parameters or the tab's options, sends the window a `command`, or opens a menu.

    `subject` is what the command acts on: a tab's key, a parameter's key or a pin's name.
    With the command "show", `options` are for the tab that the button opens.
    `sources` maps each changed key to the source of its value.
    """

    label: str
    changes: Mapping[str, Any] = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)
    command: str = ""
    subject: str = ""
    menu: Sequence[Action] = ()
    sources: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Chart:
    """One plot. `name` is used in file names. `notice` is overlaid on a plot that has little or no data."""

    name: str
    title: str
    x: Axis
    y: Axis
    series: Sequence[Series]
    reference_lines: Sequence[ReferenceLine] = ()
    bands: Sequence[Band] = ()
    equal_aspect: bool = False
    notice: str = ""
    surface: Surface | None = None
    # Returns the action for a click at (x, y), in SI. On a categorical axis, y is a fractional row index.
    click: Callable[[float, float], Action] | None = None
    # For a globe: returns the chart after a rotation east and north, in radians.
    rotate: Callable[[float, float], Chart] | None = None
    # The name of the direction that the chart shows, for its exported data. Empty where the design has no partner.
    direction: str = ""
    # The scale of the series' `color_values`.
    color_scale: Axis | None = None
    # The chart's height relative to the others of a stacked page.
    height_weight: float = 1.0

    @property
    def axes_key(self) -> str:
        """A string that identifies the axes. The zoom is kept while this string is unchanged."""
        titles = [f"{axis.title} log" if axis.log else axis.title for axis in (self.x, self.y)]
        if self.rotate:
            # A globe's limits change with the satellites' positions, so they are excluded.
            return "; ".join([*titles, ""])
        limits = ["" if limit is None else f"{limit:.9g}" for limit in self.x.limits]
        return "; ".join([*titles, "..".join(limits)])


@dataclass(frozen=True, eq=False)
class Column:
    """One column of a table: numbers in SI, or text. None is an empty cell."""

    label: str
    values: Sequence[Any] | Array
    unit: Unit = Unit("")  # noqa: RUF009 - a Unit is immutable
    digits: int = 4
    decimals: int | None = None
    editable: bool = False
    # Whether to omit trailing zeros, as for input values.
    strip_zeros: bool = False
    # The fraction of the table's width that the column takes in a report. None fits it to its content.
    width_fraction: float | None = None
    # Prose keeps the regular font weight in a bold row.
    is_prose: bool = False

    @property
    def title(self) -> str:
        """The label with the unit's symbol, such as "Range [km]"."""
        return Axis(self.label, self.unit).title


@dataclass(frozen=True)
class Table:
    """Columns of equal length. Selecting a row sets the view's option `row_option` to its 1-based index."""

    name: str
    title: str
    columns: Sequence[Column]
    bold_rows: Sequence[int] = ()
    row_option: str = ""
    # Returns the action for an edited cell, given the row, the column and the text. May raise InputError.
    edit: Callable[[int, int, str], Action] | None = None
    # The table to export instead, where files need keys and SI in place of the screen's labels and units.
    export_table: Table | None = None
    # Empty, or one entry for each row. None is a row without a requirement.
    row_statuses: Sequence[Status | None] = ()


@dataclass(frozen=True)
class Metric:
    """One labelled, formatted value, in the summary bar or above a tab's plots."""

    key: str
    caption: str
    value: str
    help: str = ""
    # The caption without its remark, shown while there is no value. Empty means the whole caption.
    label: str = ""
    status: Status | None = None


@dataclass(frozen=True)
class Page:
    """Everything that a tab shows at one time.

    `headline` and `details` stand above the plots. `summary` is the same result as prose, for documents and the
    message pane. `pending` names the slower work that a later page will add. `table_first` sets the table beside the
    charts.
    """

    summary: Message
    charts: Sequence[Chart]
    tables: Sequence[Table] = ()
    notes: Sequence[Message] = ()
    diagnostics: Sequence[Diagnostic] = ()
    pending: str = ""
    actions: Sequence[Action] = ()
    table_first: bool = False
    uses_controls: bool = True
    # A usage tip, which exports omit.
    hint: Message = ""
    # The names of the charts that the window shows, if not all of them fit.
    visible_chart_names: Sequence[str] = ()
    # The index, in `visible_charts`, of the chart that is exported by default.
    main_chart_index: int = 0
    # The summary bar's metrics, on a tab that does not describe one static link.
    metrics: Sequence[Metric] = ()
    # One line of finding or context, and whether it reports compliance.
    headline: Message = ""
    status: Status | None = None
    # The tab's own results, in one row.
    details: Sequence[Metric] = ()
    # Whether the visible charts stand one above another, with one x axis and one cursor.
    stacked: bool = False
    # The design that was evaluated, if it is not the session's.
    design: Scenario | None = None

    @property
    def summary_text(self) -> str:
        """The summary, as the window shows it."""
        return render_for_window(self.summary)

    @property
    def note_texts(self) -> list[str]:
        """The notes, as the window shows them."""
        return [render_for_window(note) for note in self.notes]

    @property
    def warnings(self) -> list[str]:
        """The diagnostics' messages, as the window shows them."""
        return [render_for_window(diagnostic) for diagnostic in self.diagnostics]

    @property
    def visible_charts(self) -> Sequence[Chart]:
        """The charts that the window shows."""
        by_name = {chart.name: chart for chart in self.charts}
        return [by_name[name] for name in self.visible_chart_names] or self.charts


def compute_circle(radius: float) -> tuple[Array, Array]:
    """Return the x and y of a closed circle round the origin."""
    angles = np.linspace(0, 2 * np.pi, 181)
    return radius * np.cos(angles), radius * np.sin(angles)
