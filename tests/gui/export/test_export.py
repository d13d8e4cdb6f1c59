import os
import shutil
import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import resvg_py
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QGuiApplication, QImage

from oisl_core import InputError, Scenario, analyze_link
from oisl_core.files.sessions.session_format import load_session
from oisl_core.resources import get_bundled_path
from oisl_core.views.catalog import VIEWS
from oisl_gui.export.figures import FigureLayout, render_chart_image, render_figure, save_figure
from tests.helpers import PAPER, ROOT, approx_relative, build_scenario

CTRL = Qt.KeyboardModifier.ControlModifier
PLOTTING_VIEWS = [key for key in VIEWS if key not in ("requirements", "tolerances")]


def compute_first_chart(key):
    return VIEWS[key].compute_final_page(build_scenario(monte_carlo_samples=1000), VIEWS[key].defaults).charts[0]


def compute_darkness(image, size):
    """Return the darkness of each cell of `image`, downsampled to `size`."""
    grey = image.scaled(*size, mode=Qt.TransformationMode.SmoothTransformation).convertToFormat(
        QImage.Format.Format_Grayscale8
    )
    return 255.0 - np.frombuffer(grey.constBits(), np.uint8).reshape(size[1], -1)[:, : size[0]]


def rasterize(path):
    """Rasterize the vector file `path` to out.png in the same directory, with an external renderer."""
    font_directory = get_bundled_path("resources/fonts")
    if path.suffix == ".pdf":
        if not shutil.which("pdftoppm"):
            pytest.skip("needs pdftoppm")
        subprocess.run(["pdftoppm", "-r", "300", "-png", "-singlefile", path.name, "out"], cwd=path.parent, check=True)
    elif shutil.which("rsvg-convert"):
        # The stricter renderer: it draws Qt's non-scaling strokes as very wide bands.
        font_config = path.with_name("fonts.conf")
        font_config.write_text(f"<fontconfig><dir>{font_directory}</dir></fontconfig>", encoding="utf-8")
        command = ["rsvg-convert", "-w", "1050", "-o", "out.png", path.name]
        subprocess.run(command, cwd=path.parent, env=os.environ | {"FONTCONFIG_FILE": str(font_config)}, check=True)
    else:
        png_data = resvg_py.svg_to_bytes(svg_path=str(path), width=1050, dpi=96, font_dirs=[str(font_directory)])
        path.with_name("out.png").write_bytes(png_data)


@pytest.mark.parametrize("key", PLOTTING_VIEWS)
@pytest.mark.parametrize("file_format", ["svg", "pdf"])
def test_external_renderers_match_png_export(qapp, key, file_format, tmp_path):
    chart = compute_first_chart(key)
    save_figure(tmp_path / f"in.{file_format}", chart, FigureLayout())
    assert not any(
        marker in (tmp_path / f"in.{file_format}").read_bytes() for marker in (b"<image", b"/Subtype /Image")
    )
    rasterize(tmp_path / f"in.{file_format}")
    actual, expected = (
        compute_darkness(image, (20, 18))
        for image in (QImage(tmp_path / "out.png"), render_chart_image(chart, FigureLayout()))
    )
    assert render_chart_image(chart, FigureLayout(dpi=100)) != render_chart_image(
        replace(chart, series=[]), FigureLayout(dpi=100)
    )
    assert np.abs(actual - expected).sum() < 0.1 * expected.sum()


def test_resolution_does_not_change_layout(qapp):
    coarse, fine = (
        compute_darkness(render_chart_image(compute_first_chart("rate"), FigureLayout(dpi=dpi)), (20, 18))
        for dpi in (200, 900)
    )
    assert np.abs(coarse - fine).sum() < 0.1 * fine.sum()


def test_svg_keeps_text_elements(qapp):
    title = "<script>&</text>"
    tree = ElementTree.fromstring(
        render_figure(replace(compute_first_chart("rate"), title=title), "svg", FigureLayout())
    )
    assert {title, "Frequency ", "f", " (THz)"} <= {
        element.text for element in tree.iter("{http://www.w3.org/2000/svg}text")
    }
    assert tree.get("width") == "88.9mm"


@pytest.mark.parametrize(
    ("layout", "expected_message"), [(FigureLayout(1000, 1000, dpi=2400), "pixels"), (FigureLayout(font_pt=36), "room")]
)
def test_invalid_sizes_raise_input_error(qapp, layout, expected_message):
    with pytest.raises(InputError, match=expected_message):
        render_chart_image(compute_first_chart("pdf"), layout)


