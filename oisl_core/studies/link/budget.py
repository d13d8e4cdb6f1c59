"""The link budget, line by line from the laser to the margin, and the divergence that maximizes it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import compress
from typing import NamedTuple

import numpy as np

from oisl_core.physics.constants import DB_PER_NEPER
from oisl_core.physics.fading.fade_depth import compute_end_depths
from oisl_core.physics.fading.joint_channel import JointPointingChannel
from oisl_core.physics.numerics.arrays import Array
from oisl_core.scenario.parameters import PARAMETERS
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.units import format_number
from oisl_core.studies.link.analysis import Link
from oisl_core.studies.search import maximize, maximize_smooth
from oisl_core.studies.terminal.lock_score import compute_lock_score, convert_score_to_margin
from oisl_core.studies.terminal.losses import Loss, LossLocation
from oisl_core.studies.terminal.terminals import Terminals
from oisl_core.studies.terminal.transmitter import GAUSSIAN_GAIN_FACTOR

# A smaller correction is merged into the receive gain, so that the lines still sum exactly.
_MIN_DISPLAYED_CORRECTION_DB = 0.005
# The number of points in the coarse search for the best divergence.
_GRID_POINTS = 175
# With a quadrant detector, these iterations resolve the best divergence to 3e-5 of its value.
_TRACKING_ITERATIONS = 4


@dataclass(frozen=True)
class BudgetLine:
    """A line of the budget. All the lines' `value_db` add up to the margin; `level_dbm` is the power after this one.

    Neighbouring lines with the same `bar` are one step of the waterfall.
    """

    label: str
    value_db: float
    level_dbm: float | None
    bar: str = ""


class _Step(NamedTuple):
    """A line of the budget, before its level is known."""

    label: str
    value_db: float
    bar: str = ""


class _Layout(NamedTuple):
    """The lines that a budget includes. `has_loss` has a flag per fixed loss; `outage_label` ends pointing labels."""

    has_loss: list[bool]
    has_correction: bool
    has_static_error: bool
    has_receiver_jitter: bool
    outage_label: str


class _GeometricLoss(NamedTuple):
    """The peak gain as two antenna gains, the free-space loss, and the remaining near-field correction."""

    transmit_gain_db: float
    free_space_db: float
    receive_gain_db: float
    correction_db: float


def compute_link_budget(link: Link) -> list[BudgetLine]:
    """Return the lines of a single link, from the laser to the sensitivity. Losses of exactly 0 dB are left out."""
    return compute_aligned_budgets([link])[0]


def compute_aligned_budgets(links: Sequence[Link]) -> list[list[BudgetLine]]:
    """Return the budgets of single `links` that differ only in numeric values, all with the same lines."""
    for link in links:
        link.scenario.require_scalar("A budget")
    aligned_losses = zip(*(link.terminals.losses for link in links), strict=True)
    targets = {format_number(link.scenario["link.outage_target"], 3) for link in links}
    layout = _Layout(
        has_loss=[any(loss.log_transmittance != 0 for loss in losses) for losses in aligned_losses],
        has_correction=any(
            abs(_compute_geometric_loss(link).correction_db) >= _MIN_DISPLAYED_CORRECTION_DB for link in links
        ),
        has_static_error=any(link.scenario["rx.pointing_error"] for link in links),
        has_receiver_jitter=any(isinstance(link.terminals.channel, JointPointingChannel) for link in links),
        outage_label=f"outage {targets.pop()}" if len(targets) == 1 else "the outage target",
    )
    return [_build_lines(link, layout) for link in links]


def _build_lines(link: Link, layout: _Layout) -> list[BudgetLine]:
    losses = list(compress(link.terminals.losses, layout.has_loss))
    steps = [
        _Step("Transmit power", _convert_to_db(link.scenario["tx.power"]) + 30),
        *_build_loss_steps(losses, LossLocation.TRANSMITTER),
        *_build_geometric_steps(link, layout),
        *_build_loss_steps(losses, LossLocation.PATH),
        *_build_loss_steps(losses, LossLocation.RECEIVER),
        *_build_pointing_steps(link, layout),
    ]
    lines = []
    level_dbm = 0.0
    for step in steps:
        level_dbm += step.value_db
        lines.append(BudgetLine(step.label, step.value_db, level_dbm, step.bar))
    lines.append(BudgetLine("Less the sensitivity", -link.sensitivity_dbm, level_dbm=None))
    return lines


def _convert_to_db(ratio: float) -> float:
    return 10 * math.log10(ratio)


def _build_loss_steps(losses: list[Loss], location: LossLocation) -> list[_Step]:
    return [
        _Step(loss.label, DB_PER_NEPER * float(loss.log_transmittance)) for loss in losses if loss.location is location
    ]


def _compute_geometric_loss(link: Link) -> _GeometricLoss:
    scenario = link.scenario
    wavelength_m = scenario["tx.wavelength"]
    transmit_gain = GAUSSIAN_GAIN_FACTOR * float(link.terminals.tx.lobe_power_fraction) / link.divergence_rad**2
    free_space = (wavelength_m / (4 * math.pi * scenario["link.range"])) ** 2
    receive_gain = (2 * math.pi * scenario["rx.radius"] / wavelength_m) ** 2
    correction = link.peak_gain / (transmit_gain * free_space * receive_gain)
    return _GeometricLoss(*map(_convert_to_db, (transmit_gain, free_space, receive_gain, correction)))


def _build_geometric_steps(link: Link, layout: _Layout) -> list[_Step]:
    geometric_loss = _compute_geometric_loss(link)
    values_db = {
        "Transmit gain": geometric_loss.transmit_gain_db,
        "Free-space loss": geometric_loss.free_space_db,
        "Receive gain": geometric_loss.receive_gain_db,
    }
    if layout.has_correction:
        values_db["Near-field correction"] = geometric_loss.correction_db
    else:
        values_db["Receive gain"] += geometric_loss.correction_db
    return [_Step(label, value_db, bar="Geometric loss") for label, value_db in values_db.items()]


def _build_pointing_steps(link: Link, layout: _Layout) -> list[_Step]:
    penalty = split_pointing_penalty(link)
    jitter_losses_db = {"Pointing": penalty.transmitter_db}
    if layout.has_receiver_jitter:
        jitter_losses_db = {"Transmitter jitter": penalty.transmitter_db, "Receiver jitter": penalty.receiver_jitter_db}
    steps = [
        _Step(f"{cause}, at {layout.outage_label}", -loss_db, bar=cause) for cause, loss_db in jitter_losses_db.items()
    ]
    if layout.has_static_error:
        steps.insert(0, _Step(PARAMETERS["rx.pointing_error"].label, -penalty.receiver_static_db))
    return steps


class PointingPenalty(NamedTuple):
    """The pointing penalty by cause: the transmitter alone, the receiver's static error alone, and the remainder."""

    transmitter_db: float
    receiver_static_db: float
    receiver_jitter_db: float


