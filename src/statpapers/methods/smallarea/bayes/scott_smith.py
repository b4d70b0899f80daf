"""The Scott-Smith model of stratum means, and Nandram's (2024) robust and spatial versions of it.

With k(rho) = sigma2 rho / (1 - rho), unit j of stratum g has

    y_gj ~ N(mu_g, sigma2 / w_gj),    mu ~ N(theta, k(rho) I),

and `Model` says which parts to replace. All bounded parameters have uniform priors.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from statpapers.errors import require, unknown
from statpapers.methods._display import Readable
from statpapers.methods._threads import on_threads
from statpapers.methods.smallarea.bayes import _gibbs, _layout
from statpapers.methods.smallarea.bayes.posterior import DEFAULT_CHAINS, Chains, Draws, _grouped_sample

_EFFECTS = {"normal": _gibbs.NORMAL, "mixture": _gibbs.MIXTURE, "pitman-yor": _gibbs.PITMAN_YOR}
_OF_EFFECTS = {
    "normal": [],
    "mixture": ["rho_own", "q", "gamma_own"],
    "pitman-yor": ["rho_own", "rho_centres", "delta1", "delta2"],
}
# Tied responses would make the posterior improper at gamma = 0.
_BOUNDS = {"gamma": (1e-6, 1), "q": (0, 0.5), "delta1": (0, 0.5), "delta2": (0.5, 1)}


@dataclass(frozen=True)
class Model:
    """Three independent choices.

    Attributes
    ----------
    robust
        A unit's variance is sigma2 / w with probability p < 1/2, and gamma < 1 times that otherwise.
    spatial
        The covariance of mu is k(rho) inv(R - psi V), where V marks neighbours and the diagonal R counts
        them. A stratum with no neighbour keeps the variance k(rho).
    effects
        What else is added to each mu_g. With "normal", nothing. With "mixture", a normal effect whose
        variance is k(rho_own) with probability q < 1/2, and gamma_own < 1 times that otherwise. With
        "pitman-yor", a normal effect of variance k(rho_own) about the centre of the stratum's cluster.
        Centres are N(0, k(rho_centres)). Cluster s = 1, ..., G takes a share Beta(1 - delta1,
        (1 - delta2) / delta2 + (s - 1) delta1) of the stick that is left, and the last takes all of it.
    """

    robust: bool = False
    spatial: bool = False
    effects: Literal["normal", "mixture", "pitman-yor"] = "normal"

    def __post_init__(self) -> None:
        if self.effects not in _EFFECTS:
            raise unknown("kind of effects", self.effects, _EFFECTS)


@dataclass(frozen=True)
class Prior:
    """A normal prior for theta and an inverse gamma one for sigma2. The defaults give 1 / sigma2.

    In a robust model, the share p of outliers is uniform between 0 and `most_outliers`.
    """

    theta_mean: float = 0.0
    theta_variance: float = np.inf
    sigma2_shape: float = 0.0
    sigma2_scale: float = 0.0
    most_outliers: float = 0.5

    def __post_init__(self) -> None:
        require(
            np.isfinite(self.theta_mean) and self.theta_variance > 0, "Theta's prior is not a distribution."
        )
        require(min(self.sigma2_shape, self.sigma2_scale) >= 0, "The prior of sigma2 cannot be negative.")
        require(0 < self.most_outliers <= 0.5, "The largest share of outliers must lie in (0, 0.5].")


@dataclass(frozen=True)
class Fit(Readable):
    """Draws of the stratum means, and of those parameters that the model has."""

    means: Draws
    parameters: Draws

    @property
    def unit_variance(self) -> np.ndarray:
        """Draws of the variance of one unit of the population about its stratum's mean."""
        drawn = self.parameters
        return drawn["sigma2"] * (drawn["p"] + (1 - drawn["p"]) * drawn["gamma"] if "p" in drawn.names else 1)

    def _summary(self) -> tuple[str, pd.DataFrame]:
        means = self.means._summary()[1].rename(lambda stratum: f"mu {stratum}")
        return "A model of stratum means", pd.concat([self.parameters._summary()[1], means])


def fit(
    model: Model,
    y: ArrayLike,
    weights: ArrayLike,
    strata: ArrayLike,
    neighbours: ArrayLike | None = None,
    *,
    prior: Prior | None = None,
    chains: Chains = DEFAULT_CHAINS,
    rng: np.random.Generator,
) -> Fit:
    """Sample the posterior by a blocked Gibbs sampler. Each chain starts from a random point.

    `strata` numbers each unit's stratum from 0. A spatial model needs the symmetric 0/1 matrix `neighbours`.

    >>> rng = np.random.default_rng(0)
    >>> strata = np.repeat([0, 1, 2], 200)
    >>> y = rng.normal(10.0 * strata, 1)
    >>> y[200] = 500  # an outlier, which moves its stratum's average to 12.4
    >>> fit(Model(robust=True), y, np.ones(600), strata, rng=rng).means.mean().round().abs().tolist()
    [0.0, 10.0, 20.0]
    """
    y, weights, strata = _grouped_sample(y, weights, strata)
    prior, size = prior or Prior(), strata.max() + 1
    one_each = np.empty(size)
    one_each[strata] = y
    require(
        prior.sigma2_scale or (y != one_each[strata]).any(), "The response never varies within a stratum."
    )
    links = _checked_links(neighbours, size) if model.spatial else np.zeros((size, size))
    order = _narrow_band_order(links)
    place = np.argsort(order)
    units = np.argsort(place[strata], kind="stable")
    centre = prior.theta_mean if np.isfinite(prior.theta_variance) else y.mean()
    names = ["theta", "sigma2", *["p", "gamma"] * model.robust, "rho", *["psi"] * model.spatial]
    names += _OF_EFFECTS[model.effects]
    sample = y[units] - centre, weights[units], place[strata][units]
    problem = _problem(*sample, links[np.ix_(order, order)], _EFFECTS[model.effects], names, prior)

    means = np.empty((chains.count, chains.draws, size))
    values = np.empty((chains.count, chains.draws, len(_layout.NAMES)))
    streams = rng.spawn(chains.count)
    swept = problem if model.robust else _one_unit_each(problem)

    def run(chain: int) -> None:
        start = _layout.new_state(swept, *_start(problem, streams[chain]))
        _gibbs.run(swept, start, chains.warmup, means[chain], values[chain], streams[chain])

    on_threads(run, range(chains.count))
    values[..., _gibbs.THETA] += centre
    parameters = Draws(values[..., [_layout.NAMES.index(name) for name in names]], pd.Index(names))
    return Fit(Draws(means.take(place, axis=-1) + centre, pd.RangeIndex(size)), parameters)


