"""Notes on the varied parameters and the result of a trade study."""

from collections.abc import Iterable

from oisl_core.scenario.parameters import PARAMETERS
from oisl_core.scenario.partner_tolerances import get_toleranced_keys
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.analysis import LINK_FIELDS
from oisl_core.studies.link.sweep import SAMPLED_ACCURACY, SAMPLED_RESULTS
from oisl_core.text_formatting import format_list, lowercase_label


def format_no_partner_notes(design: Scenario, keys: Iterable[str], result: str) -> list[str]:
    """Return a note on the meaning of partner `keys` or a two-way `result`, if `design` has no partner."""
    if design.has_partner:
        return []
    labels = [lowercase_label(PARAMETERS[PARAMETERS[key].local_key].label) for key in keys if PARAMETERS[key].local_key]
    if labels:
        differences = format_list(labels, "and")
        return [f"There is no partner, so the far end differs from the local terminal only in {differences}."]
    field = LINK_FIELDS[result]
    if field.is_two_way:
        return [f"There is no partner, so the {lowercase_label(field.label)} is that of either direction."]
    return []


def format_lost_tolerance_notes(design: Scenario, keys: Iterable[str], result: str) -> list[str]:
    """Return a note for each partner key in `keys` that loses the local terminal's tolerance when it is varied."""
    if not LINK_FIELDS[result].requires_tolerances:
        return []
    toleranced = get_toleranced_keys(design)
    notes = []
    for key in keys:
        parameter = PARAMETERS[PARAMETERS[key].stored_key]
        if design.is_inherited(key) and parameter.local_key in toleranced and parameter.key not in toleranced:
            notes.append(f"{parameter.label} no longer inherits the local value or its tolerance once it is varied.")
    return notes


def format_monte_carlo_notes(result: str) -> list[str]:
    """Return a note on the accuracy of a Monte Carlo probability; empty for any other `result`."""
    if result not in SAMPLED_RESULTS:
        return []
    return [f"The probability is a Monte Carlo estimate over the tolerances, and is accurate to {SAMPLED_ACCURACY}."]
