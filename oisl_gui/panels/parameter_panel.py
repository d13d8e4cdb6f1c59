"""The form for the parameters that affect the current tab under the current choices."""

from collections.abc import Collection
from itertools import pairwise

from PySide6.QtCore import QEvent, QSize, Qt, Signal, Slot
from PySide6.QtWidgets import QApplication, QFrame, QLineEdit, QPushButton, QScrollArea, QWidget

from oisl_core.scenario.parameters import GROUPS, PARAMETERS
from oisl_core.text_formatting import normalize_minus_signs
from oisl_core.views.catalog import VIEWS
from oisl_gui.panels.edit_controller import EditController
from oisl_gui.panels.focus_tracker import FocusTracker
from oisl_gui.panels.parameter_group import DIRECTION_KEY, ParameterGroup, RowList
from oisl_gui.panels.parameter_row import ParameterRow
from oisl_gui.panels.search.hidden_matches import HiddenMatchList
from oisl_gui.panels.search.parameters import is_exact_match, search_parameters
from oisl_gui.partner.bar import PartnerBar
from oisl_gui.partner.derived_values import DerivedLines
from oisl_gui.partner.selector import TerminalSelector, get_local_key
from oisl_gui.state.document import Document
from oisl_gui.state.jobs import WorkerPool
from oisl_gui.widgets import dialogs, theme
from oisl_gui.widgets.basic import MessageLabel, build_hbox, build_vbox, wrap_in_widget
from oisl_gui.widgets.collapsible_section import CollapsibleSection

# In pixels. Wider rows scroll horizontally, so that a small screen keeps space for the results.
_MAX_WIDTH_HINT = 560


