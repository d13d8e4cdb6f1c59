import math

import numpy as np
import pytest

from oisl_core import (
    InputError,
    Scenario,
    analyze_link,
    check_design,
    find_envelope,
    follow_pair,
    follow_route,
    read_jitter,
    solve,
)
from oisl_core.scenario.definitions.renamed_labels import RENAMED_RESULT_LABELS
from oisl_core.scenario.table_parameter import InvalidCellError
from oisl_core.studies.review.corrective_actions.recommendations import find_recommendations
from oisl_core.studies.review.requirement import (
    append_requirements,
    build_default_requirement,
    parse_requirement,
    parse_table_requirements,
)
from oisl_core.studies.review.requirement_presets import REQUIREMENT_PRESETS
from oisl_core.studies.review.subjects import SUBJECTS, find_subject
from oisl_core.studies.review.verdict import evaluate_compliance
from oisl_core.views.review.verdict import format_requirement_value
from tests.helpers import ROOT, approx_relative, load_terminal, sample_log_uniform

SMALL_GRID = {"orbit.topology": "grid", "orbit.planes": 12, "orbit.per_plane": 12, "orbit.step": 120}


def set_requirements(design, *rows, **changes):
    rows = [{"requirement": row} if isinstance(row, str) else row for row in rows]
    return design.replace({"review.requirements": rows, **changes})


def find_causes(design, index=0):
    """Return the diagnostics that explain why the requirement at `index` is missed."""
    return find_recommendations(evaluate_compliance(design))[index].causes


@pytest.mark.parametrize(
    ("text", "name", "relation", "bound"),
    [
        ("mean_irradiance >= 25 uW/m2", "mean_irradiance_w_m2", ">=", 25e-6),
        ("Mean irradiance ≥ 25 µW/m²", "mean_irradiance_w_m2", ">=", 25e-6),
        ("RATE>=2,5 Gbit/s", "average_rate_bps", ">=", 2.5e9),
        ("average_rate_bps >= 1e9", "average_rate_bps", ">=", 1e9),
        ("ber ≤ 10⁻⁹", "average_ber", "<=", 1e-9),
        ("required_power <= 1 W", "required_power_dbm", "<=", 30),
        ("fade_rate =< 1/h", "fade_rate_hz", "<=", 1 / 3600),
        ("Envelope.Min_Rate >= 2G", "envelope.min_rate", ">=", 2e9),
        ("pair.availability >= 99.5%", "pair.availability", ">=", 0.995),
        ("acquisition_reach >= 1 mrad", "acquisition_reach_rad", ">=", 1e-3),
        ("route.latency_s <= 2", "route.latency", "<=", 2),
    ],
)
def test_requirement_text_variants_are_parsed(text, name, relation, bound):
    requirement = parse_requirement(text)
    assert (requirement.field.name, requirement.relation, requirement.bound) == (
        name,
        relation,
        approx_relative(bound, 1e-12),
    )


@pytest.mark.parametrize(
    ("old_label", "new_label"),
    [*RENAMED_RESULT_LABELS.items(), ("Mean − 3σ", "3σ margin"), ("2-way mean minus 3 sigma", "Two-way 3σ margin")],
)
def test_renamed_label_is_rejected_with_current_name(old_label, new_label):
    with pytest.raises(InputError) as exc_info:
        parse_requirement(f"{old_label} >= 0")
    assert exc_info.value.diagnostic.code == "unknown_result"
    assert f" {find_subject(new_label).name}?" in str(exc_info.value)


@pytest.mark.parametrize("name", SUBJECTS)
def test_default_requirement_text_round_trips(name):
    default = build_default_requirement(Scenario(), SUBJECTS[name])
    parsed = parse_requirement(default.text)
    assert (parsed.field, parsed.relation, parsed.bound) == (
        default.field,
        default.relation,
        approx_relative(default.bound, 1e-14),
    )
    assert parse_requirement(f"{default.field.label} {default.bound_text}").field is default.field


