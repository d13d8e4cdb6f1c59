"""The installer that `make windows` built, run silently for the present user, who must not have the program already."""

import ctypes
import json
import os
import shutil
import subprocess
import time
import winreg
import zipfile
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from oisl_core import __version__
from oisl_gui.startup.application import READY_LOG_SUFFIX
from tests.helpers import ROOT
from tests.installed.packaged import build_minimal_environment, find_archive, run

pytestmark = pytest.mark.installed

INSTALLER = ROOT / f"dist/oisl-workbench-{__version__}-setup.exe"
APP_KEY = r"Software\Microsoft\Windows\CurrentVersion\Uninstall\oisl-workbench"
EXTENSION_KEY = r"Software\Classes\.oisl"
SHORTCUT = Path(os.path.expandvars(r"%APPDATA%\Microsoft\Windows\Start Menu\Programs\OISL Workbench.lnk"))
DEFAULT_DIRECTORY = Path(os.path.expandvars(r"%LOCALAPPDATA%\Programs\OISL Workbench"))
EXIT_CODE_RUNNING = 3


def read_registry(key, name=""):
    with suppress(FileNotFoundError), winreg.OpenKey(winreg.HKEY_CURRENT_USER, key) as opened:
        return winreg.QueryValueEx(opened, name)[0]


def install(options=""):
    # NSIS takes the directory last, and without quotes.
    return subprocess.run(f'"{INSTALLER}" /S {options}').returncode


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


def uninstall():
    """Uninstall as Settings does, and wait: the uninstaller returns at once, and removes its registry key last."""
    subprocess.run(read_registry(APP_KEY, "QuietUninstallString"), check=True)
    wait_until(lambda: read_registry(APP_KEY, "InstallLocation") is None)


def list_files(directory):
    return {path.relative_to(directory).as_posix() for path in directory.rglob("*") if path.is_file()}


def list_archived_files():
    with zipfile.ZipFile(find_archive()) as archive:
        return {entry.filename.partition("/")[2] for entry in archive.infolist() if not entry.is_dir()}


@contextmanager
def open_document(document, config):
    """Opens a file as a double click does, and yields once a window has drawn a plot.

    Wine 8 ignores one user's file types, so this follows the registry itself.
    """
    command = read_registry(rf"Software\Classes\{read_registry(EXTENSION_KEY)}\shell\open\command")
    log = config / "oisl.log"
    on_screen = os.environ | {"QT_QPA_PLATFORM": "windows"}
    with subprocess.Popen(command.replace("%1", str(document)), env=on_screen) as window:
        try:
            wait_until(lambda: log.exists() and f"plot {READY_LOG_SUFFIX}" in log.read_text(encoding="utf-8"))
            yield
        finally:
            window.kill()


def list_window_titles():
    titles = []

    @ctypes.WINFUNCTYPE(ctypes.c_bool, ctypes.c_void_p, ctypes.c_void_p)
    def append_title(window, _):
        title = ctypes.create_unicode_buffer(300)
        ctypes.windll.user32.GetWindowTextW(ctypes.c_void_p(window), title, len(title))
        titles.append(title.value)
        return True

    ctypes.windll.user32.EnumWindows(append_title, None)
    return titles


@pytest.fixture(autouse=True)
def not_installed():
    assert read_registry(APP_KEY, "InstallLocation") is None, (
        "uninstall OISL Workbench first: these tests would replace it"
    )
    yield
    if read_registry(APP_KEY, "InstallLocation"):
        uninstall()


def test_per_user_install_opens_sessions_and_uninstalls_cleanly(tmp_path, config):
    assert install() == 0
    assert list_files(DEFAULT_DIRECTORY) == list_archived_files() | {"uninstall.exe"}
    assert read_registry(APP_KEY, "DisplayVersion") == __version__
    assert "oisl-gui.exe" in SHORTCUT.read_bytes().replace(b"\0", b"").decode("latin-1")
    relays = json.loads(run(DEFAULT_DIRECTORY / "oisl", "relay", "--preset=paper", "--json"))
    assert relays["rows"][1]["latency_s"] == pytest.approx(1.6768036)

    session = shutil.copy(ROOT / "resources/examples/two-terminals.oisl", tmp_path / "Связь 两端.oisl")
    with open_document(session, config):
        assert any("Связь 两端" in title for title in list_window_titles())
        assert install() == EXIT_CODE_RUNNING
        assert (
            subprocess.run(f'"{DEFAULT_DIRECTORY}\\uninstall.exe" /S _?={DEFAULT_DIRECTORY}').returncode
            == EXIT_CODE_RUNNING
        )
        assert list_files(DEFAULT_DIRECTORY) == list_archived_files() | {"uninstall.exe"}

    uninstall()
    assert not DEFAULT_DIRECTORY.exists()
    assert not SHORTCUT.exists()
    assert read_registry(EXTENSION_KEY) is None


def test_upgrade_and_uninstall_keep_user_files(tmp_path):
    directory = tmp_path / "Zoë's 工具"
    assert install(f"/D={directory}") == 0
    user_files = {"review.oisl", "_internal/notes.txt", "figures/rate.png"}
    for name in user_files:
        (directory / name).parent.mkdir(exist_ok=True)
        (directory / name).write_text(name)
    (directory / "oisl.exe").write_text("an older program")

    assert install() == 0
    assert not DEFAULT_DIRECTORY.exists()
    assert list_files(directory) == list_archived_files() | {"uninstall.exe"} | user_files
    assert __version__ in run(directory / "oisl", "--version")

    winreg.SetValue(winreg.HKEY_CURRENT_USER, EXTENSION_KEY, winreg.REG_SZ, "Another.Program")
    try:
        uninstall()
        assert read_registry(EXTENSION_KEY) == "Another.Program"
    finally:
        winreg.DeleteKey(winreg.HKEY_CURRENT_USER, EXTENSION_KEY)
    assert {name: (directory / name).read_text() for name in list_files(directory)} == {
        name: name for name in user_files
    }


def test_reinstall_elsewhere_removes_old_copy_and_keeps_sessions(tmp_path):
    user_environment = {name: value for name, value in build_minimal_environment().items() if name != "OISL_CONFIG_DIR"}
    saved = Path(os.path.expandvars(r"%LOCALAPPDATA%\oisl-workbench\sessions"), f"{tmp_path.name}.oisl")
    saved.parent.mkdir(parents=True, exist_ok=True)
    assert install() == 0
    subprocess.run(
        [DEFAULT_DIRECTORY / "oisl", "link", "--save", saved], env=user_environment, capture_output=True, check=True
    )
    try:
        assert install(f"/D={tmp_path / 'moved'}") == 0
        assert not DEFAULT_DIRECTORY.exists()
        assert SHORTCUT.exists()
        # It is found by its name, so this is where the program keeps them.
        by_name = [tmp_path / "moved/oisl", "link", "--session", saved.stem]
        subprocess.run(by_name, env=user_environment, capture_output=True, check=True)
        uninstall()
        assert saved.exists()
    finally:
        saved.unlink()
