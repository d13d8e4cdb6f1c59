"""The sections of the design review report, in order."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from oisl_core.about import CITATION
from oisl_core.diagnostic import Diagnostic
from oisl_core.messages import render_message
from oisl_core.scenario.definitions.traffic import STATIONS
from oisl_core.scenario.parameters import GROUPS, LOCAL_PARAMETERS, PARAMETERS
from oisl_core.scenario.partner import resolve_one_way, split_directions
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.analysis import LINK_FIELDS, Link
from oisl_core.studies.link.budget import find_best_divergence
from oisl_core.studies.link.rules.pointing import is_acquisition_requested
from oisl_core.studies.link.two_way import collect_two_way_diagnostics, get_direction_label, get_links_by_direction
from oisl_core.studies.network.stations import resolve_stations
from oisl_core.studies.review.requirement import collect_requirements, has_planned_links
from oisl_core.studies.review.subjects import (
    ENVELOPE_SUBJECTS,
    PAIR_SUBJECTS,
    ROUTE_LATENCY,
    SUN_SUBJECTS,
    TRAFFIC_SUBJECTS,
)
from oisl_core.studies.terminal.terminals import find_designs_with_same_link
from oisl_core.text_formatting import format_list, lowercase_label
from oisl_core.views.catalog import VIEWS
from oisl_core.views.components.labels import render_for_window
from oisl_core.views.components.page import Chart, Page, Status, Table
from oisl_core.views.components.result_text import format_result_value
from oisl_core.views.components.tail_probabilities import bound_tail_probabilities
from oisl_core.views.documents.assumptions import build_assumptions_table, build_omissions_table
from oisl_core.views.documents.compliance_matrix import build_compliance_matrix
from oisl_core.views.documents.first_page import Review, build_review_budget_table, build_review_waterfall_chart
from oisl_core.views.documents.inputs import Input, build_input_tables, collect_inputs
from oisl_core.views.documents.report_formatting import format_caption, truncate_table
from oisl_core.views.documents.report_inputs import build_derived_table, build_value_tables, format_inputs_introduction
from oisl_core.views.documents.view_selection import get_report_views
from oisl_core.views.documents.worse_direction import format_link_scope, select_report_page
from oisl_core.views.link.balance import format_margin_comparison
from oisl_core.views.link.budget import build_budget_page, format_direction_advice
from oisl_core.views.link.budget_corners import build_budget_notes
from oisl_core.views.link.modes import build_two_way_mode_tables
from oisl_core.views.network.envelope_summary import format_envelope_summary
from oisl_core.views.review.control_table import build_control_tables
from oisl_core.views.review.verdict import (
    format_caveats,
    format_mode_fallback,
    format_recommendations,
    format_scope_notes,
    format_verdict_heading,
    get_verdict_status,
)
from oisl_core.views.session import Session

# The fraction of the page width of each column of the compliance matrix, without and with a partner.
_ONE_WAY_MATRIX_WIDTHS = (0.05, 0.29, 0.14, 0.23, 0.13, 0.16)
_TWO_WAY_MATRIX_WIDTHS = (0.04, 0.17, 0.11, 0.15, 0.12, 0.10, 0.15, 0.16)
_VALIDATION_NOTE = "Only one beam width and one pointing distribution have been compared with flight data."
_KEY_RESULTS = (
    "average_rate_bps",
    "outage",
    "sensitivity_dbm",
    "jitter_rad",
    "tracking_margin_db",
    "fade_rate_hz",
    "mean_fade_s",
)


@dataclass(frozen=True)
class ReportSection:
    """A section of the report. With `is_side_by_side`, the first chart is next to the first table.

    `closing_paragraphs` follow the tables. `remarks` come last, in small print. Any text may have line breaks.
    `status` is that of the heading. With `is_user_text`, the paragraphs are printed exactly as entered.
    """

    heading: str
    paragraphs: Sequence[str] = ()
    tables: Sequence[Table] = ()
    charts: Sequence[Chart] = ()
    remarks: Sequence[str] = ()
    is_side_by_side: bool = False
    closing_paragraphs: Sequence[str] = ()
    status: Status | None = None
    is_user_text: bool = False


def build_report_sections(session: Session, pages: Mapping[str, Page], review: Review) -> Iterator[ReportSection]:
    """Yield the report's sections in order. `pages` must have each key of `get_report_views`."""
    scenario, keys = session.scenario, get_report_views(session)
    pages = {key: select_report_page(session, key, pages[key], review) for key in keys}
    yield _build_verdict_section(session, review)
    if review.verdict and review.verdict.caveats:
        yield ReportSection("Caveats", format_caveats(review.verdict))
    if "compare" in keys and _has_other_designs(session):
        yield ReportSection("The designs compared", [pages["compare"].summary_text])
    yield _build_budget_section(review)
    if warnings := _format_other_warnings(pages, review):
        yield ReportSection("Other warnings", warnings)
    if session.notes.strip():
        yield ReportSection("Notes", session.notes.strip().split("\n"), is_user_text=True)
    for key in keys:
        page = pages[key]
        paragraphs = ([_format_relay_task(scenario)] if key == "relay" else []) + [page.summary_text]
        if link_scope := format_link_scope(session, key, review):
            paragraphs.insert(0, link_scope)
        title = VIEWS[key].title
        # The Capacity tab has room for only one of its two curves.
        charts = [
            replace(chart, title=format_caption(title, chart.title))
            for chart in (page.charts if key == "capacity" else page.visible_charts)
            if chart.series
        ]
        is_side_by_side = page.table_first and len(charts) == 1 and all(len(table.columns) < 4 for table in page.tables)
        tables = [
            bound_tail_probabilities(truncate_table(replace(table, title=format_caption(title, table.title))))
            for table in page.tables
        ]
        if key == "tolerances" and scenario.has_partner:
            tables = build_control_tables(review.planned_link or Link(scenario)) or tables
        yield ReportSection(title, paragraphs, tables, charts, page.note_texts, is_side_by_side)
    study_keys = [*keys, *_get_verdict_views(scenario)]
    yield ReportSection(
        "Assumptions",
        [f"The model builds on {CITATION} {_VALIDATION_NOTE}"],
        [build_assumptions_table(scenario, study_keys), build_omissions_table(scenario, study_keys)],
    )
    yield _build_inputs_section(session, _collect_used_inputs(session, ["budget", *study_keys]), review)


