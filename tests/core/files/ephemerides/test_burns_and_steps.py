"""Burns and uneven steps, against orbits that SciPy integrates with the J2 perturbation."""

import re
from datetime import timedelta

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from oisl_core.files.ephemerides.reader import parse_ephemeris
from oisl_core.files.ephemerides.serialization import decode_ephemeris, encode_ephemeris
from oisl_core.files.tables.source import TextSource
from tools.fuzz.ephemeris_samples import EARTH_RADIUS_M, MU_M3_S2, START, compute_circular_state
from tools.fuzz.samples import INPUTS

J2 = 1.08263e-3
LEO_STATE = np.array(compute_circular_state(550e3, 0.9, 0.3, 0))
MINUTE_TIMES_S = np.arange(0, 1801, 60.0)


def integrate_orbit(initial_state=LEO_STATE, start_s=0.0, stop_s=1800.0):
    def compute_derivative(_, state):
        radius = np.linalg.norm(state[:3])
        j2_term = 1.5 * J2 * (EARTH_RADIUS_M / radius) ** 2 * (np.array([1, 1, 3]) - 5 * (state[2] / radius) ** 2)
        return [*state[3:], *(-MU_M3_S2 / radius**3 * state[:3] * (1 + j2_term))]

    solution = solve_ivp(
        compute_derivative, (start_s, stop_s), initial_state, "DOP853", dense_output=True, rtol=1e-13, atol=1e-9
    )
    return lambda times_s: solution.sol(times_s).T


def integrate_with_burn(at_s, jump_m_s):
    before = integrate_orbit()
    state = before(at_s)
    after = integrate_orbit(state + np.append(np.zeros(3), jump_m_s * state[3:] / np.linalg.norm(state[3:])), at_s)
    return lambda times_s: np.where((times_s > at_s)[:, None], after(times_s), before(times_s))


