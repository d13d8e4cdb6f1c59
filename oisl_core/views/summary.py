"""The link metrics that the summary bar and the tabs share, and the derived values shown beside the parameters."""

import math

from oisl_core.physics.jitter.spectra import BinnedSpectrum, LogLogSpectrum
from oisl_core.scenario import units as u
from oisl_core.scenario.parameters import PARAMETERS
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.analysis import LINK_FIELDS, Link
from oisl_core.studies.link.resolution import is_far_tail
from oisl_core.studies.link.rules.pointing import is_acquisition_requested
from oisl_core.studies.link.rules.tracking import LOCK_LOST
from oisl_core.studies.link.two_way import (
    get_links_by_direction,
)
from oisl_core.studies.pointing.jitter import uses_fit
from oisl_core.studies.review.requirement import has_planned_links
from oisl_core.studies.terminal.margin import MARGIN_ROUNDING_DB, meets_margin
from oisl_core.studies.terminal.pointing import Pointing
from oisl_core.text_formatting import elide_middle
from oisl_core.views.components.page import Metric, Status
from oisl_core.views.components.result_text import FAR_TAIL_NOTE, format_outage, format_result_value

SUMMARY_FIELDS = ("margin_db", "outage", "average_rate_bps")
# The value of a metric that a later page will have.
PENDING_VALUE = "…"
_MAX_MODE_NAME_LENGTH = 24
_INTERPOLATION_LABELS = {
    LogLogSpectrum.interpolation: "interpolated by lines on log–log axes",
    BinnedSpectrum.interpolation: "taken as bins",
}
_AUTOMATIC_INTERPOLATION_REASONS = {
    LogLogSpectrum.interpolation: "since they are too few or too uneven for an FFT's",
    BinnedSpectrum.interpolation: "since they are evenly spaced, as an FFT's are",
}


def build_result_metric(name: str, value: str, remark: str = "", status: Status | None = None) -> Metric:
    """Return a metric for the link result `name`, with the formatted `value`."""
    result = LINK_FIELDS[name]
    caption = f"{result.label} ({remark})" if remark else result.label
    return Metric(name, caption, value, result.help, label=result.label, status=status)


def build_link_metric(link: Link, name: str, remark: str = "", digits: int = 4) -> Metric:
    """Return a metric for the result `name` of `link`. A result in dB or dBm has two decimals, not `digits`."""
    result, value = LINK_FIELDS[name], getattr(link, name)
    if result.is_in_db:
        return build_result_metric(name, format_decibels(value, result.quantity), remark)
    caption = f"{result.title} ({remark})" if remark else result.title
    return Metric(name, caption, format_result_value(link.scenario, name, value, digits), result.help, result.label)


def use_unicode_minus(number_text: str) -> str:
    """Return `number_text` with each hyphen replaced by a Unicode minus sign."""
    return number_text.replace("-", "−")


def format_decibels(value: float, quantity: u.Quantity = u.DECIBELS) -> str:
    """Format a margin or a loss in dB, or a level in the unit of `quantity`, to two decimals."""
    if abs(value) < 1e4:
        return use_unicode_minus(f"{value:z.2f} {quantity.si.symbol}")
    return use_unicode_minus(quantity.format_value(value, 3))


def format_phase_margin(phase_margin_rad: float) -> str:
    """Format a loop's phase margin in degrees."""
    return use_unicode_minus(f"{math.degrees(phase_margin_rad):.1f}°")


def format_margin(link: Link) -> str:
    """Format the margin of `link`. Without lock, the data path's margin would be misleading."""
    return "Lock lost" if LOCK_LOST.applies(link) else format_decibels(link.margin_db)


def get_margin_status(*links: Link) -> Status:
    """Return PASS if each of `links` has the required margin and tracking lock, and otherwise FAIL."""
    is_met = all(meets_margin(link.scenario, link.compliant_margin_db) for link in links)
    return Status.PASS if is_met else Status.FAIL


def get_summary_status(link: Link) -> Status | None:
    """Return the margin's status in the summary bar. With planned links, the entered link cannot show compliance."""
    status = get_margin_status(link)
    return None if status is Status.PASS and has_planned_links(link.design) else status


