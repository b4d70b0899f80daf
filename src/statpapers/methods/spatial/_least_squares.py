"""Many small least-squares problems at once, each without the columns that it cannot estimate.

A column is aliased at a place if it is constant there, or a combination of the columns before it.
"""

import numpy as np

from statpapers.methods._compiled import compiled
from statpapers.methods.spatial._moments import Moments, _floor, _positions


@compiled
def _eliminate(rows: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """Turn G, with vectors v' below it, into its Cholesky factor L, with (L⁻¹v)' below it, in place.

    Places come last in both arguments. Returns which columns are aliased.
    """
    count, size, places = rows.shape
    aliased, reciprocal = np.empty((size, places), dtype=np.bool_), np.empty(places)
    for j in range(size):
        for i in range(j, count):
            entry = rows[i, j]
            for k in range(j):
                left, above = rows[i, k], rows[j, k]
                for place in range(places):
                    entry[place] -= left[place] * above[place]
        for place in range(places):
            aliased[j, place] = not rows[j, j, place] > floor[j, place]
            reciprocal[place] = 0.0 if aliased[j, place] else 1 / np.sqrt(rows[j, j, place])
        for i in range(j, count):
            for place in range(places):
                rows[i, j, place] *= reciprocal[place]
    return aliased


def whiten(moments: Moments, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """L⁻¹v for vectors of shape (places, count, predictors), and which columns are aliased.

    With G = LL', the dot product of two results is u'G⁻¹v.
    """
    places, count, size = vectors.shape
    rows = np.empty((size + count, size, places))
    rows[:size], rows[size:] = moments.gram.transpose(1, 2, 0), vectors.transpose(1, 2, 0)
    aliased = _eliminate(rows, np.ascontiguousarray(moments.floor.T))
    return rows[size:].transpose(2, 0, 1), aliased.T


def predict(moments: Moments, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each fit's value at x, and the leverage there of an observation with weight 1."""
    white, _ = whiten(moments, np.stack([moments.offset(x), moments.cross], axis=1))
    offset, cross = white[:, 0], white[:, 1]
    return moments.mean[:, -1] + (offset * cross).sum(axis=1), 1 / moments.weight + (offset**2).sum(axis=1)


def predict_from_sums(sums: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As `predict`, from a batch's sums. Eliminating the constant first does the centring."""
    size = x.shape[1] + 1
    positions = _positions(size + 1)[:, :size]
    rows = np.empty((size + 2, size, len(x)))
    sums.take(positions, axis=0, out=rows[:-1], mode="clip")  # the default mode would copy twice
    rows[-1, 0], rows[-1, 1:] = 1, x.T
    _eliminate(rows, _floor(sums[positions.diagonal()], sums[0]))
    cross, own = rows[size:]
    return (own * cross).sum(axis=0), (own**2).sum(axis=0)


def invert(moments: Moments) -> tuple[np.ndarray, np.ndarray]:
    """G⁻¹, with zeros in the rows and columns that are aliased, and which those are."""
    white, aliased = whiten(moments, np.broadcast_to(np.eye(moments.gram.shape[1]), moments.gram.shape))
    white = np.ascontiguousarray(white)
    return white @ white.transpose(0, 2, 1), aliased
