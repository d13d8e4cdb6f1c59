"""The large values of a session: jitter records, catalogues, cases and long tables.

Each is written once, in the file's `data` list, and is referenced elsewhere by its index in that list. An item's
reader is imported on first use, for startup time.
"""

from dataclasses import asdict, fields, replace
from typing import Any

import numpy as np

from oisl_core.errors import InputError
from oisl_core.files.array_encoding import decode_array, encode_array
from oisl_core.files.tables.import_options import ColumnSelection, ImportOptions
from oisl_core.orbits.catalogue import MAX_SATELLITES, Catalogue, append_ephemerides, merge_catalogues
from oisl_core.physics.jitter.record import JitterRecord, Provenance
from oisl_core.physics.numerics.arrays import Array
from oisl_core.scenario.json_validation import get_typed_field, reject_unknown_keys, require_type
from oisl_core.scenario.parameter_types import Number, Parameter
from oisl_core.scenario.parameters import LOCAL_PARAMETERS, PARAMETERS
from oisl_core.scenario.table_parameter import Rows, TableParameter
from oisl_core.studies.trade.batch import Cases, ImportSettings

_Item = Rows | Cases | Catalogue | JitterRecord

_TABLES = {key: parameter for key, parameter in LOCAL_PARAMETERS.items() if isinstance(parameter, TableParameter)}
# The type of item that a key may refer to. Any other key refers to Rows.
_ITEM_TYPES = {
    "pointing.record": JitterRecord,
    "orbit.catalogue": Catalogue,
    "orbit.ephemerides": Catalogue,
    "cases": Cases,
}
# A table with up to this many rows is written inline among the parameters, where it is human-readable.
_MAX_INLINE_ROWS = 100
# Larger values than these indicate a corrupt file.
_SKIPPED_LIMIT = 1e9
_CATALOGUE_NUMBER_LIMIT = 1e10


class SessionDataStore:
    """The `data` list of one session file, while it is written or read."""

    def __init__(self, content: list[Any] | None = None) -> None:
        self._items: list[Any] = [_read_item(require_type(item, dict, "data")) for item in content or []]

    def serialize_value(self, parameter: Parameter, value: Any) -> Any:
        """Return the JSON for `value`: the value itself or, if it is large, its index in this list."""
        is_short_table = isinstance(value, Rows) and len(value) <= _MAX_INLINE_ROWS
        if not parameter.is_data or value is None or is_short_table:
            return parameter.to_json(value)
        if value not in self._items:
            self._items.append(value)
        return self._items.index(value)

    def resolve_value(self, parameter: Parameter, json_value: Any) -> Any:
        """Return the value that `json_value` represents. Raises InputError for an invalid index or item type."""
        is_short_table = isinstance(parameter, TableParameter) and isinstance(json_value, list)
        if not parameter.is_data or json_value is None or is_short_table:
            return json_value
        is_index = type(json_value) is int and 0 <= json_value < len(self._items)
        item_type = _ITEM_TYPES.get(parameter.local_key or parameter.key, Rows)
        if is_index and isinstance(self._items[json_value], item_type):
            return self._items[json_value]
        raise InputError(t"its {parameter.reference} refers to data that is not in the file")

    @property
    def content(self) -> list[dict[str, Any]]:
        """The list, as JSON."""
        return [_serialize_item(item) for item in self._items]


def _serialize_item(item: _Item) -> dict[str, Any]:
    if isinstance(item, Rows):
        return _serialize_rows(item)
    if isinstance(item, Cases):
        return {"name": item.name, "cases": item.text, **_get_non_empty_fields(item.import_settings)}
    if isinstance(item, Catalogue):
        return _serialize_ephemerides(item) if item.ephemerides else _serialize_catalogue(item)
    return _serialize_record(item)


def _serialize_rows(rows: Rows) -> dict[str, Any]:
    """Serialize `rows`, named by the key of the table parameter that has its columns."""
    key = next(key for key, table in _TABLES.items() if [column.key for column in table.columns] == list(rows.columns))
    cells = {
        name: "\n".join(values) if isinstance(values, tuple) else encode_array(values)
        for name, values in rows.columns.items()
    }
    return {"name": key, "cells": cells}


def _serialize_catalogue(catalogue: Catalogue) -> dict[str, Any]:
    return {
        "name": catalogue.name,
        "names": "\n".join(catalogue.names),
        "elements": encode_array(np.column_stack([catalogue.numbers, catalogue.elements])),
        "notes": catalogue.notes,
    }


def _serialize_ephemerides(catalogue: Catalogue) -> dict[str, Any]:
    from oisl_core.files.ephemerides.serialization import encode_ephemeris

    content: dict[str, Any] = {
        "name": catalogue.name,
        "ephemerides": [encode_ephemeris(ephemeris) for ephemeris in catalogue.ephemerides],
    }
    if len(catalogue.elements):
        content["catalogue"] = _serialize_catalogue(catalogue.sgp4_subset)
    return content


def _serialize_record(record: JitterRecord) -> dict[str, Any]:
    content: dict[str, Any] = {"name": record.name, "angles_rad": encode_array(record.angles_rad)}
    if record.sample_rate_hz:
        content["sample_rate_hz"] = record.sample_rate_hz
    return content | _get_non_empty_fields(record.provenance)


def _get_non_empty_fields(details: Provenance | ImportSettings) -> dict[str, Any]:
    return {name: value for name, value in asdict(details).items() if value}


