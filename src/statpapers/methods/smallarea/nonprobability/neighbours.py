"""Which strata count as neighbours, in place of a regression on the covariates."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from statpapers.errors import require
from statpapers.methods._display import Readable
from statpapers.methods.smallarea.nonprobability import _numerics
from statpapers.methods.smallarea.nonprobability.strata import Strata


@dataclass(frozen=True)
class Neighbours(Readable):
    """The 0/1 `matrix` V of strata whose `residuals` differ by less than `threshold`.

    `moran` is Moran's I of the residuals under V, and `tried` gives it for each threshold of the search.
    It is NaN if the residuals are all zero. `isolated` strata had no neighbour, and were linked to
    their nearest.
    """

    matrix: np.ndarray
    residuals: np.ndarray
    threshold: float
    moran: float
    tried: pd.Series
    isolated: int

    def _summary(self) -> tuple[str, pd.DataFrame]:
        row = {"threshold": self.threshold, "linked pairs": self.matrix.sum() // 2, "Moran's I": self.moran}
        return f"Neighbours among {len(self.matrix)} strata", pd.DataFrame([row])


def morans_i(values: ArrayLike, matrix: ArrayLike) -> float:
    """(G / sum V) z'Vz / z'z, where z are the values less their mean.

    >>> morans_i([1, 1, 5, 5], np.kron(np.eye(2), [[0, 1], [1, 0]]))
    1.0
    """
    values, links = np.asarray(values, dtype=float), np.asarray(matrix, dtype=float)
    require(links.shape == (len(values), len(values)), "The matrix needs a row and a column for each value.")
    z = values - values.mean()
    return float(len(z) / links.sum() * (z @ links @ z) / (z @ z)) if z.any() and links.any() else np.nan


def link(
    y: ArrayLike, strata: Strata, threshold: float | None = None, *, rng: np.random.Generator
) -> Neighbours:
    """Link the strata whose residuals from a least-squares fit of y on the strata's covariates are close.

    Without a `threshold`, it takes the one with the largest Moran's I among those that link 1%, 2%, ...,
    50% of all pairs. A stratum left alone is linked to its nearest, with ties broken at random.
    """
    y = np.asarray(y, dtype=float)
    require(y.shape == strata.nps.shape and np.isfinite(y).all(), "Each nps unit needs a finite response.")
    require(threshold is None or threshold >= 0, "The threshold cannot be negative.")
    counts = np.bincount(strata.nps)
    means = np.bincount(strata.nps, y - y.mean()) / counts
    x, root = _numerics.with_intercept(_numerics.whiten(strata.centres)), np.sqrt(counts)
    residuals = means - x @ np.linalg.lstsq(x * root[:, None], means * root, rcond=None)[0]
    tie = _numerics.TIE * y.std()
    residuals[np.abs(residuals) <= tie] = 0
    if len(residuals) == 1:
        return Neighbours(np.zeros((1, 1), dtype=bool), residuals, threshold or 0.0, np.nan, pd.Series(), 0)

    gaps = np.abs(residuals[:, None] - residuals) + np.diag(np.full(len(residuals), np.inf))
    closest = np.where(gaps <= gaps.min(axis=1, keepdims=True) + tie, rng.random(gaps.shape), -1).argmax(
        axis=1
    )

    def linked(limit: float) -> tuple[np.ndarray, int]:
        matrix = gaps < limit - tie
        alone = np.flatnonzero(~matrix.any(axis=1))
        matrix[alone, closest[alone]] = matrix[closest[alone], alone] = True
        return matrix, len(alone)

    limits = np.unique(np.quantile(gaps[np.triu_indices_from(gaps, 1)], np.arange(1, 51) / 100))
    tried = pd.Series([morans_i(residuals, linked(limit)[0]) for limit in limits], limits)
    if threshold is None:  # of thresholds that give the same matrix, the largest
        threshold = float(limits[~(tried < tried.max() - _numerics.TIE)][-1])
    matrix, isolated = linked(threshold)
    return Neighbours(matrix, residuals, threshold, morans_i(residuals, matrix), tried, isolated)
