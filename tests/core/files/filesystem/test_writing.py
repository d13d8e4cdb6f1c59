import errno
import os
import subprocess
import sys
from contextlib import suppress

import pytest

from oisl_core import InputError
from oisl_core.files.filesystem.writing import write_bytes
from tests.helpers import ROOT

KILL_SCRIPT = """
import itertools, multiprocessing, random, sys, time
from pathlib import Path
from oisl_core.files.sessions.session_format import load_session, save_session
from oisl_core.views.session import Session

path = Path(sys.argv[1])
sessions = [Session(notes=letter * 300_000) for letter in "ab"]

def save_forever(sender):
    sender.send("started")
    for session in itertools.cycle(sessions):
        save_session(path, session)

if __name__ == "__main__":
    processes = multiprocessing.get_context(sys.argv[2])
    save_session(path, sessions[0])
    random.seed(0)
    for count in range(1, 401):
        receiver, sender = processes.Pipe(duplex=False)
        child = processes.Process(target=save_forever, args=(sender,))
        child.start()
        receiver.recv()
        time.sleep(random.uniform(0, 0.03 if sys.argv[2] == "spawn" else 0.012))
        child.kill()
        child.join()
        assert child.exitcode < 0, "the child ended by itself"
        print(sessions.index(load_session(path)))
        if count >= int(sys.argv[3]) and list(path.parent.glob("*.partial")):
            break
"""


def test_killed_save_never_corrupts_file(tmp_path):
    # Windows cannot fork, so each kill there needs a new interpreter.
    start_method, kill_count = ("spawn", 15) if sys.platform == "win32" else ("fork", 200)
    (tmp_path / "killer.py").write_text(KILL_SCRIPT)
    command = [sys.executable, tmp_path / "killer.py", tmp_path / "a.oisl", start_method, str(kill_count)]
    process = subprocess.run(command, env=os.environ | {"PYTHONPATH": str(ROOT)}, capture_output=True)
    assert process.returncode == 0, process.stderr
    assert len(process.stdout.split()) >= kill_count
    assert list(tmp_path.glob("*.partial")), "no kill fell inside a write"
    assert list(tmp_path.glob("*.oisl")) == [tmp_path / "a.oisl"]


def test_later_write_removes_stale_temporary_files(tmp_path):
    for name in (".oisl-old.partial", ".oisl-in-progress.partial", "mine.partial"):
        (tmp_path / name).touch()
    for name in (".oisl-old.partial", "mine.partial"):
        os.utime(tmp_path / name, (1e9, 1e9))
    write_bytes(tmp_path / "a.csv", b"new")
    assert {entry.name for entry in tmp_path.iterdir()} == {".oisl-in-progress.partial", "mine.partial", "a.csv"}


@pytest.mark.parametrize(("function_name", "error_code"), [("fsync", errno.ENOSPC), ("replace", errno.EROFS)])
def test_full_or_read_only_disk_leaves_old_file_unchanged(function_name, error_code, tmp_path, monkeypatch):
    def raise_os_error(*_):
        raise OSError(error_code, os.strerror(error_code))

    path = tmp_path / "a.oisl"
    write_bytes(path, b"old")
    monkeypatch.setattr(os, function_name, raise_os_error)
    with pytest.raises(InputError, match=f"a.oisl: {os.strerror(error_code).lower()}.*unchanged"):
        write_bytes(path, b"new")
    assert [entry.read_bytes() for entry in tmp_path.iterdir()] == [b"old"]


def test_read_only_file_is_not_replaced(tmp_path):
    path = tmp_path / "a.oisl"
    write_bytes(path, b"old")
    path.chmod(0o444)
    with pytest.raises(InputError, match="read-only"):
        write_bytes(path, b"new")
    assert path.read_bytes() == b"old"


def test_symlink_is_preserved(tmp_path):
    target = tmp_path / "real"
    write_bytes(target, b"old")
    link = tmp_path / "link"
    with suppress(OSError):
        link.symlink_to(target)
    if sys.platform == "win32" and not link.is_symlink():
        pytest.skip("Windows lets only some accounts make symbolic links, and Wine makes none")
    write_bytes(link, b"new")
    assert (link.is_symlink(), target.read_bytes()) == (True, b"new")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no permission bits but the read-only one")
def test_permissions_are_preserved(tmp_path):
    path = tmp_path / "a.oisl"
    write_bytes(path, b"old")
    path.chmod(0o600)
    write_bytes(path, b"new")
    assert (path.read_bytes(), path.stat().st_mode & 0o777) == (b"new", 0o600)
