import numpy as np
import pytest

from oisl_core import Scenario, analyze_link, follow_pair
from oisl_core.orbits.visibility import Cause
from oisl_core.studies.network.constellation import build_constellation, build_link_plan
from oisl_core.studies.network.hops import HopGeometry, build_hop_scenario
from oisl_core.studies.network.satellite_pair.shortfall import find_margin_shortfalls
from oisl_core.studies.network.satellite_pair.study import Pair
from oisl_core.studies.progress import ignore_progress
from oisl_core.views.catalog import VIEWS
from oisl_core.views.components.labels import render_for_window
from oisl_core.views.components.page import Status
from tests.capacity_ring import RING_SETTINGS
from tests.core.studies.sizing.test_search import THREE_CITIES

# The cross-plane links are 1170 to 1859 km long, and have the required margin up to about 1800 km.
GRID = Scenario().replace(
    {
        **{key: value for key, value in RING_SETTINGS.items() if not key.startswith(("orbit.", "network.", "rx.rate"))},
        "pointing.jitter": 3e-6,
        "rx.sensitivity": 6e-7,
        "orbit.topology": "grid",
    }
)
PASSING = GRID.replace({"orbit.to": "P13-S13", "rx.sensitivity": 2e-7})


def compute_page(key, scenario, **options):
    view = VIEWS[key]
    settings = view.defaults
    for name, value in options.items():
        settings = settings.with_option(name, value)
    return view.compute_final_page(scenario, settings)


def get_details(page):
    return {metric.key: metric for metric in page.details}


def get_series(chart, name):
    return next(series for series in chart.series if series.name == name)


@pytest.mark.parametrize(
    ("changes", "expected_destination"),
    [
        ({}, "P2-S1 (23)"),
        ({"orbit.planes": 1, "orbit.phasing": 0}, "P1-S2 (2)"),
        ({"orbit.source": "star", "orbit.from": "P24-S3"}, "P23-S3 (487)"),
        ({"orbit.failed": [{"satellite": "P2-S1"}], "orbit.phasing": 0}, "P24-S1 (507)"),
    ],
)
def test_default_pair_of_grid_is_planned_link(changes, expected_destination):
    scenario = GRID.replace(changes)
    pair = Pair(scenario)
    links = np.concatenate(list(build_link_plan(scenario, pair.constellation).values()))
    assert sorted(pair.constellation.ends) in links.tolist()
    assert pair.labels[1] == expected_destination


def test_grid_changes_neither_route_ends_nor_chosen_pair():
    assert build_constellation(GRID).ends == build_constellation(Scenario()).ends
    assert Pair(PASSING).labels == ["P1-S1 (1)", "P13-S13 (277)"]


@pytest.mark.parametrize(
    "scenario",
    [GRID, PASSING, PASSING.replace({"partner.tx.power": 0.5}), PASSING.replace({"pointing.point_ahead_error": 0.05})],
    ids=["grid link", "passes", "partner", "point-ahead"],
)
def test_shortfall_matches_dense_sampling(scenario):
    pair = Pair(scenario.replace({"orbit.step": "50 min"}))
    shortfalls = find_margin_shortfalls(pair, pair.find_contacts(), ignore_progress)
    seconds = np.arange(0.5, pair.duration_s)
    samples = pair.compute_samples(seconds, ["margin_db"])
    for shortfall, direction in zip(shortfalls, samples.by_direction, strict=True):
        margins_db = direction.results["margin_db"]
        expected = margins_db < 3
        assert 0 < expected.sum() < (samples.causes == Cause.NONE).sum()
        edges_s = np.ravel(shortfall.intervals_s)
        assert (edges_s.searchsorted(seconds) % 2 == 1).tolist() == expected.tolist()
        assert shortfall.duration_s == pytest.approx(expected.sum(), abs=edges_s.size / 2)
        assert shortfall.min_margin_db == pytest.approx(np.nanmin(margins_db), abs=0.05)


@pytest.mark.parametrize(("power_w", "expected_status"), [(1.0, Status.FAIL), (2.0, Status.PASS)])
def test_access_reports_shortfall_in_details_and_timeline(power_w, expected_status):
    page = compute_page("orbit", GRID.replace({"tx.power": power_w}))
    details = get_details(page)
    assert details["shortfall_s"].status is details["min_margin_db"].status is expected_status
    assert ("Short of margin" in page.visible_charts[-1].y.names) == (expected_status is Status.FAIL)


