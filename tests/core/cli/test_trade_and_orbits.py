import io
import os
import signal
import subprocess
import sys

import pandas as pd
import pytest

from oisl_core import Scenario
from oisl_core.scenario.roles import SENDER_KEYS
from oisl_core.views.catalog import VIEWS
from oisl_core.views.components.options import list_sweepable_parameters
from tests.helpers import ROOT, approx_relative

PAPER = "--preset", "paper"


def solve_and_verify(oisl, key, target, *options):
    """Run `oisl solve`, verify each root with `oisl link`, and return the JSON report."""
    report = oisl("solve", "--for", key, "--target", target, *options, "--json").json
    name, _, value = target.partition("=")
    unit = next(definition for definition in list_sweepable_parameters() if definition.key == key).quantity.si.symbol
    assert report["solutions"] == sorted(report["solutions"])
    for root in report["solutions"]:
        link_report = oisl("link", *options, "--set", f"{key}={root!r} {unit}", "--json").json
        assert link_report[name] == approx_relative(float(value), 1e-6)
    return report


def test_outage_is_met_at_two_ranges_and_one_power(oisl):
    assert len(solve_and_verify(oisl, "link.range", "outage=1e-6")["solutions"]) == 2
    (power,) = solve_and_verify(oisl, "tx.power", "outage=1e-6", *PAPER)["solutions"]
    assert power == approx_relative(0.5 * (5.410226895602068e-4 / 1e-6) ** (16 / 4.77134515927315**2), 1e-9)


@pytest.mark.parametrize("definition", list_sweepable_parameters(), ids=lambda definition: definition.key)
def test_every_number_can_be_solved_for(oisl, definition):
    choices = [part for key, options in definition.applies_when.items() for part in ("--set", f"{key}={options[0]}")]
    if definition.local_key in SENDER_KEYS:
        choices += ["--set", "link.direction=back"]
    rate_keys = ("tx.power", "rx.bandwidth", "rx.code_rate", "rx.noise_variance", "rx.bit_rate")
    name = "average_rate_bps" if (definition.local_key or definition.key) in rate_keys else "required_power_dbm"
    name = "mean_acquisition_s" if definition.group == "acquisition" else name
    local_key = definition.local_key or definition.key
    if definition.applies_when.get(definition.key.removesuffix(local_key) + "tracking.sensor") == ("quadrant",):
        name = "tracking_margin_db"
    # The point-ahead bias is the product of these two.
    if local_key == "pointing.point_ahead_error":
        choices += ["--set", "link.transverse_speed=300 m/s"]
    if local_key == "link.transverse_speed":
        choices += ["--set", "pointing.point_ahead_error=0.02"]
    low, high = definition.span or definition.bounds
    value = round(high / 3) if definition.is_integer else low + (high - low) / 3
    target_value = oisl(
        "link", *choices, "--set", f"{definition.key}={value!r} {definition.quantity.si.symbol}", "--json"
    ).json[name]
    roots = solve_and_verify(oisl, definition.key, f"{name}={target_value!r}", *choices)["solutions"]
    assert approx_relative(value, 1e-6) in roots


def test_solution_interval_is_reported_by_its_endpoints(oisl):
    report = solve_and_verify(oisl, "link.range", "outage=1", *PAPER)
    assert report["stretches"][-1] == approx_relative(
        [1e6 * (8.785132711945958e-4 / 4.444444444444444e-6) ** 0.5, 1e12], 1e-9
    )
    assert "14059.4 km" in report["summary"]


def test_unreachable_target_reports_closest_point(oisl):
    report = solve_and_verify(oisl, "tx.frequency", "average_rate_bps=3e11", *PAPER)
    assert report["solutions"] == []
    assert (report["closest"]["value"], report["closest"]["result"]) == approx_relative((223.4e12, 265.777e9), 3e-4)


def test_constant_result_discontinuity_and_ineffective_parameter_are_reported(oisl):
    assert (
        "is 1 at every"
        in solve_and_verify(oisl, "pointing.sigma", "outage=0.5", "--set", "link.range=30000km")["summary"]
    )
    jumps = solve_and_verify(oisl, "link.range", "outage=0.5", *PAPER, "--set", "pointing.sigma=0m")["jumps"]
    assert jumps == approx_relative([14_059_356], 1e-6)
    assert "no effect" in solve_and_verify(oisl, "tx.aperture", "outage=0.5")["summary"]


