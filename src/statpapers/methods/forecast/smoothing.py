"""Holt's linear trend and the damped trend, fitted through their ARIMA forms.

That needs no starting level or trend, and gives Holt's method a likelihood that can be compared with
those of ARIMA(p, 2, q).
"""

from __future__ import annotations

from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from statpapers.methods.forecast._likelihood import Likelihood
from statpapers.methods.forecast._maximum import maximize, polish, standard_errors
from statpapers.methods.forecast._series import on_scale, with_gaps
from statpapers.methods.forecast.model import Fit

_WEIGHT = (0.0, 1.0)
_DAMPING = (0.8, 0.98)


def holt(series: ArrayLike, *, damped: bool = False, log: bool = False) -> Fit:
    """Estimate the level weight a, the trend weight b and, if damped, a factor c in [0.8, 0.98].

        level[t] = a y[t] + (1 - a) (level[t-1] + c trend[t-1])
        trend[t] = b (level[t] - level[t-1]) + (1 - b) c trend[t-1]

    This is ARIMA(1, 1, 2) with ar = c and ma = (a + abc - 1 - c, (1 - a) c), or ARIMA(0, 2, 2) if c = 1.
    A weight at an end of its range has no standard error. If a is 0, b has no effect and is given as 0.
    With `log`, y is the logarithm of the series, and the forecasts are turned back.

    >>> holt([10, 13, 14, 17, 18, 21, 22, 25, 26]).forecast(2).mean.round(1).tolist()
    [28.4, 30.3]
    """
    name, d = ("Damped trend", 1) if damped else ("Holt", 2)
    y = with_gaps(series, 7, name)
    likelihood = Likelihood(on_scale(y, log), d, constant=False)
    bounds = [_WEIGHT, _WEIGHT, _DAMPING][: 2 + damped]

    def cost(weights: list[float]) -> float:
        return likelihood(*_as_arma(weights))

    grid = product((0.1, 0.35, 0.65, 0.95), (0.02, 0.2, 0.7), *[(0.85, 0.97)] * damped)
    starts = np.array(sorted(map(list, grid), key=cost)[:2])
    best = maximize(cost, starts, bounds)
    weights = polish(cost, best.point, bounds)
    weights[weights < 1e-4] = 0
    weights[1] *= weights[0] > 0
    ar, ma = map(np.array, _as_arma(weights.tolist()))
    loglik, _, sigma = likelihood.estimates(ar, ma)
    estimates = dict(zip(("Level weight", "Trend weight", "Damping"), weights.tolist(), strict=False))
    free = np.array([low < weight < high for weight, (low, high) in zip(weights, bounds, strict=True)])
    return Fit(
        name,
        y,
        ar,
        d,
        ma,
        0.0,
        sigma,
        loglik,
        estimates,
        best.converged,
        lambda: standard_errors(cost, weights, free),
        log,
    )


def _as_arma(weights: list[float]) -> tuple[list[float], list[float]]:
    level, trend, damping = (*weights, 1.0)[:3]
    return weights[2:], [level + level * trend * damping - 1 - damping, (1 - level) * damping]
