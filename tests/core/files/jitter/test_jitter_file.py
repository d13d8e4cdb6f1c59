import numpy as np
import pytest

from oisl_core import InputError, read_jitter
from oisl_core.files.jitter import jitter_file
from oisl_core.files.jitter.jitter_file import MissingUnitError
from oisl_core.files.tables.decimals import detect_decimal_separator
from oisl_core.scenario.data_parameters import RecordParameter
from tests.helpers import approx_relative

VALUES = np.array([[1.234, -0.5], [-2.125, 3.0]] * 6)


def write_record(tmp_path, header, row="{x},{y}", encoding="utf-8", comma=False, values=VALUES):
    lines = [row.format(t=index, x=x, y=y) for index, (x, y) in enumerate(values)]
    body = "\n".join(lines).replace(".", "," if comma else ".")
    path = tmp_path / "record.csv"
    path.write_bytes(f"{header}\n{body}\n".encode(encoding))
    return path


@pytest.mark.parametrize(
    "file_options",
    [
        {"header": "x [µrad],y [µrad]"},
        {"header": "Time,AZ_urad,EL_urad", "row": "{t},{x},{y}"},
        {"header": "Elevation (μrad), Azimuth (μrad)", "row": "{y}, {x}"},
        {"header": "t\tX [URAD]\tY [URAD]", "row": "{t}\t{x}\t{y}", "encoding": "utf-16"},
        {
            "header": "Messung x, y;;\r\n;;\r\nZeit;x [µrad];y [µrad]",
            "row": "{t};{x};{y}\r\n;;",
            "encoding": "cp1252",
            "comma": True,
        },
        {"header": "sep=;\nx/µrad;y/µrad", "row": "{x};{y};", "encoding": "utf-8-sig"},
        {"header": '"x [urad]","y [urad]"', "row": '"{x}","{y}"', "comma": True},
        {"header": "# logger 2\n# t x [urad] y [urad]", "row": "  {t}   {x}  {y}\n# mark"},
        {"header": "t,x_error,y_error\ns,urad,urad", "row": "{t},{x},{y}"},
        {"header": "x,y", "row": "{x} µrad,{y}e3 nrad"},
        {"header": "fsm_x_urad,fsm_y_urad,x_rate [urad/s]", "row": "{x},{y},0"},
    ],
    ids=lambda file_options: ascii(file_options["header"][:14]),
)
def test_file_variants_give_same_angles(tmp_path, file_options):
    assert read_jitter(write_record(tmp_path, **file_options)).angles_rad == approx_relative(VALUES * 1e-6, 1e-14)


def test_arcseconds_are_converted(tmp_path):
    assert read_jitter(write_record(tmp_path, "Az (arcsec),El (arcsec)")).angles_rad == approx_relative(
        VALUES * 4.848136811e-6, 1e-9
    )


def test_unit_is_required_if_file_states_none(tmp_path):
    with pytest.raises(MissingUnitError, match="--unit"):
        read_jitter(write_record(tmp_path, "x,y"))
    assert read_jitter(write_record(tmp_path, "x,y"), "mrad").angles_rad == approx_relative(VALUES * 1e-3, 1e-14)
    with pytest.raises(InputError, match="is in µrad"):
        read_jitter(write_record(tmp_path, "x [urad],y [urad]"), "mrad")


@pytest.mark.parametrize(
    ("file_options", "message_pattern"),
    [
        ({"values": [*VALUES, ("n/a", 1), ("n/a", 1)]}, "over a tenth.*line 14 has 'n/a' under 'x"),
        ({"comma": True}, "line 2: it has 4 cells.*semicolons"),
        ({"header": "x [urad]\ty [urad]", "row": "1,234\t2,500"}, "line 2.*ambiguous"),
        ({"header": "x [urad];y [urad]", "row": "1.234;2.500"}, "line 2.*ambiguous"),
        ({"header": "a,b"}, "header with columns x and y"),
        ({"header": "x [m],y [m]"}, "unit of length"),
        ({"header": "x [urad],x [urad],y [urad]"}, "could each be.*--columns"),
        ({"header": "x [rad],y [rad]"}, "check its unit"),
        ({"values": VALUES[:3]}, "it has 3 samples"),
        ({"values": []}, "no rows"),
    ],
)
def test_invalid_file_error_includes_name_and_line(tmp_path, file_options, message_pattern):
    with pytest.raises(InputError, match=f"record.csv.*{message_pattern}"):
        read_jitter(write_record(tmp_path, **{"header": "x [urad],y [urad]", **file_options}))


@pytest.mark.parametrize("cells", [("n/a", 1), ("", 1), (1, "nan"), (1, "1e999"), (1, "1_0"), ("logger restarted", "")])
def test_row_without_angles_is_skipped_and_reported(tmp_path, cells):
    record = read_jitter(write_record(tmp_path, "x [urad],y [urad]", values=[*VALUES[:5], cells, *VALUES[5:]]))
    assert (record.angles_rad, record.skipped) == (approx_relative(VALUES * 1e-6, 1e-14), 1)
    assert "line 7 has" in record.warnings[0]


@pytest.mark.parametrize("names", ["Tip,Tilt", "RA,Dec", "horizontal error,vertical error"])
def test_alternative_axis_names_are_accepted(tmp_path, names):
    assert read_jitter(write_record(tmp_path, names), "urad").angles_rad == approx_relative(VALUES * 1e-6, 1e-14)


@pytest.mark.parametrize("columns", ["1=time", "2=time"])
def test_headerless_time_column_is_not_also_an_axis(tmp_path, columns):
    with pytest.raises(InputError, match=r"time.*--columns"):
        read_jitter(write_record(tmp_path, ""), "urad", columns=columns)


def test_row_and_size_limits_are_enforced(tmp_path, monkeypatch):
    path = write_record(tmp_path, "x [urad],y [urad]")
    monkeypatch.setattr(RecordParameter, "max_samples", 11)
    with pytest.raises(InputError, match="limit of 11 rows"):
        read_jitter(path)
    with path.open("wb") as file:
        file.truncate(jitter_file.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="larger than"):
        read_jitter(path)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,500", "0,500"], ","),
        (["1,500", "2,5"], ","),
        (["1,500", "1234,500"], ","),
        (["1.500", "1.000,25"], ","),
        (["1,500", "2.5"], "."),
        (["1,500", "10,500", "1,000,000"], ""),
        (["2,5", "2.5"], "?"),
    ],
)
def test_decimal_separator_is_detected_from_other_numbers(cells, expected):
    assert detect_decimal_separator([cells], "\t") == expected
