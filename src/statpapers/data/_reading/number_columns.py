"""A column of text as numbers, once its unit and its decimal mark are settled."""

import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pandas as pd

from statpapers.data._reading.contents import Contents
from statpapers.data._reading.numerals import is_number, readings, without_unit
from statpapers.errors import InputError

_SAMPLE = 300
_PLAIN = {"point": re.compile(r"[-+0-9eE.\n]*"), "comma": re.compile(r"[-+0-9eE,\n]*")}


def numbers(found: Contents, column: str) -> np.ndarray:
    """The values, NaN where missing. A cell that is no number, or could be two, is an error."""
    cells = found.cells[column]
    codes, distinct = pd.factorize(cells)
    texts, unit = _without_shared_unit(distinct.tolist())

    def refusal(place: int, problem: str) -> InputError:
        return found.error(cells.index[(codes == place).argmax()], column, f"'{distinct[place]}' {problem}")

    mark = found.options.decimal or next(_evident_marks(texts), None)
    if mark is None and (marked := [text for text in texts if _is_marked(text) and readings(text)]):
        mark, either = _mark_of_other_columns(found), readings(marked[0])
        if mark is None and _may_be_thousands(marked, len(texts), found.separator):
            raise refusal(
                texts.index(marked[0]),
                f"is {either['point']:g} with a decimal point, but {either['comma']:g} with a decimal comma. "
                "Say which with --decimal point or --decimal comma",
            )
        if mark == "comma" or "," in marked[0]:
            found.note(
                f"'{marked[0]}' is read as {either[mark or 'point']:g}, as other columns suggest.", column
            )
    values = _converted(texts, mark or "point")
    if not np.isfinite(values).all():
        place = int(np.isfinite(values).argmin())
        if np.isinf(values[place]):
            raise refusal(place, "is not a finite number")
        if readings(texts[place]):
            raise refusal(place, f"does not fit the decimal {mark} of this column (see --decimal)")
        raise refusal(place, "is not a number. If it marks a missing value, name it with --missing")
    if unit:
        found.note(f"the values are in {unit}.", column)
    if negative := next((text for text in texts[:_SAMPLE] if text.endswith((")", "-", "−", "–"))), None):
        found.note(f"'{negative}' is read as negative, as in accounts.", column)
    return np.append(values, np.nan)[codes]


def numbers_if_any(found: Contents, column: str) -> np.ndarray | None:
    """The likeliest values of a column that mostly holds numbers, with NaN for any other cell."""
    if not holds_numbers(found.cells[column]):
        return None
    codes, distinct = pd.factorize(found.cells[column])
    texts, _ = _without_shared_unit(distinct.tolist())
    mark = found.options.decimal or next(
        _evident_marks(texts), "comma" if found.separator == ";" else "point"
    )
    values = _converted(texts, mark)
    return np.append(np.where(np.isinf(values), np.nan, values), np.nan)[codes]


def holds_numbers(cells: pd.Series) -> bool:
    """Whether at least half of the cells with a value are numbers, or bounds such as <0.1."""
    sample = _sample(cells)
    return 2 * sum(is_number(cell.lstrip("<>≤≥ ")) for cell in sample) >= max(len(sample), 1)


def _sample(cells: pd.Series) -> list[str]:
    return cells.iloc[:: len(cells) // _SAMPLE + 1].dropna().tolist()


def _without_shared_unit(texts: list[str]) -> tuple[list[str], str]:
    if texts and (unit := without_unit(texts[0])[1]):
        parts = list(map(without_unit, texts))
        if all(other == unit for _, other in parts):
            return [number for number, _ in parts], unit
    return texts, ""


def _evident_marks(texts: list[str]) -> Iterator[str]:
    """The decimal mark of each cell that can be read in one way only."""
    return (min(found) for found in map(readings, filter(_is_marked, texts)) if len(found) == 1)


def _mark_of_other_columns(found: Contents) -> str | None:
    columns = [cells for _, cells in found.cells.iloc[:, :50].items() if holds_numbers(cells)]
    marks = {mark for cells in columns for mark in _evident_marks(_sample(cells))}
    return marks.pop() if len(marks) == 1 else None


def _is_marked(text: str) -> bool:
    return "." in text or "," in text


def _may_be_thousands(marked: list[str], count: int, separator: str) -> bool:
    """1,234 is always in doubt. So is 1.234 between semicolons or tabs, or beside a number such as 850."""
    if separator in ";\t" or any("," in text for text in marked):
        return True
    return separator != "," and (len(marked) < count or all(text.endswith("0") for text in marked))


def _converted(texts: list[str], mark: str) -> np.ndarray:
    """The values under this decimal mark, with NaN for a text that does not fit it."""
    joined = "\n".join(texts)
    if _PLAIN[mark].fullmatch(joined) and joined.count("\n") == len(texts) - 1:
        with suppress(ValueError):
            return np.array(joined.replace(",", ".").split("\n"), object).astype(float)
    return np.array([readings(text).get(mark, np.nan) for text in texts], float)
