"""Model-unbiased, unbiased-in-general estimation of a regression function's average.

After Gerow and McCulloch (1994): fit a belief model at fixed points, average it over the region,
and add the mean residual at random points.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from statpapers.errors import require, require_level
from statpapers.methods._display import Readable
from statpapers.methods.sampling import _batches, kriging
from statpapers.methods.sampling.beliefs import LinearModel, Model, least_squares_map
from statpapers.methods.sampling.regions import Region, as_points

Function = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class VarianceParts(Readable):
    """The three terms of n_r times the variance, equation (11)."""

    noise: float
    fitting: float
    lack_of_fit: float

    @property
    def total(self) -> float:
        return self.noise + self.fitting + self.lack_of_fit

    def _summary(self) -> tuple[str, pd.DataFrame]:
        parts = {"noise": self.noise, "fitting": self.fitting, "lack of fit": self.lack_of_fit}
        return "The variance that one random point brings", pd.DataFrame([parts | {"total": self.total}])


@dataclass(frozen=True)
class Estimate(Readable):
    """Equation (7). `parts` splits the variance, and is None unless some model point is repeated.

    Its `lack_of_fit` is an unbiased difference, so it can be negative.
    """

    coefficients: np.ndarray
    model_average: float
    random_mean: float
    residuals: np.ndarray
    parts: VarianceParts | None
    wider_se: float = 0.0

    @property
    def fitted_mean(self) -> float:
        return self.random_mean - float(self.residuals.mean())

    @property
    def value(self) -> float:
        return self.model_average + float(self.residuals.mean())

    @property
    def se(self) -> float:
        """The root of Theorem 3.3's unbiased variance estimate, unless it was `widened`."""
        return max(float(stats.sem(self.residuals)), self.wider_se)

    def widened(self, kriged: kriging.Average) -> Estimate:
        """For points that are not a sample from the region, where the estimate can be biased.

        The standard error becomes the root of the mean squared error: the squared distance to the kriged
        average, plus the variance of that.
        """
        return replace(self, wider_se=float(np.hypot(self.value - kriged.value, kriged.se)))

    def confidence_interval(self, level: float = 0.95) -> tuple[float, float]:
        """Student's interval on the residuals at the random points."""
        require_level(level)
        margin = float(stats.t.ppf((1 + level) / 2, len(self.residuals) - 1)) * self.se
        return self.value - margin, self.value + margin

    def _summary(self) -> tuple[str, pd.DataFrame]:
        terms = {"model's average": self.model_average, "mean residual": self.residuals.mean()}
        terms |= {"estimate": self.value, "standard error": self.se}
        return f"The MU-UG estimate, from {len(self.residuals):,} random points", pd.DataFrame([terms])


@dataclass(frozen=True)
class Replicates(Readable):
    """Simulated estimates, their estimated variances, and the plain means of the random points."""

    estimates: np.ndarray
    variances: np.ndarray
    random_means: np.ndarray


def estimate(
    model: Model,
    region: Region,
    x_model: ArrayLike,
    y_model: ArrayLike,
    x_random: ArrayLike,
    y_random: ArrayLike,
) -> Estimate:
    """Estimate the average of E(Y | x). The random points must be a sample from the region.

    >>> from statpapers.methods.sampling import beliefs, regions
    >>> line = beliefs.polynomial(1)
    >>> round(estimate(line, regions.box(-1, 1), [-1, 1], [1, 5], [0.5, 0.9], [4, 4.8]).value, 6)
    3.0
    """
    fixed, y_fixed = _observations(x_model, y_model, region, "model")
    random, observed = _observations(x_random, y_random, region, "random")
    require(len(random) >= 2, f"A standard error needs at least 2 random points, not {len(random)}.")
    theta = model.fit(fixed, y_fixed)
    residuals = observed - model.predict(random, theta)
    parts = None
    if (noise := _pure_error(fixed, y_fixed)) is not None:
        fitting = noise * fitting_penalty(model, region, fixed, theta)
        parts = VarianceParts(noise, fitting, float(residuals.var(ddof=1)) - noise - fitting)
    average = float(region.mean(lambda x: model.predict(x, theta)))
    return Estimate(theta, average, float(observed.mean()), residuals, parts)


def fitting_penalty(
    model: Model, region: Region, x_model: ArrayLike, theta: np.ndarray | None = None
) -> float:
    """tr((M'M)⁻¹ V₁): the variance that fitting the model adds, in units of the noise variance."""
    mapping = least_squares_map(model.gradient(as_points(x_model), theta))
    return float(np.sum(mapping @ mapping.T * region.covariance(lambda x: model.gradient(x, theta))))


def variance_parts(
    model: Model, region: Region, x_model: ArrayLike, truth: Function, noise_variance: float = 1.0
) -> VarianceParts:
    """Theorem 3.2. Divide `total` by the number of random points. It is asymptotic if nonlinear."""
    fixed = as_points(x_model)
    theta = model.fit(fixed, truth(fixed))
    lack_of_fit = region.covariance(lambda x: truth(x) - model.predict(x, theta)).item()
    fitting = noise_variance * fitting_penalty(model, region, fixed, theta)
    return VarianceParts(noise_variance, fitting, lack_of_fit)


def simulate(
    model: LinearModel,
    region: Region,
    x_model: ArrayLike,
    truth: Function,
    x_random: ArrayLike | int,
    *,
    noise_variance: float = 1.0,
    replicates: int,
    rng: np.random.Generator,
) -> Replicates:
    """Repeat the experiment with normal noise. `x_random` is points to hold, or a count to draw anew."""
    fixed, sd = as_points(x_model), np.sqrt(noise_variance)

    def batch(count: int) -> np.ndarray:
        if isinstance(x_random, int | np.integer):
            random = region.draw(count * int(x_random), rng=rng)
        else:
            random = np.tile(as_points(x_random), (count, 1))
        y_fixed = truth(fixed) + rng.normal(0, sd, (count, len(fixed)))
        thetas = y_fixed @ least_squares_map(model.basis(fixed)).T
        observed = (truth(random) + rng.normal(0, sd, len(random))).reshape(count, -1)
        terms = model.basis(random).reshape(*observed.shape, -1)
        residuals = observed - np.einsum("rip,rp->ri", terms, thetas)
        estimates = thetas @ region.mean(model.basis) + residuals.mean(axis=1)
        return np.array([estimates, residuals.var(axis=1, ddof=1) / observed.shape[1], observed.mean(axis=1)])

    width = int(x_random) if isinstance(x_random, int | np.integer) else len(as_points(x_random))
    return Replicates(*np.hstack([batch(count) for count in _batches.counts(replicates, width)]))


def _observations(x: ArrayLike, y: ArrayLike, region: Region, role: str) -> tuple[np.ndarray, np.ndarray]:
    points, values = as_points(x), np.asarray(y, dtype=float)
    require(points.shape[1] == region.dimension, f"The {role} points need {region.dimension} coordinates.")
    require(values.shape == (len(points),), f"Give one response for each {role} point.")
    require(np.isfinite(values).all(), f"The responses at the {role} points must be finite.")
    return points, values


def _pure_error(x: np.ndarray, y: np.ndarray) -> float | None:
    _, place, counts = np.unique(x, axis=0, return_inverse=True, return_counts=True)
    freedom = len(x) - len(counts)
    return float(((y - (np.bincount(place, y) / counts)[place]) ** 2).sum() / freedom) if freedom else None
