"""A quadrant detector and a point-ahead error in tolerances, Solve, requirements, batches and documents."""

import json

import numpy as np
import pytest

from oisl_core import Scenario, analyze_link, check_design, solve, sweep
from oisl_core.studies.review.feasible_region import build_feasible_region
from oisl_core.studies.review.study_cache import StudyCache
from oisl_core.studies.review.verdict import evaluate_compliance
from oisl_core.studies.trade.batch import Cases, run_batch
from oisl_core.views.catalog import VIEWS
from oisl_core.views.documents.first_page import build_review
from oisl_core.views.documents.report import build_report_sections
from oisl_core.views.documents.view_selection import get_report_views
from oisl_core.views.documents.workbook import build_workbook_sheets, get_workbook_views
from oisl_core.views.session import Session

# Tracking, and not the data receiver, limits this link's range.
SETTINGS = {
    "tx.beam": "divergence",
    "tx.divergence": "50 urad",
    "tx.power": "1 W",
    "rx.model": "datasheet",
    "rx.sensitivity": "-70 dBm",
    "rx.diameter": "5 cm",
    "pointing.law": "angle",
    "pointing.jitter": "4 urad",
    "tracking.sensor": "quadrant",
    "tracking.loop": "first",
    "tracking.bandwidth": "200 Hz",
    "link.range": "5000 km",
}
DESIGN = Scenario().replace(SETTINGS)
PARTNER = {"partner.tx.power": 0.6, "partner.tracking.tap": 0.08, "partner.rx.diameter": 0.06}
GRID = {"orbit.topology": "grid", "orbit.duration": "1 min"}


def set_tracking_margin(design, margin_db):
    (range_m,) = solve(design, "link.range", ("tracking_margin_db", margin_db)).solutions
    return design.replace({"link.range": range_m})


def build_uniform_tolerances(names, limit):
    return [{"parameter": name, "low": f"-{limit}", "high": f"+{limit}", "shape": "uniform"} for name in names]


def get_lock_row(check):
    (row,) = (row for row in check.requirements if row.name == "Tracking lock")
    return row


@pytest.mark.parametrize(
    ("seed", "changes", "keys"),
    [
        (0, {}, ("tx.power", "tracking.tap", "tracking.nep")),
        (1, PARTNER, ("tx.power", "partner.tx.power", "tracking.tap", "partner.tracking.tap")),
        (2, PARTNER | {"link.direction": "back"}, ("tx.power", "partner.tx.power", "tracking.nep")),
        (3, {"pointing.point_ahead_error": 0.4, "link.transverse_speed": 7e3}, ("pointing.point_ahead_error",)),
    ],
)
def test_closing_probability_matches_independent_trials_of_design(seed, changes, keys):
    generator = np.random.default_rng(seed)
    design = set_tracking_margin(DESIGN.replace(changes), generator.uniform(0.1, 0.5))
    design = design.replace({"link.required_margin": analyze_link(design).margin_db - 1})
    trials = analyze_link(design.replace({key: design[key] * generator.uniform(0.7, 1.3, 12_000) for key in keys}))
    has_margin = trials.margin_db >= design["link.required_margin"]
    expected = np.mean(has_margin & (trials.tracking_margin_db >= 0))
    assert expected < has_margin.mean() - 0.03
    toleranced = design.replace({"link.tolerances": build_uniform_tolerances(keys, "30%")})
    assert analyze_link(toleranced).closing_probability == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize(("location", "expected"), [("receiver", 1.0), ("path", 0.625)])
def test_only_losses_before_receiver_cost_lock(location, expected):
    design = DESIGN.replace({"link.losses": [{"name": "Window", "loss": 3.0, "location": location}]})
    design = set_tracking_margin(design, 0.5).replace({"link.required_margin": 0.0})
    toleranced = design.replace({"link.tolerances": build_uniform_tolerances(["Window"], "2 dB")})
    assert analyze_link(toleranced).closing_probability == pytest.approx(expected, abs=0.03)


def test_tolerances_tab_reports_limit_that_loses_lock():
    design = set_tracking_margin(DESIGN, 0.5).replace(
        {"link.tolerances": build_uniform_tolerances(["tx.power"], "2 dB")}
    )
    page = VIEWS["tolerances"].compute_final_page(design, VIEWS["tolerances"].defaults)
    (diagnostic,) = (diagnostic for diagnostic in page.diagnostics if diagnostic.code == "tolerance_loses_lock")
    assert diagnostic.limit == pytest.approx(10**-0.2)
    histogram = page.charts[0].series[0]
    assert histogram.y.sum() * np.diff(histogram.x).mean() == pytest.approx(0.625, abs=0.03)


@pytest.mark.parametrize("result", ["margin", "two_way_margin"])
def test_solving_for_margin_stops_where_lock_is_lost(result):
    design = DESIGN.replace(PARTNER)
    solution = solve(design, "link.range", f"{result}=3dB")
    (range_m,) = solution.jumps
    before, after = analyze_link(design.replace({"link.range": range_m * np.array([1, 1.0001])})).outage
    assert (solution.solutions, before < 1e-6, after) == ([], True, 1)


def test_tap_that_maximizes_margin_keeps_lock():
    design = set_tracking_margin(DESIGN, -3.0)
    (tap,) = solve(design, "tracking.tap", maximize="margin").solutions
    grid = sweep(design, {"tracking.tap": np.geomspace(0.01, 0.5, 200)}, results=["margin", "tracking_margin"])
    link = analyze_link(design.replace({"tracking.tap": tap}))
    assert link.tracking_margin_db >= 0
    assert link.margin_db >= grid.margin_db[grid.tracking_margin_db >= 0].max() - 1e-9


