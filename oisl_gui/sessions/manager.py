"""Binds the open document to a file: new, open, save and close, without data loss."""

import json
import os
from contextlib import suppress
from dataclasses import replace
from enum import Enum
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal, Slot
from PySide6.QtWidgets import QWidget

from oisl_core.errors import InputError
from oisl_core.files.filesystem.os_access import FileLockedError
from oisl_core.files.filesystem.writing import remove_stale_temporary_files, validate_writable, write_bytes
from oisl_core.files.json_parsing import parse_json
from oisl_core.files.sessions.backups import BackupError, SessionBackup
from oisl_core.files.sessions.library import get_session_library, get_session_name
from oisl_core.files.sessions.session_format import SESSION_SUFFIX, load_session, serialize_session
from oisl_core.views.catalog import VIEWS
from oisl_core.views.components.labels import render_for_window
from oisl_core.views.components.viewport import parse_viewports, serialize_viewports
from oisl_core.views.session import Session
from oisl_gui.sessions.backup_store import BackupStore
from oisl_gui.sessions.conflicts import compute_file_digest, hold_save_lock
from oisl_gui.sessions.drafts import DraftOrigin, DraftStore, OrphanedDraft
from oisl_gui.sessions.file_monitor import FileMonitor
from oisl_gui.state.document import Document
from oisl_gui.state.input_files import InputFiles
from oisl_gui.state.preferences import Preferences
from oisl_gui.widgets import dialogs
from oisl_gui.widgets.entry import commit_pending_edit
from oisl_gui.widgets.file_backup import BACKUPS_MENU, ask_to_skip_backup
from oisl_gui.widgets.name_dialog import SAVE_TO_FILE, ask_name

AUTOSAVE_MS = 1000
_MAX_VIEWPORT_JSON_ITEMS = 10_000
_FILE_FILTER = f"Sessions (*{SESSION_SUFFIX})"


class ReplacementKind(Enum):
    """The edits that replace a whole design. Each value completes the menu's 'Undo …'."""

    EXAMPLE = "example"
    PRESET = "preset"
    PIN = "going back to a pin"
    RESET = "reset"
    PARTNER = "replacing the partner"
    NO_PARTNER = "removing the partner"


