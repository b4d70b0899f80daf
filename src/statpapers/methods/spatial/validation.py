"""Predictions for places that a model has not seen, and the global regression to compare with."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from statpapers.errors import require
from statpapers.methods._display import Readable
from statpapers.methods.spatial import _geometry, gwr
from statpapers.methods.spatial.fits import EVERYWHERE, LocalFit
from statpapers.methods.spatial.kernels import Kernel
from statpapers.methods.spatial.sample import Sample


@dataclass(frozen=True, eq=False)
class HeldOut(Readable):
    """Each place's prediction. Those marked `unreached` are from the global regression."""

    predictions: np.ndarray
    unreached: np.ndarray


@dataclass(frozen=True)
class Gain(Readable):
    """A rise in R². Its standard error takes the places as independent, and so is rough."""

    value: float
    se: float

    def _summary(self) -> tuple[str, pd.DataFrame]:
        row = {"Rise in R²": f"{self.value:z.4f}", "Standard error": f"{self.se:.4f}"}
        return "The gain of one fit on another", pd.DataFrame([row])


def gain(fit: LocalFit, rival: LocalFit, *, in_sample: bool = False) -> Gain:
    """How much better one fit predicts left-out places than another of the same sample, place by place.

    With `in_sample`, it compares their fitted values instead, which favours the more flexible fit.
    """
    y = fit.sample.y
    require(np.array_equal(y, rival.sample.y), "The two fits must be of the same response.")
    ours, theirs = (fit.fitted, rival.fitted) if in_sample else (fit.left_out, rival.left_out)
    saved = ((y - theirs) ** 2 - (y - ours) ** 2) / y.var()
    return Gain(float(saved.mean()), float(saved.std(ddof=1) / np.sqrt(len(y))))


def breusch_pagan(sample: Sample) -> tuple[float, float]:
    """Koenker's statistic and its p-value: do the predictors explain the size of the OLS errors?

    Both are NaN if the fit is exact.
    """
    fit = ordinary(sample)
    if fit.r2 >= 1 - 1e-12:
        return np.nan, np.nan
    squares = ((sample.y - fit.fitted) / sample.y.std()) ** 2
    statistic = len(sample) * ordinary(replace(sample, y=squares)).r2
    slopes = fit.coefficients.iloc[0, 1:].count()
    return statistic, float(special.chdtrc(slopes, statistic))


def ordinary(sample: Sample) -> gwr.Fit:
    """Ordinary least squares, as the local regression in which every weight is 1."""
    return gwr.fit(sample, Kernel("bisquare"), EVERYWHERE)


def spatial_blocks(sample: Sample, count: int) -> np.ndarray:
    """For each place, the number of its block. Blocks are compact and hold nearly equally many places."""
    require(2 <= count <= len(sample), f"The number of blocks must be from 2 to {len(sample)}, not {count}.")
    blocks = np.empty(len(sample), dtype=int)
    for number, rows in enumerate(_geometry.split(_geometry.upright(sample._points), count)):
        blocks[rows] = number
    return blocks


def hold_out(sample: Sample, model: Callable[[Sample], LocalFit], folds: ArrayLike) -> HeldOut:
    """Predict each fold from `model` of the other folds, which thus repeats any search without it.

    Where the kernel reaches too few of the other places, the global regression on them stands in.
    """
    labels = np.asarray(folds)
    require(labels.shape == (len(sample),), "Every place needs the label of its fold.")
    predictions, unreached = np.empty(len(sample)), np.zeros(len(sample), dtype=bool)
    for fold in np.unique(labels):
        held = labels == fold
        rest, needed = sample.take(~held), len(sample.predictors) + 3
        require(
            len(rest) >= needed, f"Without fold {fold}, {len(rest)} rows remain, and a fit needs {needed}."
        )
        new = sample.x[held], sample.coordinates[held]
        local = model(rest).predict(*new)
        unreached[held] = gaps = np.isnan(local)
        predictions[held] = np.where(gaps, ordinary(rest).predict(*new), local) if gaps.any() else local
    return HeldOut(predictions, unreached)
