"""Bootstrap tests that pseudo-observations come from some FGM copula.

The statistics are "distance", the largest gap between the empirical and the fitted copula, and Genest,
Quessy and Rémillard's "Sn" and "Tn", the Cramér-von Mises and Kolmogorov-Smirnov distances between the
empirical and the fitted Kendall distribution. Each costs n² operations a sample.

Ties give the empirical copula large jumps, which can hide a misfit. "tied distance" is the largest gap at
the points where both empirical margins are known exactly, which are the upper ends of the ties.
"""

from __future__ import annotations

from functools import lru_cache
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy import interpolate

from statpapers.errors import require, unknown
from statpapers.methods.copula import _arrays, fgm
from statpapers.methods.copula.association import Outcome
from statpapers.methods.copula.estimation import Estimator, mle
from statpapers.methods.copula.ranks import pseudo_observations

Statistic = Literal["distance", "tied distance", "Sn", "Tn"]


def discrepancy(u: ArrayLike, v: ArrayLike, lam: ArrayLike, statistic: Statistic = "distance") -> np.ndarray:
    """The statistic for one sample or a batch, against the FGM copula with parameter `lam`.

    >>> float(discrepancy([0.5], [0.5], 0))
    0.75
    """
    if statistic not in get_args(Statistic):
        raise unknown("statistic", statistic, get_args(Statistic))
    u, v = (_arrays.within(values, 0, 1, "Pseudo-observations") for values in _arrays.pairs(u, v))
    shape, n = u.shape[:-1], u.shape[-1]
    lam = np.broadcast_to(_arrays.within(lam, -1, 1, "The FGM parameter"), shape).ravel()
    u, v = u.reshape(-1, n), v.reshape(-1, n)
    measure = {
        "distance": _largest_gap,
        "tied distance": _largest_gap_between_ties,
        "Sn": _cramer_von_mises,
        "Tn": _kolmogorov_smirnov,
    }[statistic]
    values = [measure(u[chunk], v[chunk], lam[chunk]) for chunk in _arrays.chunks(len(u), 4 * n)]
    return np.concatenate(values).reshape(shape)[()]


def bootstrap_test(
    u: ArrayLike,
    v: ArrayLike,
    statistic: Statistic = "distance",
    estimator: Estimator = mle,
    *,
    rerank: bool = True,
    replicates: int = 1000,
    rng: np.random.Generator | int | None = None,
) -> Outcome:
    """Compare the statistic with its values in samples from the fitted copula.

    Each bootstrap sample is ranked and given the data's own pseudo-observations, so it has their rank
    convention and their ties. `rerank=False` leaves it as drawn, as Chatterjee and Pal describe. That
    suits known margins only: on ranks, such a test hardly ever rejects. With heavy ties, use
    "tied distance", which keeps its power.

    A batch of samples serves to study level and power. Its samples must have the same margins if they
    are to be re-ranked. Those whose estimates round to the same tenth share a bootstrap drawn at that tenth.

    >>> places = np.arange(1, 31) / 31
    >>> float(bootstrap_test(places, places, replicates=99, rng=0).p_value)
    0.01
    """
    u, v = _arrays.pairs(u, v, least=2)
    require(replicates >= 1, f"replicates must be positive, not {replicates}.")
    rng, n = np.random.default_rng(rng), u.shape[-1]
    margins = [_common_margin(values) for values in (u, v)] if rerank else []

    def simulate(lam: float, count: int) -> np.ndarray:
        drawn = fgm.sample(lam, (count, n), rng=rng)
        if rerank:
            for values, margin in zip(drawn, margins, strict=True):
                np.put_along_axis(values, values.argsort(axis=1), margin, axis=1)
        return discrepancy(*drawn, estimator(fgm.products(*drawn)), statistic)

    fitted = estimator(fgm.products(u, v))
    observed = discrepancy(u, v, fitted, statistic)
    drawn_at = np.round(fitted, 1) if u.ndim > 1 else fitted
    p_values = np.empty(np.shape(fitted))
    for lam in np.unique(drawn_at):
        simulated = [simulate(lam, chunk.stop - chunk.start) for chunk in _arrays.chunks(replicates, n)]
        sharing = drawn_at == lam
        p_values[sharing] = _arrays.upper_tail(np.concatenate(simulated), np.asarray(observed)[sharing])
    return Outcome(observed, p_values[()])


