"""Real-world input files that a naive parser would silently misread."""

import errno
import io
import os
import subprocess
import sys

import numpy as np
import pytest

from oisl_core import analyze_link
from oisl_core.cli import exit_codes
from oisl_core.files.catalogue_file import read_catalogue
from oisl_core.orbits.catalogue import DRAG
from tests.helpers import ROOT, approx_relative, build_scenario
from tools.fuzz.samples import INPUTS

ANGLES = np.loadtxt(INPUTS / "jitter-no-header.csv", delimiter=",") * 1e-6


@pytest.fixture(autouse=True)
def inputs_directory(monkeypatch):
    monkeypatch.chdir(INPUTS)


@pytest.mark.parametrize("at", ["2026-05-01T08:00Z", "2026-04-23T16:00Z"], ids=["after", "before"])
def test_decayed_satellite_has_no_position(oisl, at):
    assert "FALLING (90001) has decayed" in oisl("route", "comes-back.tle", "--at", at, "--preset=edrs-class").err
    pair = oisl("orbit", "comes-back.tle", "--at", at, "--preset=edrs-class", "--json")
    assert "has decayed" in pair.err or pair.json["samples"][0]["range_m"] is None


@pytest.mark.parametrize(
    ("arguments", "columns", "skipped", "warning"),
    [
        (["jitter-wrong-columns.csv", "--unit=urad"], ["x_err", "y_err"], 0, "and not 'mirror X"),
        (["jitter-pitch-yaw.csv"], ["Pitch (urad)", "Yaw (urad)"], 0, None),
        (["jitter-no-header.csv", "--unit=urad"], ["column 1", "column 2"], 0, "has no header"),
        (["jitter-no-header.csv", "--columns=1 [urad],2 [urad]"], ["column 1", "column 2"], 0, None),
        (["jitter-dropout.csv"], ["x [urad]", "y [urad]"], 1, "1 row of 13"),
    ],
)
def test_record_reports_columns_and_skipped_rows(oisl, arguments, columns, skipped, warning):
    report = oisl("jitter", *arguments, "--json").json
    assert (report["samples"], report["columns"], report["skipped"]) == (12, columns, skipped)
    assert [report["sigma_x_rad"], report["sigma_y_rad"]] == approx_relative(ANGLES.std(axis=0, ddof=1), 1e-12)
    assert warning is None or warning in " ".join(report["warnings"])
    assert f"x is '{columns[0]}'" in oisl("jitter", *arguments).out


def test_any_two_columns_can_be_chosen(oisl):
    report = oisl("jitter", "jitter-wrong-columns.csv", "--columns", "MIRROR X,3", "--json").json
    assert report["sigma_x_rad"] == approx_relative(np.std(10e-6 * np.arange(12), ddof=1), 1e-12)
    assert "no column 'z'" in oisl("jitter", "jitter-wrong-columns.csv", "--columns=z,3").err


def test_batch_accepts_gui_labels_and_reports_used_columns(oisl):
    report = oisl("batch", "--preset=paper", "batch-some-labels.csv", "--json").json
    assert report["rows"][0]["margin_db"] == pytest.approx(-6.006, abs=5e-4)
    assert [column["key"] for column in report["columns"]] == [None, "link.range", "tx.power", "rx.diameter"]
    note = oisl("batch", "batch-some-labels.csv").err
    assert "tx.power" in note
    assert "'name'" in note


