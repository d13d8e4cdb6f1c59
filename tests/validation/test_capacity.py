"""The capacity and the carried traffic against the full arc program's answers."""

import pytest

from oisl_core import Scenario
from oisl_core.studies.network.capacity.study import find_capacity
from tests.helpers import load_reference
from tests.validation.test_reference_cases import AUTHORITY
from tests.validation.validation_log import assert_matches_reference


@pytest.mark.parametrize("case", load_reference("capacity"))
def test_capacity_cases(case):
    result = find_capacity(Scenario().replace(case["set"]))
    for name, bounds in (("capacity_bps", result.capacity), ("carried_bps", result.carried)):
        expected = case["expect"][name]
        assert_matches_reference(f"A constellation: `{name}`", AUTHORITY, expected, getattr(result, name), rtol=2e-3)
        assert bounds.lower * (1 - 1e-9) <= expected <= bounds.upper * (1 + 1e-9)
        assert bounds.lower >= 0.999 * bounds.upper
