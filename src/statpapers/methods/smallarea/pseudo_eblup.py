"""You and Rao's (2002) pseudo-EBLUP: the nested-error predictor with design weights."""

from __future__ import annotations

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from statpapers.errors import require, unknown
from statpapers.methods.smallarea import _linear
from statpapers.methods.smallarea._linear import gram, per_row, times
from statpapers.methods.smallarea.nested_error import Fit, Prediction
from statpapers.methods.smallarea.units import Sample


def design_weights(
    sample: Sample,
    population: ArrayLike,
    scheme: Literal["equal", "proportional", "neyman"] = "equal",
    *,
    deviations: ArrayLike | None = None,
) -> np.ndarray:
    """Each unit's weight Nᵢ/nᵢ under simple random sampling within areas.

    Parameters
    ----------
    scheme
        `equal` takes the sample sizes as they are, so an area's units share its population equally.
        `proportional` puts nᵢ = n Nᵢ / Σ N, which gives every unit the same weight.
        `neyman` puts nᵢ = n Nᵢ Sᵢ / Σ N S. The sums run over the sampled areas.
    deviations
        The areas' standard deviations S. By default they are the sample's, with the pooled one for
        an area that has a single unit or no variation.

    >>> from statpapers.methods.smallarea import units
    >>> design_weights(units.sample([1, 3, 8], None, [0, 0, 1]), [10, 20])
    array([ 5.,  5., 20.])
    """
    counts = sample._population(population)
    if scheme == "equal":
        return counts[sample.area] / sample.sizes[sample.area]
    if scheme == "proportional":
        spread = np.ones(len(counts))
    elif scheme == "neyman":
        spread = (
            _sample_deviations(sample) if deviations is None else _linear.numbers(deviations, "deviations")
        )
        valid = spread.shape[-1:] == counts.shape and (spread[..., sample.area] > 0).all()
        require(valid, "deviations must have one value for each area, positive where it is sampled.")
    else:
        raise unknown("scheme", scheme, ["equal", "proportional", "neyman"])
    return per_row(spread @ (counts * (sample.sizes > 0))) / (len(sample.area) * spread[..., sample.area])


def calibrate(sample: Sample, weights: ArrayLike, population: ArrayLike) -> np.ndarray:
    """Scale each area's weights to add up to its population; all are 1 if it is measured in full."""
    counts = sample._population(population)
    given = _equal_where_full(sample, _checked(sample, weights), counts)
    return given * counts[sample.area] / sample.totals(given)[..., sample.area]


