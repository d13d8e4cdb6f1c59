"""Pairs, envelopes, chains and routes of a design that has a partner."""

import numpy as np
import pytest

from oisl_core import (
    Scenario,
    analyze_link,
    find_envelope,
    find_route,
    follow_pair,
    follow_route,
    plan_relays,
    with_partner,
)
from oisl_core.api.record import to_json_data
from oisl_core.diagnostics.network import PartnerUnused
from oisl_core.scenario.partner import remove_partner, resolve_one_way, select_direction
from oisl_core.studies.link.rules import pointing as pointing_rules
from oisl_core.studies.link.rules.partner import WAVELENGTHS_DIFFER
from oisl_core.studies.network.satellite_pair.study import Pair
from oisl_core.views.catalog import VIEWS
from tests.core.studies.network.test_route import get_codes, select_diagnostics
from tests.helpers import approx_relative, get_terminal_path, load_terminal

LIGHT_M_S = 299_792_458.0
# Two satellites in neighbouring planes, whose range varies and is sometimes past the limit.
ORBITS = {
    "orbit.from": "1",
    "orbit.to": "44",
    "orbit.duration": 6000.0,
    "orbit.step": 10.0,
    "orbit.max_range": 1.4e6,
    "relay.acquisition": "typed",
}
UNSTABLE_LOOP = {"pointing.law": "spectrum", "tracking.delay": "10 ms"}
PARTNERS_UNSTABLE_LOOP = {f"partner.{key}": value for key, value in UNSTABLE_LOOP.items()}


def build_asymmetric_design(direction="out"):
    design = with_partner(load_terminal("click-bc-modes"), load_terminal("sda-oct-modes"))
    return design.replace({**ORBITS, "link.direction": direction})


def build_fading_design(direction="out"):
    """Return the paper's link, with outages of tens of percent each way. Its partner differs in a few values."""
    partner = {"partner.tx.frequency": 1.5e14, "partner.pointing.sigma": 3.0, "partner.pointing.grows": False}
    growth = {"link.range": 1e6, "pointing.grows": False}
    return Scenario().replace({**ORBITS, **partner, **growth, "link.direction": direction})


def analyze_single_links(design, direction, ranges_m):
    reference = resolve_one_way(select_direction(design, direction))
    return [analyze_link(reference.replace({"link.range": range_m, "pointing.grows": True})) for range_m in ranges_m]


def collect_values(links, name):
    return np.array([getattr(link, name) for link in links])


def build_page(key, design):
    return VIEWS[key].compute_final_page(design, VIEWS[key].defaults)


@pytest.mark.parametrize("build_design", [build_asymmetric_design, build_fading_design])
def test_pair_agrees_with_a_loop_over_single_links(build_design):
    design = build_design("back")
    result = follow_pair(design)
    visible = np.array(result.table["visible"])
    assert 0.1 < visible.mean() < 0.9
    ranges_m = result.table["range_m"][visible]
    out, back = (analyze_single_links(design, direction, ranges_m) for direction in ("out", "back"))
    both_up = (1 - collect_values(out, "outage")) * (1 - collect_values(back, "outage"))
    assert result.two_way_availability / result.visible_share == pytest.approx(both_up.mean(), abs=2e-3)
    min_margin_db = np.minimum(collect_values(out, "margin_db"), collect_values(back, "margin_db"))
    assert result.table["two_way_margin_db"][visible] == approx_relative(min_margin_db, 1e-9)
    assert result.table["margin_db"][visible] == approx_relative(collect_values(back, "margin_db"), 1e-9)
    assert not result.table["two_way_rate_bps"][~visible].any()
    for totals, links in zip(result.directions, (out, back), strict=True):
        assert totals.data_bits == approx_relative(
            collect_values(links, "average_rate_bps").mean() * result.visible_share * 6000, 0.02
        )
        assert totals.availability / result.visible_share == pytest.approx(
            1 - collect_values(links, "outage").mean(), abs=2e-3
        )
        assert -1e-9 <= collect_values(links, "margin_db").min() - totals.min_margin_db < 0.15


