"""Installs the system packages that are missing on Linux: python packaging/prepare.py venv | window | tests

It runs before anything is installed, so it uses the standard library alone.
"""

import importlib.util
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from oisl_gui.startup.system_check import Package, find_missing_packages, get_qt_platform

# The tools that the tests of exported files need, each with the package that has it.
_TEST_TOOLS = {
    "pdftotext": Package("poppler-utils", "poppler-utils"),
    "rsvg-convert": Package("librsvg2-bin", "librsvg2-tools"),
}


def list_required_installs(purpose: str) -> list[Package]:
    """Return the packages that are missing for `purpose`: a virtual environment, the window or the tests."""
    if purpose == "venv":
        if importlib.util.find_spec("ensurepip"):
            return []
        return [Package(f"python{sys.version_info.major}.{sys.version_info.minor}-venv", "python3-pip")]
    has_screen = purpose == "window" and bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))
    packages = find_missing_packages(get_qt_platform() if has_screen else "offscreen")
    if purpose == "tests":
        packages += [package for tool, package in _TEST_TOOLS.items() if not shutil.which(tool)]
    return packages


def install(packages: list[Package]) -> bool:
    """Install system packages, and return whether that worked. Each step is announced, a password prompt too."""
    debian = list(dict.fromkeys(package.debian for package in packages))
    fedora = list(dict.fromkeys(package.fedora for package in packages))
    if shutil.which("apt-get"):
        apt = ["env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
        names = debian
        commands = [[*apt, "update"], [*apt, "install", "-y", "--no-install-recommends", *debian]]
    elif shutil.which("dnf"):
        names = fedora
        commands = [["dnf", "install", "-y", *fedora]]
    else:
        print(f"Install this system's equivalents of these Debian packages, and try again: {' '.join(debian)}")
        return False
    print(f"Installing the system packages that this machine lacks: {' '.join(names)}", flush=True)
    root_prefix = _get_root_prefix()
    if root_prefix is None:
        print(f"That needs an administrator, who can run:\n  {' && '.join(map(shlex.join, commands))}")
        return False
    # An update fails when any one source is down, and the install may still work.
    codes = [
        subprocess.run([*root_prefix, *command], stdout=subprocess.DEVNULL, check=False).returncode
        for command in commands
    ]
    return codes[-1] == 0


def _get_root_prefix() -> list[str] | None:
    """Return the command prefix that runs a command as root, or None if this user cannot."""
    if os.geteuid() == 0:
        return []
    if not shutil.which("sudo"):
        return None
    if subprocess.run(["sudo", "-n", "true"], capture_output=True, check=False).returncode == 0:
        return ["sudo", "-n"]
    if not sys.stdin.isatty():
        return None
    print("sudo will now ask for your password, to install them. Ctrl-C stops here.", flush=True)
    if subprocess.run(["sudo", "-v"], check=False).returncode == 0:
        return ["sudo", "-n"]
    return None


def main(purpose: str) -> int:
    """Install the packages that are missing for `purpose`, and return the exit code."""
    if sys.platform != "linux":
        return 0
    packages = list_required_installs(purpose)
    if not packages or install(packages):
        return 0
    # Without its optional tools, a test is skipped and says why.
    if all(package in _TEST_TOOLS.values() for package in packages):
        return 0
    return 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
