"""Scheffé's polynomials in proportions that add up to one."""

from __future__ import annotations

from itertools import combinations, combinations_with_replacement

import numpy as np
from numpy.typing import ArrayLike

from statpapers.errors import require, unknown

DEGREES = {"linear": 1, "quadratic": 2, "special_cubic": 3, "full_cubic": 3}


def basis(blends: ArrayLike, model: str) -> np.ndarray:
    """The regressors f(x) of each blend, one row each.

    The models add in turn the terms xᵢ, xᵢxⱼ, xᵢxⱼxₖ and xᵢxⱼ(xᵢ − xⱼ), for i < j < k.

    >>> basis([0.5, 0.5, 0], "quadratic").tolist()
    [[0.5, 0.5, 0.0, 0.25, 0.0, 0.0]]
    """
    if model not in DEGREES:
        raise unknown("model", model, DEGREES)
    x = np.atleast_2d(np.asarray(blends, dtype=float)).T
    terms = [np.prod(group, axis=0) for size in range(DEGREES[model]) for group in combinations(x, size + 1)]
    if model == "full_cubic":
        terms += [a * b * (a - b) for a, b in combinations(x, 2)]
    return np.column_stack(terms)


def lattice(components: int, steps: int) -> np.ndarray:
    """The simplex lattice: every blend whose proportions are multiples of 1/steps.

    >>> lattice(2, 2).tolist()
    [[1.0, 0.0], [0.5, 0.5], [0.0, 1.0]]
    """
    require(components >= 1 and steps >= 1, "A lattice needs at least one component and one step.")
    shares = np.array(list(combinations_with_replacement(range(components), steps)))
    return (shares[:, :, None] == np.arange(components)).mean(axis=1)
