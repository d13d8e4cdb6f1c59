"""Renders the start page's thumbnails: the plot area of each example's main chart, in both themes."""

import hashlib
import json
from dataclasses import replace

import pyqtgraph as pg
from PySide6.QtCore import QRectF, QSize, QSizeF
from PySide6.QtGui import QColor, QImage, QPainter

from oisl_core.views.catalog import VIEWS
from oisl_gui.plots.chart_item import ChartItem
from oisl_gui.shell.example_catalog import PAPER_LINK, list_examples
from oisl_gui.shell.start_cards import THUMBNAIL_ASPECT
from oisl_gui.startup.application import get_application
from oisl_gui.widgets import theme

# The PNG text key under which a thumbnail stores `compute_source_digest` of its example.
DIGEST_KEY = "SourceDigest"
_IMAGE_SIZE = QSize(440, round(440 / THUMBNAIL_ASPECT))
_PLOT_SIZE = QSizeF(_IMAGE_SIZE) * 0.6
_FONT_PIXELS = 12
_MAX_LAYOUT_PASSES = 4


def compute_source_digest(example):
    """Return a digest of the inputs of `example`'s thumbnails: its file's JSON data, and both themes' plot colours."""
    data = json.loads(example.path.read_bytes()) if example.path else None
    colors = [(colors.paper, colors.series) for colors in (theme.LIGHT, theme.DARK)]
    return hashlib.sha256(json.dumps([data, colors], sort_keys=True).encode()).hexdigest()


def build_main_chart(example):
    """Return the main chart of the tab that `example` opens, without the texts inside its plot area."""
    session = example.load()
    # The paper's link opens on the same chart as Fig. 1.
    key = "margin" if example is PAPER_LINK else session.current_view
    *_, page = VIEWS[key].generate_pages(session.scenario, session.get_settings(key), lambda _: None)
    globes = [chart for chart in page.visible_charts if chart.rotate]
    chart = globes[0] if globes else page.visible_charts[page.main_chart_index]
    return replace(
        chart,
        series=[replace(series, label="") for series in chart.series],
        reference_lines=[replace(line, label="") for line in chart.reference_lines],
    )


def render_thumbnail(chart, colors):
    """Return the plot area of `chart` in the Theme `colors`, as an image of `_IMAGE_SIZE`."""
    view = pg.GraphicsView(background=None)
    item = ChartItem(colors, _FONT_PIXELS)
    view.addItem(item)
    item.resize(_PLOT_SIZE * 3)
    item.set_chart(chart)
    # The legend's height depends on the item's width, so the plot area converges on _PLOT_SIZE in a few passes.
    for _ in range(_MAX_LAYOUT_PASSES):
        item.resize(item.size() + _PLOT_SIZE - item.area.rect.size())
    image = QImage(_IMAGE_SIZE, QImage.Format.Format_RGB32)
    image.fill(QColor(colors.paper))
    with QPainter(image) as painter:
        view.scene().render(painter, QRectF(image.rect()), item.area.rect)
    view.close()
    return image


def write_thumbnails():
    """Write every example's thumbnails into resources/thumbnails, and delete any other file there."""
    paths = set()
    for example in list_examples():
        chart = build_main_chart(example)
        for colors in (theme.LIGHT, theme.DARK):
            path = example.get_thumbnail_path(is_dark=colors is theme.DARK)
            path.parent.mkdir(exist_ok=True)
            image = render_thumbnail(chart, colors)
            image.setText(DIGEST_KEY, compute_source_digest(example))
            # For a PNG, quality 0 selects the strongest compression.
            assert image.save(str(path), quality=0)
            paths.add(path)
    for obsolete_path in set(path.parent.iterdir()) - paths:
        obsolete_path.unlink()


if __name__ == "__main__":
    get_application()
    write_thumbnails()
