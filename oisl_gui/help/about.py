"""The About box."""

from PySide6.QtGui import QFont
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QLabel, QPlainTextEdit, QWidget

from oisl_core.about import CITATION, NAME, __version__
from oisl_core.files.filesystem.user_directories import get_log_path
from oisl_gui.help.notices import collect_notices
from oisl_gui.widgets import fonts, theme
from oisl_gui.widgets.basic import Label, build_hbox, build_vbox
from oisl_gui.widgets.sizing import resize_window


class AboutDialog(QDialog):
    """The version, the citation, the licences and the path of the log."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(f"About {NAME}")
        icon = QLabel()
        icon.setPixmap(parent.windowIcon().pixmap(64))
        self.citation = Label(f"If you publish its results, please cite the model:\n{CITATION}")
        self.notices = QPlainTextEdit(collect_notices(), readOnly=True)
        self.notices.setFont(QFont(fonts.MONO))
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        buttons.rejected.connect(self.reject)
        heading = build_vbox(
            Label(f"{NAME} {__version__}", wrap=False, scale=1.5, bold=True),
            Label("Laser links between satellites. Free software, under the MIT licence.", wrap=False),
        )
        log_label = Label(f"Log file: {get_log_path()}", theme.MUTED)
        header_row = build_hbox(icon, heading, None, spacing=14)
        notices_heading = Label("Third-party licences", bold=True)
        self.setLayout(
            build_vbox(
                header_row, self.citation, notices_heading, self.notices, log_label, buttons, spacing=10, margin=14
            )
        )
        resize_window(self, 760, 560)
