"""The choice of a bandwidth: a scan of the whole range, then a closer look around the best."""

import math
from collections.abc import Callable, Sequence
from numbers import Real

import numpy as np
import pandas as pd
from scipy import optimize
from scipy.spatial import KDTree

from statpapers.errors import InputError, require
from statpapers.methods.spatial import _geometry
from statpapers.methods.spatial._moments import Window
from statpapers.methods.spatial.kernels import Kernel

Score = Callable[[float], float]
Estimate = Callable[[Sequence[float]], np.ndarray]

_STEP = 2.0  # between the bandwidths of the scan
_LONGEST_SCAN = 14
_SPANS = 4  # the widest fixed bandwidth, in diagonals of the map
_HOPELESS = 4
_CLEARLY_WORSE = 1.1
_NEARBY_BUDGET = 2000  # places times counts tried on each side
_PRECISION = 0.002  # of a fixed bandwidth, as a share
_PREPARED_AT_MOST = 200  # radii kept for each place
_CLOSE, _FARTHER = 30, 50  # bandwidths estimated on each side of the best: all, and then ever fewer
_WORTHWHILE = 1e-8  # the least gain worth another score, as a share
_GOLDEN = (3 - math.sqrt(5)) / 2


def search(
    window: Window,
    score: Score,
    *,
    is_error: bool = True,
    rough_error: Estimate | None = None,
    estimate: Estimate | None = None,
) -> tuple[float, pd.Series]:
    """The bandwidth with the lowest score, and the finite scores of all that were tried.

    The scan runs from wide to narrow. If the score is a squared error, it ends once the fits are so
    noisy that the error is several times the least. With `rough_error`, a cheap estimate of the squared
    error, it passes over the bandwidths that are clearly worse than the best. With `estimate`, which
    foresees scores from those already computed, the closer look computes only the most promising.
    """
    adaptive = window.kernel.adaptive
    scores: dict[float, float] = {}

    def value(bandwidth: float) -> float:
        if (trial := _rounded(bandwidth, adaptive)) not in scores:
            # Ten digits, so that scores equal but for rounding error tie on every processor.
            scores[trial] = float(f"{score(trial):.10g}")
        return scores[trial]

    scan = _scan(window, sparse=estimate is not None)
    at = _best_of_shortlist(scan, value, rough_error) if rough_error else _best_of_scan(scan, value, is_error)
    left, best, right = scan[max(at - 1, 0)], scan[at], scan[min(at + 1, len(scan) - 1)]
    if estimate and math.isfinite(value(left) + value(right)):
        _refine_by_estimates(value, estimate, scores, adaptive)
    elif adaptive:
        _refine_count(window, value, int(left), int(best), int(right))
    elif math.isfinite(value(best)):
        _refine_radius(value, left, best, right)
    curve = pd.Series(scores, dtype=float).sort_index().rename_axis("bandwidth")
    return _lowest(scores), curve[np.isfinite(curve)]


def _scan(window: Window, *, sparse: bool) -> list[float]:
    """Bandwidths over the whole range. If `sparse`, exponential weights leave wider gaps to estimates."""
    adaptive, (low, high) = window.kernel.adaptive, _range(window)
    # A step of 4 changes exponential weights as much as a step of 2 changes Gaussian ones.
    sparse = sparse and window.kernel == Kernel("exponential")
    step, shortest = (_STEP**2, 5) if sparse else (_STEP, 6)
    count = min(math.ceil(math.log(high / low, step)) + 1, _LONGEST_SCAN)
    trials = np.geomspace(low, high, max(count, shortest)).tolist()
    if sparse:  # among the radii that span the map, the weights change less still
        trials = [radius for radius in trials if radius < high / _SPANS] + [high]
    return sorted({_rounded(trial, adaptive) for trial in trials})


def _rounded(bandwidth: float, adaptive: bool) -> float:
    return round(bandwidth) if adaptive else float(f"{bandwidth:.4g}")


def _lowest(scores: dict[float, float]) -> float:
    """The bandwidth with the lowest score, or the widest of any that tie."""
    return min(scores, key=lambda trial: (scores[trial], -trial))


def _best_of_scan(scan: list[float], value: Score, is_error: bool) -> int:
    at = len(scan) - 1
    for i in reversed(range(len(scan))):
        if value(scan[i]) < value(scan[at]):
            at = i
        elif is_error and value(scan[i]) > _HOPELESS * value(scan[at]):
            break
    return at


