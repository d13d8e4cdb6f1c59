"""Sun outages, against sampling at a fine step and against the unscreened event search."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from oisl_core import Scenario
from oisl_core.api.sun import compute_sun_outages
from oisl_core.errors import InputError
from oisl_core.orbits.catalogue import DRAG, ECCENTRICITY, MOTION, build_walker
from oisl_core.orbits.propagation import compute_sun_direction
from oisl_core.orbits.times import DAY_S
from oisl_core.orbits.visibility import Cause
from oisl_core.studies.network.constellation import build_constellation
from oisl_core.studies.network.envelope.study import build_envelope_plan
from oisl_core.studies.network.satellite_pair.timeline import find_periods
from oisl_core.studies.network.sun.intervals import Intervals, OutageAccumulator
from oisl_core.studies.network.sun.screening import find_candidate_days
from oisl_core.studies.network.sun.shell import is_shell
from oisl_core.studies.network.sun.study import find_sun_outages, generate_outages, refine_sun_outages
from oisl_core.studies.progress import ignore_progress
from tests.core.cli.test_network_commands import write_pair_ephemerides

IN_PLANE = Scenario().replace({"orbit.from": "P1-S1", "orbit.to": "P1-S2"})
GRID = {"orbit.topology": "grid", "orbit.planes": 5, "orbit.per_plane": 10, "orbit.altitude": "1200 km"}
LINKS = [{"from": first, "to": second} for first, second in (("1", "2"), ("3", "14"), ("50", "7"), ("22", "33"))]
TYPED_ORBITS = [
    {"name": "A", "perigee": 7e5, "apogee": 9e5, "inclination": 0.9},
    {"name": "B", "perigee": 7e5, "apogee": 9e5, "inclination": 0.9, "node": 0.2, "anomaly": 0.3},
    {"name": "GEO", "perigee": 35_786e3},
]
SAMPLED_CASES = {
    "grid": GRID | {"orbit.sun_exclusion": "12 deg"},
    "occultation": GRID | {"orbit.altitude": "700 km", "orbit.sun_exclusion": "35 deg", "orbit.grid_shift": -1},
    "limits": GRID | {"orbit.sun_exclusion": "50 deg", "orbit.max_slew": "0.04 deg/s", "orbit.min_look": "-29 deg"},
    "star": GRID | {"orbit.source": "star", "orbit.inclination": "87 deg", "orbit.sun_exclusion": "89 deg"},
    "latitude": GRID | {"orbit.sun_exclusion": "90 deg", "orbit.max_latitude": "40 deg"},
    "list": GRID | {"orbit.topology": "list", "orbit.links": LINKS, "orbit.sun_exclusion": "45 deg"},
    "typed": {
        "orbit.source": "typed",
        "orbit.satellites": TYPED_ORBITS,
        "orbit.topology": "list",
        "orbit.links": [{"from": "A", "to": "B"}, {"from": "A", "to": "GEO"}],
        "orbit.sun_exclusion": "60 deg",
    },
}


def find_intervals(constellation, pairs, duration_s):
    """Return the outages of every link, with links as rows of `pairs`."""
    batches = generate_outages(constellation, pairs, duration_s, ignore_progress)
    parts = [intervals._replace(links=rows[intervals.links]) for rows, intervals in batches]
    return Intervals.concatenate(parts).merge_adjacent().clip(duration_s)


def find_unscreened_intervals(constellation, duration_s):
    """Return the start and the stop of each outage of the pair, shaped (outages, 2)."""
    periods = find_periods(constellation, duration_s, ignore_progress)
    return np.array([period.seconds[[0, -1]] for period in periods if period.cause == Cause.SUN]).reshape(-1, 2)


def build_drifting_pair(seed):
    """Return a scenario of two nearby element sets with drag, eccentricity and slightly different periods."""
    generator = np.random.default_rng(seed)
    catalogue = build_walker(7e6, generator.uniform(0.3, 1.8), planes=20, per_plane=20, phasing=1, is_star=False)
    catalogue.elements[:, DRAG] = generator.uniform(0, 1e-4, len(catalogue))
    catalogue.elements[:, ECCENTRICITY] = generator.uniform(0, 3e-3, len(catalogue))
    catalogue.elements[:, MOTION] *= 1 + generator.normal(0, 1e-4, len(catalogue))
    ends = {"orbit.from": "1", "orbit.to": str(generator.choice([2, 21, 22, 40]))}
    return Scenario().replace({"orbit.source": "catalogue", "orbit.catalogue": catalogue, **ends})


@pytest.mark.parametrize(("seed", "case"), list(enumerate(SAMPLED_CASES)))
def test_outages_match_sampled_causes(seed, case):
    generator = np.random.default_rng(seed)
    start = datetime(2026, 1, 1, tzinfo=UTC) + timedelta(generator.uniform(0, 700))
    scenario = Scenario().replace(SAMPLED_CASES[case] | {"orbit.start": start})
    constellation = build_constellation(scenario)
    pairs = np.concatenate(list(build_envelope_plan(scenario, constellation).values()))
    assert is_shell(constellation.catalogue, pairs) == (case != "typed")
    duration_s = 10 * DAY_S
    links, start_s, stop_s = find_intervals(constellation, pairs, duration_s)
    # Random instants, and instants 0.05 s to either side of the ends of random outages.
    ends_s = generator.choice(np.append(start_s, stop_s), 300)
    seconds = np.concatenate([generator.uniform(0, duration_s, 1000), ends_s - 0.05, ends_s + 0.05])
    seconds = seconds[(seconds > 0) & (seconds < duration_s)]
    sun = compute_sun_direction(constellation.compute_day_number(seconds))
    causes = constellation.visibility.compute_link_causes(constellation.compute_states(seconds), *pairs.T, sun)
    assert (causes == Cause.SUN).sum() > 200
    for link, link_causes in enumerate(causes):
        edges_s = np.column_stack([start_s, stop_s])[links == link].ravel()
        is_mismatch = (edges_s.searchsorted(seconds) % 2 == 1) != (link_causes == Cause.SUN)
        assert all(np.abs(edges_s - second).min() < 0.02 for second in seconds[is_mismatch])


def test_in_plane_pair_has_160_outages_at_any_step_and_duration():
    scenario = IN_PLANE.replace({"orbit.sun_exclusion": "1 deg"})
    result = compute_sun_outages(scenario)
    assert (result.outage_count, len(result.days), result.diagnostics) == (160, 366, [])
    assert (result.days[0].date, result.days[-1].date) == ("2026-01-01", "2027-01-01")
    # A central passage crosses 2° of a line of sight that turns once in 95.6 min.
    assert result.longest_outage_s == pytest.approx(95.6 * 60 * 2 / 360, abs=0.1)
    assert compute_sun_outages(scenario.replace({"orbit.step": "1 h", "orbit.duration": 0})).days == result.days


def test_daily_totals_match_unscreened_search():
    outages = find_sun_outages(Scenario().replace({"orbit.from": "P24-S3", "orbit.to": "P1-S4"}))
    day_count = 120
    expected = find_unscreened_intervals(outages.constellation, day_count * DAY_S)
    midnights_s = np.arange(day_count + 1)[:, None, None] * DAY_S
    totals_s = np.diff(np.diff(np.minimum(expected, midnights_s), axis=2).sum(axis=(1, 2)))
    assert np.count_nonzero(totals_s) > 5
    assert outages.daily_fractions[:day_count] * DAY_S == pytest.approx(totals_s, abs=0.1)


@pytest.mark.parametrize("seed", [1, 2])
def test_screening_retains_every_outage(seed):
    # The exclusion is less than the drift of the orbital plane against the Sun in half a day.
    constellation = build_constellation(build_drifting_pair(seed).replace({"orbit.sun_exclusion": "0.7 deg"}))
    pairs = np.array([constellation.satellite_ends])
    day_count = 90
    expected = find_unscreened_intervals(constellation, day_count * DAY_S)
    _, start_s, stop_s = find_intervals(constellation, pairs, day_count * DAY_S)
    assert len(expected) > 10
    assert np.column_stack([start_s, stop_s]) == pytest.approx(expected, abs=0.01)
    assert find_candidate_days(constellation, pairs, day_count).mean() < 0.7


def test_accumulator_splits_outages_at_utc_midnight():
    accumulator = OutageAccumulator(datetime(2026, 5, 1, 23, tzinfo=UTC), 3 * DAY_S, link_count=9)
    start_s = np.array([-50.0, 3500.0, 3580.0, 7200.0])
    stop_s = np.array([30.0, 3580.0, 3650.0, 7200.0 + 2 * DAY_S])
    accumulator.add_links(np.array([7, 2]), Intervals(np.array([0, 0, 0, 1]), start_s, stop_s))
    assert accumulator.outage_count == 3
    assert accumulator.daily_outage_s.tolist() == [130, DAY_S - 3600, DAY_S, 3600]
    assert accumulator.daily_worst_links.tolist() == [7, 2, 2, 2]
    assert accumulator.daily_longest_s.tolist() == [150, *[2 * DAY_S] * 3]
    assert accumulator.link_outage_s[[7, 2]].tolist() == [180, 2 * DAY_S]


def test_partial_dates_are_fractions_of_a_whole_day():
    result = compute_sun_outages(IN_PLANE.replace({"orbit.sun_exclusion": "90 deg", "orbit.start": "2026-03-01 18:00"}))
    assert [day.outage_fraction for day in result.days] == pytest.approx([0.25, *[1] * 365, 0.75])
    assert (result.outage_count, result.annual_outage_fraction) == (1, pytest.approx(1))


def test_plan_reports_the_worst_of_its_links():
    scenario = Scenario().replace(SAMPLED_CASES["list"] | {"orbit.sun_exclusion": "5 deg"})
    plan = find_sun_outages(scenario)
    pairs = [
        find_sun_outages(scenario.replace({"orbit.topology": "any", "orbit.from": row["from"], "orbit.to": row["to"]}))
        for row in LINKS
    ]
    assert plan.daily_fractions == pytest.approx(np.max([pair.daily_fractions for pair in pairs], axis=0), abs=1e-6)
    annual_fractions = [pair.annual_outage_fraction for pair in pairs]
    assert plan.annual_outage_fraction == pytest.approx(max(annual_fractions), rel=1e-4)
    assert plan.mean_outage_fraction == pytest.approx(np.mean(annual_fractions), rel=1e-4)


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"orbit.sun_exclusion": None}, "sun_exclusion_off"),
        ({"orbit.to": "P1-S12"}, "all_links_down_at_start"),
        ({"orbit.failed": [{"satellite": "P1-S2"}]}, "all_links_down_at_start"),
    ],
)
def test_result_without_outages_has_a_diagnostic(changes, code):
    result = compute_sun_outages(IN_PLANE.replace(changes))
    assert (result.worst_date, result.annual_outage_fraction, len(result.days)) == (None, 0, 366)
    assert [diagnostic.code for diagnostic in result.diagnostics] == [code]


def test_too_many_links_are_rejected():
    # Above a period of 225 min there is no shell symmetry.
    changes = {"orbit.topology": "grid", "orbit.altitude": "6000 km", "orbit.planes": 200, "orbit.per_plane": 200}
    with pytest.raises(InputError) as error:
        next(refine_sun_outages(Scenario().replace(changes)))
    assert error.value.diagnostic.code == "limit_exceeded"


def test_preliminary_results_are_increasing_lower_bounds():
    fractions = []
    results = list(refine_sun_outages(Scenario().replace(GRID), fractions.append))
    assert fractions == sorted(fractions)
    assert (fractions[0], fractions[-1]) == (0, 1)
    assert [result.is_final for result in results] == [False] * (len(results) - 1) + [True]
    assert results[0].outage_count == 0 < results[1].outage_count < results[-1].outage_count
    for name in ("daily_fractions", "daily_longest_s", "link_fractions"):
        increments = np.diff([getattr(result, name) for result in results], axis=0)
        assert increments.min() == 0 < increments.max()


def test_start_after_the_ephemerides_is_rejected(tmp_path):
    scenario = Scenario().replace({"orbit.source": "ephemeris", "orbit.ephemerides": write_pair_ephemerides(tmp_path)})
    changes = {"orbit.start": "2027-01-01", "orbit.topology": "list", "orbit.links": LINKS[:1]}
    with pytest.raises(InputError) as error:
        find_sun_outages(scenario.replace(changes))
    assert error.value.diagnostic.code == "no_position"
