"""The extras of an older Excel workbook's sheets, through xlrd."""

import io
from typing import IO

import xlrd

from statpapers.data._reading.workbooks.extras import Extras, padded
from statpapers.errors import InputError


def extras(stream: IO[bytes], name: str) -> dict[str, Extras]:
    try:
        book = xlrd.open_workbook(file_contents=stream.read(), formatting_info=True, logfile=io.StringIO())
    except xlrd.XLRDError:
        raise InputError(
            f"{name} is a locked workbook, or another kind of Office file. Save the table as xlsx or CSV, "
            "without a password."
        ) from None
    formats = [getattr(book.format_map.get(style.format_key), "format_str", "") for style in book.xf_list]
    found = {}
    for sheet in book.sheets():
        hidden = [range(at, at + 1) for at, row in sheet.rowinfo_map.items() if row.hidden]
        found[sheet.name] = Extras(hidden_rows=hidden)
        for row, cells in enumerate(sheet.get_rows()):
            for column, cell in enumerate(cells):
                text = padded(str(cell.value).removesuffix(".0"), formats[cell.xf_index])
                if text and cell.ctype == xlrd.XL_CELL_NUMBER:
                    found[sheet.name].texts[row, column] = text
    return found
