"""Sweeps, curves, maps, Solve, Sensitivity, Compare and batches, for two different terminals."""

from dataclasses import replace

import numpy as np
import pytest

from oisl_core import Scenario, analyze_link, solve, sweep, with_partner
from oisl_core.files.batches.cases_file import parse_cases
from oisl_core.files.exports.csv_writer import iter_csv_chunks
from oisl_core.files.tables.source import TextSource
from oisl_core.scenario.parameters import PARAMETERS
from oisl_core.scenario.partner import DIRECTIONS, get_design_key, resolve_one_way, select_direction
from oisl_core.studies.link.modes import insert_result_transitions
from oisl_core.studies.link.sweep import Span
from oisl_core.studies.trade.batch import run_batch
from oisl_core.studies.trade.goals import Goal
from oisl_core.views.catalog import VIEWS
from oisl_core.views.components.page import Marker
from oisl_core.views.components.view import Curves
from oisl_core.views.trade.batch import build_batch_template
from tests.helpers import approx_relative, load_terminal, sample_heavy_tailed_angles

MODES = with_partner(load_terminal("click-bc-modes"), load_terminal("sda-oct-modes"))
FIXED = with_partner(load_terminal("click-bc"), load_terminal("sda-oct"))
RECORDED = Scenario().replace(
    {
        "partner.pointing.law": "record",
        "partner.pointing.record": sample_heavy_tailed_angles(500, 1),
        "partner.rx.model": "preamp-dpsk",
        "partner.tx.power": 2.0,
    }
)
ONE_KEY = Scenario().replace({"partner.tx.power": 2.0})


def build_page(key, design, curves=None, pins=None, **options):
    view = VIEWS[key]
    settings = replace(view.defaults, curves=curves or view.curves, pins=pins or {})
    settings = replace(settings, options={**settings.options, **options})
    return view.compute_final_page(design.replace({"monte_carlo.samples": 1000}), settings)


def compute_margins(design):
    return [analyze_link(select_direction(design, direction)).margin_db for direction in DIRECTIONS]


def get_column(table, label):
    return next(column.values for column in table.columns if column.label == label)


def run_csv_batch(design, text):
    cases = parse_cases(TextSource("cases.csv", text))
    return cases, run_batch(design, cases)


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("design", [MODES, RECORDED, ONE_KEY], ids=["modes", "record", "one key"])
@pytest.mark.parametrize("key", ["outage", "mean_gain", "rate", "ber", "map"])
def test_default_tab_matches_one_way_scenario(key, design, direction):
    design = select_direction(design, direction)
    page, one_way_page = build_page(key, design), build_page(key, resolve_one_way(design))
    for chart, expected in zip(page.charts, one_way_page.charts, strict=True):
        assert [line.value for line in chart.reference_lines] == [line.value for line in expected.reference_lines]
        for series, other in zip(chart.series, expected.series, strict=True):
            if key != "map" or series.mark is Marker.OPERATING:
                assert np.array([series.x, series.y]) == approx_relative(np.array([other.x, other.y]), 1e-9)
        if chart.surface:
            assert chart.surface.z == approx_relative(expected.surface.z, 1e-9)
    if key != "map":
        assert page.summary_text.replace("partner's ", "").endswith(one_way_page.summary_text)
        assert [list(action.changes) for action in page.actions] == [
            [get_design_key(design, changed_key) for changed_key in action.changes] for action in one_way_page.actions
        ]


def test_solve_finds_min_power_for_two_way_margin():
    out, back = compute_margins(FIXED)
    target = back - 1
    (power,) = solve(FIXED, "tx.power", ("two_way_margin_db", target)).solutions
    assert power == approx_relative(FIXED["tx.power"] * 10 ** ((target - out) / 10), 1e-9)


