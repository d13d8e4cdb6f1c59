"""Item delegate that edits a grid cell with a combo box."""

from functools import partial

from PySide6.QtCore import QAbstractItemModel, QObject, Qt, QTimer
from PySide6.QtWidgets import QApplication, QComboBox, QCompleter, QStyledItemDelegate, QStyleOptionViewItem, QWidget

from oisl_gui.panels.grid_model import ModelIndex
from oisl_gui.widgets.basic import ComboBox


class MenuDelegate(QStyledItemDelegate):
    """Edits a cell with a menu of `options`. If `is_editable`, it accepts any text and offers completions."""

    def __init__(self, options: list[str], parent: QObject, *, is_editable: bool) -> None:
        super().__init__(parent)
        self._options = options
        self._is_editable = is_editable

    def createEditor(self, parent: QWidget, option: QStyleOptionViewItem, index: ModelIndex) -> QWidget:
        menu = ComboBox(index.model().headerData(index.column(), Qt.Orientation.Horizontal))
        menu.setParent(parent)
        menu.addItems(self._options)
        if self._is_editable:
            menu.setEditable(True)
            menu.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
            completer = menu.completer()
            assert completer
            completer.setCompletionMode(QCompleter.CompletionMode.PopupCompletion)
            completer.setFilterMode(Qt.MatchFlag.MatchContains)
        menu.activated.connect(partial(self._on_activated, menu))
        if QApplication.mouseButtons() != Qt.MouseButton.NoButton:
            # When opened by a double click, show the options immediately.
            QTimer.singleShot(0, menu, menu.showPopup)
        return menu

    def _on_activated(self, menu: ComboBox, _: int) -> None:
        self.commitData.emit(menu)

    def setEditorData(self, editor: QWidget, index: ModelIndex) -> None:
        assert isinstance(editor, ComboBox)
        text = index.data(Qt.ItemDataRole.EditRole)
        editor.setCurrentIndex(editor.findText(text))
        line_edit = editor.lineEdit()
        if line_edit:
            line_edit.setText(text)
            line_edit.selectAll()

    def setModelData(self, editor: QWidget, model: QAbstractItemModel, index: ModelIndex) -> None:
        assert isinstance(editor, ComboBox)
        if self._is_editable or editor.currentIndex() >= 0:
            model.setData(index, editor.currentText())
