"""The regression of the augmented Dickey-Fuller test with a constant, and its p-value."""

import math
import warnings

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy import special

# MacKinnon's (1994) approximation, with statsmodels' coefficients: the normal score of p is a polynomial.
_LOWEST, _JOIN, _HIGHEST = -18.83, -1.61, 2.74
_LEFT_OF_JOIN = (2.1659, 1.4412, 0.038269)
_RIGHT_OF_JOIN = (1.7339, 0.93202, -0.12745, -0.010368)


def statistic_and_lags(y: np.ndarray, lags: int | None) -> tuple[float, int]:
    """The t ratio of the lagged level of a standardized series. Unless given, `lags` is chosen by AIC."""
    try:
        used = _lags_by_aic(y) if lags is None else lags
        return _t_ratio(y, used), used
    except np.linalg.LinAlgError:
        return _by_pseudoinverse(y, lags)


def p_value(statistic: float) -> float:
    """The chance of a lower statistic if the series has a unit root.

    >>> round(p_value(-2.86), 3)
    0.05
    """
    if statistic < _LOWEST:
        return 0.0
    if statistic > _HIGHEST:
        return 1.0
    return float(special.ndtr(polyval(statistic, _LEFT_OF_JOIN if statistic <= _JOIN else _RIGHT_OF_JOIN)))


def _lags_by_aic(y: np.ndarray) -> int:
    """Of those up to Schwert's limit, each fitted to the same rows. One factorization serves them all."""
    most = min(len(y) // 2 - 2, math.ceil(12 * (len(y) / 100) ** 0.25))
    level, earlier, change = _variables(y, most)
    beyond_level = _triangle([level, *earlier, change])[2:, -1]
    residual_squares = np.cumsum(beyond_level[::-1] ** 2)[::-1]
    return int(np.argmin(len(change) * np.log(residual_squares) + 2 * np.arange(most + 1)))


def _t_ratio(y: np.ndarray, lags: int) -> float:
    level, earlier, change = _variables(y, lags)
    (of_level, explained), (_, unexplained) = _triangle([*earlier, level, change])[-2:, -2:]
    residual_sd = abs(unexplained) / math.sqrt(len(change) - lags - 2)
    return float(np.sign(of_level) * explained / residual_sd)


def _variables(y: np.ndarray, lags: int) -> tuple[np.ndarray, list[np.ndarray], np.ndarray]:
    """The level before each change, the changes 1 to `lags` steps earlier, and the change itself."""
    changes = np.diff(y)
    return y[lags:-1], [changes[lags - lag : -lag] for lag in range(1, lags + 1)], changes[lags:]


def _triangle(columns: list[np.ndarray]) -> np.ndarray:
    """R of the QR factorization of a constant and these columns."""
    design = np.column_stack([np.ones(len(columns[0])), *columns])
    triangle = np.asarray(np.linalg.qr(design, mode="r"))
    if np.abs(triangle.diagonal()).min() < 1e-8:
        raise np.linalg.LinAlgError("The regression is collinear or fits exactly.")
    return triangle


def _by_pseudoinverse(y: np.ndarray, lags: int | None) -> tuple[float, int]:
    from statsmodels.tsa.stattools import adfuller  # slow to import

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of the type returned, and of exact fits
        found = adfuller(y, lags, "c", "AIC" if lags is None else None)
    return float(found[0]), int(found[2])
