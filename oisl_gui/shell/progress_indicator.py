"""The progress bar and its Cancel button."""

from PySide6.QtCore import QTimer, Slot
from PySide6.QtWidgets import QProgressBar, QPushButton, QWidget

from oisl_gui.state.jobs import WorkerPool
from oisl_gui.widgets.basic import Label, build_hbox

_UPDATE_INTERVAL_MS = 250


class ProgressIndicator(QWidget):
    """The progress of the least advanced job, shown once jobs have run for `_UPDATE_INTERVAL_MS`."""

    def __init__(self, workers: WorkerPool) -> None:
        super().__init__()
        self._workers = workers
        self._label = Label(wrap=False)
        self.bar = QProgressBar(maximum=1000, textVisible=False)
        self.bar.setFixedSize(180, 12)
        self.cancel_button = QPushButton("Cancel")
        self.cancel_button.setToolTip("Stop this work (Esc)")
        self.cancel_button.clicked.connect(self.cancel)
        self.setLayout(build_hbox(self._label, self.bar, self.cancel_button))
        self._timer = QTimer(self, interval=_UPDATE_INTERVAL_MS)
        self._timer.timeout.connect(self._show_progress)
        workers.activity_changed.connect(self._on_activity_changed)
        self._on_activity_changed()

    @Slot()
    def cancel(self) -> None:
        """Cancel all running jobs."""
        for runner in self._workers.busy_runners:
            runner.cancel()

    @Slot()
    def _on_activity_changed(self) -> None:
        if not self._workers.busy_runners:
            self._timer.stop()
            self.hide()
        elif not self._timer.isActive():
            self._timer.start()

    @Slot()
    def _show_progress(self) -> None:
        slowest = min((runner.status for runner in self._workers.busy_runners), key=lambda status: status.progress)
        self._label.set_text(f"{slowest.label}…")
        self.bar.setValue(round(slowest.progress * self.bar.maximum()))
        self.show()
