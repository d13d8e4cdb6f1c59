"""Diagrams of a design's parts, and of the program's."""

import tomllib

import numpy as np

from oisl_core.studies.tolerances.distributions import TOLERANCE_DISTRIBUTIONS
from tests.helpers import ROOT
from tools.manual.diagrams.canvas import BLUE, GREY, INK, PALE_BLUE, PALE_GREY, PALE_RED, RED, Canvas

LAYER_JOBS = {
    "oisl_gui": "the window; the only layer that knows Qt",
    "oisl_core.cli": "the oisl command",
    "oisl_core.api": "the public results, which the commands write as JSON",
    "oisl_core.files": "everything that is read or written",
    "oisl_core.views": "what each tab shows, as plain arrays and text",
    "oisl_core.studies": "a scenario in, a result out",
    "oisl_core.scenario": "parameters, units and checks",
    "oisl_core.orbits": "positions, lines of sight, planned links and route searches",
    "oisl_core.physics": "array functions in SI",
}


def draw_directions():
    """Which end's parameters make each direction of a two-way link."""
    canvas = Canvas(240)
    local, partner = 130, 630
    for x, title in ((local, "Local terminal"), (partner, "Partner terminal")):
        canvas.draw_box(x + 108j, 236, 196)
        canvas.draw_text(x + 222j, title, bold=True)
    for y, name, sender, receiver, pale, colour in (
        (154j, "forward link (out)", local, partner, PALE_BLUE, BLUE),
        (62j, "return link (back)", partner, local, PALE_RED, RED),
    ):
        for x, heading, text in (
            (sender, "sends and scans", "transmitter, jitter,\nplatform, tracking loop"),
            (receiver, "receives and stares", "receiver and its jitter,\nacquisition sensor"),
        ):
            canvas.draw_box(x + y, 212, 78, pale, colour)
            canvas.draw_text(x + y + 20j, heading, colour=colour, bold=True)
            canvas.draw_text(x + y - 10j, text)
        half = np.sign(receiver - sender) * 106
        canvas.draw_arrow(sender + half + y, receiver - half + y, colour, 3)
        canvas.draw_text(380 + y + 15j, name, colour=colour, bold=True)
    canvas.draw_text(380 + 116j, "shared: range, losses and targets")
    return canvas


def draw_tolerances():
    """The density of each shape, between ends that are not equally far from the nominal value."""
    canvas = Canvas(190)
    low, high, area = -125, 65, 9500
    probabilities = (1 - np.cos(np.linspace(0, np.pi, 600))) / 2
    for index, (name, shape) in enumerate(TOLERANCE_DISTRIBUTIONS.items()):
        nominal = 158 + 250 * index + 32j
        values = shape.quantile(low, high, probabilities)
        heights = area * np.diff(probabilities) / np.diff(values)
        outline = [nominal + low, *(nominal + (values[1:] + values[:-1]) / 2 + 1j * heights), nominal + high]
        canvas.draw_polygon(outline, PALE_BLUE)
        canvas.draw_line([nominal + low - 12, nominal + high + 12], GREY)
        canvas.draw_line(outline, BLUE, 2)
        canvas.draw_line([nominal, nominal + 124j], INK, dashed=True)
        for value, text in ((low, "low"), (0, "nominal"), (high, "high")):
            canvas.draw_line([nominal + value, nominal + value - 5j])
            canvas.draw_text(nominal + value - 15j, text)
        canvas.draw_text(nominal + low - 12 + 140j, name, "left", bold=True)
    return canvas


def draw_layers():
    """The packages, in the order that import-linter holds them to."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    names = project["tool"]["importlinter"]["contracts"][0]["layers"]
    step = 33
    canvas = Canvas(step * len(names) + 20)
    heights = [1j * (10 + step * (index + 0.5)) for index in reversed(range(len(names)))]
    for name, y in zip(names, heights, strict=True):
        canvas.draw_box(425 + y, 630, step - 6, PALE_BLUE if name.startswith("oisl_core") else PALE_GREY)
        canvas.draw_text(122 + y, name, "left", bold=True)
        canvas.draw_text(300 + y, LAYER_JOBS[name], "left")
    canvas.draw_arrow(92 + heights[0] + 12j, 92 + heights[-1] - 12j, BLUE, 2)
    canvas.draw_text(82 + (heights[0] + heights[-1]) / 2, "imports\npoint\ndown", "right", BLUE)
    return canvas
