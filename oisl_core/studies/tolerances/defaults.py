"""Default tolerances for a design that has none. They are assumed round values, not taken from any datasheet."""

from typing import NamedTuple

from oisl_core.scenario.parameters import PARTNER_KEYS, TOLERANCES
from oisl_core.scenario.scenario import Scenario
from oisl_core.studies.tolerances.inactive import find_inactive_tolerances
from oisl_core.studies.tolerances.perturbation import get_nominal_value, get_tolerances

DEFAULT_TOLERANCES_SOURCE = "Assumed: the program's starting set. Replace each row with your own figures."
# A row of the table: each cell's text by its column's key.
Cells = dict[str, str]


class _DefaultTolerance(NamedTuple):
    low: str
    high: str
    shape: str


_DEFAULT_TOLERANCES = {
    "tx.power": _DefaultTolerance("-1 dB", "+0.5 dB", "triangular"),
    "tx.waist": _DefaultTolerance("-10%", "+5%", "triangular"),
    "tx.divergence": _DefaultTolerance("-5%", "+10%", "triangular"),
    "tx.m_squared": _DefaultTolerance("", "+10%", "triangular"),
    "tx.efficiency": _DefaultTolerance("-0.5 dB", "+0.2 dB", "uniform"),
    "tx.wavefront_error": _DefaultTolerance("-20%", "+20%", "uniform"),
    "pointing.sigma": _DefaultTolerance("-20%", "+20%", "triangular"),
    "pointing.jitter": _DefaultTolerance("-20%", "+20%", "triangular"),
    "platform.level": _DefaultTolerance("-40%", "+40%", "triangular"),
    "pointing.bias_x": _DefaultTolerance("-30%", "+30%", "uniform"),
    "pointing.bias_y": _DefaultTolerance("-30%", "+30%", "uniform"),
    "pointing.point_ahead_error": _DefaultTolerance("-30%", "+30%", "uniform"),
    "tracking.tap": _DefaultTolerance("-10%", "+10%", "uniform"),
    "tracking.nep": _DefaultTolerance("-20%", "+20%", "triangular"),
    "link.other_losses": _DefaultTolerance("", "+1 dB", "uniform"),
    "rx.efficiency": _DefaultTolerance("-0.5 dB", "+0.2 dB", "uniform"),
    "rx.jitter": _DefaultTolerance("-20%", "+20%", "triangular"),
    "rx.threshold": _DefaultTolerance("-1 dB", "+1 dB", "normal"),
    "rx.sensitivity": _DefaultTolerance("-1 dB", "+1 dB", "normal"),
    "rx.implementation_loss": _DefaultTolerance("-0.5 dB", "+1 dB", "triangular"),
}


def build_default_tolerances(design: Scenario) -> list[Cells]:
    """Return default rows for the parameters that `design` uses at both terminals. All are active and within bounds."""
    defaults = dict(_DEFAULT_TOLERANCES)
    for key, default in _DEFAULT_TOLERANCES.items():
        if key in PARTNER_KEYS and not design.is_inherited(PARTNER_KEYS[key]):
            defaults[PARTNER_KEYS[key]] = default
    rows = [_drop_invalid_limits(design, {"parameter": key, **default._asdict()}) for key, default in defaults.items()]
    rows = [row for row in rows if "low" in row or "high" in row]
    inactive_names = {tolerance.name for tolerance in find_inactive_tolerances(_replace_tolerances(design, rows))}
    return [row for row in rows if row["parameter"] not in inactive_names]


def find_default_rows(design: Scenario) -> list[int]:
    """Return the indices of the rows that are still at their default, if they are at least two and a majority."""
    rows = list(design["link.tolerances"] or ())
    default_indices = [index for index, row in enumerate(rows) if _is_default_row(row)]
    return default_indices if 2 * len(default_indices) > len(rows) and len(default_indices) > 1 else []


def _is_default_row(row: Cells) -> bool:
    parameter = TOLERANCES.numbers.get(row["parameter"])
    default = _DEFAULT_TOLERANCES.get(parameter.local_key or parameter.key) if parameter else None
    if default is None or row.get("shape") != default.shape:
        return False
    return row.get("low", default.low) == default.low and row.get("high", default.high) == default.high


def _replace_tolerances(design: Scenario, rows: list[Cells]) -> Scenario:
    return design.replace_unchecked({TOLERANCES.key: TOLERANCES.parse(rows)})


def _drop_invalid_limits(design: Scenario, row: Cells) -> Cells:
    """Return `row` without any limit that is empty or would exceed its parameter's bounds."""
    cells = {"parameter": row["parameter"], "shape": row["shape"]}
    for limit in ("low", "high"):
        (one_sided,) = get_tolerances(_replace_tolerances(design, [{"parameter": row["parameter"], limit: row[limit]}]))
        nominal = get_nominal_value(design, one_sided)
        if row[limit] and nominal is not None and not one_sided.exceeds_bounds(nominal):
            cells[limit] = row[limit]
    return cells
