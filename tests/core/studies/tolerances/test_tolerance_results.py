import math

import numpy as np
import pytest
from scipy import stats

from oisl_core import InputError, Scenario, analyze_link, with_partner
from oisl_core.files.sessions.presets import apply_preset
from oisl_core.files.sessions.session_format import encode_session, load_session, parse_session
from oisl_core.scenario.partner import remove_partner, resolve_one_way, reverse_direction, swap_terminals
from oisl_core.studies.link.analysis import LINK_FIELDS
from oisl_core.studies.link.budget import compute_link_budget
from oisl_core.studies.link.rules.tolerances import CLAMPED_TOLERANCE, INEFFECTIVE_TOLERANCE
from oisl_core.studies.link.tolerance_rows import compute_tolerance_rows
from oisl_core.views.session import Session
from tests.core.studies.link.diagnostic_helpers import find_diagnostic
from tests.helpers import get_terminal_path, load_terminal

FIELDS = [name for name, field in LINK_FIELDS.items() if field.requires_tolerances]
BASE = Scenario().replace({"rx.model": "datasheet", "rx.sensitivity": "-40 dBm", "pointing.law": "angle"})
MODES = [
    {"name": "Fast", "bit_rate": 2e9, "sensitivity": "-40 dBm"},
    {"name": "Slow", "bit_rate": 1e9, "sensitivity": "-42 dBm"},
]


def build_row(*cells):
    return dict(zip(("parameter", "low", "high", "shape"), cells, strict=False))


def set_tolerances(scenario, *rows):
    return scenario.replace({"link.tolerances": [build_row(*cells) for cells in rows]})


def set_excess_margin(scenario, excess_db):
    return scenario.replace({"link.required_margin": analyze_link(scenario).margin_db - excess_db})


def test_results_are_none_without_tolerances():
    link = analyze_link(BASE)
    assert {getattr(link, name) for name in [*FIELDS, "start_of_life_margin_db"]} == {None}


@pytest.mark.parametrize(
    ("cells", "adverse_db", "favourable_db"),
    [
        (("Power", "±1 dB"), -1, 1),
        (("TX.POWER", "", "+/- 50 %"), 10 * math.log10(0.5), 10 * math.log10(1.5)),
        (("tx.power", "−250 mW", "0"), 10 * math.log10(0.5), 0),
        (("tx.power", -0.25, 0.5), 10 * math.log10(0.5), 10 * math.log10(2)),
        (("path transmission", "-10%"), 10 * math.log10(0.9), 0),
        (("link.transmission", "-0,45"), 10 * math.log10(0.5), 0),
        (("link.other_losses", "", "+2 dB"), -2, 0),
        (("rx.diameter", "-50%"), 20 * math.log10(0.5), 0),
    ],
)
def test_limit_text_variants_are_parsed(cells, adverse_db, favourable_db):
    # With the paper's point detector, the gain is exactly proportional to the aperture's area.
    (tolerance_row,) = compute_tolerance_rows(
        analyze_link(set_tolerances(BASE.replace({"link.optics": "paper"}), cells))
    )
    assert (tolerance_row.adverse_db, tolerance_row.favourable_db) == pytest.approx(
        (adverse_db, favourable_db), abs=1e-9
    )


@pytest.mark.parametrize(
    ("rows", "pattern"),
    [
        ([("tx.powr", "-1 dB")], "row 1.*'tx.powr'.*tx.power"),
        ([("tx.powr", "-10%")], "row 1.*'tx.powr'.*tx.power"),
        ([("rx.radius", "-1%"), ("rx.diameter", "-1%")], "row 2.*rx.diameter.*row 1"),
        ([("tx.power", "+1 dB", "-1 dB")], r"tx.power.*'\+1 dB'"),
        ([("tx.power", "-1 dB", "+10%")], r"'-1 dB'.*'\+10%'"),
        ([("tx.power", "±1 dB", "+2 dB")], "'±1 dB'"),
        ([("tx.power", "-1 dBm")], "'-1 dBm'.*'dBm'"),
        ([("link.other_losses", "-10%")], "'-10%'.*link.other_losses"),
        ([("pointing.jitter", "-1 dB")], "'-1 dB'.*pointing.jitter"),
        ([("pointing.jitter", "-1")], "'-1'.*pointing.jitter"),
        ([("rx.ppm_order", "-1")], "rx.ppm_order"),
        ([("tx.power", "-1 dB", "", "lumpy")], "lumpy"),
    ],
)
def test_invalid_row_raises_error_that_names_its_input(rows, pattern):
    with pytest.raises(InputError, match=pattern) as error:
        set_tolerances(BASE, *rows)
    assert error.value.diagnostic.code == "invalid_cell"


