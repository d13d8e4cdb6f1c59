"""platform.max_frequency = automatic, against closed forms and quadrature on the real axis."""

import json
import math

import numpy as np
import pytest

from oisl_core import Scenario, analyze_link
from oisl_core.files.sessions.session_format import encode_session, parse_session
from oisl_core.views.session import Session
from tests.core.studies.pointing.test_spectra_and_fades import build_spectrum_rows, build_spectrum_scenario, render_page
from tests.helpers import approx_relative, sample_log_uniform

KEY = "platform.max_frequency"
LEVEL = 160e-12


def compute_first_order_jitter(corner, bandwidth, noise):
    """Return the jitter of a first-order loop with no delay, by partial fractions."""
    return np.sqrt(math.pi / 2 * (LEVEL * corner**2 / (corner + bandwidth) + noise**2 * bandwidth))


def test_first_order_loop_matches_closed_form_over_all_bounds():
    corner, bandwidth = np.geomspace(1e-4, 1e5, 10)[:, None], np.geomspace(1e-2, 1e5, 15)
    link = analyze_link(
        build_spectrum_scenario(tracking_loop="first", platform_corner=corner, tracking_bandwidth=bandwidth)
    )
    assert link.jitter_rad == approx_relative(compute_first_order_jitter(corner, bandwidth, 1e-8), 1e-7)


def test_lorentzian_without_loop_has_full_variance():
    corner = np.geomspace(1e-4, 1e5, 19)
    link = analyze_link(build_spectrum_scenario(tracking_loop="off", platform_corner=corner))
    assert link.jitter_rad**2 == approx_relative(math.pi / 2 * LEVEL * corner, 1e-7)


