"""The captions of the Trade and Review tabs name the bound, the mode and the range that each value refers to."""

from dataclasses import replace

import pytest

from oisl_core import analyze_link, load_preset
from oisl_core.views.catalog import VIEWS
from oisl_core.views.components.page import Status

SDA = load_preset("sda-oct-class")
GRID = SDA.replace({"orbit.topology": "grid", "orbit.planes": 6, "orbit.per_plane": 11, "orbit.altitude": "1200 km"})


def set_requirements(design, *texts):
    return design.replace({"review.requirements": [{"requirement": text} for text in texts]})


def compute_page(key, design, **options):
    defaults = VIEWS[key].defaults
    return VIEWS[key].compute_final_page(design, replace(defaults, options={**defaults.options, **options}))


@pytest.mark.parametrize(
    ("requirements", "expected_comparison", "expected_status"),
    [
        (["margin >= 4 dB"], "meets 0 dB", Status.PASS),
        (["3σ margin >= 2 dB"], "meets 2 dB", Status.PASS),
        (["3σ margin >= 1 dB", "3σ margin >= 3 dB"], "below 3 dB", Status.FAIL),
    ],
)
def test_three_sigma_status_agrees_with_requirements_tab(requirements, expected_comparison, expected_status):
    design = set_requirements(SDA, *requirements)
    metric = next(VIEWS["tolerances"].generate_pages(design, VIEWS["tolerances"].defaults)).metrics[1]
    assert (metric.value, metric.status) == ("2.03 dB", expected_status)
    assert expected_comparison in metric.caption
    assert next(VIEWS["requirements"].generate_pages(design, VIEWS["requirements"].defaults)).status is expected_status


def test_each_solution_has_its_mode_and_action():
    page = compute_page("solve", SDA)
    links = [analyze_link(SDA.replace({"link.range": 0.999 * action.changes["link.range"]})) for action in page.actions]
    mode_names = [link.terminals.mode_table.names[int(link.terminals.mode_index)] for link in links]
    assert len(set(mode_names)) == 5
    assert [metric.caption for metric in page.details] == [f"Range ({name})" for name in mode_names]


def test_sensitivity_headline_reports_result_below_resolution():
    assert "stays below 1e-12" in compute_page("sensitivity", SDA, result="average_ber").headline


def test_planned_design_has_same_margin_and_labels_entered_range():
    design = set_requirements(GRID, "mode_rate >= 2 Gbit/s")
    margin, entered_range = compute_page("requirements", design).details
    assert (margin.value, entered_range.value) == (compute_page("sensitivity", design).metrics[0].value, "5500 km")
    assert "Mode's data rate ≥ 2 Gbit/s at 5500 km" in compute_page("compare", design).tables[0].columns[0].values


def test_hatching_names_largest_area_if_list_is_truncated():
    # The rate requirement needs about 3 W, so it hatches more of the plot than the other two do.
    design = set_requirements(GRID, "mode_rate >= 2 Gbit/s", "3σ margin >= 3 dB")
    page = next(VIEWS["map"].generate_pages(design, VIEWS["map"].defaults))
    assert page.headline.startswith("Hatched: misses mode's data rate")
