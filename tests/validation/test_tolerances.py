"""Tolerances, against independently computed reference cases."""

import pytest

from oisl_core import Scenario, analyze_link
from tests.helpers import load_reference
from tests.validation.test_reference_cases import AUTHORITY
from tests.validation.validation_log import assert_matches_reference

OTHER_TOLERANCES = {"adverse_outage": {"rtol": 1e-4}, "closing_probability": {"atol": 0.01}}


@pytest.mark.parametrize("case", load_reference("tolerances"))
def test_tolerances(case):
    link = analyze_link(Scenario().replace(case["set"]))
    for name, expected in case["expect"].items():
        tolerance = OTHER_TOLERANCES.get(name, {"atol": 1e-3})
        assert_matches_reference(f"Tolerances: `{name}`", AUTHORITY, expected, getattr(link, name), **tolerance)
