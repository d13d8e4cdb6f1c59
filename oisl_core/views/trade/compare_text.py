"""The Compare tab's summary: which designs meet the requirements, and which is best in one result."""

import math
from collections.abc import Iterable, Mapping, Sequence

from oisl_core.scenario import units as u
from oisl_core.studies.link.analysis import Link
from oisl_core.studies.results import Field
from oisl_core.studies.review.verdict import ComplianceStatus, Verdict
from oisl_core.text_formatting import elide_middle, format_list, lowercase_label
from oisl_core.views.components.page import Metric, Status
from oisl_core.views.components.result_text import format_result_value
from oisl_core.views.review.verdict import (
    COMPLIANT,
    NON_COMPLIANT,
    format_requirement_title,
    format_short_verdict,
    format_verdict_heading,
    get_verdict_status,
)
from oisl_core.views.summary import get_mode_name

_MAX_NAMED_MISSES = 3
_MAX_METRIC_COUNT = 5
_MAX_NAME_LENGTH = 24
# Ranges or rates within this relative tolerance are treated as equal.
_EQUALITY_RTOL = 1e-3


def format_design_names(names: Iterable[str]) -> str:
    """Return `names` in quotation marks, as an English list."""
    return format_list((f"“{name}”" for name in names), "and")


def build_verdict_metrics(verdicts: Mapping[str, Verdict]) -> list[Metric]:
    """Return each design's compliance or, for more than _MAX_METRIC_COUNT designs, the count of each status."""
    statuses = [get_verdict_status(verdict) for verdict in verdicts.values()]
    if len(verdicts) > _MAX_METRIC_COUNT:
        captions = {Status.PASS: COMPLIANT, Status.MARGINAL: f"{COMPLIANT} with caveats", Status.FAIL: NON_COMPLIANT}
        return [
            Metric(status.name.lower(), caption, f"{statuses.count(status)} of {len(statuses)}", status=status)
            for status, caption in captions.items()
            if status in statuses
        ]
    return [
        Metric(
            name,
            elide_middle(name, _MAX_NAME_LENGTH),
            format_short_verdict(verdict),
            f"{format_verdict_heading(verdict)}.",
            status=status,
        )
        for (name, verdict), status in zip(verdicts.items(), statuses, strict=True)
    ]


def format_comparison_headline(field: Field, links: Mapping[str, Link]) -> str:
    """Return one line on the design that is best in `field`, and on whether it is comparable with the worst."""
    label = lowercase_label(field.label)
    if len(links) < 2:
        return f"Fewer than two designs have a value of the {label}"
    ranking = _rank_designs(field, links)
    if not ranking:
        return f"The designs do not differ in {label}"
    best, *_, worst = ranking
    remark = ", but ranges or rates differ" if _format_comparability_notes(field, links[best], links[worst]) else ""
    extreme = "lowest" if field.lower_is_better else "highest"
    return f"“{elide_middle(best, _MAX_NAME_LENGTH)}” has the {extreme} {label}{remark}"


def _rank_designs(field: Field, links: Mapping[str, Link]) -> list[str]:
    """Return the names of `links` from the best in `field` to the worst, or an empty list if they do not differ."""
    values = {name: getattr(link, field.name) for name, link in links.items()}
    if len(set(values.values())) < 2:
        return []
    return sorted(values, key=values.__getitem__, reverse=not field.lower_is_better)


def format_verdicts(verdicts: Mapping[str, Verdict]) -> str:
    """Return sentences on which designs meet the requirements, and which requirements the others miss."""
    sentences = []
    for status, suffix in ((ComplianceStatus.MET, ""), (ComplianceStatus.MET_WITH_CAVEATS, " with caveats")):
        names = [name for name, verdict in verdicts.items() if verdict.status is status]
        if names:
            verb = "meets" if len(names) == 1 else "meet"
            sentences.append(f"{format_design_names(names)} {verb} the requirements{suffix}.")
    return " ".join([*sentences, *_format_misses(verdicts)])


def _format_misses(verdicts: Mapping[str, Verdict]) -> list[str]:
    """Return sentences on the requirements that every design misses, and then on those that only some miss."""
    misses = {
        name: [format_requirement_title(miss.requirement) for miss in verdict.misses]
        for name, verdict in verdicts.items()
    }
    first, *others = misses.values()
    shared = [title for title in first if all(title in other for other in others)]
    names_by_misses: dict[tuple[str, ...], list[str]] = {}
    for name, titles in misses.items():
        specific = tuple(title for title in titles if title not in shared)
        if specific:
            names_by_misses.setdefault(specific, []).append(name)
    sentences = [f"Every design fails {_format_requirements(shared)}."] if shared else []
    also = "also " if shared else ""
    for specific, names in names_by_misses.items():
        verb = "fails" if len(names) == 1 else "fail"
        sentences.append(f"{format_design_names(names)} {also}{verb} {_format_requirements(specific)}.")
    return sentences


def _format_requirements(titles: Sequence[str]) -> str:
    if len(titles) > _MAX_NAMED_MISSES:
        return f"{len(titles)} requirements"
    opening = "the requirement" if len(titles) == 1 else f"{len(titles)} requirements"
    return f"{opening}: {format_list(map(lowercase_label, titles), 'and')}"


def format_result_comparison(field: Field, links: Mapping[str, Link], verdicts: Mapping[str, Verdict]) -> str:
    """Return sentences on the best and the worst design in `field`, with caveats; '' for fewer than two designs."""
    label = lowercase_label(field.label)
    if len(links) < 2:
        return ""
    ranking = _rank_designs(field, links)
    if not ranking:
        return f"They do not differ in {label}."
    best, *_, worst = ranking
    lead = (
        f"“{best}” has the {'lowest' if field.lower_is_better else 'highest'} {label}, "
        f"{_format_result(field, links[best])}, vs. {_format_result(field, links[worst])} for “{worst}”."
    )
    sentences = [lead, *_format_comparability_notes(field, links[best], links[worst])]
    most_compliant = min(verdicts, key=lambda name: len(verdicts[name].misses))
    if len(verdicts[most_compliant].misses) < len(verdicts[best].misses):
        sentences.append(f"But “{most_compliant}” meets more of the requirements than “{best}”.")
    return " ".join(sentences)


def _format_comparability_notes(field: Field, best: Link, worst: Link) -> list[str]:
    """Return sentences on why the results of `best` and `worst` are not directly comparable."""
    sentences = []
    if not math.isclose(best.scenario["link.range"], worst.scenario["link.range"], rel_tol=_EQUALITY_RTOL):
        sentences.append("Their ranges differ.")
    if field.worsens_at_faster_mode and best.mode_rate_bps is not None and worst.mode_rate_bps is not None:
        rates_bps = float(best.mode_rate_bps), float(worst.mode_rate_bps)
        if not math.isclose(*rates_bps, rel_tol=_EQUALITY_RTOL):
            sentences.append(f"Their data rates differ: {' vs. '.join(map(u.DATA_RATE.format_value, rates_bps))}.")
    return sentences


def _format_result(field: Field, link: Link) -> str:
    text = format_result_value(link.scenario, field.name, getattr(link, field.name))
    if field.name == "margin_db" and get_mode_name(link):
        return f"{text} in “{get_mode_name(link)}”"
    return text
