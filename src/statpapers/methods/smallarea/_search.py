"""Minimizing many criteria at once, each over one variance parameter that may be zero."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq
from scipy.optimize.elementwise import find_root

# Takes parameter values and the numbers of the problems that they belong to.
Criterion = Callable[[np.ndarray, np.ndarray], np.ndarray]

_HALVINGS = 40
_DIGITS = 1e-11  # the relative tolerance of a root


def minimize(value: Criterion, slope: Criterion, grid: np.ndarray, problems: int) -> np.ndarray:
    """The minimum of each problem within the grid's range; an end of the grid is returned exactly.

    The grid finds the lowest valley. A root of the slope then gives its floor to about eleven
    digits, where comparing values would give seven.
    """
    rows = np.arange(problems)
    best = _heights(value, grid, rows).argmin(axis=0)
    answer = grid[best]
    downhill = np.where(slope(answer, rows) < 0, 1, -1)
    rows = rows[(best + downhill >= 0) & (best + downhill < len(grid))]
    if not rows.size:
        return answer
    near, far, downhill = answer[rows], grid[(best + downhill)[rows]], downhill[rows]

    # A cell may hold a ridge as well as the valley. Narrow it until the slope changes sign.
    stuck = np.arange(len(rows))
    for _ in range(_HALVINGS):
        stuck = stuck[slope(far[stuck], rows[stuck]) * downhill[stuck] < 0]
        if not stuck.size:
            break
        middle, these = (near[stuck] + far[stuck]) / 2, rows[stuck]
        falls = (slope(middle, these) * downhill[stuck] < 0) & (
            value(middle, these) < value(near[stuck], these)
        )
        near[stuck[falls]], far[stuck[~falls]] = middle[falls], middle[~falls]

    roots = _roots(slope, np.minimum(near, far), np.maximum(near, far), rows, 1e-13 * grid[1])
    answer[rows] = np.where(np.isnan(roots), near, roots)
    return answer


def _heights(value: Criterion, grid: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The criteria, with a row for each point of the grid."""
    if len(rows) == 1:
        return value(grid, rows.repeat(len(grid)))[:, None]
    return np.array([value(np.full(len(rows), point), rows) for point in grid])


def _roots(slope: Criterion, low: np.ndarray, high: np.ndarray, rows: np.ndarray, floor: float) -> np.ndarray:
    """Each slope's root between its bounds, or NaN. `floor` is the absolute tolerance."""
    if len(rows) > 1:
        root = find_root(slope, (low, high), args=(rows,), tolerances={"xrtol": _DIGITS, "xatol": floor})
        return np.where(root.success, root.x, np.nan)
    try:  # for one problem, the set-up of `find_root` would cost more than the search
        single = brentq(lambda x: slope(np.array([x]), rows)[0], low[0], high[0], xtol=floor, rtol=_DIGITS)
    except (ValueError, RuntimeError):  # the slope keeps its sign, or the search does not end
        single = np.nan
    return np.array([single])
