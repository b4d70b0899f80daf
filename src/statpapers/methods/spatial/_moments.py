"""Weighted means and scatter matrices around each place, from which every local fit is computed.

Places are taken a compact tile at a time. A tile meets only the observations that its kernels reach,
and one matrix product sums over them, so no n-by-n matrix is held.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from statpapers.methods._threads import on_threads
from statpapers.methods.spatial import _tiles
from statpapers.methods.spatial.kernels import Kernel
from statpapers.methods.spatial.sample import Sample

_TILES_PER_BATCH = 8
_THREADS_BEYOND = 5000  # observations; with fewer, a tile is done before a thread has started
_NEGLIGIBLE = 1e-8  # an observation with less weight does not count as a neighbour
_FAINTEST = 1e-14  # a smaller local variance could come from weights that are themselves rounding error
_RESOLUTION = 1e-10  # scatter below this share of a column's sum of squares is rounding error


@dataclass(frozen=True)
class Moments:
    """For each of some places: Σw, the mean m, and Σw(z - m)(z - m)', with the response last in z."""

    weight: np.ndarray
    mean: np.ndarray
    scatter: np.ndarray

    @property
    def gram(self) -> np.ndarray:
        return self.scatter[:, :-1, :-1]

    @property
    def cross(self) -> np.ndarray:
        return self.scatter[:, :-1, -1]

    @property
    def floor(self) -> np.ndarray:
        """For each predictor, the scatter at or below which it is constant."""
        squares = np.einsum("mjj->mj", self.gram) + self.weight[:, None] * self.mean[:, :-1] ** 2
        return _floor(squares, self.weight[:, None])

    def offset(self, x: np.ndarray) -> np.ndarray:
        return x - self.mean[:, :-1]

    def at(self, x: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        """The value at x of each place's plane, which passes through the means."""
        return self.mean[:, -1] + np.einsum("mj,mj->m", self.offset(x), slopes)


@dataclass(frozen=True)
class Batch:
    """Sums around some target places, without a place's own observation."""

    rows: np.ndarray
    neighbours: np.ndarray
    sums: np.ndarray
    squared_sums: np.ndarray | None
    products: np.ndarray  # what each observation adds, at weight 1

    def without_own(self) -> Moments:
        return _unpack(self.sums)

    def with_own(self) -> Moments:
        return _unpack(self.sums_with_own())

    def sums_with_own(self) -> np.ndarray:
        return self.sums + self.products[self.rows].T

    def with_squared_weights(self) -> Moments:
        assert self.squared_sums is not None
        return _unpack(self.squared_sums + self.products[self.rows].T)


class Window:
    """A kernel that moves over a sample's own places, or over other `targets`.

    It stops only at `rows` of them, if given. `columns` are the variables to take moments of, by default
    the sample's coded ones.
    """

    def __init__(
        self,
        sample: Sample,
        kernel: Kernel,
        *,
        targets: np.ndarray | None = None,
        rows: np.ndarray | None = None,
        columns: np.ndarray | None = None,
    ) -> None:
        self.sample, self.kernel = sample, kernel
        self._is_own = targets is None
        self._targets = sample._points if targets is None else targets
        rows = np.arange(len(self._targets)) if rows is None else rows
        self._tiles = _tiles.cover(self._targets, rows, sample._points)
        z = np.column_stack([np.ones(len(sample)), sample._z if columns is None else columns])
        first, second = np.triu_indices(z.shape[1])
        self._products = z.take(first, axis=1) * z.take(second, axis=1)
        self._radii: dict[float, np.ndarray] = {}
        self._remembered: dict[float, list[Batch]] = {}

    def prepare(self, counts: Sequence[float]) -> None:
        """Find the radii for all these bandwidths, if adaptive, at about the cost of finding them for one."""
        if not self.kernel.adaptive or self._radii.keys() >= set(counts):
            return
        self._radii.clear()
        ranks = np.array(counts, dtype=int) - 1
        radii = np.zeros((len(ranks), len(self._targets)))
        found = self._for_each(lambda tile: tile.ranked(ranks), self._tiles)
        for tile, ranked in zip(self._tiles, found, strict=True):
            radii[:, tile.rows] = ranked.T
        self._radii = dict(zip(counts, radii, strict=True))

    def radii(self, bandwidths: Sequence[float]) -> np.ndarray:
        """A row for each bandwidth, with every target's radius, or with the one that they share."""
        if not self.kernel.adaptive:
            return np.array(bandwidths, dtype=float)[:, None]
        self.prepare(bandwidths)
        return np.array([self._radii[count] for count in bandwidths])

    def remember(self, bandwidth: float, batches: list[Batch]) -> None:
        """Keep these batches, in place of any others, so that their sums need not be taken again."""
        self._remembered = {bandwidth: batches}

    def batches(self, bandwidth: float, *, squared: bool = False) -> Iterator[Batch]:
        radii = np.broadcast_to(self.radii([bandwidth])[0], len(self._targets))
        known = self._remembered.get(bandwidth)
        powers = ([] if known else [1]) + ([2] if squared else [])
        per_batch = _TILES_PER_BATCH if len(self.sample) > _tiles.FEW else 1
        for number, start in enumerate(range(0, len(self._tiles), per_batch)):
            tiles = self._tiles[start : start + per_batch]
            parts = zip(*self._for_each(partial(self._sums, radii, powers), tiles), strict=True)
            neighbours, *sums = (np.concatenate(part, axis=-1) for part in parts)
            rows = np.concatenate([tile.rows for tile in tiles])
            plain = known[number].sums if known else sums[0]
            yield Batch(rows, neighbours, plain, sums[-1] if squared else None, self._products)

    def map(
        self, bandwidth: float, solve: Callable[[Batch], tuple[np.ndarray, ...]], *, squared: bool = False
    ) -> list[np.ndarray]:
        """The arrays that `solve` makes of each batch, joined in the order of the targets."""
        solved = [solve(batch) for batch in self.batches(bandwidth, squared=squared)]
        order = np.argsort(np.concatenate([tile.rows for tile in self._tiles]))
        return [np.concatenate(parts)[order] for parts in zip(*solved, strict=True)]

    def _for_each(self, function: Callable[[_tiles.Tile], Any], tiles: list[_tiles.Tile]) -> list[Any]:
        if len(self.sample) > _THREADS_BEYOND:
            return on_threads(function, tiles)
        return [function(tile) for tile in tiles]

    def _sums(self, all_radii: np.ndarray, powers: list[int], tile: _tiles.Tile) -> tuple[np.ndarray, ...]:
        """Each place's count of neighbours, and its sums under each of these powers of the weights."""
        radii = all_radii[tile.rows]
        near = tile.within(self.kernel._reach * radii)
        takes_all = len(near) > 0.9 * len(self.sample)  # picking them out would cost more than it saves
        taken = slice(None) if takes_all else near
        radius = radii[:, None] if self.kernel.adaptive else radii[0]  # one number multiplies faster
        weights, products = self.kernel.weights(tile.distances(taken), radius), self._products[taken]
        if self._is_own:
            own = tile.rows if takes_all else np.searchsorted(near, tile.rows)
            weights[np.arange(len(own)), own] = 0
        neighbours = (weights > _NEGLIGIBLE).sum(axis=1, dtype=np.int32)
        return neighbours, *(products.T @ (weights if power == 1 else weights**power).T for power in powers)


def _floor(squares: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """The scatter at or below which a column with this weighted sum of squares is constant."""
    return _RESOLUTION * squares + _FAINTEST * weight


@cache
def _positions(size: int) -> np.ndarray:
    """Where each entry of a symmetric matrix stands in the list of its upper triangle."""
    positions = np.zeros((size, size), dtype=np.intp)
    positions[np.triu_indices(size)] = np.arange(size * (size + 1) // 2)
    return np.maximum(positions, positions.T)


def _unpack(sums: np.ndarray) -> Moments:
    """Moments from the upper triangle of Σw(1, z)(1, z)', with a column for each place."""
    size = math.isqrt(2 * len(sums))
    weight, totals = np.maximum(sums[0], 1e-100), sums[1:size]
    mean, scatter = totals / weight, sums[_positions(size)[1:, 1:]]
    for row, total in zip(scatter, totals, strict=True):
        row -= total * mean
    return Moments(weight, mean.T, scatter.transpose(2, 0, 1))
