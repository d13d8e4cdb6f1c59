"""The search for a constellation's size, against a full compliance check of each candidate."""

import time
from itertools import product

from oisl_core import size_constellation
from tests.core.studies.sizing.test_search import DATASHEET_STAR, add_requirements, list_violations
from tests.helpers import build_scenario
from tools.benchmarks.measure import BenchmarkResult, compare_cpu_time, measure_seconds

PLANES, PER_PLANE = range(4, 24), range(8, 38)
# The baseline checks every 23rd candidate. The stride is coprime to both counts, so the sample covers both ranges.
BASELINE_STRIDE = 23
CASES = {
    "an early answer": build_scenario(pointing_law="angle", pointing_jitter=1e-6),
    "no compliant grid": build_scenario(),
    "a required capacity": add_requirements(
        DATASHEET_STAR.replace({"orbit.max_latitude": "60 deg"}), "network.capacity >= 10 Gbit/s"
    ),
}


def measure_sizing(name, scenario):
    candidates = list(product(PLANES, PER_PLANE))
    sample = candidates[BASELINE_STRIDE // 2 :: BASELINE_STRIDE]
    (elapsed_s,) = compare_cpu_time(lambda: size_constellation(scenario, PLANES, PER_PLANE), repeats=1)
    sample_s = measure_seconds(lambda: [list_violations(scenario, *counts) for counts in sample], time.process_time)
    baseline_s = sample_s * len(candidates) / len(sample)
    return BenchmarkResult(
        f"Sizing over 20 × 30 candidates, with {name}",
        f"{baseline_s / elapsed_s:.0f}× faster than checking each "
        f"({elapsed_s:.2f} s; {baseline_s:.0f} s, extrapolated from {len(sample)} candidates)",
        "at least 20×",
        baseline_s >= 20 * elapsed_s,
    )


def benchmark_sizing():
    for name, scenario in CASES.items():
        yield measure_sizing(name, scenario)


BENCHMARKS = [benchmark_sizing]
