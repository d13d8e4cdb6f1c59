"""The sessions that ship with the program."""

from pathlib import Path

from oisl_core.files.sessions.session_format import SESSION_SUFFIX, load_session
from oisl_core.resources import get_bundled_path
from oisl_core.views.session import Session

_DIRECTORY = get_bundled_path("resources/examples")


def list_example_paths() -> list[Path]:
    """Return the example sessions' files, sorted by name."""
    return sorted(_DIRECTORY.glob(f"*{SESSION_SUFFIX}"))


def load_example(name: str) -> Session:
    """Load the example session whose file stem is `name`."""
    return load_session(_DIRECTORY / f"{name}{SESSION_SUFFIX}")
