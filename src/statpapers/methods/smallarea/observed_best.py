"""The observed best predictor under the nested-error model, after Jiang, Nguyen and Rao (2011)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from statpapers.errors import require
from statpapers.methods._display import Readable
from statpapers.methods.smallarea import _linear, _search
from statpapers.methods.smallarea._linear import times
from statpapers.methods.smallarea._shown import by_row
from statpapers.methods.smallarea.units import Sample

# Values of n σ²ᵥ/σ²ₑ for an area of average size. At the last, an area's own sample has all the weight.
_GRID = np.r_[0, np.logspace(-2, 4, 19)]


@dataclass(frozen=True)
class ObservedBest(Readable):
    """Predicted area means. The criterion identifies only the `ratio` σ²ᵥ/σ²ₑ, not each variance.

    Where `unbounded`, the criterion still falls at the largest ratio tried. The predictions for the
    sampled areas are then near their limit, but the intercept, and with it any prediction for an
    area without a sample, means nothing.
    """

    value: np.ndarray
    shrinkage: np.ndarray
    coefficients: np.ndarray
    ratio: Any
    unbounded: Any

    def _summary(self) -> tuple[str, pd.DataFrame]:
        columns = {"estimate": self.value, "own share": self.shrinkage}
        return by_row(self, "Observed best predictions", "area", columns)


def predict(
    sample: Sample,
    area_means: ArrayLike | None,
    *,
    population: ArrayLike | None = None,
    origin_free: bool = False,
) -> ObservedBest:
    """μ̃ = X̄′β + c (ȳ − x̄′β), with c = f + (1 − f) γ, at the parameters of least observed error.

    They minimize Q = Σ μ̃² − 2 (1 − c) X̄′β ȳ + (1 − 2c) μ̂², where μ̂² is unbiased for the square of
    the area's mean. Under simple random sampling within areas, Q is unbiased for the total squared
    error whatever the population. An area with one unit takes the pooled variance for its μ̂².

    Q holds the term 2c ȳ (X̄ − x̄)′β, so adding a constant to y changes the fit. `origin_free`
    replaces that term by −2c (1 − f) s′β / n, with s the sample covariance of x and y, which has the
    same expectation and less noise.

    >>> from statpapers.methods.smallarea import units
    >>> predict(units.sample([1, 3, 6, 8, 11, 13], None, [0, 0, 1, 1, 2, 2]), None).value.round(4)
    array([ 2.3,  7. , 11.7])
    """
    counts, seen = sample._population(population), sample.sizes > 0
    known, y_means = sample._area_design(area_means), sample.means(sample.y)
    x_means, terms = sample._design_means(), known.shape[-1]
    require(seen.sum() > terms, f"The observed best predictor needs more than {terms} sampled areas.")
    unseen = 1 - sample.sizes / counts
    precision = unseen / np.maximum(sample.sizes, 1)
    noise = precision * sample.covariances(sample.y, sample.y)
    if origin_free:
        cross = (precision * sample.covariances(sample._design.mT, sample.y[..., None, :])).mT
    else:
        cross = y_means[..., None] * (x_means - known)
    origin = sample.y.mean(axis=-1, keepdims=True)
    shape = cross.shape[:-2]

    def flat(array: np.ndarray, *axes: int) -> np.ndarray:
        return np.broadcast_to(array, (*shape, len(seen), *axes)).reshape(-1, len(seen), *axes)[:, seen]

    criterion = _Criterion(
        sample.sizes[seen],
        unseen[seen],
        known[seen],
        flat(x_means, terms),
        flat(y_means - origin),
        flat(noise),
        flat(cross, terms),
    )
    grid, rows = _GRID * seen.sum() / len(sample.area), np.arange(len(criterion.y))
    for end in grid[[0, -1]]:
        lever = criterion.lever(np.full(len(rows), end), rows)[1]
        _linear.require_full_rank(
            lever.mT @ lever, "The areas' means of the covariates do not identify the coefficients."
        )
    ratio = _search.minimize(criterion.value, criterion.slope, grid, len(rows))
    coded = criterion.solve(ratio, rows)[0].reshape(*shape, terms)
    ratio = ratio.reshape(shape)[()]

    own = 1 - unseen / (1 + sample.sizes * _linear.per_row(ratio))
    value = origin + times(known - own[..., None] * x_means, coded) + own * (y_means - origin)
    value = sample._exact_where_full(value, counts)
    coded[..., :1] += origin
    return ObservedBest(value, own, times(sample._coding.restore, coded), ratio, ratio == grid[-1])


@dataclass(frozen=True)
class _Criterion:
    """Q = Σ (μ̃ − ȳ)² − (1 − 2c) `noise` − 2c `cross`′β, over the sampled areas of each replicate."""

    sizes: np.ndarray
    unseen: np.ndarray
    known: np.ndarray
    x: np.ndarray
    y: np.ndarray
    noise: np.ndarray
    cross: np.ndarray

    def lever(self, ratio: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        own = 1 - self.unseen / (1 + self.sizes * ratio[:, None])
        return own, self.known - own[..., None] * self.x[rows]

    def solve(self, ratio: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, ...]:
        own, lever = self.lever(ratio, rows)
        target = (1 - own) * self.y[rows]
        coded = _linear.solve(lever.mT @ lever, times(lever.mT, target) + times(self.cross[rows].mT, own))
        return coded, own, times(lever, coded) - target, self.noise[rows] - times(self.cross[rows], coded)

    def value(self, ratio: np.ndarray, rows: np.ndarray) -> np.ndarray:
        _, own, gaps, penalty = self.solve(ratio, rows)
        return np.sum(gaps**2 + 2 * own * penalty, axis=-1)  # less the constant −Σ noise

    def slope(self, ratio: np.ndarray, rows: np.ndarray) -> np.ndarray:
        coded, _, gaps, penalty = self.solve(ratio, rows)
        growth = self.unseen * self.sizes / (1 + self.sizes * ratio[:, None]) ** 2
        return 2 * np.sum(growth * (gaps * (self.y[rows] - times(self.x[rows], coded)) + penalty), axis=-1)
