"""Matches a batch file's headings to parameters, exactly or approximately."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache, lru_cache

from oisl_core.errors import InputError
from oisl_core.files.tables.headings import match_heading, parse_heading, split_words
from oisl_core.files.tables.renamed_headings import find_new_label
from oisl_core.files.tables.splitting import starts_with_number
from oisl_core.scenario.parameter_types import Choice, Number, Parameter, Switch
from oisl_core.scenario.parameters import GROUPS, LINK_GROUPS, PARAMETERS, PARTNER_KEYS, suggest_keys
from oisl_core.scenario.parsing import find_matching_units
from oisl_core.scenario.scenario import INHERIT
from oisl_core.studies.link.analysis import LINK_FIELDS

SETTABLE_PARAMETERS = {
    key: parameter
    for key, parameter in PARAMETERS.items()
    if parameter.group in LINK_GROUPS and isinstance(parameter, Number | Choice | Switch)
}
_LOCAL_PARAMETERS = [parameter for parameter in SETTABLE_PARAMETERS.values() if not parameter.local_key]
# Label prefixes accepted in addition to the group title: the budget calls the transmitter's Power "Transmit power".
_GROUP_SYNONYMS = {"tx": ("transmit", "laser"), "rx": ("receive",)}
_PARTNER_WORDS = re.compile(r"\b(?:partner(?: ?s)?|remote|peer|(?:far|other) (?:end|terminal))\b")
_LOCAL_WORDS = re.compile(r"\b(?:local|own|yours?|terminal)\b")
# Columns that identify a case, though a parameter's label has the same word.
_METADATA_NAMES = {
    *("case", "id", "no", "number", "index", "run", "row", "order", "time", "date", "name", "note", "notes"),
    "comment",
}


def is_same_as_local(parameter: Parameter, cell: str) -> bool:
    """Return whether `cell` makes the partner's `parameter` inherit the local terminal's value."""
    return bool(parameter.local_key) and cell.lower() == INHERIT


@lru_cache(maxsize=4096)
def find_parameter(name: str) -> Parameter | None:
    """Return the parameter with key `name`, or the settable one whose key or label matches in any case style."""
    if name.lower() in PARAMETERS:
        return PARAMETERS[name.lower()]
    words, is_partner = _split_terminal(name)
    key = _build_name_index().get("".join(words), "")
    return SETTABLE_PARAMETERS.get(PARTNER_KEYS.get(key, "") if is_partner else key)


def match_parameter(heading: str) -> tuple[Parameter | None, str]:
    """Return the parameter that a heading names, or None; and the heading's unit."""
    return match_heading(heading, find_parameter, _accepts_unit)


def match_renamed_label(heading: str) -> tuple[str, str] | None:
    """Return the current label and the key of the parameter whose former label `heading` has, or None."""
    words, is_partner = _split_terminal(parse_heading(heading).name)
    has_group_word = is_group_name("".join(words[:1]))
    label = find_new_label(words) or (has_group_word and find_new_label(words[1:]))
    if not label:
        return None
    key = next((key for key, parameter in PARAMETERS.items() if parameter.label == label), "ROLE")
    return label, PARTNER_KEYS.get(key, key) if is_partner else key


def is_output_heading(heading: str) -> bool:
    """Return whether a heading is that of a result in a batch's own output, which may be read again as input."""
    return heading in LINK_FIELDS


def is_group_name(name: str) -> bool:
    """Return whether a heading above the header names a terminal or a group of parameters."""
    words, is_partner = _split_terminal(name)
    if not words:
        return is_partner or bool(_LOCAL_WORDS.search(name.lower()))
    return len(words) == 1 and any(words[0] in list_group_words(group) for group in LINK_GROUPS)


def list_group_words(group: str) -> tuple[str, ...]:
    """Return the words that name a group of parameters, such as tx and transmitter."""
    return (group, GROUPS[group].lower(), *_GROUP_SYNONYMS.get(group, ()))


def has_plausible_value(parameter: Parameter, cells: Sequence[str]) -> bool:
    """Return whether any of `cells` could be meant as a value of `parameter`."""
    for cell in dict.fromkeys(cells):
        if is_same_as_local(parameter, cell) or (isinstance(parameter, Number) and starts_with_number(cell)):
            return True
        if isinstance(parameter, Choice) and parameter.find_renamed_option(cell):
            return True
        with suppress(InputError):
            parameter.parse(cell)
            return True
    return False


