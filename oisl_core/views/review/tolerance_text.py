"""The text of the tolerance analysis of a single link."""

import numpy as np

from oisl_core.physics.numerics.arrays import Array
from oisl_core.studies.link.analysis import Link
from oisl_core.studies.link.two_way import get_direction_label
from oisl_core.studies.terminal.margin import meets_margin
from oisl_core.studies.tolerances.inactive import find_inactive_tolerances
from oisl_core.studies.tolerances.monte_carlo import ClosingProbabilities
from oisl_core.studies.tolerances.perturbation import get_tolerances
from oisl_core.studies.tolerances.tightening import Tightening
from oisl_core.text_formatting import format_list, lowercase_label
from oisl_core.views.review.control_table import ControlRow
from oisl_core.views.summary import format_decibels, get_mode_name

# Margins that differ by less than this are formatted identically.
MIN_SPREAD_DB = 0.005
# The accuracy of a Monte Carlo probability.
_PROBABILITY_ERROR = 0.01
_MAX_NAMED_COUNT = 3


def format_margin_db(value: float | None) -> str:
    """Return the text of a margin `value`, which must not be None."""
    assert value is not None
    return format_decibels(value)


def format_sampled_probability(probability: float) -> str:
    """Return the text of a `probability` that is accurate to 0.01, and so is never stated as 0% or 100%."""
    if is_near_certain(probability):
        return "99% or more"
    if probability <= _PROBABILITY_ERROR:
        return "1% or less"
    return f"about {probability:.0%}"


def compute_variance_fractions(rows: list[ControlRow]) -> list[tuple[ControlRow, float]]:
    """Return each row with a nonzero variance and its fraction of the total, largest first; none if that is ∞."""
    total = sum(float(row.effect.variance_db2) for row in rows)
    if not np.isfinite(total):
        return []
    fractions = [(row, float(row.effect.variance_db2) / total) for row in rows if row.effect.variance_db2 > 0]
    return sorted(fractions, key=lambda pair: pair[1], reverse=True)


def format_closing_probability(link: Link, probabilities: ClosingProbabilities) -> str:
    """Return a sentence on the probability that `link` closes and, with modes, that it keeps its mode."""
    distance, required = link.scenario.format_value("link.range", 6), link.scenario.format_value("link.required_margin")
    closing = format_sampled_probability(float(probabilities.closing))
    opening = f"At {distance}, the probability of closing with {required} is"
    text = f"{opening} {closing}"
    if not get_mode_name(link):
        return f"{text}."
    if probabilities.closing <= _PROBABILITY_ERROR:
        return f"{text}, whatever the mode."
    if probabilities.closing == probabilities.mode_kept:
        return f"{text}, in the nominal mode."
    mode_kept = format_sampled_probability(float(probabilities.mode_kept))
    return f"{opening} {mode_kept} in the nominal mode, and {closing} in some mode."


def is_near_certain(probability: float) -> bool:
    """Return whether a Monte Carlo `probability` is 1 within its accuracy."""
    return probability >= 1 - _PROBABILITY_ERROR


def format_headline(link: Link, probabilities: ClosingProbabilities) -> str:
    """Return one line on the trials that miss the required margin in the nominal mode, which the histogram shows."""
    required = link.scenario.format_value("link.required_margin")
    in_mode = " in the nominal mode" if get_mode_name(link) else ""
    mode_kept = float(probabilities.mode_kept)
    if is_near_certain(mode_kept):
        return f"99% or more of the trials have the required {required}{in_mode}"
    or_lock = "" if link.tracking_margin_db is None else ", or lose lock"
    fraction = format_sampled_probability(1 - mode_kept).capitalize()
    return f"{fraction} of the trials miss the required {required}{in_mode}{or_lock}"


def compute_fifth_percentile_db(samples_db: Array) -> float | None:
    """Return the fifth percentile of `samples_db`, or None if it is −∞ or the samples have no spread."""
    percentile_db = float(np.quantile(samples_db, 0.05, method="lower"))
    return percentile_db if np.isfinite(percentile_db) and np.ptp(samples_db) >= MIN_SPREAD_DB else None


