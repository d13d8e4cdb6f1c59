"""Detects headings that are former labels, which must not pass as unrelated columns."""

from collections.abc import Iterable

from oisl_core.errors import quote_input
from oisl_core.files.tables.ambiguity import Ambiguity
from oisl_core.files.tables.headings import split_words
from oisl_core.scenario.definitions.renamed_labels import RENAMED_LABELS

_NEW_LABELS = {"".join(split_words(old_label)): new_label for old_label, new_label in RENAMED_LABELS.items()}


def find_new_label(words: Iterable[str]) -> str | None:
    """Return the current label whose former label consists of the lower-case `words`, or None."""
    return _NEW_LABELS.get("".join(words))


def build_renamed_ambiguity(heading: str, new_label: str, suggested_role: str = "ROLE") -> Ambiguity:
    """Return the ambiguity of the column whose `heading` is a former name of `new_label`."""
    cause = f"the heading {quote_input(heading)} is a former label, which is now {quote_input(new_label)}"
    return Ambiguity(cause, suggested_role, "renamed_label")
