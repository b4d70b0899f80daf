"""A binary outcome and typed features, from a table whose columns are all text."""

from collections.abc import Sequence

import pandas as pd

from statpapers.data._reading.numerals import is_number
from statpapers.data.table import Table, loosely
from statpapers.errors import InputError, require

_MOST_LEVELS = 50
_YES_NO = ({"1", "0"}, {"yes", "no"}, {"true", "false"}, {"y", "n"})


def as_table(name: str, frame: pd.DataFrame, notes: list[str]) -> Table:
    """A frame that was computed, to be treated like a reader's file."""
    return Table(name, frame.astype("str").where(frame.notna()), notes)


def binary(table: Table, column: str, positive: str | None = None) -> pd.Series:
    """1 for a case, 0 otherwise, NaN where missing. A case is `positive`, or else 1, yes or true."""
    text = table.select(labels=[column], missing="keep")[column]
    folded = text.str.casefold()
    common = list(folded.value_counts().index[:2])
    require(len(common) == 2, f"{table.name}: column '{column}' must hold both outcomes.")
    table.check(folded.isin(common) | text.isna(), column, f"is neither '{common[0]}' nor '{common[1]}'")
    if positive is not None:
        cases = {positive.casefold()} & set(common)
    else:
        cases = set(common) & {"1", "yes", "true", "y"} if set(common) in _YES_NO else set()
    advice = "Set parameter 'positive' to the one that marks a case."
    require(cases, f"{table.name}: column '{column}' holds '{min(common)}' and '{max(common)}'. {advice}")
    return folded.isin(cases).astype(float).where(text.notna())


def features(
    table: Table, names: Sequence[str] | None, *, without: Sequence[str] = (), categorical: Sequence[str] = ()
) -> pd.DataFrame:
    """Columns as floats if they hold numbers of more than two values, and as text otherwise.

    Missing values are kept. With no `names`, every column is taken but `without` and those that
    cannot serve (empty, constant or identifying), which are noted. Naming such a one is an error.
    """
    table.select(labels=list(dict.fromkeys(categorical)), missing="keep")  # refuses a misspelt name
    barred, forced = set(map(loosely, without)), set(map(loosely, categorical))
    wanted = [name for name in (table.columns if names is None else names) if loosely(name) not in barred]
    columns = {}
    for name, text in table.select(labels=wanted, missing="keep").items():
        levels = text.dropna().unique()
        numerals = [level for level in levels if is_number(level)]
        numeric = len(numerals) == len(levels) > 2 or len(numerals) > max(10, len(levels) / 2)
        numeric = numeric and loosely(name) not in forced
        fault = ""
        if len(levels) < 2:
            fault = "is empty or constant"
        elif not numeric and len(levels) > _MOST_LEVELS:
            fault = f"has {len(levels):,} categories, and {_MOST_LEVELS} is the most"
        elif names is None and loosely(name).endswith("id") and 2 * len(levels) > len(text):
            fault = "looks like an identifier"
        elif names is None and _numbers_the_rows(text):
            fault = "looks like a row number"
        if fault and names is not None:
            raise InputError(f"{table.name}: column '{name}' {fault}, so it cannot be a feature.")
        if fault:
            table.notes.append(f"{table.name}: column '{name}' {fault}, and is not used.")
        elif numeric:
            table.check(text.isin(numerals) | text.isna(), name, "is not a number")
            columns[name] = table.select([name], missing="keep")[name]
        else:
            columns[name] = text
    return pd.DataFrame(columns, index=table.cells.index)


def restates(column: pd.Series, measure: pd.Series) -> bool:
    """Whether a column is a measure in another form: rescaled, or cut into bands.

    >>> z = pd.Series(range(40))
    >>> restates(z < 8, z), restates(z % 2, z)
    (True, False)
    """
    both = pd.DataFrame({"column": column, "measure": measure}).dropna()
    if both["column"].nunique() < 2 or both["measure"].nunique() < 2:
        return False
    if pd.api.types.is_float_dtype(column) and abs(both.corr("spearman").iloc[0, 1]) > 0.99:
        return True
    bands = both.groupby("column")["measure"].agg(["min", "max", "size"]).sort_values(["min", "max"])
    apart = (bands["max"].to_numpy()[:-1] <= bands["min"].to_numpy()[1:]).all()
    return bool(apart and bands["size"].nlargest(2).min() >= 3 and len(bands) <= len(both) / 5)


def _numbers_the_rows(text: pd.Series) -> bool:
    """Whole numbers that never repeat and leave few gaps. In a sorted file they betray the outcome."""
    if len(text) < 20 or not text.is_unique or not text.str.fullmatch(r"[0-9]{1,15}").all():
        return False
    numbers = pd.to_numeric(text)
    return numbers.max() - numbers.min() < 2 * len(text)
