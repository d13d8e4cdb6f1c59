"""Finds the displayed units and the merged cells of an .ods, neither of which calamine gives."""

import re
from collections import defaultdict
from html import escape, unescape
from xml.parsers import expat

from oisl_core.files.workbooks.cell_text import format_number
from oisl_core.files.workbooks.merged_cells import MergedRange
from oisl_core.files.workbooks.number_format import has_significant_text

# The tag of a numeric cell and, after any comment, the text that the cell displayed when it was saved.
_NUMERIC_CELL = re.compile(
    rb'<table:table-cell\s(?P<attributes>[^<>]*?office:value-type="(?P<type>float|percentage)"[^<>]*+)>'
    rb"(?=(?<!/>)\s*(?:<office:annotation\b(?:(?!<table:table-cell).)*?</office:annotation>\s*)?"
    rb"<text:p>(?P<displayed>(?:[^<]++|</?text:s(?:pan)?\b[^<>]*>)*+)|)",
    re.DOTALL,
)
_VALUE = re.compile(rb'office:value="([^"]*)"')
_VALUE_TYPE = re.compile(rb'office:value-type="[^"]*"')
_PLAIN_NUMBER = re.compile(rb"[-+0-9.,E]*")
_DISPLAYED_NUMBER = re.compile(
    r"(?P<prefix>[^0-9]*?)(?P<digits>[.,]?[0-9](?:[0-9.,]|[ '’/](?=[0-9]))*)(?P<exponent>[eE][-+]?[0-9]{1,2})?"
    r"(?P<suffix>.*)"
)
_MAX_DISPLAYED_LENGTH = 200
_THOUSANDS_SCALES = (1.0, 1e-3, 1e-6, 1e-9, 1e-12)


def apply_number_formats(content: bytes) -> bytes:
    """Return the content, with text such as 80% or 500 mW in place of each number that displays a unit."""
    return _NUMERIC_CELL.sub(_rewrite_cell, content)


def _rewrite_cell(cell: re.Match[bytes]) -> bytes:
    is_percentage = cell["type"] == b"percentage"
    displayed = cell["displayed"] or b""
    if not is_percentage and _PLAIN_NUMBER.fullmatch(displayed):
        return cell[0]
    stored = _VALUE.search(cell["attributes"])
    if not stored:
        return cell[0]
    text = _format_value(float(stored[1]), _extract_text(displayed), is_percentage=is_percentage)
    if not text:
        return cell[0]
    attributes = cell["attributes"].replace(stored[0], b'office:string-value="%b"' % escape(text).encode())
    return b"<table:table-cell %b>" % _VALUE_TYPE.sub(b'office:value-type="string"', attributes)


def _extract_text(xml: bytes) -> str:
    text = re.sub(rb"<[^<>]*>", b" ", xml).decode(errors="replace")
    return " ".join(unescape(text[:_MAX_DISPLAYED_LENGTH]).split())


def _format_value(value: float, displayed: str, *, is_percentage: bool) -> str:
    """Return `displayed` with all the digits of `value`, or '' if it displays only the number."""
    match = _DISPLAYED_NUMBER.fullmatch(displayed)
    if is_percentage:
        return format_number(100 * value, match["prefix"] if match else "", "%")
    if not (match and has_significant_text(match["prefix"], match["suffix"])):
        return ""
    scales = (100.0, 1.0) if "%" in match["suffix"] else _THOUSANDS_SCALES
    scale = next((scale for scale in scales if _is_displayed_as(abs(value) * scale, match)), 1.0)
    return format_number(value * scale, match["prefix"], match["suffix"])


def _is_displayed_as(value: float, match: re.Match[str]) -> bool:
    """Return whether `value` rounds to `match`, whose last point or comma may separate decimals or thousands."""
    groups = re.findall("[0-9]+", f"0{match['digits']}")
    exponent = match["exponent"] or "e0"
    last_digit_values = [float(f"1{exponent}") / 10**decimal_count for decimal_count in (0, len(groups[-1]))]
    return any(abs(int("".join(groups)) * step - value) < step for step in last_digit_values[: len(groups)])


def read_merged_ranges(content: bytes) -> dict[str, list[MergedRange]]:
    """Return the merged ranges of each sheet that has any, by sheet name."""
    last_merge = content.rfind(b'-spanned="')
    if last_merge < 0:
        return {}
    collector = _MergeCollector()
    parser = expat.ParserCreate()
    parser.StartElementHandler = collector.handle_start_tag
    # Often only a title is merged, and the rest need not be parsed.
    parser.Parse(content[: content.find(b">", last_merge) + 1], False)
    return dict(collector.merges)


class _MergeCollector:
    """A streaming handler that collects merged ranges. It counts rows and columns, since cells have no coordinates."""

    def __init__(self) -> None:
        self.merges: defaultdict[str, list[MergedRange]] = defaultdict(list)
        self._sheet = ""
        self._rows = range(0)
        self._column = 0

    def handle_start_tag(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in ("table:table-cell", "table:covered-table-cell"):
            height = int(attributes.get("table:number-rows-spanned", 1))
            width = int(attributes.get("table:number-columns-spanned", 1))
            columns = range(
                self._column, self._column + _parse_repeat_count(attributes, "table:number-columns-repeated")
            )
            if tag == "table:table-cell" and max(height, width) > 1:
                # Equal rows and cells are written once. Their merged cells, side by side, act as one.
                merge = MergedRange(self._rows.start, columns[0], self._rows.stop + height - 2, columns[-1] + width - 1)
                self.merges[self._sheet].append(merge)
            self._column = columns.stop
        elif tag == "table:table-row":
            self._rows = range(
                self._rows.stop, self._rows.stop + _parse_repeat_count(attributes, "table:number-rows-repeated")
            )
            self._column = 0
        elif tag == "table:table":
            self._sheet = attributes.get("table:name", "")
            self._rows = range(0)


def _parse_repeat_count(attributes: dict[str, str], name: str) -> int:
    return max(int(attributes.get(name, 1)), 1)
