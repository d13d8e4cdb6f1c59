"""Finds the unused columns of a table parameter's file that could change a result."""

import re
from collections.abc import Sequence
from contextlib import suppress

from oisl_core.errors import InputError, find_closest_match, quote_input
from oisl_core.files.tables.ambiguity import Ambiguity
from oisl_core.files.tables.column_units import infer_unit
from oisl_core.files.tables.headings import MAX_HEADING_LENGTH, parse_heading, split_words
from oisl_core.files.tables.layout import TableLayout
from oisl_core.files.tables.renamed_headings import build_renamed_ambiguity, find_new_label
from oisl_core.files.tables.splitting import starts_with_number
from oisl_core.scenario.data_parameters import SatelliteParameter
from oisl_core.scenario.parameter_types import Choice, Number, Parameter, Switch
from oisl_core.scenario.parsing import find_matching_units
from oisl_core.scenario.table_parameter import TableParameter
from oisl_core.scenario.units import FRACTION
from oisl_core.text_formatting import format_list

_METADATA_WORDS = {
    *("note", "notes", "comment", "comments", "remark", "remarks", "description", "rationale", "reference"),
    *("ref", "source", "id", "no", "number", "date"),
}
# A shorter word, such as the a of the semi-major axis, is too common to suggest a column.
_MIN_NAME_LENGTH = 3
_MAX_NAME_WORDS = 3


def find_ambiguity(table: TableParameter, layout: TableLayout, index: int) -> Ambiguity | None:
    """Return the ambiguity of unused column `index` if its heading or unit suggests a column of `table`."""
    heading = layout.table.header[index]
    words = split_words(parse_heading(heading).name)
    if new_label := find_new_label(words):
        return build_renamed_ambiguity(heading, new_label)
    unit = infer_unit(layout.table, index)
    cells = [cell for cell in layout.table.get_top_cells(index)[layout.first_data_row :] if cell]
    if layout.table.is_column_empty(index) or not (unit or _METADATA_WORDS.isdisjoint(words)):
        return None
    subject = f"the column {quote_input(heading)}" if heading else f"column {index + 1}"
    for column in _find_named_columns(table, words):
        if _has_plausible_value(table, column, cells):
            return Ambiguity(f"{subject} is not used, but its heading suggests “{column.label}”", column.key)
    related = Ambiguity(f"{subject} is not used, but it may change each {table.noun}")
    if _has_related_text(table, [" ".join(words), *cells]):
        return related
    if cells and not any(starts_with_number(cell) or cell.lower() in ("yes", "no", "true", "false") for cell in cells):
        return None
    for column in table.file_columns:
        if unit and _is_unit_of(column, unit):
            return Ambiguity(
                f"{subject} is not used, but its unit {quote_input(unit)} suggests “{column.label}”", column.key
            )
    pattern = table.conversion.related_headings
    if pattern and re.search(pattern, f"{' '.join(words)} {unit}"):
        return related
    if cells and (absent := _find_absent_numbers(table, layout, index)):
        labels = format_list(f"“{column.label}”" for column in absent)
        return Ambiguity(f"{subject} is not used, but it may be {labels}", absent[0].key if len(absent) == 1 else "")
    return None


def _find_absent_numbers(table: TableParameter, layout: TableLayout, index: int) -> list[Number]:
    """Return the numeric columns of `table` that `layout` lacks, if the unused column `index` may be one of them."""
    conversion, keys = table.conversion, layout.role_keys
    # A column before all the used ones is a row index.
    if not (conversion.has_optional_numbers and any(keys[:index])):
        return []
    numbers = (column for column in table.columns if isinstance(column, Number))
    return [column for column in numbers if {column.key, conversion.numeric_variants.get(column.key)}.isdisjoint(keys)]


def _has_related_text(table: TableParameter, texts: Sequence[str]) -> bool:
    pattern = table.conversion.related_text
    return bool(pattern) and any(re.fullmatch(pattern, text[:MAX_HEADING_LENGTH].lower()) for text in texts)


def _find_named_columns(table: TableParameter, words: list[str]) -> list[Parameter]:
    """Return the columns that some of `words` name, or that they misspell."""
    phrases = [
        " ".join(words[start : start + length])
        for length in range(_MAX_NAME_WORDS, 0, -1)
        for start in range(len(words) - length + 1)
    ]
    phrases = [phrase for phrase in phrases if len(phrase) >= _MIN_NAME_LENGTH]
    phrases.append(find_closest_match("_".join(words), (column.key for column in table.columns)) or "")
    columns = [column for column in map(table.find_file_column, phrases) if column]
    # 'To 2' is another end of the link, and 'Distance to target' is not.
    name = " ".join(re.findall(r"[^\W\d]+", " ".join(words)))
    endpoint_columns = [
        column
        for column in table.columns
        if isinstance(column, SatelliteParameter) and table.find_column(name) is column
    ]
    return [*endpoint_columns] or [column for column in columns if not isinstance(column, SatelliteParameter)]


def _has_plausible_value(table: TableParameter, column: Parameter, cells: Sequence[str]) -> bool:
    """Return whether any of `cells` could be a value of `column` that affects a result."""
    if column.key in table.conversion.informative_columns:
        return False
    if isinstance(column, SatelliteParameter) or not cells:
        return True
    if isinstance(column, Choice | Switch):
        for cell in cells:
            with suppress(InputError):
                column.parse(cell)
                return True
    return any(starts_with_number(cell) or table.matches_signature(cell) for cell in cells)


def _is_unit_of(column: Parameter, unit: str) -> bool:
    if not isinstance(column, Number) or not find_matching_units(unit, column.quantity):
        return False
    # Any fraction can be typed in % or dB, so only the units that the column offers are evidence.
    return column.quantity is not FRACTION or unit in column.units
