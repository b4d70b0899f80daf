"""The two samples, and ways to make them from complete records."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from statpapers.errors import require
from statpapers.methods._display import Readable


@dataclass(frozen=True)
class Samples(Readable):
    """A non-probability sample (nps) and a probability sample (ps) of one population.

    The nps has the response `y`, each unit's `area` and `covariates`. The ps has the same columns as
    `ps_covariates`, and `ps_weights`: how many people each of its units stands for. A covariate that is
    not numeric is a category.
    """

    y: np.ndarray
    area: np.ndarray
    covariates: pd.DataFrame
    ps_covariates: pd.DataFrame
    ps_weights: np.ndarray

    def __post_init__(self) -> None:
        for name, kind in {"y": float, "area": None, "ps_weights": float}.items():
            object.__setattr__(self, name, np.asarray(getattr(self, name), dtype=kind))
        y, weights = self.y, self.ps_weights
        require(
            len(y) == len(self.area) == len(self.covariates), "Each nps unit needs y, an area and covariates."
        )
        require(len(weights) == len(self.ps_covariates), "Each ps unit needs a weight and covariates.")
        require(min(len(y), len(weights)) >= 2, "Each of the two samples needs at least 2 units.")
        require(
            list(self.covariates) == list(self.ps_covariates), "The samples must have the same covariates."
        )
        require(np.isfinite(y).all() and not pd.isna(self.area).any(), "A response or an area is missing.")
        require(
            np.isfinite(weights).all() and (weights > 0).all(), "The weights must be positive and finite."
        )
        columns = dict(self._stacked.items())
        require(all(map(_is_complete, columns.values())), "A covariate is missing or infinite.")
        for label, column in columns.items():
            if column.dtype.kind not in "iufcm":
                codes = pd.factorize(column)[0]
                shared = np.isin(codes[: len(y)], codes[len(y) :]).any()
                require(shared, f"Column '{label}' has no category that occurs in both samples.")
        require(
            weights.sum() > len(y),
            f"The weights add up to {weights.sum():,.6g}, but the non-probability sample alone has "
            f"{len(y):,} units. A weight must be the number of people that its unit stands for.",
        )

    def _summary(self) -> tuple[str, pd.DataFrame]:
        count = len(self.y)
        rows: dict[str, list[float]] = {}
        for name, column in self._stacked.items():
            if pd.api.types.is_numeric_dtype(column):
                parts = {f"mean {name}": column}
            else:
                parts = {f"share with {name} = {label}": column == label for label in sorted(set(column))[1:]}
            for label, values in parts.items():
                in_nps, in_ps = np.split(values.to_numpy(float), [count])
                rows[label] = [in_nps.mean(), np.average(in_ps, weights=self.ps_weights)]
        title = f"{count:,} units without weights, and {len(self.ps_weights):,} with weights"
        table = pd.DataFrame(rows, ["sample without weights", "population, by the weights"]).T
        return title, table.rename_axis("covariate")

    @cached_property
    def _stacked(self) -> pd.DataFrame:
        return pd.concat([self.covariates, self.ps_covariates], ignore_index=True)

    @cached_property
    def _numbered_areas(self) -> tuple[np.ndarray, pd.Index]:
        """Each unit's area as a number from 0, and the areas' names in order of first appearance."""
        numbers, names = pd.factorize(self.area)
        return numbers, pd.Index(names, name="Area")

    @cached_property
    def _design(self) -> np.ndarray:
        """The covariates of the nps and then of the ps as numbers, with an indicator for each category."""
        blocks = [np.empty((len(self.y) + len(self.ps_weights), 0))]
        for _, column in self._stacked.items():
            if pd.api.types.is_numeric_dtype(column):
                blocks.append(column.to_numpy(float)[:, None])
            else:
                codes = pd.factorize(column)[0]
                blocks.append(codes[:, None] == np.arange(1, codes.max() + 1))
        return np.hstack(blocks)


def _is_complete(column: pd.Series) -> bool:
    distinct = np.asarray(column.unique(), dtype=object)
    return not pd.isna(distinct).any() and {np.inf, -np.inf}.isdisjoint(distinct)


def split(
    y: ArrayLike,
    area: ArrayLike,
    covariates: pd.DataFrame,
    weights: ArrayLike,
    share: float = 0.8,
    *,
    rng: np.random.Generator,
) -> Samples:
    """Split one survey at random: `share` of each area loses its weights, and the rest its response.

    Every area keeps a unit in the nps. The weights that remain are scaled up to the survey's total.
    """
    y, area, weights = np.asarray(y), np.asarray(area), np.asarray(weights, dtype=float)
    require(0 < share < 1, "The share of the non-probability sample must lie between 0 and 1.")
    require(len(y) == len(area) == len(covariates) == len(weights), "The columns must be of one length.")
    require(not pd.isna(area).any(), "An area is missing.")
    codes = pd.factorize(area)[0]
    sizes = np.bincount(codes)
    kept = np.maximum(np.floor(share * sizes + rng.random(len(sizes))), 1)
    in_nps = pd.Series(rng.random(len(y))).groupby(codes).rank(method="first").to_numpy() <= kept[codes]
    require(
        (~in_nps).sum() >= 2,
        f"A share of {share:g} leaves under 2 of {len(y)} rows for the probability sample.",
    )
    scaled = weights[~in_nps] * weights.sum() / weights[~in_nps].sum()
    return Samples(y[in_nps], area[in_nps], covariates[in_nps], covariates[~in_nps], scaled)


def select(
    y: ArrayLike,
    area: ArrayLike,
    covariates: pd.DataFrame,
    nps_chances: ArrayLike,
    ps_chances: ArrayLike,
    *,
    rng: np.random.Generator,
) -> Samples:
    """Draw both samples from a population. Each person enters each independently, with these chances."""
    chances = [np.asarray(part, dtype=float) for part in (nps_chances, ps_chances)]
    require(all(part.shape == (len(covariates),) for part in chances), "Each person needs two chances.")
    require(all(((part >= 0) & (part <= 1)).all() for part in chances), "Chances must lie between 0 and 1.")
    in_nps, in_ps = (rng.random(len(part)) < part for part in chances)
    y, area = np.asarray(y)[in_nps], np.asarray(area)[in_nps]
    return Samples(y, area, covariates[in_nps], covariates[in_ps], 1 / chances[1][in_ps])