@pytest.mark.parametrize("lag", [1e-4, 0.1, 0.8, 1.5])
def test_sensor_noise_through_delayed_loop_matches_delay_equation_variance(lag):
    # The stationary variance of dx = −ω·x(t − τ)·dt + dW is proportional to (1 + sin ωτ)/cos ωτ.
    bandwidth = np.geomspace(3, 1e5, 12)
    delay = lag / (2 * math.pi * bandwidth)
    case = build_spectrum_scenario(
        tracking_loop="first", platform_level=0, tracking_bandwidth=bandwidth, tracking_delay=delay
    )
    expected = 1e-16 * math.pi / 2 * bandwidth * (1 + math.sin(lag)) / math.cos(lag)
    assert analyze_link(case).jitter_rad ** 2 == approx_relative(expected, 1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_delayed_second_order_loop_matches_real_axis_quadrature(seed):
    generator = np.random.default_rng(seed)
    bandwidth, damping, corner = (
        sample_log_uniform(generator, *limits) for limits in ((3, 3000), (0.3, 2), (0.1, 3e4))
    )
    delay, omega = generator.uniform(0, 0.03) / bandwidth, 2 * math.pi * bandwidth
    log_frequency, step = np.linspace(-12, 32, 400_001, retstep=True)
    frequency = np.exp(log_frequency)
    s = 2j * math.pi * frequency
    gain = (2 * damping * omega * s + omega**2) / s**2 * np.exp(-s * delay)
    density = (LEVEL / (1 + (frequency / corner) ** 2) + abs(gain) ** 2 * 1e-14) / abs(1 + gain) ** 2
    loop = {"tracking_bandwidth": bandwidth, "tracking_damping": damping, "tracking_delay": delay}
    link = analyze_link(build_spectrum_scenario(platform_corner=corner, tracking_noise=1e-7, **loop))
    assert link.jitter_rad**2 == approx_relative((density * frequency).sum() * step, 1e-6)


def test_tone_above_1_khz_contributes_to_jitter_and_rms_frequency():
    frequency = np.arange(1.0, 2001)
    density = np.where(frequency == 1200, 23.4e-12, 0.0) + np.where(frequency <= 100, 0.0324e-12, 0.0)
    case = build_spectrum_scenario(platform_spectrum=build_spectrum_rows(frequency, density), tracking_loop="off")
    link = analyze_link(case)
    assert link.jitter_rad == approx_relative(math.sqrt(23.4 + 3.24) * 1e-6, 1e-7)
    assert link.rms_frequency_hz**2 == approx_relative(np.average(frequency**2 + 1 / 12, weights=density), 1e-6)
    assert "spectrum_truncated" not in {diagnostic.code for diagnostic in link.diagnostics}
    assert analyze_link(case.replace({KEY: "1 kHz"})).jitter_rad == approx_relative(1.8e-6, 1e-7)
    assert "16 kHz" in " ".join(render_page("fades", case).note_texts)


@pytest.mark.parametrize(("bandwidth", "limit"), [(100, 1e3), (2000, 6e3)])
def test_rms_frequency_band_ends_at_1_khz_or_three_times_crossover(bandwidth, limit):
    link = analyze_link(build_spectrum_scenario(tracking_loop="first", platform_level=0, tracking_bandwidth=bandwidth))
    ratio = limit / bandwidth
    assert link.rms_frequency_hz == approx_relative(bandwidth * math.sqrt(ratio / math.atan(ratio) - 1), 1e-7)
    assert "band_limit_near_crossover" not in {diagnostic.code for diagnostic in link.diagnostics}


def test_best_bandwidth_matches_closed_form():
    result = render_page("spectrum", build_spectrum_scenario(tracking_loop="first"))
    (best,) = (action for action in result.actions if "best" in action.label)
    assert best.changes["tracking.bandwidth"] == approx_relative(math.sqrt(LEVEL) / 1e-8 - 1, 5e-3)
    assert "15.9 µrad" in result.summary_text


def test_automatic_limit_is_parsed_formatted_and_saved_for_either_terminal():
    case = build_spectrum_scenario(platform_max_frequency="2 kHz").replace({f"partner.{KEY}": "Automatic"})
    assert (Scenario().format_value(KEY), case.format_value(f"partner.{KEY}")) == ("automatic", "automatic")
    saved = encode_session(Session(case)).decode()
    assert json.loads(saved)["parameters"][f"partner.{KEY}"] == "automatic"
    restored = parse_session(saved).scenario.replace({"link.direction": "back"})
    assert (
        analyze_link(restored).jitter_rad
        == analyze_link(build_spectrum_scenario()).jitter_rad
        > analyze_link(case).jitter_rad
    )


def test_batch_and_sweep_accept_automatic_with_numeric_limits(oisl, tmp_path):
    settings = "--set", "pointing.law=spectrum", "--set", "tracking.loop=off"
    unlimited, limited = (math.sqrt(LEVEL * math.atan(limit)) for limit in (math.inf, 2))
    (tmp_path / "cases.csv").write_text(f"name,{KEY}\na,automatic\nb,2 Hz\nc,\n")
    for base, inherited in (("automatic", unlimited), ("2Hz", limited)):
        result = oisl("batch", tmp_path / "cases.csv", *settings, "--set", f"{KEY}={base}", "--json").json
        assert [row["jitter_rad"] for row in result["rows"]] == approx_relative([unlimited, limited, inherited], 1e-7)
    result = oisl("sweep", *settings, "--vary", f"{KEY}=2Hz:4Hz:2", "--json").json
    assert result["rows"][0]["jitter_rad"] == approx_relative(limited, 1e-7)


def test_loop_tolerance_applies_to_whole_spectrum():
    tolerances = [
        {"parameter": "tracking.bandwidth", "low": "-50 %", "high": "+50 %"},
        {"parameter": KEY, "low": "-10 %", "high": "+10 %"},
    ]
    link = analyze_link(build_spectrum_scenario(tracking_loop="first", link_tolerances=tolerances))
    jitter = compute_first_order_jitter(1, 50, 1e-8)
    expected = analyze_link(Scenario().replace({"pointing.law": "angle", "pointing.jitter": jitter})).margin_db
    assert link.adverse_margin_db == pytest.approx(expected, abs=1e-6)


def test_saved_record_keeps_bursts_unless_fit_is_requested(oisl, tmp_path):
    angles_urad = np.random.default_rng(0).normal(0, 1.5, (20_000, 2))
    angles_urad[::100] *= 4
    np.savetxt(tmp_path / "log.csv", angles_urad, delimiter=",", header="x [urad],y [urad]", comments="")
    settings = ["tx.beam=divergence", "tx.divergence=20urad", "link.outage_target=1e-3", "link.optics=paper"]
    arguments = [part for setting in settings for part in ("--set", setting)]
    penalties_db = []
    for name, flags in (("record.oisl", ()), ("fit.oisl", ("--use", "fit"))):
        oisl("jitter", tmp_path / "log.csv", *arguments, *flags, "--save", tmp_path / name)
        penalties_db.append(oisl("link", "--session", tmp_path / name, "--json").json["pointing_penalty_db"])
    # 20 samples may exceed the radius, and the Gaussian beam passes exp(−2r²/θ²).
    squared_radius = np.sort((angles_urad**2).sum(axis=1))[-21]
    db_per_urad2 = 20 / math.log(10) / 20**2
    assert penalties_db[0] == approx_relative(db_per_urad2 * squared_radius, 1e-9)
    assert penalties_db[1] == approx_relative(db_per_urad2 * 2 * angles_urad.var() * math.log(1e3), 0.02)
