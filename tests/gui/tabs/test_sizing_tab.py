from oisl_core import size_constellation
from tests.core.studies.sizing.test_search import THREE_CITIES, add_requirements
from tests.gui.tabs.test_trade_studies import to_pixel


def get_grid_size(scenario):
    return scenario["orbit.planes"], scenario["orbit.per_plane"]


def test_click_on_a_candidate_adopts_it_in_one_undo_step(user):
    user.window.resize(1366, 740)
    user.select_option("pointing.law", "angle")
    user.set_parameter("pointing.jitter", "1 urad")
    tab = user.open_tab("sizing")
    before = user.scenario
    expected = size_constellation(before)
    assert user.window.summary_bar.values["satellite_count"].plain_text == str(expected.satellite_count)
    assert (user.window.width(), user.window.height()) == (1366, 740)
    view = tab.page_view.charts[0]
    user.click(view.viewport(), to_pixel(view, 12, 15))
    assert (get_grid_size(user.scenario), user.scenario["orbit.topology"]) == ((12, 15), "grid")
    user.click_menu("Edit", "Undo")
    assert user.scenario == before
    user.trigger_action("Use ")
    assert get_grid_size(user.scenario) == (expected.planes, expected.per_plane)


def test_excluding_coverage_gaps_rejects_grid_with_later_gap(user):
    session = user.window.document.session.with_scenario(add_requirements(THREE_CITIES, "network.capacity >= 1 Gbit/s"))
    settings = session.get_settings("sizing")
    for key, count in {"min_planes": 5, "max_planes": 5, "min_per_plane": 11, "max_per_plane": 11}.items():
        settings = settings.with_option(key, count)
    user.window.document.set_session(session.with_settings("sizing", settings))
    user.open_tab("sizing")
    assert user.window.summary_bar.values["satellite_count"].plain_text == "55"
    user.trigger_action("Exclude coverage gaps")
    user.wait_until_idle()
    assert user.window.current_tab.settings["exclude_gaps"]
    assert user.window.summary_bar.values["satellite_count"].plain_text == "–"


def test_contour_of_a_network_result_over_planes_and_satellites(user):
    user.open_tab("sizing")
    for key, text in {"orbit.planes": "4", "orbit.per_plane": "10", "orbit.duration": "60 s"}.items():
        user.set_parameter(key, text)
    user.select_option("orbit.topology", "grid")
    tab = user.open_tab("map")
    editors = tab.controls.editors
    for axis, key, start, stop in (("x", "orbit.planes", "3", "5"), ("y", "orbit.per_plane", "9", "11")):
        user.select_item(editors[axis].menu, key)
        user.type_into(editors[axis].start, start)
        user.type_into(editors[axis].stop, stop)
    user.select_item(editors["result"].menu, "envelope.links")
    user.wait_until_idle()
    view = tab.page_view.charts[0]
    assert view.item.chart.surface.z.max() == 2 * 5 * 11
    user.click(view.viewport(), to_pixel(view, 4.8, 9.2))
    assert get_grid_size(user.scenario) == (5, 9)
