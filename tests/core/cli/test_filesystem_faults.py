"""Commands under Windows file system faults: locked files, reserved names, long paths and legacy code pages."""

import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from oisl_core import InputError, Scenario
from oisl_core.cli import relay_command
from oisl_core.files.filesystem.os_access import FileLockedError, find_windows_name_error, to_extended_path
from oisl_core.files.filesystem.writing import make_directory, write_bytes
from oisl_core.files.sessions.library import get_session_library, get_session_name
from oisl_core.files.sessions.presets import save_preset
from oisl_core.files.sessions.session_format import load_session, save_session
from oisl_core.views.session import Session
from tests.filesystem_faults import (
    EXCEL,
    EXCEL_THAT_MAY_DELETE,
    EXCLUSIVE,
    SCANNER,
    deny_writes,
    enforce_max_path,
    lock_file,
    read_directory,
    requires_file_locks,
)
from tests.helpers import ROOT

LONG_RANGE_SESSION = Session(Scenario().replace({"link.range": "4321 km"}))
INVALID_WINDOWS_NAMES = [
    "CON",
    "con.csv",
    "nul.xlsx",
    "COM¹.csv",
    "aux .csv",
    "at 12:30.csv",
    "a?.csv",
    "a.xlsx.",
    "a.csv ",
]


@pytest.fixture
def forbid_computation(monkeypatch):
    """Fail if the relay study runs: an unwritable output must be rejected before the computation."""
    monkeypatch.setattr(relay_command, "run_relay_command", lambda *_: pytest.fail("the computation was started"))


@requires_file_locks
@pytest.mark.parametrize(("option", "name"), [("-o", "a.xlsx"), ("-o", "a.csv"), ("--save", "a.oisl")])
def test_locked_output_is_rejected_until_it_is_closed(oisl, forbid_computation, tmp_path, option, name):
    path = tmp_path / name
    assert oisl("link", "--set", "tx.power=2W", option, path).code == 0
    old_content = path.read_bytes()
    with lock_file(path):
        result = oisl("relay", option, path)
    assert result.code == 2
    assert f"{path}: it is open in another program. Close it" in result.err
    assert read_directory(tmp_path) == {name: old_content}
    assert oisl("link", option, path).code == 0
    assert path.read_bytes() != old_content


@requires_file_locks
@pytest.mark.parametrize("share_mode", [EXCEL, EXCLUSIVE])
def test_file_locked_at_write_time_is_unchanged(tmp_path, share_mode):
    path = tmp_path / "a.csv"
    path.write_bytes(b"old")
    with lock_file(path, share_mode), pytest.raises(FileLockedError, match=r"a\.csv.*Close it.*unchanged"):
        write_bytes(path, b"new")
    assert read_directory(tmp_path) == {"a.csv": b"old"}


@requires_file_locks
@pytest.mark.parametrize("name", ["cases.xlsx", "cases.csv"])
def test_open_table_is_read_if_share_mode_allows(oisl, tmp_path, name):
    path = tmp_path / name
    oisl("batch", "--template", "-o", path)
    expected = oisl("batch", path, "--json").json
    for share_mode in (EXCEL, EXCEL_THAT_MAY_DELETE):
        with lock_file(path, share_mode):
            assert oisl("batch", path, "--json").json == expected
    with lock_file(path, EXCLUSIVE):
        assert f"{path}: it is open in another program. Close it" in oisl("batch", path).err


@requires_file_locks
@pytest.mark.parametrize("share_mode", [SCANNER, EXCLUSIVE])
@pytest.mark.parametrize("option", ["--save", "--session"])
def test_transient_lock_is_retried(oisl, tmp_path, monkeypatch, share_mode, option):
    path = tmp_path / "a.oisl"
    save_session(path, Session())
    with lock_file(path, share_mode) as lock:
        monkeypatch.setattr(time, "sleep", lambda _: lock.close())
        assert oisl("link", option, path).code == 0
    with lock_file(path, share_mode) as lock:
        save_session(path, LONG_RANGE_SESSION)
    assert (load_session(path), len(read_directory(tmp_path))) == (LONG_RANGE_SESSION, 1)


@requires_file_locks
def test_open_session_is_neither_renamed_nor_deleted(config):
    library = get_session_library(config)
    save_session(path := library.prepare_path("A"), LONG_RANGE_SESSION)
    with lock_file(path):
        with pytest.raises(FileLockedError):
            library.rename(path, "B")
        with pytest.raises(FileLockedError):
            library.delete(path)
    assert library.list_paths() == [path]


def test_error_for_excel_owner_file_names_the_workbook(oisl, tmp_path):
    (tmp_path / "~$cases.xlsx").write_bytes(b"\x03Ada".ljust(55) + b"\x03\0" + "Ada".ljust(54).encode("utf-16-le"))
    assert "The workbook is cases.xlsx" in oisl("batch", tmp_path / "~$cases.xlsx").err
    # The name alone does not identify an owner file.
    oisl("batch", "--template", "-o", tmp_path / "~$real.xlsx")
    assert oisl("batch", tmp_path / "~$real.xlsx").code == 0


