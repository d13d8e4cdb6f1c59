import numpy as np
import pytest

from oisl_core import InputError, follow_pair, load_preset
from oisl_core.orbits.visibility import Cause, VisibilityConstraints, compute_relative_motion
from oisl_core.studies.link.analysis import LINK_FIELDS
from oisl_core.studies.network.route.study import find_routes
from oisl_core.studies.network.satellite_pair.study import Pair
from tests.helpers import approx_relative, build_scenario

SEAM = {
    "orbit_source": "star",
    "orbit_planes": 6,
    "orbit_per_plane": 11,
    "orbit_inclination": "86 deg",
    "orbit_to": "P6-S6",
}


def test_range_rate_doppler_and_point_ahead():
    geometry = Pair(build_scenario(**SEAM)).compute_samples(np.array([99.5, 100, 100.5]), ()).geometry
    range_change_m = geometry["range_m"][2] - geometry["range_m"][0]
    assert geometry["range_rate_m_s"][1] == approx_relative(range_change_m, 1e-4)
    assert geometry["doppler_hz"][1] == approx_relative(-200e12 * range_change_m / 299_792_458, 1e-4)
    assert compute_relative_motion(np.array([0, 5.0, 0]), np.array([3e3, -1e3, 4e3])) == approx_relative(
        (5, -1e3, 1e4 / 299_792_458), 1e-14
    )


def test_sun_exclusion_applies_at_either_end():
    first, second, visibility = (
        np.array([7e6, 0, 0]),
        np.array([7e6, 1e6, 0]),
        VisibilityConstraints(6.4e6, sun_exclusion_rad=np.radians(20)),
    )
    suns = [np.array([np.sin(angle), np.cos(angle), 0]) for angle in np.radians([19, 21, 159, 161])]
    assert [visibility.compute_causes(first, second, sun) for sun in suns] == [
        Cause.SUN,
        Cause.NONE,
        Cause.NONE,
        Cause.SUN,
    ]


def test_windows_match_a_fine_scan_whatever_the_step():
    design = build_scenario(
        **SEAM, orbit_duration="4 h", orbit_step="1 h", orbit_max_range="4800 km", orbit_sun_exclusion="55 deg"
    ).replace({"relay.acquisition": "typed"})
    pair, seconds = Pair(design), np.arange(0.05, 14_400, 0.1)
    contacts, scan = pair.find_contacts(), pair.compute_samples(seconds, ["outage", "average_rate_bps"])
    edges = seconds[np.flatnonzero(np.diff(scan.causes == Cause.NONE))] + 0.05
    inner = [end for window in contacts.windows for end in (window.start_s, window.stop_s) if 0 < end < 14_400]
    assert len(inner) > 3
    assert inner == pytest.approx(edges, abs=0.05)
    for cause in (Cause.EARTH, Cause.RANGE, Cause.SUN):
        assert sum(stop - start for start, stop in contacts.losses[cause]) == pytest.approx(
            np.sum(scan.causes == cause) / 10, abs=1
        )
    assert contacts.visible_share == approx_relative(np.mean(scan.causes == Cause.NONE), 1e-3)
    assert contacts.availability == approx_relative(1 - scan.results["outage"].mean(), 1e-3)
    assert contacts.data_bits == approx_relative(scan.results["average_rate_bps"].sum() / 10, 1e-3)


def test_pair_agrees_with_a_one_hop_route():
    design = build_scenario(orbit_planes=1, orbit_per_plane=28, orbit_to=2)
    results = Pair(design).compute_samples(np.zeros(1), ["average_rate_bps", "sigma_m"]).results
    (leg,) = find_routes(design).fastest.legs
    assert (leg.average_rate_bps, leg.sigma_m) == approx_relative(
        (results["average_rate_bps"][0], results["sigma_m"][0]), 1e-12
    )
    assert leg.sigma_m == approx_relative(2 * np.exp(leg.range_m / 1e6), 1e-12)


@pytest.mark.parametrize(
    ("changes", "pattern"),
    [
        ({"orbit_duration": "300 d", "orbit_step": 1}, r"\b2000000\b"),
        ({"orbit_from": 4, "orbit_to": "P1-S4"}, "ends.*P1-S4"),
        ({"orbit_planes": 1, "orbit_per_plane": 1}, "two.*P1-S1"),
        ({"orbit_planes": 2000, "orbit_per_plane": 2000}, r"\b200000\b"),
    ],
)
def test_invalid_requests_are_rejected(changes, pattern):
    with pytest.raises(InputError, match=pattern):
        follow_pair(build_scenario(**changes))


def test_samples_omit_tolerance_results():
    table = follow_pair(load_preset("sda-oct-class").replace({"orbit.duration": 60})).table
    assert "margin_db" in table
    assert not [name for name in table if name in LINK_FIELDS and LINK_FIELDS[name].requires_tolerances]
