"""Independently computed reference cases. `set` overrides the default scenario, in SI."""

import math

import pytest

from oisl_core import Scenario, analyze_link, plan_relays
from tests.helpers import FORMAT_3_DEFAULTS, PAPER, approx_relative, load_reference
from tests.validation.validation_log import assert_matches_reference

AUTHORITY = "Reference cases, computed apart from this program"


def test_paper_links_as_scalars():
    for case in load_reference("paper_link"):
        link = analyze_link(Scenario().replace(case["set"]))
        assert {name: getattr(link, name) for name in case["expect"]} == approx_relative(case["expect"], 1e-9), case


def test_paper_links_as_one_array():
    cases = load_reference("paper_link")
    keys = {key for case in cases for key in case["set"]} - FORMAT_3_DEFAULTS.keys()
    link = analyze_link(PAPER.replace({key: [case["set"].get(key, PAPER[key]) for case in cases] for key in keys}))
    for name in cases[0]["expect"]:
        assert_matches_reference(
            f"The paper's link: `{name}`",
            AUTHORITY,
            [case["expect"][name] for case in cases],
            getattr(link, name),
            rtol=1e-9,
        )


@pytest.mark.parametrize("case", load_reference("relay"))
def test_relay_plans(case):
    plan = plan_relays(Scenario().replace(case["set"]))
    rows = case["expect"]["rows"]
    assert [(row.hops, row.blocked) for row in plan.rows] == [(row["hops"], row["latency_s"] is None) for row in rows]
    for name, rtol in (
        ("hop_range_m", 1e-12),
        ("latency_s", 1e-6),
        ("optimized_latency_s", 1e-6),
        ("optimized_frequency_hz", 1e-4),
    ):
        expected, actual = [row[name] or math.inf for row in rows], [getattr(row, name) for row in plan.rows]
        assert_matches_reference(f"Relay chains: `{name}`", AUTHORITY, expected, actual, rtol=rtol)
    for variant, selection in (("fixed", plan.fixed), ("optimized", plan.optimized)):
        assert {"min_hops": selection.min_hops, "best_hops": selection.best_hops} == case["expect"][variant]


@pytest.mark.parametrize("case", load_reference("real_link"))
def test_real_links(case):
    link = analyze_link(Scenario().replace(case["set"]))
    for name, expected in case["expect"].items():
        tolerance = {"atol": 1e-4} if "_db" in name else {"rtol": 1e-6}
        assert_matches_reference(f"Real terminals: `{name}`", AUTHORITY, expected, getattr(link, name), **tolerance)


@pytest.mark.parametrize(
    ("title", "rtol", "atol_db", "case"),
    [
        (title, *tolerances, case)
        for name, title, *tolerances in (
            ("modes", "Modes", 1e-5, 1e-3),
            ("both_ends", "Jitter at both ends", 1e-4, 1e-3),
            ("fades", "Spectra and fades", 1e-3, 1e-2),
            ("acquisition", "Acquisition", 1e-4, 0),
        )
        for case in load_reference(name)
    ],
)
def test_terminal_models_match_reference(title, rtol, atol_db, case):
    link = analyze_link(Scenario().replace(case["set"]))
    for name, expected in case["expect"].items():
        tolerance = {"atol": atol_db} if "_db" in name else {"rtol": rtol}
        assert_matches_reference(f"{title}: `{name}`", AUTHORITY, expected, getattr(link, name), **tolerance)


@pytest.mark.parametrize("case", load_reference("diffraction"))
def test_diffraction_patterns(case):
    link = analyze_link(Scenario().replace(case["set"]))
    tolerances = {"margin_db": {"atol": 0.03}, "outage": {"rtol": 0.05}, "acquisition_reach_rad": {"rtol": 0.002}}
    for name, expected in case["expect"].items():
        assert_matches_reference(f"Diffraction: `{name}`", AUTHORITY, expected, getattr(link, name), **tolerances[name])
