"""Trade studies of a link that selects its mode."""

import numpy as np
import pytest

from oisl_core import analyze_link, check_design, load_preset, solve, with_partner
from oisl_core.scenario.parameters import get_number_parameter
from oisl_core.studies.progress import ignore_progress
from oisl_core.studies.trade.goals import Goal
from oisl_core.studies.trade.sensitivity import compute_sensitivities
from oisl_core.studies.trade.solve import Solution
from oisl_core.views.catalog import VIEWS
from oisl_core.views.trade.solution_text import format_solution_notes
from tests.helpers import approx_relative

PAIR = with_partner(load_preset("click-bc-class"), load_preset("condor-mk3-class")).replace({"link.range": "2000 km"})
BACK = PAIR.replace({"link.direction": "back"})
# Each of these spans crosses a change of mode, since the modes are 3 dB apart.
HALF_AND_TWICE_DB = 10 * np.log10([0.5, 2])


def compute_deltas_db(design, key, result):
    limits = {key: (design[key] / 2, design[key] * 2)}
    (sensitivity,) = compute_sensitivities(design, [get_number_parameter(key)], result, 0.1, limits, ignore_progress)
    return np.array(sensitivity.results) - getattr(analyze_link(design), result)


@pytest.mark.parametrize("result", ["margin_db", "three_sigma_margin_db"])
@pytest.mark.parametrize("modes", [BACK["rx.modes"], None])
def test_margin_sensitivity_keeps_mode_fixed(result, modes):
    design = BACK.replace({"rx.modes": modes})
    assert compute_deltas_db(design, "partner.tx.power", result) == approx_relative(HALF_AND_TWICE_DB, 1e-9)
    assert compute_deltas_db(design, "rx.sensitivity", result) == approx_relative(-HALF_AND_TWICE_DB, 1e-9)
    assert compute_deltas_db(design, "link.required_margin", result) == pytest.approx([0, 0], abs=1e-9)


def test_two_way_margin_sensitivity_keeps_both_modes_fixed():
    difference_db = analyze_link(PAIR).margin_db - analyze_link(BACK).margin_db
    expected = np.minimum(HALF_AND_TWICE_DB, difference_db)
    assert compute_deltas_db(PAIR, "partner.tx.power", "two_way_margin_db") == approx_relative(expected, 1e-9)


def test_rate_sensitivity_allows_mode_change():
    at_half, _ = compute_deltas_db(BACK, "partner.tx.power", "mode_rate_bps")
    assert at_half < 0


def test_roots_share_warning_and_residual_is_formatted_as_zero():
    solution = solve(PAIR, "partner.tx.power", "two_way_three_sigma_margin=0dB")
    assert len(solution.solutions) > 1
    assert [diagnostic.code for diagnostic in solution.diagnostics].count("receiver_mismatch") == 1
    assert "The minimum power at the partner" in solution.summary
    goal = Goal("two_way_three_sigma_margin_db", "=", 0.0)
    notes = format_solution_notes(PAIR, "partner.tx.power", goal, Solution(solution.solutions, solution.results))
    assert "“Return link” has 0 dB." in notes[0]


def test_range_action_is_nearest_feasible_across_modes():
    rows = [{"requirement": "two_way_three_sigma_margin >= 0 dB"}]
    design = PAIR.replace({"link.other_losses": 1, "review.requirements": rows})
    ranges_km = np.arange(1700, 2001, 10)
    is_feasible = analyze_link(design.replace({"link.range": ranges_km * 1e3})).two_way_three_sigma_margin_db >= 0
    assert np.count_nonzero(np.diff(is_feasible)) > 1
    assert f"a range of {ranges_km[is_feasible].max()} km" in check_design(design).requirements[1].mend


@pytest.mark.parametrize("result", ["three_sigma_margin_db", "two_way_three_sigma_margin_db"])
def test_direction_without_active_tolerance_has_sensitivities(result):
    design = BACK.replace({"link.tolerances": [{"parameter": "tx.power", "low": "-0.1 dB"}]})
    at_half, _ = compute_deltas_db(design, "partner.tx.power", result)
    assert at_half == approx_relative(HALF_AND_TWICE_DB[0], 1e-9)


def test_tornado_names_no_cause_for_outage_below_display_limit():
    view = VIEWS["sensitivity"]
    page = view.compute_final_page(
        PAIR.replace({"link.range": "200 km"}), view.defaults.with_option("result", "outage")
    )
    assert page.summary_text.count("below 1e-12") == 1


def test_action_that_selects_slower_mode_states_both_rates(oisl):
    terminals = "--preset", "click-bc-class", "--partner", "condor-mk3-class", "--set", "link.range=2500km"
    assert "from 42.48 Mbit/s to 28.32 Mbit/s" in oisl("check", *terminals, "--require", "adverse_margin >= 0 dB").out


def test_sensitivity_overridden_by_all_modes_warns_of_no_effect(oisl):
    run = oisl("solve", "--preset", "click-bc-class", "--for", "rx.sensitivity", "--target", "margin=1dB", "--json")
    assert ("overridden_by_modes", ["rx.sensitivity"]) in [
        (row["code"], row["keys"]) for row in run.json["diagnostics"]
    ]
