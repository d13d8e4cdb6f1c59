from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import fixed_quad, quad
from scipy.special import erfc, erfcinv, i0e

from oisl_core import analyze_link
from oisl_core.physics.jitter.record import JitterRecord
from oisl_core.studies.link.simulation.monte_carlo import simulate_result
from oisl_core.studies.progress import ignore_progress
from oisl_core.views.link.ber import BER
from tests.helpers import approx_relative, build_scenario, load_terminal
from tools.reference import pattern

# Unsorted, with different code rates and target BERs, and with one dominated mode.
MODES = [
    {"name": "middle", "bit_rate": 4e9, "code_rate": 0.9, "target_ber": 1e-3, "sensitivity": 6e-8},
    {"name": "fast", "bit_rate": 1e10, "target_ber": 1e-6, "sensitivity": 2e-7},
    {"name": "beaten", "bit_rate": 2e9, "target_ber": 1e-2, "sensitivity": 1e-7},
    {"name": "slow", "bit_rate": 1e9, "code_rate": 0.5, "target_ber": 2e-2, "sensitivity": 1e-8},
]
ACTIVE_MODES = [MODES[3], MODES[0], MODES[1]]
TERMINAL = build_scenario(
    link_optics="paper",
    rx_model="coherent-qpsk",
    tx_beam="divergence",
    pointing_law="angle",
    pointing_jitter=2e-6,
    link_range=6e6,
    rx_radius=0.04,
    rx_rate_control="per-fade",
    rx_modes=MODES,
)
ANGLES = np.random.default_rng(3).standard_t(5, (3000, 2)) * 1.5e-6
RECORD = {"pointing.record": JitterRecord(ANGLES), "pointing.law": "record"}
# The receiver's Rayleigh error, in units of 3 µrad, on a grid that covers its main lobe.
RX_ERRORS = (np.arange(1500) + 0.5) / 1500 * 9
RX_WEIGHTS = RX_ERRORS * np.exp(-(RX_ERRORS**2) / 2)
X_PER_RX_ERROR = 2 * np.pi * 0.04 * 200e12 / 299_792_458 * 3e-6
RX_DEPTHS = -np.log([pattern.compute_power(X_PER_RX_ERROR * error, *pattern.FIBRE) for error in RX_ERRORS])


def compute_peak_power_w(power):
    return 0.9 * power * 2 * 0.04**2 / (6e6 * np.tan(1e-5)) ** 2


def compute_error_and_bit_rates(powers):
    rate, sensitivity, target = (
        np.select(
            [powers >= mode["sensitivity"] for mode in ACTIVE_MODES[:0:-1]],
            [mode[name] for mode in ACTIVE_MODES[:0:-1]],
            slowest_value,
        )
        for name, slowest_value in ((name, ACTIVE_MODES[0][name]) for name in ("bit_rate", "sensitivity", "target_ber"))
    )
    return rate * erfc(erfcinv(2 * target) * np.sqrt(powers / sensitivity)) / 2, rate


def integrate_reference_ber(power, density):
    """Return the average BER by quadrature. `density` is the pdf of the fade depth in nepers."""
    steps = [np.log(compute_peak_power_w(power) / mode["sensitivity"]) for mode in ACTIVE_MODES]
    points = [depth for depth in steps if depth > 0]

    def integrate_component(index):
        def evaluate_weighted_integrand(depth):
            return float(compute_error_and_bit_rates(compute_peak_power_w(power) * np.exp(-depth))[index]) * density(
                depth
            )

        return quad(evaluate_weighted_integrand, 0, 30, points=points or None, epsabs=0, epsrel=1e-10, limit=200)[0]

    return integrate_component(0) / integrate_component(1)


MEAN_TX_DEPTH = 4 * (2e-6 / np.tan(1e-5)) ** 2


def compute_joint_density(depth):
    """Return the transmitter's exponential density, averaged over the receiver's errors that cost less than `depth`."""

    cutoff, width = (pattern.find_angle(level, *pattern.FIBRE) / X_PER_RX_ERROR for level in (1e-6, np.exp(-2)))

    def evaluate_integrand(errors):
        in_lobe = [pattern.compute_power(X_PER_RX_ERROR * min(error, cutoff), *pattern.FIBRE) for error in errors]
        rx_depths = -np.log(in_lobe) + 2 * np.maximum(errors**2 - cutoff**2, 0) / width**2
        return errors * np.exp(-(errors**2) / 2 - (depth - rx_depths) / MEAN_TX_DEPTH) / MEAN_TX_DEPTH

    max_error = pattern.find_angle(np.exp(-depth), *pattern.FIBRE) / X_PER_RX_ERROR
    edges = np.minimum([0, *(cutoff * (1 - np.geomspace(0.1, 1e-3, 3))), cutoff, np.inf], max_error)
    return sum(fixed_quad(evaluate_integrand, *panel, n=20)[0] for panel in pairwise(np.unique(edges)))


