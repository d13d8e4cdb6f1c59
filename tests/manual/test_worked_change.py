"""The worked change of docs/contributing.md applies to today's source, and does what the page says."""

import os
import re
import shutil
import subprocess
import sys

import pytest

from tests.helpers import ROOT

USAGE_SCRIPT = """
from oisl_core import Scenario, analyze_link, solve
from oisl_core.studies.link.budget import compute_link_budget
from oisl_core.views.catalog import VIEWS

rotated = Scenario().replace({"link.polarisation": "60 deg"})
lines = {line.label: line.value_db for line in compute_link_budget(analyze_link(rotated))}
assert round(lines["Polarisation mismatch"], 2) == -6.02
(angle,) = solve(Scenario(), "link.polarisation", ("margin", analyze_link(rotated).margin_db)).solutions
assert round(angle, 4) == 1.0472
toleranced = rotated.replace({"link.tolerances": [{"parameter": "link.polarisation", "low": "-15 deg"}]})
assert round(analyze_link(toleranced).favourable_margin_db - analyze_link(rotated).margin_db, 2) == 3.01

tab = VIEWS["polarisation"]
(page,) = tab.study(Scenario(), tab.defaults, lambda done: None)
margins_db = page.charts[0].series[0].y
# 20·log10(cos 1)
assert round(margins_db[-1] - margins_db[0], 2) == -5.35
"""


def apply_worked_change(directory):
    """Apply the page's diffs in `directory`. A hunk with no context lines creates its file."""
    page = (ROOT / "docs/contributing.md").read_text(encoding="utf-8")
    for name, body in re.findall(r"^--- (.+)\n((?:[ +].*\n)+)", page, re.MULTILINE):
        lines = body.splitlines(keepends=True)
        before = "".join(line[1:] for line in lines if line.startswith(" "))
        after = "".join(line[1:] for line in lines)
        path = directory / name
        if before:
            source = path.read_text(encoding="utf-8")
            if after in source:
                # The change is already applied, by a reader who follows the page.
                continue
            assert source.count(before) == 1, name
            after = source.replace(before, after)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(after, encoding="utf-8")


@pytest.fixture(scope="module")
def patched_tree(tmp_path_factory):
    directory = tmp_path_factory.mktemp("changed")
    for name in ("oisl_core", "resources"):
        shutil.copytree(ROOT / name, directory / name)
    apply_worked_change(directory)
    return directory


@pytest.mark.parametrize(
    "arguments",
    [["-m", "pytest", "-q", "tests"], ["-c", USAGE_SCRIPT]],
    ids=["its own test", "budget, solve, tolerance and tab"],
)
def test_worked_change_passes(patched_tree, arguments):
    environment = {**os.environ, "PYTHONPATH": str(patched_tree), "PYTHONUTF8": "1"}
    process = subprocess.run(
        [sys.executable, *arguments], cwd=patched_tree, env=environment, capture_output=True, encoding="utf-8"
    )
    assert process.returncode == 0, process.stdout + process.stderr