def _read_item(content: dict[str, Any]) -> _Item | None:
    """Read an item, whose type is identified by its fields. A table with no rows gives None."""
    name = get_typed_field(content, "name", str, "")
    if "cells" in content:
        return _read_rows(name, content)
    if "ephemerides" in content:
        return _read_ephemerides(content)
    if "cases" in content:
        return _read_cases(name, content)
    if "elements" in content:
        return _read_catalogue(name, content)
    return _read_record(name, content)


def _read_strings(content: Any, name: str) -> tuple[str, ...]:
    """Read a JSON list of strings. `name` identifies the list in error messages."""
    return tuple(require_type(entry, str, name) for entry in require_type(content, list, name))


def _read_cases(name: str, content: dict[str, Any]) -> Cases:
    from oisl_core.files.batches.cases_file import parse_cases
    from oisl_core.files.tables.source import TextSource

    reject_unknown_keys(content, ("name", "cases", "origin", "warnings", "picks"), "part of its cases")
    selections = [_read_strings(selection, "picks") for selection in get_typed_field(content, "picks", list, [])]
    if any(len(selection) != len(fields(ColumnSelection)) for selection in selections):
        raise InputError("each of its 'picks' must hold a column, a role and a unit")
    text = get_typed_field(content, "cases", str) or "\n"
    source = TextSource(name, text, warnings=_read_strings(content.get("warnings", []), "warnings"))
    cases = parse_cases(source, ImportOptions(columns=tuple(ColumnSelection(*selection) for selection in selections)))
    return replace(
        cases, import_settings=replace(cases.import_settings, origin=get_typed_field(content, "origin", str, ""))
    )


def _read_record(name: str, content: dict[str, Any]) -> JitterRecord:
    allowed_keys = ("name", "angles_rad", "sample_rate_hz", "origin", "columns", "skipped", "warnings")
    reject_unknown_keys(content, allowed_keys, "part of a record")
    columns = _read_strings(content.get("columns", []), "columns")
    warnings = _read_strings(content.get("warnings", []), "warnings")
    skipped = content.get("skipped", 0)
    if len(columns) not in (0, 2) or type(skipped) is not int or not 0 <= skipped < _SKIPPED_LIMIT:
        raise InputError("its record's 'columns' or 'skipped' is invalid")
    provenance = Provenance(get_typed_field(content, "origin", str, ""), columns, skipped, warnings)
    rate_hz = None
    if "sample_rate_hz" in content:
        rate_hz = PARAMETERS["pointing.sample_rate"].parse(get_typed_field(content, "sample_rate_hz", float))
    return JitterRecord(decode_array(content, "angles_rad", column_count=2), name, provenance, rate_hz)


def _read_catalogue(name: str, content: dict[str, Any]) -> Catalogue:
    from oisl_core.files.elements.element_sets import MeanElements

    reject_unknown_keys(content, ("name", "names", "elements", "notes"), "part of a catalogue")
    names = get_typed_field(content, "names", str).split("\n")
    rows = decode_array(content, "elements", column_count=1 + len(MeanElements._fields))
    numbers, elements = rows[:, 0], rows[:, 1:]
    are_numbers_valid = ((numbers >= 0) & (numbers < _CATALOGUE_NUMBER_LIMIT)).all()
    if len(names) != len(rows) or len(rows) > MAX_SATELLITES or not are_numbers_valid:
        raise InputError("its catalogue is corrupt")
    for row in elements.tolist():
        MeanElements(*row).validate()
    notes = _read_strings(content.get("notes", []), "notes")
    return Catalogue(name, names, numbers.astype(np.int64), elements, notes)


def _read_ephemerides(content: dict[str, Any]) -> Catalogue:
    from oisl_core.files.ephemerides.serialization import decode_ephemeris

    reject_unknown_keys(content, ("name", "ephemerides", "catalogue"), "part of its ephemerides")
    catalogues = []
    if "catalogue" in content:
        catalogues.append(_read_catalogue("", get_typed_field(content, "catalogue", dict)))
    ephemerides = [
        decode_ephemeris(require_type(entry, dict, "ephemerides"))
        for entry in get_typed_field(content, "ephemerides", list)
    ]
    return append_ephemerides(merge_catalogues(catalogues), ephemerides)


def _read_rows(key: str, content: dict[str, Any]) -> Rows | None:
    reject_unknown_keys(content, ("name", "cells"), "part of a table")
    reject_unknown_keys([key], _TABLES, "table")
    parameter = _TABLES[key]
    cells = get_typed_field(content, "cells", dict)
    reject_unknown_keys(cells, [column.key for column in parameter.columns], "column")
    columns: dict[str, Any] = {}
    for column in parameter.columns:
        if isinstance(column, Number):
            columns[column.key] = _read_numbers(column, cells, is_required=column.key in parameter.required)
        else:
            texts = get_typed_field(cells, column.key, str).split("\n")
            columns[column.key] = [parameter.parse_cell(row, column, text) for row, text in enumerate(texts)]
        parameter.validate_row_count(len(columns[column.key]))
    if len({len(values) for values in columns.values()}) > 1:
        raise InputError(t"the columns of its {parameter.reference} differ in length")
    return parameter.from_columns(columns)


def _read_numbers(column: Number, cells: dict[str, Any], *, is_required: bool) -> Array:
    """Read `column` and validate its bounds. NaN is an empty cell, which a required column may not have."""
    values = decode_array(cells, column.key, column_count=1)[:, 0]
    checked = values if is_required else values[~np.isnan(values)]
    if checked.size:
        column.parse(checked)
    return values
