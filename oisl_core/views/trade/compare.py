"""The Compare tab: pinned designs side by side, each evaluated against the requirements."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

from oisl_core.diagnostic import Diagnostic
from oisl_core.scenario.definitions.review import REQUIREMENTS
from oisl_core.scenario.parameter_types import Switch
from oisl_core.scenario.parameters import LINK_GROUPS, PARAMETERS
from oisl_core.scenario.partner import select_direction
from oisl_core.scenario.roles import apply_mission, copy_parameter_values
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.analysis import LINK_FIELDS, Link
from oisl_core.studies.link.resolution import get_resolved_result
from oisl_core.studies.link.sweep import SAMPLED_RESULTS
from oisl_core.studies.progress import Progress, scale_progress
from oisl_core.studies.results import Field
from oisl_core.studies.review.requirement import collect_requirements, has_planned_links
from oisl_core.studies.review.verdict import Verdict, evaluate_compliance
from oisl_core.studies.terminal.margin import meets_margin
from oisl_core.studies.terminal.terminals import affects_link
from oisl_core.studies.trade.goals import MARGIN_RESULTS
from oisl_core.text_formatting import elide_middle, format_list, lowercase_label
from oisl_core.views.components.direction import add_direction_to_page
from oisl_core.views.components.labels import render_for_window
from oisl_core.views.components.options import build_result_option
from oisl_core.views.components.page import (
    Action,
    Axis,
    Chart,
    Marker,
    Metric,
    Page,
    ReferenceLine,
    Series,
    build_bar_series,
    build_point_series,
)
from oisl_core.views.components.parameter_notes import format_no_partner_notes
from oisl_core.views.components.result_text import format_result_value
from oisl_core.views.components.sections import TRADE_SECTION
from oisl_core.views.components.swept_parameters import list_preview_results
from oisl_core.views.components.view import InputScope, Settings, View
from oisl_core.views.envelope_notes import format_coverage_notes
from oisl_core.views.review.link_selection import build_planned_link_metrics
from oisl_core.views.review.requirements import EDIT_REQUIREMENTS
from oisl_core.views.trade.compare_table import build_designs_table, is_parameter_used
from oisl_core.views.trade.compare_text import (
    build_verdict_metrics,
    format_comparison_headline,
    format_design_names,
    format_result_comparison,
    format_verdicts,
)

_CURRENT_DESIGN = "Current design"
_MAX_BAR_NAME_LENGTH = 24
_MAX_NAMED_COUNT = 4
_SAME_MISSION = Switch(
    key="same_mission",
    label="In the present mission",
    default=True,
    help="Evaluate every pinned design at the present range, targets, platform, orbits and direction. "
    "Untick it to see each as it was pinned.",
)


def _get_relevant_keys(scenario: Scenario) -> list[str]:
    """Return the keys of the parameters that can change the verdict on `scenario`."""
    uses_orbits = not all(requirement.is_link_requirement for requirement in collect_requirements(scenario))
    groups = list(LINK_GROUPS)
    if uses_orbits:
        groups += ["relay", "orbit", "network"]
    return [key for key, parameter in PARAMETERS.items() if parameter.group in groups or affects_link(scenario, key)]


def _find_differences(design: Scenario, other: Scenario) -> list[str]:
    """Return the keys in which `design` and `other` differ, among those that can change the verdict on `design`."""
    relevant_keys = _get_relevant_keys(design)
    return [key for key in design.find_differing_keys(other) if key in relevant_keys and is_parameter_used(design, key)]


def _apply_current_mission(scenario: Scenario, pinned: Scenario) -> Scenario:
    """Return the `pinned` design in the mission of `scenario` and, if both have a partner, in its direction."""
    design = apply_mission(scenario, pinned)
    if scenario.has_partner and design.has_partner:
        return select_direction(design, scenario["link.direction"])
    return design


def _format_direction_notes(designs: Mapping[str, Scenario]) -> list[str]:
    """Return a note on which direction the results describe, for the designs that have a partner."""
    names_by_direction: dict[str, list[str]] = {}
    for name, design in designs.items():
        if design.has_partner:
            names_by_direction.setdefault(design.format_value("link.direction"), []).append(name)
    if not names_by_direction or len(designs) < 2:
        return []
    parts = [f"“{direction}” for {format_design_names(names)}" for direction, names in names_by_direction.items()]
    return [f"One-way results are of the direction {'; '.join(parts)}."]


def _collect_designs(scenario: Scenario, settings: Settings) -> dict[str, Scenario]:
    """Return the pinned designs to evaluate, and the current design unless it equals one of them."""
    if settings[_SAME_MISSION.key]:
        designs = {name: _apply_current_mission(scenario, pinned) for name, pinned in settings.pins.items()}
    else:
        designs = {
            name: copy_parameter_values(scenario, [REQUIREMENTS.key], pinned) for name, pinned in settings.pins.items()
        }
    if all(_find_differences(scenario, design) for design in designs.values()):
        current_name = f"{_CURRENT_DESIGN} (not pinned)" if _CURRENT_DESIGN in designs else _CURRENT_DESIGN
        designs[current_name] = scenario
    return designs


def _format_mission_notes(
    scenario: Scenario, pins: Mapping[str, Scenario], designs: Mapping[str, Scenario]
) -> list[str]:
    """Return notes on the values that replaced the pinned ones, and on designs that ignore the platform spectrum."""
    notes = []
    keys = [key for name in pins for key in _find_differences(designs[name], pins[name])]
    uses_range = any(
        requirement.is_link_requirement and not requirement.range_m for requirement in collect_requirements(scenario)
    )
    replaced = [PARAMETERS[key].label for key in keys if uses_range or key != "link.range"]
    if replaced:
        labels = [lowercase_label(label) for label in dict.fromkeys(replaced)]
        if len(labels) > _MAX_NAMED_COUNT:
            labels[_MAX_NAMED_COUNT:] = [f"{len(labels) - _MAX_NAMED_COUNT} more"]
        notes.append(f"The pins are evaluated with the present {format_list(labels, 'and')}, in place of their own.")
    without_spectrum = [name for name, design in designs.items() if design["pointing.law"] != "spectrum"]
    if scenario["pointing.law"] == "spectrum" and without_spectrum:
        names = format_design_names(without_spectrum)
        notes.append(f"The platform's spectrum does not act on {names}, whose jitter is given otherwise.")
    return notes


def _format_orbit_notes(verdicts: Mapping[str, Verdict]) -> list[str]:
    """Return notes for designs with planned links: which link is shown, and what all their envelopes share."""
    planned = [verdict.studies for verdict in verdicts.values() if has_planned_links(verdict.studies.scenario)]
    if not planned:
        return []
    first, *others = (
        [*map(render_for_window, format_coverage_notes(studies.scenario, studies.envelope))] for studies in planned
    )
    shared = [note for note in first if all(note in notes for notes in others)]
    return ["Results are those of each design's worst link that is ever up.", *shared]


def _collect_caveats(verdicts: Mapping[str, Verdict]) -> list[Diagnostic]:
    """Return each distinct caveat, prefixed with the names of the designs that it applies to."""
    designs_by_caveat: dict[Diagnostic, list[str]] = {}
    for name, verdict in verdicts.items():
        for caveat in verdict.caveats:
            designs_by_caveat.setdefault(caveat, []).append(name)
    caveats = []
    for caveat, names in designs_by_caveat.items():
        is_shared = len(verdicts) > 1 and len(names) == len(verdicts)
        prefix = "Every design" if is_shared else format_design_names(names)
        caveats.append(caveat.with_prefix(f"{prefix}: ", designs=names))
    return caveats


def _build_actions(settings: Settings) -> list[Action]:
    pin = Action("Pin this design…", command="pin")
    if not settings.pins:
        return [EDIT_REQUIREMENTS, pin]
    return [
        EDIT_REQUIREMENTS,
        Action("Go back to", menu=[Action(name, command="recall", subject=name) for name in settings.pins]),
        Action("Unpin", menu=[Action(name, command="unpin", subject=name) for name in settings.pins]),
        pin,
    ]


def _run_study(scenario: Scenario, settings: Settings, progress: Progress) -> Iterator[Page]:
    designs = _collect_designs(scenario, settings)
    field = LINK_FIELDS[settings["result"]]
    verdicts = {
        name: evaluate_compliance(design, scale_progress(progress, index, len(designs)))
        for index, (name, design) in enumerate(designs.items())
    }
    links = {}
    for name, verdict in verdicts.items():
        link = verdict.reference_link
        if link and getattr(link, field.name) is not None:
            links[name] = link
    notes = _format_mission_notes(scenario, settings.pins, designs) if settings[_SAME_MISSION.key] else []
    # A planned link has no partner, and so no direction.
    unplanned = {name: design for name, design in designs.items() if not has_planned_links(design)}
    shows_direction = scenario.has_partner and not has_planned_links(scenario)
    if (
        not shows_direction
        or len({design["link.direction"] for design in unplanned.values() if design.has_partner}) > 1
    ):
        notes += _format_direction_notes(unplanned)
    if not any(design.has_partner for design in designs.values()):
        notes += format_no_partner_notes(scenario, [], field.name)
    notes += _format_orbit_notes(verdicts)
    if len(designs) > 1:
        summary = f"{format_verdicts(verdicts)} {format_result_comparison(field, links, verdicts)}".rstrip()
        notes.append("Under the requirements, the table shows only what differs: results, then inputs in bold.")
        headline = format_comparison_headline(field, links)
    else:
        headline = "Pin this design, then change it or choose a preset, to compare the two"
        summary = "Pin this design, then change it or choose a preset: both are shown here, and on the curve tabs."
    caveats = _collect_caveats(verdicts)
    chart = _build_bar_chart(field, links)
    if not unplanned:
        chart = replace(chart, title=f"{chart.title}, on its worst planned link")

    def build_page(results: Collection[str]) -> Page:
        table = build_designs_table(scenario, verdicts, _get_relevant_keys(scenario), results)
        page = Page(
            summary,
            [chart],
            [table],
            notes,
            caveats,
            actions=_build_actions(settings),
            table_first=True,
            metrics=_build_current_metrics(scenario, verdicts),
            headline=headline,
            details=build_verdict_metrics(verdicts),
        )
        return add_direction_to_page(page, _format_shown_direction(unplanned, field)) if shows_direction else page

    if any(design["link.tolerances"] for design in designs.values()):
        yield replace(build_page(list_preview_results(field.name)), pending="Evaluating the tolerances")
        for index, verdict in enumerate(verdicts.values()):
            progress(index / len(verdicts))
            # A link caches its results, so the costly ones are computed here, where the work can be cancelled.
            for name in SAMPLED_RESULTS:
                getattr(verdict.reference_link, name, None)
    yield build_page(LINK_FIELDS)


def _build_current_metrics(scenario: Scenario, verdicts: Mapping[str, Verdict]) -> list[Metric]:
    """Return the summary bar's metrics for the worst planned link of `scenario`, or none if it has no such link."""
    if not has_planned_links(scenario):
        return []
    verdict = next(
        verdict for verdict in verdicts.values() if not _find_differences(scenario, verdict.studies.scenario)
    )
    return build_planned_link_metrics(verdict.reference_link) if verdict.reference_link else []


