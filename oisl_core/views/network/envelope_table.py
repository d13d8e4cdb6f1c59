"""An envelope as a table, built from its result definitions."""

import math

from oisl_core.orbits.visibility import TERMINAL_LIMIT_CAUSES, Cause
from oisl_core.scenario.scenario import Scenario
from oisl_core.scenario.units import Unit, remove_rounding_noise
from oisl_core.studies.network.envelope.results import (
    EnvelopeField,
    Topic,
    get_envelope_fields,
    group_results_by_column,
)
from oisl_core.studies.network.envelope.study import Envelope
from oisl_core.views.components.page import Axis, Column, Table

_LIMITS = {*TERMINAL_LIMIT_CAUSES, Cause.SUN}

# A result of an envelope: a number, a name, or None where there is none.
_Value = float | str | None


def build_envelope_table(scenario: Scenario, envelope: Envelope) -> Table:
    """Return a table with a row per informative result, and a column per link kind or per end of a single link."""
    results = group_results_by_column(envelope.kinds, envelope.ends)
    rows = _select_fields(envelope)
    units = {row.name: _choose_unit(scenario, row, [values[row.name] for values in results.values()]) for row in rows}
    columns = [Column("Extreme", [Axis(row.label, units[row.name]).title for row in rows])]
    for heading, values in results.items():
        columns.append(Column(heading, [_convert_cell(values[row.name], units[row.name]) for row in rows]))
    bold_rows = [index for index, row in enumerate(rows) if row.topic is Topic.MIN_RATE]
    title = (
        "What each terminal must withstand, and receives" if envelope.by_direction else "What a terminal must withstand"
    )
    return Table("extremes", title, columns, bold_rows)


def _select_fields(envelope: Envelope) -> list[EnvelopeField]:
    """Return the results that are not redundant for `envelope`, sorted by topic."""
    topics = set(Topic)
    if all(kind.slowest_margin_db == kind.min_margin_db for kind in envelope.all_kinds):
        topics.remove(Topic.AT_MIN_RATE)
    if all(math.isclose(kind.worst_link_share, kind.visible_share) for kind in envelope.kinds):
        topics.remove(Topic.WORST_LINK)
    if not any(kind.never_up_links for kind in envelope.kinds):
        topics.remove(Topic.NEVER_UP)
    if not any(_LIMITS & causes.keys() for causes in envelope.losses.values()):
        topics.remove(Topic.WHEN_LIMITED)
    has_modes = any(kind.slowest_mode for kind in envelope.all_kinds)
    selected = [
        field
        for field in get_envelope_fields(envelope.ends).values()
        if field.topic in topics
        and (has_modes or not field.is_text)
        and (field.topic is not Topic.TRACKING or any(getattr(kind, field.name) is not None for kind in envelope.kinds))
    ]
    return sorted(selected, key=lambda field: field.topic)


def _choose_unit(scenario: Scenario, field: EnvelopeField, values: list[_Value]) -> Unit:
    """Return the common display unit for all the `values` of a result's row."""
    if field.is_text:
        return Unit("")
    if field.shown_like:
        return scenario.get_unit(field.shown_like)
    if field.shown_in:
        return field.quantity.get_unit(field.shown_in)
    magnitudes = [abs(value) for value in values if isinstance(value, int | float)]
    return field.quantity.select_unit(max(magnitudes, default=0.0))


def _convert_cell(value: _Value, unit: Unit) -> _Value:
    return float(unit.from_si(remove_rounding_noise(value, unit))) if isinstance(value, float) else value
