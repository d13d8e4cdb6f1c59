import numpy as np

from oisl_core import analyze_link
from oisl_core.scenario.parameters import PARAMETERS
from oisl_core.studies.link.rules.registry import BELOW_THRESHOLD, DIAGNOSTIC_RULES
from oisl_core.studies.link.two_way import collect_two_way_diagnostics
from tests.core.studies.link.diagnostic_helpers import find_diagnostic
from tests.helpers import build_scenario


def test_rules_have_unique_codes_and_valid_keys():
    assert len({rule.code for rule in DIAGNOSTIC_RULES}) == len(DIAGNOSTIC_RULES)
    assert {key for rule in DIAGNOSTIC_RULES for key in rule.diagnostic_type.related_keys} <= PARAMETERS.keys()


def test_array_diagnostic_has_the_code_and_keys_of_a_single_link():
    case = build_scenario(tx_power=np.array([1e-6, 1e-5, 1.0]))
    summary = find_diagnostic(BELOW_THRESHOLD, analyze_link(case).diagnostics)
    single = find_diagnostic(BELOW_THRESHOLD, analyze_link(case.select_point((0,))).diagnostics)
    assert (summary.match_count, summary.total_count, summary.keys) == (2, 3, single.keys)


def test_two_way_diagnostic_names_only_the_affected_direction():
    link = analyze_link(build_scenario().replace({"partner.tx.power": 1e-6}))
    assert find_diagnostic(BELOW_THRESHOLD, collect_two_way_diagnostics(link)).direction_label == "Return link"
