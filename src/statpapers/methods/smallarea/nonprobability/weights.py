"""Survey weights for a sample that has none."""

from __future__ import annotations

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from statpapers.errors import require, unknown
from statpapers.methods.smallarea.nonprobability import _numerics
from statpapers.methods.smallarea.nonprobability.samples import Samples
from statpapers.methods.smallarea.nonprobability.strata import Strata


def equal(strata: Strata) -> np.ndarray:
    """N_g / n_g for each nps unit of stratum g."""
    return (strata.sizes / np.bincount(strata.nps))[strata.nps]


def imputed(
    samples: Samples,
    strata: Strata,
    matching: Literal["mahalanobis", "propensity"] = "mahalanobis",
    *,
    rng: np.random.Generator,
) -> np.ndarray:
    """Unequal weights by double mass imputation, scaled so that stratum g adds up to N_g.

    Each ps unit borrows y from its nearest nps unit in x. Each nps unit then borrows the weight of its
    nearest ps unit in (x, y). Nearness is the Mahalanobis distance, or the difference in the fitted
    logistic probability of belonging to the nps. Ties are broken at random.
    """
    if matching not in ("mahalanobis", "propensity"):
        raise unknown("matching", matching, ["mahalanobis", "propensity"])
    count = len(samples.y)

    def placed(columns: np.ndarray) -> np.ndarray:
        points = _numerics.whiten(columns)
        if matching == "mahalanobis":
            return points
        x = _numerics.with_intercept(points)
        return special.expit(x @ _numerics.logistic(x[:count].sum(axis=0), x, np.ones(len(x))))[:, None]

    points = placed(samples._design)
    y = np.append(samples.y, samples.y[_numerics.nearest(points[count:], points[:count], rng)])
    points = placed(np.column_stack([samples._design, y]))
    borrowed = samples.ps_weights[_numerics.nearest(points[:count], points[count:], rng)]
    return calibrate(borrowed, strata.sizes, strata.nps)


def trim(weights: ArrayLike, fence: float = 1.5) -> np.ndarray:
    """Cap the weights at `fence` interquartile ranges above the upper quartile.

    >>> trim([1, 2, 3, 4, 50]).tolist()
    [1.0, 2.0, 3.0, 4.0, 7.0]
    """
    require(fence >= 0, "The fence cannot be negative.")
    weights = _positive(weights)
    lower, upper = np.quantile(weights, [0.25, 0.75])
    return np.minimum(weights, upper + fence * (upper - lower))


def calibrate(weights: ArrayLike, totals: ArrayLike, groups: ArrayLike | None = None) -> np.ndarray:
    """Scale the weights to one total, or to a total for each of the groups, which are numbered from 0.

    >>> calibrate([1, 3, 5], [8, 2], [0, 0, 1]).tolist()
    [2.0, 6.0, 2.0]
    """
    weights, totals = _positive(weights), _positive(np.atleast_1d(totals))
    groups = np.zeros(len(weights), dtype=int) if groups is None else np.asarray(groups)
    matched = groups.shape == weights.shape and np.array_equal(np.unique(groups), np.arange(len(totals)))
    require(matched, "Each weight needs a group, and each group a total and a weight.")
    return weights * (totals / np.bincount(groups, weights))[groups]


def finish(weights: ArrayLike, fence: float | None = 1.5) -> np.ndarray:
    """Trim the weights, unless `fence` is None, and scale them back to their old total.

    >>> finish([1, 2, 3, 4, 24]).tolist()
    [2.0, 4.0, 6.0, 8.0, 14.0]
    """
    weights = _positive(weights)
    return calibrate(weights if fence is None else trim(weights, fence), weights.sum())


def effective_size(weights: ArrayLike) -> float:
    """Kish's (sum W)^2 / sum W^2: the size of an equally precise sample with equal weights.

    >>> effective_size([1, 1, 4])
    2.0
    """
    weights = _positive(weights)
    return float(weights.sum() ** 2 / (weights**2).sum())


def adjusted(weights: ArrayLike) -> np.ndarray:
    """The weights scaled to add up to their effective size, for use in a likelihood."""
    return calibrate(weights, effective_size(weights))


def _positive(weights: ArrayLike) -> np.ndarray:
    values = np.asarray(weights, dtype=float)
    valid = values.ndim == 1 and values.size and np.isfinite(values).all() and (values > 0).all()
    require(valid, "Weights and totals must be positive and finite.")
    return values
