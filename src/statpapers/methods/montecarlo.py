"""Simulated numbers that carry their Monte Carlo standard errors."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from statpapers.errors import require
from statpapers.methods._display import Readable


@dataclass(frozen=True)
class Simulated(Readable):
    """An average over replicates. `value` and `se` are floats, or arrays of one shape."""

    value: Any
    se: Any
    replicates: int

    def se_at(self, replicates: int) -> Any:
        """The standard error that a study with this many replicates would have."""
        return self.se * np.sqrt(self.replicates / replicates)

    def _summary(self) -> tuple[str, pd.DataFrame]:
        return "An average over simulated samples", super()._summary()[1]


def average(values: ArrayLike) -> Simulated:
    """The mean over the first axis.

    >>> float(average([1.0, 3.0]).se)
    1.0
    """
    draws = np.asarray(values, dtype=float)
    require(len(draws) >= 2, "A Monte Carlo error needs at least 2 replicates.")
    return Simulated(draws.mean(axis=0), draws.std(axis=0, ddof=1) / np.sqrt(len(draws)), len(draws))


def proportion(events: ArrayLike) -> Simulated:
    """The share of true values over the first axis.

    The standard error adds two successes and two failures (Agresti and Coull), so that a share of
    0 or 1 is not taken to be exact.
    """
    hits = np.asarray(events, dtype=bool)
    shrunk = (hits.sum(axis=0) + 2) / (len(hits) + 4)
    return Simulated(hits.mean(axis=0), np.sqrt(shrunk * (1 - shrunk) / len(hits)), len(hits))


def share_se(share: float, replicates: int) -> float:
    """The binomial standard error of a share or a simulated p-value.

    >>> share_se(0.5, 100)
    0.05
    """
    return float(np.sqrt(share * (1 - share) / replicates))
