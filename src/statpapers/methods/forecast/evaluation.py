"""How far forecasts miss: in the sample, on held-out years, and from a rolling origin."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from statpapers.errors import require
from statpapers.methods._display import Readable
from statpapers.methods.forecast._series import with_gaps
from statpapers.methods.forecast.model import Fit

Fitter = Callable[[np.ndarray], Fit]


@dataclass(frozen=True)
class Accuracy(Readable):
    """`mape` is in percent, and NaN if an actual value is 0. `r2` is 1 - RSS/TSS, and can be negative."""

    rmse: float
    mae: float
    mape: float
    r2: float


def accuracy(actual: ArrayLike, predicted: ArrayLike) -> Accuracy:
    """Error measures over the values that are known and have a prediction.

    >>> accuracy([5, 10, 20], [np.nan, 11, 19])
    Accuracy(rmse=1.0, mae=1.0, mape=7.5, r2=0.96)
    """
    y, predicted = np.asarray(actual, dtype=float), np.asarray(predicted, dtype=float)
    require(predicted.shape == y.shape, f"{len(y)} values need as many predictions, not {predicted.size}.")
    require(y.ndim == 1 and not np.isinf(y).any(), "A series must be a list of finite numbers.")
    known = ~np.isnan(predicted) & ~np.isnan(y)
    require(known.any(), "Every prediction is missing.")
    y, errors = y[known], np.abs(y - predicted)[known]
    mse = float(np.mean(errors**2))
    mape = float(np.mean(100 * errors / np.abs(y))) if y.all() else np.nan
    return Accuracy(mse**0.5, float(errors.mean()), mape, float(1 - mse / y.var()) if np.ptp(y) else np.nan)


def rolling_origin(
    series: ArrayLike, fitter: Fitter, origins: Iterable[int], horizon: int, *, level: float = 0.95
) -> pd.DataFrame:
    """Refit to the first `origin` values, for each origin, and forecast the next ones.

    One origin is a plain training and test split. A row holds `origin`, `ahead`, `actual`, `forecast`,
    `lower`, `upper`, `covered`, and whether that fit `converged`. A missing value has no row.
    """
    y = with_gaps(series, 2, "A rolling origin")
    parts = []
    for origin in origins:
        require(0 < origin < len(y), f"An origin must be from 1 to {len(y) - 1}, not {origin}.")
        fit = fitter(y[:origin])
        forecast = fit.forecast(min(horizon, len(y) - origin))
        actual, (lower, upper) = y[origin : origin + horizon], forecast.interval(level)
        count = len(actual)
        columns = {"origin": np.full(count, origin), "ahead": np.arange(count) + 1, "actual": actual}
        columns |= {"forecast": forecast.mean, "lower": lower, "upper": upper}
        columns |= {
            "covered": (lower <= actual) & (actual <= upper),
            "converged": np.full(count, fit.converged),
        }
        parts.append(columns)
    require(parts, "At least one origin is needed.")
    rows = pd.DataFrame({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})
    return rows.dropna(subset="actual", ignore_index=True)


def contest(
    series: ArrayLike,
    fitters: Mapping[str, Fitter],
    origins: Sequence[int],
    horizon: int,
    *,
    level: float = 0.95,
) -> pd.DataFrame:
    """The rows of `rolling_origin` for several named models, with each one's `model` and `error`."""
    runs = {
        name: rolling_origin(series, fitter, origins, horizon, level=level)
        for name, fitter in fitters.items()
    }
    rows = pd.concat(runs, names=["model"]).reset_index("model").reset_index(drop=True)
    return rows.assign(error=rows["actual"] - rows["forecast"])
