"""A fitted ARIMA model, or a smoothing method in ARIMA form, and its forecasts.

With w the series differenced d times, and statsmodels' and R's signs,

    w[t] - mean = ar[0] (w[t-1] - mean) + ... + e[t] + ma[0] e[t-1] + ...
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import special

from statpapers.errors import require
from statpapers.methods._display import Readable
from statpapers.methods._normal import critical_value
from statpapers.methods.forecast._prediction import predict
from statpapers.methods.forecast._series import on_scale

_NEAR_UNIT_CIRCLE = 1.02
_LARGEST_LOG = 300  # its exponential can still be squared


@dataclass(frozen=True)
class Forecast(Readable):
    """Forecasts 1, 2, ... steps ahead. `se` takes the estimated parameters as known.

    With `log`, `se` is that of the logarithm, and `mean` is the geometric mean, which is the median.
    """

    mean: np.ndarray
    se: np.ndarray
    log: bool = field(default=False, repr=False)

    def interval(self, level: float = 0.95) -> tuple[np.ndarray, np.ndarray]:
        """The lower and upper prediction limits under normal shocks."""
        margin = critical_value(level) * self.se
        if self.log:
            return self.mean * np.exp(-margin), self.mean * np.exp(margin)
        return self.mean - margin, self.mean + margin

    def _summary(self) -> tuple[str, pd.DataFrame]:
        lower, upper = self.interval()
        columns = {"mean": self.mean, "se": self.se, "lower": lower, "upper": upper}
        names = {"mean": "median", "se": "se of log"} if self.log else {}
        ahead = pd.RangeIndex(1, len(self.mean) + 1, name="steps ahead")
        return "Forecasts, with 95% prediction limits", pd.DataFrame(columns, ahead).rename(columns=names)


@dataclass(frozen=True)
class Fit(Readable):
    """A maximum likelihood fit. `estimates` holds the free parameters by name, without `sigma`.

    `loglik` is that of the differenced series, so it and the criteria compare only fits of equal d.
    With `log`, the estimates, the likelihood and the residuals are those of the logarithms, while
    `series`, the fitted values and the forecasts keep the original unit.
    """

    name: str
    series: np.ndarray = field(repr=False)
    ar: np.ndarray
    d: int
    ma: np.ndarray
    mean: float
    sigma: float
    loglik: float
    estimates: dict[str, float]
    converged: bool
    _standard_errors: Callable[[], np.ndarray] = field(repr=False)
    log: bool = field(default=False, repr=False)

    @property
    def order(self) -> tuple[int, int, int]:
        return len(self.ar), self.d, len(self.ma)

    @property
    def has_constant(self) -> bool:
        return "Constant" in self.estimates

    @property
    def observations(self) -> int:
        return int(np.count_nonzero(~np.isnan(self.series))) - self.d

    def aic(self, *, count_variance: bool = True) -> float:
        """-2 log L + 2k. R and statsmodels count the variance in k; some programs do not."""
        return -2 * self.loglik + 2 * (len(self.estimates) + count_variance)

    def aicc(self) -> float:
        """AIC + 2k(k + 1)/(observations - k - 1), which a short series needs against overfitting."""
        k = len(self.estimates) + 1
        return self.aic() + 2 * k * (k + 1) / (self.observations - k - 1)

    def bic(self, *, count_variance: bool = True) -> float:
        """Schwarz's criterion, -2 log L + k log(observations)."""
        return -2 * self.loglik + math.log(self.observations) * (len(self.estimates) + count_variance)

    def coefficients(self) -> pd.DataFrame:
        """Each parameter's `estimate`, `se`, `t` and two-sided `p`; NaN where there is no standard error."""
        table = pd.DataFrame({"estimate": pd.Series(self.estimates, dtype=float)})
        table["se"] = self._standard_errors()
        table["t"] = table["estimate"] / table["se"]
        table["p"] = 2 * special.stdtr(self.observations - len(table), -table["t"].abs())
        return table

    def near_unit_roots(self) -> dict[str, float]:
        """The smallest modulus of the "AR" and of the "MA" polynomial's roots, each only if below 1.02."""
        inverse_roots = {"AR": np.roots([1, *-self.ar]), "MA": np.roots([1, *self.ma])}
        largest = {part: float(np.abs(roots).max(initial=0)) for part, roots in inverse_roots.items()}
        return {part: 1 / size for part, size in largest.items() if size * _NEAR_UNIT_CIRCLE > 1}

    def fitted(self) -> np.ndarray:
        """Each value's forecast from those before it. The first d have none, and are NaN."""
        predicted, _ = self._filter(0)
        return np.exp(predicted) if self.log else predicted

    def residuals(self) -> np.ndarray:
        """The errors of those forecasts from value d on, each scaled to the variance of a shock.

        A missing value has none, and is NaN.
        """
        predicted, se = self._filter(0)
        return ((on_scale(self.series, self.log) - predicted) * self.sigma / se)[self.d :]

    def forecast(self, horizon: int) -> Forecast:
        require(horizon >= 1, f"horizon must be at least 1, not {horizon}.")
        predicted, se = (values[-horizon:] for values in self._filter(horizon))
        if not self.log:
            return Forecast(predicted, se)
        require(
            (np.abs(predicted) + 4 * se).max() < _LARGEST_LOG,
            f"On a log scale, the limits of {self.name} grow too large to compute. Shorten the 'horizon'.",
        )
        return Forecast(np.exp(predicted), se, log=True)

    def _summary(self) -> tuple[str, pd.DataFrame]:
        name = self.name + " of the logarithms" * self.log
        title = f"{name}. A shock has the standard deviation {self.sigma:,.4g}."
        return title, self.coefficients()[["estimate", "se"]].rename_axis("term")

    def _filter(self, horizon: int) -> tuple[np.ndarray, np.ndarray]:
        y = on_scale(self.series, self.log)
        # The polynomial whose d-th difference is `mean`: for d = 2 its coefficient is half of it.
        time = np.arange(len(y) + horizon, dtype=float)
        trend = self.mean * time**self.d / math.factorial(self.d) + (y[0] if self.d else 0)
        rest = (y - trend[: len(y)]) / self.sigma
        predicted, variance = predict(rest, self.ar, self.d, self.ma, horizon)
        return trend + self.sigma * predicted, self.sigma * np.sqrt(variance)
