from dataclasses import dataclass

import numpy as np

from oisl_core.physics.numerics.arrays import group_equal_points
from oisl_core.physics.numerics.interpolation import LogTable, get_table
from tests.helpers import approx_relative


@dataclass(frozen=True, eq=False)
class SteppedGaussian:
    width: np.ndarray
    edges = np.array([0.0, 1.0, 64.0])
    node_inset = 0.0

    def compute_values(self, x):
        return np.exp(-((x / self.width) ** 2)) * np.where(x < np.pi, 1.0, 0.5)


def test_table_gives_nan_only_at_a_discontinuity_and_outside_its_edges():
    function = SteppedGaussian(np.array(1.0))
    x = np.array([0.0, 0.7, 2.0, 5.0, 24.0, 50.0])
    table = LogTable(function)
    assert np.exp(table.interpolate(x)[0]) == approx_relative(function.compute_values(x), 1e-11)
    assert np.isnan(table.interpolate(np.array([-1.0, np.pi, 65.0, np.nan]))).all()


def test_result_does_not_depend_on_previously_fitted_panels():
    table = LogTable(SteppedGaussian(np.array(2.0)))
    x = np.append(np.linspace(0, 0.9, 20), 10.0)
    before = table.interpolate(x, min_points_per_panel=16)
    assert np.isfinite(table.interpolate(x)).all()
    np.testing.assert_array_equal(table.interpolate(x, min_points_per_panel=16), before)


def test_functions_share_a_table_only_if_their_values_are_equal():
    first, equal, different = (get_table(SteppedGaussian(np.array(width))) for width in (3.0, 3.0, 4.0))
    assert first is equal
    assert first is not different


def test_groups_have_flat_indices_and_omit_rare_points():
    groups = group_equal_points(SteppedGaussian(np.array([2.0, 5.0, 2.0])), (2, 3), min_count=3)
    assert [(float(point.width), indices.tolist()) for point, indices in groups] == [(2.0, [0, 2, 3, 5])]
