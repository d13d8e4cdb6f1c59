"""The Batch tab: the results of many cases, from a spreadsheet."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from oisl_core.errors import quote_input
from oisl_core.messages import Key, Message, join_messages
from oisl_core.scenario import units as u
from oisl_core.scenario.parameter_types import Choice, Number
from oisl_core.scenario.parameters import LINK_GROUPS, LOCAL_PARAMETERS, PARAMETERS, get_number_parameter
from oisl_core.scenario.partner import extract_partner_terminal
from oisl_core.scenario.scenario import INHERIT, Scenario
from oisl_core.studies.link.analysis import LINK_FIELDS
from oisl_core.studies.progress import Progress
from oisl_core.studies.review.requirement import has_planned_links
from oisl_core.studies.trade.batch import Batch, Cases, InputColumn, run_batch
from oisl_core.studies.trade.goals import MARGIN_RESULTS
from oisl_core.text_formatting import elide_middle, lowercase_label
from oisl_core.views.components.axes import build_result_axis, build_result_column, needs_log_scale
from oisl_core.views.components.labels import render_for_window
from oisl_core.views.components.options import CasesOption, build_result_option
from oisl_core.views.components.page import (
    Action,
    Axis,
    Chart,
    Column,
    Marker,
    Metric,
    Page,
    ReferenceLine,
    Series,
    Status,
    Table,
    build_point_series,
)
from oisl_core.views.components.parameter_notes import format_no_partner_notes
from oisl_core.views.components.sections import TRADE_SECTION
from oisl_core.views.components.swept_parameters import list_preview_results
from oisl_core.views.components.view import InputScope, Settings, View
from oisl_core.views.review.link_selection import build_entered_range_metric
from oisl_core.views.summary import SUMMARY_FIELDS, is_relevant_input
from oisl_core.views.trade.compare_table import sort_result_names

_MAX_POINT_COUNT = 3000
# With at least this many cases, the markers are small.
_SMALL_MARKER_THRESHOLD = 200
# More cases than this are plotted by number.
_MAX_NAMED_COUNT = 40
_MAX_NAME_LENGTH = 36
_NAME_HEADINGS = ("name", "case", "case name", "label", "title", "id")


def build_batch_table(cases: Cases, batch: Batch) -> Table:
    """Return the batch's export table: the input columns, then the results in SI under their field names."""
    outputs: dict[str, Any] = {
        "error": batch.errors,
        **{name: batch.results[name] for name in SUMMARY_FIELDS if name in batch.results},
        **batch.results,
        "warnings": batch.row_warnings,
    }
    columns = []
    used_titles = set(outputs)
    for input_column in cases.input_columns:
        column = Column(input_column.label, input_column.values, input_column.unit)
        while column.title in used_titles:
            column = Column(f"{column.label} (input)", input_column.values, input_column.unit)
        used_titles.add(column.title)
        columns.append(column)
    columns += [Column(name, values) for name, values in outputs.items()]
    return Table("results", "Results of the cases", columns)


def _build_labelled_column(scenario: Scenario, input_column: InputColumn) -> Column:
    """Return an input column, with the parameter's label and the user's unit if it names a parameter."""
    parameter = PARAMETERS.get(input_column.label)
    if parameter is None:
        return Column(input_column.label, input_column.values)
    if isinstance(parameter, Number):
        return Column(parameter.label, input_column.values, scenario.get_unit(parameter.key))
    if isinstance(parameter, Choice):
        return Column(parameter.label, [parameter.options.get(cell, cell) for cell in input_column.values])
    return Column(parameter.label, input_column.values)


def _build_labelled_table(scenario: Scenario, cases: Cases, batch: Batch) -> Table:
    """Return the batch's table for the window, with labels and the user's units, and without empty columns."""
    columns = [_build_labelled_column(scenario, input_column) for input_column in cases.input_columns]
    if any(batch.error_messages):
        columns.append(Column("Error", [render_for_window(error) for error in batch.error_messages]))
    for name in sort_result_names(
        result for result in batch.results if batch.has_partner or not LINK_FIELDS[result].is_two_way
    ):
        values = batch.results[name]
        finite_values = values[np.isfinite(values)]
        if finite_values.size:
            columns.append(build_result_column(LINK_FIELDS[name], values, typical=float(np.median(finite_values))))
    if any(batch.row_warnings):
        columns.append(Column("Warnings", batch.row_warnings))
    export_table = build_batch_table(cases, batch)
    margin = "two_way_margin_db" if batch.has_partner else "margin_db"
    statuses = [
        None if np.isnan(margin_db) else Status.PASS if is_compliant else Status.FAIL
        for margin_db, is_compliant in zip(batch.results[margin], batch.find_compliant_rows(margin), strict=True)
    ]
    return replace(export_table, columns=columns, export_table=export_table, row_statuses=statuses)