def format_margins(link: Link, samples_db: Array | None = None) -> str:
    """Return sentences on the nominal and the 3σ margin and, given `samples_db`, their fifth percentile."""
    in_mode = f" in the mode “{get_mode_name(link)}”" if get_mode_name(link) else ""
    text = f"The margin{in_mode} is {format_margin_db(link.margin_db)} at nominal"
    text += f", and its 3σ margin is {format_margin_db(link.three_sigma_margin_db)}."
    if samples_db is not None and (percentile_db := compute_fifth_percentile_db(samples_db)) is not None:
        text += f" The 5th percentile is {format_margin_db(percentile_db)}."
    if link.design.has_partner:
        other = link.reverse_link
        text += (
            f" On the {lowercase_label(get_direction_label(other.design))}, "
            f"the 3σ margin is {format_margin_db(other.three_sigma_margin_db)}."
        )
    return text


def format_variance_contributors(rows: list[ControlRow]) -> str:
    """Return a sentence on the fewest rows that make up over half of the variance; '' if it is 0 or infinite."""
    fractions = compute_variance_fractions(rows)
    if not fractions:
        return ""
    cumulative = np.cumsum([fraction for _, fraction in fractions])
    count = int(np.argmax(cumulative > 0.5)) + 1
    names = _format_names([row.label for row, _ in fractions[:count]])
    return f"{names} {'makes' if count == 1 else 'make'} {cumulative[count - 1]:.0%} of the variance."


def format_tightening(link: Link, rows: list[ControlRow], tightening: Tightening | None) -> str:
    """Return which tolerance to tighten first, and the gain from halving it."""
    if tightening is None:
        return "No tolerance lowers the margin, so there is none to tighten."
    label = next(row.label for row in rows if row.row == tightening.row)
    current_db, tightened_db = link.three_sigma_margin_db, tightening.three_sigma_margin_db
    assert current_db is not None
    if np.isinf(tightened_db):
        return f"Tighten “{label}” first. Halving its tolerance does not leave a margin at every limit of every row."
    if tightened_db - current_db < MIN_SPREAD_DB:
        return "Halving any one tolerance would add less than 0.01 dB to the 3σ margin."
    tightened = format_margin_db(tightened_db)
    text = f"Tighten “{label}” first: halving its tolerance would raise the 3σ margin to {tightened}"
    if np.isfinite(current_db):
        text += f", by {format_margin_db(tightened_db - current_db)}"
    if not link.terminals.is_locked:
        return f"{text}. The nominal link has no tracking lock, and no tightening corrects that."
    if meets_margin(link.scenario, link.margin_db):
        return f"{text}."
    return f"{text}. The nominal margin is itself too low, and no tightening corrects that."


def format_failed_trial_notes(link: Link, samples_db: Array) -> list[str]:
    """Return a note on the trials whose margin is −∞, if there are any."""
    fraction = float(np.isinf(samples_db).mean())
    if not fraction:
        return []
    cause = "have no margin" if link.tracking_margin_db is None else "have no tracking lock"
    return [f"Of the trials, {format_sampled_probability(fraction)} {cause}: they fail, and are not in the chart."]


def format_other_direction_notes(link: Link, rows: list[ControlRow]) -> list[str]:
    """Return a note on the tolerances that are not in `rows` because they are active only in the other direction."""
    inactive, listed_rows = find_inactive_tolerances(link.design), {row.row for row in rows}
    tolerances = enumerate(get_tolerances(link.design))
    other_labels = [
        tolerance.label for index, tolerance in tolerances if index not in listed_rows and tolerance not in inactive
    ]
    if len(other_labels) > _MAX_NAMED_COUNT:
        return [f"{len(other_labels)} more tolerances act only in the opposite direction."]
    return [f"Only in the opposite direction: {_format_names(other_labels)}."] if other_labels else []


def format_row_notes(link: Link, rows: list[ControlRow]) -> list[str]:
    """Return notes on the tolerances that are not in the table, and on the `rows` that do not change the margin."""
    design = link.design
    inactive, tolerances = find_inactive_tolerances(design), get_tolerances(design)
    notes = format_other_direction_notes(link, rows)
    ineffective_rows = [
        row
        for row in rows
        if not (row.effect.favourable_db or row.effect.adverse_db or tolerances[row.row] in inactive)
    ]
    if ineffective_rows:
        suffix = "" if link.tracking_margin_db is None else " The tracking margin may, and each trial must keep lock."
        names = _format_names([row.label for row in ineffective_rows])
        notes.append(f"The margin does not change with {names}.{suffix}")
    if any(row.effect.tolerance.name == "link.required_margin" for row in rows):
        notes.append("The required margin is sampled too, and so affects the probability.")
    return notes


def _format_names(labels: list[str]) -> str:
    return format_list([f"“{label}”" for label in labels], "and")
