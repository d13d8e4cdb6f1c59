"""--results, and the modules that a command imports."""

import csv
import io
import subprocess
import sys

import pytest

from oisl_core.cli.main import main
from tests.helpers import ROOT

SWEEP = ["sweep", "--vary", "link.range=500km:5000km:3"]


def read_rows(capsys, arguments):
    assert main(arguments) == 0
    return list(csv.DictReader(io.StringIO(capsys.readouterr().out)))


@pytest.fixture
def batch_arguments(tmp_path):
    path = tmp_path / "cases.csv"
    path.write_text("name,link.range [km],rx.model\nnear,500,\nfar,3000,preamp-dpsk\ninvalid,-1,\n")
    return ["batch", str(path)]


def test_sweep_outputs_each_selected_result_once_in_order(capsys):
    all_rows = read_rows(capsys, SWEEP)
    rows = read_rows(capsys, [*SWEEP, "--results", "outage, Margin", "--results", "margin_db"])
    assert list(rows[0]) == ["link.range [m]", "outage", "margin_db"]
    assert rows == [{name: row[name] for name in rows[0]} for row in all_rows]


def test_batch_computes_selected_result_for_rows_that_have_it(capsys, batch_arguments):
    all_rows = read_rows(capsys, batch_arguments)
    rows = read_rows(capsys, [*batch_arguments, "--results", "average_ber"])
    assert list(rows[0])[3:] == ["error", "average_ber", "warnings"]
    assert [bool(row["average_ber"]) for row in rows] == [False, True, False]
    assert rows == [{name: row[name] for name in rows[0]} for row in all_rows]


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_batch_reads_its_own_output_of_selected_results(capsys, batch_arguments, tmp_path, suffix):
    output_path = str(tmp_path / f"output{suffix}")
    expected = [row["outage"] for row in read_rows(capsys, batch_arguments)]
    assert main([*batch_arguments, "--results", "outage", "-o", output_path]) == 0
    assert [row["outage"] for row in read_rows(capsys, ["batch", output_path])] == expected


@pytest.mark.parametrize(("results", "expected"), [("outgae", "outage"), ("outage,", "no result")])
def test_unknown_result_is_rejected(capsys, batch_arguments, results, expected):
    for arguments in (SWEEP, batch_arguments):
        assert main([*arguments, "--results", results]) == 2
        assert expected in capsys.readouterr().err


def test_sweep_rejects_result_with_missing_prerequisite(capsys):
    assert main([*SWEEP, "--results", "closing_probability"]) == 2
    assert "tolerances" in capsys.readouterr().err


def test_link_imports_no_other_command_and_no_file_reader():
    code = "import sys; from oisl_core.cli.main import main; main(); print(*sys.modules, sep='\\n')"
    command = [sys.executable, "-c", code, "link", "--preset", "paper"]
    modules = set(subprocess.run(command, cwd=ROOT, capture_output=True, check=True, encoding="utf-8").stdout.split())
    assert "oisl_core.cli.link_command" in modules
    assert not modules & {"chardet", "oisl_core.cli.orbit_commands", "oisl_core.files.tables.workbook"}
