"""`make screenshots`: the manual's images and the start page's thumbnails. Screenshots come from the real window."""

import os
import tempfile
from contextlib import contextmanager
from pathlib import Path

from PySide6.QtGui import QCursor, QFont
from pytestqt.qt_compat import qt_api
from pytestqt.qtbot import QtBot

from oisl_gui.shell.window import MainWindow
from oisl_gui.startup.application import get_application
from oisl_gui.widgets import fonts, theme
from tests.gui.user import User
from tests.launching import start_virtual_display
from tools.manual import diagrams, thumbnails, tutorial
from tools.manual.capture import SCALE, capture_pdf_page, capture_widgets


@contextmanager
def open_fresh_window():
    """Yield a user at the start page, and an empty directory."""
    with tempfile.TemporaryDirectory() as directory:
        window = MainWindow(Path(directory))
        window.recover(resume=True)
        window.resize(1340, 700)
        theme.set_theme("light")
        yield User(QtBot(None), window), Path(directory)
        window.workers.shut_down()
        window.session_manager.drafts.release()
        window.hide()


def capture_tutorial():
    with open_fresh_window() as (user, directory):
        tutorial.run_tutorial(user, directory / "report.pdf", capture_widgets)
        capture_pdf_page("tutorial-report", directory / "report.pdf", 0.4)


def open_tab_without_notices(user, key):
    """Open a tab, and clear the notices about the design that was just replaced."""
    tab = user.open_tab(key)
    for source in ("notice", "example"):
        user.window.message_pane.set_information(source, "")
    return tab


def capture_tab(user, name, key, colours=96):
    """Open the tab `key`, and save it with the summary bar as the image `name`."""
    capture_widgets(name, user.window.summary_bar, open_tab_without_notices(user, key), colours=colours)


def capture_sections():
    with open_fresh_window() as (user, _):
        user.click(user.window.start_page.buttons["SDA OCT class, 2.5 Gbaud OOK"])
        capture_tab(user, "section-link", "margin")
        capture_tab(user, "section-pointing", "acquisition")
        capture_tab(user, "section-trade", "map", colours=160)
        user.open_tab("requirements")
        user.trigger_action("Add a reported set", "SDA OCT standard 3.2, as reported")
        tables = open_tab_without_notices(user, "requirements").page_view.tables
        capture_widgets("section-review", user.window.summary_bar, *tables)
        user.click_menu("Examples", "From a low orbit to GEO")
        capture_tab(user, "section-network", "orbit")


def capture_window():
    with open_fresh_window() as (user, _):
        user.click_menu("Examples", "Manila to Dalian")
        open_tab_without_notices(user, "route")
        capture_widgets("window", user.window, colours=128)


def main():
    with start_virtual_display("2400x1500") as display:
        os.environ.update(display, QT_SCALE_FACTOR=str(SCALE))
        qt_api.set_qt_api("pyside6")
        app = get_application()
        font = QFont(fonts.SANS, 9)
        # Subpixel antialiasing suits only the screen that it was rendered for.
        font.setStyleStrategy(QFont.StyleStrategy.NoSubpixelAntialias)
        app.setFont(font)
        # The display's pointer starts at its centre, where it would hover over menus and plots.
        QCursor.setPos(app.primaryScreen().geometry().bottomRight())
        thumbnails.write_thumbnails()
        capture_tutorial()
        capture_sections()
        capture_window()
        diagrams.draw_all()
        app.shutdown()


if __name__ == "__main__":
    main()
