"""The built-in examples and the preset that reproduce the paper."""

from oisl_core.files.sessions.examples import load_example
from oisl_core.views.session import Session

PAPER_PRESET = "paper"
PAPER_FIGURES = ("fig1-beam", "fig2-chain", "fig3-mean-gain", "fig4-rate", "fig5-latency")


def load_paper_figures() -> dict[str, Session]:
    """Load the examples that reproduce the paper's figures, in the paper's order, keyed by file stem."""
    return {name: load_example(name) for name in PAPER_FIGURES}