def test_direction_limit_is_reported_with_knee_power_and_counterpart():
    out, back = compute_margins(FIXED)
    knee = FIXED["tx.power"] * 10 ** ((back - out) / 10)
    result = solve(FIXED, "tx.power", ("two_way_margin_db", back + 1))
    assert not result.solutions
    assert (result.closest.value, result.closest.result) == approx_relative((knee, back), 1e-9)
    assert "return link caps it" in result.summary
    best = solve(FIXED, "tx.power", maximize="two_way_margin_db")
    assert best.solutions == approx_relative([knee], 1e-9)
    assert best.stretches[0][1] == PARAMETERS["tx.power"].bounds[1]
    page = build_page("solve", FIXED, span=Span("tx.power", 1e-3, 1e3), goal=Goal("two_way_margin_db", "=", back + 1))
    assert [action.options["span"].key for action in page.actions] == ["partner.tx.power"]


def test_direction_limit_gives_plateau_in_each_mode():
    result = solve(MODES, "partner.tx.power", maximize="two_way_margin_db")
    assert len(result.stretches) > 1
    assert result.solutions == [np.min(result.stretches)]
    inside = analyze_link(MODES.replace({"partner.tx.power": np.mean(result.stretches, axis=1)}))
    assert inside.two_way_margin_db == approx_relative(compute_margins(MODES)[0], 1e-9)


def test_maximum_at_kink_is_where_directions_are_equal():
    design = load_terminal("sda-oct").replace({"partner.pointing.jitter": "12 urad", "partner.tx.power": "12 W"})
    result = solve(design, "tx.divergence", maximize="two_way_margin_db")
    margins_db = analyze_link(design.replace({"tx.divergence": np.geomspace(1e-6, 1e-3, 20_001)})).two_way_margin_db
    assert margins_db.max() <= result.results[0] <= margins_db.max() + 0.01
    assert not result.stretches


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_two_way_curve_includes_mode_steps_of_both_directions(direction):
    design = select_direction(MODES, direction)
    x = insert_result_transitions(design, "link.range", "two_way_margin_db", np.geomspace(1e3, 1e8, 30))
    for link_direction in DIRECTIONS:
        rates = analyze_link(select_direction(design, link_direction).replace({"link.range": x})).mode_rate_bps
        steps = np.flatnonzero(np.diff(rates))
        assert steps.size
        assert x[steps + 1] == approx_relative(x[steps], 1e-9)


def test_parameter_of_wrong_terminal_suggests_counterpart():
    back = select_direction(FIXED, "back")
    for result in (sweep(back, {"tx.power": [1, 2]}), solve(back, "tx.power", "margin=3dB")):
        diagnostic = result.diagnostics[0]
        assert (diagnostic.code, diagnostic.counterpart_key) == ("no_effect_on_result", "partner.tx.power")
    two_way = sweep(back, {"tx.power": [1, 2]}, results=["two_way_margin_db"])
    assert "no_effect_on_result" not in {diagnostic.code for diagnostic in two_way.diagnostics}
    span = Span("tx.power", 0.1, 3.0)
    assert [action.curves.x.key for action in build_page("rate", back, Curves(span)).actions] == ["partner.tx.power"]
    assert build_page("map", back, y=span).actions[1].options["y"].key == "partner.tx.power"


def test_varying_partner_key_adds_partner():
    result = sweep(Scenario(), {"partner.tx.power": [0.05, 5.0]})
    nominal_db = analyze_link(Scenario()).margin_db
    assert result.two_way_margin_db == approx_relative([nominal_db - 10, nominal_db], 1e-9)
    assert "two_way_margin_db" not in sweep(Scenario(), {"tx.power": [1.0]}).table
    page = build_page("rate", Scenario(), Curves(Span("partner.rx.radius", 0.01, 0.3)), monte_carlo=False)
    assert np.ptp(page.charts[0].series[0].y) > 0
    assert any("no partner" in note for note in page.note_texts)