def _format_shown_direction(designs: Mapping[str, Scenario], field: Field) -> str:
    """Return the label of the direction that the bars show."""
    if field.is_two_way:
        return "Both directions"
    directions = {design.format_value("link.direction") for design in designs.values() if design.has_partner}
    return directions.pop() if len(directions) == 1 else "Each design in its own direction"


def _build_bar(field: Field, link: Link, name: str, *, value: float, row: int, log: bool) -> Series:
    """Return the series for one design: a bar from zero or, because a log axis has no zero, a point."""
    is_below_required = field.name in MARGIN_RESULTS and not meets_margin(link.scenario, getattr(link, field.name))
    if field.name in MARGIN_RESULTS and not link.terminals.is_locked:
        color, style = 3, "No tracking lock"
    elif is_below_required:
        color, style = 1, "Below the required margin"
    else:
        color, style = 0, field.label
    # A value that is not finite has only its label, at the axis's origin.
    origin = 1.0 if log else 0.0
    plotted_value = value if math.isfinite(value) else origin
    if log:
        series = build_point_series(name, plotted_value, row, Marker.EDGE, color=color, style=style)
    else:
        series = build_bar_series(name, origin, plotted_value, row=row, color=color, style=style)
    return replace(series, label=format_result_value(link.scenario, field.name, value))


