"""Networks and edge units of adaptive cluster sampling on a grid (Thompson 1990)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from statpapers.errors import require
from statpapers.methods._display import Readable


@dataclass(frozen=True)
class Networks(Readable):
    """A partition of the units. Rare neighbours share a label, and every other unit has its own.

    `leads_to[i, j]` is 1 if finding unit i rare sends the surveyor to unit j. `bounded` says whether
    the search stops at boundaries.
    """

    labels: np.ndarray
    rare: np.ndarray
    leads_to: sparse.csr_array
    bounded: bool

    @property
    def sizes(self) -> np.ndarray:
        """For each unit, the number of units in its network."""
        return np.bincount(self.labels)[self.labels]

    def means(self, values: ArrayLike) -> np.ndarray:
        """For each unit, the mean value of its network."""
        return self.totals(values)[self.labels] / self.sizes

    def totals(self, values: ArrayLike) -> np.ndarray:
        """For each network, the sum of its values."""
        require(np.shape(values) == self.labels.shape, "Give one value for each unit.")
        return np.bincount(self.labels, np.asarray(values, dtype=float))

    def hit(self, initial: ArrayLike) -> np.ndarray:
        """Whether each network holds an initial unit. `initial` is a mask, or has one in each row."""
        mask, size = np.asarray(initial), len(self.labels)
        require(mask.dtype == bool and mask.shape[-1:] == (size,), "Mark the initial units by a mask.")
        members = sparse.csr_array((np.ones(size, dtype=bool), (np.arange(size), self.labels)))
        return mask @ members

    def reach(self, initial: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Masks of the units in the networks that are hit, and of the edge units around them."""
        inside = self.hit(initial)[..., self.labels]
        return inside, (inside @ self.leads_to) & ~self.rare

    def _summary(self) -> tuple[str, pd.DataFrame]:
        counts = np.bincount(self.labels[self.rare])
        sizes = pd.Series(counts[counts > 0]).value_counts().sort_index(ascending=False)
        title = f"The networks of {self.rare.sum():,} rare units, among {len(self.labels):,}"
        return title, sizes.rename_axis("Units in the network").to_frame("Networks")


def on_grid(
    rows: ArrayLike, columns: ArrayLike, rare: ArrayLike, *, within: ArrayLike | None = None
) -> Networks:
    """The networks of cells that share a side. The grid may have holes and any outline.

    With `within`, a label for each unit, networks stop where that label changes.

    >>> on_grid([1, 1, 1, 1], [1, 2, 3, 4], [True, True, False, True]).sizes
    array([2, 2, 1, 1])
    """
    row, column, is_rare = np.asarray(rows, dtype=float), np.asarray(columns, dtype=float), np.asarray(rare)
    part = np.zeros(row.shape) if within is None else np.asarray(within)
    same = row.ndim == 1 and row.shape == column.shape == is_rare.shape == part.shape
    require(same and row.size, "Give a row, a column and a mark of rarity for each unit.")
    require(is_rare.dtype == bool, "rare must be true or false for each unit.")
    place = np.array([row, column])
    require(np.isfinite(place).all() and (place % 1 == 0).all(), "Rows and columns must be whole numbers.")
    cells = pd.MultiIndex.from_arrays([row, column])
    require(cells.is_unique, "Two units lie in the same cell.")

    steps = [(0, 1), (0, -1), (1, 0), (-1, 0)]
    beside = [cells.get_indexer(pd.MultiIndex.from_arrays([row + i, column + j])) for i, j in steps]
    source, target = np.tile(np.arange(row.size), 4), np.concatenate(beside)
    leads = (target >= 0) & is_rare[source] & (part[source] == part[target])

    def graph(kept: np.ndarray) -> sparse.csr_array:
        return sparse.csr_array((kept[kept], (source[kept], target[kept])), shape=(row.size, row.size))

    labels = sparse.csgraph.connected_components(graph(leads & is_rare[target]), directed=False)[1]
    return Networks(labels, is_rare, graph(leads), bounded=within is not None)
