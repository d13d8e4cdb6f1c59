"""The Tolerances tab's metrics. The first probability is always that of the histogram: in the nominal mode."""

from dataclasses import replace

from oisl_core.physics.numerics.arrays import Array
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.analysis import LINK_FIELDS, Link
from oisl_core.studies.link.two_way import get_direction_label
from oisl_core.studies.review.implicit import TOLERANCE_RULE
from oisl_core.studies.review.requirement import AT_LEAST, Requirement, has_planned_links, parse_table_requirements
from oisl_core.studies.terminal.margin import MARGIN_ROUNDING_DB, meets_margin
from oisl_core.studies.tolerances.monte_carlo import ClosingProbabilities
from oisl_core.studies.tolerances.tightening import Tightening
from oisl_core.text_formatting import elide_middle
from oisl_core.views.components.page import Metric, Status
from oisl_core.views.review.control_table import ControlRow
from oisl_core.views.review.link_selection import format_link_range
from oisl_core.views.review.tolerance_text import (
    compute_fifth_percentile_db,
    format_margin_db,
    format_sampled_probability,
    format_tightening,
    is_near_certain,
)
from oisl_core.views.summary import build_result_metric, get_short_mode_name, use_unicode_minus

_PENDING = "…"
_MAX_LABEL_LENGTH = 44
_THREE_SIGMA_CRITERION = (
    "It must be at least 0 dB in the most sensitive mode, unless a requirement sets a higher bound. "
    "The required margin applies to the nominal margin."
)


def build_nominal_metric(link: Link) -> Metric:
    """Return the margin of `link` with every parameter at its nominal value."""
    metric = build_result_metric(
        "margin_db", format_margin_db(link.margin_db), f"nominal, at {format_link_range(link.scenario)}"
    )
    return replace(metric, status=_get_nominal_status(link))


def build_summary_metrics(link: Link, probabilities: ClosingProbabilities | None) -> list[Metric]:
    """Return the summary bar's metrics. `probabilities` is None until the Monte Carlo run has finished."""
    mode = get_short_mode_name(link)
    location = f"at {format_link_range(link.scenario)}"
    probability = build_result_metric("mode_kept_probability" if mode else "closing_probability", _PENDING, location)
    if probabilities is not None:
        mode_kept = float(probabilities.mode_kept)
        status = Status.PASS if is_near_certain(mode_kept) else Status.MARGINAL
        # Only the requirements that the Requirements tab enforces can fail: the probability itself has no bound.
        if Status.FAIL in (_get_implicit_status(link), _get_nominal_status(link)):
            status = Status.FAIL
        probability = replace(probability, value=format_sampled_probability(mode_kept), status=status)
    three_sigma = _build_three_sigma_metric(link, f"mode {mode}" if mode else "")
    if not link.design.has_partner:
        return [probability, three_sigma, _build_margin_metric(link, "adverse_margin_db")]
    reverse = _build_three_sigma_metric(link.reverse_link)
    caption = f"{get_direction_label(link.reverse_link.design)}: {reverse.caption}"
    return [probability, three_sigma, replace(reverse, key="other_way", caption=caption)]


def build_details(
    link: Link,
    rows: list[ControlRow],
    samples_db: Array | None = None,
    probabilities: ClosingProbabilities | None = None,
    tightening: Tightening | None = None,
) -> list[Metric]:
    """Return the tab's own metrics. The last three arguments are omitted until the Monte Carlo run has finished."""
    percentile = tighten = closing = _PENDING
    advice = ""
    if samples_db is not None and probabilities is not None:
        percentile_db = compute_fifth_percentile_db(samples_db)
        percentile = "–" if percentile_db is None else format_margin_db(percentile_db)
        closing = format_sampled_probability(float(probabilities.closing))
        tighten = next((row.label for row in rows if tightening and row.row == tightening.row), "none")
        advice = format_tightening(link, rows, tightening)
    comparison = _format_comparison(meets_margin(link.scenario, link.margin_db), link.scenario["link.required_margin"])
    remark = comparison if link.is_locked else "no tracking lock"
    details = [
        replace(build_nominal_metric(link), caption=f"Nominal margin ({remark})"),
        Metric("fifth_percentile", "5th percentile", percentile, "95% of the trials have at least this margin."),
    ]
    if get_short_mode_name(link):
        help_text = LINK_FIELDS["closing_probability"].help
        details.append(Metric("closing_probability", "Closes in some mode", closing, help_text))
    return [*details, Metric("tighten", "Tighten first", elide_middle(tighten, _MAX_LABEL_LENGTH), advice)]


def _format_comparison(is_met: bool, bound_db: float) -> str:
    return f"{'meets' if is_met else 'below'} {use_unicode_minus(f'{bound_db:g}')} dB"


def _get_nominal_status(link: Link) -> Status:
    return Status.PASS if meets_margin(link.scenario, link.compliant_margin_db) else Status.FAIL


def _build_margin_metric(link: Link, result: str, remark: str = "") -> Metric:
    return build_result_metric(result, format_margin_db(getattr(link, result)), remark)


def _has_three_sigma_margin(link: Link) -> bool:
    return link.three_sigma_margin_db is not None and link.three_sigma_margin_db >= -MARGIN_ROUNDING_DB


def _get_implicit_status(link: Link) -> Status:
    """Return the 3σ margin's status against 0 dB. It is MARGINAL if only a more sensitive mode meets that bound."""
    if _has_three_sigma_margin(link):
        return Status.PASS
    most_sensitive = Link(link.design.replace_unchecked(TOLERANCE_RULE.overrides))
    return Status.MARGINAL if _has_three_sigma_margin(most_sensitive) else Status.FAIL


def _find_three_sigma_requirement(design: Scenario) -> Requirement | None:
    """Return the highest lower bound that the user's requirements put on this link's 3σ margin, if it is at least 0."""
    # With planned links, such a requirement applies at the entered range, which `design` may no longer have.
    if has_planned_links(design):
        return None
    requirements = [
        requirement
        for requirement in parse_table_requirements(design)
        if requirement.one_way_requirement.field.name == TOLERANCE_RULE.result
        and requirement.relation == AT_LEAST
        and requirement.bound >= 0
        and requirement.range_m in (None, design["link.range"])
    ]
    return max(requirements, key=lambda requirement: requirement.bound, default=None)


def _build_three_sigma_metric(link: Link, remark: str = "") -> Metric:
    """Return the 3σ margin in the nominal mode. Its caption has its bound: the user's requirement, or else 0 dB."""
    if requirement := _find_three_sigma_requirement(link.design):
        bound_db = requirement.bound
        status = Status.PASS if requirement.is_met_by(link.three_sigma_margin_db) else Status.FAIL
    else:
        bound_db, status = 0.0, _get_implicit_status(link)
    comparison = _format_comparison(status is Status.PASS, bound_db)
    metric = _build_margin_metric(link, TOLERANCE_RULE.result, f"{remark}, {comparison}" if remark else comparison)
    return replace(metric, status=status, help=f"{metric.help} {_THREE_SIGMA_CRITERION}")
