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
from statpapers.data._reading.source import Source
from statpapers.errors import InputError, require

Choose = Callable[[Sequence[str]], list[str]]  # picks the variables to load from those of a file


@dataclass(frozen=True)
class Variable:
    """A stored column by position, with the labels of its codes and the ranges declared to be missing."""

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
    source: Source, variables: Mapping[str, Variable], options: Options, rows: pd.Index | None = None
) -> Contents:
    """The variables as a table, by row from 1. A map gives its `rows`, since it may have no variable."""
    texts = {name: _texts(variable.values, options.decimal) for name, variable in variables.items()}
    cells = pd.DataFrame(texts, rows)
    require(len(cells), f"{source.name} has column names but no rows of data.")
    found = Contents(source.name, cells.set_axis(cells.index + 1), source.notes, options)
    for name, variable in variables.items():
        if variable.fault:
            found.faults[name] = variable.fault
        if variable.labels:
            found.labels[name] = {
                text_of(code, options.decimal): text for code, text in variable.labels.items()
            }
        if variable.missing:
            is_declared = np.any([variable.values.between(*span) for span in variable.missing], axis=0)
            found.make_missing(name, pd.Series(is_declared, found.cells.index), "counted as missing")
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


def _texts(values: pd.Series, decimal: str | None) -> pd.Series:
    codes, distinct = pd.factorize(values)
    # Through NumPy, a single-precision number keeps its short form: 0.1 and not 0.10000000149.
    stored = distinct if pd.api.types.is_datetime64_any_dtype(values) else distinct.to_numpy()
    texts = np.array([*(text_of(value, decimal) or np.nan for value in stored), np.nan], object)
    return pd.Series(texts[codes], values.index, object)
