import importlib
import json
import pkgutil
import re
from collections import Counter

from oisl_core import InputError, diagnostics
from oisl_core.diagnostic import Diagnostic, format_warnings
from oisl_core.messages import Key


class ExampleOverload(Diagnostic):
    code = "example_overload"
    related_keys = ("rx.overload",)
    power_dbm: float

    def describe(self):
        return t"The power is {self.power_dbm:.1f} dBm. Lower {Key('tx.power')}."


def iter_diagnostic_classes():
    for module_info in pkgutil.walk_packages(diagnostics.__path__, f"{diagnostics.__name__}."):
        for member in vars(importlib.import_module(module_info.name)).values():
            if isinstance(member, type) and issubclass(member, Diagnostic) and member.__module__ == module_info.name:
                yield member


def test_diagnostic_exposes_code_severity_keys_message_and_values():
    diagnostic = ExampleOverload(power_dbm=-3.04)
    assert json.loads(json.dumps(diagnostic.to_json_data())) == {
        "code": "example_overload",
        "severity": "warning",
        "keys": ["rx.overload", "tx.power"],
        "message": "The power is -3.0 dBm. Lower tx.power.",
    }
    assert diagnostic.values == {"power_dbm": -3.04}
    assert format_warnings([diagnostic]) == [str(diagnostic)] == [diagnostic.message]
    assert diagnostic.code in repr(diagnostic)


def test_with_prefix_returns_copy_with_outer_prefix_first():
    original = ExampleOverload(power_dbm=1.0)
    prefixed = original.with_prefix("At 3 km: ", range_m=3e3).with_prefix(t"{Key('link.direction')}. ")
    assert prefixed.message == f"link.direction. At 3 km: {original.message}"
    assert prefixed.values == {"power_dbm": 1.0, "range_m": 3e3}
    assert prefixed.keys == ("rx.overload", "link.direction", "tx.power")
    assert prefixed.code == original.code
    assert original == ExampleOverload(power_dbm=1.0) != prefixed
    assert original.values == {"power_dbm": 1.0}


def test_diagnostics_with_equal_code_and_message_are_deduplicated():
    first, same_when_rounded, different = (ExampleOverload(power_dbm=power) for power in (1.0, 1.01, 2.0))
    assert list(dict.fromkeys([first, same_when_rounded, different])) == [first, different]
    assert first != InputError(first.message).diagnostic
    assert first != first.message


def test_input_error_has_diagnostic_with_error_severity():
    error = InputError(t"{Key('link.range', 'Range')} is negative.", "out_of_range")
    assert error.diagnostic.to_json_data() == {
        "code": "out_of_range",
        "severity": "error",
        "keys": ["link.range"],
        "message": str(error),
    }
    assert str(error) == "Range (link.range) is negative."
    assert InputError("").diagnostic.code == "invalid_input"


def test_codes_are_unique_and_snake_case():
    # A base class has no code, and an inherited code would make two classes indistinguishable.
    codes = [diagnostic_class.code for diagnostic_class in iter_diagnostic_classes() if diagnostic_class.code]
    assert len(codes) > 30
    assert [code for code, count in Counter(codes).items() if count > 1] == []
    assert [code for code in codes if not re.fullmatch("[a-z][a-z0-9]*(_[a-z0-9]+)*", code)] == []
