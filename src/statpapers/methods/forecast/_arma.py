"""The covariances of a stationary ARMA series whose shocks have variance 1.

Coefficients are lists, since a search asks for these thousands of times and NumPy is slow on so few numbers.
"""

from collections.abc import Sequence
from itertools import product
from operator import mul

import numpy as np
from scipy.linalg import lapack


def autocovariances(ar: Sequence[float], ma: Sequence[float], count: int) -> list[float]:
    """Those at the lags 0 to `count` - 1.

    >>> autocovariances([], [0.5], 3)
    [1.25, 0.5, 0.0]
    """
    with_shocks = _with_shocks(ar, ma, max(count, len(ar) + 1))
    found = _yule_walker(ar, with_shocks)
    for from_shocks in with_shocks[len(found) :]:
        found.append(from_shocks + sum(map(mul, ar, reversed(found))))
    return found[:count]


def covariance_bands(ar: Sequence[float], ma: Sequence[float], n: int) -> np.ndarray:
    """The lower bands of the covariance of p values of the series, followed by its moving-average part."""
    theta, p = [1.0, *ma], len(ar)
    lags = range(max(p, len(ma)) + 1)
    bands = np.empty((len(lags), n), order="F")
    bands.T[:] = [sum(map(mul, theta[lag:], theta)) for lag in lags]
    if p:
        with_shocks = _with_shocks(ar, ma, len(lags))
        autocovariance = _yule_walker(ar, with_shocks)
        for lag, first in product(lags, range(p)):
            bands[lag, first] = autocovariance[lag] if first + lag < p else with_shocks[lag]
    return bands


def _with_shocks(ar: Sequence[float], ma: Sequence[float], count: int) -> list[float]:
    """The covariance of a value with the moving-average part 0 to `count` - 1 steps later."""
    theta = [1.0, *ma]
    psi: list[float] = []
    for coefficient in theta:
        psi.append(coefficient + sum(map(mul, ar, reversed(psi))))
    return [sum(map(mul, theta[lag:], psi), 0.0) for lag in range(count)]


def _yule_walker(ar: Sequence[float], with_shocks: list[float]) -> list[float]:
    """The autocovariances at the lags 0 to p."""
    p = len(ar)
    equations = [[0.0] * (p + 1) for _ in range(p + 1)]
    for lag, equation in enumerate(equations):
        equation[lag] = 1.0
        for k, coefficient in enumerate(ar, 1):
            equation[abs(lag - k)] -= coefficient
    return lapack.dgesv(equations, with_shocks[: p + 1])[2].tolist()
