"""The Contour tab for a network's result: one result over two parameters of the shell or of the link."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from oisl_core.errors import InputError
from oisl_core.messages import Key
from oisl_core.physics.numerics.arrays import Array
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.sweep import Span, build_grid_inputs
from oisl_core.studies.progress import Progress
from oisl_core.studies.results import Field
from oisl_core.studies.review import subjects
from oisl_core.studies.review.requirement import Requirement, collect_requirements
from oisl_core.studies.sizing.network_sweep import (
    HOP_KEYS,
    NETWORK_FIELDS,
    SHELL_KEYS,
    NetworkEvaluator,
    NetworkSweep,
    is_envelope_of_pair,
)
from oisl_core.text_formatting import lowercase_label
from oisl_core.views.components.axes import build_result_axis, needs_log_scale
from oisl_core.views.components.page import Action, Marker, Metric, Page, Series, Status, Surface
from oisl_core.views.components.view import Settings, get_default_span
from oisl_core.views.network.common import USE_GRID, build_error_page
from oisl_core.views.review.requirements import EDIT_REQUIREMENTS
from oisl_core.views.trade.map_chart import build_best_point_metrics, build_map_chart, find_best_index, format_location
from oisl_core.views.trade.map_text import format_titles

# The points along each axis, for each page. A page's points include those of the page before.
_POINT_COUNTS = (2, 4, 7, 13)
# The slack of a point that has no finite value, or whose value is at the bound, is within these limits.
_SLACK_BOUNDS = (1e-9, 1e30)


def is_network_map(settings: Settings) -> bool:
    """Return whether the Contour tab's result is a network's, or one of its axes is a parameter of the shell."""
    return settings["result"] in NETWORK_FIELDS or any(settings[axis].key in SHELL_KEYS for axis in ("x", "y"))


def generate_network_pages(design: Scenario, settings: Settings, progress: Progress) -> Iterator[Page]:
    """Yield pages of ever finer grids, or one page that says why the result does not depend on an axis."""
    if mismatch := _build_mismatch_page(design, settings):
        yield replace(mismatch, uses_controls=True, metrics=())
        return
    field = NETWORK_FIELDS[settings["result"]]
    spans = (settings["x"].expand_to_include(design), settings["y"].expand_to_include(design))
    fine_axes = [np.unique(span.build_values(_POINT_COUNTS[-1])) for span in spans]
    evaluator = NetworkEvaluator(design, [span.key for span in spans], [field])
    for count in _POINT_COUNTS:
        axes = [values[np.unique(np.linspace(0, values.size - 1, count).round().astype(int))] for values in fine_axes]
        inputs = build_grid_inputs(design, [(span.key, values) for span, values in zip(spans, axes, strict=True)])
        sweep = evaluator.evaluate_points(inputs, progress)
        is_final = count >= max(values.size for values in fine_axes)
        yield replace(_build_page(design, field, spans, axes, sweep), pending="" if is_final else "Refining")
        if is_final:
            return


def _build_mismatch_page(design: Scenario, settings: Settings) -> Page | None:
    keys = [settings[axis].key for axis in ("x", "y")]
    if settings["result"] not in NETWORK_FIELDS:
        key = next(key for key in keys if key in SHELL_KEYS)
        error = InputError(t"{Key(key)} has no effect on a single link. Choose a result of the network.")
        action = Action("Show the minimum margin of the links", options={"result": subjects.WORST_MARGIN.name})
        return build_error_page("Contour", error, [action])
    hop_key = next((key for key in keys if key in HOP_KEYS), None)
    if hop_key is None:
        return None
    error = InputError(t"The orbits determine {Key(hop_key)} in a network. Choose another parameter for that axis.")
    spans = {"x": get_default_span(design, "orbit.planes"), "y": get_default_span(design, "orbit.per_plane")}
    actions = [Action("Vary the planes and the satellites per plane", options=spans)]
    return build_error_page("Contour", error, actions if design.is_applicable("orbit.planes") else [])


def _compute_slack(sweep: NetworkSweep, values: Array, requirements: Sequence[Requirement]) -> Array:
    """Return the distance of `values` from the nearest bound, which is negative where a requirement is missed."""
    distances = np.abs(values - np.array([requirement.bound for requirement in requirements])[:, None]).min(axis=0)
    is_finite = np.isfinite(distances)
    distances = np.where(is_finite, distances, distances[is_finite].max(initial=0.0)).clip(*_SLACK_BOUNDS)
    return np.where(sweep.is_met, distances, -distances)


def _build_page(
    design: Scenario, field: Field, spans: tuple[Span, Span], axes: Sequence[Array], sweep: NetworkSweep
) -> Page:
    values = sweep.results[field.name]
    label = lowercase_label(field.label)
    grid_actions = [USE_GRID] if is_envelope_of_pair(design, [field]) else []
    is_finite = np.isfinite(values)
    if not is_finite.any():
        page = build_error_page("Contour", InputError(f"The {label} has no finite value on this plot."), grid_actions)
        return replace(page, uses_controls=True, metrics=(), diagnostics=sweep.diagnostics)

    x_values, y_values = axes
    shape = x_values.size, y_values.size
    grids = [grid.ravel() for grid in np.meshgrid(x_values, y_values, indexing="ij")]
    is_feasible = sweep.is_met & ~np.isnan(values)
    best = find_best_index(field, values, is_feasible)
    best_point = {span.key: float(grid[best]) for span, grid in zip(spans, grids, strict=True)}
    extreme = "lowest" if field.lower_is_better else "highest"
    best_text = f"is {field.quantity.format_value(values[best], 4)}, at {format_location(design, best_point)}"
    summary = f"The {extreme} {label} on the plot {best_text}."
    notes = [f"{shape[0]} × {shape[1]} points."]
    slack, headline = None, "No requirement is on this result"
    scope = "on the plot"
    count_metrics = []
    if requirements := [row for row in collect_requirements(design) if row.field is field]:
        titles = format_titles(requirements)
        summary = (
            f"{is_feasible.sum()} of {values.size} points meet {titles}. The {extreme} value there {best_text}."
            if is_feasible.any()
            else f"No point meets {titles}. {summary}"
        )
        slack = _compute_slack(sweep, values, requirements).reshape(shape)
        notes.insert(0, "The hatching is only of the requirements on this result.")
        headline = (
            "Every point complies" if is_feasible.all() else f"Hatched: misses {format_titles(requirements, 'or')}"
        )
        scope = "compliant" if is_feasible.any() else scope
        status = None if is_feasible.any() else Status.FAIL
        count_metrics = [
            Metric("compliant", "Compliant points", f"{is_feasible.sum()} of {values.size}", status=status)
        ]

    axis = build_result_axis(field, values, needs_log_scale(field, values))
    chart = build_map_chart(
        design, field, spans, Surface(x_values, y_values, values.reshape(shape), axis, slack), best_point
    )
    if not is_finite.all():
        x_grid, y_grid = grids
        gaps = Series("No finite value", x_grid[~is_finite], y_grid[~is_finite], Marker.CROSS, color=3)
        chart = replace(chart, series=[*chart.series, gaps])
    return Page(
        summary,
        [chart],
        notes=notes,
        diagnostics=sweep.diagnostics,
        actions=[Action("Use the best point", best_point), *grid_actions, EDIT_REQUIREMENTS],
        hint="Click a point to adopt that design.",
        headline=headline,
        details=[
            *count_metrics,
            *build_best_point_metrics(design, field, field.quantity.format_value(values[best], 4), best_point, scope),
        ],
    )
