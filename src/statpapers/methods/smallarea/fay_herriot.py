"""The area-level model y = x′β + v + e of Fay and Herriot (1979): the EBLUP and the observed best predictor.

Each area has one direct estimate y, with a known sampling variance D. The area effects v have
variance A. Both predictors are x′β + B (y − x′β) with B = A / (A + D); they differ in β and A.
Leading axes on y count replicates.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from statpapers.errors import require
from statpapers.methods._display import Readable
from statpapers.methods.montecarlo import Simulated
from statpapers.methods.smallarea import _linear, _search
from statpapers.methods.smallarea._linear import gram, per_row, quadratic, times
from statpapers.methods.smallarea._shown import by_row

_Method = Literal["eblup", "obp"]


@dataclass(frozen=True)
class Fit(Readable):
    """`variance` is A, and is exactly 0 on the boundary. `regression` is each area's x′β."""

    method: _Method
    variance: Any
    coefficients: np.ndarray
    regression: np.ndarray = field(repr=False)
    y: np.ndarray = field(repr=False)
    sampling_variances: np.ndarray = field(repr=False)
    _x: np.ndarray = field(repr=False)
    _known_variance: float | None = field(repr=False)

    @property
    def shrinkage(self) -> np.ndarray:
        """B, the weight of the direct estimate."""
        return per_row(self.variance) / self._total

    @property
    def value(self) -> np.ndarray:
        """The predicted area means."""
        return self.regression + self.shrinkage * (self.y - self.regression)

    def _summary(self) -> tuple[str, pd.DataFrame]:
        columns = {"direct": self.y, "regression": self.regression, "own share": self.shrinkage}
        title = f"The {self.method.upper()}, with A = {np.mean(self.variance):.4g}"
        return by_row(self, title, "area", {**columns, "prediction": self.value})

    @property
    def _total(self) -> np.ndarray:
        return per_row(self.variance) + self.sampling_variances

    @property
    def _design(self) -> np.ndarray:
        return _linear.Coding.of(self._x).design(self._x)


@dataclass(frozen=True)
class Synthetic(Readable):
    """The regression's prediction for each area without a sample, and its mean squared error."""

    value: np.ndarray
    mspe: np.ndarray

    def _summary(self) -> tuple[str, pd.DataFrame]:
        return by_row(self, "Synthetic estimates", "area", {"prediction": self.value, "MSPE": self.mspe})


def eblup(
    y: ArrayLike, x: ArrayLike | None, sampling_variances: ArrayLike, *, variance: float | None = None
) -> Fit:
    """The empirical best linear unbiased predictor: A by REML unless given, and β with weights 1/(A + D).

    `x` holds the covariates, without an intercept.

    >>> fit = eblup([1, 3, 5, 7, 9], None, [2, 2, 2, 2, 2])
    >>> print(f"{fit.variance:.4f}", fit.value.round(4))
    8.0000 [1.8 3.4 5.  6.6 8.2]
    """
    return _fit("eblup", y, x, sampling_variances, variance)


def obp(
    y: ArrayLike, x: ArrayLike | None, sampling_variances: ArrayLike, *, variance: float | None = None
) -> Fit:
    """The observed best predictor of Jiang, Nguyen and Rao (2011).

    β, and A unless given, minimize Σ (1 − B)² (y − x′β)² + 2A Σ (1 − B). Up to a constant, that is
    unbiased for the total mean squared prediction error (MSPE), whatever the true means are.

    >>> obp([0, 0, 6], None, [1, 1, 3], variance=1).coefficients.round(4)
    array([3.1765])
    """
    return _fit("obp", y, x, sampling_variances, variance)


def synthetic(fit: Fit, x: ArrayLike | None = None) -> Synthetic:
    """x′β for areas that have no direct estimate, with the MSPE A + var(x′β̂) at the fit's own A.

    `x` has a row for each such area; a model without covariates needs none. The variance is that of
    the fit's own weighted least squares. Like Prasad and Rao's, the MSPE assumes a correct mean model.

    >>> guess = synthetic(eblup([1, 3, 5, 7, 9], None, [2, 2, 2, 2, 2]))
    >>> guess.value.round(4), guess.mspe.round(4)
    (array([5.]), array([10.]))
    """
    matrix = _linear.covariates(x, 1 if x is None else len(np.atleast_1d(x)), "x")
    rows, design = _linear.Coding.of(fit._x).design(matrix), fit._design
    weights = 1 / fit._total if fit.method == "eblup" else (fit.sampling_variances / fit._total) ** 2
    inverse = np.linalg.inv(gram(design, weights))
    coded = times(inverse, (weights * fit.y) @ design)
    covariance = inverse @ gram(design, weights**2 * fit._total) @ inverse
    return Synthetic(times(rows, coded), per_row(fit.variance) + quadratic(rows, covariance))


def prasad_rao_mspe(fit: Fit) -> np.ndarray:
    """g₁ + g₂ + 2g₃, in its form for REML, at the fit's own A. It is derived for a correct mean model."""
    pull, design = fit.sampling_variances / fit._total, fit._design
    g1 = per_row(fit.variance) * pull
    g2 = pull**2 * quadratic(design, np.linalg.inv(gram(design, 1 / fit._total)))
    g3 = pull**2 / fit._total * 2 / per_row(np.sum(fit._total**-2.0, axis=-1))
    return g1 + g2 + (2 * g3 if fit._known_variance is None else 0)


