"""The likelihood of histories with exact or interval-censored onsets, given each person's state on entry."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from statpapers.errors import require
from statpapers.methods.multistate import _paths
from statpapers.methods.multistate.histories import Histories
from statpapers.methods.multistate.models import Process

_BLOCK = 2000  # people at a time, so that the work stays in the processor's cache


def contributions(
    process: Process,
    seen: Histories,
    covariates: pd.DataFrame | None = None,
    *,
    entry_shares: ArrayLike = 1.0,
) -> np.ndarray:
    """Each person's log-likelihood.

    Someone last seen well at l, first seen ill at r and followed to t contributes

        ∫ Q(u) λ₁(u) Q₃(t | u) λ₃(t | u)^dead du  over (l, r),

    and someone well to the end Q(t) λ₂(t)^dead. If illness at the end is unknown, the two are added.
    Q is the chance of staying well since entry, and Q₃ of staying alive since the onset.
    An exact onset contributes the integrand at that time.

    For someone who was not examined on entry, the states that fit are added, each times its share in
    `entry_shares`: that of the well, then of each condition. R's msm gives each the weight 1, and
    `fitting.fit` estimates them.

    >>> from statpapers.methods.multistate import histories, models
    >>> process = models.known(models.Model(), [[0.1], [0.1], [0.2]])
    >>> alive_and_ill = histories.from_current_status(pd.DataFrame({"time": [5], "dead": 0, "ill": 1}))
    >>> np.exp(contributions(process, alive_and_ill)).round(6)  # 0.5 / e
    array([0.18394])
    """
    same = len(process.conditions) == len(seen.conditions)
    require(same, "The process and the histories must have the same number of conditions.")
    total = np.zeros(len(seen))
    x = process._design(covariates, seen.people)
    for block in _blocks(process, seen, x, refinement=4):
        total[block.people] += block.sign * _evaluate(process, block)[0]
    if seen.blank_entry.any():
        with np.errstate(divide="ignore"):
            log_shares = np.log(np.asarray(entry_shares, dtype=float))
        blank = _BlankEntries(process, seen, x, refinement=4)
        total[seen.blank_entry] += blank.evaluate(process, log_shares)[0]
    return total


@dataclass(frozen=True)
class _Block:
    """Some people's paths. A sign of −1 marks the probability of what the likelihood is conditioned on."""

    people: np.ndarray
    routes: list[_paths.Paths]
    sign: int


class _BlankEntries:
    """What the people who were not examined on entry add to the likelihood of `_blocks`.

    The doubtful have a version for every state that fits. The others proved well, and add only that share.
    """

    def __init__(self, process: Process, seen: Histories, x: np.ndarray, refinement: int) -> None:
        blank = seen.take(seen.blank_entry)
        versions, self._person, self._state = blank._versions()
        self._blocks = _blocks(process, versions, x[seen.blank_entry][self._person], refinement)
        self._impossible = np.full((len(blank), len(seen.conditions) + 1), -np.inf)
        self._impossible[~blank.doubtful, 0] = 0

    def evaluate(self, process: Process, log_shares: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """As `_evaluate`, and each person's chance of each state on entry, given what followed."""
        logs = np.zeros(len(self._person))
        for block in self._blocks:
            logs[block.people] += block.sign * _evaluate(process, block)[0]
        by_state = self._impossible.copy()
        by_state[self._person, self._state] = logs
        by_state += log_shares
        total = np.logaddexp.reduce(by_state, axis=1)
        chances = np.exp(by_state - total[:, None])

        weights, gradient = chances[self._person, self._state], np.zeros(len(process.logs))
        for block in self._blocks:
            gradient += _evaluate(process, block, block.sign * weights[block.people])[1]
        return total, gradient, chances


def _blocks(process: Process, seen: Histories, x: np.ndarray, refinement: int) -> list[_Block]:
    """The paths of those whose state on entry is known."""
    # With a clock that starts at the onset, those ill on entry need their onset averaged out as well.
    earlier = np.isnan(seen.last_well) & (seen.entry > 0) & process.model.semi_markov
    plain = ~earlier & ~seen.doubtful
    parts = [(np.flatnonzero(plain), seen.take(plain), 1)]
    if earlier.any():
        ill = seen.take(earlier)
        zero = np.zeros(len(ill))
        for end, dead, sign in [(ill.end, ill.dead, 1), (ill.entry, zero > 0, -1)]:
            since_zero = Histories(
                ill.people, ill.conditions, zero, zero, ill.entry, ill.condition, end, dead
            )
            parts.append((np.flatnonzero(earlier), since_zero, sign))
    return [
        _Block(people[rows], _paths.possible(process, part.take(rows), x[people[rows]], refinement), sign)
        for people, part, sign in parts
        for rows in (slice(first, first + _BLOCK) for first in range(0, len(people), _BLOCK))
    ]


def _evaluate(
    process: Process, block: _Block, weights: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Each person's log-probability, and the gradient of their weighted sum in `process.logs`."""
    terms = [_paths.log_terms(process, paths) for paths in block.routes]
    largest, total = np.full(len(block.people), -np.inf), np.zeros(len(block.people))
    for paths, (logs, _) in zip(block.routes, terms, strict=True):
        np.maximum.at(largest, paths.record, logs)
    shares = []
    for paths, (logs, _) in zip(block.routes, terms, strict=True):
        shares.append(np.exp(np.maximum(logs - largest[paths.record], -500)))
        total += np.bincount(paths.record, shares[-1], len(total))

    gradient = np.zeros(len(process.logs))
    for paths, (_, slopes), share in zip(block.routes, terms, shares, strict=True):
        weight = share / total[paths.record]
        if weights is not None:
            weight *= weights[paths.record]
        for transition, by_predictor, by_baseline in slopes:
            gradient[transition.baseline] += weight @ by_baseline
            if transition.columns:
                gradient[transition.effects] += ((weight * by_predictor) @ paths.x)[transition.columns]
    return largest + np.log(total), gradient
