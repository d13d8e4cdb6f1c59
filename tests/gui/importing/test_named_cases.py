import pytest

from oisl_core.studies.link.analysis import Link


def load_cases(user, tmp_path, text):
    (path := tmp_path / "cases.csv").write_text(text)
    tab = user.open_tab("batch")
    with user.answer_dialogs(path, "Load"):
        user.trigger_action("Load cases")
    user.wait_until_idle()
    return tab.page.charts[0]


@pytest.mark.parametrize("heading", ["Name", "Mission"])
def test_named_cases_are_plotted_by_name(user, tmp_path, heading):
    chart = load_cases(user, tmp_path, f"Owner,{heading},Range [km]\nus,near,500\nus,bad,-1\nus,far,4000\n")
    near, bad, far = chart.y.names
    assert (near, far) == ("near", "far")
    # A case with no result keeps its row, and is marked.
    assert bad.startswith("bad (")
    margins = [float(Link(user.scenario.replace({"link.range": range_m})).margin_db) for range_m in (5e5, 4e6)]
    assert [series.x[0] for series in chart.series] == pytest.approx(margins)
    assert [series.y[0] for series in chart.series] == [0, 2]


@pytest.mark.parametrize("text", ["Range [km]\n500\n900\n", "Name,Range [km]\n" + "a,500\n" * 41])
def test_many_or_unnamed_cases_are_numbered(user, tmp_path, text):
    chart = load_cases(user, tmp_path, text)
    assert (chart.y.names, list(chart.series[0].x[:2])) == ((), [1, 2])
