"""The likelihood of piecewise-constant rates with its observed information, for Newton's method.

Given its onset, a path's log-likelihood is Σ (events · log rate − rate · exposure) over all the rates.
A person's score is the mean of that score over their possible paths and onsets. Their information is
the mean of its information less the variance of its score (Louis's identity).

Arrays have a column for each path.
"""

from typing import NamedTuple

import numpy as np

from statpapers.methods.multistate import _paths
from statpapers.methods.multistate.hazards import _LARGEST_EXPONENT, Piecewise
from statpapers.methods.multistate.models import Process


class _Tally(NamedTuple):
    """For each rate: the events, the time at risk, and how that time grows as the onset gets later."""

    events: np.ndarray
    exposure: np.ndarray
    by_onset: np.ndarray


class Counts:
    """What some people's paths have in common at every value of the parameters."""

    def __init__(self, process: Process, routes: list[_paths.Paths]) -> None:
        record = np.concatenate([paths.record for paths in routes])
        order = np.argsort(record, kind="stable")

        def by_person(parts: list[np.ndarray]) -> np.ndarray:
            return np.concatenate(parts, axis=-1).take(order, axis=-1)

        self._record = record[order]
        self._first = np.flatnonzero(np.diff(self._record, prepend=-1))
        self._width = by_person([_width(paths) for paths in routes])
        self._log_width = np.log(np.where(self._width > 0, self._width, 1))
        tallies = [_tally(process, paths) for paths in routes]
        self._tally = _Tally(*(by_person(list(parts)) for parts in zip(*tallies, strict=True)))

        # A log-rate is the sum of the parameters that act on it, each times its own row of the design.
        x = by_person([paths.x.T for paths in routes])
        self._design = np.ones((process._transitions[-1].effects.stop, len(record)))
        acts_on = []
        for transition in process._transitions:
            self._design[transition.effects] = x[transition.columns]
            for baseline in range(transition.baseline.start, transition.baseline.stop):
                acts = np.zeros(len(self._design))
                acts[baseline] = acts[transition.effects] = 1
                acts_on.append(acts)
        self._acts = np.array(acts_on)

    def evaluate(self, logs: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """The people's log-likelihood, with its gradient and observed information in `logs`."""
        events, exposure, by_onset = self._tally
        log_rates = np.minimum((self._acts * logs) @ self._design, _LARGEST_EXPONENT)
        rates = np.exp(log_rates)

        # Over a stretch, the density of the onset is exponential.
        growth = -rates * by_onset
        log_mean, delay, variance = _tilted(growth.sum(axis=0) * self._width)
        terms = (events * log_rates - rates * exposure).sum(axis=0) + self._log_width + log_mean
        expected = rates * exposure - growth * (delay * self._width)

        largest = np.maximum.reduceat(terms, self._first)
        shares = np.exp(terms - largest[self._record])
        totals = np.bincount(self._record, shares)
        shares /= totals[self._record]

        scores = self._by_parameter(events - expected)
        weighted = scores * shares
        by_person = np.add.reduceat(weighted, self._first, axis=1)
        between_paths = weighted @ scores.T - by_person @ by_person.T
        drift = self._by_parameter(growth * self._width)
        within_stretches = (drift * (shares * variance)) @ drift.T
        information = self._complete_information(expected * shares) - between_paths - within_stretches
        return float(np.sum(largest + np.log(totals))), weighted.sum(axis=1), information

    def _by_parameter(self, by_log_rate: np.ndarray) -> np.ndarray:
        """The chain rule, from derivatives in the log-rates to those in the parameters."""
        return (self._acts.T @ by_log_rate) * self._design

    def _complete_information(self, expected: np.ndarray) -> np.ndarray:
        """The information of a Poisson regression with these expected numbers of events."""
        information = np.zeros((len(self._design), len(self._design)))
        for acts, weights in zip(self._acts, expected, strict=True):
            acting = np.flatnonzero(acts)
            design = self._design[acting]
            information[acting[:, None], acting] += (design * weights) @ design.T
        return information


def _width(paths: _paths.Paths) -> np.ndarray:
    return np.zeros(len(paths.record)) if paths.width is None else paths.width


def _tally(process: Process, paths: _paths.Paths) -> _Tally:
    """The tally of each path, with its onset at the start of its stretch."""
    count, half = len(process.conditions), _width(paths) / 2
    sizes = [transition.baseline.stop - transition.baseline.start for transition in process._transitions]
    tally = _Tally(*np.zeros((3, sum(sizes), len(half))))
    for number, transition in enumerate(process._transitions):
        is_after = number > count
        if is_after and number != count + paths.condition:
            continue
        hazard, rows = transition.hazard, slice(sum(sizes[:number]), sum(sizes[: number + 1]))
        assert isinstance(hazard, Piecewise)

        # The time at risk on this transition's clock, and a time inside the piece that holds the onset.
        start, stop, at_onset = paths.start, paths.onset, paths.onset + half
        if is_after and process.model.semi_markov:
            start, stop, at_onset = np.zeros(len(half)), paths.left + 2 * half, paths.left + half
        elif is_after:
            start, stop = paths.onset, paths.end
        unit_rates = np.zeros(sizes[number])
        piece = hazard._log_rate(unit_rates, at_onset)[1].T
        tally.exposure[rows] = hazard._accumulated(unit_rates, start, stop)[1].T
        tally.by_onset[rows] = -piece if is_after else piece

        if number == count + paths.condition:
            at_death = at_onset if is_after and process.model.semi_markov else paths.end
            tally.events[rows] = hazard._log_rate(unit_rates, at_death)[1].T * paths.dead
        elif number == paths.condition - 1 and paths.falls_ill:
            tally.events[rows] = piece
    return tally


def _tilted(slope: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The log of ∫ exp(slope · u) du over (0, 1), and the mean and variance of u under that weight."""
    is_level = np.abs(slope) < 1e-3  # where the closed forms cancel, and their series take over
    steepness = np.where(is_level, 1, np.abs(slope))
    mass = -np.expm1(-steepness)
    inverse, tail = 1 / steepness, (1 - mass) / mass
    from_peak = inverse - tail
    log_integral = np.maximum(slope, 0) + np.log(mass * inverse)
    return (
        np.where(is_level, slope / 2 + slope**2 / 24, log_integral),
        np.where(is_level, 0.5 + slope / 12, np.where(slope > 0, 1 - from_peak, from_peak)),
        np.where(is_level, 1 / 12, inverse**2 - tail / mass),
    )
