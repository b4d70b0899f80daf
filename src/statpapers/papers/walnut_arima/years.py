"""The years that a column of labels stands for."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from statpapers.methods.forecast.years import parse_year

CALENDAR_YEAR = r"(?<!\d)(?<!^\d[.,])((?:1\d|2[01])\d\d)(?!\d)"
COMPACT_DATE = r"^((?:1[89]|20)\d\d)(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])?$"  # 202306 or 20230630
_SHORT_YEAR = r"^(?:\D+|\d\d?\W|\d\d?\W\w+\W)(\d\d)(?: \d\d?:\d\d.*)?$"  # FY20, 6/20 or 31-Dec-20
_CROP_YEAR = r"^\D*(\d\d|\d{4})\s*[-–—−/]\s*(\d\d|\d{4})$"  # 1973-74 or 23/24
_DAY_ZERO = pd.Timestamp("1899-12-30")  # of a spreadsheet


@dataclass(frozen=True)
class Years:
    """`evident` says that the labels could hardly mean anything else, whatever the column is called."""

    values: pd.Series
    evident: bool
    assumed: tuple[str, ...] = ()


def read(labels: pd.Series) -> Years | None:
    """By the first way of writing years that fits every label. None if there is no such way."""
    labels = labels.str.strip()
    for way in (_serial_days, _crop_years, _in_full, _two_digits, _counted):
        if not labels.empty and (years := way(labels)):
            return years
    return None


def _serial_days(labels: pd.Series) -> Years | None:
    """A spreadsheet's dates a year apart. Smaller counts may start from another program's day zero."""
    days = pd.to_numeric(labels, errors="coerce")
    if not (days.between(1, 80_000).all() and days.max() > 30_000):
        return None
    steps = days.sort_values().diff().dropna()
    if not 350 <= steps.median() <= 380:
        return None
    years = (_DAY_ZERO + pd.to_timedelta(days, unit="D")).dt.year
    whole_years = (steps - 365.25 * (steps / 365.25).round()).abs() < 8
    return Years(years, bool(whole_years.all()), ("the dates are a spreadsheet's count of days",))


def _crop_years(labels: pd.Series) -> Years | None:
    both = labels.str.extract(_CROP_YEAR).astype(float)
    if not ((both[1] - both[0]) % 100 == 1).all():
        return None
    first, named = both[0].astype(int), "a crop year such as 1973-74 is named by its first year"
    if first.min() >= 100:
        return Years(first, True, (named,))
    found = _with_century(first % 100, evident=True)
    return Years(found.values, True, (named, *found.assumed))


def _in_full(labels: pd.Series) -> Years | None:
    """They are evident if they have few gaps: a quantity near 2000 is spread more widely."""
    found = labels.str.extract(COMPACT_DATE)[0].fillna(labels.str.extract(CALENDAR_YEAR)[0])
    if found.isna().any():
        return None
    years = found.astype(int)
    return Years(years, years.max() - years.min() < 2 * years.nunique())


def _two_digits(labels: pd.Series) -> Years | None:
    """Two digits may also be a day or a serial number, unless something speaks for years."""
    found = labels.str.extract(_SHORT_YEAR)[0]
    if found.isna().any():
        return None
    years = found.astype(int)
    is_fiscal = labels.str.match("FY", case=False).all()
    is_date = labels.str.match(r"\d\d?\W\w+\W\d\d").all()
    middle = pd.to_numeric(labels.str.extract(r"^\d+\W(\d+)\W")[0])
    may_end_in_a_day = years.between(1, 31).all() and (middle <= 12).all()
    evident = is_fiscal or _cross_a_century(years) or (is_date and not may_end_in_a_day)
    return _with_century(years, evident=bool(evident))


def _counted(labels: pd.Series) -> Years | None:
    """Years from any origin, such as 1, 2, 3 or Year 1, Year 2."""
    years = labels.str.replace(r"^[^\W\d]+ ?", "", regex=True).map(parse_year)
    if years.isna().any():
        return None
    return _with_century(years, evident=True) if _cross_a_century(years) else Years(years.astype(int), False)


def _cross_a_century(years: pd.Series) -> bool:
    """Whether two-digit years lie much closer together if 00 follows 99, and then have few gaps."""
    if years.max() > 99:
        return False
    ordered = np.unique(years)
    widest = np.diff(ordered).max(initial=0)
    across = ordered[0] + 100 - ordered[-1]
    return bool(across <= 3 and widest > 10 and 100 - widest < 2 * len(ordered))


def _with_century(short: pd.Series, evident: bool) -> Years:
    """The series starts after its widest gap, and ends between 1969 and 2068."""
    short = short.astype(int)
    ordered = np.unique(short)
    last = ordered[np.diff(ordered, append=ordered[0] + 100).argmax()]
    end = last + (2000 if last < 69 else 1900)
    years = end - (last - short) % 100
    return Years(years, evident, (f"the two-digit years run from {years.min()} to {end}",))