def _common_margin(values: np.ndarray) -> np.ndarray:
    ordered = np.sort(values).reshape(-1, values.shape[-1])
    require((ordered == ordered[0]).all(), "To be re-ranked, a batch must have one set of ranks and ties.")
    return ordered[0]


def _largest_gap(u: np.ndarray, v: np.ndarray, lam: np.ndarray) -> np.ndarray:
    """The exact supremum, found by sweeping across u.

    The empirical copula is constant on each cell of the grid through the data, and the fitted one
    increases. So the gap is largest at the lower left or the upper right corner of a cell.
    """
    n = u.shape[1]
    order = u.argsort(axis=1)
    entering = np.take_along_axis(v, order, axis=1).T
    across, up = (np.pad(np.sort(values).T, ((1, 1), (0, 0)), constant_values=(0, 1)) for values in (u, v))
    entering, across, up = map(np.ascontiguousarray, (entering, across, up))
    line, bend = n * up, n * lam * up * (1 - up)
    counts, fitted, gap = np.zeros((n + 1, len(u))), np.zeros_like(up), np.zeros(len(u))
    for i in range(n + 1):
        if i:
            counts += up[:-1] >= entering[i - 1]
            gap = np.maximum(gap, (counts - fitted[:-1]).max(axis=0))
        np.multiply(bend, 1 - across[i + 1], out=fitted)  # in place, to stay in the cache
        fitted += line
        fitted *= across[i + 1]
        gap = np.maximum(gap, (fitted[1:] - counts).max(axis=0))
    return gap / n


def _largest_gap_between_ties(u: np.ndarray, v: np.ndarray, lam: np.ndarray) -> np.ndarray:
    """Sweep across u, and compare the two copulas only once a run of tied values is complete."""
    n, order = u.shape[1], u.argsort(axis=1)
    across, up = (np.take_along_axis(pseudo_observations(values), order, axis=1).T for values in (u, v))
    bend = lam * up * (1 - up)
    counts, gap = np.zeros(up.shape), np.zeros(len(u))
    for i in range(n):
        counts += up >= up[i]
        gaps = np.abs(counts / n - across[i] * (up + (1 - across[i]) * bend)).max(axis=0)
        gap = np.where(across[i] == (i + 1) / n, np.maximum(gap, gaps), gap)
    return gap


def _cramer_von_mises(u: np.ndarray, v: np.ndarray, lam: np.ndarray) -> np.ndarray:
    """n ∫ (Kₙ - K)² dK."""
    empirical, fitted = _kendall_distributions(u, v, lam)
    start, end = fitted[:, :-1] - empirical, fitted[:, 1:] - empirical
    return u.shape[1] * (end * end * end - start * start * start).sum(axis=1) / 3  # ** 3 is far slower


def _kolmogorov_smirnov(u: np.ndarray, v: np.ndarray, lam: np.ndarray) -> np.ndarray:
    """√n sup |Kₙ - K|."""
    empirical, fitted = _kendall_distributions(u, v, lam)
    return np.sqrt(u.shape[1]) * np.maximum(empirical - fitted[:, :-1], fitted[:, 1:] - empirical).max(axis=1)


def _kendall_distributions(u: np.ndarray, v: np.ndarray, lam: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Kₙ(j/n) for j below n, and K(j/n) for j up to n."""
    samples, n = u.shape
    u, v = np.ascontiguousarray(u.T), np.ascontiguousarray(v.T)
    dominated = np.zeros((n, samples), dtype=np.int32)
    for i in range(n):
        dominated += (u[i] <= u) & (v[i] <= v)
    tally = np.bincount((dominated + (n + 1) * np.arange(samples)).ravel(), minlength=samples * (n + 1))
    return tally.reshape(samples, n + 1).cumsum(axis=1)[:, :-1] / n, _kendall_table(n)(lam)


@lru_cache(maxsize=8)
def _kendall_table(n: int) -> interpolate.CubicSpline:
    """K(j/n) as a function of λ, so that no bootstrap sample needs an integral of its own."""
    knots = -np.cos(np.linspace(0, np.pi, 65))
    return interpolate.CubicSpline(knots, [fgm.kendall_distribution(np.arange(n + 1) / n, k) for k in knots])
