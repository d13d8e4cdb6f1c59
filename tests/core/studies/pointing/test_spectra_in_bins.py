"""A binned spectrum conserves power. The expected values are Parseval's sum, and per-bin integrals."""

import math
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.signal import periodogram, welch

from oisl_core import InputError, analyze_link
from oisl_core.physics.jitter.record import JitterRecord
from oisl_core.scenario.table_parameter import Rows
from oisl_core.studies.link.rules.pointing import INTERPOLATIONS_DIFFER, SPECTRUM_TRUNCATED
from oisl_core.studies.pointing.fades import count_fades
from oisl_core.studies.pointing.jitter import build_spectrum_changes
from oisl_core.views.catalog import VIEWS
from tests.core.studies.link.diagnostic_helpers import find_diagnostic
from tests.helpers import ROOT, approx_relative, build_scenario
from tests.validation.test_pointing_dynamics import build_link_with_threshold

RATE_HZ = 1000
TONE_FILE = ROOT / "tests/inputs/spectrum-tone.csv"


def build_table_scenario(frequency, density, **changes):
    rows = Rows({"frequency": np.array(frequency, float), "psd": np.array(density, float)})
    return build_scenario(**{"pointing_law": "spectrum", "platform_spectrum": rows, "tracking_loop": "off"} | changes)


def build_tone_scenario(**changes):
    return build_scenario(
        **{"pointing_law": "spectrum", "platform_spectrum": TONE_FILE, "tracking_loop": "off"} | changes
    )


def generate_signal(kind, size=8192, seed=0):
    time = np.arange(size) / RATE_HZ
    noise = np.random.default_rng(seed).normal(0, 1e-6, size)
    return {
        "noise": noise,
        "tone on a bin": 3e-6 * np.sin(2 * np.pi * 125 * time),
        "wheels": 3e-6 * np.sin(2 * np.pi * 71.3 * time) + 2e-6 * np.sin(2 * np.pi * 213.9 * time) + noise / 100,
        "offset and Nyquist": 2e-6 + 1e-6 * np.cos(np.pi * RATE_HZ * time) + noise / 100,
    }[kind]


def render_spectrum_page(case):
    return VIEWS["spectrum"].compute_final_page(case, VIEWS["spectrum"].defaults)


def get_series(page, chart_name, index=0):
    return next(chart for chart in page.charts if chart.name == chart_name).series[index]


def compute_error_rejection(frequency, bandwidth, delay):
    s, omega = 2j * np.pi * frequency, 2 * np.pi * bandwidth
    return abs(1 / (1 + (2 * 0.707 * omega * s + omega**2) / s**2 * np.exp(-s * delay))) ** 2


def compute_reference_moments(frequency, density, bandwidth, delay=0.0, band_limit_hz=1000):
    """Return the residual jitter and f_rms of a noiseless second-order loop, for FFT bins that start at 0 Hz."""
    step = frequency[1]
    edges = np.minimum(np.append(0, frequency + step / 2), band_limit_hz)
    heights = np.append(2 * density[0], density[1:])

    def compute_moment(power):
        def compute_weight(f):
            return f**power * compute_error_rejection(f, bandwidth, delay)

        areas = [quad(compute_weight, low, high, epsabs=0)[0] for low, high in pairwise(edges)]
        return heights @ areas

    return math.sqrt(compute_moment(0)), math.sqrt(compute_moment(2) / compute_moment(0))


def test_tone_file_conserves_power_and_reports_alternative_interpolation():
    link = analyze_link(build_tone_scenario())
    density = np.loadtxt(TONE_FILE, delimiter=",", skiprows=1)[:, 1]
    assert (link.spectrum_join, link.jitter_rad) == ("bins", approx_relative(1e-6 * math.sqrt(8 * density.sum()), 1e-8))
    assert link.jitter_rad == approx_relative(2.503e-6, 2e-4)
    diagnostic = find_diagnostic(INTERPOLATIONS_DIFFER, link.diagnostics)
    assert (diagnostic.selected, diagnostic.selected_jitter_rad) == ("bins", approx_relative(2.503e-6, 2e-4))
    assert (diagnostic.alternative, diagnostic.alternative_jitter_rad) == ("lines", approx_relative(2.19e-6, 2e-3))
    assert "bins" in render_spectrum_page(link.scenario).note_texts[0]
    lines = analyze_link(build_tone_scenario(platform_join="lines"))
    assert (lines.spectrum_join, lines.jitter_rad) == ("lines", approx_relative(2.19e-6, 2e-3))
    assert find_diagnostic(INTERPOLATIONS_DIFFER, lines.diagnostics).selected == "lines"
    assert not find_diagnostic(
        INTERPOLATIONS_DIFFER, analyze_link(build_tone_scenario(platform_join="bins")).diagnostics
    )
    assert analyze_link(build_tone_scenario(pointing_law="angle")).spectrum_join is None