class SessionManager(QObject):
    """The manager of the document's file. `path` is that file, or None. The save methods return whether they saved."""

    state_changed = Signal()
    status_message = Signal(str)

    def __init__(self, window: QWidget, document: Document, preferences: Preferences, config: Path) -> None:
        super().__init__(window)
        self._window = window
        self._document = document
        self._preferences = preferences
        self.config = config
        self.library = get_session_library(config)
        self.drafts = DraftStore(config / "autosave", self)
        self.backups = BackupStore(window, config)
        self._last_replacement: tuple[ReplacementKind, Session] | None = None
        self.path: Path | None = None
        self._digest = ""
        self._saved_session: Session | None = document.session
        self.input_files = InputFiles(window, preferences, lambda: self.path)
        self._monitor = FileMonitor(self)
        self._monitor.changed.connect(self._on_changed)
        self._autosave_timer = QTimer(self, singleShot=True, interval=AUTOSAVE_MS)
        self._autosave_timer.timeout.connect(self._update_draft)
        document.changed.connect(self._on_changed)

    @property
    def name(self) -> str:
        """The session's name, for the window title."""
        return get_session_name(self.path) if self.path else "Untitled"

    @property
    def is_modified(self) -> bool:
        """Whether the design is unsaved: it was edited, or its file was deleted or replaced from outside."""
        return self._monitor.is_content_lost or self._document.session != self._saved_session

    def load(self, path: Path) -> None:
        """Open `path` without confirmation. Raise InputError, and change nothing, if it cannot be opened."""
        # The digest is taken first: if the file changes in between, the next save asks.
        digest = compute_file_digest(path)
        self._start_session(load_session(path), Path(os.path.abspath(path)), digest, is_saved=True)  # noqa: PTH100

    def resume(self, orphans: list[OrphanedDraft]) -> None:
        """Restore the previous run's state: the draft that was written on close, or else the last file.

        `orphans` is ordered newest first. A draft that is restored is removed from it.
        """
        if orphans and orphans[0].origin.closed:
            self.restore(orphans.pop(0))
        else:
            last_file = self._preferences.get("last_file", "")
            if last_file:
                self.load(Path(last_file))
            self._restore_view_state()
        remove_stale_temporary_files(self.library.directory)

    def _restore_view_state(self) -> None:
        """Restore the last tab and viewports. They do not count as modifications, so the file may lack them."""
        session = self._document.session
        view = self._preferences.get("last_view", "")
        if view in VIEWS:
            session = replace(session, current_view=view)
        with suppress(InputError):
            stored_viewports = parse_json(self._preferences.get("last_framings", ""), _MAX_VIEWPORT_JSON_ITEMS)
            session = replace(session, viewports=parse_viewports(stored_viewports))
        self._document.set_session(session)

    def restore(self, draft: OrphanedDraft) -> None:
        """Open an orphaned draft as an unsaved session."""
        self._start_session(draft.session, draft.origin.file, draft.origin.digest, is_saved=False)
        if self.drafts.flush_writes():
            draft.discard()

    def discard(self, draft: OrphanedDraft) -> bool:
        """Move an orphaned draft to the backups. Return False if it remains a draft."""
        if not self.backups.back_up(draft.session, draft.origin.file, "discarding its autosave"):
            return False
        draft.discard()
        self.backups.post_notice()
        return True

    def replace_design(self, session: Session, kind: ReplacementKind, cause: str, message: str = "") -> bool:
        """Back up the open session, replace it with `session` as one edit, and post `message` as a notice.

        `cause` completes the backup's menu entry, 'before …'.
        Return False, with nothing changed, if the backup failed and the user chose not to continue.
        """
        needs_backup = session != self._document.session and not self._is_browsing(kind)
        if needs_backup and not self.back_up_session(cause):
            return False
        self._document.edit(session, kind.value)
        self._last_replacement = kind, session
        self.backups.post_notice(message)
        return True

    def _is_browsing(self, kind: ReplacementKind) -> bool:
        """Return whether the open session is the unedited result of the last replacement of this `kind`.

        Browsing examples, presets or pins creates no new work, and must not evict the backups of edited sessions.
        """
        return self._last_replacement == (kind, self._document.session)

    def back_up_session(self, cause: str) -> bool:
        """Back up the open session. Return False if it must not be replaced.

        A saved session is backed up too, since the next Save would overwrite its file.
        """
        session = self._document.session
        if session == Session() or self._is_browsing(ReplacementKind.EXAMPLE):
            return True
        return self.backups.back_up(session, self.path, cause)

    def restore_backup(self, backup: SessionBackup) -> None:
        """Back up the open session and restore `backup`. An InputError is shown, and changes nothing."""
        commit_pending_edit()
        with dialogs.show_input_errors(self._window):
            # Read first, since creating another backup may evict this one.
            session = load_session(backup.path)
            if session != self._document.session and not self.back_up_session("restoring another design"):
                return
            self._last_replacement = None
            if backup.metadata.file == str(self.path or ""):
                self._document.edit(session, "restoring a design")
                self._document.set_session(session)
                self.backups.post_notice(f"Restored {backup.metadata.name}.")
            else:
                # Untitled, so that Save cannot overwrite another design's file.
                self._start_session(
                    session, None, "", is_saved=False, message=f"Restored {backup.metadata.name}, as untitled work."
                )

    def new_session(self) -> None:
        """Start a default session, if the open one may be discarded."""
        if self.confirm_discard("File ▸ New"):
            self._start_session(Session(), None, "", is_saved=True)

    def open(self, path: Path | None = None) -> None:
        """Open `path`, or ask for a file if it is None. An InputError is shown, and changes nothing."""
        directory = self._preferences.last_directory
        path = path or dialogs.ask_open_path(self._window, "Open a session", directory, _FILE_FILTER, is_import=False)
        if path:
            with dialogs.show_input_errors(self._window):
                # Reject an invalid file before asking about unsaved changes.
                load_session(path)
                if self.confirm_discard(f"opening “{get_session_name(path)}”"):
                    self.load(path)

    def save(self) -> bool:
        """Save to the open file, or ask for a name."""
        commit_pending_edit()
        if self.path:
            return self._write_file(self.path, self._digest)
        return self.save_as()

    def save_as(self) -> bool:
        """Ask for a name, and save under it."""
        commit_pending_edit()
        name = ask_name(self._window, "Save the session as", self.name if self.path else "", allow_file=True)
        if name is SAVE_TO_FILE:
            return self.save_to_file()
        if not name:
            return False
        with dialogs.show_input_errors(self._window):
            path = self.library.prepare_path(name)
            if path == self.path:
                return self._write_file(path, self._digest)
            self.input_files.validate_session_path(path)
            digest = compute_file_digest(path)
            question = f"There is already a session named “{get_session_name(path)}”."
            if not digest or dialogs.ask_question(self._window, question, "Replace it") != dialogs.CANCEL:
                return self._write_file(path, digest)
        return False

    def save_to_file(self) -> bool:
        """Ask for a file, and save to it."""
        commit_pending_edit()
        suggested_path = self._preferences.last_directory / (
            (self.path.stem if self.path else self.name) + SESSION_SUFFIX
        )
        path = dialogs.ask_save_path(self._window, "Save the session to a file", suggested_path)
        if not path:
            return False
        self._preferences.set_last_directory(path.parent)
        return self._write_file(path, compute_file_digest(path))

    def handle_file_moved(self, old_path: Path, new_path: Path | None) -> None:
        """Track a file that the library renamed, or deleted if `new_path` is None. The session stays open."""
        if old_path == self.path:
            self._attach_file(new_path, self._digest, self._saved_session if new_path else None)

    def confirm_discard(self, cause: str) -> bool:
        """Return whether the session may be replaced. Ask about unsaved changes, and back up discarded ones."""
        commit_pending_edit()
        self._monitor.check_file()
        if not self.is_modified:
            return True
        reason = f"“{self.name}” has unsaved changes."
        if self._monitor.is_content_lost:
            reason = f"“{self.name}” is unsaved: another window or program deleted or changed {self.path}."
        question = f"{reason} Discarded work stays for a while under {BACKUPS_MENU}."
        answer = dialogs.ask_question(self._window, question, "Save", "Discard")
        if answer == "Discard":
            return self.back_up_session(cause)
        return answer == "Save" and self.save()

    def close(self) -> bool:
        """Prepare to quit, and return False if the user cancels. An untitled session is saved as a draft."""
        commit_pending_edit()
        self._autosave_timer.stop()
        is_draft_saved = False
        if self.is_modified and not self.path:
            self.drafts.write_draft(self._document.session, DraftOrigin(closed=True))
            is_draft_saved = self.drafts.flush_writes()
        if not is_draft_saved:
            if not self.confirm_discard("quitting"):
                self._update_draft()
                return False
            self.drafts.delete_draft()
        self._preferences.put("last_file", str(self.path or ""))
        self._preferences.put("last_view", self._document.session.current_view)
        self._preferences.put("last_framings", json.dumps(serialize_viewports(self._document.session.viewports)))
        self._monitor.stop()
        self._autosave_timer.stop()
        self.drafts.release()
        return True

    @Slot()
    def flush_draft(self) -> None:
        """Write any unsaved design to the draft and wait for the disk, without asking: the process is about to end."""
        commit_pending_edit()
        self._monitor.check_file()
        self._update_draft()
        self.drafts.flush_writes()

    def _start_session(
        self, session: Session, path: Path | None, digest: str, *, is_saved: bool, message: str = ""
    ) -> None:
        self._last_replacement = None
        self._document.reset_session(session)
        self._attach_file(path, digest, session if is_saved else None)
        self.backups.post_notice(message)

    def _attach_file(self, path: Path | None, digest: str, saved_session: Session | None) -> None:
        self.path = path
        self._digest = digest
        self._saved_session = saved_session
        self._monitor.watch(path, digest, saved_session)
        if path:
            self._preferences.add_recent_path(path)
        self._update_draft()
        self.state_changed.emit()

    def _write_file(self, path: Path, expected_digest: str, *, requires_backup: bool = True) -> bool:
        """Save to `path`. If its digest is not `expected_digest`, it was changed externally, and the user is asked."""
        session = self._document.session
        backup_message = ""
        try:
            content = serialize_session(path, session)
            # Held from the check to the write, so that two windows cannot both pass the check.
            with hold_save_lock(self.config):
                digest = compute_file_digest(path)
                is_unchanged = digest in (expected_digest, "")
                if is_unchanged:
                    validate_writable(path)
                    backup_message = self._back_up_file(path, digest, content, is_required=requires_backup)
                    write_bytes(path, content)
                    digest = compute_file_digest(path)
        except BackupError as error:
            return ask_to_skip_backup(self._window, error) and self._write_file(
                path, expected_digest, requires_backup=False
            )
        except FileLockedError as error:
            answer = dialogs.ask_question(self._window, error, dialogs.TRY_AGAIN)
            return answer == dialogs.TRY_AGAIN and self._write_file(path, expected_digest)
        except InputError as error:
            dialogs.show_warning(self._window, t"{error} Your work is still open: save it somewhere else.")
            return False
        if not is_unchanged:
            return self._resolve_conflict(path, digest)
        self._attach_file(path, digest, session)
        self.status_message.emit(f"Saved to {path}{backup_message}")
        return True

    def _back_up_file(self, path: Path, digest: str, new_content: bytes, *, is_required: bool) -> str:
        """Back up the file that a save is about to overwrite, and return a suffix for the status message.

        Raise BackupError only if `is_required` and the file is not the open design's own last save.
        """
        is_own_save = path == self.path and digest == self._digest
        cause = "saving" if is_own_save else "overwriting its file"
        try:
            is_backed_up = self.backups.store.back_up_file(path, cause, new_content)
        except BackupError as error:
            if is_required and not is_own_save:
                raise
            return render_for_window(t". {error}")
        return f". The replaced file is kept under {BACKUPS_MENU}." if is_backed_up and not is_own_save else ""

    def _resolve_conflict(self, path: Path, digest: str) -> bool:
        question = f"“{get_session_name(path)}” was changed by another window or program since you opened it."
        answer = dialogs.ask_question(self._window, question, "Save under another name", "Overwrite")
        if answer == dialogs.CANCEL:
            return False
        if answer == "Overwrite":
            return self._write_file(path, digest)
        return self.save_as()

    @Slot()
    def _on_changed(self) -> None:
        if not self._autosave_timer.isActive():
            self._autosave_timer.start()
        self.state_changed.emit()

    @Slot()
    def _update_draft(self) -> None:
        self._autosave_timer.stop()
        if self.is_modified:
            self.drafts.write_draft(self._document.session, DraftOrigin(str(self.path or ""), self._digest))
        else:
            self.drafts.delete_draft()
