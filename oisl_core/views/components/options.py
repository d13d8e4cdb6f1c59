"""Setting types that are specific to tabs. Each parses its own JSON and has an editor in the window."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from oisl_core.errors import InputError, quote_input
from oisl_core.messages import Key
from oisl_core.scenario.json_validation import get_typed_field, reject_unknown_keys, require_type
from oisl_core.scenario.parameter_types import Choice, Number, Parameter
from oisl_core.scenario.parameters import LINK_GROUPS, PARAMETERS, get_number_parameter
from oisl_core.studies.link.analysis import LINK_FIELDS
from oisl_core.studies.link.sweep import Span
from oisl_core.studies.results import Field
from oisl_core.studies.trade.batch import Cases
from oisl_core.studies.trade.goals import Goal, find_result_field
from oisl_core.studies.trade.sensitivity import LowHigh


def list_sweepable_parameters() -> list[Number]:
    """Return the numeric parameters that can affect a single link's results."""
    numbers = (parameter for parameter in PARAMETERS.values() if isinstance(parameter, Number))
    return [
        parameter
        for parameter in numbers
        if parameter.group in LINK_GROUPS and (parameter.span or not parameter.is_nullable)
    ]


def get_link_parameter(key: str) -> Number:
    """Return the definition of the numeric link parameter `key`. Raise InputError for any other key."""
    parameter = get_number_parameter(key)
    if parameter not in list_sweepable_parameters():
        raise InputError(t"{Key(parameter.key)} is not a parameter of a single link.")
    return parameter


def validate_axis_span(span: Span, extra_keys: Sequence[str] = ()) -> Span:
    """Return `span` unchanged if it is a valid range of a link parameter or of `extra_keys`, or raise InputError."""
    parameter = get_number_parameter(span.key) if span.key in extra_keys else get_link_parameter(span.key)
    if span.start >= span.stop:
        raise InputError(f"The range of {parameter.label} must start below its end.", "out_of_range")
    return span


def parse_span(content: Any, extra_keys: Sequence[str] = ()) -> Span:
    """Parse and validate a span from its JSON. Its key is that of a link parameter, or one of `extra_keys`."""
    reject_unknown_keys(require_type(content, dict, "range"), ("key", "start", "stop", "log"), "setting")
    key = get_number_parameter(get_typed_field(content, "key", str)).key
    start = get_typed_field(content, "start", float)
    stop = get_typed_field(content, "stop", float)
    return validate_axis_span(Span(key, start, stop, log=get_typed_field(content, "log", bool, False)), extra_keys)


class ResultOption(Choice):
    """A choice among the results of a link."""


def build_result_option(default: str, help_text: str, extra_fields: Mapping[str, Field] | None = None) -> ResultOption:
    """Return the setting that selects one result of a link, or one of `extra_fields`."""
    names = {name: result.label for name, result in {**LINK_FIELDS, **(extra_fields or {})}.items()}
    return ResultOption(key="result", label="Result", default=default, options=names, help=help_text)


@dataclass(frozen=True, kw_only=True)
class SpanOption(Parameter):
    """A parameter and a range of its values. With `is_search_range`, the default is the full allowed range."""

    is_search_range: bool = False
    # The parameters that can be selected in addition to those of a link.
    extra_keys: tuple[str, ...] = ()

    def parse(self, given: Any) -> Span:
        return parse_span(given, self.extra_keys)

    def to_json(self, value: Span) -> dict[str, Any]:
        return asdict(value)


@dataclass(frozen=True, kw_only=True)
class GoalOption(Parameter):
    """A goal, stored in a session as a one-element list. `relations` maps each relation to its label."""

    relations: Mapping[str, str]

    def parse(self, given: Any) -> Goal:
        if len(require_type(given, list, self.key)) != 1:
            raise InputError(f"{quote_input(self.key)} must hold one entry")
        content = require_type(given[0], dict, self.key)
        reject_unknown_keys(content, ("result", "relation", "value"), "setting")
        reject_unknown_keys([get_typed_field(content, "relation", str)], self.relations, "relation")
        value = get_typed_field(content, "value", float)
        if not math.isfinite(value):
            raise InputError(f"{quote_input(self.key)} holds a value that is not finite")
        return Goal(find_result_field(get_typed_field(content, "result", str)).name, content["relation"], value)

    def to_json(self, value: Goal) -> list[dict[str, Any]]:
        return [asdict(value)]


@dataclass(frozen=True, kw_only=True)
class BoundsOption(Parameter):
    """A low and a high value for some parameters. They are edited in the tab's table."""

    default: Mapping[str, LowHigh] = field(default_factory=dict)
    has_editor = False

    def parse(self, given: Any) -> dict[str, LowHigh]:
        bounds = {}
        for key, pair in require_type(given, dict, self.key).items():
            if len(require_type(pair, list, key)) != 2:
                raise InputError(f"{quote_input(key)} must have a low and a high value")
            parameter = get_link_parameter(key)
            low, high = [float(parameter.parse(require_type(bound, float, key))) for bound in pair]
            bounds[parameter.key] = (low, high)
        return bounds


@dataclass(frozen=True, kw_only=True)
class CasesOption(Parameter):
    """A batch's cases, or None. They are loaded from a file."""

    has_editor = False
    is_data = True

    def parse(self, given: Cases | None) -> Cases | None:
        return given


class TimeOption(Number):
    """Seconds after the start, with a slider across the scenario's duration."""
