import pickle

import numpy as np
import pytest

import oisl_core
from oisl_core import InputError, Scenario
from oisl_core.scenario.parameters import PARAMETERS
from oisl_core.scenario.table_parameter import TableParameter
from tests.helpers import approx_relative, build_scenario


def test_package_exports_public_names():
    assert {"InputError", "Scenario", "analyze_link", "plan_relays", "simulate_link"} <= set(oisl_core.__all__)
    assert issubclass(InputError, ValueError)


def test_scenario_is_immutable():
    ranges = np.array([1e6, 2e6])
    base = Scenario()
    changed = base.replace({"link.range": ranges})
    ranges[0] = 5
    assert base == Scenario() != changed
    assert list(changed["link.range"]) == [1e6, 2e6]
    with pytest.raises(ValueError, match="read-only"):
        changed["link.range"][0] = 5


def test_scenario_is_picklable():
    original = build_scenario(tx_power="27 dBm")
    assert pickle.loads(pickle.dumps(original)) == original


def test_aliases_set_stored_parameter():
    assert build_scenario(tx_wavelength="1550 nm")["tx.frequency"] == approx_relative(193.414489e12, 1e-8)
    assert build_scenario(rx_diameter="80 mm")["rx.radius"] == 0.04
    assert build_scenario(relay_altitude="550 km")["relay.orbit_radius"] == 6_928_137
    with pytest.raises(InputError, match=r"rx\.radius and rx\.diameter"):
        build_scenario(rx_radius=0.1, rx_diameter=0.1)


@pytest.mark.parametrize(
    ("misspelt_key", "expected_key"),
    [
        ("link.rnage", "link.range"),
        ("tx.pwoer", "tx.power"),
        ("range", "link.range"),
        ("wavelenght", "tx.wavelength"),
    ],
)
def test_misspelt_key_suggests_the_right_one(misspelt_key, expected_key):
    with pytest.raises(InputError, match=f"Did you mean {expected_key}"):
        Scenario().replace({misspelt_key: 1})


@pytest.mark.parametrize(
    "value", [np.nan, np.inf, -1, 0, [1e6, np.nan], [], None, True, 1j, ["1 km"], [[1], [1, 2]], 10**400, {}]
)
def test_bad_python_values_are_rejected_by_name(value):
    with pytest.raises(InputError, match=r"link\.range.*Allowed: 1 m to"):
        build_scenario(link_range=value)


def test_impossible_combinations_are_rejected_by_name():
    with pytest.raises(InputError, match=r"relay\.distance.*relay\.orbit_radius.*13800 km"):
        build_scenario(relay_distance="14000 km")
    assert build_scenario(relay_distance="14000 km", relay_altitude="1000 km")["relay.distance"] == 1.4e7
    with pytest.raises(InputError, match=r"relay\.frequency_min.*relay\.frequency_max"):
        build_scenario(relay_frequency_min="500 THz")
    with pytest.raises(InputError, match=r"link\.range \(2,\).*tx\.power \(3,\)"):
        build_scenario(link_range=[1, 2], tx_power=[1, 2, 3])


@pytest.mark.parametrize(
    "table",
    [definition for definition in PARAMETERS.values() if isinstance(definition, TableParameter)],
    ids=lambda definition: definition.key,
)
def test_overlong_cell_is_rejected_in_every_column(table):
    for column in table.columns:
        with pytest.raises(InputError, match=column.label):
            table.parse_cell(0, column, "x" * 5000)
