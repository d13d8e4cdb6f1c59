import json

import numpy as np
import pytest

from oisl_core import Scenario, analyze_link
from oisl_core.cli.main import main
from oisl_core.files.sessions.session_format import encode_session
from oisl_core.scenario.partner import resolve_one_way, split_directions, with_partner
from oisl_core.studies.link.rules.registry import BELOW_THRESHOLD
from oisl_core.studies.link.rules.tolerances import TOLERANCE_RULES
from oisl_core.studies.tolerances.defaults import build_default_tolerances, find_default_rows
from oisl_core.studies.tolerances.monte_carlo import estimate_probabilities_and_margins
from oisl_core.studies.tolerances.tightening import find_best_tightening, halve_tolerances
from oisl_core.views.catalog import VIEWS
from oisl_core.views.components.page import Marker
from oisl_core.views.components.tabulate import format_table
from oisl_core.views.review.tolerance_text import format_sampled_probability
from oisl_core.views.session import Session
from tests.core.views.test_report import build_sections, build_sheets
from tests.edge_cases import EDGE_CASES
from tests.helpers import load_terminal

SDA = load_terminal("sda-oct-modes")
PAIR = with_partner(SDA, load_terminal("click-bc-modes"))
LOOP = SDA.replace({"pointing.law": "spectrum", "tracking.bandwidth": 100, "tracking.delay": 5e-4})


def set_tolerances(design, *rows):
    names = ("parameter", "low", "high", "shape")
    return design.replace({"link.tolerances": [dict(zip(names, row, strict=False)) for row in rows]})


def set_default_tolerances(design):
    return design.replace({"link.tolerances": build_default_tolerances(design)})


def build_page(key, design):
    return VIEWS[key].compute_final_page(design, VIEWS[key].defaults)


def get_full_table(key, design):
    (table,) = build_page(key, design).tables
    return table.export_table if key == "budget" and design.has_partner else table


def get_cells(table):
    return {column.label: list(column.values) for column in table.columns}


def get_page_text(page):
    metrics = [metric.value for metric in page.metrics]
    return " ".join([page.summary_text, *page.note_texts, *page.warnings, *metrics, *map(format_table, page.tables)])


def test_uniform_loss_matches_closed_forms():
    design = SDA.replace({"rx.rate_control": "fixed", "link.other_losses": 2})
    nominal = analyze_link(design).margin_db
    design = set_tolerances(
        design.replace({"link.required_margin": nominal - 2}), ("link.other_losses", "-1 dB", "+3 dB")
    )
    preview, final = VIEWS["tolerances"].generate_pages(design, VIEWS["tolerances"].defaults)
    table = get_cells(preview.tables[0])
    names = ("Nominal", "Low", "High", "Favourable", "Adverse", "Mean", "Variance")
    assert [table[name][0] for name in names] == pytest.approx([2, 1, 5, 1, -3, -1, 16 / 12])
    assert (bool(preview.pending), final.pending, final.metrics[0].value) == (True, "", "about 75%")
    bars, *marks = final.charts[0].series
    assert (bars.mark, bars.y) == (Marker.BARS, pytest.approx(np.full(bars.y.size, 1 / 4), rel=0.05))
    assert [marker.x[0] - nominal for marker in marks] == pytest.approx([-3, -1 - 12**0.5, -3, 0, 1])
    assert final.charts[0].reference_lines[0].value == nominal - 2


def test_sampled_probability_is_never_formatted_as_certain():
    assert [*map(format_sampled_probability, (0, 0.004, 0.5, 0.996, 1))] == [
        *["1% or less"] * 2,
        "about 50%",
        *["99% or more"] * 2,
    ]


def test_halving_preserves_tolerance_terms():
    design = set_tolerances(
        SDA, ("tx.power", "-1 dB", ""), ("pointing.jitter", "-0.5 urad", "1 urad"), ("link.range", "±5%")
    )
    expected = set_tolerances(
        SDA, ("tx.power", "-0.5 dB", ""), ("pointing.jitter", "-0.25 urad", "+0.5 urad"), ("link.range", "±2.5%")
    )
    assert list(halve_tolerances(design, range(3))["link.tolerances"]) == list(expected["link.tolerances"])


