"""Diagnostic rules for a link's optics, receiver and jitter record, and the registry of all rules."""

import math
from collections.abc import Iterable

import numpy as np

from oisl_core.diagnostic import Diagnostic
from oisl_core.diagnostics.link import (
    AboveHolevoLimit,
    BelowSensitivity,
    DefaultReceiveAperture,
    DominatedMode,
    NearField,
    RateIsUpperBound,
    ReceiverOverload,
    ScaledSensitivity,
    StrehlLimitExceeded,
    TextbookPointingLoss,
)
from oisl_core.diagnostics.pointing import ConstantOffsetJitter, FitTailTooLight, RecordDropouts, RecordTooShort
from oisl_core.physics.constants import DB_PER_NEPER
from oisl_core.physics.numerics.arrays import suppress_float_warnings
from oisl_core.scenario.partner import get_design_key
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.telescope import compare_apertures, has_default_receive_aperture
from oisl_core.studies.link.rules.base import AnyLink, Condition, DiagnosticRule, SingleLink, is_single_link
from oisl_core.studies.link.rules.limits import LIMIT_RULES
from oisl_core.studies.link.rules.partner import PARTNER_RULES
from oisl_core.studies.link.rules.pointing import POINTING_RULES
from oisl_core.studies.link.rules.tolerances import TOLERANCE_RULES
from oisl_core.studies.link.rules.tracking import LOCK_LOST
from oisl_core.studies.pointing.jitter import check_tail, get_min_resolvable_outage, uses_fit
from oisl_core.studies.results import Value
from oisl_core.studies.terminal.terminals import Terminals

OPTICS_TOLERANCE_DB = 0.1
_MAX_STREHL_WAVES = 0.15
# The shortfall is clamped to this value, so that the required power stays finite.
_MAX_SHORTFALL_DB = 1000


@suppress_float_warnings
def _compute_optics_error_db(link: AnyLink) -> Value:
    """Return the peak gain under the selected optics relative to the exact one, in dB."""
    return 10 * np.log10(link.peak_gain / link.exact_peak_gain)


def _diagnose_power_shortfall(link: SingleLink) -> BelowSensitivity:
    static_loss_db = DB_PER_NEPER * float(link.terminals.rx_pointing.static_depth)
    shortfall_db = link.sensitivity_dbm - link.peak_received_power_dbm + static_loss_db
    return BelowSensitivity(
        shortfall_db=shortfall_db,
        required_power_w=link.scenario["tx.power"] * 10 ** (min(shortfall_db, _MAX_SHORTFALL_DB) / 10),
        has_static_error=bool(static_loss_db),
    )


def _exceeds_holevo(link: AnyLink) -> Condition:
    limit_bps = link.holevo_limit_bps
    if limit_bps is None:
        return False
    return link.average_rate_bps > limit_bps


def _diagnose_holevo_limit(link: SingleLink) -> AboveHolevoLimit:
    assert link.holevo_limit_bps is not None
    return AboveHolevoLimit(limit_bps=link.holevo_limit_bps)


def _is_record_too_short(link: AnyLink) -> Condition:
    min_outage = get_min_resolvable_outage(link.scenario)
    if min_outage == 0:
        return False
    return np.minimum(link.outage, link.scenario.get_array("link.outage_target")) < min_outage


def _diagnose_short_record(link: SingleLink) -> RecordTooShort:
    min_outage = get_min_resolvable_outage(link.scenario)
    return RecordTooShort(
        min_outage=min_outage,
        is_outage_unresolved=link.outage < min_outage,
        is_target_unresolved=link.scenario["link.outage_target"] < min_outage,
    )


def _is_fit_tail_too_light(link: AnyLink) -> Condition:
    record = link.scenario["pointing.record"]
    is_fit = uses_fit(link.scenario)
    if record is None or not np.any(is_fit):
        return False
    return is_fit & (check_tail(record).verdict == "heavier")


def _diagnose_fit_tail(link: SingleLink) -> FitTailTooLight:
    empirical_terminals = Terminals(link.scenario.replace_unchecked({"pointing.law": "record"}))
    return FitTailTooLight(record_margin_db=float(empirical_terminals.margin_db))


def _has_dropouts(link: AnyLink) -> Condition:
    record = link.scenario["pointing.record"]
    if record is None or not record.skipped:
        return False
    if link.scenario["pointing.law"] == "record":
        return True
    return uses_fit(link.scenario)


def _diagnose_dropouts(link: SingleLink) -> RecordDropouts:
    record = link.scenario["pointing.record"]
    assert record
    return RecordDropouts(row_count=record.skipped)


def _is_overloaded(link: AnyLink) -> Condition:
    if link.scenario["rx.overload"] is None:
        return False
    limit_dbm = 10 * np.log10(link.scenario.get_array("rx.overload")) + 30
    return link.peak_received_power_dbm > limit_dbm


def _get_receiver_prefix(design: Scenario) -> str:
    """Return the key prefix of the terminal that receives in the selected direction: '' or 'partner.'."""
    return get_design_key(design, "rx.diameter").removesuffix("rx.diameter")


def _has_default_aperture(link: AnyLink) -> Condition:
    design, prefix = link.design, _get_receiver_prefix(link.design)
    if design.is_resolved or design[f"{prefix}tx.beam"] != "telescope":
        return False
    if not has_default_receive_aperture(design, prefix):
        return False
    is_shared = compare_apertures(design, prefix)
    # The partner's telescope is not among the arrays of the link, whose shape the condition must have.
    return not is_shared.any() if design.has_partner else ~is_shared


