"""The sheets of a workbook for a design review."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from oisl_core.about import NAME, __version__
from oisl_core.scenario.parameter_types import Number, Parameter
from oisl_core.scenario.parameters import GROUPS, PARAMETERS
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.link.analysis import Link, get_visible_fields
from oisl_core.studies.link.two_way import collect_two_way_diagnostics, get_direction_label, get_links_by_direction
from oisl_core.text_formatting import normalize_minus_signs
from oisl_core.views.catalog import VIEWS
from oisl_core.views.components.labels import render_for_window
from oisl_core.views.components.page import Column, Page, Table
from oisl_core.views.documents.compliance_matrix import build_compliance_matrix
from oisl_core.views.documents.first_page import Review, build_review_budget_table
from oisl_core.views.documents.inputs import (
    Input,
    build_input_tables,
    collect_inputs,
    format_scope_suffix,
    get_geometry_keys,
    pair_inputs,
)
from oisl_core.views.documents.series_sheet import build_series_sheet
from oisl_core.views.documents.view_selection import FIRST_PAGE_VIEWS, get_configured_views, get_report_views
from oisl_core.views.documents.worse_direction import format_link_scope, select_planned_page
from oisl_core.views.link.balance import build_balance_advice, format_margin_comparison
from oisl_core.views.link.budget import format_margin_summary
from oisl_core.views.link.budget_corners import build_budget_notes
from oisl_core.views.link.modes import build_two_way_mode_tables
from oisl_core.views.link.two_way_table import build_full_budget_table
from oisl_core.views.review.control_table import build_control_tables
from oisl_core.views.review.verdict import (
    format_caveats,
    format_recommendations,
    format_scope_notes,
    format_verdict_heading,
)
from oisl_core.views.session import Session

# The values of the Capacity tab's option `table`.
_CAPACITY_TABLES = ("limits", "demands", "links")


def _build_sheet(title: str, labels: tuple[str, ...], rows: list[tuple[object, ...]]) -> Table:
    return Table(
        title.lower(), title, [Column(label, [row[index] for row in rows]) for index, label in enumerate(labels)]
    )


def build_design_sheets(session: Session, review: Review | None = None) -> list[Table]:
    """Return the sheets of results, inputs, budget and table-valued inputs.

    The results and the budget are those of the link of `review` or, without one, of the link as entered.
    """
    design = session.scenario
    link = review.link if review else Link(design)
    inputs = collect_inputs(session, GROUPS)
    build_inputs_sheet = _build_two_terminal_inputs_sheet if design.has_partner else _build_inputs_sheet
    inputs_sheet = build_inputs_sheet(design, inputs)
    if review and review.planned_link:
        inputs_sheet = _prepend_planned_link_rows(inputs_sheet, review.planned_link.scenario)
    return [
        _build_two_way_results_sheet(link) if link.design.has_partner else _build_results_sheet(link),
        inputs_sheet,
        replace(build_review_budget_table(review) if review else build_full_budget_table(link), title="Budget"),
        *build_input_tables(session, inputs),
    ]


def _prepend_planned_link_rows(inputs_sheet: Table, planned_scenario: Scenario) -> Table:
    """Return `inputs_sheet` with leading rows for the geometry of the worst planned link."""
    rows = []
    for key in get_geometry_keys(planned_scenario):
        parameter = PARAMETERS[key]
        value, unit = _get_value_and_unit(planned_scenario, parameter)
        label = f"{parameter.label} (worst planned link)"
        rows.append(
            {"Group": GROUPS[parameter.group], "Parameter": label, "Value": value, "Unit": unit, "Origin": "Orbits"}
        )
    columns = [
        replace(column, values=[*(row.get(column.label, "") for row in rows), *column.values])
        for column in inputs_sheet.columns
    ]
    return replace(inputs_sheet, columns=columns)


def _build_results_sheet(link: Link) -> Table:
    rows: list[tuple[object, ...]] = []
    for name, field in get_visible_fields(link.design).items():
        value = getattr(link, name)
        if value is not None:
            unit = field.quantity.select_unit(value)
            rows.append((field.label, float(unit.from_si(value)), unit.symbol, name, field.help))
    return _build_sheet("Link", ("Result", "Value", "Unit", "Name", "Meaning"), rows)


def _build_two_way_results_sheet(link: Link) -> Table:
    """Return a sheet with a row for each result of either direction, and a column for each direction and for both."""
    directed_links = get_links_by_direction(link).values()
    rows: list[tuple[object, ...]] = []
    for name, field in get_visible_fields(link.design).items():
        values = [getattr(directed_link, name) for directed_link in directed_links]
        values = [None, None, values[0]] if field.is_two_way else [*values, None]
        present_values = [value for value in values if value is not None]
        if present_values:
            unit = field.quantity.select_unit(present_values[0])
            cells = [None if value is None else float(unit.from_si(value)) for value in values]
            rows.append((field.label, *cells, unit.symbol, name, field.help))
    names = [get_direction_label(directed_link.design) for directed_link in directed_links]
    return _build_sheet("Link", ("Result", *names, "Both directions", "Unit", "Name", "Meaning"), rows)


def _build_two_terminal_inputs_sheet(design: Scenario, inputs: list[Input]) -> Table:
    """Return the inputs sheet of a design with a partner, with the partner's values next to the local ones."""
    rows: list[tuple[object, ...]] = []
    for pair in pair_inputs(inputs):
        parameter = pair.parameter
        values, origins, units = [], [], set()
        for entry in (pair.local, pair.partner):
            value, unit = _get_value_and_unit(design, entry.parameter) if entry else (None, "")
            values.append(value)
            units.add(unit)
            origins += [entry.origin.value, entry.source] if entry else ["", ""]
        # Both terminals have the same unit, except that a non-numeric value has none.
        label = parameter.label + format_scope_suffix(design, parameter.key)
        rows.append((GROUPS[parameter.group], label, *values, max(units), *origins, parameter.key, parameter.help))
    labels = ("Group", "Parameter", "Value", "Partner's value", "Unit", "Origin", "Source")
    return _build_sheet("Inputs", (*labels, "Partner's origin", "Partner's source", "Key", "Convention"), rows)


