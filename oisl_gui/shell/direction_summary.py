"""The summary bar's metrics for a design with a partner: one row for each direction."""

from functools import partial
from itertools import zip_longest

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QGridLayout, QRadioButton, QWidget

from oisl_core.scenario.partner import DIRECTIONS, Direction
from oisl_core.views.link_summary import LinkSummary
from oisl_core.views.summary import SUMMARY_FIELDS
from oisl_gui.widgets import theme
from oisl_gui.widgets.basic import Caption, Label, ValueLabel, build_hbox, build_vbox
from oisl_gui.widgets.metrics import StatusLabel
from oisl_gui.widgets.rich_text import to_html


class DirectionSummary(QWidget):
    """A radio button and metrics for each direction. `direction_selected` carries the clicked direction.

    `buttons`, `values`, `remarks` and `status_labels` hold each direction's widgets.
    """

    direction_selected = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self._grid = QGridLayout()
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setHorizontalSpacing(12)
        self._grid.setVerticalSpacing(0)
        self.setLayout(build_vbox(None, self._grid, None, spacing=0))
        self._captions = [Caption(role=theme.MUTED) for _ in SUMMARY_FIELDS]
        heading = Label(role=theme.MUTED, wrap=False)
        heading.set_text("Direction shown")
        for column_index, caption in enumerate([heading, *self._captions]):
            self._grid.addWidget(caption, 0, column_index)
        self.buttons: dict[Direction, QRadioButton] = {}
        self.values: dict[Direction, list[Label]] = {}
        self.remarks: dict[Direction, list[Caption]] = {}
        self.status_labels: dict[Direction, list[StatusLabel]] = {}
        for row_index, direction in enumerate(DIRECTIONS, 1):
            self._add_row(row_index, direction)

    def _add_row(self, row_index: int, direction: Direction) -> None:
        button = QRadioButton()
        button.setToolTip("Show this direction in the tabs.")
        button.clicked.connect(partial(self._on_clicked, direction))
        self._grid.addWidget(button, row_index, 0)
        values: list[Label] = [ValueLabel(scale=1.2) for _ in SUMMARY_FIELDS]
        # The margin's remark, which comes first, marks the weaker direction.
        remarks = [Caption(role=role) for role in (theme.WARNING, theme.MUTED, theme.MUTED)]
        self.status_labels[direction] = [StatusLabel(value) for value in values]
        for column_index, (value, remark) in enumerate(zip(self.status_labels[direction], remarks, strict=True), 1):
            self._grid.addLayout(build_hbox(value, remark, None, spacing=6), row_index, column_index)
        self.buttons[direction], self.values[direction], self.remarks[direction] = button, values, remarks

    def _on_clicked(self, direction: Direction) -> None:
        self.direction_selected.emit(direction)

    def show_link_summary(self, link_summary: LinkSummary, selected_direction: Direction) -> None:
        """Show both directions of `link_summary`, and check the button of `selected_direction`."""
        for caption, metric in zip(self._captions, link_summary.metrics, strict=True):
            caption.set_text(metric.caption)
            caption.setToolTip(to_html(metric.help) if metric.help else "")
        for direction, direction_row in link_summary.directions.items():
            self.buttons[direction].setText(direction_row.name)
            labels = [*self.values[direction], *self.remarks[direction]]
            for label, text in zip(labels, [*direction_row.values, *direction_row.remarks], strict=True):
                label.set_text(text)
            for status_label, status in zip_longest(self.status_labels[direction], direction_row.statuses):
                status_label.set_status(status)
        self.buttons[selected_direction].setChecked(True)
        self._grid.activate()