DENSITIES = {
    "Rayleigh": ({}, lambda depth: np.exp(-depth / MEAN_TX_DEPTH) / MEAN_TX_DEPTH),
    "Rice": (
        {"pointing.bias_x": 3e-6},
        lambda depth: (
            np.exp(-((np.sqrt(2 * depth / MEAN_TX_DEPTH) - 1.5) ** 2) / 2)
            * i0e(1.5 * np.sqrt(2 * depth / MEAN_TX_DEPTH))
            / MEAN_TX_DEPTH
        ),
    ),
    "both ends": ({"rx.jitter": 3e-6}, cache(compute_joint_density)),
}


@pytest.mark.parametrize(("changes", "density"), DENSITIES.values(), ids=DENSITIES)
def test_average_ber_weights_modes_by_bit_rate(changes, density):
    powers = np.array([0.005, 0.05, 0.1, 0.3, 1.0, 30.0])
    link = analyze_link(TERMINAL.replace({**changes, "tx.power": powers}))
    assert link.average_ber == approx_relative([integrate_reference_ber(power, density) for power in powers], 1e-6)


@pytest.mark.parametrize("jitter", [0.0, 3e-6])
@pytest.mark.parametrize("power", [0.1, 0.4])
def test_record_ber_equals_sum_over_samples(jitter, power):
    depths, weights = (RX_DEPTHS, RX_WEIGHTS) if jitter else (np.zeros(1), np.ones(1))
    tx_depths = 2 * (ANGLES**2).sum(axis=1)[:, None] / np.tan(1e-5) ** 2
    error_rate, bit_rate = compute_error_and_bit_rates(compute_peak_power_w(power) * np.exp(-tx_depths - depths))
    link = analyze_link(TERMINAL.replace({**RECORD, "rx.jitter": jitter, "tx.power": power}))
    assert link.average_ber == approx_relative((error_rate @ weights).sum() / (bit_rate @ weights).sum(), 1e-3)


@pytest.mark.parametrize("model", ["apd-ook", "preamp-ook", "counting-ppm"])
def test_monte_carlo_matches_with_exact_optics_and_errors_at_both_ends(model):
    errors = {"pointing.axis_ratio": 0.6, "pointing.bias_y": 2e-6, "rx.jitter": 2e-6, "rx.pointing_error": 2e-6}
    case = TERMINAL.replace({**errors, "link.optics": "exact", "rx.model": model, "tx.power": np.array([0.1, 0.4, 5])})
    simulated = simulate_result(case, "average_ber", ignore_progress)
    assert (np.abs(analyze_link(case).average_ber - simulated.value) < simulated.high - simulated.low).all()
    assert (simulated.high < 1.2 * simulated.low).all()


def test_zero_jitter_gives_ber_of_selected_mode():
    powers = np.geomspace(0.003, 1, 12)
    error_rate, bit_rate = compute_error_and_bit_rates(compute_peak_power_w(powers))
    zero_jitter = TERMINAL.replace({"pointing.jitter": 0, "tx.power": powers})
    assert analyze_link(zero_jitter).average_ber == approx_relative(error_rate / bit_rate, 1e-9)
    mixed = zero_jitter.replace({"rx.jitter": np.array([[0], [1e-6]])})
    assert analyze_link(mixed).average_ber[0] == approx_relative(error_rate / bit_rate, 1e-9)


def test_ber_approaches_fastest_mode_ber_when_that_mode_dominates():
    case = load_terminal("coherent-100g")
    per_fade = analyze_link(case.replace({"rx.rate_control": "per-fade"})).average_ber
    assert per_fade == approx_relative(analyze_link(case).average_ber, 1e-3)
    simulated = simulate_result(case, "average_ber", ignore_progress)
    assert abs(per_fade - simulated.value) < simulated.high - simulated.low < 0.2 * per_fade


def test_ber_view_plots_selected_mode():
    chart = BER.compute_final_page(TERMINAL, BER.defaults.with_option("monte_carlo", False)).charts[1]
    curve, markers = chart.series
    error_rate, bit_rate = compute_error_and_bit_rates(curve.x)
    assert curve.y == pytest.approx(error_rate / bit_rate, rel=1e-9, abs=1e-300)
    assert sorted(markers.x) == [mode["sensitivity"] for mode in ACTIVE_MODES]
