"""The built-in and user-defined terminal presets. Each is a session file."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from oisl_core.errors import InputError, find_closest_match, quote_input
from oisl_core.files.sessions.library import SessionLibrary, get_session_name
from oisl_core.files.sessions.paper import PAPER_PRESET
from oisl_core.files.sessions.session_format import load_session, save_session
from oisl_core.messages import CommandHint
from oisl_core.resources import get_bundled_path
from oisl_core.scenario.parameters import PARAMETERS, TOLERANCES
from oisl_core.scenario.partner_tolerances import merge_partner_tolerances
from oisl_core.scenario.roles import PRESET_KEYS, TERMINAL_KEYS
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.table_parameter import TableParameter
from oisl_core.text_formatting import lowercase_label
from oisl_core.views.catalog import VIEWS
from oisl_core.views.components.page import Column, Table
from oisl_core.views.documents.inputs import Origin, split_source
from oisl_core.views.session import Baseline, Session
from oisl_core.views.summary import is_relevant_input

_BUILT_IN_LIBRARY = SessionLibrary(get_bundled_path("resources/presets"))

# The source of a value for which a preset states none.
_BUILT_IN_SOURCE = f"{Origin.ASSUMED}: the program's default."
_USER_SOURCE = "Your own value."
_DIGITS = 7


@dataclass(frozen=True)
class Preset:
    """A preset's session file. `name` is what --preset takes."""

    name: str
    path: Path
    is_built_in: bool

    def load(self) -> Session:
        """Load the preset as a session. Raises InputError if its file cannot be opened."""
        return load_session(self.path, is_preset=True)

    @property
    def title(self) -> str:
        """The preset's display name."""
        return self.load().title if self.is_built_in else self.name


def get_user_presets(config_directory: Path) -> SessionLibrary:
    """Return the library of presets that the user has saved."""
    return SessionLibrary(config_directory / "presets")


def list_presets(config_directory: Path) -> list[Preset]:
    """Return all presets: the paper's, the other built-in ones, and then the user's from `config_directory`."""
    built_in_paths = sorted(_BUILT_IN_LIBRARY.list_paths(), key=lambda path: path.stem != PAPER_PRESET)
    paths = [*built_in_paths, *get_user_presets(config_directory).list_paths()]
    return [Preset(get_session_name(path), path, is_built_in=path in built_in_paths) for path in paths]


def find_preset(config_directory: Path, name: str) -> Preset:
    """Return the preset `name`, ignoring case. An unknown name raises an InputError with a suggestion."""
    # Reversed, so that a built-in preset wins over a user's of the same name.
    by_name = {preset.name.casefold(): preset for preset in reversed(list_presets(config_directory))}
    normalized_name = name.strip().casefold()
    if normalized_name in by_name:
        return by_name[normalized_name]
    similar = find_closest_match(name, by_name) or find_closest_match(f"{name}-class", by_name)
    hint = f" Did you mean {by_name[similar].name}?" if similar else CommandHint(" 'oisl presets' lists them.")
    raise InputError(t"There is no preset {quote_input(name)}.{hint}", "unknown_preset")


def _copy_preset_keys(scenario: Scenario, *, source: Scenario) -> Scenario:
    """Return `scenario` with the values and display units of `source` for every key that a preset sets."""
    values = {key: value for key, value in source.stored_values.items() if key in PRESET_KEYS}
    values["link.tolerances"] = merge_partner_tolerances(source, scenario)
    units = {key: unit for key, unit in source.units.items() if key in PRESET_KEYS}
    return scenario.replace(values).with_units(units)


def apply_preset(session: Session, preset: Session) -> Session:
    """Return the session with the preset's link and terminals.

    The partner, the relay chain and customized views are preserved, as is a jitter record if `preset` has none.
    """
    scenario = _copy_preset_keys(session.scenario, source=preset.scenario)
    if scenario["pointing.record"] is None:
        scenario = scenario.replace({"pointing.record": session.scenario["pointing.record"]})
    views = dict(session.views)
    for key, settings in session.views.items():
        if settings == VIEWS[key].defaults:
            views[key] = preset.views[key]
    terminals = _copy_preset_keys(Scenario(), source=scenario)
    baseline = Baseline(preset.title or "the preset", terminals, preset.local_sources)
    sources = preset.local_sources | session.partner_sources
    return replace(session, scenario=scenario, views=views, sources=sources, preset=baseline)


