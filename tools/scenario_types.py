"""A mypy plugin that types a scenario's keys from their definitions.

A key is public as a string, so `Scenario` itself must take any string. For a key that is a string literal, this plugin
rejects one that is not defined, and gives `scenario[key]` the type of its value. A number is typed as a single
float: code that may receive an array reads it with `scenario.get_array(key)`.
"""

import sys
from collections.abc import Callable
from pathlib import Path

from mypy.nodes import DictExpr, Expression, StrExpr, TypeInfo
from mypy.plugin import FunctionContext, MethodContext, Plugin, ReportConfigContext
from mypy.types import Instance, LiteralType, NoneType, Type, UnionType

# Import the definitions from the tree that is being checked, not from an installed copy.
sys.path.insert(1, str(Path(__file__).parent.parent))

from oisl_core.scenario.data_parameters import CatalogueParameter, RecordParameter, TextParameter
from oisl_core.scenario.parameter_types import Choice, Number, Parameter, Switch
from oisl_core.scenario.parameters import PARAMETERS, suggest_keys
from oisl_core.scenario.table_parameter import TableParameter

_SCENARIO_CLASSES = ("oisl_core.scenario.scenario.Scenario", "oisl_core.api.scenario.Scenario")
_KEY_FUNCTIONS = {
    *(
        f"{scenario_class}.{name}"
        for scenario_class in _SCENARIO_CLASSES
        for name in ("get_array", "get_unit", "format_value", "is_applicable", "replace", "replace_unchecked")
    ),
    *(f"oisl_core.scenario.parameters.{name}" for name in ("get_number_parameter", "get_parameter")),
}
_VALUE_CLASSES: dict[type[Parameter], str] = {
    Number: "builtins.float",
    Switch: "builtins.bool",
    TextParameter: "builtins.str",
    TableParameter: "oisl_core.scenario.table_parameter.Rows",
    RecordParameter: "oisl_core.physics.jitter.record.JitterRecord",
    CatalogueParameter: "oisl_core.orbits.catalogue.Catalogue",
}


class ScenarioTypes(Plugin):
    """The plugin that checks each literal key in a call."""

    def get_method_hook(self, fullname: str) -> Callable[[MethodContext], Type] | None:
        if fullname in (f"{scenario_class}.__getitem__" for scenario_class in _SCENARIO_CLASSES):
            return self._infer_value_type
        return _check_keys if fullname in _KEY_FUNCTIONS else None

    def get_function_hook(self, fullname: str) -> Callable[[FunctionContext], Type] | None:
        return _check_keys if fullname in _KEY_FUNCTIONS else None

    def report_config_data(self, ctx: ReportConfigContext) -> dict[str, str]:
        """Return the data whose change invalidates mypy's cache."""
        return {key: f"{type(definition).__name__} {definition.allowed_text}" for key, definition in PARAMETERS.items()}

    def _infer_value_type(self, call: MethodContext) -> Type:
        _check_keys(call)
        key = call.args[0][0]
        if not (isinstance(key, StrExpr) and key.value in PARAMETERS):
            return call.default_return_type
        definition = PARAMETERS[key.value]
        if isinstance(definition, Choice):
            return UnionType(
                [LiteralType(option, self._build_instance("builtins.str")) for option in definition.options]
            )
        name = next(name for parameter_class, name in _VALUE_CLASSES.items() if isinstance(definition, parameter_class))
        value = self._build_instance(
            "builtins.int" if isinstance(definition, Number) and definition.is_integer else name
        )
        may_be_none = definition.is_data or (isinstance(definition, Number) and definition.is_nullable)
        return UnionType([value, NoneType()]) if may_be_none else value

    def _build_instance(self, class_name: str) -> Instance:
        symbol = self.lookup_fully_qualified(class_name)
        assert symbol and isinstance(symbol.node, TypeInfo)
        return Instance(symbol.node, [])


def _check_keys(call: MethodContext | FunctionContext) -> Type:
    """Report each undefined key in the first argument, which is a key or a dict by key."""
    key_expressions: list[Expression | None] = []
    for argument in call.args[0]:
        key_expressions += [key for key, _ in argument.items] if isinstance(argument, DictExpr) else [argument]
    for key in key_expressions:
        if isinstance(key, StrExpr) and key.value not in PARAMETERS:
            hint = "".join(f" Did you mean {suggestion}?" for suggestion in suggest_keys(key.value)[:1])
            call.api.fail(f"There is no parameter {key.value!r}.{hint}", key)
    return call.default_return_type


def plugin(version: str) -> type[Plugin]:
    """Return the plugin class. This is mypy's entry point."""
    return ScenarioTypes
