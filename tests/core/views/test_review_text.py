"""The verdict and the report state their assumptions, and show the direction that determines them."""

from dataclasses import replace

import pytest

from oisl_core import analyze_link, check_design, load_preset
from oisl_core.files.sessions.presets import apply_preset, find_preset
from oisl_core.messages import render_message
from oisl_core.scenario.partner import DIRECTIONS, resolve_one_way, select_direction, with_partner
from oisl_core.studies.progress import ignore_progress
from oisl_core.studies.review.corrective_actions.recommendations import find_recommendations
from oisl_core.studies.review.verdict import evaluate_compliance
from oisl_core.views.catalog import VIEWS
from oisl_core.views.components.labels import render_for_window
from oisl_core.views.documents.inputs import Origin, collect_inputs
from oisl_core.views.link_summary import generate_link_summary
from oisl_core.views.review.corrective_actions import format_recommendation
from oisl_core.views.review.verdict import format_recommendations
from oisl_core.views.session import Session
from oisl_core.views.summary import format_decibels
from tests.core.views.test_report import build_sections
from tests.helpers import approx_relative, load_terminal

SDA = load_preset("sda-oct-class")
SYMMETRIC = with_partner(SDA, SDA)
ASYMMETRIC = with_partner(load_preset("click-bc-class"), load_preset("condor-mk3-class")).replace({"link.range": 2e6})
AGEING = {"link.losses": [{"name": "Dust", "loss": 0.5}, {"name": "Radiation", "loss": 1.25, "ageing": "yes"}]}


def build_page(key, design):
    return VIEWS[key].compute_final_page(design, VIEWS[key].defaults)


def set_requirement_texts(design, *texts):
    return design.replace({"review.requirements": [{"requirement": text} for text in texts]})


def analyze_direction(design, direction):
    return analyze_link(resolve_one_way(select_direction(design, direction)))


def weaken_partner(design):
    """Return `design` with a lower tolerance limit of −8 dB on the partner's power."""
    rows = [
        {**row, "low": "-8 dB"} if row["parameter"] == "partner.tx.power" else row for row in design["link.tolerances"]
    ]
    return design.replace({"link.tolerances": rows})


def get_section(session, heading):
    (section,) = (candidate for candidate in build_sections(session) if candidate.heading.startswith(heading))
    return section


def test_mode_fallback_under_tolerances_is_reported_with_margin():
    design = weaken_partner(SYMMETRIC)
    out_db, back_db = (analyze_direction(design, direction).three_sigma_margin_db for direction in DIRECTIONS)
    assert check_design(design).met and back_db < 0 < out_db
    for text in (build_page("requirements", design).summary_text, build_sections(Session(design))[0].paragraphs[0]):
        assert all(phrase in text for phrase in ("nominal mode", format_decibels(back_db), "that mode does not close"))
    assert "does not close" not in build_page("requirements", SYMMETRIC).summary_text


@pytest.mark.parametrize("design", [load_terminal("sda-oct"), set_requirement_texts(SDA, "3σ margin >= 0 dB")])
def test_mode_fallback_is_omitted_without_tolerances_or_with_explicit_requirement(design):
    assert "nominal" not in build_page("requirements", design).summary_text


@pytest.mark.parametrize(
    ("changes", "expected_text"), [({}, "No named loss is marked as ageing"), (AGEING, "1.25 dB of ageing")]
)
def test_review_states_included_ageing_loss(changes, expected_text):
    design = SDA.replace(changes)
    assert expected_text in " ".join(build_page("requirements", design).note_texts)
    assert expected_text in " ".join(build_page("tolerances", design).note_texts)
    assert expected_text in " ".join(build_sections(Session(design))[0].remarks)


def test_required_irradiance_is_evaluated_at_end_of_life():
    design = set_requirement_texts(SDA.replace({"link.losses": None}), "mean_irradiance >= 25 uW/m2")
    new, aged = (check_design(scenario).requirements[1].value for scenario in (design, design.replace(AGEING)))
    assert aged == approx_relative(new * 10 ** (-1.75 / 10), 1e-12)
    assert "irradiance" not in " ".join(build_page("requirements", design.replace(AGEING)).note_texts)


def test_action_for_three_sigma_margin_keeps_mode():
    design = set_requirement_texts(ASYMMETRIC.replace(AGEING), "3σ margin >= 3 dB")
    actions = find_recommendations(evaluate_compliance(design))[1].actions
    assert all(check_design(design.replace(action.changes)).met for action in actions)
    before, after = analyze_direction(design, "out"), analyze_direction(design.replace(actions[0].changes), "out")
    assert after.mode_rate_bps == before.mode_rate_bps
    # The power covers the shortfall, and exceeds it only by rounding.
    min_power_w = design["tx.power"] * 10 ** ((3 - before.three_sigma_margin_db) / 10)
    assert min_power_w <= actions[0].changes["tx.power"] < 1.04 * min_power_w


def test_slower_mode_shared_by_all_actions_is_stated_once():
    design = set_requirement_texts(ASYMMETRIC, "3σ margin >= 3 dB")
    recommendation = find_recommendations(evaluate_compliance(design))[1]
    (slowdown,) = {action.slowdown for action in recommendation.actions}
    assert len(recommendation.actions) > 1 and slowdown.new_rate_bps < slowdown.old_rate_bps
    assert render_message(format_recommendation(design, recommendation)).count("slows the mode") == 1


