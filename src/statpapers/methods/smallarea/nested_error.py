"""The nested-error model y = x′β + v + e of Battese, Harter and Fuller (1988), and its EBLUP.

The area effects v and the unit errors e are independent and normal. One pass over the units gives
their area means and within-area cross-products, and the likelihood needs nothing else.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from statpapers.errors import require
from statpapers.methods._display import Readable
from statpapers.methods._normal import critical_value
from statpapers.methods.montecarlo import Simulated
from statpapers.methods.smallarea import _linear, _search
from statpapers.methods.smallarea._linear import per_row, times
from statpapers.methods.smallarea._shown import by_row
from statpapers.methods.smallarea.units import Sample

# Values of n σ²ᵥ/σ²ₑ, for an area of average size, at which the search starts.
_GRID = np.r_[0, np.logspace(-1.5, 3, 10), np.logspace(4, 12, 5)]


@dataclass(frozen=True)
class Fit(Readable):
    """REML estimates. With replicates in the sample, each has the same leading axes."""

    sample: Sample = field(repr=False)
    area_variance: Any
    unit_variance: Any
    _coded: np.ndarray = field(repr=False)
    _covariance: np.ndarray = field(repr=False)

    @property
    def coefficients(self) -> np.ndarray:
        """The intercept, then the slopes."""
        return times(self.sample._coding.restore, self._coded)

    @property
    def standard_errors(self) -> np.ndarray:
        return np.sqrt(_linear.quadratic(self.sample._coding.restore, self._covariance))

    @property
    def shrinkage(self) -> np.ndarray:
        """γ = σ²ᵥ / (σ²ᵥ + σ²ₑ/n): the weight of each area's own sample."""
        signal = self.sample.sizes * self._ratio
        return signal / (1 + signal)

    @property
    def effects(self) -> np.ndarray:
        """The predicted area effects γ (ȳ − x̄′β)."""
        return self.shrinkage * self.sample.means(self.sample.y - times(self.sample._design, self._coded))

    @property
    def residuals(self) -> np.ndarray:
        """What the regression and its area's effect leave of each unit."""
        return self.sample.y - times(self.sample._design, self._coded) - self.effects[..., self.sample.area]

    def regression(self, x: ArrayLike) -> np.ndarray:
        """x′β for each row of covariates."""
        matrix = _linear.covariates(x, np.shape(x)[-2] if np.ndim(x) > 1 else np.size(x), "x")
        return times(self.sample._coding.design(matrix), self._coded)

    def _summary(self) -> tuple[str, pd.DataFrame]:
        if np.ndim(self.unit_variance):
            return super()._summary()
        variances = {"variance between areas": self.area_variance, "between units": self.unit_variance}
        return "The nested-error model", pd.DataFrame([{**variances, "intercept": self.coefficients[0]}])

    @property
    def _ratio(self) -> np.ndarray:
        return per_row(self.area_variance / self.unit_variance)

    @property
    def _ratio_variance(self) -> np.ndarray:
        """The large-sample variance of the estimate of σ²ᵥ/σ²ₑ."""
        precisions = self.sample.sizes / (1 + self.sample.sizes * self._ratio)
        return per_row(2 / ((precisions**2).sum(-1) - precisions.sum(-1) ** 2 / len(self.sample.area)))


@dataclass(frozen=True)
class Prediction(Readable):
    """Each area's predicted mean, its estimated mean squared error, and the weight of its own sample.

    An area without a sample has weight 0, and its value is the regression's: a synthetic estimate.
    """

    value: np.ndarray
    mse: np.ndarray
    shrinkage: np.ndarray
    coefficients: np.ndarray

    def confidence_interval(self, level: float = 0.95) -> tuple[np.ndarray, np.ndarray]:
        margin = critical_value(level) * np.sqrt(self.mse)
        return self.value - margin, self.value + margin

    def _summary(self) -> tuple[str, pd.DataFrame]:
        columns = {"estimate": self.value, "root MSE": np.sqrt(self.mse), "own share": self.shrinkage}
        return by_row(self, "Predicted area means", "area", columns)