def _build_inputs_sheet(scenario: Scenario, inputs: list[Input]) -> Table:
    rows: list[tuple[object, ...]] = []
    for entry in inputs:
        parameter = entry.parameter
        value, unit = _get_value_and_unit(scenario, parameter)
        group, label = GROUPS[parameter.group], parameter.label + format_scope_suffix(scenario, parameter.key)
        rows.append((group, label, value, unit, entry.origin.value, entry.source, parameter.key, parameter.help))
    return _build_sheet(
        "Inputs", ("Group", "Parameter", "Value", "Unit", "Origin", "Source", "Key", "Convention"), rows
    )


def _get_value_and_unit(scenario: Scenario, parameter: Parameter) -> tuple[object, str]:
    """Return a numeric value in the user's unit with that unit's symbol, or any other value as text."""
    value = scenario[parameter.key]
    if not isinstance(parameter, Number) or value is None:
        return scenario.format_value(parameter.key), ""
    unit = scenario.get_unit(parameter.key)
    if parameter.is_integer:
        return value, unit.symbol
    # Fifteen digits remove the rounding error of the unit conversion.
    return float(f"{unit.from_si(value):.15g}"), unit.symbol


def build_notes_sheet(session: Session, notes: Iterable[tuple[str, str]]) -> Table:
    """Return a sheet with the session's identification and notes, the (subject, text) `notes`, and the version."""
    control = session.document_control
    rows = [
        ("Title", session.title),
        ("Document number", control.number),
        ("Revision", control.revision),
        ("Author", control.author),
        ("Notes", session.notes),
        # A spreadsheet shows its negative numbers with a hyphen-minus, so the text uses the same sign.
        *((subject, normalize_minus_signs(text, "-")) for subject, text in notes),
        ("Made by", f"{NAME} {__version__}"),
    ]
    return _build_sheet("Notes", ("Subject", "Text"), [row for row in dict.fromkeys(rows) if row[1]])


