"""Decay detection, against SGP4 evaluated at every step from the epoch."""

from datetime import UTC, datetime

import numpy as np
import pytest

from oisl_core.files.catalogue_file import read_catalogue
from oisl_core.orbits.catalogue import DRAG, EPOCH
from oisl_core.orbits.decay import build_sgp4_record, compute_max_radius_km, is_before_decay
from oisl_core.orbits.propagation import propagate
from oisl_core.orbits.times import JULIAN_DAY_ZERO, to_days
from tests.helpers import get_orbit_data_path
from tools.fuzz.samples import INPUTS


def scan_sgp4(elements, ages_days):
    """Return where SGP4 gives a position, and where it has done so at every step until then."""
    errors, position, _ = build_sgp4_record(elements.tolist()).sgp4_array(
        np.full(ages_days.size, JULIAN_DAY_ZERO + elements[EPOCH]), ages_days
    )
    has_position = (errors == 0) & (np.linalg.norm(position, axis=1) < compute_max_radius_km(elements))
    return has_position, np.logical_and.accumulate(has_position)


@pytest.mark.parametrize("sign", [1, -1])
def test_satellite_stays_decayed_after_first_failure(sign):
    decaying = read_catalogue(INPUTS / "comes-back.tle").elements[:1].copy()
    decaying[:, DRAG] *= sign
    ages = sign * np.arange(0, 8, 10 / 86_400)
    has_position, is_valid = scan_sgp4(decaying[0], ages)
    assert (has_position & ~is_valid).any(), "SGP4 no longer recovers after a failure"
    assert (is_before_decay(decaying, ages[None])[0] != is_valid).sum() <= 1
    for index in range(0, ages.size, 1999):
        assert is_before_decay(decaying, ages[None, index : index + 1]).item() == is_valid[index]


def test_decayed_starlink_satellites_do_not_reappear():
    # In a scan of the whole catalogue, SGP4 recovers from a failure for these four, a month later.
    elements = read_catalogue(get_orbit_data_path("starlink_2026-04-27.tle")).elements[
        [404, 681, 9823, 9982, *range(60)]
    ]
    time = datetime(2026, 5, 27, tzinfo=UTC)
    scans = [scan_sgp4(row, np.linspace(0, to_days(time) - row[EPOCH], 6000)) for row in elements]
    assert sum(has_position[-1] and not is_valid[-1] for has_position, is_valid in scans) == 4
    is_propagated = np.isfinite(propagate(elements, time, np.zeros(1))[0][:, 0, 0])
    assert is_propagated.tolist() == [is_valid[-1] for _, is_valid in scans]
