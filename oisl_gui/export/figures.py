"""Renders a chart as PNG, SVG or PDF: always on white, and laid out for its physical size."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import pyqtgraph as pg
from PySide6.QtCore import QBuffer, QMarginsF, QRectF, QSize, QSizeF
from PySide6.QtGui import QColor, QImage, QPageSize, QPaintDevice, QPainter, QPdfWriter
from PySide6.QtSvg import QSvgGenerator

from oisl_core.about import NAME, __version__
from oisl_core.errors import InputError
from oisl_core.files.filesystem.writing import write_bytes
from oisl_core.views.components.page import Chart
from oisl_core.views.components.viewport import Zoom
from oisl_gui.export.figure_text import FigureText, apply_figure_text, remove_operating_point
from oisl_gui.plots.chart_item import ChartItem
from oisl_gui.plots.style import ChartStyle, LegendPosition
from oisl_gui.plots.text import TextRenderer
from oisl_gui.widgets import fonts, theme

FIGURE_FORMATS = ("png", "svg", "pdf")
_FONT_PIXELS = 12
# An SVG viewer may lack the bundled fonts. These fallbacks, which Windows and macOS have, are as wide or nearly so.
_SVG_FAMILIES = {
    fonts.SERIF: f"{fonts.SERIF}, Times New Roman, Times, serif",
    fonts.SANS: f"{fonts.SANS}, Verdana, sans-serif",
}
# Black text, and colours that remain dark enough in greyscale.
_PRINT_THEME = replace(
    theme.LIGHT,
    foreground="#000000",
    muted="#404040",
    series=("#005a96", "#c44e00", "#007a58", "#a8487f", "#a06e00", "#2a80b4", "#882255", "#6b6b1f", "#332288"),
)
MM_PER_INCH = 25.4
_MAX_PIXEL_COUNT = 100_000_000
_POINTS_PER_INCH = 72
# PNG is lossless: Qt maps this to zlib's level 3, which takes a third less time than its default, for a larger file.
_PNG_QUALITY = 60
# Minimum width and height of a figure, in lines of text, that leaves space for the plot area.
_MIN_SIZE_IN_LINES = 14


@dataclass(frozen=True)
class FigureLayout:
    """The size and the style of a figure. The default size suits one column of a two-column journal."""

    width_mm: float = 88.9
    height_mm: float = 80.0
    font_pt: float = 8.0
    dpi: float = 600.0
    with_title: bool = True
    with_operating_point: bool = True
    font_family: str = fonts.SERIF
    legend_position: LegendPosition = LegendPosition.AUTOMATIC
    text: FigureText = field(default_factory=FigureText)

    @property
    def units_per_inch(self) -> float:
        """The resolution of the chart's layout: that at which the chart's 12-pixel font is `font_pt` points high."""
        return _POINTS_PER_INCH * _FONT_PIXELS / self.font_pt

    def compute_size(self, dots_per_inch: float) -> QSize:
        """Return the figure's size in dots at a resolution of `dots_per_inch`."""
        return (QSizeF(self.width_mm, self.height_mm) * (dots_per_inch / MM_PER_INCH)).toSize()


# A journal's figure has a caption in place of a title, and its reader has no operating point.
JOURNAL_LAYOUT = FigureLayout(with_title=False, with_operating_point=False)
LAYOUT_PRESETS = {
    "Journal, one column of two": JOURNAL_LAYOUT,
    "Journal, across both columns": replace(JOURNAL_LAYOUT, width_mm=181.9, height_mm=105.0, font_pt=9.0),
    "Slide": FigureLayout(width_mm=254.0, height_mm=143.0, font_pt=13.0, dpi=192.0, font_family=fonts.SANS),
}


def paint_chart(
    painter: QPainter, target: QRectF, chart: Chart, layout: FigureLayout, zoom: Zoom | None = None
) -> None:
    """Lay out `chart` for `layout` and paint it into `target`. Raise InputError if `layout.font_pt` is too large."""
    size = layout.compute_size(layout.units_per_inch)
    if min(size.width(), size.height()) < _MIN_SIZE_IN_LINES * _FONT_PIXELS:
        raise InputError(f"{layout.font_pt:g} pt text leaves no room for the plot. Enlarge it, or shrink the text.")
    # pyqtgraph's axes lay themselves out only inside a view, though it is never shown.
    view = pg.GraphicsView(background=None)
    style = ChartStyle(
        layout.font_family,
        show_title=layout.with_title,
        is_print=True,
        legend_position=layout.legend_position,
        legend_texts=layout.text.labels,
    )
    item = ChartItem(_PRINT_THEME, _FONT_PIXELS, style)
    view.addItem(item)
    item.resize(QSizeF(size))
    item.set_chart(chart if layout.with_operating_point else remove_operating_point(chart), zoom)
    painter.fillRect(target, QColor("white"))
    view.scene().render(painter, target, item.geometry())
    view.close()
    view.deleteLater()


