"""Pairs and envelopes between the time steps, against scans of the sgp4 package's states and against closed forms."""

import math

import erfa
import numpy as np
import pytest

from oisl_core import analyze_link, find_envelope, follow_pair, load_preset
from oisl_core.api.record import to_json_data
from oisl_core.orbits.visibility import Cause
from oisl_core.studies.network.hops import HopGeometry, build_hop_scenario
from oisl_core.studies.network.satellite_pair.study import Pair
from tests.core.studies.network.test_route import select_diagnostics
from tests.helpers import approx_relative, load_terminal, sample_log_uniform
from tools.reference import network

SDA = load_preset("sda-oct-class")
CROSSING = {"orbit.from": "P1-S1", "orbit.to": "P17-S6"}
IN_PLANE = {"orbit.from": "P1-S1", "orbit.to": "P1-S2"}
CROSSING_INDICES = (0, 16 * 22 + 5)
SATELLITES = network.build_satellites(network.DEFAULTS)


def propagate_pair(indices, seconds):
    """Return positions and velocities of two satellites of the default Walker, each shaped (2, times, 3)."""
    return network.propagate_states([SATELLITES[index] for index in indices], seconds)


def compute_sun_directions(seconds):
    """Return unit vectors to the Sun in the frame of date, from ERFA's ephemeris of the Earth."""
    days = np.arange(368.0)
    earth, _ = erfa.epv00(network.EPOCH, days)
    daily = -erfa.rxp(erfa.pmat06(network.EPOCH, days), earth["p"])
    return network.normalize(np.column_stack([np.interp(seconds / 86_400, days, axis) for axis in daily.T]))


def build_random_pair(seed):
    """Return a pair on random eccentric orbits, with random limits and a terminal that has a mode per link."""
    generator = np.random.default_rng(seed)
    perigees_m = generator.uniform(5e5, 1.2e6, 2)
    orbits = [
        {
            "perigee": perigee_m,
            "apogee": perigee_m * sample_log_uniform(generator, 1, 30 if seed % 2 else 1.5),
            "inclination": generator.uniform(0.5, 1.5),
            "node": generator.uniform(0, 0.6),
            "anomaly": generator.uniform(0, 0.3),
        }
        for perigee_m in perigees_m
    ]
    limits = {"orbit.min_look": -1.2, "orbit.max_look": 1.0, "orbit.max_slew": 4e-3, "orbit.sun_exclusion": 0.5}
    changes = {key: value * generator.uniform(0.5, 1.2) for key, value in limits.items() if generator.random() < 0.6}
    changes |= {"orbit.source": "typed", "orbit.satellites": orbits, "orbit.from": 1, "orbit.to": 2}
    return load_terminal("coherent-100g").replace(changes | {"orbit.duration": 9000, "relay.acquisition_time": 20})


@pytest.mark.parametrize("step", ["10 s", "1 min", "48 min"])
def test_close_approach_has_its_true_range_and_slew_rate(step):
    seconds = np.arange(6001.0)
    nearest_s = seconds[network.compute_geometry(*propagate_pair(CROSSING_INDICES, seconds))["range"][0].argmin()]
    seconds = nearest_s + np.linspace(-1, 1, 2001)
    states = propagate_pair(CROSSING_INDICES, seconds)
    slews_rad_s = np.linalg.norm(np.diff(network.compute_local_direction(*states), axis=1), axis=-1) / 1e-3
    (kind,) = find_envelope(SDA.replace(CROSSING | {"orbit.step": step})).kinds
    assert kind.min_range_m == approx_relative(network.compute_geometry(*states)["range"].min(), 1e-5)
    assert kind.needed_slew_rad_s == approx_relative(slews_rad_s.max(), 1e-4)
    assert (round(kind.min_range_m / 1e3, 1), round(math.degrees(kind.needed_slew_rad_s), 1)) == (15.2, 39.6)


def test_year_has_every_sun_outage():
    # The line of sight turns once an orbit, so it comes nearest to the Sun's axis twice an orbit.
    seconds = np.arange(0, 366 * 86_400 + 1, 300.0)

    def compute_sun_angles_deg(seconds):
        positions, _ = propagate_pair((0, 1), seconds)
        cosines = (network.normalize(positions[1] - positions[0]) * compute_sun_directions(seconds)).sum(axis=1)
        return np.degrees(np.arccos(np.abs(cosines)))

    angles_deg = compute_sun_angles_deg(seconds)
    is_minimum = (angles_deg[1:-1] < angles_deg[:-2]) & (angles_deg[1:-1] < angles_deg[2:])
    passes_s = seconds[1:-1][is_minimum & (angles_deg[1:-1] < 11)]
    fine_s = passes_s[:, None] + np.arange(-170, 170, 2.0)
    is_excluded = compute_sun_angles_deg(fine_s.ravel()).reshape(fine_s.shape) < 1
    design = SDA.replace(IN_PLANE | {"orbit.duration": "366 d", "orbit.sun_exclusion": "1 deg"})
    outages = Pair(design).find_contacts().losses[Cause.SUN]
    assert len(outages) == 160
    # The two ephemerides of the Sun differ by up to 0.01°, which can add or remove a grazing pass.
    assert len(outages) == pytest.approx(is_excluded.any(axis=1).sum(), abs=2)
    assert np.diff(outages).sum() == approx_relative(2 * is_excluded.sum(), 0.01)