def build_margin_metric(link: Link, comparison: str = "needs") -> Metric:
    """Return the margin with its range and its status. `comparison` precedes the required margin in the caption."""
    scenario = link.scenario
    origin = " as entered" if has_planned_links(scenario) else ""
    required = scenario.format_value("link.required_margin")
    remark = f"at {scenario.format_value('link.range', 5)}{origin}, {comparison} {required}"
    return build_result_metric("margin_db", format_margin(link), remark, get_summary_status(link))


def get_outage_status(link: Link) -> Status | None:
    """Return FAIL if the outage exceeds its target, as it does at a negative margin. A pass is the margin's to show."""
    return Status.FAIL if link.compliant_margin_db < -MARGIN_ROUNDING_DB else None


def build_outage_metric(link: Link) -> Metric:
    """Return the outage with its target, or with a caveat if it lies in the far Gaussian tail."""
    target = f"target {u.format_number(link.scenario['link.outage_target'], 3)}"
    remark = FAR_TAIL_NOTE if is_far_tail(link) else target
    return build_result_metric("outage", format_outage(link), remark, get_outage_status(link))


def get_mode_name(link: Link) -> str:
    """Return the name of the mode that a single link's margin refers to, or '' if it has no modes."""
    terminals = link.terminals
    if terminals.rate_control.has_modes:
        return terminals.mode_table.names[int(terminals.mode_index)]
    return ""


def get_short_mode_name(link: Link) -> str:
    """Return the link's mode name truncated to fit a caption, or '' if the link has no modes."""
    return elide_middle(get_mode_name(link), _MAX_MODE_NAME_LENGTH)


def format_jitter(link: Link) -> str:
    """Format the x-axis jitter as an angle, in the display unit."""
    return link.scenario.get_unit("pointing.jitter").format_value(link.sigma_m / link.scenario["link.range"], 3)


def format_band_limit(scenario: Scenario) -> str:
    """Format the band limit of a single scenario's RMS frequency and fade rate, with its unit."""
    if scenario["platform.max_frequency"] is not None:
        return scenario.format_value("platform.max_frequency")
    return u.FREQUENCY.format_value(float(Pointing(scenario).residual.band_limit_hz))


def format_interpolation_note(link: Link) -> str:
    """Return a clause that names the PSD interpolation and its reason, or '' unless a table sets the jitter."""
    interpolation = link.spectrum_join
    if interpolation is None:
        return ""
    reason = (
        _AUTOMATIC_INTERPOLATION_REASONS[interpolation]
        if link.scenario["platform.join"] == "automatic"
        else "as chosen"
    )
    return f"The spectrum's rows are {_INTERPOLATION_LABELS[interpolation]}, {reason}"


def format_cutoff_note(scenario: Scenario) -> str:
    """Return the note that accompanies a fade rate computed from a spectrum."""
    return f"The fade rate depends on the spectrum's band limit, {format_band_limit(scenario)}."


def is_relevant_input(scenario: Scenario, key: str) -> bool:
    """Return whether to list `key` among a link's inputs. Acquisition keys are omitted until one is set."""
    return scenario.is_applicable(key) and (
        PARAMETERS[key].group != "acquisition" or is_acquisition_requested(scenario)
    )


def get_distribution_name(scenario: Scenario) -> str:
    """Return the name of the radial offset's distribution, such as Rayleigh."""
    if scenario["pointing.law"] == "record":
        return "Measured"
    is_biased = any(Pointing(scenario).bias_rad)
    if scenario["pointing.axis_ratio"] == 1:
        if is_biased:
            return "Rice"
        return "Rayleigh"
    if is_biased:
        return "Beckmann"
    return "Hoyt"


def format_derived_values(link: Link) -> dict[str, str]:
    """Return one line of formatted derived values for each parameter group that has any."""
    text_by_group = {}
    if link.spectrum_join:
        text_by_group["platform"] = format_interpolation_note(link)
    loop = link.terminals.pointing.loop
    if loop:
        margin = format_phase_margin(float(loop.phase_margin_rad))
        text_by_group["tracking"] = (
            f"Crossover {u.FREQUENCY.format_value(float(loop.crossover_hz), 3)}, phase margin {margin}"
        ) + _format_sensor_values(link)
    text_by_group["tx"] = _format_transmitter_values(link)
    text_by_group["pointing"] = _format_pointing_values(link)
    text_by_group["rx"] = _format_receiver_values(link)
    return text_by_group


