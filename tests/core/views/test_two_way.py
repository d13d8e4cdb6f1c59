"""The Budget tab, the summary bar, the one-way tabs and the documents, for a design with a partner."""

import json
from dataclasses import replace

import numpy as np
import pytest

from oisl_core.cli.main import main
from oisl_core.files.exports.csv_writer import COMMA_STYLE, format_clipboard_text
from oisl_core.files.sessions.presets import apply_preset
from oisl_core.files.sessions.session_format import load_session
from oisl_core.physics.jitter.record import JitterRecord
from oisl_core.scenario.partner import (
    DIRECTIONS,
    extract_partner_terminal,
    resolve_one_way,
    select_direction,
    with_partner,
)
from oisl_core.studies.link.analysis import Link
from oisl_core.studies.link.budget import compute_link_budget, find_best_divergence
from oisl_core.studies.link.rules.limits import NARROW_BEAM
from oisl_core.studies.link.two_way import get_direction_label, get_links_by_direction
from oisl_core.studies.progress import ignore_progress
from oisl_core.studies.trade.goals import Goal
from oisl_core.views.catalog import VIEWS
from oisl_core.views.components.tabulate import chart_to_table, format_table
from oisl_core.views.components.view import InputScope
from oisl_core.views.documents.first_page import build_review
from oisl_core.views.documents.report import build_report_sections
from oisl_core.views.documents.workbook import build_design_sheets
from oisl_core.views.link.balance import build_balance_advice
from oisl_core.views.link.beam_advice import format_beam_source
from oisl_core.views.link.budget_table import build_budget_table
from oisl_core.views.link.two_way_table import build_full_budget_table
from oisl_core.views.link_summary import generate_link_summary
from oisl_core.views.session import Session
from oisl_core.views.summary import format_derived_values, format_derived_values_by_terminal
from tests.helpers import get_terminal_path, load_terminal

ASYMMETRIC = with_partner(load_terminal("click-bc-modes"), load_terminal("sda-oct-modes"))
FOLLOWER = load_terminal("sda-oct").replace({"partner.rx.diameter": "30 mm"})
SPECTRA = ASYMMETRIC.replace(
    {"pointing.law": "spectrum", "tracking.loop": "second", "partner.pointing.law": "spectrum"}
    | {"partner.tracking.loop": "second", "partner.tracking.bandwidth": 60, "link.range": "3000 km"}
)
RECORD = JitterRecord(np.random.default_rng(1).normal(0, 3e-6, (4000, 2)), "bench", sample_rate_hz=1000.0)
RECORDED = ASYMMETRIC.replace({"partner.pointing.record": RECORD, "partner.pointing.law": "record"})
ONE_WAY_TABS = [key for key, view in VIEWS.items() if view.input_scope is InputScope.ONE_WAY]


def build_page(key, design):
    view = VIEWS[key]
    settings = view.defaults
    if "monte_carlo" in settings.options:
        settings = settings.with_option("monte_carlo", False)
    return view.compute_final_page(design, settings)


def flatten_actions(actions):
    return [button for action in actions for button in (flatten_actions(action.menu) if action.menu else [action])]


def compute_margins(design):
    return [link.margin_db for link in get_links_by_direction(Link(design)).values()]


def test_one_direction_lines_are_aligned_and_each_column_sums_to_margin():
    design = load_terminal("sda-oct").replace(
        {"tx.wavefront_error": 0.05, "partner.tx.wavefront_error": 0, "rx.jitter": "2 urad", "partner.rx.jitter": 0}
    )
    items, *numbers = (column.values for column in build_full_budget_table(Link(design)).columns)
    assert len(set(items)) == len(items)
    for direction, gains, powers in zip(DIRECTIONS, numbers[::2], numbers[1::2], strict=True):
        link = Link(resolve_one_way(select_direction(design, direction)))
        rows = [row for row in zip(items, gains, powers, strict=True) if row[1:] != (None, None)]
        assert len(rows) < len(items)
        assert rows == list(
            zip(*(column.values for column in build_budget_table(link, compute_link_budget(link)).columns), strict=True)
        )
        assert powers[0] + sum(filter(None, gains[:-1])) - powers[-2] == pytest.approx(link.margin_db, abs=1e-9)


