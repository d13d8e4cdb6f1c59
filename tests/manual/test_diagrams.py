"""The diagrams can be drawn and read."""

from itertools import combinations

import pytest
from PySide6.QtGui import QImage

from tests.helpers import ROOT
from tools.manual.diagrams import DIAGRAMS, draw_all


@pytest.mark.parametrize("name", DIAGRAMS)
def test_labels_are_inside_and_do_not_overlap(qapp, name):
    canvas = DIAGRAMS[name]()
    assert len(canvas.labels) > 5
    for text, rect in canvas.labels:
        assert canvas.bounds.contains(rect), text
    for (text, rect), (other_text, other_rect) in combinations(canvas.labels, 2):
        assert not rect.intersects(other_rect), (text, other_text)


def test_diagrams_match_shipped_size_and_are_opaque(qapp, tmp_path):
    draw_all(tmp_path)
    for name in DIAGRAMS:
        drawn, shipped = QImage(str(tmp_path / name)), QImage(str(ROOT / "docs/images" / name))
        assert drawn.size() == shipped.size(), "run: make screenshots"
        assert not drawn.hasAlphaChannel()
        assert drawn.pixelColor(0, 0).name() == "#ffffff"
