"""Seeded properties of the parsers and the round trips."""

import csv
import io
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from oisl_core import InputError, Scenario
from oisl_core.files.batches.cases_file import CASES_READER, parse_cases
from oisl_core.files.catalogue_file import CATALOGUE_READER
from oisl_core.files.jitter.jitter_file import JITTER_READER, parse_jitter
from oisl_core.files.sessions.session_format import encode_session, parse_session
from oisl_core.files.tables.import_options import DEFAULT_IMPORT_OPTIONS
from oisl_core.files.tables.preview import ImportPreview
from oisl_core.files.tables.source import TextSource, decode_source
from oisl_core.orbits.times import format_iso_time, parse_time
from oisl_core.scenario.parameter_types import Number
from oisl_core.scenario.parameters import PARAMETERS
from oisl_core.views.session import Session
from tests.helpers import approx_relative
from tools.fuzz.samples import CASES, CATALOGUES

deterministic = settings(derandomize=True, database=None, deadline=None, max_examples=100)
NUMBERS = st.sampled_from([parameter for parameter in PARAMETERS.values() if isinstance(parameter, Number)])
SAMPLES = [CASES, "x [urad],y [urad]\n" + "1.5,-2\n0.25,3\n" * 6, *CATALOGUES.values()]


@deterministic
@given(NUMBERS, st.floats(0.001, 0.999), st.data())
def test_value_round_trips_in_any_unit(parameter, fraction, data):
    low, high = parameter.bounds
    value = low + fraction * (high - low)
    value = round(value) if parameter.is_integer else value
    unit = data.draw(st.sampled_from(parameter.quantity.units))
    assert parameter.parse(unit.format_value(value, 15)) == approx_relative(value, 1e-12)


@deterministic
@given(NUMBERS, st.text('0123456789.,-+eE/ λ×^³µmkGWdB"%', max_size=12))
def test_any_text_is_within_bounds_or_rejected(parameter, text):
    with suppress(InputError):
        value = parameter.parse_text(text, parameter.default_unit)[0]
        assert value is None or parameter.bounds[0] <= value <= parameter.bounds[1]


@deterministic
@given(st.datetimes(datetime(1960, 1, 1), datetime(2190, 1, 1), timezones=st.just(UTC)))
def test_time_round_trips(time):
    assert parse_time(format_iso_time(time)) == time


@deterministic
@given(
    st.lists(st.tuples(*[st.integers(-99_999, 99_999)] * 2), min_size=10, max_size=20),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("\t", "."), ("|", ".")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    st.sampled_from(["", "Run 7\n", "# x and y, as logged\n\n"]),
)
def test_record_is_independent_of_file_dialect(hundredths, separators, encoding, newline, title):
    rows = [
        ("Tip (µrad)", "TILT (µrad)"),
        *([f"{n / 100:.2f}".replace(".", separators[1]) for n in row] for row in hundredths),
    ]
    text = (title + "\n".join(map(separators[0].join, rows))).replace("\n", newline)
    assert parse_jitter(decode_source(text.encode(encoding), "a")).angles_rad == approx_relative(
        np.array(hundredths) * 1e-8, 1e-14
    )


@deterministic
@given(st.lists(st.text(st.characters(categories=["L", "N", "P", "S"]), min_size=1), min_size=1, max_size=4), st.text())
def test_user_text_round_trips_through_batch_and_session(names, notes):
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([("link.range [km]", "name"), *((800, name) for name in names)])
    cases = parse_cases(TextSource("a", text.getvalue()))
    session = Session(Scenario(), notes=notes)
    session = session.with_settings("batch", session.views["batch"].with_option("cases", cases))
    assert cases.input_columns[1].values == names
    assert parse_session(encode_session(session).decode()) == session


@deterministic
@given(st.sampled_from(SAMPLES), st.integers(0, 400), st.integers(0, 20), st.binary(max_size=6))
def test_corrupt_file_gives_result_or_error(sample, start, length, patch):
    data = sample.encode()
    for reader in (CASES_READER, JITTER_READER, CATALOGUE_READER):
        preview = ImportPreview(reader, "a", data[:start] + patch + data[start + length :]).apply_options(
            DEFAULT_IMPORT_OPTIONS
        )
        assert (preview.result is None) == bool(preview.error_message)
