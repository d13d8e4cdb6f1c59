"""The archive that `make app` or `make windows` built: unpacked somewhere else, and run with no Python on the path."""

import json
import shutil
import subprocess
import sys

import pytest

from oisl_core import __version__, compute_capacity, load_preset
from oisl_core.views.catalog import VIEWS
from tests.core.cli.test_network_commands import write_pair_ephemerides
from tests.core.files.exports.test_workbook_writer import read_sheets
from tests.helpers import ROOT
from tests.installed.packaged import build_minimal_environment, find_archive, run
from tests.launching import measure_first_plot_time, start_virtual_display

pytestmark = pytest.mark.installed


@pytest.fixture(scope="module")
def package_directory(tmp_path_factory):
    target = tmp_path_factory.mktemp("unpacked") / "Mes données"
    target.mkdir()
    archive = find_archive()
    if sys.platform == "darwin":
        subprocess.run(["ditto", "-x", "-k", archive, target], check=True)
        return next(target.glob("*.app")) / "Contents/MacOS"
    if archive.suffix == ".zip":
        shutil.unpack_archive(archive, target)
    else:
        shutil.unpack_archive(archive, target, filter="tar")
    return target / "oisl-workbench"


def test_package_is_small_and_self_contained(package_directory):
    # A macOS bundle keeps its libraries beside the directory of its executables.
    root = package_directory.parent if sys.platform == "darwin" else package_directory
    files = list(root.rglob("*"))
    assert 100e6 < sum(path.lstat().st_size for path in files) <= 260 * 2**20
    links = [path.resolve() for path in files if path.is_symlink()]
    assert all(link.exists() and root.resolve() in link.parents for link in links)


def test_package_has_manual_images(package_directory):
    packed = {path.name for path in package_directory.parent.glob("**/oisl_core/_bundled/docs/images/*")}
    assert packed == {path.name for path in (ROOT / "docs/images").iterdir()}


def test_command_plans_relays(package_directory):
    assert __version__ in run(package_directory / "oisl", "--version")
    plan = json.loads(run(package_directory / "oisl", "relay", "--preset=paper", "--json"))
    assert plan["rows"][1]["latency_s"] == pytest.approx(1.6768036)


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the command is a program of its own")
def test_symlink_runs_command(package_directory, tmp_path):
    (tmp_path / "budget").symlink_to(package_directory / "oisl")
    assert "Margin" in run(tmp_path / "budget", "link")


def test_command_reads_workbook(package_directory):
    assert (
        json.loads(run(package_directory / "oisl", "jitter", ROOT / "tests/inputs/study.ods", "--json"))["samples"]
        == 12
    )


def test_command_computes_capacity_between_cities(package_directory, tmp_path):
    (tmp_path / "stations.csv").write_text("name\nLondon\nTokyo\n", encoding="utf-8")
    options = ("--preset=sda-oct-class", "--set=network.stations=stations.csv", "--set=network.samples=1", "--json")
    result = json.loads(run(package_directory / "oisl", "capacity", *options, cwd=tmp_path))
    changes = {"network.stations": tmp_path / "stations.csv", "network.samples": 1}
    expected = compute_capacity(load_preset("sda-oct-class").replace(changes))
    assert 0 < result["capacity_bps"] == pytest.approx(expected.capacity_bps, rel=2e-3)


def test_command_reads_ephemerides_and_writes_workbook(package_directory, tmp_path):
    run(
        package_directory / "oisl",
        "route",
        *write_pair_ephemerides(tmp_path),
        "--duration",
        "10min",
        "-o",
        tmp_path / "a.xlsx",
    )
    assert len(read_sheets(tmp_path / "a.xlsx")["Results"]) == 62


def test_window_exports_every_tab(package_directory, tmp_path):
    run(package_directory / "oisl-gui", "--export", "revue été", cwd=tmp_path)
    # These two have only tables, for a design with no tolerances.
    expected = dict.fromkeys(VIEWS, (".png", ".svg", ".pdf", ".csv")) | {
        "requirements": [".csv"],
        "tolerances": [".csv"],
    }
    for key, suffixes in expected.items():
        written_suffixes = {path.suffix for path in (tmp_path / "revue été").glob(f"{key}*")}
        assert written_suffixes >= set(suffixes), key


@pytest.mark.skipif(sys.platform == "linux" and not shutil.which("Xvfb"), reason="needs Xvfb")
def test_window_opens(package_directory):
    with start_virtual_display() as display:
        assert measure_first_plot_time([package_directory / "oisl-gui"], build_minimal_environment() | display) > 0


def test_package_has_licences(package_directory):
    top = package_directory.parents[2] if sys.platform == "darwin" else package_directory
    assert "MIT License" in (top / "LICENSE").read_text(encoding="utf-8")
    notices = (top / "THIRD-PARTY-NOTICES.txt").read_text(encoding="utf-8")
    libraries = ("numpy", "scipy", "pyqtgraph", "highspy")
    for text in ("LESSER GENERAL PUBLIC", "PYTHON SOFTWARE FOUNDATION LICENSE", "Natural Earth", *libraries):
        assert text in notices


@pytest.mark.skipif(sys.platform != "linux", reason="desktop entries are Linux's")
def test_package_has_desktop_entry(package_directory):
    assert "oisl-gui" in (package_directory / "oisl-workbench.desktop").read_text()
