"""Loads the user's data files into the session, on a worker thread and through a preview."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Slot
from PySide6.QtWidgets import QWidget

from oisl_core.errors import InputError
from oisl_core.files.ephemerides.merging import merge_ephemerides
from oisl_core.files.filesystem.reading import add_path_to_errors, read_bytes
from oisl_core.files.parameter_tables.tolerance_rows import LIMIT_KEYS
from oisl_core.files.satellite_files import read_satellites
from oisl_core.files.tables.import_options import DEFAULT_IMPORT_OPTIONS, ImportOptions
from oisl_core.files.tables.preview import ImportPreview
from oisl_core.orbits.catalogue import Catalogue, append_ephemerides, merge_catalogues
from oisl_core.scenario.parameters import PARAMETERS, TOLERANCES
from oisl_core.scenario.partner import explain_no_effect
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.table_parameter import InvalidCellError, Rows
from oisl_core.studies.progress import Progress
from oisl_core.text_formatting import lowercase_label
from oisl_core.views.catalog import VIEWS
from oisl_core.views.components.labels import render_for_window
from oisl_gui.importing.file_types import EPHEMERIS_FILE_TYPE, FILE_TYPES, FileType, ImportSummary
from oisl_gui.importing.import_dialog import ImportDialog
from oisl_gui.panels.tolerances.grid import ToleranceDialog
from oisl_gui.panels.tolerances.losses import reconcile_loss_tolerances
from oisl_gui.partner.formatting import format_terminal_suffix
from oisl_gui.sessions.manager import SessionManager
from oisl_gui.state.document import Document
from oisl_gui.state.jobs import JobRunner, WorkerPool
from oisl_gui.state.preferences import Preferences
from oisl_gui.widgets import dialogs
from oisl_gui.widgets.questions import ask_table_question

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")
# A dropped file is inspected synchronously, and a tolerance table is small.
_MAX_DROPPED_BYTES = 10**6


@dataclass(frozen=True)
class _ParseResult:
    """The result of a worker's attempt to parse a file of `file_type`."""

    file_type: FileType[Any]
    preview: ImportPreview


