"""Starts real programs on a virtual screen."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from oisl_gui.startup.application import READY_LOG_SUFFIX

# A loaded machine under Wine can take more than 30 s.
_LAUNCH_TIMEOUT_S = 120


@contextmanager
def start_virtual_display(size="1366x768"):
    """Yield the environment variables for a window: on Windows' screen, on Xvfb if installed, or else offscreen."""
    if sys.platform == "win32":
        yield {"QT_QPA_PLATFORM": "windows"}
        return
    if not shutil.which("Xvfb"):
        yield {"QT_QPA_PLATFORM": "offscreen"}
        return
    command = ["Xvfb", "-displayfd", "1", "-noreset", "-screen", "0", f"{size}x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            yield {"DISPLAY": f":{server.stdout.readline().strip()}", "QT_QPA_PLATFORM": "xcb"}
        finally:
            server.terminate()


def measure_first_plot_time(command, environment=os.environ):
    """Start `command`, return the seconds until its log reports the first plot, and kill it."""
    with tempfile.TemporaryDirectory() as config:
        log = Path(config, "oisl.log")
        start = time.perf_counter()
        with subprocess.Popen(command, env={**environment, "OISL_CONFIG_DIR": config}) as process:
            try:
                while not (log.exists() and READY_LOG_SUFFIX in log.read_text(encoding="utf-8")):
                    assert process.poll() is None, "the program ended before it drew a plot"
                    assert time.perf_counter() - start < _LAUNCH_TIMEOUT_S, "the program drew no plot"
                    time.sleep(0.004)
                return time.perf_counter() - start
            finally:
                process.kill()
