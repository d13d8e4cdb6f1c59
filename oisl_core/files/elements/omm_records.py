"""Splits OMM as keyword text, JSON or XML into an entry for each satellite."""

import json
import re
from functools import partial
from itertools import chain
from typing import NamedTuple
from xml.parsers import expat

from oisl_core.errors import InputError, quote_input
from oisl_core.files.elements.element_sets import (
    TOO_MANY_ELEMENT_SETS,
    CatalogueEntry,
    ElementSet,
    Entries,
    build_invalid_entry,
)
from oisl_core.files.elements.formats import looks_like_server_error
from oisl_core.files.elements.omm import parse_omm
from oisl_core.files.elements.tle_table import parse_tle_fields
from oisl_core.files.json_parsing import MAX_NESTING_DEPTH, NESTING_LIMIT_MESSAGE, validate_json_size
from oisl_core.orbits.catalogue import MAX_SATELLITES

# Limits per record. A full record has about 40 fields and 1500 characters.
_MAX_FIELDS = 1000
_MAX_RECORD_LENGTH = 10_000
_TOO_MANY_FIELDS = f"it has a record with more than the limit of {_MAX_FIELDS} fields"
_BETWEEN_OBJECTS = re.compile(r"[\s,\[\]]*")


def iter_keyword_entries(text: str) -> Entries:
    """Yield an entry for each message of KEY = value lines."""
    fields: dict[str, str] = {}
    first_line = 0
    lines = text.split("\n")
    for line_number, line in enumerate(lines, 1):
        key, equals, value = line.partition("=")
        key = key.strip().upper()
        if not equals or key.startswith("COMMENT"):
            continue
        if len(fields) > _MAX_FIELDS:
            raise InputError(_TOO_MANY_FIELDS, "limit_exceeded")
        if fields and (key == "CCSDS_OMM_VERS" or key in fields):
            yield CatalogueEntry(first_line, partial(parse_omm, fields))
            fields = {}
        if not fields:
            first_line = line_number
        fields[key] = value.strip()
    if _is_truncated(fields, last_line=lines[-1]):
        yield build_invalid_entry(first_line, "it is truncated")
    else:
        yield CatalogueEntry(first_line, partial(parse_omm, fields))


def _is_truncated(fields: dict[str, str], last_line: str) -> bool:
    """Return whether the file may end inside a required number, which would still parse.

    BSTAR is the last number needed, and the derivatives of the mean motion follow it.
    """
    ends_in_field = "=" in last_line
    is_past_bstar = "MEAN_MOTION_DOT" in fields or ("BSTAR" in fields and list(fields)[-1] != "BSTAR")
    return ends_in_field and not is_past_bstar


def iter_json_entries(text: str) -> Entries:
    """Yield an entry for each JSON object. Each is decoded separately, so a corrupt one affects no other."""
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
    end = 0
    line = 1
    while True:
        start = _find_next_value(text, end)
        if start == len(text):
            return
        line += text.count("\n", end, start)
        if text.count("[", end, start) > MAX_NESTING_DEPTH:
            raise InputError(NESTING_LIMIT_MESSAGE, "limit_exceeded")
        # Decode a chunk: the decoder has no size limit, and counts lines from the start of its input at each error.
        chunk = text[start : start + 2 * _MAX_RECORD_LENGTH]
        try:
            record, length = decoder.raw_decode(chunk)
            entry = CatalogueEntry(line, partial(_parse_json_record, record, chunk[:length]))
            end = start + length
        except RecursionError:
            raise InputError(NESTING_LIMIT_MESSAGE, "limit_exceeded") from None
        except json.JSONDecodeError as error:
            entry = build_invalid_entry(line, "the JSON is truncated or corrupt")
            length = error.pos
            next_object = text.find("{", start + max(length, 1))
            end = len(text) if next_object < 0 else next_object
        if length > _MAX_RECORD_LENGTH:
            raise InputError(
                f"line {line} starts a record longer than the limit of {_MAX_RECORD_LENGTH} characters",
                "limit_exceeded",
            )
        if chunk.count("{", 0, length) + chunk.count("[", 0, length) > MAX_NESTING_DEPTH:
            validate_json_size(chunk[:length], _MAX_RECORD_LENGTH)
        yield entry
        line += text.count("\n", start, end)


