"""Drawing repeated samples from a finite population, with the areas as strata."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from statpapers.errors import require
from statpapers.methods._display import Readable
from statpapers.methods.smallarea import _linear, _orders, units


@dataclass(frozen=True)
class Draws(Readable):
    """Samples along the first axis, and each sampled unit's weight: one over its inclusion probability."""

    sample: units.Sample
    weights: np.ndarray


def allocate(total: int, shares: ArrayLike, population: ArrayLike) -> np.ndarray:
    """Whole sample sizes that add up to `total`, from 1 to each area's population.

    They minimize Σ share² / n, so they follow the shares as nearly as whole numbers can. Shares N
    give proportional allocation, and shares N S give Neyman's.

    >>> allocate(12, [100, 200, 300], [100, 200, 300])
    array([2, 4, 6])
    """
    weights, counts = _linear.numbers(shares, "shares"), np.asarray(population, dtype=int)
    require(
        weights.shape == counts.shape and (weights >= 0).all(), "shares must have a value ≥ 0 for each area."
    )
    require(len(counts) <= total <= counts.sum(), f"total must be from {len(counts)} to {counts.sum()}.")
    sizes = np.ones(len(counts), dtype=int)
    for _ in range(total - len(counts)):
        sizes[np.argmax(np.where(sizes < counts, weights**2 / (sizes * (sizes + 1)), -1))] += 1
    return sizes


def draw(
    population: units.Sample,
    sizes: ArrayLike,
    replicates: int,
    *,
    measure: ArrayLike | None = None,
    rng: np.random.Generator,
) -> Draws:
    """Sample `sizes` units from each area without replacement, with probability proportional to `measure`.

    Each sample is systematic on a random order of the units. That gives the inclusion probabilities
    exactly, and is simple random sampling when there is no measure. A unit whose probability would
    exceed 1 is always taken.

    >>> everyone = units.sample([1, 2, 3, 4, 5, 6], None, [0, 0, 0, 0, 1, 1])
    >>> draw(everyone, [2, 2], 1, rng=np.random.default_rng(0)).weights
    array([[2., 2., 1., 1.]])
    """
    require(population.y.ndim == 1 and population.x.ndim == 2, "The population must not hold replicates.")
    require(
        np.shape(sizes) in ((), population.sizes.shape), "sizes must be one number, or one for each area."
    )
    taken = np.broadcast_to(sizes, population.sizes.shape)
    valid = taken.dtype.kind in "iu" and taken.any() and ((taken >= 0) & (taken <= population.sizes)).all()
    require(valid, "sizes must be whole numbers, from 0 to each area's population.")
    size = np.ones(len(population.area)) if measure is None else _linear.numbers(measure, "measure")
    require(
        size.shape == population.area.shape and (size > 0).all(), "measure must be positive for each unit."
    )

    chosen, probabilities = [], np.ones(len(size))
    sampled = np.flatnonzero(taken)
    shuffles = _orders.shuffles(tuple(population.sizes[sampled].tolist()), replicates, rng)
    for area, (order, starts) in zip(sampled, shuffles, strict=True):
        members = np.flatnonzero(population.area == area)
        probabilities[members] = _inclusion(size[members], taken[area])
        places = _systematic(probabilities[members], order, starts + np.arange(taken[area]))
        chosen.append(members[np.take_along_axis(order, places, axis=1)])
    rows, areas = np.hstack(chosen), np.repeat(np.arange(len(taken)), taken)
    drawn = units.sample(population.y[rows], population.x[rows], areas, areas=len(taken))
    return Draws(drawn, 1 / probabilities[rows])


def _systematic(probabilities: np.ndarray, order: np.ndarray, points: np.ndarray) -> np.ndarray:
    """For each row of `order`, the places at which the running sum of probabilities reaches its points."""
    if np.ptp(probabilities) == 0:  # every order has the same sums
        return probabilities.cumsum()[:-1].searchsorted(points)
    reach = probabilities.take(order).cumsum(axis=1)[:, :-1]
    return np.array([row.searchsorted(at) for row, at in zip(reach, points, strict=True)])


def _inclusion(measure: np.ndarray, size: int) -> np.ndarray:
    """Probabilities that add up to `size`, proportional to the measure until they reach 1."""
    probabilities = size * measure / measure.sum()
    while (probabilities > 1).any():
        free = probabilities < 1
        probabilities[~free] = 1
        probabilities[free] = (size - np.count_nonzero(~free)) * measure[free] / measure[free].sum()
    return probabilities
