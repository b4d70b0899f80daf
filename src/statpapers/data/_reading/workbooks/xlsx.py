"""The extras of an xlsx workbook's sheets, from their XML."""

import posixpath
import re
import zipfile
from typing import IO
from xml.etree import ElementTree

from statpapers.data._reading.limits import check_cells
from statpapers.data._reading.workbooks.extras import Extras, Place, padded

_TRUE = ("1", "true")


def extras(stream: IO[bytes], name: str) -> dict[str, Extras]:
    with zipfile.ZipFile(stream) as archive:
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        parts = {link.get("Id"): posixpath.join("/xl", link.attrib["Target"])[1:] for link in links}
        styles = [parts[link.get("Id")] for link in links if link.attrib["Type"].endswith("/styles")]
        formats = _number_formats(archive.read(styles[0])) if set(styles) & set(archive.namelist()) else {}
        awaits_calculation = any(item.get("fullCalcOnLoad") in _TRUE for item in book.iterfind("{*}calcPr"))
        found = {}
        for sheet in book.iterfind(".//{*}sheet"):
            link = next(value for key, value in sheet.items() if key.endswith("}id"))
            with archive.open(parts[link]) as xml:
                found[sheet.attrib["name"]] = _scan(xml, formats, awaits_calculation, name)
    return found


def _number_formats(xml: bytes) -> dict[str, str]:
    """The format of each style, by its number."""
    styles = ElementTree.fromstring(xml)
    codes = {item.get("numFmtId"): item.get("formatCode", "") for item in styles.iterfind(".//{*}numFmt")}
    used = styles.iterfind("{*}cellXfs/{*}xf")
    return {str(number): codes.get(style.get("numFmtId"), "") for number, style in enumerate(used)}


def _scan(xml: IO[bytes], formats: dict[str, str], awaits_calculation: bool, name: str) -> Extras:
    found, zeros, has_results = Extras(), {}, False
    row, width = -1, 0
    for _, element in ElementTree.iterparse(xml):
        if not element.tag.endswith("}row"):
            continue
        row, column = int(float(element.get("r", row + 2))) - 1, -1
        if element.get("hidden") in _TRUE:
            found.hidden_rows.append(range(row, row + 1))
        for cell in element:
            column = _column(cell.attrib["r"]) if "r" in cell.attrib else column + 1
            place: Place = (row, column)
            value, formula = cell.findtext("{*}v"), cell.findtext("{*}f")
            if len(cell):
                width = max(width, column + 1)
            code = padded(value or "", formats.get(cell.get("s", ""), ""))
            if code and cell.get("t", "n") == "n":
                found.texts[place] = code
            if formula is None:
                continue
            if value == "0":
                zeros[place] = f"={formula}"
            elif value or (value == "" and cell.get("t") == "str"):  # a formula may give an empty text
                has_results = True
            else:
                found.uncalculated[place] = f"={formula}"
        if any(map(len, element)):
            check_cells(name, (row + 1) * width)
        element.clear()
    if awaits_calculation and not has_results:  # some programs store 0 for every formula
        found.uncalculated |= zeros
    return found


def _column(address: str) -> int:
    """
    >>> _column("AB5")
    27
    """
    number = 0
    for letter in re.sub(r"[\d$]", "", address):
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1
