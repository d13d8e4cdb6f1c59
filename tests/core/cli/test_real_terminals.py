import re

import numpy as np
import pytest

from oisl_core.files.sessions.presets import list_presets
from tests.helpers import approx_relative, sample_heavy_tailed_angles


@pytest.fixture
def record_path(tmp_path):
    np.savetxt(tmp_path / "log.csv", sample_heavy_tailed_angles(20_000) * 1e6, delimiter=",", header="x,y", comments="")
    return tmp_path / "log.csv"


def test_link_json_has_budget_and_documented_fields(oisl):
    report = oisl("link", "--set", "rx.model=preamp-dpsk", "--json").json
    names = (
        "margin_db",
        "required_power_dbm",
        "mean_irradiance_w_m2",
        "sensitivity_dbm",
        "photons_per_bit",
        "average_ber",
    )
    assert all(isinstance(report[name], float) for name in names)
    assert sum(line["value_db"] for line in report["budget"]) == pytest.approx(report["margin_db"])
    assert oisl("link", "--json").json["average_ber"] is None
    assert "Free-space loss" in oisl("link").out


def test_key_with_no_effect_warns(oisl):
    def get_unused_keys(*arguments, code="unused_parameter"):
        diagnostics = oisl(*arguments, "--json").json["diagnostics"]
        return [diagnostic["keys"] for diagnostic in diagnostics if diagnostic["code"] == code]

    jitter = "--set", "pointing.jitter=1urad"
    assert get_unused_keys("link", *jitter) == [["pointing.jitter", "pointing.law"]]
    assert re.search(r"pointing\.jitter.*pointing\.law.*offset", oisl("link", *jitter).err)
    assert get_unused_keys("link", *jitter, "--set", "pointing.law=angle") == []
    sweep = "sweep", "--vary", "tx.aperture=1m:2m:2"
    assert get_unused_keys(*sweep, code="no_effect_on_result") == [["tx.aperture", "tx.beam"]]


def test_jitter_reports_the_fit(oisl, record_path):
    assert (oisl("jitter", record_path).code, "--unit" in oisl("jitter", record_path).err) == (2, True)
    report, angles = oisl("jitter", record_path, "--unit", "urad", "--json").json, sample_heavy_tailed_angles(20_000)
    assert (report["samples"], report["tail_verdict"]) == (20_000, "heavier")
    assert (report["bias_x_rad"], report["bias_y_rad"]) == approx_relative(tuple(angles.mean(axis=0)), 1e-9)
    assert (report["sigma_x_rad"], report["sigma_y_rad"]) == approx_relative(tuple(angles.std(axis=0, ddof=1)), 1e-9)
    assert report["correlation"] == approx_relative(np.corrcoef(angles.T)[0, 1], 1e-9)
    assert " 5e-5" in report["warnings"][0]


def test_session_stores_record_data_not_its_path(oisl, record_path, tmp_path):
    oisl("jitter", record_path, "--unit", "urad", "--save", tmp_path / "a.oisl")
    record_path.unlink()
    report = oisl("link", "--session", tmp_path / "a.oisl", "--set", "pointing.law=record", "--json").json
    assert (
        report["outage"] == np.mean(np.hypot(*sample_heavy_tailed_angles(20_000).T) * 1e6 > report["max_offset_m"]) > 0
    )
    assert "pointing.record" in oisl("link", "--set", "pointing.law=record").err


def test_every_preset_has_positive_margin_and_a_source_for_each_value(oisl, config):
    presets = oisl("presets", "--json").json["presets"]
    assert [preset["name"] for preset in presets] == [preset.name for preset in list_presets(config)]
    assert len(presets) == 7
    for preset in presets:
        assert all(value["source"].startswith(("Reported", "Assumed")) for value in preset["values"])
        assert oisl("link", "--preset", preset["name"], "--json").json["margin_db"] > 0
    assert oisl("link", "--preset", "paper", "--json").json == oisl("link", "--set=link.optics=paper", "--json").json
    assert "sda-oct-class" in oisl("link", "--preset", "sda_oct").err
    assert "15 µrad" in oisl("presets", "sda-oct-class").out


def test_preset_listing_includes_tolerances(oisl):
    assert re.search(r"Tolerance: power +-0.5 dB to \+0.3 dB, triangular +Assumed", oisl("presets", "edrs-class").out)
    (edrs,) = oisl("presets", "edrs-class", "--json").json["presets"]
    assert edrs["tolerances"][0] == {
        "parameter": "tx.power",
        "low": "-0.5 dB",
        "high": "+0.3 dB",
        "shape": "triangular",
    }


def test_sda_preset_meets_irradiance_requirement_without_warnings(oisl):
    run = oisl("check", "--preset", "sda-oct-class", "--require", "mean_irradiance >= 25 uW/m2", "--json")
    assert (run.code, run.json["warnings"]) == (0, [])
