"""Dialog that edits the list of requirements."""

from collections.abc import Callable
from dataclasses import replace

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QLineEdit, QPushButton, QScrollArea, QToolButton, QWidget

from oisl_core.errors import InputError
from oisl_core.scenario.definitions.review import REQUIREMENTS
from oisl_core.scenario.parameters import get_number_parameter
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.table_parameter import Rows
from oisl_core.studies.review.requirement import (
    RELATION_SYMBOLS,
    Requirement,
    build_default_requirement,
    build_requirement_rows,
    collect_requirements,
    has_planned_links,
    parse_bound,
    parse_table_requirements,
    validate_requirement_rows,
)
from oisl_core.studies.review.subjects import SUBJECTS, get_available_subjects
from oisl_core.views.review.verdict import format_requirement_title
from oisl_gui.panels.search.entries import build_result_entries
from oisl_gui.panels.search.menu import SearchMenu
from oisl_gui.widgets import dialogs, theme
from oisl_gui.widgets.basic import ComboBox, Label, MessageLabel, build_hbox, build_vbox, wrap_in_widget
from oisl_gui.widgets.rich_text import to_html
from oisl_gui.widgets.sizing import resize_window

_Button = QDialogButtonBox.StandardButton
# A new row takes the first of these results that no row has yet.
_DEFAULT_RESULTS = ("average_rate_bps", "mean_acquisition_s", "mean_irradiance_w_m2", "outage", *SUBJECTS)
# With planned links, a requirement on one link at its own range would say nothing of the constellation.
_PLANNED_LINK_RESULTS = ("envelope.min_rate", "envelope.visible_share")
_DISPLAY_DIGITS = 15


class RequirementRow(QWidget):
    """Edits one requirement. Text is parsed only when `requirement` is read, so invalid input is preserved."""

    removed = Signal()

    def __init__(self, scenario: Scenario, requirement: Requirement) -> None:
        super().__init__()
        self._scenario = scenario
        self.name = _create_line_edit("Name", "Name (optional)")
        names = {*get_available_subjects(scenario), requirement.field.name}
        self.result = SearchMenu("Result", build_result_entries(names))
        self.result.setMinimumContentsLength(22)
        self.relation = ComboBox("Relation")
        for relation, sign in RELATION_SYMBOLS.items():
            self.relation.addItem(sign, relation)
        self.bound = _create_line_edit("Value", "with its unit")
        self.range = _create_line_edit("Range", "its own range")
        self.remove_button = QToolButton()
        self.remove_button.setText("✕")
        self.remove_button.setAccessibleName("Remove this requirement")
        self.remove_button.clicked.connect(self.removed)
        self.result.activated.connect(self._on_result_selected)
        at_label = Label("at", wrap=False)
        self.setLayout(
            build_hbox(self.name, self.result, self.relation, self.bound, at_label, self.range, self.remove_button)
        )
        self.name.setText(requirement.name)
        self.name.setCursorPosition(0)
        if requirement.range_m:
            self.range.setText(scenario.get_unit("link.range").format_value(requirement.range_m, _DISPLAY_DIGITS))
        self._show_requirement(requirement)

    def _show_requirement(self, requirement: Requirement) -> None:
        self._displayed = requirement
        self.result.select(requirement.field.name)
        self.result.setToolTip(to_html(requirement.field.help))
        self.relation.select(requirement.relation)
        self.bound.setText(_format_bound(requirement))
        self.range.setEnabled(requirement.is_link_requirement)
        if requirement.is_link_requirement:
            self.range.setPlaceholderText("its own range")
        else:
            self.range.setPlaceholderText("the orbits' ranges")
            self.range.clear()

    def _on_result_selected(self) -> None:
        field = SUBJECTS[self.result.currentData()]
        if field is not self._displayed.field:
            # The old bound would mean nothing for the new result.
            self._show_requirement(build_default_requirement(self._scenario, field))

    @property
    def requirement(self) -> Requirement:
        """The requirement that is currently entered. Raises InputError if a value cannot be parsed."""
        displayed = self._displayed
        relation = self.relation.currentData()
        bound = self._parse_bound()
        edited = replace(displayed, name=self.name.text(), relation=relation, bound=bound, range_m=self._parse_range())
        if relation == displayed.relation and bound == displayed.bound:
            return edited
        # The requirement's original source text no longer applies.
        return replace(edited, source_text="")

    def _parse_bound(self) -> float:
        displayed = self._displayed
        # Unedited text is rounded for display, and must not replace the exact value.
        if self.bound.text() == _format_bound(displayed):
            return displayed.bound
        return parse_bound(displayed.field, self.bound.text(), displayed.field.quantity.select_unit(displayed.bound))

    def _parse_range(self) -> float | None:
        if not self.range.text().strip():
            return None
        range_m, _ = get_number_parameter("link.range").parse_text(
            self.range.text(), self._scenario.get_unit("link.range")
        )
        return float(range_m)


