import json

import pandas as pd
import pytest

from oisl_core import load_session
from tests.helpers import get_terminal_path


def test_exit_code_reflects_compliance(oisl):
    assert oisl("check", "--session", get_terminal_path("sda-oct")).code == 0
    assert oisl("check", "--session", get_terminal_path("sda-oct"), "--require", "margin >= 20 dB").code == 1
    rejected = oisl("check", "--require", "margin > 20")
    assert (rejected.code, rejected.out, "--require" in rejected.err) == (2, "", True)


@pytest.mark.parametrize(
    "text",
    [
        "name,requirement,range\nR-1,mean_irradiance >= 25 uW/m2,5500 km\n,rate >= 2.5 Gbit/s,\n",
        "Our list;;\n\nID;Requirement;Range [km]\nR-1;Mean irradiance ≥ 25 µW/m²;5500\n;rate >= 2,5 Gbit/s;\n;;\n",
    ],
)
def test_requirements_are_ordered_margin_then_table_then_options(oisl, tmp_path, text):
    (tmp_path / "list.csv").write_text(text, encoding="utf-8")
    options = (
        "--session",
        get_terminal_path("sda-oct"),
        "--set",
        f"review.requirements={tmp_path / 'list.csv'}",
        "--set",
        "link.range=1000km",
    )
    run = oisl("check", *options, "--require", "fade_rate <= 1/h", "--json", "--save", tmp_path / "a.oisl")
    report = json.loads(run.out)
    assert (run.code, report["met"], report["verdict"]) == (1, False, "missed")
    assert [(row["name"], row["value"], row["met"]) for row in report["requirements"]] == [
        ("Required margin", pytest.approx(29.92, abs=0.01), True),
        ("R-1", pytest.approx(208.9e-6, rel=1e-3), True),
        ("Average rate", pytest.approx(2.125e9), False),
        ("Fade rate", None, False),
    ]
    assert len(load_session(tmp_path / "a.oisl")["review.requirements"]) == 3


def test_formula_like_name_is_escaped_in_csv(oisl, tmp_path):
    (tmp_path / "list.csv").write_text("name,requirement\n=1+1,margin >= 0\n")
    oisl("check", "--set", f"review.requirements={tmp_path / 'list.csv'}", "-o", tmp_path / "out.csv")
    assert list(pd.read_csv(tmp_path / "out.csv")["name"]) == ["Required margin", "'=1+1"]
