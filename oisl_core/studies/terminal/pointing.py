"""The transmitter's pointing error, as the offset of the beam's centre at the receiver."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from oisl_core.physics.constants import LIGHT_SPEED_M_S
from oisl_core.physics.jitter.distributions import Beckmann, RadialDistribution, Rayleigh, Rice
from oisl_core.physics.jitter.record import Empirical, JitterRecord
from oisl_core.physics.jitter.spectra import (
    BinnedSpectrum,
    LogLogSpectrum,
    LorentzianSpectrum,
    TabulatedSpectrum,
    VibrationSpectrum,
    fit_fft_grid,
)
from oisl_core.physics.jitter.tracking import Moments, ResidualJitter, TrackingLoop
from oisl_core.physics.numerics.arrays import Array, Mask, suppress_float_warnings
from oisl_core.physics.relay_chain import compute_range_dependent_sigma
from oisl_core.scenario.choice_map import ChoiceMap
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.table_parameter import Rows
from oisl_core.scenario.tracking import has_quadrant_sensor

GROWTH_KEYS = ("relay.jitter_growth", "relay.growth_distance")
LOOP_ORDERS = ChoiceMap("tracking.loop", {"off": 0, "first": 1, "second": 2})
# An unstable loop's jitter is infinite. The radial distributions do not accept ∞, so σ is clamped to this value.
_MAX_SIGMA_M = 1e100


class JitterMotion(NamedTuple):
    """The jitter's standard deviation on the x axis, and its RMS frequency f_rms."""

    sigma_rad: Array
    rms_frequency_hz: Array


@lru_cache(maxsize=4)
def _build_log_log_spectrum(rows: Rows) -> TabulatedSpectrum:
    return LogLogSpectrum(rows.columns["frequency"], rows.columns["psd"])


@lru_cache(maxsize=4)
def _build_binned_spectrum(rows: Rows) -> TabulatedSpectrum:
    return BinnedSpectrum.from_rows(rows.columns["frequency"], rows.columns["psd"])


@lru_cache(maxsize=4)
def detect_interpolation(rows: Rows) -> str:
    """Return the automatic interpolation for a spectrum's `rows`: 'bins' on an FFT grid, and otherwise 'lines'."""
    return (
        LogLogSpectrum.interpolation
        if fit_fft_grid(rows.columns["frequency"]) is None
        else BinnedSpectrum.interpolation
    )


def _build_detected_spectrum(rows: Rows) -> TabulatedSpectrum:
    return (
        _build_binned_spectrum(rows)
        if detect_interpolation(rows) == BinnedSpectrum.interpolation
        else _build_log_log_spectrum(rows)
    )


INTERPOLATIONS = ChoiceMap[Callable[[Rows], TabulatedSpectrum]](
    "platform.join",
    {"automatic": _build_detected_spectrum, "lines": _build_log_log_spectrum, "bins": _build_binned_spectrum},
)


def get_active_record(scenario: Scenario) -> JitterRecord | None:
    """Return the scenario's jitter record if `pointing.law` is "record", and otherwise None."""
    return scenario["pointing.record"] if scenario["pointing.law"] == "record" else None


def get_sample_rate_hz(scenario: Scenario) -> Array | None:
    """Return the record's sample rate: `pointing.sample_rate`, or else the rate from its timestamps, or else None."""
    record = scenario["pointing.record"]
    record_rate_hz = record.sample_rate_hz if record else None
    specified_rate_hz = scenario["pointing.sample_rate"]
    if specified_rate_hz is not None:
        # In a batch, a rate that is off is infinite.
        return np.where(np.isinf(specified_rate_hz), record_rate_hz or np.nan, specified_rate_hz)
    return np.asarray(record_rate_hz) if record_rate_hz else None


