import cmath
import math
import tempfile
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.integrate import quad
from scipy.interpolate import CubicSpline
from scipy.special import chndtr, j0

from oisl_core import Scenario, analyze_link, load_preset, read_jitter, simulate_link
from oisl_core.studies.pointing.fades import count_fades
from tests.helpers import REAL_TERMINAL_SETTINGS, build_scenario, sample_heavy_tailed_angles
from tools.benchmarks.measure import (
    BenchmarkResult,
    compare_cpu_time,
    compare_wall_time,
    measure_peak_megabytes,
    measure_scaling,
)


def benchmark_monte_carlo():
    simulate_link(Scenario())
    memory = measure_peak_megabytes(lambda: simulate_link(build_scenario(monte_carlo_samples=10**8)))
    yield BenchmarkResult("10⁸ Monte Carlo samples", f"{memory:.1f} MB", "under 200 MB", memory < 200)


def integrate_nested(link):
    """Return the outage and rate of `link` by nested quadrature in polar coordinates, to about 1e-8."""
    case, w, max_offset = link.scenario, link.beam_radius_m, link.max_offset_m
    z = case["link.range"]
    sx, mx, my = (z * case[f"pointing.{key}"] for key in ("jitter", "bias_x", "bias_y"))
    sy, edge, snr = sx * case["pointing.axis_ratio"], 4 * case["rx.radius"] ** 2 / w**2, 0.225e12

    def normal(angle, r):
        return math.exp(-(((r * math.cos(angle) - mx) / sx) ** 2 + ((r * math.sin(angle) - my) / sy) ** 2) / 2)

    def density(r):
        return r * quad(normal, 0, 2 * math.pi, args=(r,), epsabs=0, epsrel=1e-8)[0] / (2 * math.pi * sx * sy)

    def rate(r):
        return density(r) * 1e10 * math.log2(1 + snr * chndtr(edge, 2, 4 * r * r / w**2))

    return quad(density, max_offset, max_offset + 12 * sx, epsabs=0, epsrel=1e-8)[0], quad(
        rate, 0, max_offset, epsrel=1e-8
    )[0]


def benchmark_beckmann():
    ranges = np.linspace(2e5, 2e6, 1000)
    sample = [analyze_link(build_scenario(**REAL_TERMINAL_SETTINGS, link_range=range_m)) for range_m in ranges[::50]]

    def run_subject():
        link = analyze_link(build_scenario(**REAL_TERMINAL_SETTINGS, link_range=ranges))
        return np.column_stack([link.outage, link.average_rate_bps])

    def run_baseline():
        return np.array([integrate_nested(link) for link in sample])

    elapsed_s, baseline_s = compare_wall_time(run_subject, run_baseline)
    ratio = baseline_s / len(sample) / (elapsed_s / 1000)
    memory = measure_peak_megabytes(run_subject)
    error = np.abs(run_subject()[::50] / run_baseline() - 1).max()
    yield BenchmarkResult(
        "1000 outages and rates, exact optics and Beckmann pointing",
        f"{ratio:.0f}× faster than nested quad ({elapsed_s * 1e3:.0f} µs a point), agreeing to {error:.0e}, "
        f"{memory:.0f} MB",
        "100×, under 300 MB",
        ratio >= 100 and memory < 300 and error < 1e-7,
    )


def benchmark_modes():
    case = build_scenario(**REAL_TERMINAL_SETTINGS, rx_model="preamp-dpsk", link_range=np.linspace(2e5, 2e7, 20_000))

    def compute_rate(control):
        return analyze_link(case.replace({"rx.rate_control": control})).average_rate_bps

    per_fade_s, fixed_s = compare_wall_time(partial(compute_rate, "per-fade"), partial(compute_rate, "fixed"))
    yield BenchmarkResult(
        "Six modes per fade",
        f"{per_fade_s / fixed_s:.1f}× one mode ({per_fade_s:.2f} s, {fixed_s:.2f} s)",
        "within 6×",
        per_fade_s <= 6 * fixed_s,
    )


def build_coupling_inverse():
    """Return x² against the loss in nepers, on the main lobe of a single-mode fibre's coupling P(x)."""

    def integrate_field(x):
        return quad(lambda u: math.exp(-((1.12 * u) ** 2)) * j0(x * u) * u, 0, 1, epsabs=0, epsrel=1e-10)[0]

    angles = np.linspace(0, 4.4, 2000)
    fields = np.array([*map(integrate_field, angles)])
    return CubicSpline(-2 * np.log(fields / fields[0]), angles**2)


