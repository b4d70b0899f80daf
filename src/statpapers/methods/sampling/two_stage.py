"""Two-stage sampling: m primary units (PSUs), then a simple random sample of units within each.

PSUs are drawn by the scheme of Lahiri, Midzuno and Sen: the first with probability proportional to
size, the others at random. With equal sizes that is simple random sampling. A sample is a mask over
the units; wherever one is taken, a matrix with a mask in each row is taken too.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse, special

from statpapers.errors import require
from statpapers.methods._display import Readable
from statpapers.methods._normal import critical_value

_MOST_CELLS = 50_000_000  # samples times units, in a full listing


@dataclass(frozen=True)
class Total(Readable):
    """An estimated total and its estimated variance: floats, or arrays with an entry for each sample.

    The variance is NaN if the design takes a single PSU, or a single unit of one, out of several.
    """

    value: Any
    variance: Any

    @property
    def se(self) -> Any:
        """The standard error; NaN where the unbiased variance estimate is negative."""
        return np.sqrt(np.where(np.less(self.variance, 0), np.nan, self.variance))

    def confidence_interval(self, level: float = 0.95) -> tuple[Any, Any]:
        """The normal interval. For a rare population it covers less often than its level."""
        margin = critical_value(level) * self.se
        return self.value - margin, self.value + margin

    def _summary(self) -> tuple[str, pd.DataFrame]:
        columns = {"Total": np.ravel(self.value), "Standard error": np.ravel(self.se)}
        title = f"Estimates from {len(self.value):,} samples" if np.ndim(self.value) else "An estimate"
        return title, pd.DataFrame(columns)


@dataclass(frozen=True)
class TwoStage(Readable):
    """Unit u lies in PSU `psu[u]`, counted from 0. PSU i yields `n[i]` units if it is among the `m`."""

    psu: np.ndarray
    m: int
    n: np.ndarray
    first_draw: np.ndarray

    @cached_property
    def counts(self) -> np.ndarray:
        """The number of units in each PSU."""
        return np.bincount(self.psu)

    @cached_property
    def inclusion(self) -> np.ndarray:
        """Each PSU's chance πᵢ of being in the sample."""
        return self._all_in(self.first_draw, 1)

    @cached_property
    def joint_inclusion(self) -> np.ndarray:
        """The chances πᵢⱼ that two PSUs are both in the sample, with πᵢ on the diagonal."""
        joint = self._all_in(self.first_draw[:, None] + self.first_draw, 2)
        np.fill_diagonal(joint, self.inclusion)
        return joint

    def hit_chances(self, labels: np.ndarray, sets: ArrayLike) -> np.ndarray:
        """The chance that the sample meets both of two sets of units, with one set's on the diagonal.

        Unit u belongs to the set `labels[u]`, and `sets` lists the labels that are wanted.
        """
        wanted = np.asarray(sets, dtype=int)
        if not len(wanted):
            return np.empty((0, 0))
        table = sparse.csr_array((np.ones(len(labels), dtype=int), (labels, self.psu)))[wanted].toarray()
        patterns, kind = np.unique(table, axis=0, return_inverse=True)
        missed, both_missed = self._missed(patterns), np.empty((len(patterns),) * 2)
        for row, pattern in enumerate(patterns):
            both_missed[row, row:] = both_missed[row:, row] = self._missed(pattern + patterns[row:])
        chances = (1 - missed[:, None] - missed + both_missed)[np.ix_(kind, kind)]
        np.fill_diagonal(chances, 1 - missed[kind])
        return chances

    def draw(self, samples: int, *, rng: np.random.Generator) -> np.ndarray:
        """This many samples, a row each."""
        keys = rng.random((samples, len(self.n)))
        keys[np.arange(samples), rng.choice(len(self.n), samples, p=self.first_draw)] = -1
        chosen, masks = (
            keys.argsort(axis=1).argsort(axis=1) < self.m,
            np.zeros((samples, len(self.psu)), bool),
        )
        for number, units in enumerate(self._members):
            rows = np.flatnonzero(chosen[:, number])
            picks = rng.random((len(rows), len(units))).argsort(axis=1)[:, : self.n[number]]
            masks[rows[:, None], units[picks]] = True
        return masks

    def every_sample(self) -> tuple[np.ndarray, np.ndarray]:
        """All possible samples, a row each, and their probabilities."""
        ways = [math.comb(count, n) for count, n in zip(self.counts.tolist(), self.n.tolist(), strict=True)]
        most = math.comb(len(ways), self.m) * max(ways) ** self.m
        require(most * len(self.psu) <= _MOST_CELLS, "This design has too many samples to list.")
        masks, chances = [], []
        for psus in itertools.combinations(range(len(ways)), self.m):
            chance = self.first_draw[list(psus)].sum() / math.comb(len(ways) - 1, self.m - 1)
            for picks in itertools.product(
                *(itertools.combinations(self._members[i], self.n[i]) for i in psus)
            ):
                masks.append(np.bincount(np.concatenate(picks), minlength=len(self.psu)) > 0)
                chances.append(chance / math.prod(ways[i] for i in psus))
        return np.array(masks), np.array(chances)

    def estimate(self, values: ArrayLike, sample: ArrayLike) -> Total:
        """The total Σ τ̂ᵢ/πᵢ, where τ̂ᵢ is Nᵢ times the PSU's sample mean. Unsampled values may be NaN.

        The variance is Sen, Yates and Grundy's between PSUs, plus Σ Nᵢ²(1 − fᵢ)sᵢ² / (nᵢπᵢ).
        """
        mask = self._checked(sample)
        y = self._values(values, np.atleast_2d(mask).max(axis=0))
        means = self._by_psu(mask * y) / self.n
        squares = self._by_psu(mask * (y - means.take(self.psu, axis=-1)) ** 2)
        return self._combined(mask, self.counts * means, self._within(squares / np.maximum(self.n - 1, 1)))

    def variance(self, values: ArrayLike) -> float:
        """The exact variance of `estimate`'s total, from the values of all units."""
        y = self._values(values, np.ones(len(self.psu), dtype=bool))
        totals, pi = self._by_psu(y), self.inclusion
        spreads = self._by_psu((y - (totals / self.counts)[self.psu]) ** 2) / np.maximum(self.counts - 1, 1)
        between = (np.outer(pi, pi) - self.joint_inclusion) * np.subtract.outer(totals / pi, totals / pi) ** 2
        return float(between.sum() / 2 + (self._within(spreads) / pi).sum())

    def _summary(self) -> tuple[str, pd.DataFrame]:
        parts = {"Units": self.counts, "Units drawn": self.n, "Chance of being chosen": self.inclusion}
        extremes = pd.DataFrame(parts).agg(["min", "max"]).set_axis(["Least", "Most"])
        return f"A two-stage design that takes {self.m} of {len(self.n)} PSUs", extremes.rename_axis(
            "In one PSU"
        )

    @cached_property
    def _members(self) -> list[np.ndarray]:
        return np.split(np.argsort(self.psu, kind="stable"), np.cumsum(self.counts)[:-1])

    @property
    def _is_measurable(self) -> bool:
        return self.m >= min(2, len(self.n)) and bool((self.n >= np.minimum(2, self.counts)).all())

    def _all_in(self, share: np.ndarray, count: int) -> np.ndarray:
        """The chance that the sample holds all of `count` PSUs, which together have this share of size."""
        others = len(self.n) - 1
        at_random = [math.perm(self.m - 1, k) / max(math.perm(others, k), 1) for k in (count - 1, count)]
        return share * at_random[0] + (1 - share) * at_random[1]

    def _missed(self, table: np.ndarray) -> np.ndarray:
        """The chance that the sample misses a set, for each row of the set's counts in the PSUs.

        A sample of PSUs is as likely as under simple random sampling, times M/m times its share of size.
        So walk through the PSUs that the set touches, keeping for each number chosen so far the chance
        of no hit yet, and that chance weighted by the share. Unlike inclusion-exclusion, this takes
        time quadratic in the number of PSUs touched, and has no cancellation.
        """
        size, touched = len(self.n), max(int((table > 0).sum(axis=1).max()), 1)
        order = np.argsort(table == 0, axis=1, kind="stable")[:, :touched]
        count, n, share = self.counts[order], self.n[order], self.first_draw[order]
        outside = count - np.take_along_axis(table, order, axis=1)
        safe = np.maximum(outside, n)
        log_escape = special.betaln(safe + 1, count - n + 1) - special.betaln(safe - n + 1, count + 1)
        escape = np.where(outside == count, 1, np.exp(log_escape) * (outside >= n))

        to_choose = self.m - np.arange(min(touched, self.m) + 1)
        plain, weighted = np.zeros((2, len(table), len(to_choose)))
        plain[:, 0] = 1
        for step in range(touched):
            chosen = np.minimum(to_choose / (size - step), 1)
            passing = chosen * escape[:, [step]]
            weighted = weighted * (1 - chosen) + np.roll(
                (weighted + plain * share[:, [step]]) * passing, 1, 1
            )
            plain = plain * (1 - chosen) + np.roll(plain * passing, 1, 1)
        rest = (1 - share.sum(axis=1, keepdims=True)) / max(size - touched, 1)
        return size / self.m * (weighted + plain * to_choose * rest).sum(axis=1)

    def _by_psu(self, values: np.ndarray) -> np.ndarray:
        in_order = values.take(np.concatenate(self._members), axis=-1)  # `take` keeps each row contiguous
        return np.add.reduceat(in_order, np.cumsum(self.counts) - self.counts, axis=-1)

    def _within(self, spreads: np.ndarray) -> np.ndarray:
        return self.counts * (self.counts - self.n) / self.n * spreads

    def _checked(self, sample: ArrayLike) -> np.ndarray:
        mask = np.asarray(sample)
        require(mask.dtype == bool and mask.shape[-1:] == self.psu.shape, "Mark the sampled units by a mask.")
        taken = self._by_psu(mask)
        possible = ((taken == 0) | (taken == self.n)).all() and ((taken > 0).sum(axis=-1) == self.m).all()
        require(
            possible,
            f"The design takes {self.m} PSUs and a set number of units in each; this sample does not.",
        )
        return mask

    def _values(self, values: ArrayLike, needed: np.ndarray) -> np.ndarray:
        y = np.asarray(values, dtype=float)
        require(y.shape == self.psu.shape, "Give one value for each unit.")
        require(np.isfinite(y[needed]).all(), "A unit whose value is needed has none.")
        return np.where(needed, y, 0)

    def _combined(self, mask: np.ndarray, totals: np.ndarray, variances: np.ndarray) -> Total:
        """From unbiased estimates of each sampled PSU's total and of their variances; 0 for the others."""
        pi, chosen = self.inclusion, self._by_psu(mask) > 0
        value = (totals / pi).sum(axis=-1)
        if not self._is_measurable:
            return Total(value, value * np.nan)
        weights = np.outer(pi, pi) / self.joint_inclusion - 1
        centred = chosen * (totals / pi - value[..., None] / self.m)
        between = (centred**2 * (chosen @ weights) - centred * (centred @ weights)).sum(axis=-1)
        return Total(value, np.maximum(between, 0) + (variances / pi).sum(axis=-1))