def test_read_only_directory_or_file_is_rejected_before_computation(oisl, forbid_computation, tmp_path):
    path = tmp_path / "a.csv"
    path.write_bytes(b"old")
    with deny_writes(tmp_path):
        assert f"{path}: you have no permission to write in that directory" in oisl("relay", "-o", path).err
    path.chmod(0o444)
    assert f"{path}: the file is read-only" in oisl("relay", "-o", path).err
    assert read_directory(tmp_path) == {"a.csv": b"old"}


@pytest.mark.parametrize("name", [*INVALID_WINDOWS_NAMES, "x" * 256, "a\tb"], ids=lambda name: ascii(name[:12]))
def test_invalid_windows_names_are_detected(name):
    assert find_windows_name_error(name)


@pytest.mark.parametrize("name", ["console.csv", "com10.csv", "a.con", "..", "", "光 2.5 W (été).csv", "x" * 255])
def test_valid_windows_names_are_accepted(name):
    assert not find_windows_name_error(name)


@pytest.mark.parametrize("name", INVALID_WINDOWS_NAMES)
def test_output_name_is_used_verbatim_or_rejected(oisl, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    result = oisl("link", "-o", name)
    if sys.platform == "win32":
        assert (result.code, read_directory(tmp_path)) == (2, {})
        assert find_windows_name_error(name) in result.err
        assert find_windows_name_error(name) in oisl("batch", name).err
        with pytest.raises(InputError, match="Windows"):
            make_directory(Path(name, "inner"))
    else:
        assert (result.code, list(read_directory(tmp_path))) == (0, [name])


def test_output_can_be_null_device(oisl):
    assert oisl("link", "-o", os.devnull).code == 0


@pytest.mark.parametrize("name", ["LEO/GEO", "a//b/", "a\\b", "NUL", "con", "COM¹", "a:b", "v2.", "光 Ü", "folder"])
def test_library_names_are_resolved_case_insensitively(oisl, config, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    Path("FOLDER").mkdir()
    save_session(get_session_library(config).prepare_path(name), LONG_RANGE_SESSION)
    save_preset(config, f"{name}.", LONG_RANGE_SESSION)
    expected = oisl("link", "--set", "link.range=4321km", "--json").json["beam_radius_m"]
    assert oisl("link", "--session", name.swapcase(), "--json").json["beam_radius_m"] == expected
    assert oisl("link", "--preset", f"{name.swapcase()}.", "--json").json["beam_radius_m"] == expected
    assert oisl("link", "--partner", name.swapcase()).code == 0


@pytest.mark.parametrize("length", [247, 400], ids=["long temporary name", "long directory"])
def test_long_paths_work(oisl, tmp_path, length):
    directory = tmp_path
    while length - len(str(directory)) > 150:
        directory /= "x" * 100
    directory /= "y" * (length - len(str(directory)) - 1)
    with enforce_max_path():
        make_directory(directory)
        for _ in range(2):
            assert oisl("batch", "--template", "-o", directory / "a.xlsx", "--save", directory / "a.oisl").code == 0
        assert oisl("batch", directory / "a.xlsx", "--session", directory / "a.oisl").code == 0
        assert oisl("link", "--partner", directory / "a.oisl").code == 0
        assert f"Cannot read {directory / 'b.csv'}: " in oisl("batch", directory / "b.csv").err


def test_session_with_max_name_length_can_be_managed(config):
    library = get_session_library(config)
    with enforce_max_path():
        save_session(library.prepare_path("x" * 240), LONG_RANGE_SESSION)
        renamed = library.rename(library.find("x" * 240), "y" * 230)
        copy = library.duplicate(renamed)
        library.delete(renamed)
        assert ([get_session_name(path) for path in library.list_paths()], load_session(copy)) == (
            ["y" * 230 + " copy"],
            LONG_RANGE_SESSION,
        )


def test_long_path_gets_extended_length_prefix():
    long_name = "x" * 250
    assert to_extended_path(r"C:\a") == r"C:\a"
    assert to_extended_path(rf"C:\{long_name}") == to_extended_path(rf"\\?\C:\{long_name}") == rf"\\?\C:\{long_name}"
    assert to_extended_path(rf"\\server\share\{long_name}") == rf"\\?\UNC\server\share\{long_name}"


@pytest.mark.parametrize("code_page", ["cp437", "cp932"])
def test_non_latin_text_is_preserved_under_legacy_code_page(tmp_path, code_page):
    directory = tmp_path / "Связь 光 é"
    directory.mkdir()
    (directory / "حالات 1.csv").write_text("name,link.range [km]\nДальняя 🛰,4000\n", encoding="utf-8")
    command = [sys.executable, "-c", "import sys; from oisl_core.cli.main import main; sys.exit(main())", "batch"]
    run_options = {
        "cwd": ROOT,
        "env": os.environ | {"PYTHONIOENCODING": code_page, "PYTHONUTF8": "0"},
        "capture_output": True,
    }
    assert "Дальняя 🛰" in subprocess.run([*command, directory / "حالات 1.csv"], **run_options).stdout.decode()
    assert str(directory / "无.csv") in subprocess.run([*command, directory / "无.csv"], **run_options).stderr.decode()
