"""A tab, which runs its view's study while it is visible and shows the result."""

from dataclasses import replace
from functools import partial

from PySide6.QtCore import QPoint, Signal, Slot
from PySide6.QtGui import QCursor, QHideEvent, QShowEvent
from PySide6.QtWidgets import QMenu, QPushButton, QWidget

from oisl_core.scenario.scenario import Scenario
from oisl_core.views.components.page import Action, Page
from oisl_core.views.components.swept_parameters import (
    CurvesAction,
)
from oisl_core.views.components.view import Settings, View
from oisl_core.views.components.viewport import Viewport
from oisl_gui.state.document import Document
from oisl_gui.state.jobs import JobRunner, WorkerPool
from oisl_gui.state.messages import MessageEntry, Severity, build_entries, build_page_entries
from oisl_gui.tabs.controls import Controls
from oisl_gui.tabs.time_editor import TimeEditor
from oisl_gui.widgets.basic import ElidedLabel, add_action, build_hbox, build_vbox, escape_mnemonics, wrap_in_widget
from oisl_gui.widgets.metrics import MetricRow, StatusLabel
from oisl_gui.widgets.sizing import AutoScrollArea


class ViewTab(QWidget):
    """One tab of the window. `page` is the result for the document as it is now, or None while there is none.

    `displayed_page` is the page on the screen, which may be stale, or None while the overlay covers it.
    `page_shown` is emitted for each page that is drawn, and `page_invalidated` when the overlay covers the old one.
    `messages` has the tab's entries for the message pane, and `messages_changed` is emitted when they are replaced.
    `action_triggered` carries the view's key and the selected Action. `menu_requested` carries the widget and the
    screen position of a right click.
    """

    page_shown = Signal()
    page_invalidated = Signal()
    messages_changed = Signal()
    action_triggered = Signal(str, object)
    menu_requested = Signal(QWidget, QPoint)

    def __init__(self, view: View, document: Document, workers: WorkerPool) -> None:
        super().__init__()
        self.view = view
        self._document = document
        self.page: Page | None = None
        self.displayed_page: Page | None = None
        self.messages: list[MessageEntry] = []
        # The inputs of the study that is running, or whose page is shown.
        self._requested_inputs: tuple[Scenario, Settings] | None = None
        self._viewports = document.session.viewports
        self.runner = JobRunner(workers)
        self.runner.result_ready.connect(self._show_page)
        self.runner.preview_ready.connect(self._display_page)
        self.runner.result_overdue.connect(self._show_busy_overlay)
        self.runner.failed.connect(self._on_stopped)
        self.runner.cancelled.connect(self._on_cancelled)
        document.changed.connect(self._refresh)
        document.gesture_finished.connect(self._on_gesture_finished)

    @property
    def settings(self) -> Settings:
        """The current settings of this tab."""
        return self._document.session.get_settings(self.view.key)

    def reset_zoom(self) -> None:
        """Undo the zoom of the tab's plots, if they are visible."""
        if self.isVisible():
            self.page_view.reset_zoom()

    def showEvent(self, event: QShowEvent) -> None:
        if not self.layout():
            self._build_widgets()
        self._refresh()
        if not self.page:
            self._show_busy_overlay()

    def hideEvent(self, event: QHideEvent) -> None:
        # A window that is only minimised keeps working.
        if self.runner.is_busy and not event.spontaneous():
            self.runner.abort_job()
            self._requested_inputs = None

    def _build_widgets(self) -> None:
        """Build the tab's widgets. This waits until the tab is first shown, since most tabs never are."""
        # Deferred, because it imports pyqtgraph, which the start page does not need.
        from oisl_gui.tabs.page_view import PageView

        self.headline = ElidedLabel(scale=1.08)
        self.status_label = StatusLabel(self.headline)
        self.details = MetricRow()
        self.controls = Controls(self.view)
        self.controls.edited.connect(self._apply_settings)
        for editor in self.controls.editors.values():
            if isinstance(editor, TimeEditor):
                editor.frame_requested.connect(partial(self._show_frame, editor))
                editor.gesture_started.connect(self._document.begin_gesture)
                editor.gesture_ended.connect(self._document.end_gesture)
                editor.gesture_cancelled.connect(self._document.cancel_gesture)
        self.page_view = PageView()
        self.page_view.overlay.button.clicked.connect(self._retry)
        self.page_view.menu_requested.connect(self.menu_requested)
        self.page_view.action_triggered.connect(self._trigger_action)
        self.page_view.viewport_changed.connect(self._store_viewport)
        self.page_view.drag_started.connect(self._document.begin_gesture)
        self.page_view.drag_moved.connect(self._trigger_action)
        self.page_view.drag_finished.connect(self._document.end_gesture)
        self.page_view.drag_cancelled.connect(self._document.cancel_gesture)
        self.resume_button = QPushButton("Resume")
        self.resume_button.clicked.connect(self._retry)
        self.buttons: list[QPushButton] = []
        self._footer = build_hbox(None, self.resume_button)
        # The footer's height is reserved even when it is empty, so that a new button does not resize the plots.
        footer = wrap_in_widget(self._footer)
        footer.setMinimumHeight(self.resume_button.sizeHint().height())
        # The headline's line is reserved even when empty. Below the details, it then looks like spacing.
        results = build_vbox(self.details, self.status_label, spacing=0)
        layout = build_vbox(results, self.controls, self.page_view, footer, margin=6, spacing=4)
        layout.setStretchFactor(self.page_view, 1)
        self.resume_button.hide()
        self.setLayout(build_vbox(AutoScrollArea(layout)))

    @Slot(object)
    def _apply_settings(self, settings: Settings) -> None:
        session = self._document.session.with_settings(self.view.key, settings)
        self._document.edit(session, f"{self.view.title} tab setting")

    def _show_frame(self, editor: TimeEditor, seconds: float) -> None:
        """Show the frame at `seconds`, unless the previous frame is still being computed. It adds no undo step."""
        if self.runner.is_busy:
            return
        if not self.page:
            editor.play_button.setChecked(False)
            return
        settings = self._document.session.views[self.view.key].with_option(editor.parameter.key, seconds)
        self._document.set_session(self._document.session.with_settings(self.view.key, settings))

    @Slot(object)
    def _trigger_action(self, action: Action) -> None:
        # The actions of a stale page must not be applied. A drag's actions set absolute values, so they may be.
        if not (self.page or self._document.is_gesture_active):
            return
        if action.menu:
            self._pop_up_menu(action, QCursor.pos())
        elif isinstance(action, CurvesAction):
            self._apply_settings(replace(self.settings, curves=action.curves))
        else:
            self.action_triggered.emit(self.view.key, action)

    def _pop_up_menu(self, action: Action, position: QPoint) -> None:
        menu = QMenu(self)
        menu.aboutToHide.connect(menu.deleteLater)
        for menu_action in action.menu:
            add_action(menu, escape_mnemonics(menu_action.label), partial(self._trigger_action, menu_action))
        menu.popup(position)

    @Slot()
    def _refresh(self) -> None:
        scenario = self._document.scenario
        settings = self.settings
        if (scenario, settings) == self._requested_inputs:
            # Another session may differ only in its viewports.
            if self.page and self._viewports is not self._document.session.viewports:
                self._draw_page(self.page)
            return
        self.page = None
        self._requested_inputs = None
        if not (self.isVisible() and self.layout()):
            self.displayed_page = None
            self.messages = []
            return
        self._requested_inputs = scenario, settings
        self.controls.show_settings(scenario, settings)
        self.resume_button.hide()
        start_job = self.runner.start_live if self._document.is_gesture_active else self.runner.start
        start_job(partial(self.view.generate_pages, scenario, settings))

    @Slot()
    def _on_gesture_finished(self) -> None:
        self.runner.finish_live()
        if self.page:
            self._show_actions(self.page)

    @Slot()
    def _retry(self) -> None:
        self._requested_inputs = None
        self._refresh()

    @Slot(object)
    def _show_page(self, page: Page) -> None:
        self.page = page
        self._display_page(page)

    @Slot(object)
    def _display_page(self, page: Page) -> None:
        """Draw `page`, which is either the current result or the preview of a gesture's earlier update."""
        self.displayed_page = page
        self._show_results(page)
        self.controls.setVisible(page.uses_controls)
        self._draw_page(page)
        # The buttons' labels contain results, and would change width on every update of a gesture.
        if not self._document.is_gesture_active:
            self._show_actions(page)
        self._set_up_to_date(True)
        self._set_messages(build_page_entries(page))
        self.page_shown.emit()

    def _show_results(self, page: Page) -> None:
        self.headline.set_text(page.headline)
        self.status_label.set_status(page.status)
        self.details.show_metrics(page.details)

    def _set_messages(self, messages: list[MessageEntry]) -> None:
        self.messages = messages
        self.messages_changed.emit()

    def _draw_page(self, page: Page) -> None:
        self._viewports = self._document.session.viewports
        self.page_view.show_page(page, self._get_viewport)

    def _build_viewport_key(self, chart_name: str) -> str:
        """Return the key under which a session stores the viewport of the chart `chart_name`."""
        return f"{self.view.key}/{chart_name}"

    def _get_viewport(self, chart_name: str) -> Viewport:
        return self._viewports.get(self._build_viewport_key(chart_name), Viewport())

    @Slot(str, object)
    def _store_viewport(self, chart_name: str, viewport: Viewport) -> None:
        self._document.set_viewport(self._build_viewport_key(chart_name), viewport)

    def _show_actions(self, page: Page) -> None:
        """Show a button for each of the page's actions. Buttons are reused, and the spare ones hidden."""
        for index in range(len(self.buttons), len(page.actions)):
            button = QPushButton()
            button.clicked.connect(partial(self._on_button_clicked, index))
            self.buttons.append(button)
            self._footer.addWidget(button)
        for button, action in zip(self.buttons, page.actions, strict=False):
            arrow = " ▾" if action.menu else ""
            button.setText(escape_mnemonics(action.label) + arrow)
            button.show()
        for button in self.buttons[len(page.actions) :]:
            button.hide()
            button.setText("")

    def _on_button_clicked(self, index: int) -> None:
        if not self.page:
            return
        action = self.page.actions[index]
        button = self.buttons[index]
        if action.menu:
            self._pop_up_menu(action, button.mapToGlobal(button.rect().bottomLeft()))
        else:
            self._trigger_action(action)

    @Slot()
    def _show_busy_overlay(self) -> None:
        self._set_up_to_date(False)
        self.page_view.overlay.show_message("Computing…")
        self.displayed_page = None
        self._set_messages([])
        self.page_invalidated.emit()

    def _set_up_to_date(self, is_up_to_date: bool) -> None:
        """Disable the page's labels and buttons unless `is_up_to_date`."""
        for widget in (self.status_label, self.details, *self.buttons):
            widget.setEnabled(is_up_to_date)

    @Slot()
    def _on_cancelled(self) -> None:
        if self.page:
            self._on_stopped(f"{self.page.pending} was cancelled.", Severity.WARNING)
        else:
            self._on_stopped("Cancelled before there was a result.", Severity.WARNING)

    @Slot(str)
    def _on_stopped(self, message: str, severity: Severity = Severity.ERROR) -> None:
        """Report why the study ended early in the message pane, and on the overlay too if there is no page."""
        entries = build_entries(severity, message)
        if self.page:
            self._set_messages([*entries, *build_page_entries(self.page)])
            self.resume_button.show()
            return
        self.displayed_page = None
        self._set_messages(entries)
        self._show_results(Page("", []))
        self._set_up_to_date(False)
        self.controls.show()
        self.page_view.overlay.show_message(message, can_retry=True)
        self.page_invalidated.emit()