def _build_budget_section(review: Review) -> ReportSection:
    link, table = review.link, truncate_table(build_review_budget_table(review))
    if not link.design.has_partner:
        page = build_budget_page(link)
        introduction, notes = f"This is {review.link_text}: {_format_key_results(link)}.", " ".join(page.note_texts)
        if not page.tables:
            # An unstable tracking loop has no budget.
            return ReportSection("Link budget", [introduction, page.summary_text], closing_paragraphs=[notes])
        if link.control_table:
            return ReportSection("Link budget", [introduction, page.summary_text], [table], closing_paragraphs=[notes])
        paragraphs = [introduction, f"{page.summary_text} {notes}".rstrip()]
        charts = [build_review_waterfall_chart(review)]
        return ReportSection("Link budget", paragraphs, [table], charts, is_side_by_side=True)
    key_results = [
        f"{get_direction_label(directed_link.design)}: {_format_key_results(directed_link)}."
        for directed_link in get_links_by_direction(link).values()
    ]
    rate = format_result_value(link.scenario, "two_way_rate_bps", link.two_way_rate_bps)
    return ReportSection(
        "Link budget, both directions",
        [f"This is {review.link_text}. {format_margin_comparison(link)}"],
        [table, *build_two_way_mode_tables(link)],
        closing_paragraphs=[
            " ".join([*key_results, f"The two-way rate is {rate}.", *map(render_for_window, build_budget_notes(link))]),
            format_direction_advice(link, find_best_divergence(link.scenario)),
        ],
    )


def _get_verdict_views(scenario: Scenario) -> set[str]:
    """Return the views whose studies the verdict depends on, whether or not the report shows them."""
    fields = [requirement.field for requirement in collect_requirements(scenario)]
    by_view = {
        "envelope": ENVELOPE_SUBJECTS,
        "route": (ROUTE_LATENCY,),
        "orbit": PAIR_SUBJECTS,
        "sun": SUN_SUBJECTS,
        "capacity": TRAFFIC_SUBJECTS,
    }
    views = {key for key, subjects in by_view.items() if any(subject in fields for subject in subjects)}
    return views | {"acquisition" for field in fields if field.depends_on_acquisition}


def _format_other_warnings(pages: Mapping[str, Page], review: Review) -> list[str]:
    """Return the distinct diagnostics that are not caveats, each prefixed with its study's title."""
    caveats = review.verdict.caveats if review.verdict else []
    unprefixed_caveats = {render_message(caveat.describe()) for caveat in caveats}
    titles: dict[Diagnostic, str] = {
        diagnostic: "Link budget"
        for diagnostic in collect_two_way_diagnostics(review.link)
        if render_message(diagnostic.describe()) not in unprefixed_caveats
    }
    for key, page in pages.items():
        for diagnostic in page.diagnostics:
            if diagnostic not in caveats and diagnostic.message not in unprefixed_caveats:
                titles.setdefault(diagnostic, VIEWS[key].title)
    return [f"{title}: {render_for_window(diagnostic)}" for diagnostic, title in titles.items()]


