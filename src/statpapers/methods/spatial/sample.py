"""A response and its predictors, observed at known places."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from statpapers.errors import InputError, require
from statpapers.methods._display import Readable
from statpapers.methods.spatial import _geometry


@dataclass(frozen=True, eq=False)
class Sample(Readable):
    """Checked data for a local regression. `observe` makes one."""

    x: np.ndarray
    y: np.ndarray
    coordinates: np.ndarray
    distance: str
    predictors: tuple[str, ...]
    response: str
    places: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.y)

    def take(self, rows: ArrayLike) -> Sample:
        """The rows at these positions, or where this mask is true."""
        kept = np.arange(len(self))[np.asarray(rows)]
        places = tuple(self.places[row] for row in kept)
        arrays = self.x[kept], self.y[kept], self.coordinates[kept]
        return Sample(*arrays, self.distance, self.predictors, self.response, places)

    def r2(self, predictions: ArrayLike) -> float:
        """One less the squared errors' share of the response's variation; below 0 if the mean does better."""
        errors = (self.y - np.asarray(predictions)) / self._scale[-1]
        return float(1 - np.sum(errors**2) / (len(self) - 1))

    def _summary(self) -> tuple[str, pd.DataFrame]:
        values = np.column_stack([self.y, self.x])
        spread = {
            "Lowest": values.min(axis=0),
            "Median": np.median(values, axis=0),
            "Highest": values.max(axis=0),
        }
        table = pd.DataFrame(spread, pd.Index([self.response, *self.predictors], name="Variable"))
        return f"The response and its predictors at {len(self):,} places", table

    @cached_property
    def _points(self) -> np.ndarray:
        return _geometry.embed(self.coordinates, self.distance)

    @cached_property
    def _centre(self) -> np.ndarray:
        # Medians, since a mean pulled by an outlier would cost the other rows their digits.
        return np.median(np.column_stack([self.x, self.y]), axis=0)

    @cached_property
    def _scale(self) -> np.ndarray:
        spread = (np.column_stack([self.x, self.y]) - self._centre).std(axis=0, ddof=1)
        return np.where(spread > 0, spread, 1.0)

    @cached_property
    def _z(self) -> np.ndarray:
        """The predictors and then the response, centred and with unit variance."""
        return (np.column_stack([self.x, self.y]) - self._centre) / self._scale

    def _coded(self, x: np.ndarray) -> np.ndarray:
        return (x - self._centre[:-1]) / self._scale[:-1]

    def _decoded(self, z: np.ndarray) -> np.ndarray:
        return self._centre[-1] + self._scale[-1] * z


def observe(
    x: ArrayLike,
    y: ArrayLike,
    coordinates: ArrayLike,
    *,
    distance: str = "planar",
    places: Sequence[str] | None = None,
) -> Sample:
    """Check the data of a local regression. The predictors `x` hold no constant column.

    `distance` is "planar", in the coordinates' units, or "great-circle", in kilometres from longitudes
    and latitudes. Messages use the names of a frame's columns, and `places` for the rows.

    >>> observe([1, 2, 4, 3], [2, 1, 5, 3], [[0, 0], [0, 1], [1, 0], [1, 1]]).predictors
    ('x1',)
    """
    values, responses = np.array(x, dtype=float), np.array(y, dtype=float)
    values = values[:, None] if values.ndim == 1 else values
    require(values.ndim == 2 and values.shape[1], "At least one predictor is needed.")
    n, p = values.shape
    labels = tuple(f"row {row}" for row in range(n)) if places is None else tuple(map(str, places))
    require(
        responses.shape == (n,) and len(np.asarray(coordinates)) == len(labels) == n,
        "The predictors, response, coordinates and places must have one row each for every place.",
    )
    names = (
        tuple(map(str, x.columns)) if isinstance(x, pd.DataFrame) else tuple(f"x{j + 1}" for j in range(p))
    )
    response = str(getattr(y, "name", None) or "y")
    require(
        n >= p + 3,
        f"There are {n} rows, and a local regression of '{response}' on {', '.join(map(repr, names))} "
        f"needs at least {p + 3}.",
    )
    for name, column in zip((*names, response), (*values.T, responses), strict=True):
        if len(unusable := np.flatnonzero(~(np.abs(column) < 1e100))):
            raise InputError(f"Column '{name}' is {column[unusable[0]]:g} at {labels[unusable[0]]}.")
        require(
            np.ptp(column) > 1e-100, f"Column '{name}' is {column[0]:g} at every place, so it tells nothing."
        )
    points = _geometry.embed(coordinates, distance, labels)
    require(np.ptp(points, axis=0).any(), f"Every row has the coordinates of {labels[0]}.")
    return Sample(values, responses, np.array(coordinates, dtype=float), distance, names, response, labels)
