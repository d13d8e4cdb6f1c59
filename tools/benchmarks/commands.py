"""Whole commands, in the CPU time of a child process."""

import compileall
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from oisl_core import load_preset, solve
from oisl_core.cli.exit_codes import EXIT_NON_COMPLIANT
from tests.helpers import ROOT
from tools.benchmarks.measure import BenchmarkResult, measure_medians

PRESETS = sorted(path.stem for path in (ROOT / "resources/presets").glob("*-class.oisl"))
_OISL = (sys.executable, "-c", "import sys; from oisl_core.cli.main import main; sys.exit(main())")
_ROW_COUNT = 300


def measure_child_cpu_seconds(command, directory, expected_exit_code=0):
    """Return the user and system time of `command`, run in `directory`."""
    environment = os.environ | {"PYTHONPATH": str(ROOT), "OISL_CONFIG_DIR": str(directory)}
    before = os.times()
    process = subprocess.run(command, cwd=directory, env=environment, capture_output=True, text=True)
    after = os.times()
    if process.returncode != expected_exit_code:
        raise RuntimeError(f"{command} exited with code {process.returncode}: {process.stderr}")
    return after.children_user + after.children_system - before.children_user - before.children_system


def build_timers(preset, directory):
    """Return a timer for each command, by name. The ranges lie around the preset's own."""
    design = load_preset(preset)
    range_m = design["link.range"]
    generator = np.random.default_rng(0)
    rows = generator.uniform([0.2, 0.5], [4, 2], (_ROW_COUNT, 2)) * [range_m, design["tx.power"]]
    cases_path = Path(directory, f"{preset}.csv")
    np.savetxt(cases_path, rows, "%.6g", ",", header="link.range [m],tx.power [W]", comments="")
    # The paper's link has no tolerances, so it misses a margin instead.
    requirement = "closing_probability >= 0.99" if design["link.tolerances"] else "margin >= 60 dB"
    if design["link.tolerances"]:
        miss_range_m = solve(design, "link.range", ("margin", design["link.required_margin"])).solutions[-1]
    else:
        miss_range_m = range_m
    arguments = {
        "sweep": ["--vary", f"link.range={range_m / 5}m:{range_m * 4}m:{_ROW_COUNT}", "-o", "out.csv"],
        "batch": [str(cases_path), "-o", "out.csv"],
        "orbit": ["--duration", "1d", "-o", "out.csv"],
        "check": ["--set", f"link.range={miss_range_m}m", "--require", requirement],
    }
    return {
        name: partial(
            measure_child_cpu_seconds,
            [*_OISL, name, "--preset", preset, *options],
            directory,
            EXIT_NON_COMPLIANT if name == "check" else 0,
        )
        for name, options in arguments.items()
    }


def _compare_presets(name, timers, baseline_timer, max_ratio):
    baseline_s, *elapsed_s = measure_medians(baseline_timer, *timers, repeats=3)
    ratios = ", ".join(f"{preset} {time_s / baseline_s:.1f}" for preset, time_s in zip(PRESETS, elapsed_s, strict=True))
    return BenchmarkResult(
        name, f"{ratios} ({baseline_s:.2f} s)", f"each within {max_ratio}×", max(elapsed_s) <= max_ratio * baseline_s
    )


def benchmark_commands():
    # Precompile, as pip does. With bytecode writing off, a checkout is compiled at every start.
    compileall.compile_dir(ROOT / "oisl_core", quiet=1)
    with tempfile.TemporaryDirectory() as directory:
        timers = [build_timers(preset, directory) for preset in PRESETS]
        for name, baseline_timer in build_timers("paper", directory).items():
            preset_timers = [timers_by_name[name] for timers_by_name in timers]
            yield _compare_presets(f"oisl {name}, over that with --preset paper", preset_timers, baseline_timer, 3)
        yield _compare_presets(
            "oisl link, over importing NumPy and scipy.special",
            [partial(measure_child_cpu_seconds, [*_OISL, "link", "--preset", name], directory) for name in PRESETS],
            partial(measure_child_cpu_seconds, [sys.executable, "-c", "import numpy, scipy.special"], directory),
            max_ratio=2,
        )


BENCHMARKS = [benchmark_commands]
