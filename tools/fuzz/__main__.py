"""Fuzzes each parser in turn: python -m tools.fuzz [SECONDS_EACH] [TARGET...]

An input must give a result or an InputError, with no warning, within the time and memory limits.
"""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

TARGETS = (
    "values",
    "times",
    "sessions",
    "jitter",
    "cases",
    "elements",
    "ephemerides",
    "stations",
    "traffic",
    "choices",
    "tables",
    "workbooks",
)
LIBFUZZER_LIMITS = ("-timeout=10", "-rss_limit_mb=1500", "-max_len=32768")


def run_target(target, seconds):
    work_directory = Path(tempfile.mkdtemp(prefix=f"oisl-fuzz-{target}-"))
    options = [
        f"-max_total_time={seconds}",
        f"-artifact_prefix={work_directory}/",
        "-print_final_stats=1",
        *LIBFUZZER_LIMITS,
    ]
    process = subprocess.run(
        [sys.executable, "-m", "tools.fuzz.targets", target, work_directory, *options],
        cwd=Path(__file__).parents[2],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    )
    count_match = re.search(r"number_of_executed_units: (\d+)", process.stdout)
    if process.returncode or not count_match:
        print(f"{process.stdout[-3000:]}\n{target}: FAILED; the input is kept in {work_directory}", flush=True)
        return False
    print(f"{target}: {count_match[1]} inputs, no finding", flush=True)
    shutil.rmtree(work_directory)
    return True


def main(seconds="60", *targets):
    if not seconds.isdigit() or not int(seconds) or set(targets) - set(TARGETS):
        return f"Usage: python -m tools.fuzz [SECONDS_EACH] [{' | '.join(TARGETS)}]..."
    passed = [run_target(target, seconds) for target in targets or TARGETS]
    return int(not all(passed))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
