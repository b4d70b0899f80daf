"""Result tables: shown rounded, recorded at full precision."""

import datetime
import math
import re
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd

from statpapers.errors import require
from statpapers.notebook.showing import markup

FOLD_ABOVE = 25
SHOW_AT_MOST = 200

Decimals = int | Literal["p"] | None  # "p" is for p-values
Digits = Decimals | Mapping[str, Decimals]
Labels = Mapping[str, str] | None


def plain(value: Any) -> Any:
    """A value that strict JSON can hold: None stands for NaN and the infinities."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, datetime.date):
        return value.isoformat()
    return value if isinstance(value, str | int) else str(value)


def require_result_name(name: str) -> None:
    require(re.fullmatch(r"[a-z][a-z0-9_]*", name), f"The result name '{name}' must be in snake_case.")


def flatten(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with one row of headings, and an index of labels or with a name as first columns."""
    flat = frame.copy()
    flat.columns = [", ".join(map(str, c)) if isinstance(c, tuple) else str(c) for c in flat.columns]
    if any(flat.index.names) or not pd.api.types.is_integer_dtype(flat.index):
        names = [name or "Row" for name in flat.index.names]
        flat = flat.rename_axis(names).reset_index(allow_duplicates=True)
    headings: list[str] = []
    for heading in map(str, flat.columns):
        while heading in headings:  # a reader's column may share a name with one of ours
            heading += "′"
        headings.append(heading)
    return flat.set_axis(headings, axis=1)


def records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    return [{key: plain(value) for key, value in row.items()} for row in frame.to_dict("records")]


def as_html(
    frame: pd.DataFrame,
    caption: str,
    digits: Digits = None,
    fold: bool = False,
    labels: Labels = None,
    *,
    any_unit: bool = False,
) -> str:
    """A flat frame under its caption. `labels` gives plain words for headings and for cells of text.

    With `any_unit`, a column that its `digits` would round away gets significant digits instead.
    """
    require(caption, "A table needs a caption.")
    labels = labels or {}
    shown = frame.head(SHOW_AT_MOST)
    columns, classes = [], []
    for name in shown:
        decimals = digits.get(name) if isinstance(digits, Mapping) else digits
        cells = _column(shown[name], decimals, any_unit)
        cells = [labels.get(cell, cell) for cell in cells]
        columns.append([markup.escape(cell) for cell in cells])
        classes.append(_layout(shown[name], cells))
    headings = [markup.escape(labels.get(name, name)) for name in shown]
    table = markup.grid(headings, [list(row) for row in zip(*columns, strict=True)], classes)
    if len(frame) > SHOW_AT_MOST:
        table = markup.folded(f"The first {SHOW_AT_MOST} of {len(frame):,} rows; the CSV has all", table)
    elif fold or len(frame) > FOLD_ABOVE:
        table = markup.folded(f"All {len(frame)} rows" if len(frame) > 1 else "One row", table)
    return markup.paragraph(caption, "caption of-table") + table


def _layout(column: pd.Series, cells: list[str]) -> str:
    """Numbers align right, and neither they nor short labels wrap."""
    if pd.api.types.infer_dtype(column) in ("integer", "floating", "mixed-integer-float"):
        return "number"
    return "short" if max(map(len, cells), default=0) <= 18 else ""


def _column(column: pd.Series, decimals: Decimals, any_unit: bool) -> list[str]:
    values = [None if value is pd.NA else value for value in column.tolist()]
    values = [value.item() if isinstance(value, np.generic) else value for value in values]
    if decimals == "p":
        return [value if isinstance(value, str) else markup.p_value(value) for value in values]
    finite = [value for value in values if isinstance(value, float) and math.isfinite(value)]
    if any_unit and decimals is not None and 0 < max(map(abs, finite), default=0) < 10.0 ** (2 - decimals):
        decimals = None
    whole = all(map(markup.is_whole, finite))
    decimals = 0 if whole and decimals is None else decimals
    large = any(10_000 <= abs(value) < math.inf for value in values if isinstance(value, int | float))
    return [markup.number(value, decimals, grouped=large) for value in values]