def test_png_has_selected_size_and_white_background_in_dark_theme(user, tmp_path):
    def select_layout(dialog):
        user.select_item(dialog.layout_menu, "Slide")
        user.type_into(dialog.spin_boxes["dpi"], "100")

    user.click_menu("View", "Theme", "Dark")
    with user.answer_dialogs(select_layout, tmp_path / "tête 1.png"):
        user.click_menu("Export", "Export figure")
    image = QImage(tmp_path / "tête 1.png")
    assert (image.width(), image.height(), image.dotsPerMeterX()) == (1000, 563, 3937)
    assert image.pixelColor(1, 1) == QColor("white")


def test_csv_contains_results_in_selected_style(user, tmp_path):
    user.open_tab("outage")
    user.click_menu("Export", "Use semicolons")
    with user.answer_dialogs(tmp_path / "outage.csv"):
        user.click_menu("Export", "Export data")
    table = pd.read_csv(tmp_path / "outage.csv", sep=";", decimal=",").query("Series == 'Your link'")[:150]
    expected = analyze_link(build_scenario(link_range=table["Range z [km]"].to_numpy() * 1e3)).outage
    assert expected.min() < 1e-12
    assert table["Outage"].to_numpy() == approx_relative(expected, 1e-11)


def test_tables_and_plots_are_copied_to_clipboard(user):
    user.window.document.edit_scenario(PAPER, "")
    page_view = user.open_tab("relay").page_view
    page_view.tables[0].setFocus()
    user.press_key(Qt.Key.Key_C, CTRL)
    header, *rows = (line.split("\t") for line in QGuiApplication.clipboard().text().splitlines())
    assert len(rows) == 20
    assert float(rows[1][header.index("Transfer time [s]")]) == approx_relative(1.6768036037996443, 1e-12)
    page_view.charts[1].setFocus()
    user.press_key(Qt.Key.Key_C, CTRL)
    assert QGuiApplication.clipboard().image().width() == 2100
    QGuiApplication.clipboard().clear()


def test_stale_plot_is_not_exported(user):
    QGuiApplication.clipboard().clear()
    tab = user.window.current_tab
    tab.view = replace(tab.view, study=lambda *_: 1 / 0)
    user.set_parameter("link.range", "2000")
    with user.answer_dialogs("OK") as texts:
        user.click_menu("Export", "Copy figure")
    assert "current" in texts[0]
    assert QGuiApplication.clipboard().image().isNull()


@pytest.mark.parametrize("command", ["Export figure", "Copy figure"])
def test_figure_export_of_table_only_tab_reports_no_plot(user, command):
    assert not user.open_tab("requirements").page.charts
    with user.answer_dialogs("OK") as texts:
        user.click_menu("Export", command)
    assert "no plot" in texts[0]


def assert_complete(directory):
    for key in VIEWS:
        figure_suffixes = {".png", ".svg", ".pdf"} if key in PLOTTING_VIEWS else set()
        assert {path.suffix for path in directory.glob(f"{key}*")} == {".csv", ".txt", *figure_suffixes}
    assert QImage(directory / "window.png").width() > 700
    assert all(len(pd.read_csv(path)) for path in directory.glob("*.csv"))


def test_export_all(user, tmp_path):
    user.set_parameter("monte_carlo.samples", "1000")
    with user.answer_dialogs(tmp_path):
        user.click_menu("Export", "Export all")
    user.wait_until_idle()
    assert_complete(tmp_path)
    assert load_session(tmp_path / "session.oisl") == user.window.document.session


def test_export_needs_no_display_and_does_not_write_settings(tmp_path, config):
    environment = {name: value for name, value in os.environ.items() if name not in ("DISPLAY", "QT_QPA_PLATFORM")}
    command = [sys.executable, ROOT / "main.py", "--export", tmp_path / "revue été/1", "--set", "tx.power=2W"]
    process = subprocess.run(command, env=environment, capture_output=True)
    assert (process.returncode, process.stderr) == (0, b"")
    assert_complete(tmp_path / "revue été/1")
    assert load_session(tmp_path / "revue été/1/session.oisl").scenario == Scenario().replace({"tx.power": 2})
    assert not list(config.iterdir())
