"""docs/validation.md, from the comparisons that the validation tests log."""

import json
import os
import re
import subprocess
import sys
import tempfile
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from oisl_core.scenario.units import format_number
from tests.helpers import ROOT
from tools.manual.markdown import format_table

REFERENCE_CASES = "Reference cases, computed apart from this program"


@dataclass
class Comparison:
    """The first of `value_count` values of one quantity that a test compares with an authority's."""

    quantity: str
    authority: str
    expected: float
    actual: float
    value_count: int
    rtol: float
    atol: float

    def format_tolerance(self):
        if not self.rtol:
            return f"±{format_number(self.atol)}"
        return f"±{format_number(100 * self.rtol)}%" if self.rtol >= 1e-3 else f"{format_number(self.rtol)} relative"

    def format_entry(self):
        count = f" (n={self.value_count})" if self.value_count > 1 else ""
        expected, actual = format_number(self.expected, 7), format_number(self.actual, 7)
        separator = " " if self.format_tolerance().startswith("±") else " within "
        return f"{self.quantity}{count}: {expected}{separator}{self.format_tolerance()} → {actual}"


def run_comparisons(expression):
    """Run the validation tests that `-k expression` selects, and return a Comparison per quantity and authority."""
    with tempfile.TemporaryDirectory() as directory:
        log_path = Path(directory, "validation.jsonl")
        command = [sys.executable, "-m", "pytest", "-q", "tests/validation", "-k", expression]
        subprocess.run(command, cwd=ROOT, env={**os.environ, "OISL_LEDGER": str(log_path)}, check=True)
        entries = [Comparison(*json.loads(line)) for line in log_path.read_text(encoding="utf-8").splitlines()]
    comparisons = {}
    for entry in entries:
        first = comparisons.setdefault((entry.quantity, entry.authority), entry)
        if first is not entry:
            first.value_count += entry.value_count
    return list(comparisons.values())


def format_source_list(comparisons):
    """Return a list with an item for each authority, and its comparisons nested under it."""
    entries_by_authority = defaultdict(list)
    for comparison in comparisons:
        entries_by_authority[comparison.authority].append(comparison.format_entry())
    return "\n".join(
        "\n  - ".join([f"- **{authority}**", *entries]) for authority, entries in entries_by_authority.items()
    )


def format_case_table(comparisons):
    """Return a table with a row for each subject. Each quantity has the form "subject: result"."""
    results_by_subject = defaultdict(lambda: defaultdict(list))
    value_counts = defaultdict(int)
    for comparison in comparisons:
        subject, result = comparison.quantity.split(": ")
        results_by_subject[subject][comparison.format_tolerance()].append(result)
        value_counts[subject] += comparison.value_count
    rows = [
        (
            subject,
            "; ".join(f"{', '.join(results)} ({tolerance})" for tolerance, results in results_by_tolerance.items()),
            value_counts[subject],
        )
        for subject, results_by_tolerance in results_by_subject.items()
    ]
    return format_table(["Subject", "Results and tolerances", "Values"], rows)


def format_comparisons(comparisons):
    """Return the list of the outside sources, and the table of the reference cases."""
    return (
        format_source_list(item for item in comparisons if item.authority != REFERENCE_CASES),
        format_case_table(item for item in comparisons if item.authority == REFERENCE_CASES),
    )


def generate_validation():
    """Return the page. Without OISL_ORBIT_DATA, the comparisons on real catalogues are copied from the current page."""
    if os.environ.get("OISL_ORBIT_DATA"):
        real_orbits = "\n\n".join(format_comparisons(run_comparisons("real_catalogue")))
    else:
        page = (ROOT / "docs/validation.md").read_text(encoding="utf-8")
        real_orbits = re.search(r"## Real catalogues\n\n.+?\n\n(.+?)\n\n## ", page, re.DOTALL)[1]
    sources, cases = format_comparisons(run_comparisons("not real_catalogue"))
    template = (ROOT / "tools/manual/validation.template.md").read_text(encoding="utf-8")
    return template.format(sources=sources, cases=cases, real_orbits=real_orbits)
