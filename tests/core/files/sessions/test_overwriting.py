"""Saving from Python: the content of the new file, and the backup of the old one."""

import pickle
import time
from dataclasses import replace

import pytest

import oisl_core
from oisl_core import InputError, Scenario
from oisl_core.files.sessions.backups import MAX_VERSIONS_PER_FILE, VERSION_RETENTION_DAYS, BackupDirectory
from oisl_core.files.sessions.session_format import load_session, save_session
from oisl_core.views.session import Session
from tests.filesystem_faults import deny_writes
from tests.helpers import ROOT, build_scenario

ORIGINAL = Session(title="Review", notes="My notes", sources={"tx.power": "A", "tx.waist": "B"}).with_pin("Baseline")


def list_notes(config):
    return [load_session(backup.path).notes for backup in BackupDirectory(config).list_backups()]


@pytest.mark.parametrize("name", ["m.oisl", "other.oisl"])
def test_loaded_session_keeps_everything_but_changed_values(tmp_path, config, name):
    save_session(tmp_path / "m.oisl", ORIGINAL)
    changed = oisl_core.load_session(tmp_path / "m.oisl").replace({"tx.power": 3}).replace({"link.range": 2e6})
    oisl_core.save_session(changed, tmp_path / name)
    expected = replace(ORIGINAL, scenario=build_scenario(tx_power=3, link_range=2e6), sources={"tx.waist": "B"})
    assert load_session(tmp_path / name) == expected
    assert list_notes(config) == (["My notes"] if name == "m.oisl" else [])


@pytest.mark.parametrize("sample", sorted((ROOT / "tests/core/files/sessions/samples").glob("*.oisl")), ids=str)
def test_every_format_round_trips_through_pickle_and_save(tmp_path, sample):
    oisl_core.save_session(pickle.loads(pickle.dumps(oisl_core.load_session(sample))), tmp_path / "m.oisl")
    assert load_session(tmp_path / "m.oisl") == load_session(sample)


def test_adding_partner_keeps_local_notes(tmp_path):
    save_session(tmp_path / "m.oisl", ORIGINAL)
    both = oisl_core.with_partner(oisl_core.load_session(tmp_path / "m.oisl"), build_scenario(tx_power=3))
    oisl_core.save_session(both, tmp_path / "both.oisl")
    saved = load_session(tmp_path / "both.oisl")
    assert (saved.notes, saved.scenario["partner.tx.power"]) == ("My notes", 3)


@pytest.mark.parametrize("content", [b"x,y\n1,2\n", b'{"format_version": 99}', b'{"format_ver', b"PK\3\4"])
def test_unreadable_session_file_is_not_replaced(tmp_path, content):
    (tmp_path / "m.oisl").write_bytes(content)
    with pytest.raises(InputError, match="not a readable session"):
        oisl_core.save_session(Scenario(), tmp_path / "m.oisl")
    assert (tmp_path / "m.oisl").read_bytes() == content


def test_empty_or_identical_file_needs_no_backup(tmp_path, config):
    (tmp_path / "m.oisl").touch()
    for _ in range(2):
        oisl_core.save_session(Scenario(), tmp_path / "m.oisl")
    assert (load_session(tmp_path / "m.oisl"), list_notes(config)) == (Session(), [])


def test_repeated_saves_evict_neither_other_backups_nor_original_version(tmp_path, config):
    store = BackupDirectory(config)
    store.back_up_session(Session(notes="From the window"), None, "a preset")
    for notes in ("First original", "Second original"):
        save_session(tmp_path / "m.oisl", Session(notes=notes))
        for power in range(1, 26):
            oisl_core.save_session(build_scenario(tx_power=power), tmp_path / "m.oisl")
    assert len(store.list_backups()) == MAX_VERSIONS_PER_FILE + 3
    assert load_session(store.list_backups()[0].path).scenario["tx.power"] == 24
    for index in range(25):
        for power in (1, 2):
            oisl_core.save_session(build_scenario(tx_power=power), tmp_path / f"{index}.oisl")
    assert list(filter(None, list_notes(config))) == ["Second original", "First original", "From the window"]


def test_replaced_designs_do_not_evict_file_versions(tmp_path, config):
    save_session(tmp_path / "m.oisl", ORIGINAL)
    oisl_core.save_session(Scenario(), tmp_path / "m.oisl")
    for power in range(1, 23):
        BackupDirectory(config).back_up_session(Session(build_scenario(tx_power=power)), None, "a preset")
    assert list_notes(config) == [""] * 20 + ["My notes"]


@pytest.mark.parametrize(("extra_days", "expected"), [(-1, ["b", "a", "design"]), (1, ["b", "design"])])
def test_file_versions_expire(tmp_path, config, monkeypatch, extra_days, expected):
    BackupDirectory(config).back_up_session(Session(notes="design"), None, "a preset")
    later_ns = time.time_ns() + (VERSION_RETENTION_DAYS + extra_days) * 86_400 * 10**9
    for name in "ab":
        save_session(tmp_path / name, Session(notes=name))
        oisl_core.save_session(Scenario(), tmp_path / name)
        monkeypatch.setattr(time, "time_ns", lambda: later_ns)
    assert list_notes(config) == expected


def test_unwritable_config_directory_blocks_only_overwriting(tmp_path, config):
    with deny_writes(config):
        oisl_core.save_session(Scenario(), tmp_path / "m.oisl")
        with pytest.raises(InputError, match=r"Cannot back up .*m\.oisl.*no permission.*OISL_CONFIG_DIR"):
            oisl_core.save_session(build_scenario(tx_power=3), tmp_path / "m.oisl")
    assert load_session(tmp_path / "m.oisl") == Session()
