import numpy as np
import pytest
from scipy.integrate import quad

from oisl_core import analyze_link, load_preset
from oisl_core.physics.fading.channel import Channel, PaperChannel
from oisl_core.physics.jitter.distributions import Rayleigh
from oisl_core.physics.optics.aperture import Aperture
from oisl_core.physics.optics.beam import PointDetector, compute_far_field_radius
from tests.helpers import approx_relative

PROFILE = PointDetector(np.array(1e-3), np.array(5.0))


class UniformOnDisc:
    def pdf(self, offset):
        return np.where(offset < 6, offset / 18, 0.0)

    def sf(self, offset):
        return np.maximum(1 - offset**2 / 36, 0.0)


@pytest.mark.parametrize("sigma", [0.4, 2.0, 30.0])
def test_theorem_1_reduces_to_closed_forms(sigma):
    gains = np.array([-1, 0, 1e-7, 2e-4, 9e-4, 1e-3, 2e-3])
    general, closed_form = (
        channel_type(PROFILE, Rayleigh(np.array(sigma))) for channel_type in (Channel, PaperChannel)
    )
    assert general.pdf(gains) == approx_relative(closed_form.pdf(gains), 1e-9)
    assert general.cdf(gains) == approx_relative(closed_form.cdf(gains), 1e-12)


def test_theorem_1_accepts_any_radial_distribution():
    # Uniform on a disc, r² is uniform, and so is ln h: the density is w²/(2·R²·y).
    assert Channel(PROFILE, UniformOnDisc()).pdf(np.array(3e-4)) == approx_relative(25 / (72 * 3e-4), 1e-12)


def test_pdf_integrates_to_cdf_for_exact_aperture():
    channel = Channel(Aperture(np.array(0.2), np.array(0.15)), Rayleigh(np.array(0.1)))
    area, _ = quad(lambda y: channel.pdf(np.array(y)), 0.05, 0.6)
    assert area == approx_relative(channel.cdf(np.array(0.6)) - channel.cdf(np.array(0.05)), 1e-8)


def test_far_field_radius_matches_tangent_for_narrow_and_wide_beams():
    angles = np.geomspace(1e-9, 1.0, 901)
    assert compute_far_field_radius(np.array(3.0), angles) == approx_relative(3 * np.tan(angles), 1e-15)


@pytest.mark.parametrize("pointing_law", ["angle", "offset"])
def test_joint_fade_depth_has_target_outage_at_every_range_and_when_cached(pointing_law):
    for ranges_m in (np.geomspace(1e5, 1e7, 40), np.array([3e5, 4e6]), np.array([3e5, 4e6]), np.array([4e6, 3e5])):
        link = analyze_link(
            load_preset("sda-oct-class").replace({"pointing.law": pointing_law, "link.range": ranges_m})
        )
        faded_gain = link.peak_gain * 10 ** (-link.pointing_penalty_db / 10)
        assert link.cdf(faded_gain) == approx_relative(link.scenario["link.outage_target"], 1e-6)
