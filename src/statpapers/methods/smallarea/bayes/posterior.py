"""Posterior draws, their summaries, and whether the chains agree."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats
from numpy.typing import ArrayLike
from scipy import special

from statpapers.errors import require, require_level
from statpapers.methods._display import Readable

_VALUES_AT_ONCE = 2_000_000  # the diagnostics make a dozen copies


@dataclass(frozen=True)
class Chains:
    """How many chains to run, how many draws each keeps, and how many it first discards."""

    count: int = 4
    draws: int = 2500
    warmup: int = 500

    def __post_init__(self) -> None:
        require(self.count >= 1 and self.draws >= 1, "There must be at least one chain and one draw.")
        require(self.warmup >= 0, "The warm-up cannot be negative.")


DEFAULT_CHAINS = Chains()


@dataclass(frozen=True)
class Draws(Readable):
    """Draws of several quantities: `values[chain, draw, quantity]`, with the quantities' `names`."""

    values: np.ndarray
    names: pd.Index

    def __getitem__(self, name: object) -> np.ndarray:
        """One quantity's draws, with a row for each chain."""
        return self.values[..., self.names.get_loc(name)]

    def mean(self) -> pd.Series:
        return pd.Series(self.values.mean(axis=(0, 1)), self.names)

    def hpd(self, level: float = 0.95) -> tuple[np.ndarray, np.ndarray]:
        """The highest posterior density intervals: the shortest that hold this share of the draws.

        >>> Draws(np.array([[[0.0], [5.0], [6.0], [7.0], [20.0]]]), pd.Index(["a"])).hpd(0.5)
        (array([5.]), array([7.]))
        """
        require_level(level)
        ordered = np.sort(self.values.reshape(-1, len(self.names)), axis=0)
        span, columns = int(level * len(ordered)), np.arange(len(self.names))
        start = (ordered[span:] - ordered[: len(ordered) - span]).argmin(axis=0)
        return ordered[start, columns], ordered[start + span, columns]

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """A row for each quantity.

        PM and PSD are the posterior mean and standard deviation, NSE is the Monte Carlo error of PM,
        and PCV is PSD / |PM|. Lower and Upper bound the HPD interval. R-hat is the rank-normalized split
        statistic, and ESS is the smaller of the bulk and the tail effective sample size.
        """
        chains, draws, _ = self.values.shape
        require(chains >= 2 and draws >= 8, "Diagnostics need at least 2 chains of 8 draws.")
        width = max(_VALUES_AT_ONCE // (chains * draws), 1)
        batches = (slice(start, start + width) for start in range(0, len(self.names), width))
        return pd.concat(
            Draws(self.values[..., some], self.names[some])._described(level) for some in batches
        )

    def _described(self, level: float) -> pd.DataFrame:
        mean, spread = self.mean(), self.values.std(axis=(0, 1), ddof=1)
        # The diagnostics take any range below 1e-15 for a constant, so they get standard scores.
        scores = np.moveaxis((self.values - mean.to_numpy()) / spread, -1, 0).copy()
        lower, upper = self.hpd(level)
        tail = array_stats.ess(scores, method="tail", prob=(0.05, 0.95))
        columns = {"PM": mean, "PSD": spread, "NSE": spread * array_stats.mcse(scores, method="mean")}
        columns |= {"PCV": spread / mean.abs(), "Lower": lower, "Upper": upper}
        rhat, bulk = _rank_diagnostics(scores)
        columns |= {"R-hat": rhat, "ESS": np.minimum(bulk, tail)}
        return pd.DataFrame(columns, self.names)

    def _summary(self) -> tuple[str, pd.DataFrame]:
        chains, draws, _ = self.values.shape
        moments = pd.DataFrame({"mean": self.mean(), "SD": self.values.std(axis=(0, 1))})
        return f"{chains} × {draws:,} posterior draws", moments.rename_axis(self.names.name or "quantity")


def _rank_diagnostics(scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """ArviZ's R-hat and bulk ESS of `scores[quantity, chain, draw]`, which here share one quick ranking."""
    half = scores.shape[-1] // 2
    even = np.concatenate([scores[..., :half], scores[..., -half:]], axis=-1)  # a middle draw is dropped
    folded = np.abs(even - np.median(even, axis=(1, 2), keepdims=True))
    bulk, tails = _normal_scores(even), _normal_scores(folded)
    rhat = np.fmax(array_stats.rhat(bulk, method="split"), array_stats.rhat(tails, method="split"))
    return rhat, array_stats.ess(bulk, method="mean")


def _normal_scores(values: np.ndarray) -> np.ndarray:
    """Blom's normal score of each draw among those of its quantity. Tied draws share their average rank."""
    count = values[0].size
    of_half_ranks = special.ndtri((np.arange(2, 2 * count + 1) / 2 - 3 / 8) / (count + 1 / 4))
    scores = np.full((len(values), count), np.nan)
    for row, draws in enumerate(values.reshape(scores.shape)):
        if not np.isnan(draws).any():
            _, place, ties = np.unique(draws, return_inverse=True, return_counts=True)
            scores[row] = of_half_ranks[2 * ties.cumsum() - ties - 1][place]
    return scores.reshape(values.shape)


def _grouped_sample(y: ArrayLike, weights: ArrayLike, groups: ArrayLike) -> tuple[np.ndarray, ...]:
    """The three as arrays, checked. Groups are numbered from 0, and none is empty."""
    y, weights, groups = np.asarray(y, float), np.asarray(weights, float), np.asarray(groups)
    require(
        y.ndim == 1 and y.shape == weights.shape == groups.shape, "Each unit needs y, a weight and a group."
    )
    require(y.size and np.isfinite(y).all(), "The responses must be finite numbers.")
    require(np.isfinite(weights).all() and (weights > 0).all(), "The weights must be positive and finite.")
    numbered = groups.dtype.kind in "iu" and groups.min() == 0 and np.bincount(groups).all()
    require(numbered, "The groups must be numbered 0, 1, 2, ... with none left out.")
    return y, weights, groups
