"""Runs studies on worker threads. A new request supersedes the previous one."""

import logging
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from PySide6.QtCore import QObject, Qt, QThreadPool, QTimer, Signal, Slot

from oisl_core.errors import InputError
from oisl_core.studies.progress import Progress
from oisl_gui.state.log import format_exception_message

# Yields its results, each more complete than the last, and reports its progress.
JobFunction = Callable[[Progress], Iterator[object]]

_log = logging.getLogger(__name__)

# Lets a quick result reach the screen before slower work competes with it for the interpreter.
_STEP_DELAY_MS = 20
# A deferred job starts after this timeout, unless it is resumed earlier.
_DEFERRAL_TIMEOUT_MS = 60
# An old result may stay this long after an edit, so that a quick update does not flicker.
_OVERDUE_TIMEOUT_MS = 100
# Several even on one core, so that a long job does not block the summary bar.
_THREAD_COUNT = 4
# macOS gives a thread 512 KB, which numpy can overflow.
_STACK_BYTES = 16 * 2**20


class JobStatus(NamedTuple):
    """A job's label, and its completed fraction from 0 to 1."""

    label: str
    progress: float


class _JobCancelledError(Exception):
    pass


class _Job:
    def __init__(self, work: JobFunction, label: str, *, is_live: bool = False) -> None:
        self.label = label
        self.is_live = is_live
        self.is_cancelled = False
        self.has_result = False
        self.progress = 0.0
        self._steps = self._run(work)

    def run_step(self, report: Callable[[_Job, object], None]) -> None:
        """Run on a worker thread, and `report` the next result, or the exception that ended the work."""
        try:
            outcome = next(self._steps)
        except Exception as error:
            if not isinstance(error, InputError | _JobCancelledError):
                _log.exception("%s failed", self.label)
            outcome = error.with_traceback(None)
        report(self, outcome)

    def _run(self, work: JobFunction) -> Iterator[object]:
        yield from work(self._report_progress)

    def _report_progress(self, progress: float) -> None:
        if self.is_cancelled:
            raise _JobCancelledError
        self.progress = progress


class WorkerPool(QObject):
    """The window's thread pool and its job runners."""

    activity_changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.pool = QThreadPool(self)
        self.pool.setMaxThreadCount(_THREAD_COUNT)
        self.pool.setStackSize(_STACK_BYTES)
        self.runners: list[JobRunner] = []

    @property
    def busy_runners(self) -> list[JobRunner]:
        """The runners that have a job."""
        return [runner for runner in self.runners if runner.is_busy]

    def shut_down(self) -> None:
        """Stop every job, and wait for the threads."""
        for runner in self.runners:
            runner.abort_job()
        self.pool.waitForDone()


class JobRunner(QObject):
    """A runner of one job at a time. A result whose `pending` names more work is followed by another."""

    result_ready = Signal(object)
    # The first result of a live job whose successor is already queued. It may be drawn, but it is stale.
    preview_ready = Signal(object)
    failed = Signal(str)
    cancelled = Signal()
    # No result arrived within `_OVERDUE_TIMEOUT_MS`, so the old one must be hidden.
    result_overdue = Signal()
    _step_finished = Signal(object, object)

    def __init__(self, workers: WorkerPool) -> None:
        super().__init__(workers)
        self._workers = workers
        self._job: _Job | None = None
        # The latest live job. It waits for the first result of `_job`.
        self._queued_job: _Job | None = None
        self._is_step_running = False
        self._delay_timer = QTimer(self, singleShot=True)
        self._delay_timer.timeout.connect(self._start_step)
        self._overdue_timer = QTimer(self, singleShot=True, interval=_OVERDUE_TIMEOUT_MS)
        self._overdue_timer.timeout.connect(self.result_overdue)
        self._step_finished.connect(self._on_step_finished, Qt.ConnectionType.QueuedConnection)
        workers.runners.append(self)

    @property
    def is_busy(self) -> bool:
        """Whether the runner has a job."""
        return self._job is not None

    @property
    def status(self) -> JobStatus:
        """The job's label and completed fraction."""
        if self._job:
            return JobStatus(self._job.label, self._job.progress)
        return JobStatus("", 1.0)

    def start(self, work: JobFunction, label: str = "Computing", *, is_deferred: bool = False) -> None:
        """Run `work`, superseding any earlier job. Its results are emitted through `result_ready`.

        With `is_deferred`, it waits for `resume_job` or `_DEFERRAL_TIMEOUT_MS`: short jobs are faster in sequence.
        """
        self._set_job(_Job(work, label))
        if not self._overdue_timer.isActive():
            self._overdue_timer.start()
        if is_deferred:
            self._delay_timer.start(_DEFERRAL_TIMEOUT_MS)
        else:
            self._start_step()

    def start_live(self, work: JobFunction, label: str = "Computing") -> None:
        """Run `work` for one update of a gesture. Call `finish_live` when the gesture ends.

        Updates can arrive faster than results, so a live job is not superseded before its first result: the latest
        update is queued, and that result is emitted through `preview_ready`. `result_overdue` is not emitted.
        """
        job = _Job(work, label, is_live=True)
        self._overdue_timer.stop()
        if self._job and self._job.is_live and not self._job.has_result:
            self._queued_job = job
        else:
            self._set_job(job)
            self._start_step()

    @Slot()
    def finish_live(self) -> None:
        """Start the queued live job at once, if there is one, and emit `result_overdue` again when it applies."""
        if self._queued_job:
            self._set_job(self._queued_job)
            self._start_step()
        if self._job and self._job.is_live and not self._job.has_result:
            self._job.is_live = False
            self._overdue_timer.start()

    @Slot()
    def resume_job(self) -> None:
        """Continue a delayed or deferred job immediately."""
        if self._delay_timer.isActive():
            self._delay_timer.stop()
            self._start_step()

    def cancel(self) -> None:
        """Stop at the user's request."""
        if self.is_busy:
            self.abort_job()
            self.cancelled.emit()

    def abort_job(self) -> None:
        """Stop the job without emitting `cancelled`."""
        self._set_job(None)

    def _set_job(self, job: _Job | None) -> None:
        if self._job:
            self._job.is_cancelled = True
        self._delay_timer.stop()
        if not job:
            self._overdue_timer.stop()
        self._job = job
        self._queued_job = None
        self._workers.activity_changed.emit()

    @Slot()
    def _start_step(self) -> None:
        if self._job and not self._is_step_running:
            self._is_step_running = True
            # Not a QRunnable: the pool never frees some of those, nor the results that they reference.
            self._workers.pool.start(partial(self._job.run_step, self._step_finished.emit))

    @Slot(object, object)
    def _on_step_finished(self, job: _Job, outcome: object) -> None:
        self._is_step_running = False
        if job is not self._job:
            # The outcome is of a job that was replaced. Its successor has been waiting for the thread.
            self._start_step()
        elif self._queued_job:
            self._set_job(self._queued_job)
            if not isinstance(outcome, Exception):
                self.preview_ready.emit(outcome)
            self._start_step()
        elif isinstance(outcome, Exception):
            self._set_job(None)
            self.failed.emit(format_exception_message(outcome))
        else:
            job.has_result = True
            pending = getattr(outcome, "pending", "")
            if pending:
                if pending != job.label:
                    job.label = pending
                    job.progress = 0.0
                self._overdue_timer.stop()
                self._delay_timer.start(_STEP_DELAY_MS)
            else:
                self._set_job(None)
            self.result_ready.emit(outcome)
