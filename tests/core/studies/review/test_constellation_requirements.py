"""Requirements on a constellation's traffic and Sun outages, and the screening of requirements by cost."""

import json

import pytest

from oisl_core import Scenario, check_design, compute_capacity, compute_sun_outages, load_preset
from oisl_core.studies.review import study_cache
from oisl_core.studies.review.corrective_actions.recommendations import find_recommendations
from oisl_core.studies.review.feasible_region import build_feasible_region
from oisl_core.studies.review.requirement import parse_requirement
from oisl_core.studies.review.screening import find_first_miss, meets_requirement, sort_by_cost
from oisl_core.studies.review.study_cache import StudyCache
from oisl_core.studies.review.verdict import evaluate_compliance
from tests.core.studies.review.test_corrective_actions import assert_actions_are_valid
from tests.core.studies.review.test_requirements import set_requirements

SHELL = {
    "orbit.topology": "grid",
    "orbit.planes": 12,
    "orbit.per_plane": 12,
    "orbit.altitude": "1500 km",
    "orbit.duration": "5 min",
    "network.samples": 1,
    "network.stations": [{"name": "London"}, {"name": "Tokyo"}],
}
NETWORK = Scenario().replace(SHELL).replace({"link.required_margin": -60})
SDA_NETWORK = load_preset("sda-oct-class").replace(SHELL)
PAIR = load_preset("sda-oct-class").replace({"orbit.from": "P1-S1", "orbit.to": "P1-S2"})


def get_causes(design):
    """Return the codes of the causes for the first row of the requirements table."""
    return [cause.code for cause in find_recommendations(evaluate_compliance(design))[1].causes]


def test_values_are_those_of_the_capacity_study():
    design = SDA_NETWORK.replace({"network.traffic": "1 Gbit/s"})
    expected = compute_capacity(design)
    rows = check_design(set_requirements(design, "network.capacity >= 1 Gbit/s", "Carried traffic >= 1 Gbit/s"))
    assert [row.value for row in rows.requirements[1:3]] == [expected.capacity_bps, 1e9]
    assert rows.met


def test_rows_on_one_result_share_one_study(monkeypatch):
    calls, find_least_capacity = [], study_cache.find_least_capacity
    monkeypatch.setattr(study_cache, "find_least_capacity", lambda *args: calls.append(1) or find_least_capacity(*args))
    evaluate_compliance(set_requirements(SDA_NETWORK, "network.capacity >= 1 Gbit/s", "network.capacity <= 1 Tbit/s"))
    assert len(calls) == 1


@pytest.mark.parametrize("subject", ["network.capacity_bps", "network.carried_bps"])
def test_early_decision_agrees_with_the_value(subject):
    studies = StudyCache(SDA_NETWORK)
    value = studies.evaluate_requirement(parse_requirement(f"{subject} >= 1")).value
    for factor in (0.5, 1.0, 1.0001, 2.0):
        assert meets_requirement(studies, parse_requirement(f"{subject} >= {factor * value!r}")) == (factor <= 1)
        assert meets_requirement(studies, parse_requirement(f"{subject} <= {factor * value!r}")) == (factor >= 1)


def test_screening_stops_at_the_cheapest_miss():
    texts = ["sun.longest_outage <= 1 s", "network.capacity >= 1 Tbit/s", "envelope.max_range <= 1 km", "outage >= 1"]
    requirements = [parse_requirement(text) for text in texts]
    assert sort_by_cost(requirements) == requirements[::-1]
    studies = StudyCache(SDA_NETWORK)
    assert find_first_miss(studies, requirements) is requirements[-1]
    assert not {"envelope", "capacity", "sun_outages"} & set(vars(studies))
    assert find_first_miss(studies) is None


def test_links_of_failed_satellites_are_not_requirements():
    texts = ("envelope.links >= 0", "envelope.never_up_links <= 0", "envelope.min_rate >= 1 Mbit/s")
    design = set_requirements(SDA_NETWORK, *texts, **{"orbit.failed": [{"satellite": "P3-S4"}]})
    verdict = evaluate_compliance(design)
    assert not verdict.misses
    assert verdict.results[1].finding.value == 2 * 12 * 12 - 4


