"""The public scenario, which adds the parsing that needs the layers above `oisl_core.scenario`."""

from os import PathLike
from pathlib import Path
from typing import Any

from oisl_core.files.parameter_files import read_parameter_files
from oisl_core.scenario import scenario as base
from oisl_core.scenario.data_parameters import CatalogueParameter
from oisl_core.scenario.definitions.review import REQUIREMENTS
from oisl_core.scenario.parameter_types import Parameter
from oisl_core.scenario.table_parameter import TableParameter, is_none_text
from oisl_core.studies.review.requirement import validate_requirement_rows


class Scenario(base.Scenario):
    """The paper's defaults, until `replace` gives a changed copy. `scenario[key]` reads a value in SI.

    `replace` takes a path for a table, and a path or a list of paths for satellites.
    """

    __slots__ = ()

    def _parse_value(self, definition: Parameter, raw_value: Any) -> Any:
        if isinstance(definition, CatalogueParameter):
            paths = raw_value if isinstance(raw_value, list | tuple) else [raw_value]
            if all(isinstance(path, str | PathLike) for path in paths):
                raw_value = read_parameter_files(definition, [*map(Path, paths)]) if paths else None
        elif isinstance(definition, TableParameter) and isinstance(raw_value, str | PathLike):
            raw_value = None if is_none_text(raw_value) else read_parameter_files(definition, [Path(raw_value)])
        value = definition.parse(raw_value)
        if definition is REQUIREMENTS and value:
            validate_requirement_rows(value)
        return value
