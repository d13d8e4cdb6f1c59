"""A Windows Python with the project's libraries, under Wine on Debian. It is set up when it is first used.

python packaging/wine.py run PROGRAM ...   runs a Windows program, as in `run python main.py`
python packaging/wine.py test ...          runs pytest there on a virtual screen, with these arguments
"""

import asyncio
import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

import platformdirs
import prepare
import rattler
import wine_shims

from oisl_core.files.filesystem.user_directories import APP_ID
from oisl_gui.startup.system_check import Package

ROOT = Path(__file__).resolve().parents[1]
# Outside the checkout: Wine's drive Z: is a link to /, and building a source archive would follow it.
HOME = Path(os.environ.get("OISL_WINE_HOME") or platformdirs.user_cache_path(APP_ID) / "wine").resolve()
_PREFIX = HOME / "prefix"
_PYTHON = HOME / "python"
_TOOLS = HOME / "tools"
_READY = HOME / "ready"

_PYTHON_VERSION = (ROOT / ".python-version").read_text(encoding="utf-8").strip()
_CONSTRAINTS = ROOT / "constraints.txt"
_DEBIAN_PACKAGES = ("wine", "wine64", "fonts-wine", "binutils-mingw-w64-x86-64", "nsis", "xvfb", "xauth")
# pip judges a requirement's marker by the machine that it runs on, so it would leave these out.
_ONLY_ON_WINDOWS = ("colorama", "pefile", "pywin32-ctypes", "tzdata")
# Pure Python packages that publish no wheel. pip installs only wheels for another system, so they are built here.
_SOURCE_ONLY = ("oem",)


def _to_windows_path(path: Path | str) -> str:
    return f"Z:{path}".replace("/", "\\")


def _build_environment(*path_directories: Path) -> dict[str, str]:
    """Return this process's environment with Wine's variables. `path_directories` are added to Windows' PATH."""
    directories = [_PYTHON, _PYTHON / "Library/bin", *path_directories]
    return {
        **os.environ,
        "WINEPREFIX": str(_PREFIX),
        "WINEDEBUG": "-all",
        "WINEPATH": ";".join(map(_to_windows_path, directories)),
        # No offer to download .NET or a browser, no debugger, and no entries in this desktop's menus.
        "WINEDLLOVERRIDES": f"mscoree,mshtml,winedbg.exe,winemenubuilder.exe=;{wine_shims.OVERRIDES}",
        "PYTHONPATH": _to_windows_path(ROOT),
        "PYTHONUNBUFFERED": "1",
    }


def _install_debian_packages() -> None:
    if not shutil.which("dpkg-query"):
        sys.exit("The Windows build needs Debian, or a system with its packages.")
    missing = [Package(name, name) for name in _DEBIAN_PACKAGES if not _is_installed(name)]
    if missing and not prepare.install(missing):
        sys.exit("Wine and NSIS could not be installed.")


def _is_installed(package: str) -> bool:
    query = ["dpkg-query", "--show", "--showformat=${db:Status-Status}", package]
    return subprocess.run(query, capture_output=True, text=True, check=False).stdout == "installed"


async def _install_from_conda_forge(directory: Path, *packages: str) -> None:
    windows = rattler.GenericVirtualPackage(
        rattler.PackageName("__win"), rattler.Version("10"), rattler.BuildString("0")
    )
    records = await rattler.solve(["conda-forge"], packages, platforms=["win-64", "noarch"], virtual_packages=[windows])
    await rattler.install(
        records, directory, cache_dir=HOME / "downloads", platform=rattler.Platform("win-64"), show_progress=False
    )


def _read_requirements() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    return [*project["dependencies"], *extras["app"], *extras["dev"], *_ONLY_ON_WINDOWS]


