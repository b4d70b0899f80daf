"""Prediction regions from kernel estimates of the marginal distributions: Algorithms 2 to 4."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from statpapers.methods.reference_regions import _tail
from statpapers.methods.reference_regions._inputs import by_analyte, tails
from statpapers.methods.reference_regions.rectangles import Region, limit_rank

_SAME_VALUE = 1e-7  # in bandwidths


@dataclass(frozen=True)
class KernelRegion(Region):
    """`outside` is the estimated probability that each analyte falls outside its limits.

    The `bandwidths` are on the log scale if the estimates are.
    """

    bandwidths: np.ndarray
    outside: np.ndarray

    def _details(self) -> tuple[str, dict[str, np.ndarray]]:
        return "A kernel region", {"Bandwidth": self.bandwidths}


@dataclass(frozen=True)
class _Side:
    """One limit of one analyte. Each sample's `values`, and whose they are, run inwards from that side."""

    analyte: int
    sign: int
    share: float
    values: np.ndarray
    subjects: np.ndarray

    def score(self, rows: np.ndarray, place: int) -> np.ndarray:
        """In these samples, how many subjects would be outside if the limit lay at this place."""
        return _tail.mass(self.values[rows], self.values[rows, place]) / self.share


def region(
    sample: ArrayLike,
    level: float = 0.95,
    sides: str | Sequence[str] = "both",
    *,
    log: bool | Sequence[bool] = False,
) -> KernelRegion:
    """The region for a sample of shape (subjects, analytes), or for each of a stack of samples.

    Each analyte's distribution is estimated as F(t) = mean of Phi((t - x) / h), with Silverman's
    h = 0.9 min(s, IQR / 1.34) n^(-1/5), or s alone if the IQR is 0. A subject's score is its most extreme
    F, and the score of rank ceil(level (n + 1)) is carried back through each F.

    `sides` is "both" (Algorithm 3), "upper" or "lower" (Algorithm 2), or one of these for each analyte
    (Algorithm 4). With `log`, which may also be given for each analyte, all is done on logarithms.

    >>> region(np.arange(1, 40), 0.95, "upper").upper
    array([38.])
    """
    original = by_analyte(sample, positive=log)
    count, n = original.shape[-2:]
    logged = np.broadcast_to(log, count)
    beyond = n + 1 - limit_rank(n, level)
    has_lower, has_upper = tails(sides, count)
    stack = original.reshape(-1, count, n)
    x = stack.copy()
    x[:, logged] = np.log(stack[:, logged])
    ranking = x.argsort(axis=-1)
    ordered = np.take_along_axis(x, ranking, axis=-1)
    h, centre = _silverman(ordered), np.median(ordered, axis=-1)
    scaled = (ordered - centre[..., None]) / h[..., None]

    # A lower limit is an upper limit of -x. An analyte with two limits gives half its share to each.
    shares = np.where(has_lower & has_upper, 0.5, 1.0)
    wanted = [
        _Side(j, sign, shares[j], sign * scaled[:, j, ::-sign], ranking[:, j, ::-sign])
        for sign, has in ((-1, has_lower), (1, has_upper))
        for j in np.flatnonzero(has).tolist()
    ]
    outside = _cut_off(wanted, beyond)

    rows = np.arange(len(stack))
    limits = {sign: np.full(h.shape, sign * np.inf) for sign in (-1, 1)}
    for side in wanted:
        j, found = side.analyte, _tail.limit(side.values, outside * side.share)
        value = centre[:, j] + h[:, j] * side.sign * found
        # Some limit is a subject's own value, and rounding must not put that value out of range.
        distance = np.abs(side.values - found[:, None])
        nearest = stack[rows, j, side.subjects[rows, distance.argmin(axis=-1)]]
        limits[side.sign][:, j] = np.where(
            distance.min(axis=-1) < _SAME_VALUE, nearest, np.exp(value) if logged[j] else value
        )
    shape = original.shape[:-1]
    return KernelRegion(
        limits[-1].reshape(shape), limits[1].reshape(shape), h.reshape(shape), outside.reshape(shape[:-1]) / n
    )


def _silverman(x: np.ndarray) -> np.ndarray:
    sd, iqr = x.std(axis=-1, ddof=1), np.subtract(*np.quantile(x, [0.75, 0.25], axis=-1))
    return 0.9 * np.where(iqr > 0, np.minimum(sd, iqr / 1.34), sd) * x.shape[-1] ** -0.2


def _cut_off(sides: Sequence[_Side], beyond: int) -> np.ndarray:
    """Each sample's score of rank `beyond` from the smallest, where a subject has its least on any side."""
    scores = np.full(sides[0].values.shape, np.inf)
    every_row = np.arange(len(scores))
    # Scores rise inwards. So one side alone has enough of them up to this ceiling, and none above it counts.
    ceiling = np.min([side.score(every_row, beyond - 1) for side in sides], axis=0)
    for side in sides:
        rows = every_row
        for place in range(beyond - 1):
            score, subjects = side.score(rows, place), side.subjects[rows, place]
            scores[rows, subjects] = np.minimum(scores[rows, subjects], score)
            rows = rows[score < ceiling[rows]]
    return np.minimum(np.partition(scores, beyond - 1, axis=-1)[:, beyond - 1], ceiling)