@pytest.mark.parametrize("design", [ASYMMETRIC, FOLLOWER], ids=["unlike", "follower"])
def test_every_balance_action_achieves_its_label(design):
    counts = {"Equal margins": 0, "Match the rate": 0}
    for range_km in np.geomspace(200, 20000, 25):
        before = design.replace({"link.range": f"{range_km} km"})
        for action in build_balance_advice(Link(before)).actions:
            purpose = action.label.partition(":")[0]
            counts[purpose] += 1
            after = before.replace(action.changes)
            assert sum(np.isclose(compute_margins(after), compute_margins(before), rtol=0, atol=1e-9)) == 1
            if purpose == "Equal margins":
                assert np.ptp(compute_margins(after)) < 0.005
    assert counts["Equal margins"] > 10


def test_mode_step_is_offered_as_rate_match_not_equal_margins():
    design = load_terminal("click-bc-modes").replace({"link.range": "800 km", "partner.tx.power": "600 mW"})
    out, back = get_links_by_direction(Link(design)).values()
    assert out.mode_rate_bps < back.mode_rate_bps
    (action,) = [
        candidate for candidate in build_balance_advice(out).actions if candidate.label.startswith("Match the rate")
    ]
    after = design.replace(action.changes)
    assert Link(after).mode_rate_bps == back.mode_rate_bps
    assert Link(after.replace({"tx.power": after["tx.power"] * 0.999})).mode_rate_bps < back.mode_rate_bps

    far_apart = design.replace({"partner.tx.power": "200 W"})
    advice = build_balance_advice(Link(far_apart))
    assert not any("your power" in sentence and "equal" in sentence for sentence in advice.messages)
    assert not any(candidate.label.startswith("Equal margins: raise") for candidate in advice.actions)


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("design", [ASYMMETRIC, FOLLOWER], ids=["unlike", "follower"])
def test_optimal_divergence_changes_only_transmitter(design, direction):
    design = select_direction(design, direction)
    (action,) = [
        candidate
        for candidate in flatten_actions(build_page("budget", design).actions)
        if "best divergence" in candidate.label
    ]
    after = Link(design.replace(action.changes))
    assert after.divergence_rad == pytest.approx(find_best_divergence(resolve_one_way(design)).divergence_rad)
    assert after.reverse_link.margin_db == Link(design).reverse_link.margin_db


def test_beam_is_checked_against_its_own_terminal_aperture():
    design = load_terminal("sda-oct").replace({"rx.diameter": "150 mm", "partner.rx.diameter": "20 mm"})
    back = select_direction(design, "back")
    assert not NARROW_BEAM.applies(Link(design)) and NARROW_BEAM.applies(Link(back))
    assert not format_beam_source(design, 13e-6) and format_beam_source(back, 13e-6)


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("design", [ASYMMETRIC, SPECTRA, RECORDED], ids=["angles", "spectra", "record"])
@pytest.mark.parametrize("key", ONE_WAY_TABS)
def test_one_way_tab_names_direction_and_acts_on_its_terminals(key, design, direction):
    design = select_direction(design, direction)
    name, page, one_way_page = (
        get_direction_label(design),
        build_page(key, design),
        build_page(key, resolve_one_way(design)),
    )
    assert page.summary_text == f"{name}. {one_way_page.summary_text}"
    assert "your" not in page.summary_text.lower()
    for part in (*map(chart_to_table, page.charts), *page.tables):
        assert part.title.startswith(name)
        assert all(line.endswith(name) for line in format_clipboard_text(part, COMMA_STYLE).splitlines()[1:])
    for button, one_way_button in zip(
        flatten_actions(page.actions), flatten_actions(one_way_page.actions), strict=True
    ):
        after = design.replace(button.changes)
        assert not resolve_one_way(after).find_differing_keys(resolve_one_way(design).replace(one_way_button.changes))
        assert Link(after).reverse_link.margin_db == Link(design).reverse_link.margin_db
        if button.command in ("load", "reveal"):
            assert button.subject.startswith("partner.") == (direction == "back")
        if "span" in button.options:
            assert button.options["span"].key.startswith("partner.") == (direction == "back")


def test_tab_with_two_way_result_is_labelled_both_directions():
    view = VIEWS["solve"]
    settings = view.defaults.with_option("goal", Goal("two_way_margin_db", "=", 3.0))
    assert view.compute_final_page(FOLLOWER, settings).summary_text.startswith("Both directions")