def test_partner_has_independent_interpolation():
    partner = {"pointing.law": "spectrum", "platform.spectrum": TONE_FILE, "platform.join": "lines"}
    case = build_scenario(link_direction="back").replace({f"partner.{key}": value for key, value in partner.items()})
    assert analyze_link(case).spectrum_join == "lines"
    assert case.is_applicable("partner.platform.join")


def test_command_reports_interpolation(oisl):
    spectrum = "link", "--set", "pointing.law=spectrum", "--set", "tracking.loop=off"
    tone = *spectrum, "--set", f"platform.spectrum={TONE_FILE}"
    actual = oisl(*tone, "--json").json
    assert (actual["spectrum_join"], actual["jitter_rad"]) == ("bins", approx_relative(2.503e-6, 2e-4))
    assert "taken as bins" in oisl(*tone).out
    assert oisl(*tone, "--set", "platform.join=lines", "--json").json["spectrum_join"] == "lines"
    assert oisl(*spectrum, "--json").json["spectrum_join"] is None
    diagnostics = oisl(*spectrum, "--set", "platform.join=bins", "--json").json["diagnostics"]
    assert any({"platform.join", "platform.spectrum"} <= set(diagnostic["keys"]) for diagnostic in diagnostics)


@pytest.mark.parametrize("kind", ["noise", "tone on a bin", "wheels", "offset and Nyquist"])
@pytest.mark.parametrize("window", ["periodogram", "hann", "flattop"])
@pytest.mark.parametrize("first_row", [0, 1])
@pytest.mark.parametrize("is_rounded", [False, True])
def test_jitter_equals_parseval_sum(kind, window, first_row, is_rounded):
    samples = generate_signal(kind)
    if window == "periodogram":
        frequency, density = periodogram(samples, RATE_HZ, detrend=False)
    else:
        frequency, density = welch(samples, RATE_HZ, window, nperseg=1024, detrend=False)
    step = frequency[1]
    if is_rounded:
        # Rounding then moves a row by up to 4 or 5% of a step.
        frequency = frequency.round(2 if window == "periodogram" else 1)
    link = analyze_link(build_table_scenario(frequency[first_row:], density[first_row:]))
    assert link.spectrum_join == "bins"
    assert link.jitter_rad**2 == approx_relative(density[first_row:].sum() * step, 1e-5 if is_rounded else 1e-8)
    if first_row == 0:
        assert link.jitter_rad**2 == approx_relative(np.mean(samples**2), 1e-5 if window == "periodogram" else 0.05)


@pytest.mark.parametrize("kind", ["noise", "wheels", "offset and Nyquist"])
@pytest.mark.parametrize(("delay", "band_limit_hz"), [(0, 1000), (0, 214.2), (1.14e-3, 1000), (1.14e-3, 160)])
def test_residual_matches_per_bin_integrals(kind, delay, band_limit_hz):
    frequency, density = welch(generate_signal(kind), RATE_HZ, nperseg=256, detrend=False)
    # With the delay, the last loop has a phase margin of 2°.
    bandwidths = np.array([3.0, 46, 100])
    loop = {"tracking_loop": "second", "tracking_bandwidth": bandwidths, "tracking_delay": delay, "tracking_noise": 0}
    link = analyze_link(build_table_scenario(frequency, density, platform_max_frequency=band_limit_hz, **loop))
    jitter, rms_hz = np.transpose(
        [compute_reference_moments(frequency, density, bandwidth, delay, band_limit_hz) for bandwidth in bandwidths]
    )
    assert link.jitter_rad == approx_relative(jitter, 1e-5)
    assert link.rms_frequency_hz == approx_relative(rms_hz, 1e-5)
    sigmas = link.max_offset_m / link.scenario["link.range"] / jitter
    assert link.fade_rate_hz == approx_relative(
        math.sqrt(2 * math.pi) * rms_hz * sigmas * np.exp(-(sigmas**2) / 2), 1e-3
    )


