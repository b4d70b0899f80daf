"""A table as it was understood, for `statpapers data show`."""

import csv
import re
from pathlib import Path
from typing import TextIO

import pandas as pd

from statpapers.data._reading import labels, number_columns
from statpapers.data._reading.contents import Contents
from statpapers.data._reading.failures import enough_memory
from statpapers.data._reading.far_codes import require_no_far_code
from statpapers.data._reading.numerals import is_number
from statpapers.data._reading.options import Options
from statpapers.data._reading.source import opened
from statpapers.data._reading.stored import text_of
from statpapers.data._reading.tables import contents_of
from statpapers.errors import InputError
from statpapers.spreadsheet_text import as_text

_CODE = re.compile(r"(?=.*\d)[^\W_][\w/-]*")
_PADDED_OR_LONG = re.compile(r"0\d+|\d{16,}")


def read(path: Path, **given: str | None) -> Contents:
    """A table, or a map's attributes followed by the centre of each shape."""
    options = Options(**given)
    with opened(path, options.sheet) as source:
        if source.format != "map":
            return contents_of(source, options)
        from statpapers.data import maps
        from statpapers.data._reading.map_files import read_features

        found, shapes = read_features(source, options, need_shapes=True)
    for axis, values in maps.centres(shapes).items():
        found.cells[f"{axis} (centre)"] = [text_of(round(value, 8), options.decimal) for value in values]
    return found


def write_csv(found: Contents, stream: TextIO) -> list[InputError]:
    """Write numbers in one plain form and all else as text. Return what would stop a run that uses them."""
    doubts = [*filter(None, [found.totals]), *found.faults.values(), *found.label_faults.values()]
    with enough_memory(found.name):
        columns = [_column(found, name, doubts) for name in found.cells]
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(as_text, found.cells.columns))
    writer.writerows(zip(*columns, strict=True))
    return doubts


def _column(found: Contents, name: str, doubts: list[InputError]) -> list[str]:
    cells = found.cells[name]
    if name in found.remarks:
        found.note(found.remarks[name], name)
    is_categorical = name in found.labels and cells.dropna().isin(found.labels[name]).all()
    is_text = name in found.faults or is_categorical or not _holds_quantities(cells)
    values = None if is_text else pd.Series(number_columns.numbers(found, name), cells.index)
    try:
        if values is None:
            cells = labels.labels(found, name)
        else:
            require_no_far_code(found, name, values)
    except InputError as doubt:
        doubts.append(doubt)
    if values is None:
        return [as_text(label) for label in cells.astype(object).fillna("")]
    return [repr(value).removesuffix(".0") if value == value else "" for value in values.tolist()]


def _holds_quantities(cells: pd.Series) -> bool:
    """Whether most cells are numbers, unless they are identifiers such as 01001, or 7 beside 7b."""
    if not number_columns.holds_numbers(cells):
        return False
    texts = cells.dropna().unique().tolist()
    others = [text for text in texts if not text.isdigit()]
    if any(map(is_number, others)):
        return True
    return not (any(map(_PADDED_OR_LONG.fullmatch, texts)) or (others and all(map(_CODE.fullmatch, others))))
