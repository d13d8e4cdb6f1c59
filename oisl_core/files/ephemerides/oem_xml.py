"""Splits a CCSDS OEM in XML into segments."""

import re
from functools import lru_cache
from typing import NamedTuple
from xml.parsers import expat

from oisl_core.errors import InputError, quote_input
from oisl_core.files.ephemerides.fields import get_metres_per_unit, parse_finite_number
from oisl_core.files.ephemerides.oem_text import METADATA, OemPart, build_oem_segments, normalize_keyword, set_metadata
from oisl_core.files.ephemerides.raw_segments import (
    CHUNK_LENGTH,
    MAX_LINE_LENGTH,
    TOO_MANY_SEGMENTS,
    TOO_MANY_STATES,
    DiagnosticCollector,
    Line,
    RawSegment,
    add_line_to_errors,
)
from oisl_core.files.json_parsing import MAX_NESTING_DEPTH, NESTING_LIMIT_MESSAGE
from oisl_core.orbits.ephemeris import MAX_SEGMENTS, MAX_STATES
from oisl_core.studies.progress import Progress

_STATE_TAGS = ("EPOCH", "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
_MAX_TAGS = 30 * MAX_STATES
_VELOCITY_TAGS = ("X_DOT", "Y_DOT", "Z_DOT")
_WHOLE_OEM = re.compile(r"<(\w{1,40}:)?oem(\s*/>|[\s>].*?(</(\w{1,40}:)?oem\s*>|\Z))", re.DOTALL | re.IGNORECASE)


def parse_xml_segments(text: str, diagnostics: DiagnosticCollector, progress: Progress) -> list[RawSegment]:
    """Return the segments that have states. Keep the start of a truncated file; reject any other corruption."""
    if max(text.count("stateVector>"), text.count("statevector>")) > 2 * MAX_STATES:
        raise InputError(TOO_MANY_STATES, "limit_exceeded")
    if text.count("<") > _MAX_TAGS:
        raise InputError(f"it has more than the limit of {_MAX_TAGS} tags", "limit_exceeded")
    start = len(text) - len(text.lstrip())
    parser = _Parser(text.count("\n", 0, start))
    try:
        for offset in range(start, len(text), CHUNK_LENGTH):
            progress(offset / len(text))
            parser.expat.Parse(text[offset : offset + CHUNK_LENGTH].encode(errors="replace").decode(), False)
    except expat.ExpatError as error:
        raise InputError(f"line {parser.line}: the XML is malformed ({expat.ErrorString(error.code)})") from None
    try:
        parser.expat.Parse("", True)
    except expat.ExpatError:
        diagnostics.add("is truncated, so only its whole states were read", parser.line)
    return build_oem_segments(parser.parts, diagnostics)


def strip_oem_messages(text: str) -> str:
    """Return a combined message without its OEMs if it also holds an OMM, or else ''. Line numbers are preserved."""
    if not re.search(r"<(\w{1,40}:)?omm\b", text):
        return ""
    return _WHOLE_OEM.sub(lambda match: "\n" * match[0].count("\n"), text)


class _OpenElement(NamedTuple):
    name: str
    unit: str


class _Parser:
    """A parser that collects each <segment> of an <oem>, with its states as rows of keyword text."""

    def __init__(self, line_offset: int) -> None:
        self.parts: list[OemPart] = []
        self._line_offset = line_offset
        self._open_elements: list[_OpenElement] = []
        self._content: list[str] = []
        self._state: dict[str, str] = {}
        self._state_line = self._state_count = 0
        self.expat = parser = expat.ParserCreate()
        parser.StartElementHandler = self._on_start_element
        parser.EndElementHandler = self._on_end_element
        parser.CharacterDataHandler = self._content.append
        parser.StartDoctypeDeclHandler = self._reject_doctype
        parser.buffer_text = True

    @property
    def line(self) -> int:
        return self._line_offset + self.expat.CurrentLineNumber

    def _on_start_element(self, tag: str, attributes: dict[str, str]) -> None:
        name = _normalize_tag(tag)
        self._open_elements.append(_OpenElement(name, attributes.get("units", "")))
        self._content.clear()
        if len(self._open_elements) > MAX_NESTING_DEPTH:
            raise InputError(NESTING_LIMIT_MESSAGE, "limit_exceeded")
        if name == "STATEVECTOR":
            self._state = {}
            self._state_line = self.line
        elif name == "SEGMENT" and self._is_in_oem():
            self.parts.append(OemPart())
            if len(self.parts) > MAX_SEGMENTS:
                raise InputError(TOO_MANY_SEGMENTS, "limit_exceeded")

    def _on_end_element(self, tag: str) -> None:
        name, unit = self._open_elements.pop()
        value = "".join(self._content).strip()
        self._content.clear()
        if len(value) > MAX_LINE_LENGTH:
            raise InputError(
                f"line {self.line} has a value longer than the limit of {MAX_LINE_LENGTH} characters", "limit_exceeded"
            )
        if name in _STATE_TAGS:
            if name in self._state and self._open_elements[-1].name == "STATEVECTOR":
                raise InputError(f"line {self.line}: a state has {name} twice")
            self._state[name] = self._convert_to_km(name, value, unit)
        elif name == "STATEVECTOR" and self.parts and self._is_in_oem():
            self._add_state()
        elif name in METADATA and self.parts and self._is_in_oem():
            set_metadata(self.parts[-1].metadata, name, Line(self.line, value))

    def _is_in_oem(self) -> bool:
        """Return whether an <oem> element is open; a file may also hold other message types."""
        return any(name == "OEM" for name, _ in self._open_elements)

    def _add_state(self) -> None:
        self._state_count += 1
        if self._state_count > MAX_STATES:
            raise InputError(TOO_MANY_STATES, "limit_exceeded")
        # An empty value or a space would shift the later columns, so substitute text that fails to parse.
        values = ("…".join(self._state.get(key, "").split()) or f"<{key}/>" for key in _STATE_TAGS[1:])
        epoch = self._state.get("EPOCH") or "<EPOCH/>"
        self.parts[-1].rows.append(Line(self._state_line, " ".join([epoch, *values])))

    def _convert_to_km(self, name: str, value: str, unit: str) -> str:
        """Return the text of a state's `value`, converted from `unit` to km or km/s."""
        if name == "EPOCH" or unit in ("", "km", "km/s"):
            return value
        with add_line_to_errors(self.line):
            return repr(parse_finite_number(value) * _get_km_per_unit(unit, is_speed=name in _VELOCITY_TAGS))

    def _reject_doctype(self, *_: object) -> None:
        raise InputError("it has a DOCTYPE, which an OEM never has, and whose entities could expand without limit")


@lru_cache(maxsize=64)
def _normalize_tag(tag: str) -> str:
    return normalize_keyword(tag.rpartition(":")[2])


@lru_cache(maxsize=8)
def _get_km_per_unit(unit: str, is_speed: bool) -> float:
    """Return the factor from `unit` to km, or to km/s if `is_speed`."""
    length, per_second_count = re.subn(r"/s(ec)?$", "", unit.strip().lower())
    if is_speed != bool(per_second_count):
        raise InputError(f"{quote_input(unit)} is not a unit of {'speed' if is_speed else 'distance'}")
    return get_metres_per_unit(length) / 1000
