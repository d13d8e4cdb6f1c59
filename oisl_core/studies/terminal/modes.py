"""A terminal's table of modes, and mode selection."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from oisl_core.physics.numerics.arrays import Array, Mask
from oisl_core.scenario import units as u
from oisl_core.scenario.choice_map import ChoiceMap
from oisl_core.scenario.definitions.receiver import MODE_OVERRIDE_NAMES
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.terminal.receiver import Receiver

# With no `rx.modes` table, the modes are the receiver's bit rate and this many halvings of it.
_DEFAULT_RATE_HALVINGS = 5
# An index into the mode table, at each of a scenario's points.
ModeIndex = NDArray[np.intp]


class RateControl(NamedTuple):
    """Whether the receiver has several modes, and whether it switches between them during fades."""

    has_modes: bool
    per_fade: bool


_FIXED = RateControl(has_modes=False, per_fade=False)
RATE_CONTROLS = ChoiceMap(
    "rx.rate_control",
    {
        "fixed": _FIXED,
        "per-link": RateControl(has_modes=True, per_fade=False),
        "per-fade": RateControl(has_modes=True, per_fade=True),
    },
)


def get_rate_control(scenario: Scenario) -> RateControl:
    """Return the rate control in force. The paper's receiver has no modes, whatever is chosen."""
    return RATE_CONTROLS.select(scenario) if scenario.is_applicable("rx.rate_control") else _FIXED


