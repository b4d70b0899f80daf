"""A sample of units that are grouped into areas."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from statpapers.errors import require
from statpapers.methods._display import Readable
from statpapers.methods.smallarea import _linear
from statpapers.methods.smallarea._shown import by_row


@dataclass(frozen=True)
class Sample(Readable):
    """Made by `sample`. `sizes` counts each area's units, and is 0 for an area without any."""

    y: np.ndarray
    x: np.ndarray
    area: np.ndarray
    sizes: np.ndarray
    _coding: _linear.Coding = field(repr=False)
    _design: np.ndarray = field(repr=False)

    def totals(self, values: ArrayLike) -> np.ndarray:
        """Sum over each area's units, which run along the last axis."""
        array, count = np.asarray(values, dtype=float), len(self.sizes)
        rows = array.size // len(self.area)
        if rows > 1 and self.sizes.all() and (np.diff(self.area) >= 0).all():  # each area is one run
            return np.add.reduceat(array, self.sizes.cumsum() - self.sizes, axis=-1)
        cells = self.area if rows == 1 else (self.area + count * np.arange(rows)[:, None]).ravel()
        return np.bincount(cells, array.ravel(), rows * count).reshape(*array.shape[:-1], count)

    def means(self, values: ArrayLike, weights: ArrayLike | None = None) -> np.ndarray:
        """Average over each area's units. An area without any gets 0."""
        if weights is None:
            return self.totals(values) / np.maximum(self.sizes, 1)
        return self.totals(np.multiply(values, weights)) / np.where(self.sizes, self.totals(weights), 1)

    def covariances(self, first: ArrayLike, second: ArrayLike) -> np.ndarray:
        """Each area's sample covariance. An area with fewer than two units gets the pooled one."""
        freedom = np.maximum(self.sizes - 1, 0)
        require(freedom.any(), "A variance within areas needs an area with at least two units.")
        one, other = (np.asarray(v) - self.means(v)[..., self.area] for v in (first, second))
        products = self.totals(one * other)
        pooled = products.sum(axis=-1, keepdims=True) / freedom.sum()
        return np.where(freedom, products / np.maximum(freedom, 1), pooled)

    def _summary(self) -> tuple[str, pd.DataFrame]:
        columns = {"units": self.sizes, "mean": np.where(self.sizes, self.means(self.y), np.nan)}
        return by_row(self, f"A sample of {len(self.area):,} units", "area", columns)

    def _design_means(self, weights: np.ndarray | None = None) -> np.ndarray:
        return self.means(self._design.mT, None if weights is None else weights[..., None, :]).mT

    def _area_design(self, area_means: ArrayLike | None) -> np.ndarray:
        return self._coding.design(_linear.covariates(area_means, len(self.sizes), "area_means"))

    def _population(self, population: ArrayLike | None) -> np.ndarray:
        """Checked population sizes; infinite ones for None."""
        if population is None:
            return np.full(len(self.sizes), np.inf)
        counts = _linear.numbers(population, "population")
        require(counts.shape == self.sizes.shape, f"population must have {len(self.sizes)} values.")
        require(
            (counts >= np.maximum(self.sizes, 1)).all(), "An area's population is 0, or below its sample."
        )
        return counts

    def _exact_where_full(self, values: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """These area means, but the sample's own for each area that is measured in full."""
        full = counts == self.sizes
        return np.where(full, self.means(self.y), values) if full.any() else values


def sample(y: ArrayLike, x: ArrayLike | None, area: ArrayLike, *, areas: int | None = None) -> Sample:
    """Check and gather a sample.

    Parameters
    ----------
    y, x
        The response and the covariates, without an intercept: shapes (n,) and (n, k). Leading axes
        on either count replicates, which every method then treats separately in one pass.
    area
        Each unit's area, as a number from 0. It is the row of that area in all area-level arrays.
    areas
        The number of areas, if the last ones have no units.

    >>> drawn = sample([1, 3, 8], None, [0, 0, 1], areas=3)
    >>> drawn.sizes, drawn.means(drawn.y)
    (array([2, 1, 0]), array([2., 8., 0.]))
    """
    codes, response = np.asarray(area), _linear.numbers(y, "y")
    valid = codes.ndim == 1 and codes.size and codes.dtype.kind in "iu" and codes.min() >= 0
    require(valid, "area must give each unit's area as a whole number from 0.")
    require(areas is None or codes.max() < areas, f"area must be below the number of areas, {areas}.")
    require(response.shape[-1:] == codes.shape, f"y must have one value for each of the {len(codes)} units.")
    matrix = _linear.covariates(x, len(codes), "x")
    coding, codes = _linear.Coding.of(matrix), codes.astype(np.intp, copy=False)
    return Sample(
        response, matrix, codes, np.bincount(codes, minlength=areas or 0), coding, coding.design(matrix)
    )
