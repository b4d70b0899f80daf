"""Every way in which a history can have come about, as weighted paths with a definite time of onset.

An exact onset has one path. Any other needs an integral, which is cut wherever a rate jumps. If all
rates are piecewise constant, the integrand is exponential on each stretch, and one path at the mean onset
gives both the integral and its gradient exactly. Otherwise each stretch gets Gauss-Legendre nodes, or
tanh-sinh nodes where a Weibull intensity may be infinite at an end.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import special

from statpapers.methods.multistate.hazards import _LARGEST_EXPONENT, Piecewise
from statpapers.methods.multistate.histories import Histories
from statpapers.methods.multistate.models import Process, _Transition

# A transition, the derivative in its linear predictor, and the derivatives in its baseline parameters.
Slopes = list[tuple[_Transition, np.ndarray, np.ndarray]]


@dataclass(frozen=True)
class Paths:
    """Paths that are well from `start` to `onset`, then have `condition` for the time `left` until `end`.

    Condition 0 stays well to the end. `record` says whose likelihood each path adds to. Where `width`
    is given, a path stands for the stretch of onsets from `onset` to `onset + width`, and `left` is the
    time from that stretch's end.
    """

    condition: int
    record: np.ndarray
    x: np.ndarray
    start: np.ndarray
    onset: np.ndarray
    left: np.ndarray
    end: np.ndarray
    dead: np.ndarray
    log_weight: np.ndarray | float = 0.0
    width: np.ndarray | None = None
    falls_ill: bool = True

    def take(self, rows: np.ndarray) -> "Paths":
        arrays = {name: value[rows] for name, value in vars(self).items() if isinstance(value, np.ndarray)}
        return replace(self, **arrays)


def possible(process: Process, seen: Histories, x: np.ndarray, refinement: int) -> list[Paths]:
    """The paths that fit these histories. Someone ill on entry is taken to fall ill just then."""
    size = len(seen)
    well = Paths(0, np.arange(size), x, seen.entry, seen.end, np.zeros(size), seen.end, seen.dead)
    routes = [well.take(np.flatnonzero(seen.condition == 0))]
    prevalent, latest = np.isnan(seen.last_well), np.fmin(seen.first_ill, seen.end)
    for condition in range(1, len(seen.conditions) + 1):
        ill = replace(
            well, condition=condition, onset=seen.entry, left=seen.end - seen.entry, falls_ill=False
        )
        routes.append(ill.take(np.flatnonzero(prevalent & (seen.condition == condition))))
        dated = replace(well, condition=condition, onset=seen.first_ill, left=seen.end - seen.first_ill)
        routes.append(dated.take(np.flatnonzero(seen.exact & (seen.condition == condition))))
        may = ~prevalent & ~seen.exact & ((seen.condition == condition) | (seen.condition == 0))
        rows = np.flatnonzero(may)
        falling = replace(well, condition=condition).take(rows)
        routes.append(_over_onsets(process, falling, seen.last_well[rows], latest[rows], refinement))
    return [paths for paths in routes if len(paths.record)]


def log_terms(process: Process, paths: Paths, *, past_onset: bool = True) -> tuple[np.ndarray, Slopes]:
    """The logarithm of each path's share of the likelihood, or of its part up to and including onset."""
    logs, count = process.logs, len(process.conditions)
    leaving = process._transitions[: count + 1]
    after = process._transitions[count + paths.condition]
    used = [*leaving, after] if paths.condition and past_onset else leaving
    linear = [_linear(logs, transition, paths.x) for transition in used]
    onset, left, log_weight = paths.onset, paths.left, paths.log_weight
    if paths.width is not None:
        onset, left, log_weight = _at_mean_onset(process, paths, paths.width, used, linear)

    total, slopes = np.zeros(len(onset)) + log_weight, []
    for number, (transition, predictor) in enumerate(zip(used, linear, strict=True)):
        if number > count:
            start, stop = (np.zeros(len(left)), left) if process.model.semi_markov else (onset, paths.end)
        else:
            start, stop = paths.start, onset
        hazard, baseline, risk = transition.hazard, logs[transition.baseline], np.exp(predictor)
        accumulated, by_baseline = hazard._accumulated(baseline, start, stop)
        by_predictor, by_baseline = -risk * accumulated, by_baseline * -risk[:, None]
        total += by_predictor
        ends_in_death = transition is after
        if ends_in_death or (number == paths.condition - 1 and paths.falls_ill):
            happens = paths.dead if ends_in_death else np.ones(len(onset))
            log_rate, rate_slopes = hazard._log_rate(baseline, stop)
            total += happens * (log_rate + predictor)
            by_predictor = by_predictor + happens
            by_baseline += happens[:, None] * rate_slopes
        slopes.append((transition, by_predictor, by_baseline))
    return total, slopes


