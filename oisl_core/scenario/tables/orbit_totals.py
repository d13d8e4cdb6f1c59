"""Detection of summary rows in a table of orbits."""

from collections.abc import Collection

import numpy as np

from oisl_core.errors import quote_input
from oisl_core.scenario.table_parameter import Rows, TableParameter
from oisl_core.scenario.tables.totals import is_summary_label

# Allows for the rounding of a total.
_TOTAL_REL_TOLERANCE = 1e-3


def find_total_rows(table: TableParameter, rows: Rows, kept_rows: Collection[int]) -> list[int]:
    """Return the indices of the rows labelled as totals whose altitude or semi-major axis is the sum of the others.

    An unnamed last row counts as labelled if all the others have names. Raise AmbiguousRowError for any other row
    that is labelled as a total or an average, unless its index is in `kept_rows`.
    """
    names = rows.columns["name"]
    sizes_m = [rows.columns[key] for key in ("perigee", "semi_major_axis") if key in rows.columns]
    total_indices = []
    for row, name in enumerate(names):
        is_unnamed_last = not name and row == len(names) - 1 and all(names[:row])
        is_summary = is_summary_label(name, is_last_row=True)
        if row in kept_rows or not (is_unnamed_last or is_summary):
            continue
        is_sum = any(
            np.isclose(column_m[row], np.delete(column_m, row).sum(), rtol=_TOTAL_REL_TOLERANCE) for column_m in sizes_m
        )
        if is_sum and len(names) >= 3:
            total_indices.append(row)
        elif is_summary:
            raise table.build_row_error(
                row, "name", f"{quote_input(name)} may be a summary of other rows, and no satellite."
            )
    return total_indices


def get_summary_row_warnings(rows: Rows) -> list[str]:
    """Return a warning for each row that counts as a satellite but is labelled as a total or an average."""
    return [
        f"row {row}, {quote_input(name)}, counts as a satellite. If it sums up other rows, remove it."
        for row, name in enumerate(rows.columns["name"], 1)
        if is_summary_label(name, is_last_row=True)
    ]
