"""Import conversion of named losses: totals, and ageing given in dB."""

from collections.abc import Collection

from oisl_core.scenario.parameter_types import Number
from oisl_core.scenario.table_parameter import Conversion, Rows, TableParameter, build_rows
from oisl_core.scenario.tables.totals import remove_totals
from oisl_core.scenario.units import DECIBELS

# Heading -> column key.
LOSS_ALIASES = {
    "item": "name",
    "aging": "ageing",
    "aging loss": "ageing_loss",
    **dict.fromkeys(("value", "losses", "insertion loss", "attenuation"), "loss"),
}
LOSS_FALLBACK_NAMES = dict.fromkeys(("component", "element", "contributor"), "name")


def _convert_losses(table: TableParameter, rows: Rows, kept_rows: Collection[int]) -> Rows:
    """Return `rows` without totals, and with each ageing loss as a separate row."""
    rows = remove_totals(table, rows, kept_rows)
    converted = []
    for cells in rows:
        name = cells.get("name", "")
        converted.append((name, cells["loss"], cells.get("ageing", "")))
        if cells.get("ageing_loss"):
            converted.append((f"{name}, ageing" if name else "Ageing", cells["ageing_loss"], "yes"))
    notes = list(rows.notes)
    if len(converted) > len(rows):
        notes.append(f"{table.label}: each ageing loss is added to its row's loss, as a line of its own.")
    columns = dict(zip(("name", "loss", "ageing"), zip(*converted, strict=True), strict=True))
    return build_rows(table.columns, columns, notes)


LOSS_CONVERSION = Conversion(
    columns=(
        Number(
            key="ageing_loss",
            label="Ageing loss",
            quantity=DECIBELS,
            units=("dB",),
            bounds=(0.0, 200.0),
            is_loss=True,
            help="The additional loss at the end of life.",
        ),
    ),
    convert=_convert_losses,
    checks_totals=True,
    related_headings=r"transmi|efficien|throughput|reflect|degrad|%|\b(?:gain|[be]ol|qty|quantity|count|included?|enabled)\b",
    numeric_variants={"ageing": "ageing_loss"},
)