def _linear(logs: np.ndarray, transition: _Transition, x: np.ndarray) -> np.ndarray:
    if not transition.columns:
        return np.zeros(1)
    effects = np.zeros(x.shape[1])
    effects[transition.columns] = logs[transition.effects]
    return np.minimum(x.dot(effects), _LARGEST_EXPONENT)


def _at_mean_onset(
    process: Process, paths: Paths, width: np.ndarray, used: list[_Transition], linear: list[np.ndarray]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The mean onset in each stretch, the time left after it, and the weight that makes it exact."""
    growth = np.zeros(len(width))
    for number, (transition, predictor) in enumerate(zip(used, linear, strict=True)):
        is_after = number > len(process.conditions)
        middle = (paths.left if is_after and process.model.semi_markov else paths.onset) + width / 2
        rate = np.exp(transition.hazard._log_rate(process.logs[transition.baseline], middle)[0] + predictor)
        growth += rate if is_after else -rate
    steepness = np.abs(growth) * width
    safe = np.maximum(steepness, 1e-4)
    near = np.where(steepness < 1e-4, 0.5 - steepness / 12, 1 / safe - 1 / np.expm1(np.minimum(safe, 500)))
    falls, far = growth < 0, 1 - near
    before, behind = np.where(falls, near, far), np.where(falls, far, near)
    log_weight = np.log(width * special.exprel(-steepness)) + steepness * near
    return paths.onset + width * before, paths.left + width * behind, log_weight


def _over_onsets(process: Process, paths: Paths, low: np.ndarray, high: np.ndarray, refinement: int) -> Paths:
    model = process.model
    cuts = [low, high]
    for hazard, restarts in [
        (model.onset, False),
        (model.death, False),
        (model.death_ill, model.semi_markov),
    ]:
        for point in hazard.change_points if isinstance(hazard, Piecewise) else ():
            cuts.append(np.clip(paths.end - point if restarts else point, low, high))
    edges = np.sort(np.column_stack(cuts), axis=1)
    rows, stretch = np.nonzero(np.diff(edges, axis=1) > 0)
    paths, low, high = paths.take(rows), edges[rows, stretch], edges[rows, stretch + 1]
    left, width = paths.end - high, high - low
    if all(isinstance(hazard, Piecewise) for hazard in model._hazards(1)):
        return replace(paths, onset=low, left=left, width=width)

    singular = (low < width / 4) | (model.semi_markov & (left < width / 4))
    rules = [(~singular, _gauss(refinement)), (singular, _tanh_sinh(refinement, model.semi_markov))]
    rows = np.concatenate([np.repeat(np.flatnonzero(chosen), rule.shape[1]) for chosen, rule in rules])
    before, behind, weight = np.hstack([np.tile(rule, chosen.sum()) for chosen, rule in rules])
    onset, left = low[rows] + width[rows] * before, left[rows] + width[rows] * behind
    return replace(paths.take(rows), onset=onset, left=left, log_weight=np.log(width[rows] * weight))


@cache
def _gauss(refinement: int) -> np.ndarray:
    """Rows of nodes in (0, 1), their distances from 1, and their weights."""
    nodes, weights = np.polynomial.legendre.leggauss(10 * refinement)
    return np.array([1 + nodes, 1 - nodes, weights]) / 2


@cache
def _tanh_sinh(refinement: int, both_ends: bool) -> np.ndarray:
    """As `_gauss`. The nodes come within 1e-100 of 0, which resolves t^(ω − 1) for ω down to 0.05."""
    step = 0.25 / refinement
    t = np.arange(-5, (5 if both_ends else 3) + step / 2, step)
    before, behind = special.expit(np.pi * np.sinh(t)), special.expit(-np.pi * np.sinh(t))
    return np.array([before, behind, step * np.pi * np.cosh(t) * before * behind])
