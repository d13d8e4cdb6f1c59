"""The Contour tab: one result over two parameters."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from oisl_core.messages import Message
from oisl_core.physics.numerics.arrays import Array
from oisl_core.scenario.parameters import get_number_parameter
from oisl_core.scenario.partner import (
    resolve_one_way,
)
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.tracking import uses_tracking_sensor
from oisl_core.studies.link.analysis import LINK_FIELDS
from oisl_core.studies.link.sweep import SAMPLED_RESULTS, Span, sweep_grid, sweep_link
from oisl_core.studies.progress import Progress
from oisl_core.studies.results import Field
from oisl_core.studies.review.feasible_region import FeasibleRegion, build_feasible_region
from oisl_core.studies.sizing.network_sweep import NETWORK_FIELDS, SHELL_KEYS
from oisl_core.studies.trade.goals import require_result
from oisl_core.studies.trade.parameter_effects import (
    affects_result,
    collect_jitter_diagnostics,
    detach_partner_keys,
    diagnose_no_effect,
    find_effective_counterpart,
)
from oisl_core.text_formatting import lowercase_label
from oisl_core.views.components.axes import build_result_axis, needs_log_scale
from oisl_core.views.components.options import SpanOption, build_result_option
from oisl_core.views.components.page import Action, Metric, Page, Status, Surface
from oisl_core.views.components.parameter_notes import (
    format_lost_tolerance_notes,
    format_monte_carlo_notes,
    format_no_partner_notes,
)
from oisl_core.views.components.result_text import format_result_value, get_mode_transition_notes
from oisl_core.views.components.sections import TRADE_SECTION
from oisl_core.views.components.swept_parameters import (
    format_swap_label,
    map_settings_to_active_terminal,
)
from oisl_core.views.components.view import InputScope, Settings, View
from oisl_core.views.review.link_selection import (
    LinkSelection,
    add_link_to_page,
    add_result_direction_to_page,
    select_link,
)
from oisl_core.views.review.requirements import EDIT_REQUIREMENTS
from oisl_core.views.trade import map_text
from oisl_core.views.trade.map_chart import build_best_point_metrics, build_map_chart, find_best_index, format_location
from oisl_core.views.trade.network_map import generate_network_pages, is_network_map

# The grid shapes (x, y) for the preview and for the final page.
_COARSE_SHAPE = (41, 31)
_FINE_SHAPE = (161, 121)
# The same two shapes for costly results, and for Monte Carlo probabilities, which are far more so.
_COSTLY_SHAPES = ((21, 16), (81, 61))
_MONTE_CARLO_SHAPES = ((13, 10), (41, 31))


def _run_study(design: Scenario, settings: Settings, progress: Progress) -> Iterator[Page]:
    result = settings["result"]
    if is_network_map(settings):
        for page in generate_network_pages(design, settings, progress):
            yield add_result_direction_to_page(page, design, result)
        return
    selection = select_link(design, progress, result, [settings[axis].key for axis in ("x", "y")])
    for page in _generate_link_pages(selection, settings, progress):
        yield add_result_direction_to_page(add_link_to_page(page, selection), selection.design, result)


def _generate_link_pages(selection: LinkSelection, settings: Settings, progress: Progress) -> Iterator[Page]:
    scenario = selection.design
    require_result(scenario, settings["result"])
    settings = map_settings_to_active_terminal(scenario, settings, MAP.defaults)
    field = LINK_FIELDS[settings["result"]]
    spans = (settings["x"].expand_to_include(scenario), settings["y"].expand_to_include(scenario))
    region = build_feasible_region(
        selection.deciding.studies, [span.key for span in spans], scenario if selection.is_planned else None
    )
    coarse, fine = _get_grid_shapes(scenario, field)
    yield replace(_build_page(selection, region, field, spans, coarse, progress=progress), pending="Refining")
    diagnostic_sweep = sweep_link(scenario, list(zip(spans, _COARSE_SHAPE, strict=True)), (), progress)
    diagnostics = diagnostic_sweep.summarize_fractions("over {} of the plot")
    yield replace(_build_page(selection, region, field, spans, fine, progress=progress), diagnostics=diagnostics)


def _get_grid_shapes(scenario: Scenario, field: Field) -> tuple[tuple[int, int], tuple[int, int]]:
    """Return the grid shapes (x, y) for the preview and for the final page."""
    if field.name in SAMPLED_RESULTS:
        return _MONTE_CARLO_SHAPES
    # With a quadrant detector, points of different power no longer share their gain statistics.
    is_costly = field.requires_tolerances or uses_tracking_sensor(scenario)
    return _COSTLY_SHAPES if is_costly else (_COARSE_SHAPE, _FINE_SHAPE)


def _build_axis_values(selection: LinkSelection, span: Span, count: int) -> Array:
    """Return `count` values over `span`. If the orbits set its parameter, one of them is the planned link's."""
    values = span.build_values(count)
    if selection.is_set_by_orbits(span.key) and (planned_value := selection.design[span.key]) not in values:
        values[np.abs(values[1:-1] - planned_value).argmin() + 1] = planned_value
    return values


