"""The window's form of a message, with labels in place of keys."""

from oisl_core.messages import Message, render_message
from oisl_core.scenario.parameter_types import Choice
from oisl_core.scenario.parameters import PARAMETERS
from oisl_core.scenario.table_parameter import TableParameter
from oisl_core.studies.link.analysis import LINK_FIELDS

_COLUMNS = [
    column for parameter in PARAMETERS.values() if isinstance(parameter, TableParameter) for column in parameter.columns
]
_LABELS = {
    **{name: field.label for name, field in LINK_FIELDS.items()},
    **{parameter.key: parameter.label for parameter in (*_COLUMNS, *PARAMETERS.values())},
}
_OPTION_LABELS = {
    parameter.key: parameter.options for parameter in (*_COLUMNS, *PARAMETERS.values()) if isinstance(parameter, Choice)
}


def get_key_label(name: str) -> str:
    """Return the label of the parameter, column or result `name`, or `name` itself if it has none."""
    return _LABELS.get(name, name)


class _WindowLabels:
    def format_key(self, name: str) -> str:
        return f"“{get_key_label(name)}”"

    def format_option(self, key: str, name: str) -> str:
        return f"“{_OPTION_LABELS.get(key, {}).get(name, name)}”"


def render_for_window(message: Message) -> str:
    """Return the text of `message` without its flags, and with a label for each key and option."""
    return render_message(message, _WindowLabels())
