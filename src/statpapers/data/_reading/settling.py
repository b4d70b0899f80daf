"""Which cells are missing and which rows are no data: by the options, by evidence, or else in doubt."""

import shlex

import numpy as np
import pandas as pd

from statpapers.data._reading import totals
from statpapers.data._reading.contents import Contents
from statpapers.data._reading.number_columns import holds_numbers
from statpapers.data._reading.numerals import readings
from statpapers.data._reading.options import span
from statpapers.data._reading.wording import excerpt, row_list
from statpapers.errors import InputError, require

_MOST_ROWS_NAMED = 30


def settle_na(found: Contents, *, is_na_bare: bool = False) -> None:
    """In text and workbooks, make NA missing. Among labels, it may also be one of them.

    `is_na_bare` says that the file quotes its texts and not its NAs, as R does.
    """
    missing = found.options.missing
    with_na = {name: cells for name, cells in found.cells.items() if "NA" in cells.cat.categories}
    for name, cells in with_na.items():
        found.cells[name] = labels = cells.mask(cells == "NA")
        if labels.isna().all() or holds_numbers(labels) or "NA" in _items_for(found, name, missing.items):
            continue
        is_unclear = len(with_na) == 1 or cells.cat.categories.str.fullmatch("[A-Z]{2}").all()
        if missing.complete:
            found.cells[name] = cells
        elif is_unclear and not is_na_bare:
            problem = (
                "'NA' may be a label or a missing value. Give --missing none for a label, or --missing NA"
            )
            found.label_faults[name] = found.error((cells == "NA").idxmax(), name, problem)


def settle(found: Contents) -> Contents:
    """Apply --missing and --drop, skip the summaries at the end, and keep any other total as a doubt."""
    codes = found.options.missing.items
    for name in found.cells if codes else ():
        found.make_missing(name, _matching(found, name, codes), "counted as missing, as asked")
    dropped = _rows_to_drop(found).tolist()
    require(len(dropped) < len(found.cells), f"--drop leaves no row of {found.name}.")
    skipped, suspected = ([], []) if found.options.drop.complete else _totals(found, set(dropped))
    if skipped:
        found.note(
            f"skipped as totals or other summaries of the rows above: {_described(found, skipped)}. "
            "--drop none keeps them."
        )
    if dropped:
        found.note(f"left out as asked: {_described(found, dropped)}.")
    if suspected:
        found.totals = _doubt(found, suspected)
    if skipped or dropped:
        found.cells = found.cells.drop(skipped + dropped)
    return found


def _totals(found: Contents, dropped: set[int]) -> tuple[list[int], list[int]]:
    """The rows to skip, and those in doubt. A total no longer adds up once one of its parts is dropped."""
    first = totals.find(found)
    suspected = set(first.suspected)
    if suspected or dropped:  # a grand total shows once the subtotals are gone
        second = totals.find(found, without=sorted(suspected | dropped | set(first.at_the_end)))
        at_the_top = [row for row in second.suspected if row == found.cells.index[0]]
        suspected |= {*second.at_the_end, *(second.suspected if dropped else at_the_top)}
    return sorted(set(first.at_the_end) - dropped), sorted(suspected - dropped)


def _doubt(found: Contents, rows: list[int]) -> InputError:
    given = found.options.drop.items
    to_drop = ",".join([*given, *map(str, rows)]) if len(rows) <= _MOST_ROWS_NAMED else "LABEL"
    to_keep = ",".join([*given, "none"])
    return InputError(
        f"{found.name}: a total or summary of other rows seems to stand in {_described(found, rows)}. "
        f"Leave that out with --drop {shlex.quote(to_drop)}, or count it as data with "
        f"--drop {shlex.quote(to_keep)}."
    )


def _described(found: Contents, rows: list[int]) -> str:
    return f"{row_list(rows)} ({excerpt(found.cells.loc[rows[0]].dropna())})"


def _rows_to_drop(found: Contents) -> pd.Index:
    index = found.cells.index
    chosen = np.zeros(len(index), bool)
    for item in found.options.drop.items:
        if (rows := span(item)) is not None:
            named = (index >= rows.start) & (index < rows.stop)
        else:
            named = np.any([_matching(found, name, [item]) for name in found.cells], axis=0)
        require(
            named.any(),
            f"--drop: {found.name} has no row '{item}'. Its data are in rows {index[0]} to {index[-1]}, and "
            "a row can also be named by one of its texts, or as COLUMN=VALUE.",
        )
        chosen |= named
    return index[chosen]


def _items_for(found: Contents, column: str, items: list[str]) -> list[str]:
    """The values that apply to a column: those without a column, and those written as COLUMN=VALUE."""
    values = []
    for item in items:
        name, sign, value = item.rpartition("=")
        meant = found.find(name.strip()) if sign else None
        if meant in (None, column):
            values.append(value.strip() if meant else item)
    return values


def _matching(found: Contents, column: str, items: list[str]) -> pd.Series:
    """Where a column holds one of the items, as its text, its label or its number."""
    values = _items_for(found, column, items)
    mark = found.options.decimal or ("comma" if found.separator == ";" else "point")
    numbers = {min(readings(value).values()) for value in values if readings(value)}
    meanings = found.labels.get(column, {})

    def is_named(text: str) -> bool:
        either = readings(text) if numbers else {}
        return (
            text in values or meanings.get(text) in values or either.get(mark, either.get("point")) in numbers
        )

    cells = found.cells[column]
    return cells.isin(list(filter(is_named, cells.dropna().unique())) if values else [])
