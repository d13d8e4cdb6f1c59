import threading
from dataclasses import replace

from PySide6.QtCore import Qt

from oisl_core.views.components.page import Page


def replace_study(tab, study):
    tab.view = replace(tab.view, study=study)


def test_newest_edit_supersedes_job_and_overlay_covers_stale_result(user):
    tab, release, threads, summaries = user.window.current_tab, threading.Event(), set(), []

    def run_slow_study(scenario, settings, progress):
        threads.add(threading.current_thread())
        release.wait(30)
        yield Page(scenario.format_value("link.range"), [])

    replace_study(tab, run_slow_study)
    tab.page_shown.connect(lambda: summaries.append(tab.page.summary_text))
    for text in ("2000", "3000", "4000"):
        user.set_parameter("link.range", text)
    assert tab.page is None
    user.qtbot.waitUntil(tab.page_view.overlay.isVisible)
    release.set()
    user.wait_until_idle()
    assert summaries == ["4000 km"]
    assert not tab.page_view.overlay.isVisible()
    assert threading.main_thread() not in threads


def test_hidden_tab_waits_until_it_is_shown(user):
    tab, requested_ranges = user.window.tabs["cdf"], []
    study = tab.view.study

    def record_request(scenario, settings, progress):
        requested_ranges.append(scenario["link.range"])
        return study(scenario, settings, progress)

    replace_study(tab, record_request)
    user.set_parameter("link.range", "2000")
    user.set_parameter("link.range", "3000")
    user.wait_until_idle()
    assert requested_ranges == []
    for key in ("cdf", "beam", "cdf"):
        user.open_tab(key)
    assert requested_ranges == [3e6]


def test_long_work_shows_progress_and_cancel_keeps_analysis(user):
    tab, progress_indicator = user.open_tab("pdf"), user.window.progress_indicator
    user.set_parameter("monte_carlo.samples", "1e10")
    user.qtbot.waitUntil(lambda: progress_indicator.isVisible() and tab.page is not None)
    user.click(progress_indicator.cancel_button)
    assert user.window.workers.pool.waitForDone(30_000)
    assert [series.interval for series in tab.page.charts[0].series] == [None]
    assert "cancelled" in user.message_text
    assert not progress_indicator.isVisible()
    user.click(tab.resume_button)
    assert tab.runner.is_busy
    user.press_key(Qt.Key.Key_Escape)
    assert not tab.runner.is_busy


def test_study_exception_is_shown_and_can_be_retried(user):
    tab = user.window.current_tab
    original_view = tab.view
    replace_study(tab, lambda *_: 1 / 0)
    user.set_parameter("link.range", "2000")
    user.wait_until_idle()
    assert tab.page_view.overlay.isVisible()
    assert "ZeroDivisionError" in tab.page_view.overlay.message.plain_text
    tab.view = original_view
    user.click(tab.page_view.overlay.button)
    user.wait_until_idle()
    assert "2000 km" in tab.page.summary_text


def test_closing_during_job_is_clean(user):
    tab = user.open_tab("rate")
    user.set_parameter("monte_carlo.samples", "1e10")
    user.qtbot.waitUntil(lambda: tab.runner.status.progress > 0)
    assert user.window.close()
    assert user.window.workers.pool.activeThreadCount() == 0
