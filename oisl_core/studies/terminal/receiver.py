"""The receiver's sensitivity and bit error model."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from oisl_core.physics import receivers
from oisl_core.physics.constants import DB_PER_NEPER, ELECTRON_CHARGE_C, PLANCK_J_S
from oisl_core.physics.numerics.arrays import Array
from oisl_core.scenario.choice_map import ChoiceMap
from oisl_core.scenario.scenario import Scenario

# `Scenario.si`: from a parameter's key to its value.
_ValueGetter = Callable[[str], Array]


def _compute_power_per_photon_w(si: _ValueGetter) -> Array:
    """Return h·ν·R: the power that brings one photon in each bit."""
    return PLANCK_J_S * si("tx.frequency") * si("rx.bit_rate")


def _compute_spontaneous_emission(si: _ValueGetter) -> Array:
    """Return n_sp = F/2, for an optical amplifier of high gain with the noise figure F."""
    return 10 ** (si("rx.noise_figure") / 10) / 2


def _build_avalanche_model(si: _ValueGetter) -> receivers.AvalancheErrorModel:
    """Return an avalanche photodiode, with its noise counted in primary electrons per bit."""
    efficiency = si("rx.quantum_efficiency")
    gain = si("rx.apd_gain")
    bit_rate = si("rx.bit_rate")
    excess_noise = receivers.compute_excess_noise_factor(gain, si("rx.ionization_ratio"))
    dark_electrons = si("rx.dark_current") / (ELECTRON_CHARGE_C * bit_rate)
    background_electrons = efficiency * si("rx.background_power") / _compute_power_per_photon_w(si)
    # The amplifier's noise bandwidth is half the bit rate.
    amplifier_variance = (si("rx.amplifier_noise") / (ELECTRON_CHARGE_C * gain)) ** 2 / (2 * bit_rate)
    idle_variance = excess_noise * (dark_electrons + background_electrons) + amplifier_variance
    return receivers.AvalancheErrorModel(efficiency, excess_noise, idle_variance)


# Each builds the receiver's error model. A receiver that has no such model gives its sensitivity in watts.
RECEIVERS = ChoiceMap[Callable[[_ValueGetter], receivers.ErrorModel | Array]](
    "rx.model",
    {
        "paper": lambda si: np.asarray(si("rx.threshold") / si("rx.responsivity")),
        "datasheet": lambda si: si("rx.sensitivity"),
        "apd-ook": _build_avalanche_model,
        "preamp-ook": lambda si: receivers.PreamplifiedOokErrorModel(_compute_spontaneous_emission(si)),
        "preamp-dpsk": lambda si: receivers.ExponentialErrorModel(1 / _compute_spontaneous_emission(si)),
        "homodyne-bpsk": lambda si: receivers.CoherentErrorModel(2 * si("rx.quantum_efficiency")),
        "coherent-qpsk": lambda si: receivers.CoherentErrorModel(si("rx.quantum_efficiency")),
        "counting-ppm": lambda si: receivers.ExponentialErrorModel(
            si("rx.quantum_efficiency") * np.log2(si("rx.ppm_order"))
        ),
    },
)


class Receiver:
    """A receiver at one bit rate, or the paper's, which has none.

    A given `sensitivity_w` overrides the model's: the curve of bit errors is shifted to meet the target BER there.
    """

    def __init__(self, scenario: Scenario, sensitivity_w: Array | None = None) -> None:
        self._scenario = scenario
        self._si = scenario.get_array
        self._sensitivity_override_w = sensitivity_w
        self.has_bit_rate = scenario.is_applicable("rx.bit_rate")
        self.target_ber = scenario.get_array("rx.target_ber")

    @cached_property
    def _model_or_sensitivity(self) -> receivers.ErrorModel | Array:
        build = RECEIVERS.select(self._scenario)
        return build(self._si)

    @property
    def error_model(self) -> receivers.ErrorModel | None:
        """The bit error ratio against photons per bit, or None if the model gives none."""
        if isinstance(self._model_or_sensitivity, np.ndarray):
            return None
        return self._model_or_sensitivity

    @property
    def bit_rate_bps(self) -> Array:
        """The bit rate on the channel, with the code's overhead."""
        return self._si("rx.bit_rate")

    @cached_property
    def data_rate_bps(self) -> Array:
        """The bit rate, less the code's overhead."""
        return self._si("rx.bit_rate") * self.code_rate

    @property
    def code_rate(self) -> Array:
        """The fraction of the channel's bits that are data."""
        return self._si("rx.code_rate")

    @cached_property
    def power_per_photon_w(self) -> Array:
        """The power of one photon per bit."""
        return _compute_power_per_photon_w(self._si)

    @cached_property
    def useful_photons_per_w(self) -> Array:
        """The photons per bit that each received watt gives the error model, after the implementation loss."""
        if self._sensitivity_override_w is not None and self.error_model:
            return self.error_model.compute_required_photons(self.target_ber) / self._sensitivity_override_w
        return np.exp(-self._si("rx.implementation_loss") / DB_PER_NEPER) / self.power_per_photon_w

    @cached_property
    def sensitivity_w(self) -> Array:
        """The minimum received power at which the receiver works."""
        if self._sensitivity_override_w is not None:
            return self._sensitivity_override_w
        model_or_sensitivity = self._model_or_sensitivity
        if isinstance(model_or_sensitivity, np.ndarray):
            return model_or_sensitivity
        return model_or_sensitivity.compute_required_photons(self.target_ber) / self.useful_photons_per_w
