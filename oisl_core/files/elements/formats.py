"""Content-based detection of the format of an element file."""

import re
from enum import Enum, auto

from oisl_core.errors import InputError
from oisl_core.files.elements.omm_table import KEYWORDS
from oisl_core.files.elements.tle_table import NAME, START_OF_LINE_1, is_tle_table
from oisl_core.files.filesystem.reading import UnsupportedFormatError
from oisl_core.files.tables.import_options import ImportOptions

_SNIFF_LENGTH = 100_000
# The table patterns are slower, and a table's type is evident near its start.
_TABLE_SNIFF_LENGTH = 10_000
_MAX_ERROR_PAGE_LENGTH = 2000
_SERVER_ERROR = re.compile(
    r"error|exception|denied|forbidden|unauthori[sz]ed|not found|no \w+ (?:data )?found|no results|invalid|unavailable"
    r"|bad (?:request|gateway)|too many requests|rate limit|timed? ?out|log(?:ged)? ?in\b|has not updated|blocked",
    re.IGNORECASE,
)
_OEM = re.compile(r"CCSDS_OEM_VERS|<(?:\w{1,40}:)?oem[\s>]", re.IGNORECASE)
_OEM_STATE = re.compile(r"<(\w{1,40}:)?stateVector\b|^[ \t]*[0-9]{4}-", re.MULTILINE)
_OTHER_EPHEMERIS = re.compile(r"\Astk\.v\.[\s\S]*begin\s+ephemeris|^ephemeris_start:", re.IGNORECASE | re.MULTILINE)
# Other CCSDS messages, STK files, sessions and CZML, whose syntax or content could pass for OMM or TLE.
_LOOKALIKE_FORMAT = re.compile(
    r"CCSDS_(?!OMM|NDM)\w{3}_VERS|<(?:\w{1,40}:)?(?:[oa][pc]m|[ctr]dm|aem)[\s>]|\Astk\.v\."
    r'|\A\{\s*"format_version"|\A\[\s*\{[^{]{0,200}"id"\s*:\s*"document"',
    re.IGNORECASE,
)
_AXIS = r"(?<![a-z])(?:r|p|pos|position)?{}(?:pos|km|m)?(?![a-z])"
# Headings of Cartesian states, of ground tracks or of Keplerian elements, or a row with the six numbers of a state.
_OTHER_ORBIT_TABLE = re.compile(
    ".{1,80}".join(_AXIS.format(axis) for axis in "xyz")
    + r"|(?<![a-z])lat(?:itude)?(?![a-z]).{1,80}(?<![a-z])lon|semi.?major|(?<![a-z])sma(?![a-z])|true.?anom"
    r"|(?<![a-z])(?:a|alt|altitude|height)(?![a-z]).{1,80}(?:inclin|raan)"
    r"|[\d\"Z](?:[ \t,;\"]{1,40}[-+]?\d+[.,]\d+(?:e[-+]?\d+)?){6}",
    re.IGNORECASE,
)


class CatalogueFormat(Enum):
    """TLE as lines or in a table's cells, or one of the four forms of OMM."""

    TLE = auto()
    TLE_TABLE = auto()
    TABLE = auto()
    KEYWORDS = auto()
    JSON = auto()
    XML = auto()


def detect_catalogue_format(text: str, options: ImportOptions) -> CatalogueFormat:
    """Return the catalogue format of `text`. Raise InputError if it has none."""
    head = text[:_SNIFF_LENGTH].lstrip()
    if not re.search(r"<(\w{1,40}:)?omm\b|MEAN[_ ]MOTION", head, re.IGNORECASE):
        _reject_other_formats(text, head)
    _reject_web_page(head)
    if head.startswith("<") and re.search(r"<(\w+:)?(omm|ndm|segment)\b", head):
        return CatalogueFormat.XML
    if re.match(r'\{|\[\s*[]{\["]', head) or re.search(r'"MEAN_MOTION"\s*:', head):
        return CatalogueFormat.JSON
    if re.search(r"^[ \t]*(CCSDS_OMM_VERS|MEAN_MOTION)[ \t]*=", head, re.MULTILINE | re.IGNORECASE):
        return CatalogueFormat.KEYWORDS
    if is_tle_table(head) and not _has_omm_columns(head, options):
        return CatalogueFormat.TLE_TABLE
    if re.search("MEAN[_ ]MOTION", head, re.IGNORECASE):
        return CatalogueFormat.TABLE
    if not (options.columns or re.search(START_OF_LINE_1, head)) and _is_other_orbit_table(head):
        raise _build_unsupported_error(head)
    if re.search(r"^[ \t]*[12] [ 0-9A-Z]{5}.{30}", head, re.MULTILINE):
        return CatalogueFormat.TLE
    if options.columns or (re.search(r"\bepoch\b", head, re.IGNORECASE) and re.search("[,;\t]", head)):
        return CatalogueFormat.TABLE
    if len(text) <= _MAX_ERROR_PAGE_LENGTH and looks_like_server_error(text):
        excerpt = "".join(filter(str.isprintable, " ".join(text.split())[:200]))
        raise InputError(f"it is neither TLE nor OMM, and may be a saved error message: it begins “{excerpt}”")
    raise _build_unsupported_error(head)


def looks_like_server_error(text: str) -> bool:
    """Return whether `text` has phrases typical of a server's error response."""
    return bool(_SERVER_ERROR.search(text))


def _build_unsupported_error(head: str) -> InputError:
    return UnsupportedFormatError(" ".join(head[:1000].split()))


def _reject_other_formats(text: str, head: str) -> None:
    """Raise InputError if `head`, the start of `text`, has the signature of a format that is not a catalogue."""
    if _OEM.search(head) and not _OEM_STATE.search(text):
        raise InputError("it is a CCSDS OEM with no states")
    if _OEM.search(head) or _OTHER_EPHEMERIS.search(head):
        raise InputError("it is an ephemeris, and not a catalogue of TLE or OMM elements. Load it as an ephemeris")
    if _LOOKALIKE_FORMAT.search(head):
        raise _build_unsupported_error(head)


def _is_other_orbit_table(head: str) -> bool:
    """Return whether `head` is a table of orbits without mean elements, whose columns the user could not map."""
    head = head[:_TABLE_SNIFF_LENGTH]
    has_angles = re.search(r"(?<![a-z])(?:i|inc|incl\w*)(?![a-z])", head, re.IGNORECASE)
    has_mean_motion = re.search(r"motion|revs?\b|(?<![a-z])(?:n|mm|no_kozai)(?![a-z])", head, re.IGNORECASE)
    return not (has_angles and has_mean_motion) and bool(_OTHER_ORBIT_TABLE.search(head))


def _has_omm_columns(head: str, options: ImportOptions) -> bool:
    """Return whether the table has OMM columns, or `options` selects some. They are more precise than a TLE."""
    selected_keywords = {selection.role.upper().replace(" ", "_") for selection in options.columns} - {NAME}
    return bool(selected_keywords & KEYWORDS.keys() or re.search("ARG[_ ]OF[_ ]PERICENTER", head, re.IGNORECASE))


def _reject_web_page(head: str) -> None:
    has_html_tag = re.search(r"<!doctype html|<html|<body|<head\b", head, re.IGNORECASE)
    if not has_html_tag or re.search(r"<(\w+:)?(omm|ndm)\b", head):
        return
    if looks_like_server_error(head) and not re.search(START_OF_LINE_1, head):
        raise InputError("it is a web page, most likely a saved error page, and not a catalogue. Download it again")
    raise _build_unsupported_error(head)
