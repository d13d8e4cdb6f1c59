"""Planned links that are never up, or that lose part of their time."""

import math

import numpy as np
import pytest

from oisl_core import analyze_link, find_envelope, load_preset
from oisl_core.orbits.visibility import Cause
from oisl_core.studies.network.satellite_pair.study import Pair
from oisl_core.views.catalog import VIEWS
from tests.core.studies.network.test_route import get_codes, select_diagnostics
from tests.helpers import approx_relative

SDA = load_preset("sda-oct-class")
RADIUS_M = 6_378_137 + 550e3
PERIOD_S = 2 * math.pi * math.sqrt(RADIUS_M**3 / 3.986004e14)
NEIGHBOUR_RANGE_M = 2 * RADIUS_M * math.sin(math.pi / 22)


def plan_links(*pairs):
    return SDA.replace(
        {"orbit.topology": "list", "orbit.links": [{"from": source, "to": target} for source, target in pairs]}
    )


def test_working_link_does_not_mask_occulted_links():
    design = plan_links((1, 2), (1, 10), (1, 11), (1, 12)).replace({"orbit.sun_exclusion": None})
    result = find_envelope(design)
    (kind,) = result.kinds
    assert (kind.never_up_links, kind.min_rate_bps, kind.worst_link_share, kind.visible_share) == (3, 0, 0, 0.25)
    link = analyze_link(design.replace({"link.range": NEIGHBOUR_RANGE_M}))
    assert kind.slowest_rate_bps == approx_relative(link.average_rate_bps, 1e-6)
    assert kind.max_received_power_dbm == pytest.approx(link.peak_received_power_dbm, abs=0.02)
    (never_up,) = select_diagnostics(result, "links_never_up")
    assert (never_up.never_up_count, never_up.link_count, never_up.causes) == (3, 4, [Cause.EARTH])
    assert "P1-S10 (10)" in never_up.satellites
    page = VIEWS["envelope"].compute_final_page(design, VIEWS["envelope"].defaults)
    assert [metric.value for metric in page.metrics[:2]] == ["0 bit/s", "no link"]


def test_sun_exclusion_alone_does_not_mark_link_never_up():
    design = plan_links((1, 2)).replace({"orbit.sun_exclusion": "90 deg"})
    result = find_envelope(design)
    (kind,) = result.kinds
    assert (kind.visible_share, kind.sun_share, kind.never_up_links) == (0, 1, 0)
    link = analyze_link(design.replace({"link.range": NEIGHBOUR_RANGE_M}))
    assert kind.min_margin_db == pytest.approx(link.margin_db, abs=0.02)
    assert kind.min_rate_bps == approx_relative(link.average_rate_bps, 1e-6)
    page = VIEWS["envelope"].compute_final_page(design, VIEWS["envelope"].defaults)
    assert "links_never_up" not in get_codes(page)


@pytest.mark.parametrize(("exclusion_deg", "is_named"), [(8.5, False), (9.5, True)])
def test_warning_names_link_above_10_percent_sun_loss(exclusion_deg, is_named):
    # One plane of the grid contains the Sun, so its links lose four times the exclusion angle in each turn.
    changes = {"orbit.topology": "grid", "orbit.duration": PERIOD_S, "orbit.sun_exclusion": f"{exclusion_deg} deg"}
    result = find_envelope(SDA.replace(changes))
    assert result.kinds[0].worst_link_share == pytest.approx(1 - 4 * exclusion_deg / 360, abs=1e-3)
    assert any(downtime.causes == [Cause.SUN] for downtime in select_diagnostics(result, "link_downtime")) == is_named


@pytest.mark.parametrize(("lost_fraction", "is_named"), [(0.008, False), (0.012, True)])
def test_warning_names_link_above_1_percent_limit_loss(lost_fraction, is_named):
    pair = Pair(SDA.replace({"orbit.from": "P1-S1", "orbit.to": "P2-S1"}))
    ranges_m = pair.compute_samples(np.arange(0.25, 6000, 0.5), ()).geometry["range_m"]
    max_range_m = np.quantile(ranges_m, 1 - lost_fraction)
    result = find_envelope(plan_links(("P1-S1", "P2-S1")).replace({"orbit.max_range": max_range_m}))
    assert result.kinds[0].worst_link_share == pytest.approx(1 - lost_fraction, abs=3e-4)
    assert ("link_downtime" in get_codes(result)) == is_named
    assert bool(result.warnings) == is_named
