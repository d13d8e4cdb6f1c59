import numpy as np
import pytest
from scipy.integrate import quad

from oisl_core import InputError, Scenario, analyze_link
from oisl_core.studies.link.analysis import LINK_FIELDS
from oisl_core.studies.link.rules.registry import ABOVE_HOLEVO, BELOW_THRESHOLD, NEAR_FIELD
from tests.core.studies.link.diagnostic_helpers import find_diagnostic
from tests.helpers import PAPER, approx_relative, build_scenario, sample_links


def test_results_are_floats_or_arrays_of_scenario_shape():
    grid = analyze_link(build_scenario(link_range=[[1e6], [2e6]], rx_bandwidth=[1e9, 2e9, 3e9]))
    single = analyze_link(build_scenario(link_range=2e6, rx_bandwidth=3e9))
    assert (grid.photons_per_bit, grid.average_ber) == (None, None)
    for name in LINK_FIELDS.keys() - {name for name, field in LINK_FIELDS.items() if field.prerequisite} | {
        "holevo_limit_bps"
    }:
        assert type(getattr(single, name)) is float
        assert getattr(grid, name).shape == (2, 3)
        np.testing.assert_allclose(getattr(grid, name)[1, 2], getattr(single, name), rtol=1e-13)


def test_result_is_computed_lazily():
    link = analyze_link(Scenario())
    assert link.outage > 0
    assert "average_rate_bps" not in vars(link)


def test_zero_jitter_gives_peak_gain_and_no_outage():
    link = analyze_link(build_scenario(pointing_sigma=0))
    assert (link.outage, link.mean_gain) == (0, link.peak_gain)
    assert link.average_rate_bps == approx_relative(1e10 * np.log2(1 + 0.225e12 * link.peak_gain), 1e-13)
    assert list(link.cdf([link.peak_gain / 2, link.peak_gain])) == [0, 1]
    assert link.pdf(link.peak_gain / 2) == 0


@pytest.mark.parametrize("sigma", [0, 2])
def test_link_below_threshold_reports_required_power(sigma):
    link = analyze_link(build_scenario(link_range="30000 km", pointing_sigma=sigma))
    assert (link.outage, link.max_offset_m, link.mean_gain, link.average_rate_bps) == (1, 0, 0, 0)
    assert find_diagnostic(BELOW_THRESHOLD, link.diagnostics[:1]).required_power_w == pytest.approx(2.28, abs=0.005)
    assert analyze_link(link.scenario.replace({"tx.power": 2.29})).max_offset_m > 0


def test_point_detector_warns_at_short_range():
    diagnostic = find_diagnostic(NEAR_FIELD, analyze_link(PAPER.replace({"link.range": "100 km"})).diagnostics)
    assert diagnostic.error_db == pytest.approx(0.37, abs=0.005)
    assert not find_diagnostic(NEAR_FIELD, analyze_link(PAPER.replace({"link.range": "200 km"})).diagnostics)
    near_field_link = analyze_link(PAPER.replace({"link.range": "10 km"}))
    assert 10 * np.log10([near_field_link.peak_gain, near_field_link.exact_gain(0)]) == pytest.approx(
        [9.44, -0.95], abs=0.01
    )


def test_holevo_warning_appears_only_above_limit():
    link = analyze_link(Scenario())
    assert link.holevo_limit_bps == pytest.approx(189e9, abs=0.5e9)
    assert find_diagnostic(ABOVE_HOLEVO, link.diagnostics[:1])
    assert analyze_link(build_scenario(rx_noise_variance=1e-8)).diagnostics == []


def test_offset_functions_are_mutually_consistent():
    link = analyze_link(PAPER)
    assert link.gain(2) == approx_relative(link.intensity(2) * np.pi * 0.1**2, 1e-14)
    assert link.gain(link.max_offset_m) == approx_relative(link.threshold_gain, 1e-13)
    assert quad(link.offset_pdf, link.max_offset_m, 60, epsabs=0)[0] == approx_relative(link.outage, 1e-9)
    with pytest.raises(InputError, match="gain"):
        link.cdf(np.nan)


def test_results_are_monotone_in_power():
    base = sample_links(3, 5000)
    before, after = analyze_link(base), analyze_link(base.replace({"tx.power": base["tx.power"] * 1.1}))
    assert (after.outage <= before.outage).all()
    assert (after.mean_gain >= before.mean_gain).all()
    assert (after.average_rate_bps >= before.average_rate_bps).all()


def test_parallel_rates_match_serial_rates():
    large_scenario = sample_links(0, (2, 140_000))
    subsample = large_scenario.replace_unchecked(
        {key: value[:, ::997] for key, value in large_scenario.stored_values.items() if isinstance(value, np.ndarray)}
    )
    np.testing.assert_allclose(
        analyze_link(large_scenario).average_rate_bps[:, ::997], analyze_link(subsample).average_rate_bps, 1e-12
    )
