"""The design control table of a single link, with a row for each row of the design's tolerances."""

from dataclasses import dataclass

from oisl_core.scenario.partner import find_active_tolerance_rows
from oisl_core.studies.link.analysis import Link
from oisl_core.studies.tolerances.perturbation import get_tolerances


@dataclass(frozen=True)
class ToleranceRow:
    """The effect of one tolerance on the margin. `parameter` is its key, or the name of its loss."""

    parameter: str
    favourable_db: float = 0.0
    adverse_db: float = 0.0
    mean_db: float = 0.0
    variance_db2: float = 0.0


def compute_tolerance_rows(link: Link) -> list[ToleranceRow]:
    """Return a row for each of the design's tolerances, in order. A row is all zeros if unused in this direction."""
    if not link.control_table:
        return []
    rows = [ToleranceRow(tolerance.name) for tolerance in get_tolerances(link.design)]
    row_indices = dict(zip(get_tolerances(link.scenario), find_active_tolerance_rows(link.design), strict=True))
    for effect in link.control_table.effects:
        index = row_indices[effect.tolerance]
        rows[index] = ToleranceRow(
            rows[index].parameter,
            favourable_db=float(effect.favourable_db),
            adverse_db=float(effect.adverse_db),
            mean_db=float(effect.mean_db),
            variance_db2=float(effect.variance_db2),
        )
    return rows