def split_pointing_penalty(link: Link) -> PointingPenalty:
    """Return the parts of a single link's pointing penalty, which add up to it."""
    channel = link.terminals.channel
    static_db = DB_PER_NEPER * float(link.terminals.rx_pointing.static_depth)
    jitter_db = link.pointing_penalty_db - static_db
    # The infinite penalty of an unstable loop is all the transmitter's.
    if not isinstance(channel, JointPointingChannel) or math.isinf(jitter_db):
        return PointingPenalty(max(jitter_db, 0.0), static_db, 0.0)
    transmitter_db = DB_PER_NEPER * float(
        compute_end_depths(channel, link.scenario.get_array("link.outage_target")).transmitter
    )
    return PointingPenalty(transmitter_db, static_db, jitter_db - transmitter_db)


def _compute_divergence_scores(link: Link, divergences_rad: Array) -> Array:
    """Return the score of `compute_lock_score` at each divergence, with the link's own laser and in its own mode."""
    terminals = link.terminals
    varied_terminals = Terminals(
        link.scenario.replace_unchecked(terminals.tx.compute_divergence_changes(divergences_rad))
    )
    margins_db = DB_PER_NEPER * (varied_terminals.log_faded_gain - terminals.log_threshold_gain)
    return compute_lock_score(varied_terminals, margins_db)


def compute_margins_at_divergences(link: Link, divergences_rad: Array) -> Array:
    """Return the margin in dB at each divergence, with the link's own laser and mode. It is −∞ where lock is lost."""
    return convert_score_to_margin(link.terminals, _compute_divergence_scores(link, divergences_rad))


@dataclass(frozen=True)
class BestDivergence:
    """The divergence that maximizes the margin. If `at_edge`, it is a bound of the allowed range, not an optimum."""

    divergence_rad: float
    margin_db: float
    at_edge: bool

    @property
    def is_optimum(self) -> bool:
        """Whether this is an interior maximum that holds lock."""
        return not self.at_edge and self.margin_db > -np.inf


def find_best_divergence(scenario: Scenario) -> BestDivergence:
    """Return the divergence that maximizes a single link's margin at the same power, within its optics' bounds.

    It must hold lock. If none does, it is the one with the maximum tracking margin, and `margin_db` is −∞.
    """
    link = Link(scenario)
    tx = link.terminals.tx
    min_rad, max_rad = tx.compute_divergence_bounds()
    grid_rad = np.geomspace(min_rad, max_rad, _GRID_POINTS)
    # A record's quantile has kinks, and loss of lock is a step, so parabolic interpolation would miss their peaks.
    find_maximum = maximize if link.scenario["pointing.law"] == "record" else maximize_smooth
    if link.terminals.tracking:
        find_maximum = partial(maximize, iteration_count=_TRACKING_ITERATIONS)
    (best_rad,), (score,) = find_maximum(lambda divergences: _compute_divergence_scores(link, divergences), grid_rad)
    margin_db = convert_score_to_margin(link.terminals, score)
    best_rad = tx.find_smaller_waist_divergence(best_rad, max_divergence_rad=grid_rad[-1])
    return BestDivergence(float(best_rad), float(margin_db), at_edge=best_rad in (grid_rad[0], grid_rad[-1]))
