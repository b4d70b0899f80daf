"""The upper tail of a kernel estimate, and its inverse.

Each row of x is a sample, in bandwidths and in descending order. Mass is counted in subjects.
"""

import numpy as np
from scipy.special import ndtr

_REACH = 9.0  # bandwidths; farther out, a kernel's tail is lost to rounding
_TOLERANCE = 1e-10  # in bandwidths
_FLAT = 1e-9  # in subjects


def mass(x: np.ndarray, point: np.ndarray) -> np.ndarray:
    """n (1 - F(point)) for each row."""
    distance = x - point[:, None]
    near, shares = distance > -_REACH, np.zeros(x.shape)
    shares[near] = ndtr(distance[near])  # SciPy 1.17 crashes on `where=near`
    return shares.sum(axis=-1)


def limit(x: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Where the `mass` equals the target."""
    # Across a wide gap between two subjects F is flat to machine precision. The root is the gap's middle.
    flat = (np.abs(target - np.round(target)) < _FLAT / 2) & (target > 0.5)
    roots = _solve(x, target - _FLAT * flat)
    if flat.any():
        roots[flat] = (roots[flat] + _solve(x[flat], target[flat] + _FLAT)) / 2
    return roots


def _solve(x: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Newton's method, bisecting where a step would leave the bracket or steps are slow to shrink."""
    # The mass passes from below k - 1 to above k within reach of the kth largest value.
    active = np.arange(len(x))
    anchor = x[active, np.ceil(target).astype(int) - 1]
    x = x - anchor[:, None]
    roots, low, high = np.zeros(len(x)), np.full(len(x), -_REACH), np.full(len(x), _REACH)
    last_step = high - low
    while active.size:
        point = roots[active]
        excess = mass(x, point) - target
        low, high = np.where(excess > 0, point, low), np.where(excess < 0, point, high)
        step = excess / _density(x, point)
        trusted = (low <= point + step) & (point + step <= high) & (np.abs(step) < 0.9 * last_step)
        step = np.where(trusted, step, (low + high) / 2 - point)
        roots[active] += step
        last_step = np.abs(step)
        moving = last_step > _TOLERANCE
        x, target, active = x[moving], target[moving], active[moving]
        low, high, last_step = low[moving], high[moving], last_step[moving]
    return anchor + roots


def _density(x: np.ndarray, point: np.ndarray) -> np.ndarray:
    """How fast the mass falls. It is never quite 0."""
    distance = np.clip(x - point[:, None], -_REACH, _REACH)
    return np.exp(-0.5 * distance**2).sum(axis=-1) / np.sqrt(2 * np.pi)
