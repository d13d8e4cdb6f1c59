"""The system set-up of `make run` and `make test`, with mocks of the system's commands."""

import importlib.util
import os
import subprocess
import sys
from types import SimpleNamespace

import pytest

from tests.helpers import ROOT

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux lacks Qt's libraries, or a display")


@pytest.fixture
def prepare(monkeypatch):
    """A function that runs the script with one library missing. The mock prints each command instead of running it."""
    spec = importlib.util.spec_from_file_location("prepare", ROOT / "packaging/prepare.py")
    script = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(script)

    def run(*, is_root=False, has_terminal=True):
        def fake_run(command, **_):
            print("$", *command)
            return SimpleNamespace(returncode=int(command == ["sudo", "-n", "true"]))

        monkeypatch.setattr(script, "find_missing_packages", lambda _: [script.Package("libegl1", "libglvnd-egl")])
        monkeypatch.setattr(script, "shutil", SimpleNamespace(which=lambda name: name in ("apt-get", "sudo")))
        monkeypatch.setattr(script, "subprocess", SimpleNamespace(run=fake_run, DEVNULL=None))
        monkeypatch.setattr(os, "geteuid", lambda: 0 if is_root else 1000)
        monkeypatch.setattr(sys, "stdin", SimpleNamespace(isatty=lambda: has_terminal))
        return script.main("window")

    return run


def test_packages_are_listed_before_root_installs_them(prepare, capsys):
    assert prepare(is_root=True) == 0
    first, *_, last = capsys.readouterr().out.splitlines()
    assert first.endswith(" libegl1")
    assert last.startswith("$ env")
    assert last.endswith("install -y --no-install-recommends libegl1")


def test_password_prompt_is_announced(prepare, capsys):
    assert prepare() == 0
    lines = capsys.readouterr().out.splitlines()
    (prompt_index,) = (index for index, line in enumerate(lines) if line.startswith("$ sudo") and " -n " not in line)
    assert "password" in lines[prompt_index - 1]


def test_install_command_is_printed_without_a_terminal(prepare, capsys):
    assert prepare(has_terminal=False) == 1
    lines = capsys.readouterr().out.splitlines()
    assert lines[-1].endswith("install -y --no-install-recommends libegl1")
    assert not [line for line in lines if line.startswith("$") and "apt-get" in line]


def test_figures_are_written_without_a_display(tmp_path):
    removed_names = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    environment = {name: value for name, value in os.environ.items() if name not in removed_names} | {
        "PYTHONPATH": str(ROOT)
    }
    command = [sys.executable, ROOT / "packaging/start.py"]
    process = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=True)
    assert str(tmp_path / "figures") in process.stdout
    assert len(list((tmp_path / "figures").glob("fig*.png"))) >= 5
    assert (tmp_path / "figures/report.pdf").read_bytes().startswith(b"%PDF")
