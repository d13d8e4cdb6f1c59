"""Run with `make bench`, or `make bench ONLY=name`. Each measurement is a ratio within this run."""

import os
import sys

from tests.launching import start_virtual_display
from tools.benchmarks import (
    capacity,
    commands,
    comparison,
    core,
    orbits,
    rates,
    sizing,
    sun,
    terminals,
    tolerances,
    tracking,
    trade,
    window,
)

MODULES = (
    core,
    rates,
    commands,
    trade,
    tolerances,
    orbits,
    comparison,
    window,
    terminals,
    tracking,
    sun,
    sizing,
    capacity,
)
BENCHMARKS = {
    function.__name__.removeprefix("benchmark_"): function for module in MODULES for function in module.BENCHMARKS
}

failure_count = 0
with start_virtual_display() as display:
    os.environ.update(display)
    for name in sys.argv[1:] or BENCHMARKS:
        for result in BENCHMARKS[name]():
            status = "ok  "
            if not result.passed:
                status = "MISS"
                failure_count += 1
            print(f"{status} {result.name}: {result.measured}  [{result.target}]", flush=True)
    # Shut Qt down before the display closes: it reports errors if it outlives its X server.
    window.shut_down_application()
sys.exit(failure_count)
