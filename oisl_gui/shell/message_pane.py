"""The message pane: a header of fixed height in the status bar, and the list that it expands."""

from collections.abc import Sequence
from typing import Literal, get_args

from PySide6.QtCore import QObject, QSize, Qt, QUrl, Signal, Slot
from PySide6.QtGui import QAction, QMouseEvent, QPalette, QShowEvent, QTextDocument
from PySide6.QtWidgets import QPushButton, QSizePolicy, QTextBrowser, QToolButton, QWidget

from oisl_core.text_formatting import normalize_minus_signs
from oisl_gui.sessions.recovery_bar import RecoveryBar
from oisl_gui.state.messages import MessageEntry, Severity, build_entries
from oisl_gui.state.preferences import Preferences
from oisl_gui.widgets import theme
from oisl_gui.widgets.basic import ElidedLabel, Label, build_hbox, wrap_in_widget
from oisl_gui.widgets.icons import IconLabel, IconStyle, get_icon
from oisl_gui.widgets.rich_text import to_html
from oisl_gui.widgets.sizing import measure_digits_width

# Entries of equal severity are listed in this order. "notice" reports what an example or a preset has just replaced.
MessageSource = Literal["recovery", "notice", "example", "link", "tab"]

_SEVERITY_STYLES = {
    Severity.ERROR: IconStyle("error", theme.ERROR),
    Severity.WARNING: IconStyle("warning", theme.WARNING),
    Severity.INFORMATION: IconStyle("information", QPalette.ColorRole.Link),
}
_COUNT_NAMES = {Severity.ERROR: "Errors", Severity.WARNING: "Warnings", Severity.INFORMATION: "Notes"}
_EXPANDED_PREFERENCE = "messages_expanded"
_LIST_LINE_COUNT = 7
_ICON_PIXELS = 16


class MessageList(QTextBrowser):
    """The full text of every message, after its severity's icon. It is laid out only while visible."""

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Messages")
        self.setTabChangesFocus(True)
        self.setMinimumHeight(3 * self.fontMetrics().lineSpacing())
        self._entries: Sequence[MessageEntry] = ()
        theme.get_theme_manager().changed.connect(self._update_document)

    def sizeHint(self) -> QSize:
        return QSize(0, _LIST_LINE_COUNT * (self.fontMetrics().lineSpacing() + 2))

    def show_entries(self, entries: Sequence[MessageEntry]) -> None:
        """Show `entries`, and preserve the scroll position."""
        self._entries = entries
        self._update_document()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._update_document()

    @Slot()
    def _update_document(self) -> None:
        if not self.isVisible():
            return
        rows = "".join(
            f'<tr><td width="{_ICON_PIXELS + 6}"><img src="{entry.severity.name}" width="{_ICON_PIXELS}"'
            f' height="{_ICON_PIXELS}"></td><td>{to_html(normalize_minus_signs(entry.text))}</td></tr>'
            for entry in self._entries
        )
        scroll_position = self.verticalScrollBar().value()
        for severity, style in _SEVERITY_STYLES.items():
            pixmap = get_icon(style).pixmap(QSize(_ICON_PIXELS, _ICON_PIXELS), self.devicePixelRatio())
            self.document().addResource(QTextDocument.ResourceType.ImageResource, QUrl(severity.name), pixmap)
        self.setHtml(f'<table cellspacing="3">{rows}</table>' if rows else "No messages.")
        self.verticalScrollBar().setValue(scroll_position)


class MessageHeader(QWidget):
    """One line: the count of each severity, the most severe message, a transient status, and any `recovery_bar`.

    `counts` maps each severity to the Label of its count. `clicked` is emitted for a click outside its buttons.
    """

    clicked = Signal()

    def __init__(self, recovery_bar: RecoveryBar, progress_indicator: QWidget) -> None:
        super().__init__()
        self.toggle_button = QToolButton(autoRaise=True)
        self.toggle_button.setText("Messages")
        self.toggle_button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.toggle_button.setToolTip("Show or hide all messages (F8)")
        layout = build_hbox(self.toggle_button, spacing=4)
        self.counts: dict[Severity, Label] = {}
        self._count_icons: dict[Severity, IconLabel] = {}
        for severity, name in _COUNT_NAMES.items():
            icon, count = IconLabel(self), Label(wrap=False)
            count.setMinimumWidth(measure_digits_width(count, 2))
            count.setAccessibleName(name)
            for widget in (icon, count):
                widget.setToolTip(name)
                layout.addWidget(widget)
            self._count_icons[severity], self.counts[severity] = icon, count
        self.message, self.status = ElidedLabel(), ElidedLabel(role=QPalette.ColorRole.Link)
        for label in (self.message, self.status, *self.counts.values()):
            label.setTextInteractionFlags(Qt.TextInteractionFlag.NoTextInteraction)
        self._text_box = wrap_in_widget(build_hbox(self.message, self.status, spacing=16))
        self.status.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.status.hide()
        layout.addSpacing(6)
        layout.addWidget(self._text_box, stretch=1)
        layout.addWidget(recovery_bar, stretch=1)
        layout.addWidget(progress_indicator)
        self.setLayout(layout)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.setFixedHeight(max(QPushButton("OK").sizeHint().height(), self.toggle_button.sizeHint().height()))

    def show_entries(self, entries: Sequence[MessageEntry], *, has_recovery_item: bool) -> None:
        """Show the counts of `entries`, and the first entry unless the recovery bar needs the line."""
        for severity, style in _SEVERITY_STYLES.items():
            count = sum(entry.severity is severity for entry in entries)
            self.counts[severity].set_text(str(count))
            self._count_icons[severity].set_icon_style(style if count else style._replace(role=theme.MUTED))
        self._text_box.setHidden(has_recovery_item)
        self.message.set_text(entries[0].text if entries else "")
        is_problem = bool(entries) and entries[0].severity is not Severity.INFORMATION
        self.message.setForegroundRole(_SEVERITY_STYLES[entries[0].severity].role if is_problem else theme.MUTED)

    def show_status(self, text: str) -> None:
        """Show `text` at the right of the message."""
        self.status.set_text(text)
        self.status.setVisible(bool(text))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self.clicked.emit()