def benchmark_both_ends():
    case = build_scenario(**REAL_TERMINAL_SETTINGS, rx_model="datasheet", rx_jitter=3e-6)
    ranges = np.linspace(1e6, 5e6, 1000)
    compute_squared_angle = build_coupling_inverse()

    def integrate_outage(z):
        """Integrate the receiver's Rayleigh tail probability over the transmitter's offset."""
        link = analyze_link(case.replace({"link.range": z}))
        w, threshold = link.beam_radius_m, link.threshold_gain
        sx, sy, mx, my = z * 2e-6, z * 1.2e-6, z * 2e-6, -z * 1e-6
        rx_variance = (2 * np.pi * 0.04 * 3e-6 / case["tx.wavelength"]) ** 2

        def normal(angle, r):
            return math.exp(-(((r * math.cos(angle) - mx) / sx) ** 2 + ((r * math.sin(angle) - my) / sy) ** 2) / 2)

        def outage_density(r):
            density = r * quad(normal, 0, 2 * math.pi, args=(r,), epsabs=0, epsrel=1e-8)[0] / (2 * math.pi * sx * sy)
            margin_nepers = math.log(max(chndtr(4 * 0.04**2 / w**2, 2, 4 * r * r / w**2) / threshold, 1))
            return density * math.exp(-compute_squared_angle(margin_nepers) / (2 * rx_variance))

        bounds = 0, link.max_offset_m, link.max_offset_m + 12 * sx
        return sum(quad(outage_density, *pair, epsabs=0, epsrel=1e-8)[0] for pair in pairwise(bounds))

    def run_subject():
        return analyze_link(case.replace({"link.range": ranges})).outage

    def run_baseline():
        return np.array([integrate_outage(z) for z in ranges[::50]])

    elapsed_s, baseline_s = compare_wall_time(run_subject, run_baseline)
    ratio = 50 * baseline_s / elapsed_s
    memory = measure_peak_megabytes(run_subject)
    error = np.abs(run_subject()[::50] / run_baseline() - 1).max()
    yield BenchmarkResult(
        "1000 outages, jitter at both ends and exact optics",
        f"{ratio:.0f}× faster than nested quad ({elapsed_s * 1e3:.0f} µs a point), agreeing to {error:.0e}, "
        f"{memory:.0f} MB",
        "100×, under 300 MB",
        ratio >= 100 and memory < 300 and error < 1e-6,
    )


def benchmark_shared_statistics():
    generator = np.random.default_rng(0)
    for name in ("sda-oct-class", "scot80-class"):
        preset = load_preset(name)

        def compute_statistics(row_count, preset=preset):
            # A new receiver jitter in each run, so that no table is cached.
            changes = {
                "link.range": preset["link.range"] * np.linspace(0.2, 2, row_count),
                "rx.jitter": preset["rx.jitter"] * generator.uniform(0.9, 1.1),
            }
            link = analyze_link(preset.replace(changes))
            return link.outage, link.mean_gain, link.average_rate_bps, link.average_ber

        many_s, one_s = compare_cpu_time(partial(compute_statistics, 8640), partial(compute_statistics, 1))
        yield BenchmarkResult(
            f"Outage, mean gain, rate and BER at 8640 ranges, {name}",
            f"{many_s / one_s:.1f}× one range ({many_s:.2f} s, {one_s:.2f} s)",
            "within 10×",
            many_s <= 10 * one_s,
        )


def benchmark_loops():
    case = build_scenario(pointing_law="spectrum", tracking_delay=2e-4, platform_max_frequency=1000)
    bandwidths = np.geomspace(5, 300, 1000)
    offset = analyze_link(case).max_offset_m / case["link.range"]

    def residual(f, omega, power):
        s = 2j * math.pi * f
        error = 1 / (1 + (1.414 * omega * s + omega**2) / s**2 * cmath.exp(-s * 2e-4))
        return f**power * (abs(error) ** 2 * 160 / (1 + f * f) + abs(1 - error) ** 2 * 1e-4)

    def integrate_fade_rate(bandwidth):
        variance, second = (quad(residual, 0, 1000, (2 * math.pi * bandwidth, k), limit=200)[0] for k in (0, 2))
        sigmas = offset * 1e6 / math.sqrt(variance)
        return math.sqrt(2 * math.pi * second / variance) * sigmas * math.exp(-(sigmas**2) / 2)

    def run_subject():
        return analyze_link(case.replace({"tracking.bandwidth": bandwidths})).fade_rate_hz

    def run_baseline():
        return np.array([integrate_fade_rate(bandwidth) for bandwidth in bandwidths.tolist()])

    elapsed_s, baseline_s = compare_wall_time(run_subject, run_baseline)
    yield BenchmarkResult(
        "1000 loop bandwidths, to jitter and fade rate",
        f"{baseline_s / elapsed_s:.0f}× faster than quad on each ({elapsed_s * 1e3:.1f} ms)",
        "50×",
        baseline_s >= 50 * elapsed_s and np.allclose(run_subject(), run_baseline(), rtol=1e-4, atol=1e-200),
    )


def benchmark_fade_simulation():
    case, samples = build_scenario(pointing_law="spectrum"), 10**7

    def run_subject():
        return count_fades(case, np.linspace(0.002, 0.04, 14), 0.015, samples)

    def run_baseline():
        generator, size = np.random.default_rng(0), 2**19
        for _ in range(2 * math.ceil(samples / size)):
            np.fft.irfft(generator.standard_normal(size + 2).view(complex))

    elapsed_s, baseline_s = compare_wall_time(run_subject, run_baseline, repeats=3)
    memory = measure_peak_megabytes(run_subject)
    yield BenchmarkResult(
        "Fades in 10⁷ simulated samples",
        f"{elapsed_s / baseline_s:.1f}× drawing its normals and their FFTs ({elapsed_s:.2f} s), {memory:.0f} MB",
        "within 3×, under 500 MB",
        elapsed_s <= 3 * baseline_s and memory < 500,
    )


def benchmark_jitter_file():
    with tempfile.TemporaryDirectory() as directory:
        paths = [Path(directory, f"{count}.csv") for count in (10**5, 10**6)]
        for path in paths:
            rows = (f"{x:.4f};{y:.4f}\n" for x, y in (sample_heavy_tailed_angles(int(path.stem)) * 1e6).tolist())
            path.write_text("x [urad];y [urad]\n" + "".join(rows).replace(".", ","))
        yield measure_scaling("A jitter record of 10⁶ rows", *(partial(read_jitter, path) for path in paths))


BENCHMARKS = [
    benchmark_monte_carlo,
    benchmark_beckmann,
    benchmark_modes,
    benchmark_both_ends,
    benchmark_shared_statistics,
    benchmark_loops,
    benchmark_fade_simulation,
    benchmark_jitter_file,
]