def format_derived_values_by_terminal(link: Link) -> tuple[dict[str, str], dict[str, str]]:
    """Return `format_derived_values` for the local terminal and for the partner terminal."""
    forward, reverse = (format_derived_values(directed_link) for directed_link in get_links_by_direction(link).values())
    # Each terminal receives in the direction in which the other transmits.
    return forward | {"rx": reverse["rx"]}, reverse | {"rx": forward["rx"]}


def _format_sensor_values(link: Link) -> str:
    """Return a clause on the sending terminal's quadrant detector, or '' for an ideal sensor."""
    tracking = link.terminals.tracking
    if tracking is None or tracking.sender is None or link.terminals.pointing.is_unstable:
        return ""
    sensor = tracking.sender
    noise = link.scenario.get_unit("pointing.jitter").format_value(float(sensor.noise_rad), 3)
    return (
        f"; the sensor gets {u.POWER.format_value(float(sensor.power_w), 3)}: noise {noise}, "
        f"tracking margin {format_decibels(float(sensor.margin_db))}"
    )


def _format_transmitter_values(link: Link) -> str:
    angle = link.scenario.get_unit("tx.divergence")
    # A Gaussian beam's gain on its axis is 8/θ².
    gain_db = 10 * math.log10(8 * link.terminals.tx.lobe_power_fraction / link.divergence_rad**2)
    return (
        f"1/e² half-angle {angle.format_value(link.divergence_rad)}, "
        f"FWHM {angle.format_value(link.divergence_fwhm_rad)}, "
        f"waist radius {u.LENGTH.format_value(link.waist_m, 3)}, gain {gain_db:.1f} dB"
    )


def _format_pointing_values(link: Link) -> str:
    scenario = link.scenario
    offset = u.LENGTH.format_value(link.sigma_m, 3)
    if scenario["pointing.law"] == "offset":
        sigma = f"{offset}, which is {format_jitter(link)}"
    else:
        sigma = f"{format_jitter(link)}, which is {offset}"
    parts = [f"{get_distribution_name(scenario)}; on x, σ = {sigma} at this range"]
    if scenario.is_applicable("pointing.axis_ratio"):
        pointing, unit = link.terminals.pointing, scenario.get_unit("pointing.jitter")
        bias = math.hypot(*pointing.bias_rad)
        if scenario["pointing.axis_ratio"] != 1:
            parts.append(f"axis ratio {scenario.format_value('pointing.axis_ratio', 3)}")
        if bias > 0:
            parts.append(f"bias {unit.format_value(bias, 3)}")
        if pointing.point_ahead_rad:
            parts[-1] += f", of which point-ahead {unit.format_value(float(pointing.point_ahead_rad), 3)}"
        elif scenario["pointing.point_ahead_error"]:
            parts.append("no point-ahead angle, since the transverse speed is 0")
    record = scenario["pointing.record"]
    if record is not None and uses_fit(scenario):
        parts.append(f"fitted to {record.name or 'the record'}, on its principal axes")
    return "; ".join(parts)


def _format_receiver_values(link: Link) -> str:
    receiver = link.terminals.rx
    text = f"Sensitivity {link.sensitivity_dbm:.1f} dBm"
    if link.photons_per_bit:
        text += f", {u.format_number(link.photons_per_bit, 3)} photons/bit"
    else:
        text += ", which is p_th/η"
    if receiver.has_bit_rate and receiver.code_rate < 1:
        text += f", code rate {float(receiver.code_rate):.3g}"
    if link.terminals.rate_control.has_modes:
        text += f", in the mode “{get_mode_name(link)}”"
    if link.scenario["rx.jitter"]:
        jitter = link.scenario.get_unit("rx.jitter").format_value(float(link.terminals.rx_jitter_rad), 3)
        text += f"; jitter {jitter} per axis"
    return text
