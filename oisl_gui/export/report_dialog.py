"""Dialog for the report's title, identification, notes and included tabs, which are stored in the session."""

from dataclasses import replace
from itertools import groupby

from PySide6.QtWidgets import QCheckBox, QDialog, QDialogButtonBox, QGridLayout, QLineEdit, QPlainTextEdit, QWidget

from oisl_core.views.catalog import VIEWS
from oisl_core.views.documents.view_selection import FIRST_PAGE_VIEWS, get_report_views
from oisl_core.views.session import DocumentControl, Session
from oisl_gui.export.report import DEFAULT_REPORT_TITLE
from oisl_gui.widgets import theme
from oisl_gui.widgets.basic import Label, build_vbox
from oisl_gui.widgets.sizing import resize_window

_FIXED_CONTENT_HINT = "Compliance and the budget come first; assumptions and inputs last."
# The label of each field of DocumentControl.
_CONTROL_LABELS = {
    "number": "Document number",
    "revision": "Revision",
    "author": "Author",
    "checker": "Checked by",
    "approver": "Approved by",
}
_MAX_CONTROL_LENGTH = 100


class ReportDialog(QDialog):
    """Dialog for the report's text and included tabs.

    `control_edits` has an editor for each field of DocumentControl, and `view_checkboxes` a check box for each tab.
    """

    def __init__(self, parent: QWidget, session: Session) -> None:
        super().__init__(parent)
        self.setWindowTitle("Write a report")
        self._session = session
        self.title = QLineEdit(session.title, placeholderText=DEFAULT_REPORT_TITLE, maxLength=300)
        self.control_edits = {
            name: QLineEdit(getattr(session.document_control, name), maxLength=_MAX_CONTROL_LENGTH)
            for name in _CONTROL_LABELS
        }
        self.notes = QPlainTextEdit(session.notes, tabChangesFocus=True)
        self.view_checkboxes = {key: QCheckBox(view.title) for key, view in VIEWS.items()}
        for key in FIRST_PAGE_VIEWS:
            self.view_checkboxes[key].setEnabled(False)
        self.view_checkboxes["compare"].setEnabled(bool(session.pins))
        self._initially_checked_keys = {*FIRST_PAGE_VIEWS, *get_report_views(session)}
        for key, checkbox in self.view_checkboxes.items():
            checkbox.setChecked(key in self._initially_checked_keys)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Save | QDialogButtonBox.StandardButton.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.setLayout(
            build_vbox(
                Label("Title"),
                self.title,
                self._build_control_grid(),
                Label("Notes"),
                self.notes,
                Label("Studies to include"),
                self._build_checkbox_grid(),
                Label(_FIXED_CONTENT_HINT, theme.MUTED),
                buttons,
                margin=12,
            )
        )
        resize_window(self, 760, 580)

    def _build_control_grid(self) -> QGridLayout:
        """Return a grid of the `control_edits`, each below its label."""
        grid = QGridLayout()
        for column_index, (name, label) in enumerate(_CONTROL_LABELS.items()):
            self.control_edits[name].setAccessibleName(label)
            grid.addWidget(Label(label, wrap=False), 0, column_index)
            grid.addWidget(self.control_edits[name], 1, column_index)
            grid.setColumnStretch(column_index, 1 if name == "revision" else 2)
        return grid

    def _build_checkbox_grid(self) -> QGridLayout:
        """Return a grid of the check boxes, with a column for each section of the window."""
        grid = QGridLayout()
        for grid_column, (section, views) in enumerate(groupby(VIEWS.values(), lambda view: view.section.title)):
            grid.addWidget(Label(section, bold=True), 0, grid_column)
            for grid_row, view in enumerate(views, 1):
                grid.addWidget(self.view_checkboxes[view.key], grid_row, grid_column)
        return grid

    @property
    def session(self) -> Session:
        """The session with the entered text and selection."""
        checked_keys = {key for key, checkbox in self.view_checkboxes.items() if checkbox.isChecked()}
        # An unchanged selection is not stored, so a later report includes the studies configured by then.
        report_views = self._session.report_views
        if checked_keys != self._initially_checked_keys:
            # A disabled check box counts as selected, so that designs that are pinned later are compared.
            report_views = tuple(
                key for key, checkbox in self.view_checkboxes.items() if key in checked_keys or not checkbox.isEnabled()
            )
        control = DocumentControl(**{name: edit.text().strip() for name, edit in self.control_edits.items()})
        return replace(
            self._session,
            title=self.title.text(),
            notes=self.notes.toPlainText(),
            report_views=report_views,
            document_control=control,
        )