def test_faster_links_correct_a_laser_bottleneck():
    capacity_bps = compute_capacity(NETWORK).capacity_bps
    rows = assert_actions_are_valid(set_requirements(NETWORK, f"network.capacity_bps >= {1.1 * capacity_bps}"))
    assert any("tx.power" in action.changes for action in rows[1].corrective_actions)


def test_ground_rate_corrects_a_ground_bottleneck():
    design = SDA_NETWORK.replace({"network.ground_rate": "10 Mbit/s"})
    bound_bps = 2 * compute_capacity(design).capacity_bps
    rows = assert_actions_are_valid(set_requirements(design, f"network.carried_bps >= {bound_bps}"))
    (action,) = rows[1].corrective_actions
    assert action.changes == {"network.ground_rate": pytest.approx(2e7, rel=0.01)}


def test_margin_corrects_links_that_carry_nothing():
    design = set_requirements(SDA_NETWORK, "network.capacity >= 100 Mbit/s", **{"link.required_margin": 22})
    rows = assert_actions_are_valid(design)
    assert rows[1].value == 0
    assert rows[1].corrective_actions


@pytest.mark.parametrize(
    ("text", "changes", "code"),
    [
        ("network.carried >= 200 Gbit/s", {}, "offered_traffic_below_bound"),
        ("network.capacity <= 1 Mbit/s", {}, "reversed_relation"),
        ("network.capacity >= 1 Mbit/s", {"orbit.inclination": "5 deg"}, "demands_without_path"),
        ("network.capacity >= 1 Mbit/s", {"orbit.source": "typed", "orbit.topology": "any"}, "requires_planned_links"),
    ],
)
def test_miss_without_an_action_has_a_cause(text, changes, code):
    assert get_causes(set_requirements(SDA_NETWORK, text, **changes)) == [code]


def test_contour_runs_no_study_of_traffic_or_the_sun():
    studies = StudyCache(set_requirements(PAIR, "network.carried >= 1 Gbit/s", "sun.longest_outage <= 1 s"))
    assert len(build_feasible_region(studies).excluded) == 2
    assert not {"carried", "sun_outages"} & set(vars(studies))


def test_smaller_exclusion_corrects_a_sun_outage():
    # An in-plane line of sight turns once an orbit, so the longest outage is the period times 2 * 2° / 360°.
    expected_s = 5739 * 4 / 360
    rows = assert_actions_are_valid(set_requirements(PAIR, "sun.longest_outage <= 40 s"))
    assert rows[1].value == pytest.approx(expected_s, rel=0.01)
    (action,) = rows[1].corrective_actions
    assert action.changes == {"orbit.sun_exclusion": pytest.approx(PAIR["orbit.sun_exclusion"] / 2)}


def test_check_command_reports_sun_fractions(oisl):
    options = ("--from=P1-S1", "--to=P1-S2", "--require=sun.worst_day_fraction <= 5%")
    output = oisl("check", "--preset=sda-oct-class", *options, "--require=sun.annual_outage_fraction <= 1%", "--json")
    expected = compute_sun_outages(PAIR)
    values = [row["value"] for row in json.loads(output.out)["requirements"][1:3]]
    assert values == [max(day.outage_fraction for day in expected.days), expected.annual_outage_fraction]


def test_carried_traffic_is_corrected_despite_a_demand_with_no_path():
    stations = [*SHELL["network.stations"], {"name": "Pole", "latitude": "89 deg", "longitude": "0 deg"}]
    design = SDA_NETWORK.replace({"network.stations": stations, "network.ground_rate": "10 Mbit/s"})
    result = compute_capacity(design)
    assert result.capacity_bps == 0
    rows = assert_actions_are_valid(set_requirements(design, f"network.carried_bps >= {2 * result.carried_bps}"))
    (action,) = rows[1].corrective_actions
    assert action.changes == {"network.ground_rate": pytest.approx(2e7, rel=0.01)}