def jnr_mspe(fit: Fit, *, leading_only: bool = False) -> np.ndarray:
    """Jiang, Nguyen and Rao's MSPE of the observed best predictor. It can be negative.

    It is Stein's estimate (θ̂ − y)² + D (2 ∂θ̂/∂y − 1), which needs no model for the means. The
    leading term puts B for the derivative. The rest follows how y moves β and A, with A held
    where it is known or 0.
    """
    require(fit.method == "obp", "The JNR estimate is for a fit by `obp`.")
    pull, residuals, design = fit.sampling_variances / fit._total, fit.y - fit.regression, fit._design
    derivative = fit.shrinkage
    if not leading_only:
        # Half the criterion's Hessian has blocks for β, for β with A, and for A; eliminate β.
        inverse = np.linalg.inv(gram(design, pull**2))
        scaled = residuals / fit._total
        mixed = times(design.T, 2 * pull**2 * scaled)
        moved = times(inverse, mixed)
        curvature = np.sum(pull**2 * (3 * scaled**2 - 2 / fit._total), axis=-1) - np.vecdot(mixed, moved)
        free = (fit.variance > 0) & (fit._known_variance is None)
        shift = times(design, moved)
        through_variance = (
            (scaled - shift) * (2 * scaled - shift) / per_row(np.where(free, curvature, np.inf))
        )
        derivative = derivative + pull**3 * (quadratic(design, inverse) + through_variance)
    return (pull * residuals) ** 2 + fit.sampling_variances * (2 * derivative - 1)


def bootstrap_mspe(fit: Fit, *, replicates: int = 1000, rng: np.random.Generator) -> Simulated:
    """Treat the predictions as the true means, draw y* = θ̂ + e*, refit, and average (θ̂* − θ̂)²."""
    truth, sums = fit.value, np.zeros((2, *fit.y.shape))
    for count in _linear.batches(replicates, fit.y.size * fit.coefficients.shape[-1]):
        y = truth + np.sqrt(fit.sampling_variances) * rng.standard_normal((count, *truth.shape))
        squares = (
            _fit(fit.method, y, fit._x, fit.sampling_variances, fit._known_variance).value - truth
        ) ** 2
        sums += squares.sum(axis=0), (squares**2).sum(axis=0)
    return _linear.from_sums(sums[0], sums[1], replicates)


def _fit(
    method: _Method, y: ArrayLike, x: ArrayLike | None, variances: ArrayLike, known: float | None
) -> Fit:
    direct, noise = _linear.numbers(y, "y"), _linear.numbers(variances, "sampling_variances")
    require(
        noise.ndim == 1 and direct.shape[-1:] == noise.shape,
        "y and sampling_variances need one value for each area.",
    )
    matrix = _linear.covariates(x, len(noise), "x")
    require(matrix.ndim == 2, "x must be a matrix with one row for each area.")
    needed = matrix.shape[1] + 2
    require(len(noise) >= needed, f"This model needs at least {needed} areas, not {len(noise)}.")
    require((noise > 1e-100).all(), "Each sampling variance must be positive.")
    require(known is None or 0 <= known < np.inf, f"variance must be at least 0, not {known}.")
    coding = _linear.Coding.of(matrix)
    design = coding.design(matrix)
    _linear.require_full_rank(design.T @ design)
    extreme = (noise / noise.max()) ** 2 if method == "obp" else noise.min() / noise
    _linear.require_full_rank(
        gram(design, extreme), "The sampling variances are too unequal to fit these covariates."
    )

    origin = direct.mean(axis=-1, keepdims=True)
    centred = (direct - origin).reshape(-1, len(noise))
    criterion = _Criterion(method, centred, design, noise)
    variance = criterion.minimum() if known is None else np.full(len(centred), float(known))
    coded = criterion.solve(variance, np.arange(len(centred)))[0].reshape(*direct.shape[:-1], -1)
    coded[..., :1] += origin
    variance = variance.reshape(direct.shape[:-1])[()]
    return Fit(
        method, variance, times(coding.restore, coded), times(design, coded), direct, noise, matrix, known
    )


@dataclass(frozen=True)
class _Criterion:
    """What each method minimizes over A, once β is at its weighted least squares value."""

    method: _Method
    y: np.ndarray
    design: np.ndarray
    noise: np.ndarray

    def solve(self, variance: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, ...]:
        total, y = variance[:, None] + self.noise, self.y[rows]
        weights = 1 / total if self.method == "eblup" else (self.noise / total) ** 2
        products = gram(self.design, weights)
        coded = _linear.solve(products, (weights * y) @ self.design)
        return coded, (y - coded @ self.design.T) ** 2, total, weights, products

    def value(self, variance: np.ndarray, rows: np.ndarray) -> np.ndarray:
        _, squares, total, weights, products = self.solve(variance, rows)
        if self.method == "eblup":
            return np.sum(weights * squares + np.log(total), axis=-1) + np.linalg.slogdet(products)[1]
        return np.sum(weights * squares - 2 * self.noise**2 / total, axis=-1)  # less the constant 2 Σ D

    def slope(self, variance: np.ndarray, rows: np.ndarray) -> np.ndarray:
        _, squares, total, weights, products = self.solve(variance, rows)
        if self.method == "eblup":
            squares = squares + quadratic(self.design, np.linalg.inv(products))
            return np.sum(weights * (1 - squares / total), axis=-1)
        return 2 * np.sum(weights * (1 - squares / total), axis=-1)

    def minimum(self) -> np.ndarray:
        low, high = self.noise.min() / 30, len(self.noise) * np.ptp(self.y) ** 2 + self.noise.max()
        grid = np.r_[0, np.geomspace(low, high, int(np.clip(3 * np.log10(high / low), 8, 60)))]
        return _search.minimize(self.value, self.slope, grid, len(self.y))
