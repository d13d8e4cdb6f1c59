"""Reads the sheets of an .xlsx, .xls or .ods workbook, with typed cells."""

import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import cast
from xml.etree.ElementTree import ParseError
from xml.parsers.expat import ExpatError

from oisl_core.errors import InputError, quote_input
from oisl_core.files.filesystem.reading import UnsupportedFormatError
from oisl_core.files.tables.import_options import format_headings
from oisl_core.files.tables.sheet import Sheet
from oisl_core.files.tables.splitting import strip_header_cells
from oisl_core.files.workbooks import merged_cells, ods, xls, xlsx
from oisl_core.files.workbooks.merged_cells import MergedRange, Rows

MAX_WORKBOOK_BYTES = 100 * 10**6
MAX_UNCOMPRESSED_BYTES = 500 * 10**6
MAX_SHEET_CELLS = 20_000_000
_MAX_ARCHIVE_MEMBERS = 10_000
# The number of rows that are searched for a header.
_HEADER_SEARCH_ROWS = 200
# The first bytes of an .xlsx or .ods, and of an .xls.
_ZIP_SIGNATURE = b"PK\x03\x04"
_COMPOUND_FILE_SIGNATURE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_ZIP_ENCRYPTED = 0x1
_TOO_LARGE_MESSAGE = f"unpacked, it is larger than the limit of {MAX_UNCOMPRESSED_BYTES // 10**6} MB"
_CORRUPT_MESSAGE = "it is a corrupt workbook, or not a workbook; save it again as .xlsx or CSV"
_ENCRYPTED_MESSAGE = "it is locked by a password; save a copy without one"
# The stream name of an encrypted .xlsx, and the first records of an encrypted .xls.
_ENCRYPTED_XLSX_MARKER = "EncryptedPackage\0".encode("utf-16-le")
_ENCRYPTED_XLS_PATTERN = re.compile(rb"\x09\x08\x10\x00\x00\x06\x05\x00.{12}(?:\x86\x00\x00\x00)?\x2f\x00", re.DOTALL)
# In an .xls: the record of an error, and that of a formula whose result is one.
_XLS_ERROR = re.compile(rb"\x05\x02\x08\x00.{7}\x01|\x06\x00.{8}\x02\x00.\x00\x00\x00\xff\xff", re.DOTALL)

# Returns the headings of the table in a sheet, or none if it has no header.
HeaderFinder = Callable[[Sheet], Sequence[str]]


def is_workbook(data: bytes) -> bool:
    """Return whether a file is a workbook, judged by its content, since programs often give CSV the name .xls."""
    return data.startswith((_ZIP_SIGNATURE, _COMPOUND_FILE_SIGNATURE))