def _find_next_value(text: str, start: int) -> int:
    """Return the first index from `start` that is not a space, comma or square bracket, or `len(text)`."""
    separator = _BETWEEN_OBJECTS.match(text, start)
    return separator.end() if separator else start


def _parse_json_record(record: object, source: str) -> ElementSet:
    if not isinstance(record, dict):
        raise InputError("it is not a JSON object")
    fields = {key.strip().upper(): value.strip() for key, value in record.items() if isinstance(value, str)}
    if "EPOCH" in fields and "MEAN_MOTION" in fields:
        return parse_omm(fields)
    tle_elements = parse_tle_fields(fields)
    if tle_elements:
        return tle_elements
    excerpt = quote_input(" ".join(source.split()))
    if "EPOCH" not in fields and looks_like_server_error(source):
        raise InputError(f"it has no EPOCH, and may be an error message: {excerpt}")
    if "EPOCH" not in fields:
        raise InputError(f"it has neither OMM's EPOCH nor the lines of a TLE: {excerpt}")
    return parse_omm(fields)


def iter_xml_entries(text: str) -> Entries:
    """Yield an entry for each <segment>. After a syntax error, a new parser starts at the next message."""
    start = len(text) - len(text.lstrip())
    line = text.count("\n", 0, start) + 1
    parser = _XmlParser(line)
    message_starts = (match.start() for match in re.finditer(r"<(?:\w{1,40}:)?omm\b", text))
    for end in chain(message_starts, [len(text)]):
        chunk = text[start:end]
        is_well_formed = parser.feed(chunk, is_last=end == len(text))
        yield from parser.entries
        parser.entries.clear()
        start = end
        line += chunk.count("\n")
        if not is_well_formed:
            parser = _XmlParser(line, parser.root)


class _OpenElement(NamedTuple):
    line: int
    unit: str


class _XmlParser:
    """A parser that collects an entry per <segment>. `root` is the element that is already open at its start."""

    def __init__(self, first_line: int, root: str = "") -> None:
        self.root = root
        self.entries: list[CatalogueEntry] = []
        self._line_offset = first_line - 1
        self._fields: dict[str, str] = {}
        self._open_elements: list[_OpenElement] = []
        self._content: list[str] = []
        self._tag_count = 0
        self._expat = parser = expat.ParserCreate()
        parser.StartElementHandler = self._on_start_element
        parser.EndElementHandler = self._on_end_element
        parser.CharacterDataHandler = self._content.append
        parser.StartDoctypeDeclHandler = self._reject_doctype
        parser.buffer_text = True
        if root:
            parser.Parse(f"<{root}>")

    def feed(self, chunk: str, *, is_last: bool) -> bool:
        """Parse `chunk` and return whether it is well-formed. A syntax error becomes an invalid entry."""
        try:
            self._expat.Parse(chunk.encode(errors="replace").decode(), is_last)
        except expat.ExpatError as error:
            self.entries.append(
                build_invalid_entry(self._line_offset + error.lineno, "the XML is truncated or corrupt")
            )
            return False
        return True

    def _on_start_element(self, tag: str, attributes: dict[str, str]) -> None:
        self.root = self.root or tag
        self._tag_count += 1
        self._open_elements.append(
            _OpenElement(self._line_offset + self._expat.CurrentLineNumber, attributes.get("units", ""))
        )
        self._content.clear()
        if self._tag_count > _MAX_FIELDS:
            raise InputError(_TOO_MANY_FIELDS, "limit_exceeded")
        if len(self._open_elements) > MAX_NESTING_DEPTH:
            raise InputError(NESTING_LIMIT_MESSAGE, "limit_exceeded")

    def _on_end_element(self, tag: str) -> None:
        element = self._open_elements.pop()
        name = tag.rpartition(":")[2]
        if name == "segment":
            self.entries.append(CatalogueEntry(element.line, partial(parse_omm, self._fields)))
            self._fields = {}
            self._tag_count = 0
            if len(self.entries) > MAX_SATELLITES:
                raise InputError(TOO_MANY_ELEMENT_SETS, "limit_exceeded")
        else:
            value = "".join(self._content).strip()
            if element.unit:
                value = f"{value} [{element.unit}]".strip()
            self._fields[name] = value
        self._content.clear()

    def _reject_doctype(self, *_: object) -> None:
        raise InputError("it has a DOCTYPE, which OMM never has, and whose entities could expand without limit")