@pytest.mark.parametrize("build_design", [build_asymmetric_design, build_fading_design])
@pytest.mark.parametrize("direction", ["out", "back"])
def test_released_fields_describe_the_chosen_direction(build_design, direction):
    design = build_design(direction)
    result, reference = follow_pair(design), follow_pair(resolve_one_way(design))
    assert (result.windows, result.availability, result.data_bits) == (
        reference.windows,
        reference.availability,
        reference.data_bits,
    )
    for name, column in reference.table.items():
        np.testing.assert_array_equal(result.table[name], column, name)
    assert find_envelope(design).kinds == find_envelope(resolve_one_way(design)).kinds


def test_without_partner_both_directions_have_equal_outage():
    result = follow_pair(remove_partner(build_fading_design()))
    up = 1 - result.table["outage"][np.array(result.table["visible"])]
    assert result.two_way_availability / result.visible_share == pytest.approx((up**2).mean(), abs=2e-3)
    assert result.two_way_availability < result.availability - 0.01
    assert (result.directions, "two_way_margin_db" in result.table) == ([], False)


@pytest.mark.parametrize("slow_end", ["", "partner."])
def test_window_waits_for_the_slower_direction(slow_end):
    design = with_partner(load_terminal("sda-oct"), load_terminal("sda-oct"))
    design = design.replace({**ORBITS, "relay.acquisition": "scan", f"{slow_end}acquisition.uncertainty": "1 mrad"})
    one_way_windows = [
        follow_pair(resolve_one_way(select_direction(design, direction))).windows[-1] for direction in ("out", "back")
    ]
    slower, faster = one_way_windows if not slow_end else one_way_windows[::-1]
    assert 0 < faster.acquisition_s < slower.acquisition_s < slower.stop_s - slower.start_s
    for direction in ("out", "back"):
        window = follow_pair(select_direction(design, direction)).windows[-1]
        assert window.acquisition_s == slower.acquisition_s
        assert window.usable_data_bits == approx_relative(slower.usable_data_bits, 1e-6)


@pytest.mark.parametrize("build_design", [build_asymmetric_design, build_fading_design])
def test_each_end_has_the_envelope_of_what_it_receives(build_design):
    design = build_design()
    pair = Pair(design)
    windows = pair.find_contacts().windows
    seconds = np.concatenate([np.linspace(window.start_s, window.stop_s, 2001) for window in windows])
    samples = pair.compute_samples(seconds, ()).geometry
    ends = find_envelope(design).ends
    assert [end.terminal for end in ends] == ["yours", "partner"]
    assert ends == find_envelope(select_direction(design, "back")).ends
    assert ends[0].max_elevation_rad == approx_relative(samples["elevation_rad"].max(), 1e-6)
    for end, direction, sender in zip(ends, ("back", "out"), ("partner.", ""), strict=True):
        links = analyze_single_links(design, direction, np.quantile(samples["range_m"], np.linspace(0, 1, 40)))
        max_range_rate_m_s = np.abs(samples["range_rate_m_s"]).max()
        assert end.max_doppler_hz == approx_relative(
            max_range_rate_m_s * design[f"{sender}tx.frequency"] / LIGHT_M_S, 1e-6
        )
        assert end.max_point_ahead_rad == approx_relative(samples["point_ahead_rad"].max(), 1e-6)
        powers_dbm, rates_bps = (
            collect_values(links, "peak_received_power_dbm"),
            collect_values(links, "average_rate_bps"),
        )
        assert [end.min_received_power_dbm, end.max_received_power_dbm] == approx_relative(
            [min(powers_dbm), max(powers_dbm)], 1e-6
        )
        assert [end.min_rate_bps, end.max_rate_bps] == approx_relative([min(rates_bps), max(rates_bps)], 1e-6)
        assert end.min_margin_db == pytest.approx(collect_values(links, "margin_db").min(), abs=0.005)


@pytest.mark.parametrize("direction", ["out", "back"])
@pytest.mark.parametrize("study", [plan_relays, find_route, follow_route, find_envelope])
def test_networks_use_local_terminal_and_warn_once(study, direction):
    design = build_asymmetric_design(direction).replace(
        {"orbit.topology": "grid", "orbit.step": 2000.0, "relay.max_hops": 4}
    )
    result, reference = study(design), study(remove_partner(design))
    assert result.diagnostics == [PartnerUnused(), *reference.diagnostics]
    cleared = {"warnings": [], "diagnostics": []}
    np.testing.assert_equal(to_json_data(result) | cleared, to_json_data(reference) | cleared)


