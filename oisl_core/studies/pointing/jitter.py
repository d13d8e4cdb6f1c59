"""Goodness of fit of a normal distribution to measured jitter, and scenario changes that apply a record."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from oisl_core.diagnostic import Diagnostic
from oisl_core.diagnostics.files import ImportNotice
from oisl_core.diagnostics.pointing import DegenerateRecord, DropoutBias, RecordResolution
from oisl_core.physics.jitter.distributions import Beckmann
from oisl_core.physics.jitter.record import JitterRecord
from oisl_core.physics.jitter.spectra import BinnedSpectrum
from oisl_core.physics.jitter.tracking import MIN_AUTOMATIC_BAND_HZ
from oisl_core.physics.numerics.arrays import Array, Mask
from oisl_core.scenario.parameters import get_number_parameter
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.table_parameter import Rows
from oisl_core.studies.estimates import Estimate, estimate_proportion
from oisl_core.studies.terminal.pointing import detect_interpolation, get_active_record

# A tail is checked where the record should still hold this many independent samples.
_MIN_TAIL_SAMPLES = 10
# The number of terms of the series in `compute_effective_sample_size`.
_SERIES_TERM_COUNT = 400

TailVerdict = Literal["heavier", "lighter", "normal"]


def build_record_changes(record: JitterRecord) -> dict[str, Any]:
    """Return the changes that make a scenario use the record's own samples."""
    return {"pointing.record": record, "pointing.law": "record"}


def _get_fitted_values(record: JitterRecord) -> dict[str, float]:
    """Return the record's normal fit by key. It is rotated so that x is the wider axis: the beam is circular."""
    fit = record.fit
    ratio = fit.sigma_narrow_rad / fit.sigma_wide_rad if fit.sigma_wide_rad else 1.0
    return {
        "pointing.jitter": fit.sigma_wide_rad,
        "pointing.axis_ratio": max(ratio, _get_min_axis_ratio()),
        "pointing.bias_x": fit.bias_wide_rad,
        "pointing.bias_y": fit.bias_narrow_rad,
    }


def _get_min_axis_ratio() -> float:
    min_ratio, _ = get_number_parameter("pointing.axis_ratio").bounds
    return min_ratio


def build_fit_changes(record: JitterRecord) -> dict[str, Any]:
    """Return the changes that make a scenario use the normal fit of `record`, with x as the wider axis."""
    return {"pointing.record": record, "pointing.law": "angle", **_get_fitted_values(record)}


def build_spectrum_changes(record: JitterRecord, rate_hz: float) -> dict[str, Any]:
    """Return the changes that make a scenario use the spectrum of a record that was sampled at `rate_hz`.

    Its bins are scaled to the variance of the fit's wider axis. The biases and the axis ratio are the fit's.
    """
    cycles_per_sample, density = record.spectrum
    frequency_hz = cycles_per_sample * rate_hz
    changes = build_fit_changes(record)
    sigma_rad = changes.pop("pointing.jitter")
    step_hz = frequency_hz[1]
    scale = sigma_rad**2 / (density.sum() * step_hz or 1.0)
    max_frequency_hz = frequency_hz[-1] + step_hz / 2
    # A limit at the end of a slow record's spectrum removes none of it, and lengthens the simulated time.
    min_limit_hz, _ = get_number_parameter("platform.max_frequency").bounds
    limit_hz = max(float(max_frequency_hz), min_limit_hz) if max_frequency_hz < MIN_AUTOMATIC_BAND_HZ else None
    rows = Rows({"frequency": frequency_hz, "psd": density * scale})
    return changes | {
        "pointing.law": "spectrum",
        "platform.spectrum": rows,
        # Automatic wherever that gives bins, so that the interpolation of the next loaded table is detected again.
        "platform.join": "automatic"
        if detect_interpolation(rows) == BinnedSpectrum.interpolation
        else BinnedSpectrum.interpolation,
        "platform.max_frequency": limit_hz,
    }


def uses_fit(scenario: Scenario) -> bool | Mask:
    """Return where the scenario's pointing is exactly the normal distribution that fits its record."""
    record = scenario["pointing.record"]
    if record is None or scenario["pointing.law"] != "angle":
        return False
    is_fit: bool | Mask = True
    for key, fitted in _get_fitted_values(record).items():
        is_fit = is_fit & (scenario.get_array(key) == fitted)
    return is_fit


def get_min_resolvable_outage(scenario: Scenario) -> float:
    """Return the minimum resolvable outage: one sample of the active record, or 0 with any other `pointing.law`."""
    record = get_active_record(scenario)
    return 1 / len(record) if record else 0.0


