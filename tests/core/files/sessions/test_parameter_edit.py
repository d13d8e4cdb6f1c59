from pathlib import Path

import numpy as np
import pytest

from oisl_core import Scenario, analyze_link
from oisl_core.files.sessions.parameter_edit import apply_parameter_edit
from oisl_core.files.sessions.presets import apply_preset, find_preset
from oisl_core.scenario.partner import resolve_one_way, with_partner
from oisl_core.views.session import Session

TELESCOPE = ("tx.beam", "telescope")


def load_preset(name):
    return apply_preset(Session(), find_preset(Path("missing"), name).load())


def apply_edits(session, *edits):
    for key, value in edits:
        session = apply_parameter_edit(session, session.scenario.replace({key: value}))
    return session


def get_diameters_mm(session, prefix=""):
    return tuple(round(session.scenario[prefix + key] * 1e3, 6) for key in ("tx.aperture", "rx.diameter"))


def has_aperture_warning(scenario):
    return "default_receive_aperture" in [diagnostic.code for diagnostic in analyze_link(scenario).diagnostics]


@pytest.mark.parametrize(
    ("edits", "expected_mm"),
    [
        ([("tx.power", "1 W")], (80, 200)),
        ([TELESCOPE], (80, 80)),
        ([TELESCOPE, ("tx.aperture", "200 mm"), ("tx.aperture", "9 cm")], (90, 90)),
        ([("rx.diameter", "120 mm"), TELESCOPE, ("tx.aperture", "90 mm")], (90, 120)),
        ([TELESCOPE, ("rx.radius", "60 mm"), ("tx.aperture", "90 mm")], (90, 120)),
        ([TELESCOPE, ("rx.diameter", "200 mm"), ("tx.aperture", "90 mm")], (90, 200)),
        ([TELESCOPE, ("rx.diameter", "200 mm"), ("rx.diameter", "80 mm"), ("tx.aperture", "90 mm")], (90, 90)),
    ],
)
def test_receive_aperture_follows_telescope_unless_entered(edits, expected_mm):
    assert get_diameters_mm(apply_edits(Session(), *edits)) == expected_mm


def test_stored_mismatch_changes_only_when_telescope_is_edited():
    stored = Session(Scenario().replace(dict([TELESCOPE])))
    assert get_diameters_mm(apply_edits(stored, ("tx.power", "1 W"))) == (80, 200)
    assert get_diameters_mm(apply_edits(stored, ("tx.aperture", "70 mm"))) == (70, 70)


def test_preset_given_by_divergence_keeps_its_aperture_as_telescope():
    session = apply_edits(load_preset("click-bc-class"), TELESCOPE)
    assert (get_diameters_mm(session), "rx.diameter" in session.sources) == ((28, 28), True)


def test_each_terminal_shares_only_its_own_telescope():
    session = load_preset("scot80-class").with_partner_from(load_preset("edrs-class"), "EDRS")
    session = apply_edits(session, ("partner.tx.aperture", "150 mm"))
    assert (get_diameters_mm(session), get_diameters_mm(session, "partner.")) == ((80, 80), (150, 150))
    session = apply_edits(session, ("tx.aperture", "60 mm"))
    assert (get_diameters_mm(session), get_diameters_mm(session, "partner.")) == ((60, 60), (150, 150))


@pytest.mark.parametrize(
    "edits",
    [
        [("tx.power", "2500 mW")],
        [("tx.power", "4 W"), ("tx.power", "2.5 W")],
        [("rx.diameter", "90 mm"), ("rx.radius", "4 cm")],
        [("tx.beam", "waist"), ("tx.beam", "divergence")],
    ],
)
def test_retyped_preset_value_keeps_its_source(edits):
    preset = load_preset("sda-oct-class")
    session = apply_edits(preset, *edits)
    assert session.sources == preset.sources
    assert not session.scenario.find_differing_keys(preset.scenario)


def test_changed_preset_value_loses_its_source():
    assert "tx.power" not in apply_edits(load_preset("sda-oct-class"), ("tx.power", "2.5001 W")).sources


@pytest.mark.parametrize(
    ("changes", "is_expected"),
    [
        ({}, True),
        ({"tx.aperture": np.array([0.08, 0.2])}, True),
        ({"tx.aperture": "200 mm"}, False),
        ({"rx.diameter": "120 mm"}, False),
        ({"rx.diameter": np.array([0.1, 0.2])}, False),
        ({"tx.beam": "waist"}, False),
    ],
)
def test_default_receive_aperture_is_reported(changes, is_expected):
    assert has_aperture_warning(Scenario().replace(dict([TELESCOPE]) | changes)) is is_expected


def test_default_receive_aperture_is_reported_for_own_terminal_only():
    shared = Scenario().replace({"tx.beam": "telescope", "rx.diameter": "80 mm"})
    design = with_partner(shared, Scenario())
    assert not has_aperture_warning(design)
    assert not has_aperture_warning(resolve_one_way(design))
    assert has_aperture_warning(design.replace({"partner.tx.beam": "telescope"}))
