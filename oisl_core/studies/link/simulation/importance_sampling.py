"""Importance sampling of rare fades: errors are sampled with inflated variance and weighted by the likelihood ratio.

Let Q be a weighted sum of the squared errors. A normal distribution that is exponentially tilted by e^(sQ), with the
strength s, is still normal. Q is scaled so that every fade of the chosen depth in nepers has at least that Q, and
s so that this depth becomes the typical one. The estimate is unbiased for any Q and s; a good choice only narrows its
interval.
"""

import math

import numpy as np

from oisl_core.physics.numerics.arrays import Array, suppress_float_warnings
from oisl_core.physics.optics.lobes import CUTOFF_DEPTH
from oisl_core.studies.estimates import Estimate, RunningMean, estimate_proportion
from oisl_core.studies.link.simulation.sampling import BEAM_AXES, Sampler
from oisl_core.studies.terminal.per_fade import ModeSelector

# The factors by which a tilt may grow the widest axis's variance.
_VARIANCE_FACTORS = np.geomspace(1, 4000, 400)
# The index in _VARIANCE_FACTORS of the identity tilt.
_UNTILTED = 0
# In nepers: the depths at which the beam's profile can be evaluated without cancellation or underflow.
_MIN_DEPTH = 1e-6
_MAX_DEPTH = 600.0
# So that the square of a weight is still finite.
_MAX_LOG_WEIGHT = 300.0
# An outage whose bound is above e⁻¹ is not rare, and direct sampling is as efficient.
_MAX_TILTED_LOG_BOUND = -1
# An outage whose bound is below the first is too near to underflow to estimate. No bound is given below the second.
_MIN_ESTIMATED_OUTAGE = 1e-295
_MIN_UPPER_BOUND = 1e-300
# For the average BER, Q is matched to the beam's profile at the fade that has this BER.
_MATCHED_BER = 1e-3
_BOUNDARY_POINTS = 17
# The receiver's weights in Q that are tried, over the one that makes Q exact where either end fades alone.
_WEIGHT_RATIOS = np.geomspace(1 / 8, 8, 19)


class TiltFamily:
    """The candidate tilts, one for each of _VARIANCE_FACTORS. `scales` are the axes' weights in Q.

    For each tilt, `depths` has the mean of Q. `log_bounds` has ln of Chernoff's bound on the probability that an
    untilted Q exceeds that mean.
    """

    @suppress_float_warnings
    def __init__(self, sampler: Sampler, scales: Array) -> None:
        self._sampler = sampler
        self._scales = scales
        # From here on, rows are axes and columns are tilts.
        scaled_variances = self._scales * sampler.sigmas**2
        scaled_squared_means = self._scales * sampler.means**2
        self._strengths = np.nan_to_num((1 - 1 / _VARIANCE_FACTORS) / (2 * scaled_variances.max()), posinf=0.0)
        # A tilt multiplies both the variance and the mean of an axis by that axis's variance factor.
        self._variance_factors = np.nan_to_num(1 / (1 - 2 * self._strengths * scaled_variances), nan=1.0)
        self.depths = np.nan_to_num(
            (scaled_variances * self._variance_factors + scaled_squared_means * self._variance_factors**2).sum(axis=0),
            nan=np.inf,
        )
        # ln E[e^(sQ)], under the true distribution.
        log_means = (
            np.log(self._variance_factors) / 2 + self._strengths * scaled_squared_means * self._variance_factors
        ).sum(axis=0)
        self.log_bounds = np.nan_to_num(log_means - self._strengths * self.depths)

    @suppress_float_warnings
    def compute_errors(self, draws: Array, tilt_index: int) -> Array:
        """Return the pointing errors for `draws` under the tilt at `tilt_index`."""
        variance_factor = self._variance_factors[:, tilt_index, None]
        return self._sampler.means * variance_factor + self._sampler.sigmas * np.sqrt(variance_factor) * draws

    def compute_weights(self, errors: Array, tilt_index: int) -> Array:
        """Return each sample's likelihood ratio, divided by the tilt's Chernoff bound to avoid underflow."""
        if tilt_index == _UNTILTED:
            return np.ones(errors.shape[1])
        sample_depths = (self._scales * errors**2).sum(axis=0)
        log_weights = self._strengths[tilt_index] * (self.depths[tilt_index] - sample_depths)
        return np.exp(np.minimum(log_weights, _MAX_LOG_WEIGHT))


@suppress_float_warnings
def build_tilts(sampler: Sampler, depth: float) -> TiltFamily:
    """Return the tilts of the Q that bounds the probability of a fade of `depth` nepers most tightly."""
    depth = min(max(depth, _MIN_DEPTH), _MAX_DEPTH)
    profile, rx_pointing = sampler.terminals.tx.profile, sampler.terminals.rx_pointing
    has_rx_jitter = sampler.means.size > BEAM_AXES
    # The errors on the boundary of the fade, which has a corner wherever one end reaches the cutoff of its lobe.
    rx_depths = np.zeros(1)
    if has_rx_jitter:
        corners = np.clip([CUTOFF_DEPTH, depth - CUTOFF_DEPTH], 0.0, depth)
        rx_depths = np.append(np.linspace(0.0, depth, _BOUNDARY_POINTS), corners)
    tx_squares = profile.find_offset(profile.peak * np.exp(rx_depths - depth)) ** 2
    rx_squares = rx_pointing.find_error(rx_depths) ** 2
    ratios = tx_squares.max() / rx_squares.max() * _WEIGHT_RATIOS if has_rx_jitter else np.zeros(1)
    candidates = []
    for ratio in ratios:
        scales = np.full(sampler.means.shape, ratio)
        scales[:BEAM_AXES] = 1.0
        candidates.append(TiltFamily(sampler, scales * depth / (tx_squares + ratio * rx_squares).min()))
    return min(candidates, key=lambda tilts: float(np.interp(depth, tilts.depths, tilts.log_bounds)))


