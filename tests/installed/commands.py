"""Runs installed programs, from outside the checkout."""

import os
import subprocess
import sys

from tests.helpers import ROOT

CONSTRAINTS = ROOT / "constraints.txt"


def run(*command, cwd):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    process = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, encoding="utf-8")
    assert process.returncode == 0, process.stderr
    return process.stdout


def create_environment(directory, interpreter):
    """Create a virtual environment of `interpreter` in `directory`, and return its directory of scripts."""
    run(interpreter, "-m", "venv", "env", cwd=directory)
    scripts = directory / "env" / ("Scripts" if sys.platform == "win32" else "bin")
    run(scripts / "python", "-m", "pip", "install", "--constraint", CONSTRAINTS, "pip", cwd=directory)
    return scripts
