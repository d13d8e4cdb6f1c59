import math

from oisl_core import analyze_link
from tests.helpers import approx_relative


def test_highest_frequency_is_shown_and_typed_as_automatic(user):
    tab = user.open_tab("spectrum")
    user.trigger_action("Use a vibration spectrum")
    user.select_option("tracking.loop", "off")
    entry = user.get_editor("platform.max_frequency").entry
    assert entry.text() == "automatic"
    for text, limit_hz, summary in (("1", 1, "11.2 µrad"), ("automatic", math.inf, "15.9 µrad")):
        user.set_parameter("platform.max_frequency", text)
        user.wait_until_idle()
        assert entry.text() == text
        assert analyze_link(user.scenario).jitter_rad == approx_relative(math.sqrt(160e-12 * math.atan(limit_hz)), 1e-7)
        assert summary in tab.page.summary_text


def test_route_tab_shows_propagation_delay_beside_transfer_time(user):
    tab = user.open_tab("route")
    user.wait_until_idle()
    columns = {column.label: column.values for column in tab.page.tables[0].columns}
    assert columns["Propagation"][0] == approx_relative(columns["Length"][0] / 299_792_458, 1e-12)
    assert columns["Transfer time"][0] == approx_relative(
        columns["Transmit time"][0] + columns["Propagation"][0], 1e-12
    )
    assert f"propagation delay {1e3 * columns['Propagation'][0]:.3g} ms" in tab.page.summary_text
