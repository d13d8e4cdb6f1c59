import threading
from dataclasses import replace

import pytest

from tests.capacity_ring import RING_SETTINGS

SMALL_GRID = {"orbit.topology": "grid", "orbit.planes": 2, "orbit.per_plane": 9}
SHELL = {"pointing.law": "angle", "pointing.jitter": 1e-6, "orbit.duration": 300}


class PausedStudy:
    """Wraps `study`, and blocks it at its first progress report after its first page, until `resumed` is set."""

    def __init__(self, study):
        self.study = study
        self.paused, self.resumed = threading.Event(), threading.Event()
        self.is_interrupted = False

    def __call__(self, scenario, settings, progress):
        pages = []

        def report_progress(fraction):
            if pages and not self.resumed.is_set():
                self.paused.set()
                self.resumed.wait(60)
            progress(fraction)

        try:
            for page in self.study(scenario, settings, report_progress):
                pages.append(page)
                yield page
        except Exception:
            self.is_interrupted = True
            raise


@pytest.mark.parametrize(
    ("key", "changes", "metric_key"),
    [("sun", SMALL_GRID, "worst_date"), ("capacity", RING_SETTINGS, "capacity_bps"), ("sizing", SHELL, "planes")],
    ids=["sun", "capacity", "sizing"],
)
def test_cancel_button_interrupts_study_and_resume_completes_it(user, key, changes, metric_key):
    # No other test uses this altitude, so the tab's cache cannot supply the result.
    user.window.document.edit_scenario(user.scenario.replace(changes | {"orbit.altitude": 1_001_234.0}), "orbit")
    tab, indicator = user.window.tabs[key], user.window.progress_indicator
    study = PausedStudy(tab.view.study)
    tab.view = replace(tab.view, study=study)
    try:
        user.click_tab(key)
        user.qtbot.waitUntil(lambda: study.paused.is_set() and indicator.isVisible(), timeout=60_000)
        user.click(indicator.cancel_button)
    finally:
        study.resumed.set()
    assert user.window.workers.pool.waitForDone(60_000)
    assert study.is_interrupted
    assert not (tab.runner.is_busy or indicator.isVisible())
    assert tab.page.pending
    assert tab.page.headline
    user.click(tab.resume_button)
    user.wait_until_idle()
    assert not tab.page.pending
    value = next(metric.value for metric in tab.page.metrics if metric.key == metric_key)
    assert value[0].isdigit()
    assert user.window.summary_bar.values[metric_key].plain_text == value