class Pointing:
    """The transmitter's pointing error, as an offset at the receiver, and its dynamics.

    `record` is None unless `pointing.law` is "record". It includes the point-ahead error, but a quadrant detector's
    noise only after `with_sensor_noise`.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._si = scenario.get_array
        self.has_spectrum = scenario["pointing.law"] == "spectrum"
        self.record = get_active_record(scenario)
        self._has_sensor = has_quadrant_sensor(scenario)

    def with_sensor_noise(self, noise_rad: Array) -> Pointing:
        """Return this pointing error with a quadrant detector's σ_n added in quadrature to the jitter."""
        return _NoisyPointing(self, noise_rad)

    @cached_property
    def point_ahead_rad(self) -> Array:
        """The uncorrected part of the point-ahead angle 2v/c. A record has none."""
        error = self._si("pointing.point_ahead_error")
        if self.record or not error.any():
            return np.asarray(0.0)
        return error * 2 * self._si("link.transverse_speed") / LIGHT_SPEED_M_S

    @cached_property
    def bias_rad(self) -> tuple[Array, Array]:
        """The static error on x and y. The point-ahead error adds in the bias's direction, or on x with no bias."""
        bias_x_rad, bias_y_rad = self._si("pointing.bias_x"), self._si("pointing.bias_y")
        if not self.point_ahead_rad.any():
            return bias_x_rad, bias_y_rad
        magnitude_rad = np.hypot(bias_x_rad, bias_y_rad)
        divisor_rad = np.where(magnitude_rad > 0, magnitude_rad, 1.0)
        cosine, sine = np.where(magnitude_rad > 0, bias_x_rad / divisor_rad, 1.0), bias_y_rad / divisor_rad
        return bias_x_rad + self.point_ahead_rad * cosine, bias_y_rad + self.point_ahead_rad * sine

    @cached_property
    def sigma_m(self) -> Array:
        """The offset's standard deviation on the x axis."""
        compute_sigma = SIGMA_FUNCTIONS.select(self._scenario)
        return compute_sigma(self)

    def _compute_offset_sigma(self) -> Array:
        si = self._si
        if not self._scenario["pointing.grows"]:
            return si("pointing.sigma")
        return compute_range_dependent_sigma(
            si("pointing.sigma"), si("relay.jitter_growth"), si("relay.growth_distance"), si("link.range")
        )

    def _compute_angle_sigma(self) -> Array:
        sigma_m = self._si("link.range") * self._si("pointing.jitter")
        return np.where(self.is_unstable, np.inf, sigma_m) if self.is_unstable.any() else sigma_m

    def _compute_record_sigma(self) -> Array:
        assert self.record
        return self._si("link.range") * self.record.fit.sigma_x_rad

    def _compute_spectrum_sigma(self) -> Array:
        assert self.motion
        return self._si("link.range") * self.motion.sigma_rad

    @cached_property
    @suppress_float_warnings
    def distribution(self) -> RadialDistribution:
        """The distribution of the offset."""
        range_m = self._si("link.range")
        if self.record:
            return Empirical(self.record, range_m)
        sigma = self.sigma_m
        if self.has_spectrum or self._has_sensor:
            sigma = np.minimum(sigma, _MAX_SIGMA_M)
        ratio = self._si("pointing.axis_ratio")
        bias_x_rad, bias_y_rad = self.bias_rad
        is_isotropic = (ratio == 1).all()
        if is_isotropic and not bias_x_rad.any() and not bias_y_rad.any():
            return Rayleigh(sigma)
        distribution_type = Rice if is_isotropic else Beckmann
        return distribution_type(
            sigma_x_m=sigma, sigma_y_m=sigma * ratio, bias_x_m=range_m * bias_x_rad, bias_y_m=range_m * bias_y_rad
        )

    @cached_property
    def residual(self) -> ResidualJitter:
        """The residual jitter of the tracking loop under the platform's vibration, whatever `pointing.law` is."""
        si = self._si
        loop = TrackingLoop(
            order=LOOP_ORDERS.select(self._scenario),
            bandwidth_hz=si("tracking.bandwidth"),
            damping=si("tracking.damping"),
            delay_s=si("tracking.delay"),
            noise=si("tracking.noise"),
        )
        return ResidualJitter.from_limit(self._build_vibration(), loop, si("platform.max_frequency"))

    @cached_property
    def moments(self) -> Moments:
        """The integrals of `residual`."""
        return self.residual.compute_moments()

    @cached_property
    def noise_moments(self) -> Moments:
        """The integrals of a unit sensor noise through the loop. `platform.max_frequency` cuts only a spectrum's."""
        residual = self.residual
        if not self.has_spectrum:
            no_vibration = LorentzianSpectrum(level=np.asarray(0.0), corner_hz=np.asarray(1.0))
            residual = ResidualJitter.from_limit(no_vibration, residual.loop, np.asarray(np.inf))
        return residual.compute_noise_moments()

    def _build_vibration(self) -> VibrationSpectrum:
        rows = self._scenario["platform.spectrum"]
        if rows:
            build_spectrum = INTERPOLATIONS.select(self._scenario)
            return build_spectrum(rows)
        return LorentzianSpectrum(self._si("platform.level"), self._si("platform.corner"))

    @property
    def table(self) -> TabulatedSpectrum | None:
        """The interpolated spectrum table, if the jitter comes from one."""
        if self.has_spectrum and isinstance(self.residual.vibration, TabulatedSpectrum):
            return self.residual.vibration
        return None

    @cached_property
    def jitter_by_interpolation_rad(self) -> dict[str, Array]:
        """The jitter on the x axis with the table's rows as 'lines', and as 'bins'. It needs a `table`."""
        rows = self._scenario["platform.spectrum"]
        assert rows and self.table and self.motion
        other_spectrum = (
            _build_log_log_spectrum(rows)
            if self.table.interpolation == BinnedSpectrum.interpolation
            else _build_binned_spectrum(rows)
        )
        other_residual = ResidualJitter.from_limit(
            other_spectrum, self.residual.loop, self._si("platform.max_frequency")
        )
        other_variance = other_residual.compute_moments().variance
        return {self.table.interpolation: self.motion.sigma_rad, other_spectrum.interpolation: np.sqrt(other_variance)}

    @property
    def loop(self) -> TrackingLoop | None:
        """The tracking loop, if a spectrum or a quadrant detector's noise passes through one."""
        if (self.has_spectrum or self._has_sensor) and self.residual.loop.order > 0:
            return self.residual.loop
        return None

    @cached_property
    def is_unstable(self) -> Mask:
        """Where the loop has no phase margin."""
        if self.loop is None:
            return np.asarray(False)
        return np.asarray(self.loop.phase_margin_rad <= 0)

    @cached_property
    @suppress_float_warnings
    def motion(self) -> JitterMotion | None:
        """The jitter's σ and RMS frequency. None unless it comes from a spectrum, or a record with a sample rate."""
        if self.has_spectrum:
            return self._compute_spectrum_motion()
        if self.record:
            return self._compute_record_motion(self.record)
        return None

    def _compute_spectrum_motion(self) -> JitterMotion:
        variance, band_variance, second_moment = self.moments
        # The ratio is NaN with no jitter at all, and with an unstable loop.
        mean_square_hz2 = np.nan_to_num(second_moment / band_variance, nan=0.0)
        mean_square_hz2 = np.where(self.is_unstable, np.inf, mean_square_hz2)
        return JitterMotion(sigma_rad=np.sqrt(variance), rms_frequency_hz=np.sqrt(mean_square_hz2))

    def _compute_record_motion(self, record: JitterRecord) -> JitterMotion | None:
        rate_hz = get_sample_rate_hz(self._scenario)
        if rate_hz is None:
            return None
        cycles_per_sample, density = record.spectrum
        mean_square = np.nan_to_num((cycles_per_sample**2 * density).sum() / density.sum())
        return JitterMotion(
            sigma_rad=np.asarray(record.fit.sigma_x_rad), rms_frequency_hz=rate_hz * np.sqrt(mean_square)
        )


