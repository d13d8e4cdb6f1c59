import errno
import hashlib
import json
import shutil

import pytest

from oisl_core import InputError
from oisl_core.files.exports.export_directory import MANIFEST_FILE, ExportConflictError, ExportDirectory
from oisl_core.files.filesystem.collisions import FileUse
from tests.core.cli.test_output_collisions import create_symlink
from tests.filesystem_faults import read_directory


@pytest.fixture
def output_directory(tmp_path):
    (tmp_path / "output").mkdir()
    return tmp_path / "output"


@pytest.fixture
def publish(tmp_path_factory, output_directory):
    def publish_files(files, destination=None):
        staging_directory = tmp_path_factory.mktemp("staging")
        for name, content in files.items():
            (staging_directory / name).write_bytes(content)
        (destination or ExportDirectory(output_directory)).publish(staging_directory)

    return publish_files


def read_files(directory):
    return {name: content for name, content in read_directory(directory).items() if name != MANIFEST_FILE}


def approve_conflict(publish, output_directory, files):
    destination = ExportDirectory(output_directory)
    with pytest.raises(ExportConflictError) as conflict:
        publish(files, destination)
    destination.approve(conflict.value)
    return destination


def test_second_export_replaces_and_removes_only_exported_files(publish, output_directory):
    (output_directory / "map-notes.csv").write_bytes(b"mine")
    publish({"map.csv": b"1", "stale.csv": b"1", "deleted.csv": b"1"})
    (output_directory / "deleted.csv").unlink()
    publish({"map.csv": b"2"})
    assert read_files(output_directory) == {"map.csv": b"2", "map-notes.csv": b"mine"}
    assert json.loads((output_directory / MANIFEST_FILE).read_text()) == {
        "files": {"map.csv": hashlib.sha256(b"2").hexdigest()}
    }


@pytest.mark.parametrize("name", ["map.csv", "stale.csv", "report.pdf", MANIFEST_FILE])
def test_changed_or_unknown_file_is_conflict(publish, output_directory, name):
    publish({"map.csv": b"1", "stale.csv": b"1"})
    (output_directory / name).write_bytes(b"9")
    before = read_directory(output_directory)
    with pytest.raises(ExportConflictError, match=name):
        publish({"a.csv": b"2", "map.csv": b"2", "report.pdf": b"2"})
    assert read_directory(output_directory) == before


def test_approval_applies_only_to_approved_content(publish, output_directory):
    (output_directory / "map.csv").write_bytes(b"mine")
    destination = approve_conflict(publish, output_directory, {"map.csv": b"1"})
    (output_directory / "map.csv").write_bytes(b"edited")
    with pytest.raises(ExportConflictError):
        publish({"map.csv": b"1"}, destination)
    (output_directory / "map.csv").write_bytes(b"mine")
    publish({"map.csv": b"1"}, destination)
    assert read_files(output_directory) == {"map.csv": b"1"}


@pytest.mark.parametrize("name", ["../mine.csv", "..\\mine.csv", "{parent}/mine.csv", "C:mine.csv", "..", "a\0.csv"])
def test_manifest_cannot_reference_file_outside_directory(publish, output_directory, name):
    (output_directory.parent / "mine.csv").write_bytes(b"mine")
    entries = {name.format(parent=output_directory.parent): hashlib.sha256(b"mine").hexdigest()}
    (output_directory / MANIFEST_FILE).write_text(json.dumps({"files": entries}))
    publish({"map.csv": b"1"}, approve_conflict(publish, output_directory, {"map.csv": b"1"}))
    assert ((output_directory.parent / "mine.csv").read_bytes(), read_files(output_directory)) == (
        b"mine",
        {"map.csv": b"1"},
    )


@pytest.mark.parametrize("text", ["", "[]", "null", '{"files": []}', '{"files": {"a.csv": []}}', '{"mine": 1}'])
def test_invalid_manifest_is_conflict(publish, output_directory, text):
    (output_directory / MANIFEST_FILE).write_text(text)
    with pytest.raises(ExportConflictError, match=MANIFEST_FILE):
        publish({"map.csv": b"1"})
    assert read_directory(output_directory) == {MANIFEST_FILE: text.encode()}


@pytest.mark.parametrize("name", ["map.csv", "stale.csv", MANIFEST_FILE])
def test_symlink_target_is_never_changed(publish, output_directory, name):
    publish({"map.csv": b"1", "stale.csv": b"1"})
    target = (output_directory / name).rename(output_directory.parent / name)
    before = target.read_bytes()
    create_symlink(output_directory / name, target)
    publish({"map.csv": b"2"}, approve_conflict(publish, output_directory, {"map.csv": b"2"}))
    assert (target.read_bytes(), (output_directory / "map.csv").read_bytes()) == (before, b"2")


@pytest.mark.parametrize("name", ["map.csv", "stale.csv"])
def test_input_is_protected_even_if_previously_exported(publish, output_directory, name):
    publish({"map.csv": b"1", "stale.csv": b"1"})
    before = read_directory(output_directory)
    with pytest.raises(InputError, match="the batch file"):
        publish(
            {"map.csv": b"2"}, ExportDirectory(output_directory, [FileUse(output_directory / name, "the batch file")])
        )
    assert read_directory(output_directory) == before


def test_directory_named_like_exported_file_is_rejected(publish, output_directory):
    (output_directory / "map.csv").mkdir()
    with pytest.raises(InputError, match=r"map\.csv: it is not a regular file"):
        publish({"a.csv": b"1", "map.csv": b"1"})
    assert [path.name for path in output_directory.iterdir()] == ["map.csv"]


def test_read_only_exported_file_aborts_export(publish, output_directory):
    publish({"a.csv": b"1", "map.csv": b"1"})
    (output_directory / "map.csv").chmod(0o444)
    before = read_directory(output_directory)
    with pytest.raises(InputError, match=r"map\.csv: the file is read-only"):
        publish({"a.csv": b"2", "map.csv": b"2"})
    assert read_directory(output_directory) == before


def test_interrupted_export_can_be_repeated(publish, output_directory, monkeypatch):
    def copy_until_full(source, target):
        if source.name.endswith("b.csv"):
            raise OSError(errno.ENOSPC, "No space left on device")
        target.write(source.read())

    publish({"a.csv": b"1", "b.csv": b"1"})
    with monkeypatch.context() as patch:
        patch.setattr(shutil, "copyfileobj", copy_until_full)
        with pytest.raises(InputError, match="no space"):
            publish({"a.csv": b"2", "b.csv": b"2"})
    assert read_files(output_directory) == {"a.csv": b"2", "b.csv": b"1"}
    publish({"c.csv": b"3"})
    assert read_files(output_directory) == {"c.csv": b"3"}
