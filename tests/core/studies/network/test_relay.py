import math
import re
from dataclasses import fields

import numpy as np
import pytest

from oisl_core import InputError, Scenario, analyze_link, load_preset, plan_relays
from oisl_core.studies.network.relay.results import RELAY_FIELDS, RelayRow
from oisl_core.views.network.relay_summary import format_chain_name
from oisl_core.views.network.relay_table import build_hop_table
from tests.helpers import approx_relative, build_scenario, sample_log_uniform

PAPER = load_preset("paper")


def compute_hop_rate(design, hops, frequency):
    orbit = design["relay.orbit_radius"]
    length = 2 * orbit * math.sin(math.asin(design["relay.distance"] / (2 * orbit)) / hops)
    sigma = design["pointing.sigma"] * math.exp(design["relay.jitter_growth"] * length / 1e5)
    hop = design.replace({"link.range": length, "pointing.sigma": sigma, "tx.frequency": frequency})
    return analyze_link(hop).average_rate_bps


@pytest.mark.parametrize("seed", range(8))
def test_no_frequency_of_a_fine_scan_beats_the_optimum(seed):
    generator = np.random.default_rng(seed)
    design = build_scenario(
        relay_distance=generator.uniform(5e5, 5e6),
        pointing_sigma=sample_log_uniform(generator, 0.05, 10),
        tx_power=sample_log_uniform(generator, 0.005, 5),
        rx_noise_variance=sample_log_uniform(generator, 1e-13, 1e-4),
        relay_max_hops=5,
    )
    for row in plan_relays(design).rows:
        best = compute_hop_rate(design, row.hops, np.linspace(50e12, 400e12, 4001)).max()
        assert best * (1 - 1e-12) <= row.optimized_rate_bps <= best * (1 + 1e-4)


def test_real_roots_solve_the_papers_equation():
    roots = plan_relays(PAPER).real_roots
    assert [int(root) for root in roots] == [1, 3]
    for root in roots:
        assert root * 100e9 == approx_relative(2 * compute_hop_rate(PAPER, root, 200e12), 1e-10)


def test_two_roots_that_nearly_touch_are_both_found():
    min_latency_s = min(hops * 100e9 / compute_hop_rate(PAPER, hops, 200e12) for hops in np.linspace(2, 2.3, 301))
    low, high = plan_relays(PAPER.replace({"relay.deadline": min_latency_s * (1 + 1e-7)})).real_roots
    assert 0 < high - low < 0.005


def test_missed_deadline_reports_closest_chain():
    plan = plan_relays(PAPER.replace({"relay.deadline": "1 s"}))
    assert (plan.fixed.min_hops, plan.fixed.best_hops, plan.real_roots) == (None, 2, ())
    fixed_line = plan.summary.splitlines()[0]
    assert re.findall(r"[\d.]+ s\b", fixed_line) == ["1 s", "1.68 s"]
    assert format_chain_name(2) in fixed_line


def test_optimum_at_the_edge_of_the_band_is_labelled():
    assert [row.hops for row in plan_relays(Scenario()).rows if row.optimized_at_edge] == list(range(10, 21))
    assert "edge" in plan_relays(build_scenario(rx_threshold="0.225 uW")).summary
    assert "edge" not in plan_relays(Scenario()).summary


def test_earth_blocks_a_hop_just_past_grazing():
    grazing = 2 * math.sqrt(6.9e6**2 - 6_458_137**2)
    clear, blocked = (plan_relays(build_scenario(relay_distance=grazing + offset_m)).rows[0] for offset_m in (-1, 1))
    assert not clear.blocked
    assert (blocked.blocked, blocked.outage, blocked.average_rate_bps) == (True, 1, 0)
    assert blocked.latency_s == blocked.optimized_latency_s == math.inf


@pytest.mark.parametrize(
    ("changes", "keyword"),
    [
        ({"relay_altitude": "50 km"}, "grazing"),
        ({"relay_distance": "13800 km", "relay_max_hops": 2}, "Earth"),
        ({"tx_power": "1 nW"}, "carries"),
    ],
)
def test_no_chain_at_all_is_explained(changes, keyword):
    plan = plan_relays(build_scenario(**changes))
    assert plan.fixed.best_hops is plan.optimized.best_hops is None
    assert keyword in plan.summary


@pytest.mark.parametrize("sigma", [0, 2])
def test_jitter_overflow_gives_no_nan(sigma):
    plan = plan_relays(build_scenario(pointing_sigma=sigma, relay_jitter_growth=100, relay_growth_distance=1))
    assert {row.outage for row in plan.rows} == {1 if sigma else 0}
    assert not any(math.isnan(row.optimized_latency_s) for row in plan.rows)


def test_array_inputs_are_rejected():
    with pytest.raises(InputError, match=r"tx\.power"):
        plan_relays(build_scenario(tx_power=[1, 2]))


def test_pipelined_chains_that_tie_go_to_the_fewest_hops():
    design = build_scenario(
        pointing_sigma=0, rx_model="datasheet", relay_forwarding="pipelined", relay_distance="8000 km"
    )
    plan = plan_relays(design.replace({"pointing.law": "angle", "pointing.jitter": 0.9e-6}))
    min_latency_s = min(row.latency_s for row in plan.rows)
    assert (
        plan.fixed.best_hops == next(row.hops for row in plan.rows if row.latency_s <= min_latency_s * (1 + 1e-9)) < 20
    )


def test_every_result_of_a_chain_is_declared_and_the_table_shows_it_under_its_label():
    plan = plan_relays(build_scenario(relay_max_hops=3))
    assert list(RELAY_FIELDS) == [field.name for field in fields(RelayRow)] == list(plan.table)
    names = {field.label: name for name, field in RELAY_FIELDS.items()}
    assert len(names) == len(RELAY_FIELDS)
    *columns, _remarks = build_hop_table(Scenario(), plan).columns
    for column in columns:
        name = names[column.label]
        assert list(column.values) == list(plan.table[name])
        assert column.unit in RELAY_FIELDS[name].quantity.units
