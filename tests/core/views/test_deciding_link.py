"""One design shows one margin on every tab, and the hatching and the probabilities agree with their charts."""

import re
from dataclasses import replace

import numpy as np
import pytest

from oisl_core import Scenario, analyze_link, check_design, load_preset
from oisl_core.scenario.parameters import get_number_parameter
from oisl_core.scenario.partner import with_partner
from oisl_core.studies.link.sweep import Span
from oisl_core.studies.network.envelope import study as envelope_study
from oisl_core.studies.review.deciding_link import find_deciding_link
from oisl_core.studies.review.verdict import evaluate_compliance
from oisl_core.studies.trade.goals import Goal
from oisl_core.studies.trade.solve import get_full_span
from oisl_core.views.catalog import VIEWS
from oisl_core.views.components.labels import render_for_window
from oisl_core.views.components.page import Marker, Status
from tests.helpers import load_terminal

TERMINAL = load_terminal("sda-oct")
PLAN = {"orbit.topology": "grid", "orbit.planes": 12, "orbit.per_plane": 12, "orbit.duration": 600}
GRID = TERMINAL.replace({**PLAN, "link.range": 3e5})
POWER_TOLERANCE = {"link.tolerances": [{"parameter": "tx.power", "low": "-1 dB", "high": "+1 dB"}]}


def build_page(key, design, **options):
    view = VIEWS[key]
    return view.compute_final_page(design, replace(view.defaults, options=view.defaults.options | options))


def build_contour_preview(design, **options):
    view = VIEWS["map"]
    return next(view.generate_pages(design, replace(view.defaults, options=view.defaults.options | options)))


def find_series(chart, mark):
    return next(series for series in chart.series if series.mark is mark)


def get_details(page):
    return {metric.key: metric for metric in page.details}


@pytest.mark.parametrize("has_partner", [False, True])
def test_every_tab_shows_margin_of_verdict(has_partner):
    design = (with_partner(GRID, load_terminal("click-bc")) if has_partner else GRID).replace(POWER_TOLERANCE)
    finding = evaluate_compliance(design).results[0].finding
    assert abs(analyze_link(design).margin_db - finding.value) > 1
    pages = {key: build_page(key, design) for key in ("sensitivity", "solve", "compare", "tolerances")}
    pages["map"] = build_contour_preview(design, y=Span("tx.power", design["tx.power"], 20, True))
    contour = pages["map"].charts[0]
    margins_db = [
        pages["sensitivity"].charts[0].reference_lines[0].value,
        find_series(pages["solve"].charts[0], Marker.OPERATING).y[0],
        pages["compare"].charts[0].series[0].x[1],
        find_series(pages["tolerances"].charts[0], Marker.DOTTED).x[0],
        contour.surface.z[list(contour.surface.x).index(find_series(contour, Marker.OPERATING).x[0]), 0],
    ]
    assert margins_db == pytest.approx([finding.value] * len(pages))
    for key, page in pages.items():
        assert "worst planned link" in page.charts[0].title.lower()
        assert not page.charts[0].direction
        margin = get_details(page)["margin_db"] if key == "tolerances" else page.metrics[0]
        assert (margin.status, "entered" in margin.caption) == (Status.PASS, False)
        assert float(margin.value.replace("−", "-").removesuffix(" dB")) == pytest.approx(finding.value, abs=0.005)


def test_solved_power_gives_required_margin_on_planned_links():
    page = build_page("solve", GRID, span=get_full_span("tx.power"), goal=Goal("margin_db", "=", 3.0))
    solved = GRID.replace(page.actions[0].changes)
    assert evaluate_compliance(solved).results[0].finding.value == pytest.approx(3)
    assert page.details[0].value in page.actions[0].label
    assert find_series(page.charts[0], Marker.OPERATING).drag(2.0, 0.0).changes == {"tx.power": 2.0}
    range_page = build_page("solve", GRID)
    assert not range_page.actions
    assert find_series(range_page.charts[0], Marker.OPERATING).drag is None


@pytest.mark.parametrize(
    ("changes", "options"),
    [
        ({"partner.tx.power": 1}, {"result": "two_way_margin_db"}),
        ({"partner.tx.power": 1, "link.direction": "back"}, {}),
        ({"orbit.planes": 2, "orbit.per_plane": 2, "orbit.max_range": 1e4}, {}),
    ],
)
def test_link_that_is_not_planned_has_labelled_range(changes, options):
    design = GRID.replace(changes)
    page = build_page("sensitivity", design, **options)
    assert get_details(page)["entered_range"].value == "300 km"
    expected_db = getattr(analyze_link(design), options.get("result", "margin_db"))
    assert page.charts[0].reference_lines[0].value == pytest.approx(expected_db)


def test_terminal_edit_does_not_propagate_orbits_again(monkeypatch):
    before = find_deciding_link(GRID)
    monkeypatch.delattr(envelope_study, "_accumulate_links")
    after = find_deciding_link(GRID.replace({"tx.power": 2 * GRID["tx.power"]}))
    assert after.link.margin_db - before.link.margin_db == pytest.approx(10 * np.log10(2))
    monkeypatch.undo()
    assert find_deciding_link(GRID.replace({"orbit.per_plane": 20})).design["link.range"] != before.design["link.range"]