def _build_bar_chart(field: Field, links: Mapping[str, Link]) -> Chart:
    values = {name: get_resolved_result(link, field.name) for name, link in links.items()}
    log = field.lower_is_better and not field.is_in_db and min(values.values(), default=0) > 0
    required = {link.scenario["link.required_margin"] for link in links.values() if field.name in MARGIN_RESULTS}
    series = [
        _build_bar(field, links[name], name, value=values[name], row=row, log=log) for row, name in enumerate(values)
    ]
    names = tuple(elide_middle(name, _MAX_BAR_NAME_LENGTH) for name in values)
    unit = field.quantity.select_unit(max(filter(math.isfinite, values.values()), default=0.0))
    notice = "" if values else "None of these designs has this result."
    return Chart(
        "bars",
        f"{field.label} of each design",
        Axis(field.title, unit, log=log),
        Axis("", names=names),
        series,
        [ReferenceLine(f"Required, {unit.format_value(margin_db)}", margin_db) for margin_db in sorted(required)],
        notice=notice,
    )


COMPARE = View(
    "compare",
    "Compare",
    _run_study,
    (build_result_option("margin_db", "The result that the bars show."), _SAME_MISSION),
    section=TRADE_SECTION,
    supports_unstable_loop=True,
    shows_pins=True,
    labels_directions=True,
    input_scope=InputScope.BOTH_TERMINALS,
)
