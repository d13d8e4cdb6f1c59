"""The grouped entries of the menus of parameters, results and satellites."""

import re
from collections.abc import Collection, Iterable

from oisl_core.orbits.cities import list_city_names
from oisl_core.scenario.definitions.synonyms import SYNONYMS
from oisl_core.scenario.parameter_types import Parameter
from oisl_core.scenario.parameters import GROUPS
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.network.constellation import build_catalogue
from oisl_core.studies.results import Field
from oisl_core.studies.review.subjects import GEOMETRY_SUBJECTS, SUBJECTS
from oisl_core.text_formatting import lowercase_label
from oisl_gui.panels.search.menu import MenuEntry

_TOLERANCE_GROUP = "With tolerances"
_GEOMETRY_GROUP = "Envelope: geometry"
_FALLBACK_GROUP = "Other results"
# The groups in menu order, each with the pattern of its results' names. The first match applies.
_RESULT_GROUPS = {
    "Link performance": r"(two_way_|start_of_life_)?margin_db|outage|(average|mode|two_way)_rate_bps|average_ber",
    "Power and receiver": r"\w+_(dbm|w_m2)|photons_per_bit|holevo_limit_bps",
    "Beam and gain": r"divergence_\w+|waist_m|beam_radius_m|\w+_gain",
    "Pointing and tracking": r"\w*(pointing|tracking|jitter|fade|phase|rms)_\w+|sigma_m|max_offset_m",
    "Acquisition": r"\w*acquisition_\w+|scan_time_s|dwell_s",
    _TOLERANCE_GROUP: "",
    "Network": r"(network|route|pair)\.\w+",
    "Sun": r"sun\.\w+",
    "Envelope: performance": r"envelope\.\w+",
    _GEOMETRY_GROUP: "",
    _FALLBACK_GROUP: r".+",
}
# Search terms of the results, other than those in their labels.
_RESULT_SYNONYMS = {
    "average_rate_bps": "throughput, data rate, bit rate",
    "average_ber": "bit error rate, bit error ratio",
    "outage": "availability, fade probability",
    "mean_irradiance_w_m2": "power flux density, PFD, intensity",
    "network.capacity": "throughput",
    "route.latency": "latency, delay",
}


def build_parameter_entries(parameters: Iterable[Parameter]) -> list[MenuEntry]:
    """Return an entry for each of `parameters`, in the panel's groups. The partner's groups are separate."""
    entries = []
    for parameter in parameters:
        group = GROUPS[parameter.group]
        if parameter.local_key:
            group = f"Partner's {lowercase_label(group)}"
        synonyms = f"{parameter.symbol} {SYNONYMS.get(parameter.local_key or parameter.key, '')}"
        entries.append(MenuEntry(parameter.key, parameter.label, group, synonyms, parameter.help))
    return entries


def build_result_entries(names: Collection[str]) -> list[MenuEntry]:
    """Return an entry for each of the results or requirement subjects `names`, sorted by group."""
    entries = [
        MenuEntry(name, field.label, _get_result_group(field), _RESULT_SYNONYMS.get(name, ""), field.help)
        for name, field in SUBJECTS.items()
        if name in names
    ]
    group_order = list(_RESULT_GROUPS)
    return sorted(entries, key=lambda entry: group_order.index(entry.group))


def _get_result_group(field: Field) -> str:
    if field.requires_tolerances:
        return _TOLERANCE_GROUP
    if field in GEOMETRY_SUBJECTS:
        return _GEOMETRY_GROUP
    return next(group for group, pattern in _RESULT_GROUPS.items() if re.fullmatch(pattern, field.name))


def build_endpoint_entries(scenario: Scenario) -> list[MenuEntry]:
    """Return an entry for each satellite, by plane in a Walker, and for each city. Raise InputError for bad orbits."""
    catalogue = build_catalogue(scenario)
    is_walker = scenario.is_applicable("orbit.per_plane")
    per_plane = scenario["orbit.per_plane"]
    groups = {
        catalogue.format_label(index): f"Plane {index // per_plane + 1}" if is_walker else "Satellites"
        for index in range(len(catalogue))
    }
    groups |= dict.fromkeys(list_city_names(), "Cities")
    return [MenuEntry(label, label, group) for label, group in groups.items()]
