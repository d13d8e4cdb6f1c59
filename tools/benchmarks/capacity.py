"""The capacity and the carried traffic on 1584 satellites, against the full arc program in SciPy."""

import csv
import math
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np

from oisl_core.resources import get_bundled_path
from oisl_core.studies.network.capacity.instants import build_traffic_model
from oisl_core.studies.network.capacity.study import (
    compute_capacity_bps,
    compute_carried_bps,
    find_capacity,
    refine_capacity,
)
from tests.helpers import build_scenario
from tools.benchmarks.measure import BenchmarkResult, compare_cpu_time
from tools.benchmarks.orbits import SHELL
from tools.reference import arc_program

# About twice the capacity between the default cities, so that the links limit the carried traffic.
_OFFERED_BPS = 1e14
# The unit of rate in the arc program.
_RATE_UNIT_BPS = 1e11
_MAX_COVERED_LATITUDE_DEG = 56
# The arc program can take far longer. Its time then gives a lower bound on the ratio.
_ARC_PROGRAM_TIMEOUT_S = 30


def build_case(city_count=None):
    """Return one instant of the shell, with the default cities or the `city_count` largest that it covers."""
    stations = None
    if city_count:
        lines = get_bundled_path("resources/maps/cities.csv").read_text(encoding="utf-8").splitlines()
        rows = csv.DictReader(line for line in lines if not line.startswith("#"))
        cities = [row for row in rows if abs(float(row["latitude_deg"])) < _MAX_COVERED_LATITUDE_DEG]
        cities.sort(key=lambda row: -int(row["population"]))
        stations = [
            {"name": f"City {index}"}
            | {key: math.radians(float(row[f"{key}_deg"])) for key in ("latitude", "longitude")}
            for index, row in enumerate(cities[:city_count])
        ]
    return build_scenario(**SHELL, network_samples=1, network_traffic=_OFFERED_BPS, network_stations=stations)


def build_graph(case):
    model = build_traffic_model(case)
    instant = model.build_instant(0.0, lambda: None)
    rates = np.append(instant.rates_bps, np.full(len(instant.legs), model.ground_rate_bps)) / _RATE_UNIT_BPS
    demands = model.demands
    return arc_program.Graph(model.links, instant.legs, rates, np.zeros(len(rates)), demands.pairs, demands.weights)


def compare_with_arc_program(name, compute_bps, solve_arc_program, min_ratio):
    case = build_case()
    graph = build_graph(case)
    (elapsed_s,) = compare_cpu_time(lambda: compute_bps(case), repeats=3)
    actual_bps = compute_bps(case)
    start_s = time.process_time()
    try:
        expected_bps = _RATE_UNIT_BPS * solve_arc_program(graph, timeout_s=_ARC_PROGRAM_TIMEOUT_S)
    except TimeoutError:
        error, agreement = 0.0, "which was stopped unfinished"
    else:
        error = abs(actual_bps / expected_bps - 1)
        agreement = f"and within {error:.2%} of it"
    baseline_s = time.process_time() - start_s
    return BenchmarkResult(
        f"{name} of 1584 satellites between 10 cities",
        f"{baseline_s / elapsed_s:.0f}× faster than the arc program ({elapsed_s:.2f} s, {baseline_s:.1f} s), "
        f"{agreement}",
        f"{min_ratio}×, within 0.1%",
        baseline_s >= min_ratio * elapsed_s and error <= 1e-3,
    )


def benchmark_capacity():
    yield compare_with_arc_program("The capacity", compute_capacity_bps, arc_program.solve_capacity, 5)


def benchmark_carried_traffic():
    yield compare_with_arc_program(
        "The carried traffic",
        compute_carried_bps,
        partial(arc_program.solve_carried, offered=_OFFERED_BPS / _RATE_UNIT_BPS),
        10,
    )


def measure_whole_study():
    """Return the study's CPU time in s, and the process's peak resident memory in MB, which includes HiGHS's."""
    import resource  # Windows has no such module.

    start_s = time.process_time()
    find_capacity(build_case().replace({"network.samples": 12}))
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return time.process_time() - start_s, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_per_unit / 1e6


def benchmark_capacity_memory():
    with ProcessPoolExecutor(1, get_context("forkserver")) as executor:
        elapsed_s, memory_mb = executor.submit(measure_whole_study).result()
    yield BenchmarkResult(
        "The whole capacity study of that shell, overloaded, at 12 instants",
        f"{memory_mb:.0f} MB, {elapsed_s:.1f} s",
        "under 500 MB",
        memory_mb < 500,
    )


def benchmark_capacity_bounds():
    small, large = build_case(10), build_case(100)
    (baseline_s,) = compare_cpu_time(lambda: (compute_capacity_bps(small), compute_carried_bps(small)), repeats=1)
    start_s, timed_results = time.process_time(), []
    for result in refine_capacity(large):
        elapsed_s = time.process_time() - start_s
        if timed_results and elapsed_s > 30 * baseline_s:
            break
        timed_results.append((elapsed_s, result))
    (first_s, _), (last_s, last) = timed_results[0], timed_results[-1]
    capacity_gap, carried_gap = (1 - bounds.lower / bounds.upper for bounds in (last.capacity, last.carried))
    yield BenchmarkResult(
        "Both bounds for 100 cities",
        f"first in {first_s / baseline_s:.2f}× the {baseline_s:.2f} s of 10 cities; at {last_s / baseline_s:.0f}×, "
        f"gaps of {capacity_gap:.1%} (capacity) and {carried_gap:.1%} (carried)",
        "at most 30×",
        first_s <= 30 * baseline_s and max(capacity_gap, carried_gap) < 1,
    )


BENCHMARKS = [benchmark_capacity, benchmark_carried_traffic, benchmark_capacity_memory, benchmark_capacity_bounds]
