"""No output of a command replaces an input, another output, or a session without a backup."""

import os
import shutil
from pathlib import Path

import pytest

from oisl_core.files.sessions.backups import BackupDirectory
from oisl_core.files.sessions.library import get_session_library
from oisl_core.files.sessions.presets import save_preset
from oisl_core.files.sessions.session_format import load_session, save_session
from oisl_core.views.session import Session
from tests.helpers import ROOT, sample_heavy_tailed_angles


def read_tree(*directories):
    return {path: path.read_bytes() for directory in directories for path in directory.rglob("*") if path.is_file()}


def create_symlink(path, target):
    try:
        path.symlink_to(target)
    except OSError:
        pytest.skip("this account cannot create symbolic links")
    if not path.is_symlink():
        pytest.skip("Wine does not create symbolic links")


@pytest.fixture(autouse=True)
def user_files(tmp_path, config, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("j.csv").write_text("x [rad],y [rad]\n" + "".join(f"{x},{y}\n" for x, y in sample_heavy_tailed_angles(200)))
    Path("cases.csv").write_text("link.range [km]\n700\n")
    Path("losses.csv").write_text("name,loss [dB]\nDust,1\n")
    for name in ("ring.tle", "other.tle", "heron-1.oem", "kite.oem"):
        shutil.copy(ROOT / "tests/inputs" / name, name)
    save_session(Path("m.oisl"), Session(notes="My notes"))
    save_session(get_session_library(config).prepare_path("LEO/GEO"), Session(notes="In the library"))
    save_preset(config, "mine", Session())


@pytest.mark.parametrize("option", ["-o", "--save"])
@pytest.mark.parametrize(
    ("command", "path", "role"),
    [
        ("jitter j.csv", "j.csv", "an input file"),
        ("batch cases.csv", "cases.csv", "an input file"),
        *(
            (f"{name} ring.tle other.tle", "other.tle", "an input file")
            for name in ("orbit", "route", "envelope", "check")
        ),
        ("link --set pointing.record=j.csv", "j.csv", "--set pointing.record"),
        ("link --set partner.pointing.record=j.csv", "j.csv", "--set partner.pointing.record"),
        ("link --set link.losses=losses.csv --set link.losses=none", "losses.csv", "--set link.losses"),
        ("orbit --set orbit.ephemerides=heron-1.oem,kite.oem", "kite.oem", "--set orbit.ephemerides"),
        ("orbit --set orbit.catalogue=ring.tle;other.tle", "ring.tle", "--set orbit.catalogue"),
        ("link --partner m.oisl", "m.oisl", "--partner"),
        ("link --partner leo/geo", "{config}/sessions/LEO%2FGEO.oisl", "--partner"),
        ("link --partner mine", "{config}/presets/mine.oisl", "--partner"),
        ("link --preset MINE", "{config}/presets/mine.oisl", "--preset"),
    ],
)
def test_output_that_is_an_input_is_rejected(oisl, tmp_path, config, command, path, role, option):
    before = read_tree(tmp_path, config)
    run = oisl(*command.split(), option, path.format(config=config))
    assert (run.code, run.out) == (2, "")
    assert role in run.err
    assert read_tree(tmp_path, config) == before


@pytest.mark.parametrize(
    ("command", "path", "cause"),
    [
        ("link --session m.oisl", "m.oisl", "--session"),
        ("link --session m.oisl --save m.oisl", "m.oisl", "--session"),
        ("link --session leo/geo", "{config}/sessions/LEO%2FGEO.oisl", "--session"),
        ("link", "m.oisl", "is a session file"),
        ("presets mine", "{config}/presets/mine.oisl", "is a session file"),
    ],
)
def test_results_never_replace_a_session(oisl, tmp_path, config, command, path, cause):
    before = read_tree(tmp_path, config)
    run = oisl(*command.split(), "-o", path.format(config=config))
    assert (run.code, cause in run.err) == (2, True)
    assert read_tree(tmp_path, config) == before


def test_session_is_recognized_without_its_suffix(oisl):
    Path("m.oisl").rename("m.json")
    assert oisl("link", "-o", "m.json").code == 2
    assert load_session(Path("m.json")).notes == "My notes"


@pytest.mark.parametrize("spelling", ["absolute", "parent", "symlink", "directory symlink", "hard link", "case"])
def test_every_spelling_of_an_input_is_rejected(oisl, tmp_path, spelling):
    Path("sub").mkdir()
    output = {"absolute": tmp_path / "j.csv", "parent": "sub/../j.csv", "case": "J.CSV"}.get(spelling, Path("k.csv"))
    if spelling == "symlink":
        create_symlink(output, "j.csv")
    elif spelling == "directory symlink":
        create_symlink(Path("alias"), tmp_path)
        output = "alias/j.csv"
    elif spelling == "hard link":
        output.hardlink_to("j.csv")
    elif spelling == "case" and not Path(output).exists():
        pytest.skip("the file system is case-sensitive")
    before = Path("j.csv").read_bytes()
    run = oisl("jitter", "j.csv", "-o", output)
    assert (run.code, "an input file" in run.err, Path("j.csv").read_bytes()) == (2, True, before)


@pytest.mark.parametrize("output", ["new.oisl", "sub/../new.oisl", "NEW.oisl", "dangling"])
def test_two_outputs_that_do_not_exist_yet_cannot_be_one_file(oisl, output):
    Path("sub").mkdir()
    if output == "dangling":
        create_symlink(Path(output), "new.oisl")
    run = oisl("link", "--save", "new.oisl", "-o", output)
    assert (run.code, "the -o file" in run.err, Path("new.oisl").exists()) == (2, True, False)


def test_earlier_results_and_the_null_device_are_valid_outputs(oisl):
    Path("out.csv").write_text("old")
    assert oisl("jitter", "j.csv", "-o", "out.csv").code == 0
    assert Path("out.csv").read_text(encoding="utf-8") != "old"
    assert oisl("link", "-o", os.devnull, "--save", os.devnull).code == 0


@pytest.mark.parametrize("options", [[], ["--partner", "m.oisl"]])
def test_save_updates_its_own_session_and_keeps_a_backup(oisl, tmp_path, config, options):
    before = Path("m.oisl").read_bytes()
    run = oisl("link", "--session", "m.oisl", *options, "--set", "tx.power=3W", "--save", tmp_path / "m.oisl")
    saved = load_session(Path("m.oisl"))
    assert (run.code, saved.notes, saved.scenario["tx.power"]) == (0, "My notes", 3)
    (backup,) = BackupDirectory(config).list_backups()
    assert (backup.path.read_bytes(), backup.metadata.file) == (before, str(tmp_path / "m.oisl"))


def test_save_backs_up_an_unrelated_session(oisl, config):
    assert oisl("link", "--save", "m.oisl").code == 0
    assert [load_session(backup.path).notes for backup in BackupDirectory(config).list_backups()] == ["My notes"]


def test_save_rejects_a_file_that_is_not_a_session(oisl, tmp_path):
    before = read_tree(tmp_path)
    run = oisl("link", "--save", "j.csv", "-o", "out.csv")
    assert (run.code, "not a readable session" in run.err, read_tree(tmp_path)) == (2, True, before)
