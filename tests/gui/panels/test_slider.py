from itertools import pairwise

from PySide6.QtCore import QPoint, Qt

from oisl_core import Scenario
from oisl_core.scenario.parameters import LOCAL_PARAMETERS
from oisl_gui.panels.value_slider import build_slider_scale, supports_slider

LEFT = Qt.MouseButton.LeftButton


def get_point(track, fraction):
    return QPoint(round(track.width() * fraction), track.height() // 2)


def show_slider(user, key):
    user.get_editor(key)
    user.qtbot.wait(10)
    slider = user.window.panel.focus_tracker.slider
    assert slider.isVisible()
    assert user.get_row(key).isAncestorOf(slider)
    return slider.track


def test_drag_is_live_and_one_undo_step(user):
    track, history = show_slider(user, "link.range"), user.window.document.history
    user.qtbot.mousePress(track, LEFT, pos=get_point(track, 0.1))
    ranges_m = []
    for fraction in (0.2, 0.6, 1.0):
        user.qtbot.mouseMove(track, get_point(track, fraction))
        ranges_m.append(user.scenario["link.range"])
    assert ranges_m[0] < ranges_m[1] < ranges_m[2] == 2e7
    assert (user.get_row("link.range").editor.entry.text(), history.count()) == ("20000", 0)
    user.qtbot.mouseRelease(track, LEFT, pos=get_point(track, 1.0))
    assert history.count() == 1
    user.press_key(Qt.Key.Key_Z, Qt.KeyboardModifier.ControlModifier)
    assert user.scenario == Scenario()


def test_escape_cancels_drag(user):
    track, document = show_slider(user, "tx.power"), user.window.document
    user.qtbot.mousePress(track, LEFT, pos=get_point(track, 0.9))
    assert user.scenario["tx.power"] > 1
    user.qtbot.keyClick(track, Qt.Key.Key_Escape)
    user.qtbot.mouseMove(track, get_point(track, 0.1))
    user.qtbot.mouseRelease(track, LEFT, pos=get_point(track, 0.1))
    assert (user.scenario, document.history.count(), document.is_gesture_active) == (Scenario(), 0, False)


def test_drag_through_receive_aperture_does_not_capture_it(user):
    user.select_option("tx.beam", "telescope")
    user.set_parameter("rx.diameter", "300")
    track = show_slider(user, "tx.aperture")
    user.qtbot.mousePress(track, LEFT, pos=get_point(track, 1.0))
    assert user.scenario["tx.aperture"] == 0.3
    user.qtbot.mouseMove(track, get_point(track, 0.5))
    user.qtbot.mouseRelease(track, LEFT, pos=get_point(track, 0.5))
    assert user.scenario["tx.aperture"] < user.scenario["rx.diameter"] == 0.3


def test_every_scale_is_monotonic_and_within_bounds():
    base = Scenario()
    with_limits = base.replace({"rx.overload": "-20 dBm", "orbit.min_look": "-20 deg", "tx.power": "27 dBm"})
    for scenario in (base, with_limits):
        for key, parameter in LOCAL_PARAMETERS.items():
            if supports_slider(scenario, parameter):
                scale = build_slider_scale(scenario, key)
                values = [parameter.parse(scale.to_value(step / 10)) for step in range(11)]
                assert 0 <= scale.to_position(scenario[key]) <= 1, key
                assert all(first < second for first, second in pairwise(values)), key


def test_help_and_slider_follow_tab(user):
    panel = user.window.panel
    track = show_slider(user, "link.range")
    assert LOCAL_PARAMETERS["link.range"].help in panel.help.plain_text
    user.window.tab_widget.setFocus()
    user.click_tab("relay")
    assert ("Relay" in panel.help.plain_text, track.isVisible()) == (True, False)


def test_shared_telescope_is_shown_and_undone_in_one_step(user):
    user.select_option("tx.beam", "telescope")
    user.set_parameter("tx.aperture", "90")
    assert user.get_row("rx.diameter").editor.entry.text() == "90"
    assert "90 mm" in user.get_row("tx.aperture").telescope_note.plain_text
    user.click_menu("Edit", "Undo")
    assert (user.scenario["tx.aperture"], user.scenario["rx.diameter"]) == (0.08, 0.08)
    user.click_menu("Edit", "Undo")
    assert user.scenario == Scenario()
