"""Compact groups of target places, and their distances to the observations."""

import math
from functools import cached_property

import numpy as np

from statpapers.methods._compiled import compiled
from statpapers.methods.spatial import _geometry

_SIZE = 96
FEW = 700  # observations; among so few, small tiles leave out too little to pay for their number
_SIZE_AMONG_FEW = 350
_KEPT_AT_MOST = 4_000_000  # distances, or 32 MB; beyond this, they are computed whenever they are needed
_SLACK = 1 + 1e-6  # widens bounds on distances by more than their rounding error


class Tile:
    """Some `rows` of the targets. The first is the hub, which lies nearest to their centre."""

    def __init__(self, targets: np.ndarray, rows: np.ndarray, observed: np.ndarray, *, keep: bool) -> None:
        from_centre = np.square(targets[rows] - targets[rows].mean(axis=0)).sum(axis=1)
        self.rows = rows[np.argsort(from_centre)]
        self._places, self._observed, self._keep = targets[self.rows], observed, keep
        self._to_hub = _geometry.distances(self._places[:1], self._places)[0]

    def distances(self, observations: np.ndarray | slice) -> np.ndarray:
        """From each place to these observations. The result must not be changed."""
        if not self._keep:
            return _many_distances(self._places, self._observed[observations])
        if isinstance(observations, slice):
            return self._all_distances[:, observations]
        return self._all_distances.take(observations, axis=1)

    def within(self, reach: np.ndarray) -> np.ndarray:
        """The observations that may lie within each place's reach, by the triangle inequality."""
        return np.flatnonzero(self._from_hub() <= np.max(self._to_hub + reach) * _SLACK)

    def ranked(self, ranks: np.ndarray) -> np.ndarray:
        """Each place's distances to the observations of these ranks, where the nearest has rank 0."""
        if self._keep:
            return self._sorted_distances[:, ranks]
        from_hub, width = self._from_hub(), 2 * self._to_hub.max()
        # Only a ring around the hub can hold observations of these ranks.
        nearer = np.partition(from_hub, ranks.max())[: ranks.max() + 1]
        inner, outer = np.partition(nearer, ranks.min())[ranks.min()], nearer[-1]
        inside = from_hub * _SLACK < inner - width
        ring = self.distances(np.flatnonzero(~inside & (from_hub <= (outer + width) * _SLACK)))
        in_ring = ranks - inside.sum()
        if len(ranks) == 1:
            ring.partition(in_ring[0], axis=1)
        else:
            ring.sort(axis=1)
        return ring[:, in_ring]

    def _from_hub(self) -> np.ndarray:
        if self._keep:
            return self._all_distances[0]
        return _many_distances(self._places[:1], self._observed)[0]

    @cached_property
    def _all_distances(self) -> np.ndarray:
        return _geometry.distances(self._places, self._observed)

    @cached_property
    def _sorted_distances(self) -> np.ndarray:
        return np.sort(self._all_distances, axis=1)


def cover(targets: np.ndarray, rows: np.ndarray, observed: np.ndarray) -> list[Tile]:
    """Tiles that hold these rows of the targets between them."""
    keep = len(rows) * len(observed) <= _KEPT_AT_MOST
    observed = np.asfortranarray(observed)  # as `_chords` reads them
    size = _SIZE_AMONG_FEW if len(observed) <= FEW else _SIZE
    groups = _geometry.split(targets, math.ceil(len(rows) / size), rows)
    return [Tile(targets, group, observed, keep=keep) for group in groups]


def _many_distances(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """As `_geometry.distances`, in a third of the time, which repays the compiling only on a large map."""
    return _geometry.from_chords(_chords(a, np.ascontiguousarray(b.T)), a.shape[1])


@compiled
def _chords(a: np.ndarray, b_by_axis: np.ndarray) -> np.ndarray:
    chords = np.zeros((len(a), b_by_axis.shape[1]))
    for i in range(len(a)):
        row = chords[i]
        for axis in range(a.shape[1]):
            here, there = a[i, axis], b_by_axis[axis]
            for j in range(len(row)):
                row[j] += (here - there[j]) ** 2
        for j in range(len(row)):
            row[j] = math.sqrt(row[j])
    return chords
