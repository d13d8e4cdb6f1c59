import numpy as np
import pytest

from oisl_core import analyze_link, follow_pair, follow_route
from oisl_core.studies.network.hops import HopGeometry, build_hop_scenario
from oisl_core.studies.network.satellite_pair.study import Pair
from oisl_core.studies.progress import ignore_progress
from oisl_core.views.network.access import OVER_TIME
from oisl_core.views.session import Session
from tests.core.cli.test_network_commands import write_pair_ephemerides
from tests.core.studies.network.test_route import get_codes, select_diagnostics
from tests.helpers import approx_relative, load_terminal, sample_log_uniform

SDA = load_terminal("sda-oct")
PASSING = SDA.replace({"orbit.from": "P1-S1", "orbit.to": "P13-S13", "orbit.duration": "6 h"})
SCAN = PASSING.replace({"relay.acquisition": "scan", "acquisition.divergence": "600 urad"})


def build_page(design):
    return list(OVER_TIME.study(design, Session(design).views["orbit"], ignore_progress))[-1]


def test_window_opening_beyond_detection_range_acquires_later():
    contacts = Pair(SCAN).find_contacts()
    assert round(contacts.usable_data_bits / 1e12, 1) == 12.1
    assert contacts.windows[0].acquisition_s == 0
    assert "acquisition_loss" not in get_codes(contacts)


@pytest.mark.parametrize("seed", range(8))
def test_acquisition_time_matches_fine_scan(seed):
    generator = np.random.default_rng(seed)
    beam = {"acquisition.divergence": sample_log_uniform(generator, 2e-4, 2.5e-3), "orbit.duration": "100 min"}
    design = SCAN.replace({**beam, "acquisition.uncertainty": sample_log_uniform(generator, 1e-3, 2e-2)})
    pair = Pair(design)
    contacts = pair.find_contacts()
    assert len(contacts.windows) == 3
    for window in contacts.windows[1:]:
        seconds = np.linspace(window.start_s, window.stop_s, 20_001)
        ranges = pair.compute_samples(seconds, ()).geometry["range_m"]
        acquired_s = (seconds + analyze_link(build_hop_scenario(design, HopGeometry(ranges))).mean_acquisition_s).min()
        assert window.acquisition_s == approx_relative(acquired_s - window.start_s, 1e-4)
        assert window.usable_data_bits == pytest.approx(2.125e9 * max(window.stop_s - acquired_s, 0), abs=1e8)


@pytest.mark.parametrize(
    ("changes", "count_name"),
    [
        ({"acquisition.divergence": "5 mrad"}, "undetected_count"),
        ({"relay.acquisition": "typed", "relay.acquisition_time": 900}, "short_count"),
    ],
)
def test_time_in_view_with_no_usable_data_is_explained(changes, count_name):
    design = SCAN.replace({"orbit.start": "2026-01-01 00:10", **changes})
    contacts = Pair(design).find_contacts()
    assert contacts.visible_share > 0.2
    assert (contacts.availability, contacts.two_way_availability, contacts.usable_data_bits) == (0, 0, 0)
    (loss,) = select_diagnostics(contacts, "acquisition_loss")
    assert loss.values[count_name] > 0
    assert loss in follow_pair(design).diagnostics
    assert loss in build_page(design).diagnostics


def test_link_that_is_in_view_and_down_is_explained():
    assert get_codes(Pair(PASSING.replace({"tx.power": "1 mW"})).find_contacts())[0] == "low_availability_in_view"


@pytest.mark.parametrize(("hours", "has_day"), [(1, False), (4.5, False), (5, True), (24, True)])
def test_daily_data_volume_requires_three_orbits(hours, has_day):
    pair = Pair(PASSING.replace({"orbit.duration": hours * 3600}))
    assert pair.period_s == approx_relative(2 * np.pi * np.sqrt(6_928_137**3 / 3.986e14), 3e-3)
    contacts = pair.find_contacts()
    assert contacts.daily_bits == (approx_relative(contacts.usable_data_bits * 24 / hours, 1e-12) if has_day else None)


@pytest.mark.parametrize("duration", ["1 h", "24 h"])
def test_one_hour_ephemeris_reports_covered_time_and_no_daily_volume(tmp_path, duration):
    files = {"orbit.source": "ephemeris", "orbit.ephemerides": write_pair_ephemerides(tmp_path, duration_s=3600)}
    design = SDA.replace({**files, "orbit.duration": duration, "orbit.step": 600})
    result, page = follow_pair(design), build_page(design)
    assert (result.covered_s, result.data_bits) == approx_relative((3600, 3600 * 2.125e9), 1e-5)
    assert Pair(design).find_contacts().daily_bits is None
    assert "day" not in result.summary
    assert "60 min" in result.summary
    assert "60 min" in page.metrics[-1].caption
    assert ("60 min" in follow_route(design).summary) == (duration == "24 h")


def test_each_margin_over_time_has_its_mode():
    design = load_terminal("coherent-100g").replace({"tx.power": 0.1, "orbit.step": 30})
    samples = follow_pair(design).samples
    assert all((sample.mode is None) == (sample.margin_db is None) for sample in samples)
    rates = {(sample.mode, sample.mode_rate_bps) for sample in samples if sample.visible}
    assert len(rates) == len(dict(rates)) > 1
    chart = next(chart for chart in build_page(design).charts if chart.name == "margin_db")
    for series in chart.series:
        plotted_modes = [sample.mode for sample, y in zip(samples, series.y, strict=True) if np.isfinite(y)]
        (mode,) = set(plotted_modes)
        assert mode in series.name.split(maxsplit=1)
