"""The two directions of a single link with a partner: which is weaker, and the powers that would balance them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from oisl_core.diagnostics.link import LinkDiagnostic
from oisl_core.scenario.parameters import PARAMETERS, PARTNER_KEYS, get_number_parameter
from oisl_core.scenario.partner import DIRECTIONS, Direction, get_design_key, resolve_one_way
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.analysis import Link
from oisl_core.studies.link.required_power import solve_power_step_db
from oisl_core.studies.link.rules.registry import DIAGNOSTIC_RULES

# Margins that differ by less than this are formatted identically, and count as equal.
MARGIN_EQUALITY_DB = 0.005
# Rates whose ratio is closer to 1 than this count as equal.
_RATE_TOLERANCE = 1e-9
_GAP_TOLERANCE_DB = 1e-6
_MAX_SECANT_STEPS = 20


def get_direction_label(design: Scenario) -> str:
    """Return the label of the selected direction of `design`, as the window shows it."""
    return design.format_value("link.direction")


def get_links_by_direction(link: Link) -> dict[Direction, Link]:
    """Return the link in each direction, `out` first. The link must have a partner."""
    links = {directed_link.design["link.direction"]: directed_link for directed_link in (link, link.reverse_link)}
    return {direction: links[direction] for direction in DIRECTIONS}


def find_weaker_direction(link: Link) -> Link | None:
    """Return the link in the direction that has the lower margin, or None if the two margins are equal."""
    reverse = link.reverse_link
    if math.isclose(link.margin_db, reverse.margin_db, abs_tol=MARGIN_EQUALITY_DB):
        return None
    return link if link.margin_db < reverse.margin_db else reverse


def find_slower_direction(link: Link) -> Link | None:
    """Return the link in the direction with the lower mode rate. None if the rates are equal, or either is None."""
    rate_bps, reverse_bps = link.mode_rate_bps, link.reverse_link.mode_rate_bps
    if rate_bps is None or reverse_bps is None or math.isclose(rate_bps, reverse_bps, rel_tol=_RATE_TOLERANCE):
        return None
    return link if rate_bps < reverse_bps else link.reverse_link


def restrict_changes_to_direction(design: Scenario, changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return the changes to `design` that apply `changes` to its selected direction and leave the other unchanged.

    Where the partner inherits a changed value from the local terminal, the partner keeps the current value.
    """
    design_changes = {get_design_key(design, key): value for key, value in changes.items()}
    if not design.has_partner:
        return design_changes
    inheriting_keys = [PARAMETERS[PARTNER_KEYS[key]].stored_key for key in design_changes if key in PARTNER_KEYS]
    return design_changes | {key: design[key] for key in inheriting_keys if design.is_inherited(key)}


@dataclass(frozen=True)
class PowerChange:
    """A power change at one direction's transmitter. `changes` set it, and `after` is that direction's new result."""

    before: Link
    after: Link
    step_db: float
    changes: Mapping[str, Any]

    @property
    def balances_margins(self) -> bool:
        """Whether the two margins become equal. They do not if the receiver switches to another mode."""
        return find_weaker_direction(self.after) is None


def apply_power_step(link: Link, step_db: float) -> PowerChange | None:
    """Return the change of transmit power by `step_db`, or None if that power is outside the allowed range."""
    power_w = link.scenario["tx.power"]
    min_w, max_w = get_number_parameter("tx.power").bounds
    if not 10 * math.log10(min_w / power_w) <= step_db <= 10 * math.log10(max_w / power_w):
        return None
    changes = restrict_changes_to_direction(link.design, {"tx.power": power_w * 10 ** (step_db / 10)})
    return PowerChange(link, Link(link.design.replace_unchecked(changes)), step_db, changes)


def match_reverse_margin(link: Link) -> PowerChange | None:
    """Return the power change that matches the other direction's margin in the current mode.

    Return None if that power is out of range, or loses tracking lock.
    """
    change = apply_power_step(link, link.reverse_link.margin_db - link.margin_db)
    if link.terminals.tracking is None:
        return change
    # The power also changes the tracking noise, and so both margins. The secant method finds where they are equal.
    previous_step_db, previous_gap_db = 0.0, link.reverse_link.margin_db - link.margin_db
    for _ in range(_MAX_SECANT_STEPS):
        if change is None:
            return None
        gap_db = _compute_margin_gap_db(change)
        if abs(gap_db) < _GAP_TOLERANCE_DB:
            return change if change.after.is_locked else None
        if gap_db == previous_gap_db:
            return None
        step_db = change.step_db + gap_db * (change.step_db - previous_step_db) / (previous_gap_db - gap_db)
        previous_step_db, previous_gap_db = change.step_db, gap_db
        change = apply_power_step(link, step_db)
    return None


def _compute_margin_gap_db(change: PowerChange) -> float:
    """Return the other direction's margin minus this one's after `change`, each in its mode from before it."""
    pairs = ((change.before, change.after), (change.before.reverse_link, change.after.reverse_link))
    margin_db, reverse_db = (
        float(after.terminals.compute_margin_over_db(before.terminals.rx.sensitivity_w)) for before, after in pairs
    )
    return reverse_db - margin_db


def match_reverse_rate(link: Link) -> PowerChange | None:
    """Return the change to the minimum power for a mode as fast as the other direction's; None if there is none."""
    terminals, target_bps = link.terminals, link.reverse_link.mode_rate_bps
    if target_bps is None or not terminals.rate_control.has_modes or terminals.rate_control.per_fade:
        return None
    is_fast_enough = terminals.mode_table.rates_bps >= target_bps * (1 - _RATE_TOLERANCE)
    if not is_fast_enough.any():
        return None
    if terminals.tracking:
        unchanged_power = restrict_changes_to_direction(link.design, {"tx.power": link.scenario["tx.power"]})
        scenario = resolve_one_way(link.design.replace_unchecked(unchanged_power))
        sensitivity_w = np.asarray(terminals.mode_table.sensitivities_w[is_fast_enough].min())
        return apply_power_step(link, float(solve_power_step_db(scenario, sensitivity_w)))
    best_margin_db = float(terminals.mode_margins_db[is_fast_enough].max())
    return apply_power_step(link, link.scenario["link.required_margin"] - best_margin_db)


def collect_two_way_diagnostics(link: Link) -> list[LinkDiagnostic]:
    """Return the diagnostics of both directions, in the order of DIAGNOSTIC_RULES, which lists link failures first.

    One that is the same in every direction appears once. Any other is prefixed with its direction's label.
    """
    links = get_links_by_direction(link).values() if link.design.has_partner else [link]
    diagnostics = []
    for rule in DIAGNOSTIC_RULES:
        by_label = {
            get_direction_label(directed_link.design): rule.diagnose(directed_link)
            for directed_link in links
            if rule.applies(directed_link)
        }
        if len(by_label) == len(links) and len(set(by_label.values())) == 1:
            diagnostics.append(by_label.popitem()[1])
        else:
            diagnostics += [
                diagnostic.with_prefix(f"{label}. ", direction_label=label) for label, diagnostic in by_label.items()
            ]
    return diagnostics
