"""Geographically weighted regression: β(i) = (X'W(i)X)⁻¹X'W(i)y at each place i."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from statpapers.methods._display import Readable
from statpapers.methods.spatial import _geometry, _least_squares, _scores, _search
from statpapers.methods.spatial._moments import Batch, Moments, Window
from statpapers.methods.spatial.fits import LocalFit, _require_neighbours
from statpapers.methods.spatial.kernels import Kernel
from statpapers.methods.spatial.sample import Sample

_ESTIMATE_BEYOND = 500  # places; with fewer, a score costs little more than its estimate
_SCREEN_BEYOND = 5000
_SCREENED = 1000


@dataclass(frozen=True, eq=False)
class Fit(LocalFit):
    """A local least-squares fit. `leverage` is the diagonal of the matrix S with ŷ = Sy.

    A column that is constant or collinear around a place is left out of that place's equation. Its
    slope there is NaN, and `remarks` names the column and the places.
    """

    leverage: np.ndarray
    _variances: np.ndarray  # for unit noise: of the fitted value, the intercept and the standardized slopes

    @property
    def aicc(self) -> float:
        """n ln(2π RSS/n) + n(n + tr S)/(n - 2 - tr S), the corrected Akaike criterion."""
        return float(_scores.aicc(len(self.sample), self._rss, self.leverage.sum()))

    @property
    def sigma(self) -> float:
        """The standard deviation of the noise, on n - 2 tr S + tr S'S degrees of freedom."""
        freedom = len(self.sample) - 2 * self.leverage.sum() + self._variances[:, 0].sum()
        return math.sqrt(self._rss / freedom) if freedom > 1e-6 else math.nan

    @property
    def standard_errors(self) -> pd.DataFrame:
        """Those of `coefficients`, for independent noise of one variance and a given bandwidth."""
        errors = self.sigma * np.sqrt(np.maximum(self._variances[:, 1:], 0))
        slopes = np.where(np.isnan(self._slopes), np.nan, errors[:, 1:] / self.sample._scale[:-1])
        return self._frame(errors[:, 0], slopes)

    @property
    def remarks(self) -> list[str]:
        remarks = []
        for name, aliased in zip(self.sample.predictors, np.isnan(self._slopes).T, strict=True):
            if len(rows := np.flatnonzero(aliased)):
                places = ", ".join(self.sample.places[row] for row in rows[:3]) + ", …" * (len(rows) > 3)
                remarks.append(
                    f"Column '{name}' is constant, or collinear with the columns before it, around "
                    f"{len(rows):,} of the {len(aliased):,} places ({places}). GWR leaves it out there."
                )
        return remarks

    @property
    def _rss(self) -> float:
        return float(np.sum((self.sample.y - self.fitted) ** 2))

    def _predict(self, moments: Moments, x: np.ndarray, points: np.ndarray) -> np.ndarray:
        return _least_squares.predict(moments, x)[0]


@dataclass(frozen=True, eq=False)
class Collinearity(Readable):
    """For each place, the variance inflation factors and the condition number; infinite where aliased."""

    vif: pd.DataFrame
    condition: np.ndarray

    def _summary(self) -> tuple[str, pd.DataFrame]:
        table = pd.DataFrame({"Lowest": self.vif.min(), "Mean": self.vif.mean(), "Highest": self.vif.max()})
        return f"Variance inflation factors at {len(self.vif):,} places", table.rename_axis("Predictor")