def test_short_contacts_of_a_cubesat_spend_the_scans_time_acquiring():
    design = load_preset("click-bc-class").replace(CROSSING | {"orbit.max_range": "580 km"})
    result = follow_pair(design)
    assert len(result.windows) == 2
    for window in result.windows:
        seconds = np.linspace(window.start_s, window.stop_s, 2001)
        ranges_m = network.compute_geometry(*propagate_pair(CROSSING_INDICES, seconds))["range"][0]
        links = analyze_link(build_hop_scenario(design, HopGeometry(ranges_m)))
        acquired_s = (seconds + links.mean_acquisition_s).min()
        assert window.acquisition_s == approx_relative(acquired_s - window.start_s, 1e-3)
        assert round(window.acquisition_s) == 35
        assert window.availability == pytest.approx(np.mean((seconds > acquired_s) * (1 - links.outage)), abs=1e-3)
    typed = follow_pair(design.replace({"relay.acquisition_time": 5}))
    assert [window.acquisition_s for window in typed.windows] == [5, 5]
    assert follow_pair(design.replace({"relay.acquisition": "typed"})).availability == approx_relative(
        result.visible_share, 1e-3
    )


@pytest.mark.parametrize("seed", range(6))
def test_no_result_depends_on_the_time_step(seed):
    design = build_random_pair(seed)
    steps_s = 60, sample_log_uniform(np.random.default_rng(seed), 200, 2e4)
    designs = [design.replace({"orbit.step": step_s}) for step_s in steps_s]
    np.testing.assert_equal(*(to_json_data(find_envelope(design)) for design in designs))
    np.testing.assert_equal(*(to_json_data(follow_pair(design)) | {"samples": None} for design in designs))


@pytest.mark.parametrize("seed", range(6))
def test_totals_and_extremes_agree_with_a_fine_scan(seed):
    design = build_random_pair(seed)
    pair = Pair(design)
    contacts = pair.find_contacts()
    (kind,) = find_envelope(design).kinds
    seconds = np.arange(0.125, 9000, 0.25)
    scan = pair.compute_samples(seconds, ())
    is_up = scan.causes == Cause.NONE
    assert contacts.visible_share == approx_relative(is_up.mean(), 1e-3)
    assert kind.visible_share == approx_relative(is_up.mean(), 1e-3)

    ranges_m = scan.geometry["range_m"]
    knots_m = np.geomspace(ranges_m[is_up].min(), ranges_m[is_up].max(), 3000)
    links = analyze_link(build_hop_scenario(design, HopGeometry(knots_m)))
    rates_bps = is_up * np.interp(ranges_m, knots_m, links.average_rate_bps)
    assert contacts.data_bits == approx_relative(rates_bps.sum() / 4, 1e-3)
    # A window is acquired once it has been open for 20 s, which is 80 samples, or if it was open at the start.
    is_acquired = np.lib.stride_tricks.sliding_window_view(np.pad(is_up, (80, 0), mode="edge"), 81).all(axis=1)
    assert contacts.usable_data_bits == approx_relative(rates_bps[is_acquired].sum() / 4, 1e-3)
    assert contacts.availability == approx_relative(
        np.mean(is_acquired * np.interp(ranges_m, knots_m, 1 - links.outage)), 1e-3
    )

    edges_s = np.ravel([(window.start_s, window.stop_s) for window in contacts.windows])
    geometry = pair.compute_samples(np.append(seconds[is_up], edges_s), ()).geometry
    assert (kind.min_range_m, kind.max_range_m) == approx_relative(
        (geometry["range_m"].min(), geometry["range_m"].max()), 1e-5
    )
    assert kind.max_doppler_hz == approx_relative(np.abs(geometry["doppler_hz"]).max(), 1e-3)
    assert kind.max_point_ahead_rad == approx_relative(geometry["point_ahead_rad"].max(), 1e-3)


@pytest.mark.parametrize(("height_m", "warning_count"), [(9e3, 1), (11e3, 0)])
def test_pass_within_10_km_is_a_conjunction(height_m, warning_count):
    # The lower of two equatorial satellites overtakes the upper one after about an hour.
    orbits = [{"perigee": 6e5}, {"perigee": 6e5 + height_m, "anomaly": 0.008}]
    design = SDA.replace({"orbit.source": "typed", "orbit.satellites": orbits, "orbit.step": "100 min"})
    for result in (follow_pair(design), find_envelope(design)):
        ranges_m = [conjunction.range_m for conjunction in select_diagnostics(result, "conjunction")]
        assert ranges_m == approx_relative([height_m] * warning_count, 0.01)


@pytest.mark.parametrize(("changes", "is_assumed"), [({}, True), ({"acquisition.sensitivity": "-20 dBm"}, False)])
def test_scan_that_never_acquires_is_reported(changes, is_assumed):
    result = follow_pair(
        load_preset("paper").replace(CROSSING | changes | {"tx.power": "1 nW", "acquisition.divergence": "5 mrad"})
    )
    (loss,) = select_diagnostics(result, "acquisition_loss")
    assert loss.undetected_count == 3
    assert ("acquisition.sensitivity" in loss.keys) == is_assumed
    assert [window.acquisition_s for window in result.windows] == [math.inf] * 3
