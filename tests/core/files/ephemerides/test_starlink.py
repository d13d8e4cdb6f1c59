"""Ephemerides in the Modified ITC format, as Starlink's are published."""

import re

import numpy as np
import pytest

from oisl_core.cli.main import main
from oisl_core.errors import InputError
from oisl_core.files.satellite_files import read_satellites
from oisl_core.orbits.frames import Frame
from tools.fuzz.samples import INPUTS

TEXT = (INPUTS / "MEME_heron.txt").read_text()


@pytest.fixture
def load_ephemeris(tmp_path):
    def load(text, name="heron.txt"):
        (tmp_path / name).write_text(text)
        [ephemeris] = read_satellites([tmp_path / name]).ephemerides
        return ephemeris

    return load


def test_orbit_command_matches_reference_range(capsys):
    main(["orbit", str(INPUTS / "MEME_heron.txt"), str(INPUTS / "kite.oem"), "--at", "2026-03-09T06:04Z", "--json"])
    range_m = float(capsys.readouterr().out.partition('"range_m":')[2].partition(",")[0])
    assert range_m == pytest.approx(1_875_839, abs=0.5)


@pytest.mark.parametrize(
    "text",
    [
        TEXT,
        TEXT.replace("created:", "created: ").replace("_start:", "_start: ").replace("1e-7", "-4.1234567890e-07"),
        "From our operator\nfor screening\nno burns\n" + TEXT[TEXT.index("UVW") :].replace("UVW", "RTN"),
        re.sub("1e-7.*\n", "", TEXT),
        TEXT.replace(" ", "\t"),
    ],
    ids=["as published", "spaces", "another header", "no covariances", "tabs"],
)
def test_format_variants_parse_without_warnings(load_ephemeris, text):
    ephemeris = load_ephemeris(text)
    [segment] = ephemeris.segments
    assert (segment.frame, ephemeris.notes) == (Frame.EME2000, ())
    assert segment.times_s.tolist() == [6 * 3600 + 60 * minute for minute in range(11)]
    assert np.allclose(segment.states[0, [0, 5]], [4981115.668, 6584.787265], rtol=1e-14)


def test_satellite_name_comes_from_file_name(load_ephemeris):
    assert (
        load_ephemeris(TEXT, "MEME_90001_STARLINK-99_0680600_Operational_1457468220_UNCLASSIFIED.txt").name
        == "STARLINK-99"
    )


@pytest.mark.parametrize("time", ["202606806010.000", "2026368060100.000", "2026068066100.000"])
def test_row_with_corrupt_time_is_reported_and_skipped(load_ephemeris, time):
    ephemeris = load_ephemeris(TEXT.replace("2026068060100.000", time))
    assert len(ephemeris) == 10
    assert "line 9" in ephemeris.notes[0]


def test_truncated_file_warns_or_raises(load_ephemeris):
    assert "truncated" in " ".join(load_ephemeris(TEXT[: TEXT.index("2026068060800")]).notes)
    with pytest.raises(InputError, match="Starlink's format, but no line"):
        load_ephemeris(TEXT[: TEXT.index("UVW")])
