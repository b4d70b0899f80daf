"""Describing a series before a model is fitted, and its residuals afterwards.

The tests are statsmodels'. It is slow to import, so each function imports what it needs.
"""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import linalg

from statpapers.errors import require
from statpapers.methods._display import Readable, p_text
from statpapers.methods.forecast._series import as_series, varying_differences


@dataclass(frozen=True)
class Test(Readable):
    statistic: float
    p: float
    lags: int

    def _summary(self) -> tuple[str, pd.DataFrame]:
        p = p_text(self.p)
        return "The test's result", pd.DataFrame([{"statistic": self.statistic, "p": p, "lags": self.lags}])


def linear_trend(series: ArrayLike) -> np.ndarray:
    """The least-squares line through the series, at each of its times.

    >>> linear_trend([1, 5, 3]).tolist()
    [2.0, 3.0, 4.0]
    """
    y = as_series(series, 2, "A linear trend")
    time = np.arange(len(y)) - (len(y) - 1) / 2
    slope = time @ (y - y.mean()) / (time @ time)
    return y.mean() + slope * time


def instability(series: ArrayLike) -> float:
    """The Cuddy-Della Valle index in percent: CV * sqrt(1 - adjusted R² of a linear trend).

    That is the residual standard deviation over the mean. NaN unless the mean is positive.

    >>> round(instability([9, 12, 9]), 2)
    24.49
    """
    y = as_series(series, 3, "The instability index")
    spread = np.sqrt(np.sum((y - linear_trend(y)) ** 2) / (len(y) - 2))
    return float(100 * spread / y.mean()) if y.mean() > 0 else np.nan


def durbin_watson(series: ArrayLike) -> float:
    """The statistic of the residuals from a linear trend: near 2 if independent, near 0 if they persist."""
    y = as_series(series, 4, "The Durbin-Watson statistic")
    varying_differences(y, 1)
    residuals = y - linear_trend(y)
    return float(np.sum(np.diff(residuals) ** 2) / np.sum(residuals**2))


def dickey_fuller(series: ArrayLike, *, lags: int | None = None) -> Test:
    """The augmented Dickey-Fuller test with a constant. A small p speaks against a unit root.

    Unless given, the number of lagged differences is chosen by AIC.
    """
    from statsmodels.tsa.stattools import adfuller

    y = as_series(series, 6, "The Dickey-Fuller test")
    most = len(y) // 2 - 2
    require(
        lags is None or 0 <= lags <= most,
        f"{len(y)} values allow 0 to {most} Dickey-Fuller lags, not {lags}.",
    )
    with warnings.catch_warnings(action="ignore"):  # of exact fits, and of the type returned
        statistic, p, used = adfuller(_standardized(y), lags, "c", "AIC" if lags is None else None)[:3]
    return Test(float(statistic), float(p), int(used))


def kpss(series: ArrayLike, *, lags: int | None = None) -> Test:
    """The KPSS test that a series has a fixed level. A small p speaks for differencing it.

    The p-value comes from a table, and is cut off at 0.01 and 0.10. Unless given, `lags` is 3√n/13 rounded
    down, as in R's `ndiffs`.
    """
    from statsmodels.tsa import stattools

    y = _standardized(as_series(series, 6, "The KPSS test"))
    lags = int(3 * np.sqrt(len(y)) / 13) if lags is None else lags
    require(0 <= lags < len(y), f"{len(y)} values allow 0 to {len(y) - 1} KPSS lags, not {lags}.")
    with warnings.catch_warnings(action="ignore"):  # of a p-value at an end of the table
        statistic, p = stattools.kpss(y, "c", lags)[:2]
    return Test(float(statistic), float(p), lags)


def differences_needed(
    series: ArrayLike, *, lags: int | None = None, test: Literal["adf", "kpss"] = "adf"
) -> int:
    """The fewest differences that leave a fixed level, by a test at 5%, and at most 2.

    "adf" differences until the Dickey-Fuller test rejects a unit root, and so takes too many on a short
    series. "kpss" differences only while the KPSS test rejects a fixed level.
    """
    require(test in ("adf", "kpss"), f"test must be 'adf' or 'kpss', not {test!r}.")
    y = as_series(series, 7, "Choosing d")
    for d in (0, 1):
        differences = varying_differences(y, d)
        if test == "adf" and dickey_fuller(differences, lags=lags).p < 0.05:
            return d
        if test == "kpss" and kpss(differences, lags=lags).p >= 0.05:
            return d
    return 2


def correlogram(series: ArrayLike, lags: int) -> pd.DataFrame:
    """The autocorrelations `acf` and partial autocorrelations `pacf` at lags 1 to `lags`."""
    require(lags >= 1, f"lags must be at least 1, not {lags}.")
    y = _standardized(as_series(series, 2 * lags, f"A correlogram of {lags} lags"))
    acf = np.array([y[lag:] @ y[: len(y) - lag] for lag in range(lags + 1)]) / len(y)
    # The last coefficient of the Yule-Walker autoregression of each order.
    pacf = [linalg.solve_toeplitz(acf[:order], acf[1 : order + 1])[-1] for order in range(1, lags + 1)]
    return pd.DataFrame({"acf": acf[1:], "pacf": pacf}, pd.RangeIndex(1, lags + 1, name="lag"))


def ljung_box(series: ArrayLike, lags: int, *, fitted: int = 0) -> Test:
    """Q = n (n + 2) sum of r[k]² / (n - k), against chi-squared on `lags - fitted` degrees of freedom.

    For residuals, `fitted` is p + q. The p-value is NaN if no degree of freedom is left.
    """
    from statsmodels.stats.diagnostic import acorr_ljungbox

    require(lags >= 1, f"lags must be at least 1, not {lags}.")
    y = _standardized(as_series(series, lags + 1, f"The Ljung-Box test of {lags} lags"))
    statistic, p = acorr_ljungbox(y, [lags], model_df=fitted).loc[lags]
    return Test(float(statistic), float(p), lags)


def _standardized(y: np.ndarray) -> np.ndarray:
    return (varying_differences(y, 0) - y.mean()) / y.std()
