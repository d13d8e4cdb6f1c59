"""`make run`: opens the window or, with no display, writes the paper's figures and its report."""

import os
import sys
from pathlib import Path

from oisl_core.cli.exit_codes import run_with_error_handling
from oisl_gui.startup import launch
from oisl_gui.startup.system_check import has_display


def _write_figures() -> None:
    output_directory = Path("figures").resolve()
    print("There is no display, so the paper's figures and its report are written instead.", flush=True)
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    from oisl_gui.startup.headless import export_paper_figures

    export_paper_figures(output_directory)
    print(f"They are in {output_directory}")


if __name__ == "__main__":
    if has_display():
        sys.exit(launch.main())
    sys.exit(run_with_error_handling("make run", _write_figures))
