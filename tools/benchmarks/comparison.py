"""This program's Monte Carlo compared with that of ogs-linkbudget-live, on its default inter-satellite link.

The two have the same budget under perfect pointing, and differ in these ways:

- It loses exp(−2θ²/(1.22λ/D)²) to a pointing error θ, where our textbook optics lose exp(−(πD/λ)²θ²).
  Our jitter is scaled to make up for that, so that the fades of both have the same distribution.
- It draws an error for each terminal and adds them: four normal numbers a sample, to our two.
- It is pure Python, made for a range that changes: it redoes the budget for each sample, and returns every
  margin. We return the outage, the mean gain and the rate, each with an interval.
- It takes no seed, so its outage changes from run to run.
"""

import importlib
import math
import subprocess
import sys

from oisl_core import analyze_link, simulate_link
from tests.helpers import ROOT, build_scenario
from tools.benchmarks.measure import BenchmarkResult, compare_wall_time

NAME, VERSION = "ogs-linkbudget-live", "3.2.0"
SAMPLE_COUNT = 200_000
RANGE_KM = 515


def install_comparison_package():
    """Install the package in a separate directory, outside the project's environment, and import it."""
    directory = ROOT / "build" / f"{NAME}-{VERSION}"
    if not (directory / "ogs_linkbudget").is_dir():
        options = ["--quiet", "--no-deps", "--only-binary", ":all:", "--target", str(directory)]
        subprocess.run([sys.executable, "-m", "pip", "install", *options, f"{NAME}=={VERSION}"], check=True)
    sys.path.append(str(directory))
    return importlib.import_module("ogs_linkbudget")


def build_equivalent_scenario(config):
    link, transmitter, receiver = config.link, config.satellite_a, config.satellite_b
    jitter = math.hypot(transmitter.jitter_sigma_rad, receiver.jitter_sigma_rad)
    return build_scenario(
        link_optics="textbook",
        link_range=link.satellite_distance_km * 1e3,
        link_transmission=1,
        tx_beam="telescope",
        tx_aperture=transmitter.aperture_diameter_m,
        tx_wavelength=link.wavelength_m,
        tx_power=f"{link.transmit_power_dbm} dBm",
        tx_efficiency=transmitter.optics_efficiency,
        pointing_law="angle",
        pointing_jitter=jitter * math.sqrt(2) / (1.22 * math.pi),
        rx_model="datasheet",
        rx_diameter=receiver.aperture_diameter_m,
        rx_efficiency=receiver.optics_efficiency,
        rx_sensitivity=f"{link.required_power_dbm + link.outage_margin_db} dBm",
        monte_carlo_samples=SAMPLE_COUNT,
    )


def benchmark_comparison():
    package = install_comparison_package()
    config = package.default_config()
    # An inter-satellite link needs no weather data, which is the package's only network access.
    config.link.link_type, config.weather.use_live = "inter-satellite", False
    # Its default range is below threshold. At RANGE_KM about one sample in ten is an outage, which can be compared.
    config.link.satellite_distance_km = RANGE_KM
    case = build_equivalent_scenario(config)

    def run_subject():
        return simulate_link(case)

    def run_baseline():
        return package.run_continuous(config, SAMPLE_COUNT - 1.0, 1.0)

    elapsed_s, baseline_s = compare_wall_time(run_subject, run_baseline)
    link, run = analyze_link(case), run_baseline()
    outage, baseline_outage = run_subject().outage.value, run.outage_rate_pct / 100
    standard_error = math.sqrt(link.outage * (1 - link.outage) / SAMPLE_COUNT)
    results_match = (
        len(run.margins_db) == SAMPLE_COUNT
        and abs(link.peak_received_power_dbm - config.link.required_power_dbm - run.ideal_margin_db) < 1e-6
        and max(abs(outage - link.outage), abs(baseline_outage - link.outage)) < 5 * standard_error
    )
    yield BenchmarkResult(
        f"Monte Carlo beside {NAME} {VERSION}, {SAMPLE_COUNT} samples",
        f"{baseline_s / elapsed_s:.0f}× the samples a second ({SAMPLE_COUNT / elapsed_s:.2g}, "
        f"{SAMPLE_COUNT / baseline_s:.2g}), "
        f"outages {outage:.4f} and {baseline_outage:.4f}, exactly {link.outage:.4f}",
        "50×, the same budget, outages within 5 standard errors",
        baseline_s / elapsed_s >= 50 and results_match,
    )


BENCHMARKS = [benchmark_comparison]