def psi_range(neighbours: ArrayLike) -> tuple[float, float]:
    """The values of psi for which R - psi V is positive definite: 1 over the extreme eigenvalues of inv(R) V.

    >>> np.round(psi_range(1 - np.eye(3)), 6).tolist()
    [-2.0, 1.0]
    """
    links = np.asarray(neighbours, dtype=float)
    return _psi_range(_spectrum(_checked_links(links, len(links)))[1])


def _psi_range(eigenvalues: np.ndarray) -> tuple[float, float]:
    return (float(1 / eigenvalues[0]) if eigenvalues.any() else -1.0), 1.0


def _spectrum(links: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    degrees = np.maximum(links.sum(axis=1), 1)
    return degrees, np.linalg.eigvalsh(links / np.sqrt(np.outer(degrees, degrees)))


def _checked_links(neighbours: ArrayLike | None, size: int) -> np.ndarray:
    links = np.asarray(neighbours, dtype=float)
    require(links.shape == (size, size), f"A spatial model needs a {size} by {size} matrix of neighbours.")
    valid = np.isin(links, (0, 1)).all() and (links == links.T).all() and not links.diagonal().any()
    require(valid, "The matrix of neighbours must be symmetric, of zeros and ones, with a zero diagonal.")
    return links


def _narrow_band_order(links: np.ndarray) -> np.ndarray:
    """Strata in breadth-first order, which keeps neighbours close and so the Cholesky factor sparse."""
    neighbours: list[list[int]] = [[] for _ in links]
    for g, h in np.argwhere(links).tolist():
        neighbours[g].append(h)
    order: list[int] = []
    seen: set[int] = set()
    for start in sorted(range(len(links)), key=lambda g: len(neighbours[g])):
        if start not in seen:
            component = [start]
            seen.add(start)
            for g in component:  # the list grows as it is read
                component += [h for h in neighbours[g] if h not in seen]
                seen.update(neighbours[g])
            order += reversed(component)
    return np.array(order)


def _problem(
    y: np.ndarray,
    weights: np.ndarray,
    strata: np.ndarray,
    links: np.ndarray,
    effects: int,
    names: list[str],
    prior: Prior,
) -> _layout.Problem:
    size = len(links)
    degrees, eigenvalues = _spectrum(links)
    bounds = {**_BOUNDS, "p": (0, prior.most_outliers), "psi": _psi_range(eigenvalues)}
    return _layout.Problem(
        y=y,
        weights=weights,
        starts=np.searchsorted(strata, np.arange(size + 1)),
        links=np.ascontiguousarray(links),
        degrees=degrees,
        eigenvalues=eigenvalues,
        effects=effects,
        free=np.array([name in names for name in _layout.NAMES]),
        bounds=np.array([bounds.get(name, (0, 1)) for name in _layout.NAMES], dtype=float),
        theta_precision=float(1 / prior.theta_variance),
        shape=float(prior.sigma2_shape),
        scale=float(prior.sigma2_scale),
    )


def _pooled(problem: _layout.Problem) -> tuple[np.ndarray, np.ndarray, float]:
    """Each stratum's total weight and weighted mean, and the weighted squares about those means."""
    y, weights, starts = problem.y, problem.weights, problem.starts
    totals = np.add.reduceat(weights, starts[:-1])
    means = np.add.reduceat(weights * y, starts[:-1]) / totals
    return totals, means, (weights * (y - np.repeat(means, np.diff(starts))) ** 2).sum()


def _one_unit_each(problem: _layout.Problem) -> _layout.Problem:
    """Without outliers, the same posterior: the spread within strata moves into the prior of sigma2."""
    totals, means, squares = _pooled(problem)
    return problem._replace(
        y=means,
        weights=totals,
        starts=np.arange(len(means) + 1),
        shape=problem.shape + (len(problem.y) - len(means)) / 2,
        scale=problem.scale + float(squares) / 2,
    )


def _start(problem: _layout.Problem, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Parameters from the middle 90% of their priors, means scattered about the data's, and labels."""
    low, high = problem.bounds.T
    values = np.where(problem.free, low + (high - low) * rng.uniform(0.05, 0.95, len(low)), 0.0)
    if not problem.free[_gibbs.GAMMA]:
        values[_gibbs.GAMMA] = 1
    totals, means, squares = _pooled(problem)
    values[_gibbs.THETA] = means.mean()
    values[_gibbs.SIGMA2] = (squares + 2 * problem.scale) / len(problem.y)
    means += 2 * np.sqrt(values[_gibbs.SIGMA2] / totals) * rng.standard_normal(len(means))
    labels = {_gibbs.NORMAL: 1, _gibbs.MIXTURE: 2, _gibbs.PITMAN_YOR: min(len(means), 10)}[problem.effects]
    return values, means, rng.integers(labels, size=len(means))
