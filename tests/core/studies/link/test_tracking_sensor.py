"""Quadrant detectors and point-ahead errors in a single link, in both directions."""

import math
import pickle

import numpy as np
import pytest

from oisl_core import InputError, Scenario, analyze_link, simulate_link
from oisl_core.physics.jitter.record import JitterRecord
from oisl_core.scenario.partner import (
    find_active_tolerance_rows,
    get_design_key,
    has_effect,
    resolve_one_way,
    resolve_tolerance_inheritance,
    select_direction,
)
from oisl_core.studies.link.budget import compute_link_budget, compute_margins_at_divergences, find_best_divergence
from oisl_core.studies.link.modes import compute_mode_rows, insert_result_transitions
from oisl_core.studies.link.simulation.monte_carlo import simulate_result
from oisl_core.studies.link.two_way import collect_two_way_diagnostics, match_reverse_margin
from oisl_core.studies.pointing.fades import count_fades
from oisl_core.studies.pointing.tracking import compute_pointing_budgets, find_best_tap, find_lock_range_m
from oisl_core.studies.progress import ignore_progress

LIGHT_SPEED_M_S = 299_792_458
PLANCK_J_S = 6.62607015e-34
SYMMETRIC = Scenario().replace(
    {
        "link.range": 9e6,
        "link.transverse_speed": 4e3,
        "tx.beam": "divergence",
        "tx.divergence": 30e-6,
        "pointing.law": "angle",
        "pointing.jitter": 3e-6,
        "pointing.point_ahead_error": 0.1,
        "tracking.sensor": "quadrant",
        "tracking.loop": "first",
        "tracking.nep": 1e-12,
        "rx.radius": 0.03,
        "rx.model": "datasheet",
        "rx.sensitivity": 1e-9,
    }
)
ASYMMETRIC = SYMMETRIC.replace(
    {"partner.tx.power": 0.8, "partner.tracking.tap": 0.1, "partner.rx.jitter": 1e-6, "partner.tx.wavelength": 1064e-9}
)
SPECTRUM = SYMMETRIC.replace({"pointing.law": "spectrum", "tracking.loop": "second"})
UNLOCKED = SPECTRUM.replace({"tracking.tap": 1e-3, "rx.model": "preamp-dpsk", "rx.bit_rate": 1e6})


def get_coupled_results(scenario):
    link = analyze_link(scenario)
    return [link.margin_db, link.tracking_margin_db, link.tracking_noise_rad]


def test_noise_is_the_fixed_point_of_the_closed_forms():
    scenario = SYMMETRIC.replace({"link.optics": "paper"})
    diffraction_rad, bias_rad = LIGHT_SPEED_M_S / 200e12 / 0.06, 0.1 * 2 * 4e3 / LIGHT_SPEED_M_S
    noise_rad = 0.0
    for _ in range(50):
        width_rad2 = 30e-6**2 + 4 * (3e-6**2 + noise_rad**2)
        power_w = 0.05 * 0.5 * 0.9 * 2 * (0.03 / 9e6) ** 2 / width_rad2 * math.exp(-2 * bias_rad**2 / width_rad2)
        # A first-order loop has B_n = (π/2) × its bandwidth.
        noise_power_w = math.sqrt(math.pi / 2 * 100 * (2 * PLANCK_J_S * 200e12 * power_w / 0.8 + 4e-24))
        noise_rad = 3 * math.pi / 16 * diffraction_rad * noise_power_w / power_w
    link = analyze_link(scenario)
    assert link.tracking_noise_rad == pytest.approx(noise_rad, rel=1e-6)
    assert link.terminals.tracking.sender.power_w == pytest.approx(power_w, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("bias_rad", "direction"), [((0.0, 0.0), (1, 0)), ((-3e-6, 4e-6), (-0.6, 0.8)), ((0.0, -1e-6), (0, -1))]
)
def test_point_ahead_error_adds_in_the_direction_of_the_bias(bias_rad, direction):
    scenario = SYMMETRIC.replace({"pointing.axis_ratio": 0.5})
    keys = ("pointing.bias_x", "pointing.bias_y")
    total_rad = np.add(bias_rad, np.multiply(direction, 0.1 * 2 * 4e3 / LIGHT_SPEED_M_S))
    equivalent = scenario.replace({**dict(zip(keys, total_rad, strict=True)), "pointing.point_ahead_error": 0})
    biased = scenario.replace(dict(zip(keys, bias_rad, strict=True)))
    assert get_coupled_results(biased) == pytest.approx(get_coupled_results(equivalent), rel=1e-9)