class _RowScrollArea(QScrollArea):
    """A scroll area whose minimum width fits its rows and the scroll bar."""

    def minimumSizeHint(self) -> QSize:
        size_hint = super().minimumSizeHint()
        rows = self.widget()
        if rows:
            required_width = rows.minimumSizeHint().width() + self.verticalScrollBar().sizeHint().width()
            size_hint.setWidth(min(required_width, _MAX_WIDTH_HINT))
        return size_hint

    def viewportEvent(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.LayoutRequest:
            self.updateGeometry()
        return super().viewportEvent(event)


class ParameterPanel(QWidget):
    """A search box, a collapsible section for each parameter group, and the help of the focused parameter.

    The current tab's groups come first, and the rest are collapsed under "Other parameters". A parameter's row is built
    when it is first shown, and `rows` holds the built ones by key. `sections` and `derived_labels` are by group. With a
    partner the same rows, still under the local keys, show the terminal that `terminal_selector` selects.
    """

    load_requested = Signal(str)
    partner_requested = Signal()
    swap_requested = Signal()
    removal_requested = Signal()

    def __init__(self, document: Document, workers: WorkerPool) -> None:
        super().__init__()
        self._document = document
        self._edit_controller = EditController(self, document)
        self._derived_lines = DerivedLines(workers, self)
        self.terminal_selector = TerminalSelector(document.scenario, self)
        # Built once there is a partner.
        self.partner_bar: PartnerBar | None = None
        # The names of the open tab's groups, in the tab's order.
        self._tab_groups: tuple[str, ...] = ()
        # The keys in the tab's groups that do not affect the tab.
        self._ignored_keys: Collection[str] = ()
        # The keys that match the search, or None if there is no search.
        self._matching_keys: set[str] | None = None
        self.rows: dict[str, ParameterRow] = {}

        self.preset_button = QPushButton("Presets…")
        self.partner_button = QPushButton("Add partner…")
        self.partner_button.setToolTip("Put a different terminal at the far end")
        self.search = QLineEdit(placeholderText="Search the parameters", clearButtonEnabled=True, maxLength=200)
        self.search.setAccessibleName("Search the parameters")
        self.status_label = MessageLabel(role=theme.MUTED)
        self._tab_layout = build_vbox(spacing=4)
        self._other_layout = build_vbox(spacing=4)
        self.other_section = CollapsibleSection(
            "Other parameters", wrap_in_widget(self._other_layout), is_open=False, minor=True
        )
        self._scroll = _RowScrollArea(widgetResizable=True)
        self.hidden_matches = HiddenMatchList()
        self.focus_tracker = FocusTracker(self._scroll, document, self._edit_controller)
        self.help = self.focus_tracker.help
        self._build_layout()

        self._groups = {name: ParameterGroup(name) for name in GROUPS}
        self.sections = {name: group.section for name, group in self._groups.items()}
        self.derived_labels = {name: group.derived_label for name, group in self._groups.items()}
        self._connect_signals()
        self._refresh()

    def _build_layout(self) -> None:
        form = build_vbox(
            self.status_label, self.hidden_matches, self._tab_layout, self.other_section, None, spacing=4, margin=4
        )
        self._scroll.setFrameShape(QFrame.Shape.NoFrame)
        self._scroll.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._scroll.setWidget(wrap_in_widget(form))
        separator = QFrame(frameShape=QFrame.Shape.HLine)
        separator.setForegroundRole(self.palette().ColorRole.Mid)
        header_row = build_hbox(self.search, self.preset_button, self.partner_button, margin=4)
        self._layout = build_vbox(header_row, self._scroll, separator, self.help, spacing=0)
        self._layout.setStretchFactor(self._scroll, 1)
        self.setLayout(self._layout)

    def _connect_signals(self) -> None:
        self.search.textChanged.connect(self._refresh)
        self.search.returnPressed.connect(self.focus_first_parameter)
        self.hidden_matches.enable_requested.connect(self._enable_parameter)
        self.other_section.heading.toggled.connect(self._refresh)
        for row_list in self._get_row_lists():
            row_list.section.heading.toggled.connect(self._refresh)
        self._document.changed.connect(self._refresh)
        self.terminal_selector.selection_changed.connect(self._refresh)
        self._derived_lines.changed.connect(self._show_terminal_derived_values)
        self._edit_controller.load_requested.connect(self.load_requested)
        self.partner_button.clicked.connect(self.partner_requested)
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        application.focusChanged.connect(self._on_focus_changed)

    def sizeHint(self) -> QSize:
        return QSize(self.minimumSizeHint().width(), 400)

    def focus_first_parameter(self) -> None:
        """Focus the first search match or, with no search, the tab's first parameter.

        If the search text is the label of a hidden parameter, focus the button that enables it.
        """
        for match_row in self.hidden_matches.rows:
            if match_row.button.isVisible() and is_exact_match(match_row.key, self.search.text()):
                match_row.button.setFocus(Qt.FocusReason.ShortcutFocusReason)
                return
        for row_list in self._get_row_lists():
            for parameter in row_list.parameters:
                if self._should_show(parameter.key):
                    self.reveal_parameter(self.terminal_selector.resolve_key(parameter.key))
                    return

    def focus_search(self) -> None:
        """Focus the search box."""
        self.search.setFocus(Qt.FocusReason.ShortcutFocusReason)
        self.search.selectAll()

    def reveal_parameter(self, key: str) -> None:
        """Select the terminal that has `key`, expand the parameter's sections, and focus its editor."""
        self.terminal_selector.select_by_key(key)
        key = get_local_key(key)
        parameter = PARAMETERS[key]
        if not self._should_show(key):
            # Only a search shows a parameter that the tab ignores. Any other is hidden by the present search.
            self.search.setText(f"{GROUPS[parameter.group]} {parameter.label}" if key in self._ignored_keys else "")
        group = self._groups[parameter.group]
        sections = [group.section]
        if parameter.group not in self._tab_groups:
            sections.insert(0, self.other_section)
        if parameter.advanced:
            sections.append(group.advanced.section)
        for section in sections:
            if not section.is_open:
                section.set_open(True)
        self.rows[key].editor.setFocus(Qt.FocusReason.ShortcutFocusReason)

    @Slot(str)
    def _enable_parameter(self, key: str) -> None:
        with dialogs.show_input_errors(self):
            self._edit_controller.enable(key)
            self.reveal_parameter(key)

    @Slot(object)
    def show_derived_values(self, text_by_group: dict[str, str]) -> None:
        """Show each group's derived values. If `text_by_group` is empty, the visible ones become '…'.

        With a partner, `text_by_group` would mix both terminals, so the panel computes the selected one's itself.
        """
        if not self._document.scenario.has_partner:
            self._set_derived_labels(text_by_group)

    @Slot()
    def _show_terminal_derived_values(self) -> None:
        if self._document.scenario.has_partner:
            lines = self._derived_lines.lines
            self._set_derived_labels(lines.partner if self.terminal_selector.is_partner else lines.local)

    def _set_derived_labels(self, text_by_group: dict[str, str]) -> None:
        placeholder = "" if text_by_group else "…"
        for name, label in self.derived_labels.items():
            if label.plain_text or name in text_by_group:
                label.set_text(normalize_minus_signs(text_by_group.get(name, placeholder)))
                label.setVisible(bool(label.plain_text) and self._matching_keys is None)

    @property
    def _other_groups(self) -> list[str]:
        return [name for name in GROUPS if name not in self._tab_groups]

    def _get_row_lists(self) -> list[RowList]:
        """Return the row lists of all groups, from top to bottom."""
        names = (*self._tab_groups, *self._other_groups)
        return [row_list for name in names for row_list in self._groups[name].row_lists]

    def _should_show(self, key: str) -> bool:
        """Return whether the row of the local `key` is visible when its sections are expanded."""
        terminal_key = self.terminal_selector.resolve_key(key)
        # The direction row is above the list, so a search can show it but does not hide it.
        if self._matching_keys is not None and (key != DIRECTION_KEY or key in self._matching_keys):
            return terminal_key in self._matching_keys
        return self._document.scenario.is_visible(terminal_key) and key not in self._ignored_keys

    @Slot()
    def _refresh(self) -> None:
        session = self._document.session
        view = VIEWS[session.current_view]
        self.terminal_selector.set_scenario(session.scenario)
        self._derived_lines.set_scenario(session.scenario)
        self._run_search()
        self._ignored_keys = view.get_ignored_keys(session.scenario)
        is_rearranged = view.groups != self._tab_groups
        if is_rearranged:
            self._arrange_groups(view.groups)
        self._update_sections()
        previous_row_count = len(self.rows)
        self._build_visible_rows()
        self._show_partner_bar()
        for key, parameter_row in self.rows.items():
            parameter_row.setVisible(self._should_show(key))
            parameter_row.show_session(session, self.terminal_selector.resolve_key(key))
        if is_rearranged or len(self.rows) > previous_row_count or self._matching_keys is not None:
            self._set_tab_order()
        self._show_terminal_derived_values()
        self.focus_tracker.refresh()

    def _show_partner_bar(self) -> None:
        session = self._document.session
        has_partner = session.scenario.has_partner
        if has_partner and not self.partner_bar:
            self.rows[DIRECTION_KEY] = ParameterRow(PARAMETERS[DIRECTION_KEY], self._edit_controller)
            self.partner_bar = PartnerBar(self.terminal_selector, self.rows[DIRECTION_KEY])
            self.partner_bar.swap_requested.connect(self.swap_requested)
            self.partner_bar.replace_requested.connect(self.partner_requested)
            self.partner_bar.remove_requested.connect(self.removal_requested)
            self._layout.insertWidget(0, self.partner_bar)
        self.partner_button.setVisible(not has_partner)
        if self.partner_bar:
            self.partner_bar.setVisible(has_partner)
            self.partner_bar.show_session(session)

    def _run_search(self) -> None:
        """Run the search and show its message. With no search text, show the preset's title."""
        session = self._document.session
        text = self.search.text().strip()
        if text:
            result = search_parameters(session.scenario, text, self.terminal_selector)
            self._matching_keys = result.keys
            self.hidden_matches.show_matches(session.scenario, result.hidden_keys)
            self.status_label.set_text("" if result.keys or result.hidden_keys else "No parameter matches the search.")
        else:
            self.hidden_matches.show_matches(session.scenario, ())
            self._matching_keys = None
            # The partner's bar names both terminals.
            preset = None if session.scenario.has_partner else session.preset
            self.status_label.set_text(f"Preset: {preset.title}" if preset else "")

    def _arrange_groups(self, tab_groups: tuple[str, ...]) -> None:
        """Place `tab_groups` first, in that order, and the rest under "Other parameters"."""
        if tab_groups[:1] != self._tab_groups[:1]:
            self._scroll.verticalScrollBar().setValue(0)
        self._tab_groups = tab_groups
        for section in self.sections.values():
            self._tab_layout.removeWidget(section)
            self._other_layout.removeWidget(section)
        for name in tab_groups:
            self._tab_layout.addWidget(self.sections[name])
        for name in self._other_groups:
            self._other_layout.addWidget(self.sections[name])

    def _update_sections(self) -> None:
        is_searching = self._matching_keys is not None
        for group in self._groups.values():
            group.update_sections(
                self._document.session, self.terminal_selector, self._should_show, is_searching=is_searching
            )
        self.other_section.setVisible(any(not self.sections[name].isHidden() for name in self._other_groups))
        self.other_section.set_forced_open(is_searching)

    def _build_visible_rows(self) -> None:
        names = list(self._tab_groups)
        if self.other_section.is_open:
            names += self._other_groups
        for name in names:
            for row_list in self._groups[name].row_lists:
                if row_list.section.is_open:
                    self._build_rows(row_list)

    def _build_rows(self, row_list: RowList) -> None:
        """Build the rows of `row_list` that should be shown and do not exist yet, each at its position."""
        position = 0
        for parameter in row_list.parameters:
            if parameter.key not in self.rows and self._should_show(parameter.key):
                parameter_row = ParameterRow(parameter, self._edit_controller)
                self.rows[parameter.key] = parameter_row
                row_list.layout.insertWidget(position, parameter_row)
            if parameter.key in self.rows:
                position += 1

    def _set_tab_order(self) -> None:
        """Set the tab order from top to bottom. Qt's default is the order of construction."""
        stops: list[QWidget] = []
        if self.partner_bar:
            stops += [*self.partner_bar.tab_stops, *self.rows[DIRECTION_KEY].tab_stops]
        stops += [self.search, self.preset_button, self.partner_button]
        stops += [match_row.button for match_row in self.hidden_matches.rows]
        for name in self._tab_groups:
            stops += self._get_tab_stops(self._groups[name])
        stops.append(self.other_section.heading)
        for name in self._other_groups:
            stops += self._get_tab_stops(self._groups[name])
        for first, second in pairwise(stops):
            QWidget.setTabOrder(first, second)

    def _get_tab_stops(self, group: ParameterGroup) -> list[QWidget]:
        stops: list[QWidget] = []
        for row_list in group.row_lists:
            stops.append(row_list.section.heading)
            for parameter in row_list.parameters:
                if parameter.key in self.rows:
                    stops += self.rows[parameter.key].tab_stops
        return stops

    @Slot(QWidget, QWidget)
    def _on_focus_changed(self, _: QWidget | None, focus_widget: QWidget | None) -> None:
        for parameter_row in self.rows.values():
            if focus_widget and parameter_row.isAncestorOf(focus_widget):
                self.focus_tracker.set_row(parameter_row)
