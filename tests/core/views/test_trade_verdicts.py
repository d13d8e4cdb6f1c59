import re
from dataclasses import replace

import numpy as np
import pytest

from oisl_core import Scenario, check_design, load_preset
from oisl_core.scenario.parameters import PARAMETERS
from oisl_core.studies.link.sweep import Span
from oisl_core.studies.network.envelope.results import ENVELOPE_FIELDS
from oisl_core.studies.review.deciding_link import find_deciding_link
from oisl_core.studies.review.verdict import evaluate_compliance
from oisl_core.views.catalog import VIEWS
from oisl_core.views.components.page import Marker
from oisl_core.views.review.verdict import format_short_verdict
from tests.helpers import load_terminal

GRID = {"orbit.topology": "grid", "orbit.planes": 12, "orbit.per_plane": 12, "orbit.step": 600}
MISSIONS = {
    "link": {"review.requirements": [{"requirement": "mean_irradiance >= 100 uW/m2", "range": 9e6}]},
    "grid": {**GRID, "review.requirements": [{"requirement": "envelope.min_rate >= 2 Gbit/s"}]},
    "lost": {**GRID, "orbit.min_look": "-7 deg"},
}


@pytest.mark.parametrize("preset", ["sda-oct", "sda-oct-modes"])
@pytest.mark.parametrize("x_span", [Span("link.range", 5e5, 2e7, True), Span("link.required_margin", 0, 25)])
@pytest.mark.parametrize("mission", MISSIONS)
def test_map_hatches_exactly_infeasible_designs(preset, x_span, mission):
    design, view = load_terminal(preset).replace(MISSIONS[mission]), VIEWS["map"]
    settings = view.defaults.with_option("x", x_span).with_option("y", Span("tx.power", 0.002, 20, True))
    surface = next(view.generate_pages(design, settings)).charts[0].surface
    generator = np.random.default_rng(0)
    columns = generator.integers(surface.x.size, size=6)
    if x_span.key == "link.range" and (deciding := find_deciding_link(design)).is_planned:
        # Only this column has the ranges that the orbits give.
        columns[:] = list(surface.x).index(deciding.design["link.range"])
    for column, row in zip(columns, range(0, 31, 6), strict=True):
        point_design = design.replace({x_span.key: surface.x[column], "tx.power": surface.y[row]})
        assert (surface.slack[column, row] >= 0) == check_design(point_design).met


def build_comparison(design, pins, **options):
    view = VIEWS["compare"]
    page = view.compute_final_page(design, replace(view.defaults, pins=pins, options=view.defaults.options | options))
    labels, _, *columns = page.tables[0].columns
    return page, {column.label: dict(zip(labels.values, column.values, strict=True)) for column in columns}


def test_pinned_designs_are_evaluated_in_current_constellation():
    pins = {"A": load_terminal("scot80"), "B": load_terminal("click-bc")}
    mission = {"orbit.topology": "grid", "orbit.step": 600, "link.required_margin": 4}
    mission["review.requirements"] = [{"requirement": "envelope.min_rate >= 2 Gbit/s"}]
    page, cells = build_comparison(pins["B"].replace(mission), pins)
    assert list(cells) == ["A", "B"]
    assert cells["A"]["Compliance"] == format_short_verdict(evaluate_compliance(pins["A"].replace(mission)))
    assert cells["B"]["Compliance"] == "Non-compliant: 2 of 2"
    labels = list(cells["A"])
    assert labels.index("Compliance") < labels.index("Margin") < labels.index("Power")
    assert PARAMETERS["link.required_margin"].label.lower() in page.note_texts[0]


def test_pins_keep_their_range_only_without_same_mission():
    design = load_terminal("sda-oct")
    pins = {"Near": design.replace({"link.range": 2.75e6, "tx.power": 5})}
    for is_same, gain_db in ((True, 10 * np.log10(2)), (False, 10 * np.log10(8))):
        _, cells = build_comparison(design, pins, same_mission=is_same)
        assert cells["Near"]["Margin"] - cells["Current design"]["Margin"] == pytest.approx(gain_db, abs=0.01)


