"""The window shows labels only: keys, options and flags belong in files and commands."""

import re

import pytest
from PySide6.QtWidgets import QAbstractButton, QComboBox, QMessageBox, QWidget

from oisl_core import load_preset
from oisl_core.errors import InputError
from oisl_core.files.sessions.presets import apply_preset, find_preset
from oisl_core.messages import CommandHint, Key
from oisl_core.scenario.parameter_types import Number
from oisl_core.scenario.parameters import PARAMETERS
from oisl_core.views.catalog import VIEWS
from oisl_gui.state.log import format_exception_message
from oisl_gui.widgets.basic import Label, MessageLabel
from oisl_gui.widgets.dialogs import build_message_box
from tests.window_text import MISSPELT_KEY, find_texts_with_keys, iter_page_texts


def iter_widget_texts(window):
    for widget in window.findChildren(QWidget):
        yield widget.toolTip()
        if isinstance(widget, Label):
            yield widget.plain_text
        elif isinstance(widget, QAbstractButton):
            yield widget.text()
        elif isinstance(widget, QComboBox):
            yield from map(widget.itemText, range(widget.count()))


def test_invalid_input_in_any_entry_shows_no_key(user):
    user.add_partner()
    for key, parameter in PARAMETERS.items():
        if isinstance(parameter, Number) and user.scenario.is_applicable(key):
            user.set_parameter(key, "3 parsec")
            assert user.get_row(key).error_label.plain_text.startswith(f"{parameter.label} = '3 parsec'")
            assert not find_texts_with_keys([user.window.panel.help.plain_text, user.window.panel.search.text()])
    assert not find_texts_with_keys(iter_widget_texts(user.window))


@pytest.mark.parametrize(
    ("preset", "changes"),
    [
        ("sda-oct-class", {"orbit.from": "14.6N 121.0E", "orbit.to": "35N 139E", "relay.propagation": False}),
        ("coherent-100g-class", {"orbit.topology": "list"}),
        ("click-bc-class", {"orbit.source": "typed", "orbit.topology": "grid"}),
    ],
)
def test_no_tab_shows_key(user, config, preset, changes):
    document = user.window.document
    session = apply_preset(document.session, find_preset(config, preset).load())
    fast_settings = {"monte_carlo.samples": 1000, "orbit.duration": 600}
    document.edit(session.with_scenario(session.scenario.replace(changes | fast_settings)), "preset")
    for key in VIEWS:
        page = user.open_tab(key).page
        assert not find_texts_with_keys(iter_page_texts(page) if page else ())
    assert not find_texts_with_keys(iter_widget_texts(user.window))


@pytest.mark.parametrize("partner", [{}, {"partner.tx.power": 2.0}])
def test_inactive_tolerance_warning_shows_no_key(user, partner):
    user.window.document.edit_scenario(load_preset("sda-oct-class").replace(partner), "")
    user.select_option("pointing.law", "offset")
    user.wait_until_idle()
    assert PARAMETERS["pointing.jitter"].label in user.window.message_pane.get_text("link")
    assert not find_texts_with_keys(user.message_text.splitlines())
    assert not find_texts_with_keys(iter_widget_texts(user.window))


def test_batch_and_its_preview_show_no_key(user, tmp_path):
    def check_dialog(dialog):
        assert f"“{PARAMETERS['tx.efficiency'].label}”" in dialog.error_label.plain_text
        assert not find_texts_with_keys(iter_widget_texts(dialog))
        user.press_button(dialog, "Skip the marked column")
        user.qtbot.waitUntil(dialog.load_button.isEnabled)
        user.press_button(dialog, "Load")

    (path := tmp_path / "cases.csv").write_text(
        f"name,link.range [km],{MISSPELT_KEY},rx.model,rx.bit_rate,orbit.planes\n"
        "a,1,1,paper,1G,3\nb,-1,1,,,\nc,1,1,apd-ok,,\n"
    )
    tab = user.open_tab("batch")
    with user.answer_dialogs(path, check_dialog):
        user.trigger_action("Load cases")
    user.wait_until_idle()
    assert not find_texts_with_keys([*iter_widget_texts(user.window), *iter_page_texts(tab.page)])


def test_message_label_and_message_box_show_labels(qtbot):
    error = InputError(t"Lower {Key('link.range')}{CommandHint(' (--set)')}.")
    label, box = MessageLabel(), build_message_box(None, error, QMessageBox.Icon.Warning)
    qtbot.addWidget(label)
    qtbot.addWidget(box)
    label.set_text(error)
    assert label.plain_text == box.text() == format_exception_message(error) == "Lower “Range”."


def test_bounds_are_in_readable_units():
    assert PARAMETERS["orbit.duration"].allowed_text == "0 d to 366 d"
    assert PARAMETERS["orbit.inclination"].allowed_text == "0 deg to 180 deg"
    assert PARAMETERS["rx.sensitivity"].allowed_text == "-180 dBm to 40 dBm"
    assert not [
        parameter for parameter in PARAMETERS.values() if re.search(r"\.\d+e\d|e\d+ s\b", parameter.allowed_text)
    ]
