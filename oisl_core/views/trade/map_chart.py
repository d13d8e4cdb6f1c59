"""The chart of the Contour tab, for the results of a link and of a network."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from oisl_core.physics.numerics.arrays import Array, Mask
from oisl_core.scenario.parameters import get_number_parameter
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.sweep import Span
from oisl_core.studies.results import Field
from oisl_core.text_formatting import lowercase_label
from oisl_core.views.components.axes import build_parameter_axis
from oisl_core.views.components.page import Action, Chart, Marker, Metric, Surface, build_point_series


def find_best_index(field: Field, values: Array, is_feasible: Mask) -> int:
    """Return the index of the best value among the feasible points, or among all if none is feasible."""
    merit = -values if field.lower_is_better else values
    is_eligible = is_feasible if is_feasible.any() else ~np.isnan(values)
    return int(np.where(is_eligible, merit, -np.inf).argmax())


def format_location(scenario: Scenario, point: Mapping[str, float]) -> str:
    """Return the values of `point` in their display units. A count, which has no unit, follows its label."""

    def format_coordinate(key: str) -> str:
        parameter = get_number_parameter(key)
        if parameter.is_integer:
            return f"{lowercase_label(parameter.label)} {point[key]:.0f}"
        return scenario.get_unit(key).format_value(point[key], 3)

    return " and ".join(map(format_coordinate, point))


def build_best_point_metrics(
    scenario: Scenario, field: Field, value_text: str, point: Mapping[str, float], scope: str
) -> list[Metric]:
    """Return the best value of `field` within `scope`, such as "compliant", and the coordinates of its `point`."""
    extreme = "Lowest" if field.lower_is_better else "Highest"
    return [
        Metric("best", f"{extreme} {lowercase_label(field.label)} ({scope})", value_text),
        *(
            Metric(key, f"{get_number_parameter(key).label} there", scenario.get_unit(key).format_value(value, 3))
            for key, value in point.items()
        ),
    ]


def _round_coordinate(key: str, value: float) -> float:
    parameter = get_number_parameter(key)
    minimum, maximum = parameter.bounds
    return min(max(round(value) if parameter.is_integer else float(f"{value:.3g}"), minimum), maximum)


def build_map_chart(
    scenario: Scenario,
    field: Field,
    spans: tuple[Span, Span],
    surface: Surface,
    best_point: Mapping[str, float],
    *,
    read_only_keys: Collection[str] = (),
) -> Chart:
    """Return the chart of `surface` over `spans`, with the design and `best_point` marked.

    A click or a drag adopts a point, except for its `read_only_keys`.
    """
    x_span, y_span = spans

    def build_point_action(x: float, y: float) -> Action:
        changes = {
            span.key: _round_coordinate(span.key, value)
            for span, value in zip(spans, (x, y), strict=True)
            if span.key not in read_only_keys
        }
        return Action("Point on the contour plot", changes)

    operating_point = build_point_series(
        "Operating point", scenario[x_span.key], scenario[y_span.key], Marker.OPERATING
    )
    return Chart(
        "map",
        f"{field.label} over {lowercase_label(get_number_parameter(x_span.key).label)} and "
        f"{lowercase_label(get_number_parameter(y_span.key).label)}",
        build_parameter_axis(scenario, x_span),
        build_parameter_axis(scenario, y_span),
        [
            replace(operating_point, drag=build_point_action),
            build_point_series("Best point", best_point[x_span.key], best_point[y_span.key], Marker.OPTIMUM, color=1),
        ],
        surface=surface,
        click=build_point_action,
    )