def _collect_used_inputs(session: Session, keys: list[str]) -> list[Input]:
    """Return the inputs that affect any of the views in `keys`."""
    scenario, used = session.scenario, set[str]()
    for view in (VIEWS[key] for key in keys):
        used |= {key for key, parameter in LOCAL_PARAMETERS.items() if parameter.group in view.groups} - {
            *view.get_ignored_keys(scenario)
        }
    groups = GROUPS.keys() - {"monte_carlo", "review"}
    uses_acquisition = any(
        is_acquisition_requested(resolve_one_way(directed)) for directed in split_directions(scenario)
    )
    if not ("acquisition" in keys or uses_acquisition):
        groups.discard("acquisition")
    return [
        entry for entry in collect_inputs(session, groups) if (entry.parameter.local_key or entry.parameter.key) in used
    ]


def _build_verdict_section(session: Session, review: Review) -> ReportSection:
    verdict = review.verdict
    if not verdict:
        return ReportSection("The design cannot be evaluated", [review.problem], status=Status.FAIL)
    fallback = format_mode_fallback(verdict)
    notes = [render_for_window(note) for note in format_scope_notes(verdict) if note != fallback]
    paragraphs = [*filter(None, [fallback]), " ".join([_format_subject(session), *_format_terminal_names(session)])]
    if has_planned_links(session.scenario):
        # The terminal's envelope is a specification, so it belongs on the first page.
        paragraphs.append(format_envelope_summary(session.scenario, verdict.studies.envelope))
    matrix = build_compliance_matrix(verdict)
    widths = _ONE_WAY_MATRIX_WIDTHS if len(matrix.columns) == len(_ONE_WAY_MATRIX_WIDTHS) else _TWO_WAY_MATRIX_WIDTHS
    columns = [
        replace(column, width_fraction=width, is_prose=True)
        for column, width in zip(matrix.columns, widths, strict=True)
    ]
    recommendations = zip(review.recommendations, format_recommendations(verdict, review.recommendations), strict=True)
    return ReportSection(
        format_verdict_heading(verdict),
        paragraphs,
        [replace(matrix, columns=columns)],
        remarks=["The verification method is analysis.", *notes],
        closing_paragraphs=[f"No. {index + 1}. {text}" for index, text in recommendations],
        status=get_verdict_status(verdict),
    )


def _format_key_results(link: Link) -> str:
    return "; ".join(
        f"{lowercase_label(LINK_FIELDS[name].label)} {format_result_value(link.scenario, name, value)}"
        for name in _KEY_RESULTS
        if (value := getattr(link, name)) is not None
    )


def _has_other_designs(session: Session) -> bool:
    return len(session.pins) > len(find_designs_with_same_link(session.scenario, session.pins))


def _format_subject(session: Session) -> str:
    names = find_designs_with_same_link(session.scenario, session.pins)
    design = f"the design “{names[0]}”" if names else "the current design"
    if session.unmodified_preset_title and session.unmodified_preset_title not in names and not session.partner:
        design += f", whose terminal is the preset “{session.unmodified_preset_title}”"
    has_others = _has_other_designs(session) and "compare" in get_report_views(session)
    return f"This report describes {design}.{' The other designs are under Compare.' if has_others else ''}"


def _format_terminal_names(session: Session) -> list[str]:
    """Return a sentence that names the local and the partner terminal, if both came from a named design."""
    if not (session.preset and session.partner):
        return []
    return [
        f"The local terminal started from “{session.preset.title}”, and the partner from “{session.partner.title}”."
    ]


def _format_relay_task(scenario: Scenario) -> str:
    keys = ("relay.data_size", "relay.distance", "relay.altitude", "relay.deadline")
    data, distance, altitude, deadline = map(scenario.format_value, keys)
    task = f"To deliver {data} over {distance}, at an altitude of {altitude}, within {deadline}"
    if all(scenario[key] == PARAMETERS[key].default for key in keys):
        task += " (the defaults)"
    return f"{task}:"


def _build_inputs_section(session: Session, inputs: list[Input], review: Review) -> ReportSection:
    """Return the section with the values and their sources, the derived values, and the table-valued inputs."""
    tables = [
        *build_value_tables(session.scenario, inputs),
        build_derived_table(session.scenario, review.planned_link),
        *map(truncate_table, build_input_tables(session, inputs)),
    ]
    paragraphs = [format_inputs_introduction(session, inputs)]
    if any(entry.parameter is STATIONS for entry in inputs) and not session.scenario[STATIONS.key]:
        paragraphs.append(f"The ground stations are {format_list(resolve_stations(session.scenario).names, 'and')}.")
    return ReportSection("Inputs", paragraphs, tables)