def _format_used_column(input_column: InputColumn) -> Message:
    key = input_column.key
    if input_column.label == key:
        return t"{Key(key)}"
    return t"{quote_input(input_column.heading)} as {Key(key, lowercase_label(PARAMETERS[key].label))}"


def format_column_usage(cases: Cases) -> Message:
    """Return sentences on which columns of the file set parameters, and which are only passed through."""
    used = [_format_used_column(input_column) for input_column in cases.input_columns if input_column.key]
    passthrough = [quote_input(input_column.heading) for input_column in cases.input_columns if not input_column.key]
    return (
        t"{cases.import_settings.origin or cases.name}. Columns used: {join_messages(used or ['none'], ', ')}. "
        t"Passed through: {', '.join(passthrough) or 'none'}."
    )


def build_batch_template(scenario: Scenario) -> Table:
    """Return a table of two example cases, with a column for each parameter that has an effect.

    The second case sets only the range, to show that an empty cell keeps the base value. The partner has
    columns only if there is one.
    """
    columns = [Column("name", ["this design", "half the range"])]
    partner = extract_partner_terminal(scenario)
    for key, parameter in (PARAMETERS if scenario.has_partner else LOCAL_PARAMETERS).items():
        terminal = partner if parameter.local_key else scenario
        is_link_parameter = parameter.group in LINK_GROUPS and key == parameter.stored_key
        if is_link_parameter and is_relevant_input(terminal, parameter.local_key or key):
            values = [
                INHERIT if scenario.is_inherited(key) else scenario[key],
                max(scenario[key] / 2, 1.0) if key == "link.range" else None,
            ]
            if isinstance(parameter, Number):
                # ASCII, since a shell may pass this through its code page on the way to a file.
                unit = scenario.get_unit(key)
                columns.append(Column(key, values, replace(unit, symbol=unit.ascii_symbol)))
            elif isinstance(parameter, Choice):
                columns.append(Column(key, values))
    return Table("template", "Cases", columns)


def _build_example_cases(scenario: Scenario) -> Cases:
    ranges = np.clip(scenario["link.range"] * np.array([0.5, 1, 2, 4]), *get_number_parameter("link.range").bounds)
    names = ["half the range", "this design", "twice the range", "four times"]
    input_columns = [InputColumn("Name", names), InputColumn("link.range", ranges, scenario.get_unit("link.range"))]
    no_errors = [""] * len(names)
    return Cases(
        name="",
        text="",
        input_columns=input_columns,
        numbers={"link.range": ranges},
        choices={},
        errors=no_errors,
        warnings=[],
    )


def _run_study(scenario: Scenario, settings: Settings, progress: Progress) -> Iterator[Page]:
    cases = settings["cases"] or _build_example_cases(scenario)
    if scenario["link.tolerances"]:
        preview = run_batch(scenario, cases, progress, list_preview_results(settings["result"]))
        yield replace(_build_page(scenario, settings, cases, preview), pending="Evaluating the tolerances")
    yield _build_page(scenario, settings, cases, run_batch(scenario, cases, progress))


def _build_page(scenario: Scenario, settings: Settings, cases: Cases, batch: Batch) -> Page:
    actions = [Action("Load cases…", command="load", subject="cases"), Action("Save a template…", command="template")]
    notes: list[Message] = ["Whatever a row leaves out comes from the parameters on the left."]
    if not batch.has_partner:
        notes += format_no_partner_notes(scenario, [], settings["result"])
    if settings["cases"]:
        summary = _format_summary(cases, batch)
        notes.insert(0, format_column_usage(cases))
        actions.append(Action("Unload", options={"cases": None}))
    else:
        summary = "An example. Load your own cases, one per row, with headers such as Range [km]."
    return Page(
        summary,
        [_build_chart(settings["result"], cases, batch)],
        [_build_labelled_table(scenario, cases, batch)],
        notes=notes,
        diagnostics=batch.diagnostics,
        actions=actions,
        headline=elide_middle(cases.name, 2 * _MAX_NAME_LENGTH) if settings["cases"] else summary.removesuffix("."),
        details=_build_details(scenario, cases, batch),
    )


def _count_computed_rows(batch: Batch) -> int:
    return int((~np.isnan(batch.results["margin_db"])).sum())


def _build_details(scenario: Scenario, cases: Cases, batch: Batch) -> list[Metric]:
    computed_count = _count_computed_rows(batch)
    computed_status = Status.MARGINAL if computed_count < len(cases) else None
    details = [Metric("computed", "Cases computed", f"{computed_count} of {len(cases)}", status=computed_status)]
    captions = {"margin_db": "Meet the required margin"}
    if batch.has_partner:
        captions = {"margin_db": "Meet the margin (own direction)", "two_way_margin_db": "Meet the margin (both ways)"}
    for result, caption in captions.items():
        count = batch.count_compliant_rows(result)
        status = Status.PASS if count == len(cases) else Status.MARGINAL if count else Status.FAIL
        details.append(Metric(result, caption, f"{count} of {len(cases)}", status=status))
    if has_planned_links(scenario):
        details.append(replace(build_entered_range_metric(scenario), caption="Base range (not a planned link)"))
    return details


