"""The subjects, their limits and the patients, arranged for reading."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from statpapers.methods.reference_regions.rectangles import Region
from statpapers.notebook import listed, number
from statpapers.papers.reference_regions.inputs import METHODS, PART_LOG

_STATISTICS = {
    "mean": "Mean",
    "median": "Median",
    "std": "SD",
    "skew": "Skewness",
    "min": "Smallest",
    "max": "Largest",
}


def description(values: pd.DataFrame) -> pd.DataFrame:
    """The paper's Table 5, with the extremes."""
    return values.agg(list(_STATISTICS)).rename(_STATISTICS).T.rename_axis("Analyte")


def limits(regions: Mapping[str, Region], values: pd.DataFrame) -> pd.DataFrame:
    """The paper's Table 6, with the number of subjects beyond each limit."""
    parts = {}
    for name in filter(regions.__contains__, [*METHODS.values(), PART_LOG]):
        region = regions[name]
        flags = region.screen(values)
        columns = {
            "Lower": region.lower,
            "Upper": region.upper,
            "Subjects below": (flags == "low").sum(axis=0),
            "Subjects above": (flags == "high").sum(axis=0),
        }
        parts[name] = pd.DataFrame(columns, values.columns)
    return pd.concat(parts, names=["Method", "Analyte"])


def useless_limits(name: str, region: Region, values: pd.DataFrame, sides: str | Sequence[str]) -> list[str]:
    """A warning for each side on which a limit was asked for, but no patient could cross it."""
    wanted, warnings = np.asarray(sides), []
    no_lower = (wanted != "upper") & (region.lower <= 0) & (values.min().to_numpy() > 0)
    no_upper = (wanted != "lower") & np.isinf(region.upper)
    if no_lower.any():
        warnings.append(
            f"The {name} lower limit of {listed(values.columns[no_lower])} is not above zero, so it can "
            "flag no low value. The log kernel method avoids this."
        )
    if no_upper.any():
        warnings.append(
            f"The {name} method finds no upper limit for {listed(values.columns[no_upper])}, so it can "
            "flag no high value."
        )
    return warnings


def screening(patients: pd.DataFrame, flags: np.ndarray) -> pd.DataFrame:
    """Each patient's results, and the flags in words."""
    findings = []
    for row in flags:
        unusual = [f"{name} {flag}" for name, flag in zip(patients, row, strict=True) if flag != "within"]
        findings.append("; ".join(unusual) or "within all limits")
    table = patients.copy()
    table.insert(len(table.columns), "Finding", findings, allow_duplicates=True)
    return table


def in_words(region: Region, names: Sequence[str]) -> str:
    """The first few ranges of a region, as running text."""
    ranges = []
    for name, lower, upper in zip(names, region.lower, region.upper, strict=True):
        if np.isinf(lower):
            ranges.append(f"at most {number(upper)} for {name}")
        elif np.isinf(upper):
            ranges.append(f"at least {number(lower)} for {name}")
        else:
            ranges.append(f"{number(lower)} to {number(upper)} for {name}")
    return listed(ranges, most=4)
