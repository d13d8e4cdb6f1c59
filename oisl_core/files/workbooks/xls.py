"""Finds the cells of an .xls whose number format has a unit or a scale, with xlrd: calamine gives no formats."""

import io

from oisl_core.files.workbooks.number_format import parse_number_format

# Text by row and column, from 0.
CellTexts = dict[tuple[int, int], str]


def read_formatted_cells(data: bytes) -> dict[str, CellTexts] | None:
    """Return the text of each formatted number, such as 80% or 500 mW, by sheet. None if the formats are unreadable."""
    try:
        return None if _has_cyclic_sector_chain(data) else _read_formatted_cells(data)
    # xlrd has no specific exception for most kinds of corrupt file.
    except Exception:
        return None


def _has_cyclic_sector_chain(data: bytes) -> bool:
    """Return whether the sector chain of a short workbook has a cycle, on which xlrd would never terminate."""
    from xlrd.compdoc import CompDoc

    container = CompDoc(data, logfile=io.StringIO())
    for entry in container.dirlist:
        if entry.name.lower() in ("workbook", "book") and entry.tot_size < container.min_size_std_stream:
            sector, visited = entry.first_SID, set()
            while sector >= 0:
                if sector in visited:
                    return True
                visited.add(sector)
                sector = container.SSAT[sector]
    return False


def _read_formatted_cells(data: bytes) -> dict[str, CellTexts]:
    import xlrd

    texts_by_sheet: dict[str, CellTexts] = {}
    # xlrd takes some formats with a unit, such as 0 ms, for dates.
    numeric_types = (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE)
    with xlrd.open_workbook(
        file_contents=data, logfile=io.StringIO(), formatting_info=True, on_demand=True, ragged_rows=True
    ) as book:
        formats_by_key = {
            key: parse_number_format(definition.format_str or "") for key, definition in book.format_map.items()
        }
        # Every file of Excel's has a named style Percent, which no cell refers to directly.
        formats = {style.xf_index: formats_by_key.get(style.format_key) for style in book.xf_list if not style.is_style}
        if not any(formats.values()):
            return texts_by_sheet
        for name in book.sheet_names():
            sheet = book.sheet_by_name(name)
            texts_by_sheet[name] = {}
            for row in range(sheet.nrows):
                for column, cell_type in enumerate(sheet.row_types(row)):
                    number_format = cell_type in numeric_types and formats.get(sheet.cell_xf_index(row, column))
                    if number_format:
                        texts_by_sheet[name][row, column] = number_format.format_value(sheet.cell_value(row, column))
            book.unload_sheet(name)
    return texts_by_sheet
