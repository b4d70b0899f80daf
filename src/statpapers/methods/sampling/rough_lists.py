"""An interval for an interpolated total that does not take the list to be smooth.

The list is a random walk with a drift, plus independent noise. For a walk alone, linear interpolation is
the best predictor, and for noise alone it is a weighted sample mean. The sample shows which mix is likely.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, stats

from statpapers.errors import require, require_level
from statpapers.methods.sampling import interpolation, step_risk

_WALK_SHARES = np.geomspace(1e-4, 1, 41)  # of the variance of a jump across an average gap


def interval(labels: ArrayLike, values: ArrayLike, size: int, level: float = 0.95) -> tuple[float, float]:
    """Student's interval around `interpolation.total`. It includes the units beyond both ends of the sample.

    The squared error is averaged over the mixes, each weighted by the likelihood of the sample's jumps.

    >>> interval([1, 2, 3], [4, 9, 5], size=3)
    (18.0, 18.0)
    """
    require_level(level)
    total, at = interpolation.total(labels, values, size), np.asarray(labels, dtype=float)
    require(len(at) >= 2, "An interval needs at least 2 measured units.")
    gaps, jumps = np.diff(at), np.diff(np.asarray(values, dtype=float))
    unit = np.abs(jumps).max()
    if unit == 0:
        return total, total

    weights = interpolation.weights(at, size)
    from_walk = step_risk.risk(at, size) / gaps.mean()
    from_noise = (weights @ weights - size) / 2
    log_likelihoods, scales = np.transpose([_fit(gaps, jumps / unit, share) for share in _WALK_SHARES])
    errors = scales * (_WALK_SHARES * from_walk + (1 - _WALK_SHARES) * from_noise)
    variance = np.average(errors, weights=np.exp(log_likelihoods - log_likelihoods.max()))
    from_drift = jumps.sum() / gaps.sum() * (size * (size + 1) / 2 - weights @ at)  # the flat ends miss it

    margin = stats.t.ppf((1 + level) / 2, len(gaps)) * np.hypot(unit * np.sqrt(variance), from_drift)
    return float(total - margin), float(total + margin)


def _fit(gaps: np.ndarray, jumps: np.ndarray, share: float) -> tuple[float, float]:
    """The jumps' log-likelihood and scale. Two successive jumps share one unit's noise, in opposite ways."""
    bands = [np.full(len(gaps), -(1 - share) / 2), share * gaps / gaps.mean() + 1 - share]
    root = linalg.cholesky_banded(bands)
    scale = jumps @ linalg.cho_solve_banded((root, False), jumps) / len(gaps)
    return -np.log(root[1]).sum() - len(gaps) / 2 * np.log(scale), scale
