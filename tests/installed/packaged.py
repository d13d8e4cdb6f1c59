"""Finds the packaged program of this system, and runs it as on a machine with no Python."""

import os
import platform
import subprocess

from oisl_core import __version__
from tests.helpers import ROOT


def find_archive():
    (archive,) = (ROOT / "dist").glob(f"oisl-workbench-{__version__}-{platform.system().lower()}-*")
    return archive


def build_minimal_environment():
    inherited_names = ("OISL_CONFIG_DIR", "SYSTEMROOT", "TEMP", "HOME", "USERPROFILE")
    return {"PATH": "", **{name: os.environ[name] for name in inherited_names if name in os.environ}}


def run(program, *arguments, cwd=None):
    process = subprocess.run([program, *arguments], cwd=cwd, env=build_minimal_environment(), capture_output=True)
    assert process.returncode == 0, process.stderr
    return process.stdout.decode()
