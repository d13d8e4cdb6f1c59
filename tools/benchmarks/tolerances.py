"""Two terminals, and tolerances. Timed in CPU seconds of all threads, which are less sensitive to load."""

import math

import numpy as np

from oisl_core import Scenario, analyze_link, load_preset, with_partner
from oisl_core.scenario.partner import resolve_one_way
from oisl_core.studies.link.analysis import LINK_FIELDS
from oisl_core.studies.tolerances.perturbation import get_nominal_value
from oisl_core.studies.tolerances.response_surface import BLOCK_TRIAL_COUNT
from oisl_core.studies.tolerances.trials import SET_COUNT, TolerancedPoints, run_trials, sample_changes
from tools.benchmarks.measure import BenchmarkResult, compare_cpu_time, measure_peak_megabytes

_LOOP_SAMPLE_COUNT = 200
_ROW_COUNT = 300
_VARIED_KEYS = {
    "range and power": ("link.range", "tx.power"),
    "range, jitter and divergence": ("link.range", "pointing.jitter", "tx.divergence"),
}
_DESIGN = {
    "link.optics": "exact",
    "tx.beam": "telescope",
    "rx.rate_control": "fixed",
    "pointing.axis_ratio": 0.7,
    "pointing.bias_x": "1 urad",
    "pointing.bias_y": "0.5 urad",
    "rx.jitter": "1 urad",
    "rx.pointing_error": "0.5 urad",
    "tx.wavefront_error": 0.05,
    "link.transmission": 0.9,
    "link.other_losses": "1 dB",
}
_PERCENT_TOLERANCE_KEYS = (
    *("link.range", "tx.aperture", "tx.truncation", "tx.wavefront_error", "rx.diameter", "rx.bit_rate"),
    *("pointing.jitter", "pointing.axis_ratio", "pointing.bias_x", "pointing.bias_y", "rx.jitter", "rx.pointing_error"),
    *("link.transmission", "rx.target_ber"),
)
_DECIBEL_TOLERANCE_KEYS = (
    *("tx.power", "tx.efficiency", "rx.efficiency"),
    *("link.other_losses", "rx.implementation_loss", "rx.noise_figure"),
)


def benchmark_two_way():
    pair = with_partner(load_preset("sda-oct-class"), load_preset("condor-mk3-class"))
    generator = np.random.default_rng(0)
    ranges = {"link.range": (1e6, 8e6), "tx.power": (0.5, 5), "partner.tx.power": (0.5, 5)}
    design = pair.replace({key: generator.uniform(*bounds, 10**5) for key, bounds in ranges.items()})
    baseline_design = resolve_one_way(design)
    two_way_s, one_way_s = compare_cpu_time(
        lambda: analyze_link(design).two_way_margin_db, lambda: analyze_link(baseline_design).margin_db, repeats=9
    )
    measured = (
        f"{two_way_s / one_way_s:.2f}× as many one-way ones ({two_way_s * 1e3:.0f} ms, {one_way_s * 1e3:.0f} ms of CPU)"
    )
    yield BenchmarkResult("10⁵ two-way margins", measured, "at most 2.5×", two_way_s <= 2.5 * one_way_s)


def build_toleranced_design() -> Scenario:
    """Return a design with 20 tolerances that closes about half the time, which needs the most trials."""
    distributions = ("uniform", "triangular", "normal")
    bounds = {
        **dict.fromkeys(_PERCENT_TOLERANCE_KEYS, ("-5%", "+8%")),
        **dict.fromkeys(_DECIBEL_TOLERANCE_KEYS, ("-0.5 dB", "+0.3 dB")),
    }
    rows = [
        {"parameter": key, "low": low, "high": high, "shape": distributions[index % len(distributions)]}
        for index, (key, (low, high)) in enumerate(bounds.items())
    ]
    design = load_preset("condor-mk3-class").replace({**_DESIGN, "link.tolerances": rows})
    return design.replace({"link.required_margin": analyze_link(design).margin_db})


def run_tolerance_study(design):
    link = analyze_link(design)
    return [getattr(link, name) for name, field in LINK_FIELDS.items() if field.requires_tolerances]


def benchmark_tolerances():
    design = build_toleranced_design()
    points = TolerancedPoints.from_table(analyze_link(design).control_table)
    assert len(points.tolerances) == 20
    margins_db = run_trials(points, 0, 4).nominal_mode_db
    changes = sample_changes(points, 0, 4)
    # The fewest trials of any estimate.
    trial_count = SET_COUNT * BLOCK_TRIAL_COUNT
    indices = np.linspace(0, margins_db.size - 1, _LOOP_SAMPLE_COUNT).astype(int)
    values = np.broadcast_arrays(
        *(row.apply_deviation(get_nominal_value(design, row), change) for row, change in changes.items())
    )
    keys = [row.name for row in changes]
    cases = [{key: float(column.flat[index]) for key, column in zip(keys, values, strict=True)} for index in indices]
    baseline_design = design.replace({"link.tolerances": None})

    def run_baseline():
        return [analyze_link(baseline_design.replace(case)).margin_db for case in cases]

    error_db = np.abs(run_baseline() - margins_db.ravel()[indices]).max()
    elapsed_s, baseline_s = compare_cpu_time(lambda: run_tolerance_study(design), run_baseline, repeats=3)
    speedup, memory = (
        baseline_s * trial_count / _LOOP_SAMPLE_COUNT / elapsed_s,
        measure_peak_megabytes(lambda: run_tolerance_study(design)),
    )
    yield BenchmarkResult(
        "The whole study of 20 tolerances, with exact optics and jitter at both ends",
        f"{speedup:.0f}× faster than a loop of single links over its {trial_count} draws, "
        f"scaled from {_LOOP_SAMPLE_COUNT} of them that "
        f"agree to {error_db:.0e} dB ({elapsed_s:.2f} s of CPU), {memory:.0f} MB",
        "50×, under 300 MB",
        speedup >= 50 and memory < 300 and math.isclose(error_db, 0, abs_tol=1e-3),
    )


def benchmark_many_rows():
    design = load_preset("sda-oct-class")
    generator = np.random.default_rng(0)
    point = TolerancedPoints.from_table(analyze_link(design).control_table)
    for name, keys in _VARIED_KEYS.items():

        def estimate_rows(keys=keys):
            # New values in each run, so that no cache serves a repeat.
            changes = {key: design[key] * generator.uniform(0.7, 1.5, _ROW_COUNT) for key in keys}
            return analyze_link(design.replace(changes)).closing_probability

        elapsed_s, baseline_s = compare_cpu_time(estimate_rows, lambda: run_trials(point, 0, 64), repeats=3)
        speedup = _ROW_COUNT * baseline_s / elapsed_s
        yield BenchmarkResult(
            f"{_ROW_COUNT} probabilities of closing that differ in {name}",
            f"{speedup:.0f}× faster than the fewest trials of the full model for each ({elapsed_s:.2f} s of CPU)",
            "20×",
            speedup >= 20,
        )


BENCHMARKS = [benchmark_two_way, benchmark_tolerances, benchmark_many_rows]
