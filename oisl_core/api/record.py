"""Base classes of the public results."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from oisl_core.diagnostic import Diagnostic, format_warnings
from oisl_core.printing import Columns, format_columns, format_result_text


@dataclass(frozen=True)
class Record:
    """A part of a public result. Its fields are those of the JSON, and can be read as `record["name"]` too."""

    def keys(self) -> list[str]:
        """Return the field names, so that `dict(record)` works."""
        return [member.name for member in fields(self)]

    def __iter__(self) -> Iterator[str]:
        return iter(self.keys())

    def __getitem__(self, name: str) -> object:
        try:
            return getattr(self, name)
        except AttributeError:
            raise KeyError(name) from None


@dataclass(frozen=True, repr=False, eq=False)
class StudyResult:
    """A public result, which prints as a table. `table` has columns by name, in SI, ready for pandas.DataFrame."""

    summary: str
    # The message of each diagnostic.
    warnings: list[str] = field(init=False)
    diagnostics: list[Diagnostic]
    table: Columns = field(metadata={"in_json": False})

    def __post_init__(self) -> None:
        object.__setattr__(self, "warnings", format_warnings(self.diagnostics))

    @property
    def leading_columns(self) -> Sequence[str]:
        """The columns that are printed first."""
        return ()

    def __repr__(self) -> str:
        return format_result_text(self.summary, format_columns(self.table, self.leading_columns), self.warnings)


def to_json_data(value: Any) -> Any:
    """Convert a result to plain dicts and lists."""
    if isinstance(value, list):
        return [to_json_data(item) for item in value]
    if isinstance(value, Diagnostic):
        return value.to_json_data()
    if not hasattr(value, "__dataclass_fields__"):
        return value
    return {
        member.name: to_json_data(getattr(value, member.name))
        for member in fields(value)
        if member.metadata.get("in_json", True)
    }