def design(psu: ArrayLike, m: int, n: ArrayLike, sizes: ArrayLike | None = None) -> TwoStage:
    """A design for units with these PSU labels. PSUs are numbered in the order in which they first appear.

    `n` is one number or one for each PSU, and a smaller PSU is taken whole. `sizes` has one for each PSU.

    >>> design(["a", "a", "b", "b", "c", "c"], m=2, n=1, sizes=[2, 1, 1]).inclusion
    array([0.75 , 0.625, 0.625])
    """
    codes = pd.factorize(np.asarray(psu))[0]
    require(len(codes) and (codes >= 0).all(), "Each unit needs a PSU.")
    counts, taken = np.bincount(codes), np.asarray(n)
    require(1 <= m <= len(counts), f"The sample can take from 1 to {len(counts)} PSUs, not {m}.")
    valid = taken.shape in ((), counts.shape) and ((taken >= 1) & (taken % 1 == 0)).all()
    require(valid, "n must be a whole number from 1, or one for each PSU.")
    size = np.ones(len(counts)) if sizes is None else np.asarray(sizes, dtype=float)
    require(size.shape == counts.shape and np.isfinite(size).all(), "Give one size for each PSU.")
    valid = size.sum() > 0 and (size >= 0).all() and (m > 2 or (size > 0).all())
    require(valid, "Sizes must be positive. Some may be 0 if the sample takes 3 PSUs or more.")
    return TwoStage(codes, m, np.minimum(taken, counts).astype(int), size / size.sum())


def sizes_from_inclusion(inclusion: ArrayLike, m: int) -> np.ndarray:
    """The shares of size that give these inclusion probabilities. Those that are NaN share the rest equally.

    >>> sizes_from_inclusion([0.75, np.nan, np.nan], m=2)
    array([0.5 , 0.25, 0.25])
    """
    pi = np.asarray(inclusion, dtype=float)
    size, unknown = len(pi), np.isnan(pi)
    require(1 <= m <= size, f"The sample can take from 1 to {size} PSUs, not {m}.")
    if m == size:
        return np.full(size, 1 / size)
    shares = (pi * (size - 1) - (m - 1)) / (size - m)
    rest = 1 - np.nansum(shares)
    require(
        (shares[~unknown] > -1e-9).all() and (rest > -1e-9 if unknown.any() else abs(rest) < 0.01),
        f"These inclusion probabilities cannot come from Lahiri-Midzuno-Sen sampling of {m} of {size} PSUs: "
        f"each must be at least {(m - 1) / (size - 1):.4g}, and all {size} must add to {m}.",
    )
    return np.maximum(np.where(unknown, rest / max(unknown.sum(), 1), shares), 0)
