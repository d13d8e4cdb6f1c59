"""The receiver's gated mean coupling, against the channel's adaptive quadrature."""

import numpy as np
import pytest

from oisl_core.physics.fading.gated_coupling import interpolate_gated_coupling
from oisl_core.physics.fading.receiver_pointing import ReceiverPointing
from oisl_core.physics.fading.receiver_statistics import GatedCoupling
from oisl_core.physics.optics.lobes import GaussianLobe
from oisl_core.physics.optics.telescope import fit_main_lobe
from tests.helpers import approx_relative, sample_log_uniform

POINT_COUNT = 200


@pytest.mark.parametrize("lobe", [GaussianLobe(), fit_main_lobe(np.asarray(1.12), np.asarray(0.2))])
def test_gated_coupling_matches_quadrature(lobe):
    generator = np.random.default_rng(0)
    sigma = sample_log_uniform(generator, 1e-4, 5, POINT_COUNT)
    rx_pointing = ReceiverPointing(sigma, sample_log_uniform(generator, 1e-3, 3, POINT_COUNT), lobe)
    depth = sample_log_uniform(generator, 1e-3, 60, (3, POINT_COUNT))
    expected = rx_pointing.build_channel(np.asarray(1.0)).compute_mean_above(np.exp(-depth))
    assert np.isfinite(interpolate_gated_coupling(rx_pointing, depth)).mean() > 0.5
    assert GatedCoupling(rx_pointing).compute_mean(depth) == approx_relative(expected, 1e-8)
