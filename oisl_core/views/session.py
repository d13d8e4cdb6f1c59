"""The session: the scenario and the settings of each tab."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import count

from oisl_core.errors import InputError
from oisl_core.scenario.parameters import PARAMETERS, PARTNER_KEYS
from oisl_core.scenario.partner import extract_partner_terminal, remove_partner, swap_terminals, with_partner
from oisl_core.scenario.partner_tolerances import get_local_tolerances, merge_partner_tolerances
from oisl_core.scenario.roles import PRESET_KEYS, TERMINAL_KEYS, TERMINAL_LIMIT_KEYS, copy_parameter_values
from oisl_core.scenario.scenario import INHERIT, Scenario
from oisl_core.views.catalog import VIEWS
from oisl_core.views.components.view import Settings
from oisl_core.views.components.viewport import Viewport

MAX_PINS = 8


@dataclass(frozen=True)
class Baseline:
    """The unmodified design that a terminal is based on. `sources` maps each key to its value's source.

    Both use the local terminal's keys, even for the partner terminal.
    """

    title: str
    scenario: Scenario
    sources: Mapping[str, str]


@dataclass(frozen=True)
class DocumentControl:
    """The identification of the report and the workbook, and the names in the report's sign-off block."""

    author: str = ""
    number: str = ""
    revision: str = ""
    checker: str = ""
    approver: str = ""


_DEFAULTS = Baseline("the default", Scenario(), {})


def _to_local_key(key: str) -> str:
    return PARAMETERS[key].local_key or key


def _to_partner_sources(sources: Mapping[str, str]) -> dict[str, str]:
    return {PARTNER_KEYS[key]: text for key, text in sources.items()}