def build_fitted_distribution(record: JitterRecord) -> Beckmann:
    """Return the normal fit of `record` as a distribution. Its offsets are angles in radians, as for a 1 m range."""
    fitted = _get_fitted_values(record)
    return Beckmann(
        sigma_x_m=np.asarray(fitted["pointing.jitter"]),
        sigma_y_m=np.asarray(fitted["pointing.jitter"] * fitted["pointing.axis_ratio"]),
        bias_x_m=np.asarray(fitted["pointing.bias_x"]),
        bias_y_m=np.asarray(fitted["pointing.bias_y"]),
    )


def count_samples_beyond(record: JitterRecord, radii_rad: Array) -> NDArray[np.intp]:
    """Count the samples of `record` that lie outside each of `radii_rad`."""
    return len(record) - np.searchsorted(record.radii_rad, radii_rad, side="right")


def compute_effective_sample_size(record: JitterRecord, probability: float) -> float:
    """Return the effective number of independent samples in `record`, for a tail of `probability`.

    Take two samples whose normal axes have the correlation ρ. The events that each lies in the tail then have the
    correlation Σ wₙ·ρ²ⁿ, with wₙ = (Lₙ − Lₙ₋₁)²·p/(1 − p), and Laguerre's polynomials Lₙ taken at −ln p.
    """
    if not record.correlations.size:
        return float(len(record))
    from scipy.special import eval_laguerre

    laguerre = eval_laguerre(np.arange(_SERIES_TERM_COUNT + 1), -np.log(probability))
    weights = np.diff(laguerre) ** 2 * probability / (1 - probability)
    powers = np.arange(1, _SERIES_TERM_COUNT + 1)
    # All the weights add up to 1. One last term of a high power stands for the rest of the series.
    weights = np.append(weights, 1 - weights.sum())
    powers = np.append(powers, 4 * _SERIES_TERM_COUNT)
    # The series is summed on a grid of ρ² that is dense near 1, and interpolated for each of the record's lags.
    rho_squared = 1 - np.geomspace(1, 1e-7, 200)
    series = (rho_squared[:, None] ** powers * weights).sum(axis=1)
    tail_correlations = np.interp(record.correlations, rho_squared, series)
    return len(record) / float(1 + 2 * tail_correlations.sum())


def estimate_tail_fraction(record: JitterRecord, observed: int | NDArray[np.intp], probability: float) -> Estimate[Any]:
    """Estimate the fraction of `record` in a tail that holds `observed` samples.

    Its interval allows for the samples' correlation, in a tail of this `probability`.
    """
    sample_count = compute_effective_sample_size(record, probability)
    return estimate_proportion(observed * (sample_count / len(record)), sample_count)


@dataclass(frozen=True)
class TailCheck:
    """The samples `expected` and `observed` outside the radius that the fit exceeds with `probability`."""

    probability: float
    expected: float
    observed: int
    verdict: TailVerdict
    independent_samples: float


def check_tail(record: JitterRecord) -> TailCheck:
    """Test whether the record's tail is heavier or lighter than its fit's, at the smallest checkable probability."""
    probability = _find_min_checkable_probability(record)
    radius_rad = build_fitted_distribution(record).isf(np.asarray(probability))
    observed = int(count_samples_beyond(record, radius_rad))
    tail_fraction = estimate_tail_fraction(record, observed, probability)
    verdict: TailVerdict = "normal"
    if tail_fraction.low > probability:
        verdict = "heavier"
    elif tail_fraction.high < probability:
        verdict = "lighter"
    return TailCheck(
        probability=probability,
        expected=probability * len(record),
        observed=observed,
        verdict=verdict,
        independent_samples=compute_effective_sample_size(record, probability),
    )


def _find_min_checkable_probability(record: JitterRecord) -> float:
    """Return the smallest power of ten, at most 0.1, whose tail should hold _MIN_TAIL_SAMPLES independent samples."""
    decades = int(np.floor(np.log10(len(record) / _MIN_TAIL_SAMPLES)))
    while decades > 1:
        probability = 1 / 10**decades
        # The 0.999 lets a count pass that is short only by rounding.
        if compute_effective_sample_size(record, probability) * probability >= _MIN_TAIL_SAMPLES * 0.999:
            return probability
        decades -= 1
    return 0.1


def collect_record_diagnostics(record: JitterRecord) -> list[Diagnostic]:
    """Return the warnings from reading `record`, and those about its limitations."""
    diagnostics: list[Diagnostic] = [ImportNotice(text=warning) for warning in record.warnings]
    if record.skipped:
        diagnostics.append(DropoutBias())
    diagnostics.append(RecordResolution(sample_count=len(record)))
    min_ratio = _get_min_axis_ratio()
    if record.fit.sigma_narrow_rad <= min_ratio * record.fit.sigma_wide_rad:
        diagnostics.append(DegenerateRecord(min_axis_ratio=min_ratio))
    return diagnostics
