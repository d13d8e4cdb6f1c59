import math

import numpy as np
import pytest

from oisl_core import Scenario
from oisl_core.views.components.tabulate import chart_to_table
from oisl_core.views.constellation import capacity
from oisl_core.views.constellation.capacity import CAPACITY
from tests.capacity_ring import RING_RATE_BPS, RING_SETTINGS
from tests.core.cli.test_network_commands import write_pair_ephemerides

RING = Scenario().replace(RING_SETTINGS)
POLE = {"name": "Pole", "latitude": "90 deg", "longitude": 0.0}


@pytest.fixture(autouse=True)
def clear_cache(monkeypatch):
    monkeypatch.setattr(capacity._cache, "state", None)


def compute_page(scenario, **options):
    settings = CAPACITY.defaults
    for key, value in options.items():
        settings = settings.with_option(key, value)
    return CAPACITY.compute_final_page(scenario, settings)


def get_metrics(page):
    return {metric.key: metric.value for metric in page.metrics}


def get_series(chart, name):
    return next(series for series in chart.series if series.name == name)


def get_columns(table):
    return {column.label: list(column.values) for column in table.columns}


def test_only_the_last_page_has_no_pending_work():
    *preliminary_pages, page = CAPACITY.generate_pages(RING, CAPACITY.defaults)
    assert preliminary_pages
    assert all(preliminary.pending for preliminary in preliminary_pages)
    assert not page.pending
    assert (get_metrics(page)["capacity_bps"], get_metrics(page)["carried_bps"]) == ("40 Gbit/s", "40 Gbit/s")


def test_carried_traffic_saturates_at_the_capacity():
    chart = compute_page(RING).charts[1]
    curve = get_series(chart, "Carried")
    assert curve.x.min() < 4 * RING_RATE_BPS < curve.x.max()
    assert curve.y == pytest.approx(np.minimum(curve.x, 4 * RING_RATE_BPS), rel=1e-3)
    assert [line.value for line in chart.reference_lines] == pytest.approx([4 * RING_RATE_BPS], rel=1e-3)


def test_globe_and_table_give_each_link_the_same_load():
    # Each direction fills its shorter path, and half of the longer one.
    page = compute_page(RING.replace({"network.traffic": 3 * RING_RATE_BPS}), table="links")
    links = get_columns(page.tables[0])
    names = [f"{source} – {destination}" for source, destination in zip(links["Link from"], links["To"], strict=True)]
    expected = {name: load for name, load in zip(names, links["Load"], strict=True) if load}
    series = get_series(page.charts[0], "Loaded links")
    link_names = [name.splitlines()[0] for name in series.point_names]
    assert dict(zip(link_names, series.color_values, strict=True)) == expected
    assert max(expected.values()) == pytest.approx(1.0, rel=1e-3)
    assert links["Load"] == sorted(links["Load"], reverse=True)


def test_failure_curve_is_computed_on_request_and_then_cached(monkeypatch):
    assert [chart.name for chart in compute_page(RING).charts] == ["globe", "offered"]
    monkeypatch.delattr(capacity, "refine_capacity")
    mean = get_series(compute_page(RING, plot="failures").visible_charts[1], "Mean")
    assert (mean.x[0], mean.y[0]) == pytest.approx((0.0, 4 * RING_RATE_BPS), rel=1e-3)
    assert mean.y[-1] < mean.y[0] / 2
    monkeypatch.delattr(capacity, "sweep_failure_probability")
    assert get_series(compute_page(RING, plot="failures", table="demands").charts[2], "Mean").y.tolist() == list(mean.y)


def test_cancelled_study_caches_no_partial_curve(monkeypatch):
    expected = get_series(compute_page(RING).charts[1], "Carried").x.tolist()
    monkeypatch.setattr(capacity._cache, "state", None)
    monkeypatch.setattr(capacity, "_PAGE_INTERVAL_S", 0.0)
    next(page for page in CAPACITY.generate_pages(RING, CAPACITY.defaults) if len(page.charts[1].series) > 1)
    assert get_series(compute_page(RING).charts[1], "Carried").x.tolist() == expected


def test_demands_with_no_path_replace_the_limiting_links():
    page = compute_page(RING.replace({"network.stations": [*RING_SETTINGS["network.stations"], POLE]}))
    columns = get_columns(page.tables[0])
    pairs = set(zip(columns["No path from"], columns["To"], strict=True))
    assert pairs == {("East", "Pole"), ("West", "Pole"), ("Pole", "East"), ("Pole", "West")}
    assert columns["Offered"] == pytest.approx([100e9 / 6] * 4)


@pytest.mark.parametrize(
    "changes",
    [
        {"orbit.failed": [{"satellite": str(number)} for number in range(1, 25)]},
        {"network.stations": [POLE, POLE | {"name": "South", "latitude": "-90 deg"}]},
        {"network.stations": [{"name": name, "latitude": 0.0, "longitude": 0.0} for name in "AB"]},
        {"network.ground_rate": 1e9},
        {"network.terminal_failure_probability": 1.0},
        {"tx.power": 1e-6},
        {"orbit.duration": 0.0, "network.samples": 2},
    ],
    ids=["all failed", "no coverage", "no laser needed", "ground limit", "certain failure", "no margin", "no duration"],
)
def test_degenerate_network_has_exportable_charts_and_a_table(changes):
    for table in ("limits", "links", "demands"):
        page = compute_page(RING.replace(changes), table=table)
        assert len(page.tables) == 1
        assert "nan" not in " ".join([page.summary_text, *page.note_texts, *get_metrics(page).values()]).split()
    for chart in page.charts:
        assert len({len(column.values) for column in chart_to_table(chart).columns}) == 1
    assert all(math.isfinite(line.value) for line in page.charts[1].reference_lines)


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"network.demands": [{"from": "East", "to": "Atlantis"}]}, "unknown_station"),
        ({"orbit.failed": [{"satellite": "P9-S9"}]}, "unknown_satellite"),
    ],
)
def test_input_error_is_a_page_that_keeps_the_table_actions(changes, code):
    page = compute_page(RING.replace(changes))
    assert page.summary.diagnostic.code == code
    assert [action.label for action in page.actions][:2] == ["Stations", "Demands"]


def test_ephemerides_need_links_and_may_end_before_the_duration(tmp_path):
    paths = write_pair_ephemerides(tmp_path)
    scenario = Scenario().replace({"orbit.source": "ephemeris", "orbit.ephemerides": paths, "network.samples": 2})
    page = compute_page(scenario)
    assert page.summary.diagnostic.code == "no_link_plan"
    edit_action = page.actions[-1].menu[0]
    changes = {**edit_action.changes, edit_action.subject: [{"from": "Alpha", "to": "Beta"}], "orbit.duration": 2e4}
    page = compute_page(scenario.replace(changes), table="links")
    assert get_metrics(page)["capacity_bps"] == "0 bit/s"
    assert get_columns(page.tables[0])["Load"] == [0.0]


def test_globe_of_preliminary_page_has_no_loads():
    page = next(iter(CAPACITY.generate_pages(RING, CAPACITY.defaults.with_option("table", "links"))))
    assert all(series.color_values is None for series in page.charts[0].series)
    assert get_columns(page.tables[0])["Carried"] == [None, None]
