"""Requirements on every planned link, implicit requirements, and results that cannot be evaluated."""

import math
from dataclasses import replace

import numpy as np
import pytest

from oisl_core import analyze_link, check_design, find_envelope, follow_pair, load_preset, with_partner
from oisl_core.orbits.visibility import Cause
from oisl_core.studies.network.envelope.results import ENVELOPE_FIELDS
from oisl_core.studies.progress import ignore_progress
from oisl_core.studies.review.feasible_region import build_feasible_region
from oisl_core.studies.review.requirement import parse_requirement
from oisl_core.studies.review.study_cache import StudyCache
from oisl_core.studies.review.verdict import evaluate_compliance
from oisl_core.views.catalog import VIEWS
from oisl_core.views.review.verdict import build_verdict_table
from oisl_core.views.session import Session
from tests.core.studies.review.test_requirements import find_causes, set_requirements
from tests.core.views.test_report import build_sections, build_sheets
from tests.helpers import approx_relative, load_terminal

SDA = load_preset("sda-oct-class")
FIXED_RATE = load_terminal("sda-oct")
GRID = {"orbit.topology": "grid", "orbit.planes": 12, "orbit.per_plane": 12, "orbit.step": 60}
LIGHT_SPEED_M_S = 299_792_458


def build_link_list(*targets):
    """Return the changes for links from satellite 1. In its plane of 22, only 2, 3, 21 and 22 clear the Earth."""
    return {"orbit.topology": "list", "orbit.links": [{"from": 1, "to": target} for target in targets]}


def get_row(design, name):
    (row,) = (row for row in check_design(design).requirements if row.name == name)
    return row


def test_link_list_with_occulted_links_is_missed():
    design = set_requirements(FIXED_RATE, "envelope.min_rate >= 1 bit/s", "envelope.never_up_links <= 0")
    assert check_design(design.replace(build_link_list(2))).met
    design = design.replace(build_link_list(2, 11, 12, 13))
    rows = check_design(design).requirements
    assert [(row.value, row.met) for row in rows] == [(-math.inf, False), (0, False), (3, False)]
    (cause,) = find_causes(design)
    assert (cause.code, cause.causes) == ("links_interrupted", [Cause.EARTH])
    assert "3 of 4" in build_verdict_table(evaluate_compliance(design)).columns[2].values[0]


def test_visible_fraction_is_that_of_worst_link():
    # Satellites 1 and 45 are two planes apart, and their range passes the limit near the equator.
    limit = {"orbit.max_range": "3000 km", "orbit.sun_exclusion": None}
    design = FIXED_RATE.replace({**build_link_list(2, 22, 23, 45), **limit})
    pair = design.replace({"orbit.topology": "any", "orbit.from": 1, "orbit.to": 45})
    expected = follow_pair(pair).visible_share
    bound = expected + (1 - expected) / 2
    assert find_envelope(design).kinds[0].visible_share > bound
    row = check_design(set_requirements(design, f"envelope.visible_share >= {100 * bound}%")).requirements[1]
    assert (row.met, row.value) == (False, pytest.approx(expected, abs=0.005))


def test_sun_exclusion_alone_does_not_fail_margin():
    result = check_design(FIXED_RATE.replace({**GRID, "orbit.duration": 0, "orbit.sun_exclusion": "30 deg"}))
    assert result.met


def test_sun_exclusion_fraction_is_that_of_worst_link():
    design = FIXED_RATE.replace({"orbit.sun_exclusion": "40 deg"})
    fractions = [find_envelope(design.replace(build_link_list(target))).kinds[0].sun_share for target in (2, 23)]
    row = check_design(set_requirements(design, "envelope.sun_share <= 1%", **build_link_list(2, 23))).requirements[1]
    assert min(fractions) < 0.9 * max(fractions)
    assert (row.met, row.value) == (False, approx_relative(max(fractions), 1e-6))


