"""The exact Gaussian likelihood of a differenced series."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg import lapack

from statpapers.methods.forecast._arma import covariance_bands
from statpapers.methods.forecast._series import filled, varying_differences

IMPOSSIBLE = 1e6  # finite, so that a line search can step back from it
_SHORT = 80  # values; beyond this, LAPACK is faster than a loop in Python

# For the series w, a column of ones and their covariance V: w'V⁻¹w, w'V⁻¹1, 1'V⁻¹1 and half of log det V.
_Sums = tuple[float, float, float, float]
_NO_SUMS = (0.0, 0.0, 0.0, 0.0)  # for a V that is no covariance


class Likelihood:
    """Minus the log-likelihood of an ARMA model, with the variance at its best value.

    The series is standardized first: an optimizer stops early on a series in the tens of thousands.
    So `shift`, its mean, is in units of `spread` and counted from `centre`. Left out, it is estimated.

    This is statsmodels' likelihood, from one banded Cholesky factor or a short recursion instead of a
    Kalman filter, which is fast enough to search from several starts at each of many origins.

    A missing value is integrated out. It gets a column that shows how it enters the differences, and
    regressing on those columns removes all trace of the value that stands in for it.
    """

    def __init__(self, series: np.ndarray, d: int, constant: bool) -> None:
        differences = varying_differences(filled(series), d)
        gaps = np.equal.outer(np.arange(len(series)), np.flatnonzero(np.isnan(series))).astype(float)
        self._known = len(differences) - gaps.shape[1]
        self.centre = float(differences.mean()) if constant else 0.0
        self.spread = float(np.sqrt(np.mean((differences - self.centre) ** 2)))
        self._constant = constant
        self._columns = np.column_stack(
            [(differences - self.centre) / self.spread, np.ones(len(differences)), np.diff(gaps, d, axis=0)]
        )
        is_short_and_whole = len(series) <= _SHORT and not gaps.size
        self._values: list[float] = self._columns[:, 0].tolist() if is_short_and_whole else []

    def __call__(self, ar: Sequence[float], ma: Sequence[float], shift: float | None = None) -> float:
        return self._profile(ar, ma, shift)[0]

    def estimates(self, ar: np.ndarray, ma: np.ndarray) -> tuple[float, float, float]:
        """The log-likelihood, the mean and the shocks' standard deviation, in the units of the data."""
        cost, shift, variance = self._profile(ar.tolist(), ma.tolist(), None)
        loglik = -cost - self._known * math.log(self.spread)
        return loglik, self.centre + self.spread * shift, self.spread * math.sqrt(variance)

    def _profile(
        self, ar: Sequence[float], ma: Sequence[float], shift: float | None
    ) -> tuple[float, float, float]:
        phi = ar[0] if ar else 0.0
        theta = ma[0] if ma else 0.0
        is_first_order = len(ar) <= 1 and len(ma) <= 1
        if self._values and is_first_order and abs(phi) < 1:
            squares, cross, weight, log_volume = _first_order_sums(self._values, phi, theta)
        else:
            squares, cross, weight, log_volume = _banded_sums(self._columns, ar, ma)
        if shift is None:
            shift = cross / weight if self._constant and weight > 0 else 0.0
        variance = (squares - 2 * shift * cross + shift**2 * weight) / self._known
        if not variance > 0:
            return IMPOSSIBLE, 0.0, math.nan
        return self._known / 2 * (math.log(2 * math.pi * variance) + 1) + log_volume, shift, variance


def _first_order_sums(values: list[float], phi: float, theta: float) -> _Sums:
    """For ARMA(1, 1) and the models within it, from the errors of one-step predictions."""
    variance = 1 + (phi + theta) ** 2 / (1 - phi**2)
    moving_variance = 1 + theta**2
    predicted = predicted_one = squares = cross = weight = 0.0
    determinant = 1.0
    for value in values:
        error = value - predicted
        error_of_one = 1.0 - predicted_one
        scaled = error / variance
        scaled_of_one = error_of_one / variance
        squares += error * scaled
        cross += error * scaled_of_one
        weight += error_of_one * scaled_of_one
        determinant *= variance
        predicted = phi * value + theta * scaled
        predicted_one = phi + theta * scaled_of_one
        variance = moving_variance - theta * theta / variance
    return squares, cross, weight, math.log(determinant) / 2


def _banded_sums(columns: np.ndarray, ar: Sequence[float], ma: Sequence[float]) -> _Sums:
    """For any order. Once the autoregression is filtered out, the covariance has only a few bands."""
    n, p = len(columns), len(ar)
    filtered = columns.copy()
    for lag, coefficient in enumerate(ar, 1):
        filtered[p:] -= coefficient * columns[p - lag : n - lag]
    factor, solved, failed = lapack.dpbsv(covariance_bands(ar, ma, n), filtered, lower=1)
    if failed:
        return _NO_SUMS
    products, log_volume = _without_gaps(filtered.T @ solved)
    (squares, cross), (_, weight) = products.tolist()
    return squares, cross, weight, log_volume + float(np.log(factor[0]).sum())


def _without_gaps(products: np.ndarray) -> tuple[np.ndarray, float]:
    """The first two columns' products after regression on the rest, and half the rest's log determinant."""
    if len(products) == 2:
        return products, 0.0
    factor, solved, failed = lapack.dposv(products[2:, 2:], products[2:, :2])
    if failed:
        return np.zeros((2, 2)), 0.0
    return products[:2, :2] - products[:2, 2:] @ solved, float(np.log(np.diag(factor)).sum())