def get_workbook_views(session: Session) -> list[str]:
    """Return the open tab, and the views that are configured or selected for the report."""
    requested = {*get_report_views(session), *get_configured_views(session), session.current_view}
    return [key for key in VIEWS if key in requested and key not in FIRST_PAGE_VIEWS]


def _format_budget_summary(link: Link) -> str:
    if link.design.has_partner:
        return " ".join([format_margin_comparison(link), *build_balance_advice(link).messages])
    return format_margin_summary(link)


def _collect_review_notes(review: Review) -> list[tuple[str, str]]:
    budget_rows = [
        ("Link and Budget", f"These sheets describe {review.link_text}. {_format_budget_summary(review.link)}")
    ]
    budget_rows.append(("Link and Budget", " ".join(build_budget_notes(review.link))))
    if review.link.design.has_partner:
        budget_rows += [
            ("Link and Budget: warning", render_for_window(diagnostic))
            for diagnostic in collect_two_way_diagnostics(review.link)
        ]
    if not (verdict := review.verdict):
        return [("Compliance", f"The design cannot be evaluated. {review.problem}"), *budget_rows]
    return [
        ("Compliance", f"{format_verdict_heading(verdict)}."),
        *(("Compliance", render_for_window(note)) for note in format_scope_notes(verdict)),
        *(("Corrective action", text) for text in format_recommendations(verdict, review.recommendations)),
        *(("Caveat", text) for text in format_caveats(verdict)),
        *budget_rows,
    ]


def _collect_tables(session: Session, key: str, page: Page) -> list[Table]:
    """Return the tables of the view `key`: those of its `page`, and those for which the tab has no room."""
    if key == "sun":
        # The tab has a row for each month, and its export table has a row for each date.
        daily_tables = [table.export_table for table in page.tables if table.export_table]
        return [*(replace(table, name="months") for table in page.tables), *daily_tables]
    if key == "capacity" and page.tables:
        # The view caches its study, so a page for another table repeats no work.
        settings = session.get_settings(key)
        pages = (
            VIEWS[key].compute_final_page(session.scenario, settings.with_option("table", name))
            for name in _CAPACITY_TABLES
        )
        return list({table.name: table for other_page in pages for table in other_page.tables}.values())
    return list(page.tables)


def build_workbook_sheets(session: Session, pages: Mapping[str, Page], review: Review) -> list[Table]:
    """Return the sheets of the compliance matrix, the design, each tab's tables and series, and the notes.

    `pages` must have each key of `get_workbook_views`.
    """
    sheets = [build_compliance_matrix(review.verdict)] if review.verdict else []
    sheets += build_design_sheets(session, review)
    if review.link.design.has_partner:
        sheets += build_two_way_mode_tables(review.link)
    notes = _collect_review_notes(review)
    for key in get_workbook_views(session):
        page, title = select_planned_page(session, key, pages[key], review), VIEWS[key].title
        if key == "tolerances":
            # The tab's table is one of these, or else lists default tolerances that are not in use.
            study_sheets = build_control_tables(review.planned_link or Link(session.scenario))
        else:
            tables = [table for table in _collect_tables(session, key, page) if len(table.columns[0].values)]
            study_sheets = [
                replace(table, title=f"{title}, {table.name.replace('_', ' ')}" if len(tables) > 1 else title)
                for table in tables
            ]
        if series_sheet := build_series_sheet(title, page.charts):
            study_sheets.append(series_sheet)
        sheets += study_sheets
        if study_sheets:
            link_scope = format_link_scope(session, key, review)
            notes += [(title, text) for text in (link_scope, page.summary_text, *page.note_texts)]
            notes += [(f"{title}: warning", text) for text in page.warnings]
    return [*sheets, build_notes_sheet(session, notes)]
