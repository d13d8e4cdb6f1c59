import threading

from PySide6.QtCore import QObject

from oisl_core.views.session import Session
from oisl_gui.state.document import Document
from oisl_gui.state.jobs import JobRunner, WorkerPool


def set_power(document, power_w):
    document.edit_scenario(document.scenario.replace({"tx.power": power_w}), "power")


def test_gesture_without_net_change_records_nothing(qapp):
    document = Document(Session())
    document.begin_gesture()
    set_power(document, 2.0)
    set_power(document, 0.5)
    document.end_gesture()
    assert document.history.count() == 0


def test_undo_during_gesture_restarts_it(qapp):
    document = Document(Session())
    set_power(document, 1.0)
    document.begin_gesture()
    set_power(document, 2.0)
    document.history.undo()
    set_power(document, 3.0)
    document.end_gesture()
    document.history.undo()
    assert (document.scenario["tx.power"], document.history.count()) == (0.5, 1)


def test_live_job_shows_preview_and_skips_to_latest_update(qtbot):
    parent = QObject()
    workers = WorkerPool(parent)
    runner, release_event, previews, results = JobRunner(workers), threading.Event(), [], []
    runner.preview_ready.connect(previews.append)
    runner.result_ready.connect(results.append)
    for update in range(4):
        runner.start_live(lambda _, result=update: iter([result] if release_event.wait(60) else []))
    release_event.set()
    qtbot.waitUntil(lambda: not runner.is_busy)
    workers.shut_down()
    assert (previews, results) == ([0], [3])
