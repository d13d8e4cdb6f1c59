from dataclasses import replace

import numpy as np
import pytest

from oisl_core import Scenario, analyze_link, load_preset
from oisl_core.studies.link.sweep import Span
from oisl_core.studies.progress import ignore_progress
from oisl_core.studies.review.deciding_link import find_deciding_link
from oisl_core.views.catalog import VIEWS
from oisl_core.views.components.page import Marker, Status
from oisl_core.views.components.view import Curves, Family, get_default_span
from oisl_core.views.link_summary import generate_link_summary
from oisl_core.views.summary import format_decibels

# With no jitter, in the far field, the margin follows the inverse square law.
STEADY = Scenario().replace({"pointing.sigma": 0, "tx.power": 0.01})
QUADRANT = Scenario().replace({"pointing.law": "angle", "tracking.loop": "second", "tracking.sensor": "quadrant"})


def build_page(key, design, curves=None, **options):
    view = VIEWS[key]
    settings = replace(view.defaults, curves=curves or view.curves)
    for name, value in {"monte_carlo": False, **options}.items():
        settings = settings.with_option(name, value)
    return view.compute_final_page(design, settings)


def get_details(page):
    return {metric.key: metric for metric in page.details}


def get_operating_points(page, chart_name):
    (chart,) = (chart for chart in page.charts if chart.name == chart_name)
    return [series for series in chart.series if series.mark is Marker.OPERATING]


def compute_summary(design):
    return next(generate_link_summary(design, ignore_progress))


def test_maximum_range_of_each_curve_follows_inverse_square_law():
    powers_w = (0.01, 0.04, 0.09)
    page = build_page("margin", STEADY, Curves(Span("link.range", 2e5, 2e7, log=True), (Family("tx.power", powers_w),)))
    margin_db = analyze_link(STEADY).margin_db
    _, margins, intervals = page.tables[0].columns
    for power_w, curve_margin_db, text in zip(powers_w, margins.values, intervals.values, strict=True):
        assert curve_margin_db == pytest.approx(margin_db + 10 * np.log10(power_w / 0.01), abs=1e-9)
        expected_km = 1000 * 10 ** ((curve_margin_db - 3) / 20)
        assert float(text.removeprefix("up to ").removesuffix(" km")) == pytest.approx(expected_km, rel=1e-3)
    assert get_details(page)["compliant_interval"].value == intervals.values[0]


def test_margin_is_required_one_at_both_ends_of_interval():
    page = build_page("margin", Scenario())
    for end in get_details(page)["compliant_interval"].value.split(" to "):
        assert analyze_link(Scenario().replace({"link.range": end})).margin_db == pytest.approx(3, abs=0.02)
    assert page.tables[0].row_statuses == [Status.FAIL, Status.PASS, Status.PASS]
    assert [line.value for line in page.charts[0].reference_lines] == [3]


def test_swept_required_margin_is_met_up_to_margin():
    page = build_page("margin", Scenario(), Curves(Span("link.required_margin", 0, 10)))
    assert get_details(page)["compliant_interval"].value == f"up to {analyze_link(Scenario()).margin_db:.4g} dB"
    assert not page.charts[0].reference_lines


def test_margin_curve_ends_where_lock_is_lost():
    chart = build_page("margin", QUADRANT, Curves(Span("link.range", 1e5, 1e11, log=True))).charts[0]
    curve = chart.series[0]
    has_lock = analyze_link(QUADRANT.replace({"link.range": curve.x})).tracking_margin_db >= 0
    assert 0 < has_lock.sum() < has_lock.size
    assert (np.isfinite(curve.y) == has_lock).all()
    assert chart.bands[0].intervals == [(curve.x[has_lock][-1], curve.x[-1])]


@pytest.mark.parametrize("changes", [{}, {"partner.tx.power": 0.3, "link.direction": "back"}, {"rx.modes": None}])
def test_curve_keeps_current_mode_by_default(changes):
    design = load_preset("sda-oct-class").replace({"link.range": 9e6, **changes})
    link = analyze_link(design)
    assert link.terminals.mode_index > 0
    chart = build_page("margin", design).charts[0]
    (curve,) = (series for series in chart.series if series.mark is Marker.BOLD)
    assert curve.y == pytest.approx(link.margin_db - 20 * np.log10(curve.x / 9e6), abs=0.01)


def test_default_span_of_integer_parameter_has_integer_ends():
    span = get_default_span(Scenario().replace({"orbit.per_plane": 9}), "orbit.per_plane")
    assert span.start == int(span.start) <= 9 <= span.stop == int(span.stop)


def test_adaptive_curve_lies_on_mode_curves():
    chart = build_page("margin", load_preset("sda-oct-class"), modes=True).charts[0]
    modes = np.array([series.y for series in chart.series if series.mark is Marker.THIN])
    (curve,) = (series for series in chart.series if series.mark is Marker.BOLD)
    assert len(modes) > 1
    assert np.abs(modes - curve.y).min(axis=0).max() < 1e-9