@pytest.mark.parametrize("changes", [{}, PARTNER, {"partner.tx.power": 0.1, "partner.tracking.tap": 0.05}])
def test_lost_lock_misses_two_rows_and_each_action_restores_it(changes):
    design = set_tracking_margin(DESIGN.replace(changes), -2.0).replace({"link.required_margin": 0.0})
    check = check_design(design)
    margin_row, lock_row = check.requirements
    assert (margin_row.value > 0, margin_row.met, lock_row.met) == (True, False, False)
    assert lock_row.value == pytest.approx(-2.0, abs=1e-4)
    for row in check.requirements:
        variables = {key.removeprefix("partner.") for action in row.corrective_actions for key in action.changes}
        assert variables >= {"tx.power", "tracking.tap", "tracking.bandwidth"}
        for action in row.corrective_actions:
            assert 0 <= analyze_link(design.replace(action.changes)).tracking_margin_db < 0.2


def test_smaller_point_ahead_error_is_offered():
    design = DESIGN.replace({"pointing.point_ahead_error": 1.0, "link.transverse_speed": 7e3})
    actions = get_lock_row(check_design(set_tracking_margin(design, -2.0))).corrective_actions
    assert any("pointing.point_ahead_error" in action.changes for action in actions)


def test_ideal_sensor_has_no_lock_row():
    assert len(check_design(DESIGN.replace({"tracking.sensor": "ideal"})).requirements) == 1


def test_lock_row_on_planned_links_equals_envelope_minimum():
    requirements = [{"requirement": "envelope.min_tracking_margin >= 0 dB"}]
    design = DESIGN.replace(GRID | {"pointing.point_ahead_error": 1.0, "review.requirements": requirements})
    check = check_design(design)
    assert get_lock_row(check).value == pytest.approx(check.requirements[1].value, abs=1e-6)
    assert check.requirements[0].value == pytest.approx(
        check_design(design.replace({"link.transverse_speed": 9e3})).requirements[0].value
    )


def test_contour_region_excludes_points_without_lock():
    page = VIEWS["map"].compute_final_page(DESIGN, VIEWS["map"].defaults)
    surface = page.charts[0].surface
    links = analyze_link(DESIGN.replace({"link.range": surface.x[::8, None], "tx.power": surface.y[::8]}))
    has_margin = links.margin_db >= DESIGN["link.required_margin"]
    assert (has_margin & (links.outage == 1)).any()
    assert np.array_equal(surface.slack[::8, ::8] >= 0, has_margin & (links.outage < 1))


def test_contour_of_point_ahead_error_uses_speeds_of_planned_links():
    design = DESIGN.replace(
        GRID | {"tx.divergence": "10 urad", "pointing.jitter": "1 urad", "link.required_margin": 30}
    )
    errors = np.array([0.0, 0.1, 1.0])
    region = build_feasible_region(StudyCache(design), ["pointing.point_ahead_error"])
    slack = region.compute_slack({"pointing.point_ahead_error": errors}, {}, lambda _: None)
    expected = [
        not evaluate_compliance(design.replace({"pointing.point_ahead_error": error})).misses for error in errors
    ]
    assert (slack >= 0).tolist() == expected == [True, True, False]


def test_batch_counts_only_locked_cases_as_compliant():
    ranges_m = set_tracking_margin(DESIGN, 0.0)["link.range"] * np.array([0.9, 1.1])
    batch = run_batch(DESIGN, Cases("cases", "", [], {"link.range": ranges_m}, {}, ["", ""], []))
    assert (batch.results["margin_db"] > DESIGN["link.required_margin"]).all()
    assert batch.count_compliant_rows("margin_db") == 1


def test_commands_solve_for_tracking_margin_and_read_its_headings(oisl, tmp_path):
    options = [part for key, value in SETTINGS.items() for part in ("--set", f"{key}={value}")]
    (range_m,) = json.loads(
        oisl("solve", "--for", "link.range", "--target", "tracking_margin=3dB", *options, "--json").out
    )["solutions"]
    link = json.loads(oisl("link", *options, "--set", f"link.range={range_m}m", "--json").out)
    assert link["tracking_margin_db"] == pytest.approx(3.0, abs=1e-5)
    (tmp_path / "cases.csv").write_text(f"Range [m],Tracking tap [%]\n{range_m},5\n{range_m},1\n")
    run = oisl("batch", tmp_path / "cases.csv", *options, "--results", "outage", "-o", tmp_path / "out.csv")
    outages = np.genfromtxt(tmp_path / "out.csv", delimiter=",", names=True, encoding="utf-8-sig")["outage"]
    assert (run.code, outages[0] < 1e-6, outages[1]) == (0, True, 1)


def test_documents_have_pointing_budget_and_tracking_inputs():
    session = Session(DESIGN.replace(PARTNER))
    review = build_review(session.scenario, lambda _: None)
    pages = {
        key: VIEWS[key].compute_final_page(session.scenario, VIEWS[key].defaults)
        for key in {*get_report_views(session), *get_workbook_views(session)}
    }
    sections = {section.heading: section for section in build_report_sections(session, pages, review)}
    assert sections["Tracking"].tables[0].columns == pages["tracking"].tables[0].columns
    sheets = {sheet.title: sheet for sheet in build_workbook_sheets(session, pages, review)}
    assert any(title.startswith("Tracking") for title in sheets)
    assert {"tracking.tap", "tracking.nep"} <= set(sheets["Inputs"].columns[-2].values)
