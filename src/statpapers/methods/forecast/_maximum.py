"""The search for a likelihood's maximum within bounds, and the curvature there."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from scipy import optimize

from statpapers.methods.forecast._likelihood import IMPOSSIBLE

Objective = Callable[[list[float]], float]
Bounds = Sequence[tuple[float, float]]

_ITERATIONS = 300
_LEAST_GAIN = 1e-10 / np.finfo(float).eps  # relative to the cost, in L-BFGS-B's unit
_FLAT = 1e-2  # a slope of the log-likelihood below this counts as zero


@dataclass(frozen=True)
class Maximum:
    point: np.ndarray
    cost: float
    converged: bool


def maximize(cost: Objective, starts: Iterable[np.ndarray], bounds: Bounds) -> Maximum:
    """The best of the local searches from these starts."""
    return best_of([climb(cost, start, bounds) for start in starts])


def best_of(found: Sequence[Maximum]) -> Maximum:
    """Of equally good ones, the first."""
    least = min(maximum.cost for maximum in found)
    return next(maximum for maximum in found if maximum.cost < least + 1e-5)


def climb(cost: Objective, start: np.ndarray, bounds: Bounds) -> Maximum:
    """One local search, by L-BFGS-B."""
    latest: dict[bytes, float] = {}  # the slope is asked for right after the value, and needs it again

    def value(x: np.ndarray) -> float:
        latest[x.tobytes()] = found = cost(x.tolist())
        return found

    def slope(x: np.ndarray) -> np.ndarray:
        point = x.tolist()
        here = latest.pop(x.tobytes(), None) or cost(point)
        return np.array([(cost(_moved(point, i, 1e-7)) - here) / 1e-7 for i in range(len(point))])

    point, least, run = optimize.fmin_l_bfgs_b(
        value, start, slope, bounds=bounds, factr=_LEAST_GAIN, pgtol=1e-4, maxiter=_ITERATIONS
    )
    converged = run["warnflag"] == 0 or _is_flat(point, run["grad"], bounds)
    return Maximum(point, float(least), bool(converged and least < IMPOSSIBLE))


def polish(cost: Objective, point: np.ndarray, bounds: Bounds) -> np.ndarray:
    """One Newton step off the bounds, so that the digits do not depend on where a search stopped."""
    lower, upper = np.transpose(bounds)
    free = (lower < point) & (point < upper)
    if not free.any():
        return point
    slope = [_central_slope(cost, point.tolist(), i, 5e-6) for i in np.flatnonzero(free).tolist()]
    step = _covariance(cost, point, free) @ slope
    polished = point.copy()
    if (np.abs(step) < 1e-2).all():
        polished[free] -= step
    return np.clip(polished, lower, upper)


def standard_errors(cost: Objective, point: np.ndarray, free: np.ndarray) -> np.ndarray:
    """From the observed information. NaN for what is not free, and for all if the peak is flat."""
    errors = np.full(len(point), np.nan)
    errors[free] = np.sqrt(np.diag(_covariance(cost, point, free)))
    return errors


def _is_flat(point: np.ndarray, slope: np.ndarray, bounds: Bounds) -> bool:
    """Whether there is no slope, but for one that leads out of bounds."""
    lower, upper = np.transpose(bounds)
    free_slope = point - np.clip(point - slope, lower, upper)
    return np.abs(free_slope).max() < _FLAT


def _covariance(cost: Objective, point: np.ndarray, free: np.ndarray) -> np.ndarray:
    if not free.any():
        return np.empty((0, 0))
    places = np.flatnonzero(free)
    information = np.empty((len(places), len(places)))
    for i, j in combinations_with_replacement(range(len(places)), 2):
        information[i, j] = information[j, i] = _curvature(cost, point.tolist(), places[i], places[j])
    curvatures = np.linalg.eigvalsh(information)
    if curvatures[0] < 1e-3 or curvatures[-1] > 1e4 * IMPOSSIBLE:
        return np.full(information.shape, np.nan)
    return np.linalg.inv(information)


def _curvature(cost: Objective, point: list[float], i: int, j: int, step: float = 1e-4) -> float:
    """How the slope along coordinate j changes along coordinate i."""
    after = _central_slope(cost, _moved(point, i, step), j, step)
    before = _central_slope(cost, _moved(point, i, -step), j, step)
    return (after - before) / (2 * step)


def _central_slope(cost: Objective, point: list[float], i: int, step: float) -> float:
    return (cost(_moved(point, i, step)) - cost(_moved(point, i, -step))) / (2 * step)


def _moved(point: list[float], i: int, step: float) -> list[float]:
    moved = point.copy()
    moved[i] += step
    return moved
