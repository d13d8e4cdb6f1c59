"""The program as pip installs it, run from outside the checkout."""

import json
import shutil
import sys
import zipfile

import pytest

from tests.helpers import ROOT
from tests.installed.commands import CONSTRAINTS, create_environment, run

pytestmark = pytest.mark.installed


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    directory = tmp_path_factory.mktemp("wheel")
    options = "--dependency-constraints-txt", CONSTRAINTS, "--outdir", directory
    run(sys.executable, "-m", "build", *options, ROOT, cwd=directory)
    return next(directory.glob("*.whl"))


def test_wheel_has_only_two_packages(wheel):
    with zipfile.ZipFile(wheel) as archive:
        top_level_names = {name.partition("/")[0] for name in archive.namelist() if ".dist-info" not in name}
    assert top_level_names == {"oisl_core", "oisl_gui"}


def test_wheel_has_manual_images(wheel):
    with zipfile.ZipFile(wheel) as archive:
        for image in (ROOT / "docs/images").iterdir():
            assert archive.read(f"oisl_core/_bundled/docs/images/{image.name}") == image.read_bytes()


@pytest.mark.parametrize(
    ("source", "interpreter"), [("git", sys.executable), ("wheel", "python3.15")], ids=["git", "wheel-python3.15"]
)
def test_both_commands_work_in_new_environment(source, interpreter, wheel, tmp_path):
    if not shutil.which(interpreter):
        pytest.skip(f"{interpreter} is not on PATH")
    scripts = create_environment(tmp_path, interpreter)
    requirement = wheel if source == "wheel" else f"git+{ROOT.as_uri()}"
    constraints = "--constraint", CONSTRAINTS, "--build-constraint", CONSTRAINTS
    run(scripts / "pip", "install", *constraints, requirement, cwd=tmp_path)
    jitter = run(scripts / "oisl", "jitter", ROOT / "tests/inputs/study.ods", "--json", cwd=tmp_path)
    assert json.loads(jitter)["samples"] == 12
    assert json.loads(run(scripts / "oisl", "relay", "--json", cwd=tmp_path))["fixed"]["min_hops"] == 2
    run(scripts / "oisl-gui", "--export", "out", cwd=tmp_path)
    assert (tmp_path / "out/window.png").stat().st_size > 20_000
