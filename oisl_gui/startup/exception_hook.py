"""Reports uncaught exceptions to the user."""

import logging
from types import TracebackType

from PySide6.QtCore import Qt, QThread
from PySide6.QtWidgets import QApplication, QMessageBox

from oisl_gui.state.log import format_exception_message
from oisl_gui.widgets.dialogs import build_message_box

# Identifies the open message box, so that a repeating exception opens only one.
_BOX_NAME = "fault"
_log = logging.getLogger(__name__)


def report_uncaught_exception(
    _exception_type: type[BaseException], error: BaseException, _traceback: TracebackType | None
) -> None:
    """Log and show an uncaught exception, as `sys.excepthook`. The box does not block: a paint may be in progress."""
    _log.error("Uncaught exception", exc_info=error)
    if not QThread.isMainThread():
        return
    windows = QApplication.topLevelWidgets()
    if any(window.objectName() == _BOX_NAME for window in windows):
        return
    parent = QApplication.activeWindow() or next(iter(windows), None)
    box = build_message_box(parent, format_exception_message(error), QMessageBox.Icon.Critical)
    box.setObjectName(_BOX_NAME)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.show()
