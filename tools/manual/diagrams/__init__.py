"""The manual's diagrams. `make screenshots` draws them, and `python -m tools.manual.diagrams` draws them alone."""

from PySide6.QtWidgets import QApplication

from tests.helpers import ROOT
from tools.manual.diagrams import design, link, network

DIAGRAMS = {
    "diagram-beam.png": link.draw_beam,
    "diagram-offset.png": link.draw_offset,
    "diagram-spiral.png": link.draw_spiral,
    "diagram-directions.png": design.draw_directions,
    "diagram-tolerances.png": design.draw_tolerances,
    "diagram-layers.png": design.draw_layers,
    "diagram-chain.png": network.draw_chain,
    "diagram-frame.png": network.draw_frame,
}


def draw_all(directory=ROOT / "docs/images"):
    """Write every diagram into `directory`, with the running QApplication or a new offscreen one."""
    if not QApplication.instance():
        QApplication(["diagrams", "-platform", "offscreen"])
    for name, draw in DIAGRAMS.items():
        draw().save(directory / name)
