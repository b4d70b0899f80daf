"""The moment and maximum likelihood estimators of the FGM parameter.

Observations run along the last axis, so an array of shape (replicates, n) gives all its estimates at once.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from statpapers.errors import require
from statpapers.methods.copula import _arrays

Estimator = Callable[[np.ndarray], np.ndarray]  # from `fgm.products` to estimates of λ


def log_likelihood(products: ArrayLike, lam: ArrayLike) -> np.ndarray:
    """Σ ln(1 + λa), where `lam` is one value, or one for each sample."""
    association = _arrays.within(lam, -1, 1, "The FGM parameter")[..., None]
    with np.errstate(divide="ignore"):
        return np.log1p(association * _arrays.checked_products(products)).sum(axis=-1)


def mle(products: ArrayLike) -> np.ndarray:
    """The maximum likelihood estimate on [-1, 1], from `fgm.products`.

    The score h(λ) = Σ a/(1 + λa) decreases, so the estimate is -1 if h(-1) ≤ 0, 1 if h(1) ≥ 0, and
    otherwise the root of h. If every a is zero the likelihood is flat, and the estimate is 0.

    >>> mle([[0.5, -0.4], [0.5, 0.1], [-0.5, 0.1]]).round(6)
    array([ 0.25,  1.  , -1.  ])
    """
    a = _arrays.checked_products(products)
    rows = a.reshape(-1, a.shape[-1])
    estimates = np.concatenate([_maximum(rows[chunk]) for chunk in _arrays.chunks(*rows.shape)])
    return estimates.reshape(a.shape[:-1])[()]


def moment(x: ArrayLike, y: ArrayLike) -> np.ndarray:
    """The moment estimate Cov(x, y)/(I_x I_y) from raw values, where I = ∫ (2p - 1) F⁻¹(p) dp.

    F is the empirical distribution. The estimate is not confined to [-1, 1].

    >>> float(moment([1, 2, 3, 4], [2, 4, 1, 3]))
    0.0
    """
    first, second = (_in_gini_units(values) for values in _arrays.pairs(x, y, least=2))
    return (first * second).mean(axis=-1)


def _in_gini_units(values: np.ndarray) -> np.ndarray:
    """Deviations from the mean, divided by I, which is half of Gini's mean difference."""
    require((np.ptp(values, axis=-1) > 0).all(), "The moment estimator needs variables that vary.")
    n = values.shape[-1]
    centred = values - values.mean(axis=-1, keepdims=True)
    return centred / (np.sort(centred) @ ((2 * np.arange(n) + 1 - n) / n**2))[..., None]


def _maximum(a: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore"):
        rises, falls = (a / (1 - a)).sum(axis=1) > 0, (a / (1 + a)).sum(axis=1) < 0
    estimates = rises.astype(float) - falls
    interior = rises & falls
    estimates[interior] = _score_root(a[interior])
    return estimates


def _score_root(a: np.ndarray) -> np.ndarray:
    """Newton's method on every row, bisecting where a step would leave the bracket."""
    lam, low, high = np.zeros(len(a)), np.full(len(a), -1.0), np.ones(len(a))
    active = np.arange(len(a))
    for _ in range(100):
        if not active.size:
            break
        now = lam[active]
        terms = a / (1 + now[:, None] * a)
        score = terms.sum(axis=1)
        step = score / np.maximum(np.einsum("ij,ij->i", terms, terms), 1e-300)
        low, high = np.where(score > 0, now, low), np.where(score < 0, now, high)
        target = now + step
        # The error squares at each step. Beside a pole at ±1, though, steps are small far from the root.
        moving = np.abs(step) > 1e-7 * (1 - np.abs(now))
        inside = (low < target) & (target < high)
        lam[active] = np.where(inside, target, np.where(moving, (low + high) / 2, now))
        moving &= high - low > 1e-14
        if not moving.all():
            a, low, high, active = a[moving], low[moving], high[moving], active[moving]
    return lam
