"""A year of Sun outages, against an envelope and against the unscreened event search."""

from oisl_core import compute_sun_outages, find_envelope
from oisl_core.studies.network.constellation import build_constellation
from oisl_core.studies.network.satellite_pair.timeline import find_periods
from oisl_core.studies.network.sun.study import YEAR_S
from oisl_core.studies.progress import ignore_progress
from tests.helpers import build_scenario
from tools.benchmarks.measure import BenchmarkResult, compare_cpu_time, measure_peak_megabytes
from tools.benchmarks.orbits import SHELL

# The orbital period at the default altitude.
PERIOD_S = 5740


def compare_with_envelope(description, case):
    """Return the CPU time of the Sun outages of `case` over that of its envelope."""
    elapsed_s, baseline_s = compare_cpu_time(lambda: compute_sun_outages(case), lambda: find_envelope(case), repeats=2)
    memory_mb = measure_peak_megabytes(lambda: compute_sun_outages(case))
    return BenchmarkResult(
        f"A year of Sun outages on {description}",
        f"{elapsed_s / baseline_s:.1f}× its envelope over one orbit ({elapsed_s:.2f} s, {baseline_s:.2f} s), "
        f"{memory_mb:.0f} MB",
        "at most 20×",
        elapsed_s <= 20 * baseline_s,
    )


def benchmark_sun():
    yield compare_with_envelope("the default grid", build_scenario(orbit_topology="grid", orbit_duration=PERIOD_S))
    yield compare_with_envelope("a grid of 1584 satellites", build_scenario(**SHELL, orbit_duration=PERIOD_S))
    orbits = [{"perigee": 5.5e5, "apogee": 5.6e5, "inclination": 0.9, "anomaly": anomaly} for anomaly in (0.0, 0.3)]
    pair = build_scenario(orbit_source="typed", orbit_satellites=orbits)
    elapsed_s, baseline_s = compare_cpu_time(
        lambda: compute_sun_outages(pair),
        lambda: find_periods(build_constellation(pair), YEAR_S, ignore_progress),
        repeats=2,
    )
    yield BenchmarkResult(
        "A year of Sun outages of a pair with no symmetry",
        f"{baseline_s / elapsed_s:.1f}× faster than the unscreened search ({elapsed_s:.2f} s)",
        "faster",
        elapsed_s < baseline_s,
    )


BENCHMARKS = [benchmark_sun]