@pytest.mark.parametrize(
    ("row", "column", "cause"),
    [
        ({"requirement": "margin > 3"}, "requirement", ">= or <="),
        ({"requirement": "1 <= margin <= 3"}, "requirement", "one >="),
        ({"requirement": "margni >= 3"}, "requirement", "margin_db"),
        ({"requirement": "latency <= 3 s"}, "requirement", "route.latency"),
        ({"requirement": "rate >= 3"}, "requirement", "needs a unit"),
        ({"requirement": "rate >= 3 km"}, "requirement", "length"),
        ({"requirement": "pair.availability >= 99"}, "requirement", "100%"),
        ({"requirement": "route.latency <= 1 s", "range": 1e6}, "range", "no range"),
    ],
)
def test_invalid_row_raises_error_with_its_cell(row, column, cause):
    with pytest.raises(InvalidCellError, match=f"row 2.*{cause}") as exc_info:
        set_requirements(Scenario(), "margin >= 0", row)
    assert (exc_info.value.row, exc_info.value.column) == (1, column)


def test_table_is_limited_to_100_rows():
    assert len(check_design(set_requirements(Scenario(), *["margin >= 0"] * 100)).requirements) == 101
    with pytest.raises(InputError, match="101 rows"):
        set_requirements(Scenario(), *["margin >= 0"] * 101)


def test_result_is_evaluated_at_requirement_range():
    design = load_terminal("sda-oct")
    rows = {"name": "R-7", "requirement": "mean_irradiance >= 25 uW/m2", "range": "11000 km"}, "outage <= 1e-6"
    result = check_design(set_requirements(design, *rows))
    # Jitter is an angle, so the irradiance falls as the square of the range.
    assert result.requirements[1].value == approx_relative(analyze_link(design).mean_irradiance_w_m2 / 4, 1e-6)
    assert [(row.name, row.range_m) for row in result.requirements[1:]] == [("R-7", 11e6), ("Outage", 5.5e6)]


def test_verdict_is_met_met_with_caveats_or_missed():
    compliant = load_terminal("scot80")
    verdicts = [check_design(design) for design in (compliant, Scenario().replace({"tx.power": 2}), Scenario())]
    assert [(verdict.met, verdict.verdict, bool(verdict.diagnostics)) for verdict in verdicts] == [
        (True, "met", False),
        (True, "met with reservations", True),
        (False, "missed", True),
    ]


def test_deadline_is_not_implicit_requirement():
    design = load_terminal("sda-oct").replace({**SMALL_GRID, "relay.deadline": "1 ms"})
    result = check_design(design)
    assert (result.met, len(result.requirements)) == (True, 1)


def test_unavailable_result_is_not_met():
    result = check_design(set_requirements(load_terminal("sda-oct"), "fade_rate <= 1/h"))
    assert (result.met, result.requirements[1].value, result.requirements[1].met) == (False, None, False)
    endpoints = {"orbit.from": "14.6N 121.0E", "orbit.duration": 0}
    assert (
        check_design(set_requirements(load_terminal("sda-oct"), "pair.availability >= 0", **endpoints))
        .requirements[1]
        .value
        is None
    )


def test_outage_bound_below_record_resolution_is_not_met():
    record = {"pointing.record": read_jitter(ROOT / "tests/manual/files/jitter.csv"), "pointing.law": "record"}
    design = set_requirements(
        load_terminal("sda-oct"), "outage <= 1e-9", "outage <= 0.01", **record, **{"link.range": 1e6}
    )
    assert [(row.value, row.met) for row in check_design(design).requirements[1:]] == [(None, False), (0, True)]


def test_solved_design_meets_its_target():
    design = load_terminal("sda-oct")
    (power,) = solve(design, "tx.power", "mean_irradiance=300uW/m2").solutions
    assert check_design(set_requirements(design, "mean_irradiance >= 300 uW/m2", **{"tx.power": power})).met


def test_network_results_match_their_studies():
    rows = "envelope.min_rate >= 1G", "envelope.visible_share >= 1%", "route.latency <= 1 h"
    rows += "pair.availability >= 1%", "pair.usable_data >= 1 bit"
    design = set_requirements(load_terminal("sda-oct"), *rows, **SMALL_GRID, **{"orbit.from": 1, "orbit.to": 30})
    design = design.replace({"relay.propagation": True})
    kinds, pair = find_envelope(design).kinds, follow_pair(design)
    assert [row.value for row in check_design(design).requirements] == [
        min(kind.min_margin_db for kind in kinds),
        min(kind.min_rate_bps for kind in kinds),
        min(kind.worst_link_share for kind in kinds),
        max(sample.latency_s for sample in follow_route(design).samples),
        pair.availability,
        pair.usable_data_bits,
    ]