@pytest.mark.parametrize(
    ("shape", "distribution"),
    [
        ("uniform", stats.uniform(-3, 4)),
        ("triangular", stats.triang(0.75, -3, 4)),
        ("normal", stats.truncnorm(-3, 3, -1, 4 / 6)),
    ],
)
def test_distributions_match_scipy(shape, distribution):
    scenario = set_tolerances(BASE, ("tx.power", "-3 dB", "+1 dB", shape))
    excesses_db = np.linspace(-1.2, 3.2, 23)
    link = analyze_link(set_excess_margin(scenario, excesses_db))
    assert link.closing_probability == pytest.approx(distribution.sf(-excesses_db), abs=0.003)


def test_row_is_sampled_in_its_entered_terms():
    scenario = set_excess_margin(set_tolerances(BASE, ("tx.power", "-90%", "0")), 10 * math.log10(2))
    assert analyze_link(scenario).closing_probability == pytest.approx(0.5 / 0.9, abs=0.003)


def test_mode_is_fixed_except_for_closing_probability():
    adaptive = BASE.replace({"rx.rate_control": "per-link", "rx.modes": MODES, "link.required_margin": -50.0})
    link = analyze_link(set_tolerances(set_excess_margin(adaptive, 1.0), ("rx.sensitivity", "0", "+4 dB")))
    assert link.adverse_margin_db == pytest.approx(link.margin_db - 4)
    assert (link.mode_kept_probability, link.closing_probability) == pytest.approx((0.25, 0.75), abs=0.003)


def test_corner_budget_sums_to_margin_and_names_losses():
    scenario = load_terminal("sda-oct-modes").replace({"link.losses": [{"name": "Dust", "loss": 1.0, "ageing": True}]})
    link = analyze_link(set_tolerances(scenario, ("dust", "-0.5 dB", "+2 dB"), ("pointing.jitter", "±20%")))
    lines = compute_link_budget(analyze_link(link.control_table.adverse))
    assert sum(line.value_db for line in lines) == pytest.approx(link.adverse_margin_db)
    assert {line.label: line.value_db for line in lines}["Dust"] == pytest.approx(-3.0)
    assert link.start_of_life_margin_db == pytest.approx(link.margin_db + 1)


def test_limit_beyond_parameter_bound_is_clipped_with_warning():
    link = analyze_link(set_tolerances(BASE, ("link.transmission", "0", "+50%")))
    assert link.favourable_margin_db == pytest.approx(link.margin_db - 10 * math.log10(0.9))
    (row,) = find_diagnostic(CLAMPED_TOLERANCE, link.diagnostics).rows
    assert (row.tolerance.name, row.low, row.high) == ("link.transmission", 0.9, 1)


@pytest.mark.parametrize("cells", [("rx.apd_gain", "±10%"), ("rx.overload", "±10%"), ("pointing.bias_x", "±10%")])
def test_inactive_row_warns_and_has_no_effect(cells):
    link = analyze_link(set_tolerances(BASE, cells))
    assert link.three_sigma_margin_db == link.adverse_margin_db == link.margin_db
    assert cells[0] in find_diagnostic(INEFFECTIVE_TOLERANCE, link.diagnostics).keys


def test_unstable_loop_at_limit_gives_no_nan():
    scenario = BASE.replace({"pointing.law": "spectrum", "tracking.delay": 1e-5})
    link = analyze_link(set_tolerances(scenario, ("tracking.delay", "0", "+10 ms", "triangular")))
    assert link.three_sigma_margin_db == link.adverse_margin_db == -math.inf
    assert not any(math.isnan(getattr(link, name)) for name in FIELDS)


