"""Rewrites the cells of an .xlsx whose number format has a unit or a scale as text, since calamine gives no formats."""

import re
from html import escape
from xml.etree import ElementTree

from oisl_core.errors import InputError
from oisl_core.files.workbooks.number_format import NumberFormat, parse_number_format

# The formats that a file uses by number without defining them. The last two are those of Thai Excel.
_BUILT_IN_PERCENT = {"9": "0%", "10": "0.00%", "67": "0%", "68": "0.00%"}
# A cell with a number: its tag's name and attributes, any formula, and its value. Some programs prefix each tag.
_NUMBER_CELL = (
    rb"<(?P<prefix>(?:\w{1,20}:)?)c(?=[\s>])%b(?P<attributes>[^<>]*)(?<!/)>\s*"
    rb"(?:<(?P=prefix)f\b[^<>]*(?:/>|>[^<]*</(?P=prefix)f>)\s*)?"
    rb"<(?P=prefix)v>\s*(?P<value>[-+]?[0-9.]+(?:[eE][-+]?[0-9]+)?)\s*(?=<)"
)
_STYLE = re.compile(rb"""\ss=["']([0-9]{1,9})["']""")
_TYPE = re.compile(rb"""\st=["'](\w+)["']""")
_MAX_STYLES_IN_PATTERN = 100
# Bounds the memory of the parsed tree. Excel allows about 65 000 cell styles, of a few tags each.
_MAX_STYLE_TAGS = 2_000_000


def read_number_formats(styles_xml: bytes) -> dict[int, NumberFormat]:
    """Return the number format of each cell style that displays a unit or scales the value, by the style's index."""
    if not styles_xml:
        return {}
    if styles_xml.count(b"<") > _MAX_STYLE_TAGS:
        raise InputError(f"its styles have more than the limit of {_MAX_STYLE_TAGS} XML tags", "limit_exceeded")
    root = ElementTree.fromstring(styles_xml)
    formats = _BUILT_IN_PERCENT | {
        element.get("numFmtId", ""): element.get("formatCode", "") for element in root.iterfind("{*}numFmts/{*}numFmt")
    }
    format_ids = [element.get("numFmtId", "0") for element in root.iterfind("{*}cellXfs/{*}xf")]
    formats_by_id = {format_id: parse_number_format(code) for format_id, code in formats.items()}
    by_style = (formats_by_id.get(format_id) for format_id in format_ids)
    return {style: number_format for style, number_format in enumerate(by_style) if number_format}


def apply_number_formats(sheet_xml: bytes, formats: dict[int, NumberFormat]) -> bytes:
    """Return a sheet's XML, with text such as 80% or 500 mW in place of each number whose style is in `formats`."""
    if not formats:
        return sheet_xml

    def rewrite_cell(cell: re.Match[bytes]) -> bytes:
        style, cell_type = _STYLE.search(cell["attributes"]), _TYPE.search(cell["attributes"])
        number_format = formats.get(int(style[1]) if style else 0)
        if not number_format or (cell_type and cell_type[1] != b"n"):
            return cell[0]
        text = escape(number_format.format_value(float(cell["value"])), quote=False).encode()
        attributes = _TYPE.sub(b"", cell["attributes"])
        return b'<%bc%b t="str"><%bv>%b' % (cell["prefix"], attributes, cell["prefix"], text)

    # For speed, the pattern skips cells of other styles where it can. Style 0 may be implicit.
    style_lookahead = b""
    if 0 not in formats and len(formats) <= _MAX_STYLES_IN_PATTERN:
        styles = rb"""s=["'](?:%b)["']""" % b"|".join(b"%d" % style for style in formats)
        if not re.search(styles, sheet_xml):
            return sheet_xml
        style_lookahead = rb"(?=[^<>]*\s%b)" % styles
    return re.sub(_NUMBER_CELL % style_lookahead, rewrite_cell, sheet_xml)
