"""The base class of warnings and input errors as data."""

from collections.abc import Iterable
from copy import copy
from typing import Any, ClassVar, Literal, Self, dataclass_transform

from oisl_core.messages import Message, find_keys, render_message

type Severity = Literal["warning", "error"]


@dataclass_transform(kw_only_default=True)
class _AnnotatedFields:
    """A base whose subclasses take their annotated fields as keywords. A dataclass would slow each import."""

    def __init__(self, **values: Any) -> None:
        self.__dict__.update(values)


class Diagnostic(_AnnotatedFields):
    """A warning or an input error. A subclass sets `code`, annotates its values in SI, and implements `describe`.

    Two diagnostics are equal if their codes and messages are, so that values which round alike are reported once.
    """

    code = ""
    severity: ClassVar[Severity] = "warning"
    # The parameters concerned, other than those that the message names.
    related_keys: ClassVar[tuple[str, ...]] = ()

    def describe(self) -> Message:
        """Return the message for this diagnostic's values."""
        raise NotImplementedError

    def build_template(self) -> Message:
        """Return the whole message, with any prefix."""
        return t"{vars(self).get('_prefix', '')}{self.describe()}"

    def with_prefix(self, prefix: Message, **context: object) -> Self:
        """Return a copy whose message starts with `prefix`, and whose `values` include `context`, such as a range."""
        prefixed = copy(self)
        vars(prefixed).update(context, _prefix=t"{prefix}{vars(self).get('_prefix', '')}")
        return prefixed

    @property
    def values(self) -> dict[str, Any]:
        """The values by name."""
        return {name: value for name, value in vars(self).items() if name != "_prefix"}

    @property
    def keys(self) -> tuple[str, ...]:
        """The keys of the parameters concerned."""
        return tuple(dict.fromkeys((*self.related_keys, *find_keys(self))))

    @property
    def message(self) -> str:
        """The text for commands and Python."""
        return render_message(self)

    def to_json_data(self) -> dict[str, object]:
        """Return the diagnostic's entry in `diagnostics[]`."""
        return {"code": self.code, "severity": self.severity, "keys": list(self.keys), "message": self.message}

    def __str__(self) -> str:
        return self.message

    def __repr__(self) -> str:
        return f"<Diagnostic {self.code}: {self.message}>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Diagnostic) and (self.code, self.message) == (other.code, other.message)

    def __hash__(self) -> int:
        return hash((self.code, self.message))


def format_warnings(diagnostics: Iterable[Diagnostic]) -> list[str]:
    """Return the `warnings` of a public result: the message of each of its `diagnostics`."""
    return [diagnostic.message for diagnostic in diagnostics]
