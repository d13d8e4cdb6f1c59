"""Requirements on a design with a partner, and on the results of tolerances."""

import json

import numpy as np
import pytest

from oisl_core import InputError, analyze_link, check_design, find_envelope, follow_pair, with_partner
from oisl_core.scenario.partner import DIRECTIONS, remove_partner, resolve_one_way, select_direction
from oisl_core.studies.link.rules.pointing import UNSTABLE_LOOP
from oisl_core.studies.progress import ignore_progress
from oisl_core.studies.review.corrective_actions.recommendations import find_recommendations
from oisl_core.studies.review.feasible_region import build_feasible_region
from oisl_core.studies.review.requirement import parse_requirement
from oisl_core.studies.review.study_cache import StudyCache
from oisl_core.studies.review.subjects import SUBJECTS, get_available_subjects
from oisl_core.studies.review.verdict import evaluate_compliance
from oisl_core.views.review.verdict import build_verdict_table
from tests.core.studies.review.test_requirements import SMALL_GRID, find_causes, set_requirements
from tests.helpers import approx_relative, get_terminal_path, load_terminal

PAIR = {"orbit.from": "1", "orbit.to": "2", "orbit.duration": "10 min", "orbit.step": 60}
TOLERANCES = [
    {"parameter": "tx.power", "low": "-2 dB", "high": "+0.5 dB"},
    {"parameter": "pointing.jitter", "low": "-10%", "high": "+25%", "shape": "triangular"},
    {"parameter": "rx.efficiency", "low": "-1 dB", "high": "+1 dB", "shape": "normal"},
]


def build_local_terminal():
    return load_terminal("sda-oct").replace({"tx.divergence_fwhm": "20 urad", "link.range": "12000 km"})


def build_asymmetric_design(**changes):
    """Return a design whose terminals differ in power, beam, jitter and aperture. The return link is the weaker."""
    partner = load_terminal("condor-mk3").replace({"tx.power": 1, "rx.diameter": 0.12, "pointing.jitter": 3e-6})
    return with_partner(build_local_terminal(), partner).replace(changes)


def build_one_way(design, direction):
    return resolve_one_way(select_direction(design, direction))


def compute_both_directions(design, name):
    return [getattr(analyze_link(build_one_way(design, direction)), name) for direction in DIRECTIONS]


def assert_actions_are_valid(design):
    """Assert that each action meets its row and keeps the met ones, in one-way scenarios. Return the changed keys."""
    verdict = evaluate_compliance(design)
    keys = []
    for index, recommendation in find_recommendations(verdict).items():
        for action in recommendation.actions:
            keys.append(set(action.changes))
            for direction in DIRECTIONS:
                after = evaluate_compliance(build_one_way(design.replace(action.changes), direction)).results
                assert after[index].is_met, action
                assert all(
                    new_result.is_met
                    for new_result, old_result in zip(after, verdict.results, strict=True)
                    if old_result.is_met
                )
    assert keys
    return keys


@pytest.mark.parametrize("selected_direction", DIRECTIONS)
@pytest.mark.parametrize(
    ("text", "name", "worst"),
    [
        ("margin >= 1 dB", "margin_db", min),
        ("margin <= 1 dB", "margin_db", max),
        ("outage <= 1e-3", "outage", max),
        ("divergence_fwhm >= 15 urad", "divergence_fwhm_rad", min),
        ("mean_acquisition <= 1 s", "mean_acquisition_s", max),
        ("two-way margin >= 1 dB", "margin_db", min),
        ("3σ margin >= 0 dB", "three_sigma_margin_db", min),
        ("two-way three sigma margin >= 0 dB", "three_sigma_margin_db", min),
        ("adverse margin >= 0 dB", "adverse_margin_db", min),
        ("closing probability >= 99%", "closing_probability", min),
    ],
)
def test_finding_has_value_and_name_of_worse_direction(selected_direction, text, name, worst):
    design = build_asymmetric_design(**{"link.direction": selected_direction, "link.tolerances": TOLERANCES})
    values = compute_both_directions(design, name)
    finding = evaluate_compliance(set_requirements(design, text)).results[1].finding
    assert finding.value == approx_relative(worst(values), 1e-12)
    assert finding.direction == DIRECTIONS[values.index(worst(values))]
    assert list(finding.values_by_direction.values()) == approx_relative(values, 1e-12)


def test_upper_bound_on_two_way_result_applies_to_minimum():
    design = build_asymmetric_design()
    assert evaluate_compliance(set_requirements(design, "two_way_margin <= 0 dB")).results[1].finding.value == min(
        compute_both_directions(design, "margin_db")
    )


def test_check_reports_both_directions_and_fails_if_either_misses(oisl):
    command = "check", "--session", get_terminal_path("sda-oct"), "--set", "link.range=8000km", "--json"
    without_partner_result = oisl(*command).json
    run = oisl(*command, "--set", "partner.tx.power=100mW")
    (row,) = json.loads(run.out)["requirements"]
    assert run.code == 1
    assert without_partner_result["met"]
    assert "direction" not in without_partner_result["requirements"][0]
    assert (row["met"], row["direction"], row["value"]) == (False, "back", row["value_back"])
    assert row["value_out"] == without_partner_result["requirements"][0]["value"]
    assert row["value_out"] - row["value_back"] == approx_relative(10 * np.log10(25), 1e-9)


