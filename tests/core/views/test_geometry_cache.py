"""The Envelope tab's reuse of orbit geometry, against a page computed with an empty cache."""

import pytest

from oisl_core.studies.network.geometry_cache import GeometryCache
from oisl_core.views.catalog import VIEWS
from oisl_core.views.network import envelope
from tests.helpers import build_scenario


def compute_summary(scenario):
    return VIEWS["envelope"].compute_final_page(scenario, VIEWS["envelope"].defaults).summary_text


@pytest.mark.parametrize(
    "changes", [{"tx.power": 3.0}, {"orbit.altitude": 9e5}, {"orbit.max_range": 2.5e6}, {"relay.grazing_height": 5e5}]
)
def test_page_after_edit_equals_uncached_page(changes, monkeypatch):
    scenario = build_scenario(orbit_planes=10, orbit_per_plane=12, orbit_duration=600)
    original = compute_summary(scenario)
    cached = compute_summary(scenario.replace(changes))
    monkeypatch.setattr(envelope, "_accumulator_cache", GeometryCache())
    assert cached == compute_summary(scenario.replace(changes))
    assert cached != original
