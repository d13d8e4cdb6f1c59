"""The results of tolerances in Solve, maps, Sensitivity, Compare, batches and the curve tabs."""

from dataclasses import replace

import numpy as np
import pytest

from oisl_core import Scenario, analyze_link, solve, sweep
from oisl_core.studies.link.sweep import Span
from oisl_core.views.catalog import VIEWS
from oisl_core.views.components.page import Marker
from oisl_core.views.components.view import Curves
from tests.helpers import approx_relative, load_reference, load_terminal

REFERENCE_DESIGN = Scenario().replace(load_reference("tolerances")[0]["set"])
# The margin is then uniform over 4 dB, so that each result has a closed form.
UNIFORM = load_terminal("sda-oct").replace(
    {"link.tolerances": [{"parameter": "tx.power", "low": "-2 dB", "high": "+2 dB"}]}
)


def build_pages(key, design, curves=None, **options):
    view = VIEWS[key]
    settings = replace(view.defaults, curves=curves or view.curves)
    return list(view.generate_pages(design, replace(settings, options={**settings.options, **options})))


def compute_excess_margin_db(power_w):
    return analyze_link(UNIFORM.replace({"tx.power": power_w})).margin_db - UNIFORM["link.required_margin"]


def test_solve_finds_range_of_zero_three_sigma_margin():
    range_m = solve(UNIFORM, "link.range", "three_sigma_margin_db=0").solutions[-1]
    assert analyze_link(UNIFORM.replace({"link.range": range_m})).margin_db == approx_relative(12 / np.sqrt(12), 1e-6)


@pytest.mark.parametrize("probability", [0.02, 0.5, 0.95, 0.995])
def test_closing_probability_has_single_root(probability):
    solution = solve(UNIFORM, "tx.power", ("closing_probability", probability))
    (power_w,) = solution.solutions
    assert not solution.jumps
    assert (compute_excess_margin_db(power_w) + 2) / 4 == pytest.approx(probability, abs=0.01)
    assert len(solve(REFERENCE_DESIGN, "tx.power", ("closing_probability", probability)).solutions) == 1


def test_probability_plateau_starts_at_min_sufficient_power():
    for solution in (
        solve(UNIFORM, "tx.power", "closing_probability=1"),
        solve(UNIFORM, "tx.power", maximize="closing_probability"),
    ):
        assert len(solution.stretches) == 1
        assert compute_excess_margin_db(solution.solutions[0]) == pytest.approx(2, abs=0.04)


def test_probability_sweep_reports_progress_in_small_steps():
    reports = []
    powers_w = np.geomspace(0.01, 10, 12_000)
    sweep(UNIFORM, {"tx.power": powers_w}, results=["closing_probability"], progress=reports.append)
    assert np.diff(reports).max() < 0.2


@pytest.mark.parametrize("key", ["batch", "compare"])
def test_preview_page_omits_tolerance_results(key):
    def has_probability(page):
        table = page.tables[0]
        return "Probability of closing" in [*(column.label for column in table.columns), *table.columns[0].values]

    assert [has_probability(page) for page in build_pages(key, REFERENCE_DESIGN)] == [False, True]
    assert len(build_pages(key, Scenario())) == 1


def test_closing_probability_map_matches_closed_form():
    surface = build_pages("map", UNIFORM, result="closing_probability")[-1].charts[0].surface
    link = analyze_link(UNIFORM.replace({"link.range": surface.x[:, None], "tx.power": surface.y}))
    expected = np.clip((link.margin_db - UNIFORM["link.required_margin"] + 2) / 4, 0, 1)
    assert surface.z == pytest.approx(expected, abs=0.01)


def test_sensitivity_takes_limits_from_tolerances():
    (action,) = build_pages("sensitivity", UNIFORM)[-1].actions
    page = build_pages("sensitivity", UNIFORM, **action.options)[-1]
    margin_db = analyze_link(UNIFORM).margin_db
    assert [column.values[0] for column in page.tables[0].columns[-2:]] == approx_relative(
        [margin_db - 2, margin_db + 2], 1e-9
    )
    assert [page_action.options for page_action in page.actions] == [{"ends": {}}]


def test_tolerance_band_spans_adverse_to_favourable():
    curves = Curves(Span("link.range", 1e6, 2e7))
    band, *_ = build_pages("outage", UNIFORM, curves, shading=True, log_y=False, monte_carlo=False)[-1].charts[0].series
    assert band.mark is Marker.SHAPE
    power_w = UNIFORM["tx.power"] * 10 ** np.repeat([-0.2, 0.2], band.x.size // 2)
    assert band.y == approx_relative(
        analyze_link(UNIFORM.replace({"link.range": band.x, "tx.power": power_w})).outage, 1e-9
    )


@pytest.mark.parametrize("key", ["outage", "mean_gain", "rate", "ber"])
@pytest.mark.parametrize("control", ["fixed", "per-link", "per-fade"])
def test_every_curve_tab_has_tolerance_band_or_note(key, control):
    design = REFERENCE_DESIGN.replace({"rx.model": "preamp-dpsk", "rx.rate_control": control, "partner.tx.power": 2.0})
    page = build_pages(key, design, shading=True, monte_carlo=False)[-1]
    first, *_ = page.charts[0].series
    needs_other_modes = (key, control) in [("ber", "per-link"), ("ber", "per-fade"), ("rate", "per-fade")]
    assert (first.mark is not Marker.SHAPE) == any("no band" in note for note in page.note_texts) == needs_other_modes
    assert np.isfinite(first.y).all()
