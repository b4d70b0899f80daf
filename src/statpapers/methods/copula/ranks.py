"""Pseudo-observations: each value's place in its own sample, on a scale from 0 to 1."""

from __future__ import annotations

from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from statpapers.errors import unknown
from statpapers.methods.copula import _arrays

Convention = Literal["ecdf", "midrank"]


def pseudo_observations(values: ArrayLike, convention: Convention = "ecdf") -> np.ndarray:
    """Scaled ranks along the last axis.

    "ecdf" is rank/n with ties at their highest rank, so the largest value gets 1. "midrank" is
    rank/(n + 1) with ties at their mean rank, which averages 1/2 whatever the ties.

    >>> pseudo_observations([5, 7, 7, 9]), pseudo_observations([5, 7, 7, 9], "midrank")
    (array([0.25, 0.75, 0.75, 1.  ]), array([0.2, 0.5, 0.5, 0.8]))
    """
    sample = _arrays.observations(values, "values")
    if _is_ecdf(convention):
        return stats.rankdata(sample, "max", axis=-1) / sample.shape[-1]
    return stats.rankdata(sample, "average", axis=-1) / (sample.shape[-1] + 1)


def position(new: ArrayLike, values: ArrayLike, convention: Convention = "ecdf") -> np.ndarray:
    """Where new values fall on the scale of a sample's pseudo-observations.

    >>> position([1, 8], [5, 7, 7, 9])
    array([0.  , 0.75])
    """
    sample = _arrays.observations(values, "values")
    point = _arrays.within(new, -np.inf, np.inf, "The new values")[..., None]
    at_most, below = (sample <= point).sum(axis=-1), (sample < point).sum(axis=-1)
    if _is_ecdf(convention):
        return at_most / sample.shape[-1]
    return (below + at_most + 1) / (2 * sample.shape[-1] + 2)


def tied(values: ArrayLike) -> int:
    """How many values equal some other value.

    >>> tied([5, 7, 7, 9])
    2
    """
    counts = np.unique(_arrays.observations(values, "values"), return_counts=True)[1]
    return int(counts[counts > 1].sum())


def tie_factor(values: ArrayLike) -> np.ndarray:
    """The variance of the mean ranks along the last axis, as a share of what it is without ties.

    >>> float(tie_factor([5, 7, 7, 9]).round(6))
    0.9
    """
    sample = _arrays.observations(values, "values", least=2)
    untied = (sample.shape[-1] ** 2 - 1) / 12
    return np.minimum(stats.rankdata(sample, axis=-1).var(axis=-1) / untied, 1)


def _is_ecdf(convention: str) -> bool:
    if convention not in get_args(Convention):
        raise unknown("rank convention", convention, get_args(Convention))
    return convention == "ecdf"
