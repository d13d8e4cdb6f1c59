"""The results of one link."""

from functools import cached_property, partial
from typing import Any

import numpy as np

from oisl_core.diagnostic import Diagnostic, format_warnings
from oisl_core.physics.constants import DB_PER_NEPER, PLANCK_J_S
from oisl_core.physics.fading.spectral_efficiency import compute_holevo_bits
from oisl_core.physics.numerics.arrays import Array, suppress_float_warnings
from oisl_core.printing import Columns, format_columns, format_result_text
from oisl_core.scenario import units as u
from oisl_core.scenario.partner import resolve_one_way, reverse_direction
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.table_parameter import Rows
from oisl_core.studies.link.channel_functions import ChannelFunctions
from oisl_core.studies.link.parallel import compute_in_parallel
from oisl_core.studies.link.required_power import solve_power_step_db
from oisl_core.studies.link.rules.registry import collect_link_diagnostics
from oisl_core.studies.results import Field, Fields, V, Value, unwrap_scalar
from oisl_core.studies.terminal import per_fade
from oisl_core.studies.terminal.terminals import Terminals
from oisl_core.studies.tolerances.control_table import ControlTable
from oisl_core.studies.tolerances.monte_carlo import ClosingProbabilities, estimate_closing_probabilities

LINK_FIELDS = Fields()
_result = LINK_FIELDS.declare
# What a link must have for a result not to be None.
_NEEDS_TIME = "jitter dynamics: a vibration spectrum, or a record with times"
_NEEDS_FADES = f"{_NEEDS_TIME} and no jitter at the receiver"
_NEEDS_BIT_RATE = "a receiver model with a bit rate"
_tolerance_result = partial(_result, prerequisite="tolerances", requires_tolerances=True)
_DBM = u.POWER.get_unit("dBm")


