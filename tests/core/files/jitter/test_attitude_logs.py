"""Quaternions and rates are never read as angles, and timestamps may wrap at midnight."""

import numpy as np
import pytest

from oisl_core import InputError, read_jitter
from oisl_core.files.jitter.sample_times import infer_sample_rate
from tools.fuzz.samples import INPUTS


def write_log(tmp_path, header):
    """Write a log whose nth column is n·1e-6, with alternating signs."""
    width = header.splitlines()[0].count(",") + 1
    rows = [",".join(f"{(-1) ** row * (index + 1)}e-6" for index in range(width)) for row in range(20)]
    path = tmp_path / "log.csv"
    path.write_text("\n".join([header, *rows]), encoding="utf-8")
    return path


@pytest.mark.parametrize("extra_arguments", [[], ["--columns", "q_x,q_y"]])
def test_command_rejects_quaternions(oisl, extra_arguments):
    run = oisl("jitter", INPUTS / "quaternions.csv", "--unit", "rad", *extra_arguments)
    assert run.code
    assert "are parts of a quaternion" in run.err


@pytest.mark.parametrize("columns", [(), (1, 2)])
@pytest.mark.parametrize(
    ("header", "content"),
    [
        ("qx,qy,qz,qw", "quaternion"),
        ("q1,q2,q3,q4", "quaternion"),
        ("q[0],q[1],q[2],q[3]", "quaternion"),
        ("QuatX,QuatY,QuatZ", "quaternion"),
        ("x,y,z,w", "quaternion"),
        ("field.orientation.x,field.orientation.y,field.orientation.z,field.orientation.w", "quaternion"),
        ("x rate,y rate", "rates"),
        ("PitchRate,YawRate", "rates"),
        ("gyro_x,gyro_y,gyro_z", "rates"),
        ("w_x,w_y,w_z", "rates"),
        ("ωx,ωy", "rates"),
        ("angular_velocity.x,angular_velocity.y", "rates"),
        ("az_dot,el_dot", "rates"),
        ("x [µrad/s],y [µrad/s]", "rates"),
        ("x (°/h),y (°/h)", "rates"),
        ("x_rad_s,y_rad_s", "rates"),
        ("x_dps,y_dps", "rates"),
        ("x,y\nrad/s,rad/s", "rates"),
    ],
)
def test_non_angle_columns_are_rejected_by_type(tmp_path, header, content, columns):
    with pytest.raises(InputError, match=f"{content}, and not angles"):
        read_jitter(write_log(tmp_path, header), "rad", columns=columns)


@pytest.mark.parametrize(
    "header",
    [
        "pitch,yaw,q_w,q_x,q_y,q_z",
        "az,el,x rate,y rate",
        "gyro x [rad],gyro y [rad]",
        "q_x_rad,q_y_rad",
        "x,y,sample rate",
        "x_rad_sensor,y_rad_sensor",
        "accurate x,accurate y",
    ],
)
def test_angle_columns_with_similar_names_are_accepted(tmp_path, header):
    assert read_jitter(write_log(tmp_path, header), "rad").angles_rad[0].tolist() == [1e-6, 2e-6]


def test_headerless_quaternions_are_detected_by_norm(tmp_path):
    path = tmp_path / "log.csv"
    np.savetxt(path, np.loadtxt(INPUTS / "quaternions.csv", delimiter=",", skiprows=1), delimiter=",")
    with pytest.raises(InputError, match="parts of a quaternion"):
        read_jitter(path, "rad", columns=(3, 4))


@pytest.mark.parametrize(
    "times",
    [
        "2026-03-01|2026-03-01 00:00:00.5|2026-03-01 00:00:01",
        "2026-02-28 23:59:59.5|2026-03-01|2026-03-01 00:00:00.5",
        "23:59:59,5|0:00:00|0:00:00,5",
        "23:59:59.5|24:00:00|24:00:00.5",
        "11:59:59.5 PM|12:00:00 AM|12:00:00.5 AM",
        "12:59:59.5 PM|1:00:00 PM|1:00:00.5 PM",
        "59:59.5|00:00.0|00:00.5",
    ],
)
def test_spreadsheet_time_formats_give_sample_rate(times):
    assert infer_sample_rate(times.split("|"), "time", "", ";") == (2, [])
