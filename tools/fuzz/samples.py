"""One synthetic catalogue in every format, and a table of cases: fuzzer seeds that the reader tests also use."""

import io
import json
import zipfile
from pathlib import Path

INPUTS = Path(__file__).parents[2] / "tests" / "inputs"

RECORDS = [
    {
        "OBJECT_NAME": name,
        "EPOCH": f"2026-04-27T{time_of_day}",
        "MEAN_MOTION": "15.05123456",
        "ECCENTRICITY": "0.0001234",
        "INCLINATION": "53.0540",
        "RA_OF_ASC_NODE": "120.5001",
        "ARG_OF_PERICENTER": "80.2502",
        "MEAN_ANOMALY": anomaly,
        "EPHEMERIS_TYPE": "0",
        "NORAD_CAT_ID": number,
        "BSTAR": "-0.12345E-3",
        "MEAN_MOTION_DOT": "0",
    }
    for name, number, time_of_day, anomaly in [
        ("ALPHA 1", "90001", "02:57:46.665792", "10.1234"),
        ("BÊTA-2", "90002", "06:00:00.000864", "25.5678"),
        ("GAMMA", "180003", "12:00:00.001728", "40.9012"),
    ]
]
CASES = "name,link.range [km],tx.power [W],tx.beam\nnear,800.5,0.25,waist\nfar é,2500,750 mW,\nbase,,1.5,waist\n"


def add_tle_checksum(line):
    """Return the TLE `line` with its checksum: the sum of its digits, with 1 for each minus sign, modulo 10."""
    body = line[:68]
    total = sum(int(character) for character in body if character.isdigit()) + body.count("-")
    return body + str(total % 10)


def build_tle(name_line="{}\n"):
    numbers, days = ("90001", "90002", "J0003"), ("12345678", "25000001", "50000002")
    return "".join(
        name_line.format(record["OBJECT_NAME"])
        + add_tle_checksum(f"1 {number}U 26999A   26117.{day}  .00000000  00000+0 -12345-3 0  999")
        + "\n"
        + add_tle_checksum(f"2 {number}  53.0540 120.5001 0001234  80.2502  {record['MEAN_ANOMALY']} 15.05123456  123")
        + "\n"
        for record, number, day in zip(RECORDS, numbers, days, strict=True)
    )


def build_omm_csv(records=RECORDS):
    return "".join(",".join(row) + "\n" for row in [records[0], *(record.values() for record in records)])


def build_omm_json(records=RECORDS):
    return "[\n" + ",\n".join(json.dumps(record, ensure_ascii=False) for record in records) + "\n]\n"


def build_omm_kvn(records=RECORDS):
    return "".join(
        "CCSDS_OMM_VERS = 2.0\n" + "".join(f"{key} = {value}\n" for key, value in record.items()) for record in records
    )


def build_omm_xml(records=RECORDS):
    segments = ("".join(f"<{key}>{value}</{key}>" for key, value in record.items()) for record in records)
    body = "".join(f"<omm><body><segment>{segment}</segment></body></omm>\n" for segment in segments)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<ndm>\n{body}</ndm>\n'


CATALOGUES = {
    "tle": build_tle(),
    "csv": build_omm_csv(),
    "json": build_omm_json(),
    "kvn": build_omm_kvn(),
    "xml": build_omm_xml(),
}


def read_workbook_part(workbook, name):
    with zipfile.ZipFile(INPUTS / workbook) as archive:
        return archive.read(name)


def replace_workbook_part(workbook, name, content):
    """Return the sample `workbook` with the archive member `name` replaced by `content`."""
    buffer = io.BytesIO()
    with (
        zipfile.ZipFile(INPUTS / workbook) as archive,
        zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as new_archive,
    ):
        for member_name in archive.namelist():
            new_archive.writestr(member_name, content if member_name == name else archive.read(member_name))
    return buffer.getvalue()