@dataclass(frozen=True)
class Session:
    """The user's document: the scenario, each tab's settings and the pinned designs.

    Opening a tab or zooming a chart is not an edit, so `current_view` and `viewports` are excluded from comparisons.
    """

    scenario: Scenario = field(default_factory=Scenario)
    views: Mapping[str, Settings] = field(default_factory=lambda: {key: view.defaults for key, view in VIEWS.items()})
    current_view: str = field(default=next(iter(VIEWS)), compare=False)
    title: str = ""
    notes: str = ""
    # The source of each preset value, by key.
    sources: Mapping[str, str] = field(default_factory=dict)
    preset: Baseline | None = None
    partner: Baseline | None = None
    pins: Mapping[str, Scenario] = field(default_factory=dict)
    # The keys of the views in the report. If empty, the report includes the configured studies.
    report_views: tuple[str, ...] = ()
    document_control: DocumentControl = field(default_factory=DocumentControl)
    # Keyed by "view/chart", for the charts that the user has zoomed or rotated.
    viewports: Mapping[str, Viewport] = field(default_factory=dict, compare=False)

    def get_settings(self, view_key: str) -> Settings:
        """Return a tab's settings, with the pins if it shows them."""
        view = VIEWS[view_key]
        settings = self.views[view_key]
        return replace(settings, pins=self.pins) if view.curves or view.shows_pins else settings

    def get_baseline(self, key: str) -> Baseline:
        """Return the baseline for `key`: the preset if presets set that parameter, otherwise the defaults.

        For a partner key, return the design that the partner was loaded from, or else the local terminal.
        """
        if PARAMETERS[key].local_key:
            return self.partner or Baseline("the local terminal", remove_partner(self.scenario), {})
        return self.preset if self.preset and key in PRESET_KEYS else _DEFAULTS

    def is_user_modified(self, key: str) -> bool:
        """Return whether the value differs from its baseline, and has no source."""
        stored_key = PARAMETERS[key].stored_key
        if any(PARAMETERS[source_key].stored_key == stored_key for source_key in self.sources):
            return False
        if key == "link.tolerances":
            return get_local_tolerances(self.scenario) != self.get_baseline(key).scenario[key]
        return bool(self.scenario[stored_key] != self.get_baseline(key).scenario[_to_local_key(stored_key)])

    def with_reset(self, key: str) -> Session:
        """Return a copy with one parameter's value and source restored from its baseline."""
        baseline = self.get_baseline(key)
        stored_key = PARAMETERS[key].stored_key
        local_key = _to_local_key(stored_key)
        value = baseline.scenario[local_key]
        sources = {
            source_key: text
            for source_key, text in baseline.sources.items()
            if PARAMETERS[source_key].stored_key == local_key
        }
        if key == "link.tolerances":
            value = merge_partner_tolerances(baseline.scenario, self.scenario)
        if stored_key != local_key:
            sources = _to_partner_sources(sources)
            if not self.partner:
                value = INHERIT
        session = self.with_scenario(self.scenario.replace({stored_key: value}))
        return replace(session, sources={**session.sources, **sources})

    def with_partner_from(self, other: Session, title: str) -> Session:
        """Return a copy whose partner is the local terminal of `other`, with its sources, displayed as `title`."""
        sources = {key: text for key, text in other.sources.items() if key in PARTNER_KEYS}
        terminal = extract_partner_terminal(with_partner(Scenario(), other.scenario))
        return replace(
            self,
            scenario=with_partner(self.scenario, other.scenario),
            sources=self.local_sources | _to_partner_sources(sources),
            partner=Baseline(title, terminal, sources),
        )

    def with_partner_removed(self) -> Session:
        """Return a copy with the local terminal at both ends."""
        return replace(self, scenario=remove_partner(self.scenario), sources=self.local_sources, partner=None)

    def with_terminals_swapped(self) -> Session:
        """Return a copy with the terminals swapped, including sources and baselines. Link parameters are kept."""
        sources = {}
        for key, text in self.sources.items():
            if PARAMETERS[key].local_key:
                sources[_to_local_key(key)] = text
            elif key in PARTNER_KEYS and not self.scenario.is_inherited(PARTNER_KEYS[key]):
                sources[PARTNER_KEYS[key]] = text
            else:
                sources[key] = text
        swapped_session = replace(self, scenario=swap_terminals(self.scenario), sources=sources)
        if not self.partner:
            return swapped_session
        local, partner = self.preset or replace(_DEFAULTS, title="The paper's terminal"), self.partner
        link_sources = {key: text for key, text in local.sources.items() if key not in PARTNER_KEYS}
        terminal_sources = {key: text for key, text in local.sources.items() if key in PARTNER_KEYS}
        swapped_design = swap_terminals(with_partner(local.scenario, partner.scenario))
        return replace(
            swapped_session,
            preset=Baseline(partner.title, remove_partner(swapped_design), {**link_sources, **partner.sources}),
            partner=Baseline(local.title, extract_partner_terminal(swapped_design), terminal_sources),
        )

    @property
    def local_sources(self) -> dict[str, str]:
        """The sources of every value but the partner's."""
        return {key: text for key, text in self.sources.items() if not PARAMETERS[key].local_key}

    @property
    def partner_sources(self) -> dict[str, str]:
        """The sources of the partner's values."""
        return {key: text for key, text in self.sources.items() if PARAMETERS[key].local_key}

    @property
    def unmodified_preset_title(self) -> str:
        """The preset's title if no terminal parameter has been modified, otherwise ''."""
        if not self.preset or any(map(self.is_user_modified, TERMINAL_KEYS)):
            return ""
        return self.preset.title

    @property
    def next_pin_name(self) -> str:
        """An unused pin name: the preset's title if the terminal is unmodified, otherwise 'Design 1' and so on."""
        # Strip the data rate, as in "Coherent class, 100 Gbit/s", which is too long for a chart.
        name = re.sub(r", \d.*", "", self.unmodified_preset_title)
        if name and name not in self.pins:
            return name
        return next(f"Design {number}" for number in count(1) if f"Design {number}" not in self.pins)

    def with_pin(self, name: str) -> Session:
        """Return a copy with the current design pinned as `name`. Raise InputError beyond MAX_PINS pins."""
        pins = {**self.pins, name: self.scenario}
        if len(pins) > MAX_PINS:
            raise InputError(f"There are {MAX_PINS} pinned designs already. Unpin one first.", "limit_exceeded")
        return replace(self, pins=pins)

    def with_pinned_design(self, pin: str) -> Session:
        """Return a copy with the design and terminal limits of `pin`, and the current orbits and requirements."""
        retained_keys = [
            key
            for key, parameter in PARAMETERS.items()
            if parameter.group in ("orbit", "network", "review") and key not in TERMINAL_LIMIT_KEYS
        ]
        return self.with_scenario(copy_parameter_values(self.scenario, retained_keys, self.pins[pin]))

    def with_scenario(self, scenario: Scenario) -> Session:
        """Return a copy with another scenario. Each value that changes loses its source."""
        changed = scenario.find_differing_keys(self.scenario)
        sources = {key: text for key, text in self.sources.items() if PARAMETERS[key].stored_key not in changed}
        partner = self.partner if scenario.has_partner else None
        return replace(self, scenario=scenario, sources=sources, partner=partner)

    def with_settings(self, view_key: str, settings: Settings) -> Session:
        """Return a copy with one tab's settings replaced."""
        return replace(self, views={**self.views, view_key: replace(settings, pins={})})
