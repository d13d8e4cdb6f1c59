"""Captures the manual's screenshots: cropped, with a highlighted widget, and with few colours to keep them small."""

import subprocess

import numpy as np
from PySide6.QtCore import QMargins, QPoint, QRect
from PySide6.QtGui import QColor, QImage, QPainter, QPen
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QLabel, QTableView

from oisl_gui.shell.start_cards import Card
from tests.helpers import ROOT

# The device pixel ratio: sharp on a screen at 150%, and still small.
SCALE = 1.5
_DOTS_PER_METRE = round(SCALE * 96 / 0.0254)
_COLOURS = 48
_HIGHLIGHT = "#d55e00"
_BORDER = "#b8bcc4"


def _choose_palette(image, size):
    """Return `size` colours: the most frequent, so that backgrounds stay flat, then those with the largest error."""
    colours, counts = np.unique(np.frombuffer(image.constBits(), np.uint32), return_counts=True)
    levels = colours.view(np.uint8).reshape(-1, 4).astype(int)
    most_frequent = np.argsort(-counts)[: size // 3]
    errors = np.full(len(colours), np.inf)
    palette = []
    for index in range(min(size, len(colours))):
        chosen = most_frequent[index] if index < len(most_frequent) else np.argmax(errors * counts**0.25)
        palette.append(int(colours[chosen]))
        errors = np.minimum(errors, np.square(levels - levels[chosen]).sum(axis=1))
    return palette


def save_image(name, image, colours=_COLOURS):
    """Write an image into docs/images, with a border. Its resolution sets its displayed size in the manual."""
    image = image.convertToFormat(QImage.Format.Format_RGB32)
    image.setDevicePixelRatio(1)
    with QPainter(image) as painter:
        painter.setPen(QColor(_BORDER))
        painter.drawRect(image.rect().adjusted(0, 0, -1, -1))
    reduced = image.convertToFormat(QImage.Format.Format_Indexed8, _choose_palette(image, colours))
    reduced.setDotsPerMeterX(_DOTS_PER_METRE)
    reduced.setDotsPerMeterY(_DOTS_PER_METRE)
    # For a PNG, the lowest quality means the hardest compression.
    assert reduced.save(str(ROOT / f"docs/images/{name}.png"), quality=0)


def _get_content_rect(widget):
    """Return the rectangle of a widget's contents, in its window's coordinates."""
    area = widget.rect()
    if isinstance(widget, QTableView):
        area.setHeight(min(area.height(), widget.horizontalHeader().height() + widget.verticalHeader().length() + 2))
    return area.translated(widget.mapTo(widget.window(), QPoint()))


def _get_highlight_rect(widget):
    area = _get_content_rect(widget)
    # A label or a heading is wider than its text, but a card fills its rectangle.
    if isinstance(widget, QLabel | QAbstractButton) and not isinstance(widget, Card):
        area.setWidth(min(area.width(), widget.sizeHint().width()))
    return area + QMargins(3, -1, 4, 0)


def capture_widgets(name, *widgets, highlight=None, colours=_COLOURS):
    """Save the part of a window that holds `widgets`, with an outline around the widget `highlight`."""
    QTest.qWait(300)
    window = widgets[0].window()
    area = QRect()
    for widget in widgets:
        if widget.isVisible():
            area |= _get_content_rect(widget)
    area = (area + QMargins(6, 4, 6, 4)) & window.rect()
    pixmap = window.grab(area)
    if highlight:
        with QPainter(pixmap) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(QColor(_HIGHLIGHT), 2))
            painter.drawRoundedRect(_get_highlight_rect(highlight).translated(-area.topLeft()), 5, 5)
    save_image(name, pixmap.toImage(), colours)


def capture_pdf_page(name, pdf, fraction):
    """Save the top `fraction` of a PDF's first page. This needs Poppler's pdftoppm."""
    stem = pdf.with_suffix("")
    subprocess.run(["pdftoppm", "-r", str(96 * SCALE), "-singlefile", "-png", pdf, stem], check=True)
    page = QImage(f"{stem}.png")
    save_image(name, page.copy(0, 0, page.width(), round(page.height() * fraction)))