def _paint_on_device(device: QPaintDevice, size: QSizeF, chart: Chart, layout: FigureLayout, zoom: Zoom | None) -> None:
    with QPainter(device) as painter:
        # An SVG names the painter's font even where it has no text, and that would be the system's.
        painter.setFont(TextRenderer(_FONT_PIXELS, family=layout.font_family).font)
        paint_chart(
            painter, QRectF(0, 0, size.width(), size.height()), apply_figure_text(chart, layout.text), layout, zoom
        )


def render_chart_image(chart: Chart, layout: FigureLayout, zoom: Zoom | None = None) -> QImage:
    """Render `chart` at `layout.dpi`. Raise InputError if the image would exceed _MAX_PIXEL_COUNT."""
    size = layout.compute_size(layout.dpi)
    if size.width() * size.height() > _MAX_PIXEL_COUNT:
        raise InputError(
            f"That is {size.width()} × {size.height()} pixels. Allowed: {_MAX_PIXEL_COUNT // 10**6} million in all."
        )
    # An alpha channel disables Qt's subpixel antialiasing, which would add colour fringes to text.
    image = QImage(size, QImage.Format.Format_ARGB32_Premultiplied)
    _paint_on_device(image, QSizeF(size), chart, layout, zoom)
    # The background is opaque, so the pixels need no conversion.
    image.reinterpretAsFormat(QImage.Format.Format_RGB32)
    image.setDotsPerMeterX(round(layout.dpi * 1000 / MM_PER_INCH))
    image.setDotsPerMeterY(image.dotsPerMeterX())
    return image


def encode_png(image: QImage) -> bytes:
    """Return `image` encoded as PNG."""
    buffer = QBuffer()
    image.save(buffer, "PNG", _PNG_QUALITY)  # type: ignore[call-overload]
    return bytes(buffer.data().data())


def create_pdf_writer(buffer: QBuffer, title: str, size_mm: QSizeF) -> QPdfWriter:
    """Return a PDF writer for `buffer`, with page size `size_mm` and no margins."""
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    writer.setTitle(title)
    writer.setCreator(f"{NAME} {__version__}")
    writer.setPageSize(QPageSize(size_mm, QPageSize.Unit.Millimeter, "", QPageSize.SizeMatchPolicy.ExactMatch))
    writer.setPageMargins(QMarginsF())
    return writer


def render_figure(chart: Chart, file_format: str, layout: FigureLayout, zoom: Zoom | None = None) -> bytes:
    """Return `chart` encoded in `file_format`, which is one of FIGURE_FORMATS."""
    if file_format == "png":
        return encode_png(render_chart_image(chart, layout, zoom))
    if file_format == "pdf":
        return _render_pdf(chart, layout, zoom)
    return _render_svg(chart, layout, zoom)


def _render_pdf(chart: Chart, layout: FigureLayout, zoom: Zoom | None) -> bytes:
    buffer = QBuffer()
    writer = create_pdf_writer(buffer, layout.text.title or chart.title, QSizeF(layout.width_mm, layout.height_mm))
    _paint_on_device(writer, QSizeF(writer.width(), writer.height()), chart, layout, zoom)
    return bytes(buffer.data().data())


def _render_svg(chart: Chart, layout: FigureLayout, zoom: Zoom | None) -> bytes:
    buffer = QBuffer()
    # SVG Tiny, Qt's default, has no clipping.
    generator = QSvgGenerator(QSvgGenerator.SvgVersion.Svg11)
    # Qt would open the buffer in text mode, with the system's line endings.
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    generator.setOutputDevice(buffer)
    generator.setTitle(layout.text.title or chart.title)
    generator.setDescription(f"Made by {NAME} {__version__}")
    generator.setResolution(round(layout.units_per_inch))
    size = layout.compute_size(generator.resolution())
    generator.setSize(size)
    generator.setViewBox(QRectF(0, 0, size.width(), size.height()))
    _paint_on_device(generator, QSizeF(size), chart, layout, zoom)
    return _add_fallback_fonts(bytes(buffer.data().data()), layout.font_family)


def _add_fallback_fonts(svg: bytes, family: str) -> bytes:
    """Set each font-family in `svg` to `family` and its fallbacks. User text cannot match: its quotes are escaped."""
    return re.sub(rb'font-family="[^"]*"', f'font-family="{_SVG_FAMILIES[family]}"'.encode(), svg)


def save_figure(path: Path, chart: Chart, layout: FigureLayout, zoom: Zoom | None = None) -> None:
    """Write the chart in the format of the path's suffix."""
    write_bytes(path, render_figure(chart, path.suffix[1:].lower(), layout, zoom))
