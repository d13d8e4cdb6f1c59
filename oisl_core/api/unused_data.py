"""Diagnostics of orbit data that is loaded but unused."""

from dataclasses import replace

from oisl_core.api.record import StudyResult
from oisl_core.diagnostics.files import UnusedParameter
from oisl_core.scenario.parameters import PARAMETERS
from oisl_core.scenario.scenario import Scenario

_ORBIT_DATA_KEYS = [key for key, definition in PARAMETERS.items() if definition.group == "orbit" and definition.is_data]


def add_unused_data_diagnostics[A: StudyResult](scenario: Scenario, result: A) -> A:
    """Return `result` with a leading diagnostic for each unused orbit file or table."""
    unused_keys = [key for key in _ORBIT_DATA_KEYS if scenario[key] and not scenario.is_applicable(key)]
    unused = [UnusedParameter(key=key, reason=scenario.explain_inapplicable(key)) for key in unused_keys]
    return replace(result, diagnostics=[*unused, *result.diagnostics])
