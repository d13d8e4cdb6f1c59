from datetime import datetime, timedelta

import numpy as np
import pytest

from oisl_core.studies.link.rules.pointing import UNDERSAMPLED_FADES
from tests.core.studies.pointing.test_spectra_and_fades import generate_correlated_normal
from tests.helpers import approx_relative, sample_heavy_tailed_angles

SPECTRUM = "--preset", "sda-oct-class", "--set", "pointing.law=spectrum"
START = datetime(2026, 4, 27, 23, 59, 59, 500_000)


def write_record(directory, angles, heading="", times=None):
    lines = [f"{x:.5f},{y:.5f}" for x, y in angles * 1e6]
    if times is not None:
        lines = [f"{time},{line}" for time, line in zip(times, lines, strict=True)]
    (directory / "log.csv").write_text("\n".join([f"{heading}x [urad],y [urad]", *lines]))
    return directory / "log.csv"


@pytest.mark.parametrize(
    ("heading", "format_time"),
    [
        ("time [s],", lambda k: k / 250),
        ("t (ms),", lambda k: 4 * k),
        ("Timestamp,", lambda k: (START + timedelta(seconds=k / 250)).isoformat(timespec="milliseconds") + "Z"),
        ("UTC,", lambda k: (START + timedelta(seconds=k / 250)).time().isoformat(timespec="milliseconds")),
    ],
)
def test_sample_rate_is_derived_from_any_time_format(oisl, tmp_path, heading, format_time):
    log = write_record(tmp_path, sample_heavy_tailed_angles(400), heading, map(format_time, range(400)))
    assert oisl("jitter", log, "--use", "record", "--save", tmp_path / "a.oisl", "--json").json["sample_rate_hz"] == 250
    link = oisl("link", "--session", tmp_path / "a.oisl", "--set", "tx.power=5mW", "--json").json
    is_faded = np.hypot(*sample_heavy_tailed_angles(400).T) * 1e6 > link["max_offset_m"]
    assert link["fade_rate_hz"] == approx_relative(np.count_nonzero(is_faded[1:] & ~is_faded[:-1]) * 250 / 400, 1e-9)
    assert link["fade_rate_hz"] > 0
    assert UNDERSAMPLED_FADES.code in {diagnostic["code"] for diagnostic in link["diagnostics"]}


def test_sample_rate_can_be_set_and_irregular_times_warn(oisl, tmp_path):
    angles = sample_heavy_tailed_angles(400)
    assert oisl("jitter", write_record(tmp_path, angles), "--json").json["sample_rate_hz"] is None
    assert (
        oisl("jitter", write_record(tmp_path, angles), "--sample-rate", "2kHz", "--json").json["sample_rate_hz"] == 2000
    )
    steps = np.arange(400.0)
    for times, expected_message in (
        (steps + 50 * (steps > 99), "1 gap"),
        (steps + np.random.default_rng(0).uniform(0, 0.5, 400), "uneven"),
        (-steps, "do not rise"),
    ):
        assert expected_message in oisl("jitter", write_record(tmp_path, angles, "time [ms],", times)).err


def test_tail_check_passes_correlated_gaussian_records_and_fails_heavy_tailed(oisl, tmp_path):
    def get_tail_verdict(angles):
        return oisl("jitter", write_record(tmp_path, angles), "--json").json["tail_verdict"]

    assert sum(get_tail_verdict(generate_correlated_normal(seed)) in ("heavier", "lighter") for seed in range(16)) <= 1
    bursts = np.where(np.arange(100_000) % 5000 < 150, 5, 1)[:, None]
    assert get_tail_verdict(generate_correlated_normal(0, 100_000, 0.9) * bursts) == "heavier"


def test_solve_finds_min_bandwidth_for_one_fade_per_hour(oisl):
    report = oisl("solve", *SPECTRUM, "--for", "tracking.bandwidth", "--target", "fade_rate=1/h", "--json").json
    bandwidths_hz = (report["solutions"][0] * factor for factor in (0.99, 1))
    slower, solved = (
        oisl("link", *SPECTRUM, "--set", f"tracking.bandwidth={bandwidth_hz}Hz", "--json").json
        for bandwidth_hz in bandwidths_hz
    )
    assert slower["fade_rate_hz"] > solved["fade_rate_hz"] == approx_relative(1 / 3600, 1e-6)


def test_sweep_crosses_stability_limit(oisl):
    rows = oisl("sweep", *SPECTRUM, "--vary", "tracking.delay=0ms:2ms:3", "--json").json["rows"]
    assert [row["jitter_rad"] is None for row in rows] == [False, False, True]
    assert (rows[2]["outage"], rows[2]["margin_db"]) == (1, None)


def test_batch_accepts_tracking_and_acquisition_columns(oisl, tmp_path):
    (tmp_path / "cases.csv").write_text("Loop,Beacon half-angle [urad]\nFirst order,100\nsecond,off\n")
    rows = oisl("batch", tmp_path / "cases.csv", *SPECTRUM, "--json").json["rows"]
    for row, settings in zip(rows, (("tracking.loop=first", "acquisition.divergence=100urad"), ()), strict=True):
        expected = oisl("link", *SPECTRUM, *(f"--set={setting}" for setting in settings), "--json").json
        assert all(
            row[name] == approx_relative(expected[name], 1e-9) for name in ("fade_rate_hz", "mean_acquisition_s")
        )