def test_pin_of_other_direction_is_labelled_with_its_direction():
    settings = replace(VIEWS["compare"].defaults, pins={"Back": select_direction(FOLLOWER, "back")})
    as_pinned = VIEWS["compare"].compute_final_page(FOLLOWER, settings.with_option("same_mission", False))
    assert as_pinned.summary_text.startswith("Each design in its own direction.")
    assert any("“Return link” for “Back”" in note for note in as_pinned.note_texts)
    # In the current mission the pin's direction is reversed, and it then equals the current design.
    reversed_page = VIEWS["compare"].compute_final_page(FOLLOWER, settings)
    assert reversed_page.summary_text.startswith("Forward link.")
    assert any("present direction" in note for note in reversed_page.note_texts)


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_unstable_loop_is_shown_in_both_directions(direction):
    design = select_direction(SPECTRA.replace({"partner.tracking.delay": "50 ms"}), direction)
    (summary_bar,) = generate_link_summary(design, ignore_progress)
    first = summary_bar.diagnostics[0]
    assert (first.code, first.direction_label) == ("unstable_loop", "Return link")
    assert (
        "weaker" in summary_bar.directions["back"].remarks[0]
        and "weaker" not in summary_bar.directions["out"].remarks[0]
    )
    budget = build_page("budget", design)
    assert "the partner's tracking loop is unstable" in budget.summary_text
    assert [column.values[-1] for column in budget.tables[0].columns[1::2]] == [compute_margins(design)[0], -np.inf]


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_derived_values_stay_with_their_terminal(direction):
    (summary_bar,) = generate_link_summary(select_direction(ASYMMETRIC, direction), ignore_progress)
    assert summary_bar.derived["tx"] == format_derived_values(Link(load_terminal("click-bc-modes")))["tx"]
    _, partner = format_derived_values_by_terminal(Link(select_direction(ASYMMETRIC, direction)))
    assert partner["tx"] == format_derived_values(Link(extract_partner_terminal(ASYMMETRIC)))["tx"]
    assert "PPM" in summary_bar.derived["rx"] and "PPM" not in partner["rx"]


def test_command_prints_both_budgets_and_json_describes_selected_direction(capsys):
    arguments = [
        "link",
        "--session",
        str(get_terminal_path("click-bc-modes")),
        "--partner",
        str(get_terminal_path("sda-oct-modes")),
        "--set",
        "link.direction=back",
    ]
    assert main(arguments) == 0
    assert format_table(build_full_budget_table(Link(ASYMMETRIC))) in capsys.readouterr().out
    assert main([*arguments, "--json"]) == 0
    content = json.loads(capsys.readouterr().out)
    back = resolve_one_way(select_direction(ASYMMETRIC, "back"))
    assert sum(line["value_db"] for line in content["budget"]) == pytest.approx(Link(back).margin_db)
    assert content["best_divergence_rad"] == pytest.approx(find_best_divergence(back).divergence_rad)
    assert content["modes"][0]["name"] == "PPM 4"


def test_documents_have_both_terminals_and_both_directions(tmp_path):
    local, partner = (load_session(get_terminal_path(name)) for name in ("click-bc-modes", "sda-oct-modes"))
    local_only = apply_preset(Session(), local)
    session = local_only.with_partner_from(partner, "SDA")
    session = replace(session, scenario=select_direction(session.scenario, "back"))
    results, inputs, budget, *_ = build_design_sheets(session)
    rows = {row[0]: row[1:4] for row in zip(*(column.values for column in results.columns), strict=True)}
    assert rows["Margin"] == (*compute_margins(ASYMMETRIC), None)
    assert rows["Two-way margin"] == (None, None, min(compute_margins(ASYMMETRIC)))
    assert "Two-way margin" not in build_design_sheets(local_only)[0].columns[0].values
    cells = {column.label: column.values for column in inputs.columns}
    power = {label: values[cells["Key"].index("tx.power")] for label, values in cells.items()}
    assert (power["Value"], power["Partner's value"], power["Unit"]) == (200, 2500, "mW")
    assert "SDA" in power["Partner's source"] and "SDA" not in power["Source"]
    assert len(set(cells["Key"])) == len(cells["Key"])

    sections = list(build_report_sections(session, {}, build_review(session.scenario, ignore_progress)))
    (budgets,) = [section for section in sections if section.heading.startswith("Link budget")]
    assert [column.values for column in budgets.tables[0].columns] == [column.values for column in budget.columns]
    assert [table.name for table in budgets.tables[1:]] == ["modes-out", "modes-back"]
    (terminals,) = [table for table in sections[-1].tables if table.name == "terminals"]
    assert [column.values[0] for column in terminals.columns[2::2]] == ["200 mW", "2500 mW"]
