"""A drawing surface. A point is the complex number x + iy, with y upwards, and an angle is in degrees from +x."""

import cmath
import math
import re
from functools import cache

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontDatabase, QImage, QPainter, QPen, QPolygonF, QTextDocument

from oisl_core.resources import get_bundled_path
from oisl_gui.widgets.fonts import SANS

WIDTH = 760
# Pixels to a unit, so that the picture is sharp on a dense screen.
SCALE = 2
_DOTS_PER_METRE = round(SCALE * 96 / 0.0254)

PAPER, INK, GREY, BLUE, RED = "#ffffff", "#1f2933", "#7b8794", "#0b62a4", "#c2410c"
PALE_GREY, PALE_BLUE, PALE_RED = "#eceff2", "#dcebf7", "#fde8dc"


def from_polar(length, degrees):
    return cmath.rect(length, math.radians(degrees))


def compute_bearing(vector):
    return math.degrees(cmath.phase(vector))


def compute_arc_points(centre, radius, start, stop):
    return [centre + from_polar(radius, angle) for angle in np.linspace(start, stop, 181)]


@cache
def _load_fonts():
    for path in sorted(get_bundled_path("resources/fonts").glob("*.ttf")):
        QFontDatabase.addApplicationFontFromData(path.read_bytes())


def _build_palette():
    """Return each colour's blends into each background. A small palette keeps the file small."""
    colours = []
    for background in (PAPER, PALE_GREY, PALE_BLUE, PALE_RED):
        for foreground in (INK, GREY, BLUE, RED):
            blends = np.linspace(QColor(background).getRgb(), QColor(foreground).getRgb(), 6)
            colours += [QColor(*map(round, blend)).rgb() for blend in blends]
    return list(dict.fromkeys(colours))


class Canvas:
    """A diagram. `labels` has each text and its rectangle, so that a test can detect overlaps."""

    def __init__(self, height):
        _load_fonts()
        self.bounds = QRectF(0, 0, WIDTH, height)
        self.labels = []
        self._image = QImage(WIDTH * SCALE, height * SCALE, QImage.Format.Format_RGB32)
        self._image.fill(QColor(PAPER))

    def _create_painter(self):
        painter = QPainter(self._image)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.scale(SCALE, SCALE)
        return painter

    def _to_pixels(self, point):
        return QPointF(point.real, self.bounds.height() - point.imag)

    def draw_line(self, points, colour=INK, width=1.0, dashed=False):
        pen = QPen(QColor(colour), width)
        pen.setCapStyle(Qt.PenCapStyle.FlatCap)
        if dashed:
            pen.setDashPattern([5 / width, 4 / width])
        with self._create_painter() as painter:
            painter.setPen(pen)
            painter.drawPolyline(QPolygonF([self._to_pixels(point) for point in points]))

    def draw_polygon(self, points, colour):
        with self._create_painter() as painter:
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(colour))
            painter.drawPolygon(QPolygonF([self._to_pixels(point) for point in points]))

    def draw_dot(self, centre, radius, colour=INK):
        self.draw_polygon(compute_arc_points(centre, radius, 0, 360), colour)

    def draw_circle(self, centre, radius, colour=INK, width=1.0, dashed=False):
        self.draw_line(compute_arc_points(centre, radius, 0, 360), colour, width, dashed)

    def draw_box(self, centre, width, height, inside=PALE_GREY, edge=GREY):
        corners = [centre + complex(x * width, y * height) / 2 for x, y in ((-1, -1), (1, -1), (1, 1), (-1, 1))]
        self.draw_polygon(corners, inside)
        self.draw_line([*corners, *corners[:2]], edge)

    def draw_arrowhead(self, tip, degrees, colour=INK, size=8):
        """Draw an arrowhead that points in the direction `degrees`."""
        self.draw_polygon([tip, tip - from_polar(size, degrees - 20), tip - from_polar(size, degrees + 20)], colour)

    def draw_arrow(self, start, tip, colour=INK, width=1.0):
        degrees = compute_bearing(tip - start)
        self.draw_line([start, tip - from_polar(5, degrees)], colour, width)
        self.draw_arrowhead(tip, degrees, colour, 6 + 2 * width)

    def draw_dimension(self, one, other, colour=INK):
        """Draw a line with an arrowhead at each end."""
        middle = (one + other) / 2
        self.draw_arrow(middle, one, colour)
        self.draw_arrow(middle, other, colour)

    def draw_angle(self, centre, radius, start, stop, colour=INK):
        """Draw an arc with an arrowhead at `stop`."""
        points = compute_arc_points(centre, radius, start, stop)
        self.draw_line(points, colour)
        self.draw_arrowhead(points[-1], stop + math.copysign(90 - math.degrees(4 / radius), stop - start), colour)

    def draw_text(self, at, text, align="centre", colour=INK, bold=False):
        """Draw `text`, centred vertically on `at` and aligned "left", "centre" or "right". x_{i} is a subscript."""
        font = QFont(SANS)
        font.setPixelSize(13)
        font.setBold(bold)
        font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
        font.setStyleStrategy(QFont.StyleStrategy.NoSubpixelAntialias)
        markup = re.sub(r"_\{(.*?)\}", r'<sub style="font-size:15px">\1</sub>', text).replace("\n", "<br>")
        document = QTextDocument(defaultFont=font, documentMargin=0)
        document.setHtml(f'<div align="{align.replace("centre", "center")}" style="color:{colour}">{markup}</div>')
        document.setTextWidth(math.ceil(document.idealWidth()))
        size = document.size()
        left_fraction = {"left": 0, "centre": 0.5, "right": 1}[align]
        corner = self._to_pixels(at) - QPointF(left_fraction * size.width(), size.height() / 2)
        self.labels.append((text, QRectF(corner, size)))
        with self._create_painter() as painter:
            painter.translate(corner)
            document.drawContents(painter)

    def save(self, path):
        image = self._image.convertToFormat(QImage.Format.Format_Indexed8, _build_palette())
        # The program's help takes a picture's size from its resolution.
        image.setDotsPerMeterX(_DOTS_PER_METRE)
        image.setDotsPerMeterY(_DOTS_PER_METRE)
        if not image.save(str(path), "PNG", quality=0):
            raise OSError(f"{path} could not be written.")
