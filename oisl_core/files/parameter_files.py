"""Reads a parameter's value from one or more files. Each reader is imported on first use, for startup time."""

import re
from pathlib import Path
from typing import Any

from oisl_core.errors import InputError
from oisl_core.files.filesystem.os_access import path_exists
from oisl_core.files.tables.import_options import DEFAULT_IMPORT_OPTIONS, ImportOptions
from oisl_core.messages import Key
from oisl_core.scenario.data_parameters import CatalogueParameter, EphemeridesParameter, RecordParameter
from oisl_core.scenario.parameter_types import Parameter
from oisl_core.scenario.table_parameter import InvalidCellError, Rows, TableParameter
from oisl_core.scenario.tables.numbering import convert_to_one_based


def read_parameter_files(
    parameter: Parameter, paths: list[Path], options: ImportOptions = DEFAULT_IMPORT_OPTIONS
) -> Any:
    """Read the value of a data `parameter` from `paths`. Raises an InputError that includes the path.

    For a table that can be a list, a path that is no file may be the list itself.
    """
    if isinstance(parameter, RecordParameter):
        from oisl_core.files.jitter.jitter_file import JITTER_READER

        return JITTER_READER.read(paths[0], options)
    if isinstance(parameter, TableParameter):
        if parameter.conversion.is_list and _is_inline_list(paths[0]):
            return _parse_inline_list(parameter, str(paths[0]), options)
        from oisl_core.files.parameter_tables.rows_file import build_rows_reader

        return build_rows_reader(parameter).read(paths[0], options)
    from oisl_core.files.satellite_files import read_satellites

    catalogue = read_satellites(paths, options, prefer_elements=not isinstance(parameter, EphemeridesParameter))
    if catalogue.ephemerides and not isinstance(parameter, EphemeridesParameter):
        stem = catalogue.ephemerides[0].stem
        raise InputError(t"{stem} is an ephemeris, which belongs in {Key('orbit.ephemerides')}.", "invalid_file")
    return catalogue


def _is_inline_list(path: Path) -> bool:
    """Return whether `path` is a list of values such as '3,17' or 'London;Tokyo', and not the name of a file."""
    return not (re.search(r"[/\\]|\.[A-Za-z]{2,4}$", str(path)) or path_exists(path))


def _parse_inline_list(parameter: TableParameter, text: str, options: ImportOptions) -> Rows | None:
    """Parse `text` as the first column of `parameter`. It is split at semicolons or, with none, at commas."""
    separator = ";" if ";" in text else ","
    try:
        rows = parameter.parse(text.split(separator))
    except InvalidCellError as error:
        if separator == "," and "," in text:
            raise error.with_message(t"{error} If a name has a comma, separate the names with semicolons.") from None
        raise
    return convert_to_one_based(parameter, Rows(rows.columns)) if rows and options.counts_from_0 else rows


def parse_parameter_paths(parameter: Parameter, text: str) -> list[Path]:
    """Return the paths in `text`. A satellite parameter may have several, separated by commas or semicolons."""
    if not isinstance(parameter, CatalogueParameter) or path_exists(Path(text)):
        return [Path(text)]
    return [Path(part.strip()) for part in re.split("[,;]", text) if part.strip()] or [Path(text)]
