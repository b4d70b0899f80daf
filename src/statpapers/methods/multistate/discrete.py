"""Incidence in discrete time from the prevalence at visits, by the EM algorithm.

Someone seen in period j is ill with probability 1 − (1 − λ₁)···(1 − λⱼ). Each further group has the
first group's odds λₖ/(1 − λₖ) times one odds ratio. Death is ignored.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from statpapers.errors import require, require_level
from statpapers.methods._display import Readable

_ODDS = (1e-14, 1e14)
_LOG_RATIO = 16.0  # an odds ratio that heads for 0 or infinity stops here
_BATCH = 1000  # bootstrap samples that are fitted at once


@dataclass(frozen=True)
class Incidence(Readable):
    """`chances` (the λₖ) and `prevalence` have a row for each group and a column for each period.

    `odds_ratios` compares each group with the first. It is 0 or infinite if the likelihood rises
    without end that way, and NaN if the data say nothing on it.
    """

    chances: pd.DataFrame
    prevalence: pd.DataFrame
    odds_ratios: pd.Series

    def _summary(self) -> tuple[str, pd.DataFrame]:
        columns = {"chance of onset": self.chances.stack(), "prevalence": self.prevalence.stack()}
        table = pd.DataFrame(columns).rename_axis(["group", "period"])
        return "Incidence by period", table if len(self.chances) > 1 else table.droplevel("group")


def fit(period: ArrayLike, ill: ArrayLike, group: ArrayLike | None = None) -> Incidence:
    """Maximum likelihood from one entry for each visit. Periods and groups are taken in sorted order.

    The E-step shares each period's cases among the periods in which they may have begun. The M-step
    updates the odds and then the odds ratios. Since EM crawls where a λₖ tends to 0, every few
    iterations a scoring step is tried as well, and kept if it raises the likelihood.

    >>> fit([1] * 4 + [2] * 4 + [3] * 4, [1, 1, 0, 0, 1, 0, 0, 0, 1, 1, 1, 0]).prevalence.round(6).to_numpy()
    array([[0.375, 0.375, 0.75 ]])
    """
    visits = _Visits(period, ill, group)
    return visits.labelled(*(part[0] for part in _estimate(*visits.counts(np.ones((1, visits.size))))))


def bootstrap(
    period: ArrayLike,
    ill: ArrayLike,
    group: ArrayLike | None = None,
    *,
    person: ArrayLike | None = None,
    level: float = 0.95,
    replicates: int = 1000,
    rng: np.random.Generator,
) -> tuple[Incidence, Incidence]:
    """Lower and upper percentile limits. People are resampled within groups, each with all their visits."""
    require_level(level)
    require(replicates >= 2, f"The bootstrap needs at least 2 replicates, not {replicates}.")
    visits = _Visits(period, ill, group)
    who = np.arange(visits.size) if person is None else pd.factorize(np.asarray(person))[0]
    require(who.shape == (visits.size,) and (who >= 0).all(), "Give a person for each visit.")
    home = np.zeros(who.max() + 1, dtype=int)
    home[who] = visits.group
    require((home[who] == visits.group).all(), "Each person must stay in one group.")
    members, sizes = np.argsort(home, kind="stable"), np.bincount(home)
    first, size = np.repeat(np.cumsum(sizes) - sizes, sizes), np.repeat(sizes, sizes)
    copies = (
        np.bincount(members[first + rng.integers(size)], minlength=len(home)) for _ in range(replicates)
    )
    tables = np.concatenate([visits.counts(weights[None, who]) for weights in copies], axis=1)
    batches = [_estimate(*tables[:, first : first + _BATCH]) for first in range(0, replicates, _BATCH)]
    draws = [np.concatenate(parts) for parts in zip(*batches, strict=True)]
    lower, upper = (
        [_percentile(part, share) for part in draws] for share in ((1 - level) / 2, (1 + level) / 2)
    )
    return visits.labelled(*lower), visits.labelled(*upper)


class _Visits:
    def __init__(self, period: ArrayLike, ill: ArrayLike, group: ArrayLike | None) -> None:
        self.ill = np.asarray(ill)
        self.size = self.ill.size
        require(self.size and np.isin(self.ill, (0, 1)).all(), "ill needs a 0 or a 1 for each visit.")
        labels = np.full(self.size, "all") if group is None else group
        same = np.shape(period) == np.shape(labels) == self.ill.shape == (self.size,)
        require(same, "period, ill and group need one entry for each visit.")
        self.period, self.periods = pd.factorize(pd.Series(period), sort=True)
        self.group, self.groups = pd.factorize(pd.Series(labels), sort=True)
        require(min(self.period.min(), self.group.min()) >= 0, "A period or a group is missing.")

    def counts(self, weights: np.ndarray) -> np.ndarray:
        """The well and the ill, each by row of weights, group and period."""
        shape = (2, len(self.groups), len(self.periods))
        cell = np.ravel_multi_index((self.ill.astype(int), self.group, self.period), shape)
        return np.stack([np.bincount(cell, row, np.prod(shape)).reshape(shape) for row in weights], axis=1)

    def labelled(self, chances: np.ndarray, prevalence: np.ndarray, ratios: np.ndarray) -> Incidence:
        frames = [pd.DataFrame(values, self.groups, self.periods) for values in (chances, prevalence)]
        return Incidence(frames[0], frames[1], pd.Series(ratios, self.groups))


def _percentile(draws: np.ndarray, share: float) -> np.ndarray:
    """An order statistic of the draws that are not NaN. It may be infinite."""
    rank = np.rint(share * np.maximum((~np.isnan(draws)).sum(axis=0) - 1, 0)).astype(int)
    return np.take_along_axis(np.sort(draws, axis=0), rank[None], axis=0)[0]


# Below, counts have the axes (table, group, period), `odds` (table, 1, period), `ratio` (table, group, 1).


def _estimate(well: np.ndarray, ill: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Chances, prevalences and odds ratios, with NaN for what the counts leave open."""
    # A group that is all well or all ill has odds of 0 or infinity, and says nothing about the others.
    cases, others = ill.sum(axis=2, keepdims=True), well.sum(axis=2, keepdims=True)
    mixed = cases * others > 0
    order = np.argsort(-np.minimum(cases, others), axis=1, kind="stable")
    odds, ratio = _maximize(*(np.take_along_axis(counts * mixed, order, axis=1) for counts in (well, ill)))
    ratio = np.take_along_axis(ratio, np.argsort(order, axis=1), axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.where(mixed, ratio, cases / others)
        chances, prevalence = 1 / (1 + 1 / (odds * ratio)), -np.expm1(-_accumulated(odds, ratio))
        ratios = (ratio / ratio[:, :1])[..., 0]
    ratios = np.where(ratios > 1e6, np.inf, np.where(ratios < 1e-6, 0, ratios))
    ratios[:, 0] = 1

    unseen = mixed & (((well + ill) * mixed).sum(axis=1, keepdims=True) == 0)
    no_start = np.roll(unseen | (prevalence > 1 - 1e-6), 1, axis=2) & (np.arange(well.shape[2]) > 0)
    return (
        np.where(unseen | no_start, np.nan, chances).round(12),
        np.where(unseen, np.nan, prevalence).round(12),
        ratios,
    )


def _maximize(well: np.ndarray, ill: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    tables, groups, periods = well.shape
    odds, ratio = np.full((tables, 1, periods), 1 / periods), np.ones((tables, groups, 1))
    active = np.arange(tables)
    for _ in range(300):
        counts, state = (well[active], ill[active]), (odds[active], ratio[active])
        before = np.exp(-_accumulated(*state))
        for _ in range(3):
            state = _em_step(*counts, *state)
        odds[active], ratio[active] = state = _scoring_step(*counts, *state)
        active = active[np.abs(np.exp(-_accumulated(*state)) - before).max(axis=(1, 2)) > 1e-9]
        if not len(active):
            break
    return odds, ratio


def _accumulated(odds: np.ndarray, ratio: np.ndarray) -> np.ndarray:
    """Minus the logarithm of the chance of still being well."""
    return np.log1p(odds * ratio).cumsum(axis=2)


def _log_likelihood(well: np.ndarray, ill: np.ndarray, odds: np.ndarray, ratio: np.ndarray) -> np.ndarray:
    total = _accumulated(odds, ratio)
    return (ill * np.log(-np.expm1(-total)) - well * total).sum(axis=(1, 2))


def _from_here_on(values: np.ndarray) -> np.ndarray:
    return values[..., ::-1].cumsum(axis=-1)[..., ::-1]


def _bounded(odds: np.ndarray, ratio: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.clip(odds, *_ODDS), np.clip(ratio, np.exp(-_LOG_RATIO), np.exp(_LOG_RATIO))


def _em_step(
    well: np.ndarray, ill: np.ndarray, odds: np.ndarray, ratio: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    total = _accumulated(odds, ratio)
    onsets = np.exp(-total) * odds * ratio * _from_here_on(ill / -np.expm1(-total))
    stayed = _from_here_on(well + onsets) - onsets

    def factor(axis: int) -> np.ndarray:
        """Mantel and Haenszel's iteration for the score equations Σ onsets (1 − λ) = Σ stayed λ."""
        up, down = (
            (part / (1 + odds * ratio)).sum(axis, keepdims=True) for part in (onsets, stayed * odds * ratio)
        )
        return (up + 1e-100) / (np.maximum(down, 0) + 1e-100)

    odds = np.clip(odds * factor(axis=1), *_ODDS)
    moved = ratio * np.clip(factor(axis=2), 0.1, 10)
    return _bounded(odds * moved[:, :1], moved / moved[:, :1])


def _scoring_step(
    well: np.ndarray, ill: np.ndarray, odds: np.ndarray, ratio: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A projected Fisher scoring step in −log(1 − λₖ) and the log odds ratios, halved until it gains."""
    tables, groups, periods = well.shape
    well_odds = np.exp(-_accumulated(odds, ratio)) / -np.expm1(-_accumulated(odds, ratio))
    slope, curvature = ill * well_odds - well, (well + ill) * well_odds
    by_period = np.tri(periods) * (ratio * (1 + odds) / (1 + odds * ratio))[:, :, None, :]
    by_group = (odds * ratio / (1 + odds * ratio)).cumsum(axis=2)[..., None] * np.eye(groups)[:, None, 1:]
    jacobian = np.concatenate([by_period, by_group], axis=3).reshape(tables, groups * periods, -1)
    score = (slope.reshape(tables, 1, -1) @ jacobian)[:, 0]
    information = jacobian.mT @ (curvature.reshape(tables, -1, 1) * jacobian)

    point = np.concatenate([np.log1p(odds[:, 0]), np.log(ratio[:, 1:, 0])], axis=1)
    diagonal, identity = np.diagonal(information, axis1=1, axis2=2), np.eye(point.shape[1])
    vanishing = (np.arange(point.shape[1]) < periods) & (score < 0) & (point * diagonal < -score)
    free = ~vanishing[:, None, :] & ~vanishing[:, :, None]
    system = information * free + identity * (1e-9 * diagonal + 1e-9 + vanishing)[:, None, :]
    step = np.where(vanishing, -point, np.linalg.solve(system, (score * ~vanishing)[..., None])[..., 0])

    odds, ratio, current = odds.copy(), ratio.copy(), _log_likelihood(well, ill, odds, ratio)
    waiting = np.arange(tables)
    for share in 0.5 ** np.arange(8):
        moved = np.clip(point[waiting] + share * step[waiting], -40, 40)
        log_ratio = np.pad(moved[:, periods:], [(0, 0), (1, 0)])
        trial = _bounded(np.expm1(moved[:, None, :periods]), np.exp(log_ratio)[..., None])
        gains = _log_likelihood(well[waiting], ill[waiting], *trial) >= current[waiting] - 1e-11
        odds[waiting[gains]], ratio[waiting[gains]] = trial[0][gains], trial[1][gains]
        waiting = waiting[~gains]
        if not len(waiting):
            break
    return odds, ratio
