"""The tracking sensors of both terminals: their power, their noise and their margin to loss of lock."""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from oisl_core.physics.constants import PLANCK_J_S
from oisl_core.physics.fading.channel import Channel
from oisl_core.physics.fading.sensor_noise import QuadrantSensor, SensorPath, solve_sensor_powers
from oisl_core.physics.jitter.distributions import Beckmann, Rayleigh
from oisl_core.physics.numerics.arrays import Array, suppress_float_warnings
from oisl_core.scenario.partner import reverse_one_way
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.tracking import has_quadrant_sensor
from oisl_core.studies.terminal.losses import build_fixed_losses, compute_log_incident_fraction
from oisl_core.studies.terminal.pointing import Pointing
from oisl_core.studies.terminal.transmitter import Transmitter


@dataclass(frozen=True, eq=False)
class SensorState:
    """A quadrant detector at its operating point. `noise_rad` is σ_n per axis, capped at the lock threshold.

    `margin_db` is the ratio of `power_w` to `lock_power_w`, the minimum power that holds lock.
    """

    power_w: Array
    lock_power_w: Array
    noise_rad: Array
    margin_db: Array


class Tracking:
    """The coupled tracking sensors of a one-way scenario in which at least one terminal has a quadrant detector.

    `sender` and `receiver` are the sensors of its two terminals, or None for an ideal one.
    """

    def __init__(self, scenario: Scenario) -> None:
        reverse = reverse_one_way(scenario)
        self._sender_pointing = Pointing(scenario)
        self._receiver_pointing = self._sender_pointing if reverse is scenario else Pointing(reverse)
        directions = [_Direction(scenario, self._sender_pointing, self._receiver_pointing)]
        if reverse is not scenario:
            directions.append(_Direction(reverse, self._receiver_pointing, self._sender_pointing))
        states = _solve_states(directions)
        self.receiver, self.sender = states[0], states[-1]

    @cached_property
    def margin_db(self) -> Array:
        """The minimum of the sensors' margins."""
        return reduce(np.minimum, (state.margin_db for state in (self.sender, self.receiver) if state))

    def build_sender_pointing(self) -> Pointing:
        """Return the sender's pointing error, including its sensor's noise."""
        return self._sender_pointing.with_sensor_noise(self.sender.noise_rad) if self.sender else self._sender_pointing


@dataclass(frozen=True, eq=False)
class _Direction:
    """A one-way scenario, and the pointing errors of its two terminals without sensor noise."""

    scenario: Scenario
    sender_pointing: Pointing
    receiver_pointing: Pointing

    @cached_property
    def sensor(self) -> QuadrantSensor:
        """The receiving terminal's sensor."""
        si = self.scenario.get_array
        return QuadrantSensor(
            diffraction_angle_rad=si("tx.wavelength") / si("rx.diameter"),
            energy_per_electron_j=PLANCK_J_S * si("tx.frequency") / si("partner.tracking.quantum_efficiency"),
            nep=si("partner.tracking.nep"),
            noise_bandwidth_hz=self.receiver_pointing.noise_moments.variance,
            lock_threshold=si("partner.tracking.lock_threshold"),
        )

    @property
    def _power_per_gain_w(self) -> Array:
        """The sensor's power at a gain of 1."""
        si = self.scenario.get_array
        incident_fraction = np.exp(compute_log_incident_fraction(build_fixed_losses(self.scenario)))
        return si("partner.tracking.tap") * si("tx.power") * incident_fraction

    def build_path(self) -> SensorPath:
        """Return the path to `sensor`. The sender's jitter must not be a record."""
        distribution = self.sender_pointing.distribution
        if isinstance(distribution, Rayleigh):
            distribution = Beckmann(distribution.sigma_m, distribution.sigma_m, np.asarray(0.0), np.asarray(0.0))
        assert isinstance(distribution, Beckmann)
        return SensorPath(
            profile=Transmitter(self.scenario).profile,
            distribution=distribution,
            range_m=self.scenario.get_array("link.range"),
            axis_ratio=self.scenario.get_array("pointing.axis_ratio"),
            power_per_gain_w=self._power_per_gain_w,
            sensor=self.sensor,
        )

    def compute_uncoupled_power_w(self) -> Array:
        """Return the power on `sensor` from a sender that has an ideal sensor."""
        if not self.sender_pointing.record:
            return self.build_path().compute_power_w(np.asarray(0.0))
        channel = Channel(Transmitter(self.scenario).profile, self.sender_pointing.distribution)
        return self._power_per_gain_w * channel.compute_ungated_mean()


@suppress_float_warnings
def _solve_states(directions: list[_Direction]) -> list[SensorState | None]:
    """Return the state of the receiving terminal's sensor in each of `directions`, or None for an ideal sensor."""
    sensed = [direction for direction in directions if has_quadrant_sensor(direction.scenario, partner=True)]
    if len(sensed) == len(directions):
        powers_w = solve_sensor_powers([direction.build_path() for direction in directions])
    else:
        powers_w = [direction.compute_uncoupled_power_w() for direction in sensed]
    states = {}
    for direction, power_w in zip(sensed, powers_w, strict=True):
        lock_power_w = direction.sensor.lock_power_w
        margin_db = 10 * (np.log10(power_w) - np.log10(lock_power_w))
        states[direction] = SensorState(power_w, lock_power_w, direction.sensor.compute_noise_rad(power_w), margin_db)
    return [states.get(direction) for direction in directions]