class OutageEstimator:
    """An outage estimator that reuses the direct simulation's draws, and tilts them if the outage is rare."""

    @suppress_float_warnings
    def __init__(self, sampler: Sampler) -> None:
        self._sampler = sampler
        self._threshold = float(sampler.terminals.threshold_gain)
        depth = float(np.log(np.divide(sampler.peak_gain, self._threshold)))
        self._tilts = build_tilts(sampler, depth)
        # The strongest tilt whose mean depth is still below the threshold's depth.
        self._tilt_index = max(int(np.searchsorted(self._tilts.depths, depth)) - 1, _UNTILTED)
        if self._tilts.log_bounds[self._tilt_index] > _MAX_TILTED_LOG_BOUND:
            self._tilt_index = _UNTILTED
        self._outage_weights = RunningMean()

    def add(self, draws: Array) -> None:
        """Accumulate a chunk of `draws`."""
        if self._tilt_index == _UNTILTED:
            return
        errors = self._tilts.compute_errors(draws, self._tilt_index)
        outage_errors = errors[:, self._sampler.compute_gains(errors) < self._threshold]
        if outage_errors.size:
            self._outage_weights.add(self._tilts.compute_weights(outage_errors, self._tilt_index))

    def estimate(self, direct_estimate: Estimate[float], sample_count: int) -> Estimate[float]:
        """Return the outage after all `sample_count` draws, or `direct_estimate` if no tilt was applied."""
        if self._tilt_index == _UNTILTED:
            return direct_estimate
        chernoff_bound = math.exp(self._tilts.log_bounds[self._tilt_index])
        if self._outage_weights.count == 0:
            return _build_upper_bound(chernoff_bound * estimate_proportion(0, sample_count).high)
        if chernoff_bound < _MIN_ESTIMATED_OUTAGE:
            return _build_upper_bound(chernoff_bound)
        self._outage_weights.add_zeros(sample_count - self._outage_weights.count)
        return self._outage_weights.compute_normal_estimate(chernoff_bound)


def _build_upper_bound(bound: float) -> Estimate[float]:
    bound = max(bound, _MIN_UPPER_BOUND)
    return Estimate(value=bound, low=0.0, high=bound, is_upper_bound=True)


class BerEstimator:
    """An estimator of the average bit error ratio, from draws tilted towards the fades that dominate it.

    With per-fade modes, it divides the bit errors of the tilted draws by the bits sent in the untilted ones.
    """

    @suppress_float_warnings
    def __init__(self, sampler: Sampler) -> None:
        terminals = sampler.terminals
        assert terminals.rx.error_model
        self._sampler = sampler
        self._error_model = terminals.rx.error_model
        self._modes = ModeSelector(terminals.mode_table) if terminals.rate_control.per_fade else None
        self._power_per_gain_w = float(terminals.power_per_gain_w)
        self._photons_per_gain = float(terminals.power_per_gain_w * terminals.rx.useful_photons_per_w)
        peak_photons = self._photons_per_gain * sampler.peak_gain
        matched_photons = self._error_model.compute_required_photons(np.asarray(_MATCHED_BER))
        self._tilts = build_tilts(sampler, depth=float(np.log(peak_photons / matched_photons)))
        # The best tilt is the one whose typical fade contributes most: its probability times its bit errors.
        typical_gains = sampler.peak_gain * np.exp(-self._tilts.depths)
        log_contributions = self._tilts.log_bounds + np.log(self._compute_bit_errors(typical_gains))
        self._tilt_index = int(log_contributions.argmax())
        self._bit_errors = RunningMean()
        self._sent_bits = RunningMean()

    def _compute_bit_errors(self, gains: Array) -> Array:
        """Return the bit error ratio at each of `gains` or, with a mode per fade, the bit errors per second."""
        if self._modes is None:
            return self._error_model.compute_ber(self._photons_per_gain * gains)
        powers_w = self._power_per_gain_w * gains
        return self._modes.compute_ber(powers_w) * self._modes.get_bit_rate_bps(powers_w)

    def add(self, draws: Array) -> None:
        """Accumulate a chunk of `draws`."""
        errors = self._tilts.compute_errors(draws, self._tilt_index)
        self._bit_errors.add(
            self._compute_bit_errors(self._sampler.compute_gains(errors))
            * self._tilts.compute_weights(errors, self._tilt_index)
        )
        if self._modes:
            untilted_gains = self._sampler.compute_gains(self._sampler.compute_errors(draws))
            self._sent_bits.add(self._modes.get_bit_rate_bps(self._power_per_gain_w * untilted_gains))

    def estimate(self) -> Estimate[float]:
        """Return the average bit error ratio of the draws so far, with its 95% interval."""
        bit_errors = self._bit_errors.compute_normal_estimate(math.exp(self._tilts.log_bounds[self._tilt_index]))
        if self._modes is None:
            return bit_errors
        sent_bits = self._sent_bits.compute_normal_estimate(1.0)
        high = min(bit_errors.high / sent_bits.low, 1.0) if sent_bits.low else 1.0
        return Estimate(
            value=bit_errors.value / sent_bits.value,
            low=bit_errors.low / sent_bits.high,
            high=high,
            is_upper_bound=False,
        )
