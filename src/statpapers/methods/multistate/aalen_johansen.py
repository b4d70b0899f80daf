"""The curves of histories with exact onsets, by counting moves and the people at risk of them."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from statpapers.errors import require
from statpapers.methods.multistate.curves import Bands, _stack, _with_limits
from statpapers.methods.multistate.histories import Histories


def bands(seen: Histories, times: ArrayLike, *, level: float = 0.95) -> Bands:
    """The Aalen-Johansen estimate for someone well at the first entry, with Greenwood's standard errors.

    At each time, the share of those in a state who leave it by an arrow is taken for that move's chance.
    Someone is at risk after their entry, up to and including their end. The curves are NaN after the last
    end. If nobody is followed with some condition, only `well` and `incidence` go on after its first case.

    >>> import pandas as pd
    >>> from statpapers.methods.multistate import histories
    >>> records = pd.DataFrame({"time": [1, 2, 3, 4], "dead": [1, 0, 0, 0], "ill": [0, 0, 1, 0]})
    >>> bands(histories.from_current_status(records, exact=True), [3]).estimate.incidence
    array([[0.375]])
    """
    require(len(seen) and seen.complete, "The Aalen-Johansen estimate needs every onset to be known exactly.")
    grid, count = np.atleast_1d(np.asarray(times, dtype=float)), len(seen.conditions)
    source, start, stop, target = _stays(seen)
    moments = np.unique(stop[target != source])
    size = 2 * count + 2
    at_risk = np.column_stack([_at_risk(start[source == k], stop[source == k], moments) for k in range(size)])
    moves = np.flatnonzero(target != source)
    moves = moves[np.argsort(stop[moves])]
    by_moment = np.split(moves, np.searchsorted(stop[moves], moments[1:]))

    chances, covariance, done = np.eye(size)[0], np.zeros((size, size)), 0
    estimate, se = np.zeros((2, 3 * count + 2, len(grid)))
    for column in np.argsort(grid):
        while done < len(moments) and moments[done] <= grid[column]:
            moved = by_moment[done]
            chances, covariance = _step(chances, covariance, source[moved], target[moved], at_risk[done])
            done += 1
        estimate[:, column], se[:, column] = _curves(chances, covariance)

    unfollowed = np.setdiff1d(seen.condition[seen.exact], source)
    unknown = np.outer(_needs_deaths_of_the_ill(count), estimate[1 + unfollowed].any(axis=0))
    estimate[unknown | (grid > seen.end.max())] = np.nan
    return _with_limits(grid, estimate, se, level)


# The states are well, each condition, dead without illness, and dead after each condition.


def _stays(seen: Histories) -> list[np.ndarray]:
    """Each stay's state, start, stop and next state, which is the same state if follow-up ends."""
    last = seen.condition + seen.dead * (len(seen.conditions) + 1)
    onset = np.where(seen.condition > 0, seen.first_ill, seen.end)
    well = (np.zeros_like(last), seen.entry, onset, np.where(seen.condition > 0, seen.condition, last))
    ill = (seen.condition, onset, seen.end, last)
    lasts = np.r_[onset > seen.entry, seen.end > onset]
    return [np.concatenate(parts)[lasts] for parts in zip(well, ill, strict=True)]


def _at_risk(start: np.ndarray, stop: np.ndarray, moments: np.ndarray) -> np.ndarray:
    return np.searchsorted(np.sort(start), moments) - np.searchsorted(np.sort(stop), moments)


def _step(
    chances: np.ndarray, covariance: np.ndarray, source: np.ndarray, target: np.ndarray, at_risk: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The chances of the states after these moves. Those out of one state are a multinomial sample."""
    shares = np.zeros_like(covariance)
    np.add.at(shares, (source, target), 1 / at_risk[source])
    shares += np.diag(1 - shares.sum(axis=1))
    weighted = shares * (chances**2 / np.maximum(at_risk, 1))[:, None]
    sampling = np.diag(weighted.sum(axis=0)) - weighted.T @ shares
    return chances @ shares, shares.T @ covariance @ shares + sampling


def _curves(chances: np.ndarray, covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """All curves at one time, stacked, and their standard errors by the delta method."""
    alive, dead = np.split(np.eye(len(chances)), 2)
    ever_ill, living = (alive + dead)[1:], alive.sum(axis=0)
    estimate = _stack(alive @ chances[:, None], ever_ill @ chances[:, None])[:, 0]
    survival, prevalence = estimate[0], estimate[-len(ever_ill) :]
    by_ratio = (alive[1:] - np.outer(prevalence, living)) / (survival or np.nan)
    slopes = np.vstack([living, alive, ever_ill, by_ratio])
    variance = ((slopes @ covariance) * slopes).sum(axis=1)
    return estimate, np.sqrt(np.maximum(variance, 0))


def _needs_deaths_of_the_ill(count: int) -> np.ndarray:
    """Which of the stacked curves do: survival, the chances of being ill, and the prevalences."""
    return np.repeat([True, False, True, False, True], [1, 1, count, count, count])
