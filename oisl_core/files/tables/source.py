"""The content of a text file or a worksheet, with the encoding or the sheet that was used."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from oisl_core.errors import InputError, quote_input
from oisl_core.files.filesystem.reading import decode_text
from oisl_core.files.tables.import_options import DEFAULT_IMPORT_OPTIONS, ImportOptions, format_headings
from oisl_core.files.tables.sheet import Sheet, TableContent, get_text
from oisl_core.files.tables.workbook import HeaderFinder, Workbook, is_workbook

# A word with a character that depends on the code page. The micro and degree signs are the same in nearly all of them.
_NON_ASCII_WORD = re.compile(r"[^\x00-\x7f°\xa0](?<!µ(?=rad|[mWAs]\b))[^\s,;]{0,30}")


@dataclass(frozen=True)
class TextSource:
    """A file's name and content. A text file has an `encoding`. A workbook has `sheets`, of which `sheet` was read."""

    name: str
    content: TableContent
    encoding: str = ""
    sheet: str = ""
    sheets: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    # The encoding is a detected code page, and another one would give other characters.
    is_encoding_uncertain: bool = False

    @property
    def text(self) -> str:
        """The content as text, with one line per row of a sheet."""
        return get_text(self.content)

    @property
    def origin(self) -> str:
        """The file's name, with the sheet that was read or any encoding other than UTF-8."""
        if self.sheets:
            return f"{self.name}, sheet {quote_input(self.sheet)}"
        if self.encoding in ("", "ascii", "utf-8", "utf-8-sig"):
            return self.name
        return f"{self.name}, read as {self.encoding}"


def decode_source(
    data: bytes,
    name: str,
    options: ImportOptions = DEFAULT_IMPORT_OPTIONS,
    is_usable: Callable[[TableContent], bool] = bool,
    find_header: HeaderFinder = lambda _: (),
) -> TextSource:
    """Decode `data`. For a workbook, use `options.sheet`, or else the first sheet that `is_usable`."""
    if not is_workbook(data):
        return _decode_text_source(data, name, options)
    book = Workbook(data)
    warnings = [f"{name} {warning}." for warning in book.warnings]
    if options.encoding:
        warnings.append(f"{name} is a workbook, so the encoding that you gave has no effect.")
    requested_sheet = options.sheet.strip().casefold()
    sheets = book.sheets
    if requested_sheet:
        sheets = [sheet for sheet in book.sheets if sheet.strip().casefold() == requested_sheet]
        if not sheets:
            raise InputError(f"it has no sheet {quote_input(options.sheet)}, only {format_headings(book.sheets)}")
    selected = _select_sheet(book, sheets, find_header, is_usable)
    if not selected:
        raise InputError(f"its sheet {quote_input(sheets[0])} is empty" if requested_sheet else "it is empty")
    selected_sheet, content, sheet_warnings = selected
    warnings += [f"{name} {warning}." for warning in sheet_warnings]
    if len(sheets) > 1:
        other_sheets = format_headings(sheet for sheet in sheets if sheet != selected_sheet)
        warnings.append(f"The sheet {quote_input(selected_sheet)} of {name} was read. It also has {other_sheets}.")
    return TextSource(name, content, sheet=selected_sheet, sheets=tuple(book.sheets), warnings=tuple(warnings))


def skip_lines(source: TextSource, line_numbers: Sequence[int]) -> TextSource:
    """Return `source` with the 1-based `line_numbers` blanked. Raises InputError for a line past the end."""
    if not line_numbers:
        return source
    if isinstance(source.content, Sheet):
        return replace(source, content=Sheet(_blank_lines(source.content.rows, line_numbers, ())))
    lines = source.content.removesuffix("\n").split("\n")
    return replace(source, content="\n".join(_blank_lines(lines, line_numbers, "")) + "\n")


def _blank_lines[T](lines: Sequence[T], line_numbers: Sequence[int], blank: T) -> list[T]:
    remaining = list(lines)
    for number in line_numbers:
        if number > len(lines):
            raise InputError(f"it has no line {number} to skip, only {len(lines)} lines")
        remaining[number - 1] = blank
    return remaining


def _select_sheet(
    book: Workbook, names: Sequence[str], find_header: HeaderFinder, is_usable: Callable[[TableContent], bool]
) -> tuple[str, TableContent, list[str]] | None:
    """Return the name, content and warnings of the first usable sheet, or else the first non-empty one, or None."""
    fallback = None
    for name in names:
        sheet, warnings = book.read_sheet(name, find_header)
        if sheet.is_empty:
            continue
        content = sheet.text if sheet.holds_text_lines else sheet
        if is_usable(content):
            return name, content, warnings
        fallback = fallback or (name, content, warnings)
    return fallback


def _decode_text_source(data: bytes, name: str, options: ImportOptions) -> TextSource:
    decoded = decode_text(data, options.encoding)
    warnings = []
    is_code_page_guessed = not (options.encoding or decoded.encoding.startswith(("ascii", "utf")))
    sample = _NON_ASCII_WORD.search(decoded.text) if is_code_page_guessed else None
    if sample:
        warnings.append(
            f"{name} does not state its encoding, and was read as {decoded.encoding}: {quote_input(sample[0])}. "
            "If that is garbled, choose another encoding."
        )
    if options.sheet:
        warnings.append(f"{name} is not a workbook, so the sheet that you gave has no effect.")
    return TextSource(
        name, decoded.text, decoded.encoding, warnings=tuple(warnings), is_encoding_uncertain=bool(sample)
    )
