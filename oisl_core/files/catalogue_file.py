"""Reads orbital elements: TLE as lines or cells, or OMM as CSV, JSON, XML or KVN. The format is auto-detected."""

from collections import Counter
from pathlib import Path

import numpy as np

from oisl_core.errors import InputError
from oisl_core.files.elements.element_sets import TOO_MANY_ELEMENT_SETS, ElementSet, Entries
from oisl_core.files.elements.formats import CatalogueFormat, detect_catalogue_format
from oisl_core.files.elements.omm_records import iter_json_entries, iter_keyword_entries, iter_xml_entries
from oisl_core.files.elements.omm_table import (
    KEYWORDS,
    detect_omm_layout,
    get_epoch_rounding_warnings,
    iter_omm_table_entries,
)
from oisl_core.files.elements.tle import iter_tle_entries
from oisl_core.files.elements.tle_table import TLE_ROLES, detect_tle_layout, iter_tle_table_entries
from oisl_core.files.tables.import_options import DEFAULT_IMPORT_OPTIONS, ImportOptions
from oisl_core.files.tables.layout import TableLayout
from oisl_core.files.tables.reader import RoleOption, TableReader
from oisl_core.files.tables.sheet import TableContent, get_text
from oisl_core.files.tables.source import TextSource
from oisl_core.orbits.catalogue import EPOCH, MAX_SATELLITES, PLACEHOLDER_NUMBERS, Catalogue
from oisl_core.studies.progress import Progress, ignore_progress
from oisl_core.text_formatting import format_count

MAX_FILE_BYTES = 250 * 10**6
_MAX_LISTED_MESSAGES = 5
_MAX_NAME_LENGTH = 80
_ENTRIES_PER_PROGRESS_UPDATE = 2000
_MAX_LINES = 50 * MAX_SATELLITES
_ENTRY_FINDERS = {
    CatalogueFormat.TLE: iter_tle_entries,
    CatalogueFormat.KEYWORDS: iter_keyword_entries,
    CatalogueFormat.JSON: iter_json_entries,
    CatalogueFormat.XML: iter_xml_entries,
}
_TABLE_ENTRY_FINDERS = {
    CatalogueFormat.TABLE: iter_omm_table_entries,
    CatalogueFormat.TLE_TABLE: iter_tle_table_entries,
}
_LAYOUTS = {CatalogueFormat.TABLE: detect_omm_layout, CatalogueFormat.TLE_TABLE: detect_tle_layout}


def read_catalogue(
    path: Path, options: ImportOptions = DEFAULT_IMPORT_OPTIONS, progress: Progress = ignore_progress
) -> Catalogue:
    """Read the element sets from a file of any supported format, or from a workbook."""
    return CATALOGUE_READER.read(path, options, progress)


def parse_catalogue(
    source: TextSource, options: ImportOptions = DEFAULT_IMPORT_OPTIONS, progress: Progress = ignore_progress
) -> Catalogue:
    """Parse the element sets in `source`. The notes list each assumption and each skipped invalid record."""
    text, name = source.text, source.name
    file_format = detect_catalogue_format(text, options)
    is_table = file_format in _LAYOUTS
    line_count = text.count("\n") + 1
    if line_count > _MAX_LINES:
        raise InputError(f"it has more than the limit of {_MAX_LINES} lines", "limit_exceeded")
    entries = (
        _TABLE_ENTRY_FINDERS[file_format](source.content, options) if is_table else _ENTRY_FINDERS[file_format](text)
    )
    element_sets, errors = _read_entries(entries, line_count, progress)
    if errors and not element_sets:
        raise InputError(f"none of its records can be used ({_summarize_errors(errors)})")
    if not element_sets:
        raise InputError("it holds no element sets")
    elements = np.array([element_set.elements for element_set in element_sets])
    numbers = np.array([element_set.number for element_set in element_sets], np.int64)
    notes = []
    if errors:
        total = len(errors) + len(element_sets)
        notes.append(f"{len(errors)} of {total} records in {name} were left out ({_summarize_errors(errors)}).")
    warning_counts = Counter(warning for element_set in element_sets for warning in element_set.warnings)
    notes += [
        warning.format(format_count(count, "element set"))
        for warning, count in warning_counts.most_common(_MAX_LISTED_MESSAGES)
    ]
    if file_format is CatalogueFormat.TABLE:
        notes += get_epoch_rounding_warnings(elements[:, EPOCH])
    if options.columns and not is_table:
        notes.append(f"{name} is not a table, so the columns that you gave have no effect.")
    return Catalogue(name, _disambiguate_names(element_sets), numbers, elements, (*notes, *source.warnings))


def _read_entries(entries: Entries, line_count: int, progress: Progress) -> tuple[list[ElementSet], list[str]]:
    """Return the element sets of the valid entries, and a message with the line number of each invalid one."""
    element_sets: list[ElementSet] = []
    errors: list[str] = []
    for count, entry in enumerate(entries):
        if count >= MAX_SATELLITES:
            raise InputError(TOO_MANY_ELEMENT_SETS, "limit_exceeded")
        if count % _ENTRIES_PER_PROGRESS_UPDATE == 0:
            progress(entry.first_line / line_count)
        try:
            element_sets.append(entry.read())
        except InputError as error:
            errors.append(f"line {entry.first_line}: {error}")
    return element_sets, errors


def _summarize_errors(errors: list[str]) -> str:
    if len(errors) > _MAX_LISTED_MESSAGES:
        errors = [*errors[:_MAX_LISTED_MESSAGES], "…"]
    return "; ".join(errors)


def _disambiguate_names(element_sets: list[ElementSet]) -> list[str]:
    """Return the satellite names, with #1, #2 and so on appended where only the orbits differ.

    Element sets with one name, placeholder number and epoch are different satellites if their orbits differ.
    """
    names = [_sanitize_name(element_set.name) for element_set in element_sets]
    indices_by_identity: dict[tuple[str, int, float], list[int]] = {}
    for index, element_set in enumerate(element_sets):
        if element_set.number in PLACEHOLDER_NUMBERS:
            indices_by_identity.setdefault(
                (names[index], element_set.number, element_set.elements.epoch_days), []
            ).append(index)
    for indices in indices_by_identity.values():
        orbits = dict.fromkeys(element_sets[index].elements for index in indices)
        if len(orbits) > 1:
            ordinals = {orbit: ordinal for ordinal, orbit in enumerate(orbits, 1)}
            for index in indices:
                names[index] = f"{names[index] or 'Satellite'} #{ordinals[element_sets[index].elements]}"
    return names


def _sanitize_name(name: str) -> str:
    """Return `name` truncated and printable. JSON can encode control characters and lone surrogates."""
    name = " ".join(name[:1000].split())[:_MAX_NAME_LENGTH]
    return name if name.isprintable() else "".join(filter(str.isprintable, name))


def _detect_layout(content: TableContent, options: ImportOptions) -> TableLayout | None:
    file_format = detect_catalogue_format(get_text(content), options)
    return _LAYOUTS[file_format](content, options) if file_format in _LAYOUTS else None


CATALOGUE_READER = TableReader(
    max_bytes=MAX_FILE_BYTES,
    detect_layout=_detect_layout,
    parse=parse_catalogue,
    roles={key: RoleOption(key, units) for key, units in (KEYWORDS | dict.fromkeys(TLE_ROLES, ())).items()},
    unused_label="Not used",
)
