"""The summary bar above the tabs."""

from collections.abc import Mapping, Sequence
from functools import partial

from PySide6.QtCore import Signal, Slot
from PySide6.QtGui import QPalette
from PySide6.QtWidgets import QFrame

from oisl_core.scenario.scenario import Scenario
from oisl_core.views.components.page import Metric
from oisl_core.views.link_summary import DirectionRow, LinkSummary, generate_link_summary
from oisl_core.views.summary import SUMMARY_FIELDS
from oisl_gui.shell.direction_summary import DirectionSummary
from oisl_gui.state.document import Document
from oisl_gui.state.jobs import JobRunner, WorkerPool
from oisl_gui.state.messages import MessageEntry, Severity, build_diagnostic_entries, build_entries
from oisl_gui.tabs.view_tab import ViewTab
from oisl_gui.widgets.basic import Label, build_hbox
from oisl_gui.widgets.metrics import MetricCard

_VALUE_SCALE = 1.55
_CARD_COUNT = 3
# A card's preferred minimum width, so that the cards do not move when their values change.
_CARD_CHARACTERS = 24
_EMPTY_METRIC = Metric("", caption="", value="")
_PENDING_METRIC = Metric("", caption="", value="…")


class SummaryBar(QFrame):
    """The key metrics of the open section: those of the static link, or those of the tab's own page.

    `values` maps each metric's key to the Label that shows its value.
    `messages_changed` carries the static link's entries for the message pane; none where the bar shows another link.
    `derived_changed` carries the descriptions of derived values, by parameter group, for the panel.
    """

    derived_changed = Signal(object)
    messages_changed = Signal(object)

    def __init__(self, document: Document, workers: WorkerPool, tabs: Mapping[str, ViewTab]) -> None:
        super().__init__()
        self.setFrameShape(QFrame.Shape.StyledPanel)
        self.setBackgroundRole(QPalette.ColorRole.Base)
        self.setAutoFillBackground(True)
        self._document = document
        self._tabs = tabs
        self._requested_scenario: Scenario | None = None
        self._link_summary = LinkSummary([], [], {})
        # The link's diagnostics, or the reason why the last job gave no result.
        self._messages: Sequence[MessageEntry] = ()
        self.cards = [MetricCard(_VALUE_SCALE, _CARD_CHARACTERS) for _ in range(_CARD_COUNT)]
        self.values: dict[str, Label] = {}
        # Built when a design first has a partner, since most never do.
        self.direction_summary: DirectionSummary | None = None
        self._layout = build_hbox(*self.cards, spacing=24)
        self._layout.addStretch(1)
        self._layout.setContentsMargins(8, 4, 8, 4)
        self.setLayout(self._layout)
        self._runner = JobRunner(workers)
        self._runner.result_ready.connect(self._set_link_summary)
        self._runner.result_overdue.connect(self._clear_values)
        self._runner.preview_ready.connect(self._set_link_summary)
        self._runner.failed.connect(self._on_failed)
        self._runner.cancelled.connect(self._on_cancelled)
        self._view_key = ""
        for tab in tabs.values():
            tab.page_shown.connect(self._update_cards)
            if not tab.view.section.has_own_metrics:
                tab.page_shown.connect(self._runner.resume_job)
            tab.page_invalidated.connect(self._update_cards)
        document.changed.connect(self._refresh)
        document.gesture_finished.connect(self._runner.finish_live)
        self._refresh()

    @Slot()
    def _refresh(self) -> None:
        if self._document.scenario is not self._requested_scenario:
            is_first = self._requested_scenario is None
            self._requested_scenario = self._document.scenario
            work = partial(generate_link_summary, self._requested_scenario)
            if self._document.is_gesture_active:
                self._runner.start_live(work)
            else:
                self._runner.start(work, is_deferred=not is_first and self.isVisible())
        if self._view_key != self._document.session.current_view:
            self._view_key = self._document.session.current_view
            self._update_cards()

    @Slot(object)
    def _set_link_summary(self, link_summary: LinkSummary, failure_entries: Sequence[MessageEntry] = ()) -> None:
        self._link_summary = link_summary
        self._messages = failure_entries or build_diagnostic_entries(link_summary.diagnostics)
        self.derived_changed.emit(link_summary.derived)
        tab = self._tabs[self._document.session.current_view]
        # Clearing the old metrics while the tab computes new ones would flicker.
        is_pending = tab.view.section.has_own_metrics and tab.runner.is_busy and not tab.page
        if not is_pending:
            self._update_cards()

    @Slot()
    def _update_cards(self) -> None:
        tab = self._tabs[self._document.session.current_view]
        section = tab.view.section
        page_metrics = tab.displayed_page.metrics if tab.displayed_page else ()
        shows_static_link = not (page_metrics or section.has_own_metrics)
        metrics = (self._link_summary.metrics if shows_static_link else page_metrics) or [_PENDING_METRIC]
        self.values = {metric.key: card.value for metric, card in zip(metrics, self.cards, strict=False)}
        shows_directions = bool(self._link_summary.directions) and shows_static_link
        for index, card in enumerate(self.cards):
            card.show_metric(metrics[index] if index < len(metrics) else _EMPTY_METRIC)
            card.activate_layout()
            card.setHidden(shows_directions)
        # The direction summary is updated even while hidden, because its height sets that of the cards.
        if self._link_summary.directions:
            self._update_direction_summary()
        if self.direction_summary:
            self.direction_summary.setVisible(shows_directions)
            if shows_directions:
                value_labels = self.direction_summary.values[self._document.scenario["link.direction"]]
                self.values = dict(zip(SUMMARY_FIELDS, value_labels, strict=True))
        self._match_direction_summary_height()
        # A network's hops and a planned link have their own ranges, so the static link's warnings do not apply.
        has_link_messages = section.describes_static_link and (shows_static_link or section.has_own_metrics)
        self.messages_changed.emit(self._messages if has_link_messages else ())
        # Activate now: Qt would need several event loop iterations, and meanwhile paint a longer text clipped.
        self._layout.activate()

    def _match_direction_summary_height(self) -> None:
        """Make the cards as tall as the direction summary, so that the tabs do not move between sections."""
        height = 0
        if self.direction_summary and self._link_summary.directions:
            height = self.direction_summary.sizeHint().height()
        for card in self.cards:
            card.setMinimumHeight(height)

    def _update_direction_summary(self) -> None:
        if not self.direction_summary:
            self.direction_summary = DirectionSummary()
            self.direction_summary.direction_selected.connect(self._select_direction)
            self._layout.insertWidget(0, self.direction_summary)
        selected_direction = self._document.scenario["link.direction"]
        self.direction_summary.show_link_summary(self._link_summary, selected_direction)

    @Slot(str)
    def _select_direction(self, direction: str) -> None:
        session = self._document.session
        if direction != session.scenario["link.direction"]:
            scenario = session.scenario.replace({"link.direction": direction})
            self._document.edit(session.with_scenario(scenario), "direction")

    @Slot()
    def _on_cancelled(self) -> None:
        self._requested_scenario = None
        self._clear_values(build_entries(Severity.WARNING, "Cancelled. The next edit recomputes the results."))

    @Slot(str)
    def _on_failed(self, message: str) -> None:
        self._clear_values(build_entries(Severity.ERROR, message))

    def _clear_values(self, failure_entries: Sequence[MessageEntry] = ()) -> None:
        """Replace the static link's values with placeholders, and its messages with `failure_entries`."""
        metrics = [Metric(metric.key, metric.label or metric.caption, "…") for metric in self._link_summary.metrics]
        directions = {
            direction: DirectionRow(direction_row.name, ["…"] * _CARD_COUNT, [""] * _CARD_COUNT)
            for direction, direction_row in self._link_summary.directions.items()
        }
        self._set_link_summary(LinkSummary(metrics, [], {}, directions), failure_entries)
