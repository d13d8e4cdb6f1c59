"""The shipped fonts have every symbol, and are enough on a system that has no fonts."""

import ast
import os
import subprocess
import sys
from dataclasses import replace
from itertools import pairwise
from xml.etree import ElementTree

import pytest
from PySide6.QtGui import QRawFont

from oisl_core.scenario.parameters import PARAMETERS
from oisl_core.scenario.units import QUANTITIES
from oisl_core.studies.link.analysis import LINK_FIELDS
from oisl_core.views.catalog import VIEWS
from oisl_core.views.session import Session
from oisl_gui.export.figures import FigureLayout, render_figure
from oisl_gui.help.manual import get_manual_window
from oisl_gui.help.notices import collect_notices
from oisl_gui.widgets import fonts
from tests.helpers import ROOT

# These are matched in users' files, and never shown: words for a total or a mean, and signs that start a formula.
INPUT_ONLY_CHARACTERS = set("合小总總総計计平均합계＋－＝＠")


def collect_displayed_characters():
    texts = [path.read_text(encoding="utf-8") for path in (*ROOT.glob("docs/*.md"), *ROOT.glob("resources/*/*.oisl"))]
    for path in ROOT.glob("oisl_*/**/*.py"):
        nodes = ast.walk(ast.parse(path.read_bytes()))
        texts += [node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)]
    return {character for character in set("".join(texts)) if character.isprintable()} - INPUT_ONLY_CHARACTERS


def test_every_symbol_is_in_font(qapp):
    characters = collect_displayed_characters()
    assert characters >= set("↺⇄▸≠σ⁶")
    for name in ("DejaVuSans.ttf", "DejaVuSans-Bold.ttf"):
        font = QRawFont(str(ROOT / "resources/fonts" / name), 12)
        assert [character for character in characters if not font.supportsCharacter(ord(character))] == []


def test_notices_have_fonts_licence():
    assert "Bitstream Vera Fonts Copyright" in collect_notices()
    assert "Reserved Font Name Liberation" in collect_notices()


def test_serif_font_has_symbols_of_labels_and_units(qapp):
    items = [*PARAMETERS.values(), *LINK_FIELDS.values()]
    texts = [item.label + item.symbol for item in items]
    texts += [unit.symbol for quantity in QUANTITIES for unit in quantity.units]
    # Superscripts are drawn as raised digits.
    characters = set("".join(texts) + "−×∞←↑→↓…") - set("⁻⁰")
    font = QRawFont(str(ROOT / "resources/fonts/LiberationSerif-Regular.ttf"), 12)
    assert [character for character in characters if not font.supportsCharacter(ord(character))] == []


@pytest.mark.parametrize(("family", "generic_family"), [(fonts.SANS, "sans-serif"), (fonts.SERIF, "serif")])
def test_svg_names_fallback_fonts(qapp, family, generic_family):
    session = Session()
    chart = VIEWS["beam"].compute_final_page(session.scenario, session.get_settings("beam")).charts[0]
    svg = ElementTree.fromstring(render_figure(chart, "svg", FigureLayout(font_family=family)))
    (families,) = {text.get("font-family").strip() for text in svg.findall(".//{*}text")}
    assert families.startswith(family)
    assert families.endswith(f", {generic_family}")


def test_narrow_figure_wraps_long_title_and_legend(qapp):
    session = Session()
    chart = VIEWS["beam"].compute_final_page(session.scenario, session.get_settings("beam")).charts[0]
    title = "Forward link: the mean time vs. a beacon of 257 µrad half-angle"
    name = "Optimum: 42.1 µrad, from an aperture of at least 30.1 mm at the far end"
    chart = replace(chart, title=title, series=[replace(chart.series[0], name=name, style="")])
    svg = ElementTree.fromstring(render_figure(chart, "svg", FigureLayout(font_family=fonts.SANS)))
    lines = [text.text for text in svg.findall(".//{*}text")]
    assert {title, name} <= {" ".join(pair) for pair in pairwise(lines)}


def test_manual_uses_bundled_fonts(user):
    manual = get_manual_window(user.window)
    families = set()
    for page in range(manual.pages.count()):
        manual.pages.setCurrentRow(page)
        document = manual.browser.document()
        for block_index in range(document.blockCount()):
            runs = document.findBlockByNumber(block_index).textFormats()
            families |= {run.format.font().resolve(document.defaultFont()).family() for run in runs}
    assert families == {fonts.SANS, fonts.MONO}


DRAW_SCRIPT = """
import sys
from pathlib import Path
from oisl_core.views.catalog import VIEWS
from oisl_core.views.session import Session
from oisl_gui.export.figures import FigureLayout, save_figure
from oisl_gui.startup.application import get_application
app = get_application()
session = Session()
chart = VIEWS["beam"].compute_final_page(session.scenario, session.get_settings("beam")).charts[0]
save_figure(Path(sys.argv[1]), chart, FigureLayout(dpi=150))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can hide its fonts from one program")
def test_figure_is_same_with_no_system_fonts_and_at_another_dpi(tmp_path):
    (tmp_path / "fonts.conf").write_text("<fontconfig/>")
    systems = {"usual": {}, "bare": {"FONTCONFIG_FILE": str(tmp_path / "fonts.conf"), "QT_FONT_DPI": "144"}}
    for name, environment in systems.items():
        command = [sys.executable, "-c", DRAW_SCRIPT, tmp_path / f"{name}.png"]
        subprocess.run(command, cwd=ROOT, env=os.environ | environment, check=True)
    assert (tmp_path / "usual.png").read_bytes() == (tmp_path / "bare.png").read_bytes()