@pytest.mark.parametrize(("dragged_m", "expected_m"), [(1_234_567, 1.23e6), (-5, 2e5), (np.inf, 2e7)])
def test_dragged_range_is_rounded_and_clipped(dragged_m, expected_m):
    (point,) = get_operating_points(build_page("margin", Scenario()), "margin_db")
    assert point.drag(dragged_m, 0).changes == {"link.range": expected_m}


@pytest.mark.parametrize("direction", ["", "out", "back"])
@pytest.mark.parametrize(
    ("key", "chart_name"),
    [
        ("margin", "margin_db"),
        ("budget", "divergence"),
        ("outage", "outage"),
        ("spectrum", "bandwidth"),
        ("tracking", "jitter"),
        ("tracking", "tap"),
        ("acquisition", "overlap"),
        ("acquisition", "divergence"),
    ],
)
def test_operating_point_moves_to_dragged_position(key, chart_name, direction):
    design = QUADRANT.replace({"pointing.law": "spectrum"})
    if direction:
        partner = {"tracking.bandwidth": 300, "acquisition.overlap": 0.3, "tx.power": 1}
        design = design.replace({f"partner.{name}": value for name, value in partner.items()})
        design = design.replace({"link.direction": direction})
    (point,) = get_operating_points(build_page(key, design), chart_name)
    target = 0.8 * point.x[0]
    (moved,) = get_operating_points(build_page(key, design.replace(point.drag(target, 0).changes)), chart_name)
    assert moved.x[0] == pytest.approx(target, rel=0.01)


def test_margin_below_requirement_fails_everywhere_in_budget():
    failing, passing = (Scenario().replace({"link.required_margin": required_db}) for required_db in (3, 1))
    assert 1 < analyze_link(failing).margin_db < 3
    colors = []
    for design, status in ((failing, Status.FAIL), (passing, Status.PASS)):
        page = build_page("budget", design)
        assert page.tables[0].row_statuses[-1] is get_details(page)["excess_margin_db"].status is status
        assert compute_summary(design).metrics[0].status is status
        colors.append(page.charts[0].series[-1].color)
    shortfall = build_page("budget", Scenario().replace({"tx.power": 0.1})).charts[0].series[-1]
    assert colors[0] == shortfall.color != colors[1]


def test_each_direction_has_its_own_status():
    design = Scenario().replace({"tx.power": 1, "partner.tx.power": 0.1})
    rows = compute_summary(design).directions
    assert list(rows["out"].statuses) == [Status.PASS, None, None]
    assert list(rows["back"].statuses) == [Status.FAIL, Status.FAIL, None]
    assert build_page("budget", design).status is Status.FAIL


@pytest.mark.parametrize("key", ["budget", "margin"])
def test_planned_link_margin_is_shown_and_can_be_adopted(key):
    design = Scenario().replace(
        {"orbit.topology": "grid", "orbit.duration": 60, "tx.power": 5, "pointing.law": "angle"}
    )
    planned = find_deciding_link(design).link
    assert planned.margin_db != pytest.approx(analyze_link(design).margin_db, abs=0.1)
    assert compute_summary(design).metrics[0].status is None
    page = build_page(key, design)
    assert get_details(page)["planned_margin_db"].value == format_decibels(planned.margin_db)
    adopted = design.replace(page.actions[-1].changes)
    assert analyze_link(adopted).margin_db == pytest.approx(planned.margin_db, abs=1e-9)
    assert len(build_page(key, adopted).actions) == len(page.actions) - 1


def test_outage_chart_shows_target_unless_swept():
    design = Scenario().replace({"link.outage_target": 1e-5})
    assert [line.value for line in build_page("outage", design).charts[0].reference_lines] == [1e-5]
    curves = Curves(Span("link.outage_target", 1e-6, 1e-2, log=True))
    assert not build_page("outage", design, curves).charts[0].reference_lines


def test_mean_gain_log_axis_omits_fall_at_threshold():
    chart = build_page("mean_gain", Scenario(), Curves(Span("link.range", 1e6, 2e7)), log_y=True).charts[0]
    # 2·w_d²/w² at 20 000 km, where w = 95.4 m.
    assert chart.y.limits[0] == pytest.approx(0.01 * 2 * 0.1**2 / 95.4**2, rel=0.01)


def test_rate_plateau_omits_axis_limit():
    page = build_page("rate", load_preset("sda-oct-class"), Curves(Span("link.range", 1e6, 3e7, log=True)))
    assert get_details(page)["best_x"].value == "up to about 6700 km"


@pytest.mark.parametrize("key", ["budget", "margin"])
def test_details_name_selected_direction(key):
    page = build_page(key, Scenario().replace({"partner.tx.power": 2.0, "link.direction": "back"}))
    assert page.details[0].caption.startswith("Return link: ")
