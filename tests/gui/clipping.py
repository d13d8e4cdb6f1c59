"""Finds clipped text, and widgets that no scrolling can bring into view."""

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractScrollArea,
    QComboBox,
    QLabel,
    QLineEdit,
    QPushButton,
    QStyle,
    QStyleOptionComboBox,
    QToolButton,
    QWidget,
)

from oisl_gui.widgets.basic import ElidedLabel


def find_clipped_widgets(window):
    """Return a message for each widget of `window` that is not fully visible."""
    problems = []
    for widget in window.findChildren(QWidget):
        if not widget.isVisible() or widget.window() is not window:
            continue
        if not is_reachable(widget):
            problems.append(f"{describe_widget(widget)} lies outside its {type(widget.parentWidget()).__name__}")
        if pixel_count := count_clipped_pixels(widget):
            problems.append(f"{describe_widget(widget)} lacks {pixel_count} pixels")
    return problems


def describe_widget(widget):
    text = getattr(widget, "plain_text", "") or widget.accessibleName() or getattr(widget, "text", str)()
    return f"{type(widget).__name__} {text[:50]!r}"


def is_reachable(widget):
    parent, geometry = widget.parentWidget(), widget.geometry()
    fits_horizontally = geometry.left() >= 0 and geometry.right() < parent.width()
    fits_vertically = geometry.top() >= 0 and geometry.bottom() < parent.height()
    area = parent.parentWidget()
    if isinstance(area, QAbstractScrollArea) and area.viewport() is parent:
        fits_horizontally = fits_horizontally or area.horizontalScrollBar().isVisible()
        fits_vertically = fits_vertically or area.verticalScrollBar().isVisible()
    return geometry.isEmpty() or (fits_horizontally and fits_vertically)


def count_clipped_pixels(widget):
    metrics = widget.fontMetrics()
    if isinstance(widget, ElidedLabel):
        # Elision is intended, and the tooltip then has the text. The text that remains must fit.
        text_size = QLabel.sizeHint(widget) if widget.plain_text else QSize()
        return max(0, text_size.width() - widget.width(), metrics.height() - widget.height())
    if isinstance(widget, QLabel) and widget.text():
        if widget.wordWrap():
            missing_width = widget.minimumSizeHint().width() - widget.width()
            return max(0, missing_width, widget.heightForWidth(widget.width()) - widget.height())
        return max(0, widget.sizeHint().width() - widget.width(), widget.sizeHint().height() - widget.height())
    if isinstance(widget, QToolButton) and not widget.icon().isNull():
        return max(0, widget.sizeHint().width() - widget.width())
    if isinstance(widget, QPushButton | QToolButton):
        size = metrics.size(Qt.TextFlag.TextShowMnemonic, widget.text())
        return max(0, size.width() - widget.width(), size.height() - widget.height()) if widget.text() else 0
    if isinstance(widget, QAbstractButton):
        return max(0, widget.sizeHint().width() - widget.width())
    if isinstance(widget, QComboBox):
        return max(0, metrics.boundingRect(widget.currentText()).width() - get_text_area_width(widget))
    if isinstance(widget, QLineEdit):
        # Longer text scrolls, but a number of up to six characters must be fully visible.
        return max(0, metrics.horizontalAdvance(widget.text()[:6]) + 6 - widget.width())
    return 0


def get_text_area_width(menu):
    option = QStyleOptionComboBox()
    menu.initStyleOption(option)
    field = QStyle.SubControl.SC_ComboBoxEditField
    return menu.style().subControlRect(QStyle.ComplexControl.CC_ComboBox, option, field, menu).width() - 2
