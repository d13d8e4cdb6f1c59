"""The Tracking tab, and the other tabs of a link with a quadrant detector or a point-ahead error."""

import math

import numpy as np
import pytest

from oisl_core import Scenario, analyze_link
from oisl_core.files.sessions.examples import load_example
from oisl_core.scenario.tracking import has_quadrant_sensor
from oisl_core.studies.progress import ignore_progress
from oisl_core.views.components.curves.lock import build_lock_bands
from oisl_core.views.link_summary import generate_link_summary
from oisl_core.views.summary import get_distribution_name
from tests.core.views.test_views import build_page
from tests.edge_cases import EDGE_CASES
from tests.helpers import approx_relative

LOCKED = load_example("tracking-limited").scenario
# The data path still has the required margin here.
UNLOCKED = LOCKED.replace({"link.range": 1.4e6})
TWO_TERMINALS = LOCKED.replace({"partner.tracking.tap": 0.04, "partner.pointing.jitter": 3e-6, "partner.tx.power": 0.4})


def get_rows(table):
    labels, *columns = (column.values for column in table.columns if column.label != "Unit")
    return {label: values for label, *values in zip(labels, *columns, strict=True)}


def get_series(page, chart_name, series_name):
    (chart,) = (chart for chart in page.charts if chart.name == chart_name)
    (series,) = (series for series in chart.series if series.name == series_name)
    return series


def test_pointing_budget_has_each_terminal_in_its_column():
    design = TWO_TERMINALS.replace({"partner.pointing.point_ahead_error": 0.1, "link.transverse_speed": 6e3})
    rows = get_rows(build_page("tracking", design).tables[0])
    link = analyze_link(design)
    noise_urad = [1e6 * link.tracking_noise_rad, 1e6 * link.reverse_link.tracking_noise_rad]
    point_ahead_urad = 0.1 * 2 * 6e3 / 299.792458
    assert rows["Base motion"] == pytest.approx([5, 3])
    assert rows["Sensor noise"] == pytest.approx(noise_urad)
    assert rows["Point-ahead error"] == pytest.approx([0, point_ahead_urad])
    assert rows["Total, radial RMS"][1] == pytest.approx(math.sqrt(2 * (9 + noise_urad[1] ** 2) + point_ahead_urad**2))
    assert min(rows["Tracking margin"]) == pytest.approx(link.tracking_margin_db)


@pytest.mark.parametrize("direction", ["out", "back"])
def test_jitter_curve_is_that_of_selected_sender(direction):
    design = TWO_TERMINALS.replace({"link.direction": direction})
    jitter = get_series(build_page("tracking", design), "jitter", "Jitter")
    assert jitter.y == approx_relative(analyze_link(design.replace({"link.range": jitter.x})).sigma_m / jitter.x, 1e-6)


def test_paper_exponential_matches_closed_form():
    curve = get_series(build_page("tracking"), "jitter", "Paper's exponential")
    assert curve.y == approx_relative(2 * np.exp(curve.x / 1e6 - 1) / curve.x, 1e-12)


@pytest.mark.parametrize("design", [UNLOCKED, TWO_TERMINALS], ids=["one terminal", "two terminals"])
def test_best_tap_action_matches_grid_search(design):
    actions = build_page("tracking", design).actions
    assert actions
    for action in actions:
        (key,) = action.changes
        grid = analyze_link(design.replace({key: np.geomspace(1e-3, 0.9, 400)}))
        best = analyze_link(design.replace(action.changes))
        assert best.is_locked
        assert best.two_way_margin_db == pytest.approx(grid.two_way_margin_db[grid.is_locked].max(), abs=0.01)


