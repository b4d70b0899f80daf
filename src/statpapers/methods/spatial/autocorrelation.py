"""Whether neighbours resemble each other: Moran's I, and its local parts (LISA)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from libpysal.weights import W
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from statpapers.errors import require
from statpapers.methods._display import Readable
from statpapers.methods.spatial import _geometry

_QUADRANTS = np.array(["Not significant", "High-high", "Low-high", "Low-low", "High-low"])
_TIE = 1e-9


@dataclass(frozen=True, eq=False)
class Neighbours(Readable):
    """Weights whose rows sum to 1. `islands` maps each place that touches none to the one it was given."""

    weights: W
    islands: dict[int, int]

    def _summary(self) -> tuple[str, pd.DataFrame]:
        counts = np.diff(self.weights.sparse.indptr)
        row = {"Fewest": counts.min(), "Mean": counts.mean().round(1), "Most": counts.max()}
        return f"The numbers of neighbours of {len(counts):,} places", pd.DataFrame([row])


@dataclass(frozen=True)
class Moran(Readable):
    """Moran's I, its mean -1/(n - 1) under shuffling, and the p-value against positive autocorrelation."""

    value: float
    expected: float
    p_value: float

    def _summary(self) -> tuple[str, pd.DataFrame]:
        row = {"I": self.value, "Mean if shuffled": self.expected, "p-value": f"{self.p_value:.2g}"}
        return "Moran's I", pd.DataFrame([row])


@dataclass(frozen=True, eq=False)
class Lisa(Readable):
    """Local Moran statistics. Each p-value is for the nearer tail, uncorrected for their number."""

    values: np.ndarray
    p_values: np.ndarray
    _quadrants: np.ndarray

    def clusters(self, level: float = 0.05) -> np.ndarray:
        """Labels such as "High-low", for a high place among low ones, or "Not significant"."""
        return _QUADRANTS[np.where(self.p_values <= level, self._quadrants, 0)]

    def _summary(self) -> tuple[str, pd.DataFrame]:
        counts = pd.Series(self.clusters()).value_counts().reindex(_QUADRANTS, fill_value=0)
        return "Local clusters, at 5% in each direction", counts.rename_axis("Kind").to_frame("Places")


def touching(polygons: ArrayLike, *, distance: str = "planar") -> Neighbours:
    """Queen contiguity: neighbours share a point. An island is linked both ways to the nearest polygon.

    A gap below a ten-thousandth of a typical polygon's width counts as touching. For "great-circle"
    distance, the polygons are in longitude and latitude.
    """
    shapes = np.asarray(polygons, dtype=object)
    require(len(shapes) >= 2, "Neighbours need at least 2 places.")
    tree = shapely.STRtree(shapes)
    gap = 1e-4 * np.sqrt(np.median(shapely.area(shapes)))
    lists: dict[int, set[int]] = {row: set() for row in range(len(shapes))}
    for row, other in tree.query(shapes, "dwithin", gap).T.tolist():
        if row != other:
            lists[row].add(other)
    alone = [row for row, others in lists.items() if not others]
    if distance == "planar":
        islands = {row: int(tree.query_nearest(shapes[row], exclusive=True).min()) for row in alone}
    else:
        islands = _nearest_outlines(shapes, alone, distance)
    for row, other in islands.items():
        lists[row].add(other)
        lists[other].add(row)
    return Neighbours(_standardized({row: sorted(others) for row, others in lists.items()}), islands)


def nearest(coordinates: ArrayLike, k: int, *, distance: str = "planar") -> Neighbours:
    """Each point's k nearest others."""
    points = _geometry.embed(coordinates, distance)
    require(1 <= k < len(points), f"The number of neighbours must be from 1 to {len(points) - 1}, not {k}.")
    found = KDTree(points).query(points, k + 1)[1].tolist()
    lists = {row: [other for other in others if other != row][:k] for row, others in enumerate(found)}
    return Neighbours(_standardized(lists), {})


