"""Sun outages, against uniform sampling with the sgp4 library and geometry that is written here.

The reference takes from the program only the elements, the list of links and the Sun's direction.
"""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from sgp4.api import WGS72, Satrec, SatrecArray, jday

from oisl_core import Scenario
from oisl_core.orbits.catalogue import DRAG, ECCENTRICITY, MOTION, build_walker
from oisl_core.orbits.propagation import compute_sun_direction
from oisl_core.studies.network.sun.study import find_sun_outages
from tools.fuzz.ephemeris_samples import build_oem_text, compute_circular_state

DAY_S = 86_400
STEP_S = 2.0
JULIAN_DAY_1949_12_31 = 2_433_281.5
# The Earth's radius plus the default grazing height.
CLEAR_RADIUS_M = 6_378_137.0 + 80e3


def compute_julian_day(date):
    return jday(date.year, date.month, date.day, 0, 0, 0)[0]


def propagate_elements(elements, date, seconds):
    """Return the positions in m at `seconds` after the midnight that starts `date`; NaN after a decay."""
    records = [Satrec() for _ in elements]
    for record, (epoch, drag, *orbit) in zip(records, elements, strict=True):
        record.sgp4init(WGS72, "i", 0, epoch, drag, 0.0, 0.0, *orbit)
    errors, positions_km, _ = SatrecArray(records).sgp4(
        np.full(seconds.size, compute_julian_day(date)), seconds / DAY_S
    )
    return np.where(errors[..., None] == 0, 1e3 * positions_km, np.nan)


def sample_outages(first_m, second_m, date, seconds, exclusion_deg, max_latitude_deg=90):
    """Return whether the Sun alone cuts the link between two series of positions."""
    sun = compute_sun_direction(compute_julian_day(date) - JULIAN_DAY_1949_12_31 + seconds / DAY_S)
    line_m = second_m - first_m
    direction = line_m / np.linalg.norm(line_m, axis=1, keepdims=True)
    is_near_sun = np.degrees(np.arccos(np.abs((direction * sun).sum(axis=1)))) < exclusion_deg
    is_perpendicular_inside = ((first_m * line_m).sum(axis=1) < 0) & ((second_m * line_m).sum(axis=1) > 0)
    is_occulted = is_perpendicular_inside & (np.linalg.norm(np.cross(first_m, direction), axis=1) < CLEAR_RADIUS_M)
    latitudes_deg = [np.degrees(np.arctan2(abs(end[:, 2]), np.hypot(*end[:, :2].T))) for end in (first_m, second_m)]
    return is_near_sun & ~is_occulted & (np.maximum(*latitudes_deg) <= max_latitude_deg)


def measure_runs_s(is_outage):
    """Return the duration of each run of True."""
    edges = np.flatnonzero(np.diff(is_outage, prepend=False, append=False))
    return STEP_S * (edges[1::2] - edges[::2])


def assert_worst_date_matches(outages, exclusion_deg, max_latitudes_deg):
    """Compare the worst date with sampling. `max_latitudes_deg` has the limit of each link."""
    date = outages.worst_date
    seconds = np.arange(STEP_S / 2, DAY_S, STEP_S)
    satellites, rows = np.unique(outages.pairs, return_inverse=True)
    positions_m = propagate_elements(outages.constellation.catalogue.elements[satellites], date, seconds)
    link_samples = [
        sample_outages(*positions_m[ends], date, seconds, exclusion_deg, max_latitude_deg)
        for ends, max_latitude_deg in zip(rows, max_latitudes_deg, strict=True)
    ]
    runs_s = [measure_runs_s(is_outage) for is_outage in link_samples]
    worst_runs_s = max(runs_s, key=np.sum)
    # Sampling measures each outage to one step.
    tolerance_s = STEP_S * worst_runs_s.size
    assert worst_runs_s.sum() > 20 * tolerance_s
    day_index = outages.worst_day_index
    for expected_runs_s in (worst_runs_s, runs_s[outages.daily_worst_links[day_index]]):
        assert outages.worst_day_fraction * DAY_S == pytest.approx(expected_runs_s.sum(), abs=tolerance_s)
    assert outages.daily_longest_s[day_index] == pytest.approx(np.concatenate(runs_s).max(), abs=STEP_S)


