"""Two different terminals, against independently computed reference cases."""

import pytest

from oisl_core import Scenario, analyze_link
from tests.helpers import load_reference
from tests.validation.test_reference_cases import AUTHORITY
from tests.validation.validation_log import assert_matches_reference


@pytest.mark.parametrize("case", load_reference("two_way"))
def test_two_terminals(case):
    link = analyze_link(Scenario().replace(case["set"]))
    for name, expected in case["expect"].items():
        tolerance = {"atol": 1e-3} if name.endswith("_db") else {"rtol": 1e-5}
        assert_matches_reference(f"Two terminals: `{name}`", AUTHORITY, expected, getattr(link, name), **tolerance)
