from dataclasses import replace

import numpy as np
import pytest

from oisl_core import InputError, Scenario, analyze_link, load_preset
from oisl_core.files.sessions.presets import list_presets
from oisl_core.scenario.parameters import PARAMETERS
from oisl_core.scenario.roles import SENDER_KEYS
from oisl_core.studies.link.sweep import Span
from oisl_core.views.catalog import VIEWS
from oisl_core.views.components.curves.curve_set import CURRENT_LINK_LABEL
from oisl_core.views.components.options import list_sweepable_parameters
from oisl_core.views.components.page import Marker
from oisl_core.views.components.view import Curves, Family, get_default_family, get_default_span
from tests.edge_cases import EDGE_CASES
from tests.helpers import PAPER, approx_relative, build_scenario
from tests.window_text import find_texts_with_keys, iter_page_texts


def build_page(key, case=None, **changes):
    view = VIEWS[key]
    settings = replace(view.defaults, curves=changes.pop("curves", view.curves))
    for option, value in changes.items():
        settings = settings.with_option(option, value)
    return view.compute_final_page((case or Scenario()).replace({"monte_carlo.samples": 2000}), settings)


def filter_series(chart, mark):
    return [series for series in chart.series if series.mark is mark]


@pytest.mark.parametrize("key", VIEWS)
@pytest.mark.parametrize("name", EDGE_CASES)
def test_page_has_no_nan_no_key_and_no_empty_chart_without_notice(key, name):
    page = build_page(key, EDGE_CASES[name])
    assert page.summary_text
    assert page.headline or page.details
    assert len({metric.key for metric in page.details}) == len(page.details) <= 6
    assert not find_texts_with_keys(iter_page_texts(page))
    assert "nan" not in " ".join([page.summary_text, *page.note_texts, *page.warnings]).split()
    for chart in page.charts:
        assert not any(np.isnan([series.x, series.y]).any() for series in chart.series)
        assert chart.notice or any(np.isfinite(series.y).any() for series in chart.series)


@pytest.mark.parametrize("key", VIEWS)
def test_no_page_of_any_preset_shows_key(key, tmp_path):
    scenarios = {preset.name: load_preset(preset.name) for preset in list_presets(tmp_path)}
    scenarios["weak partner"] = scenarios["sda-oct-class"].replace({"partner.tx.power": 1e-3})
    for name, scenario in scenarios.items():
        page = build_page(key, scenario.replace({"orbit.duration": 60}))
        assert not find_texts_with_keys(iter_page_texts(page)), name


@pytest.mark.parametrize("key", ["orbit", "route", "envelope"])
def test_ignored_keys_do_not_affect_tab(key):
    case = build_scenario(orbit_to=3, orbit_duration=60, pointing_law="angle", orbit_topology="grid")
    others = {"relay.optimize": "divergence", "relay.forwarding": "pipelined", "relay.propagation": True}
    others |= {"relay.processing_delay": 1, "relay.max_hops": 2}
    changes = {
        ignored_key: others.get(ignored_key) or case[ignored_key] * 1.5
        for ignored_key in VIEWS[key].get_ignored_keys(case)
        if "altitude" not in ignored_key
    }
    before, after = (build_page(key, design) for design in (case, case.replace(changes)))
    assert len(changes) >= 7
    assert (after.summary_text, after.note_texts) == (before.summary_text, before.note_texts)
    assert after.warnings == before.warnings


@pytest.mark.parametrize("parameter", list_sweepable_parameters(), ids=lambda parameter: parameter.key)
def test_any_numeric_parameter_can_be_x_axis_or_family(parameter):
    key = parameter.key
    case = Scenario().replace({choice: options[0] for choice, options in parameter.applies_when.items()})
    if parameter.local_key in SENDER_KEYS:
        case = case.replace({"link.direction": "back"})
    case = case.replace({key: parameter.span[0]}) if case[key] is None else case
    curve = build_page("rate", case, curves=Curves(get_default_span(case, key)), monte_carlo=False).charts[0].series[0]
    assert curve.y[50] == approx_relative(analyze_link(case.replace({key: curve.x[50]})).average_rate_bps, 1e-9)
    x = get_default_span(case, "tx.power" if key == "link.range" else "link.range")
    chart = build_page("outage", case, curves=Curves(x, (get_default_family(case, key),))).charts[0]
    assert (len(filter_series(chart, Marker.BOLD)), len(filter_series(chart, Marker.LINE))) == (1, 1)


def test_rate_tab_marks_each_optimum():
    page = VIEWS["rate"].compute_final_page(PAPER, VIEWS["rate"].defaults)
    optima = filter_series(page.charts[0], Marker.OPTIMUM)
    assert len(optima) == len(filter_series(page.charts[0], Marker.DOTTED)) == 4
    assert optima[0].x[0] == pytest.approx(223.4e12, abs=0.05e12)
    assert optima[0].y[0] == pytest.approx(265.777e9, abs=0.0005e9)
    assert "265.8 Gbit/s" in page.summary_text
    assert "223.4 THz" in page.summary_text


def test_range_boundary_is_not_marked_as_optimum():
    page = build_page("rate", curves=Curves(Span("tx.power", 0.1, 2)))
    assert not filter_series(page.charts[0], Marker.OPTIMUM)
    (edge,) = filter_series(page.charts[0], Marker.EDGE)
    assert edge.x[0] == 2
    assert "edge" in page.summary_text


def test_current_link_is_always_plotted():
    (current_series,) = filter_series(build_page("mean_gain", build_scenario(pointing_sigma=3)).charts[0], Marker.BOLD)
    assert current_series.name.startswith("z = 1000 km, σ = 3 m")
    assert CURRENT_LINK_LABEL.lower() in current_series.name


def test_constant_curve_has_explanatory_note():
    note = build_page("outage", curves=Curves(Span("rx.bandwidth", 1e9, 2e10))).note_texts[0]
    assert PARAMETERS["rx.bandwidth"].label in note
    assert "outage" in note


def test_histogram_is_normalized_and_matches_pdf():
    view = VIEWS["pdf"]
    (bars,) = filter_series(view.compute_final_page(Scenario(), view.defaults).charts[0], Marker.BARS)
    assert bars.y.sum() * (bars.x[1] - bars.x[0]) == approx_relative(1, 1e-9)
    assert bars.y[5:] == approx_relative(analyze_link(Scenario()).pdf(bars.x[5:]), 0.12)


def test_blocked_hops_are_shaded_and_named():
    page = build_page("relay", build_scenario(relay_distance="10670 km"), hops=2)
    assert page.charts[1].bands[0].intervals == [(0.5, 2.5)]
    assert "blocked" in page.charts[0].title


@pytest.mark.parametrize(
    ("x", "families", "message"),
    [
        (("tx.power", 2, 1), (), "below"),
        (("pointing.sigma", 0, 1, True), (), "zero"),
        (("tx.frequency", 1e14, 2e14), (Family("tx.wavelength", (1e-6,)),), "twice"),
        (("tx.power", 1, 2), (Family("link.range", tuple(range(1, 10))),), "9 curves.* 8"),
        (("relay.deadline", 1, 2), (), "relay.deadline"),
    ],
)
def test_invalid_curves_are_rejected(x, families, message):
    with pytest.raises(InputError, match=message):
        Curves(Span(*x), families)
