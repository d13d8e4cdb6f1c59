import csv

import numpy as np
import pandas as pd
import pytest

from oisl_core.files.exports.csv_writer import COMMA_STYLE, SEMICOLON_STYLE, write_csv
from oisl_core.scenario.units import LENGTH
from oisl_core.views.components.page import Column, Table

VALUES = np.array([1e-12, 1 / 3, -2.5e300, np.inf])


@pytest.mark.parametrize("style", [COMMA_STYLE, SEMICOLON_STYLE])
def test_pandas_round_trips_text_units_and_numbers(style, tmp_path):
    names = ['σ = 2, "wide"', "a;b", "two\nlines", "x"]
    table = Table("", "", [Column("Name", names), Column("Range", VALUES, LENGTH.get_unit("km"))])
    write_csv(path := tmp_path / "a.csv", table, style)
    assert path.read_bytes().startswith(b"\xef\xbb\xbf")
    frame = pd.read_csv(path, sep=style.separator, decimal=style.decimal)
    assert list(frame["Name"]) == names
    np.testing.assert_allclose(frame["Range [km]"], [*VALUES[:3] / 1000, np.nan], rtol=1e-15)


def test_full_precision_is_kept_and_formulas_are_escaped(tmp_path):
    texts = ["=1+1", " +A1", "@SUM(A1)", "-2+3"]
    write_csv(path := tmp_path / "a.csv", Table("", "", [Column("=head", texts), Column("x", VALUES)]))
    header, *rows = csv.reader(path.read_text(encoding="ascii").splitlines())
    assert [header[0], *(row[0] for row in rows)] == [f"'{text}" for text in ("=head", *texts)]
    assert [float(row[1]) for row in rows[:3]] == list(VALUES[:3])
