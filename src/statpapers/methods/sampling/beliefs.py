"""Belief models: the regression functions that MU-UG estimation supposes but does not rely on."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from statpapers.errors import InputError, require
from statpapers.methods.sampling.regions import Region


@dataclass(frozen=True)
class LinearModel:
    """basis(x) @ θ, where `basis` maps rows of points to rows of regressors."""

    basis: Callable[[np.ndarray], np.ndarray]

    def predict(self, x: np.ndarray, theta: np.ndarray) -> np.ndarray:
        return self.basis(x) @ theta

    def gradient(self, x: np.ndarray, theta: np.ndarray | None = None) -> np.ndarray:
        return self.basis(x)

    def fit(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return least_squares_map(self.basis(x)) @ y


@dataclass(frozen=True)
class NonlinearModel:
    """function(x, θ). `guess` starts the fit, and is where designs are planned."""

    function: Callable[[np.ndarray, np.ndarray], np.ndarray]
    guess: ArrayLike

    def predict(self, x: np.ndarray, theta: np.ndarray) -> np.ndarray:
        return self.function(x, theta)

    def gradient(self, x: np.ndarray, theta: np.ndarray | None = None) -> np.ndarray:
        at = np.asarray(self.guess if theta is None else theta, dtype=float)
        steps = 1e-6 * np.where(at == 0, 1, np.abs(at))
        differences = [self.function(x, at + step) - self.function(x, at - step) for step in np.diag(steps)]
        return np.column_stack(differences) / (2 * steps)

    def fit(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        try:
            with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
                fit = optimize.least_squares(
                    lambda theta: self.function(x, theta) - y, self.guess, x_scale="jac"
                )
        except ValueError as error:
            raise InputError(f"The belief model cannot be fitted from this guess: {error}") from None
        require(fit.success, "The belief model did not converge from this guess.")
        return fit.x


Model = LinearModel | NonlinearModel


def polynomial(degree: int, coded_on: Region | None = None) -> LinearModel:
    """All monomials up to this total degree, in any dimension.

    With `coded_on`, each covariate is first mapped to [-1, 1] on that region. The fitted function
    is the same, and large coordinates lose no precision.

    >>> polynomial(2).basis(np.array([[2.0, 3.0]])).tolist()
    [[1.0, 2.0, 3.0, 4.0, 6.0, 9.0]]
    """
    require(degree >= 0, f"degree must be 0 or more, not {degree}.")

    def basis(x: np.ndarray) -> np.ndarray:
        if coded_on is not None:
            x = 2 * (x - coded_on.lower) / (coded_on.upper - coded_on.lower) - 1
        terms = (t for d in range(degree + 1) for t in combinations_with_replacement(range(x.shape[1]), d))
        return np.column_stack([x[:, list(term)].prod(axis=1) for term in terms])

    return LinearModel(basis)


def least_squares_map(regressors: np.ndarray) -> np.ndarray:
    """The matrix D' that takes responses to coefficients."""
    count, terms = regressors.shape
    norms = np.linalg.norm(regressors, axis=0)
    require(
        count >= terms and norms.all() and np.linalg.matrix_rank(regressors / norms) == terms,
        f"The {count} model points cannot determine the {terms} coefficients of the belief model. "
        "Add distinct model points, or lower its degree.",
    )
    return np.linalg.pinv(regressors / norms) / norms[:, None]
