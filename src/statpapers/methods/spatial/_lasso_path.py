"""Exact lasso paths for many small problems, by least angle regression with the sweep operator.

Each problem minimizes ½β'Gβ - c'β + λ‖β‖₁. Its solution is linear in λ between knots.
"""

import numpy as np

from statpapers.methods._compiled import compiled, inner

_STEPS_PER_COLUMN = 20


@inner
def _sweep(matrix: np.ndarray, pivot: int, direction: float) -> None:
    """Move a column into the regression (direction 1) or out of it (-1)."""
    size, reciprocal = len(matrix), 1 / matrix[pivot, pivot]
    for i in range(size):
        if i != pivot:
            factor = matrix[i, pivot] * reciprocal
            for j in range(size):
                matrix[i, j] -= factor * matrix[pivot, j]
            matrix[i, pivot] = direction * factor
    for j in range(size):
        matrix[pivot, j] = matrix[j, pivot]
    matrix[pivot, pivot] = -reciprocal


@inner
def _trace(
    swept: np.ndarray,
    pull: np.ndarray,
    floor: np.ndarray,
    signs: np.ndarray,
    knots: np.ndarray,
    path: np.ndarray,
) -> int:
    """Fill in the knots, from the largest down to 0, and the coefficients at each. Return their number.

    `swept` and `pull` start as G and c. A column whose scatter, beyond the columns already in, is at
    or below its `floor` stays out.
    """
    size, penalty = len(pull), 0.0
    for j in range(size):
        signs[j] = path[0, j] = 0.0
        if swept[j, j] > floor[j]:
            penalty = max(penalty, abs(pull[j]))
    knots[0], count = penalty, 1
    while penalty > 0 and count < len(knots):
        # As the penalty falls, an active coefficient moves at -rate, and an inactive column's pull too.
        rates, step, event, sign = path[count], penalty, -1, 0.0
        for j in range(size):
            rate = 0.0
            for k in range(size):
                rate += swept[j, k] * signs[k]
            rates[j] = rate
            if signs[j] * rate > 0:
                gap = max(path[count - 1, j] / rate, 0.0)
                if gap < step:
                    step, event, sign = gap, j, 0.0
            elif signs[j] == 0 and swept[j, j] > floor[j]:
                for side in (1.0, -1.0):
                    closing = 1 - side * rate
                    gap = max(penalty - side * pull[j], 0.0) / closing
                    if closing > 1e-12 and gap < step:
                        step, event, sign = gap, j, side
        penalty -= step
        for j in range(size):
            falling = rates[j] if signs[j] == 0 else signs[j]
            pull[j] -= step * falling
            moved = path[count - 1, j] - step * rates[j]
            path[count, j] = 0.0 if signs[j] == 0 or j == event else moved
        knots[count] = penalty
        count += 1
        if event >= 0:
            signs[event] = sign
            _sweep(swept, event, 2 * abs(sign) - 1)
    return count


@compiled
def _trace_all(
    gram: np.ndarray,
    cross: np.ndarray,
    floor: np.ndarray,
    signs: np.ndarray,
    knots: np.ndarray,
    paths: np.ndarray,
    counts: np.ndarray,
) -> None:
    for m in range(len(gram)):
        counts[m] = _trace(gram[m], cross[m], floor[m], signs, knots[m], paths[m])


def trace(gram: np.ndarray, cross: np.ndarray, floor: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each problem's falling knots, and its coefficients at them. Shorter paths repeat their end."""
    places, size = cross.shape
    for room in (2 * size + 8, _STEPS_PER_COLUMN * size + 8):
        knots, paths = np.empty((places, room)), np.empty((places, room, size))
        counts = np.empty(places, dtype=np.int64)
        _trace_all(gram.copy(), cross.copy(), floor.copy(), np.empty(size), knots, paths, counts)
        if counts.max() < room:
            break
    rows = np.arange(places)[:, None]
    steps = np.minimum(np.arange(max(counts.max(), 2)), counts[:, None] - 1)
    return knots[rows, steps], paths[rows, steps]


def interpolate(knots: np.ndarray, values: np.ndarray, penalties: np.ndarray) -> np.ndarray:
    """Values of shape (places, knots, …) at penalties of shape (places or 1, count)."""
    above = (knots[:, 1:-1, None] > penalties[:, None, :]).sum(axis=1)
    rows = np.arange(len(knots))[:, None]
    upper, lower = knots[rows, above], knots[rows, above + 1]
    share = np.clip((upper - penalties) / np.where(upper > lower, upper - lower, np.inf), 0, 1)
    share = share.reshape(share.shape + (1,) * (values.ndim - 2))
    return (1 - share) * values[rows, above] + share * values[rows, above + 1]