def test_array_results_match_single_links():
    rows = [("tx.power", "±1 dB", "", "normal"), ("pointing.jitter", "-10%", "+30%"), ("partner.rx.radius", "±5%")]
    design = set_tolerances(with_partner(load_terminal("click-bc-modes"), load_terminal("sda-oct-modes")), *rows)
    ranges, powers = np.array([[5e5], [6e6]]), np.array([0.05, 0.2, 2.0])
    links = analyze_link(design.replace({"link.range": ranges, "tx.power": powers}))
    for index in np.ndindex(2, 3):
        link = analyze_link(links.design.select_point(index))
        for name in FIELDS:
            assert getattr(links, name)[index] == pytest.approx(getattr(link, name), rel=1e-6), name


@pytest.mark.parametrize(
    ("changes", "rows", "back_db"),
    [
        ({"partner.rx.radius": 0.2}, [], -1),
        ({"partner.tx.power": 0.5}, [], 0),
        ({}, [("partner.tx.power", "-2 dB")], -2),
    ],
)
def test_partner_inherits_local_tolerance_only_while_following(changes, rows, back_db):
    link = analyze_link(set_tolerances(BASE.replace(changes), ("tx.power", "-1 dB"), *rows))
    assert link.adverse_margin_db - link.margin_db == pytest.approx(-1)
    assert link.reverse_link.adverse_margin_db - link.reverse_link.margin_db == pytest.approx(back_db)
    assert not find_diagnostic(INEFFECTIVE_TOLERANCE, link.diagnostics)


def test_swapping_terminals_swaps_their_tolerances():
    generator = np.random.default_rng(1)
    keys = [f"{prefix}{key}" for prefix in ("", "partner.") for key in ("tx.power", "rx.efficiency", "tx.efficiency")]
    for _ in range(30):
        design = BASE.replace({key: 0.5 for key in keys[3:] if generator.random() < 0.5} | {"partner.rx.radius": 0.2})
        rows = [(key, f"-{index + 1} dB") for index, key in enumerate(keys) if generator.random() < 0.5]
        design = set_tolerances(design, ("link.transmission", "-1%"), *rows)
        for actual, expected in (
            (swap_terminals(design), reverse_direction(design)),
            (reverse_direction(swap_terminals(design)), design),
        ):
            assert analyze_link(actual).rss_margin_db == pytest.approx(
                analyze_link(resolve_one_way(expected)).rss_margin_db
            )


def test_partner_tolerances_are_imported_and_survive_preset(config):
    other = set_tolerances(BASE, ("tx.power", "-2 dB"), ("link.range", "±5%"))
    design = with_partner(set_tolerances(BASE, ("tx.power", "-1 dB")), other)
    assert list(design["link.tolerances"]) == [build_row("tx.power", "-1 dB"), build_row("partner.tx.power", "-2 dB")]
    assert list(remove_partner(design)["link.tolerances"]) == [build_row("tx.power", "-1 dB")]
    session = apply_preset(Session(design), load_session(get_terminal_path("edrs")))
    assert list(session.scenario["link.tolerances"]) == [build_row("partner.tx.power", "-2 dB")]
    assert parse_session(encode_session(session).decode()) == session


def test_mean_pointing_loss_matches_closed_form_for_rayleigh_jitter():
    link = analyze_link(Scenario().replace({"link.optics": "paper"}))
    assert link.mean_pointing_loss_db == pytest.approx(
        10 * math.log10(1 + 4 * (link.sigma_m / link.beam_radius_m) ** 2)
    )


def test_partner_rows_are_not_user_edits_and_survive_reset_and_swap():
    local, partner = (
        Session(set_tolerances(BASE, ("tx.power", low), ("link.range", "±5%"))) for low in ("-1 dB", "-2 dB")
    )
    session = apply_preset(Session(), local).with_partner_from(partner, "Theirs")
    assert not session.is_user_modified("link.tolerances")
    assert not session.with_terminals_swapped().is_user_modified("link.tolerances")
    edited = session.with_scenario(set_tolerances(session.scenario, ("partner.tx.power", "-2 dB")))
    assert edited.with_reset("link.tolerances").scenario == session.scenario


def test_ageing_column_is_read_from_file_with_total_row(tmp_path):
    path = tmp_path / "losses.csv"
    path.write_text("Item;Loss [dB];Aging\nFilter;0,5;no\nDarkening;1,5;TRUE\nTotal;2,0;\n")
    link = analyze_link(BASE.replace({"link.losses": path}))
    assert link.start_of_life_margin_db == pytest.approx(analyze_link(BASE).margin_db - 0.5)
