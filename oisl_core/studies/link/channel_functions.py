"""A link's functions of the pointing offset and of the gain, which validate a user's arguments."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from oisl_core.errors import InputError, quote_input
from oisl_core.physics.numerics.arrays import Array, suppress_float_warnings
from oisl_core.physics.optics import beam
from oisl_core.studies.results import Results, V, unwrap_scalar
from oisl_core.studies.terminal.terminals import Terminals


class ChannelFunctions(Results[V]):
    """The methods of `LinkResult` that evaluate its beam profile and its distributions."""

    terminals: Terminals

    def intensity(self, offset_m: ArrayLike) -> V:
        """Return the fraction of the beam's power per m², at the distance `offset_m` from its centre."""
        return _evaluate_profile(self.terminals.intensity_channel.profile, offset_m)

    def gain(self, offset_m: ArrayLike) -> V:
        """Return the gain when the beam's centre is `offset_m` from the receiver (Proposition 1)."""
        return _evaluate_profile(self.terminals.static_rx_profile, offset_m)

    def exact_gain(self, offset_m: ArrayLike) -> V:
        """Return the gain at this offset, from the exact beam radius and aperture integral."""
        return _evaluate_profile(self.terminals.apply_static_error(self.terminals.tx.exact_profile), offset_m)

    def offset_pdf(self, offset_m: ArrayLike) -> V:
        """Return the probability density of the offset, per metre (Proposition 2)."""
        return unwrap_scalar(self.terminals.channel.distribution.pdf(_parse_real_array("offset_m", offset_m)))

    def pdf(self, gain: ArrayLike) -> V:
        """Return the probability density of the gain (Theorems 1 and 2)."""
        return unwrap_scalar(self.terminals.channel.pdf(_parse_real_array("gain", gain)))

    def cdf(self, gain: ArrayLike) -> V:
        """Return the probability of `gain` or less (Theorem 4)."""
        return unwrap_scalar(self.terminals.channel.cdf(_parse_real_array("gain", gain)))


@suppress_float_warnings
def _evaluate_profile(profile: beam.Profile, offset_m: ArrayLike) -> Any:
    distance_m = np.abs(_parse_real_array("offset_m", offset_m))
    return unwrap_scalar(np.exp(profile.compute_log_gain(distance_m)))


def _parse_real_array(name: str, argument: ArrayLike) -> Array:
    """Return `argument` as a float array. Raise InputError with the parameter's `name` if it is not real."""
    values = np.asarray(argument)
    is_real = values.dtype.kind in "iuf"  # signed, unsigned or floating
    if not is_real or np.isnan(values).any():
        raise InputError(f"{name} = {quote_input(argument)} is not a real number or an array of them.")
    return values.astype(float)
