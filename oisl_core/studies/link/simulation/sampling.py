"""Sampling of pointing errors at both ends, and the gain of each sample.

It shares the beam's shape, the jitter's size, the losses and the sensitivity with the analysis. It uses none of the
analysis's distributions or means, and so is a check on them.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from oisl_core.physics.numerics.arrays import Array, suppress_float_warnings
from oisl_core.scenario.partner import resolve_one_way
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.progress import Progress
from oisl_core.studies.terminal.terminals import Terminals

# The samples that are drawn at once. A seed's draws for the receiver depend on this.
_DRAW_SIZE = 32_768
# The samples that are evaluated at once. Larger temporary arrays cause page faults on every allocation.
_CHUNK_SIZE = 8192
# The first rows of errors are the beam's x and y.
BEAM_AXES = 2


class _Axis(NamedTuple):
    """An error on this axis is `mean` + `sigma` × a draw."""

    mean: float
    sigma: float


class Sampler:
    """A sampler of the pointing errors of a single link.

    Draws and errors have a row for each axis and a column for each sample. The first two rows of errors are the
    beam's x and y in metres. If the receiver jitters, its two follow, in 1/e² half-angles of its coupling
    pattern. An error is `means` + `sigmas` × its draw. A draw is a standard normal, or else an angle of the record.
    """

    def __init__(self, scenario: Scenario, stream: int = 0) -> None:
        scenario = resolve_one_way(scenario)
        self.scenario = scenario
        self.terminals = Terminals(scenario)
        self._record = self.terminals.pointing.record
        # Each end has its own generator, so that the beam's draws are the same with and without the receiver's jitter.
        seed = scenario["monte_carlo.seed"]
        self._beam_generator = np.random.default_rng([seed, stream])
        self._receiver_generator = np.random.default_rng([seed, stream, 1])
        self._has_rx_jitter = scenario["rx.jitter"] != 0
        axes = self._build_beam_axes()
        if self._has_rx_jitter:
            static_error, sigma = (
                float(self.terminals.rx_pointing.static_error),
                float(self.terminals.rx_pointing.sigma),
            )
            axes += [_Axis(static_error, sigma), _Axis(0.0, sigma)]
        self.means = np.array([[axis.mean] for axis in axes])
        self.sigmas = np.array([[axis.sigma] for axis in axes])

    def _build_beam_axes(self) -> list[_Axis]:
        scenario = self.scenario
        range_m = scenario["link.range"]
        if self._record:
            return [_Axis(0.0, range_m), _Axis(0.0, range_m)]
        sigma_m = float(self.terminals.pointing.sigma_m)
        bias_x_rad, bias_y_rad = map(float, self.terminals.pointing.bias_rad)
        return [
            _Axis(bias_x_rad * range_m, sigma_m),
            _Axis(bias_y_rad * range_m, sigma_m * scenario["pointing.axis_ratio"]),
        ]

    def draw_samples(self, count: int) -> Array:
        """Return the next `count` draws on each axis."""
        draws = np.empty((self.means.size, count))
        if self._record:
            indices = self._beam_generator.integers(len(self._record), size=count)
            draws[:BEAM_AXES] = self._record.angles_rad[indices].T
        else:
            # Drawn in pairs, so that the first samples do not depend on `count`.
            draws[:BEAM_AXES] = self._beam_generator.standard_normal((count, BEAM_AXES)).T
        if self._has_rx_jitter:
            self._receiver_generator.standard_normal(out=draws[BEAM_AXES:])
        return draws

    def iter_chunks(self, progress: Progress) -> Iterator[Array]:
        """Yield all `monte_carlo.samples` draws in chunks."""
        sample_count = self.scenario["monte_carlo.samples"]
        for start in range(0, sample_count, _DRAW_SIZE):
            progress(start / sample_count)
            draws = self.draw_samples(min(_DRAW_SIZE, sample_count - start))
            for first in range(0, draws.shape[1], _CHUNK_SIZE):
                yield draws[:, first : first + _CHUNK_SIZE]
        progress(1.0)

    @suppress_float_warnings
    def compute_errors(self, draws: Array) -> Array:
        """Return the pointing errors for `draws`."""
        errors = self.sigmas * draws
        errors += self.means
        return errors

    @suppress_float_warnings
    def compute_gains(self, errors: Array) -> Array:
        """Return each sample's gain h: the fraction of the beam in the aperture, times the receiver's coupling."""
        tx = self.terminals.tx
        x_m, y_m = errors[:BEAM_AXES]
        squares_m2 = x_m * x_m + y_m * y_m
        log_coupling = -self.terminals.rx_pointing.static_depth
        if self._has_rx_jitter:
            receiver_x, receiver_y = errors[BEAM_AXES:]
            log_coupling = -self.terminals.rx_pointing.lobe.compute_depth(receiver_x**2 + receiver_y**2)
        if tx.optics.is_exact or tx.main_lobe:
            return np.exp(tx.profile.compute_log_gain(np.sqrt(squares_m2)) + log_coupling)
        radius_m = float(tx.beam_radius_m)
        area_m2 = math.pi * self.scenario["rx.radius"] ** 2
        peak = float(tx.lobe_power_fraction) * area_m2 * 2 / (math.pi * radius_m**2)
        # A Gaussian beam falls as exp(−2r²/w²), and the textbook's by four times as many dB.
        falloff = 8 if tx.optics.is_textbook else 2
        return peak * np.exp(squares_m2 * (-falloff / radius_m**2) + log_coupling)

    @property
    def peak_gain(self) -> float:
        """The gain with no error on any axis that is drawn."""
        zero_errors = np.zeros(self.means.shape)
        return float(self.compute_gains(zero_errors)[0])
