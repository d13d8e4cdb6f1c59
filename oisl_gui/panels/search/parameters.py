"""Text search over the parameters."""

import re
from functools import cache
from typing import NamedTuple

from oisl_core.scenario.definitions.synonyms import SYNONYMS
from oisl_core.scenario.parameter_types import Choice
from oisl_core.scenario.parameters import GROUPS, LOCAL_PARAMETERS, PARAMETERS
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.table_parameter import TableParameter
from oisl_gui.partner.selector import TerminalSelector, get_local_key

# A shorter word that ends in "s", such as "rms", is not a plural.
_MIN_PLURAL_LENGTH = 5


class SearchResult(NamedTuple):
    """The keys of the rows to show, and those of the matches that the current choices hide, best match first."""

    keys: set[str]
    hidden_keys: list[str]


def search_parameters(scenario: Scenario, text: str, selector: TerminalSelector) -> SearchResult:
    """Find the parameters in whose name, options or synonyms each term of `text` starts a word.

    If there are none, the terms may occur anywhere, also in the help. A hidden match is represented among the rows by
    the choice that hides it. The keys are those of the terminal that `selector` selects.
    """
    if selector.is_partner:
        text = re.sub(r"(?i)\bpartner('s)?\b", "", text)
    matches = [selector.resolve_key(key) for key in _find_matching_keys(text)]
    hidden_keys = [key for key in matches if not scenario.is_visible(key)]
    hidden_keys.sort(key=lambda key: not is_exact_match(key, text))
    controlling_keys = [scenario.find_disabling_key(key) for key in hidden_keys]
    return SearchResult({key for key in matches + controlling_keys if scenario.is_visible(key)}, hidden_keys)


def is_exact_match(key: str, text: str) -> bool:
    """Return whether `text` is the label of `key`, ignoring case, punctuation and the terminal."""
    return _split_words(PARAMETERS[get_local_key(key)].label) == _split_words(text)


def _find_matching_keys(text: str) -> list[str]:
    """Return the local keys that match `text`, in the order of their declarations."""
    terms = [word.removesuffix("s") if len(word) >= _MIN_PLURAL_LENGTH else word for word in _split_words(text)]
    if not terms and text.strip():
        return []
    keys = [key for key in LOCAL_PARAMETERS if all(f" {term}" in _build_name_text(key) for term in terms)]
    return keys or [key for key in LOCAL_PARAMETERS if all(term in _build_full_text(key) for term in terms)]


def _split_words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", text.casefold())


@cache
def _build_name_text(key: str) -> str:
    """Return the words of the group, label, symbol, key, synonyms and options of `key`, each after a space."""
    parameter = LOCAL_PARAMETERS[key]
    texts = [GROUPS[parameter.group], parameter.label, parameter.symbol, key, SYNONYMS.get(key, "")]
    if isinstance(parameter, Choice):
        texts += parameter.options.values()
    return "".join(f" {word}" for word in _split_words(" ".join(texts)))


def _build_full_text(key: str) -> str:
    """Return the name text of `key`, its help and, for a table, its column labels."""
    parameter = LOCAL_PARAMETERS[key]
    texts = [_build_name_text(key), parameter.help]
    if isinstance(parameter, TableParameter):
        texts += [column.label for column in parameter.columns]
    return " ".join(texts).casefold()