def test_uneven_bin_edges_are_midpoints_and_dc_bin_keeps_full_power():
    link = analyze_link(build_table_scenario([0, 2, 3, 9], np.array([1, 10, 100, 1000]) * 1e-14, platform_join="bins"))
    heights, edges = np.array([2, 10, 100, 1000]) * 1e-14, np.array([0, 1, 2.5, 6, 12])
    assert link.jitter_rad**2 == approx_relative(heights @ np.diff(edges), 1e-9)
    assert (link.jitter_rad * link.rms_frequency_hz) ** 2 == approx_relative(heights @ np.diff(edges**3) / 3, 1e-7)


@pytest.mark.parametrize(
    ("row_count", "deviation", "interpolation"),
    [(15, 0, "lines"), (16, 0, "bins"), (16, 0.099, "bins"), (400, 0.101, "lines")],
)
def test_automatic_selects_bins_for_16_rows_within_tenth_of_step(row_count, deviation, interpolation):
    frequency = 7.3 + 0.4 * (np.arange(row_count) + deviation * (-1) ** np.arange(row_count))
    assert analyze_link(build_table_scenario(frequency, np.full(row_count, 1e-12))).spectrum_join == interpolation


@pytest.mark.parametrize(("row_count", "warns"), [(10, True), (11, False)])
def test_interpolation_warning_threshold_is_5_percent_of_jitter(row_count, warns):
    # Flat bins are one step wider than flat lines: √(10/9) is 1.054, and √(11/10) is 1.049.
    link = analyze_link(build_table_scenario(np.arange(row_count) + 5, np.full(row_count, 1e-12)))
    assert bool(find_diagnostic(INTERPOLATIONS_DIFFER, link.diagnostics)) == warns


def test_interpolation_warning_counts_affected_points():
    # The slow loop does not reject the tone. In the fast loop, the sensor noise dominates it.
    noises = np.array([0, 1e-5])
    link = analyze_link(build_tone_scenario(tracking_loop="second", tracking_bandwidth=[5, 200], tracking_noise=noises))
    assert INTERPOLATIONS_DIFFER.summarize_count(1, 2) in link.diagnostics


def test_band_limit_includes_fraction_of_bin_and_warns_of_remainder():
    density = np.zeros(100)
    density[50] = 1e-12
    band_limits_hz = np.array([49.4, 49.75, 50.25, 50.5, 1000])
    case = build_table_scenario(np.arange(100), density, platform_max_frequency=band_limits_hz)
    assert analyze_link(case).jitter_rad ** 2 == approx_relative([0, 0.25e-12, 0.75e-12, 1e-12, 1e-12], 1e-9)
    assert SPECTRUM_TRUNCATED.summarize_count(3, 5) in analyze_link(case).diagnostics


def test_single_bin_among_500_000_keeps_power_in_results_and_plots():
    frequency = np.arange(500_000) * 0.001
    density = np.random.default_rng(0).exponential(1e-17, frequency.size)
    density[::2] = 0
    density[71_301] = 4e-9
    case = build_table_scenario(frequency, density, tracking_loop="second", tracking_noise=0)
    residual_variance = density[1:] @ compute_error_rejection(frequency[1:], 100, 0) * 0.001
    assert analyze_link(case).jitter_rad ** 2 == approx_relative(residual_variance, 1e-6)
    page = render_spectrum_page(case)
    platform, residual = get_series(page, "density"), get_series(page, "density", 1)
    assert platform.x.size < 5000
    assert platform.y.max() == approx_relative(4e-9, 1e-6)
    assert np.trapezoid(platform.y, platform.x) == approx_relative(density.sum() * 0.001, 1e-4)
    assert np.trapezoid(residual.y, residual.x) == approx_relative(residual_variance, 1e-4)
    assert get_series(page, "cumulative").y[-1] ** 2 == approx_relative(residual_variance, 1e-6)
    cumulative = get_series(page, "cumulative")
    cumulative_variance = np.cumsum(density[1:] * compute_error_rejection(frequency[1:], 100, 0) * 0.001)
    near_tone_hz = [70.7, 71.9]
    expected = np.interp(near_tone_hz, frequency[1:], cumulative_variance)
    assert np.interp(near_tone_hz, cumulative.x, cumulative.y**2) == approx_relative(expected, 0.01)