def test_pin_uses_current_platform_and_keeps_its_limits():
    with_spectrum = load_terminal("sda-oct").replace({"pointing.law": "spectrum", **GRID})
    high_vibration = with_spectrum.replace({"platform.level": with_spectrum["platform.level"] * 4})
    _, cells = build_comparison(
        high_vibration, {"Same": with_spectrum, "Narrow": with_spectrum.replace({"orbit.min_look": "-7 deg"})}
    )
    assert [column["Compliance"].startswith("Compliant") for column in cells.values()] == [True, False]


def build_walker_design(preset):
    rows = [{"requirement": text} for text in ("envelope.min_rate >= 2 Gbit/s", "envelope.visible_share >= 100%")]
    mission = {
        "orbit.topology": "grid",
        "orbit.step": 120,
        "orbit.sun_exclusion": "5 deg",
        "review.requirements": rows,
    }
    return load_terminal(preset).replace(mission)


def test_summary_qualifies_highest_margin_if_design_misses_rate():
    page, cells = build_comparison(build_walker_design("edrs-class"), {"A": load_preset("condor-mk3-class")})
    assert cells["Current design"]["Margin"] > cells["A"]["Margin"]
    shared, specific, _, rates, caveat = re.split(r"(?<!vs)\. ", page.summary_text)
    assert re.fullmatch("Every design fails.*availability ≥ 100 %", shared)
    assert re.fullmatch("“Current design” also fails.*rate of the links ≥ 2 Gbit/s", specific)
    assert "“A” meets more" in caveat
    assert re.search(r"1\.8 Gbit/s.*2\.125 Gbit/s", rates)


def test_summary_lists_missed_requirements_per_design():
    design = load_terminal("scot80").replace({"review.requirements": [{"requirement": "divergence <= 20 urad"}]})
    pins = {"Weak": design.replace({"tx.power": 0.01}), "Wide": design.replace({"tx.aperture": 0.07})}
    met, weak, wide, *_ = build_comparison(design, pins)[0].summary_text.split(". ")
    assert met.startswith("“Current design” meets")
    assert re.fullmatch("“Weak” fails[^“]*margin ≥ 3 dB", weak)
    assert re.fullmatch("“Wide” fails[^“]*divergence ≤ 20 µrad", wide)


def test_constellation_comparison_states_link_and_duration():
    page, cells = build_comparison(build_walker_design("scot80-class"), {"A": load_preset("condor-mk3-class")})
    chord_km = 2 * (6378.137 + 550) * np.sin(np.pi / 22)
    assert [column["Range"] for column in cells.values()] == pytest.approx([chord_km] * 2, rel=2e-3)
    assert cells["A"][ENVELOPE_FIELDS["worst_link_share"].label] < 96
    notes = " ".join(page.note_texts)
    assert "100 min" in notes
    assert "range" not in notes
    assert not [cell for column in cells.values() for cell in column.values() if "tx." in str(cell)]
    assert "requirements" in [action.command for action in page.actions]


def test_batch_chart_shows_required_margin_and_mode_rates():
    design = load_preset("scot80-class").replace({"link.tolerances": None})
    (chart,) = VIEWS["batch"].compute_final_page(design, VIEWS["batch"].defaults).charts
    # Doubling the range loses 6 dB, which a quarter of the rate recovers.
    assert chart.series[1].x == pytest.approx(chart.series[2].x, abs=0.01)
    assert ("8.5 Gbit/s" in chart.y.names[1], "2.12 Gbit/s" in chart.y.names[2]) == (True, True)
    assert [(line.value, line.vertical) for line in chart.reference_lines] == [(3, True)]


@pytest.mark.parametrize("variable", ["frequency", "divergence"])
def test_latency_chart_names_optimized_variable(variable):
    page = VIEWS["relay"].compute_final_page(Scenario().replace({"relay.optimize": variable}), VIEWS["relay"].defaults)
    (curve,) = (series for chart in page.charts for series in chart.series if series.mark is Marker.DASHED_POINTS)
    assert variable in curve.name