def find_similar_keys(heading: str, unit: str, cells: Sequence[str]) -> list[str]:
    """Return candidate keys for an unmatched column: by its words, by a misspelling, or else by its `unit`.

    `cells` are its first values. The unit alone is no evidence under the name of a result, such as Margin [dB].
    """
    name = parse_heading(heading).name
    words, is_partner = _split_terminal(name)
    if " ".join(words) in _METADATA_NAMES and not unit:
        return []

    def filter_plausible(parameters: Iterable[Parameter]) -> list[Parameter]:
        return [parameter for parameter in parameters if not cells or has_plausible_value(parameter, cells)]

    # The heading is tested first, since parsing the cells for every parameter is slow.
    unit_matches = filter_plausible(
        parameter for parameter in _LOCAL_PARAMETERS if unit and _accepts_unit(parameter, unit)
    )
    word_matches = filter_plausible(
        parameter for parameter in _LOCAL_PARAMETERS if _has_similar_words(parameter, set(words))
    )
    keys = [parameter.key for parameter in word_matches if parameter in unit_matches or not unit]
    if _is_result_name(name) or _is_result_name(heading):
        keys = [key for key in keys if key != "link.required_margin"]
    elif not keys:
        keys = _find_misspelt_keys(name, unit, filter_plausible(_LOCAL_PARAMETERS)) or [
            parameter.key for parameter in unit_matches or word_matches
        ]
    return [PARTNER_KEYS.get(key, key) for key in keys] if is_partner else keys


def _accepts_unit(parameter: Parameter, unit: str) -> bool:
    return isinstance(parameter, Number) and bool(find_matching_units(unit, parameter.quantity))


def _split_terminal(name: str) -> tuple[list[str], bool]:
    """Return the words of `name` without terminal qualifiers, and whether it refers to the partner terminal."""
    text, partner_word_count = _PARTNER_WORDS.subn("", " ".join(split_words(name)))
    return _LOCAL_WORDS.sub("", text).split(), partner_word_count > 0


@cache
def _build_name_index() -> dict[str, str]:
    """Return the local terminal's settable keys, indexed by each of their names without spaces."""
    return {
        "".join(split_words(name)): parameter.key for parameter in _LOCAL_PARAMETERS for name in _iter_names(parameter)
    }


def _iter_names(parameter: Parameter) -> Iterator[str]:
    yield parameter.key
    short_name = parameter.key.partition(".")[2]
    for group_word in ("", *list_group_words(parameter.group)):
        yield f"{group_word} {parameter.label}"
        yield f"{group_word} {parameter.label} {parameter.symbol}"
        # As in 'Transmitter efficiency', for the label 'Transmit efficiency'.
        if group_word and parameter.label.lower().endswith(short_name):
            yield f"{group_word} {short_name}"


@cache
def _build_result_names() -> frozenset[str]:
    names = (name for field in LINK_FIELDS.values() for name in (field.name, field.label))
    return frozenset("".join(split_words(name)) for name in names)


def _is_result_name(name: str) -> bool:
    return "".join(split_words(name)) in _build_result_names()


def _has_similar_words(parameter: Parameter, words: set[str]) -> bool:
    """Return whether the parameter's names contain all `words`, or `words` contain its label or key suffix."""
    label_words = set(split_words(parameter.label))
    key_words = set(split_words(parameter.key.partition(".")[2]))
    all_words = label_words | key_words | set(list_group_words(parameter.group))
    # A switch's label is a sentence, and a word such as 'a' or 'on' names nothing.
    is_part_of_name = not isinstance(parameter, Switch) and len("".join(words)) > 2 and words <= all_words
    return is_part_of_name or label_words <= words or key_words <= words


def _find_misspelt_keys(name: str, unit: str, candidates: Sequence[Parameter]) -> list[str]:
    # 'notes' and 'name' come close enough to some key for a suggestion, but not for an error.
    if not ("." in name or "_" in name or unit):
        return []
    candidate_keys = {parameter.key for parameter in candidates}
    return [key for key in suggest_keys(name) if key.removeprefix("partner.") in candidate_keys][:1]
