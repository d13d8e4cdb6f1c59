"""The two ends of a link together: the channel between them, and its threshold."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from oisl_core.physics.acquisition import Scan
from oisl_core.physics.constants import DB_PER_NEPER
from oisl_core.physics.fading.channel import ApertureChannel, Channel, PaperChannel
from oisl_core.physics.fading.joint_channel import JointPointingChannel
from oisl_core.physics.fading.receiver_pointing import ReceiverPointing
from oisl_core.physics.fading.tabulated_channel import TabulatedJointChannel, build_tabulated_channel
from oisl_core.physics.numerics.arrays import Array, Mask, suppress_float_warnings
from oisl_core.physics.optics.beam import MAX_ATTENUATION_DEPTH, Profile, attenuate_by_depth
from oisl_core.scenario.parameters import LINK_GROUPS, PARAMETERS
from oisl_core.scenario.partner import resolve_one_way
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.tracking import has_quadrant_sensor, uses_tracking_sensor
from oisl_core.studies.terminal.coupling import build_receiver_pointing
from oisl_core.studies.terminal.losses import Loss, build_fixed_losses, build_tap_loss, compute_log_incident_fraction
from oisl_core.studies.terminal.margin import MARGIN_ROUNDING_DB, meets_margin
from oisl_core.studies.terminal.modes import ModeIndex, ModeTable, get_rate_control
from oisl_core.studies.terminal.pointing import GROWTH_KEYS, Pointing, get_sample_rate_hz
from oisl_core.studies.terminal.receiver import Receiver
from oisl_core.studies.terminal.scan import build_scan
from oisl_core.studies.terminal.tracking import Tracking
from oisl_core.studies.terminal.transmitter import Transmitter

# The lower limit on ln of the fixed losses' transmittance, which keeps the threshold gain finite.
_MIN_LOG_TRANSMITTANCE = -500.0
# Above this outage, 1 − outage loses precision, so the availability is computed directly.
_NEAR_TOTAL_OUTAGE = 0.999
# Above this outage, a link never works.
_TOTAL_OUTAGE = 1 - 1e-9
# Below this, an outage and its fade rate are too near to underflow to be divided.
_MIN_DIVISIBLE_OUTAGE = 1e-290


def affects_link(scenario: Scenario, key: str) -> bool:
    """Return whether this parameter is one of a single link's, and not only of a chain or an orbit."""
    if key in GROWTH_KEYS and scenario["pointing.grows"]:
        return True
    return PARAMETERS[key].group in LINK_GROUPS


def find_designs_with_same_link(scenario: Scenario, designs: Mapping[str, Scenario]) -> list[str]:
    """Return the names of the designs that differ from `scenario` in nothing that affects a single link."""

    def changes_link(design: Scenario) -> bool:
        return any(
            affects_link(scenario, key) and scenario.is_applicable(key) for key in scenario.find_differing_keys(design)
        )

    return [name for name, design in designs.items() if not changes_link(design)]