def _format_summary(cases: Cases, batch: Batch) -> str:
    computed_count = _count_computed_rows(batch)
    compliance_text = f"{batch.count_compliant_rows('margin_db')} meet their required margin"
    if batch.has_partner:
        compliance_text += f" in their direction, and {batch.count_compliant_rows('two_way_margin_db')} both ways"
    return f"{cases.name}: {computed_count} of {len(cases)} cases computed; {compliance_text}."


def _find_case_names(cases: Cases) -> list[str]:
    """Return a name for each case, or an empty list if no column has names.

    Among the columns that set no parameter, use the first with a heading in _NAME_HEADINGS, or else the first
    whose cells are all distinct and contain letters.
    """
    passthrough = [
        column
        for column in cases.input_columns
        if not column.key and column.label not in PARAMETERS and any(column.values)
    ]
    name_columns = [column for column in passthrough if column.label.strip().lower() in _NAME_HEADINGS]
    text_columns = [column for column in passthrough if all(any(map(str.isalpha, cell)) for cell in column.values)]
    distinct = [column for column in text_columns if len(set(column.values)) == len(cases)]
    candidates = name_columns or distinct
    if not candidates:
        return []
    return [" ".join(cell.split()) or f"Case {row}" for row, cell in enumerate(candidates[0].values, 1)]


def _build_chart(result: str, cases: Cases, batch: Batch) -> Chart:
    """Return a chart with a named row for each case. Many cases, or unnamed ones, are plotted by number."""
    numbered = _build_numbered_chart(result, batch)
    if len(cases) > _MAX_NAMED_COUNT or not numbered.series:
        return numbered
    names = _find_case_names(cases)
    if not names:
        return numbered
    series = []
    labels = []
    for row, (name, value) in enumerate(zip(names, batch.results[result], strict=True)):
        labels.append(elide_middle(name, _MAX_NAME_LENGTH))
        if not np.isfinite(value):
            labels[-1] += " (no result)"
            continue
        series.append(build_point_series(name, value, row, Marker.POINTS, color=0, style="Cases"))
        if numbered.y.log and value <= 0:
            labels[-1] += " (0)"
        labels[-1] += _format_mode_rate(result, batch, row)
    guides = [replace(line, vertical=True) for line in numbered.reference_lines]
    return replace(numbered, x=numbered.y, y=Axis("", names=tuple(labels)), series=series, reference_lines=guides)


def _format_mode_rate(result: str, batch: Batch, row: int) -> str:
    """Return a case's data rate as a label suffix, if `result` depends on the mode and the cases' rates differ."""
    rates_bps = batch.results.get("mode_rate_bps")
    if rates_bps is None or np.isnan(rates_bps[row]) or not LINK_FIELDS[result].worsens_at_faster_mode:
        return ""
    if np.nanmin(rates_bps) == np.nanmax(rates_bps):
        return ""
    return f" ({u.DATA_RATE.format_value(rates_bps[row], 3)} mode)"


def _build_margin_lines(result: str, batch: Batch) -> list[ReferenceLine]:
    """Return a reference line at the required margin, if `result` is a margin and all cases require the same."""
    required_db = np.unique(batch.required_margins_db[np.isfinite(batch.results[result])])
    if result not in MARGIN_RESULTS or required_db.size != 1:
        return []
    return [
        ReferenceLine(f"Required, {u.DECIBELS.format_value(required_db[0])}", float(required_db[0]), vertical=False)
    ]


def _build_numbered_chart(result: str, batch: Batch) -> Chart:
    field = LINK_FIELDS[result]
    values = batch.results[result]
    rows = np.flatnonzero(np.isfinite(values))
    stride = 1 + rows.size // _MAX_POINT_COUNT
    rows = rows[::stride]
    name = "Cases" if stride == 1 else f"One case in {stride}"
    series = [
        Series(
            name,
            rows.astype(float) + 1,
            values[rows],
            Marker.POINTS if rows.size < _SMALL_MARKER_THRESHOLD else Marker.CLOUD,
        )
    ]
    return Chart(
        "cases",
        f"{field.label} of each case",
        Axis("Case", integer_ticks=True, limits=(0.5, values.size + 0.5)),
        build_result_axis(field, values[rows], needs_log_scale(field, values[rows])),
        series if rows.size else [],
        _build_margin_lines(result, batch),
        notice="" if rows.size else "No case has this result.",
    )


BATCH = View(
    "batch",
    "Batch",
    _run_study,
    (
        build_result_option("margin_db", "The result that the plot shows."),
        CasesOption(key="cases", label="Cases", help="The loaded spreadsheet."),
    ),
    section=TRADE_SECTION,
    supports_unstable_loop=True,
    input_scope=InputScope.BOTH_TERMINALS,
)
