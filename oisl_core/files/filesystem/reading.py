"""Reads files with a size limit, and decodes text in any supported encoding."""

import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from oisl_core.errors import InputError, end_sentence, quote_input
from oisl_core.files.filesystem.os_access import open_for_reading, translate_os_errors

# Without this list, chardet detects rare code pages in short tables.
_DETECTED_ENCODINGS = (
    *("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"),
    *("cp1252", "cp1251", "cp932", "gb18030"),
)
# Excel's owner (lock) file holds a user name in about 165 bytes. No workbook is that small.
_OWNER_FILE = re.compile(r"~\$(.+\.(?:xls[xmb]?|ods))", re.IGNORECASE)
_MAX_OWNER_FILE_BYTES = 400


class UnsupportedFormatError(InputError):
    """A file that no reader supports. The message lists the supported formats, and quotes any `excerpt`."""

    default_code = "unsupported_format"

    def __init__(self, excerpt: str = "") -> None:
        beginning = f": it begins {quote_input(excerpt)}" if excerpt else ""
        super().__init__(
            f"its format is not supported{beginning}. Supported, uncompressed: tables as CSV, .xlsx, .xls or .ods; "
            "orbits as TLE, OMM or a table of typed orbits; ephemerides as CCSDS OEM, STK .e or Starlink text; "
            "sessions as .oisl"
        )


@contextmanager
def add_path_to_errors(path: Path, verb: str = "read") -> Iterator[None]:
    """Prefix the message of any InputError with 'Cannot `verb` `path`'."""
    try:
        yield
    except InputError as error:
        fallback_code = "invalid_file" if verb in ("read", "open") else "write_failed"
        raise error.with_message(t"Cannot {verb} {path}: {end_sentence(error)}", fallback_code) from None


def read_text(path: Path, max_bytes: int, encoding: str = "") -> str:
    """Read `path` as text with LF newlines, in `encoding` or the detected one. An InputError omits the path."""
    return decode_text(read_bytes(path, max_bytes), encoding).text


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """Read all of `path`, unless it exceeds `max_bytes`. Raises an InputError that omits the path."""
    with translate_os_errors(path) as source:
        status = source.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError("it is a directory")
        if (match := _OWNER_FILE.fullmatch(path.name)) and status.st_size <= _MAX_OWNER_FILE_BYTES:
            raise InputError(f"it is Excel's lock file for an open workbook. The workbook is {match[1]}")
        with open_for_reading(source) as file:
            data = b""
            if status.st_size <= max_bytes:
                # A pipe has no size, and may have no end.
                data = file.read(status.st_size or max_bytes + 1)
    if max(status.st_size, len(data)) > max_bytes:
        raise InputError(f"it is larger than the limit of {max_bytes // 10**6} MB", "limit_exceeded")
    return data


@dataclass(frozen=True)
class DecodedText:
    """A text, and the name of the codec that decoded it."""

    text: str
    encoding: str


def decode_text(data: bytes, encoding: str = "") -> DecodedText:
    """Decode `data` with `encoding` or the detected one, and normalize newlines. Raises InputError if not text."""
    codec = encoding or _detect_encoding(data)
    try:
        text = data.decode(codec)
        # Python's escape codecs can make surrogates, which nothing can print.
        text.encode()
    except UnicodeError:
        message = f"it is not in the encoding {quote_input(codec)}"
        raise InputError(message if encoding else f"{message}, or the file is truncated") from None
    except LookupError, ValueError:
        raise InputError(
            f"there is no encoding {quote_input(codec)}; try utf-8, cp1252, cp1251, cp932 or gbk"
        ) from None
    if "\0" in text:
        raise UnsupportedFormatError
    # Ctrl-Z is how old DOS programs end a file.
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if not text.strip():
        raise InputError("it is empty")
    return DecodedText(text, codec)


def _detect_encoding(data: bytes) -> str:
    import chardet

    encoding = chardet.detect(
        data,
        include_encodings=_DETECTED_ENCODINGS,
        max_bytes=len(data) + 1,
        compat_names=False,
        prefer_superset=False,
    )["encoding"]
    if encoding is None:
        raise UnsupportedFormatError
    return encoding