def _install_libraries(site_packages: Path) -> None:
    for_windows = ["--platform=win_amd64", f"--python-version={_PYTHON_VERSION}", "--only-binary=:all:"]
    pip = [sys.executable, "-m", "pip", "--quiet"]
    pins = ["--constraint", str(_CONSTRAINTS)]
    with tempfile.TemporaryDirectory() as wheel_directory:
        subprocess.run([*pip, "wheel", *pins, "--no-deps", "--wheel-dir", wheel_directory, *_SOURCE_ONLY], check=True)
        locations = ["--find-links", wheel_directory, "--target", str(site_packages)]
        subprocess.run([*pip, "install", *pins, *locations, *for_windows, *_read_requirements()], check=True)


def _create_prefix() -> None:
    # The virtual screen has no window manager, and Wine would wait 2 s for one at each dialog that closes.
    manage_windows_itself = ["wine", "reg", "add", r"HKCU\Software\Wine\X11 Driver", "/v", "Managed", "/d", "N", "/f"]
    for command in (
        ["wineboot", "--init"],
        ["winecfg", "-v", "win10"],
        manage_windows_itself,
        ["wineserver", "--wait"],
    ):
        subprocess.run(command, env=_build_environment(), capture_output=True, check=True)


def set_up() -> None:
    """Install whatever is missing. A change to the requirements or their pins reinstalls the Windows Python."""
    _install_debian_packages()
    fingerprint = "\n".join([_PYTHON_VERSION, *_read_requirements(), _CONSTRAINTS.read_text(encoding="utf-8")])
    if _READY.exists() and _READY.read_text(encoding="utf-8") == fingerprint:
        return
    print(f"Setting up a Windows Python in {HOME}. This takes a few minutes, once.", flush=True)
    _READY.unlink(missing_ok=True)
    for directory in (_PREFIX, _PYTHON, _TOOLS):
        shutil.rmtree(directory, ignore_errors=True)
    HOME.mkdir(parents=True, exist_ok=True)
    asyncio.run(_install_from_conda_forge(_PYTHON, f"python={_PYTHON_VERSION}"))
    asyncio.run(_install_from_conda_forge(_TOOLS, "icu", "poppler"))
    site_packages = _PYTHON / "Lib/site-packages"
    _install_libraries(site_packages)
    _create_prefix()
    wine_shims.install_shims(
        _PREFIX / "drive_c/windows/system32",
        runtime=_PYTHON / "ucrtbase.dll",
        icu_directory=_TOOLS / "Library/bin",
        qt_directory=site_packages / "PySide6",
    )
    _READY.write_text(fingerprint, encoding="utf-8")


def _run(command: list[str], environment: dict[str, str]) -> int:
    """Run a command and return its exit code. Its streams are pipes: Python under Wine cannot start with a file."""
    with subprocess.Popen(
        command, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    ) as process:
        assert process.stdin and process.stdout
        process.stdin.close()
        while output := os.read(process.stdout.fileno(), 4096):
            sys.stdout.buffer.write(output)
            sys.stdout.flush()
    return process.returncode


def _run_tests(arguments: list[str]) -> int:
    # Only tests have the tools on their path. PyInstaller would pack their libraries.
    environment = _build_environment(_TOOLS / "Library/bin")
    # Wine passes on one of Qt's variables only under this prefix. With its DirectWrite a window takes five times as
    # long to build, so only the tests of the packaged program use that.
    environment["WINEQT_QPA_PLATFORM"] = "windows:fontengine=freetype"
    if "OISL_ORBIT_DATA" in environment:
        environment["OISL_ORBIT_DATA"] = _to_windows_path(Path(environment["OISL_ORBIT_DATA"]).resolve())
    screen = ["xvfb-run", "--auto-servernum", "--server-args=-screen 0 1920x1080x24"]
    return _run([*screen, "wine", "python", "-m", "pytest", *arguments], environment)


def main(argv: list[str]) -> int | str | None:
    """Run the subcommand in `argv`, and return its exit code, or the usage if there is no such subcommand."""
    match argv:
        case ["run", program, *arguments]:
            set_up()
            return _run(["wine", program, *arguments], _build_environment())
        case ["test", *arguments]:
            set_up()
            return _run_tests(arguments)
    return __doc__


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