def test_underflowing_frequency_raises_error_with_row_number():
    with pytest.raises(InputError, match=r"Row 2 .* 0 Hz"):
        build_scenario(platform_spectrum=[{"frequency": 5, "psd": 1e-12}, {"frequency": 1e-300, "psd": 1e-12}])


def test_zero_density_note_appears_only_for_log_log_interpolation():
    rows = [{"frequency": row, "psd": row % 2 * 1e-12} for row in range(16)]
    assert not build_scenario(platform_spectrum=rows)["platform.spectrum"].notes
    assert build_scenario(platform_spectrum=rows[:15])["platform.spectrum"].notes


def test_narrow_tone_is_reported_as_single_frequency():
    density = np.zeros(1000)
    density[700] = 1e-12
    assert "at about 70 Hz" in render_spectrum_page(build_table_scenario(np.arange(1000) / 10, density)).summary_text


def test_simulated_fade_rate_of_bins_matches_rice_formula():
    frequency, density = welch(generate_signal("wheels"), RATE_HZ, nperseg=256)
    link = build_link_with_threshold(build_table_scenario(frequency, density, tracking_loop="second"), 2)
    depth = math.log(link.peak_gain / link.threshold_gain)
    actual = count_fades(link.scenario, np.array([depth]), depth, 2_000_000)
    _, rms_hz = compute_reference_moments(frequency, density, 100)
    assert actual.counts[0] / actual.duration_s == approx_relative(
        math.sqrt(2 * math.pi) * rms_hz * 2 * math.exp(-2), 0.05
    )


@pytest.mark.parametrize("label", ["Micius, before tracking", "Micius, after tracking"])
def test_built_in_tables_give_same_jitter_with_either_interpolation(label):
    offered = next(
        action for action in render_spectrum_page(build_scenario()).actions[-1].menu if action.label == label
    )
    lines, bins = (
        analyze_link(build_scenario(platform_join=interpolation).replace(offered.changes))
        for interpolation in ("lines", "bins")
    )
    assert bins.jitter_rad == approx_relative(lines.jitter_rad, 1e-3)


@pytest.mark.parametrize("size", [100, 5000, 70_000])
@pytest.mark.parametrize("kind", ["noise", "tone on a bin", "wheels", "drift", "burst"])
def test_record_spectrum_conserves_variance(kind, size):
    if kind == "drift":
        x = np.linspace(0, 1e-5, size)
    elif kind == "burst":
        x = generate_signal("wheels", size) * np.exp(-np.arange(size) * 20 / size)
    else:
        x = generate_signal(kind, size)
    record = JitterRecord(np.column_stack([x, 0 * x]), sample_rate_hz=RATE_HZ)
    variance = x.var(ddof=1)
    page = render_spectrum_page(build_scenario(pointing_law="record", pointing_record=record))
    assert get_series(page, "cumulative").y[-1] ** 2 == approx_relative(variance / 2, 1e-9)
    # The axis starts half way through the first bin.
    density_series = get_series(page, "density")
    assert np.trapezoid(density_series.y, density_series.x) + density_series.x[0] * density_series.y[
        0
    ] == approx_relative(variance / 2, 1e-4)
    record_case = build_scenario(platform_join="lines", tracking_loop="off").replace(
        build_spectrum_changes(record, RATE_HZ)
    )
    assert (analyze_link(record_case).spectrum_join, analyze_link(record_case).jitter_rad ** 2) == (
        "bins",
        approx_relative(variance, 1e-8),
    )


def test_record_tone_is_attenuated_by_loop_rejection():
    low_frequency_tone = 3e-6 * np.sin(2 * np.pi * 5.06 * np.arange(65_536) / RATE_HZ)
    x = low_frequency_tone + generate_signal("tone on a bin", 65_536)
    record = JitterRecord(np.column_stack([x, 0 * x]))
    link = analyze_link(build_scenario(tracking_noise=0).replace(build_spectrum_changes(record, RATE_HZ)))
    assert link.jitter_rad**2 == approx_relative(
        4.5e-12 * (compute_error_rejection(5.06, 100, 0) + compute_error_rejection(125, 100, 0)), 1e-3
    )
