"""Each value's forecast from those before it, for ARIMA with no constant and shocks of variance 1."""

import numpy as np
from scipy import linalg

from statpapers.methods.forecast._arma import autocovariances

_SHORT = 200  # values; beyond this, a filter is faster than factoring their whole covariance


def predict(
    series: np.ndarray, ar: np.ndarray, d: int, ma: np.ndarray, horizon: int
) -> tuple[np.ndarray, np.ndarray]:
    """The forecasts of the series and of `horizon` more values, and their variances.

    Both are NaN until d values are known.
    """
    if len(series) + horizon <= _SHORT and not np.isnan(series).any():
        try:
            return _by_cholesky(series, ar, d, ma, horizon)
        except linalg.LinAlgError:  # several roots are almost on the unit circle
            pass
    return _by_kalman_filter(series, ar, d, ma, horizon)


def _by_cholesky(
    series: np.ndarray, ar: np.ndarray, d: int, ma: np.ndarray, horizon: int
) -> tuple[np.ndarray, np.ndarray]:
    """The differences are their covariance's Cholesky factor times independent innovations."""
    known = len(series) - d
    covariance = linalg.toeplitz(autocovariances(ar.tolist(), ma.tolist(), known + horizon))
    factor = np.linalg.cholesky(covariance)
    innovations = linalg.solve_triangular(factor[:known, :known], np.diff(series, d), lower=True)
    error_sd = factor.diagonal()[:known]
    fitted = series[d:] - error_sd * innovations

    future = factor[known:, :known] @ innovations
    response = factor[known:, known:]  # of each future value to each innovation still to come
    for remaining in reversed(range(d)):  # undo the differences
        future = np.diff(series, remaining)[-1] + future.cumsum()
        response = response.cumsum(axis=0)

    unknowable = np.full(d, np.nan)
    variances = [unknowable, error_sd**2, (response**2).sum(axis=1)]
    return np.concatenate([unknowable, fitted, future]), np.concatenate(variances)


def _by_kalman_filter(
    series: np.ndarray, ar: np.ndarray, d: int, ma: np.ndarray, horizon: int
) -> tuple[np.ndarray, np.ndarray]:
    from statsmodels.tsa.statespace.sarimax import SARIMAX  # slow to import

    extended = np.append(series, np.full(horizon, np.nan))
    model = SARIMAX(extended, order=(len(ar), d, len(ma)), use_exact_diffuse=True)
    filtered = model.filter(np.concatenate([ar, ma, [1]]), return_ssm=True)
    predicted, variance = np.array(filtered.forecasts[0]), np.array(filtered.forecasts_error_cov[0, 0])
    unknowable = np.flatnonzero(~np.isnan(series))[d - 1] + 1 if d else 0
    predicted[:unknowable] = variance[:unknowable] = np.nan
    return predicted, variance
