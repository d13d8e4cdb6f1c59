import sys

import pytest

from oisl_core import InputError
from oisl_core.files.filesystem.os_access import find_windows_name_error
from oisl_core.files.sessions.library import SessionLibrary, get_session_name
from oisl_core.files.sessions.session_format import load_session, save_session
from oisl_core.views.session import Session


@pytest.mark.parametrize(
    "name",
    [
        "../../up",
        "/etc/x",
        "a\\b:c",
        "..",
        ".hidden",
        "v1.2.",
        "<b>&amp;",
        "CON",
        "nul.txt",
        "COM¹",
        "con .v2",
        "CONOUT$",
        "x" * 240,
        "50%2F",
        "été 光",
    ],
)
def test_any_name_round_trips_as_safe_file_name(name, tmp_path):
    library = SessionLibrary(tmp_path / "sessions")
    save_session(library.prepare_path(name), Session())
    (path,) = library.directory.iterdir()
    assert (list(tmp_path.iterdir()), load_session(path)) == ([library.directory], Session())
    assert (path.parent, get_session_name(path), library.find(name.upper())) == (library.directory, name, path)
    assert not set(path.name) & set('<>:"\\|?*')
    assert not path.name.startswith(".")
    assert not find_windows_name_error(path.name)


@pytest.mark.parametrize("name", ["", "  ", "a\0b", "光" * 100])
def test_invalid_name_is_rejected(name, tmp_path):
    with pytest.raises(InputError, match="name"):
        SessionLibrary(tmp_path).prepare_path(name)


def test_duplicate_and_rename_never_replace_session(tmp_path):
    library = SessionLibrary(tmp_path)
    save_session(first := library.prepare_path("A"), Session())
    copies = [library.duplicate(first) for _ in range(2)]
    assert list(map(get_session_name, copies)) == ["A copy", "A copy 2"]
    with pytest.raises(InputError, match="already"):
        library.rename(copies[0], "a")
    assert get_session_name(library.rename(first, "a")) == "a"


@pytest.mark.skipif(sys.platform == "win32", reason="Windows 10 can have no such files")
def test_non_portable_file_names_are_preserved(tmp_path):
    library = SessionLibrary(tmp_path)
    for name in ("COM¹", "con .v2", "Leo", "leo"):
        save_session(tmp_path / f"{name}.oisl", Session())
    for path in tmp_path.iterdir():
        assert library.prepare_path(path.stem) == path
