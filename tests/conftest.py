import os

import pytest

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

from oisl_gui.startup.system_check import find_startup_error

# Runs before pytest-qt imports Qt, whose own error would not name the missing library.
if problem := find_startup_error():
    pytest.exit(problem, returncode=1)


@pytest.fixture(autouse=True)
def config(tmp_path_factory, monkeypatch):
    """An empty configuration directory, which isolates the test from the user's settings and from other tests."""
    directory = tmp_path_factory.mktemp("config")
    monkeypatch.setenv("OISL_CONFIG_DIR", str(directory))
    return directory
