"""The window's components and the commands that connect them: parameter panel, summary bar and tabs."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QByteArray, Qt, Signal, Slot
from PySide6.QtWidgets import QMainWindow, QSplitter, QStackedWidget

from oisl_core.errors import InputError
from oisl_core.files.sessions.library import get_session_name
from oisl_core.files.sessions.paper import PAPER_PRESET
from oisl_core.files.sessions.preset_change import compute_preset_change
from oisl_core.files.sessions.presets import Preset, list_presets
from oisl_core.views.catalog import VIEWS
from oisl_core.views.components.labels import render_for_window
from oisl_core.views.session import Session
from oisl_gui.panels.parameter_panel import ParameterPanel
from oisl_gui.panels.preset_dialog import PresetDialog
from oisl_gui.partner.formatting import format_preset_effect
from oisl_gui.sessions.manager import ReplacementKind, SessionManager
from oisl_gui.sessions.recovery_bar import RecoveryBar
from oisl_gui.shell.actions import ActionDispatcher
from oisl_gui.shell.deferred_command import DeferredCommandRunner
from oisl_gui.shell.example_catalog import Example, ExampleGroup, list_examples, read_preset_description
from oisl_gui.shell.message_pane import MessagePane
from oisl_gui.shell.partner_commands import PartnerCommands
from oisl_gui.shell.progress_indicator import ProgressIndicator
from oisl_gui.shell.start_cards import CardSpec
from oisl_gui.shell.start_page import CardGroup, LinkGroup, StartPage
from oisl_gui.shell.summary_bar import SummaryBar
from oisl_gui.state.document import Document
from oisl_gui.state.jobs import WorkerPool
from oisl_gui.state.messages import MessageEntry
from oisl_gui.state.preferences import Preferences
from oisl_gui.tabs.sections import SectionedTabs
from oisl_gui.tabs.view_tab import ViewTab
from oisl_gui.widgets import dialogs, theme
from oisl_gui.widgets.basic import build_vbox, wrap_in_widget
from oisl_gui.widgets.entry import commit_pending_edit
from oisl_gui.widgets.sizing import resize_window

if TYPE_CHECKING:
    from oisl_gui.export.exporter import Exporter
    from oisl_gui.importing.importer import Importer

WINDOW_SIZE = (1340, 700)
_STATUS_TIMEOUT_MS = 10_000
_MAX_RECENT_BUTTONS = 5


class Workspace(QMainWindow):
    """The main window's contents. `config_directory` holds the user's settings, named sessions and autosaves."""

    command_search_requested = Signal()

    def __init__(self, config_directory: Path, session: Session | None = None) -> None:
        super().__init__()
        self._config_directory = config_directory
        self.preferences = Preferences(config_directory)
        theme.set_theme(self.preferences.get("theme", "system"))
        self.document = Document(session or Session(), self)
        self.workers = WorkerPool(self)
        self.session_manager = SessionManager(self, self.document, self.preferences, config_directory)
        self.panel = ParameterPanel(self.document, self.workers)
        self.partner_commands = PartnerCommands(
            self, self.document, self.session_manager, self.preferences, config_directory
        )
        self.recovery_bar = RecoveryBar(self.session_manager)
        self.deferred_runner = DeferredCommandRunner(self.document, self.show_status, self)
        self.tabs = {key: ViewTab(view, self.document, self.workers) for key, view in VIEWS.items()}
        self.summary_bar = SummaryBar(self.document, self.workers, self.tabs)
        self.tab_widget = SectionedTabs(self.document, self.tabs)
        self.progress_indicator = ProgressIndicator(self.workers)
        self.message_pane = MessagePane(self, self.preferences, self.recovery_bar, self.progress_indicator)
        self.page_actions = ActionDispatcher(
            self,
            self.document,
            self.session_manager,
            self.preferences,
            config_directory,
            load_data=self.load_data,
            reveal=self.panel.reveal_parameter,
        )
        self._splitter = QSplitter(childrenCollapsible=False)
        self._pages = QStackedWidget()
        self.start_page: StartPage | None = None
        self._link_messages: Sequence[MessageEntry] = ()
        self._build_layout()
        self._connect_signals()

    def _connect_signals(self) -> None:
        self.document.changed.connect(self._clear_notices)
        self.document.changed.connect(self.close_start_page)
        self.session_manager.status_message.connect(self.show_status)
        self.page_actions.status_message.connect(self.show_status)
        self.session_manager.backups.notice_posted.connect(self._show_notice)
        self.document.changed.connect(self._update_messages)
        self.summary_bar.messages_changed.connect(self._set_link_messages)
        self.statusBar().messageChanged.connect(self.message_pane.show_status)
        self.summary_bar.derived_changed.connect(self.panel.show_derived_values)
        self.panel.preset_button.clicked.connect(self._on_preset_clicked)
        self.panel.partner_requested.connect(self.partner_commands.select_partner)
        self.panel.swap_requested.connect(self.partner_commands.swap)
        self.panel.removal_requested.connect(self.partner_commands.remove)
        self.panel.load_requested.connect(self.load_data)
        for tab in self.tabs.values():
            tab.action_triggered.connect(self.page_actions.dispatch_action)
            tab.messages_changed.connect(self._update_messages)

    def _build_layout(self) -> None:
        results = build_vbox(self.summary_bar, self.tab_widget)
        results.setContentsMargins(0, 4, 6, 0)
        results.setStretchFactor(self.tab_widget, 1)
        self._splitter.addWidget(self.panel)
        self._splitter.addWidget(wrap_in_widget(results))
        self._splitter.setStretchFactor(1, 1)
        self._pages.addWidget(self._splitter)
        central_splitter = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        central_splitter.addWidget(self._pages)
        central_splitter.addWidget(self.message_pane.message_list)
        central_splitter.setStretchFactor(0, 1)
        self.setCentralWidget(central_splitter)
        # The header covers the status bar's own message area, and shows that message itself.
        self.statusBar().addPermanentWidget(self.message_pane.header, stretch=1)
        self.tab_widget.setFocus()
        resize_window(self, *WINDOW_SIZE)
        self.restoreGeometry(self.preferences.get("geometry", QByteArray()))
        self._splitter.restoreState(self.preferences.get("splitter", QByteArray()))

    @property
    def current_tab(self) -> ViewTab:
        """The tab that is open."""
        return self.tabs[self.document.session.current_view]

    @cached_property
    def exporter(self) -> Exporter:
        """The exporter. It is created on first use, since it imports the report and the workbook."""
        from oisl_gui.export.exporter import Exporter

        exporter = Exporter(
            self, self.document, self.workers, self.preferences, self._config_directory, lambda: self.current_tab
        )
        exporter.status_message.connect(self.show_status)
        return exporter

    @cached_property
    def _importer(self) -> Importer:
        """The importer. It is created on first use, since it imports every file reader."""
        from oisl_gui.importing.importer import Importer

        return Importer(self, self.document, self.session_manager, self.workers, self.preferences)

    @Slot(str)
    def load_data(self, key: str) -> None:
        """Ask for the file that a parameter or a tab's setting takes, and load it."""
        self._importer.load(key)

    def load_terminal_data(self, local_key: str) -> None:
        """Ask for the file that a terminal's parameter takes, and load it into the terminal that the panel shows."""
        self.load_data(self.panel.terminal_selector.resolve_key(local_key))

    def open_dropped_file(self, path: Path) -> None:
        """Load a tolerance table or open a session. While the panel shows the partner, offer it as the partner."""
        if self._importer.load_dropped(path):
            self.session_manager.input_files.add_paths([path])
        elif self.panel.terminal_selector.is_partner:
            self.session_manager.input_files.add_paths([path])
            self.partner_commands.handle_dropped_file(path)
        else:
            self.session_manager.open(path)

    def recover(self, *, resume: bool) -> None:
        """Offer the orphaned drafts of earlier runs. With `resume`, first restore the previous run's state.

        If there is nothing to restore, `resume` shows the start page.
        """
        orphans, error_messages = self.session_manager.drafts.find_orphans()
        try:
            if resume:
                self.session_manager.resume(orphans)
        except InputError as error:
            error_messages.append(render_for_window(error))
        has_work = (
            self.session_manager.path or self.session_manager.is_modified or self.preferences.get("was_looking", False)
        )
        if resume and not has_work:
            self.show_start_page()
        for draft in orphans:
            self.recovery_bar.enqueue_item(draft)
        for message in error_messages:
            self.recovery_bar.enqueue_item(message)

    def show_start_page(self) -> None:
        """Show the start page until the user selects an entry or the document changes."""
        self.close_start_page()
        self.start_page = StartPage(self._build_card_groups(), self._build_link_groups())
        self._pages.addWidget(self.start_page)
        self._pages.setCurrentWidget(self.start_page)
        self._update_messages()

    def _build_card_groups(self) -> list[CardGroup]:
        presets = [preset for preset in list_presets(self._config_directory) if preset.name != PAPER_PRESET]
        paper_cards: list[CardSpec] = []
        other_cards: list[CardSpec] = []
        for example in list_examples():
            card = CardSpec(
                example.title,
                partial(self.open_example, example),
                tool_tip=example.notes,
                get_thumbnail_path=example.get_thumbnail_path,
            )
            (paper_cards if example.group is ExampleGroup.PAPER else other_cards).append(card)
        return [
            CardGroup("The paper", "Shang, Zhang and Wong's ideal link, and its figures.", paper_cards),
            CardGroup(
                "A terminal",
                "A real class of terminal, each value marked as reported or assumed.",
                [self._build_preset_card(preset) for preset in presets],
            ),
            CardGroup("Examples", "Links, relays and constellations.", other_cards),
        ]

    def _build_preset_card(self, preset: Preset) -> CardSpec:
        command = partial(self.use_preset, preset)
        if not preset.is_built_in:
            return CardSpec(preset.title, command, subtitle="Your preset")
        description = read_preset_description(preset.path)
        return CardSpec(description.title, command, description.summary, tool_tip=description.notes)

    def _build_link_groups(self) -> list[LinkGroup]:
        recent = {
            get_session_name(path): partial(self.session_manager.open, path)
            for path in self.preferences.recent_paths
            if path.is_file()
        }
        files: dict[str, Callable[[], object]] = {
            "Open a session…": self.session_manager.open,
            "Load a jitter record…": partial(self.load_data, "pointing.record"),
            "Load a vibration spectrum…": partial(self.load_data, "platform.spectrum"),
            "Load a catalogue of satellites…": partial(self.load_data, "orbit.catalogue"),
            "Load ephemerides…": partial(self.load_data, "orbit.ephemerides"),
            "Load a batch of cases…": partial(self.load_data, "cases"),
        }
        recent = dict(islice(recent.items(), _MAX_RECENT_BUTTONS))
        return [
            LinkGroup("Recent work", "" if recent else "None yet. File ▸ Save names your work.", recent),
            LinkGroup("A file", "", files),
        ]

    @Slot()
    def close_start_page(self) -> None:
        """Close the start page, if it is shown."""
        page = self.start_page
        if page:
            self.start_page = None
            self._pages.removeWidget(page)
            page.deleteLater()
            self._update_messages()
            self.tab_widget.setFocus()

    def use_preset(self, preset: Preset) -> None:
        """Apply the terminals of `preset`, keep the user's range, targets and spectrum, and open the Budget tab."""
        with dialogs.show_input_errors(self):
            self._apply_preset(preset, "budget", keep_own=True)

    def _apply_preset(self, preset: Preset, view_key: str, *, keep_own: bool) -> None:
        change = compute_preset_change(self.document.session, preset.load(), keep_user_values=keep_own)
        cause = f"the preset “{preset.title}”"
        session = replace(change.session, current_view=view_key)
        message = f"Using {cause}. {change.summary} {format_preset_effect(session.scenario)}".strip()
        if self.session_manager.replace_design(session, ReplacementKind.PRESET, cause, message):
            self.close_start_page()

    @Slot(str)
    def show_status(self, text: str) -> None:
        """Show `text` in the status bar for `_STATUS_TIMEOUT_MS`."""
        self.statusBar().showMessage(text, _STATUS_TIMEOUT_MS)

    @Slot()
    def _on_preset_clicked(self) -> None:
        if self.panel.terminal_selector.is_partner:
            self.partner_commands.select_partner()
        else:
            self.choose_preset()

    @Slot()
    def choose_preset(self) -> None:
        """Open the preset dialog for the local terminal."""
        commit_pending_edit()
        dialog = PresetDialog(self, self.document.session, self._config_directory)
        if dialogs.run_dialog(dialog):
            with dialogs.show_input_errors(self):
                view_key = self.document.session.current_view
                self._apply_preset(dialog.selected_preset, view_key, keep_own=dialog.keep_own_checkbox.isChecked())

    def open_example(self, example: Example) -> None:
        """Load the session of `example`, and apply it as one edit."""
        self.show_example(example.load())

    def show_example(self, example: Session) -> None:
        """Apply the design and tab settings of `example`, as one edit."""
        commit_pending_edit()
        session = replace(
            self.document.session.with_scenario(example.scenario),
            views=example.views,
            sources=example.sources,
            preset=example.preset if example.partner else None,
            partner=example.partner,
            current_view=example.current_view,
        )
        cause = f"the example “{example.title}”" if example.title else "the paper's link"
        if self.session_manager.replace_design(session, ReplacementKind.EXAMPLE, cause):
            # Resetting the viewports emits `changed`, which would clear the notice.
            notice = self.message_pane.get_text("notice")
            self.document.set_session(replace(self.document.session, viewports={}))
            self.message_pane.set_information("notice", notice)
            # This describes the unedited example, so the next edit clears it.
            if example.title:
                self.message_pane.set_information("example", f"{example.title}. {example.notes}")

    @Slot(object)
    def _set_link_messages(self, entries: Sequence[MessageEntry]) -> None:
        self._link_messages = entries
        self._update_messages()

    @Slot()
    def _update_messages(self) -> None:
        """Show the messages of the static link and of the open tab, unless the start page covers their results."""
        self.message_pane.set_entries("link", () if self.start_page else self._link_messages)
        self.message_pane.set_entries("tab", () if self.start_page else self.current_tab.messages)

    @Slot(str)
    def _show_notice(self, text: str) -> None:
        if text:
            # The status describes an earlier command, and would take the notice's space in the header.
            self.statusBar().clearMessage()
        self.message_pane.set_information("notice", text)

    @Slot()
    def _clear_notices(self) -> None:
        self.message_pane.set_information("example", "")
        self.message_pane.set_information("notice", "")
