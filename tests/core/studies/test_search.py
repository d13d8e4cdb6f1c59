import numpy as np

from oisl_core.studies.search import estimate_peak_positions, find_roots, maximize, maximize_smooth
from tests.helpers import approx_relative


def test_global_maximum_is_found_when_grid_favours_lower_peak():
    def evaluate_curve(x):
        return np.exp(-((x - 2) ** 2)) + 1.02 * np.exp(-(((x - 7.25) / 0.4) ** 2))

    peak_x, peak_y = maximize(evaluate_curve, np.linspace(0, 10, 21))
    assert (peak_x[0], peak_y[0]) == approx_relative((7.25, 1.02), 1e-7)


def test_maximum_at_bound_is_exactly_that_bound():
    peak_x, _ = maximize(lambda x: x * np.array([[1.0], [-1.0]]), np.geomspace(3, 7, 9))
    assert list(peak_x) == [7, 3]


def test_smooth_peak_is_found_inside_near_and_beyond_bounds():
    expected_x = np.array([37.0, 1.0004, 999.7, 0.5, 2000.0])
    peak_x, _ = maximize_smooth(lambda x: np.log(x) - x / expected_x[:, None], np.geomspace(1, 1000, 25))
    assert peak_x[:3] == approx_relative(expected_x[:3], 1e-6)
    assert list(peak_x[3:]) == [1, 1000]


def test_every_root_is_found():
    assert find_roots(np.sin, np.linspace(1, 10, 12)) == approx_relative(np.pi * np.arange(1, 4), 1e-12)
    assert find_roots(lambda x: x * x + 1, np.linspace(-1, 1, 12)).size == 0


def test_estimated_peak_is_exact_for_log_parabola_and_clamped_to_grid():
    grid = np.geomspace(1, 100, 9)
    expected_x = np.array([7.0, 0.2, 300.0])
    assert estimate_peak_positions(grid, -(np.log(grid / expected_x[:, None]) ** 2)) == approx_relative(
        [7, 1, 100], 1e-12
    )
