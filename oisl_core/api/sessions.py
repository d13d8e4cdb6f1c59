"""Sessions and presets, as scenarios."""

from os import PathLike
from pathlib import Path

from oisl_core.api.scenario import Scenario
from oisl_core.files.filesystem.user_directories import get_config_directory
from oisl_core.files.sessions import session_format
from oisl_core.files.sessions.overwriting import save_session_with_backup
from oisl_core.files.sessions.presets import apply_preset, find_preset
from oisl_core.views.session import Session


def load_session(path: str | PathLike[str]) -> Scenario:
    """Return the scenario in a session file of any release. Raise InputError, naming the file, if it is invalid."""
    session = session_format.load_session(Path(path))
    return Scenario.from_scenario(session.scenario).with_origin(session)


def save_session(scenario: Scenario, path: str | PathLike[str]) -> None:
    """Write a session file atomically. `scenario` must hold no arrays.

    A scenario derived from `load_session` keeps that session's notes, pins and other settings. A session that is
    already at `path` goes to the backups. Raises InputError if `path` is another kind of file or the backup fails.
    """
    scenario.require_scalar("A session")
    origin = scenario.origin
    session = origin.with_scenario(scenario) if isinstance(origin, Session) else Session(scenario)
    save_session_with_backup(get_config_directory(), Path(path), session, "a save from Python")


def load_preset(name: str) -> Scenario:
    """Return the default scenario with the terminals of the built-in or user preset `name`."""
    preset = find_preset(get_config_directory(), name).load()
    return Scenario.from_scenario(apply_preset(Session(), preset).scenario)
