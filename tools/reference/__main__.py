"""Recompute the reference cases from the definitions in docs/model.md, with none of the program's code."""

import argparse
import sys
import time

from tools.reference import files
from tools.reference.comparison import compare_values
from tools.reference.inputs import MissingDataError


def check_file(name, write):
    """Return whether the data file `name` matches its generator, after rewriting it if `write` is set."""
    module, cases, start = files.import_generator(name), files.read_cases(name), time.monotonic()
    try:
        computed = [module.compute_expected(case) for case in cases]
    except MissingDataError as error:
        print(f"{name}: skipped; {error}")
        return True
    values = list(compare_values([case.get("expect") for case in cases], computed, module.TOLERANCES))
    worst = max(values, key=lambda value: value.error)
    print(
        f"{name}: {len(values)} values in {time.monotonic() - start:.0f} s; "
        f"the worst disagreement is {worst.error:.1e}, at {worst.path}"
    )
    mismatches = [value for value in values if not value.matches]
    for value in mismatches:
        print(f"  {value.path}: stored {value.stored}, computed {value.computed}")
    if write:
        files.write_cases(name, [case | {"expect": expected} for case, expected in zip(cases, computed, strict=True)])
        print(f"{name}: rewritten")
    return write or not mismatches


def main(arguments=None):
    parser = argparse.ArgumentParser(prog="python -m tools.reference", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(files.NAMES)}; all by default")
    parser.add_argument("--write", action="store_true", help="replace the stored values with the computed ones")
    options = parser.parse_args(arguments)
    for name in options.names:
        if name not in files.NAMES:
            parser.error(f"no generator is named {name}; there are {', '.join(files.NAMES)}")
    results = [check_file(name, options.write) for name in options.names or files.NAMES]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