class _NoisyPointing(Pointing):
    """The pointing error `base`, with the standard deviation `noise_rad` of a quadrant detector's noise added."""

    def __init__(self, base: Pointing, noise_rad: Array) -> None:
        super().__init__(base._scenario)
        self._base = base
        self._noise_rad = noise_rad

    @cached_property
    def sigma_m(self) -> Array:
        return np.hypot(self._base.sigma_m, self._si("link.range") * self._noise_rad)

    @cached_property
    def _noise_density(self) -> Array:
        """σ_n²/B_n, in rad²/Hz."""
        return self._noise_rad**2 / self._base.noise_moments.variance

    @cached_property
    def residual(self) -> ResidualJitter:
        residual = self._base.residual
        noise = np.sqrt(residual.loop.noise**2 + self._noise_density)
        return replace(residual, loop=replace(residual.loop, noise=noise))

    @cached_property
    @suppress_float_warnings
    def moments(self) -> Moments:
        # The moments are linear in the noise density, so points that share a loop share its integrals.
        pairs = zip(self._base.moments, self._base.noise_moments, strict=True)
        return Moments(*(np.where(self.is_unstable, np.inf, base + self._noise_density * unit) for base, unit in pairs))


SIGMA_FUNCTIONS = ChoiceMap[Callable[[Pointing], Array]](
    "pointing.law",
    {
        "offset": Pointing._compute_offset_sigma,
        "angle": Pointing._compute_angle_sigma,
        "record": Pointing._compute_record_sigma,
        "spectrum": Pointing._compute_spectrum_sigma,
    },
)
