"""Two normal components with different means, for one right-skewed sample (Nandram 2024, Appendix B).

    y_i ~ (1 - p) N(mu - gamma, rho sigma2) + p N(mu, sigma2),

with 0 < p < 1/2, 0 < rho < 1, gamma > 0 and the prior 1 / sigma2.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from statpapers.errors import require
from statpapers.methods.smallarea.bayes.posterior import DEFAULT_CHAINS, Chains, Draws

_SMALLEST_RHO = 1e-6  # tied values would make the posterior improper at zero
_LARGEST_LOG = 500.0  # keeps the odds finite


def fit(y: ArrayLike, *, chains: Chains = DEFAULT_CHAINS, rng: np.random.Generator) -> Draws:
    """Draws of p, mu, sigma2, rho, gamma and the population's `mean`, mu - (1 - p) gamma.

    The two smallest values always belong to the first component and the two largest to the second,
    which keeps the posterior proper.

    >>> rng = np.random.default_rng(0)
    >>> y = np.concatenate([rng.normal(0, 1, 300), rng.normal(8, 2, 100)])
    >>> fit(y, chains=Chains(2, 200, 100), rng=rng).mean()[["gamma", "mean"]].round().tolist()
    [8.0, 2.0]
    """
    y = np.asarray(y, dtype=float)
    require(y.ndim == 1 and np.isfinite(y).all(), "The responses must be a list of finite numbers.")
    require(len(np.unique(y)) >= 5, "The mixture needs at least 5 different values.")
    kept = chains.warmup, chains.warmup + chains.draws
    values = [list(islice(_chain(np.sort(y), stream), *kept)) for stream in rng.spawn(chains.count)]
    return Draws(np.array(values), pd.Index(["p", "mu", "sigma2", "rho", "gamma", "mean"]))


def _chain(y: np.ndarray, rng: np.random.Generator) -> Iterator[tuple[float, ...]]:
    p, rho = rng.uniform(0.1, 0.4), rng.uniform(0.2, 0.8)
    sigma2, gamma = y.var(), y.std() * rng.uniform(0.5, 2)
    mu = y.mean() + (1 - p) * gamma
    while True:
        from_second = y - mu
        from_first = from_second + gamma
        log_ratio = (from_second**2 - from_first**2 / rho) / (2 * sigma2)
        odds_of_first = (1 - p) / (p * math.sqrt(rho)) * np.exp(np.minimum(log_ratio, _LARGEST_LOG))
        second = rng.random(len(y)) * (1 + odds_of_first) < 1
        second[:2], second[-2:] = False, True
        low, high = y.compress(~second), y.compress(second)
        low_mean, high_mean = float(low.sum()) / len(low), float(high.sum()) / len(high)
        p = _slice(p, 0, 0.5, len(high), len(low), 1, -1, rng)

        # gamma with mu integrated out, then mu
        low_variance, high_variance = rho * sigma2 / len(low), sigma2 / len(high)
        spread, share = (
            math.sqrt(low_variance + high_variance),
            high_variance / (low_variance + high_variance),
        )
        above_zero = special.log_ndtr((high_mean - low_mean) / spread)
        gamma = high_mean - low_mean - spread * special.ndtri_exp(above_zero + math.log(1 - rng.random()))
        mu = rng.normal(high_mean + share * (low_mean + gamma - high_mean), math.sqrt(share * low_variance))

        # rho with sigma2 integrated out, then sigma2
        low -= mu - gamma
        high -= mu
        low_squares, high_squares = float(low @ low), float(high @ high)
        rho = _slice(rho, _SMALLEST_RHO, 1, len(high) / 2, -len(y) / 2, low_squares, high_squares, rng)
        sigma2 = (low_squares / rho + high_squares) / rng.chisquare(len(y))
        yield p, mu, sigma2, rho, gamma, mu - (1 - p) * gamma


def _slice(
    current: float, low: float, high: float, a: float, b: float, c: float, d: float, rng: np.random.Generator
) -> float:
    """A slice update for the density proportional to x^a (c + d x)^b between `low` and `high`."""
    level = a * math.log(current) + b * math.log(c + d * current) - rng.standard_exponential()
    while True:
        x = high - (high - low) * rng.random()
        if a * math.log(x) + b * math.log(c + d * x) >= level:
            return x
        low, high = (x, high) if x < current else (low, x)