class Importer(QObject):
    """Prompts for files and loads them. Each loaded file is one undoable edit of the document."""

    def __init__(
        self,
        window: QWidget,
        document: Document,
        session_manager: SessionManager,
        workers: WorkerPool,
        preferences: Preferences,
    ) -> None:
        super().__init__(window)
        self._window = window
        self._document = document
        self._session_manager = session_manager
        self._preferences = preferences
        # The preview, while it is open.
        self._dialog: ImportDialog | None = None
        self._runner = JobRunner(workers)
        self._runner.result_ready.connect(self._on_produced)
        self._runner.failed.connect(self._on_failed)

    @Slot(str)
    def load(self, key: str) -> None:
        """Prompt for a file for the parameter or setting `key`, and start reading it."""
        if key == EPHEMERIS_FILE_TYPE.key:
            self._load_ephemerides()
            return
        file_type = FILE_TYPES[key]
        path = dialogs.ask_open_path(
            self._window, self._format_title(file_type), self._preferences.last_directory, file_type.filters
        )
        if path:
            self._start_reading(file_type, path)

    def load_dropped(self, path: Path) -> bool:
        """Start reading `path` if its header is that of a tolerance table, and return whether it is."""
        file_type = FILE_TYPES[TOLERANCES.key]
        if path.suffix.lower() not in _TABLE_SUFFIXES:
            return False
        try:
            preview = ImportPreview(file_type.reader, path.name, read_bytes(path, _MAX_DROPPED_BYTES)).apply_options(
                DEFAULT_IMPORT_OPTIONS
            )
        except InputError:
            return False
        keys = {role.key for role in preview.roles}
        is_tolerances = "parameter" in keys and not keys.isdisjoint([*LIMIT_KEYS, "shape"])
        if is_tolerances:
            self._start_reading(file_type, path)
        return is_tolerances

    def _start_reading(self, file_type: FileType[Any], path: Path) -> None:
        self._preferences.set_last_directory(path.parent)

        def run_job(progress: Progress) -> Iterator[_ParseResult]:
            with add_path_to_errors(path):
                unparsed_preview = ImportPreview(
                    file_type.reader, path.name, read_bytes(path, file_type.reader.max_bytes)
                )
                preview = unparsed_preview.apply_options(DEFAULT_IMPORT_OPTIONS, progress)
                if preview.error_message and not _has_choices(preview):
                    raise InputError(lowercase_label(preview.error_message))
            yield _ParseResult(file_type, preview)

        self._runner.start(run_job, f"Reading {path.name}")

    def _format_title(self, file_type: FileType[Any]) -> str:
        return f"Load a {file_type.name}{format_terminal_suffix(self._document.scenario, file_type.key)}"

    def _load_ephemerides(self) -> None:
        """Prompt for ephemeris files, and start reading them. They have no columns to preview."""
        title = "Load ephemerides: choose the files of all the satellites"
        paths = dialogs.ask_open_paths(
            self._window, title, self._preferences.last_directory, EPHEMERIS_FILE_TYPE.filters
        )
        if not paths:
            return
        self._preferences.set_last_directory(paths[0].parent)
        loaded = self._document.scenario["orbit.ephemerides"]

        def run_job(progress: Progress) -> Iterator[Catalogue]:
            catalogue = read_satellites(paths, progress=progress)
            # A link needs two satellites, so a single new satellite is added to a single loaded one.
            if loaded and len(loaded) == len(catalogue) == 1 and catalogue.ephemerides and catalogue != loaded:
                catalogue = append_ephemerides(
                    merge_catalogues([]), merge_ephemerides(loaded.ephemerides + catalogue.ephemerides)
                )
            yield catalogue

        self._runner.start(run_job, "Reading the ephemerides")

    def _start_reparsing(self, file_type: FileType[Any], dialog: ImportDialog, choices: ImportOptions) -> None:
        preview = dialog.preview

        def run_job(progress: Progress) -> Iterator[_ParseResult]:
            yield _ParseResult(file_type, preview.apply_options(choices, progress))

        self._runner.start(run_job, f"Reading {preview.name}")

    @Slot(object)
    def _on_produced(self, result: _ParseResult | Catalogue) -> None:
        if isinstance(result, Catalogue):
            self._store_data(EPHEMERIS_FILE_TYPE, result)
        elif self._dialog:
            self._dialog.show_preview(result.preview)
        elif _has_choices(result.preview):
            self._run_preview(result.file_type, result.preview)
        else:
            self._store_data(result.file_type, result.preview.result)

    def _run_preview(self, file_type: FileType[Any], preview: ImportPreview) -> None:
        """Show the preview until the user closes it, and store the data if the user chose Load."""
        dialog = ImportDialog(
            self._window, self._format_title(file_type), preview, partial(self._describe_data, file_type)
        )
        dialog.choices_changed.connect(partial(self._start_reparsing, file_type, dialog))
        self._dialog = dialog
        is_accepted = dialogs.run_dialog(dialog)
        self._dialog = None
        self._runner.abort_job()
        if is_accepted:
            self._store_data(file_type, dialog.preview.result)

    def _describe_data(self, file_type: FileType[Any], data: object) -> ImportSummary:
        description = file_type.describe(data)
        return description._replace(
            warnings=[*file_type.find_warnings(self._document.scenario, data), *description.warnings]
        )

    def _correct_tolerances(self, rows: Rows) -> Rows | None:
        """Return `rows`, after the user has corrected any invalid row in the grid. Return None if the user cancels."""
        scenario = self._document.scenario
        with suppress(InvalidCellError):
            scenario.replace({TOLERANCES.key: rows})
            return rows
        dialog = ToleranceDialog(self._window, scenario, lambda _: None)
        dialog.set_rows(rows)
        if dialogs.run_dialog(dialog):
            return dialog.model.parse_rows()
        if dialog.file_requested:
            self.load(TOLERANCES.key)
        return None

    def _store_data(self, file_type: FileType[Any], data: Any) -> None:
        """Store `data` in the document, unless the user cancels a prompt."""
        with dialogs.show_input_errors(self._window):
            scenario: Scenario | None = self._document.scenario
            if file_type.key == TOLERANCES.key:
                data = self._correct_tolerances(data)
            elif file_type.key == "link.losses":
                scenario = reconcile_loss_tolerances(self._window, self._document.scenario, data)
            if scenario is None or data is None:
                return
            session = file_type.store(self._document.session.with_scenario(scenario), data)
            if file_type.key in PARAMETERS:
                confirmed_scenario = ask_table_question(
                    self._window, session.scenario, PARAMETERS[file_type.key], self._document.scenario
                )
                if confirmed_scenario is None:
                    return
                session = session.with_scenario(confirmed_scenario)
            previous_session = self._document.session
            replaces_data = file_type.is_loaded_in(previous_session) and session != previous_session
            if replaces_data and not self._session_manager.back_up_session(f"loading the new {file_type.name}"):
                return
            terminal_suffix = format_terminal_suffix(session.scenario, file_type.key)
            no_effect_reason = (
                render_for_window(explain_no_effect(session.scenario, file_type.key)) if terminal_suffix else ""
            )
            # The file type's own tab would show the other terminal's data.
            view_key = session.current_view if no_effect_reason else _select_view(file_type, session.current_view)
            self._document.edit(replace(session, current_view=view_key), file_type.name + terminal_suffix)
            self._session_manager.backups.post_notice(
                f"Loaded the {file_type.name}{terminal_suffix}. {no_effect_reason}".strip() if terminal_suffix else ""
            )

    @Slot(str)
    def _on_failed(self, message: str) -> None:
        if self._dialog:
            self._dialog.show_failure(message)
        else:
            dialogs.show_warning(self._window, message)


def _select_view(file_type: FileType[Any], current_view: str) -> str:
    """Return the key of the tab to show after loading: `file_type.view_key`, unless `current_view` shows the data.

    Two tabs are assumed to show the same data if their first parameter group is the same.
    """
    if not file_type.view_key:
        return current_view
    leading_group = VIEWS[file_type.view_key].primary_groups[:1]
    if leading_group and leading_group == VIEWS[current_view].primary_groups[:1]:
        return current_view
    return file_type.view_key


def _has_choices(preview: ImportPreview) -> bool:
    """Return whether `preview` has anything to choose: columns, or an uncertain sheet or encoding."""
    return bool(preview.source and (preview.header or preview.source.warnings))