@pytest.mark.parametrize("max_latitude_deg", [90, 35])
def test_grid_with_failed_satellites(max_latitude_deg):
    # The remaining links are in-plane, cross-plane, and across the seam from plane 6 to plane 1.
    survivors = {"P1-S1", "P1-S2", "P2-S1", "P6-S9"}
    names = [f"P{plane}-S{slot}" for plane in range(1, 7) for slot in range(1, 10)]
    scenario = Scenario().replace(
        {
            "orbit.topology": "grid",
            "orbit.planes": 6,
            "orbit.per_plane": 9,
            "orbit.altitude": "1100 km",
            "orbit.sun_exclusion": "25 deg",
            "orbit.max_latitude": f"{max_latitude_deg} deg",
            "orbit.failed": [{"satellite": name} for name in names if name not in survivors],
        }
    )
    outages = find_sun_outages(scenario)
    assert sorted(map(sorted, outages.pairs.tolist())) == [[0, 1], [0, 9], [0, 53]]
    assert_worst_date_matches(
        outages, 25, [90 if sorted(ends) == [0, 1] else max_latitude_deg for ends in outages.pairs]
    )
    # The in-plane link may be the worst, so the limit is also checked on a cross-plane link alone.
    pair = find_sun_outages(scenario.replace({"orbit.topology": "any", "orbit.from": "P6-S9", "orbit.to": "P1-S1"}))
    assert_worst_date_matches(pair, 25, [max_latitude_deg])


def test_catalogue_with_drag_and_latitude_limit():
    catalogue = build_walker(7.1e6, 1.2, planes=20, per_plane=20, phasing=1, is_star=False)
    catalogue.elements[20, [DRAG, ECCENTRICITY]] = 1e-6, 2e-3
    catalogue.elements[20, MOTION] *= 1 + 2e-6
    changes = {"orbit.from": "1", "orbit.to": "21", "orbit.sun_exclusion": "6 deg", "orbit.max_latitude": "50 deg"}
    outages = find_sun_outages(
        Scenario().replace({"orbit.source": "catalogue", "orbit.catalogue": catalogue, **changes})
    )
    assert_worst_date_matches(outages, 6, [50])


def test_ephemerides_across_midnight(tmp_path):
    start = datetime(2026, 4, 27, 21, tzinfo=UTC)
    duration_s = 7 * 3600
    orbits = {"low": (7e5, 0.5, 0.0), "high": (9e5, 0.9, 0.8)}
    paths = [tmp_path / f"{name}.oem" for name in orbits]
    for path, (altitude_m, inclination_rad, phase_rad) in zip(paths, orbits.values(), strict=True):
        options = {"phase_rad": phase_rad, "start": start, "duration_s": duration_s, "frame": "TEME"}
        path.write_text(build_oem_text(path.stem, altitude_m, inclination_rad, **options))
    changes = {"orbit.source": "ephemeris", "orbit.ephemerides": paths, "orbit.sun_exclusion": "50 deg"}
    outages = find_sun_outages(Scenario().replace(changes))

    seconds = np.arange(STEP_S / 2, duration_s, STEP_S)
    ends_m = [np.array([compute_circular_state(*orbit, time_s)[:3] for time_s in seconds]) for orbit in orbits.values()]
    clock_s = seconds + 21 * 3600
    is_outage = sample_outages(*ends_m, start, clock_s, 50)
    runs_s = measure_runs_s(is_outage)
    assert outages.dates == [start.date(), start.date() + timedelta(1)]
    assert outages.outage_count == runs_s.size > 3
    assert outages.longest_outage_s == pytest.approx(runs_s.max(), abs=STEP_S)
    expected_s = STEP_S * np.bincount((clock_s // DAY_S).astype(int), is_outage)
    assert outages.daily_fractions * duration_s == pytest.approx(expected_s, abs=STEP_S * runs_s.size)
    assert outages.annual_outage_fraction * duration_s == pytest.approx(runs_s.sum(), abs=STEP_S * runs_s.size)