class LinkResult(ChannelFunctions[V]):
    """The results of a link. Each is computed when first read, and is a float, or an array of the scenario's shape.

    `design` is the scenario as given, with any partner. `scenario` is the one-way scenario of its selected direction.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.design = scenario
        self.scenario = resolve_one_way(scenario)
        self.shape = scenario.shape
        self.terminals = Terminals(self.scenario)

    @cached_property
    def reverse_link(self) -> LinkResult[V]:
        """The link in the other direction. With no partner, that is this one."""
        return LinkResult(reverse_direction(self.design)) if self.design.has_partner else self

    @_result("Divergence", u.ANGLE, "θ")
    def divergence_rad(self) -> Array:
        """Half-angle of the beam, to 1/e² of the intensity."""
        return self.terminals.tx.divergence_rad

    @_result("Divergence, FWHM", u.ANGLE)
    def divergence_fwhm_rad(self) -> Array:
        """Full angle of the beam at half the peak intensity."""
        return self.terminals.tx.divergence_rad * self.terminals.tx.fwhm_per_divergence

    @_result("Waist radius", u.LENGTH, "w_0")
    def waist_m(self) -> Array:
        """Radius at the transmitter of the Gaussian beam that has this divergence."""
        return self.terminals.tx.waist_m

    @_result("Beam radius", u.LENGTH, "w")
    def beam_radius_m(self) -> Array:
        """Radius of the beam at the receiver, to 1/e² of the intensity."""
        return self.terminals.tx.beam_radius_m

    @_result("Jitter at the receiver", u.LENGTH, "σ", lower_is_better=True)
    def sigma_m(self) -> Array:
        """Standard deviation of the beam's centre on the x axis, at this range."""
        return self.terminals.pointing.sigma_m

    @_result("Peak gain", symbol="A_0")
    def peak_gain(self) -> Array:
        """Fraction of the beam that is collected under perfect pointing."""
        return self.terminals.tx.profile.peak

    @_result("Exact peak gain")
    def exact_peak_gain(self) -> Array:
        """The peak gain from the exact beam radius and aperture integral."""
        return self.terminals.tx.exact_profile.peak

    @_result("Threshold gain", symbol="h_th", lower_is_better=True)
    def threshold_gain(self) -> Array:
        """The minimum gain at which the receiver works."""
        return self.terminals.threshold_gain

    @_result("Largest offset", u.LENGTH, "r_max")
    def max_offset_m(self) -> Array:
        """The offset at which the link fails, with the receiver at its static error; 0 if it never closes."""
        return self.terminals.static_rx_profile.find_offset(self.terminals.threshold_gain)

    @_result("Outage", lower_is_better=True, is_failure_probability=True, worsens_at_faster_mode=True)
    def outage(self) -> Array:
        """Probability that the gain is below the threshold; 1 if tracking lock is lost."""
        return self.terminals.outage

    @_result("Mean gain")
    def mean_gain(self) -> Array:
        """Mean of the gain, with outages counted as 0 (Theorem 3)."""
        terminals = self.terminals
        return terminals.require_lock(terminals.channel.compute_mean_above(terminals.threshold_gain), 0.0)

    @_result("Mean gain, no threshold")
    def ungated_mean_gain(self) -> Array:
        """Mean of the gain with no threshold: the paper's approximation to Theorem 3."""
        return self.terminals.channel.compute_ungated_mean()

    @_result("Average rate", u.DATA_RATE, "R")
    def average_rate_bps(self) -> Array:
        """Data rate averaged over the pointing error, with outages counted as 0 (Theorem 5)."""
        parallel_rate_bps = compute_in_parallel(lambda chunk: Links(chunk).average_rate_bps, self.scenario)
        if parallel_rate_bps is not None:
            return parallel_rate_bps
        terminals = self.terminals
        if terminals.rx.has_bit_rate:
            return terminals.average_data_rate_bps
        rate_bps = self.scenario.get_array("rx.bandwidth") * terminals.channel.compute_spectral_efficiency(
            terminals.threshold_gain, terminals.snr
        )
        if terminals.pointing.is_unstable.any():
            rate_bps = np.where(terminals.pointing.is_unstable, 0.0, rate_bps)
        return terminals.require_lock(rate_bps, 0.0)

    @_result("Margin", u.DECIBELS, worsens_at_faster_mode=True)
    def margin_db(self) -> Array:
        """How far the gain stays above the threshold in the fade that has the target outage."""
        return self.terminals.margin_db

    @cached_property
    def compliant_margin_db(self) -> V:
        """`margin_db`, or −∞ where tracking lock is lost: the value to compare with the required margin."""
        return unwrap_scalar(np.broadcast_to(self.terminals.compliant_margin_db, self.shape))

    @cached_property
    def is_locked(self) -> Any:
        """Whether both terminals hold tracking lock: a bool, or a mask of the scenario's shape."""
        return unwrap_scalar(np.broadcast_to(self.terminals.is_locked, self.shape))

    @_result("Pointing penalty", u.DECIBELS, lower_is_better=True)
    def pointing_penalty_db(self) -> Array:
        """How far the fade that has the target outage lies below perfect pointing."""
        depth = np.log(self.peak_gain) - self.terminals.log_faded_gain
        return DB_PER_NEPER * np.maximum(depth, 0.0)

    @_result("Required power", u.POWER_LEVEL, lower_is_better=True, worsens_at_faster_mode=True)
    def required_power_dbm(self) -> Array:
        """The minimum transmit power that gives the required margin, and tracking lock. It is infinite if none does."""
        power_dbm = _DBM.from_si(self.scenario.get_array("tx.power"))
        if self.terminals.tracking:
            return power_dbm + solve_power_step_db(self.scenario, self.terminals.rx.sensitivity_w)
        return power_dbm + self.scenario.get_array("link.required_margin") - self.margin_db

    @_result("Peak received power", u.POWER_LEVEL)
    def peak_received_power_dbm(self) -> Array:
        """The power at the detector, under perfect pointing."""
        return DB_PER_NEPER * (self.terminals.log_power_per_gain + np.log(self.peak_gain)) + 30

    @_result("Mean irradiance", u.IRRADIANCE)
    def mean_irradiance_w_m2(self) -> Array:
        """Irradiance at the receiver, averaged over the jitter, with no threshold and no loss in the receiver."""
        terminals = self.terminals
        incident_power_w = self.scenario.get_array("tx.power") * np.exp(terminals.log_incident_fraction)
        return incident_power_w * terminals.intensity_channel.compute_ungated_mean()

    @_result("Sensitivity", u.POWER_LEVEL, "P_s", lower_is_better=True)
    def sensitivity_dbm(self) -> Array:
        """The minimum received power at which the receiver works; p_th/η for the paper's receiver."""
        return _DBM.from_si(self.terminals.rx.sensitivity_w)

    @_result("Photons per bit", lower_is_better=True, prerequisite=_NEEDS_BIT_RATE)
    def photons_per_bit(self) -> Array | None:
        """The sensitivity in photons per channel bit. None for the paper's receiver, which has no bit rate."""
        rx = self.terminals.rx
        if not rx.has_bit_rate:
            return None
        return rx.sensitivity_w / rx.power_per_photon_w

    @_result(
        "Average BER",
        lower_is_better=True,
        prerequisite="a receiver model that has a bit error ratio",
        is_failure_probability=True,
        worsens_at_faster_mode=True,
    )
    @suppress_float_warnings
    def average_ber(self) -> Array | None:
        """Bit error ratio averaged over all fades. None for the paper's and the datasheet receiver."""
        terminals = self.terminals
        if terminals.rx.error_model is None:
            return None
        if terminals.rate_control.per_fade:
            ber = per_fade.compute_average_ber(terminals.mode_table, terminals.channel, terminals.power_per_gain_w)
        else:
            ber = terminals.channel.compute_average_ber(
                terminals.rx.error_model, terminals.power_per_gain_w * terminals.rx.useful_photons_per_w
            )
        return terminals.require_lock(ber, 0.5)

    @_result("Holevo limit", u.DATA_RATE, prerequisite="the paper's receiver")
    def holevo_limit_bps(self) -> Array | None:
        """The maximum rate of any single-mode receiver with this mean power and the paper's bandwidth B."""
        if self.terminals.rx.has_bit_rate:
            return None
        bandwidth_hz = self.scenario.get_array("rx.bandwidth")
        power_w = self.terminals.power_per_gain_w * self.ungated_mean_gain
        photons_per_symbol = power_w / (PLANCK_J_S * self.scenario.get_array("tx.frequency") * bandwidth_hz)
        return bandwidth_hz * compute_holevo_bits(photons_per_symbol)

    @_result("Mode's data rate", u.DATA_RATE, prerequisite=_NEEDS_BIT_RATE)
    def mode_rate_bps(self) -> Array | None:
        """Bit rate × code rate of the mode that the outage and the margin describe. None for the paper's receiver."""
        rx = self.terminals.rx
        return rx.data_rate_bps if rx.has_bit_rate else None

    @_result("Jitter", u.ANGLE, lower_is_better=True, prerequisite=_NEEDS_TIME)
    def jitter_rad(self) -> Array | None:
        """Standard deviation of the pointing error on the x axis. None without a spectrum or a sample rate."""
        motion = self.terminals.pointing.motion
        return motion.sigma_rad if motion else None

    @_result("RMS frequency", u.FREQUENCY, "f_rms", prerequisite=_NEEDS_TIME)
    def rms_frequency_hz(self) -> Array | None:
        """The square root of the mean f² of the jitter's spectrum."""
        motion = self.terminals.pointing.motion
        return motion.rms_frequency_hz if motion else None

    @_result("Phase margin", u.ORBIT_ANGLE, prerequisite="a tracking loop, with a spectrum or a quadrant detector")
    def phase_margin_rad(self) -> Array | None:
        """The tracking loop's phase margin. The loop is unstable unless it is above 0. None with no loop."""
        loop = self.terminals.pointing.loop
        return loop.phase_margin_rad if loop else None

    @_result("Tracking noise", u.ANGLE, lower_is_better=True, prerequisite="a quadrant detector at the sender")
    def tracking_noise_rad(self) -> Array | None:
        """The jitter per axis from the sender's tracking sensor, capped at its lock threshold. None if it is ideal."""
        tracking = self.terminals.tracking
        return tracking.sender.noise_rad if tracking and tracking.sender else None

    @_result("Tracking margin", u.DECIBELS, prerequisite="a quadrant detector")
    def tracking_margin_db(self) -> Array | None:
        """How far the weaker tracking sensor's power exceeds the minimum for lock. None if both sensors are ideal."""
        return self.terminals.tracking_margin_db

    @_result("Fade rate", u.EVENT_RATE, lower_is_better=True, prerequisite=_NEEDS_FADES)
    def fade_rate_hz(self) -> Array | None:
        """How often the gain falls below the threshold: by Rice's formula, or counted in a record."""
        return self.terminals.compute_fade_rate_hz(self.terminals.threshold_gain)

    @_result("Mean fade", u.TIME, lower_is_better=True, prerequisite=_NEEDS_FADES)
    def mean_fade_s(self) -> Array | None:
        """How long the gain stays below the threshold, on average: the outage over the fade rate."""
        if self.fade_rate_hz is None:
            return None
        terminals = self.terminals
        return terminals.compute_mean_fade_s(terminals.threshold_gain, terminals.outage, np.asarray(self.fade_rate_hz))

    @_result("Detection half-angle", u.ANGLE, depends_on_acquisition=True)
    def acquisition_reach_rad(self) -> Array:
        """The angle off the scanning beam's axis at which the sensor still detects it; 0 if it never does."""
        return self.terminals.scan.detection_half_angle_rad

    @_result("Scan time", u.TIME, lower_is_better=True, depends_on_acquisition=True)
    def scan_time_s(self) -> Array:
        """How long one spiral takes over the whole cone."""
        return self.terminals.scan.duration_s

    @_result("Acquisition probability", depends_on_acquisition=True)
    def acquisition_probability(self) -> Array:
        """Probability that one scan finds the partner."""
        return self.terminals.scan.coverage * (1 - self.terminals.scan.miss_probability)

    @_result("Mean acquisition time", u.TIME, lower_is_better=True, depends_on_acquisition=True)
    def mean_acquisition_s(self) -> Array:
        """Mean time to a working link, for a partner inside the cone, with repeated scans and the handover."""
        return self.terminals.scan.mean_time_s

    @_result("Dwell time", u.TIME, depends_on_acquisition=True)
    def dwell_s(self) -> Array:
        """The maximum time for which the passing beam is detectable. Compare it with the sensor's integration time."""
        return 2 * self.terminals.scan.detection_half_angle_rad / self.terminals.scan.speed_rad_s

    @property
    def spectrum_join(self) -> str | None:
        """The interpolation of the spectrum's table: 'lines' or 'bins'. None unless a table sets the jitter."""
        table = self.terminals.pointing.table
        return table.interpolation if table else None

    @_result("Two-way margin", u.DECIBELS, is_two_way=True, worsens_at_faster_mode=True)
    def two_way_margin_db(self) -> Array:
        """The minimum of the two directions' margins."""
        return np.minimum(self.margin_db, self.reverse_link.margin_db)

    @_result("Two-way rate", u.DATA_RATE, is_two_way=True)
    def two_way_rate_bps(self) -> Array:
        """The minimum of the two directions' average rates."""
        return np.minimum(self.average_rate_bps, self.reverse_link.average_rate_bps)

    @_result("Mean pointing loss", u.DECIBELS, lower_is_better=True)
    @suppress_float_warnings
    def mean_pointing_loss_db(self) -> Array:
        """How far the mean gain, with no threshold, lies below the peak gain. Many budgets carry this, and no fade.

        It is infinite for a beam that always misses.
        """
        loss_db = 10 * (np.log10(self.peak_gain) - np.log10(self.ungated_mean_gain))
        return np.where(self.terminals.pointing.is_unstable, np.inf, np.maximum(loss_db, 0.0))

    @_result(
        "Margin at beginning of life (BOL)",
        u.DECIBELS,
        prerequisite="a named loss that is ageing",
        worsens_at_faster_mode=True,
    )
    def start_of_life_margin_db(self) -> Array | None:
        """The margin in the same mode, without the named losses that are ageing. None if there are none."""
        losses = self.scenario["link.losses"]
        is_ageing = ["ageing" in row for row in losses or ()]
        if not (losses and any(is_ageing)):
            return None
        if self.terminals.tracking is None:
            return self.terminals.margin_db + sum(losses.columns["loss"][is_ageing].tolist())
        # More light also reduces the tracking noise.
        new_losses = Rows({**losses.columns, "loss": np.where(is_ageing, 0.0, losses.columns["loss"])})
        terminals = Terminals(self.scenario.replace_unchecked({"link.losses": new_losses}))
        return terminals.compute_margin_over_db(self.terminals.rx.sensitivity_w)

    @cached_property
    def control_table(self) -> ControlTable | None:
        """The design control table for this direction; None if the design has no tolerances."""
        return ControlTable(self.scenario, self.terminals) if self.design["link.tolerances"] else None

    @cached_property
    def _closing_probabilities(self) -> ClosingProbabilities | None:
        return estimate_closing_probabilities(self.scenario) if self.control_table else None

    @_tolerance_result("3σ margin", u.DECIBELS, worsens_at_faster_mode=True)
    def three_sigma_margin_db(self) -> Array | None:
        """The sum of a design control table: the mean margin minus three standard deviations of the tolerances."""
        return self.control_table.three_sigma_margin_db if self.control_table else None

    @_tolerance_result("Margin, RSS", u.DECIBELS, worsens_at_faster_mode=True)
    def rss_margin_db(self) -> Array | None:
        """The margin minus the root sum square of the adverse tolerances."""
        return self.control_table.rss_margin_db if self.control_table else None

    @_tolerance_result("Favourable margin", u.DECIBELS, worsens_at_faster_mode=True)
    def favourable_margin_db(self) -> Array | None:
        """The margin with every tolerance at its favourable end, in the nominal design's mode."""
        return Terminals(self.control_table.favourable).margin_db if self.control_table else None

    @_tolerance_result("Adverse margin", u.DECIBELS, worsens_at_faster_mode=True)
    def adverse_margin_db(self) -> Array | None:
        """The margin with every tolerance at its adverse end, in the nominal design's mode."""
        return self.control_table.adverse_terminals.margin_db if self.control_table else None

    @_tolerance_result("Adverse outage", lower_is_better=True, is_failure_probability=True, worsens_at_faster_mode=True)
    def adverse_outage(self) -> Array | None:
        """The outage with every tolerance at its adverse end, in the nominal design's mode."""
        return self.control_table.adverse_terminals.outage if self.control_table else None

    @_tolerance_result("Probability of closing")
    def closing_probability(self) -> Array | None:
        """Probability, over the tolerances, that some mode has the required margin. It is accurate to 0.01."""
        return self._closing_probabilities.closing if self._closing_probabilities else None

    @_tolerance_result("Probability of keeping the mode", worsens_at_faster_mode=True)
    def mode_kept_probability(self) -> Array | None:
        """Probability, over the tolerances, that the nominal design's mode has the required margin."""
        return self._closing_probabilities.mode_kept if self._closing_probabilities else None

    @_tolerance_result("Two-way 3σ margin", u.DECIBELS, is_two_way=True, worsens_at_faster_mode=True)
    def two_way_three_sigma_margin_db(self) -> Array | None:
        """The minimum of the two directions' mean margins minus three standard deviations."""
        forward_db, return_db = self.three_sigma_margin_db, self.reverse_link.three_sigma_margin_db
        return None if forward_db is None or return_db is None else np.minimum(forward_db, return_db)

    @cached_property
    def diagnostics(self) -> list[Diagnostic]:
        """The warnings that apply to these results, each with its code and values."""
        return collect_link_diagnostics(self)

    @property
    def warnings(self) -> list[str]:
        """The message of each of `diagnostics`."""
        return format_warnings(self.diagnostics)

    @property
    def table(self) -> Columns:
        """The parameters that are arrays, and the results that this link has, with a row for each point."""
        columns = self._varied_parameters | {name: getattr(self, name) for name in get_visible_fields(self.design)}
        return {
            name: np.broadcast_to(column, self.shape).ravel() for name, column in columns.items() if column is not None
        }

    @property
    def _varied_parameters(self) -> dict[str, Array]:
        return {key: value for key, value in self.design.stored_values.items() if isinstance(value, np.ndarray)}

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle only the scenario: the results are recomputed from it."""
        return LinkResult, (self.design,)

    def __str__(self) -> str:
        table = self.table
        if self.shape:
            text = format_columns(table, [*self._varied_parameters, "margin_db", "outage", "average_rate_bps"])
        else:
            text = "\n".join(
                f"{name:24} {LINK_FIELDS[name].quantity.format_value(getattr(self, name), 6)}" for name in table
            )
        if self.spectrum_join:
            text += f"\n{'spectrum_join':24} {self.spectrum_join}"
        return format_result_text("", text, self.warnings)

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        """Print the results in a notebook. `repr` itself computes nothing."""
        printer.text(str(self))


# Inside the program, `Link` is for a scenario of single values, and `Links` for one that holds arrays.
Link = LinkResult[float]
Links = LinkResult[Array]

# The names of the results that depend on the acquisition parameters.
ACQUISITION_FIELDS = tuple(name for name, field in LINK_FIELDS.items() if field.depends_on_acquisition)


def get_visible_fields(*designs: Scenario) -> dict[str, Field]:
    """Return the fields to display for `designs`: the two-way fields only if one of them has a partner."""
    has_partner = any(design.has_partner for design in designs)
    return {name: field for name, field in LINK_FIELDS.items() if has_partner or not field.is_two_way}


def analyze_link(scenario: Scenario) -> LinkResult[Value]:
    """Return the results of the link that `scenario` describes. Arrays in the scenario broadcast."""
    return LinkResult(scenario)