def test_link_kind_that_is_never_up_misses_any_margin():
    changes = {"orbit.topology": "grid", "orbit.step": 300, "orbit.min_look": "-7 deg", "link.required_margin": -100}
    result = check_design(set_requirements(load_terminal("sda-oct"), "envelope.min_rate >= 1 bit/s", **changes))
    assert [(row.value, row.met) for row in result.requirements] == [(-math.inf, False), (0, False)]
    assert result.warnings


def test_interrupted_route_has_infinite_latency():
    design = set_requirements(
        load_terminal("sda-oct"), "route.latency <= 1 d", **SMALL_GRID, **{"orbit.max_range": "100 km"}
    )
    assert check_design(design).requirements[1].value == math.inf


def test_verdict_ignores_static_link_when_links_are_planned():
    design = load_terminal("sda-oct").replace(SMALL_GRID)
    long_range_result = check_design(design.replace({"link.range": "1e6 km"}))
    assert (long_range_result.met, long_range_result.warnings) == (True, check_design(design).warnings)


@pytest.mark.parametrize("preset", REQUIREMENT_PRESETS, ids=lambda preset: preset.title)
def test_adding_requirement_preset_is_idempotent(preset):
    design = Scenario().replace(append_requirements(Scenario(), preset.requirements))
    assert parse_table_requirements(design) == preset.requirements
    assert design.replace(append_requirements(design, preset.requirements)) == design


def build_random_design(seed):
    generator = np.random.default_rng(seed)
    name = generator.choice(["sda-oct", "sda-oct-modes", "coherent-100g", "click-bc", "paper"])
    design = load_terminal(name)
    changes = {key: design[key] * sample_log_uniform(generator, 0.1, 3) for key in ("tx.power", "link.range")}
    link = analyze_link(design.replace(changes))
    rows = []
    for result in generator.choice(["average_rate_bps", "mean_irradiance_w_m2", "outage", "mean_acquisition_s"], 2):
        # Some bounds are within a rounding error of the value, on either side.
        bound = getattr(link, result) * generator.choice([0.3, 1 - 1e-6, 1 + 1e-6, 3])
        if math.isfinite(bound):
            rows.append(f"{result} {'<=' if SUBJECTS[result].lower_is_better else '>='} {float(bound)!r}")
    if seed % 3 == 0:
        changes |= SMALL_GRID | {"orbit.step": 600}
        rows.append(f"envelope.min_rate_bps >= {link.average_rate_bps!r}")
    return set_requirements(design, *rows, **changes)


@pytest.mark.parametrize("seed", range(24))
def test_actions_fix_missed_requirement_and_preserve_met_ones(seed):
    design = build_random_design(seed)
    verdict = evaluate_compliance(design)
    was_met = [result.is_met for result in verdict.results]
    for index, recommendation in find_recommendations(verdict).items():
        assert recommendation.causes or recommendation.actions
        for action in recommendation.actions:
            now_met = [result.is_met for result in evaluate_compliance(design.replace(action.changes)).results]
            assert now_met[index], action
            assert all(now or not before for before, now in zip(was_met, now_met, strict=True)), action


def test_power_action_equals_margin_shortfall():
    (recommendation,) = find_recommendations(evaluate_compliance(Scenario())).values()
    required_power_w = 0.5 * 10 ** ((3 - analyze_link(Scenario()).margin_db) / 10)
    assert recommendation.actions[0].changes == {"tx.power": math.ceil(required_power_w * 1000) / 1000}


@pytest.mark.parametrize("seed", range(24))
def test_displayed_value_is_consistent_with_compliance(seed):
    verdict = evaluate_compliance(build_random_design(seed))
    for result in verdict.results:
        text = format_requirement_value(result, verdict).removeprefix("below ")
        if text[-1].isdigit() or text[0] in "-0123456789":
            parsed_bound = parse_requirement(f"{result.requirement.field.name} >= {text}").bound
            assert bool(result.requirement.is_met_by(parsed_bound)) == result.is_met, text
    assert (verdict.status.value == "missed") == (not all(result.is_met for result in verdict.results))