def test_table_has_worse_direction_and_both_values():
    design = build_asymmetric_design()
    cells = [column.values[0] for column in build_verdict_table(evaluate_compliance(design)).columns]
    assert "Return link" in cells
    assert all(
        f"{margin_db:.2f} dB".replace("-", "−") in [cell.replace("-", "−") for cell in cells]
        for margin_db in compute_both_directions(design, "margin_db")
    )
    assert len(build_verdict_table(evaluate_compliance(remove_partner(design))).columns) == 4


def test_result_missing_in_one_direction_is_not_evaluated():
    result = check_design(
        set_requirements(build_asymmetric_design(**{"rx.model": "datasheet"}), "ber <= 0.5")
    ).requirements[1]
    assert (result.met, result.value, result.direction) == (False, None, "back")
    assert result.value_out is not None


@pytest.mark.parametrize("selected_direction", DIRECTIONS)
def test_warning_of_either_direction_is_caveat(selected_direction):
    design = build_asymmetric_design(
        **{"link.direction": selected_direction, "link.range": "500 km", "tx.wavefront_error": 0.16}
    )
    design = design.replace({"tx.divergence_fwhm": "25 urad"})
    (diagnostic,) = analyze_link(build_one_way(design, "out")).diagnostics
    result = check_design(design)
    (caveat,) = result.diagnostics
    assert (result.verdict, caveat.code, caveat.direction) == ("met with reservations", diagnostic.code, "out")
    assert result.warnings == [f"Forward link. {diagnostic.message}"]


@pytest.mark.parametrize("selected_direction", DIRECTIONS)
def test_actions_change_terminal_of_failing_direction(selected_direction):
    keys = assert_actions_are_valid(build_asymmetric_design(**{"link.direction": selected_direction}))
    assert {"partner.tx.power"} in keys
    assert {"rx.diameter"} in keys
    assert not {"tx.power", "partner.rx.diameter"} & set().union(*keys)


def test_power_action_is_minimal():
    design = build_asymmetric_design()
    power_w = find_recommendations(evaluate_compliance(design))[0].actions[0].changes["partner.tx.power"]
    assert 0 <= compute_both_directions(design.replace({"partner.tx.power": power_w}), "margin_db")[1] - 3 < 0.05


def test_action_changes_both_terminals_if_both_directions_fail():
    assert {"tx.power", "partner.tx.power"} in assert_actions_are_valid(
        build_asymmetric_design(**{"link.range": "40000 km"})
    )


def test_action_preserves_requirements_met_by_other_direction():
    design = load_terminal("sda-oct").replace({"partner.tx.efficiency": "-0.5 dB", "link.range": "24000 km"})
    ceiling = f"mean_irradiance_w_m2 <= {1.01 * max(compute_both_directions(design, 'mean_irradiance_w_m2'))}"
    assert {"tx.power"} not in assert_actions_are_valid(set_requirements(design, ceiling))


def test_action_preserves_tolerance_that_partner_follows():
    changes = {"partner.rx.diameter": 0.2, "link.tolerances": TOLERANCES, "link.range": "12000 km"}
    keys = assert_actions_are_valid(
        set_requirements(load_terminal("sda-oct").replace(changes), "three sigma margin >= 8 dB")
    )
    assert {"tx.power"} in keys


def test_unstable_partner_loop_is_reported_as_diagnosis():
    design = build_asymmetric_design(**{"partner.pointing.law": "spectrum", "partner.tracking.delay": "10 ms"})
    (cause,) = find_causes(design)
    assert (cause.code, cause.direction) == (UNSTABLE_LOOP.code, "back")
    assert check_design(design).requirements[0].mend == cause.message


@pytest.mark.parametrize("selected_direction", DIRECTIONS)
def test_pair_results_are_evaluated_in_both_directions(selected_direction):
    design = build_asymmetric_design(**PAIR, **{"link.direction": selected_direction, "partner.tx.power": 0.005})
    texts = "pair.availability >= 99.99%", "pair.usable_data >= 10 Tbit", "envelope.min_margin >= 3 dB"
    design = set_requirements(design, *texts, "two-way availability >= 99.99%")
    pairs = [follow_pair(build_one_way(design, direction)) for direction in DIRECTIONS]
    margins = [find_envelope(build_one_way(design, direction)).kinds[0].min_margin_db for direction in DIRECTIONS]
    _, *rows, two_way = check_design(design).requirements
    expected = [[pair.availability for pair in pairs], [pair.usable_data_bits for pair in pairs], margins]
    for row, values in zip(rows, expected, strict=True):
        assert [row.value_out, row.value_back] == approx_relative(values, 1e-6)
        assert (row.value, row.direction) == (row.value_back, "back")
    assert two_way.value == follow_pair(design).two_way_availability
    recommendations = find_recommendations(evaluate_compliance(design))
    for index in (1, 3, 4):
        assert {"partner.tx.power"} == set(recommendations[index].actions[0].changes)
        assert all(
            evaluate_compliance(design.replace(action.changes)).results[index].is_met
            for action in recommendations[index].actions
        )


