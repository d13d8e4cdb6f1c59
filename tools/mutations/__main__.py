"""`make mutate`: mutation testing of the physics and the studies.

Each fault is injected alone, in a temporary copy of the tree. The tests that cover its lines run first, in order of
duration. Arguments select the faults whose file or name contains one of them, as in
`python -m tools.mutations orbits/ Doppler`. `--stale` only lists the faults whose text is no longer in the source.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from importlib.util import cache_from_source
from pathlib import Path
from typing import NamedTuple

from coverage import CoverageData

from tools.mutations import (
    capacity,
    flow,
    links,
    networks,
    orbits,
    partners,
    physics,
    reviews,
    sizing,
    stations,
    sun,
    tolerances,
    tracking_orbits,
    tracking_tab,
    tracking_tracker,
    tracking_trade,
)

ROOT = Path(__file__).resolve().parents[2]
COPIED_DIRECTORIES = ("oisl_core", "oisl_gui", "resources", "tests", "tools")
SUITES = (
    "tests/validation",
    "tests/core/physics",
    "tests/core/scenario",
    "tests/core/studies",
    "tests/core/orbits",
    "tests/core/views/components/test_globe.py",
    "tests/core/views/test_capacity_pages.py",
    "tests/core/views/test_tracking_pages.py",
)
TIMEOUT_S = 1200

TABLES = [
    module.FAULTS
    for module in (
        physics,
        orbits,
        links,
        networks,
        reviews,
        partners,
        tolerances,
        tracking_orbits,
        tracking_tab,
        tracking_tracker,
        tracking_trade,
        flow,
        stations,
        sizing,
        capacity,
        sun,
    )
]


class Fault(NamedTuple):
    module: str
    name: str
    original: str
    mutated: str

    def __str__(self):
        return f"{self.module}: {self.name}"


def copy_tree(copy_root):
    for directory in COPIED_DIRECTORIES:
        shutil.copytree(ROOT / directory, copy_root / directory, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "pyproject.toml", copy_root)


def run_python(copy_root, *arguments):
    """Run Python in the copy. PYTHONPATH precedes the editable install, also in a test's subprocesses."""
    return subprocess.run(
        [sys.executable, *arguments],
        cwd=copy_root,
        # Coverage's default core, sysmon, cannot record which test ran a line.
        env={
            **os.environ,
            "PYTHONPATH": str(copy_root),
            "PYTHONUTF8": "1",
            "PYTEST_ADDOPTS": "",
            "COVERAGE_CORE": "ctrace",
        },
        capture_output=True,
        encoding="utf-8",
        timeout=TIMEOUT_S,
        check=False,
    )


def run_tests(copy_root, *arguments):
    # In a file, since there can be too many for a command line.
    (copy_root / "arguments.txt").write_text("\n".join(arguments), encoding="utf-8")
    return run_python(copy_root, "-m", "pytest", "-x", "-q", "--tb=line", "--color=no", "@arguments.txt")


def parse_durations(output):
    """Return the total seconds of each test function, from pytest's list of durations."""
    seconds = Counter()
    for duration, test in re.findall(r"^([\d.]+)s \w+ +([^\s\[]+)", output, re.MULTILINE):
        seconds[test] += float(duration)
    return seconds


def find_covering_tests(copy_root, fault):
    """Return the test functions that covered the fault's lines in the baseline run."""
    path = copy_root / "oisl_core" / fault.module
    first = path.read_text(encoding="utf-8").partition(fault.original)[0].count("\n") + 1
    coverage = CoverageData(copy_root / ".coverage")
    coverage.read()
    by_line = coverage.contexts_by_lineno(str(path))
    contexts = [
        context for line in range(first, first + fault.original.count("\n") + 1) for context in by_line.get(line, [])
    ]
    return {re.split(r"[\[|]", context)[0] for context in contexts if context}


def write_source(path, source):
    path.write_text(source, encoding="utf-8")
    # Python would trust the old bytecode after a change of the same size within the same second.
    Path(cache_from_source(path)).unlink(missing_ok=True)


def run_mutant(copy_root, fault, seconds):
    """Return the outcome of one fault and its detail. Only a failed test counts as caught, not an import error."""
    fastest_first = sorted(find_covering_tests(copy_root, fault), key=lambda test: (seconds[test], test))
    path = copy_root / "oisl_core" / fault.module
    source = path.read_text(encoding="utf-8")
    write_source(path, source.replace(fault.original, fault.mutated))
    try:
        run = run_tests(copy_root, *(fastest_first or SUITES))
        if fastest_first and not run.returncode:
            # A cache or a shared fixture can hide that a test depends on a line.
            run = run_tests(copy_root, *SUITES)
    except subprocess.TimeoutExpired:
        return "BROKEN", f"no result in {TIMEOUT_S} s"
    finally:
        write_source(path, source)
    if failed := re.search(r"^FAILED ([^\s\[]+)", run.stdout, re.MULTILINE):
        return "caught", failed[1]
    if run.returncode:
        return "BROKEN", (run.stdout + run.stderr).strip()[-300:]
    return "SURVIVED", "every test passes"


def main(filters):
    faults = [Fault(module, *row) for table in TABLES for module, rows in table.items() for row in rows]
    stale = [
        str(fault)
        for fault in faults
        if (ROOT / "oisl_core" / fault.module).read_text("utf-8").count(fault.original) != 1
    ]
    if stale or filters == ["--stale"]:
        return "\n".join(f"STALE    {description}" for description in stale) or 0
    faults = [fault for fault in faults if not filters or any(text in str(fault) for text in filters)]
    if not faults:
        return f"No fault's file or name contains {' or '.join(filters)}."
    with tempfile.TemporaryDirectory() as directory:
        copy_root = Path(directory).resolve()
        copy_tree(copy_root)
        imported = run_python(copy_root, "-c", "import oisl_core; print(oisl_core.__file__)")
        if not Path(imported.stdout.strip()).is_relative_to(copy_root):
            return f"The copy is not what Python imports:\n{imported.stdout}{imported.stderr}"
        baseline = run_tests(
            copy_root, "--cov=oisl_core", "--cov-context=test", "--cov-report=", "--durations=0", *SUITES
        )
        if baseline.returncode:
            return f"The tests fail with no fault:\n{baseline.stdout}{baseline.stderr}"
        seconds = parse_durations(baseline.stdout)
        caught = 0
        for fault in faults:
            result, detail = run_mutant(copy_root, fault, seconds)
            print(f"{result:8} {fault}  [{detail}]", flush=True)
            caught += result == "caught"
    print(f"{caught} of {len(faults)} faults caught.")
    return int(caught < len(faults))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
