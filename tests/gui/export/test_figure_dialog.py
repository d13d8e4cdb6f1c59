from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from PySide6.QtCore import QRectF
from PySide6.QtGui import QImage

from oisl_core.views.components.page import Axis, Chart, Marker, Series
from oisl_gui.export.figure_dialog import load_figure_layout
from oisl_gui.export.figures import JOURNAL_LAYOUT, FigureLayout, render_chart_image, render_figure
from oisl_gui.plots.patterns import assign_line_patterns, select_symbol_indices
from oisl_gui.plots.style import LegendPosition
from oisl_gui.state.preferences import Preferences
from oisl_gui.widgets import fonts

X = np.linspace(0, 1, 101)


def build_chart(*series):
    return Chart("chart", "Title", Axis("Abscissa"), Axis("Ordinate"), series)


def read_svg_text(path):
    return "".join(element.text for element in ElementTree.parse(path).findall(".//{*}text"))


def export_svg(user, path, edit_dialog=lambda _: None):
    def answer(dialog):
        user.select_item(dialog.format_menu, "svg")
        edit_dialog(dialog)
        user.press_button(dialog, "Save")

    with user.answer_dialogs(answer, path):
        user.click_menu("Export", "Export figure")
    return read_svg_text(path)


def test_figure_4_has_journal_defaults_editable_texts_and_fixed_parameters(user, tmp_path):
    def edit_dialog(dialog):
        user.select_item(dialog.font_menu, fonts.SANS)
        user.click_checkbox(dialog.checkboxes["with_operating_point"])
        dialog.pages.setCurrentIndex(1)
        editor = dialog.text_editor
        for entry, text in (
            (editor.title_entries["title"], "Own title"),
            (editor.title_entries["y_title"], "Throughput"),
            (editor.label_entries["Monte Carlo"], "Simulation"),
            (editor.label_entries["Optimum"], " "),
        ):
            entry.selectAll()
            user.qtbot.keyClicks(entry, text)

    user.click_menu("Examples", "Fig. 4")
    user.wait_until_idle()
    text = export_svg(user, tmp_path / "default.svg")
    assert all(phrase in text for phrase in ("Frequency f (THz)", "z = 2000 km, σ = 4 m", "Optimum", "Monte Carlo"))
    assert not any(phrase in text for phrase in ("vs.", "Operating point", "your link", "Holevo"))
    assert fonts.SERIF in (tmp_path / "default.svg").read_text(encoding="utf-8")

    text = export_svg(user, tmp_path / "edited.svg", edit_dialog)
    assert all(phrase in text for phrase in ("Own title", "Throughput", "Simulation", "Operating point"))
    assert not any(phrase in text for phrase in ("Gbit/s", "Monte Carlo", "Optimum"))
    assert fonts.SERIF not in (tmp_path / "edited.svg").read_text(encoding="utf-8")
    assert export_svg(user, tmp_path / "again.svg") == text

    with user.answer_dialogs(tmp_path / "data.csv"):
        user.click_menu("Export", "Export data")
    power = pd.read_csv(tmp_path / "data.csv").set_index("Parameter key").loc["tx.power"]
    assert (float(power["Parameter value"]), power["Parameter unit"]) == (0.5, "W")


@pytest.mark.parametrize("name", ["font_family", "legend_position", "font_pt"])
def test_invalid_stored_layout_falls_back_to_journal_layout(tmp_path, name):
    preferences = Preferences(tmp_path)
    preferences.put(f"picture/{name}", "-1")
    assert load_figure_layout(preferences) == JOURNAL_LAYOUT


@pytest.mark.parametrize("other_mark", [Marker.THIN, Marker.DOTTED, Marker.DASHED, Marker.PINNED])
def test_curves_have_distinct_dashes_and_symbols(other_mark):
    curves = [Series(str(color), X, X, Marker.LINE, color) for color in range(6)]
    patterns = assign_line_patterns(build_chart(*curves, Series("Other", X, X, other_mark)))
    assert len({patterns[curve].dashes for curve in curves}) == 6
    assert len({patterns[curve].symbol_index for curve in curves}) == 6


def test_curves_differ_in_black_and_white(qapp):
    def render_ink(visible_color):
        curves = [Series("", X, X * (1 if color == visible_color else np.nan), color=color) for color in range(4)]
        image = render_chart_image(build_chart(*curves), FigureLayout(dpi=150))
        grey = image.convertToFormat(QImage.Format.Format_Grayscale8)
        return np.frombuffer(grey.constBits(), np.uint8).reshape(grey.height(), -1)[:, : grey.width()] < 200

    for first, second in combinations(map(render_ink, range(4)), 2):
        assert (first != second).sum() > 300


def test_symbols_avoid_other_markers():
    x, y, rect = np.arange(400.0), np.full(400, 50.0), QRectF(0, 0, 400, 100)
    unshifted = select_symbol_indices(x, y, rect, 0.5, np.empty((2, 0)))
    shifted = select_symbol_indices(x, y, rect, 0.5, np.array([x[unshifted], y[unshifted]]))
    assert unshifted.size == shifted.size > 3
    assert np.abs(x[shifted] - x[unshifted]).min() >= 10


def locate_texts(chart, position):
    """Return the x and y of each text of the chart's SVG, as fractions of its size."""
    svg = ElementTree.fromstring(render_figure(chart, "svg", FigureLayout(legend_position=position)))
    *_, width, height = map(float, svg.get("viewBox").split())
    return {
        text.text: (float(text.get("x")) / width, float(text.get("y")) / height) for text in svg.findall(".//{*}text")
    }


@pytest.mark.parametrize(
    ("position", "slope", "expected_right", "expected_lower"),
    [
        (LegendPosition.AUTOMATIC, 1, False, False),
        (LegendPosition.AUTOMATIC, -1, True, False),
        (LegendPosition.LOWER_LEFT, 1, False, True),
        (LegendPosition.LOWER_RIGHT, 1, True, True),
        (LegendPosition.UPPER_RIGHT, 1, True, False),
    ],
)
def test_legend_is_in_selected_or_empty_corner(qapp, position, slope, expected_right, expected_lower):
    texts = locate_texts(build_chart(Series("Curve", X, slope * X)), position)
    x, y = texts["Curve"]
    assert (x > 0.5, y > 0.5) == (expected_right, expected_lower)
    assert texts["Title"][1] < y < texts["Abscissa"][1]


def test_legend_outside_plot(qapp):
    chart = build_chart(Series("Curve", X, np.arange(X.size) % 2.0))
    texts = locate_texts(chart, LegendPosition.AUTOMATIC)
    assert texts["Curve"][1] > texts["Abscissa"][1]
    texts = locate_texts(chart, LegendPosition.ABOVE)
    assert texts["Title"][1] < texts["Curve"][1] < 0.15
    assert "Curve" not in locate_texts(chart, LegendPosition.NONE)
