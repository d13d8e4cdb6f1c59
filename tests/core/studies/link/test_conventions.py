"""Conventions that totals cannot verify, because an error in one term is cancelled by another."""

import pytest

from oisl_core import analyze_link
from oisl_core.studies.link.budget import compute_link_budget
from tests.helpers import build_scenario


def test_geometric_budget_lines_have_textbook_values():
    case = build_scenario(
        link_optics="paper",
        tx_beam="divergence",
        tx_divergence=1e-5,
        tx_wavelength=1e-6,
        link_range=1e6,
        rx_diameter=0.1,
    )
    lines = {line.label: line.value_db for line in compute_link_budget(analyze_link(case))}
    # 8/θ² = 8e10, (λ/4πz)² = (4π·1e12)⁻² and (πD/λ)² = (π·1e5)², with 20·log π = 9.9430 and 10·log 2 = 3.0103.
    expected = {"Transmit gain": 109.0309, "Free-space loss": -261.9842, "Receive gain": 109.9430}
    assert {label: lines[label] for label in expected} == pytest.approx(expected, abs=0.00005)
    assert "Near-field correction" not in lines
