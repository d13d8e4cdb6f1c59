"""Fade depths from the table in the jitter's scale, against the exceedance by direct quadrature."""

import numpy as np
import pytest

from oisl_core.physics.fading.fade_depth import find_fade_depth
from oisl_core.physics.fading.joint_channel import JointPointingChannel
from oisl_core.physics.fading.receiver_pointing import ReceiverPointing
from oisl_core.physics.jitter.distributions import Beckmann
from oisl_core.physics.optics.beam import PointDetector
from oisl_core.physics.optics.lobes import GaussianLobe
from oisl_core.physics.optics.telescope import get_fibre_coupling
from tests.helpers import approx_relative, sample_log_uniform


@pytest.mark.parametrize("seed", range(8))
def test_depths_over_beam_radius_are_exceeded_with_target_probability(seed):
    generator = np.random.default_rng(seed)
    lobe = get_fibre_coupling()[0] if seed % 2 else GaussianLobe()
    rx_pointing = ReceiverPointing(*map(np.asarray, sample_log_uniform(generator, 0.01, 0.4, 2)), lobe)
    distribution = Beckmann(*map(np.asarray, generator.uniform(0.3, 1, 4)))
    profile = PointDetector(np.asarray(1e-6), np.geomspace(2, 100, 80))
    channel = JointPointingChannel(profile, distribution, rx_pointing)
    probability = sample_log_uniform(generator, 1e-9, 0.1, 1)
    exceedance = channel.compute_exceedance(find_fade_depth(channel, probability))
    assert exceedance == approx_relative(np.full(80, probability), 2e-7)