def fit(sample: Sample, kernel: Kernel, bandwidth: float | str = "cv") -> Fit:
    """Fit weighted least squares at every place.

    The bandwidth is a number, or is searched for: "cv" minimizes the leave-one-out error and "aicc" the
    corrected Akaike criterion. With p predictors, p + 1 other rows must have weight at every place.
    Beyond 5,000 places, a bandwidth is scored only if it does well at a thousand of them.

    >>> from statpapers.methods.spatial.sample import observe
    >>> x, east = np.arange(40.0) % 5, np.arange(40.0)
    >>> sample = observe(x, np.where(east < 20, x, 3 * x), np.column_stack([east, 0 * east]))
    >>> fit(sample, Kernel("bisquare", adaptive=True), 8).coefficients["x1"].iloc[[0, -1]].round(6).tolist()
    [1.0, 3.0]
    """
    window, x = Window(sample, kernel), sample._z[:, :-1]
    if bandwidth in ("cv", "aicc"):
        chosen, curve = _searched(window, by_cv=bandwidth == "cv")
    else:
        chosen, curve = _search.checked(window, bandwidth, ("cv", "aicc")), pd.Series(dtype=float)
    origin = sample._coded(np.zeros(x.shape[1]))

    def solve(batch: Batch) -> tuple[np.ndarray, ...]:
        moments, squared, own = batch.with_own(), batch.with_squared_weights(), x[batch.rows]
        inverse, aliased = _least_squares.invert(moments)
        slopes = np.einsum("mjk,mk->mj", inverse, moments.cross)
        fitted, leverage = _least_squares.predict_from_sums(batch.sums_with_own(), own)
        left_out, _ = _least_squares.predict_from_sums(batch.sums, own)
        # Each estimate is Σw·y·(a + g'(x - m)), for a constant a and a direction g.
        offsets = np.stack([moments.offset(own), moments.offset(origin)], axis=1)
        directions = np.concatenate([offsets @ inverse, inverse], axis=1)
        levels = np.einsum("mcj,mj->mc", directions, (squared.mean - moments.mean)[:, :-1])
        levels[:, :2] += 1 / moments.weight[:, None]
        spread = np.vecdot(directions @ np.ascontiguousarray(squared.gram), directions)
        variances = squared.weight[:, None] * levels**2 + spread
        return batch.neighbours, fitted, left_out, np.where(aliased, np.nan, slopes), leverage, variances

    neighbours, fitted, left_out, *rest = window.map(chosen, solve, squared=True)
    _require_neighbours(sample, chosen, neighbours, x.shape[1] + 1)
    return Fit(sample, kernel, chosen, curve, sample._decoded(fitted), sample._decoded(left_out), *rest)


def collinearity(local: LocalFit) -> Collinearity:
    """How collinear the predictors are under each place's weights.

    A variance inflation factor is 1/(1 - R²) for one predictor regressed on the others. The condition
    number is that of √W[1, X], with X standardized and each column then scaled to length 1.
    """
    sample = local.sample
    overall = sample._z[:, :-1].mean(axis=0)

    def solve(batch: Batch) -> tuple[np.ndarray, np.ndarray]:
        moments = batch.with_own()
        inverse, aliased = _least_squares.invert(moments)
        vif = np.einsum("mjj,mjj->mj", inverse, moments.gram)
        mean = np.column_stack([np.ones(len(vif)), -moments.offset(overall)])
        second = moments.weight[:, None, None] * mean[:, :, None] * mean[:, None, :]
        second[:, 1:, 1:] += moments.gram
        second[aliased.any(axis=1)] = np.eye(mean.shape[1])
        length = np.sqrt(np.einsum("mjj->mj", second))
        roots = np.linalg.eigvalsh(second / length[:, :, None] / length[:, None, :])
        condition = np.sqrt(roots[:, -1] / np.maximum(roots[:, 0], 1e-16))
        return np.where(aliased, np.inf, vif), np.where(aliased.any(axis=1), np.inf, condition)

    vif, condition = Window(sample, local.kernel).map(local.bandwidth, solve)
    return Collinearity(
        pd.DataFrame(vif, pd.Index(sample.places, name="Place"), sample.predictors), condition
    )


def _searched(window: Window, *, by_cv: bool) -> tuple[float, pd.Series]:
    n, rough_error = len(window.sample), None
    if n > _SCREEN_BEYOND:
        # In tile order, evenly spaced rows are spread over the map whatever the order of the file.
        by_tile = np.concatenate(list(_geometry.split(window.sample._points, _SCREENED)))
        some = Window(window.sample, window.kernel, rows=by_tile[:: n // _SCREENED])
        rough_error = _scores.Scores(some, leave_out=True).each_computed
    scores = _scores.Scores(window, leave_out=by_cv)
    estimate = scores.estimated if n > _ESTIMATE_BEYOND else None
    return _search.search(window, scores.computed, is_error=by_cv, rough_error=rough_error, estimate=estimate)
