"""A list of designs to choose from, beside the details of the selected one."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QListWidget, QWidget

from oisl_gui.widgets.basic import Label, build_hbox, build_vbox
from oisl_gui.widgets.sizing import AutoScrollArea, measure_text_width
from oisl_gui.widgets.tables.table_view import TableView

# Longer names scroll sideways.
_MAX_NAME_CHARACTERS = 50


class DesignList(QWidget):
    """The list `names` at the left. At the right are `title`, `notes`, the table `values`, and the widgets `below`.

    `name` is what a screen reader calls the list.
    """

    def __init__(self, name: str, *below: QWidget) -> None:
        super().__init__()
        self.names = QListWidget()
        self.names.setAccessibleName(name)
        self.names.setTextElideMode(Qt.TextElideMode.ElideNone)
        self.names.setSpacing(3)
        self.title = Label(scale=1.2, bold=True)
        self.notes = Label()
        self.values = TableView()
        details = build_vbox(self.title, self.notes, self.values, *below)
        self.setLayout(build_hbox(self.names, AutoScrollArea(details), spacing=12))

    def show_names(self, names: list[str]) -> None:
        """Replace the list's items with `names`, and fit its width to them."""
        self.names.clear()
        self.names.addItems(names)
        decoration_width = (
            2 * (self.names.spacing() + self.names.frameWidth()) + self.names.verticalScrollBar().sizeHint().width()
        )
        self.names.setFixedWidth(
            min(self.names.sizeHintForColumn(0), measure_text_width(self, _MAX_NAME_CHARACTERS)) + decoration_width
        )