def test_numeric_envelope_results_are_evaluated_on_worst_link_kind():
    tracking = {"tracking.sensor": "quadrant", "tracking.loop": "first", "pointing.point_ahead_error": 0.1}
    design = FIXED_RATE.replace(GRID | tracking)
    kinds, studies = find_envelope(design).kinds, StudyCache(design)
    excluded_names = {"links", "never_up_links", "visible_share", "sun_share", "min_margin_db", "min_rate_bps"}
    for name in (name for name, field in ENVELOPE_FIELDS.items() if not field.is_text and name not in excluded_names):
        values = [getattr(kind, name) for kind in kinds]
        actual = [
            studies.evaluate_requirement(parse_requirement(f"envelope.{name} {sign} 0")).value for sign in (">=", "<=")
        ]
        assert actual == [min(values), max(values)], name
    assert studies.evaluate_requirement(parse_requirement("envelope.links >= 0")).value == 2 * 144
    max_range_link = analyze_link(design.replace({"link.range": max(kind.max_range_m for kind in kinds)}))
    min_power = studies.evaluate_requirement(parse_requirement("envelope.min_received_power >= 1 nW"))
    assert min_power.value == approx_relative(max_range_link.peak_received_power_dbm, 1e-9)


def test_envelope_tracking_margin_needs_quadrant_detector():
    requirement = parse_requirement("envelope.min_tracking_margin >= 0 dB")
    finding = StudyCache(FIXED_RATE.replace(GRID)).evaluate_requirement(requirement)
    assert (finding.value, finding.missing_reason.code) == (None, "missing_prerequisite")


def test_grid_overloaded_at_min_range_is_missed():
    design = SDA.replace(GRID)
    min_range_m = min(kind.min_range_m for kind in find_envelope(design).kinds)
    peak_dbm = analyze_link(design.replace({"link.range": min_range_m})).peak_received_power_dbm
    overloaded = design.replace({"rx.overload": f"{peak_dbm - 0.5} dBm"})
    row = get_row(overloaded, "Receiver overload")
    assert (row.met, row.value, row.range_m) == (False, approx_relative(peak_dbm, 1e-9), min_range_m)
    assert row.corrective_actions[0].changes == {"tx.power": pytest.approx(2.5 * 10**-0.05, abs=0.01)}
    assert check_design(design.replace({"rx.overload": f"{peak_dbm + 0.01} dBm"})).met


def test_long_time_step_does_not_hide_missed_requirement():
    design = FIXED_RATE.replace({**GRID, "orbit.step": 10})
    min_range_m = min(kind.min_range_m for kind in find_envelope(design).kinds)
    links = {"orbit.topology": "list", "orbit.links": [{"from": 1, "to": 13}], "orbit.start": "2026-01-01 00:20"}
    design = design.replace(links)
    max_range_m = follow_pair(design.replace({"orbit.from": 1, "orbit.to": 13})).table["range_m"].max()
    min_margin_db = analyze_link(design.replace({"link.range": max_range_m})).margin_db
    assert max_range_m > 1.2 * min_range_m
    coarse = design.replace({"orbit.step": "48 min", "link.required_margin": min_margin_db + 0.1})
    row = check_design(coarse).requirements[0]
    assert (row.met, row.value) == (False, pytest.approx(min_margin_db, abs=0.01))


def test_each_receiver_is_checked_against_its_own_overload_limit():
    design = with_partner(FIXED_RATE, FIXED_RATE).replace({"partner.tx.power": "25 W"})
    out_dbm = analyze_link(FIXED_RATE).peak_received_power_dbm
    limits = {"partner.rx.overload": f"{out_dbm + 1} dBm", "rx.overload": f"{out_dbm + 5} dBm"}
    _, out, back = check_design(design.replace(limits)).requirements
    assert (out.direction, out.met, out.value) == ("out", True, approx_relative(out_dbm, 1e-9))
    assert (back.direction, back.met, back.value) == ("back", False, approx_relative(out_dbm + 10, 1e-9))
    assert set(back.corrective_actions[0].changes) == {"partner.tx.power"}


