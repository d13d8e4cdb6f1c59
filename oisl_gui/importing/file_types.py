"""The data file types that the window loads: how each is parsed, summarized and stored in a session."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from oisl_core.errors import InputError
from oisl_core.files.batches.cases_file import CASES_READER, MAX_STORED_CASES_BYTES
from oisl_core.files.catalogue_file import CATALOGUE_READER
from oisl_core.files.jitter.jitter_file import JITTER_READER
from oisl_core.files.parameter_tables.rows_file import build_rows_reader
from oisl_core.files.satellite_files import build_satellite_changes
from oisl_core.files.tables.import_options import ImportOptions
from oisl_core.files.tables.reader import TableReader
from oisl_core.files.tables.source import TextSource
from oisl_core.messages import Message
from oisl_core.orbits.catalogue import EPOCH, Catalogue
from oisl_core.orbits.times import format_display_time, from_days
from oisl_core.physics.jitter.record import JitterRecord
from oisl_core.scenario.parameter_types import Number
from oisl_core.scenario.parameters import PARAMETERS, PARTNER_KEYS, TOLERANCES
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.table_parameter import InvalidCellError, Rows, TableParameter
from oisl_core.scenario.tables.numbering import is_zero_based
from oisl_core.scenario.units import ANGLE, ANGLE_SPECTRUM
from oisl_core.studies.network.constellation import clear_unknown_ends
from oisl_core.studies.network.table_names import find_name_errors
from oisl_core.studies.pointing.jitter import build_record_changes
from oisl_core.studies.progress import Progress
from oisl_core.studies.trade.batch import Cases
from oisl_core.text_formatting import format_count, lowercase_label
from oisl_core.views.pointing.jitter import format_fit_summary, format_record_origin
from oisl_core.views.session import Session
from oisl_core.views.trade.batch import format_column_usage
from oisl_gui.panels.tolerances.formatting import format_row_warnings

_WORKBOOK_PATTERNS = "*.xlsx *.xlsm *.xls *.ods"
_TABLE_FILTER = f"Tables (*.csv *.tsv *.txt *.dat {_WORKBOOK_PATTERNS})"


class ImportSummary(NamedTuple):
    """A summary of the data read from a file, with its warnings.

    If `appears_zero_based` is true, the preview offers to add 1 to the satellite numbers.
    """

    summary: Message
    warnings: Sequence[Message]
    appears_zero_based: bool = False


@dataclass(frozen=True, kw_only=True)
class FileType[Data]:
    """One type of data file, and where its data is stored."""

    # The key of the parameter, or of the Batch tab's setting, that takes the data.
    key: str
    # As in "Load a jitter record".
    name: str
    # Qt's filter for the file dialog.
    filters: str
    reader: TableReader[Data]
    describe: Callable[[Data], ImportSummary]
    store: Callable[[Session, Data], Session]
    # The key of the tab to open after loading. With '', the current tab stays open.
    view_key: str = ""
    # Returns the warnings that depend on the scenario that would receive the data.
    find_warnings: Callable[[Scenario, Data], Sequence[Message]] = lambda design, data: []

    def is_loaded_in(self, session: Session) -> bool:
        """Return whether `session` already holds data of this type."""
        if self.key in PARAMETERS:
            return session.scenario[self.key] is not None
        return session.views[self.view_key][self.key] is not None


def _describe_record(record: JitterRecord) -> ImportSummary:
    return ImportSummary(
        f"{format_record_origin(record)} {format_fit_summary(record, ANGLE.get_unit('µrad'))}", record.warnings
    )


def _store_record(session: Session, record: JitterRecord, *, for_partner: bool = False) -> Session:
    changes = build_record_changes(record) | {"pointing.sample_rate": None}
    if for_partner:
        changes = {PARTNER_KEYS[key]: value for key, value in changes.items()}
    return session.with_scenario(session.scenario.replace(changes))


_RECORD = FileType(
    key="pointing.record",
    name="jitter record",
    filters=_TABLE_FILTER,
    reader=JITTER_READER,
    describe=_describe_record,
    store=_store_record,
    view_key="jitter",
)
_PARTNER_RECORD = replace(_RECORD, key=PARTNER_KEYS[_RECORD.key], store=partial(_store_record, for_partner=True))


def _describe_catalogue(catalogue: Catalogue) -> ImportSummary:
    epoch = format_display_time(from_days(float(np.median(catalogue.elements[:, EPOCH]))))
    summary = f"{format_count(len(catalogue), 'element set')}, with a median epoch of {epoch} UTC."
    return ImportSummary(summary, catalogue.notes)


def _store_catalogue(session: Session, catalogue: Catalogue) -> Session:
    changes = build_satellite_changes(catalogue)
    if catalogue.ephemerides:
        changes["orbit.start"] = ""
    return session.with_scenario(clear_unknown_ends(session.scenario.replace(changes)))


_CATALOGUE = FileType(
    key="orbit.catalogue",
    name="catalogue",
    filters=f"Orbital elements (*.tle *.3le *.txt *.csv *.json *.xml *.kvn *.omm {_WORKBOOK_PATTERNS})",
    reader=CATALOGUE_READER,
    describe=_describe_catalogue,
    store=_store_catalogue,
    view_key="route",
)
# Ephemerides are stored as a catalogue is, but come from several files at once and have no preview.
EPHEMERIS_FILE_TYPE = replace(
    _CATALOGUE,
    key="orbit.ephemerides",
    name="ephemerides",
    filters="Ephemerides (*.oem *.e *.txt *.xml *.kvn *.eph)",
    view_key="orbit",
)


def _parse_storable_cases(source: TextSource, choices: ImportOptions, progress: Progress) -> Cases:
    """Parse cases within the size limit of a session. A workbook's text can be far larger than its file."""
    if len(source.text) > MAX_STORED_CASES_BYTES:
        raise InputError(
            f"as text, it is larger than the window's limit of {MAX_STORED_CASES_BYTES // 10**6} MB", "limit_exceeded"
        )
    return CASES_READER.parse(source, choices, progress)