@pytest.mark.parametrize("direction", ["out", "back"])
@pytest.mark.parametrize(
    "key", ["link.range", "tx.power", "tx.divergence", "rx.diameter", "tracking.tap", "tracking.bandwidth"]
)
def test_one_way_scenario_follows_changes_as_its_design_does(direction, key):
    design = select_direction(ASYMMETRIC, direction)
    one_way = pickle.loads(pickle.dumps(resolve_one_way(design)))
    value = one_way[key] * 1.3
    assert not one_way.has_partner
    expected = get_coupled_results(design.replace({get_design_key(design, key): value}))
    assert get_coupled_results(one_way.replace({key: value})) == expected


def test_one_way_scenario_with_ideal_sensors_keeps_the_partner_for_a_later_quadrant():
    one_way = resolve_one_way(ASYMMETRIC.replace({"tracking.sensor": "ideal"}))
    assert not one_way.partner_keys
    assert get_coupled_results(one_way.replace({"tracking.sensor": "quadrant"})) == get_coupled_results(ASYMMETRIC)


def test_one_way_tolerances_include_the_coupled_rows_of_the_opposite_direction():
    names = ["partner.tx.divergence", "rx.radius", "tx.divergence", "partner.acquisition.speed"]
    design = ASYMMETRIC.replace({"link.tolerances": [{"parameter": name, "low": "-10%"} for name in names]})
    assert find_active_tolerance_rows(design) == [1, 2, 0]
    perturbed = resolve_tolerance_inheritance(resolve_one_way(design)).replace(
        {"rx.radius": 0.02, "tx.divergence": 2e-5}
    )
    assert (perturbed["partner.rx.radius"], perturbed["partner.tx.divergence"]) == (0.02, 30e-6)


@pytest.mark.parametrize("sensors", [("quadrant", "quadrant"), ("quadrant", "ideal"), ("ideal", "quadrant")])
@pytest.mark.parametrize("direction", ["out", "back"])
def test_has_effect_agrees_with_the_results(sensors, direction):
    local_keys = ["tx.power", "pointing.jitter", "rx.radius", "rx.efficiency", "tracking.tap", "tracking.bandwidth"]
    design = select_direction(ASYMMETRIC, direction).replace(
        {"tracking.sensor": sensors[0], "partner.tracking.sensor": sensors[1], "partner.rx.jitter": 0}
    )
    design = design.replace({f"partner.{key}": design[f"partner.{key}"] for key in local_keys})
    nominal = get_coupled_results(design)
    for key in [*local_keys, *(f"partner.{key}" for key in local_keys)]:
        is_changed = get_coupled_results(design.replace({key: design[key] * 0.9})) != nominal
        assert has_effect(design, key) == is_changed, key


@pytest.mark.parametrize(
    ("changes", "expected_keys"),
    [
        ({}, ["sensor", "loop", "bandwidth", "tap"]),
        ({"tracking.sensor": "ideal"}, ["sensor"]),
        ({"tracking.loop": "off"}, ["loop"]),
        ({"pointing.law": "offset"}, []),
        ({"pointing.law": "spectrum"}, ["sensor", "loop", "bandwidth", "noise", "tap"]),
    ],
)
def test_applicable_tracking_keys(changes, expected_keys):
    scenario = SYMMETRIC.replace(changes)
    names = ["sensor", "loop", "bandwidth", "damping", "noise", "tap"]
    assert [name for name in names if scenario.is_applicable(f"tracking.{name}")] == expected_keys
    assert (analyze_link(scenario).tracking_margin_db is None) == ("tap" not in expected_keys)


@pytest.mark.parametrize(("key", "value"), [("tracking.tap", 1), ("pointing.point_ahead_error", -0.1)])
def test_out_of_range_value_is_rejected_by_key(key, value):
    with pytest.raises(InputError, match=key):
        SYMMETRIC.replace({key: value})


@pytest.mark.parametrize(("direction", "tap"), [("out", 0.1), ("back", 0.05)])
def test_budget_has_the_receiving_terminals_tap(direction, tap):
    link = analyze_link(select_direction(ASYMMETRIC, direction))
    values_db = {line.label: line.value_db for line in compute_link_budget(link)}
    assert values_db["Tracking tap"] == pytest.approx(10 * math.log10(1 - tap))
    assert sum(values_db.values()) == pytest.approx(link.margin_db)


def test_acquisition_ignores_the_tap():
    ideal = analyze_link(SYMMETRIC.replace({"tracking.sensor": "ideal"}))
    assert analyze_link(SYMMETRIC).acquisition_reach_rad == ideal.acquisition_reach_rad


