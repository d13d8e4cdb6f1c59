import numpy as np
import pytest

from oisl_core.physics.optics.telescope import compute_min_diameter
from oisl_core.scenario.parameters import get_number_parameter
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.analysis import Link
from oisl_core.studies.link.budget import find_best_divergence
from oisl_core.studies.terminal.transmitter import Transmitter
from oisl_core.views.link.beam_advice import format_beam_advice
from oisl_core.views.link.budget import BUDGET
from tests.helpers import load_terminal

BEAM_KEYS = {"waist": "tx.waist", "divergence": "tx.divergence", "telescope": "tx.aperture"}


@pytest.mark.parametrize(("beam", "key"), BEAM_KEYS.items())
def test_divergence_bounds_map_to_bounds_of_beam_parameter(beam, key):
    for wavelength in np.random.default_rng(1).uniform(0.5e-6, 2e-6, 20):
        scenario = Scenario().replace({"tx.beam": beam, "tx.wavelength": wavelength})
        tx = Transmitter(scenario)
        min_rad, max_rad = tx.compute_divergence_bounds()
        bound_scenarios = [
            scenario.replace(tx.compute_divergence_changes(bound_rad)) for bound_rad in (min_rad, max_rad)
        ]
        assert min_rad < max_rad
        assert sorted(bound_scenario[key] for bound_scenario in bound_scenarios) == pytest.approx(
            get_number_parameter(key).bounds, rel=1e-12
        )
        assert [Link(bound_scenario).divergence_rad for bound_scenario in bound_scenarios] == pytest.approx(
            [min_rad, max_rad], rel=1e-12
        )


def test_min_aperture_has_gain_of_divergence():
    by_angle = Scenario().replace({"link.optics": "paper", "tx.wavelength": 1.55e-6, "tx.beam": "divergence"})
    diameter_m = compute_min_diameter(1.55e-6, by_angle["tx.divergence"])
    by_telescope = by_angle.replace({"tx.beam": "telescope", "tx.aperture": diameter_m})
    assert Link(by_telescope).peak_gain == pytest.approx(Link(by_angle).peak_gain, rel=1e-4)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"tx.waist": "5 cm"}, "10.5 µrad, from a waist radius of 4.7 cm"),
        ({"tx.beam": "telescope"}, "10.5 µrad, from a telescope of 139 mm"),
        ({"tx.beam": "divergence", "rx.radius": 0.074}, "10.5 µrad"),
        ({"tx.beam": "divergence", "rx.radius": 0.073}, "10.5 µrad, from an aperture of at least 148 mm"),
    ],
)
def test_advice_names_required_optics(changes, expected):
    assert format_beam_advice(Scenario().replace({"tx.wavelength": "1550 nm", **changes}), 10.5e-6) == expected


def test_budget_names_telescope_that_its_action_sets():
    case = load_terminal("scot80")
    page = BUDGET.compute_final_page(case, BUDGET.defaults)
    button, optimum = page.actions[-1], page.charts[1].series[-1]
    assert case.replace(button.changes)["tx.aperture"] == pytest.approx(0.139, abs=5e-4)
    assert all("a telescope of 139 mm" in text for text in (page.summary_text, button.label, optimum.name))


@pytest.mark.parametrize("optics", ["paper", "exact"])
@pytest.mark.parametrize(("beam", "key"), BEAM_KEYS.items())
def test_best_divergence_is_realizable_and_maximizes_margin(optics, beam, key):
    for jitter in (0, 1e-9, 2e-6, 1e-3):
        case = load_terminal("edrs").replace({"link.optics": optics, "tx.beam": beam, "pointing.jitter": jitter})
        best, tx = find_best_divergence(case), Transmitter(case)
        optimal_link = Link(case.replace(tx.compute_divergence_changes(best.divergence_rad)))
        scan = Link(case.replace({key: np.geomspace(*get_number_parameter(key).bounds, 200)}))
        assert optimal_link.margin_db == pytest.approx(best.margin_db, abs=1e-6)
        assert best.margin_db >= scan.margin_db.max() - 1e-9
        case.replace(
            tx.compute_divergence_changes(BUDGET.compute_final_page(case, BUDGET.defaults).charts[1].series[0].x)
        )
