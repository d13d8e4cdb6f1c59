"""The relay optimizer for a receiver with a bit rate, against brute force, and its display in the Relay tab."""

import math

import numpy as np
import pytest

from oisl_core import Scenario, analyze_link, plan_relays
from oisl_core.physics.acquisition import compute_mean_time_to_acquire_all
from oisl_core.scenario.parameters import get_number_parameter
from oisl_core.views.catalog import VIEWS
from oisl_core.views.components.page import Marker
from tests.core.studies.network.test_route import get_codes, select_diagnostics
from tests.helpers import approx_relative, load_terminal, sample_log_uniform

SCAN = {"relay.acquisition": "scan"}
PRESETS = "sda-oct", "click-bc", "sda-oct-modes", "coherent-100g", "condor-mk3-modes", "click-bc-modes"


def build_random_chain(seed):
    generator = np.random.default_rng(seed)

    def choose_option(*options):
        return options[generator.integers(len(options))]

    design = load_terminal(PRESETS[seed % len(PRESETS)])
    return design.replace(
        {
            "tx.power": design["tx.power"] * sample_log_uniform(generator, 0.02, 3),
            "tx.beam": choose_option(design["tx.beam"], "telescope", "waist"),
            "tx.waist": sample_log_uniform(generator, 0.005, 0.05),
            "link.required_margin": choose_option(3, 3, 0, -2, 6),
            "link.optics": choose_option("paper", "paper", "exact"),
            "rx.rate_control": choose_option("fixed", "per-link", "per-link", "per-fade"),
            "rx.jitter": choose_option(0, design["rx.jitter"]),
            "acquisition.divergence": choose_option(None, None, 1e-4),
            "relay.acquisition": choose_option("typed", "scan", "scan"),
            "relay.forwarding": choose_option("store", "pipelined"),
            "relay.optimize": choose_option("divergence", "divergence", "frequency"),
            "relay.distance": generator.uniform(5e5, 4.8e6),
            "relay.data_size": sample_log_uniform(generator, 1e8, 1e12),
            "relay.deadline": sample_log_uniform(generator, 10, 1e3),
            "relay.propagation": False,
            "relay.max_hops": 3,
        }
    )


def build_beam_changes(design, divergence):
    if design["tx.beam"] == "divergence":
        return {"tx.divergence": divergence}
    key = {"waist": "tx.waist", "telescope": "tx.aperture"}[design["tx.beam"]]
    return {key: design[key] * analyze_link(design).divergence_rad / divergence}


def compute_latencies_and_margins(design, row, settings):
    changes = (
        {"tx.frequency": settings} if design["relay.optimize"] == "frequency" else build_beam_changes(design, settings)
    )
    link = analyze_link(design.replace({"link.range": row.hop_range_m, **changes}))
    acquisition_s = design["relay.acquisition_time"]
    if design["relay.acquisition"] == "scan":
        acquisition_s = compute_mean_time_to_acquire_all(link.terminals.scan, np.full((1, settings.size), row.hops))
    transfers = row.hops if design["relay.forwarding"] == "store" else 1
    with np.errstate(divide="ignore", over="ignore"):
        return transfers * design["relay.data_size"] / link.average_rate_bps + acquisition_s, link.margin_db


@pytest.mark.parametrize("seed", range(36))
def test_no_setting_with_the_margin_is_faster_than_the_best(seed):
    design = build_random_chain(seed)
    quantity_name, required = design["relay.optimize"], design["link.required_margin"]
    low, high = design[f"relay.{quantity_name}_min"], design[f"relay.{quantity_name}_max"]
    typed = design["tx.frequency"] if quantity_name == "frequency" else analyze_link(design).divergence_rad
    plan = plan_relays(design)
    for row in plan.rows:
        best = row.optimized_frequency_hz if quantity_name == "frequency" else row.optimized_divergence_rad
        neighbours = np.clip((best or low) * (1 + np.array([-1e-2, -1e-4, -1e-6, 1e-6, 1e-4, 1e-2])), low, high)
        times, margins = compute_latencies_and_margins(design, row, np.append(np.geomspace(low, high, 600), neighbours))
        assert row.optimized_closes or not (margins >= required).any()
        allowed = margins >= required if row.optimized_closes else np.ones(times.size, bool)
        assert row.optimized_latency_s <= times[allowed].min(initial=math.inf) * (1 + 2e-9)
        no_slower = allowed & np.isfinite(times) & (times <= row.optimized_latency_s)
        assert row.optimized_margin_db >= margins[no_slower].max(initial=-math.inf) - 1e-5
        if row.closes and low <= typed <= high:
            assert row.optimized_closes
            assert row.optimized_latency_s <= row.latency_s * (1 + 1.001e-9)
        if best:
            (time,), (margin,) = compute_latencies_and_margins(design, row, np.array([best]))
            assert (time, margin) == (
                approx_relative(row.optimized_latency_s, 1e-9),
                pytest.approx(row.optimized_margin_db),
            )
    for answer, prefix in ((plan.fixed, ""), (plan.optimized, "optimized_")):
        closing = {
            row.hops: getattr(row, f"{prefix}latency_s")
            for row in plan.rows
            if getattr(row, f"{prefix}margin_db") >= required and math.isfinite(getattr(row, f"{prefix}latency_s"))
        }
        assert closing.get(answer.closing_hops) == (approx_relative(min(closing.values()), 1e-9) if closing else None)


