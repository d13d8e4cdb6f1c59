"""Validation against the `oem` package, and against public files that hold one orbit in two representations."""

from datetime import UTC, datetime

import numpy as np
import pytest

from oisl_core.errors import InputError
from oisl_core.files.ephemerides.reader import parse_ephemeris
from oisl_core.files.tables.source import decode_source
from tests.helpers import get_orbit_data_path
from tools.fuzz.ephemeris_samples import build_oem_text, build_oem_xml


def read_file(path):
    return parse_ephemeris(decode_source(path.read_bytes(), path.name))


def read_public_file(name):
    return read_file(get_orbit_data_path(f"ephemerides/{name}"))


def assert_matches_oem_package(path):
    from astropy import units
    from astropy.utils import data, iers

    with (
        iers.conf.set_temp("auto_download", False),
        iers.conf.set_temp("auto_max_age", None),
        data.conf.set_temp("allow_internet", False),
    ):
        from oem import OrbitEphemerisMessage

        reference, (segment,) = OrbitEphemerisMessage.open(path), read_file(path).segments
        first_epoch, elapsed_s = reference.states[0].epoch, segment.times_s - segment.times_s[0]
        assert segment.states == pytest.approx(
            np.array([state.vector[:6] for state in reference.states]) * 1e3, rel=1e-15
        )
        assert elapsed_s == pytest.approx([(state.epoch - first_epoch).sec for state in reference.states], abs=1e-8)
        times_s = np.random.default_rng(0).uniform(0, elapsed_s[-1], 12)
        expected = np.array([reference(first_epoch + time_s * units.s).vector[:6] for time_s in times_s]) * 1e3
    assert segment.interpolate(segment.times_s[0] + times_s) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("name", ["LEO_10s.oem", "LEO_60s.oem", "GEO_60s.oem"])
def test_public_files_agree_with_the_oem_package(name):
    assert_matches_oem_package(get_orbit_data_path(f"ephemerides/{name}"))
    assert read_public_file(name).notes == ()


@pytest.mark.parametrize("write", [build_oem_text, build_oem_xml])
@pytest.mark.parametrize(("method", "degree"), [("LAGRANGE", 7), ("LAGRANGE", 4), ("HERMITE", 5)])
def test_synthetic_files_match_oem_package(tmp_path, write, method, degree):
    # The steps are coarse enough to expose any difference in the choice of nodes.
    text = write("A", 550e3, 0.9, step_s=400, start=datetime(2020, 1, 1, tzinfo=UTC)).replace("LAGRANGE", method)
    (tmp_path / "a.oem").write_text(text.replace("DEGREE = 7", f"DEGREE = {degree}").replace(">7<", f">{degree}<"))
    assert_matches_oem_package(tmp_path / "a.oem")


@pytest.mark.parametrize(
    ("first", "second", "step_s", "tolerance_m", "tolerance_m_s"),
    [
        ("LEO_10s.oem", "LEO_60s.oem", 10, 0.1, 0.01),
        ("stk_02674_pv.e", "stk_02674_p.e", 10, 1e-6, 0.3),
        # UT1 was 0.46 s ahead of UTC, in which the Earth turns 230 m at that height.
        ("OEMExample5.txt", "OEMExample5ITRF.txt", 1800, 250, 0.3),
    ],
)
def test_two_files_of_one_orbit_agree(first, second, step_s, tolerance_m, tolerance_m_s):
    first, second = read_public_file(first), read_public_file(second)
    assert first.span == second.span
    times_s = np.arange(0, (first.span[1] - first.span[0]).total_seconds() + 1, step_s)
    errors = np.linalg.norm(
        np.subtract(first.compute_states(first.span[0], times_s), second.compute_states(first.span[0], times_s)), axis=2
    )
    assert errors[0].max() < tolerance_m and errors[1].max() < tolerance_m_s


def test_three_states_per_orbit_give_coarse_step_warning():
    assert "too coarse for Hermite" in read_public_file("OEMExample5.txt").notes[0]


def test_stk_impulsive_manoeuvre_is_preserved():
    ephemeris = read_public_file("stk_impulsive_maneuver.e")
    before, after = ephemeris.compute_states(ephemeris.span[0], np.array([299.99999, 300]))[1]
    assert (ephemeris.notes, np.linalg.norm(after - before)) == ((), pytest.approx(50, abs=0.01))


@pytest.mark.parametrize("name", ["OEMExample1.txt", "OEMExample3.xml"])
def test_mars_is_rejected(name):
    with pytest.raises(InputError, match="MARS BARYCENTER"):
        read_public_file(name)
