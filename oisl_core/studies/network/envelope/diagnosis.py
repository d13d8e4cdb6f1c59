"""The diagnostics of an envelope: links that are lost or never up, passes by the Sun, and a low margin."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from oisl_core.diagnostic import Diagnostic
from oisl_core.diagnostics.envelope import (
    EnvelopeLockLoss,
    LinkDowntime,
    LinksNeverUp,
    LowEnvelopeMargin,
    RequiredLimit,
    SunProximity,
    TerminalLimitLoss,
)
from oisl_core.orbits.visibility import TERMINAL_LIMIT_CAUSES, Cause
from oisl_core.physics.numerics.arrays import Array
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.network.envelope.accumulator import EnvelopeAccumulator
from oisl_core.studies.network.envelope.results import PAIR, KindEnvelope
from oisl_core.studies.terminal.margin import meets_margin

# A planned link is reported if it loses more than these fractions of its time: to the Sun, and to all other causes.
MAX_SUN_FRACTION = 0.1
MAX_BLOCKED_FRACTION = 0.01
_NON_SOLAR_CAUSES = tuple(cause for cause in Cause if cause not in (Cause.NONE, Cause.SUN))
_SUN_WARNING_ANGLE_RAD = math.radians(1)


def diagnose_downtime(kind: KindEnvelope, accumulator: EnvelopeAccumulator) -> Iterator[Diagnostic]:
    """Yield diagnostics of the links of `kind` that are never up, and of planned links with too much downtime."""
    fractions = accumulator.link_fractions

    def get_satellites(index: int) -> tuple[str, str]:
        first, second = map(accumulator.constellation.format_label, accumulator.pairs[index].tolist())
        return first, second

    is_never_up = accumulator.is_never_up
    if kind.never_up_links:
        index = int(is_never_up.argmax())
        yield LinksNeverUp(
            kind=kind.kind,
            link_count=kind.links,
            never_up_count=kind.never_up_links,
            satellites=get_satellites(index),
            causes=_list_causes(fractions[index]),
        )
    if kind.kind == PAIR:
        return
    for counted_causes, max_fraction in ((_NON_SOLAR_CAUSES, MAX_BLOCKED_FRACTION), ((Cause.SUN,), MAX_SUN_FRACTION)):
        is_counted = np.isin(sorted(Cause), counted_causes)
        counted_fractions = fractions * is_counted
        lost_fractions = counted_fractions.sum(axis=1) * ~is_never_up
        link_count = int(np.count_nonzero(lost_fractions > max_fraction))
        if not link_count:
            continue
        index = int(lost_fractions.argmax())
        yield LinkDowntime(
            kind=kind.kind,
            link_count=link_count,
            max_fraction=max_fraction,
            satellites=get_satellites(index),
            lost_fraction=round(float(lost_fractions[index]), 12),
            causes=_list_causes(counted_fractions[index]),
        )


def _list_causes(fractions: Array) -> list[Cause]:
    """Return the causes that have a non-zero entry in `fractions`, which is indexed by Cause."""
    return [cause for cause in Cause if fractions[cause]]


def diagnose_limits(scenario: Scenario, kind: KindEnvelope, accumulator: EnvelopeAccumulator) -> Iterator[Diagnostic]:
    """Yield the diagnostics of the terminal's limits and of the Sun, for `kind` and its completed `accumulator`."""
    fractions = accumulator.link_fractions
    limit_fractions = fractions.take(TERMINAL_LIMIT_CAUSES, axis=1).sum(axis=1)
    blocked_fractions = limit_fractions + fractions[:, Cause.EARTH]
    max_fraction = 0.0 if kind.kind == PAIR else MAX_BLOCKED_FRACTION
    if limit_fractions[blocked_fractions > max_fraction].any():
        # The sum over several causes may fall short of 1 by rounding.
        lost_fraction = round(float(limit_fractions.mean()), 12)
        limits = _find_required_limits(scenario, kind)
        yield TerminalLimitLoss(kind=kind.kind, lost_fraction=lost_fraction, limits=limits)
    sun_rad = kind.min_sun_angle_rad
    if sun_rad is not None and sun_rad < _SUN_WARNING_ANGLE_RAD and not scenario["orbit.sun_exclusion"]:
        yield SunProximity(kind=kind.kind, sun_angle_rad=sun_rad)


def _find_required_limits(scenario: Scenario, kind: KindEnvelope) -> dict[str, RequiredLimit]:
    """Return each terminal limit that is too tight, by key.

    That includes a limit that never shows as the cause of a loss, because another limit cuts the link first.
    """
    required_values = {
        "orbit.min_look": kind.needed_min_elevation_rad,
        "orbit.max_look": kind.needed_max_elevation_rad,
        "orbit.max_slew": kind.needed_slew_rad_s,
        "orbit.max_range": kind.needed_range_m,
    }
    limits = {}
    for key, required in required_values.items():
        current = scenario[key]
        if current is None or required is None:
            continue
        is_maximum = key != "orbit.min_look"
        is_too_tight = required >= current if is_maximum else required <= current
        if is_too_tight:
            limits[key] = RequiredLimit(current, required, scenario.get_unit(key), is_maximum)
    return limits


def diagnose_margin(scenario: Scenario, kinds: Sequence[KindEnvelope]) -> Iterator[Diagnostic]:
    """Yield diagnostics of lost lock and of a low margin on the links that are up. An unstable loop has its own."""
    for kind in kinds:
        tracking_margin_db, range_m = kind.min_tracking_margin_db, kind.worst_tracking_range_m
        if kind.loses_lock and tracking_margin_db is not None and range_m is not None:
            yield EnvelopeLockLoss(kind=kind.kind, tracking_margin_db=tracking_margin_db, range_m=range_m)
    mode_by_margin = {kind.min_margin_db: kind.min_margin_mode for kind in kinds if kind.min_margin_db is not None}
    min_margin_db = min(mode_by_margin, default=math.inf)
    if math.isfinite(min_margin_db) and not meets_margin(scenario, min_margin_db):
        yield LowEnvelopeMargin(
            margin_db=min_margin_db,
            mode=mode_by_margin[min_margin_db],
            required_margin_db=scenario["link.required_margin"],
        )
