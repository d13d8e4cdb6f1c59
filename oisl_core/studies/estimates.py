"""Monte Carlo estimates and their 95% confidence intervals."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from oisl_core.physics.numerics.arrays import Array, Mask, suppress_float_warnings
from oisl_core.studies.results import Value, unwrap_scalar

# The probability that an interval excludes the true value, and the standard normal quantile at 1 − that / 2.
_SIGNIFICANCE_LEVEL = 0.05
_NORMAL_QUANTILE = 1.959963984540054


@dataclass(frozen=True)
class Estimate[V: Value]:
    """A value and its 95% interval. Where nothing was observed, `value` is only an upper bound."""

    value: V
    low: V
    high: V
    is_upper_bound: bool | Mask

    def select(self, index: Any) -> Estimate[Any]:
        """Return the estimates at `index` of their arrays."""
        return Estimate(**{name: values[index] for name, values in vars(self).items()})


@suppress_float_warnings
def estimate_proportion(event_count: Any, sample_count: float) -> Estimate[Any]:
    """Estimate the proportion `event_count`/`sample_count`. `event_count` may be an array.

    The interval is Clopper and Pearson's, which holds for any count. It is one-sided when the count is 0.
    """
    from scipy.special import betaincinv

    has_no_events = np.equal(event_count, 0)
    low = np.where(has_no_events, 0.0, betaincinv(event_count, sample_count - event_count + 1, _SIGNIFICANCE_LEVEL / 2))
    high = np.where(
        event_count >= sample_count,
        1.0,
        betaincinv(event_count + 1, sample_count - event_count, 1 - _SIGNIFICANCE_LEVEL / 2),
    )
    high = np.where(has_no_events, -np.expm1(np.log(_SIGNIFICANCE_LEVEL) / sample_count), high)
    return Estimate(
        value=unwrap_scalar(np.where(has_no_events, high, event_count / sample_count)),
        low=unwrap_scalar(low),
        high=unwrap_scalar(high),
        is_upper_bound=unwrap_scalar(has_no_events),
    )


class RunningMean:
    """The running mean and variance of chunks of values, by Chan's numerically stable update."""

    def __init__(self) -> None:
        self.count = 0
        self.mean = 0.0
        # The root of the sum of the squared deviations from the mean. The sum itself could overflow, or underflow.
        self._deviation_norm = 0.0

    def add(self, values: Array) -> None:
        """Accumulate `values`, which must not be empty."""
        mean = float(values.mean())
        scale = abs(mean) or 1.0
        chunk_norm = scale * math.sqrt(np.square((values - mean) / scale).sum())
        shift = mean - self.mean
        total = self.count + values.size
        self._deviation_norm = math.hypot(
            self._deviation_norm, chunk_norm, shift * math.sqrt(self.count * values.size / total)
        )
        self.mean += shift * values.size / total
        self.count = total

    def add_zeros(self, count: int) -> None:
        """Accumulate `count` zeros."""
        total = self.count + count
        self._deviation_norm = math.hypot(self._deviation_norm, self.mean * math.sqrt(self.count * count / total))
        self.mean *= self.count / total
        self.count = total

    @property
    def _half_width(self) -> float:
        """The half-width of the normal-approximation interval of the mean."""
        return _NORMAL_QUANTILE * self._deviation_norm / math.sqrt((self.count - 1) * self.count)

    def compute_normal_estimate(self, scale: float) -> Estimate[Any]:
        """Return the mean times `scale`, with its normal-approximation interval."""
        low = max(self.mean - self._half_width, 0.0)
        high = self.mean + self._half_width
        return Estimate(value=self.mean * scale, low=low * scale, high=high * scale, is_upper_bound=False)

    def compute_bounded_estimate(self, max_value: float, outage_count: int) -> Estimate[Any]:
        """Return the mean and its interval, for values from 0 to `max_value` of which `outage_count` were 0."""
        if outage_count == self.count:
            bound = max_value * estimate_proportion(0, self.count).high
            return Estimate(value=bound, low=0.0, high=bound, is_upper_bound=True)
        # The normal interval ignores outages too rare to have been sampled, and is too narrow when
        # nearly every sample is an outage. The exact binomial interval of the availability covers both cases.
        availability = estimate_proportion(self.count - outage_count, self.count)
        low = min(self.mean - self._half_width, self.mean * availability.low / availability.value)
        high = max(self.mean + self._half_width, self.mean * availability.high / availability.value)
        upper_limit = max(max_value, self.mean)
        return Estimate(value=self.mean, low=max(low, 0.0), high=min(high, upper_limit), is_upper_bound=False)
