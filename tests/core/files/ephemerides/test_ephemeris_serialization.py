import json
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from oisl_core.errors import InputError
from oisl_core.files.array_encoding import decode_array, encode_array
from oisl_core.files.ephemerides.reader import parse_ephemeris
from oisl_core.files.ephemerides.serialization import decode_ephemeris, encode_ephemeris
from oisl_core.files.tables.source import TextSource
from tools.fuzz.ephemeris_samples import SEEDS, build_oem_text, build_oem_xml, build_stk_text, compute_circular_state

DETERMINISTIC = settings(max_examples=60, deadline=None, derandomize=True, database=None)
CONTENT = encode_ephemeris(parse_ephemeris(TextSource("a.oem", SEEDS[0] + SEEDS[0].replace("T00", "T01"))))


@DETERMINISTIC
@given(
    st.sampled_from([build_oem_text, build_oem_xml, build_stk_text]),
    st.floats(2e5, 4e7),
    st.floats(0, np.pi),
    st.datetimes(datetime(2018, 1, 1), datetime(2198, 1, 1), timezones=st.just(UTC)),
    st.integers(1, 60),
)
def test_round_trips(write, altitude_m, inclination_rad, start, step_s):
    text = write("A & B", altitude_m, inclination_rad, start=start, duration_s=9 * step_s, step_s=step_s, frame="TEME")
    ephemeris = parse_ephemeris(TextSource("a", text))
    assert (ephemeris.span[0], len(ephemeris), ephemeris.notes) == (start, 10, ())
    times_s = np.array([0, 4.3, 9]) * step_s
    expected = np.array([compute_circular_state(altitude_m, inclination_rad, 0, time_s) for time_s in times_s])
    assert np.hstack(ephemeris.compute_states(start, times_s)) == pytest.approx(expected, abs=1e-3)
    assert decode_ephemeris(json.loads(json.dumps(encode_ephemeris(ephemeris)))) == ephemeris


def test_segments_and_notes_are_kept():
    ephemeris = decode_ephemeris(CONTENT)
    assert (len(ephemeris.segments), len(ephemeris.notes), encode_ephemeris(ephemeris)) == (2, 1, CONTENT)


@pytest.mark.parametrize("key", [*CONTENT, "other"])
@pytest.mark.parametrize("value", [None, True, -1, 1e300, 0.5, float("nan"), "\ud800", [1], {}])
def test_corrupt_field_is_rejected(key, value):
    with pytest.raises(InputError):
        decode_ephemeris(CONTENT | {key: value})


@DETERMINISTIC
@given(st.sampled_from(["segments", "states"]), st.integers(0, 83), st.floats())
def test_corrupt_number_is_rejected_or_gives_finite_states(key, index, value):
    values = decode_array(CONTENT, key, 1).copy()
    values[index % len(values)] = value
    with suppress(InputError):
        ephemeris = decode_ephemeris(CONTENT | {key: encode_array(values)})
        assert np.isfinite(ephemeris.compute_states(ephemeris.span[0], np.zeros(1))).all()
