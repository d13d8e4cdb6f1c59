import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

from oisl_core.files.sessions.backups import BackupDirectory
from oisl_core.files.sessions.session_format import load_session
from oisl_core.views.session import Session
from tests.helpers import build_scenario


def build_session(range_m):
    return Session(build_scenario(link_range=range_m))


def list_backup_ranges(store: BackupDirectory):
    return [load_session(backup.path).scenario["link.range"] for backup in store.list_backups()]


def test_newest_twenty_are_kept_even_if_clock_runs_backwards(config, monkeypatch):
    store = BackupDirectory(config)
    for count in range(1, 26):
        monkeypatch.setattr(time, "time_ns", lambda count=count: 10**18 - count * 10**9)
        store.back_up_session(build_session(count * 1e3), None, "a test")
    assert list_backup_ranges(store) == [count * 1e3 for count in range(25, 5, -1)]
    assert len(list(store.directory.iterdir())) == 40


def test_design_is_listed_once_with_latest_cause(config):
    store = BackupDirectory(config)
    store.back_up_session(build_session(1e3), None, "first")
    store.back_up_session(build_session(2e3), None, "second")
    store.back_up_session(replace(build_session(1e3), current_view="cdf"), Path("LEO%2FGEO.oisl"), "third")
    assert list_backup_ranges(store) == [1e3, 2e3]
    note = store.list_backups()[0].metadata
    assert (note.name, note.cause) == ("LEO/GEO (1 km, 0.5 W)", "third")


def test_concurrent_writers_lose_no_backup(config):
    expected = [count * 1e3 for count in range(1, 16)]
    with ThreadPoolExecutor(4) as pool:
        list(
            pool.map(
                lambda range_m: BackupDirectory(config).back_up_session(build_session(range_m), None, ""),
                sorted(expected * 3),
            )
        )
    assert sorted(list_backup_ranges(BackupDirectory(config))) == expected


def test_corrupt_metadata_or_unrelated_file_hides_no_backup(config):
    store = BackupDirectory(config)
    store.back_up_session(build_session(1e3), None, "")
    store.list_backups()[0].path.with_suffix(".json").write_text("[")
    (store.directory / "mine.oisl").write_text("{")
    store.back_up_session(build_session(2e3), None, "")
    assert list_backup_ranges(store) == [2e3, 1e3]
