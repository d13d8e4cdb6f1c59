"""The bit errors of a terminal that changes its mode with every fade.

At each power it uses the fastest mode whose sensitivity is met. Below them all, the most sensitive goes on sending.
"""

import numpy as np

from oisl_core.physics.fading.channel import Channel
from oisl_core.physics.numerics.arrays import Array
from oisl_core.studies.terminal.modes import ModeIndex, ModeTable


def compute_average_ber(mode_table: ModeTable, channel: Channel, power_per_gain_w: Array) -> Array:
    """Return errors over bits sent: Σ R·E[BER; in that mode] / Σ R·P(in that mode), with R the channel bit rate."""
    sensitivities_w = np.sort(mode_table.sensitivities_w, axis=0)
    # The gains at which the mode changes. The lowest interval starts at 0, and the highest is unbounded.
    switch_gains = [np.asarray(sensitivity_w / power_per_gain_w) for sensitivity_w in sensitivities_w[1:]]
    edges = [np.asarray(0.0), *switch_gains, np.asarray(np.inf)]
    cumulative_probabilities = [np.asarray(0.0), *(channel.cdf(gain) for gain in switch_gains), np.asarray(1.0)]
    error_bps = sent_bps = np.asarray(0.0)
    for step, sensitivity_w in enumerate(sensitivities_w):
        rx = mode_table.build_receiver(mode_table.find_fastest(mode_table.sensitivities_w <= sensitivity_w))
        assert rx.error_model
        photons_per_gain = power_per_gain_w * rx.useful_photons_per_w
        partial_ber = channel.compute_partial_ber(rx.error_model, photons_per_gain, edges[step], edges[step + 1])
        error_bps = error_bps + rx.bit_rate_bps * partial_ber
        sent_bps = sent_bps + rx.bit_rate_bps * (cumulative_probabilities[step + 1] - cumulative_probabilities[step])
    return np.minimum(error_bps / sent_bps, 0.5)


class ModeSelector:
    """The bit rate and the bit error ratio of a single link's mode table, at constant received powers."""

    def __init__(self, mode_table: ModeTable) -> None:
        # In order of increasing rate, so that each mode overrides the slower ones wherever it works.
        order = np.lexsort((-mode_table.sensitivities_w, mode_table.rates_bps))
        self._receivers = [mode_table.build_receiver(mode) for mode in order]
        self._most_sensitive_index = int(np.flatnonzero(order == mode_table.find_most_sensitive())[0])

    def _select_modes(self, powers_w: Array) -> ModeIndex:
        """Return the index in `_receivers` of the mode selected at each of `powers_w`."""
        mode_indices = np.full(powers_w.shape, self._most_sensitive_index)
        for index, rx in enumerate(self._receivers):
            mode_indices[powers_w >= rx.sensitivity_w] = index
        return mode_indices

    def get_bit_rate_bps(self, powers_w: Array) -> Array:
        """Return the channel's bit rate in the mode that each power allows."""
        bit_rates_bps = np.array([rx.bit_rate_bps for rx in self._receivers])
        return bit_rates_bps[self._select_modes(powers_w)]

    def compute_ber(self, powers_w: Array) -> Array:
        """Return the bit error ratio in the mode that each power allows."""
        mode_indices = self._select_modes(powers_w)
        bers = np.empty(powers_w.shape)
        for index, rx in enumerate(self._receivers):
            assert rx.error_model
            in_mode = mode_indices == index
            bers[in_mode] = rx.error_model.compute_ber(powers_w[in_mode] * rx.useful_photons_per_w)
        return bers