@pytest.mark.parametrize("design", [ASYMMETRIC, SPECTRUM.replace({"tx.beam": "telescope"})])
def test_array_results_equal_scalar_results(design):
    changes = {"link.range": np.array([[1e3], [9e6], [6e7]]), "tracking.bandwidth": np.array([50.0, 200.0])}
    scenario = design.replace(changes)
    links = analyze_link(scenario)
    for index in np.ndindex(links.shape):
        link = analyze_link(scenario.select_point(index))
        for name in ("margin_db", "tracking_margin_db", "outage", "required_power_dbm"):
            assert getattr(links, name)[index] == pytest.approx(getattr(link, name), rel=1e-6)


@pytest.mark.parametrize("rate_control", ["fixed", "per-link", "per-fade"])
def test_lost_lock_takes_the_link_down_despite_its_margin(rate_control):
    scenario = UNLOCKED.replace({"rx.rate_control": rate_control, "monte_carlo.samples": 1000})
    link, simulation = analyze_link(scenario), simulate_link(scenario)
    assert link.margin_db > 3 and link.compliant_margin_db == -math.inf
    assert (link.outage, link.average_rate_bps, link.mean_gain, link.average_ber) == (1, 0, 0, 0.5)
    assert (link.fade_rate_hz, link.mean_fade_s) == (0, math.inf)
    assert (simulation.outage.value, simulation.rare_outage.value, simulation.average_rate_bps.value) == (1, 1, 0)
    assert simulate_result(scenario, "average_ber", ignore_progress).value == 0.5
    assert not any(row.share for row in compute_mode_rows(link))
    assert link.diagnostics[0].code == "lock_lost"


@pytest.mark.parametrize("changes", [{"partner.tracking.tap": 1e-4}, {"partner.tracking.delay": 0.01}])
def test_lost_lock_names_the_terminal(changes):
    link = analyze_link(ASYMMETRIC.replace(changes))
    assert link.outage == link.reverse_link.outage == 1
    diagnostics = [diagnostic for diagnostic in collect_two_way_diagnostics(link) if diagnostic.code == "lock_lost"]
    assert [diagnostic.terminal for diagnostic in diagnostics] == ["partner"]


@pytest.mark.parametrize("design", [SYMMETRIC, SYMMETRIC.replace({"tracking.tap": 1e-3}), ASYMMETRIC, UNLOCKED])
def test_required_power_is_the_minimum_that_complies(design):
    power_w = 10 ** (analyze_link(design).required_power_dbm / 10 - 3)
    margins_db = analyze_link(design.replace({"tx.power": power_w * np.array([0.9999, 1])})).compliant_margin_db
    assert margins_db[0] < 3 <= margins_db[1]


def test_required_power_is_infinite_if_the_partner_is_too_weak_for_the_senders_sensor():
    assert analyze_link(ASYMMETRIC.replace({"partner.tx.power": 1e-3})).required_power_dbm == math.inf


def test_matching_the_reverse_margin_accounts_for_the_noise():
    after = match_reverse_margin(analyze_link(ASYMMETRIC)).after
    assert after.margin_db == pytest.approx(after.reverse_link.margin_db, abs=1e-5)


def test_start_of_life_margin_has_less_tracking_noise():
    aged = analyze_link(SYMMETRIC.replace({"link.losses": [{"name": "Ageing", "loss": 3, "ageing": True}]}))
    assert aged.start_of_life_margin_db == pytest.approx(analyze_link(SYMMETRIC).margin_db)


def test_lock_range_limits_the_modes_and_is_a_transition():
    scenario = UNLOCKED.replace({"rx.rate_control": "per-link"})
    range_m = find_lock_range_m(scenario)
    link = analyze_link(scenario.replace({"link.range": range_m}))
    assert link.is_locked and link.tracking_margin_db == pytest.approx(0, abs=1e-6)
    assert [row.reach_m for row in compute_mode_rows(link)] == pytest.approx([range_m] * 6, rel=1e-4)
    ranges_m = insert_result_transitions(UNLOCKED, "link.range", "outage", np.array([1e5, 1e8]))
    assert ranges_m[1:3] == pytest.approx([range_m] * 2, rel=1e-6)
    assert find_lock_range_m(SYMMETRIC.replace({"tracking.delay": 0.01})) is None
    assert find_lock_range_m(Scenario()) == math.inf


def test_best_divergence_holds_lock():
    scenario = SYMMETRIC.replace({"pointing.jitter": 12e-6, "tracking.tap": 0.02})
    best = find_best_divergence(scenario)
    link = analyze_link(scenario.replace({"tx.divergence": best.divergence_rad}))
    assert link.compliant_margin_db == pytest.approx(best.margin_db)
    assert link.tracking_margin_db == pytest.approx(0, abs=1e-4)
    assert compute_margins_at_divergences(link, np.geomspace(5e-6, 3e-4, 300)).max() <= best.margin_db


