"""The score of a bandwidth for least squares: computed, or estimated from the bandwidths already scored.

The score is jagged in a count of neighbours mainly because each place's radius is. A place's residual
is smooth in its own radius, so interpolating the residuals foresees even the jags.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from statpapers.methods.spatial import _least_squares
from statpapers.methods.spatial._moments import Window

_VALUES_AT_ONCE = 500_000  # places times bandwidths
_SAME_RADIUS = 1e-7  # nodes closer than this share count as one


class Scores:
    """The leave-one-out error, or else the corrected Akaike criterion, over a window's places."""

    def __init__(self, window: Window, *, leave_out: bool) -> None:
        self._window, self._leave_out, self._lowest = window, leave_out, math.inf
        # For each bandwidth with a fit everywhere: the places' nodes, residuals and leverages.
        self._known: dict[float, tuple[np.ndarray, np.ndarray, np.ndarray]] = {}

    def computed(self, bandwidth: float) -> float:
        """The score; infinite if some place has too few neighbours."""
        z, batches, parts = self._window.sample._z, [], []
        for batch in self._window.batches(bandwidth):
            if batch.neighbours.min() < z.shape[1]:
                return math.inf
            sums = batch.sums if self._leave_out else batch.sums_with_own()
            values, leverage = _least_squares.predict_from_sums(sums, z[batch.rows, :-1])
            parts.append((batch.rows, z[batch.rows, -1] - values, leverage))
            batches.append(batch)
        rows, residuals, leverage = map(np.concatenate, zip(*parts, strict=True))
        order = np.argsort(rows)
        self._known[bandwidth] = self._nodes([bandwidth])[0], residuals[order], leverage[order]
        score = float(self._criterion(residuals, None if self._leave_out else leverage))
        if score < self._lowest:  # the final fit will need these sums again
            self._lowest = score
            self._window.remember(bandwidth, batches)
        return score

    def each_computed(self, bandwidths: Sequence[float]) -> np.ndarray:
        """Several scores, whose radii are found together."""
        self._window.prepare(bandwidths)
        return np.array([self.computed(bandwidth) for bandwidth in bandwidths])

    def estimated(self, bandwidths: Sequence[float]) -> np.ndarray:
        """Estimates for rising bandwidths, each from the two nearest scored ones on either side."""
        self._window.prepare(bandwidths)
        scored, at_once = sorted(self._known), max(_VALUES_AT_ONCE // len(self._window.sample), 1)
        ends = [0, *np.searchsorted(bandwidths, scored[1:-1]), len(bandwidths)]
        estimates = []
        for gap, (start, stop) in enumerate(pairwise(ends)):
            around = [self._known[trial] for trial in scored[max(gap - 1, 0) : gap + 3]]
            nodes, residuals, leverages = zip(*around, strict=True)
            for first in range(start, stop, at_once):
                at = self._nodes(bandwidths[first : min(first + at_once, stop)])
                leverage = None if self._leave_out else _interpolate(nodes, leverages, at)
                estimates.append(self._criterion(_interpolate(nodes, residuals, at), leverage))
        return np.concatenate(estimates)

    def _nodes(self, bandwidths: Sequence[float]) -> np.ndarray:
        """The radii on the scale 1/√r, where residuals are closer to a cubic than in r, 1/r or log r."""
        return 1 / np.sqrt(self._window.radii(bandwidths) + 1e-60)

    def _criterion(self, residuals: np.ndarray, leverage: np.ndarray | None) -> np.ndarray:
        """The mean square or, with leverages, the Akaike criterion. Places lie along the last axis."""
        places = residuals.shape[-1]
        squares = np.maximum(np.vecdot(residuals, residuals), 1e-14 * places)  # exact fits tie
        squares = squares * self._window.sample._scale[-1] ** 2
        if leverage is None:
            return squares / places
        return aicc(places, squares, leverage.sum(axis=-1))


def aicc(n: int, rss: np.ndarray | float, trace: np.ndarray | float) -> np.ndarray:
    """The corrected Akaike criterion; infinite if the fit leaves no freedom."""
    with np.errstate(divide="ignore"):
        penalty = n * (n + trace) / np.maximum(n - 2 - trace, 0)
    return n * np.log(2 * np.pi * np.maximum(rss, 1e-300) / n) + penalty


def _interpolate(nodes: Sequence[np.ndarray], values: Sequence[np.ndarray], at: np.ndarray) -> np.ndarray:
    """Each place's polynomial through its nodes, in Newton's form. A repeated node adds no term."""
    differences, coefficients = np.array(values), [values[0]]
    points = np.array(nodes)
    for order in range(1, len(points)):
        spans = points[order:] - points[:-order]
        is_apart = np.abs(spans) > _SAME_RADIUS * points[order:]
        differences = np.diff(differences, axis=0) / np.where(is_apart, spans, np.inf)
        coefficients.append(differences[0])
    total = np.tile(coefficients[-1], (len(at), 1))
    for node, coefficient in zip(points[-2::-1], coefficients[-2::-1], strict=True):
        total *= at - node
        total += coefficient
    return total
