import re

import numpy as np
import pytest

from oisl_core import Scenario, analyze_link, plan_relays, simulate_link
from oisl_core.files.sessions.examples import load_example
from oisl_core.files.sessions.presets import find_preset
from oisl_core.files.sessions.session_format import load_session
from oisl_core.studies.link.modes import compute_mode_rows
from oisl_core.studies.link.rules.registry import DOMINATED_MODE, RATE_IS_UPPER_BOUND, SCALED_DATASHEET
from oisl_core.studies.network.constellation import build_constellation
from oisl_core.studies.network.route.graph import NetworkGraph
from oisl_core.studies.network.satellite_pair.study import Pair
from oisl_core.studies.trade.goals import Goal
from oisl_core.studies.trade.solve import get_full_span, solve
from tests.core.studies.link.diagnostic_helpers import find_diagnostic
from tests.helpers import approx_relative, build_scenario, get_terminal_path

MODES = [
    {"name": "slow", "bit_rate": 1e9, "sensitivity": 1e-8},
    {"name": "fast", "bit_rate": 1e10, "code_rate": 0.9, "sensitivity": 1e-7},
    {"name": "close", "bit_rate": 8e9, "sensitivity": 0.98e-7},
]
TERMINAL = build_scenario(
    link_optics="paper",
    relay_propagation=False,
    rx_model="datasheet",
    tx_beam="divergence",
    pointing_law="angle",
    rx_radius=0.04,
    rx_rate_control="per-link",
    rx_modes=MODES,
)
# z at which P·t·2a²/(θz)²·p^(4σ²/θ²) is 3 dB above each sensitivity.
MAX_RANGES_M = [np.sqrt(0.45 * 2 * 0.04**2 * 1e-3**0.16 / (mode["sensitivity"] * 10**0.3)) / 1e-5 for mode in MODES]


def test_rate_steps_down_at_each_mode_max_range():
    assert [row.reach_m for row in compute_mode_rows(analyze_link(TERMINAL))] == approx_relative(MAX_RANGES_M, 1e-8)
    ranges = np.outer(sorted(MAX_RANGES_M), [1 - 1e-6, 1 + 1e-6]).ravel()
    assert analyze_link(TERMINAL.replace({"link.range": ranges})).mode_rate_bps.tolist() == [
        9e9,
        8e9,
        8e9,
        1e9,
        1e9,
        1e9,
    ]


def test_solve_finds_closely_spaced_mode_transitions():
    result = solve(TERMINAL, get_full_span("link.range"), Goal("margin_db", "=", 3.0))
    assert (result.solutions, result.jumps) == (approx_relative(sorted(MAX_RANGES_M), 1e-8), [])
    assert solve(TERMINAL, get_full_span("link.range"), Goal("average_rate_bps", "=", 5e9)).jumps[0] == approx_relative(
        MAX_RANGES_M[2], 1e-8
    )


def test_route_rate_table_is_accurate_near_mode_transition():
    costs = NetworkGraph(TERMINAL, build_constellation(TERMINAL), lambda: None, over_time=True)._get_costs(
        2e7, np.zeros((0, 3))
    )
    lengths = np.add.outer(MAX_RANGES_M[1:], [-0.05, 0.05]).ravel()
    rates = analyze_link(TERMINAL.replace({"link.range": lengths})).average_rate_bps
    assert costs.compute_cost(lengths)[1] == approx_relative(100e9 / rates, 1e-5)


def test_pair_data_volume_equals_sum_of_samples():
    pair = Pair(TERMINAL.replace({"orbit.step": 0.5, "tx.power": 0.3}))
    rates = pair.compute_samples(pair.seconds, ["average_rate_bps"]).results["average_rate_bps"]
    assert np.unique(np.round(rates, -9)).size > 2
    assert pair.find_contacts().data_bits == approx_relative(rates.sum() * 0.5, 5e-3)


@pytest.mark.parametrize("jitter", [0, 3e-6])
def test_per_fade_rate_matches_monte_carlo_and_time_fractions(jitter):
    case = TERMINAL.replace({"rx.rate_control": "per-fade", "link.range": 1e7, "rx.jitter": jitter})
    link, simulated = analyze_link(case), simulate_link(case).average_rate_bps
    assert 2e9 < link.average_rate_bps < 8.8e9
    assert link.average_rate_bps == approx_relative(simulated.value, 0.01)
    assert sum(row.share * row.data_rate_bps for row in compute_mode_rows(link)) == approx_relative(
        link.average_rate_bps, 1e-12
    )
    assert link.mode_rate_bps == 1e9
    assert find_diagnostic(RATE_IS_UPPER_BOUND, link.diagnostics[-1:])


