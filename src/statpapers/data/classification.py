"""A binary outcome and typed features, from a table whose columns are all text."""

from collections.abc import Sequence
from contextlib import suppress

import pandas as pd

from statpapers.data._reading.numerals import is_number
from statpapers.data.table import Table, loosely
from statpapers.errors import InputError, require

_MOST_LEVELS = 50
_FEW_LEVELS = 10
_YES_NO = ({"1", "0"}, {"yes", "no"}, {"true", "false"}, {"y", "n"})


def as_table(name: str, frame: pd.DataFrame, notes: list[str]) -> Table:
    """A frame that was computed, to be treated like a reader's file."""
    return Table(name, frame.astype("str").where(frame.notna()), notes)


def binary(table: Table, column: str, positive: str | None = None) -> pd.Series:
    """1 for a case, 0 otherwise, NaN where missing.

    A case is `positive`, as a label or as its code. Without that it is yes or true, or else the code 1.
    """
    text = table.select(labels=[column], missing="keep")[column]
    folded = text.str.casefold()
    common = list(folded.value_counts().index[:2])
    require(len(common) == 2, f"{table.name}: column '{column}' must hold both outcomes.")
    problem = f"is neither '{common[0]}' nor '{common[1]}'. If it is no outcome, give it with --missing"
    table.check(folded.isin(common) | text.isna(), column, problem)
    if positive is not None:
        cases = {table.spelt(column, [positive])[0].casefold()} & set(common)
    elif set(common) in _YES_NO:
        cases = set(common) & {"1", "yes", "true", "y"}
    else:
        codes = table.cells[table.column(column)]
        cases = set(folded[codes == "1"]) if set(codes.dropna()) == {"0", "1"} else set()
    advice = "Set parameter 'positive' to the one that marks a case."
    require(cases, f"{table.name}: column '{column}' holds '{min(common)}' and '{max(common)}'. {advice}")
    return folded.isin(cases).astype(float).where(text.notna())


def is_quantity(table: Table, name: str) -> bool:
    """Whether a column holds more than two numbers, and not the codes of categories.

    A few labels, such as "89 or older", leave a quantity one. So does a stray word, which reading refuses.
    """
    cells = table.cells[table.column(name)].dropna().drop_duplicates()
    numerals = sum(map(is_number, cells))
    if numerals == len(cells) > 2:
        labels = table.select(labels=[name], missing="keep")[name][cells.index]
        return 2 * sum(map(is_number, labels)) >= len(cells)
    if numerals == 0 and len(cells) > _FEW_LEVELS:  # each may carry a unit, as in 10%
        with suppress(InputError):
            return not table.select([name], missing="keep").empty
    return numerals > max(_FEW_LEVELS, len(cells) / 2)


def features(
    table: Table, names: Sequence[str] | None, *, without: Sequence[str] = (), categorical: Sequence[str] = ()
) -> pd.DataFrame:
    """Quantities as floats, and other columns as text.

    Missing values are kept. With no `names`, every column is taken but `without` and those that
    cannot serve (empty, constant or identifying), which are noted. Naming such a one is an error.
    """
    barred, forced = set(map(loosely, without)), set(map(table.column, categorical))
    wanted = [name for name in (table.columns if names is None else names) if loosely(name) not in barred]
    columns = {}
    for name in wanted:
        cells = table.cells[table.column(name)]
        levels = cells.nunique()
        if levels < 2:
            fault = "is empty or constant"
        elif names is None and _identifies(name, cells):
            fault = "looks like an identifier"
        elif names is None and _numbers_the_rows(cells):
            fault = "looks like a row number"
        elif table.column(name) not in forced and is_quantity(table, name):
            columns[name] = table.select([name], missing="keep")[name]
            continue
        elif levels > _MOST_LEVELS:
            fault = f"has {levels:,} categories, and {_MOST_LEVELS} is the most"
        else:
            columns[name] = table.select(labels=[name], missing="keep")[name]
            continue
        require(names is None, f"{table.name}: column '{name}' {fault}, so it cannot be a feature.")
        table.notes.append(f"{table.name}: column '{name}' {fault}, and is not used.")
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


def _identifies(name: str, text: pd.Series) -> bool:
    """Named as an ID, and mostly distinct. Fractions show that it is a measure, such as uric acid."""
    if not loosely(name).endswith("id") or 2 * text.nunique() <= len(text):
        return False
    return not text.str.fullmatch(r"-?\d*[.,]\d*[1-9]\d*(?:[eE][-+]?\d+)?", na=False).any()


def _numbers_the_rows(text: pd.Series) -> bool:
    """Whole numbers that never repeat and leave few gaps. In a sorted file they betray the outcome."""
    if len(text) < 20 or not text.is_unique or not text.str.fullmatch(r"[0-9]{1,15}", na=False).all():
        return False
    numbers = pd.to_numeric(text)
    return numbers.max() - numbers.min() < 2 * len(text)