def _format_bound(requirement: Requirement) -> str:
    return requirement.field.quantity.format_value(requirement.bound, _DISPLAY_DIGITS)


def _create_line_edit(name: str, placeholder: str) -> QLineEdit:
    line_edit = QLineEdit(placeholderText=placeholder, maxLength=200)
    line_edit.setAccessibleName(name)
    return line_edit


class RequirementsDialog(QDialog):
    """Edits the requirements. OK passes the rows to `apply`, and the dialog stays open if that raises InputError.

    `file_requested` is true once the user has closed the dialog with "Load a file".
    """

    def __init__(self, parent: QWidget, scenario: Scenario, apply: Callable[[Rows | None], None]) -> None:
        super().__init__(parent)
        self.setWindowTitle(REQUIREMENTS.label)
        self._scenario = scenario
        self._apply = apply
        self.file_requested = False
        self.rows: list[RequirementRow] = []
        self._list = build_vbox(spacing=4)
        self._scroll = QScrollArea(widgetResizable=True)
        self._scroll.setWidget(wrap_in_widget(build_vbox(self._list, None, margin=6)))
        self.error_label = MessageLabel(role=theme.ERROR)
        add_button = QPushButton("Add a requirement", autoDefault=False)
        add_button.clicked.connect(self._add_default_row)
        load_button = QPushButton("Load a file…", autoDefault=False)
        load_button.clicked.connect(self._request_file)
        buttons = QDialogButtonBox(_Button.Ok | _Button.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        titles = map(format_requirement_title, collect_requirements(scenario.replace({REQUIREMENTS.key: None})))
        margin_label = Label(f"The design's own parameters already require: {'; '.join(titles)}.")
        margin_label.setWordWrap(True)
        self.setLayout(
            build_vbox(
                margin_label,
                self._scroll,
                self.error_label,
                build_hbox(add_button, load_button, None, buttons),
                margin=12,
            )
        )
        for requirement in parse_table_requirements(scenario):
            self._add_row(requirement)
        resize_window(self, 860, 420)

    def _add_row(self, requirement: Requirement) -> RequirementRow:
        requirement_row = RequirementRow(self._scenario, requirement)
        requirement_row.removed.connect(lambda: self._remove_row(requirement_row))
        self.rows.append(requirement_row)
        self._list.addWidget(requirement_row)
        return requirement_row

    def _add_default_row(self) -> None:
        used_results = {requirement_row.result.currentData() for requirement_row in self.rows}
        candidates: tuple[str, ...] = _DEFAULT_RESULTS
        if has_planned_links(self._scenario):
            candidates = (*_PLANNED_LINK_RESULTS, *candidates)
        name = next((candidate for candidate in candidates if candidate not in used_results), candidates[0])
        requirement_row = self._add_row(build_default_requirement(self._scenario, SUBJECTS[name]))
        requirement_row.show()
        requirement_row.result.setFocus()
        self._scroll.ensureWidgetVisible(requirement_row)

    def _remove_row(self, requirement_row: RequirementRow) -> None:
        self.rows.remove(requirement_row)
        requirement_row.hide()
        requirement_row.deleteLater()

    def _parse_rows(self) -> Rows | None:
        requirements = []
        for row_number, requirement_row in enumerate(self.rows, 1):
            try:
                requirements.append(requirement_row.requirement)
            except InputError as cause:
                self._scroll.ensureWidgetVisible(requirement_row)
                raise InputError(t"Row {row_number}: {cause}", cause.diagnostic.code) from None
        rows = REQUIREMENTS.parse(build_requirement_rows(requirements))
        if rows:
            validate_requirement_rows(rows)
        return rows

    def _request_file(self) -> None:
        self.reject()
        # The user may have cancelled closing to keep the changes.
        self.file_requested = not self.isVisible()

    def accept(self) -> None:
        try:
            self._apply(self._parse_rows())
        except InputError as error:
            self.error_label.set_text(error)
        else:
            super().accept()

    def reject(self) -> None:
        try:
            is_changed = self._parse_rows() != self._scenario[REQUIREMENTS.key]
        except InputError:
            is_changed = True
        if is_changed and dialogs.ask_question(self, "The list has changes.", "Discard them") == dialogs.CANCEL:
            return
        super().reject()
