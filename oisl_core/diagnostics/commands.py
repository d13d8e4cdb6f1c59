"""Warnings that only the commands give: about their flags, inputs and output files."""

from collections.abc import Mapping

from oisl_core.diagnostic import Diagnostic
from oisl_core.errors import InputError
from oisl_core.messages import Key, Message
from oisl_core.text_formatting import format_list


class UnusedFlags(Diagnostic):
    """The `flags` apply to a kind of input that the command does not read."""

    code = "unused_flags"
    flags: tuple[str, ...]
    input_kind: str

    def describe(self) -> Message:
        verb = "has" if len(self.flags) == 1 else "have"
        return f"No {self.input_kind} is read, so {format_list(self.flags, 'and')} {verb} no effect."


class AssumedTableMeaning(Diagnostic):
    """The table `key` has two possible meanings, and no flag selects one. `changes` selects the `alternative`."""

    code = "assumed_table_meaning"
    key: str
    assumed: str
    alternative: str
    changes: Mapping[str, object]

    def describe(self) -> Message:
        flags = " ".join(f"--set {key}={value}" for key, value in self.changes.items())
        return t"{Key(self.key)} is taken as “{self.assumed}”. For “{self.alternative}”, add {flags}."


class ZeroBasedNumbering(Diagnostic):
    """The table `key` seems to number its satellites from 0."""

    code = "zero_based_numbering"
    key: str

    def describe(self) -> Message:
        return t"If {Key(self.key)} counts from 0, add --count-from 0."


class UnreadablePreset(Diagnostic):
    """The preset `name` cannot be loaded, so the list omits it."""

    code = "unreadable_preset"
    name: str
    error: InputError

    def describe(self) -> Message:
        return self.error


class UnsupportedOutputSuffix(Diagnostic):
    """The output file has the suffix of a spreadsheet format that cannot be written."""

    code = "unsupported_output_suffix"
    file_name: str
    workbook_suffix: str

    def describe(self) -> Message:
        return f"{self.file_name} is written as CSV text. For a workbook, end its name in {self.workbook_suffix}."