class Terminals:
    """The sender and the receiver in a scenario's chosen direction, and the statistics of the gain h between them.

    Each attribute is computed when first read, and keeps the shape of the parameters that it depends on.
    """

    def __init__(self, scenario: Scenario) -> None:
        scenario = resolve_one_way(scenario)
        self._scenario = scenario
        self._si = scenario.get_array
        self.tx = Transmitter(scenario)
        self.rate_control = get_rate_control(scenario)

    @cached_property
    def tracking(self) -> Tracking | None:
        """The two terminals' tracking sensors, or None if both are ideal."""
        return Tracking(self._scenario) if uses_tracking_sensor(self._scenario) else None

    @property
    def tracking_margin_db(self) -> Array | None:
        """The minimum of the sensors' margins to loss of lock, or None if both are ideal."""
        return self.tracking.margin_db if self.tracking else None

    @cached_property
    def is_locked(self) -> Mask:
        """Where both terminals hold lock."""
        return np.asarray(self.tracking is None or self.tracking.margin_db >= -MARGIN_ROUNDING_DB)

    def require_lock(self, values: Array, fill: float = -np.inf) -> Array:
        """Return `values`, replaced by `fill` where lock is lost."""
        return np.where(self.is_locked, values, fill) if self.tracking else values

    def limit_by_lock(self, excess_db: Array) -> Array:
        """Return the minimum of `excess_db` and the tracking margin. It has no step at loss of lock."""
        return np.minimum(excess_db, self.tracking.margin_db) if self.tracking else excess_db

    @cached_property
    def pointing(self) -> Pointing:
        """The sender's pointing error, including its sensor's noise and its point-ahead error."""
        return self.tracking.build_sender_pointing() if self.tracking else Pointing(self._scenario)

    @cached_property
    def rx_jitter_rad(self) -> Array:
        """`rx.jitter` with the receiving terminal's sensor noise added. A value of 0, a wide field of view, stays 0."""
        jitter_rad = self._si("rx.jitter")
        if not (self.tracking and self.tracking.receiver and jitter_rad.any()):
            return jitter_rad
        return np.where(jitter_rad > 0, np.hypot(jitter_rad, self.tracking.receiver.noise_rad), 0.0)

    @cached_property
    def mode_table(self) -> ModeTable:
        """The receiver's modes. They are in use only if `rate_control.has_modes`."""
        return ModeTable(self._scenario)

    @cached_property
    def mode_margins_db(self) -> Array:
        """The margin in each mode, along the first axis."""
        return self.compute_margin_over_db(self.mode_table.sensitivities_w)

    def compute_margin_over_db(self, sensitivity_w: Array) -> Array:
        """Return the margin of a receiver that has `sensitivity_w`, such as that of another link's mode."""
        return DB_PER_NEPER * (self.log_faded_gain + self.log_power_per_gain - np.log(sensitivity_w))

    @property
    def compliant_mode_margins_db(self) -> Array:
        """`mode_margins_db`, or −∞ where lock is lost."""
        return self.require_lock(self.mode_margins_db)

    @cached_property
    def mode_index(self) -> ModeIndex:
        """The index in `mode_table` of the mode that the outage and the margin describe."""
        if self.rate_control.per_fade:
            return self.mode_table.find_most_sensitive()
        return self.mode_table.find_fastest(meets_margin(self._scenario, self.compliant_mode_margins_db))

    @cached_property
    def rx(self) -> Receiver:
        """The receiver, in the mode at `mode_index` if it has modes."""
        if self.rate_control.has_modes:
            return self.mode_table.build_receiver(self.mode_index)
        return Receiver(self._scenario)

    @cached_property
    def rx_pointing(self) -> ReceiverPointing:
        """The receiver's jitter and static error."""
        return build_receiver_pointing(self._scenario, self.rx_jitter_rad)

    def apply_static_error(self, profile: Profile) -> Profile:
        """Return a transmitter's `profile`, times the receiver's coupling at its static error."""
        return attenuate_by_depth(profile, self.rx_pointing.static_depth)

    @cached_property
    def static_rx_profile(self) -> Profile:
        """The gain h against the transmitter's offset, while the receiver stays at its static error."""
        return self.apply_static_error(self.tx.profile)

    @cached_property
    def channel(self) -> Channel:
        """The statistics of the gain h, which includes the receiver's coupling."""
        if not self._si("rx.jitter").any():
            return build_tabulated_channel(self.static_rx_profile, self.pointing.distribution)
        return TabulatedJointChannel(self.tx.profile, self.pointing.distribution, self.rx_pointing)

    @cached_property
    def intensity_channel(self) -> Channel:
        """The statistics of the fraction of the beam's power per m², under the transmitter's pointing error."""
        return build_tabulated_channel(
            self.tx.build_point_detector(area_m2=np.asarray(1.0)), self.pointing.distribution
        )

    @property
    def has_closed_forms(self) -> bool:
        """Whether the link's results are the paper's closed forms, which need no integrals in the far field."""
        return isinstance(self.channel, PaperChannel | ApertureChannel)

    @property
    def has_jitter(self) -> bool:
        """Whether the gain varies at all."""
        if self.pointing.record:
            return True
        return bool(self.pointing.sigma_m.any() or self._si("rx.jitter").any())

    @cached_property
    def losses(self) -> list[Loss]:
        """Every fixed loss, in the order of the budget."""
        losses = build_fixed_losses(self._scenario)
        if has_quadrant_sensor(self._scenario, partner=True):
            losses.append(build_tap_loss(self._scenario))
        return losses

    @cached_property
    def log_incident_fraction(self) -> Array:
        """ln of the fraction of the laser's power that reaches the receiver's plane."""
        return compute_log_incident_fraction(self.losses)

    @cached_property
    def _log_transmittance(self) -> Array:
        """ln of the total transmittance of the fixed losses."""
        return np.asarray(sum(loss.log_transmittance for loss in self.losses))

    @cached_property
    def log_power_per_gain(self) -> Array:
        """ln of the received power in W at a gain of 1, with no floor under the losses."""
        return np.log(self._si("tx.power")) + self._log_transmittance

    @cached_property
    def power_per_gain_w(self) -> Array:
        """The received power at a gain of 1, with a floor under the losses that keeps it above 0."""
        return self._si("tx.power") * np.exp(np.maximum(self._log_transmittance, _MIN_LOG_TRANSMITTANCE))

    @cached_property
    def threshold_gain(self) -> Array:
        """h_th: the gain at which the received power equals the sensitivity."""
        return self.rx.sensitivity_w / self.power_per_gain_w

    @cached_property
    def log_threshold_gain(self) -> Array:
        """ln h_th, with no floor under the losses."""
        return np.log(self.rx.sensitivity_w) - self.log_power_per_gain

    @cached_property
    @suppress_float_warnings
    def log_faded_gain(self) -> Array:
        """ln of the gain in the fade that has the target outage."""
        log_gain = self.channel.compute_log_quantile(self._si("link.outage_target"))
        if not isinstance(self.channel, JointPointingChannel):
            # The part of the static loss that `static_rx_profile` leaves out.
            log_gain = log_gain - np.maximum(self.rx_pointing.static_depth - MAX_ATTENUATION_DEPTH, 0.0)
        if self.pointing.is_unstable.any():
            log_gain = np.where(self.pointing.is_unstable, -np.inf, log_gain)
        return log_gain

    @property
    def margin_db(self) -> Array:
        """How far the gain stays above the threshold in the fade that has the target outage."""
        return DB_PER_NEPER * (self.log_faded_gain - self.log_threshold_gain)

    @property
    def compliant_margin_db(self) -> Array:
        """`margin_db`, or −∞ where lock is lost: the value to compare with the required margin."""
        return self.require_lock(self.margin_db)

    @cached_property
    def snr(self) -> Array:
        """The paper's signal-to-noise ratio at a gain of 1."""
        return self._si("rx.responsivity") * self.power_per_gain_w / self._si("rx.noise_variance")

    @cached_property
    def outage(self) -> Array:
        """P(h < h_th): the probability that the gain is below the threshold. It is 1 where lock is lost."""
        return self.require_lock(self.channel.cdf(self.threshold_gain), 1.0)

    @cached_property
    def is_below_threshold(self) -> Mask:
        """Where the gain is below the threshold even with no jitter and a centred beam."""
        is_peak_too_low = self.static_rx_profile.peak <= self.threshold_gain
        if isinstance(self.channel, JointPointingChannel) and is_peak_too_low.any():
            # The receiver's jitter can undo its static error for a moment, and so lift the gain above that peak.
            outage = self.outage if self.is_locked.all() else self.channel.cdf(self.threshold_gain)
            return is_peak_too_low & (outage > _TOTAL_OUTAGE)
        return is_peak_too_low

    def compute_availability(self, threshold: Array, outage: Array) -> Array:
        """Return 1 − `outage` for the gain `threshold`, without loss of precision where `outage` is close to 1."""
        is_near_total_outage = (
            (outage > _NEAR_TOTAL_OUTAGE) & (self.channel.profile.peak > threshold) & ~self.pointing.is_unstable
        ) & self.is_locked
        if not is_near_total_outage.any():
            return 1 - outage
        direct_availability = self.channel.sf(np.where(is_near_total_outage, threshold, np.inf))
        return np.where(is_near_total_outage, direct_availability, 1 - outage)

    @cached_property
    def average_data_rate_bps(self) -> Array:
        """The data rate of a receiver that has a bit rate, averaged over the fades, with outages counted as 0."""
        if not self.rate_control.per_fade:
            return self.rx.data_rate_bps * self.compute_availability(self.threshold_gain, self.outage)
        sensitivities_w, rate_steps_bps = self.mode_table.compute_rate_steps()
        thresholds = sensitivities_w / self.power_per_gain_w
        outages = self.channel.cdf(thresholds)
        # A tiny availability needs full precision only if it is the whole result, which only the first mode's can be.
        availabilities = np.concatenate([self.compute_availability(thresholds[:1], outages[:1]), 1 - outages[1:]])
        return self.require_lock((rate_steps_bps * availabilities).sum(axis=0), 0.0)

    @cached_property
    def scan(self) -> Scan:
        """The acquisition scan."""
        return build_scan(self._scenario)

    @suppress_float_warnings
    def compute_fade_rate_hz(self, threshold: Array) -> Array | None:
        """Return the rate of fades through the gain `threshold`: counted in a record, or else by Rice's formula.

        None without a spectrum or a sample rate, and for a record together with jitter at the receiver.
        """
        motion = self.pointing.motion
        if motion is None:
            return None
        record = self.pointing.record
        if record is None:
            rate_hz = np.sqrt(2 * np.pi) * motion.rms_frequency_hz * self.channel.compute_crossing_flux(threshold)
            return np.where(self.pointing.is_unstable, np.inf, self.require_lock(rate_hz, 0.0))
        if isinstance(self.channel, JointPointingChannel):
            return None
        radius_rad = self.static_rx_profile.find_offset(threshold) / self._si("link.range")
        fades_per_sample = record.count_outward_crossings(radius_rad) / len(record)
        return self.require_lock(fades_per_sample * np.asarray(get_sample_rate_hz(self._scenario)), 0.0)

    @suppress_float_warnings
    def compute_mean_fade_s(self, threshold: Array, outage: Array, rate_hz: Array) -> Array:
        """Return the mean fade duration, `outage`/`rate_hz`. It is infinite for a link that is never available."""
        mean_s = np.nan_to_num(outage / rate_hz, nan=0.0, posinf=np.inf)
        mean_s = np.where(self.pointing.is_unstable, np.inf, self.require_lock(mean_s, np.inf))
        is_near_underflow = (outage < _MIN_DIVISIBLE_OUTAGE) & self.is_locked
        if self.pointing.record or not is_near_underflow.any():
            return mean_s
        return np.where(is_near_underflow, self._compute_asymptotic_fade_s(threshold), mean_s)

    def _compute_asymptotic_fade_s(self, threshold: Array) -> Array:
        """Return the limit of the mean fade as fades grow rare: 1/(√(2π)·f_rms·ρ).

        ρ is the distance to the threshold in standard deviations, for the end that is nearer to failing.
        """
        assert self.pointing.motion
        bias_m = self._si("link.range") * np.hypot(*self.pointing.bias_rad)
        wider_sigma_m = self.pointing.sigma_m * np.maximum(self._si("pointing.axis_ratio"), 1)
        sigmas = (self.static_rx_profile.find_offset(threshold) - bias_m) / wider_sigma_m
        if isinstance(self.channel, JointPointingChannel):
            max_error = self.rx_pointing.find_error(self.channel.compute_depth(threshold))
            receiver_sigmas = (max_error - self.rx_pointing.static_error) / self.rx_pointing.sigma
            sigmas = np.fmin(sigmas, receiver_sigmas)
        return np.nan_to_num(1 / (np.sqrt(2 * np.pi) * self.pointing.motion.rms_frequency_hz * sigmas), posinf=0.0)