def test_maximize_respects_between_bounds(oisl):
    arguments = "solve", *PAPER, "--for", "tx.frequency", "--maximize", "rate", "--json"
    assert oisl(*arguments).json["solutions"] == approx_relative([223.4e12], 3e-4)
    bounded = oisl(*arguments, "--between", "50THz:100THz").json
    assert (bounded["solutions"], bounded["at_edge"]) == ([100e12], True)


def test_targets_accept_units(oisl):
    for spellings in (
        ("margin=3 dB", "margin_db=3"),
        ("required_power=1 W", "required_power_dbm=30"),
        ("outage=1%", "outage=0.01"),
    ):
        first, second = (
            oisl("solve", "--for", "pointing.sigma", "--target", target, "--json").json for target in spellings
        )
        assert first["solutions"] == second["solutions"] != []
    for target, expected_message in (
        ("outtage=1", "outage?"),
        ("rate=5", "unit"),
        ("ber=1e-9", "average BER"),
    ):
        assert expected_message in oisl("solve", "--for", "tx.power", "--target", target).err


def test_map_view_matches_sweep_grid(oisl):
    surface = VIEWS["map"].compute_final_page(Scenario(), VIEWS["map"].defaults).charts[0].surface
    out = oisl("sweep", "--vary", "link.range=500km:20000km:161:log", "--vary", "tx.power=0.05W:20W:121:log").out
    margins = pd.read_csv(io.StringIO(out))["margin_db"].to_numpy()
    assert margins == pytest.approx(surface.z.ravel(), abs=1e-9)
    assert list(margins >= 3) == list(surface.slack.ravel() >= 0)


def test_orbit_gives_one_instant_or_a_series(oisl, tmp_path):
    endpoint_options = "--from", "P1-S1", "--to", "2", "--at", "27 Apr 2026 11:00"
    (sample,) = oisl("orbit", *endpoint_options, "--json").json["samples"]
    assert (sample["time"], sample["visible"]) == ("2026-04-27T11:00:00Z", True)
    assert {"range_m", "range_rate_m_s", "doppler_hz", "point_ahead_rad", "margin_db", "outage"} <= set(sample)
    assert (
        "1 window"
        in oisl("orbit", *endpoint_options, "--duration", "1h", "--step", "1min", "-o", tmp_path / "a.csv").out
    )
    assert len(pd.read_csv(tmp_path / "a.csv")) == 61
    occulted = oisl("orbit", "--from", "1", "--to", "12", "--json").json["samples"][0]
    expected = {"visible": False, "lost_to": "earth", "outage": 1, "average_rate_bps": 0, "margin_db": None}
    assert {name: occulted[name] for name in expected} == expected


def test_route_reports_fastest_and_fewest_hops_and_saves_inputs(oisl, tmp_path):
    report = oisl(
        "route", "--from", "1", "--to", "12", "--set", "relay.deadline=30s", "--save", tmp_path / "a.oisl", "--json"
    ).json
    assert report["fewest"]["hops"] < report["fastest"]["hops"] == len(report["fastest"]["path"]) - 1
    assert report["fastest"]["latency_s"] < report["fewest"]["latency_s"] <= 30
    assert (report["fewest"]["path"][0], report["fewest"]["path"][-1]) == (1, 12)
    assert oisl("route", "--session", tmp_path / "a.oisl", "--json").json == report
    disconnected = oisl("route", "--set", "orbit.max_range=1km", "--json").json
    assert disconnected["fastest"] is disconnected["fewest"] is None
    assert disconnected["reason"] in oisl("route", "--set", "orbit.max_range=1km").out
    assert "'9999'" in oisl("route", "--to", "9999").err


@pytest.mark.skipif(os.name != "posix", reason="Python has no pseudo-terminals on Windows")
def test_long_command_shows_progress_on_a_terminal_and_stops_on_ctrl_c():
    import pty
    import termios

    master_fd, slave_fd = pty.openpty()
    termios.tcsetwinsize(slave_fd, (24, 80))
    code = "import signal, sys; from oisl_core.cli.main import main\n"
    code += "signal.signal(signal.SIGINT, signal.default_int_handler); sys.exit(main())"
    command = [sys.executable, "-c", code, "link", "--monte-carlo", "--set", "monte_carlo.samples=1e10"]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, stderr=slave_fd) as process:
        terminal_output = os.read(master_fd, 1000)
        process.send_signal(signal.SIGINT)
        assert (process.stdout.read(), process.wait()) == (b"", 130)
    terminal_output += os.read(master_fd, 10_000)
    os.close(master_fd), os.close(slave_fd)
    assert b"Monte Carlo" in terminal_output
    assert b"Traceback" not in terminal_output