def test_slower_mode_alone_is_offered_if_sufficient():
    design = set_requirement_texts(SDA.replace({"link.range": "17000 km"}), "3σ margin >= 2 dB")
    (action,) = find_recommendations(evaluate_compliance(design))[1].actions
    assert set(action.changes) == {"link.required_margin"} and action.slowdown
    assert check_design(design.replace(action.changes)).met


def test_divergence_action_states_angle_convention():
    verdict = evaluate_compliance(set_requirement_texts(SDA, "mean_irradiance >= 100 uW/m2"))
    (line,) = format_recommendations(verdict, find_recommendations(verdict))
    assert "divergence of" in line and "half-angle" in line


@pytest.mark.parametrize("design", [SDA, select_direction(SYMMETRIC, "back")], ids=["alone", "partner"])
def test_optimal_divergence_warns_if_it_misses_requirement(design):
    assert (
        "violate the required divergence"
        in build_page("budget", set_requirement_texts(design, "divergence_fwhm >= 15 urad")).summary_text
    )
    page = build_page("budget", set_requirement_texts(design, "divergence_fwhm >= 10 urad"))
    assert "violate" not in page.summary_text


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_report_shows_worse_direction_regardless_of_selection(direction):
    design = select_direction(weaken_partner(SYMMETRIC).replace({"partner.acquisition.speed": "1 mrad/s"}), direction)
    sections_by_heading = {section.heading: section for section in build_sections(Session(design))}
    assert sections_by_heading["Acquisition"].paragraphs[0].startswith("Return link")
    assert sections_by_heading["Tolerances"].paragraphs[0].startswith("Return link")
    assert "Tighten “Partner's power”" in sections_by_heading["Tolerances"].paragraphs[0]
    assert "opposite direction" not in " ".join(sections_by_heading["Tolerances"].remarks)


def test_edited_partner_tolerance_has_user_origin(tmp_path):
    def get_origin(session):
        return next(
            entry.origin for entry in collect_inputs(session, ["link"]) if entry.parameter.key == "link.tolerances"
        )

    preset = find_preset(tmp_path, "sda-oct-class").load()
    session = apply_preset(Session(), preset).with_partner_from(preset, "A twin")
    assert get_origin(replace(session, sources={})) != Origin.USER
    assert get_origin(session.with_scenario(weaken_partner(session.scenario))) == Origin.USER
    assert "“A twin”" in " ".join(build_sections(session)[0].paragraphs)


def test_listed_mode_sensitivity_matches_budget():
    design = with_partner(SDA.replace({"tx.wavelength": "1064 nm"}), SDA).replace({"link.range": "1000 km"})
    tables = {table.name: table for table in get_section(Session(design), "Inputs").tables}
    for name, direction in (("partner.rx.modes", "out"), ("rx.modes", "back")):
        (column,) = (candidate for candidate in tables[name].columns if candidate.label == "Sensitivity")
        assert column.unit.from_si(column.values[0]) == approx_relative(
            analyze_direction(design, direction).sensitivity_dbm, 1e-9
        )


def test_faster_direction_with_less_margin_is_not_labelled_weaker():
    design = SYMMETRIC.replace({"partner.tx.power": "0.7 W"})
    assert analyze_direction(design, "out").margin_db < analyze_direction(design, "back").margin_db
    for text in (build_page("budget", design).summary_text, get_section(Session(design), "Link budget").paragraphs[0]):
        assert "weaker" not in text and "equal" not in text
        assert "2.221 Gbit/s" in text and "1.911 Gbit/s" in text
    (summary_bar,) = generate_link_summary(design, ignore_progress)
    assert [summary_bar.directions[direction].remarks[0] for direction in DIRECTIONS] == ["lower, but faster", ""]


def test_acquisition_reference_line_is_not_labelled_required_if_requirement_exists():
    (reference_line,) = (
        build_page("acquisition", set_requirement_texts(SDA, "mean_acquisition <= 60 s")).charts[1].reference_lines
    )
    assert "Required" not in reference_line.label


def test_small_loss_is_not_formatted_as_signed_zero():
    for error, label in (("1 urad", "−0.02 dB"), ("0.01 urad", "0.00 dB")):
        waterfall = build_page("budget", SDA.replace({"rx.pointing_error": error})).charts[0]
        assert f"Receiver pointing, {label}" in waterfall.y.names


@pytest.mark.parametrize(
    ("changes", "advice"),
    [
        ({}, "Vibration level"),
        ({"platform.spectrum": [{"frequency": frequency, "psd": 1e-14} for frequency in (1, 99)]}, "Other losses"),
    ],
)
def test_jitter_tolerance_inactive_under_spectrum_warns_with_alternative(changes, advice):
    page = build_page("tolerances", SDA.replace({"pointing.law": "spectrum", **changes}))
    (diagnostic,) = (diagnostic for diagnostic in page.diagnostics if diagnostic.code == "ineffective_tolerance")
    assert all(label in render_for_window(diagnostic) for label in ("Angular jitter", advice))
