"""Royall's (1976) prediction of a total whose units share a mean and are correlated within clusters.

Values have the variance σ², the covariance ρσ² within a cluster, and none between clusters.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from statpapers.errors import require
from statpapers.methods._display import Readable


@dataclass(frozen=True)
class Anova(Readable):
    """The sums of squares between and within clusters, and the estimates that they give.

    `cluster_size` is (n − Σnᵢ²/n)/(m − 1), the coefficient of ρσ² in the expected mean square between
    clusters. Without two clusters and a repeat in one, ρ is taken as 0 and σ² is the plain variance.
    """

    between: float
    within: float
    cluster_size: float
    variance: float
    correlation: float

    def _summary(self) -> tuple[str, pd.DataFrame]:
        row = {"Squares between": self.between, "Squares within": self.within}
        row |= {"Variance σ²": self.variance, "Correlation ρ": self.correlation}
        return "An analysis of variance", pd.DataFrame([row])


@dataclass(frozen=True)
class Prediction(Readable):
    """`values` has the unobserved units filled in. `mse`, that of their total, is NaN for an impossible ρ."""

    values: np.ndarray
    mse: float

    @property
    def total(self) -> float:
        return float(self.values.sum())

    def _summary(self) -> tuple[str, pd.DataFrame]:
        units = pd.RangeIndex(1, len(self.values) + 1, name="Unit")
        return f"A predicted total of {self.total:,.6g}", pd.DataFrame({"Value": self.values}, units)


def anova(values: ArrayLike, clusters: ArrayLike) -> Anova:
    """Estimate σ² and ρ by equating mean squares to their expectations. Values that are NaN are unobserved.

    The estimate of ρ can be lower than any correlation that the clusters could have.

    >>> anova([1, 3, 5, 7], ["a", "a", "b", "b"])
    Anova(between=16.0, within=4.0, cluster_size=2.0, variance=9.0, correlation=0.7777777777777778)
    """
    y, cluster = _checked(values, clusters)
    y, cluster = y[~np.isnan(y)], pd.factorize(cluster[~np.isnan(y)])[0]
    n = np.bincount(cluster)
    means = np.bincount(cluster, y) / n
    between, within = float(n @ (means - y.mean()) ** 2), float(((y - means[cluster]) ** 2).sum())
    if len(n) in (1, len(y)) or np.ptp(y) == 0:
        return Anova(
            between, within, np.nan, (between + within) / (len(y) - 1) if len(y) > 1 else np.nan, 0.0
        )
    size, noise = float(len(y) - n @ n / len(y)) / (len(n) - 1), within / (len(y) - len(n))
    shared = (between / (len(n) - 1) - noise) / size
    return Anova(
        between, within, size, noise + shared, shared / (noise + shared) if noise + shared else -np.inf
    )


def predict(
    values: ArrayLike,
    clusters: ArrayLike,
    correlation: ArrayLike,
    variance: ArrayLike = 1.0,
    *,
    reversed_sign: bool = False,
) -> Prediction:
    """The best linear unbiased predictor of the values that are NaN.

    An unobserved unit of cluster i gets wᵢȳᵢ + (1 − wᵢ)θ̂. Here wᵢ = ρnᵢ/(1 − ρ + ρnᵢ), and θ̂ weights
    each cluster's mean by the inverse of its variance. `correlation` and `variance` are single numbers,
    or one for each cluster in order of first appearance. `reversed_sign` puts 1 − ρ − ρnᵢ in the weights,
    as section 4.2 of Pal and Patra (2024) does, for comparison; the MSE is then that of those weights.

    >>> predict([1, 3, np.nan, 8, 8], ["a", "a", "a", "b", "b"], correlation=0.5).values
    array([1., 3., 3., 8., 8.])
    """
    y, cluster = _checked(values, clusters)
    seen, size = ~np.isnan(y), np.bincount(cluster)
    rho, sigma2 = np.asarray(correlation, dtype=float), np.asarray(variance, dtype=float)
    require({rho.shape, sigma2.shape} <= {(), size.shape}, "Give ρ and σ² once, or for each cluster.")
    require(np.isfinite(rho).all() and (rho <= 1).all(), "The correlation must be finite and at most 1.")
    require((sigma2 > 0).all() if sigma2.ndim else not sigma2 < 0, "The variance must be positive.")
    n = np.bincount(cluster, seen)
    unseen, means = size - n, np.bincount(cluster, np.nan_to_num(y)) / np.maximum(n, 1)
    inflation = np.where(n > 0, 1 - rho + (-rho if reversed_sign else rho) * n, 1)
    require((inflation != 0).all(), "With this correlation, the weights divide by zero.")
    own, precision = rho * n / inflation, n / inflation / (sigma2 if sigma2.ndim else 1)
    shares = precision / precision.sum()
    filled = np.where(seen, y, (own * means + (1 - own) * (shares @ means))[cluster])

    weight = unseen * own + shares * (unseen @ (1 - own))  # of each cluster's mean, in the predicted sum
    mse = sigma2 * (rho * (weight - unseen) ** 2 + (1 - rho) * (weight**2 / np.maximum(n, 1) + unseen))
    is_possible = (1 + rho * (size - 1) >= 0).all()
    return Prediction(filled, float(mse.sum()) if is_possible else np.nan)


def _checked(values: ArrayLike, clusters: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    y = np.asarray(values, dtype=float)
    require(y.ndim == 1 and y.shape == np.shape(clusters), "Give one cluster for each value.")
    require(
        np.isfinite(y).any() and not np.isinf(y).any(),
        "Prediction needs an observed value, and no infinite one.",
    )
    cluster = pd.factorize(np.asarray(clusters))[0]
    require((cluster >= 0).all(), "Each value needs a cluster.")
    return y, cluster
