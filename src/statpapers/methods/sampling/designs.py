"""A sampling design with a linear estimator, as a list of its outcomes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from statpapers.errors import require
from statpapers.methods._display import Readable


@dataclass(frozen=True)
class Sample(Readable):
    """The labels (from 1) of the units to observe, and the weight of each in the estimated mean."""

    units: np.ndarray
    weights: np.ndarray

    def estimate(self, values: ArrayLike) -> float:
        """The estimated mean, from the values of these units in this order."""
        return float(self.weights @ _finite(values, len(self.units)))

    def _summary(self) -> tuple[str, pd.DataFrame]:
        weights = pd.DataFrame({"weight": self.weights}, pd.Index(self.units, name="unit"))
        return f"A sample of {len(self.units)} units", weights


@dataclass(frozen=True)
class Design(Readable):
    """Outcome r takes `units[r]` with `weights[r]`, and has chance `probabilities[r]`.

    If `shuffled`, the labels are permuted at random first, so one listed outcome stands for all
    the samples of simple random sampling.
    """

    size: int
    units: np.ndarray
    weights: np.ndarray
    probabilities: np.ndarray
    shuffled: bool = False

    @classmethod
    def of_means(cls, size: int, units: np.ndarray, shuffled: bool = False) -> Design:
        """Equally likely outcomes, each estimated by its sample mean."""
        outcomes, n = units.shape
        return cls(size, units, np.full(units.shape, 1 / n), np.full(outcomes, 1 / outcomes), shuffled)

    def estimates(self, population: ArrayLike) -> np.ndarray:
        """The estimate under each listed outcome."""
        return (self.weights * _finite(population, self.size)[self.units - 1]).sum(axis=1)

    def bias(self, population: ArrayLike) -> float:
        return 0.0 if self.shuffled else float(self.probabilities @ self._errors(population))

    def mse(self, population: ArrayLike) -> float:
        """The exact mean squared error over all outcomes."""
        if self.shuffled:
            return self._noise_factor() * float(_finite(population, self.size).var(ddof=1))
        return float(self.probabilities @ self._errors(population) ** 2)

    def mse_of_each(self, populations: ArrayLike) -> np.ndarray:
        """The exact mean squared error on each row of a matrix of populations."""
        values = np.asarray(populations, dtype=float)
        require(values.shape[1:] == (self.size,), f"Expected rows of {self.size} values.")
        require(np.isfinite(values).all(), "The values must be finite, with none missing.")
        if self.shuffled:
            return self._noise_factor() * values.var(axis=1, ddof=1)
        return (values @ self._contrasts().T) ** 2 @ self.probabilities

    def expected_mse(self, trend: ArrayLike, covariance: ArrayLike = 1.0) -> float:
        """The MSE averaged over populations trend + noise.

        `covariance` is the variance of independent noise, or an N by N matrix.
        """
        matrix = np.asarray(covariance, dtype=float)
        if matrix.ndim == 0:
            return self.mse(trend) + self._noise_factor() * float(matrix)
        require(matrix.shape == (self.size, self.size), f"covariance must be {self.size} by {self.size}.")
        if self.shuffled:
            spread = (np.trace(matrix) - matrix.sum() / self.size) / (self.size - 1)
            return self.mse(trend) + self._noise_factor() * float(spread)
        contrasts = self._contrasts()
        return self.mse(trend) + float(self.probabilities @ (contrasts @ matrix * contrasts).sum(axis=1))

    def draw(self, *, rng: np.random.Generator) -> Sample:
        """Draw the units to observe."""
        row = rng.choice(len(self.units), p=self.probabilities)
        units = rng.permutation(self.size)[self.units[row] - 1] + 1 if self.shuffled else self.units[row]
        order = np.argsort(units)
        return Sample(units[order], self.weights[row][order])

    def sample_of(self, units: ArrayLike) -> Sample | None:
        """The weights for units observed already, or None if this design never takes them.

        Where several outcomes take the same units (BI and CBI), their weights are averaged.
        """
        labels = np.unique(units)
        if len(labels) != self.units.shape[1] or labels[0] < 1 or labels[-1] > self.size:
            return None
        rows = (self.units == labels).all(axis=1) | self.shuffled
        if not rows.any():
            return None
        return Sample(labels, np.average(self.weights[rows], axis=0, weights=self.probabilities[rows]))

    def _summary(self) -> tuple[str, pd.DataFrame]:
        outcomes = {
            "chance": self.probabilities,
            "units": [" ".join(map(str, units)) for units in self.units],
            "weights": [" ".join(f"{weight:.3f}" for weight in weights) for weights in self.weights],
        }
        numbers = pd.RangeIndex(1, len(self.units) + 1, name="outcome")
        title = f"A design for {self.units.shape[1]} of {self.size} units"
        return title + (", after the labels are shuffled" if self.shuffled else ""), pd.DataFrame(
            outcomes, numbers
        )

    def _errors(self, population: ArrayLike) -> np.ndarray:
        values = _finite(population, self.size)
        return self.estimates(values - values.mean())

    def _contrasts(self) -> np.ndarray:
        """For each outcome, the weight less 1/N of all N units."""
        contrasts = np.full((len(self.units), self.size), -1 / self.size)
        np.put_along_axis(contrasts, self.units - 1, self.weights - 1 / self.size, axis=1)
        return contrasts

    def _noise_factor(self) -> float:
        """The expected sum over all N units of (weight - 1/N)²."""
        return float(self.probabilities @ (self.weights**2).sum(axis=1)) - 1 / self.size


def _finite(values: ArrayLike, count: int) -> np.ndarray:
    array = np.asarray(values, dtype=float)
    require(array.shape == (count,), f"Expected {count} values, not {array.size}.")
    require(np.isfinite(array).all(), "The values must be finite, with none missing.")
    return array