def _describe_cases(cases: Cases) -> ImportSummary:
    warnings: list[Message] = [*cases.warnings]
    errors = [error for error in cases.errors if error]
    if errors:
        warnings.insert(0, t"{format_count(len(errors), 'row')} cannot be computed. The first: {errors[0]}")
    return ImportSummary(t"{format_count(len(cases), 'case')} in {format_column_usage(cases)}", warnings)


def _store_cases(session: Session, cases: Cases) -> Session:
    return session.with_settings("batch", session.views["batch"].with_option("cases", cases))


_CASES = FileType(
    key="cases",
    name="batch of cases",
    filters=f"Tables (*.csv *.tsv *.txt {_WORKBOOK_PATTERNS})",
    reader=replace(CASES_READER, max_bytes=MAX_STORED_CASES_BYTES, parse=_parse_storable_cases),
    describe=_describe_cases,
    store=_store_cases,
    view_key="batch",
)


def _store_rows(parameter: TableParameter, session: Session, rows: Rows) -> Session:
    """Return `session` with `rows`, and with each choice set that the table needs to have an effect."""
    scenario = session.scenario
    choices = {key: options[0] for key, options in parameter.applies_when.items() if scenario[key] not in options}
    return session.with_scenario(scenario.replace({parameter.key: rows, **choices}))


def _find_tolerance_warnings(design: Scenario, rows: Rows) -> Sequence[Message]:
    try:
        return format_row_warnings(design.replace({TOLERANCES.key: rows}))
    except InvalidCellError as error:
        return [t"Row {error.row + 1}: {error.cause} Load opens the table, so that you can correct it."]


def _build_table_file_type(parameter: TableParameter) -> FileType[Rows]:
    local_parameter = PARAMETERS[parameter.local_key or parameter.key]
    file_type = FileType(
        key=parameter.key,
        name=f"table of {lowercase_label(local_parameter.label)}",
        filters=_TABLE_FILTER,
        reader=build_rows_reader(parameter),
        describe=lambda rows: ImportSummary(
            f"{parameter.format_value(rows)}.", rows.notes, is_zero_based(parameter, rows)
        ),
        store=partial(_store_rows, parameter),
        find_warnings=partial(find_name_errors, parameter.key),
    )
    if parameter is TOLERANCES:
        return replace(file_type, find_warnings=_find_tolerance_warnings)
    is_spectrum = any(isinstance(column, Number) and column.quantity is ANGLE_SPECTRUM for column in parameter.columns)
    if is_spectrum:
        return replace(file_type, name=lowercase_label(local_parameter.label), view_key="spectrum")
    return file_type


_TABLE_FILE_TYPES = [
    _build_table_file_type(parameter) for parameter in PARAMETERS.values() if isinstance(parameter, TableParameter)
]
_PREVIEWED_FILE_TYPES: list[FileType[Any]] = [_RECORD, _PARTNER_RECORD, _CATALOGUE, _CASES, *_TABLE_FILE_TYPES]
# The file types that are read from a single file through the preview, by key.
FILE_TYPES = {file_type.key: file_type for file_type in _PREVIEWED_FILE_TYPES}