@pytest.mark.parametrize(("design", "key"), [(SYMMETRIC, "tracking.tap"), (ASYMMETRIC, "partner.tracking.tap")])
def test_best_tap_matches_a_grid_search(design, key):
    links = analyze_link(design.replace({key: np.geomspace(0.01, 0.9, 150)}))
    assert find_best_tap(design, key).margin_db == pytest.approx(
        links.two_way_margin_db[links.is_locked].max(), abs=0.01
    )


def test_pointing_budget_adds_up():
    design = SPECTRUM.replace({"pointing.bias_y": 1e-6, "partner.tracking.sensor": "ideal"})
    local, partner = compute_pointing_budgets(design)
    link = analyze_link(design)
    assert math.hypot(local.base_motion_rad, local.fixed_noise_rad, local.sensor_noise_rad) == pytest.approx(
        link.jitter_rad, rel=1e-9
    )
    assert local.total_rad == pytest.approx(math.hypot(link.jitter_rad * math.sqrt(2), 1e-6 + 800 / LIGHT_SPEED_M_S))
    assert partner.sensor is None and partner.sensor_noise_rad == 0


def test_spectrum_with_a_quadrant_equals_an_ideal_sensor_with_that_noise_density():
    scenario = SPECTRUM.replace({"platform.max_frequency": 400, "rx.sensitivity": 4e-9})
    link = analyze_link(scenario)
    frequencies_hz = np.linspace(1e-3, 400, 20_001)
    open_loop = (2 * 0.707 * 100 * 1j * frequencies_hz + 100**2) / (1j * frequencies_hz) ** 2
    noise_bandwidth_hz = np.trapezoid(np.abs(open_loop / (1 + open_loop)) ** 2, frequencies_hz)
    density = math.hypot(1e-8, link.tracking_noise_rad / math.sqrt(noise_bandwidth_hz))
    ideal = analyze_link(
        scenario.replace({"tracking.sensor": "ideal", "tracking.noise": density, "rx.efficiency": 0.95})
    )
    assert (link.margin_db, link.fade_rate_hz) == pytest.approx((ideal.margin_db, ideal.fade_rate_hz), rel=1e-3, abs=0)


def test_simulations_agree_with_the_analysis():
    scenario = SPECTRUM.replace({"rx.jitter": 1e-6, "platform.max_frequency": 1e3, "monte_carlo.samples": 50_000})
    faded_dbm = analyze_link(scenario.replace({"link.outage_target": 0.05})).margin_db - 60
    scenario = scenario.replace({"rx.sensitivity": 10 ** (faded_dbm / 10 - 3)})
    link = analyze_link(scenario)
    assert simulate_link(scenario).outage.value == pytest.approx(0.05, rel=0.06)
    depth = math.log(link.peak_gain / link.threshold_gain)
    fades = count_fades(scenario, np.array([depth]), depth, 2**18)
    assert fades.counts[0] / fades.duration_s == pytest.approx(link.fade_rate_hz, rel=0.06)
    assert count_fades(UNLOCKED, np.array([depth]), depth, 1024).samples_below[0] == 1024


@pytest.mark.parametrize("rx_jitter_rad", [0.0, 1e-6])
def test_long_sweep_equals_single_links(rx_jitter_rad):
    scenario = SYMMETRIC.replace({"rx.jitter": rx_jitter_rad, "link.range": np.geomspace(1e6, 3e7, 500)})
    indices = np.arange(7, 500, 70)
    expected_db = [analyze_link(scenario.select_point((index,))).margin_db for index in indices]
    assert analyze_link(scenario).margin_db[indices] == pytest.approx(expected_db, abs=1e-6)


def test_sensor_power_from_a_record_is_the_mean_over_its_samples():
    angles_rad = np.random.default_rng(0).normal(0, 8e-6, (500, 2))
    design = SYMMETRIC.replace(
        {
            "link.optics": "paper",
            "pointing.law": "record",
            "pointing.record": JitterRecord(angles_rad),
            "partner.pointing.law": "angle",
        }
    )
    mean_gain = 2 * (0.03 / (9e6 * 30e-6)) ** 2 * np.exp(-2 * (angles_rad**2).sum(axis=1) / 30e-6**2).mean()
    local, partner = compute_pointing_budgets(design)
    assert partner.sensor.power_w == pytest.approx(0.05 * 0.5 * 0.9 * mean_gain, rel=1e-4, abs=0)
    assert local.sensor is None and local.point_ahead_rad == 0
    assert analyze_link(design).tracking_margin_db == partner.sensor.margin_db
