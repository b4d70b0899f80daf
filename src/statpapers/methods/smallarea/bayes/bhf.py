"""The Bayesian nested-error model of Battese, Harter and Fuller, sampled without a Markov chain.

    y_ij ~ N(x_ij' beta + nu_i, sigma2 / w_ij),    nu_i ~ N(0, sigma2 rho / (1 - rho)),

with the prior 1 / sigma2, flat in beta and uniform in rho.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from statpapers.errors import require
from statpapers.methods._display import Readable
from statpapers.methods.smallarea.bayes.posterior import DEFAULT_CHAINS, Chains, Draws, _grouped_sample

_GRID = 400


@dataclass(frozen=True)
class Fit(Readable):
    """Independent draws of beta (the intercept first), of each area's nu, and of sigma2 and rho."""

    coefficients: Draws
    effects: Draws
    parameters: Draws

    def _summary(self) -> tuple[str, pd.DataFrame]:
        terms = self.coefficients._summary()[1].rename(lambda term: f"beta {term}")
        return "A regression with area effects", pd.concat([terms, self.parameters._summary()[1]])


def fit(
    y: ArrayLike,
    weights: ArrayLike,
    areas: ArrayLike,
    x: ArrayLike,
    *,
    chains: Chains = DEFAULT_CHAINS,
    rng: np.random.Generator,
) -> Fit:
    """Draw rho from its marginal posterior on a fine grid, and then sigma2, beta and nu in turn.

    `areas` numbers each unit's area from 0. `x` has a column for each covariate, and no intercept.
    The draws are laid out as chains so that they can be summarized like any others.

    >>> rng = np.random.default_rng(0)
    >>> x, areas = rng.normal(size=(400, 1)), np.arange(400) % 8
    >>> y = 3 * x[:, 0] + rng.normal(size=8)[areas] + rng.normal(size=400)
    >>> round(fit(y, np.ones(400), areas, x, rng=rng).coefficients.mean()[1])
    3
    """
    y, weights, areas = _grouped_sample(y, weights, areas)
    x = np.asarray(x, dtype=float)
    require(x.ndim == 2 and len(x) == len(y) and np.isfinite(x).all(), "Each unit needs a row of finite x.")
    raw = np.column_stack([x, y])
    centres, scales = raw.mean(axis=0), np.where(np.ptp(raw, axis=0) > 0, raw.std(axis=0), np.inf)
    columns = np.column_stack([np.ones(len(y)), (raw - centres) / scales])
    terms = columns.shape[1] - 1
    independent = np.linalg.matrix_rank(columns[:, :-1], rtol=1e-7) == terms
    require(independent, "A covariate is constant, or a combination of the others.")
    totals = np.bincount(areas, weights)
    means = np.column_stack([np.bincount(areas, weights * column) for column in columns.T]) / totals[:, None]
    within = (columns - means[areas]) * np.sqrt(weights)[:, None]
    left = within[:, -1] - within[:, :-1] @ np.linalg.lstsq(within[:, :-1], within[:, -1], rcond=1e-9)[0]
    require(left @ left > 1e-12 * weights.sum(), "The areas and covariates fit the response exactly.")

    def marginal(log_odds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The log density of the log odds, and Cholesky factors of the cross products of [1, x, y]."""
        between = 1 / (1 / totals + np.exp(log_odds)[:, None])
        products = between @ (means[:, :, None] * means[:, None, :]).reshape(len(means), -1)
        factors = np.linalg.cholesky(within.T @ within + products.reshape(-1, terms + 1, terms + 1))
        logs = np.log(factors.diagonal(axis1=1, axis2=2))
        density = np.log(between).sum(axis=1) / 2 - logs[:, :-1].sum(axis=1) - (len(y) - terms) * logs[:, -1]
        return density + special.log_expit(log_odds) + special.log_expit(-log_odds), factors

    coarse = np.arange(-40, 30.5, 0.5)
    density = marginal(coarse)[0]
    plausible = coarse[density > density.max() - 15]
    grid = np.linspace(plausible[0] - 0.5, plausible[-1] + 0.5, _GRID)
    density, factors = marginal(grid)

    shape = chains.count, chains.draws
    node = rng.choice(_GRID, shape, p=special.softmax(density))
    sigma = factors[node, -1, -1] / np.sqrt(rng.chisquare(len(y) - terms, shape))
    scores = factors[node, -1, :-1] + sigma[..., None] * rng.standard_normal((*shape, terms))
    beta = np.einsum("cdj,cdjk->cdk", scores, np.linalg.inv(factors[:, :-1, :-1])[node])
    share = 1 / (1 + np.exp(-grid[node])[..., None] / totals)
    effects = share * (means[:, -1] - beta @ means[:, :-1].T)
    effects += sigma[..., None] * np.sqrt(share / totals) * rng.standard_normal(effects.shape)

    beta *= scales[-1] / np.append(1, scales[:-1])
    beta[..., 0] += centres[-1] - beta[..., 1:] @ centres[:-1]
    parameters = np.stack([(sigma * scales[-1]) ** 2, special.expit(grid[node])], axis=-1)
    return Fit(
        Draws(beta, pd.RangeIndex(terms)),
        Draws(effects * scales[-1], pd.RangeIndex(len(totals))),
        Draws(parameters, pd.Index(["sigma2", "rho"])),
    )