def test_wider_beam_with_faster_scan_meets_deadline():
    design = load_terminal("coherent-100g").replace({**SCAN, "relay.deadline": 11.5, "relay.max_hops": 2})
    plan = plan_relays(design)
    assert (plan.fixed.min_hops, plan.optimized.min_hops, plan.optimized.closing_hops) == (None, 1, 1)
    hop = analyze_link(design.replace({"link.range": plan.rows[0].hop_range_m}))
    assert plan.rows[0].latency_s == approx_relative(hop.mean_acquisition_s + 100e9 / hop.average_rate_bps, 1e-9)
    assert plan.rows[0].optimized_latency_s < 11.5 < plan.rows[0].latency_s
    assert plan.rows[0].optimized_margin_db >= 3


def test_optimal_design_is_not_made_slower():
    design = load_terminal("coherent-100g").replace({**SCAN, "relay.max_hops": 1})
    design = design.replace(build_beam_changes(design, plan_relays(design).rows[0].optimized_divergence_rad))
    # It now has the required margin exactly.
    design = design.replace({"link.required_margin": plan_relays(design).rows[0].margin_db})
    (row,) = plan_relays(design).rows
    assert row.optimized_latency_s <= row.latency_s * (1 + 1e-9)


def test_frequency_independent_link_keeps_latency():
    frequency_independent = {
        "relay.optimize": "frequency",
        "link.optics": "paper",
        "tx.beam": "divergence",
        "rx.jitter": 0,
    }
    plan = plan_relays(load_terminal("sda-oct-modes").replace({**frequency_independent, "relay.max_hops": 2}))
    assert [row.optimized_latency_s for row in plan.rows] == approx_relative([row.latency_s for row in plan.rows], 1e-9)


def build_page(design):
    return VIEWS["relay"].compute_final_page(design, VIEWS["relay"].defaults)


def get_columns(page):
    return {column.label: column.values for column in page.tables[0].columns}


def test_headline_is_the_fastest_chain_that_has_its_margin():
    design = load_terminal("click-bc")
    plan, page = plan_relays(design), build_page(design)
    assert (plan.fixed.best_hops, plan.optimized.best_hops) == (3, 1)
    assert plan.fixed.closing_hops == plan.optimized.closing_hops == 4
    assert plan.summary.count("the fastest chain with the 3 dB margin is 4 hops") == 2
    assert page.metrics[0].value == "4 hops, 3 relays"
    assert page.charts[0].title.startswith("4 hops")
    assert set(page.tables[0].bold_rows) == {3}
    assert [series.x.tolist() for series in page.charts[1].series if series.mark is Marker.OPTIMUM] == [[4], [4]]


def test_chain_without_margin_is_not_selected():
    design = load_terminal("click-bc").replace({"relay.max_hops": 3, "relay.deadline": 1e5})
    plan, page = plan_relays(design), build_page(design)
    assert (plan.fixed.min_hops, plan.fixed.closing_hops, plan.optimized.closing_hops) == (3, None, None)
    assert plan.summary.count("no chain has the 3 dB margin") == 2
    assert not page.tables[0].bold_rows
    assert set(get_columns(page)["Remarks"]) == {"low margin"}


def test_blocked_chain_does_not_close():
    plan = plan_relays(load_terminal("sda-oct").replace({"relay.distance": 6e6, "tx.power": 100, "relay.max_hops": 2}))
    assert plan.rows[0].margin_db > 3
    assert [(row.blocked, row.closes) for row in plan.rows] == [(True, False), (False, True)]


@pytest.mark.parametrize("control", ["per-link", "per-fade"])
def test_each_margin_is_shown_with_its_mode(control):
    design = load_terminal("coherent-100g").replace({"tx.power": 0.02, "rx.rate_control": control, "relay.max_hops": 3})
    page, names = build_page(design), design["rx.modes"].columns["name"]
    for index, row in enumerate(plan_relays(design).rows):
        hop = design.replace({"link.range": row.hop_range_m})
        for label, variant in (
            ("Hop", hop),
            ("Best", hop.replace(build_beam_changes(design, row.optimized_divergence_rad))),
        ):
            link = analyze_link(variant)
            assert get_columns(page)[f"{label} mode"][index] == names[int(link.terminals.mode_index)]
            assert get_columns(page)[f"{label} margin"][index] == pytest.approx(link.margin_db)


def test_papers_table_has_no_margins_or_modes():
    assert len(get_columns(build_page(Scenario()))) == 11


@pytest.mark.parametrize(("beam", "key"), [("telescope", "tx.aperture"), ("waist", "tx.waist")])
@pytest.mark.parametrize("model", ["paper", "datasheet"])
def test_best_beam_stays_within_the_bounds_of_its_optics(beam, key, model):
    no_jitter = {"pointing.jitter": 0, "relay.divergence_min": 1e-9, "tx.power": 1e-3, "relay.max_hops": 1}
    design = load_terminal("sda-oct").replace({"tx.beam": beam, "rx.model": model, "link.optics": "paper", **no_jitter})
    plan = plan_relays(design)
    assert build_beam_changes(design, plan.rows[0].optimized_divergence_rad)[key] == approx_relative(
        get_number_parameter(key).bounds[1], 1e-9
    )
    assert plan.rows[0].optimized_at_edge
    assert design.get_unit(key).format_value(get_number_parameter(key).bounds[1], 3) in plan.summary
    assert "search_bound_reached" in get_codes(plan)


def test_slower_optimum_reports_reason():
    narrow = load_terminal("coherent-100g").replace({**SCAN, "relay.divergence_max": 6e-6, "relay.max_hops": 2})
    (diagnostic,) = select_diagnostics(plan_relays(narrow), "setting_outside_search")
    assert diagnostic.hop_counts == [1, 2]
    assert "N = 1–2" in diagnostic.message