@pytest.mark.parametrize("design", [set_default_tolerances(SDA), *split_directions(set_default_tolerances(PAIR))])
def test_advised_halving_maximizes_three_sigma_margin(design):
    link = analyze_link(design)
    tightening = find_best_tightening(design, link.control_table, link.terminals)
    margins_db = [
        analyze_link(halve_tolerances(design, [row])).three_sigma_margin_db
        for row in range(len(design["link.tolerances"]))
    ]
    assert (tightening.row, tightening.three_sigma_margin_db) == (np.argmax(margins_db), pytest.approx(max(margins_db)))


@pytest.mark.parametrize("design", split_directions(set_default_tolerances(PAIR)))
def test_tab_follows_direction_and_labels_partner_rows(design):
    page, one_way_page = build_page("tolerances", design), build_page("tolerances", resolve_one_way(design))
    table = get_cells(page.tables[0])
    assert table["Adverse"] == pytest.approx(get_cells(one_way_page.tables[0])["Adverse"])
    assert ("Partner's power" in table["Tolerance on"]) == (design["link.direction"] == "back")
    other_db = float(page.metrics[2].value.replace("−", "-").removesuffix(" dB"))
    assert other_db == pytest.approx(analyze_link(design).reverse_link.three_sigma_margin_db, abs=0.005)


@pytest.mark.parametrize("design", [Scenario(), SDA, PAIR, LOOP, SDA.replace({"partner.tx.power": 1})])
def test_default_tolerances_are_valid_and_marked_as_default(design):
    design = set_default_tolerances(design)
    assert len(find_default_rows(design)) == len(design["link.tolerances"]) >= 6
    assert not any(
        rule.applies(analyze_link(directed)) for rule in TOLERANCE_RULES for directed in split_directions(design)
    )


@pytest.mark.parametrize("name", EDGE_CASES)
@pytest.mark.parametrize("key", ["budget", "tolerances"])
def test_page_has_no_nan_and_no_empty_chart_without_notice(key, name):
    page = build_page(key, set_default_tolerances(EDGE_CASES[name]))
    assert "nan" not in get_page_text(page).split()
    for chart in page.charts:
        assert not any(np.isnan([series.x, series.y]).any() for series in chart.series)
        assert chart.notice or chart.series


def test_unstable_loop_at_limit_is_diagnosed():
    page = build_page("tolerances", set_tolerances(LOOP, ("tracking.delay", "", "+5 ms"), ("tx.power", "±1 dB")))
    (diagnostic,) = (diagnostic for diagnostic in page.diagnostics if diagnostic.code == "unbounded_tolerance")
    assert (diagnostic.limit, diagnostic.is_loop_unstable) == (pytest.approx(5.5e-3), True)


@pytest.mark.parametrize(
    ("design", "expected_text"),
    [
        (set_tolerances(LOOP, ("tracking.delay", "", "+5 ms"), ("tx.power", "±1 dB")), "5.5 ms"),
        (set_tolerances(LOOP.replace({"tracking.delay": 0.01}), ("tx.power", "±1 dB")), "no margin at nominal"),
        (set_tolerances(SDA.replace({"tx.power": 1e-4}), ("tx.power", "±1 dB")), BELOW_THRESHOLD.headline),
        (set_tolerances(SDA, ("tx.waist", "±10%")), "has no effect"),
        (set_tolerances(SDA, ("acquisition.speed", "±10%")), "does not change with “Scan speed”"),
        (set_tolerances(PAIR, ("partner.tx.power", "±10%")), "opposite direction: “Partner's power”"),
    ],
)
def test_undefined_result_is_explained(design, expected_text):
    assert expected_text in get_page_text(build_page("tolerances", design))
    assert not any("nan" in get_page_text(build_page(key, design)).split() for key in ("tolerances", "budget"))


_LOSSES = [{"name": "Dust", "loss": 1}, {"name": "Radiation", "loss": 0}, {"name": "Dust", "loss": 2, "ageing": "yes"}]
_ZERO_NOMINAL_DESIGN = set_tolerances(
    SDA.replace({"link.losses": _LOSSES, "rx.jitter": 0}),
    ("Radiation", "", "+1.5 dB"),
    ("rx.jitter", "", "+2 urad"),
    ("tx.wavefront_error", "", "+0.05"),
    ("link.outage_target", "±50%"),
    ("link.range", "-99.9%", ""),
    ("rx.implementation_loss", "±0.5 dB"),
)


