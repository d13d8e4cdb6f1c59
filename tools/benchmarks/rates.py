"""10⁶ average rates, against the printed formula."""

import numpy as np
from scipy.special import hyp2f1

from oisl_core import analyze_link
from tests.helpers import build_scenario
from tools.benchmarks.measure import BenchmarkResult, compare_wall_time, measure_peak_megabytes

_MIN_SPEEDUPS = {"paper": 12, "exact": 4}


@np.errstate(all="ignore")
def evaluate_theorem_5(frequency, distance, sigma):
    w = distance * np.tan(299_792_458 / frequency / (np.pi * 0.1))
    a0, gamma, snr, threshold = 2 * 0.1**2 / w**2, w**2 / (4 * sigma**2), 0.225e12, 1e-6 / 0.225

    def upsilon(x):
        series = hyp2f1(1, gamma + 1, gamma + 2, -snr * x)
        return x**gamma * np.log(1 + snr * x) - x ** (gamma + 1) / (gamma + 1) * snr * series

    return 1e10 * (upsilon(a0) - upsilon(threshold)) / (a0**gamma * np.log(2))


def benchmark_rates():
    generator = np.random.default_rng(0)
    ranges = {"tx.frequency": (50e12, 400e12), "link.range": (1e5, 5e6), "pointing.sigma": (0.1, 20)}
    inputs = {key: generator.uniform(*bounds, 10**6) for key, bounds in ranges.items()}
    for optics, min_speedup in _MIN_SPEEDUPS.items():
        scenario = build_scenario(link_optics=optics)

        def run_subject(scenario=scenario):
            return analyze_link(scenario.replace(inputs)).average_rate_bps

        elapsed_s, baseline_s = compare_wall_time(run_subject, lambda: evaluate_theorem_5(*inputs.values()), repeats=9)
        memory, is_finite = measure_peak_megabytes(run_subject), np.isfinite(run_subject()).all()
        yield BenchmarkResult(
            f"10⁶ average rates, {optics} optics",
            f"{baseline_s / elapsed_s:.1f}× faster than Theorem 5 in SciPy ({elapsed_s:.3f} s, {baseline_s:.3f} s), "
            f"{memory:.0f} MB",
            f"{min_speedup}×, all finite, under 300 MB",
            baseline_s / elapsed_s >= min_speedup and is_finite and memory < 300,
        )


BENCHMARKS = [benchmark_rates]