@pytest.mark.parametrize(
    "design",
    [
        Scenario().replace({"link.range": 4e5, "partner.pointing.sigma": 3}),
        Scenario().replace({"partner.pointing.law": "spectrum", "partner.tracking.loop": "off"}),
        Scenario().replace({"pointing.law": "spectrum", "partner.tracking.sensor": "ideal"}),
    ],
    ids=["offsets", "spectrum after tracking", "partner's own sensor"],
)
def test_quadrant_action_enables_both_sensors_and_keeps_jitter(design):
    (action,) = build_page("tracking", design).actions
    changed = design.replace(action.changes)
    assert has_quadrant_sensor(changed)
    assert has_quadrant_sensor(changed, partner=True)
    before, after = analyze_link(design), analyze_link(changed)
    assert after.sigma_m == approx_relative(before.sigma_m, 1e-3)
    assert after.reverse_link.sigma_m == approx_relative(before.reverse_link.sigma_m, 1e-3)


def test_negligible_gain_does_not_spend_margin_of_stronger_direction():
    design = TWO_TERMINALS.replace({"tracking.tap": 0.2, "partner.tracking.tap": 0.2, "partner.tx.power": 4})
    (action,) = build_page("tracking", design).actions
    assert list(action.changes) == ["partner.tracking.tap"]


def test_quadrant_action_replaces_record_with_its_fit():
    (action,) = build_page("tracking", EDGE_CASES["record"]).actions
    assert has_quadrant_sensor(EDGE_CASES["record"].replace(action.changes))


@pytest.mark.parametrize("changes", [{}, {"partner.tx.power": 0.21}], ids=["one terminal", "two terminals"])
def test_summary_bar_shows_no_margin_without_lock(changes):
    design = UNLOCKED.replace(changes)
    assert analyze_link(design).margin_db > design["link.required_margin"]
    (summary,) = generate_link_summary(design, ignore_progress)
    for value in (summary.metrics[0].value, *(row.values[0] for row in summary.directions.values())):
        assert "dB" not in value
    assert "lock_lost" in [diagnostic.code for diagnostic in summary.diagnostics]


def test_budget_has_tap_line_and_restores_lock():
    page = build_page("budget", UNLOCKED)
    rows = get_rows(page.tables[0])
    assert rows["Tracking tap"][0] == pytest.approx(10 * math.log10(0.99))
    assert "Margin" not in rows
    restored = analyze_link(UNLOCKED.replace(page.actions[0].changes))
    assert restored.compliant_margin_db >= UNLOCKED["link.required_margin"]


def test_spectrum_includes_sensor_noise_and_best_bandwidth_holds_lock():
    design = LOCKED.replace({"pointing.law": "spectrum", "tracking.noise": 0, "tracking.loop": "first"})
    page = build_page("spectrum", design)
    noise = get_series(page, "density", "Sensor noise")
    # A first-order loop has |1 − E|² = 1/(1 + (f/B)²), and the noise bandwidth πB/2.
    density = analyze_link(design).tracking_noise_rad ** 2 / (math.pi / 2 * 100)
    assert noise.y == approx_relative(density / (1 + (noise.x / 100) ** 2), 1e-5)
    best = analyze_link(design.replace(page.actions[0].changes))
    assert best.is_locked
    assert best.jitter_rad < analyze_link(design).jitter_rad


def test_jitter_tab_includes_sensor_noise():
    design = LOCKED.replace({"pointing.jitter": 0})
    sigma_rad = analyze_link(design).tracking_noise_rad
    page = build_page("jitter", design)
    tail = get_series(page, "tail", "The pointing model")
    assert tail.y == approx_relative(np.exp(-0.5 * (tail.x / sigma_rad) ** 2), 1e-9)
    assert get_series(page, "scatter", "Samples of the model").x.std() == approx_relative(sigma_rad, 0.1)


def test_point_ahead_error_makes_distribution_rician():
    assert get_distribution_name(load_example("no-point-ahead").scenario) == "Rice"


def test_lock_bands_end_at_locked_neighbours():
    (band,) = build_lock_bands(np.arange(6.0), np.array([False, True, True, False, True, False]))
    assert band.intervals == [(0, 1), (2, 4), (4, 5)]
    assert build_lock_bands(np.arange(2.0), np.array([True, True])) == []
