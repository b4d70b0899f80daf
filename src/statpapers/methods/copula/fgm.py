"""The Farlie-Gumbel-Morgenstern (FGM) copula, whose association parameter `lam` lies in [-1, 1].

Arguments broadcast against each other.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import legendre, polynomial
from numpy.typing import ArrayLike
from scipy import special, stats

from statpapers.errors import require
from statpapers.methods._display import Readable
from statpapers.methods._normal import critical_value
from statpapers.methods.copula import _arrays

_LARGEST_SPEARMAN = 1 / 3


def products(u: ArrayLike, v: ArrayLike) -> np.ndarray:
    """a = (2u - 1)(2v - 1). The likelihood depends on the data through these alone."""
    return (2 * _unit(u) - 1) * (2 * _unit(v) - 1)


def density(u: ArrayLike, v: ArrayLike, lam: ArrayLike) -> np.ndarray:
    """c(u, v) = 1 + λ(2u - 1)(2v - 1).

    >>> float(density(0.75, 0.75, 1))
    1.25
    """
    return 1 + _association(lam) * products(u, v)


def cdf(u: ArrayLike, v: ArrayLike, lam: ArrayLike) -> np.ndarray:
    """C(u, v) = uv(1 + λ(1 - u)(1 - v))."""
    u, v = _unit(u), _unit(v)
    return u * v * (1 + _association(lam) * (1 - u) * (1 - v))


def conditional_cdf(u: ArrayLike, v: ArrayLike, lam: ArrayLike) -> np.ndarray:
    """P(V ≤ v | U = u) = v + A v(v - 1), where A = λ(2u - 1)."""
    v = _unit(v)
    return v + _association(lam) * (2 * _unit(u) - 1) * v * (v - 1)


def conditional_quantile(u: ArrayLike, p: ArrayLike, lam: ArrayLike) -> np.ndarray:
    """The v at which `conditional_cdf` is p, in a form that also holds at A = 0."""
    return _root(_association(lam) * (1 - 2 * _unit(u)), _unit(p))


def sample(
    lam: ArrayLike, size: int | tuple[int, ...], *, rng: np.random.Generator | int | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Draw u and v, each of shape `size`: (replicates, n) gives a batch of samples."""
    require(np.min(size) >= 1, f"size must be positive, not {size}.")
    rng = np.random.default_rng(rng)
    u, p = rng.random(size), rng.random(size)
    is_independent = np.ndim(lam) == 0 and lam == 0
    return u, p if is_independent else conditional_quantile(u, p, lam)


def fisher_information(lam: ArrayLike, *, unsquared: bool = False) -> np.ndarray:
    """The information in one pair, Σ λ^(2m) / (2m + 3)².

    `unsquared` drops the square, as Chatterjee and Pal's (7) and (8) do. That is not the information.

    >>> fisher_information([0, 1]).round(4)
    array([0.1111, 0.2337])
    """
    size = np.abs(_association(lam))
    series = polynomial.polyval(size**2, (2.0 * np.arange(16) + 3) ** (-1 if unsquared else -2))
    large = np.maximum(size, 0.3)  # below this, the closed forms lose digits
    with np.errstate(divide="ignore"):
        whole = (
            np.arctanh(large) if unsquared else (special.spence(1 - large) - special.spence(1 + large)) / 2
        )
    return np.where(size < 0.3, series, (whole - large) / large**3)


def kendall_distribution(t: ArrayLike, lam: ArrayLike) -> np.ndarray:
    """K(t) = P(C(U, V) ≤ t) = t + ∫ P(V ≤ v | U = u) du over [t, 1], where C(u, v) = t.

    >>> float(kendall_distribution(0.5, 0).round(6))  # t - t ln t
    0.846574
    """
    level = _arrays.within(t, 0, 1, "t")
    nodes, weights = _legendre_rule()
    log_t = np.log(np.maximum(level, 1e-300))[..., None]
    u, lam = np.exp(log_t * (nodes + 1) / 2), _association(lam)[..., None]
    v = _root(lam * (1 - u), np.minimum(level[..., None] / u, 1))
    return level - (conditional_cdf(u, v, lam) * u * log_t) @ weights / 2


@dataclass(frozen=True)
class Reach(Readable):
    """Spearman's correlation with an interval, to set against the ±1/3 that FGM can reach."""

    spearman: float
    low: float
    high: float

    @property
    def exceeded(self) -> bool:
        return abs(self.spearman) > _LARGEST_SPEARMAN

    @property
    def ruled_out(self) -> bool:
        """Whether the whole interval is out of reach."""
        return self.low > _LARGEST_SPEARMAN or self.high < -_LARGEST_SPEARMAN


def reach(x: ArrayLike, y: ArrayLike, level: float = 0.95) -> Reach:
    """Whether a sample is more dependent than FGM can be.

    The interval is normal on Fisher's z scale, with variance (1 + ρ²/2)/(n - 3).

    >>> reach(range(10), [0, 1, 2, 4, 3, 5, 6, 7, 9, 8]).ruled_out
    True
    """
    x, y = _arrays.pairs(x, y, least=4)
    require(x.ndim == 1 and np.ptp(x) > 0 and np.ptp(y) > 0, "reach takes one sample, and both must vary.")
    rho = float(stats.spearmanr(x, y).statistic)
    margin = critical_value(level) * np.sqrt((1 + rho**2 / 2) / (len(x) - 3))
    with np.errstate(divide="ignore"):
        low, high = np.tanh(np.arctanh(rho) + np.array([-margin, margin]))
    return Reach(rho, float(low), float(high))


@cache
def _legendre_rule() -> tuple[np.ndarray, np.ndarray]:
    return legendre.leggauss(48)


def _root(b: np.ndarray, p: np.ndarray) -> np.ndarray:
    """The v in [0, 1] that solves v + b v(1 - v) = p."""
    denominator = 1 + b + np.sqrt(np.maximum((1 + b) ** 2 - 4 * b * p, 0))
    return np.minimum(2 * p / np.maximum(denominator, 1e-300), 1)


def _unit(values: ArrayLike) -> np.ndarray:
    return _arrays.within(values, 0, 1, "Pseudo-observations and probabilities")


def _association(lam: ArrayLike) -> np.ndarray:
    return _arrays.within(lam, -1, 1, "The FGM parameter")
