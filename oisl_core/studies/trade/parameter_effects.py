"""Which terminal's parameters affect a result, in a design that may have a partner."""

from collections.abc import Collection, Iterable

from oisl_core.diagnostic import Diagnostic
from oisl_core.diagnostics.trade import NoEffectOnResult, OverriddenByModes
from oisl_core.scenario.parameters import PARAMETERS, PARTNER_KEYS
from oisl_core.scenario.partner import explain_no_effect, has_effect, resolve_one_way
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.modes import get_result_directions
from oisl_core.studies.link.rules.registry import diagnose_constant_offset
from oisl_core.studies.terminal.modes import get_rate_control

# For each two-way result, the one-way result whose minimum over both directions it is.
ONE_WAY_RESULTS = {
    "two_way_margin_db": "margin_db",
    "two_way_rate_bps": "average_rate_bps",
    "two_way_three_sigma_margin_db": "three_sigma_margin_db",
}


def detach_partner_keys(design: Scenario, keys: Iterable[str]) -> Scenario:
    """Return `design` with each partner key in `keys` set explicitly to its current value, as varying it would."""
    stored_keys = [PARAMETERS[key].stored_key for key in keys if PARAMETERS[key].local_key]
    return design.replace_unchecked({key: design[key] for key in stored_keys})


def affects_result(design: Scenario, key: str, result: str) -> bool:
    """Return whether varying `key` has an effect in a direction that `result` describes."""
    return any(
        has_effect(directed, key) for directed in get_result_directions(detach_partner_keys(design, [key]), result)
    )


def get_counterpart_key(key: str) -> str:
    """Return the key of the same parameter at the other terminal, or '' if both terminals share `key`."""
    return PARAMETERS[key].local_key or PARTNER_KEYS.get(key, "")


def find_effective_counterpart(design: Scenario, key: str, result: str) -> str:
    """Return the other terminal's key if it affects `result` and `key` does not; otherwise ''."""
    counterpart_key = get_counterpart_key(key)
    if not counterpart_key or affects_result(design, key, result):
        return ""
    if not detach_partner_keys(design, [key]).has_partner:
        return ""
    return (
        counterpart_key
        if affects_result(design, counterpart_key, result) and design[counterpart_key] is not None
        else ""
    )


def diagnose_no_effect(design: Scenario, key: str, result: str) -> list[Diagnostic]:
    """Return a diagnostic if varying `key` cannot change `result`, and otherwise an empty list."""
    if affects_result(design, key, result):
        return [OverriddenByModes(key=key)] if _is_overridden_by_modes(design, key, result) else []
    reason = explain_no_effect(detach_partner_keys(design, [key]), key)
    return [NoEffectOnResult(key=key, reason=reason, counterpart_key=find_effective_counterpart(design, key, result))]


def _is_overridden_by_modes(design: Scenario, key: str, result: str) -> bool:
    """Return whether `key` is a receiver's sensitivity, and every mode of that receiver has its own."""
    if (PARAMETERS[key].local_key or key) != "rx.sensitivity":
        return False
    scenarios = [
        resolve_one_way(directed)
        for directed in get_result_directions(detach_partner_keys(design, [key]), result)
        if has_effect(directed, key)
    ]
    tables = [directed["rx.modes"] if get_rate_control(directed).has_modes else None for directed in scenarios]
    return all(table and all("sensitivity" in row for row in table) for table in tables)


def collect_jitter_diagnostics(design: Scenario, varied_keys: Collection[str], result: str) -> list[Diagnostic]:
    """Return the diagnostic for jitter that is fixed in metres, if it applies to a direction of `result`."""
    diagnostics = (
        diagnostic
        for directed in get_result_directions(design, result)
        for diagnostic in diagnose_constant_offset(resolve_one_way(directed), varied_keys)
    )
    return list(dict.fromkeys(diagnostics))
