import math
from itertools import product

import numpy as np
import pytest

from oisl_core import InputError, Scenario, check_design, sweep
from oisl_core.studies.link.sweep import Span
from oisl_core.views.components.page import Marker
from oisl_core.views.trade.map import MAP
from tests.core.studies.sizing.test_search import DATASHEET_STAR, SHELL, add_requirements, build_grid

GRID = build_grid(SHELL.replace({"orbit.duration": 300}), 8, 8)


def get_codes(result):
    return [diagnostic.code for diagnostic in result.diagnostics]


def build_map_settings(result, x_span, y_span):
    return MAP.defaults.with_option("result", result).with_option("x", x_span).with_option("y", y_span)


def test_sweep_of_shell_and_link_parameters_matches_check():
    vary = {"tx.power": [0.5, 2.0], "orbit.altitude": [1.2e6, 2e6]}
    result = sweep(GRID, vary, results=["envelope.min_margin", "margin"])
    expected = [
        check_design(GRID.replace(dict(zip(vary, point, strict=True)))).requirements[0].value
        for point in product(*vary.values())
    ]
    assert result["envelope.min_margin"] == pytest.approx(np.reshape(expected, (2, 2)), abs=1e-9)
    assert np.diff(result.margin_db, axis=0) == pytest.approx(10 * math.log10(4))


def test_sweep_of_counts_gives_the_closed_form_link_count():
    result = sweep(GRID, {"orbit.planes": [6, 7], "orbit.per_plane": [8, 9]}, results="envelope.links")
    assert result["envelope.links"].tolist() == [[96, 108], [112, 126]]


def test_sweep_of_capacity_is_proportional_to_bit_rate():
    stations = [{"name": "London"}, {"name": "Tokyo"}]
    changes = {"network.stations": stations, "network.samples": 2, "orbit.min_elevation": "5 deg"}
    scenario = build_grid(DATASHEET_STAR, 6, 11).replace(changes)
    low_bps, high_bps = sweep(scenario, {"rx.bit_rate": [1e9, 2e9]}, results="network.capacity")["network.capacity"]
    assert low_bps > 1e9
    assert high_bps == pytest.approx(2 * low_bps, rel=2e-3)


def test_invalid_point_is_nan_and_has_a_diagnostic():
    scenario = GRID.replace({"orbit.to": "P8-S1"})
    result = sweep(scenario, {"orbit.planes": [7, 8]}, results="envelope.links")
    assert result["envelope.links"] == pytest.approx([math.nan, 128], nan_ok=True)
    assert "invalid_points" in get_codes(result)
    with pytest.raises(InputError):
        sweep(scenario, {"orbit.planes": [6, 7]}, results="envelope.links")


def test_parameter_that_the_orbits_determine_has_a_diagnostic():
    assert "unused_parameter" in get_codes(sweep(GRID, {"link.range": [1e6, 2e6]}, results="envelope.min_margin"))


def test_grid_above_the_point_limit_is_rejected():
    vary = {"orbit.altitude": np.linspace(5e5, 1e6, 101), "tx.power": np.linspace(1, 2, 100)}
    with pytest.raises(InputError) as error:
        sweep(GRID, vary, results="envelope.min_margin")
    assert error.value.diagnostic.code == "limit_exceeded"


def test_contour_has_integer_axes_and_hatches_missed_requirement():
    settings = build_map_settings("envelope.links", Span("orbit.planes", 7, 9), Span("orbit.per_plane", 7, 9))
    page = MAP.compute_final_page(add_requirements(GRID, "envelope.links <= 128"), settings)
    (chart,) = page.charts
    expected_counts = 2 * np.outer([7, 8, 9], [7, 8, 9])
    assert chart.surface.z.tolist() == expected_counts.tolist()
    assert (chart.surface.slack > 0).tolist() == (expected_counts <= 128).tolist()
    (best,) = (series for series in chart.series if series.mark is Marker.OPTIMUM)
    assert (best.x[0], best.y[0]) == (8, 8)
    assert chart.click(7.4, 8.6).changes == {"orbit.planes": 7, "orbit.per_plane": 9}


@pytest.mark.parametrize(("result", "x_key"), [("margin_db", "orbit.altitude"), ("envelope.min_margin", "link.range")])
def test_contour_of_an_axis_without_effect_offers_a_correction(result, x_key):
    page = MAP.compute_final_page(Scenario(), build_map_settings(result, Span(x_key, 5e5, 1e6), Span("tx.power", 1, 2)))
    (action,) = page.actions
    assert action.options
    assert page.charts[0].surface is None


def test_contour_marks_points_with_no_finite_value():
    settings = build_map_settings("envelope.min_margin", Span("orbit.planes", 8, 9), Span("orbit.per_plane", 4, 5))
    (chart,) = MAP.compute_final_page(GRID.replace({"orbit.planes": 9, "orbit.per_plane": 6}), settings).charts
    (gaps,) = (series for series in chart.series if series.mark is Marker.CROSS)
    # At 1200 km, the Earth blocks the in-plane links of fewer than 6 satellites.
    assert set(gaps.y) == {4, 5}
