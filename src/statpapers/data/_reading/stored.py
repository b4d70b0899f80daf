"""Values that a file stores with their types, as the text cells of a table."""

import datetime
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from statpapers.data._reading.contents import Contents
from statpapers.data._reading.decoding import decode
from statpapers.data._reading.numerals import written
from statpapers.data._reading.options import Options
from statpapers.data._reading.settling import settle
from statpapers.data._reading.wording import some
from statpapers.errors import InputError, require

Choose = Callable[[Sequence[str]], list[str]]  # picks the variables to load from those of a file


@dataclass(frozen=True)
class Variable:
    """A stored column, with the labels of its codes and the ranges of codes declared to be missing."""

    values: pd.Series
    labels: Mapping[Any, str] = field(default_factory=dict)
    missing: Sequence[tuple[Any, Any]] = ()
    fault: InputError | None = None  # why it cannot be used


def text_of(value: Any, decimal: str | None) -> str:
    """A value as text that reads back as that value, under the user's decimal mark if there is one."""
    if value is None:
        return ""
    if isinstance(value, bool | np.bool_):
        return str(value).upper()
    if isinstance(value, float | np.floating):
        return written(value).replace(".", "," if decimal == "comma" else ".")
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return unicodedata.normalize("NFC", str(value)).replace("\x00", "").replace("\x1a", "").strip()


def contents_from(
    name: str,
    variables: Mapping[str, Variable],
    options: Options,
    notes: list[str],
    rows: pd.Index | None = None,
) -> Contents:
    """The variables as a table, by default with its rows numbered from 1."""
    if rows is None:
        rows = pd.RangeIndex(1, max((len(variable.values) for variable in variables.values()), default=0) + 1)
    require(len(rows), f"{name} has column names but no rows of data.")
    found = Contents(name, pd.DataFrame(), notes, options)
    cells: dict[str, Any] = {}
    for column, variable in variables.items():
        if variable.fault:
            found.faults[column] = variable.fault
        cells[column], remark = _cells(variable, options.decimal) if len(variable.values) else (np.nan, None)
        if remark:
            found.remarks[column] = remark
        if variable.labels:
            found.labels[column] = {
                text_of(code, options.decimal): text for code, text in variable.labels.items()
            }
    found.cells = pd.DataFrame(cells, rows, dtype=object, copy=False)
    return settle(found)


def redecoded(variable: Variable, where: str, encoding: str | None) -> Variable:
    """A variable of a file that states no encoding, whose bytes a library has handed over as Latin-1."""

    def mended(text: Any) -> Any:
        is_affected = isinstance(text, str) and "\x7f" < max(text, default="") <= "\xff"
        return decode(text.encode("latin-1"), where, encoding) if is_affected else text

    values = variable.values
    try:
        if pd.api.types.is_string_dtype(values.dtype):
            values = values.map({text: mended(text) for text in values.dropna().unique()})
        return replace(variable, values=values, labels={c: mended(t) for c, t in variable.labels.items()})
    except InputError as fault:
        return replace(variable, fault=fault)


def _cells(variable: Variable, decimal: str | None) -> tuple[np.ndarray, str | None]:
    """The column as text with NaN where missing, and a remark on the values that were made so."""
    values = variable.values
    is_date = pd.api.types.is_datetime64_any_dtype(values)
    codes, distinct = pd.factorize(values)
    # Through NumPy, a single-precision number keeps its short form: 0.1 and not 0.10000000149.
    stored = list(distinct) if is_date else list(distinct.to_numpy())
    texts = np.array([*(text_of(value, decimal) for value in stored), np.nan], dtype=object)
    declared = []
    for place, value in enumerate(stored):
        is_declared = any(low <= value <= high for low, high in variable.missing)
        if is_declared:
            declared.append(place)
        elif not texts[place]:
            texts[place] = np.nan
    if not declared:
        return texts[codes], None
    listed = some(f"'{text}'" for text in texts[declared])
    texts[declared] = np.nan
    return texts[codes], f"counted as missing: {listed} ({np.isin(codes, declared).sum():,}×)."