class Workbook:
    """An open workbook.

    `sheets` names the worksheets, hidden ones last. `warnings` state why some cells may differ from their display
    in a spreadsheet. Each is a sentence without its subject, which is the file name.
    """

    def __init__(self, data: bytes) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        if len(data) > MAX_WORKBOOK_BYTES:
            raise InputError(
                f"it is larger than a workbook's limit of {MAX_WORKBOOK_BYTES // 10**6} MB", "limit_exceeded"
            )
        self.warnings: list[str] = []
        # None unless the workbook is an .ods, for which calamine does not report merged cells.
        self._ods_merges: dict[str, list[MergedRange]] | None = None
        self._xls_formatted_cells: dict[str, xls.CellTexts] = {}
        is_archive = data.startswith(_ZIP_SIGNATURE)
        if is_archive:
            data = self._repack_archive(data)
        elif _ENCRYPTED_XLSX_MARKER in data or _ENCRYPTED_XLS_PATTERN.search(data):
            # calamine distinguishes an encrypted file from a corrupt one only when it is given a path.
            raise InputError(_ENCRYPTED_MESSAGE)
        with _translate_calamine_errors():
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        if not is_archive:
            self._inspect_xls(data)
        worksheets = [sheet for sheet in self._book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        self.sheets = [
            sheet.name for sheet in sorted(worksheets, key=lambda sheet: sheet.visible != SheetVisibleEnum.Visible)
        ]

    def read_sheet(self, sheet: str, find_header: HeaderFinder) -> tuple[Sheet, list[str]]:
        """Return the cells of `sheet`, and warnings like the workbook's.

        `find_header` distinguishes merged headings from merged values.
        """
        with _translate_calamine_errors():
            cells = self._book.get_sheet_by_name(sheet, load_merged_cells=self._ods_merges is None)
            if not (cells.start and cells.end):
                return Sheet(), []
            last_row, last_column = cells.end
            if (last_row + 1) * (last_column + 1) > MAX_SHEET_CELLS:
                raise InputError(
                    f"its sheet {quote_input(sheet)} spans more than the limit of {MAX_SHEET_CELLS} cells",
                    "limit_exceeded",
                )
            rows = cast(Rows, cells.to_python(skip_empty_area=False))
            if self._ods_merges is None:
                merges = [MergedRange(*first, *last) for first, last in cells.merged_cell_ranges]
            else:
                merges = self._ods_merges.get(sheet, [])
        for (row, column), text in self._xls_formatted_cells.get(sheet, {}).items():
            if row <= last_row and column <= last_column:
                rows[row][column] = text
        copied = _unmerge(rows, merges, find_header)
        warnings = []
        if copied:
            names = format_headings(merge.name for merge in sorted(copied))
            warnings.append(f"has merged cells, whose value was taken for each row and column that they cover: {names}")
        return Sheet(rows), warnings

    def _inspect_xls(self, data: bytes) -> None:
        if _XLS_ERROR.search(data):
            self.warnings.append("has errors such as #DIV/0!, which read as empty cells in an .xls. Save it as .xlsx")
        formatted_cells = xls.read_formatted_cells(data)
        if formatted_cells is None:
            self.warnings.append(
                "has formats that cannot be read, so a cell that shows 80% gives 0.8. Save it as .xlsx"
            )
        self._xls_formatted_cells = formatted_cells or {}

    def _repack_archive(self, data: bytes) -> bytes:
        """Validate the archive's sizes, and return it with errors and number formats converted to displayed text."""
        buffer = io.BytesIO()
        try:
            with zipfile.ZipFile(io.BytesIO(data)) as archive, zipfile.ZipFile(buffer, "w") as repacked:
                members = archive.infolist()
                if (
                    len(members) > _MAX_ARCHIVE_MEMBERS
                    or sum(member.file_size for member in members) > MAX_UNCOMPRESSED_BYTES
                ):
                    raise InputError(_TOO_LARGE_MESSAGE, "limit_exceeded")
                if any(member.flag_bits & _ZIP_ENCRYPTED for member in members):
                    raise InputError(_ENCRYPTED_MESSAGE)
                parts = {member.filename: archive.read(member) for member in members}
                _validate_archive_type(parts)
                if _compute_expanded_size(parts) > MAX_UNCOMPRESSED_BYTES:
                    raise InputError(_TOO_LARGE_MESSAGE, "limit_exceeded")
                if "content.xml" in parts:
                    self._ods_merges = ods.read_merged_ranges(parts["content.xml"])
                for name, part in _iter_formatted_parts(parts):
                    repacked.writestr(name, part)
        except InputError:
            raise
        except (
            zipfile.BadZipFile,
            zlib.error,
            EOFError,
            OSError,
            RuntimeError,
            ValueError,
            LookupError,
            ExpatError,
            ParseError,
        ):
            raise InputError(_CORRUPT_MESSAGE) from None
        needs_recalculation = b'fullCalcOnLoad="1"' in parts.get("xl/workbook.xml", b"")
        if needs_recalculation and any(b"</f>" in part for part in parts.values()):
            self.warnings.append("has formulas that no spreadsheet has computed yet. Open it in one, and save it")
        return buffer.getvalue()


def _unmerge(rows: Rows, merges: list[MergedRange], find_header: HeaderFinder) -> list[MergedRange]:
    """Expand `merges` in `rows`, within the size limits. Return the ranges whose value was copied."""
    merges = merged_cells.clip_merges(merges, rows)
    if not merges:
        return []
    if sum(merge.cell_count for merge in merges) > MAX_SHEET_CELLS:
        raise InputError(f"its merged cells span more than the limit of {MAX_SHEET_CELLS} cells", "limit_exceeded")
    if merged_cells.compute_expanded_length(rows, merges) > MAX_UNCOMPRESSED_BYTES:
        raise InputError(_TOO_LARGE_MESSAGE, "limit_exceeded")
    merged_cells.clear_covered_cells(rows, merges)
    top = Sheet(merged_cells.fill_merges_down(rows[:_HEADER_SEARCH_ROWS], merges))
    header = list(find_header(top))
    matches = (index for index, cells in enumerate(top.iter_cells()) if strip_header_cells(cells) == header)
    return merged_cells.expand_merges(rows, merges, header_row=next(matches, None) if header else None)


def _validate_archive_type(parts: dict[str, bytes]) -> None:
    """Raise InputError unless the archive may be an unencrypted .xlsx or .ods."""
    if b"encryption-data" in parts.get("META-INF/manifest.xml", b""):
        raise InputError(_ENCRYPTED_MESSAGE)
    if not any(name.lower().endswith(("workbook.xml", "content.xml")) for name in parts):
        raise UnsupportedFormatError


def _iter_formatted_parts(parts: dict[str, bytes]) -> Iterator[tuple[str, bytes]]:
    """Yield each part's name and content, with text where calamine would read an error as '' or 80% as 0.8."""
    number_formats = xlsx.read_number_formats(parts.get("xl/styles.xml", b""))
    for name, part in parts.items():
        if name == "content.xml":
            yield name, ods.apply_number_formats(_replace_errors_with_text(part))
        elif name.endswith(".xml"):
            yield name, xlsx.apply_number_formats(_replace_errors_with_text(part), number_formats)
        else:
            yield name, part


def _replace_errors_with_text(xml: bytes) -> bytes:
    """Return a sheet's XML, with text in place of each error and of each formula that has no result."""
    xml = xml.replace(b' t="e"', b' t="str"')
    xml = xml.replace(b'office:string-value="" calcext:value-type="error"', b'office:string-value="#ERROR"')
    if b"</f>" not in xml:
        return xml
    uncomputed = rb'<c (r="\w+")(?![^>]*t="str")[^>]*><f\b[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
    return re.sub(uncomputed, rb'<c \1 t="str"><v>#NOT COMPUTED</v></c>', xml)


def _compute_expanded_size(parts: dict[str, bytes]) -> int:
    """Return the size in bytes of shared and repeated text after expansion. It can be terabytes for a small file."""
    return _compute_shared_strings_size(parts) + _compute_repeated_cells_size(parts.get("content.xml", b""))


def _compute_shared_strings_size(parts: dict[str, bytes]) -> int:
    """Return the expanded size of an .xlsx's shared strings, which its cells refer to by index."""
    lengths = [len(entry) for entry in parts.get("xl/sharedStrings.xml", b"").split(b"</si>")]
    size = 0
    for part in parts.values():
        for reference in re.finditer(rb't="s"[^<]{1,99}<v>(\d{1,9})<', part):
            number = int(reference[1])
            if number < len(lengths):
                size += lengths[number]
    return size


def _compute_repeated_cells_size(content: bytes) -> int:
    """Return the expanded size of an .ods's run-length encoded spaces, cells and rows."""
    size = sum(map(int, re.findall(rb'text:c="(\d{1,20})', content)))
    if b'-repeated="' not in content:
        return size
    for row in content.split(b"<table:table-row")[1:]:
        non_empty_cells = [cell for cell in row.split(b"<table:table-cell")[1:] if b"value-type" in cell]
        row_size = sum(_parse_repeat_count(cell) * len(cell) for cell in non_empty_cells)
        row_tag = row[: row.find(b">")]
        # Most of a cell's XML is markup, so only a quarter is counted.
        size += _parse_repeat_count(row_tag) * row_size // 4
    return size


def _parse_repeat_count(xml: bytes) -> int:
    """Return the repeat count of an .ods row or cell."""
    if b"-repeated" not in xml:
        return 1
    match = re.search(rb'-repeated="(\d{1,20})', xml)
    return int(match[1]) if match else 1


@contextmanager
def _translate_calamine_errors() -> Iterator[None]:
    """Convert the errors of calamine, the library that reads workbooks, to InputError."""
    from python_calamine import CalamineError, PasswordError

    try:
        yield
    except PasswordError:
        raise InputError(_ENCRYPTED_MESSAGE) from None
    except CalamineError as error:
        is_large = "limit" in str(error).lower()
        raise InputError(
            f"a sheet spans more than the limit of {MAX_SHEET_CELLS} cells" if is_large else _CORRUPT_MESSAGE
        ) from None
    except BaseException as error:
        # A panic in Rust arrives as a BaseException of a class that cannot be imported.
        if type(error).__name__ not in ("PanicException", "OSError", "OverflowError", "ValueError"):
            raise
        raise InputError(_CORRUPT_MESSAGE) from None