def moran(
    values: ArrayLike, neighbours: Neighbours, *, permutations: int = 9999, rng: np.random.Generator
) -> Moran:
    """I = z'Wz / z'z for the centred values z, tested by shuffling them over the places.

    >>> line = nearest([[east, 0] for east in range(20)], 2)
    >>> result = moran(np.arange(20), line, permutations=99, rng=np.random.default_rng(0))
    >>> round(result.value, 3), result.p_value
    (0.957, 0.01)
    """
    z, lag = _scores(values, neighbours, permutations), neighbours.weights.sparse
    observed = float(np.mean(z * (lag @ z)))
    higher, batch = 0, max(200_000 // len(z), 1)
    for done in range(0, permutations, batch):
        shuffled = rng.permuted(np.tile(z, (min(batch, permutations - done), 1)), axis=1).T.copy()
        higher += np.sum(np.mean(shuffled * (lag @ shuffled), axis=0) >= observed - _TIE)
    return Moran(observed, -1 / (len(z) - 1), (int(higher) + 1) / (permutations + 1))


def lisa(
    values: ArrayLike, neighbours: Neighbours, *, permutations: int = 9999, rng: np.random.Generator
) -> Lisa:
    """Each place's term of Moran's I, tested by drawing its neighbours at random from the other places."""
    z, weights = _scores(values, neighbours, permutations), neighbours.weights
    counts, totals = np.diff(weights.sparse.indptr), weights.sparse @ z
    # One set of draws from all places but the last serves them all: a place that draws itself gets the last.
    draws = np.array([rng.choice(len(z) - 1, counts.max(), replace=False) for _ in range(permutations)])
    p_values = np.empty(len(z))
    for count in np.unique(counts):
        drawn = draws[:, :count].T.copy()
        means = z[drawn].mean(axis=0)
        for row in np.flatnonzero(counts == count):
            excess = means + (drawn == row).any(axis=0) * ((z[-1] - z[row]) / count) - totals[row]
            tail = min(np.count_nonzero(excess >= -_TIE), np.count_nonzero(excess <= _TIE))
            p_values[row] = (tail + 1) / (permutations + 1)
    quadrants = np.where(totals > 0, np.where(z > 0, 1, 2), np.where(z > 0, 4, 3))
    return Lisa((len(z) - 1) / len(z) * z * totals, p_values, quadrants)


def _nearest_outlines(shapes: np.ndarray, islands: list[int], distance: str) -> dict[int, int]:
    """The polygon nearest to each island, by points that lie closely along the outlines."""
    west, south, east, north = shapely.total_bounds(shapes)
    outlines = shapely.segmentize(shapes, max(east - west, north - south) / 1000)
    corners, owners = shapely.get_coordinates(outlines, return_index=True)
    points = _geometry.embed(corners, distance)
    tree, found = KDTree(points), {}
    for island in islands:
        coast = points[owners == island]
        # This many points include one of another polygon, which bounds how far the nearest can be.
        reach = tree.query(coast[0], [len(coast) + 1])[0][0]
        width = np.linalg.norm(np.ptp(coast, axis=0))
        near = np.array(tree.query_ball_point(coast[0], reach + width, return_sorted=True))
        near = near[owners[near] != island]
        found[island] = int(owners[near[KDTree(coast).query(points[near])[0].argmin()]])
    return found


def _standardized(lists: dict[int, list[int]]) -> W:
    weights = W(lists, silence_warnings=True)
    weights.transform = "r"
    return weights


def _scores(values: ArrayLike, neighbours: Neighbours, permutations: int) -> np.ndarray:
    y = np.asarray(values, dtype=float)
    require(
        y.shape == (neighbours.weights.n,),
        f"One value is needed for each of the {neighbours.weights.n} places.",
    )
    require(len(y) >= 4, "Moran's I needs at least 4 places.")
    require(np.isfinite(y).all() and np.ptp(y) > 0, "Moran's I needs finite values that are not all equal.")
    require(permutations >= 1, f"permutations must be at least 1, not {permutations}.")
    return (y - y.mean()) / y.std()