def test_planned_links_and_routes_use_local_terminal():
    design = build_asymmetric_design(
        **SMALL_GRID, **{"link.direction": "back", "tx.power": 0.03, "orbit.duration": "10 min"}
    )
    design = set_requirements(design, "route.latency <= 1 ms")
    result, without_partner_result = evaluate_compliance(design), evaluate_compliance(remove_partner(design))
    assert [row.finding.value for row in result.results] == [
        row.finding.value for row in without_partner_result.results
    ]
    assert result.critical_link.margin_db == without_partner_result.critical_link.margin_db
    changes = [
        [action.changes for action in find_recommendations(verdict)[0].actions]
        for verdict in (result, without_partner_result)
    ]
    assert changes[0] == changes[1] != []


@pytest.mark.parametrize(
    "design",
    [
        build_asymmetric_design(),
        build_asymmetric_design(**{"link.direction": "back"}),
        load_terminal("sda-oct"),
        set_requirements(build_asymmetric_design(**PAIR), "envelope.min_margin >= 4 dB", "two-way rate >= 2 Gbit/s"),
        set_requirements(
            build_asymmetric_design(**{"link.tolerances": TOLERANCES}),
            {"requirement": "rss margin >= 0 dB", "range": 4e6},
        ),
        build_asymmetric_design(**SMALL_GRID, **{"orbit.duration": "10 min"}),
    ],
)
def test_feasible_region_matches_verdict(design):
    powers = np.random.default_rng(1).permuted(np.tile(np.geomspace(0.03, 30, 14), (2, 1)), axis=1)
    inputs = {"tx.power": powers[0], "partner.tx.power": powers[1]}
    cached_results = {"margin_db": analyze_link(design.replace(inputs)).margin_db}
    is_feasible = build_feasible_region(StudyCache(design)).compute_slack(inputs, cached_results, ignore_progress) >= 0
    expected = [
        not evaluate_compliance(design.replace(dict(zip(inputs, point, strict=True)))).misses for point in powers.T
    ]
    assert is_feasible.tolist() == expected
    assert 0 < is_feasible.sum() < is_feasible.size


def test_two_way_subjects_are_available_only_with_partner():
    assert get_available_subjects(build_asymmetric_design()) == SUBJECTS
    assert not any("two_way" in name for name in get_available_subjects(load_terminal("sda-oct")))


@pytest.mark.parametrize(
    ("name", "spellings"),
    [
        ("three_sigma_margin_db", ["three sigma margin", "3-sigma margin", "3σ margin", "3sigma_margin"]),
        ("adverse_margin_db", ["adverse margin", "Adverse_Margin"]),
        ("favourable_margin_db", ["favorable margin"]),
        ("rss_margin_db", ["RSS margin"]),
        ("two_way_margin_db", ["two-way margin", "2-way margin", "two way margin"]),
        ("closing_probability", ["closing probability", "probability of closing"]),
    ],
)
def test_result_name_synonyms_are_accepted(name, spellings):
    assert {parse_requirement(f"{spelling} >= 0").field.name for spelling in spellings} == {name}


def test_probability_bound_above_one_is_rejected():
    with pytest.raises(InputError, match="100%"):
        parse_requirement("closing probability >= 99")


@pytest.mark.parametrize("design", [load_terminal("sda-oct"), build_asymmetric_design()])
def test_tolerance_requirement_without_tolerances_reports_reason(design):
    design = set_requirements(design, "3σ margin >= 0 dB", "closing probability >= 99%")
    for result in evaluate_compliance(design).results[1:]:
        reason = result.finding.missing_reason
        assert (result.is_met, reason.code, reason.prerequisite) == (False, "missing_prerequisite", "tolerances")


def test_sampled_probability_near_bound_is_met_with_caveat():
    design = build_local_terminal().replace({"link.tolerances": TOLERANCES, "rx.diameter": 0.1})
    design = design.replace({"link.required_margin": analyze_link(design).margin_db - 2})
    probability = analyze_link(design).closing_probability
    verdicts = [
        check_design(set_requirements(design, f"closing probability >= {probability - offset}"))
        for offset in (0.005, 0.02)
    ]
    assert [verdict.verdict for verdict in verdicts] == ["met with reservations", "met"]
    assert [caveat.code for caveat in verdicts[0].diagnostics] == ["within_sampling_error"]


@pytest.mark.parametrize("text", ["closing probability >= 99%", "adverse margin >= 3 dB", "3σ margin >= 3 dB"])
def test_actions_for_tolerance_requirements_hold_in_both_directions(text):
    design = build_asymmetric_design(**{"link.tolerances": TOLERANCES, "link.range": "22000 km", "partner.tx.power": 6})
    assert_actions_are_valid(set_requirements(design, text))