@pytest.mark.parametrize(("loss_db", "is_met"), [(7, True), (8, False)])
def test_tolerances_are_evaluated_in_most_sensitive_mode(loss_db, is_met):
    modes = [{"bit_rate": 2e9, "sensitivity": "-40 dBm"}, {"bit_rate": 1e9, "sensitivity": "-46 dBm"}]
    design = FIXED_RATE.replace({"rx.rate_control": "per-link", "rx.modes": modes, "link.range": "100 km"})
    design = design.replace({"link.other_losses": design["link.other_losses"] + analyze_link(design).margin_db - 4})
    tolerances = [{"parameter": "tx.power", "low": f"-{loss_db} dB", "high": "0 dB"}]
    row = get_row(design.replace({"link.tolerances": tolerances}), "Tolerances")
    # A uniform tolerance of width w has a mean of −w/2 and a standard deviation of w/√12.
    assert (row.met, row.value) == (is_met, approx_relative(4 + 6 - loss_db / 2 - 3 * loss_db / math.sqrt(12), 1e-6))


def test_implicit_requirements_follow_command_line_ones_and_are_not_saved(oisl, tmp_path):
    options = "--preset", "sda-oct-class", "--set", "rx.overload=0dBm", "--require", "outage <= 0.5"
    rows = oisl("check", *options, "--json", "--save", tmp_path / "a.oisl").json["requirements"]
    assert [row["name"] for row in rows] == ["Required margin", "Outage", "Receiver overload", "Tolerances"]
    assert oisl("check", "--session", tmp_path / "a.oisl", "--json").json["requirements"] == rows


def test_link_that_never_closes_misses_fade_requirements():
    changes = {"pointing.law": "spectrum", "tx.power": "2 mW"}
    design = set_requirements(FIXED_RATE, "fade_rate <= 1/h", "mean_fade <= 1 s", **changes)
    assert (analyze_link(design).outage, analyze_link(design).fade_rate_hz) == (1, 0)
    _, fade_rate, mean_fade = check_design(design).requirements
    assert (fade_rate.met, mean_fade.met) == (False, False)
    assert fade_rate.corrective_actions
    assert all(analyze_link(design.replace(action.changes)).outage < 1e-3 for action in fade_rate.corrective_actions)


@pytest.mark.parametrize("changes", [{}, GRID], ids=["link", "grid"])
def test_margin_below_record_resolution_is_not_evaluated(changes):
    record = {"pointing.record": np.random.default_rng(1).normal(0, 1e-6, (1000, 2)), "pointing.law": "record"}
    rows = "required_power <= 1 kW", "rate >= 1 bit/s", "mean_irradiance >= 1 uW/m2"
    design = set_requirements(SDA, *rows, **record, **changes)
    unresolved = check_design(design.replace({"link.outage_target": 9e-4})).requirements
    # The margin selects the mode, and so the rate. The irradiance does not depend on it.
    assert [row.value is None for row in unresolved] == [True, True, True, False, True]
    (cause,) = find_causes(design.replace({"link.outage_target": 9e-4}))
    assert (cause.code, cause.sample_count) == ("unresolved_margin", 1000)
    assert "1112" in unresolved[0].mend
    assert check_design(design.replace({"link.outage_target": 1e-3})).met


def test_latency_requirement_includes_propagation_delay_even_if_disabled():
    endpoints = {"orbit.from": 1, "orbit.to": 4, "orbit.duration": 0, "relay.data_size": "12 kbit"}
    design = set_requirements(FIXED_RATE, "route.latency <= 1 ms", **GRID, **endpoints, **{"relay.propagation": False})
    row = check_design(design).requirements[1]
    # Three in-plane hops, each a chord of 30° at a radius of 6928 km.
    expected_s = 3 * 2 * 6_928e3 * math.sin(math.radians(15)) / LIGHT_SPEED_M_S
    assert (row.met, row.value, row.corrective_actions) == (False, approx_relative(expected_s, 0.005), [])


