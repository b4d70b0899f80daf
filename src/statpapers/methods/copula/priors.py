"""Priors for the FGM parameter on [-1, 1], each known up to a constant."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike
from scipy import special

from statpapers.errors import require
from statpapers.methods.copula import _arrays, fgm


@dataclass(frozen=True)
class Prior:
    """The density (1 + λ)^(left - 1) (1 - λ)^(right - 1) g(|λ|). Make one with the functions below.

    ln g takes ln(1 - |λ|), which still tells points apart where λ itself rounds to ±1.
    """

    left: float
    right: float
    _log_factor: Callable[[np.ndarray], np.ndarray] = np.zeros_like

    def log_density(self, lam: ArrayLike) -> np.ndarray:
        """The log density, without its normalizing constant."""
        lam = _arrays.within(lam, -1, 1, "The FGM parameter")
        with np.errstate(divide="ignore"):
            return self._from_gaps(np.log1p(lam), np.log1p(-lam))

    def _from_gaps(self, log_above: np.ndarray, log_below: np.ndarray) -> np.ndarray:
        """The same, from ln(1 + λ) and ln(1 - λ)."""
        total = self._log_factor(np.minimum(np.minimum(log_above, log_below), 0))
        for exponent, log_gap in ((self.left, log_above), (self.right, log_below)):
            if exponent != 1:
                total = total + (exponent - 1) * log_gap
        return total


def flat() -> Prior:
    """The uniform prior."""
    return Prior(1, 1)


def beta(a: float, b: float) -> Prior:
    """The beta distribution stretched to [-1, 1]: (1 + λ)^(a - 1) (1 - λ)^(b - 1)."""
    require(0 < a < np.inf and 0 < b < np.inf, f"A beta prior needs positive a and b, not {a} and {b}.")
    return Prior(a, b)


def jeffreys(*, unsquared: bool = False) -> Prior:
    """The square root of `fgm.fisher_information`, to which `unsquared` is passed."""

    def log_factor(log_gap: np.ndarray) -> np.ndarray:
        size = -np.expm1(log_gap)
        information = fgm.fisher_information(size, unsquared=unsquared)
        if unsquared:  # it grows without bound, like the log of the gap
            information = np.where(log_gap < -25, (np.log(2) - log_gap) / 2 - 1, information)
        return np.log(information) / 2

    return Prior(1, 1, log_factor)


def approximate_jeffreys(*, terms: int | None = None) -> Prior:
    """Σ |λ|^m / √(2m + 3), summed in full or cut after `terms` terms.

    The full sum is Lerch's transcendent Φ(|λ|, 1/2, 3/2)/√2, and grows like 1/√(1 - |λ|).

    >>> float(np.exp(approximate_jeffreys().log_density(0.5)).round(6))
    0.97227
    """
    if terms is None:
        return Prior(0.5, 0.5, _log_lerch_factor)
    require(terms >= 1, f"terms must be positive, not {terms}.")
    return Prior(1, 1, lambda log_gap: np.log(_partial_sum(-np.expm1(log_gap), terms)))


def _partial_sum(size: np.ndarray, terms: int) -> np.ndarray:
    """With m = whole + rest, where `whole` is a multiple of √terms, few powers need to be taken."""
    width = math.isqrt(terms)
    whole, rest = np.arange(0, terms, width), np.arange(width)
    log_size = np.log(np.maximum(size, 1e-300))[..., None]
    return np.vecdot(np.exp(log_size * whole) @ _coefficients(terms, width), np.exp(log_size * rest))


@lru_cache(maxsize=8)
def _coefficients(terms: int, width: int) -> np.ndarray:
    """Those of the partial sum, in rows of this width."""
    coefficients = (2 * np.arange(terms) + 3) ** -0.5
    return np.pad(coefficients, (0, -terms % width)).reshape(-1, width)


def _log_lerch_factor(log_gap: np.ndarray) -> np.ndarray:
    """ln of the full sum times √(1 - λ²), which is bounded.

    Near the ends, with s = -ln|λ|, Φ = exp(3s/2) (√(π/s) + Σ ζ(1/2 - k, 3/2) (-s)^k / k!).
    """
    gap = np.exp(np.maximum(log_gap, -600))
    s = -np.log1p(-np.minimum(gap, 0.6))
    k = np.arange(20)
    hurwitz = (2 ** (0.5 - k) - 1) * special.zeta(0.5 - k) - 2 ** (0.5 - k)
    lerch = np.exp(1.5 * s) * (np.sqrt(np.pi / s) + polynomial.polyval(-s, hurwitz / special.factorial(k)))
    total = np.where(gap < 0.6, lerch / np.sqrt(2), _partial_sum(1 - gap, 42))
    return np.log(total * np.sqrt(gap * (2 - gap)))
