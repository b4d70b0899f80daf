"""The linear interpolation estimator of a total, with its intervals (Meeden 1992).

Labels run from 1 to `size`, and units with close labels are believed to be alike.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from statpapers.errors import require, require_level
from statpapers.methods._display import Readable
from statpapers.methods._normal import critical_value
from statpapers.methods.montecarlo import Simulated, average, proportion
from statpapers.methods.sampling import _batches

_SAMPLES_AT_ONCE = 100


@dataclass(frozen=True)
class Posterior(Readable):
    """The stepwise-Bayes posterior of the total: its exact mean and standard deviation, and draws."""

    total: float
    sd: float
    draws: np.ndarray

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """The central interval for the total. Divide by the population size for the mean."""
        low, high = _central_interval(self.draws, level)
        return float(low), float(high)

    def _summary(self) -> tuple[str, pd.DataFrame]:
        row = {"mean": self.total, "standard deviation": self.sd, "draws": len(self.draws)}
        return "The posterior of the total", pd.DataFrame([row])


@dataclass(frozen=True)
class Performance(Readable):
    """How an interval for the mean fares over repeated samples."""

    error: Simulated
    length: Simulated
    coverage: Simulated

    def _summary(self) -> tuple[str, pd.DataFrame]:
        measures = {"error": self.error, "length": self.length, "coverage": self.coverage}
        rows = [[name, found.value, found.se] for name, found in measures.items()]
        table = pd.DataFrame(rows, columns=["measure", "average", "Monte Carlo error"])
        return f"An interval over {self.coverage.replicates:,} samples", table


def weights(labels: ArrayLike, size: int) -> np.ndarray:
    """Each sampled unit's weight in the total, equation (2.3). The last axis holds one sample.

    >>> weights([2, 6], 10).tolist()
    [3.5, 6.5]
    """
    at = np.asarray(labels, dtype=float)
    require(at.size and (np.diff(at) > 0).all(), "The sampled labels must be distinct and increasing.")
    require((at % 1 == 0).all() and at.min() >= 1 and at.max() <= size, f"Labels run from 1 to {size}.")
    return np.diff((at[..., :-1] + at[..., 1:]) / 2, prepend=0.5, append=size + 0.5)


def total(labels: ArrayLike, values: ArrayLike, size: int) -> float:
    """The sum of the straight lines through the sample, continued flat to both ends.

    >>> total([2, 6], [4, 12], 10)
    92.0
    """
    observed, unit_weights = np.asarray(values, dtype=float), weights(labels, size)
    require(observed.shape == unit_weights.shape, "Give one value for each label.")
    require(np.isfinite(observed).all(), "The sampled values must be finite.")
    return float(unit_weights @ observed)


def posterior(
    labels: ArrayLike, values: ArrayLike, size: int, *, draws: int = 1000, rng: np.random.Generator
) -> Posterior:
    """In each gap the population steps once from the left value to the right, at a uniform place."""
    observed, mean = np.asarray(values, dtype=float), total(labels, values, size)
    gaps, jumps = np.diff(np.asarray(labels, dtype=float)), -np.diff(observed)
    totals = _draw_totals(mean, gaps, jumps, draws, rng)
    return Posterior(mean, float(np.sqrt(jumps**2 @ (gaps**2 - 1) / 12)), totals)


def draw_population(
    labels: ArrayLike, values: ArrayLike, size: int, *, rng: np.random.Generator
) -> np.ndarray:
    """One whole population from the posterior: a step function through the sample."""
    weights(labels, size)
    at = np.asarray(labels, dtype=int)
    last_of_run = rng.integers(at[:-1], at[1:])
    return np.repeat(np.asarray(values, dtype=float), np.diff(last_of_run, prepend=0, append=size))


def collapsed_strata_interval(values: ArrayLike, strata: ArrayLike, level: float = 0.95) -> np.ndarray:
    """Lower limit, estimate and upper limit of the mean, from one value per stratum (last axis).

    Successive strata are paired, and an odd last one joins the last pair. The variance is the sum
    over groups of their squared stratum shares times the sample variance of their values.
    """
    observed, sizes = np.asarray(values, dtype=float), np.asarray(strata, dtype=float)
    require(len(sizes) >= 2, "Collapsing needs at least 2 strata.")
    require(observed.shape[-1] == len(sizes), "Give one value for each stratum.")
    shares, firsts = sizes / sizes.sum(), np.arange(0, len(sizes) - 1, 2)
    counts = np.diff(firsts, append=len(sizes))
    means = (np.add.reduceat(observed, firsts, axis=-1) / counts).repeat(counts, axis=-1)
    spreads = np.add.reduceat((observed - means) ** 2, firsts, axis=-1) / (counts - 1)
    return _normal_interval(observed @ shares, spreads @ np.add.reduceat(shares**2, firsts), level)


def equal_strata(size: int, stratum_size: int) -> list[int]:
    """Stratum sizes that add up to `size`, any remainder being spread over the first strata.

    >>> equal_strata(11, 3)
    [4, 4, 3]
    """
    count = size // max(stratum_size, 1)
    require(stratum_size >= 1 and count >= 2, f"stratum_size must be from 1 to {size // 2} for {size} units.")
    return _even_split(size, count)


def strata_around(labels: ArrayLike, size: int) -> np.ndarray:
    """Strata for a sample at hand: equal ones if each holds one unit, else each unit's nearest labels."""
    at = np.asarray(labels)
    if len(at) >= 2:
        equal = np.array(_even_split(size, len(at)))
        if (np.searchsorted(np.cumsum(equal), at) == np.arange(len(at))).all():
            return equal
    return weights(at, size)


