"""The Box-Cox likelihood's maximum, for many weighted samples at once.

All is on standardized logarithms u, where the transformation is (exp(t u) - 1) / t and the power is
t over the standard deviation of the logarithms.
"""

import numpy as np

NEAR_ZERO = 1e-4  # a smaller t loses the slope of the likelihood to cancellation
_LARGEST_EXPONENT = 300.0
_VALUES_AT_ONCE = 30_000  # these stay in the processor's cache


def best(u: np.ndarray) -> np.ndarray:
    """The best t for each row."""
    count, n = u.shape
    batches = np.array_split(u, min(count, 1 + u.size // _VALUES_AT_ONCE))
    found = [maximize(rows, np.full(rows.shape, 1 / n), np.full(len(rows), 0.01), 1e-7) for rows in batches]
    return np.concatenate(found)


def maximize(u: np.ndarray, weights: np.ndarray, start: np.ndarray, tolerance: float) -> np.ndarray:
    """The best t for each row. Its weights sum to 1, and give u a mean of 0.

    The cost, log var(exp(t u)) - 2 log|t|, is convex. Newton's steps are kept in a bracket.
    """
    high = _LARGEST_EXPONENT / np.abs(u).max(axis=1)
    low, target = -high, start
    found, active = np.empty(len(u)), np.arange(len(u))
    for _ in range(100):
        found[active] = t = off_zero(target)
        slope, curvature = _derivatives(u, weights, t)
        too_high = np.where(np.isfinite(slope), slope > 0, t > 0)
        low, high = np.where(too_high, low, t), np.where(too_high, t, high)
        with np.errstate(divide="ignore", invalid="ignore"):
            target = t - slope / curvature
        target = np.where((low <= target) & (target <= high), target, (low + high) / 2)
        moving = ~has_settled(t, target, tolerance)
        if not moving.any():
            break
        if not moving.all():
            u, weights, active = u[moving], weights[moving], active[moving]
            low, high, target = low[moving], high[moving], target[moving]
    return found


def off_zero(t: np.ndarray) -> np.ndarray:
    """t, but at least `NEAR_ZERO` in size."""
    return np.copysign(np.maximum(np.abs(t), NEAR_ZERO), t)


def has_settled(t: np.ndarray, target: np.ndarray, tolerance: float) -> np.ndarray:
    """Whether the step from t to the target is too small to take, or stays near zero."""
    return (np.abs(target - t) < tolerance) | (np.maximum(np.abs(t), np.abs(target)) <= NEAR_ZERO)


def _derivatives(u: np.ndarray, weights: np.ndarray, t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The slope and curvature of half the cost."""
    y = np.expm1(t[:, None] * u)
    y1 = u * (y + 1)  # 1 and 2 mark derivatives in t
    y2 = u * y1
    weighted = weights * (y - np.vecdot(weights, y)[:, None])
    variance = np.vecdot(weighted, y)
    variance_of_y1 = np.vecdot(weights * y1, y1) - np.vecdot(weights, y1) ** 2
    with np.errstate(divide="ignore", invalid="ignore"):
        growth = np.vecdot(weighted, y1) / variance
        bend = (variance_of_y1 + np.vecdot(weighted, y2)) / variance
    return growth - 1 / t, bend - 2 * growth**2 + 1 / t**2
