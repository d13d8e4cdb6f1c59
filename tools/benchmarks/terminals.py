"""Real terminals, whose jitter and static error at both ends make every margin a search over integrals."""

import statistics
import subprocess
import sys
import tempfile
import time
from functools import partial
from operator import itemgetter
from pathlib import Path

from oisl_core.files.sessions.presets import list_presets
from oisl_core.scenario.partner import with_partner
from oisl_core.views.session import Session
from tests.helpers import ROOT
from tools.benchmarks.measure import BenchmarkResult, compare_wall_time
from tools.benchmarks.window import open_redraw_timer, open_window, raise_widget, wait_until


def benchmark_rx_jitter_relay():
    baseline_command = [sys.executable, ROOT / "packaging/oisl_command.py", "relay"]
    preset_command = [*baseline_command, "--preset=sda-oct-class"]
    for optics in ("paper", "exact"):
        commands = [*preset_command, f"--set=link.optics={optics}"], baseline_command
        elapsed_s, baseline_s = compare_wall_time(
            *(partial(subprocess.run, command, capture_output=True, check=True) for command in commands)
        )
        yield BenchmarkResult(
            f"A relay plan with static error and jitter at the receiver, {optics} optics",
            f"{elapsed_s / baseline_s:.1f}× the plain one, as whole commands ({elapsed_s:.1f} s)",
            "within 2×",
            elapsed_s <= 2 * baseline_s,
        )


def load_design(window, design):
    """Show the first page of `design`, and abort the rest, so that a timed edit does not rebuild the panel."""
    window.document.edit_scenario(design, "")
    wait_until(lambda: window.current_tab.page or not window.workers.busy_runners)
    window.current_tab.runner.abort_job()
    wait_until(lambda: not window.workers.busy_runners)
    window.workers.pool.waitForDone()


def measure_jitter_edit(window):
    """Return the seconds from a jitter edit, which invalidates all cached fades, to the first and the final paint."""
    scenario = window.document.session.scenario
    key = "pointing.jitter" if scenario.is_applicable("pointing.jitter") else "pointing.sigma"
    raise_widget(window)
    start_s = time.perf_counter()
    window.document.edit_scenario(scenario.replace({key: scenario[key] * 1.001}), "")
    wait_until(lambda: window.current_tab.page or not window.current_tab.runner.is_busy)
    first_paint_s = time.perf_counter() - start_s
    wait_until(lambda: not window.workers.busy_runners)
    return first_paint_s, time.perf_counter() - start_s


def summarize_ratios(name, ratios, max_ratio):
    """Return a result that lists the tabs with the highest ratios. `ratios` has one for each (tab, design)."""
    worst_by_tab = {key: (ratio, design) for (key, design), ratio in sorted(ratios.items(), key=itemgetter(1))}
    worst = sorted(worst_by_tab.items(), key=itemgetter(1), reverse=True)[:6]
    passed_count = sum(ratio <= max_ratio for ratio in ratios.values())
    return BenchmarkResult(
        name,
        f"median {statistics.median(ratios.values()):.1f}; {passed_count} of {len(ratios)} within the target; "
        + ", ".join(f"{key} {ratio:.1f} ({design})" for key, (ratio, design) in worst),
        f"each within {max_ratio}×",
        passed_count == len(ratios),
    )


def benchmark_preset_edits():
    """Edit each preset once in each tab, alone and with the next preset as its partner."""
    with tempfile.TemporaryDirectory() as config_directory:
        presets = {preset.name: preset.load().scenario for preset in list_presets(Path(config_directory))}
    names = list(presets)
    designs = presets | {
        f"{name} with {partner}": with_partner(presets[name], presets[partner])
        for name, partner in zip(names, names[1:] + names[:1], strict=True)
    }
    first_ratios, final_ratios = {}, {}
    with (
        open_window(Session()) as window,
        open_redraw_timer(window.current_tab.page_view.size()) as baseline_timer,
    ):
        for key in window.tabs:
            # The first page builds the tab's widgets and imports its libraries, and so is not timed.
            window.document.select_view(key)
            wait_until(lambda: not window.workers.busy_runners)
            baseline_s = baseline_timer()
            for name, design in designs.items():
                load_design(window, design)
                first_paint_s, final_paint_s = measure_jitter_edit(window)
                first_ratios[key, name] = first_paint_s / baseline_s
                final_ratios[key, name] = final_paint_s / baseline_s
    yield summarize_ratios("An edit of each preset, to each tab's first paint, over a bare redraw", first_ratios, 4)
    yield summarize_ratios("An edit of each preset, to each finished tab, over a bare redraw", final_ratios, 20)


BENCHMARKS = [benchmark_rx_jitter_relay, benchmark_preset_edits]
