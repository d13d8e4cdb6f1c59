"""The errors for a column or a line that could change a result, and that the reader cannot interpret by itself."""

from collections.abc import Mapping
from typing import NamedTuple

from oisl_core.errors import InputError
from oisl_core.messages import CommandHint, Message, join_messages, render_message

_MAX_CAUSES = 3


class Ambiguity(NamedTuple):
    """The reason why a column can be neither used nor ignored, its most likely role, and any error code."""

    cause: Message
    suggested_role: str = "ROLE"
    code: str = ""


class AmbiguousTableError(InputError):
    """The user must map or skip a column, or keep or skip a line. The message names the command's options for that.

    `cause` is the message without those options. `line` counts from 1, and is 0 if columns are in question.
    """

    default_code = "ambiguous_table"

    def __init__(self, cause: Message, remedy: Message, line: int = 0, code: str = "") -> None:
        super().__init__(t"{cause}. {remedy}", code)
        self.cause, self.line = cause, line


def build_column_error(ambiguities: Mapping[int, Ambiguity]) -> AmbiguousTableError:
    """Build the error for `ambiguities`, which are keyed by column index."""
    indices = sorted(ambiguities)
    causes = list({render_message(ambiguities[index].cause): ambiguities[index].cause for index in indices}.values())
    if len(causes) > _MAX_CAUSES:
        causes[_MAX_CAUSES:] = [f"{len(causes) - _MAX_CAUSES} more columns are ambiguous"]
    mapped = ",".join(f"{index + 1}={ambiguities[index].suggested_role}" for index in indices)
    skipped = ",".join(f"{index + 1}=-" for index in indices)
    subject = "the column" if len(indices) == 1 else "each column"
    remedy = t"Map {subject}{build_columns_hint(mapped)} or skip it{build_columns_hint(skipped)}"
    return AmbiguousTableError(join_messages(causes, "; "), remedy, code=ambiguities[indices[0]].code)


def build_columns_hint(selections: str) -> CommandHint:
    """Build the hint to pass `selections` to --columns."""
    return CommandHint(f" (--columns '{selections}')")


def build_line_error(line: int, cause: str) -> AmbiguousTableError:
    """Build the error for the 1-based `line`, which may not be data."""
    skip_hint, keep_hint = CommandHint(f" (--skip-lines {line})"), CommandHint(f" (--keep-lines {line})")
    remedy = t"Skip it{skip_hint} or keep it as data{keep_hint}"
    return AmbiguousTableError(f"line {line}: {cause.rstrip('.')}", remedy, line)
