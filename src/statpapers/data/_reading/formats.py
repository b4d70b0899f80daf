"""Telling a file's format from its first bytes, since names often mislead."""

import re
import zipfile
from collections.abc import Collection
from pathlib import PurePosixPath
from typing import IO

from statpapers.data._reading.failures import reading
from statpapers.errors import InputError

MAP_SUFFIXES = {".geojson": "GeoJSON", ".json": "GeoJSON", ".gpkg": "GPKG", ".shp": "ESRI Shapefile"}
SURELY_MAPS = (".geojson", ".gpkg", ".shp")  # in an archive, a .json file usually describes the data
SURVEYS = {".dta": "stata", ".sav": "sav", ".zsav": "sav", ".sas7bdat": "sas7bdat", ".xpt": "xpt"}
_OTHER_TABLES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods", ".por", ".rds", ".rdata", ".rda")
SURELY_DATA = (*SURELY_MAPS, *SURVEYS, *_OTHER_TABLES)  # .txt is as often a readme
ADVICE = "Save the table as CSV, or give a workbook or a file of Stata, SPSS, SAS or R."

_SIGNATURES = {
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh\d(1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ\x00",
    "xls": rb"\xd0\xcf\x11\xe0",
    "stata": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00",
    "sav": rb"\$FL[23]@\(#\)",
    "por": rb".{40,240}SPSS PORT FILE",
    "sas7bdat": rb"\x00{12}\xc2\xea\x81\x60",
    "xpt": rb"HEADER RECORD\*{7}LIB",
    "rdata": rb"RD[XAB][23]\r?\n",
    "rds": rb"X\n\x00\x00\x00[\x02\x03]|A\r?\n[23]\r?\n\d{6}\r?\n",
}
_OTHER_SIGNATURES = {
    "a PDF": rb"%PDF-",
    "a Parquet file": rb"PAR1[\x00-\x1f]",
    "a Feather or Arrow file": rb"ARROW1\x00|FEA1\x00",
    "an SQLite database": rb"SQLite format 3\x00",
    "an Access database": rb"\x00\x01\x00\x00Standard (Jet|ACE) DB",
    "an HDF5 or NetCDF file": rb"\x89HDF|CDF[\x01\x02]",
    "a MATLAB file": rb"MATLAB \d\.\d MAT-file",
    "a NumPy array": rb"\x93NUMPY",
    "a Python pickle": rb"\x80[\x04\x05]\x95",
    "a picture": rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\x00|MM\x00\*",
    "a SAS CPORT file": rb"\*\*COMPRESSED\*\*",
    "an RTF document": rb"\{\\rtf",
    "a web page or XML": rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|\?xml|table[ >])",
    "JSON": rb'(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"[^"\n]*"\s*:',
}
_OTHER_ARCHIVES = {
    "a 7z archive": rb"7z\xbc\xaf",
    "a RAR archive": rb"Rar!\x1a",
    "a tar archive": rb".{257}ustar(\x00|  \x00)",
    "a Zstandard archive": rb"\x28\xb5\x2f\xfd",
}
_OTHER_ZIP_MEMBERS = {
    "xl/workbook.bin": "a binary Excel workbook (xlsb)",
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a PowerPoint presentation",
    "Index/Document.iwa": "a Numbers or Pages document",
    "content.xml": "an OpenDocument file, but no spreadsheet",
}


def plain_suffix(name: str) -> str:
    """The suffix in lower case, apart from that of a compression.

    >>> plain_suffix("Yields.CSV.gz")
    '.csv'
    """
    return PurePosixPath(re.sub(r"\.(gz|bz2|xz)$", "", name.lower())).suffix


def among(names: list[str], suffixes: Collection[str]) -> list[str]:
    return [name for name in names if plain_suffix(name) in suffixes]


def identify(stream: IO[bytes], name: str) -> str:
    """A key of `_SIGNATURES`, or "xlsx", "ods", "map" or "text". Other known formats are refused."""
    suffix = plain_suffix(name)
    stream.seek(0)
    start = stream.read(512)
    found = _matching(_SIGNATURES, start)
    if found == "zip":
        found = _kind_of_zip(stream, name)
    stream.seek(0)
    if found:
        return found
    if suffix in MAP_SUFFIXES:
        return "map"
    if archive := _matching(_OTHER_ARCHIVES, start):
        raise InputError(f"{name} is {archive}, which cannot be read. Unpack it, and give the table in it.")
    other = "a dBase file" if suffix == ".dbf" else _matching(_OTHER_SIGNATURES, start)
    if other:
        raise _unreadable(name, other)
    return SURVEYS.get(suffix, "text")  # a damaged one is reported as such, and is not tried as text


def _matching(signatures: dict[str, bytes], start: bytes) -> str | None:
    return next((kind for kind, pattern in signatures.items() if re.match(pattern, start, re.DOTALL)), None)


def _kind_of_zip(stream: IO[bytes], name: str) -> str:
    """Workbooks and other documents are zips too."""
    with reading(name, "an xlsx workbook or a zip archive"), zipfile.ZipFile(stream) as archive:
        members = set(archive.namelist())
        if "mimetype" in members:
            with archive.open("mimetype") as declared:
                if b"opendocument.spreadsheet" in declared.read(100):
                    return "ods"
    for member, other in _OTHER_ZIP_MEMBERS.items():
        if member in members:
            raise _unreadable(name, other)
    return "xlsx" if "[Content_Types].xml" in members else "zip"


def _unreadable(name: str, kind: str) -> InputError:
    return InputError(f"{name} is {kind}, which cannot be read. {ADVICE}")