def _diagnose_default_aperture(link: SingleLink) -> DefaultReceiveAperture:
    design, prefix = link.design, _get_receiver_prefix(link.design)
    return DefaultReceiveAperture(
        receive_key=f"{prefix}rx.diameter",
        transmit_diameter_m=float(design.get_array(f"{prefix}tx.aperture").flat[0]),
        receive_diameter_m=design[f"{prefix}rx.diameter"],
    )


def _has_textbook_loss(link: AnyLink) -> Condition:
    if link.scenario["link.optics"] != "textbook":
        return False
    return link.pointing_penalty_db > 0


def _has_dominated_mode(link: AnyLink) -> Condition:
    if not link.terminals.rate_control.has_modes:
        return False
    return link.terminals.mode_table.compute_dominance().any(axis=(0, 1))


def _diagnose_dominated_modes(link: SingleLink) -> DominatedMode:
    names = link.terminals.mode_table.names
    dominance = link.terminals.mode_table.compute_dominance()
    dominated_index, *other_indices = np.flatnonzero(dominance.any(axis=0))
    dominant_index = dominance[:, dominated_index].argmax()
    return DominatedMode(
        mode=names[dominated_index], dominant_mode=names[dominant_index], other_count=len(other_indices)
    )


BELOW_THRESHOLD = DiagnosticRule(
    BelowSensitivity, lambda link: link.terminals.is_below_threshold, _diagnose_power_shortfall
)
NEAR_FIELD = DiagnosticRule(
    NearField,
    lambda link: np.abs(_compute_optics_error_db(link)) > OPTICS_TOLERANCE_DB,
    lambda link: NearField(error_db=float(_compute_optics_error_db(link))),
)
ABOVE_HOLEVO = DiagnosticRule(AboveHolevoLimit, _exceeds_holevo, _diagnose_holevo_limit)
FIT_TAIL_TOO_LIGHT = DiagnosticRule(FitTailTooLight, _is_fit_tail_too_light, _diagnose_fit_tail)
DROPOUTS = DiagnosticRule(RecordDropouts, _has_dropouts, _diagnose_dropouts)
SHORT_RECORD = DiagnosticRule(RecordTooShort, _is_record_too_short, _diagnose_short_record)
OVERLOADED = DiagnosticRule(
    ReceiverOverload, _is_overloaded, lambda link: ReceiverOverload(peak_power_dbm=link.peak_received_power_dbm)
)
DEFAULT_APERTURE = DiagnosticRule(DefaultReceiveAperture, _has_default_aperture, _diagnose_default_aperture)
TEXTBOOK_LOSS = DiagnosticRule(TextbookPointingLoss, _has_textbook_loss)
STREHL_LIMIT_EXCEEDED = DiagnosticRule(
    StrehlLimitExceeded,
    lambda link: link.scenario.get_array("tx.wavefront_error") > _MAX_STREHL_WAVES,
    lambda _: StrehlLimitExceeded(max_waves=_MAX_STREHL_WAVES),
)
DOMINATED_MODE = DiagnosticRule(DominatedMode, _has_dominated_mode, _diagnose_dominated_modes)
RATE_IS_UPPER_BOUND = DiagnosticRule(RateIsUpperBound, lambda link: link.terminals.rate_control.per_fade)
SCALED_DATASHEET = DiagnosticRule(
    ScaledSensitivity, lambda link: link.terminals.rate_control.has_modes and link.terminals.mode_table.scales_datasheet
)
# In the order in which their warnings are given.
DIAGNOSTIC_RULES = (
    BELOW_THRESHOLD,
    LOCK_LOST,
    *POINTING_RULES,
    NEAR_FIELD,
    ABOVE_HOLEVO,
    *LIMIT_RULES,
    DEFAULT_APERTURE,
    FIT_TAIL_TOO_LIGHT,
    DROPOUTS,
    SHORT_RECORD,
    OVERLOADED,
    TEXTBOOK_LOSS,
    STREHL_LIMIT_EXCEEDED,
    DOMINATED_MODE,
    RATE_IS_UPPER_BOUND,
    SCALED_DATASHEET,
    *PARTNER_RULES,
    *TOLERANCE_RULES,
)


def diagnose_constant_offset(scenario: Scenario, varied_keys: Iterable[str]) -> list[Diagnostic]:
    """Return a warning if the range is in `varied_keys` while the jitter is constant in metres, else no warning."""
    is_constant_offset = scenario["pointing.law"] == "offset" and not scenario["pointing.grows"]
    if not (is_constant_offset and "link.range" in varied_keys and scenario.get_array("pointing.sigma").any()):
        return []
    return [ConstantOffsetJitter()]


def collect_link_diagnostics(link: AnyLink) -> list[Diagnostic]:
    """Return a diagnostic for each rule that applies: in detail for a single link, and with a count for an array."""
    if is_single_link(link):
        return [rule.diagnose(link) for rule in DIAGNOSTIC_RULES if rule.applies(link)]
    counts = {rule: rule.count_matches(link) for rule in DIAGNOSTIC_RULES}
    return [rule.summarize_count(count, math.prod(link.shape)) for rule, count in counts.items() if count]