@pytest.mark.parametrize("control", ["per-link", "per-fade"])
def test_arrays_equal_single_links(control):
    case = TERMINAL.replace({"rx.rate_control": control, "rx.modes": None, "rx.model": "apd-ook"})
    rates, ranges = np.array([[1e9], [4e10]]), np.geomspace(3e5, 2e7, 7)
    array_link = analyze_link(case.replace({"rx.bit_rate": rates, "link.range": ranges}))
    for row, column in np.ndindex(2, 7):
        single = analyze_link(case.replace({"rx.bit_rate": rates[row, 0], "link.range": ranges[column]}))
        for name in ("average_rate_bps", "margin_db", "mode_rate_bps", "photons_per_bit", "average_ber"):
            assert getattr(array_link, name)[row, column] == approx_relative(getattr(single, name), 1e-9)


def test_mode_equals_fixed_receiver_with_same_values():
    cells = {"bit_rate": 3e8, "target_ber": 1e-3, "ppm_order": 64, "code_rate": 0.5}
    base = TERMINAL.replace({"rx.model": "counting-ppm", "rx.implementation_loss": 2})
    fixed = analyze_link(
        base.replace({"rx.rate_control": "fixed"} | {f"rx.{name}": value for name, value in cells.items()})
    )
    with_modes = analyze_link(base.replace({"rx.modes": [cells]}))
    assert (with_modes.margin_db, with_modes.average_rate_bps) == approx_relative(
        (fixed.margin_db, fixed.average_rate_bps), 1e-12
    )
    assert analyze_link(
        base.replace({"rx.modes": [cells | {"sensitivity": "-50 dBm"}]})
    ).sensitivity_dbm == approx_relative(-50, 1e-12)


def test_dominated_mode_and_scaled_sensitivity_warn():
    feasible = TERMINAL.replace({"tx.divergence": 19e-6})
    assert analyze_link(feasible).diagnostics == []
    dominated = feasible.replace({"rx.modes": [*MODES, {"name": "poor", "bit_rate": 5e8, "sensitivity": 2e-8}]})
    diagnostic = find_diagnostic(DOMINATED_MODE, analyze_link(dominated).diagnostics[:1])
    assert (diagnostic.dominant_mode, diagnostic.mode) == ("slow", "poor")
    assert find_diagnostic(SCALED_DATASHEET, analyze_link(feasible.replace({"rx.modes": None})).diagnostics[:1])
    assert (
        analyze_link(build_scenario(rx_rate_control="per-fade")).average_rate_bps
        == analyze_link(Scenario()).average_rate_bps
    )


@pytest.mark.parametrize("control", ["fixed", "per-link", "per-fade"])
def test_optimized_divergence_maximizes_rate_then_margin(control):
    case = TERMINAL.replace(
        {"rx.rate_control": control, "relay.optimize": "divergence", "tx.power": 0.06, "relay.max_hops": 8}
    )
    for row in plan_relays(case).rows:
        scan = analyze_link(
            case.replace({"link.range": row.hop_range_m, "tx.divergence": np.geomspace(1e-6, 2e-4, 4001)})
        )
        closes = scan.margin_db >= case["link.required_margin"]
        rates = np.where(closes | ~closes.any(), scan.average_rate_bps, 0.0)
        assert row.optimized_rate_bps >= rates.max() * (1 - 1.01e-9)
        assert row.optimized_margin_db >= scan.margin_db[rates >= row.optimized_rate_bps].max(initial=-99) - 1e-6


def test_chain_summary_names_dominant_latency_term(config):
    case = load_session(get_terminal_path("sda-oct")).scenario
    plan = plan_relays(case)
    assert re.search(r"2\.12 Gbit/s.*data.* 47\.1 s", plan.summary)
    # The divergence of maximum margin under Rayleigh jitter is 2σ·√(−ln p).
    assert plan.rows[5].optimized_divergence_rad == approx_relative(4e-6 * np.sqrt(np.log(1000)), 1e-3)
    assert plan_relays(case.replace({"relay.data_size": "4.25 Gbit"})).optimized.min_hops is not None
    assert re.search(r" 5 s.* 52\.1 s", plan_relays(case.replace({"relay.acquisition_time": 5})).summary)


@pytest.mark.parametrize("name", ["sda-oct-class", "condor-mk3-class", "click-bc-class", "coherent-100g-class"])
def test_preset_rate_plot_spans_all_mode_transitions(name, config):
    preset = find_preset(config, name).load()
    span, max_ranges_m = (
        preset.views["rate"].curves.x,
        [row.reach_m for row in compute_mode_rows(analyze_link(preset.scenario))],
    )
    assert span.start < min(max_ranges_m) < max(max_ranges_m) < span.stop


def test_small_terminal_best_chain_has_several_relays():
    assert 3 < plan_relays(load_example("small-terminal-chain").scenario).fixed.best_hops < 20
