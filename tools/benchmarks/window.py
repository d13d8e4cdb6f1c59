import compileall
import itertools
import os
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pyqtgraph as pg
from PySide6.QtCore import QEventLoop, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from oisl_core.views.catalog import VIEWS
from oisl_core.views.session import Session
from oisl_gui.shell.window import MainWindow
from oisl_gui.startup.application import READY_LOG_SUFFIX, get_application
from tests.helpers import REAL_TERMINAL_SETTINGS, ROOT, build_scenario
from tests.launching import measure_first_plot_time
from tools.benchmarks.measure import BenchmarkResult, measure_medians, measure_seconds

BASELINE_WINDOW_SCRIPT = f"""
import os, pathlib
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication
import pyqtgraph as pg
app = QApplication([])
def ready():
    pathlib.Path(os.environ["OISL_CONFIG_DIR"], "oisl.log").write_text({READY_LOG_SUFFIX!r})
class Plot(pg.PlotWidget):
    def paintEvent(self, event):
        super().paintEvent(event)
        QTimer.singleShot(0, ready)
plot = Plot()
plot.plot([1, 3, 2])
plot.resize(1340, 700)
plot.show()
app.exec()
"""


def wait_until(condition):
    while not condition():
        QApplication.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
    QApplication.processEvents()


@contextmanager
def open_window(session):
    get_application()
    with tempfile.TemporaryDirectory() as config_directory:
        window = MainWindow(Path(config_directory), session)
        window.show()
        QTest.qWaitForWindowExposed(window)
        wait_until(lambda: not window.workers.busy_runners)
        yield window
        window.close()


def raise_widget(widget):
    widget.raise_()
    QTest.qWait(20)


def build_edit_timer(window):
    """Return a timer from pressing Enter in the power field to the repaint of the analytic curves."""
    entry = window.panel.rows["tx.power"].editor.entry

    def apply_edit():
        QTest.keyClick(entry, Qt.Key.Key_Return)
        wait_until(lambda: window.current_tab.page)

    def timer():
        raise_widget(window)
        entry.setText(f"{float(entry.text()) + 0.01:.2f}")
        elapsed_s = measure_seconds(apply_edit)
        wait_until(lambda: not window.workers.busy_runners)
        return elapsed_s

    return timer


@contextmanager
def open_redraw_timer(size):
    """Yield a timer of pyqtgraph alone repainting the Rate tab's curves, in a plot of the given `size`."""
    page = VIEWS["rate"].compute_final_page(build_scenario(), VIEWS["rate"].defaults)
    series = [line for line in page.charts[0].series if line.x.size > 100]
    plot = pg.PlotWidget()
    plot.resize(size)
    curves = [plot.plot(pen=pg.mkPen(index, width=1.5), antialias=True) for index in range(len(series))]
    scales = itertools.count(1, 0.01)

    def redraw():
        scale = next(scales)
        for curve, line in zip(curves, series, strict=True):
            curve.setData(line.x, line.y * scale)
        plot.viewport().repaint()
        QApplication.processEvents()

    def timer():
        raise_widget(plot)
        return measure_medians(lambda: measure_seconds(redraw), repeats=3)[0]

    plot.show()
    QTest.qWaitForWindowExposed(plot)
    yield timer
    plot.close()


def benchmark_edit():
    with (
        open_window(Session(current_view="rate")) as window,
        open_redraw_timer(window.current_tab.page_view.size()) as baseline_timer,
    ):
        elapsed_s, baseline_s = measure_medians(build_edit_timer(window), baseline_timer, repeats=15)
    yield BenchmarkResult(
        "Edit to the repainted Rate tab",
        f"{elapsed_s * 1e3:.0f} ms, {elapsed_s / baseline_s:.1f}× bare pyqtgraph ({baseline_s * 1e3:.0f} ms)",
        "within 3×, or under 50 ms",
        elapsed_s < 3 * baseline_s or elapsed_s < 0.05,
    )


def benchmark_real_edits():
    ratios = {}
    session = Session(build_scenario(**REAL_TERMINAL_SETTINGS), current_view="rate")
    with open_window(session) as window, open_redraw_timer(window.current_tab.page_view.size()) as baseline_timer:
        for key in window.tabs:
            law = "spectrum" if key in ("spectrum", "fades") else "angle"
            topology = "grid" if key == "envelope" else "any"
            window.document.edit_scenario(
                build_scenario(**REAL_TERMINAL_SETTINGS | {"pointing_law": law}, orbit_topology=topology), ""
            )
            window.document.select_view(key)
            wait_until(lambda: not window.workers.busy_runners)
            elapsed_s, baseline_s = measure_medians(build_edit_timer(window), baseline_timer, repeats=9)
            ratios[key] = elapsed_s / baseline_s
    yield BenchmarkResult(
        "Edits with exact optics and Beckmann pointing, over a bare redraw",
        ", ".join(f"{key} {ratio:.1f}" for key, ratio in ratios.items()),
        "each within 4×",
        max(ratios.values()) <= 4,
    )


def _compare_launch_time(name, command, baseline_name, baseline_command, max_ratio=1.5):
    timers = [
        lambda arguments=arguments: measure_first_plot_time(arguments, os.environ)
        for arguments in (command, baseline_command)
    ]
    elapsed_s, baseline_s = measure_medians(*timers, repeats=15)
    return BenchmarkResult(
        name,
        f"{elapsed_s / baseline_s:.2f}× {baseline_name} ({elapsed_s:.2f} s, {baseline_s:.2f} s)",
        f"within {max_ratio}×",
        elapsed_s < max_ratio * baseline_s,
    )


def benchmark_launch():
    # Precompile, as pip does for libraries. With bytecode writing off, a checkout is compiled at every start.
    for package in ("oisl_core", "oisl_gui"):
        compileall.compile_dir(ROOT / package, quiet=1)
    installed = [sys.executable, ROOT / "main.py"]
    packaged = ROOT / "dist/oisl-workbench/oisl-gui"
    baseline_command = [sys.executable, "-c", BASELINE_WINDOW_SCRIPT]
    yield _compare_launch_time(
        "Launch to the first plot", [*installed, "--set=tx.power=0.5W"], "a bare window", baseline_command
    )
    yield _compare_launch_time("Launch to the start page", installed, "a bare window", baseline_command)
    if packaged.exists():
        yield _compare_launch_time("Packaged launch", [packaged], "the installed program", installed)


def benchmark_size():
    directory = ROOT / "dist/oisl-workbench"
    if directory.exists():
        mebibytes = sum(path.lstat().st_size for path in directory.rglob("*") if not path.is_dir()) / 2**20
        yield BenchmarkResult("The packaged directory", f"{mebibytes:.1f} MiB", "260 MiB", mebibytes <= 260)


def shut_down_application():
    app = QApplication.instance()
    if app:
        app.shutdown()


BENCHMARKS = [benchmark_edit, benchmark_real_edits, benchmark_launch, benchmark_size]
