"""Whether a column may tell the time, in whatever form, so that the order of the rows is in doubt."""

import warnings

import numpy as np
import pandas as pd

from statpapers.papers.walnut_arima import years

_NUMBER = r"[-+]?\d+(?:[.,]\d+)?"
_CYCLES = (4, 7, 12)  # quarters, weekdays and months
_DAYS = np.array([1, 7, 14, 28, 29, 30, 31, 90, 91, 92, 181, 182, 183, 184, 365, 366])
# The steps of a clock that counts days, seconds or milliseconds, or years with decimals.
_TICKS = np.concatenate([_DAYS, _DAYS * 86_400, _DAYS * 86_400_000, [1 / 12]])
_SERIAL_DAYS = (30_000, 60_000)  # 1982 to 2064 in a spreadsheet


def may_tell_time(cells: pd.Series) -> bool:
    """Whether the column goes round like months, ticks like a counter, or reads as dates.

    A counter that only numbers the rows from first to last agrees with their order, and does not count.
    """
    labels = cells.dropna().str.strip()
    if labels.empty:
        return False
    is_number = labels.str.fullmatch(_NUMBER)
    if is_number.all() and _are_years(_as_numbers(labels), rows=len(cells)):
        return True
    if len(labels) < len(cells) / 2:
        return False
    if is_number.mean() > 0.8:
        numbers = labels[is_number]
        return _goes_round(numbers) or _is_a_clock(_as_numbers(numbers)) or _read_as_dates(numbers)

    found = years.read(labels)
    if found and found.evident and found.values.nunique() > 1:
        return True
    words = labels.str.replace(r"[\d\W]+", "", regex=True)
    fields = labels.str.extractall(r"(\d+)")[0].unstack().astype(float)
    parts = [fields[place].dropna() for place in fields if fields[place].count() > 0.8 * len(labels)]
    return any(map(_goes_round, [words, *parts])) or any(map(_is_a_clock, parts)) or _read_as_dates(labels)


def _as_numbers(labels: pd.Series) -> pd.Series:
    return labels.str.replace(",", ".").astype(float)


def _are_years(numbers: pd.Series, rows: int) -> bool:
    """Years may repeat, be far apart, or stand only beside the first month of each."""
    if not (numbers.between(1700, 2100).all() and (numbers % 1 == 0).all()):
        return False
    if len(numbers) < rows / 2 and numbers.nunique() < 2:
        return False
    return _runs_one_way(numbers) or numbers.max() - numbers.min() < 1.5 * numbers.nunique()


def _goes_round(part: pd.Series) -> bool:
    """Whether a few values come round again and again, nearly always with the same successor."""
    values = part.tolist()
    kinds = len(set(values))
    successions = set(zip(values, values[1:], strict=False))
    repeats = len(values) - 1 - kinds
    moves_on = all(this != following for this, following in successions)
    return kinds in _CYCLES and repeats > 0 and moves_on and len(successions) - kinds <= repeats / 4


def _is_a_clock(numbers: pd.Series) -> bool:
    """Whether the numbers tick, as they stand or once sorted."""
    steps = np.diff(numbers)
    if len(steps) < 4 or _numbers_the_rows(numbers):
        return False
    about_yearly = _runs_one_way(numbers) and abs(abs(steps.mean()) - 365) < 15
    if about_yearly and numbers.between(1, _SERIAL_DAYS[1]).all() and numbers.max() > _SERIAL_DAYS[0]:
        return True
    return _ticks(steps) or _ticks(-steps) or (numbers.is_unique and _ticks(np.diff(np.sort(numbers))))


def _numbers_the_rows(numbers: pd.Series) -> bool:
    """Whether they rise in equal whole steps that are no count of days or seconds."""
    steps = np.unique(np.diff(numbers))
    if len(steps) > 1 or numbers.between(*_SERIAL_DAYS).all():
        return False
    return bool(0 < steps[0] < 3600 and steps[0] % 1 == 0 and steps[0] not in _DAYS[1:])


def _ticks(steps: np.ndarray) -> bool:
    """A clock hardly ever stands still. Its steps are equal, or mostly one unit of the calendar."""
    usual = np.median(steps)
    if usual <= 0 or np.mean(steps == 0) > 0.1:
        return False
    is_a_tick = np.isclose(steps[:, None], _TICKS, rtol=0, atol=0.007).any(axis=1)
    is_usual = np.abs(steps / usual - 1) < 0.15
    return bool(np.isclose(steps, usual, atol=0).mean() > 0.9 or np.mean(is_a_tick & is_usual) > 0.7)


def _read_as_dates(labels: pd.Series) -> bool:
    """Whether the labels mostly differ, and most are dates, or words beside a year."""
    if labels.nunique() <= len(labels) / 2:
        return False
    is_quantity = labels.str.fullmatch(rf"[^\w\s]?{_NUMBER} ?\D*")
    text = labels.mask(is_quantity, "")
    with warnings.catch_warnings(action="ignore"):  # of unknown time zones
        parsed = pd.to_datetime(text, format="mixed", errors="coerce", utc=True)
    has_year = text.str.extract(years.CALENDAR_YEAR)[0].astype(float).between(1700, 2100)
    is_compact = labels.str.match(years.COMPACT_DATE)
    return bool((parsed.notna() | has_year | is_compact).mean() > 0.8)


def _runs_one_way(numbers: pd.Series) -> bool:
    return numbers.is_monotonic_increasing or numbers.is_monotonic_decreasing
