"""Loads a partner terminal from a preset, a named session or a session file."""

from dataclasses import dataclass
from pathlib import Path

from oisl_core.errors import InputError, quote_input
from oisl_core.files.sessions.library import get_session_library
from oisl_core.files.sessions.presets import Preset, find_preset, list_presets
from oisl_core.files.sessions.session_format import load_session
from oisl_core.scenario.scenario import Scenario
from oisl_core.text_formatting import format_list
from oisl_core.views.session import Session


@dataclass(frozen=True)
class PartnerDesign:
    """A session whose local terminal becomes the partner terminal, and the partner's title."""

    session: Session
    title: str


def load_partner(path: Path) -> PartnerDesign:
    """Load the design in the session file `path`. Raises an InputError that includes the path."""
    session = load_session(path)
    return PartnerDesign(session, session.title or path.stem)


def find_partner(config_directory: Path, name: str) -> PartnerDesign:
    """Load `name` as a preset, or else a session file, or else a named session. Raises InputError if none exists."""
    source = _find_source(config_directory, name)
    return load_partner(source) if isinstance(source, Path) else PartnerDesign(source.load(), source.title)


def find_partner_path(config_directory: Path, name: str) -> Path:
    """Return the file that `find_partner` reads for `name`, without reading it. Raises InputError if there is none."""
    source = _find_source(config_directory, name)
    return source if isinstance(source, Path) else source.path


def _find_source(config_directory: Path, name: str) -> Path | Preset:
    is_preset = any(preset.name.casefold() == name.strip().casefold() for preset in list_presets(config_directory))
    if not is_preset:
        path = get_session_library(config_directory).resolve_path_or_name(name) if name else None
        if path:
            return path
    try:
        return find_preset(config_directory, name)
    except InputError as error:
        raise error.with_message(t"The partner {quote_input(name)} is no file or saved session. {error}") from None


def list_omitted_loss_warnings(partner_scenario: Scenario) -> list[str]:
    """Return a warning if `partner_scenario` has named losses, which belong to its link and are not imported."""
    losses = partner_scenario["link.losses"]
    if not losses:
        return []
    names = format_list((quote_input(name) for name in losses.columns["name"]), "and")
    return [
        f"The partner's design has named losses, which belong to its link and are left behind: {names}. "
        "If they are that terminal's own, add them to its transmitter or its receiver."
    ]