def _best_of_shortlist(scan: list[float], value: Score, rough_error: Estimate) -> int:
    """Score the dips that look close to the best, then go downhill in case the rough error has misled."""
    rough = rough_error(scan).tolist()
    dips = [i for i, error in enumerate(rough) if error == min(rough[max(i - 1, 0) : i + 2])]
    shortlist = [i for i in dips if rough[i] <= _CLEARLY_WORSE * min(rough)]
    at = None
    while (best := min(shortlist, key=lambda i: (value(scan[i]), -i))) != at:
        at, shortlist = best, list(range(max(best - 1, 0), min(best + 2, len(scan))))
    return best


def _refine_by_estimates(
    value: Score, estimate: Estimate, scores: dict[float, float], adaptive: bool
) -> None:
    """Score the bandwidth with the lowest estimate for as long as it might beat the best.

    An estimate may be wrong by as much as the one before it was.
    """
    finite = [trial for trial, score in scores.items() if math.isfinite(score)]
    miss = math.inf
    while True:
        best = _lowest(scores)
        untried = sorted(_around(best, min(finite), max(finite), adaptive) - scores.keys())
        if not untried:
            return
        estimates = estimate(untried)
        hope = estimates.min()
        if scores[best] - (hope - miss) <= _WORTHWHILE * abs(scores[best]):
            return
        ties = np.flatnonzero(estimates <= hope + 1e-10 * abs(hope))
        miss = abs(value(untried[ties[-1]]) - hope)


def _around(best: float, low: float, high: float, adaptive: bool) -> set[float]:
    """Every bandwidth close to the best, and ever fewer from there to `low` and `high`."""
    unit = 1 if adaptive else 10.0 ** (math.floor(math.log10(best)) - 3)
    close = best + unit * np.arange(-_CLOSE, _CLOSE + 1)
    ratios = np.exp(np.geomspace(math.log(close[-1] / best), math.log(high / low), _FARTHER))
    trials = np.concatenate([best / ratios, close, best * ratios])
    return {_rounded(trial, adaptive) for trial in trials[(low < trials) & (trials < high)].tolist()}


def _refine_count(window: Window, value: Score, left: int, best: int, right: int) -> None:
    """Golden sections, and then the counts nearby, since the score is jagged where there are few places."""
    while max(best - left, right - best) > 1:
        if right - left <= _PREPARED_AT_MOST:
            window.prepare(range(left, right + 1))
        far = left if best - left > right - best else right
        trial = round(best + _GOLDEN * (far - best))
        if value(trial) < value(best):
            left, best, right = (left, trial, best) if trial < best else (best, trial, right)
        else:
            left, right = (trial, right) if trial < best else (left, trial)
    low, high = map(int, _range(window))
    width, centre = min(_NEARBY_BUDGET // high, 8), None
    while best != centre:
        centre, nearby = best, range(max(best - width, low), min(best + width, high) + 1)
        window.prepare(nearby)
        best = min([best, *nearby], key=value)


def _refine_radius(value: Score, left: float, best: float, right: float) -> None:
    """Brent's method on the logarithm, unless the score falls all the way to an end of the range."""
    if best in (left, right) and value(best * (1.05 if best == left else 0.95)) >= value(best):
        return
    ceiling = value(best) + 1e6 * abs(value(best))
    optimize.minimize_scalar(
        lambda logarithm: min(value(math.exp(logarithm)), ceiling),
        bounds=(math.log(left), math.log(right)),
        options={"xatol": _PRECISION},
    )


def checked(window: Window, bandwidth: float | str, criteria: tuple[str, ...]) -> float:
    """A bandwidth that was given as a number."""
    if not isinstance(bandwidth, Real) or not 0 < float(bandwidth) < math.inf:
        choices = " or ".join(f"'{criterion}'" for criterion in criteria)
        raise InputError(f"The bandwidth must be a positive number or {choices}, not {bandwidth!r}.")
    number, n = float(bandwidth), len(window.sample)
    require(
        not window.kernel.adaptive or (number.is_integer() and 2 <= number <= n),
        f"An adaptive bandwidth counts neighbours, so it is a whole number from 2 to {n}, not {number:g}.",
    )
    return int(number) if window.kernel.adaptive else number


def _range(window: Window) -> tuple[float, float]:
    """From about the least that leaves every place enough neighbours, to a nearly global fit."""
    points, p, shape = window.sample._points, len(window.sample.predictors), window.kernel.shape
    if window.kernel.adaptive:
        return p + 3 if shape == "bisquare" else 2, len(points)
    extent = np.linalg.norm(np.ptp(points, axis=0)) or 1.0  # a fold may leave only one site
    loneliest = max(KDTree(points).query(points, k=[p + 2])[0].max(), 1e-4 * extent)
    lonely, wide = _geometry.from_chords(np.array([loneliest, extent]), points.shape[1])
    # At these multiples of the radius, a weight is still not negligible.
    return lonely / {"exponential": 18, "gaussian": 6, "bisquare": 0.99}[shape], _SPANS * wide
