"""Each area's mean from its own units alone, with intervals that are meant for small areas too.

The usual interval, the estimate ± 1.96 standard errors, is far too short where a handful of unevenly
weighted units must tell their own spread. With p for a unit's share of its area's weight, ours is the
wider of two:

- Student's interval, on 1 / sum(p²) - 1 degrees of freedom and at least 1. Each squared residual is
  divided by 1 - p, since the unit has drawn the mean towards itself.
- The interval that the area would have if its units varied as much as those of all areas do. This
  guards against a few units that happen to be alike.

A response with two values gets Clopper and Pearson's interval at the area's effective sample size.
An area with one unit gets none. No credit is taken for having sampled a large share of an area.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from statpapers.errors import InputError, require, require_level
from statpapers.methods.smallarea.nonprobability import propensity
from statpapers.methods.smallarea.nonprobability.samples import Samples

_MOST_PIECES = 5
_UNITS_PER_SLOPE = 20  # in the smaller sample


def from_survey(y: ArrayLike, area: ArrayLike, weights: ArrayLike, level: float = 0.95) -> pd.DataFrame:
    """Weighted means of units that were drawn independently, with a row for each area.

    >>> from_survey([1, 2, 3, 9], ["a", "a", "a", "b"], [10, 10, 10, 10]).round(2).to_numpy().tolist()
    [[3.0, 2.0, 0.58, -0.48, 4.48], [1.0, 9.0, nan, nan, nan]]
    """
    y, area, weights = np.asarray(y, dtype=float), np.asarray(area), np.asarray(weights, dtype=float)
    require(y.size and y.shape == area.shape == weights.shape, "Each unit needs y, an area and a weight.")
    require(np.isfinite(y).all() and not pd.isna(area).any(), "A response or an area is missing.")
    require(np.isfinite(weights).all() and (weights > 0).all(), "The weights must be positive and finite.")
    return _table(y, area, weights, level)


def from_volunteers(samples: Samples, level: float = 0.95) -> pd.DataFrame:
    """Chen, Li and Wu's means, with a row for each area.

    The log odds of volunteering are a broken line in each numeric covariate, since a straight one that
    does not fit biases every area. The errors allow for the weights having been estimated.
    """
    fit = _bent_fit(samples)
    return _table(samples.y, samples.area, 1 / fit.scores, level, fit)


def _bent_fit(samples: Samples) -> propensity.WeightedMeans:
    """The fit with as many pieces as the samples can bear."""
    numeric = samples.covariates.select_dtypes("number")
    units = min(len(samples.y), len(samples.ps_weights))
    most = min(_MOST_PIECES, units // (_UNITS_PER_SLOPE * max(numeric.shape[1], 1)))
    for pieces in range(most, 1, -1):
        bends = {
            name: np.quantile(values, np.arange(1, pieces) / pieces, method="lower")
            for name, values in numeric.items()
        }
        nps, ps = _with_bends(samples.covariates, bends), _with_bends(samples.ps_covariates, bends)
        with suppress(InputError):  # a piece may hold units of one sample only
            return propensity.chen_li_wu(replace(samples, covariates=nps, ps_covariates=ps))
    return propensity.chen_li_wu(samples)


def _with_bends(covariates: pd.DataFrame, bends: dict) -> pd.DataFrame:
    beyond = [(covariates[name] - bend).clip(lower=0) for name in bends for bend in bends[name]]
    return pd.concat([covariates, *beyond], axis=1, ignore_index=True)


def _table(
    y: np.ndarray,
    labels: np.ndarray,
    weights: np.ndarray,
    level: float,
    fit: propensity.WeightedMeans | None = None,
) -> pd.DataFrame:
    """`fit` is the source of the weights, if they were estimated."""
    require_level(level)
    area, names = pd.factorize(labels)
    counts = np.bincount(area)
    shares = weights / np.bincount(area, weights)[area]
    means = np.bincount(area, shares * y)
    residuals = y - means[area]
    effective = 1 / np.bincount(area, shares**2)

    has_company = counts[area] > 1
    squares = residuals**2 / np.where(has_company, 1 - shares, np.nan)
    from_weights = 0.0
    if fit is not None:  # the part of its variance that known weights would not have; often negative
        from_weights = fit.se.to_numpy() ** 2 - np.bincount(
            area, (1 - fit.scores) * (shares * residuals) ** 2
        )
    variances = np.maximum(np.bincount(area, shares**2 * squares) + from_weights, 0)

    tail = (1 - level) / 2
    student = stats.t.isf(tail, np.maximum(effective - 1, 1))
    if len(np.unique(y)) == 2:
        places = (means - y.min()) / np.ptp(y)
        trials = _trials(places, variances / np.ptp(y) ** 2, effective)
        trials *= (stats.t.isf(tail, np.maximum(counts - 1, 1)) / student) ** 2  # for the lost degrees
        lower, upper = y.min() + np.ptp(y) * _clopper_pearson(places, trials, tail)
    else:
        own = student * np.sqrt(variances)
        pooled = squares[has_company].mean() if has_company.any() else np.nan
        if_typical = stats.norm.isf(tail) * np.sqrt(np.maximum(pooled / effective + from_weights, 0))
        margin = np.maximum(own, if_typical)
        lower, upper = means - margin, means + margin

    table = pd.DataFrame({"Units": counts, "Estimate": means}, pd.Index(names, name="Area"))
    errors = {"Standard error": np.sqrt(variances), "Lower": lower, "Upper": upper}
    return table.assign(**{name: np.where(counts > 1, values, np.nan) for name, values in errors.items()})


def _trials(proportions: np.ndarray, variances: np.ndarray, effective: np.ndarray) -> np.ndarray:
    """The binomial n for which the variance is p (1 - p) / (n - 1), up to the effective size."""
    is_mixed = (proportions > 1e-12) & (proportions < 1 - 1e-12) & (variances > 0)
    implied = np.divide(proportions * (1 - proportions), variances, out=effective.copy(), where=is_mixed)
    return np.minimum(implied + 1, effective)


def _clopper_pearson(proportions: np.ndarray, trials: np.ndarray, tail: float) -> np.ndarray:
    successes = trials * proportions.clip(0, 1)
    failures = trials - successes
    lower = np.where(successes > 0, stats.beta.ppf(tail, successes, failures + 1), 0)
    upper = np.where(failures > 0, stats.beta.isf(tail, successes + 1, failures), 1)
    return np.array([lower, upper])
