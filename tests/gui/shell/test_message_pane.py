"""The message pane, and the headline, details and statuses of a page."""

from dataclasses import replace

from PySide6.QtCore import QPoint, QRect, Qt
from PySide6.QtGui import QColor

from oisl_core.diagnostic import Diagnostic
from oisl_core.views.components.page import Column, Metric, Page, Status, Table
from oisl_gui.state.messages import Severity
from oisl_gui.widgets import theme
from tests.gui.clipping import find_clipped_widgets


class SampleWarning(Diagnostic):
    text: str

    def describe(self):
        return self.text


def show_page(user, page):
    """Deliver `page` to the open tab as its study's result, and return the tab."""
    tab = user.window.current_tab
    tab.runner.result_ready.emit(page)
    user.qtbot.wait(20)
    return tab


def get_window_rect(widget):
    return QRect(widget.mapTo(widget.window(), QPoint()), widget.size())


def test_messages_move_no_widget(user):
    window, pane = user.window, user.window.message_pane
    page = replace(window.current_tab.page, headline="Short", status=None, details=[Metric("a", "Power", "1 W")])
    tab = show_page(user, page)
    widgets = (window, window.panel, window.tab_widget, tab.page_view, pane.header)
    expected_rects = [get_window_rect(widget) for widget in widgets]
    long_text = "P_T is too low. " * 60
    warnings = [SampleWarning(text=f"{index}: {long_text}") for index in range(12)]
    for post_message in (
        lambda: show_page(
            user, replace(page, diagnostics=warnings, headline=long_text, status=Status.FAIL, details=())
        ),
        lambda: window.session_manager.backups.post_notice(long_text),
        lambda: pane.set_information("example", long_text),
        lambda: window.show_status(long_text),
        lambda: window.recovery_bar.enqueue_item(long_text),
    ):
        post_message()
        user.qtbot.wait(20)
        assert [get_window_rect(widget) for widget in widgets] == expected_rects
        assert find_clipped_widgets(window) == []
    assert not pane.message_list.isVisible()
    assert tab.headline.is_elided and tab.headline.toolTip().count("too low") == 60


def test_header_shows_most_severe_message_and_expansion_persists(open_window):
    user = open_window()
    pane, warning = user.window.message_pane, SampleWarning(text="Range < 1 km")
    pane.set_entries("link", ())
    user.window.session_manager.backups.post_notice("Replaced.")
    page = Page("Summary.", [], notes=["Note."], hint="Hint.", diagnostics=[warning, warning])
    user.window.current_tab.runner.result_ready.emit(page)
    user.window.summary_bar.messages_changed.emit(())
    expected_texts = ["Range < 1 km", "Replaced.", "Summary.", "Note.", "Hint."]
    assert user.message_text.splitlines() == expected_texts
    assert [pane.header.counts[severity].plain_text for severity in Severity] == ["0", "1", "4"]
    assert (pane.header.message.plain_text, pane.header.status.plain_text) == ("Range < 1 km", "Replaced.")
    user.click(pane.header.toggle_button)
    assert all(text in pane.message_list.toPlainText() for text in expected_texts)
    user.window.current_tab.runner.failed.emit("No memory.")
    assert pane.entries[0] == (Severity.ERROR, pane.header.message.plain_text) == (Severity.ERROR, "No memory.")

    user = open_window(at_start_page=True)
    assert user.window.message_pane.message_list.isVisible()
    assert user.window.message_pane.entries == []
    user.press_key(Qt.Key.Key_F8)
    assert not user.window.message_pane.message_list.isVisible()


def test_status_has_icon_and_color_in_both_themes(user):
    statuses = [*Status, None]
    table = Table("rows", "Rows", [Column("Margin", [3.0, 0.5, -2.0, 1.0])], row_statuses=statuses)
    details = [Metric(str(index), "Margin", "1 dB", status=status) for index, status in enumerate(statuses)]
    tab = show_page(user, Page("", [], [table], details=details))
    status_labels = [card.status_label for card in tab.details.cards.values()]
    model = tab.page_view.tables[0].model()
    for choice, colors in (("light", theme.LIGHT), ("dark", theme.DARK)):
        theme.set_theme(choice)
        user.qtbot.wait(1)
        expected_colors = [QColor(name) for name in (colors.success, colors.warning, colors.error, colors.foreground)]
        assert [item.label.palette().color(item.label.foregroundRole()) for item in status_labels] == expected_colors
        assert model.index(2, 0).data(Qt.ItemDataRole.ForegroundRole).color() == QColor(colors.error)
    assert [item.icon.isVisible() for item in status_labels] == [True, True, True, False]
    *icons, no_icon = (model.index(row, 0).data(Qt.ItemDataRole.DecorationRole) for row in range(4))
    # The alpha channels differ, so the icons are distinguishable without colour.
    alpha_channels = {bytes(icon.pixmap(16).toImage().constBits())[3::4] for icon in icons}
    assert (len(alpha_channels), no_icon) == (3, None)
    assert model.index(2, 0).data().startswith("\N{MINUS SIGN}2")
