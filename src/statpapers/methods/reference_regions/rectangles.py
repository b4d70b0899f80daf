"""A rectangular region, screening against it, and the sample size that a level needs."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from statpapers.errors import require, require_level
from statpapers.methods._display import Readable


@dataclass(frozen=True)
class Region(Readable):
    """The limits of each analyte, infinite where there is none. For a stack of samples, a row for each."""

    lower: np.ndarray
    upper: np.ndarray

    @property
    def volume(self) -> np.ndarray:
        return np.prod(self.upper - self.lower, axis=-1)

    def screen(self, patients: ArrayLike) -> np.ndarray:
        """For each value, "low", "high", "within" or "missing". A value on a limit is within.

        >>> Region(np.array([7, 8]), np.array([55, 48])).screen([[60, 48], [5, np.nan]]).tolist()
        [['high', 'within'], ['low', 'missing']]
        """
        x, count = np.atleast_1d(np.asarray(patients, dtype=float)), self.lower.shape[-1]
        require(x.shape[-1] == count, f"Each patient needs {count} values, not {x.shape[-1]}.")
        return np.select([x < self.lower, x > self.upper, np.isnan(x)], ["low", "high", "missing"], "within")

    def _details(self) -> tuple[str, dict[str, np.ndarray]]:
        """The title of a single region, and any columns to show beside its limits."""
        return "A reference region", {}

    def _summary(self) -> tuple[str, pd.DataFrame]:
        analytes = pd.RangeIndex(1, self.lower.shape[-1] + 1, name="Analyte")
        if self.lower.ndim > 1:
            medians = {"Lower": np.median(self.lower, axis=0), "Upper": np.median(self.upper, axis=0)}
            return f"The median limits of {len(self.lower):,} regions", pd.DataFrame(medians, analytes)
        title, columns = self._details()
        return title, pd.DataFrame({"Lower": self.lower, "Upper": self.upper, **columns}, analytes)


def size_needed(level: float) -> int:
    """The smallest n whose largest value is a prediction limit at this level: n / (n + 1) >= level.

    >>> size_needed(0.95), size_needed(0.99)
    (19, 99)
    """
    require_level(level)
    return max(3, math.ceil(level / (1 - level) * (1 - 1e-9)))


def limit_rank(n: int, level: float) -> int:
    """The rank r = ceil(level (n + 1)) of the order statistic that is an upper prediction limit."""
    needed = size_needed(level)
    require(n >= needed, f"A {100 * level:g}% region needs at least {needed} subjects, not {n}.")
    return min(n, math.ceil(level * (n + 1) * (1 - 1e-12)))
