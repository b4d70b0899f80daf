"""Propensity scores: each person's estimated chance of entering the non-probability sample."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from statpapers.errors import require
from statpapers.methods._display import Readable
from statpapers.methods._normal import critical_value
from statpapers.methods.smallarea.nonprobability import _numerics, weights
from statpapers.methods.smallarea.nonprobability.samples import Samples
from statpapers.methods.smallarea.nonprobability.strata import Strata


@dataclass(frozen=True)
class WeightedMeans(Readable):
    """Each area's inverse-propensity-weighted mean, and each nps unit's score.

    An area with one unit has no standard error, which is then NaN.
    """

    value: pd.Series
    se: pd.Series
    scores: np.ndarray

    def confidence_interval(self, level: float = 0.95) -> tuple[pd.Series, pd.Series]:
        margin = critical_value(level) * self.se
        return self.value - margin, self.value + margin

    def _summary(self) -> tuple[str, pd.DataFrame]:
        return "Propensity-weighted means", pd.DataFrame({"estimate": self.value, "standard error": self.se})


@dataclass(frozen=True)
class PopulationScores(Readable):
    """The score of each nps unit, which it shares with all its `copies` in the population."""

    scores: np.ndarray
    copies: np.ndarray


def chen_li_wu(samples: Samples) -> WeightedMeans:
    """Chen, Li and Wu's (2020) estimator, sum(y / pi) / sum(1 / pi) over each area's nps units.

    The logistic scores pi maximize the pseudo-log-likelihood

        sum_nps log(pi / (1 - pi)) + sum_ps W log(1 - pi).

    The standard errors come from linearizing both estimating equations, so they allow for the error in
    the scores. They take the ps as drawn with replacement.

    >>> sex = pd.DataFrame({"sex": ["f", "f", "f", "m"]})
    >>> both = Samples([1, 2, 3, 10], ["a"] * 4, sex, sex[2:], [50, 50])
    >>> chen_li_wu(both).value.round(6).tolist()
    [6.0]
    """
    y, count, design_weights = samples.y, len(samples.y), samples.ps_weights
    x, ps_x = np.split(_numerics.with_intercept(_numerics.whiten(samples._design)), [count])
    coefficients = _numerics.logistic(x.sum(axis=0), ps_x, design_weights)
    scores, ps_scores = special.expit(x @ coefficients), special.expit(ps_x @ coefficients)
    area, names = samples._numbered_areas
    sizes = np.bincount(area, 1 / scores)
    means = np.bincount(area, y / scores) / sizes

    errors = (y - means[area]) / scores
    information = ps_x.T @ (ps_x * (design_weights * ps_scores * (1 - ps_scores))[:, None])
    cross = np.array([np.bincount(area, (1 - scores) * errors * column) for column in x.T])
    slopes = np.linalg.solve(information, cross)
    from_ps = len(ps_x) * np.atleast_2d(np.cov(ps_x.T * design_weights * ps_scores))
    spread = x.T @ (x * (1 - scores)[:, None]) + from_ps
    variances = np.bincount(area, (1 - scores) * errors**2) + (slopes * (spread @ slopes - 2 * cross)).sum(
        axis=0
    )
    se = np.where(np.bincount(area) > 1, np.sqrt(np.maximum(variances, 0)) / sizes, np.nan)
    return WeightedMeans(pd.Series(means, names), pd.Series(se, names), scores)


def population_scores(samples: Samples, strata: Strata, *, ignorable: bool = False) -> PopulationScores:
    """Scores for everyone in a population made of N_g / n_g copies of each nps unit (Nandram 2024, 5.3).

    Under ignorable selection they are n_g / N_g. Otherwise they are logistic in the stratum's covariates
    and y, and maximize the product over nps units of pi (1 - pi)^(N_g / n_g - 1).
    """
    copies = weights.equal(strata)
    require((copies >= 1).all(), "A stratum has more units in the nps than the ps puts in the population.")
    if ignorable:
        return PopulationScores(1 / copies, copies)
    x = _numerics.with_intercept(_numerics.whiten(np.column_stack([strata.centres[strata.nps], samples.y])))
    return PopulationScores(special.expit(x @ _numerics.logistic(x.sum(axis=0), x, copies)), copies)


def rake(scores: ArrayLike, total: float, copies: ArrayLike = 1.0) -> np.ndarray:
    """Scale the scores so that they add up to `total` over the population, each counted `copies` times.

    When they must rise, the population's top quarter is left as it is, so that none passes 1.

    >>> rake([0.1, 0.1, 0.2, 0.8], 1.6).round(6).tolist()
    [0.2, 0.2, 0.4, 0.8]
    """
    scores = np.asarray(scores, dtype=float)
    require(
        scores.ndim == 1 and scores.size and ((scores > 0) & (scores <= 1)).all(),
        "Scores must lie in (0, 1].",
    )
    require(np.shape(copies) in ((), scores.shape), "Each score needs a number of copies.")
    counts = np.broadcast_to(np.asarray(copies, dtype=float), scores.shape)
    require(total > 0 and (counts > 0).all(), "The total and the copies must be positive.")
    mass = counts * scores
    if mass.sum() >= total:
        return scores * total / mass.sum()
    kept = scores > np.quantile(scores, 0.75, weights=counts, method="inverted_cdf")
    raked = np.where(kept, scores, scores * (total - mass[kept].sum()) / mass[~kept].sum())
    require(raked.max() <= 1, f"Raking to {total:g} would take a score above 1.")
    return raked