def test_ambiguous_label_is_reported_and_resolved_by_columns_option(oisl, tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("RANGE [km],Efficiency\n800,0.5\n")
    ambiguous = oisl("batch", path)
    assert ambiguous.code == 2
    assert "tx.efficiency" in ambiguous.err
    assert "rx.efficiency" in ambiguous.err
    (row,) = oisl("batch", path, "--columns=Efficiency=tx.efficiency", "--json").json["rows"]
    assert row["margin_db"] == approx_relative(
        analyze_link(build_scenario(link_range=8e5, tx_efficiency=0.5)).margin_db, 1e-12
    )


def test_detected_encoding_is_reported_and_can_be_overridden(oisl):
    assert "cp1251:" in oisl("batch", "batch-cp1251.csv", "--json").json["warnings"][0]
    report = oisl("batch", "batch-cp1251.csv", "--encoding=cp1251", "--json").json
    assert (report["rows"][0]["name"], report["warnings"]) == ("Спутник", [])
    assert "no encoding 'russian'" in oisl("batch", "batch-cp1251.csv", "--encoding=russian").err


def test_batch_reads_workbook(oisl):
    assert [row["error"] for row in oisl("batch", "batch.xlsx", "--json").json["rows"]] in ([""] * 2, [None] * 2)


@pytest.mark.parametrize(
    ("epoch", "options", "time", "warning"),
    [
        ("26117.50012345", [], "2026-04-27T12:00", "a TLE's year and day"),
        ("61157.5", [], "2026-04-27T12:00:00", "modified Julian"),
        ("2461158.0", [], "2026-04-27T12:00:00", "Julian dates"),
        ("46139.5", [], "2026-04-27T12:00:00", "spreadsheet"),
        ("26117.5", ["--columns=EPOCH [spreadsheet]"], "1971-07-03T12:00:00", None),
    ],
)
def test_numeric_epoch_format_is_inferred_and_reported(oisl, tmp_path, epoch, options, time, warning):
    path = tmp_path / "a.csv"
    path.write_text((INPUTS / "epoch-tle-style.csv").read_text().replace("26117.50012345", epoch))
    report = oisl("orbit", path, "--duration=0s", "--json", *options).json
    assert report["samples"][0]["time"].startswith(time)
    epoch_warnings = [message for message in report["warnings"] if "epochs were read" in message]
    assert [warning in message for message in epoch_warnings] == ([True] if warning else [])


def test_odd_but_valid_elements_load():
    assert read_catalogue(INPUTS / "bstar-exponent.tle").elements[:, DRAG].tolist() == [1.2e-11, 1e-4]
    assert read_catalogue(INPUTS / "placeholder-numbers.tle").select_nearest_epochs(0).names == [
        "PLAN-1",
        "PLAN-2",
        "PLAN-3",
    ]
    catalogue = read_catalogue(INPUTS / "no-bstar.csv")
    assert catalogue.elements[:, DRAG].tolist() == [0, 0]
    assert "BSTAR" in catalogue.notes[0]


def test_error_lists_skipped_records(oisl, tmp_path):
    path = tmp_path / "a.tle"
    path.write_text((INPUTS / "bstar-exponent.tle").read_text().replace("12000", "12001"))
    assert "line 2: its line 1 fails its checksum" in oisl("orbit", path).err


@pytest.mark.parametrize(
    ("tag", "expected_message"), [("oem", "OEM (an ephemeris) with no states"), ("opm", "OPM"), ("cdm", "CDM")]
)
def test_error_names_unsupported_ccsds_message_type(oisl, tmp_path, tag, expected_message):
    text = (INPUTS / "ephemeris.xml").read_text().replace("oem", tag).replace("OEM", tag.upper())
    path = tmp_path / "a.xml"
    path.write_text(text)
    assert expected_message in oisl("orbit", path).err


@pytest.mark.parametrize("code_page", ["cp437", "cp850", "cp1252", "cp866", "ascii"])
def test_misencoded_unit_is_rejected(oisl, tmp_path, code_page):
    assert oisl("batch", "--template", "--preset=sda-oct-class").out.isascii()
    garbled = "pointing.jitter [µrad]\n3\n".encode().decode(code_page, errors="replace").replace("\ufffd", "?")
    path = tmp_path / "a.csv"
    path.write_bytes(garbled.encode("utf-16"))
    assert "is not a unit of angle" in oisl("batch", path).err
    (row,) = oisl("batch", path, "--columns=1 [urad]", "--set=pointing.law=angle", "--json").json["rows"]
    assert row["outage"] == approx_relative(
        analyze_link(build_scenario(pointing_law="angle", pointing_jitter=3e-6)).outage, 1e-12
    )


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")  # noqa: PTH110
def test_full_disk_prints_one_line_error():
    command = [sys.executable, "-c", "import sys; from oisl_core.cli.main import main; sys.exit(main(['link']))"]
    with open("/dev/full", "w") as full_device:  # noqa: PTH123
        process = subprocess.run(command, stdout=full_device, stderr=subprocess.PIPE, text=True, cwd=ROOT)
    assert (process.returncode, process.stderr) == (2, "oisl: Cannot write the output: no space left on device.\n")


def test_closed_pipe_on_windows_prints_no_error(monkeypatch, capsys):
    def raise_invalid_argument():
        raise OSError(errno.EINVAL, "Invalid argument")

    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        patch.setattr(sys, "stdout", io.StringIO())
        assert exit_codes.run_with_error_handling("oisl", raise_invalid_argument) == exit_codes.EXIT_PIPE_CLOSED
    assert capsys.readouterr().err == ""
