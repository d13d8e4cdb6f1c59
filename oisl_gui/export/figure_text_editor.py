"""The export dialog's fields for a figure's title, axis titles and legend texts."""

from dataclasses import replace
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFormLayout, QFrame, QLineEdit, QScrollArea, QWidget

from oisl_core.views.components.page import Chart
from oisl_gui.export.figure_text import FigureText, format_axis_title, list_labels

_MAX_TEXT_LENGTH = 200


class FigureTextEditor(QScrollArea):
    """Edits `text`, the FigureText of one chart. `edited` is emitted after each keystroke.

    `title_entries` is keyed by FigureText field name, and `label_entries` by each label's default text.
    """

    edited = Signal()

    def __init__(self) -> None:
        super().__init__(widgetResizable=True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.viewport().setAutoFillBackground(False)
        self.text = FigureText()
        self.title_entries: dict[str, QLineEdit] = {}
        self.label_entries: dict[str, QLineEdit] = {}

    def show_chart(self, chart: Chart, text: FigureText) -> None:
        """Show a field for each text of `chart`, filled with its replacement in `text` or else with its default."""
        self.text = text
        content = QWidget()
        form = QFormLayout(content)
        form.setContentsMargins(0, 0, 0, 0)
        form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        titles = [("title", "Title", chart.title)]
        if not chart.rotate:
            titles += [
                ("x_title", "x axis", format_axis_title(chart.x)),
                ("y_title", "y axis", format_axis_title(chart.y)),
            ]
        self.title_entries = {}
        for name, caption, default in titles:
            replacement = getattr(text, name)
            entry = self.title_entries[name] = _add_entry(
                form, caption, default if replacement is None else replacement
            )
            entry.textEdited.connect(partial(self._set_title, name))
        self.label_entries = {}
        line_labels = {line.label for line in chart.reference_lines}
        for number, default in enumerate(list_labels(chart), start=1):
            caption = "Line label" if default in line_labels else f"Legend {number}"
            entry = self.label_entries[default] = _add_entry(form, caption, text.labels.get(default, default))
            entry.setPlaceholderText(f"Omitted: {default}")
            entry.textEdited.connect(partial(self._set_label, default))
        self.setWidget(content)
        content.setAutoFillBackground(False)

    def _set_title(self, name: str, title: str) -> None:
        self.text = replace(self.text, **{name: title})  # type: ignore[arg-type]
        self.edited.emit()

    def _set_label(self, default: str, label: str) -> None:
        self.text = replace(self.text, labels={**self.text.labels, default: label.strip()})
        self.edited.emit()


def _add_entry(form: QFormLayout, caption: str, text: str) -> QLineEdit:
    entry = QLineEdit(text, maxLength=_MAX_TEXT_LENGTH)
    entry.setAccessibleName(caption)
    entry.setCursorPosition(0)
    form.addRow(caption, entry)
    return entry