@pytest.mark.parametrize(
    "design",
    [
        set_default_tolerances(Scenario()),
        set_default_tolerances(SDA),
        set_default_tolerances(PAIR),
        set_default_tolerances(LOOP),
        _ZERO_NOMINAL_DESIGN,
    ],
)
def test_each_budget_column_sums_to_its_margin(design):
    _items, _units, *columns = get_full_table("budget", design).columns
    links = [analyze_link(directed) for directed in split_directions(design)]
    margins = [getattr(link, f"{corner}margin_db") for link in links for corner in ("favourable_", "", "adverse_")]
    for column, margin_db in zip(columns, margins, strict=True):
        *lines, received, sensitivity, margin = (value or 0.0 for value in column.values)
        assert [sum(lines) - sensitivity, received - sensitivity, margin] == pytest.approx([margin_db] * 3)


@pytest.mark.parametrize("design", split_directions(set_default_tolerances(PAIR)))
def test_budget_preview_has_corner_columns_of_selected_direction(design):
    preview, final = VIEWS["budget"].generate_pages(design, VIEWS["budget"].defaults)
    link = analyze_link(design)
    margins = [link.favourable_margin_db, link.margin_db, link.adverse_margin_db, link.reverse_link.margin_db]
    assert [column.values[-1] for column in preview.tables[0].columns[2:]] == pytest.approx(margins)
    assert get_cells(preview.tables[0]) == get_cells(final.tables[0])


@pytest.mark.parametrize("design", [set_default_tolerances(SDA), *split_directions(set_default_tolerances(PAIR))])
def test_tab_samples_match_link_probabilities(design):
    link = analyze_link(design)
    probabilities, margins_db = estimate_probabilities_and_margins(link.control_table)
    assert tuple(probabilities) == (link.closing_probability, link.mode_kept_probability)
    assert np.mean(margins_db >= design["link.required_margin"]) == pytest.approx(probabilities.mode_kept, abs=0.01)


def test_corner_only_lines_appear_and_same_name_losses_stay_separate():
    page = build_page("budget", _ZERO_NOMINAL_DESIGN)
    rows = [(item, *values) for item, _, *values in zip(*get_cells(page.tables[0]).values(), strict=True)]
    losses = [row[1:] for row in rows if row[0] in ("Dust", "Radiation")]
    assert np.array(losses) == pytest.approx(np.array([[-1, -1, -1], [0, 0, -1.5], [-2, -2, -2]]))
    for start in ("Receiver jitter", "Wavefront error"):
        ((_, favourable, nominal, adverse),) = (row for row in rows if row[0].startswith(start))
        assert favourable == nominal == 0 > adverse
    assert f"{analyze_link(_ZERO_NOMINAL_DESIGN).margin_db + 2:.2f} dB" in " ".join(page.note_texts)


@pytest.mark.parametrize("design", [set_default_tolerances(SDA), set_default_tolerances(PAIR)])
def test_report_workbook_and_command_include_tables(design, tmp_path, capsys):
    budget, control = (get_cells(get_full_table(key, design)) for key in ("budget", "tolerances"))
    in_report = [get_cells(table) for section in build_sections(Session(design)) for table in section.tables]
    workbook = build_sheets(Session(design))
    assert budget in in_report
    assert get_cells(workbook["Budget"]) == budget
    for directed in split_directions(design):
        assert get_cells(get_full_table("tolerances", directed)) in in_report
        assert get_cells(get_full_table("tolerances", directed)) in map(get_cells, workbook.values())
    assert get_cells(workbook["Tolerances as entered"]) in in_report
    assert get_cells(workbook["Tolerances as entered"])["Parameter"][0] == "Power"
    path = tmp_path / "a.oisl"
    path.write_bytes(encode_session(Session(design)))
    main(["link", "--session", str(path)])
    printed = capsys.readouterr().out
    assert all(format_table(get_full_table(key, design)) in printed for key in ("budget", "tolerances"))
    main(["link", "--session", str(path), "--json"])
    rows = json.loads(capsys.readouterr().out)["tolerances"]
    assert [row["parameter"] for row in rows] == list(design["link.tolerances"].columns["parameter"])
    assert sum(row["variance_db2"] for row in rows) == pytest.approx(control["Variance"][-1])


def test_monte_carlo_reports_progress_and_can_be_cancelled():
    fractions = []

    def cancel_after_start(fraction):
        fractions.append(fraction)
        if fraction > 0:
            raise KeyboardInterrupt

    pages = VIEWS["tolerances"].generate_pages(
        set_default_tolerances(SDA), VIEWS["tolerances"].defaults, cancel_after_start
    )
    assert (bool(next(pages).tables), fractions) == (True, [])
    with pytest.raises(KeyboardInterrupt):
        next(pages)
    assert fractions == sorted(fractions)