@pytest.mark.parametrize("command", [["relay"], ["route", "--step", "1h"], ["envelope", "--step", "1h"]])
def test_command_output_is_independent_of_partner(oisl, command):
    arguments = (
        *command,
        "--session",
        get_terminal_path("click-bc-modes"),
        "--set",
        "orbit.topology=grid",
        "--set",
        "relay.optimize=divergence",
    )
    output = oisl(*arguments, "--partner", "paper", "--set", "link.direction=back")
    assert (output.out, output.err.count(PartnerUnused().message)) == (oisl(*arguments).out, 1)


@pytest.mark.parametrize("key", ["relay", "route", "envelope"])
def test_unstable_partner_does_not_affect_single_terminal_tabs(key):
    network = {"orbit.topology": "grid", "orbit.step": 2000.0, "relay.max_hops": 4}
    design = build_asymmetric_design("back").replace(network | PARTNERS_UNSTABLE_LOOP)
    page, reference = build_page(key, design), build_page(key, remove_partner(design))
    assert (page.summary_text, page.metrics) == (reference.summary_text, reference.metrics)
    assert page.diagnostics == [PartnerUnused(), *reference.diagnostics]
    assert not build_page(key, design.replace(UNSTABLE_LOOP)).tables


@pytest.mark.parametrize("key", ["orbit", "envelope"])
@pytest.mark.parametrize("direction", ["out", "back"])
@pytest.mark.parametrize(("loop", "failed_direction"), [(UNSTABLE_LOOP, "out"), (PARTNERS_UNSTABLE_LOOP, "back")])
def test_unstable_loop_at_either_end_of_a_pair_is_named(key, direction, loop, failed_direction):
    design = build_asymmetric_design(direction).replace({**loop, "relay.acquisition": "scan"})
    result = follow_pair(design)
    (failed,) = (totals for totals in result.directions if totals.direction == failed_direction)
    assert (result.two_way_availability, failed.data_bits) == (0, 0)
    page = build_page(key, design)
    (diagnostic,) = select_diagnostics(page, pointing_rules.UNSTABLE_LOOP.code)
    assert diagnostic.values["direction"] == failed_direction
    assert diagnostic.message.startswith(failed.name)
    assert [action.changes for action in page.actions if action.subject == "spectrum"] == [
        {"link.direction": failed_direction}
    ]


def test_access_tab_plots_both_directions_and_corrects_sender_jitter():
    design = build_fading_design().replace({"pointing.law": "angle", "partner.pointing.law": "offset"})
    page = build_page("orbit", design)
    for chart in page.charts:
        if chart.name in ("doppler_hz", "margin_db", "average_rate_bps"):
            for series, direction in zip(chart.series, ("out", "back"), strict=True):
                expected = follow_pair(resolve_one_way(select_direction(design, direction))).table[chart.name]
                np.testing.assert_array_equal(series.y, np.where(np.isfinite(expected), expected, np.inf))
    design = design.replace({"orbit.to": "45", "orbit.max_range": None})
    assert set(build_page("orbit", design).actions[0].changes) == {"partner.pointing.law", "partner.pointing.jitter"}


@pytest.mark.parametrize("study", [follow_pair, find_envelope])
def test_terminal_mismatch_warns_once(study):
    design = build_fading_design().replace({"partner.tx.wavelength": "1064 nm"})
    assert get_codes(study(design)).count(WAVELENGTHS_DIFFER.code) == 1


def test_orbit_command_gives_both_directions(oisl):
    command = (
        "orbit",
        "--session",
        get_terminal_path("click-bc-modes"),
        "--partner",
        get_terminal_path("sda-oct-modes"),
        "--from",
        "1",
        "--to",
        "44",
    )
    result = oisl(*command, "--json").json
    assert [totals["direction"] for totals in result["directions"]] == ["out", "back"]
    assert 0 < result["two_way_availability"] <= min(totals["availability"] for totals in result["directions"])
    for output in (oisl(*command).out, oisl(*command, "--at", "2026-01-01").out):
        assert all(totals["name"] in output for totals in result["directions"])
