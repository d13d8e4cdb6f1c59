import numpy as np
import pytest
from scipy.stats import entropy

from oisl_core import Scenario, analyze_link
from oisl_core.studies.link.rules.limits import (
    IMPOSSIBLE_CODE,
    LIMIT_RULES,
    NARROW_BEACON,
    NARROW_BEAM,
)
from oisl_core.views.pointing.acquisition import ACQUISITION
from tests.helpers import build_scenario, load_terminal


def find_triggered_rules(case):
    link = analyze_link(case)
    rules = [rule for rule in LIMIT_RULES if rule.applies(link)]
    assert all(rule.diagnose(link) in link.diagnostics for rule in rules)
    return rules


@pytest.mark.parametrize("name", ["paper", "coherent-100g", "condor-mk3", "condor-mk3-modes", "edrs", "scot80"])
def test_feasible_design_triggers_no_rule(name):
    assert find_triggered_rules(load_terminal(name)) == find_triggered_rules(Scenario()) == []


@pytest.mark.parametrize("ber", [1e-3, 0.02, 0.11])
def test_code_rate_is_checked_against_capacity(ber):
    rates = (1 - entropy([ber, 1 - ber], base=2)) * np.array([1 - 1e-9, 1 + 1e-9])
    case = build_scenario(rx_model="preamp-dpsk", rx_target_ber=ber, rx_code_rate=rates)
    assert IMPOSSIBLE_CODE.applies(analyze_link(case)).tolist() == [False, True]
    assert find_triggered_rules(case.select_point((1,))) == [IMPOSSIBLE_CODE]
    assert find_triggered_rules(case.select_point((1,)).replace({"rx.model": "datasheet"})) == []


@pytest.mark.parametrize("ber", [1e-12, 1e-9, 1e-5])
def test_low_target_ber_needs_no_code(ber):
    assert find_triggered_rules(build_scenario(rx_model="preamp-dpsk", rx_target_ber=ber)) == []


def test_mode_is_checked_with_inherited_values():
    modes = [{"name": "coded", "bit_rate": 1e9, "code_rate": 0.8}, {"name": "bare", "bit_rate": 2e9}]
    case = build_scenario(rx_model="preamp-dpsk", rx_target_ber=0.02, rx_rate_control="per-link", rx_modes=modes)
    assert find_triggered_rules(case.replace({"rx.modes": modes[:1]})) == []
    diagnostic = IMPOSSIBLE_CODE.diagnose(analyze_link(case))
    assert (diagnostic.mode, diagnostic.code_rate) == ("bare", 1)
    link = analyze_link(case.replace({"rx.code_rate": np.array([0.85, 0.86])}))
    assert IMPOSSIBLE_CODE.applies(link).tolist() == [False, True]


def test_specified_divergence_is_checked_against_receiving_aperture():
    # The best telescope of 80 mm has the gain of 0.998·λ/D = 19.33 µrad.
    case = build_scenario(tx_beam="divergence", tx_wavelength=1550e-9, rx_diameter=0.08, tx_divergence=19.4e-6)
    assert find_triggered_rules(case) == []
    assert find_triggered_rules(case.replace({"tx.divergence": 19.3e-6})) == [NARROW_BEAM]
    assert find_triggered_rules(case.replace({"acquisition.divergence": 19.3e-6})) == [NARROW_BEACON]
    assert (
        find_triggered_rules(case.replace({"tx.divergence": 19.3e-6, "tx.beam": "telescope", "tx.aperture": 0.1})) == []
    )


def test_unstable_loop_never_acquires():
    case = build_scenario(pointing_law="spectrum", tracking_loop="first", tracking_delay=np.array([1e-3, 5e-3]))
    link = analyze_link(case)
    assert np.isinf(link.mean_acquisition_s).tolist() == [False, True]
    assert link.scan_time_s[0] == link.scan_time_s[1] < np.inf
    page = ACQUISITION.compute_final_page(case.select_point((1,)), ACQUISITION.defaults)
    assert page.metrics[0].value == "never"
    assert [chart.name for chart in page.charts] == ["spiral"]
