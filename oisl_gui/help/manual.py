"""The manual window, which shows the bundled Markdown pages."""

import re

from PySide6.QtCore import QEvent, QObject, Qt, QTimer, QUrl, Slot
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QApplication, QDialog, QLineEdit, QListWidget, QWidget

from oisl_core.about import NAME
from oisl_gui.help.page_browser import PageBrowser, read_manual_page
from oisl_gui.widgets.basic import ComboBox, build_hbox, build_vbox
from oisl_gui.widgets.sizing import measure_text_width, resize_window

TUTORIAL_PAGE = "tutorial.md"
_CONTENTS_PAGE = "index.md"
# Below this window width, in characters, a menu replaces the page list to leave space for the page.
_NARROW_WIDTH_CHARS = 150


class ManualWindow(QDialog):
    """The manual, with a page list and a search box.

    It is a top-level window, which can be beside or behind the main window and is usable while a dialog is open.
    """

    def __init__(self) -> None:
        super().__init__(None, Qt.WindowType.Window)
        self.setWindowTitle(f"{NAME} manual")
        self.setAttribute(Qt.WidgetAttribute.WA_QuitOnClose, False)
        page_links = re.findall(r"\[([^]]+)\]\(([\w-]+\.md)\)", read_manual_page(_CONTENTS_PAGE))
        self._titles = {_CONTENTS_PAGE: "Contents"} | {name: title for title, name in page_links}
        self.pages = QListWidget()
        self.pages.addItems(list(self._titles.values()))
        self.pages.currentRowChanged.connect(self._show_page)
        self.search = QLineEdit(placeholderText="Search the manual")
        self.search.returnPressed.connect(self._find_next)
        self.pages.setFixedWidth(self.pages.sizeHintForColumn(0) + measure_text_width(self, 6))
        self.page_menu = ComboBox("Page")
        self.page_menu.addItems(list(self._titles.values()))
        self.page_menu.activated.connect(self.pages.setCurrentRow)
        self.pages.currentRowChanged.connect(self.page_menu.setCurrentIndex)
        self.browser = PageBrowser()
        self.browser.anchorClicked.connect(self._follow_link)
        self.setLayout(
            build_vbox(build_hbox(self.page_menu, self.search), build_hbox(self.pages, self.browser), margin=8)
        )
        resize_window(self, 1120, 660)
        # The first page after the contents.
        self.pages.setCurrentRow(1)

    def go_to_page(self, name: str) -> None:
        """Show the page with the file name `name`."""
        self.pages.setCurrentRow(list(self._titles).index(name))

    def resizeEvent(self, event: QResizeEvent) -> None:
        is_narrow = self.width() < measure_text_width(self, _NARROW_WIDTH_CHARS)
        self.pages.setVisible(not is_narrow)
        self.page_menu.setVisible(is_narrow)
        super().resizeEvent(event)

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.WindowBlocked:
            QTimer.singleShot(0, self, self._update_transient_parent)
        return super().event(event)

    @Slot()
    def _update_transient_parent(self) -> None:
        """Make any open modal dialog the transient parent, since it blocks all windows except its children."""
        dialog = QApplication.activeModalWidget()
        if not isinstance(dialog, QDialog) or dialog is self:
            self.windowHandle().setTransientParent(None)  # type: ignore[arg-type]
            return
        self.windowHandle().setTransientParent(dialog.windowHandle())
        dialog.finished.connect(self._update_transient_parent, Qt.ConnectionType.QueuedConnection)

    @Slot(int)
    def _show_page(self, index: int) -> None:
        self.browser.show_page(list(self._titles)[index])

    @Slot(QUrl)
    def _follow_link(self, link: QUrl) -> None:
        if link.fileName() in self._titles:
            self.go_to_page(link.fileName())
        if link.isRelative() and link.hasFragment():
            self.browser.scroll_to_heading(link.fragment())

    @Slot()
    def _find_next(self) -> None:
        """Select the next match: on this page, then on later pages, wrapping around to the first."""
        query = self.search.text()
        start_index = self.pages.currentRow()
        for step in range(1, len(self._titles) + 2):
            if not query or self.browser.find(query):
                return
            self.pages.setCurrentRow((start_index + step) % len(self._titles))
        self.pages.setCurrentRow(start_index)
        self.search.selectAll()


class _ManualOwner(QObject):
    """Ties the manual's lifetime to `window`. As a direct child, the manual would always stay on top of it."""

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self.manual = ManualWindow()
        self.destroyed.connect(self.manual.deleteLater)


def get_manual_window(window: QWidget) -> ManualWindow:
    """Return the manual of `window`, creating it on first use."""
    owner = window.findChild(_ManualOwner) or _ManualOwner(window)
    return owner.manual


def show_manual(window: QWidget, page: str = "") -> None:
    """Raise the manual of `window`, at the file name `page` or else at its last position."""
    manual = get_manual_window(window)
    if page:
        manual.go_to_page(page)
    manual.setWindowState(manual.windowState() & ~Qt.WindowState.WindowMinimized)
    manual.show()
    manual.raise_()
    manual.activateWindow()
