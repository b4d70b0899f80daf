"""Amounts as a file writes them: proportions, percentages, or parts of some other total."""

import re

import pandas as pd

from statpapers.data.table import Table
from statpapers.errors import require
from statpapers.notebook.columns import File

_PERCENT = r"(?<=\d)\s*[%％]\s*$"
_OTHER_UNIT = r"[^-+−–\d\s.,'’eE]"
_NUMBER = r"\s*[-+−]?[\d\s.,'’]*\d(?:[eE][-+]?\d+)?\s*"
_WITH_UNIT = rf"^{_NUMBER}(?![eE][-+]?\d)([^\W\d_].*?)\s*$"
_UNIT_IN_HEADING = r"[(\[][^%％]+[)\]]\s*$"


def number_columns(table: Table) -> list[str]:
    """The columns in which most cells start as a number does. The others are labels."""
    cells = table.cells
    return [
        name for name in table.columns if cells[name].dropna().str.match(r"\s*[-+−]?[.,]?\d").mean() > 0.5
    ]


def adding_up(values: pd.DataFrame) -> list[str]:
    """The columns whose sum is the same in every row: all, or all but one, such as the blend's number."""
    for kept in [values, *(values.drop(columns=name) for name in values)]:
        sums = kept.sum(axis=1)
        if kept.shape[1] > 1 and sums.max() < 1.022 * sums.min():
            return list(kept.columns)
    return list(values.columns)


def take_signs(table: Table, columns: list[str]) -> pd.DataFrame:
    """Take a closing % off the cells of those columns that the table has, and say which cells had one."""
    cells, signed = table.cells.copy(), {}
    for name in filter(table.has, columns):
        text = cells[table.column(name)]
        signed[name] = text.str.contains(_PERCENT, na=False)
        cells[table.column(name)] = text.str.replace(_PERCENT, "", regex=True)
    found = pd.DataFrame(signed)
    if found.any(axis=None):
        table.cells = cells
    return found


def one_unit(table: Table, signed: pd.DataFrame, unit: str | None = None) -> str | None:
    """The unit, such as g, of the amounts in the columns of `signed`. None is converted, so all must agree.

    `unit` is that of the amounts that were read before these.
    """
    texts = {name: table.cells[table.column(name)] for name in signed}
    units = {name: text.str.extract(_WITH_UNIT, expand=False) for name, text in texts.items()}
    unit = unit or next((found for column in units.values() for found in column.dropna()), None)
    if unit is None:
        return None
    advice = f"but other amounts are in {unit}. Units are not converted, so write them all in {unit}"
    for name, found in units.items():
        table.check(~signed[name], name, f"has a % sign, {advice}")
        table.check(found.isna() | (found == unit), name, f"has another unit, {advice}")
        if found.notna().any():
            table.check(~texts[name].str.fullmatch(_NUMBER, na=False), name, f"has no unit, {advice}")
    return unit


def require_no_unit(table: Table, signed: pd.DataFrame) -> None:
    """Refuse limits with a unit, in a cell or in brackets in a heading. They need a total."""
    advice = "has a unit, so set parameter 'total' to what a blend adds up to"
    for name in signed:
        heading = table.column(name)
        table.check(table.cells[heading].str.extract(_WITH_UNIT, expand=False).isna(), name, advice)
        require(
            signed[name].any() or not re.search(_UNIT_IN_HEADING, heading),
            f"{table.name}: column '{heading}' {advice}.",
        )


def out_of(file: File, signed: pd.DataFrame, total: float | None) -> tuple[pd.DataFrame, float]:
    """The numbers in the columns of `signed`, and the total that they are out of."""
    values = file.rows[signed.columns]
    if signed.any(axis=None):
        return _percentages(file, values, signed.loc[values.index], total)
    if total is not None:
        return values, total
    for name in values:
        text = file.table.cells.loc[values[name].dropna().index, file.table.column(name)]
        has_unit = text.str.contains(_OTHER_UNIT, na=False)
        file.table.check(~has_unit, name, "has a unit, so set parameter 'total' to what a blend adds up to")
    if values.max(axis=None) > 1:
        file.assume("the values are percentages, since some are above 1", "total")
        return values, 100
    file.assume("the values are proportions that add up to 1", "total")
    return values, 1


def _percentages(
    file: File, values: pd.DataFrame, signed: pd.DataFrame, total: float | None
) -> tuple[pd.DataFrame, float]:
    """Values of which some had a percent sign. A total of at most 1 is a proportion."""
    require(
        total is None or total <= 100,
        f"{file.name} has percent signs, but parameter 'total' is {total}. Leave it out, or give amounts.",
    )
    if total is not None and total <= 1:
        file.assume("a value such as 10% is the proportion 0.1")
        return values.mask(signed, values / 100), total
    for name in values:
        unclear = ~signed[name] & (values[name] > 0) & (values[name] <= 1)
        problem = "could be a proportion or a percentage. Write it with a % like the rest"
        file.table.check(~unclear, name, problem)
    total = total or 100
    file.assume(f"a value such as 10% is 10, and a blend adds up to {total:g}%")
    return values, total
