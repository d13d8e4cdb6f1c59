"""The bounds on the margin that prune the relay optimizer's grid."""

import numpy as np
import pytest

from oisl_core.studies.network.relay.tuning import (
    build_chain_links,
    build_tuning_grid,
    compute_margin_bounds,
    compute_max_margin_db,
)
from tests.helpers import load_terminal


@pytest.mark.parametrize("quantity", ["divergence", "frequency"])
@pytest.mark.parametrize(
    ("preset", "outage_target"), [("sda-oct", 1e-9), ("click-bc-modes", 0.3), ("coherent-100g", 1e-3)]
)
def test_bounds_enclose_margin(preset, outage_target, quantity):
    design = load_terminal(preset).replace(
        {"relay.optimize": quantity, "rx.jitter": 2e-6, "link.outage_target": outage_target}
    )
    links = build_chain_links(design, np.array([[2e4], [3e6]]), build_tuning_grid(design, 7)[None, :])
    lower_db, upper_db = compute_margin_bounds(links)
    margin_db = compute_max_margin_db(links)
    assert (lower_db < margin_db).all()
    assert (margin_db < upper_db).all()