class MessagePane(QObject):
    """The window's messages. `entries` has each one once, the most severe first.

    The caller places the widgets `header` and `message_list`. Only `toggle_action` shows or hides the list.
    """

    def __init__(
        self, window: QWidget, preferences: Preferences, recovery_bar: RecoveryBar, progress_indicator: QWidget
    ) -> None:
        super().__init__(window)
        self._preferences = preferences
        self._entries_by_source: dict[str, Sequence[MessageEntry]] = dict.fromkeys(get_args(MessageSource), ())
        self._status_text = ""
        self.entries: list[MessageEntry] = []
        self.header = MessageHeader(recovery_bar, progress_indicator)
        self.message_list = MessageList()
        self.message_list.setParent(window)
        self.toggle_action = QAction("&Messages", self, checkable=True)
        self.toggle_action.setShortcut("F8")
        self.toggle_action.setChecked(preferences.get(_EXPANDED_PREFERENCE, False))
        self.toggle_action.toggled.connect(self._on_toggled)
        self.header.clicked.connect(self.toggle_action.toggle)
        self.header.toggle_button.clicked.connect(self.toggle_action.toggle)
        recovery_bar.item_changed.connect(self._show_recovery_item)
        theme.get_theme_manager().changed.connect(self._update_expansion)
        self._update_expansion()
        self._update_widgets()

    def set_entries(self, source: MessageSource, entries: Sequence[MessageEntry]) -> None:
        """Replace the entries from `source`."""
        if tuple(entries) != self._entries_by_source[source]:
            self._entries_by_source[source] = tuple(entries)
            self._update_widgets()

    def set_information(self, source: MessageSource, text: str) -> None:
        """Replace the entries from `source` with one information entry, or with none if `text` is empty."""
        self.set_entries(source, build_entries(Severity.INFORMATION, text))

    def get_text(self, source: MessageSource | None = None) -> str:
        """Return the messages from `source`, or all messages if it is None, one on each line."""
        return "\n".join(entry.text for entry in (self._entries_by_source[source] if source else self.entries))

    @Slot(str)
    def show_status(self, text: str) -> None:
        """Show the status bar's transient `text` in the header."""
        self._status_text = text
        self._update_status()

    @Slot(str)
    def _show_recovery_item(self, text: str) -> None:
        self.set_entries("recovery", build_entries(Severity.WARNING, text))

    def _update_widgets(self) -> None:
        unique_entries = dict.fromkeys(entry for entries in self._entries_by_source.values() for entry in entries)
        self.entries = sorted(unique_entries, key=lambda entry: entry.severity)
        self.header.show_entries(self.entries, has_recovery_item=bool(self._entries_by_source["recovery"]))
        self.message_list.show_entries(self.entries)
        self._update_status()

    def _update_status(self) -> None:
        # These respond to the user's last command, so they stay visible when a warning has the header's message line.
        texts = (self._status_text, self.get_text("notice"), self.get_text("example"))
        self.header.show_status(" · ".join(text for text in texts if text and text != self.header.message.plain_text))

    @Slot(bool)
    def _on_toggled(self, is_expanded: bool) -> None:
        self._preferences.put(_EXPANDED_PREFERENCE, is_expanded)
        self._update_expansion()

    @Slot()
    def _update_expansion(self) -> None:
        is_expanded = self.toggle_action.isChecked()
        self.message_list.setVisible(is_expanded)
        self.header.toggle_button.setIcon(get_icon(IconStyle("collapse" if is_expanded else "expand")))
