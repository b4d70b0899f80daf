"""A workbook's table: choosing the sheet, filling merged cells, and refusing uncalculated formulas."""

import zipfile

import numpy as np
from python_calamine import CalamineWorkbook, CellError, SheetTypeEnum, SheetVisibleEnum

from statpapers.data._reading import limits
from statpapers.data._reading.contents import Contents
from statpapers.data._reading.failures import reading
from statpapers.data._reading.grid import Grid, Row
from statpapers.data._reading.header import EDGE
from statpapers.data._reading.layout import find_table
from statpapers.data._reading.numerals import is_number
from statpapers.data._reading.options import Options
from statpapers.data._reading.settling import settle, settle_na
from statpapers.data._reading.source import Source
from statpapers.data._reading.stored import text_of
from statpapers.data._reading.wording import quoted, row_list
from statpapers.data._reading.workbooks import ods, xls, xlsx
from statpapers.data._reading.workbooks.extras import Extras, Place
from statpapers.errors import InputError, require, unknown

_EXTRAS = {"xlsx": xlsx.extras, "xls": xls.extras, "ods": ods.extras}


def read(source: Source, options: Options) -> Contents:
    """The table on the chosen sheet, or on the only sheet that has one."""
    name = source.name
    with reading(name, f"an {source.format} workbook"):
        _check_unpacked_size(source)
        extras_by_sheet = _EXTRAS[source.format](source.stream, name)  # first, since it checks the size
        source.stream.seek(0)
        book = CalamineWorkbook.from_filelike(source.stream)
        if source.choice is not None and source.choice not in book.sheet_names:
            raise InputError(f"{name}: {unknown('sheet', source.choice, book.sheet_names)}")
        title = source.choice or _data_sheet(book, name)
        rows, extras = _rows(book, title, options.decimal), extras_by_sheet.get(title, Extras())
        if source.format != "ods":  # calamine does not read its merged cells, so they are among the extras
            extras.merged += book.get_sheet_by_name(title, load_merged_cells=True).merged_cell_ranges

    for place, text in (extras.texts | extras.uncalculated).items():
        _put(rows, place, text)
    filled = _fill_merged(rows, extras, name)
    found, positions = find_table(Grid(iter(rows), name), source, "sheet", options)
    found.separator = "\t"  # a number that was typed as text is as doubtful as one between tabs
    if source.choice is None and len(book.sheet_names) > 1:
        found.note(f"sheet '{title}' was read. Choose another with --sheet.")
    settle_na(found)
    settle(found)

    kept = found.cells.index
    if merged := [row for row in filled if row in kept]:
        found.note(f"each merged cell fills its range, as from {row_list(merged)}.")
    is_hidden = np.any([(kept > rows.start) & (kept <= rows.stop) for rows in extras.hidden_rows], axis=0)
    if is_hidden.any():
        found.note(f"hidden or filtered rows count as data ({row_list(kept[is_hidden])}). See --drop.")
    _refuse_uncalculated(found, positions, extras)
    return found


def _check_unpacked_size(source: Source) -> None:
    if source.format != "xls":
        with zipfile.ZipFile(source.stream) as archive:
            size = sum(member.file_size for member in archive.infolist())
        limits.check_unpacked(source.name, size, limits.MOST_MEGABYTES_UNPACKED)


def _rows(book: CalamineWorkbook, title: str, decimal: str | None, length: int | None = None) -> list[Row]:
    sheet = book.get_sheet_by_name(title, load_merged_cells=False)
    values = sheet.to_python(skip_empty_area=False, nrows=length, preserve_errors=True)
    return [
        [cell.value if isinstance(cell, CellError) else text_of(cell, decimal) for cell in row]
        for row in values
    ]


def _data_sheet(book: CalamineWorkbook, name: str) -> str:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    starts = {title: _rows(book, title, None, EDGE) for title in visible}
    tables = [title for title, rows in starts.items() if sum(any(map(is_number, row)) for row in rows) >= 2]
    tables = tables or [title for title, rows in starts.items() if any(map(any, rows))] or visible[:1]
    require(tables, f"{name} is empty.")
    require(len(tables) == 1, f"{name} has tables on the sheets {quoted(tables)}. Choose one with --sheet.")
    return tables[0]


def _put(rows: list[Row], place: Place, text: str) -> None:
    """Set a cell, and extend the rows to it."""
    row, column = place
    rows.extend([] for _ in range(row + 1 - len(rows)))
    rows[row].extend([""] * (column + 1 - len(rows[row])))
    rows[row][column] = text


def _fill_merged(rows: list[Row], extras: Extras, name: str) -> list[int]:
    """Give each merged cell's value to its whole range, and return the numbers of their first rows."""
    filled = []
    for (top, left), (bottom, right) in sorted(extras.merged):
        text = "".join(rows[top][left : left + 1]) if top < len(rows) else ""
        is_title = text and right > left and sum(map(bool, rows[top])) == 1 and not is_number(text)
        if text and not is_title:
            limits.check_cells(name, (bottom + 1) * (right + 1))
            for row in range(top, bottom + 1):
                for column in range(left, right + 1):
                    _put(rows, (row, column), text)
            filled.append(top + 1)
    return filled


def _refuse_uncalculated(found: Contents, positions: dict[str, int], extras: Extras) -> None:
    """Make each column with a formula that has no value fail when it is used."""
    names = {position: name for name, position in positions.items()}
    for (row, column), formula in sorted(extras.uncalculated.items()):
        if column in names and names[column] not in found.faults and row + 1 in found.cells.index:
            found.faults[names[column]] = found.error(
                row + 1,
                names[column],
                f"the formula in cell {_letters(column)}{row + 1} ({formula[:40]}) was never calculated. "
                "Open the file in a spreadsheet, recalculate it and save it",
            )


def _letters(column: int) -> str:
    """
    >>> _letters(1), _letters(27)
    ('B', 'AB')
    """
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