def test_pins_are_plotted_in_current_direction():
    back = select_direction(FIXED, "back")
    pins = {"same": FIXED, "alone": load_terminal("sda-oct"), "weak": FIXED.replace({"partner.tx.efficiency": 0.1})}
    chart = build_page("mean_gain", back, Curves(Span("link.range", 1e5, 1e7)), pins, monte_carlo=False).charts[0]
    pinned_series = {series.name: series for series in chart.series if series.mark is Marker.PINNED}
    assert set(pinned_series) == {"alone", "weak"}
    for name, series in pinned_series.items():
        expected = analyze_link(select_direction(pins[name], "back").replace({"link.range": series.x}))
        assert series.y == approx_relative(expected.mean_gain, 1e-9)


def test_sensitivity_lists_parameters_that_affect_result():
    def get_listed_parameters(design, result="margin_db"):
        return set(get_column(build_page("sensitivity", design, result=result).tables[0], "Parameter"))

    powers = {"Power", "Partner's power"}
    assert get_listed_parameters(FIXED) & powers == {"Power"}
    assert get_listed_parameters(select_direction(FIXED, "back")) & powers == {"Partner's power"}
    assert get_listed_parameters(FIXED, "two_way_margin_db") >= powers
    assert get_listed_parameters(ONE_KEY, "two_way_margin_db") - get_listed_parameters(Scenario()) == {
        "Partner's power"
    }


def test_compare_has_partner_rows_only_with_partner():
    def get_row_labels(design, pin):
        return set(get_column(build_page("compare", design, pins={"pin": pin}).tables[0], "Quantity"))

    weak = Scenario().replace({"partner.tx.power": 0.1})
    assert get_row_labels(Scenario(), weak) >= {"Partner's power", "Two-way margin"}
    assert not any(
        "artner" in label or "Two-way" in label
        for label in get_row_labels(Scenario(), Scenario().replace({"tx.power": 1}))
    )


@pytest.mark.parametrize(
    "heading", ["partner.tx.power", "Partner's power", "partner power", "Partner’s transmit power"]
)
def test_batch_sets_partner_values_same_and_direction(heading):
    text = f"Power [W],{heading} [W],link.direction\n1,3,back\n4,same,back\n4,,back\n4,3,out\n"
    for base, partner_power_w in ((Scenario(), 4.0), (ONE_KEY, 2.0)):
        _, result = run_csv_batch(base, text)
        directed_links = analyze_link(Scenario().replace({"tx.power": [3.0, 4.0, partner_power_w, 4.0]}))
        weaker_links = analyze_link(Scenario().replace({"tx.power": [1.0, 4.0, partner_power_w, 3.0]}))
        assert not any(result.errors)
        assert result.results["margin_db"] == approx_relative(directed_links.margin_db, 1e-9)
        assert result.results["two_way_margin_db"] == approx_relative(weaker_links.margin_db, 1e-9)


def test_same_resets_partner_choice_and_is_rejected_for_local_key():
    _, result = run_csv_batch(RECORDED, "partner.rx.model,tx.power [W]\nsame,\n,same\n")
    assert result.results["margin_db"][0] == approx_relative(analyze_link(Scenario()).margin_db, 1e-9)
    assert [bool(error) for error in result.errors] == [False, True]


@pytest.mark.parametrize("design", [Scenario(), ONE_KEY, select_direction(FIXED, "back")])
def test_batch_template_round_trips(design):
    pieces = list(iter_csv_chunks(build_batch_template(design)))
    cases, result = run_csv_batch(design.replace({"tx.power": 7.0}), "".join(pieces))
    assert any(key.startswith("partner.") for key in cases.keys) == design.has_partner
    assert result.results["two_way_margin_db"][0] == approx_relative(analyze_link(design).two_way_margin_db, 1e-6)
    labels = [column.label for column in build_page("batch", design).tables[0].columns]
    assert ("Two-way margin" in labels) == design.has_partner


def test_batch_counts_compliant_cases_by_transmitter_power():
    cases, _ = run_csv_batch(Scenario(), "partner.tx.power [W],link.direction\n0.001,back\n0.001,out\n50,back\n")
    summary = build_page("batch", Scenario().replace({"tx.power": 50}), cases=cases).summary_text
    assert "2 meet their required margin in their direction, and 1 both ways" in summary
