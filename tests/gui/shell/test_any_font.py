"""The window and its dialogs, laid out in fonts whose metrics differ widely."""

import pytest
from PySide6.QtCore import QSize
from PySide6.QtGui import QFont, QFontDatabase
from PySide6.QtWidgets import QApplication, QScrollArea

from oisl_core.resources import get_bundled_path
from oisl_gui.help.about import AboutDialog
from oisl_gui.help.manual import get_manual_window
from oisl_gui.widgets import fonts
from tests.gui.clipping import find_clipped_widgets, is_reachable

# The size that is available to a window on a 1920 × 1080 screen at 150% scaling.
AVAILABLE_SIZE = QSize(1280, 650)


def make_font(family, points, *, stretch=100, word_spacing=0):
    font = QFont(family)
    font.setPointSizeF(points)
    font.setStretch(stretch)
    font.setWordSpacing(word_spacing)
    return font


FONTS = {
    "the system's": lambda: QFontDatabase.systemFont(QFontDatabase.SystemFont.GeneralFont),
    "narrow digits, wide words": lambda: make_font(fonts.SANS, 9, stretch=75, word_spacing=9),
    "large": lambda: make_font(fonts.SANS, 13),
}


@pytest.fixture(params=FONTS)
def user(request, qapp, open_window):
    original_font = QApplication.font()
    QApplication.setFont(FONTS[request.param]())
    user = open_window()
    user.window.resize(AVAILABLE_SIZE)
    yield user
    QApplication.setFont(original_font)


def load_design(window):
    """Load two real terminals, with a tolerance and a requirement."""
    window.session_manager.load(get_bundled_path("resources/examples/two-terminals.oisl"))
    tables = {
        "link.tolerances": [{"parameter": "tx.power", "low": "-1 dB", "high": "+0.5 dB"}],
        "review.requirements": [{"requirement": "mean irradiance >= 25 uW/m2"}],
    }
    window.document.edit_scenario(window.document.scenario.replace(tables), "tables")


def find_layout_problems(user, window):
    user.wait_until_idle()
    # Each nested layout takes a pass of the event loop to settle.
    for _ in range(10):
        QApplication.processEvents()
    problems = find_clipped_widgets(window)
    min_size = window.minimumSize()
    if min_size.boundedTo(AVAILABLE_SIZE) != min_size:
        problems.append(f"{type(window).__name__} cannot be smaller than {min_size.toTuple()}")
    return problems


def test_start_page_and_tabs_are_not_clipped(user):
    window = user.window
    window.show_start_page()
    problems = dict.fromkeys(find_layout_problems(user, window), "start")
    window.close_start_page()
    for key in window.tabs:
        window.document.select_view(key)
        problems = dict.fromkeys(find_layout_problems(user, window), key) | problems
    assert not problems, "\n".join(f"{key}: {problem}" for problem, key in problems.items())


def test_expanded_panel_with_partner_is_not_clipped(user):
    window = user.window
    load_design(window)
    window.document.select_view("budget")
    for key in ("tx.power", "partner.tx.power"):
        window.panel.reveal_parameter(key)
        for section in window.panel.findChildren(type(window.panel.other_section)):
            section.set_open(True)
        problems = find_layout_problems(user, window)
        assert not problems, "\n".join(problems)


def test_panel_narrower_than_its_rows_scrolls(qapp, open_window):
    original_font = QApplication.font()
    QApplication.setFont(make_font(fonts.SANS, 9, word_spacing=150))
    try:
        user = open_window()
        QApplication.processEvents()
        scroll = user.window.panel.findChild(QScrollArea)
        assert scroll.widget().width() > scroll.viewport().width()
        assert is_reachable(scroll.widget())
    finally:
        QApplication.setFont(original_font)


def test_dialogs_are_not_clipped(user):
    window, problems = user.window, []
    load_design(window)
    window.document.select_view("beam")
    user.wait_until_idle()

    def check_dialog(dialog):
        dialog.resize(dialog.size().boundedTo(AVAILABLE_SIZE))
        problems.extend(f"{dialog.windowTitle()}: {problem}" for problem in find_layout_problems(user, dialog))
        dialog.reject()

    openers = [
        window.choose_preset,
        window.partner_commands.select_partner,
        window.session_manager.save_as,
        window.exporter.write_report,
        lambda: user.click_menu("File", "Open, rename"),
        lambda: user.click_menu("Export", "Export figure"),
        lambda: user.click(user.get_editor("link.tolerances").button),
        lambda: user.click(user.get_editor("review.requirements").button),
        lambda: user.click(user.get_row("tx.power").tolerance_button),
        get_manual_window(window).exec,
        AboutDialog(window).exec,
    ]
    for opener in openers:
        with user.answer_dialogs(check_dialog):
            opener()
    assert not problems, "\n".join(problems)
