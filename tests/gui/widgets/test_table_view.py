import random

import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QFontMetrics

from oisl_core.views.components.page import Column, Table
from oisl_gui.widgets.tables.table_view import TableView


def test_table_changes_shape_while_scroll_bars_toggle(qtbot):
    view, rng = TableView(fit_height=True), random.Random(0)
    qtbot.addWidget(view)
    view.show()
    qtbot.waitExposed(view)
    for _ in range(100):
        column_count, row_count = rng.choice([2, 3, 6, 14]), rng.choice([0, 1, 3, 60])
        view.resize(400, 200)
        view.show_table(
            Table("", "", [Column(f"C{column_index}", [1.5] * row_count) for column_index in range(column_count)])
        )
        qtbot.wait(1)
        assert view.horizontalHeader().count() == column_count
        assert view.model().headerData(column_count - 1, Qt.Orientation.Horizontal) == f"C{column_count - 1}"


@pytest.mark.parametrize("row_count", [5, 1000])
@pytest.mark.parametrize("width", [300, 700, 1400])
def test_visible_cells_are_not_clipped(qtbot, row_count, width):
    view, rng = TableView(), random.Random(row_count + width)
    words = ["a", "margin", "WWWWWWWW", "illicit", "3.2 dB", "x" * 90]

    def make_sentences(max_word_count):
        return [
            " ".join(rng.choices(words, [9, 9, 3, 9, 9, 1], k=rng.randint(0, max_word_count))) for _ in range(row_count)
        ]

    columns = [
        Column("Requirement", make_sentences(4)),
        Column("A design with a very long name, from the second vendor", [1.0] * (row_count - 1) + [-1.2345e-123]),
        Column("Corrective action", make_sentences(40)),
    ]
    qtbot.addWidget(view)
    view.resize(width, 400)
    view.show()
    view.show_table(Table("", "", columns, bold_rows=[1]))
    for scroll in (view.scrollToTop, view.scrollToBottom):
        scroll()
        qtbot.wait(5)
        for row in range(view.rowAt(0), max(view.rowAt(view.viewport().height() - 1), view.rowAt(0)) + 1):
            for column_index, column in enumerate(columns):
                index = view.model().index(row, column_index)
                size = QFontMetrics(index.data(Qt.ItemDataRole.FontRole) or view.font()).size(0, index.data())
                assert size.width() + 6 <= view.columnWidth(column_index)
                assert size.height() <= view.rowHeight(row)
                if column_index != 1:
                    assert "".join(index.data().split()) == "".join(column.values[row].split())
    assert view.model().headerData(1, Qt.Orientation.Horizontal).split() == columns[1].label.split()


def test_short_cell_is_not_wrapped_at_min_width(qtbot):
    view = TableView()
    qtbot.addWidget(view)
    columns = [Column("Hops", [1, 2]), Column("Mode", ["PPM 128", "PPM 4"]), Column("Note", ["a long remark " * 5] * 2)]
    view.show()
    view.show_table(Table("", "", columns))
    view.resize(view.min_width, 400)
    qtbot.waitUntil(lambda: view.model().index(0, 2).data().count("\n") > 1)
    assert view.model().index(0, 1).data().strip() == "PPM 128"
