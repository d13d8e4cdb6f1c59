from dataclasses import replace

import pytest

from oisl_core import Scenario, analyze_link
from oisl_core.views.catalog import VIEWS
from oisl_core.views.components.page import Axis, Chart, Page
from oisl_core.views.documents.figure_data import build_figure_data
from oisl_core.views.session import Session

EMPTY_CHART = Chart("empty", "", Axis("x"), Axis("y"), [])
EMPTY_PAGE = Page("", [EMPTY_CHART])


def list_parameter_rows(table):
    return [row for row in zip(*(column.values for column in table.columns[-4:]), strict=True) if row[0]]


def test_fixed_parameters_reproduce_curve():
    session = Session(Scenario().replace({"tx.power": "1.23456789 W", "link.other_losses": "1.5 dB"}))
    session = session.with_settings("rate", session.views["rate"].with_option("monte_carlo", False))
    page = VIEWS["rate"].compute_final_page(session.scenario, session.get_settings("rate"))
    table = build_figure_data(session, "rate", page, page.charts[0])
    values = {key: f"{value} {unit}".strip() for _, key, value, unit in list_parameter_rows(table) if key}
    assert values.keys().isdisjoint({"tx.frequency", "tx.wavelength", "link.range"})
    # The diameter is an alias of the radius, and an empty table has no text form.
    values = {key: text for key, text in values.items() if key != "rx.diameter" and text != "none"}
    name, frequency_hz, rate_bps = (column.values[100] for column in table.columns[:3])
    assert name.startswith("z = 1000 km, σ = 2 m")
    swept = {"tx.frequency": frequency_hz, "link.range": "1000 km", "pointing.sigma": "2 m"}
    assert analyze_link(Scenario().replace(values | swept)).average_rate_bps == pytest.approx(rate_bps, rel=1e-12)


def test_pin_lists_only_its_differences():
    session = Session(Scenario().replace({"tx.power": "2 W"})).with_pin("Strong").with_scenario(Scenario())
    rows = list_parameter_rows(build_figure_data(session, "rate", EMPTY_PAGE, EMPTY_CHART))
    assert [row[1:] for row in rows if "Strong" in row[0]] == [("tx.power", 2, "W")]


def test_evaluated_design_overrides_session():
    page = replace(EMPTY_PAGE, design=Scenario().replace({"link.range": "4012 km"}))
    rows = list_parameter_rows(build_figure_data(Session(), "sensitivity", page, EMPTY_CHART))
    assert [row[2:] for row in rows if row[1] == "link.range"] == [(4012, "km")]


@pytest.mark.parametrize("key", VIEWS)
def test_columns_have_equal_lengths_with_partner(key):
    session = Session().with_partner_from(Session(Scenario().replace({"tx.power": "2 W"})), "Partner")
    table = build_figure_data(session, key, EMPTY_PAGE, EMPTY_CHART)
    assert {len(column.values) for column in table.columns} == {len(list_parameter_rows(table))}
