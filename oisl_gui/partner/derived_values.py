"""Computes the text of the derived values for both terminals."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from PySide6.QtCore import QObject, Signal, Slot

from oisl_core.scenario.partner import resolve_one_way, select_direction
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.analysis import Link
from oisl_core.studies.progress import Progress
from oisl_core.views.summary import format_derived_values
from oisl_gui.state.jobs import JobRunner, WorkerPool


class _TerminalLines(NamedTuple):
    """Each terminal's lines, by group of parameters."""

    local: dict[str, str]
    partner: dict[str, str]


def _compute_lines(scenario: Scenario, progress: Progress) -> Iterator[_TerminalLines]:
    forward_lines = format_derived_values(Link(resolve_one_way(select_direction(scenario, "out"))))
    return_lines = format_derived_values(Link(resolve_one_way(select_direction(scenario, "back"))))
    # A terminal's receiver works in the direction in which the other terminal sends.
    yield _TerminalLines(
        local=forward_lines | {"rx": return_lines["rx"]}, partner=return_lines | {"rx": forward_lines["rx"]}
    )


class DerivedLines(QObject):
    """Keeps both terminals' `lines` up to date on a worker. They are empty while unknown, and with no partner."""

    changed = Signal()

    def __init__(self, workers: WorkerPool, parent: QObject) -> None:
        super().__init__(parent)
        self.lines = _TerminalLines({}, {})
        self._requested_scenario: Scenario | None = None
        self._runner = JobRunner(workers)
        self._runner.result_ready.connect(self._set_lines)
        self._runner.result_overdue.connect(self._clear_lines)
        self._runner.failed.connect(self._clear_lines)
        self._runner.cancelled.connect(self._on_cancelled)

    def set_scenario(self, scenario: Scenario) -> None:
        """Start computing the lines for `scenario`, unless they were already requested."""
        if scenario.has_partner and scenario is not self._requested_scenario:
            self._requested_scenario = scenario
            self._runner.start(partial(_compute_lines, scenario))
        elif not scenario.has_partner and self._requested_scenario:
            self._requested_scenario = None
            self._runner.abort_job()
            self.lines = _TerminalLines({}, {})

    @Slot(object)
    def _set_lines(self, lines: _TerminalLines) -> None:
        self.lines = lines
        self.changed.emit()

    @Slot()
    def _clear_lines(self) -> None:
        self._set_lines(_TerminalLines({}, {}))

    @Slot()
    def _on_cancelled(self) -> None:
        self._requested_scenario = None
        self._clear_lines()
