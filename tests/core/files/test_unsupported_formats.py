"""Every unsupported file gives the one error that lists the supported formats."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import pytest

from oisl_core.errors import InputError
from oisl_core.files.catalogue_file import read_catalogue
from oisl_core.files.satellite_files import read_satellites
from tools.fuzz.samples import INPUTS

OEM = (INPUTS / "kite.oem").read_bytes()
TLE = (INPUTS / "other.tle").read_text()
STATE = "4981.115668 4908.072540 1095.141101 -3.154864298 1.732548316 6.584787265"


def build_zip(name):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(name, OEM)
    return buffer.getvalue()


def build_tar():
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        archive.add(INPUTS / "kite.oem", "kite.oem")
    return buffer.getvalue()


UNSUPPORTED_FILES = {
    "states": (INPUTS / "states-report.csv").read_bytes(),
    "states_decimal_comma": "epoch;x_km;y_km;z_km\n2026-03-09T06:00:00;4981,1;4908,0;1095,1\n",
    "states_with_error": "t,rx,ry,rz,position error\n0,4981.1,4908.0,1095.1,0.1\n",
    "states_without_header": f"1 JAN 2026 06:00:00.000 {STATE}\n" * 3,
    "states_packed_time": f"26068060000.000 {STATE}\n" * 3,
    "ground_track": "Time (UTCG),Lat (deg),Lon (deg),Alt (km)\n9 Mar 2026 06:00:00,1.0,2.0,550.0\n",
    "keplerian": "Epoch,Semi-major Axis (km),Eccentricity,Inclination (deg)\n2026-03-09,7000,0,53\n",
    "gmat_report": f"Sat.UTCGregorian   Sat.X  Sat.Y  Sat.Z\n09 Mar 2026 06:00:00.000 {STATE}\n",
    "gmat_script": "% A mission\nCreate Spacecraft Sat;\n",
    "freeflyer": f"Sc.EpochText  Sc.X  Sc.Y  Sc.Z\nMar 09 2026 06:00:00.000 {STATE}\n",
    "cpf": "H1 CPF  2  SGF 2026 03 09 06 068 01 heron\n10 0 61108 0.0 0 4981115.6 4908072.5 1095141.1\n",
    "sp3": "#dP2026  3  9  6  0  0.00000000      96 ORBIT IGS20 FIT  TST\n",
    "opm": "CCSDS_OPM_VERS = 2.0\n",
    "stk_attitude": "stk.v.12.0\nBEGIN Attitude\n",
    "spice_binary": b"DAF/SPK \x02\0\0\0\x06\0\0\0",
    "spice_text": "KPL/MK\n\\begindata\n",
    "czml": '[{"id": "document", "version": "1.0"}]',
    "session": '{\n  "format_version": 3}',
    "gzip": gzip.compress(OEM, mtime=0),
    "bzip2": bz2.compress(OEM),
    "xz": lzma.compress(OEM),
    "zip": build_zip("kite.oem"),
    "tar": build_tar(),
    "word": build_zip("word/document.xml"),
    "pdf": b"%PDF-1.7\n",
    "html": f"<html><body><pre>{TLE}</pre></body></html>",
    "prose": "Notes from the design review\n",
}


@pytest.mark.parametrize("read", [read_catalogue, lambda path: read_satellites([path])], ids=["catalogue", "any"])
@pytest.mark.parametrize("content", UNSUPPORTED_FILES.values(), ids=UNSUPPORTED_FILES)
def test_unsupported_file_is_rejected(tmp_path, read, content):
    path = tmp_path / "file"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    with pytest.raises(InputError) as error:
        read(path)
    assert error.value.diagnostic.code == "unsupported_format"
    assert all(name in str(error.value) for name in (str(path), "CSV", "TLE", "OEM"))


@pytest.mark.parametrize("text", ['{"colour": "red"}', '[{"epoch": "2026-03-09T06:00:00", "x": 4981.1, "y": 4908.0}]'])
def test_json_without_elements_is_rejected(tmp_path, text):
    (tmp_path / "a.json").write_text(text)
    with pytest.raises(InputError, match=r"EPOCH|ARG_OF_PERICENTER"):
        read_catalogue(tmp_path / "a.json")


@pytest.mark.parametrize("text", ["No GP data found", "Invalid query: 'x'", "429 Too Many Requests"])
def test_server_response_is_reported_as_error_message(tmp_path, text):
    (tmp_path / "a.tle").write_text(text)
    with pytest.raises(InputError, match="saved error message"):
        read_satellites([tmp_path / "a.tle"])


def test_ephemeris_read_as_catalogue_suggests_ephemeris_import(tmp_path):
    (tmp_path / "a.e").write_text("stk.v.12.0\nBEGIN  Ephemeris\nBEGIN SegmentBoundaryTimes\n")
    for path in (tmp_path / "a.e", INPUTS / "MEME_heron.txt", INPUTS / "kite.oem"):
        with pytest.raises(InputError, match="Load it as an ephemeris"):
            read_catalogue(path)


def test_comment_does_not_affect_format_detection(tmp_path):
    (tmp_path / "a.tle").write_text(f"# From FreeFlyer, fitted to x, y and z\n{TLE}")
    assert (read_catalogue(tmp_path / "a.tle").elements == read_catalogue(INPUTS / "other.tle").elements).all()
