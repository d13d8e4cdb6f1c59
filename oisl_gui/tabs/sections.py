"""The tabs, in a few sections so that they fit one row."""

from collections.abc import Mapping

from PySide6.QtCore import Qt, Slot
from PySide6.QtGui import QFontMetrics
from PySide6.QtWidgets import QButtonGroup, QPushButton, QTabWidget

from oisl_gui.state.document import Document
from oisl_gui.tabs.view_tab import ViewTab
from oisl_gui.widgets import theme
from oisl_gui.widgets.basic import build_hbox, wrap_in_widget

# In pixels, between the sections' buttons and the page.
_BOTTOM_MARGIN = 2
# In pixels, added to the width of a section's title. The style's own minimum would leave too little for the tabs.
_BUTTON_PADDING = 22


class SectionedTabs(QTabWidget):
    """A button for each section, and the tabs of one section. The open tab is the document's current view."""

    def __init__(self, document: Document, tabs: Mapping[str, ViewTab]) -> None:
        super().__init__()
        self._document = document
        self._tabs = tabs
        # The key of the last open tab, by section title. It is initially the first tab of the section.
        self._last_view_keys: dict[str, str] = {}
        for key, tab in tabs.items():
            self._last_view_keys.setdefault(tab.view.section.title, key)
        self.section_buttons = {section: QPushButton(section) for section in self._last_view_keys}
        group = QButtonGroup(self)
        bold_font = self.font()
        bold_font.setBold(True)
        for section, button in self.section_buttons.items():
            button.setCheckable(True)
            button.setFixedWidth(QFontMetrics(bold_font).horizontalAdvance(section) + _BUTTON_PADDING)
            button.clicked.connect(lambda _, section=section: document.select_view(self._last_view_keys[section]))
            group.addButton(button)
        corner = build_hbox(*self.section_buttons.values(), spacing=0)
        corner.setContentsMargins(0, 0, 12, _BOTTOM_MARGIN)
        self.setCornerWidget(wrap_in_widget(corner), Qt.Corner.TopLeftCorner)
        for tab in tabs.values():
            self.addTab(tab, tab.view.title)
        # In some fonts a button is higher than a tab, and Qt would push its top out of view.
        for button in self.section_buttons.values():
            button.setMaximumHeight(self.tabBar().sizeHint().height() - 2 * _BOTTOM_MARGIN)
        self._update_style()
        theme.get_theme_manager().changed.connect(self._update_style)
        self._on_document_changed()
        document.changed.connect(self._on_document_changed)
        self.currentChanged.connect(self._on_current_changed)

    @Slot()
    def _update_style(self) -> None:
        """Fill the checked button with the accent colour. Fusion's own shading is barely visible in the dark theme."""
        colors = theme.get_current_theme()
        for button in self.section_buttons.values():
            button.setStyleSheet(
                f"QPushButton:checked {{ background: {colors.accent}; color: {colors.paper};"
                f" border: 1px solid {colors.accent}; border-radius: 2px; }}"
                f"QPushButton:checked:focus {{ border-color: {colors.foreground}; }}"
            )

    @Slot()
    def _on_document_changed(self) -> None:
        key = self._document.session.current_view
        section = self._tabs[key].view.section.title
        self._last_view_keys[section] = key
        # The new tab is shown first, so that Qt never has to pick another when the old one goes.
        self.setTabVisible(self.indexOf(self._tabs[key]), True)
        self.setCurrentWidget(self._tabs[key])
        for index, tab in enumerate(self._tabs.values()):
            is_in_section = tab.view.section.title == section
            if self.isTabVisible(index) != is_in_section:
                self.setTabVisible(index, is_in_section)
        for name, button in self.section_buttons.items():
            font = button.font()
            font.setBold(name == section)
            button.setFont(font)
            button.setChecked(name == section)

    @Slot(int)
    def _on_current_changed(self, index: int) -> None:
        self._document.select_view(list(self._tabs)[index])