def draw_labels(strata: Sequence[int], samples: int, *, rng: np.random.Generator) -> np.ndarray:
    """One random label from each stratum, for each of `samples` rows."""
    ends = np.cumsum(strata)
    return rng.integers(ends - strata + 1, ends + 1, size=(samples, len(ends)))


def bias(population: ArrayLike, strata: Sequence[int]) -> float:
    """The exact bias of the interpolated mean, with one random unit from each stratum."""
    units = np.asarray(population, dtype=float)
    require(sum(strata) == len(units), f"The strata hold {sum(strata)} units, not {len(units)}.")
    groups = np.split(np.arange(1, len(units) + 1), np.cumsum(strata)[:-1])
    centres = [group.mean() for group in groups]
    expected = 0.0
    for at, group in enumerate(groups):
        # A weight is linear in the neighbours' labels, which are independent of this unit's.
        left = (centres[at - 1] + group) / 2 if at > 0 else 0.5
        right = (centres[at + 1] + group) / 2 if at < len(groups) - 1 else len(units) + 0.5
        expected += np.mean((right - left) * units[group - 1])
    return float(expected / len(units) - units.mean())


def coverage_study(
    population: ArrayLike,
    strata: Sequence[int],
    *,
    samples: int = 500,
    draws: int = 1000,
    level: float = 0.95,
    rng: np.random.Generator,
) -> dict[str, Performance]:
    """The collapsed-strata ("ST") and interpolation ("LI") intervals, one unit per stratum.

    `population` is one vector, or one row for each sample.
    """
    return coverage_by_level(population, strata, [level], samples=samples, draws=draws, rng=rng)[level]


def coverage_by_level(
    population: ArrayLike,
    strata: Sequence[int],
    levels: Sequence[float],
    *,
    samples: int = 500,
    draws: int = 1000,
    rng: np.random.Generator,
) -> dict[float, dict[str, Performance]]:
    """A `coverage_study` for each of these levels, all from the same samples and draws."""
    require(len(levels), "Give at least one level.")
    for level in levels:
        require_level(level)
    units = np.asarray(population, dtype=float)
    size = units.shape[-1]
    require(sum(strata) == size, f"The strata hold {sum(strata)} units, but the population has {size}.")
    counts = _batches.counts(samples, len(strata))
    parts = np.split(np.broadcast_to(units, (samples, size)), np.cumsum(counts)[:-1])
    found = np.concatenate([_both_intervals(part, strata, draws, levels, rng) for part in parts], -1)
    truth = units.mean(axis=-1)
    return {
        level: {"ST": _performance(stratified, truth), "LI": _performance(joined, truth)}
        for level, (stratified, joined) in zip(levels, found, strict=True)
    }


