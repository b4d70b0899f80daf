"""Prediction regions from a Box-Cox transformation of each analyte and a bootstrap: Algorithm 1."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from statpapers.errors import require
from statpapers.methods.reference_regions import _bootstrap, _powers
from statpapers.methods.reference_regions._inputs import by_analyte, tails
from statpapers.methods.reference_regions.rectangles import Region, limit_rank, size_needed

_DRAWS_AT_ONCE = 2_000_000
_RESAMPLES_AT_ONCE = 1000


@dataclass(frozen=True)
class BoxCoxRegion(Region):
    """`powers` are the maximum likelihood estimates of lambda, and `factor` is k."""

    powers: np.ndarray
    factor: np.ndarray

    def _details(self) -> tuple[str, dict[str, np.ndarray]]:
        return f"A Box-Cox region, with the factor k = {float(self.factor):.2f}", {"Power": self.powers}


def region(
    sample: ArrayLike,
    level: float = 0.95,
    sides: str | Sequence[str] = "both",
    *,
    bootstraps: int = 500,
    rng: np.random.Generator,
) -> BoxCoxRegion:
    """The region for a positive sample of shape (subjects, analytes), or for each of a stack of samples.

    Each bootstrap draws n + 1 subjects, estimates the powers anew from n of them, and records the last
    one's most extreme standard score. The `level` quantile of these is the factor for `region_at`.

    >>> lognormal = np.exp(special.ndtri(np.arange(0.5, 1000) / 1000))
    >>> found = region(lognormal, bootstraps=2000, rng=np.random.default_rng(0))
    >>> found.powers.item(), round(float(found.factor))
    (0.0, 2)
    """
    x = by_analyte(sample, positive=True)
    count, n = x.shape[-2:]
    limit_rank(n, level)
    needed = size_needed(level)
    require(bootstraps >= needed, f"A {100 * level:g}% region needs 'bootstraps' of at least {needed}.")
    has_lower, has_upper = tails(sides, count)
    u = _standardized_logs(x)[0].reshape(-1, count, n)
    starts = _powers.best(u.reshape(-1, n)).reshape(-1, count)
    batch = max(1, min(_RESAMPLES_AT_ONCE, _DRAWS_AT_ONCE // n))
    sizes = [min(batch, bootstraps - done) for done in range(0, bootstraps, batch)]
    extremes = np.empty((len(u), bootstraps))
    for one, start, row in zip(u, starts, extremes, strict=True):
        draws = (rng.integers(n, size=(size, n + 1), dtype=np.int32) for size in sizes)
        batches = (_bootstrap.scores(one, start, drawn) for drawn in draws)
        row[:] = np.hstack([np.vstack([z[has_upper], -z[has_lower]]).max(axis=0) for z in batches])
    with np.errstate(invalid="ignore"):
        factor = np.quantile(extremes, level, axis=1)
    require(np.isfinite(factor).all(), "An analyte has too few distinct values for the Box-Cox bootstrap.")
    return region_at(sample, factor.reshape(x.shape[:-2]), sides)


def region_at(sample: ArrayLike, factor: ArrayLike, sides: str | Sequence[str] = "both") -> BoxCoxRegion:
    """Mean ± factor * standard deviation of x^lambda (log x if lambda is 0), carried back to x.

    A negative limit of x^lambda becomes 0 if lambda is positive, and infinity if it is negative.
    `sides` is "both", "upper" or "lower", or one of these for each analyte. It speaks of x,
    so an upper limit stays one when a negative power reverses the order.
    """
    x = by_analyte(sample, positive=True)
    has_lower, has_upper = tails(sides, x.shape[-2])
    factor = np.asarray(factor, dtype=float)
    u, centre, spread = _standardized_logs(x)
    t = _powers.best(u.reshape(-1, u.shape[-1])).reshape(centre.shape)
    t[np.abs(t) <= _powers.NEAR_ZERO] = 0
    y = u * special.exprel(t[..., None] * u)
    mean, margin = y.mean(axis=-1), factor[..., None] * y.std(axis=-1, ddof=1)

    def carried_back(limit: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            logs = np.where(t == 0, limit, np.log1p(np.maximum(t * limit, -1)) / t)
            return np.exp(centre + spread * logs)

    lower = np.where(has_lower, carried_back(mean - margin), -np.inf)
    upper = np.where(has_upper, carried_back(mean + margin), np.inf)
    return BoxCoxRegion(lower, upper, t / spread, factor)


def _standardized_logs(x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    logs = np.log(x)
    centre, spread = logs.mean(axis=-1), logs.std(axis=-1)
    return (logs - centre[..., None]) / spread[..., None], centre, spread
