"""Posterior draws of each area's mean by surrogate sampling, under Nandram's (2024) seven models."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from statpapers.errors import require, unknown
from statpapers.methods._display import Readable
from statpapers.methods.smallarea.bayes import bhf, scott_smith
from statpapers.methods.smallarea.bayes.posterior import DEFAULT_CHAINS, Chains, Draws
from statpapers.methods.smallarea.bayes.scott_smith import Model, Prior
from statpapers.methods.smallarea.nonprobability import _numerics
from statpapers.methods.smallarea.nonprobability.samples import Samples
from statpapers.methods.smallarea.nonprobability.weights import adjusted

_OF_STRATA: Mapping[str, Model] = MappingProxyType(
    {
        "Scott-Smith": Model(),
        "Robust": Model(robust=True),
        "Spatial": Model(spatial=True),
        "Spatial and robust": Model(robust=True, spatial=True),
        "Doubly robust": Model(robust=True, spatial=True, effects="mixture"),
        "Pitman-Yor": Model(robust=True, spatial=True, effects="pitman-yor"),
    }
)
MODELS = ("BHF", *_OF_STRATA)
# Each model's name in the literature, under a plain one. The functions here take either.
CODES: Mapping[str, str] = MappingProxyType(
    {
        "Regression": "BHF",
        "Pooled strata": "Scott-Smith",
        "Neighbours": "Spatial",
        "Outliers": "Robust",
        "Neighbours and outliers": "Spatial and robust",
        "Unusual strata": "Doubly robust",
        "Clustered strata": "Pitman-Yor",
    }
)


@dataclass(frozen=True)
class Fit(Readable):
    """Draws of each area's finite population mean, and of the model's parameters."""

    means: Draws
    parameters: Draws

    def _summary(self) -> tuple[str, pd.DataFrame]:
        return self.means._summary()


@dataclass(frozen=True)
class Estimates(Readable):
    """A fit without its draws: `Draws.summary` of the area `means`, and of the `parameters`."""

    model: str
    level: float
    means: pd.DataFrame
    parameters: pd.DataFrame

    def _summary(self) -> tuple[str, pd.DataFrame]:
        headings = {"PM": "estimate", "PSD": "posterior SD", "Lower": "lower", "Upper": "upper"}
        title = f"{self.model}: area means with {100 * self.level:g}% intervals"
        return title, self.means[list(headings)].rename(columns=headings)


def fit(
    model: str,
    samples: Samples,
    weights: ArrayLike,
    strata: ArrayLike,
    neighbours: ArrayLike | None = None,
    *,
    chains: Chains = DEFAULT_CHAINS,
    log: bool = False,
    most_outliers: float = 0.5,
    rng: np.random.Generator,
) -> Fit:
    """Fit one of `MODELS` to the nps, and draw a new population from each posterior draw.

    `weights` and `strata` belong to the nps units. The weights add up to the population size; the
    likelihood gets them scaled to their effective size. With N_ig the weight of area i in stratum g,

        mean_i ~ N(sum_g N_ig mu_g / N_i, unit variance / N_i).

    BHF has the area's weighted covariates and its own effect in place of the sum. Pitman-Yor takes the
    normal prior of theta from a random tenth of the nps. The robust models allow a share of outliers up
    to `most_outliers`.

    With `log`, the model is fitted to log y, and the draws are still means of y. A unit is then taken as
    lognormal, with the mean exp(mu + v / 2), where v is the model's variance at the average weight.

    >>> import pandas as pd
    >>> rng = np.random.default_rng(0)
    >>> x = pd.DataFrame({"old": np.arange(400) // 200})
    >>> area = np.where(np.arange(400) < 100, "young town", "mixed town")
    >>> both = Samples(rng.normal(20 + 9 * x["old"]), area, x, x[::10], np.full(40, 1000))
    >>> fit("Robust", both, np.full(400, 100), x["old"], rng=rng).means.mean().round().to_dict()
    {'young town': 20.0, 'mixed town': 26.0}
    """
    model = CODES.get(model, model)
    if model not in MODELS:
        raise unknown("model", model, [*MODELS, *CODES])
    likelihood_weights, weights = adjusted(weights), np.asarray(weights, dtype=float)
    y, average_weight = _modelled(samples.y, log), likelihood_weights.mean()
    if model != "BHF":
        posterior = _fit_strata(model, y, likelihood_weights, strata, neighbours, chains, most_outliers, rng)
        means = _from_strata(posterior, samples, weights, np.asarray(strata), log, average_weight, rng)
        return Fit(means, posterior.parameters)

    area, names = samples._numbered_areas
    x = _numerics.whiten(samples._design[: len(area)])
    regression = bhf.fit(y, likelihood_weights, area, x, chains=chains, rng=rng)
    coefficients, effects = regression.coefficients.values, regression.effects.values
    design, sigma2 = _numerics.with_intercept(x), regression.parameters["sigma2"]
    if log:
        distinct, kind = _numerics.distinct_rows(design)
        people, centres = _people(samples, weights, kind), coefficients @ distinct.T
        drawn = np.exp(effects) * _lognormal_surrogate(centres, sigma2 / average_weight, people, rng)
    else:
        totals = np.array([np.bincount(area, weights * column) for column in design.T])
        drawn = _surrogate(coefficients @ (totals / totals[0]) + effects, sigma2, totals[0], rng)
    return Fit(Draws(drawn, names), regression.parameters)


def estimate(
    model: str,
    samples: Samples,
    weights: ArrayLike,
    strata: ArrayLike,
    neighbours: ArrayLike | None = None,
    *,
    chains: Chains = DEFAULT_CHAINS,
    level: float = 0.95,
    log: bool = False,
    most_outliers: float = 0.5,
    rng: np.random.Generator,
) -> Estimates:
    """As `fit`, but keep only the summaries, with intervals of this `level`."""
    drawn = fit(
        model,
        samples,
        weights,
        strata,
        neighbours,
        chains=chains,
        log=log,
        most_outliers=most_outliers,
        rng=rng,
    )
    return Estimates(model, level, drawn.means.summary(level), drawn.parameters.summary(level))


def random_sizes(sizes: ArrayLike, *, rng: np.random.Generator) -> np.ndarray:
    """New sizes T with the same total as the sizes N, and none empty.

    P ~ Dirichlet(N - 1) and T - 1 ~ Multinomial(sum(N - 1), P). N is first rounded to whole numbers,
    and to at least 1.
    """
    sizes = np.asarray(sizes, dtype=float)
    require(
        sizes.ndim == 1 and ((sizes > 0) & (sizes < 1e15)).all(), "Sizes must be positive and below 1e15."
    )
    spare = np.maximum(np.floor(sizes + 0.5 + 1e-6), 1) - 1
    if not spare.any():
        return np.ones(len(sizes), dtype=int)
    shares = rng.standard_gamma(spare)
    return 1 + rng.multinomial(int(spare.sum()), shares / shares.sum())


def fit_with_random_sizes(
    model: str,
    samples: Samples,
    weights: ArrayLike,
    strata: ArrayLike,
    neighbours: ArrayLike | None = None,
    *,
    chains: Chains,
    log: bool = False,
    most_outliers: float = 0.5,
    rng: np.random.Generator,
) -> Draws:
    """Area means that allow for chance in the strata's sample and population sizes (Section 5.2).

    Each chain draws both with `random_sizes`. A stratum that shrinks keeps a simple random sample of its
    units, and one that grows repeats some at random. So use many short chains, and no R-hat: they
    differ by design.
    """
    model = CODES.get(model, model)
    if model not in _OF_STRATA:
        raise unknown("model of strata", model, _OF_STRATA)
    weights, strata = np.asarray(weights, dtype=float), np.asarray(strata)
    require(weights.shape == strata.shape == samples.y.shape, "Each nps unit needs a weight and a stratum.")
    members = [np.flatnonzero(strata == g) for g in range(strata.max() + 1)]
    y, sizes, draws = _modelled(samples.y, log), np.bincount(strata, weights), []
    for _ in range(chains.count):
        counts = random_sizes(np.bincount(strata), rng=rng)
        rows = np.concatenate([_resized(*pair, rng) for pair in zip(members, counts, strict=True)])
        likelihood_weights = adjusted(weights[rows])
        sample = y[rows], likelihood_weights, strata[rows]
        posterior = _fit_strata(model, *sample, neighbours, replace(chains, count=1), most_outliers, rng)
        grown = weights * (random_sizes(sizes, rng=rng) / sizes)[strata]
        draws.append(
            _from_strata(posterior, samples, grown, strata, log, likelihood_weights.mean(), rng).values
        )
    return Draws(np.concatenate(draws), samples._numbered_areas[1])


def _resized(rows: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    if count <= len(rows):
        return rng.choice(rows, count, replace=False)
    return np.append(rows, rng.choice(rows, count - len(rows)))


def _modelled(y: np.ndarray, log: bool) -> np.ndarray:
    require(not log or (y > 0).all(), "A model of the logarithm needs a positive response.")
    return np.log(y) if log else y


def _fit_strata(
    model: str,
    y: np.ndarray,
    weights: np.ndarray,
    strata: ArrayLike,
    neighbours: ArrayLike | None,
    chains: Chains,
    most_outliers: float,
    rng: np.random.Generator,
) -> scott_smith.Fit:
    prior = Prior(most_outliers=most_outliers)
    if _OF_STRATA[model].effects == "pitman-yor":
        tenth = rng.permutation(y)[: max(len(y) // 10, 10)]
        variance = tenth.var(ddof=1) if np.ptp(tenth) else np.inf
        prior = replace(prior, theta_mean=tenth.mean(), theta_variance=variance)
    return scott_smith.fit(
        _OF_STRATA[model], y, weights, strata, neighbours, prior=prior, chains=chains, rng=rng
    )


def _from_strata(
    posterior: scott_smith.Fit,
    samples: Samples,
    weights: np.ndarray,
    strata: np.ndarray,
    log: bool,
    average_weight: float,
    rng: np.random.Generator,
) -> Draws:
    people, centres, variance = (
        _people(samples, weights, strata),
        posterior.means.values,
        posterior.unit_variance,
    )
    if log:
        drawn = _lognormal_surrogate(centres, variance / average_weight, people, rng)
    else:
        sizes = people.sum(axis=0)
        drawn = _surrogate(centres @ (people / sizes), variance, sizes, rng)
    return Draws(drawn, samples._numbered_areas[1])


def _people(samples: Samples, weights: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """The total weight of each group (rows) in each area (columns)."""
    area, names = samples._numbered_areas
    people = np.zeros((groups.max() + 1, len(names)))
    np.add.at(people, (groups, area), weights)
    return people


def _lognormal_surrogate(
    centres: np.ndarray, variance: np.ndarray, people: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Each area's mean of y, if log y has this variance about each group's centre."""
    sizes = people.sum(axis=0)
    means = np.exp(centres + variance[..., None] / 2)
    expected = means @ (people / sizes)
    spread = np.sqrt(np.expm1(variance)[..., None] * (means**2 @ people)) / sizes
    return expected + spread * rng.standard_normal(expected.shape)


def _surrogate(
    expected: np.ndarray, variance: np.ndarray, sizes: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    return expected + np.sqrt(variance[..., None] / sizes) * rng.standard_normal(expected.shape)
