import gc

import pytest
from PySide6.QtCore import QEvent
from PySide6.QtGui import QFont
from PySide6.QtWidgets import QApplication

from oisl_gui.shell.window import MainWindow
from oisl_gui.startup.application import get_application
from oisl_gui.widgets import fonts, theme
from tests.gui.user import User


@pytest.fixture(scope="session")
def qapp():
    app = get_application()
    # Tests that give the window a size in pixels must not depend on this system's font. test_any_font.py varies it.
    app.setFont(QFont(fonts.SANS, 9))
    return app


@pytest.fixture
def open_window(qtbot, config):
    windows = []
    # The collection below then visits only this test's objects.
    gc.freeze()

    def create_user(at_start_page=False):
        windows.append(MainWindow(config))
        windows[-1].recover(resume=True)
        if not at_start_page:
            windows[-1].close_start_page()
        return User(qtbot, windows[-1])

    yield create_user
    for window in windows:
        window.workers.shut_down()
        window.session_manager.drafts.release()
        window.recovery_bar.release()
        window.hide()
        window.deleteLater()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    theme.set_theme("system")
    gc.collect()
    gc.unfreeze()


@pytest.fixture
def user(open_window):
    return open_window()