def fit(sample: Sample) -> Fit:
    """Fit by restricted maximum likelihood (REML). An area variance on the boundary is exactly 0.

    With λ = σ²ᵥ/σ²ₑ and z = (x, y), let M = W + Σ nᵢ z̄ᵢ z̄ᵢ′ / (1 + nᵢλ), where W holds the
    within-area cross-products, and let S be the residual sum of squares in M. Then λ minimizes
    (n − p) log S + log det Mₓₓ + Σ log(1 + nᵢλ), and σ²ₑ = S / (n − p).

    >>> from statpapers.methods.smallarea import units
    >>> model = fit(units.sample([1, 3, 6, 8, 11, 13], None, [0, 0, 1, 1, 2, 2]))
    >>> print(f"{model.area_variance:.4f} {model.unit_variance:.4f} {model.coefficients[0]:.4f}")
    24.0000 2.0000 7.0000
    """
    origin = sample.y.mean(axis=-1, keepdims=True)
    within, means = _moments(sample, sample.y - origin)
    _require_estimable(sample, within, means)
    shape, terms = within.shape[:-2], within.shape[-1] - 1
    freedom = len(sample.area) - terms

    # Areas of one size share their weight, so each step costs only as much as there are sizes.
    sizes, counts = np.unique(sample.sizes[sample.sizes > 0], return_counts=True)
    groups = (means[..., sample.sizes == size, :] for size in sizes)
    between = np.stack([group.mT @ group for group in groups], axis=-3).reshape(
        -1, len(sizes), (terms + 1) ** 2
    )
    within = within.reshape(-1, terms + 1, terms + 1)

    def precisions(ratio: np.ndarray) -> np.ndarray:
        return sizes / (1 + sizes * ratio[:, None])

    def combined(weights: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return (weights[:, None] @ between[rows]).reshape(-1, terms + 1, terms + 1)

    def deviance(ratio: np.ndarray, rows: np.ndarray) -> np.ndarray:
        products = within[rows] + combined(precisions(ratio), rows)
        whole, design = np.linalg.slogdet(products)[1], np.linalg.slogdet(products[:, :-1, :-1])[1]
        return freedom * (whole - design) + design + np.log1p(sizes * ratio[:, None]) @ counts

    def slope(ratio: np.ndarray, rows: np.ndarray) -> np.ndarray:
        weights = precisions(ratio)
        inverse, change = np.linalg.inv(within[rows] + combined(weights, rows)), -combined(weights**2, rows)
        last = inverse[:, -1]
        residual_change = np.einsum("ri,rij,rj->r", last, change, last) / last[:, -1]
        return (freedom - 1) * residual_change + np.einsum("rij,rij->r", inverse, change) + weights @ counts

    ratio = _search.minimize(deviance, slope, _GRID * counts.sum() / len(sample.area), len(within))
    products = within + combined(precisions(ratio), np.arange(len(within)))
    products = products.reshape(*shape, terms + 1, terms + 1)
    coded = _linear.solve(products[..., :-1, :-1], products[..., :-1, -1])
    unit_variance = (products[..., -1, -1] - np.vecdot(coded, products[..., :-1, -1])) / freedom
    covariance = per_row(unit_variance)[..., None] * np.linalg.inv(products[..., :-1, :-1])
    coded[..., :1] += origin
    return Fit(sample, ratio.reshape(shape) * unit_variance, unit_variance, coded, covariance)


def eblup(model: Fit, area_means: ArrayLike | None, *, population: ArrayLike | None = None) -> Prediction:
    """The empirical best linear unbiased predictor X̄′β + c (ȳ − x̄′β), with Prasad and Rao's MSE.

    `area_means` holds X̄, the covariates' population means, in one row per area. The target is
    X̄′β + v, and c = γ. Given the `population` sizes, the target is instead the mean of an area's N
    units, and c = f + (1 − f) γ with f = n/N. An area measured in full gets ȳ, without error.

    The MSE is g₁ + g₂ + 2g₃: the parts due to the area effect, to estimating β, and to estimating
    the variances, the last counted twice because it also biases g₁.

    >>> from statpapers.methods.smallarea import units
    >>> model = fit(units.sample([1, 3, 6, 8, 11, 13], None, [0, 0, 1, 1, 2, 2], areas=4))
    >>> eblup(model, None).value.round(4)
    array([ 2.2,  7. , 11.8,  7. ])
    """
    sample, counts = model.sample, model.sample._population(population)
    unseen, pull = 1 - sample.sizes / counts, 1 / (1 + sample.sizes * model._ratio)
    own = 1 - unseen * pull
    lever = sample._area_design(area_means) - own[..., None] * sample._design_means()
    value = times(lever, model._coded) + own * sample.means(sample.y)
    g1 = unseen**2 * pull * model._ratio + unseen / counts
    g3 = unseen**2 * sample.sizes * pull**3 * model._ratio_variance
    mse = per_row(model.unit_variance) * (g1 + 2 * g3) + _linear.quadratic(lever, model._covariance)
    return Prediction(sample._exact_where_full(value, counts), mse * (unseen > 0), own, model.coefficients)


def simulate(
    model: Fit,
    area_means: ArrayLike | None,
    replicates: int,
    *,
    population: ArrayLike | None = None,
    rng: np.random.Generator,
) -> tuple[Sample, np.ndarray]:
    """New responses for the same units from the fitted model, and the area means that `eblup` aims at."""
    sample, shape = model.sample, (replicates, *np.shape(model.unit_variance))
    counts = sample._population(population)
    noise = per_row(np.sqrt(model.unit_variance))
    effects = per_row(np.sqrt(model.area_variance)) * rng.standard_normal((*shape, len(counts)))
    errors = noise * rng.standard_normal((*shape, len(sample.area)))
    targets = times(sample._area_design(area_means), model._coded) + effects
    if population is not None:
        unseen = noise * np.sqrt(counts - sample.sizes) * rng.standard_normal(effects.shape)
        targets += (sample.totals(errors) + unseen) / counts
    drawn = replace(sample, y=times(sample._design, model._coded) + effects[..., sample.area] + errors)
    return drawn, drawn._exact_where_full(targets, counts)


def bootstrap_mse(
    model: Fit,
    area_means: ArrayLike | None,
    predictors: Mapping[str, Callable[[Fit], np.ndarray]],
    *,
    population: ArrayLike | None = None,
    replicates: int = 1000,
    rng: np.random.Generator,
) -> dict[str, Simulated]:
    """The parametric bootstrap MSE of each predictor, in each area.

    A predictor takes a fit to a batch of simulated samples, and returns their predicted means.
    """
    sums = {name: np.zeros((2, *model.shrinkage.shape)) for name in predictors}
    cells = model.sample.y.size + model.shrinkage.size * model._coded.shape[-1] ** 2
    for count in _linear.batches(replicates, cells):
        drawn, targets = simulate(model, area_means, count, population=population, rng=rng)
        refit = fit(drawn)
        for name, predictor in predictors.items():
            squares = (predictor(refit) - targets) ** 2
            sums[name] += squares.sum(axis=0), (squares**2).sum(axis=0)
    return {name: _linear.from_sums(first, second, replicates) for name, (first, second) in sums.items()}


def _moments(sample: Sample, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The within-area cross-products and the area means of (design, y)."""
    x_means, y_means = sample._design_means(), sample.means(y)
    x_within = sample._design.mT - x_means.mT.take(sample.area, axis=-1)
    y_within = y - y_means.take(sample.area, axis=-1)
    shape, terms = np.broadcast_shapes(y.shape[:-1], x_means.shape[:-2]), x_means.shape[-1]
    within, means = np.empty((*shape, terms + 1, terms + 1)), np.empty((*shape, len(sample.sizes), terms + 1))
    within[..., :-1, :-1] = x_within @ x_within.mT
    within[..., :-1, -1] = within[..., -1, :-1] = times(x_within, y_within)
    within[..., -1, -1] = np.vecdot(y_within, y_within)
    means[..., :-1], means[..., -1] = x_means, y_means
    return within, means


def _require_estimable(sample: Sample, within: np.ndarray, means: np.ndarray) -> None:
    units, areas, terms = len(sample.area), np.count_nonzero(sample.sizes), within.shape[-1] - 1
    require(areas >= 2, "The variance between areas needs units from at least two areas.")
    require(
        units > areas,
        "Every area has one unit, so the variances between and within areas cannot be told apart.",
    )
    require(units > terms + 1, f"{units} units are too few for {terms} coefficients and two variances.")
    total = within + _linear.gram(means, sample.sizes)
    _linear.require_full_rank(total[..., :-1, :-1])
    require((np.ptp(sample.y, axis=-1) > 1e-50).all(), "The response is constant.")
    lengths = np.sqrt(np.einsum("...ii->...i", total))
    shares = within / lengths[..., None] / lengths[..., None, :]
    varying = np.linalg.matrix_rank(shares[..., :-1, :-1], tol=_linear.NEGLIGIBLE, hermitian=True)
    require(
        (areas > terms - varying).all(),
        f"Area-level covariates use up all {areas} areas, which leaves no variance between them.",
    )
    require(  # one replicate in many may come this near by chance, which does no harm
        (np.linalg.matrix_rank(shares, tol=_linear.NEGLIGIBLE, hermitian=True) > varying).any(),
        "Within areas the model fits the response exactly, or nearly so, which leaves no unit variance.",
    )
