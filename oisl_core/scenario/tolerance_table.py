"""The definition of the tolerance table, and the validation of its rows."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations
from numbers import Real
from typing import Any

from oisl_core.errors import InputError, find_closest_match, quote_input
from oisl_core.messages import Key, Message
from oisl_core.scenario.data_parameters import TextParameter
from oisl_core.scenario.definitions.renamed_labels import RENAMED_LABELS
from oisl_core.scenario.parameter_types import Choice, Number
from oisl_core.scenario.parsing import normalize_text
from oisl_core.scenario.table_parameter import Conversion, Rows, TableParameter
from oisl_core.scenario.tolerance import (
    NAMED_LOSS,
    Deviation,
    Tolerance,
    parse_deviation,
    parse_symmetric_tolerance,
    split_tolerance_limits,
    strip_formula_escapes,
)

DISTRIBUTION_LABELS = {"uniform": "Uniform", "triangular": "Triangular", "normal": "Normal"}
_DISTRIBUTION_ALIASES = {"gaussian": "normal", "triangle": "triangular", "rectangular": "uniform"}


def _list_limit_headings(sign: str, *adjectives: str) -> list[str]:
    """Return the headings of one tolerance limit, such as '-tol', 'tol -' and 'lower tolerance'."""
    nouns = ("tol", "tolerance", "delta", "δ")
    pairs = [pair for noun in nouns for qualifier in (sign, *adjectives) for pair in permutations((noun, qualifier))]
    return [separator.join(pair) for pair in pairs for separator in ("", " ")]


_COLUMN_ALIASES = {
    **dict.fromkeys(("name", "key", "item"), "parameter"),
    **dict.fromkeys(
        ("minus", "lower", "-", *_list_limit_headings("-", "minus", "low", "lower", "negative", "neg")), "low"
    ),
    **dict.fromkeys(
        ("plus", "upper", "+", *_list_limit_headings("+", "plus", "high", "upper", "positive", "pos")), "high"
    ),
    **dict.fromkeys(
        ("tol", "tolerances", "±", "+/-", "+-", "tolerance ±", "± tolerance", "±tol", "± tol", "tol ±"), "tolerance"
    ),
    **dict.fromkeys(("value", "nominal value", "design", "design value"), "nominal"),
    **dict.fromkeys(("units", "uom"), "unit"),
    "pdf": "shape",
}


class _DistributionChoice(Choice):
    def parse(self, raw_value: Any) -> str:
        return super().parse(_DISTRIBUTION_ALIASES.get(str(raw_value).strip().lower(), raw_value))


# fmt: off
_COLUMNS = (
    TextParameter(key="parameter", label="Parameter", help="A number of the link or of the partner, or a named loss."),
    TextParameter(
        key="low", label="Low",
        help="The change downwards, as in -10%, -1 dB or -0.5 urad. ±10% fills both ends.",
    ),
    TextParameter(key="high", label="High", help="The change upwards, in the same terms."),
    _DistributionChoice(
        key="shape", label="Distribution", options=DISTRIBUTION_LABELS,
        help="The probability distribution between the limits. If empty, it is uniform.",
    ),
)
_FILE_COLUMNS = (
    TextParameter(key="tolerance", label="Tolerance", help="Both ends in one cell."),
    TextParameter(key="unit", label="Unit", help="The unit of the row's ends, where they have none of their own."),
    TextParameter(key="nominal", label="Nominal (not loaded)", help="The design keeps its own nominal values."),
)
# fmt: on


def _drop_file_columns(table: TableParameter, rows: Rows, kept_rows: Collection[int]) -> Rows:
    notes = rows.notes
    if any(rows.columns["nominal"]):
        notes += (f"{table.label}: the nominal values are not loaded. The ends are changes from the design's own.",)
    return Rows({column.key: rows.columns[column.key] for column in table.columns}, notes)


def _fold_name(name: str) -> str:
    return normalize_text(name).casefold()


@dataclass(frozen=True, kw_only=True)
class ToleranceTable(TableParameter):
    """A table of tolerances on `numbers` or on named losses. Its rows hold keys, and the limits as entered text."""

    numbers: Mapping[str, Number]

    @cached_property
    def _keys_by_name(self) -> dict[str, str]:
        return {_fold_name(name): key for key, number in self.numbers.items() for name in (number.label, key)}

    def find_key(self, name: str) -> str | None:
        """Return the key of the number whose key or label is `name`, case-insensitively, or None."""
        return self._keys_by_name.get(_fold_name(name))

    def parse_tolerances(self, rows: Rows | None) -> list[Tolerance]:
        """Return a Tolerance for each of the validated `rows`."""
        return [self._parse_tolerance(row, cells) for row, cells in enumerate(rows or ())]

    def from_columns(self, columns: Mapping[str, Any], notes: Sequence[str] = ()) -> Rows | None:
        parsed = super().from_columns(columns, notes)
        if parsed is None:
            return None
        cells = [self._normalize_row(row, raw_cells) for row, raw_cells in enumerate(parsed)]
        rows = Rows(
            {column.key: tuple(row.get(column.key, "") for row in cells) for column in self.columns}, tuple(notes)
        )
        self._reject_duplicates(self.parse_tolerances(rows))
        return rows

    def validate_names(self, rows: Rows | None, losses: Rows | None) -> None:
        """Raise InvalidCellError for a row that names neither a parameter nor exactly one of `losses`."""
        if not rows:
            return
        loss_names = list(losses.columns["name"]) if losses else []
        for row, name in enumerate(rows.columns["parameter"]):
            if name in self.numbers:
                continue
            match_count = len(find_losses_by_name(losses, name))
            if match_count > 1:
                raise self.build_cell_error(
                    row, "parameter", f"{match_count} named losses are called {quote_input(name)}. Rename one."
                )
            if match_count == 0:
                self._reject_renamed_label(row, name)
                hint = self._suggest_name(name, loss_names) or " Correct the name, or remove this tolerance."
                cause = t"{quote_input(name)} is neither a number of the link nor a named loss.{hint}"
                raise self.build_cell_error(row, "parameter", cause)

    def _reject_renamed_label(self, row: int, name: str) -> None:
        """Raise InvalidCellError if `name` is a former label of a local or partner parameter."""
        for old_label, new_label in RENAMED_LABELS.items():
            for prefix in ("", "Partner's "):
                if _fold_name(name) == _fold_name(prefix + old_label) and (key := self.find_key(prefix + new_label)):
                    cause = f"{quote_input(name)} is now called {quote_input(self.numbers[key].label)}."
                    raise self.build_cell_error(row, "parameter", cause, "renamed_label")

    def _suggest_name(self, name: str, loss_names: Sequence[str] = ()) -> Message:
        """Return a sentence, after a space, with the name that `name` most likely misspells, or ''."""
        labels = [number.label for number in self.numbers.values()]
        suggestion = find_closest_match(name, [*loss_names, *labels, *self.numbers])
        return t" Did you mean {self._refer_to(suggestion)}?" if suggestion else ""

    def _refer_to(self, name: str) -> Key | str:
        """Return the reference to `name` in a message: a Key, unless it names a loss."""
        return Key(name) if name in self.numbers else name

    def _key_cells_by_column(self, row: int, cells: Any) -> dict[str, Any]:
        """Key `cells` by column. The API may give a limit as an SI number, and both limits as one 'tolerance'."""
        if isinstance(cells, Mapping):
            cells = self._expand_tolerance_cell(row, cells)
        cells_by_key = super()._key_cells_by_column(row, cells)
        definition = self.numbers.get(self.find_key(str(cells_by_key.get("parameter"))) or "", NAMED_LOSS)
        for limit in ("low", "high"):
            size = cells_by_key.get(limit)
            if isinstance(size, Real) and not isinstance(size, bool) and size == size:
                cells_by_key[limit] = f"{float(size):+} {definition.quantity.si.symbol}"
        return cells_by_key

    def _expand_tolerance_cell(self, row: int, cells: Mapping[Any, Any]) -> dict[Any, Any]:
        """Return `cells` with any 'tolerance' cell replaced by 'low' and 'high'."""
        other_cells = {name: cell for name, cell in cells.items() if str(name).lower() != "tolerance"}
        tolerance_cells = [
            cell for name, cell in cells.items() if name not in other_cells and str(cell) not in ("", "None", "nan")
        ]
        if not tolerance_cells:
            return other_cells
        cells_by_key = super()._key_cells_by_column(row, other_cells)
        if cells_by_key.get("low") or cells_by_key.get("high"):
            raise self.build_cell_error(row, "low", "it has a tolerance, and a low or a high too. Give only one.")
        if isinstance(tolerance_cells[0], Real):
            return cells_by_key | {"low": -abs(float(tolerance_cells[0])), "high": abs(float(tolerance_cells[0]))}
        return cells_by_key | split_tolerance_limits(str(tolerance_cells[0]))

    def _normalize_row(self, row: int, cells: dict[str, str]) -> dict[str, str]:
        """Return `cells` with the parameter's name replaced by its key, and '±' expanded to both limits."""
        cells = cells | {limit: strip_formula_escapes(cells[limit]) for limit in ("low", "high") if limit in cells}
        normalized = {**cells, "parameter": self.find_key(cells["parameter"]) or cells["parameter"]}
        for limit, other_limit in (("low", "high"), ("high", "low")):
            size = parse_symmetric_tolerance(cells.get(limit, ""))
            if size is None:
                continue
            if other_limit in cells and parse_symmetric_tolerance(cells[other_limit]) != size:
                cause = f"{quote_input(cells[limit])} fills both ends, so leave the other one empty."
                raise self.build_cell_error(row, limit, cause)
            normalized |= {"low": f"-{size}", "high": f"+{size}"}
        return normalized

    def _parse_tolerance(self, row: int, cells: Mapping[str, str]) -> Tolerance:
        name = cells["parameter"]
        definition = self.numbers.get(name, NAMED_LOSS)
        if definition.is_integer:
            raise self.build_cell_error(row, "parameter", t"{Key(name)} is a whole number, which has no tolerance.")
        low, high = (self._parse_deviation(row, limit, cells, definition) for limit in ("low", "high"))
        if low.size > 0 or high.size < 0:
            limit = "low" if low.size > 0 else "high"
            cause = (
                t"the ends of {self._refer_to(name)} are reversed, at {quote_input(cells[limit])}. Both are changes "
                t"from the nominal value: Low is 0 or negative, and High 0 or positive."
            )
            raise self.build_cell_error(row, limit, cause)
        if low.size and high.size and low.scale is not high.scale:
            low_text, high_text = quote_input(cells["low"]), quote_input(cells["high"])
            cause = t"{self._refer_to(name)} has {low_text} and {high_text}. Give both ends in the same terms."
            raise self.build_cell_error(row, "high", cause)
        terms = low.scale if low.size else high.scale
        return Tolerance(name, definition, low.size, high.size, terms, cells.get("shape", "uniform"))

    def _parse_deviation(self, row: int, limit: str, cells: Mapping[str, str], definition: Number) -> Deviation:
        name, cell = cells["parameter"], cells.get(limit, "")
        try:
            return parse_deviation(cell, definition)
        except InputError as cause:
            if definition is not NAMED_LOSS:
                raise self.build_cell_error(
                    row, limit, t"{quote_input(cell)} is no tolerance on {Key(name)}: {cause}."
                ) from None
            self._reject_renamed_label(row, name)
            message = (
                f"{quote_input(name)} is no number of the link, and a named loss takes dB, not {quote_input(cell)}."
            )
            raise self.build_cell_error(row, "parameter", t"{message}{self._suggest_name(name)}") from None

    def _reject_duplicates(self, tolerances: list[Tolerance]) -> None:
        first_rows: dict[str, int] = {}
        for row, tolerance in enumerate(tolerances):
            subject = _fold_name(tolerance.name) if tolerance.is_on_loss else tolerance.definition.stored_key
            if subject in first_rows:
                cause = t"{self._refer_to(tolerance.name)} has a tolerance already, in row {first_rows[subject] + 1}."
                raise self.build_cell_error(row, "parameter", cause)
            first_rows[subject] = row


def find_losses_by_name(losses: Rows | None, name: str) -> list[int]:
    """Return the indices of the `losses` whose name is `name`, case-insensitively."""
    names = losses.columns["name"] if losses else ()
    return [row for row, loss_name in enumerate(names) if _fold_name(loss_name) == _fold_name(name)]


def define_tolerance_table(numbers: Mapping[str, Number]) -> ToleranceTable:
    """Return the definition of link.tolerances, whose rows may apply to `numbers`."""
    return ToleranceTable(
        key="link.tolerances",
        label="Tolerances",
        noun="tolerance",
        advanced=True,
        max_rows=60,
        numbers=numbers,
        columns=_COLUMNS,
        required=("parameter",),
        column_aliases=_COLUMN_ALIASES,
        conversion=Conversion(
            columns=_FILE_COLUMNS,
            convert=_drop_file_columns,
            columns_with_units=("low", "high", "tolerance", "nominal"),
            informative_columns=("parameter", "nominal"),
            related_headings=r"\b(?:min|max|minimum|maximum|[0-9]?sigma|[0-9]?σ|std|uncertainty|dB)\b|%",
        ),
        help="How far each number may be from its nominal value. The ends are changes, so they follow that value.",
    )
