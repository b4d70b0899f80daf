"""One-parameter copula families behind one interface: FGM, Gaussian, Frank and Clayton.

In each, the parameter 0 is independence and a negative parameter is negative dependence. For Clayton
that means the copula of (1 - U, V), whose tail lies at high u and low v.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike
from scipy import special

from statpapers.errors import require
from statpapers.methods._display import Readable
from statpapers.methods.copula import _arrays, estimation, fgm

_Formula = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]
_EDGE = 1e-15
_RULE = legendre.leggauss(12)


@dataclass(frozen=True)
class Fit(Readable):
    """A maximum of the pseudo-likelihood: floats for one sample, arrays for a batch."""

    parameter: np.ndarray
    log_likelihood: np.ndarray

    @property
    def aic(self) -> np.ndarray:
        """Akaike's criterion. Independence scores 0, and lower is better."""
        return 2 - 2 * self.log_likelihood


@dataclass(frozen=True)
class Family:
    """A family whose parameter lies within ±`limit`. Arguments broadcast against each other."""

    name: str
    limit: float
    _log_density: _Formula
    _conditional_cdf: _Formula
    _conditional_quantile: _Formula

    def log_density(self, u: ArrayLike, v: ArrayLike, parameter: ArrayLike) -> np.ndarray:
        return self._log_density(*self._checked(u, v, parameter))

    def tied_log_density(self, u: ArrayLike, v: ArrayLike, parameter: ArrayLike) -> np.ndarray:
        """For each pair of one sample's mean ranks, the log of the mean density where it could lie.

        Tied values fill a range of ranks, in an unknown order. Putting them all at its middle invents
        a tight cluster, which favours a family with a tail.
        """
        u, v, theta = self._checked(u, v, parameter)
        require(u.ndim == 1 and u.shape == v.shape, "Ties can be allowed for in one sample only.")
        cells, cell_of = np.unique(u + 1j * v, return_inverse=True)
        across, up = cells.real, cells.imag
        width, height = _room(u, across), _room(v, up)
        nodes, weights = _RULE
        mass = np.zeros(())
        for node, weight in zip(nodes, weights, strict=True):
            at = across + width * node / 2
            low, high = (self._conditional_cdf(at, up + side * height / 2, theta) for side in (-1, 1))
            mass = mass + weight / 2 * (high - low)
        return np.log(np.maximum(mass, _EDGE) / height)[..., cell_of]

    def conditional_cdf(self, u: ArrayLike, v: ArrayLike, parameter: ArrayLike) -> np.ndarray:
        """P(V ≤ v | U = u)."""
        return self._conditional_cdf(*self._checked(u, v, parameter))

    def conditional_quantile(self, u: ArrayLike, p: ArrayLike, parameter: ArrayLike) -> np.ndarray:
        """The v at which `conditional_cdf` is p."""
        return np.clip(self._conditional_quantile(*self._checked(u, p, parameter)), 0, 1)

    def sample(
        self, parameter: float, size: int | tuple[int, ...], *, rng: np.random.Generator | int | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Draw u and v, each of shape `size`."""
        u, p = fgm.sample(0, size, rng=rng)
        return u, self.conditional_quantile(u, p, parameter)

    def spearman(self, parameter: float) -> float:
        """Spearman's correlation, 12 E(UV) - 3."""
        nodes, weights = legendre.leggauss(96)
        u = (nodes + 1) / 2
        return float(3 * (weights * u) @ self.conditional_quantile(u[:, None], u, parameter) @ weights - 3)

    def fit(self, u: ArrayLike, v: ArrayLike, *, ties: bool = False) -> Fit:
        """Maximize the likelihood of pseudo-observations, which run along the last axis.

        All but FGM need them strictly between 0 and 1, as "midrank" gives them. Set `ties` for one
        sample of tied mean ranks: see `tied_log_density`. For FGM that changes nothing.

        >>> u, v = FRANK.sample(5, 10_000, rng=0)
        >>> round(float(FRANK.fit(u, v).parameter))
        5
        """
        u, v = _arrays.pairs(u, v)
        if self is FGM:
            products = fgm.products(u, v)
            estimate = estimation.mle(products)
            return Fit(estimate, estimation.log_likelihood(products, estimate))
        inside = all(values.min() > 0 and values.max() < 1 for values in (u, v))
        require(inside, f"The {self.name} copula needs pseudo-observations in (0, 1): use midranks.")

        def height(parameter: np.ndarray) -> np.ndarray:
            log_density = self.tied_log_density if ties else self._log_density
            return log_density(u, v, np.asarray(parameter)[..., None]).sum(axis=-1)

        grid = self.limit * np.linspace(-1, 1, 13) ** 3
        best = np.argmax([height(parameter) for parameter in grid], axis=0)
        low, high = grid[np.maximum(best - 1, 0)], grid[np.minimum(best + 1, len(grid) - 1)]
        estimate = _arrays.maximize(height, low, high)
        return Fit(estimate[()], height(estimate))

    def _checked(self, u: ArrayLike, v: ArrayLike, parameter: ArrayLike) -> tuple[np.ndarray, ...]:
        points = (np.clip(_arrays.within(x, 0, 1, "u, v and p"), _EDGE, 1 - _EDGE) for x in (u, v))
        return *points, _arrays.within(parameter, -self.limit, self.limit, f"The {self.name} parameter")


def _room(sample: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The length of the range of scaled ranks that the values at each place share."""
    distinct, counts = np.unique(sample, return_counts=True)
    return counts[np.searchsorted(distinct, places)] / (len(sample) + 1)


def _mirrored(formula: _Formula) -> _Formula:
    """Extend a formula for positive parameters to negative ones, by reflecting u."""
    return lambda u, v, theta: formula(np.where(theta < 0, 1 - u, u), v, np.maximum(np.abs(theta), 1e-7))


def _fgm_log_density(u: np.ndarray, v: np.ndarray, lam: np.ndarray) -> np.ndarray:
    return np.log(fgm.density(u, v, lam))


def _gaussian_log_density(u: np.ndarray, v: np.ndarray, rho: np.ndarray) -> np.ndarray:
    x, y = special.ndtri(u), special.ndtri(v)
    return (y**2 - (y - rho * x) ** 2 / (1 - rho**2) - np.log1p(-(rho**2))) / 2


def _gaussian_cdf(u: np.ndarray, v: np.ndarray, rho: np.ndarray) -> np.ndarray:
    return special.ndtr((special.ndtri(v) - rho * special.ndtri(u)) / np.sqrt(1 - rho**2))


def _gaussian_quantile(u: np.ndarray, p: np.ndarray, rho: np.ndarray) -> np.ndarray:
    return special.ndtr(rho * special.ndtri(u) + np.sqrt(1 - rho**2) * special.ndtri(p))


def _frank_terms(u: np.ndarray, v: np.ndarray, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Two positive terms, so that strong dependence cancels no digits. The first's share is P(V ≤ v | u)."""
    return -np.exp(-theta * u) * np.expm1(-theta * v), -np.exp(-theta * v) * np.expm1(-theta * (1 - v))


def _frank_log_density(u: np.ndarray, v: np.ndarray, theta: np.ndarray) -> np.ndarray:
    below, above = _frank_terms(u, v, theta)
    return np.log(-theta * np.expm1(-theta)) - theta * (u + v) - 2 * np.log(below + above)


def _frank_cdf(u: np.ndarray, v: np.ndarray, theta: np.ndarray) -> np.ndarray:
    below, above = _frank_terms(u, v, theta)
    return below / (below + above)


def _frank_quantile(u: np.ndarray, p: np.ndarray, theta: np.ndarray) -> np.ndarray:
    return np.log1p(-p * np.expm1(-theta) / (p * np.exp(-theta) + (1 - p) * np.exp(-theta * u))) / theta


def _clayton_log_sum(log_u: np.ndarray, log_v: np.ndarray, theta: np.ndarray) -> np.ndarray:
    """ln(u^-θ + v^-θ - 1), without overflow."""
    larger, smaller = -theta * np.minimum(log_u, log_v), -theta * np.maximum(log_u, log_v)
    return larger + np.log1p(-np.exp(smaller - larger) * np.expm1(-smaller))


def _clayton_log_density(u: np.ndarray, v: np.ndarray, theta: np.ndarray) -> np.ndarray:
    log_u, log_v = np.log(u), np.log(v)
    log_sum = _clayton_log_sum(log_u, log_v, theta)
    return np.log1p(theta) - (1 + theta) * (log_u + log_v) - (2 + 1 / theta) * log_sum


def _clayton_cdf(u: np.ndarray, v: np.ndarray, theta: np.ndarray) -> np.ndarray:
    return np.exp(-(1 + theta) * (np.log(u) + _clayton_log_sum(np.log(u), np.log(v), theta) / theta))


def _clayton_quantile(u: np.ndarray, p: np.ndarray, theta: np.ndarray) -> np.ndarray:
    log_excess = np.log(np.expm1(-theta / (1 + theta) * np.log(p))) - theta * np.log(u)
    return np.exp(-np.logaddexp(0, log_excess) / theta)


FGM = Family("FGM", 1, _fgm_log_density, fgm.conditional_cdf, fgm.conditional_quantile)
GAUSSIAN = Family("Gaussian", 0.9999, _gaussian_log_density, _gaussian_cdf, _gaussian_quantile)
FRANK = Family("Frank", 200, *map(_mirrored, (_frank_log_density, _frank_cdf, _frank_quantile)))
CLAYTON = Family("Clayton", 100, *map(_mirrored, (_clayton_log_density, _clayton_cdf, _clayton_quantile)))
