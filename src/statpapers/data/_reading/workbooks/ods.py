"""The extras of an OpenDocument spreadsheet's sheets, from their XML."""

import re
import zipfile
from typing import IO
from xml.etree import ElementTree

from statpapers.data._reading.limits import check_cells
from statpapers.data._reading.workbooks.extras import Extras
from statpapers.errors import require


def extras(stream: IO[bytes], name: str) -> dict[str, Extras]:
    found, sheet, rows = {}, Extras(), range(0)
    with zipfile.ZipFile(stream) as archive:
        is_locked = b"encryption-data" in archive.read("META-INF/manifest.xml")
        require(not is_locked, f"{name} is locked. Save it without a password.")
        for _, element in ElementTree.iterparse(archive.open("content.xml")):
            if element.tag.endswith("}table-row"):
                about = _attributes(element)
                rows = range(rows.stop, rows.stop + int(about.get("number-rows-repeated", 1)))
                if about.get("visibility", "visible") != "visible":
                    sheet.hidden_rows.append(rows)
                _scan_row(element, rows, sheet, name)
                element.clear()
            elif element.tag.endswith("}table"):
                found[_attributes(element).get("name", "")] = sheet
                sheet, rows = Extras(), range(0)
    return found


def _scan_row(row: ElementTree.Element, rows: range, sheet: Extras, name: str) -> None:
    """One element may stand for many rows, and one cell for many columns."""
    columns = range(0)
    for cell in row:
        about, paragraph = _attributes(cell), cell.find("{*}p")
        columns = range(columns.stop, columns.stop + int(about.get("number-columns-repeated", 1)))
        kind, formula = about.get("value-type"), about.get("formula")
        text = "" if paragraph is None else "".join(paragraph.itertext()).strip()
        if not (kind or formula or text):
            continue
        check_cells(name, rows.stop * columns.stop)
        height, width = (int(about.get(f"number-{side}-spanned", 1)) for side in ("rows", "columns"))
        if height * width > 1:
            last = (rows.start + height - 1, columns.start + width - 1)
            sheet.merged.append(((rows.start, columns.start), last))
        places = ((at, column) for at in rows for column in columns)
        is_error = kind == "error" or (formula and text.startswith(("#", "Err:")))
        is_padded = kind == "float" and re.fullmatch(r"0\d+", text) and int(text) == float(about["value"])
        if is_error or is_padded or (text and not kind):
            sheet.texts |= dict.fromkeys(places, text)
        elif formula and not kind and paragraph is None:  # one that gave an empty text has a paragraph
            sheet.uncalculated |= dict.fromkeys(places, formula.removeprefix("of:"))


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {key.rpartition("}")[2]: value for key, value in element.items()}
