"""Which labels to sample: the risk of linear interpolation when the population has one step.

The population is a up to label u and b after it. Risks are in units of (b - a)², summed over
u = 1, ..., N - 1 as in Meeden's equation (2.9). `printed=True` gives that equation as printed.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, combinations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from statpapers.errors import require
from statpapers.methods._display import Readable
from statpapers.methods.sampling.interpolation import weights


@dataclass(frozen=True)
class Spacing(Readable):
    """Samples that start at `first` and have these gaps in any order."""

    first: int
    gaps: tuple[int, ...]

    @property
    def last(self) -> int:
        return self.first + sum(self.gaps)

    def samples(self) -> Iterator[tuple[int, ...]]:
        """Each such sample. The gaps differ by at most one."""
        short = min(self.gaps, default=0)
        for long in combinations(range(len(self.gaps)), self.gaps.count(short + 1)):
            yield tuple(accumulate((short + (k in long) for k in range(len(self.gaps))), initial=self.first))

    def _summary(self) -> tuple[str, pd.DataFrame]:
        row = {"first label": self.first, "last label": self.last}
        row_with_gaps = {**row, "gaps, in any order": " ".join(map(str, self.gaps))}
        return f"A spacing of {len(self.gaps) + 1} units", pd.DataFrame([row_with_gaps])


def squared_errors(labels: ArrayLike, size: int) -> np.ndarray:
    """The squared error for each u, by applying the estimator to each step population."""
    steps = np.arange(1, size)
    return ((np.asarray(labels) <= steps[:, None]) @ weights(labels, size) - steps) ** 2


def risk(labels: ArrayLike, size: int, *, printed: bool = False) -> float:
    """m(m+1)(2m+1)/6 for each end of m unsampled units, plus d(d²-1)/12 for each gap d.

    >>> risk([3, 8, 13, 19], 21)
    47.5
    """
    weights(labels, size)
    at = [int(label) for label in np.asarray(labels)]
    ends = _end_twelfths(at[0] - 1, printed) + _end_twelfths(size - at[-1], printed)
    return (ends + sum(_gap_twelfths(b - a, printed) for a, b in zip(at, at[1:], strict=False))) / 12


def best_spacings(size: int, n: int, *, printed: bool = False) -> list[Spacing]:
    """Every spacing of least risk. Both costs are convex, so ends and gaps are as even as can be.

    >>> best_spacings(23, 4)
    [Spacing(first=3, gaps=(6, 6, 6))]
    """
    require(1 <= n <= size, f"n must be from 1 to {size}, not {n}.")
    costs = {}
    for outside in range(size - n + 1) if n > 1 else [size - 1]:
        short, long = divmod(size - 1 - outside, max(n - 1, 1))
        ends = _end_twelfths(outside // 2, printed) + _end_twelfths((outside + 1) // 2, printed)
        gaps = (n - 1 - long) * _gap_twelfths(short, printed) + long * _gap_twelfths(short + 1, printed)
        costs[outside, short, long] = ends + gaps
    least = min(costs.values())
    return [
        Spacing(before + 1, (short,) * (n - 1 - long) + (short + 1,) * long)
        for (outside, short, long), cost in costs.items()
        if cost == least
        for before in sorted({outside // 2, (outside + 1) // 2})
    ]


def _end_twelfths(m: int, printed: bool) -> int:
    return 6 * m * (m + 1) if printed else 2 * m * (m + 1) * (2 * m + 1)


def _gap_twelfths(d: int, printed: bool) -> int:
    return d * (d * d + 6 * d + 2) if printed else d * (d * d - 1)
