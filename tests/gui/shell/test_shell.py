"""The start page, the summary bar and the size of tables."""

from PySide6.QtCore import Qt

from oisl_core import Scenario
from oisl_core.files.sessions.presets import find_preset
from oisl_core.studies.link.analysis import LINK_FIELDS
from oisl_core.views.components.page import Marker


def test_first_start_offers_terminals_by_name(open_window):
    user = open_window(at_start_page=True)
    assert not user.window.summary_bar.isVisible()
    user.click(user.window.start_page.buttons["SDA OCT class, 2.5 Gbaud OOK"])
    user.wait_until_idle()
    assert (user.scenario["tx.power"], user.window.current_tab.view.key) == (2.5, "budget")
    assert user.window.summary_bar.isVisible()


def test_start_page_opens_paper_link_and_recent_session(open_window):
    user = open_window(at_start_page=True)
    user.click(user.window.start_page.buttons["The paper's link"])
    assert (user.window.start_page, user.scenario) == (None, Scenario())
    user.set_parameter("tx.power", "3")
    user.save_as("Mine")
    user.click_menu("File", "New")
    user.window.close()
    user = open_window(at_start_page=True)
    user.click(user.window.start_page.buttons["Mine"])
    assert user.scenario["tx.power"] == 3
    user.window.close()
    assert open_window(at_start_page=True).window.start_page is None


def test_summary_bar_shows_metrics_of_open_section(user):
    summary_bar = user.window.summary_bar
    summary = user.open_tab("route").page.summary_text
    assert f" {summary_bar.values['latency_s'].plain_text}" in summary
    assert ("margin_db" in summary_bar.values, user.window.message_pane.get_text("link")) == (False, "")
    user.open_tab("jitter")
    assert summary_bar.values["jitter_rad"].plain_text == "2 µrad"
    user.open_tab("beam")
    assert summary_bar.values["margin_db"].plain_text == "1.89 dB"


def test_summary_bar_never_clips_values(user, config):
    window, clipped_values = user.window, []

    def record_clipped_values():
        clipped_values.extend(
            label.plain_text for label in window.summary_bar.values.values() if label.width() < label.sizeHint().width()
        )

    window.use_preset(find_preset(config, "click-bc-class"))
    window.tabs["relay"].page_shown.connect(record_clipped_values)
    user.open_tab("relay")
    assert window.summary_bar.values["hops"].plain_text.startswith("10 ")
    window.resize(window.minimumSizeHint())
    user.qtbot.wait(20)
    record_clipped_values()
    assert clipped_values == []


def test_cancelled_summary_bar_keeps_metric_labels_without_remarks(user):
    summary_bar = user.window.summary_bar
    user.set_parameter("link.range", "2000")
    user.window.progress_indicator.cancel()
    assert [card.caption.plain_text for card in summary_bar.cards] == [
        LINK_FIELDS[key].label for key in summary_bar.values
    ]


def test_insignificant_digits_are_not_shown(user):
    user.set_parameter("link.range", "3000")
    user.set_parameter("tx.wavelength", "1553.33")
    assert "Gaussian tail" in user.open_tab("cdf").page.summary_text
    assert user.window.summary_bar.values["outage"].plain_text == "below 1e-12"
    assert (user.get_editor("tx.frequency").entry.text(), user.get_editor("tx.wavelength").entry.text()) == (
        "193",
        "1553.33",
    )


def test_operating_point_is_on_its_plot(user):
    for changes in ({"link.range": "4000"}, {"link.range": "20"}, {"link.range": "900", "pointing.sigma": "0"}):
        for key, text in changes.items():
            user.set_parameter(key, text)
        for key in ("outage", "rate", "map", "solve", "budget"):
            for view in user.open_tab(key).page_view.charts:
                area = view.item.area
                for pixels in (
                    area.map_series(series) for series in area.chart.series if series.mark is Marker.OPERATING
                ):
                    assert area.rect.adjusted(-1, -1, 1, 1).contains(pixels.x[0], pixels.y[0]), (changes, key)


def test_short_table_has_no_empty_pane(user):
    user.window.resize(1366, 740)
    for key in ("budget", "orbit", "route", "batch"):
        (table,) = user.open_tab(key).page_view.tables
        user.qtbot.wait(20)
        rows_height = table.model().rowCount() * table.rowHeight(0)
        assert rows_height <= table.viewport().height() < rows_height + table.rowHeight(0), key


def test_arrow_lists_satellites(user):
    user.open_tab("route")
    editor = user.get_editor("orbit.to")
    user.click(editor.dropdown_button)
    assert [entry.group for entry in editor.popup.visible_entries[21:23]] == ["Plane 1", "Plane 2"]
    for key in (Qt.Key.Key_Down, Qt.Key.Key_Down, Qt.Key.Key_Return):
        user.qtbot.keyClick(editor.popup.search, key)
    assert user.scenario["orbit.to"] == "P1-S3 (3)"


def test_diverging_jitter_has_bounded_axis_and_offers_angular_model(user):
    tab = user.open_tab("orbit")
    low, _ = next(chart for chart in tab.page.charts if chart.name == "margin_db").y.limits
    assert low > -500
    user.trigger_action("Use an angle of 2 µrad")
    assert (user.scenario["pointing.law"], user.scenario["pointing.jitter"]) == ("angle", 2e-6)
