"""The reference data files. Each has an entry in NAMES, and a module of the same name that defines:

compute_expected(case)   the case's "expect" field, computed from its other fields
TOLERANCES               the maximum error, by value name; "*" is the default for all other names
QUICK_CASES              the indices of a few inexpensive cases, for the regular test suite
"""

import importlib
import json
from pathlib import Path

DATA_DIRECTORY = Path(__file__).parents[2] / "tests/validation/data"
NAMES = (
    "paper_link",
    "real_link",
    "relay",
    "orbit",
    "modes",
    "both_ends",
    "diffraction",
    "fades",
    "acquisition",
    "network",
)


def import_generator(name):
    return importlib.import_module(f"{__package__}.{name}")


def read_cases(name):
    return json.loads((DATA_DIRECTORY / f"{name}.json").read_text(encoding="utf-8"))


def write_cases(name, cases):
    lines = ",\n".join(json.dumps(case, allow_nan=False) for case in cases)
    (DATA_DIRECTORY / f"{name}.json").write_text(f"[\n{lines}\n]\n", encoding="utf-8", newline="\n")
