"""Predicting a response from one covariate through a copula, with the response's margin left empirical."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from statpapers.errors import require, unknown
from statpapers.methods._display import Readable
from statpapers.methods.copula import _arrays, ranks
from statpapers.methods.copula.families import FGM, Family

Predictor = Literal["mean", "median", "mode", "crossing"]


def predict(
    y: ArrayLike, u: ArrayLike, parameter: ArrayLike, predictor: Predictor = "mean", family: Family = FGM
) -> np.ndarray:
    """A centre of the response's distribution, given that the covariate's pseudo-observation is `u`.

    `y` holds the observed responses along its last axis. Its other axes, `u` and `parameter` broadcast.
    The parameter 0 ignores the covariate.

    "mean" weights each response by its conditional probability. "median" interpolates between the ordered
    responses. "mode" is the peak of f(y) c(u, F(y)), where f and F come from a Gaussian kernel with
    Silverman's bandwidth. "crossing" solves Chatterjee and Pal's (46), which they call a mode but is none.

    >>> predict([10, 20, 30, 40], u=[0, 0.5, 1], parameter=1).round(2)
    array([18.75, 25.  , 31.25])
    """
    if predictor not in get_args(Predictor):
        raise unknown("predictor", predictor, get_args(Predictor))
    require(predictor != "crossing" or family is FGM, "The 'crossing' predictor exists for FGM only.")
    ordered = np.sort(_arrays.observations(y, "y", least=2))
    u = _arrays.within(u, 0, 1, "u")[..., None]
    theta = _arrays.within(parameter, -family.limit, family.limit, f"The {family.name} parameter")[..., None]
    n = ordered.shape[-1]
    if predictor == "mean":
        above = 1 - family.conditional_cdf(u, np.arange(1, n) / n, theta)
        return ordered[..., 0] + (above * np.diff(ordered)).sum(axis=-1)
    if predictor == "median":
        return _interpolate(ordered, (n - 1) * family.conditional_quantile(u, 0.5, theta))
    if predictor == "mode":
        points, log_density, cdf = _smoothed(ordered)
        heights = log_density + family.log_density(u, cdf, theta)
        first_peak = (heights >= heights.max(axis=-1, keepdims=True) - 1e-9).argmax(axis=-1, keepdims=True)
        return _interpolate(points, first_peak)
    return _crossing(ordered, theta * (2 * u - 1))


@dataclass(frozen=True)
class Errors(Readable):
    """Observed less predicted values, along the last axis."""

    residuals: np.ndarray

    @property
    def mean_absolute(self) -> np.ndarray:
        return np.abs(self.residuals).mean(axis=-1)

    @property
    def root_mean_square(self) -> np.ndarray:
        return np.hypot.reduce(self.residuals, axis=-1) / np.sqrt(self.residuals.shape[-1])

    def _summary(self) -> tuple[str, pd.DataFrame]:
        measures = {name: np.ravel(getattr(self, name)) for name in ("mean_absolute", "root_mean_square")}
        return f"Errors of {self.residuals.shape[-1]} predictions", pd.DataFrame(measures)


@dataclass(frozen=True)
class Folds(Readable):
    """Row i of `u`, `v` and `y` is the sample without pair i, ranked anew. Pair i is `new_u` and `new_y`."""

    u: np.ndarray
    v: np.ndarray
    y: np.ndarray
    new_u: np.ndarray
    new_y: np.ndarray

    def errors(self, parameter: ArrayLike, predictor: Predictor = "mean", family: Family = FGM) -> Errors:
        """Predict each pair from the others. The last axis of `parameter` has one estimate a fold."""
        return Errors(self.new_y - predict(self.y, self.new_u, parameter, predictor, family))


def leave_one_out(x: ArrayLike, y: ArrayLike, convention: ranks.Convention = "ecdf") -> Folds:
    """The n samples that each omit one pair. They take n² numbers of memory.

    >>> folds = leave_one_out([1, 2, 3, 4], [10, 20, 40, 30])
    >>> folds.errors(FGM.fit(folds.u, folds.v).parameter).residuals.round(1)
    array([-15.6,  -4.4,  18.5,   0. ])
    """
    x, y = _arrays.pairs(x, y, least=3)
    require(x.ndim == 1, "leave_one_out takes one sample.")
    places = np.arange(len(x) - 1)
    others = places + (places >= np.arange(len(x))[:, None])
    u, v = (ranks.pseudo_observations(values[others], convention) for values in (x, y))
    return Folds(u, v, y[others], ranks.position(x, x[others], convention), y)


def _interpolate(values: np.ndarray, place: np.ndarray) -> np.ndarray:
    """The value at a fractional index, which has a last axis of length 1."""
    shape = np.broadcast_shapes(values.shape[:-1], place.shape[:-1])
    values, place = np.broadcast_to(values, (*shape, values.shape[-1])), np.broadcast_to(place, (*shape, 1))
    index = np.minimum(place.astype(int), values.shape[-1] - 2)
    low, high = (np.take_along_axis(values, index + shift, axis=-1) for shift in (0, 1))
    return (low + (place - index) * (high - low))[..., 0][()]


def _smoothed(ordered: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Candidate modes, with the kernel estimate's log density (up to a constant) and cdf at each."""
    least, span = ordered[..., :1], np.ptp(ordered, axis=-1, keepdims=True)
    scaled = (ordered - least) / np.where(span > 0, span, 1)
    levels = np.linspace(0, 1, 129)
    quantiles = np.moveaxis(np.quantile(scaled, levels, axis=-1), 0, -1)
    # Even steps cover the gaps, and quantiles resolve the bulk of a skewed response.
    points = np.sort(np.concatenate([quantiles, np.broadcast_to(levels, quantiles.shape)], axis=-1))
    deviation = scaled.std(axis=-1, ddof=1, keepdims=True)
    robust = (quantiles[..., [96]] - quantiles[..., [32]]) / 1.34
    spread = np.where(robust > 0, np.minimum(deviation, robust), np.where(span > 0, deviation, 1))
    bandwidth = 0.9 * spread * ordered.shape[-1] ** -0.2
    density, cdf = np.empty_like(points), np.empty_like(points)
    for chunk in _arrays.chunks(points.shape[-1], ordered.size):
        z = np.clip((points[..., chunk, None] - scaled[..., None, :]) / bandwidth[..., None], -30, 30)
        density[..., chunk], cdf[..., chunk] = np.exp(-(z**2) / 2).sum(axis=-1), special.ndtr(z).mean(axis=-1)
    return least + span * points, np.log(density), cdf


def _crossing(ordered: np.ndarray, tilt: np.ndarray) -> np.ndarray:
    """A root of A F² + (1 - A) F/2 = y/max y, which is (46) times A/4, with F linear between the responses.

    Of several roots, it takes the one where 1 + A(2F - 1) is largest: a very wide kernel makes f constant.
    With none, it takes the response that comes nearest to being one.
    """
    require((ordered[..., -1] > 0).all(), "The 'crossing' predictor needs a positive largest response.")
    n = ordered.shape[-1]
    level = np.arange(1, n + 1) / n
    gap = tilt * level**2 + (1 - tilt) * level / 2 - ordered / ordered[..., -1:]
    crosses = (gap[..., :-1] > 0) != (gap[..., 1:] > 0)
    roots = np.arange(n - 1) + gap[..., :-1] / np.where(crosses, -np.diff(gap), 1)
    chosen = np.where(crosses, tilt * roots, -np.inf).argmax(axis=-1, keepdims=True)
    nearest = np.abs(gap).argmin(axis=-1, keepdims=True)
    place = np.where(crosses.any(axis=-1, keepdims=True), np.take_along_axis(roots, chosen, axis=-1), nearest)
    return _interpolate(ordered, place)
