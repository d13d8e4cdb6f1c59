"""The local peak search, against peaks known in closed form."""

import numpy as np

from oisl_core.studies.network.relay.smooth_peak import count_peaks, find_local_maxima


def test_local_maxima_match_closed_form_and_stop_at_bounds():
    # ln x − x/a has its maximum at x = a.
    peaks = np.array([0.5, 1.3, 2.0, 9.0])
    x, is_converged = find_local_maxima(
        lambda rows, points: np.log(points) - points / peaks[rows, None], np.full(4, 1.7), (1.0, 3.0)
    )
    assert is_converged.all()
    np.testing.assert_allclose(x[1:3], peaks[1:3], rtol=1e-6)
    assert (x[0], x[3]) == (1.0, 3.0)


def test_flat_curve_does_not_converge():
    x, is_converged = find_local_maxima(lambda _, points: np.zeros(points.shape), np.array([2.0]), (1.0, 3.0))
    assert (x[0], is_converged[0]) == (2.0, False)


def test_count_peaks_ignores_peaks_below_max_drop():
    assert count_peaks(np.array([[4.0, 0, 5, 0], [1.0, 0, 5, 0]]), max_drop=3).tolist() == [2, 1]
