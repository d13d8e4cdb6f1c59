"""Displays a table's far-tail probabilities as upper bounds, as the summary bar and the prose do."""

from dataclasses import replace

from oisl_core.scenario.units import BelowResolution
from oisl_core.studies.link.analysis import LINK_FIELDS
from oisl_core.studies.link.rules.base import MIN_REPORTED_PROBABILITY
from oisl_core.views.components.page import Column, Table

_FAILURE_PROBABILITY_LABELS = {
    *(field.label for field in LINK_FIELDS.values() if field.is_failure_probability),
    *("Hop outage", "Chain outage"),
}


class _NegligibleProbability(BelowResolution):
    """A probability that is displayed as less than `bound`, and keeps its value in exported data."""

    bound = MIN_REPORTED_PROBABILITY


def bound_tail_probabilities(table: Table) -> Table:
    """Return `table` with each failure probability below MIN_REPORTED_PROBABILITY displayed as an upper bound.

    A cell is such a probability if its column or its row is labelled as one.
    """
    row_labels = table.columns[0].values

    def bound_column(column: Column) -> Column:
        is_negligible = [
            isinstance(value, float)
            and 0 < value < MIN_REPORTED_PROBABILITY
            and not _FAILURE_PROBABILITY_LABELS.isdisjoint((column.label, row_label))
            for row_label, value in zip(row_labels, column.values, strict=True)
        ]
        if not any(is_negligible):
            return column
        cells = zip(column.values, is_negligible, strict=True)
        return replace(column, values=[_NegligibleProbability(cell) if is_bound else cell for cell, is_bound in cells])

    return replace(table, columns=[*map(bound_column, table.columns)])
