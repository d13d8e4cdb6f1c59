"""The main window: the workspace with its menus, its toolbar, its title and its event handlers."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QMimeData, Qt, QTimer, Slot
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QKeyEvent

from oisl_core.about import NAME
from oisl_core.views.session import Session
from oisl_gui.shell.menus import build_menus, show_context_menu
from oisl_gui.shell.shortcuts import Shortcuts
from oisl_gui.shell.toolbar import ToolBar
from oisl_gui.shell.workspace import Workspace


class MainWindow(Workspace):
    """The program's window. `config_directory` holds the user's settings, named sessions and autosaves."""

    def __init__(self, config_directory: Path, session: Session | None = None) -> None:
        super().__init__(config_directory, session)
        self.toolbar = ToolBar(self, build_menus(self))
        self.addToolBar(self.toolbar)
        self.command_search_requested.connect(self.toolbar.search.setFocus)
        Shortcuts(self)
        self.setAcceptDrops(True)
        self._update_title()
        self.session_manager.state_changed.connect(self._update_title)
        for tab in self.tabs.values():
            tab.menu_requested.connect(partial(show_context_menu, self))

    @Slot()
    def _update_title(self) -> None:
        # Qt puts the modified mark in place of [*]. One that is part of the name must be doubled.
        self.setWindowTitle(f"{self.session_manager.name.replace('[*]', '[*][*]')}[*] — {NAME}")
        self.setWindowModified(self.session_manager.is_modified)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(bool(_get_dropped_path(event.mimeData())))

    def dropEvent(self, event: QDropEvent) -> None:
        path = _get_dropped_path(event.mimeData())
        if path:
            event.acceptProposedAction()
            # Deferred, so that a dialog does not block the application that is the drag source.
            QTimer.singleShot(0, self, lambda: self.open_dropped_file(path))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.progress_indicator.cancel()
        super().keyPressEvent(event)

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self.session_manager.close():
            event.ignore()
            return
        self.workers.shut_down()
        session = self.document.session
        self.recovery_bar.release()
        # The tab and the viewports are restored even if the session is unmodified.
        self.preferences.put("was_looking", session.current_view != Session().current_view or bool(session.viewports))
        self.preferences.put("geometry", self.saveGeometry())
        self.preferences.put("splitter", self._splitter.saveState())


def _get_dropped_path(data: QMimeData) -> Path | None:
    urls = data.urls()
    if len(urls) == 1 and urls[0].isLocalFile():
        return Path(urls[0].toLocalFile())
    return None
