"""The registry of parameters by key, from which forms, validation, files, sweeps and the reference derive."""

from collections.abc import Mapping
from dataclasses import replace

from oisl_core.errors import InputError, find_closest_match, quote_input
from oisl_core.messages import CommandHint, Key, join_messages
from oisl_core.scenario.definitions.network import MONTE_CARLO, RELAY
from oisl_core.scenario.definitions.optics import LINK, POINTING, TRANSMITTER
from oisl_core.scenario.definitions.orbit import ORBIT
from oisl_core.scenario.definitions.receiver import RECEIVER
from oisl_core.scenario.definitions.renamed_labels import RENAMED_OPTION_LABELS
from oisl_core.scenario.definitions.review import REVIEW
from oisl_core.scenario.definitions.tracking import ACQUISITION, PLATFORM, TRACKING
from oisl_core.scenario.definitions.traffic import TRAFFIC
from oisl_core.scenario.parameter_types import Choice, Number, Parameter
from oisl_core.scenario.table_parameter import TableParameter
from oisl_core.scenario.tolerance_table import define_tolerance_table
from oisl_core.text_formatting import lowercase_label

GROUPS = {
    "link": "Link",
    "tx": "Transmitter",
    "pointing": "Pointing",
    "platform": "Platform",
    "tracking": "Tracking",
    "rx": "Receiver",
    "acquisition": "Acquisition",
    "relay": "Relay chain",
    "orbit": "Orbits",
    "network": "Traffic",
    "review": "Review",
    "monte_carlo": "Monte Carlo",
}
TERMINAL_GROUPS = ("tx", "pointing", "platform", "tracking", "rx", "acquisition")
# The groups whose parameters determine the results of a single link.
LINK_GROUPS = ("link", *TERMINAL_GROUPS)


def _add_renamed_options(definition: Parameter) -> Parameter:
    if isinstance(definition, Choice) and definition.key in RENAMED_OPTION_LABELS:
        return replace(definition, renamed_options=RENAMED_OPTION_LABELS[definition.key])
    return definition


_BASE_PARAMETERS: dict[str, Parameter] = {
    definition.key: _add_renamed_options(definition)
    for definition in (
        *LINK,
        *TRANSMITTER,
        *POINTING,
        *PLATFORM,
        *TRACKING,
        *RECEIVER,
        *ACQUISITION,
        *RELAY,
        *ORBIT,
        *TRAFFIC,
        *REVIEW,
        *MONTE_CARLO,
    )
}
# Local terminal's key -> partner's key.
PARTNER_KEYS = {
    key: f"partner.{key}" for key, definition in _BASE_PARAMETERS.items() if definition.group in TERMINAL_GROUPS
}


def _build_partner_parameter(local: Parameter) -> Parameter:
    """Return a copy of the definition `local` in which every terminal key is the partner's."""

    def to_partner_key(key: str) -> str:
        return PARTNER_KEYS.get(key, key)

    def to_partner_condition(condition: Mapping[str, tuple[str, ...]]) -> dict[str, tuple[str, ...]]:
        return {to_partner_key(choice): options for choice, options in condition.items()}

    definition = replace(
        local,
        key=to_partner_key(local.key),
        label=f"Partner's {lowercase_label(local.label)}",
        local_key=local.key,
        applies_when=to_partner_condition(local.applies_when),
        waived_when={to_partner_key(key): to_partner_condition(waiver) for key, waiver in local.waived_when.items()},
        replaced_by=to_partner_key(local.replaced_by),
        requires_table=to_partner_key(local.requires_table),
        activates_choice=to_partner_key(local.activates_choice),
    )
    if isinstance(definition, Number) and definition.alias:
        return replace(definition, alias=replace(definition.alias, key=to_partner_key(definition.alias.key)))
    if isinstance(definition, TableParameter) and definition.import_prompt:
        changes = {to_partner_key(key): value for key, value in definition.import_prompt.changes.items()}
        return replace(definition, import_prompt=definition.import_prompt._replace(changes=changes))
    return definition


_PARTNER_PARAMETERS = {key: _build_partner_parameter(_BASE_PARAMETERS[local]) for local, key in PARTNER_KEYS.items()}
TOLERANCES = define_tolerance_table(
    {
        key: definition
        for key, definition in (_BASE_PARAMETERS | _PARTNER_PARAMETERS).items()
        if isinstance(definition, Number) and definition.group in LINK_GROUPS
    }
)
# All parameters except the partner's, which are derived from these.
LOCAL_PARAMETERS: dict[str, Parameter] = {**_BASE_PARAMETERS, TOLERANCES.key: TOLERANCES}
PARAMETERS = LOCAL_PARAMETERS | _PARTNER_PARAMETERS


def get_parameter(key: str) -> Parameter:
    """Return the definition of `key`, case-insensitively. Raise InputError, with a suggestion, for an unknown key."""
    normalized_key = str(key).strip().lower()
    if normalized_key in PARAMETERS:
        return PARAMETERS[normalized_key]
    local_key = normalized_key.removeprefix("partner.")
    subject = f"There is no parameter {quote_input(key)}"
    if local_key in LOCAL_PARAMETERS:
        raise InputError(t"{subject}: both terminals share {Key(local_key)}.", "unknown_parameter")
    if suggestions := suggest_keys(normalized_key):
        keys = join_messages(map(Key, suggestions), ", ", "or")
        raise InputError(t"{subject}. Did you mean {keys}?", "unknown_parameter")
    hint = CommandHint(" 'oisl parameters' lists them.")
    raise InputError(t"{subject}.{hint}", "unknown_parameter")


def suggest_keys(key_text: str) -> list[str]:
    """Return the keys that `key_text` may be a misspelling of."""
    normalized_key = key_text.strip().lower()
    group, _, rest = normalized_key.partition(".")
    if rest and find_closest_match(group, ["partner"]):
        return [PARTNER_KEYS[key] for key in suggest_keys(rest) if key in PARTNER_KEYS]
    name = normalized_key.rpartition(".")[2]
    keys_by_name: dict[str, list[str]] = {}
    for key in LOCAL_PARAMETERS:
        keys_by_name.setdefault(key.partition(".")[2], []).append(key)
    # In order: the correct name in the wrong group; a typo in the whole key; a typo in the name alone.
    if name in keys_by_name:
        return keys_by_name[name]
    if closest_key := find_closest_match(normalized_key, LOCAL_PARAMETERS):
        return [closest_key]
    closest_name = find_closest_match(name, keys_by_name)
    return keys_by_name[closest_name] if closest_name else []


def get_number_parameter(key: str) -> Number:
    """Return the definition of the numeric parameter `key`. Raise InputError for any other key."""
    definition = get_parameter(key)
    if not isinstance(definition, Number):
        raise InputError(t"{definition.reference} is not a number: it is {definition.describe_allowed_values()}.")
    return definition