def _build_page(
    selection: LinkSelection,
    region: FeasibleRegion,
    field: Field,
    spans: tuple[Span, Span],
    shape: tuple[int, int],
    *,
    progress: Progress,
) -> Page:
    scenario = selection.design
    # The sweep also computes the results that the requirements need, where they are of the swept link itself.
    static_names = [
        constraint.requirement.field.name
        for constraint, _ in region.constraints
        if not (selection.is_planned or constraint.changes or constraint.requirement.overrides)
    ]
    axes = {span.key: _build_axis_values(selection, span, count) for span, count in zip(spans, shape, strict=True)}
    sweep = sweep_grid(scenario, list(axes.items()), {field.name, *static_names}, progress, rules=())
    values = sweep.results[field.name]
    evaluation = region.evaluate_points(sweep.inputs, {} if selection.is_planned else sweep.results, progress, shape)
    is_feasible = evaluation.slack >= 0

    # The best point must be one that an edit can reach, so it keeps the values that the orbits determine.
    orbit_keys = [key for key in axes if selection.is_set_by_orbits(key)]
    is_reachable = np.full(values.size, True)
    for key in orbit_keys:
        is_reachable &= sweep.inputs[key] == scenario[key]
    best = int(np.flatnonzero(is_reachable)[find_best_index(field, values[is_reachable], is_feasible[is_reachable])])
    best_point = {key: float(sweep.inputs[key][best]) for key in axes}
    best_changes = {key: value for key, value in best_point.items() if key not in orbit_keys}
    best_text = format_result_value(resolve_one_way(scenario), field.name, values[best])
    extreme = "lowest" if field.lower_is_better else "highest"
    scope_text = "there" if is_feasible[best] else "on the plot"
    if orbit_keys:
        scope_text = "of the planned link"
    summary = (
        f"{map_text.format_region(region, is_feasible)} The {extreme} {lowercase_label(field.label)} {scope_text} is "
        f"{best_text}, at {format_location(scenario, best_point)}."
    )

    headline = map_text.format_hatching(region, evaluation)
    x_values, y_values = axes.values()
    surface = Surface(
        x=x_values,
        y=y_values,
        z=values.reshape(shape),
        axis=build_result_axis(field, values, needs_log_scale(field, values)),
        slack=evaluation.slack.reshape(shape),
        slack_label=headline if evaluation.misses else "",
    )
    design = detach_partner_keys(scenario, best_point)
    notes = [
        *_format_no_effect_notes(design, field, spans, surface.z),
        *format_no_partner_notes(scenario, best_point, field.name),
        *collect_jitter_diagnostics(design, best_point, field.name),
        *get_mode_transition_notes(design, field.name),
        *map_text.format_region_notes(region, evaluation, axes),
        *format_lost_tolerance_notes(scenario, best_point, field.name),
        *format_monte_carlo_notes(field.name),
        f"{shape[0]} × {shape[1]} points.",
    ]
    best_scope = "compliant" if is_feasible[best] else "non-compliant"
    if orbit_keys:
        best_scope = f"planned link, {best_scope}"
    return Page(
        summary,
        [build_map_chart(scenario, field, spans, surface, best_point, read_only_keys=orbit_keys)],
        notes=notes,
        actions=[
            *([Action("Use the best point", best_changes)] if best_changes else []),
            *_build_counterpart_actions(design, field, spans),
            EDIT_REQUIREMENTS,
        ],
        hint="Click a point to adopt that design.",
        headline=headline,
        status=None if is_feasible.any() else Status.FAIL,
        details=[
            Metric("compliant", "Compliant area", map_text.format_area(float(is_feasible.mean()))),
            *build_best_point_metrics(scenario, field, best_text, best_changes, best_scope),
        ],
    )


def _format_no_effect_notes(design: Scenario, field: Field, spans: tuple[Span, Span], values: Array) -> list[Message]:
    """Return notes on why the result is constant along an axis. `values` has the shape (x, y)."""
    notes: list[Message] = []
    for axis, span in enumerate(spans):
        is_constant = (values == values.take([0], axis)).all()
        if not affects_result(design, span.key, field.name):
            notes += diagnose_no_effect(design, span.key, field.name)
        elif design.has_partner and is_constant:
            notes.append(
                f"{get_number_parameter(span.key).label} does not change the {lowercase_label(field.label)} here."
            )
    return notes


def _build_counterpart_actions(design: Scenario, field: Field, spans: tuple[Span, Span]) -> list[Action]:
    """Return an action for each axis whose parameter acts only at the other terminal, unless that is the other axis."""
    used_keys = [get_number_parameter(span.key).stored_key for span in spans]
    actions = []
    for option, span in zip(("x", "y"), spans, strict=True):
        counterpart_key = find_effective_counterpart(design, span.key, field.name)
        if counterpart_key and get_number_parameter(counterpart_key).stored_key not in used_keys:
            actions.append(
                Action(format_swap_label(counterpart_key), options={option: replace(span, key=counterpart_key)})
            )
    return actions


MAP = View(
    "map",
    "Contour",
    _run_study,
    (
        build_result_option("margin_db", "The result that the colours show.", NETWORK_FIELDS),
        SpanOption(
            key="x",
            label="X axis",
            default=Span("link.range", 5e5, 2e7, log=True),
            help="The parameter on the x axis, and its span.",
            extra_keys=SHELL_KEYS,
        ),
        SpanOption(
            key="y",
            label="Y axis",
            default=Span("tx.power", 0.05, 20.0, log=True),
            help="The parameter on the y axis, and its span.",
            extra_keys=SHELL_KEYS,
        ),
    ),
    section=TRADE_SECTION,
    supports_unstable_loop=True,
    input_scope=InputScope.BOTH_TERMINALS,
    labels_directions=True,
)
