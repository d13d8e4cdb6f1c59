import pandas as pd
import pytest

from tests.core.cli.test_network_commands import write_pair_ephemerides
from tests.core.files.exports.test_workbook_writer import read_sheets

PAIR_OPTIONS = "--from", "P1-S1", "--to", "P1-S2"


def test_json_csv_and_workbook_have_the_same_days(oisl, tmp_path):
    report = oisl("sun", *PAIR_OPTIONS, "--json", "-o", tmp_path / "sun.csv").json
    days = pd.DataFrame(report["days"])
    assert days["date"][days["outage_fraction"].idxmax()] == report["worst_date"]
    assert days["outage_fraction"].mean() == pytest.approx(report["annual_outage_fraction"])
    assert days["longest_outage_s"].max() == report["longest_outage_s"]
    oisl("sun", *PAIR_OPTIONS, "-o", tmp_path / "sun.xlsx")
    header, *rows = next(iter(read_sheets(tmp_path / "sun.xlsx").values()))
    for table in (pd.read_csv(tmp_path / "sun.csv"), pd.DataFrame(rows, columns=header)):
        assert table["date"].tolist() == days["date"].tolist()
        assert table["outage_fraction"].tolist() == pytest.approx(days["outage_fraction"].tolist())


def test_ephemerides_are_covered_to_their_end(oisl, tmp_path):
    options = *write_pair_ephemerides(tmp_path), "--set", "orbit.sun_exclusion=80deg", "--json"
    report = oisl("sun", *options).json
    (kind,) = oisl("envelope", *options).json["kinds"]
    assert (report["duration_s"], len(report["days"])) == (pytest.approx(7200), 1)
    assert kind["sun_share"] > 0.1
    assert report["annual_outage_fraction"] == pytest.approx(kind["sun_share"])
    assert report["days"][0]["outage_fraction"] == pytest.approx(kind["sun_share"])