class ModeTable:
    """The modes that a receiver can work in.

    Each array has the modes along its first axis, in the table's order; its other axes broadcast with the scenario.
    `rates_bps` are data rates, without the code's overhead. `sensitivity_factor` scales each specified sensitivity.
    """

    def __init__(self, scenario: Scenario, sensitivity_factor: Array | float = 1.0) -> None:
        self._scenario = scenario
        self._rows = scenario["rx.modes"]
        self.size = len(self._rows) if self._rows else _DEFAULT_RATE_HALVINGS + 1
        self._column_shape = (self.size,) + (1,) * len(scenario.shape)
        self._values_by_key = self._build_values_by_key()
        # A datasheet's sensitivity is for one bit rate. At another, the photons per bit are taken to stay the same.
        scaled_sensitivity_w = (
            scenario.get_array("rx.sensitivity")
            * self._values_by_key["rx.bit_rate"]
            / scenario.get_array("rx.bit_rate")
        )
        model_receiver = Receiver(
            scenario.replace_unchecked({**self._values_by_key, "rx.sensitivity": scaled_sensitivity_w})
        )
        specified_w = self._get_column("sensitivity") * sensitivity_factor
        sensitivities_w = np.where(np.isnan(specified_w), model_receiver.sensitivity_w, specified_w)
        self.rates_bps, self.sensitivities_w = np.broadcast_arrays(model_receiver.data_rate_bps, sensitivities_w)

    def _build_values_by_key(self) -> dict[str, Array]:
        """Return each mode's value of the receiver's parameters that a mode may change."""
        si = self._scenario.get_array
        values_by_key = {
            f"rx.{name}": self._get_column_or_default(name, default=si(f"rx.{name}")) for name in MODE_OVERRIDE_NAMES
        }
        if not self._rows:
            values_by_key["rx.bit_rate"] = si("rx.bit_rate") / 2.0 ** np.arange(self.size).reshape(self._column_shape)
        return values_by_key

    def _get_column(self, name: str) -> Array:
        """Return a column of the table of modes, with NaN for each empty cell. With no table, every cell is empty."""
        if not self._rows:
            return np.full(self._column_shape, np.nan)
        return self._rows.columns[name].reshape(self._column_shape)

    def _get_column_or_default(self, name: str, default: Array) -> Array:
        """Return the column `name` of the table of modes, with `default` in its empty cells."""
        cells = self._get_column(name)
        return np.where(np.isnan(cells), default, cells)

    @property
    def names(self) -> list[str]:
        """Each mode's name, or else its formatted bit rate. The scenario must hold no arrays."""
        specified_names = self._rows.columns["name"] if self._rows else [""] * self.size
        bit_rates_bps = self._values_by_key["rx.bit_rate"].ravel().tolist()
        return [
            name or u.DATA_RATE.format_value(rate) for name, rate in zip(specified_names, bit_rates_bps, strict=True)
        ]

    @property
    def bit_rates_bps(self) -> Array:
        """Each mode's channel bit rate, with the code's overhead."""
        return self._values_by_key["rx.bit_rate"]

    @property
    def code_rates(self) -> Array:
        """Each mode's own code rate, or else the receiver's."""
        return self._values_by_key["rx.code_rate"]

    @property
    def target_bers(self) -> Array:
        """Each mode's own target BER, or else the receiver's."""
        return self._values_by_key["rx.target_ber"]

    @property
    def scales_datasheet(self) -> bool:
        """Whether some mode's sensitivity is a datasheet's, scaled to another bit rate."""
        is_unspecified = np.isnan(self._get_column("sensitivity"))
        has_other_rate = self._values_by_key["rx.bit_rate"] != self._scenario.get_array("rx.bit_rate")
        return self._scenario.is_applicable("rx.sensitivity") and bool((is_unspecified & has_other_rate).any())

    def find_most_sensitive(self) -> ModeIndex:
        """Return the index of the mode that needs the minimum power. A tie goes to the fastest."""
        is_most_sensitive = self.sensitivities_w == self.sensitivities_w.min(axis=0)
        return np.where(is_most_sensitive, self.rates_bps, -1.0).argmax(axis=0)

    def find_fastest(self, is_allowed: Mask) -> ModeIndex:
        """Return the index of the fastest allowed mode. A tie, or no allowed mode, selects the most sensitive."""
        rates = np.where(is_allowed, self.rates_bps, -1.0)
        is_fastest = rates == rates.max(axis=0)
        fastest_index = np.where(is_fastest, self.sensitivities_w, np.inf).argmin(axis=0)
        return np.where(is_allowed.any(axis=0), fastest_index, self.find_most_sensitive())

    def build_receiver(self, mode: ModeIndex) -> Receiver:
        """Return the receiver that works in `mode` at each point."""
        values_by_key = {key: _select_by_mode(values, mode) for key, values in self._values_by_key.items()}
        return Receiver(
            self._scenario.replace_unchecked(values_by_key), sensitivity_w=_select_by_mode(self.sensitivities_w, mode)
        )

    def compute_rate_steps(self) -> tuple[Array, Array]:
        """Return the ascending sensitivities in W, and the increase in the best data rate, in bit/s, at each."""
        order = np.argsort(self.sensitivities_w, axis=0, kind="stable")
        sensitivities_w = np.take_along_axis(self.sensitivities_w, order, axis=0)
        best_rates_bps = np.maximum.accumulate(np.take_along_axis(self.rates_bps, order, axis=0), axis=0)
        return sensitivities_w, np.diff(best_rates_bps, axis=0, prepend=0.0)

    def compute_dominance(self) -> Mask:
        """Return a mask whose [i, j] is true if mode i is as fast and as sensitive as mode j, and better in one."""
        rates = self.rates_bps
        sensitivities = self.sensitivities_w
        is_no_worse = (rates[:, None] >= rates) & (sensitivities[:, None] <= sensitivities)
        is_better = (rates[:, None] > rates) | (sensitivities[:, None] < sensitivities)
        return is_no_worse & is_better


def _select_by_mode(values: Array, mode: ModeIndex) -> Array:
    """Return the value of each point's own mode. `values` has the modes along its first axis."""
    if (values == values[0]).all():
        # A value that all modes share need not grow to the shape of `mode`.
        return np.asarray(values[0])
    missing_axes = values.ndim - np.ndim(mode)
    index = np.reshape(mode, (1,) * missing_axes + np.shape(mode))
    return np.asarray(np.take_along_axis(values, index, axis=0)[0])
