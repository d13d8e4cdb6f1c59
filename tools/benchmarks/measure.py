"""Time and memory measurement, and the result of one benchmark."""

import statistics
import time
import tracemalloc
from dataclasses import dataclass


@dataclass
class BenchmarkResult:
    name: str
    measured: str
    target: str
    passed: bool


def measure_seconds(function, clock=time.perf_counter):
    start = clock()
    function()
    return clock() - start


def measure_medians(*timers, repeats=5):
    """Return each timer's median. Timers are interleaved after one warm-up, so that load affects all equally."""
    rounds = [[timer() for timer in timers] for _ in range(repeats + 1)][1:]
    return [statistics.median(times) for times in zip(*rounds, strict=True)]


def compare_wall_time(*functions, repeats=5):
    """Return the median wall time of each of `functions`, in seconds."""
    return measure_medians(
        *(lambda function=function: measure_seconds(function) for function in functions), repeats=repeats
    )


def compare_cpu_time(*functions, repeats=5):
    """Return the median CPU time of each of `functions`, in seconds, summed over all threads."""
    return measure_medians(
        *(lambda function=function: measure_seconds(function, time.process_time) for function in functions),
        repeats=repeats,
    )


def measure_peak_megabytes(function):
    tracemalloc.start()
    function()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1e6


def measure_scaling(name, run_small, run_tenfold):
    """Check that time and memory scale linearly from `run_small` to `run_tenfold`, which has 10× the input."""
    (small_s,) = compare_wall_time(run_small, repeats=3)
    tenfold_s = measure_seconds(run_tenfold)
    small_mb = measure_peak_megabytes(run_small)
    tenfold_mb = measure_peak_megabytes(run_tenfold)
    return BenchmarkResult(
        name,
        f"{tenfold_s:.2f} s and {tenfold_mb:.0f} MB, "
        f"which is {tenfold_s / small_s:.1f}× and {tenfold_mb / small_mb:.1f}× a tenth of it",
        "about 10× at most",
        tenfold_s < 13 * small_s and tenfold_mb < 13 * small_mb,
    )