def predict(
    model: Fit, area_means: ArrayLike | None, weights: ArrayLike, *, population: ArrayLike | None = None
) -> Prediction:
    """The pseudo-EBLUP X̄′β_w + γ_w (ȳ_w − x̄_w′β_w) of X̄′β + v, with the model's variances.

    The means ȳ_w and x̄_w are weighted, γ_w = σ²ᵥ / (σ²ᵥ + δσ²ₑ), and δ is the sum of the squares of
    an area's weights once they add up to 1. β_w solves Σ w x (y − x′β − v̂(β)) = 0.

    Given the `population` sizes, the target is instead the mean of an area's N units. The share with
    the least error is then (σ²ᵥ + σ²ₑ/N) / (σ²ᵥ + δσ²ₑ). It replaces γ_w in the equations for β_w too,
    so the areas still add up to `regression_total`. An area measured in full gets ȳ, without error.

    The MSE is the exact one for known variances, plus a term of order 1/m for estimating them. Both
    keep the cross-products that arise when weights differ within an area. It assumes that the model
    holds for the sampled units.

    >>> from statpapers.methods.smallarea import nested_error, units
    >>> model = nested_error.fit(units.sample([1, 3, 6, 8, 11, 13], None, [0, 0, 1, 1, 2, 2]))
    >>> predict(model, None, [5, 5, 5, 5, 20, 20]).value.round(4)
    array([ 2.3,  7.1, 11.9])
    >>> predict(model, None, [1, 1, 5, 5, 5, 5], population=[2, 10, 10]).value.round(4)
    array([ 2.  ,  7.08, 11.92])
    """
    sample, counts = model.sample, model.sample._population(population)
    w = _equal_where_full(sample, _checked(sample, weights), counts)
    w = w / w.mean(axis=-1, keepdims=True)
    x_means, y_means = sample._design_means(w), sample.means(sample.y, w)
    x_within = sample._design - x_means[..., sample.area, :]
    totals, squares = sample.totals(w), sample.totals(w**2)
    effective = totals**2 / np.where(sample.sizes, squares, 1)  # 1/δ
    unsampled = 1 - sample.sizes / counts
    model_pull = 1 / (1 + effective * model._ratio)
    pull = np.where(unsampled, 1 - effective / counts, 0) * model_pull  # 1 − γ_w

    # β_w = A⁻¹ Σ z y, where z = w (x − γ_w x̄_w) = w (x − x̄_w) + w `shrunk`.
    within, shrunk = gram(x_within, w), pull[..., None] * x_means
    if not unsampled.all() and _is_singular(within + gram(x_means, totals * unsampled)):
        # An area measured in full has no pull, and the others are too few to determine β_w.
        shrunk = model_pull[..., None] * x_means
    inverse = np.linalg.inv(within + gram(shrunk, totals, x_means))
    y_within = sample.y - y_means[..., sample.area]
    coded = times(inverse, times(x_within.mT, w * y_within) + times(shrunk.mT, totals * y_means))
    lever = sample._area_design(area_means) - (1 - pull)[..., None] * x_means
    value = times(lever, coded) + (1 - pull) * y_means

    # The rest is in units of σ²ₑ. `skew` is Σ w² (x − x̄_w) in each area, 0 if its weights are equal.
    skew = sample.totals(x_within.mT * (w**2)[..., None, :]).mT
    mixed = skew.mT @ shrunk
    scatter = gram(x_within, w**2) + mixed + mixed.mT + gram(shrunk, squares + model._ratio * totals**2)
    g1 = pull * (model._ratio + 1 / counts)
    g2 = _linear.quadratic(lever, inverse @ scatter @ inverse)
    cross = np.vecdot(lever @ inverse, skew) * (1 - pull) / np.where(sample.sizes, totals, 1)
    g3 = effective * pull * model_pull * unsampled / (1 + sample.sizes * model._ratio) * model._ratio_variance
    mse = per_row(model.unit_variance) * np.where(unsampled, g1 + g2 + 2 * cross + 2 * g3, 0)
    coefficients = times(sample._coding.restore, coded)
    return Prediction(sample._exact_where_full(value, counts), mse, 1 - pull, coefficients)


def regression_total(
    sample: Sample,
    area_means: ArrayLike | None,
    population: ArrayLike,
    weights: ArrayLike,
    coefficients: ArrayLike,
) -> np.ndarray:
    """The survey regression estimate Ŷ_w + (X − X̂_w)′β of the total over all areas.

    If each area's weights add up to its population, Σ N θ̂ of the pseudo-EBLUP equals this total.
    """
    w, counts = _checked(sample, weights), sample._population(population)
    known = counts @ _linear.covariates(area_means, len(counts), "area_means")
    beta = np.asarray(coefficients, dtype=float)
    shortfall = (counts.sum() - w.sum(axis=-1)) * beta[..., 0]
    return np.vecdot(w, sample.y) + shortfall + np.vecdot(known - times(sample.x.mT, w), beta[..., 1:])


def _checked(sample: Sample, weights: ArrayLike) -> np.ndarray:
    array = _linear.numbers(weights, "weights")
    valid = array.shape[-1:] == sample.area.shape and (array > 0).all()
    require(valid, f"weights must have one positive value for each of the {len(sample.area)} units.")
    return array


def _equal_where_full(sample: Sample, weights: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """In an area that is measured in full, no unit stands for more than another."""
    full = (counts == sample.sizes)[sample.area]
    return np.where(full, sample.means(weights)[..., sample.area], weights) if full.any() else weights


def _is_singular(products: np.ndarray) -> bool:
    rank = np.linalg.matrix_rank(products, rtol=_linear.NEGLIGIBLE, hermitian=True)
    return bool((rank < products.shape[-1]).any())


def _sample_deviations(sample: Sample) -> np.ndarray:
    variances, freedom = sample.covariances(sample.y, sample.y), np.maximum(sample.sizes - 1, 0)
    pooled = per_row(variances @ freedom / freedom.sum())
    return np.sqrt(np.where(variances > _linear.NEGLIGIBLE * pooled, variances, pooled))