def two_per_stratum_study(
    population: ArrayLike,
    strata: Sequence[int],
    *,
    samples: int,
    level: float = 0.95,
    rng: np.random.Generator,
) -> Performance:
    """The usual stratified interval, with the finite-population correction, from two units per stratum."""
    units, sizes = np.asarray(population, dtype=float), np.asarray(strata)
    require(sizes.sum() == len(units) and sizes.min() >= 2, "Strata of 2 or more must fill the population.")
    shares, intervals = sizes / len(units), []
    for count in _batches.counts(samples, len(sizes)):
        first = rng.integers(sizes, size=(count, len(sizes)))
        second = (first + rng.integers(1, sizes, size=first.shape)) % sizes
        pairs = units[np.cumsum(sizes) - sizes + np.stack([first, second])]
        variance = pairs.var(axis=0, ddof=1) @ (shares**2 * (1 - 2 / sizes) / 2)
        intervals.append(_normal_interval(pairs.mean(axis=0) @ shares, variance, level))
    return _performance(np.hstack(intervals), units.mean())


def _both_intervals(
    populations: np.ndarray,
    strata: Sequence[int],
    draws: int,
    levels: Sequence[float],
    rng: np.random.Generator,
) -> np.ndarray:
    """At each level, the stratified and the interpolation interval for the mean, from each row."""
    samples, size = populations.shape
    labels = draw_labels(strata, samples, rng=rng)
    values = np.take_along_axis(populations, labels - 1, axis=1)
    require(np.isfinite(values).all(), "The sampled values must be finite.")
    means = np.vecdot(weights(labels, size), values)
    gaps, jumps = np.diff(labels).astype(float), -np.diff(values)
    limits = []
    for batch in np.array_split(np.arange(samples), math.ceil(samples / _SAMPLES_AT_ONCE)):
        totals = [_draw_totals(means[row], gaps[row], jumps[row], draws, rng) for row in batch]
        ordered = np.sort(totals)  # one sort speeds up every level's quantiles
        limits.append([_central_interval(ordered, level) for level in levels])
    return np.array(
        [
            [collapsed_strata_interval(values, strata, level), np.array([low, means, high]) / size]
            for level, (low, high) in zip(levels, np.concatenate(limits, axis=-1), strict=True)
        ]
    )


def _draw_totals(
    mean: float, gaps: np.ndarray, jumps: np.ndarray, draws: int, rng: np.random.Generator
) -> np.ndarray:
    """Posterior draws of the total, from the lengths of one sample's gaps and the fall across each."""
    totals = np.full(draws, mean - jumps @ (gaps - 1) / 2)
    block = max(1, 200_000 // draws)
    for start in range(0, len(gaps), block):
        part = slice(start, start + block)
        steps = rng.random((draws, len(gaps[part])))
        steps *= gaps[part]
        totals += np.floor(steps, out=steps) @ jumps[part]
    return totals


def _central_interval(draws: np.ndarray, level: float) -> np.ndarray:
    """The lower and the upper limit, from the draws along the last axis."""
    require_level(level)
    return np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=-1)


def _performance(interval: np.ndarray, truth: np.ndarray) -> Performance:
    low, estimate, high = interval
    slack = 1e-12 * np.abs(truth)  # an interval of no length covers a truth that equals it
    covered = (low - slack <= truth) & (truth <= high + slack)
    return Performance(average(estimate - truth), average(high - low), proportion(covered))


def _normal_interval(estimate: np.ndarray, variance: np.ndarray, level: float) -> np.ndarray:
    margin = critical_value(level) * np.sqrt(variance)
    return np.array([estimate - margin, estimate, estimate + margin])


def _even_split(size: int, count: int) -> list[int]:
    return [size // count + (stratum < size % count) for stratum in range(count)]