def tabulate_and_parse(trajectory, times_s, file_format="text", method="LAGRANGE", degree=7, decimals=6):
    """Tabulate `trajectory` in km to `decimals` places, and return the parsed ephemeris."""
    rows = [[f"{value:.{decimals}f}" for value in state / 1e3] for state in trajectory(times_s)]
    dates = [f"{START + timedelta(seconds=time_s):%Y-%m-%dT%H:%M:%S.%f}" for time_s in times_s]
    header = {"CENTER_NAME": "EARTH", "REF_FRAME": "TEME", "TIME_SYSTEM": "UTC"}
    header |= {"INTERPOLATION": method, "INTERPOLATION_DEGREE": degree}
    if file_format == "text":
        lines = ["CCSDS_OEM_VERS = 2.0", *(f"{key} = {value}" for key, value in header.items())]
        lines += [" ".join([date, *row]) for date, row in zip(dates, rows, strict=True)]
    elif file_format == "xml":
        tag, names = "<{0}>{1}</{0}>".format, ("EPOCH", "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
        lines = ["<oem><segment>", *map(tag, header, header.values(), strict=True)]
        lines += [
            tag("stateVector", "".join(map(tag, names, [date, *row], strict=True)))
            for date, row in zip(dates, rows, strict=True)
        ]
        lines.append("</segment></oem>")
    else:
        width = 3 if file_format == "stk positions" else 6
        lines = ["stk.v.12.0", "BEGIN Ephemeris", "TimeFormat ISO-YMD", "DistanceUnit Kilometers"]
        lines += ["CoordinateSystem TEMEOfDate", "EphemerisTimePos" + "Vel" * (width == 6)]
        lines += [*(" ".join([date, *row[:width]]) for date, row in zip(dates, rows, strict=True)), "END Ephemeris"]
    ephemeris = parse_ephemeris(TextSource("a", "\n".join(lines) + "\n"))
    assert decode_ephemeris(encode_ephemeris(ephemeris)) == ephemeris
    return ephemeris


def compute_max_errors(ephemeris, trajectory, times_s):
    """Return the maximum position and velocity errors, in m and m/s."""
    errors = np.hstack(ephemeris.compute_states(START, times_s)) - trajectory(times_s)
    return np.linalg.norm(errors.reshape(-1, 2, 3), axis=2).max(axis=0)


@pytest.mark.parametrize(
    ("name", "at", "field", "expected", "tolerance", "expected_message"),
    [
        ("burn.oem", "06:09:33", "range_rate_m_s", -90.0, 0.05, "manoeuvre"),
        ("uneven-steps.oem", "06:17:35", "range_m", 1_848_934, 0.5, "degree 25"),
    ],
)
def test_orbit_command_matches_reference_motion(oisl, name, at, field, expected, tolerance, expected_message):
    report = oisl("orbit", INPUTS / name, INPUTS / "kite.oem", "--at", f"2026-03-09T{at}Z", "--json").json
    assert report["samples"][0][field] == pytest.approx(expected, abs=tolerance)
    assert [expected_message in message for message in report["warnings"] if name in message] == [True]


@pytest.mark.parametrize("file_format", ["text", "xml", "stk", "stk positions"])
@pytest.mark.parametrize(("gap_s", "jump_m_s"), [(1e-5, 1), (1e-3, 0.05), (0.5, 300)])
def test_burn_between_close_states_splits_segment_without_gap(file_format, gap_s, jump_m_s):
    trajectory = integrate_with_burn(600, jump_m_s)
    ephemeris = tabulate_and_parse(trajectory, np.sort([*MINUTE_TIMES_S, 600 + gap_s]), file_format)
    assert (compute_max_errors(ephemeris, trajectory, np.arange(0.7, 1800, 7)) < [0.1, 0.01]).all()
    assert np.isfinite(ephemeris.compute_states(START, np.array([600 + gap_s / 2]))).all()
    assert ["manoeuvre" in message for message in ephemeris.notes if "positions only" not in message] == [True]


@pytest.mark.parametrize("at_s", [0, 60, 1680, 1799.999])
def test_short_segment_from_burn_near_boundary_is_accurate(at_s):
    trajectory = integrate_with_burn(at_s, 5)
    ephemeris = tabulate_and_parse(trajectory, np.unique(np.round([*MINUTE_TIMES_S, at_s, at_s + 1e-3], 6)))
    assert (compute_max_errors(ephemeris, trajectory, np.arange(0.7, 1799, 7)) < [1, 0.05]).all()


@pytest.mark.parametrize("at_s", [30, 600, 625, 1790])
@pytest.mark.parametrize("jump_m_s", [1, 100])
def test_undeclared_burn_affects_only_its_own_step(at_s, jump_m_s):
    trajectory = integrate_with_burn(at_s, jump_m_s)
    ephemeris = tabulate_and_parse(trajectory, MINUTE_TIMES_S)
    times_s = np.arange(0.7, 1800, 7)
    assert (compute_max_errors(ephemeris, trajectory, times_s[times_s // 60 != at_s // 60]) < [0.1, 0.01]).all()
    assert compute_max_errors(ephemeris, trajectory, times_s)[1] < 1.01 * jump_m_s
    (note,) = ephemeris.notes
    assert float(re.search(r"about (\S+) m/s", note)[1]) == pytest.approx(jump_m_s, rel=0.2)


@pytest.mark.parametrize("duplicate_time_s", [0.001, 600.001, 1799.999])
def test_close_states_without_jump_are_not_a_burn(duplicate_time_s):
    trajectory = integrate_orbit()
    ephemeris = tabulate_and_parse(trajectory, np.sort([*MINUTE_TIMES_S, duplicate_time_s]))
    assert (len(ephemeris.segments), ephemeris.span) == (1, (START, START + timedelta(seconds=1800)))
    assert (compute_max_errors(ephemeris, trajectory, np.arange(0.7, 1800, 7)) < [0.1, 0.01]).all()


@pytest.mark.parametrize("seed", range(40))
def test_coasting_orbit_has_no_burn_and_large_errors_are_reported(seed):
    rng = np.random.default_rng(seed)
    initial_state = np.array(
        compute_circular_state(rng.choice([3e5, 1.2e6, 2e7]), rng.uniform(0, 3), rng.uniform(0, 6), 0)
    )
    initial_state[3:] *= rng.choice([1, 1.05, 1.3])
    nominal_step_s = rng.choice([5, 30, 70, 200])
    steps_s = np.repeat(nominal_step_s * rng.choice([1, 1, 1, 0.5, 0.07, 0.02], 10), rng.integers(1, 8, 10))
    times_s = np.round(np.append(0, np.cumsum(steps_s)), 3)
    trajectory = integrate_orbit(initial_state, stop_s=times_s[-1])
    method, degree = rng.choice(["LAGRANGE", "HERMITE"]), rng.choice([5, 7, 9, 15, 25])
    ephemeris = tabulate_and_parse(trajectory, times_s, method=method, degree=degree, decimals=rng.choice([6, 9]))
    match = re.search(r"wrong by about (\S+) (k?m)", " ".join(ephemeris.notes))
    reported_error_m = float(match[1]) * {"m": 1, "km": 1e3}[match[2]] if match else 0
    error_m = compute_max_errors(ephemeris, trajectory, np.linspace(0, times_s[-1], 2000))[0]
    assert len(ephemeris.segments) == 1
    assert reported_error_m / 3 < error_m < 3 * max(reported_error_m, 10)


def test_error_estimate_uses_states_not_two_body_model():
    def perturb_trajectory(times_s):
        wave = np.column_stack([300 * np.sin(times_s / 35), 300 / 35 * np.cos(times_s / 35)])
        return trajectory(times_s) + np.kron(wave, [0, 0, 1])

    trajectory = integrate_orbit()
    assert tabulate_and_parse(trajectory, MINUTE_TIMES_S).notes == ()
    ephemeris = tabulate_and_parse(perturb_trajectory, MINUTE_TIMES_S)
    reported_error_m = float(re.search(r"wrong by about (\S+) m", " ".join(ephemeris.notes))[1])
    assert 1 / 3 < reported_error_m / compute_max_errors(ephemeris, perturb_trajectory, np.arange(0, 1800.0))[0] < 3
