"""The parameters that a tab sweeps in a two-terminal design, and the actions that switch terminals."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from oisl_core.scenario.parameters import PARAMETERS
from oisl_core.scenario.partner import get_design_key, has_effect_in_any_direction
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.analysis import LINK_FIELDS, get_visible_fields
from oisl_core.studies.link.sweep import Span
from oisl_core.studies.trade.batch import Cases
from oisl_core.studies.trade.parameter_effects import detach_partner_keys
from oisl_core.text_formatting import lowercase_label
from oisl_core.views.components.page import Action
from oisl_core.views.components.view import Curves, Settings


@dataclass(frozen=True, kw_only=True)
class CurvesAction(Action):
    """A button that replaces its tab's curves."""

    curves: Curves


def format_swap_label(key: str) -> str:
    """Return the label of a button that sweeps `key` instead of the other terminal's parameter."""
    parameter = PARAMETERS[key]
    qualifier = "the" if parameter.local_key else "the local"
    return f"Vary {qualifier} {lowercase_label(parameter.label)} instead"


def replace_curve_keys(curves: Curves, new_keys: Mapping[str, str]) -> Curves:
    """Return `curves` with keys replaced according to `new_keys`, which maps old keys to new ones."""
    x = replace(curves.x, key=new_keys.get(curves.x.key, curves.x.key))
    return Curves(x, tuple(replace(family, key=new_keys.get(family.key, family.key)) for family in curves.families))


def get_swept_keys(curves: Curves) -> list[str]:
    """Return the key of the x axis, and then those of the families."""
    return [curves.x.key, *(family.key for family in curves.families)]


def _get_active_key(design: Scenario, key: str) -> str:
    """Return the partner's key if the selected direction uses a value that the partner overrides, else `key`."""
    active_key = get_design_key(design, key)
    return key if design.is_inherited(active_key) else active_key


def map_settings_to_active_terminal(design: Scenario, settings: Settings, defaults: Settings) -> Settings:
    """Return `settings` with the curves and ranges that equal `defaults` mapped to the terminal in effect.

    User-modified settings are unchanged, as are the ranges of a two-way result and of a network's result.
    """
    if not design.has_partner:
        return settings
    if settings.curves and settings.curves == defaults.curves:
        active_keys = {key: _get_active_key(design, key) for key in get_swept_keys(settings.curves)}
        return replace(settings, curves=replace_curve_keys(settings.curves, active_keys))
    field = LINK_FIELDS.get(settings.options.get("result", ""))
    if field is None or field.is_two_way:
        return settings
    spans = {name: option for name, option in settings.options.items() if isinstance(option, Span)}
    for name, span in spans.items():
        active_key = _get_active_key(design, span.key)
        is_already_swept = any(
            PARAMETERS[other.key].stored_key == PARAMETERS[active_key].stored_key for other in spans.values()
        )
        if span == defaults[name] and not is_already_swept:
            settings = settings.with_option(name, replace(span, key=active_key))
    return settings


def is_sweep_selectable(design: Scenario, key: str) -> bool:
    """Return whether `key` can be selected for a sweep: it is enabled, and has an effect in some direction."""
    if not design.has_partner:
        return not PARAMETERS[key].local_key and design.is_applicable(key) and design[key] is not None
    return design[key] is not None and has_effect_in_any_direction(design, key)


def list_selectable_results(design: Scenario, settings: Settings) -> list[str]:
    """Return the names of the selectable results, given the design, its pins and its batch cases."""
    designs = [design, *settings.pins.values()]
    for cases in settings.options.values():
        if isinstance(cases, Cases):
            designs.append(detach_partner_keys(design, cases.keys))
    has_tolerances = any(candidate["link.tolerances"] for candidate in designs)
    return [
        name for name, field in get_visible_fields(*designs).items() if has_tolerances or not field.requires_tolerances
    ]


def list_preview_results(selected_result: str) -> list[str]:
    """Return the result names for a preview page, omitting tolerance results other than `selected_result`."""
    return [name for name, field in LINK_FIELDS.items() if name == selected_result or not field.requires_tolerances]
