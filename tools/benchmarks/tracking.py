"""A quadrant detector and a point-ahead error together, against the same design with neither."""

import time
from functools import partial

import numpy as np

from oisl_core import analyze_link, load_preset
from oisl_core.scenario.partner import with_partner
from oisl_core.views.session import Session
from tools.benchmarks.measure import BenchmarkResult, compare_cpu_time, measure_seconds
from tools.benchmarks.terminals import load_design, summarize_ratios
from tools.benchmarks.window import open_window, wait_until

TRACKING_CHANGES = {"tracking.sensor": "quadrant", "pointing.point_ahead_error": 0.02, "link.transverse_speed": 4e3}


def build_design_pairs():
    """Return each design by name, without and with `TRACKING_CHANGES` at both terminals."""
    sda, click = load_preset("sda-oct-class"), load_preset("click-bc-class")
    tracked_sda, tracked_click = sda.replace(TRACKING_CHANGES), click.replace(TRACKING_CHANGES)
    default = load_preset("paper").replace({"link.optics": "exact", "pointing.law": "angle"})
    return {
        "default": (default, default.replace(TRACKING_CHANGES)),
        "SDA": (sda, tracked_sda),
        "CLICK with SDA": (with_partner(click, sda), with_partner(tracked_click, tracked_sda)),
    }


def sweep_ranges(design, generator):
    # A new jitter invalidates every cached fade and table.
    changes = {
        "link.range": design["link.range"] * np.geomspace(0.1, 3, 1000),
        "pointing.jitter": design["pointing.jitter"] * generator.uniform(1, 1.001),
    }
    link = analyze_link(design.replace(changes))
    return link.margin_db, link.average_rate_bps


def benchmark_tracking_sweep():
    generator = np.random.default_rng(0)
    for name, designs in build_design_pairs().items():
        ideal_s, tracked_s = compare_cpu_time(
            *(partial(sweep_ranges, design, generator) for design in designs), repeats=3
        )
        yield BenchmarkResult(
            f"Margins and rates at 1000 ranges, with a quadrant detector and a point-ahead error ({name})",
            f"{tracked_s / ideal_s:.1f}× the sweep with neither ({tracked_s:.2f} s)",
            "within 10×",
            tracked_s <= 10 * ideal_s,
        )


def measure_finished_tab(window, design, generator):
    """Return the CPU seconds from an edit to the finished tab. A new jitter invalidates every cached fade."""
    load_design(window, design)
    edited = design.replace({"pointing.jitter": design["pointing.jitter"] * generator.uniform(1, 1.001)})

    def apply_edit():
        window.document.edit_scenario(edited, "")
        wait_until(lambda: not window.workers.busy_runners)

    return measure_seconds(apply_edit, time.process_time)


def measure_tab_times(design_pairs, view_keys=None):
    """Yield the view's key, the design's name, and the CPU seconds without and with `TRACKING_CHANGES`."""
    generator = np.random.default_rng(0)
    with open_window(Session()) as window:
        for key in view_keys or window.tabs:
            # The first page builds the tab's widgets and imports its libraries, and so is not timed.
            window.document.edit_scenario(design_pairs["default"][0], "")
            window.document.select_view(key)
            wait_until(lambda: not window.workers.busy_runners)
            for name, designs in design_pairs.items():
                yield key, name, *(measure_finished_tab(window, design, generator) for design in designs)


def benchmark_tracking_tabs():
    times = measure_tab_times(build_design_pairs())
    ratios = {(key, name): tracked_s / ideal_s for key, name, ideal_s, tracked_s in times}
    yield summarize_ratios(
        "Each finished tab with a quadrant detector and a point-ahead error, over neither", ratios, 3
    )


BENCHMARKS = [benchmark_tracking_sweep, benchmark_tracking_tabs]