@pytest.mark.parametrize(
    ("design", "key", "values"),
    [
        (SDA.replace({"rx.overload": "-35 dBm"}), "rx.overload", np.geomspace(1e-8, 1e-5, 8)),
        (
            SDA.replace({**GRID, "orbit.duration": 0, "rx.overload": "-35 dBm"}),
            "rx.diameter",
            np.linspace(0.03, 0.2, 8),
        ),
        (SDA, "link.required_margin", np.linspace(-9, 9, 8)),
        (
            set_requirements(FIXED_RATE, "fade_rate <= 1/h", **{"pointing.law": "spectrum"}),
            "link.required_margin",
            [-60] * 8,
        ),
    ],
    ids=["overload", "grid", "tolerances", "fades"],
)
def test_feasible_region_matches_verdict(design, key, values):
    inputs = {"tx.power": np.geomspace(0.004, 10, 8), key: np.array(values, float)}
    actual = build_feasible_region(StudyCache(design)).compute_slack(inputs, {}, ignore_progress) >= 0
    points = (dict(zip(inputs, point, strict=True)) for point in zip(*inputs.values(), strict=True))
    assert actual.tolist() == [not evaluate_compliance(design.replace(point)).misses for point in points]
    assert 0 < actual.sum() < actual.size


def test_feasible_region_has_exact_boundary_of_implicit_tolerance_requirement():
    design = SDA.replace({"link.required_margin": -3})
    ranges_m, powers_w = np.meshgrid(np.geomspace(5e5, 2e7, 41), np.geomspace(0.05, 20, 31), indexing="ij")
    inputs = {"link.range": ranges_m.ravel(), "tx.power": powers_w.ravel()}
    actual = build_feasible_region(StudyCache(design)).compute_slack(inputs, {}, ignore_progress, (41, 31)) >= 0
    # With a mode per fade, a link's margins are those of its most sensitive mode.
    links = analyze_link(design.replace({**inputs, "rx.rate_control": "per-fade"}))
    expected = links.three_sigma_margin_db >= 0
    assert actual.tolist() == expected.tolist()
    assert 0 < expected.sum() < np.sum(links.margin_db >= -3)


def test_compare_aligns_implicit_requirements_that_only_some_designs_have():
    view = VIEWS["compare"]
    pins = {"Plain": FIXED_RATE, "Overloaded": SDA.replace({"rx.overload": "-50 dBm"})}
    labels, _, *columns = view.compute_final_page(FIXED_RATE, replace(view.defaults, pins=pins)).tables[0].columns
    row_index = next(index for index, label in enumerate(labels.values) if label.startswith("Receiver overload"))
    plain, overloaded = (column.values[row_index] for column in columns)
    assert plain is None
    assert overloaded.startswith("Non-compliant")


def test_report_and_workbook_include_implicit_miss_and_its_actions():
    session = Session(SDA.replace({"rx.overload": "-42 dBm"}))
    action = get_row(session.scenario, "Receiver overload").corrective_actions[0]
    first_section = build_sections(session)[0]
    assert "1 of its 3" in first_section.heading
    assert action.text in first_section.closing_paragraphs[0]
    assert action.text in repr(list(build_sheets(session).values()))


@pytest.mark.parametrize("seed", range(12))
def test_design_with_unavailable_link_is_never_met_without_caveats(seed):
    generator = np.random.default_rng(seed)
    design = SDA.replace({"orbit.sun_exclusion": None, "orbit.step": 60})
    if seed % 3 == 0:
        design = design.replace({"orbit.max_range": generator.uniform(2.2e6, 3.2e6)})
    target = int(generator.choice([45, 67, 89, 12]) + generator.integers(2) * 22)
    pair = follow_pair(design.replace({"orbit.from": 1, "orbit.to": target}))
    verdict = check_design(design.replace(build_link_list(2, 22, target))).verdict
    if pair.visible_share == 0:
        assert verdict == "missed"
    else:
        assert (verdict == "met") == (pair.visible_share >= 0.99)