@pytest.mark.parametrize("x_span", [Span("link.range", 5e5, 2e7, True), Span("tx.aperture", 0.02, 0.2)])
def test_contour_of_planned_links_hatches_exactly_margins_below_required(x_span):
    page = build_contour_preview(GRID, x=x_span)
    surface = page.charts[0].surface
    assert 0 < (surface.slack < 0).mean() < 1
    assert ((surface.slack < 0) == (surface.z < 3)).all()
    best = page.actions[0].changes
    assert "link.range" not in {*best, *page.charts[0].click(1e6, 1.0).changes}
    assert check_design(GRID.replace(best)).met
    dragged = GRID.replace(find_series(page.charts[0], Marker.OPERATING).drag(0.1, -1.0).changes)
    assert (dragged["link.range"], dragged["tx.power"]) == (3e5, get_number_parameter("tx.power").bounds[0])
    assert page.design["link.range"] == evaluate_compliance(GRID).reference_link.design["link.range"]


def test_contour_colours_follow_point_ahead_error_of_planned_link():
    surface = build_contour_preview(GRID, x=Span("pointing.point_ahead_error", 0, 0.5)).charts[0].surface
    assert surface.z[-1, 0] < surface.z[0, 0] - 0.01


def test_requirement_at_entered_range_ignores_plotted_range_and_names_its_own():
    design = GRID.replace({"review.requirements": [{"requirement": "mean_irradiance >= 1000 W/m2"}]})
    page = build_contour_preview(design, y=Span("tx.power", 0.05, 20, True))
    assert (page.charts[0].surface.slack < 0).all()
    assert page.status is Status.FAIL
    assert "at 300 km" in " ".join(page.note_texts)


@pytest.mark.parametrize("changes", [{}, {"partner.tx.power": 2}, PLAN])
def test_contour_names_requirement_that_hatches_high_margins(changes):
    page = build_contour_preview(TERMINAL.replace({"rx.overload": "-20 dBm", **changes}))
    surface = page.charts[0].surface
    assert surface.z[surface.slack < 0].max() > 19
    assert re.search("≥ 3 dB.*overload.*20 dBm", page.headline)
    assert surface.slack_label == page.headline


def test_batch_row_fails_if_only_return_link_misses_margin():
    page = build_page("batch", TERMINAL.replace({"link.range": 1e6, "partner.tx.power": 1e-4}))
    assert get_details(page)["margin_db"].status is Status.PASS
    assert set(page.tables[0].row_statuses) == {Status.FAIL}


@pytest.mark.parametrize("preset", ["sda-oct-class", "scot80-class"])
def test_first_probability_is_area_of_histogram_above_required_margin(preset):
    page = build_page("tolerances", load_preset(preset))
    chart = page.charts[0]
    bars = find_series(chart, Marker.BARS)
    edges_db = np.append(bars.x, 2 * bars.x[-1] - bars.x[-2]) - (bars.x[1] - bars.x[0]) / 2
    below = np.interp(chart.reference_lines[0].value, edges_db, np.append(0, np.cumsum(bars.y * np.diff(edges_db))))
    percentages = [
        float(text.partition("%")[0].split()[-1]) for text in (page.metrics[0].value, page.headline, bars.name)
    ]
    assert percentages == pytest.approx(100 * np.array([1 - below, below, below]), abs=1.5)
    assert (get_details(page)["closing_probability"].value, page.status) == ("99% or more", Status.MARGINAL)


@pytest.mark.parametrize(("excess_db", "expected"), [(10, Status.PASS), (0.1, Status.MARGINAL), (-0.1, Status.FAIL)])
def test_statuses_agree_with_verdict(excess_db, expected):
    design = TERMINAL.replace({**POWER_TOLERANCE, "link.range": 1e6, "rx.diameter": 0.15})
    design = design.replace({"link.required_margin": analyze_link(design).margin_db - excess_db})
    assert build_page("tolerances", design).status is expected
    margin_status = Status.PASS if excess_db > 0 else Status.FAIL
    requirements = build_page("requirements", design)
    assert list(requirements.tables[0].row_statuses) == [margin_status, Status.PASS]
    assert requirements.status is requirements.metrics[0].status is margin_status
    assert build_page("compare", design).details[0].status is margin_status
    assert build_page("batch", design.replace({"link.tolerances": None})).tables[0].row_statuses[1] is margin_status


@pytest.mark.parametrize("key", ["map", "solve", "sensitivity", "compare", "batch", "requirements", "tolerances"])
@pytest.mark.parametrize("design", [Scenario(), GRID.replace({"partner.tx.power": 1, "link.direction": "back"})])
def test_first_page_has_short_headline_and_distinct_details(key, design):
    page = next(VIEWS[key].generate_pages(design, VIEWS[key].defaults))
    assert 0 < len(render_for_window(page.headline)) <= 110
    assert len(get_details(page)) == len(page.details) <= 6
