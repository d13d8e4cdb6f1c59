"""The entry point of `oisl`."""

import atexit
import gc
import sys
from collections.abc import Sequence

from oisl_core.cli.exit_codes import run_with_error_handling, use_utf8_output

# Net allocations between garbage collections. At Python's default, the imports alone trigger about 100 collections.
_GC_THRESHOLD = 500_000


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command in `argv`, or else in the process's arguments, and return its exit code."""
    use_utf8_output()
    if argv is None:
        gc.set_threshold(_GC_THRESHOLD)
        # Exclude all objects from the collections at interpreter shutdown.
        atexit.register(gc.freeze)

    def run() -> int:
        from oisl_core.cli.dispatch import run_command
        from oisl_core.cli.parser import parse_arguments

        return run_command(parse_arguments(sys.argv[1:] if argv is None else argv))

    return run_with_error_handling("oisl", run)