def test_timeline_rows_partition_duration_on_shared_time_axis():
    page = compute_page("orbit", PASSING)
    timeline = page.visible_charts[-1]
    assert page.stacked
    assert [chart.x for chart in page.visible_charts] == [timeline.x] * 3
    durations_s = {series.name: (series.x[1::2] - series.x[::2]).sum() for series in timeline.series}
    assert durations_s["In view"] == pytest.approx(6000 * follow_pair(PASSING).visible_share)
    assert durations_s["In view"] + durations_s["Earth occultation"] == pytest.approx(6000, abs=0.1)


@pytest.mark.parametrize("result", ["margin_db", "average_rate_bps"])
@pytest.mark.parametrize(("topology", "series_name"), [("grid", "Planned links"), ("any", "Fastest: hops")])
def test_globe_colours_each_named_link_by_its_result(result, topology, series_name):
    scenario = GRID.replace({"orbit.topology": topology, "orbit.duration": 0, "rx.sensitivity": 2e-7})
    globe = compute_page("route", scenario, color_by=result).charts[0]
    series = get_series(globe, series_name)
    constellation = build_constellation(scenario)
    for index in (1, series.x.size // 2, series.x.size - 2):
        labels = series.point_names[index].splitlines()[0].split(" – ")
        ends = [constellation.catalogue.find_satellite(label) for label in labels]
        first, second = constellation.compute_states(np.zeros(1), ends).positions[:, 0]
        link = analyze_link(build_hop_scenario(scenario, HopGeometry(np.linalg.norm(first - second))))
        assert series.color_values[index] == pytest.approx(getattr(link, result), rel=1e-5)
        assert globe.color_scale.limits[0] <= series.color_values[index] <= globe.color_scale.limits[1]


def test_links_short_of_margin_are_not_coloured_and_missing_route_is_diagnosed():
    page = compute_page("route", GRID.replace({"orbit.duration": 0}))
    assert get_series(page.charts[0], "Planned links").color_values.min() >= 3
    assert get_series(page.charts[0], "Short of margin").color_values is None
    assert page.status is Status.FAIL
    assert page.warnings[0] in page.summary_text


def test_every_capacity_value_stands_with_its_instant():
    requirement = [{"requirement": "network.capacity >= 50 Gbit/s"}]
    changes = {"network.terminal_failure_probability": 0.05, "review.requirements": requirement}
    page = compute_page("capacity", Scenario().replace(RING_SETTINGS | changes))
    captions = [metric.caption for metric in (*page.metrics, *page.details) if metric.key.endswith("_bps")]
    captions.append(page.charts[1].reference_lines[0].label)
    assert len(captions) == 6
    assert all("00:00:00 UTC" in caption for caption in captions)
    assert "2026-01-01" in page.headline
    assert [metric.status for metric in page.metrics] == [Status.FAIL, None]


@pytest.mark.parametrize("key", ["relay", "orbit", "route", "envelope", "sun", "capacity"])
@pytest.mark.parametrize(
    "changes",
    [{}, {"tx.power": 1e-6}, {"orbit.duration": 0}, {"orbit.from": "London"}, {"relay.grazing_height": 1e6}],
    ids=["nominal", "no margin", "one instant", "ground station", "blocked"],
)
def test_page_has_short_headline_and_one_row_of_details(key, changes):
    page = compute_page(key, Scenario().replace(RING_SETTINGS | {"orbit.duration": 60} | changes))
    assert 0 < len(render_for_window(page.headline)) <= 110
    assert len(get_details(page)) == len(page.details) <= 6


def test_sizing_offers_latitude_limit_and_gives_capacity_with_its_instant():
    requirement = [{"requirement": "network.capacity >= 1 Gbit/s"}]
    design = THREE_CITIES.replace(
        {"rx.overload": "-20 dBm", "review.requirements": requirement, "orbit.duration": "100 min"}
    )
    ranges = {"min_planes": 8, "max_planes": 8, "min_per_plane": 17, "max_per_plane": 18}
    page = compute_page("sizing", design, **ranges)
    assert page.status is Status.FAIL
    page = compute_page("sizing", design.replace(page.actions[0].changes), **ranges)
    margin, capacity, _ = page.details
    assert (margin.status, capacity.status) == (Status.PASS, Status.PASS)
    assert capacity.caption.startswith("Network capacity")
    assert capacity.caption.endswith("the start")


def test_route_headline_names_stations_without_coordinates():
    page = compute_page("route", GRID.replace({"orbit.from": "London", "orbit.to": "10N 20E", "orbit.duration": 0}))
    assert "rom London to 10N 20E at" in page.headline
