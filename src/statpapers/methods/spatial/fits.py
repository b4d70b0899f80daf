"""What every geographically weighted fit reports."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from statpapers.errors import require
from statpapers.methods._display import Readable
from statpapers.methods.spatial import _geometry
from statpapers.methods.spatial._moments import Batch, Moments, Window
from statpapers.methods.spatial.kernels import Kernel
from statpapers.methods.spatial.sample import Sample

EVERYWHERE = 1e150  # a bandwidth at which every weight is 1


@dataclass(frozen=True, eq=False)
class LocalFit(Readable):
    """One linear equation for each place of a sample.

    `left_out` holds each place's prediction from a fit without its own observation. `curve` holds the
    score of each bandwidth that a search tried, and is empty if the bandwidth was given.
    """

    sample: Sample
    kernel: Kernel
    bandwidth: float
    curve: pd.Series
    fitted: np.ndarray
    left_out: np.ndarray
    _slopes: np.ndarray  # standardized

    @property
    def r2(self) -> float:
        """In sample."""
        return self.sample.r2(self.fitted)

    @property
    def left_out_r2(self) -> float:
        """The R² of `left_out`."""
        return self.sample.r2(self.left_out)

    @property
    def cv(self) -> float:
        """The mean squared error of `left_out`."""
        return float(np.mean((self.sample.y - self.left_out) ** 2))

    @property
    def coefficients(self) -> pd.DataFrame:
        """The intercept and slopes in the data's units. A slope that cannot be estimated is NaN."""
        scale = self.sample._scale
        slopes = self._slopes * scale[-1] / scale[:-1]
        return self._frame(self.fitted - np.nansum(slopes * self.sample.x, axis=1), slopes)

    @property
    def standardized(self) -> pd.DataFrame:
        """The coefficients when every column has mean 0 and variance 1 over the whole sample."""
        z, scale = self.sample._z - self.sample._z.mean(axis=0), self.sample._scale[-1]
        fitted = (self.fitted - self.sample.y.mean()) / scale
        return self._frame(fitted - np.nansum(self._slopes * z[:, :-1], axis=1), self._slopes)

    @cached_property
    def local_r2(self) -> np.ndarray:
        """1 - Σw(y - ŷ)² / Σw(y - ȳ)² around each place; NaN where the response is constant."""
        residuals = (self.sample.y - self.fitted) / self.sample._scale[-1]
        window = Window(self.sample, self.kernel, columns=np.column_stack([self.sample._z[:, -1], residuals]))

        def solve(batch: Batch) -> tuple[np.ndarray]:
            moments = batch.with_own()
            errors = moments.scatter[:, 1, 1] + moments.weight * moments.mean[:, 1] ** 2
            variation = moments.scatter[:, 0, 0]
            return (1 - errors / np.where(variation > moments.floor[:, 0], variation, np.nan),)

        return window.map(self.bandwidth, solve)[0]

    def predict(self, x: ArrayLike, coordinates: ArrayLike) -> np.ndarray:
        """The response at new places, each from a fit centred there; NaN where too few rows have weight."""
        targets = _geometry.embed(coordinates, self.sample.distance)
        if isinstance(x, pd.DataFrame) and set(self.sample.predictors) <= set(x.columns):
            x = x[list(self.sample.predictors)]
        values, p = np.array(x, dtype=float), len(self.sample.predictors)
        values = values[:, None] if values.ndim == 1 and p == 1 else values
        require(values.shape == (len(targets), p), f"Each new place needs its {p} predictors.")
        require(
            len(values) and np.isfinite(values).all(), "The new places' predictors must be finite numbers."
        )
        coded = self.sample._coded(values)

        def solve(batch: Batch) -> tuple[np.ndarray]:
            predictions = self._predict(batch.without_own(), coded[batch.rows], targets[batch.rows])
            return (np.where(batch.neighbours > p, predictions, np.nan),)

        window = Window(self.sample, self.kernel, targets=targets)
        return self.sample._decoded(window.map(self.bandwidth, solve)[0])

    def _summary(self) -> tuple[str, pd.DataFrame]:
        scores = f"R² is {self.r2:z.3f} in sample, and {self.left_out_r2:z.3f} by leave-one-out."
        terms = self.coefficients.rename_axis(columns="Term")
        if self.bandwidth >= EVERYWHERE:
            title, table = "One equation", terms.iloc[0].to_frame("Coefficient")
        else:
            reach = f"{self.bandwidth:,.0f}" if self.bandwidth >= 1000 else f"{self.bandwidth:.4g}"
            title = f"{len(terms):,} equations with the bandwidth {reach}"
            table = pd.DataFrame({"Lowest": terms.min(), "Median": terms.median(), "Highest": terms.max()})
        return f"{title} for {self.sample.response}. {scores}", table

    def _predict(self, moments: Moments, x: np.ndarray, points: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def _frame(self, intercept: np.ndarray, slopes: np.ndarray) -> pd.DataFrame:
        places = pd.Index(self.sample.places, name="Place")
        return pd.DataFrame(
            np.column_stack([intercept, slopes]), places, ["Intercept", *self.sample.predictors]
        )


def _require_neighbours(sample: Sample, bandwidth: float, neighbours: np.ndarray, needed: int) -> None:
    worst = int(neighbours.argmin())
    count, short = int(neighbours[worst]), int((neighbours < needed).sum())
    column = sample.predictors[min(max(count - 1, 0), len(sample.predictors) - 1)]
    require(
        count >= needed,
        f"The bandwidth {bandwidth:g} is too small for {short:,} of the {len(sample):,} places. At "
        f"{sample.places[worst]}, {count} other row{' has' if count == 1 else 's have'} weight and a fit "
        f"needs {needed}, so column '{column}' cannot be estimated. Give a larger bandwidth.",
    )