def attach_matching_preset(config_directory: Path, session: Session) -> Session:
    """Return `session` with the title and sources of the preset that matches its terminal, if any."""
    if session.unmodified_preset_title or not session.preset:
        return session
    for preset in list_presets(config_directory):
        # A preset of the user's that cannot be opened is reported when it is chosen.
        with suppress(InputError):
            loaded = preset.load()
            if not set(loaded.scenario.find_differing_keys(session.scenario)) & set(TERMINAL_KEYS):
                with_preset = apply_preset(session, loaded).with_scenario(session.scenario)
                return replace(session, preset=with_preset.preset, sources=with_preset.sources)
    return session


def save_preset(config_directory: Path, name: str, session: Session) -> Path:
    """Save the terminals of `session` as the user preset `name`, and return its path."""
    if _BUILT_IN_LIBRARY.find(name):
        raise InputError(f"{quote_input(name)} is the name of a built-in preset. Choose another.")
    path = get_user_presets(config_directory).prepare_path(name)
    scenario = _copy_preset_keys(Scenario(), source=session.scenario)
    save_session(path, Session(scenario, title=name, notes="Your own preset.", sources=session.local_sources))
    return path


def list_preset_sources(preset: Preset, session: Session) -> list[tuple[str, str]]:
    """Return the key and source of each value that has a stated source or an effect. `session` is the preset, loaded.

    A value that can be stated in two ways, such as a radius or a diameter, is listed once, as its source states it.
    """
    sourced_stored_keys = {PARAMETERS[key].stored_key for key in session.sources}
    default_source = _BUILT_IN_SOURCE if preset.is_built_in else _USER_SOURCE
    values = []
    for key in PRESET_KEYS:
        is_alias = PARAMETERS[key].stored_key != key
        is_sourced_by_alias = key in sourced_stored_keys
        if key in session.sources:
            values.append((key, session.sources[key]))
        elif not is_alias and not is_sourced_by_alias and is_relevant_input(session.scenario, key):
            values.append((key, default_source))
    return values


def _format_value(scenario: Scenario, key: str) -> str:
    """Format the value of `key`. A table is represented by its row names, if it has any."""
    parameter = PARAMETERS[key]
    if isinstance(parameter, TableParameter):
        rows = scenario[key]
        if rows and "name" in rows.columns:
            names = "; ".join(rows.columns["name"]).strip("; ")
            return names or parameter.format_value(rows)
    return scenario.format_value(key, _DIGITS)


def _build_tolerance_rows(scenario: Scenario) -> list[tuple[str, str]]:
    """Return each tolerance's label, and its limits and distribution as text."""
    cells = scenario["link.tolerances"]
    return [
        (
            f"Tolerance: {lowercase_label(tolerance.label)}",
            f"{row.get('low') or 0} to {row.get('high') or 0}, {tolerance.shape}",
        )
        for tolerance, row in zip(TOLERANCES.parse_tolerances(cells), cells or (), strict=True)
    ]


def build_preset_table(preset: Preset, session: Session) -> Table:
    """Build a table of the preset's values and sources, with reported values in bold, and then its tolerances.

    `session` is the preset, loaded.
    """
    scenario = session.scenario
    sources_by_key = dict(list_preset_sources(preset, session))
    tolerances_source = sources_by_key.pop("link.tolerances", "")
    rows = [(PARAMETERS[key].label, _format_value(scenario, key), source) for key, source in sources_by_key.items()]
    rows += [(label, text, tolerances_source) for label, text in _build_tolerance_rows(scenario)]
    labels, values, sources = zip(*rows, strict=True)
    columns = [Column("Parameter", labels), Column("Value", values), Column("Source", sources)]
    reported_rows = []
    for row, source in enumerate(sources):
        origin, _ = split_source(source)
        if origin is Origin.REPORTED:
            reported_rows.append(row)
    return Table("preset", session.title, columns, bold_rows=reported_rows)
