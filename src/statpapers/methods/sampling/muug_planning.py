"""Where to observe for MU-UG estimation, and how to split a budget of points."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import linalg

from statpapers.errors import require
from statpapers.methods._display import Readable
from statpapers.methods.sampling.beliefs import Model
from statpapers.methods.sampling.muug import fitting_penalty
from statpapers.methods.sampling.regions import Region, as_points, grid

Criterion = Literal["A", "variance"]
_STARTS = 8


@dataclass(frozen=True)
class Plan(Readable):
    """The points to observe, and the estimate's variance in units of the noise variance."""

    model_points: np.ndarray
    random_points: np.ndarray
    variance: float

    def _summary(self) -> tuple[str, pd.DataFrame]:
        counts = {"fixed points": len(self.model_points), "random points": len(self.random_points)}
        return "A plan for a survey", pd.DataFrame([counts | {"variance, per unit of noise": self.variance}])


def optimal_design(
    model: Model,
    region: Region,
    size: int | None = None,
    *,
    criterion: Criterion = "A",
    candidates: ArrayLike | None = None,
) -> np.ndarray:
    """`size` model points (by default one for each coefficient), by exchange from several starts.

    "A" minimizes tr((M'M)⁻¹), as the paper does. "variance" minimizes tr((M'M)⁻¹ V₁), the term that
    is in the variance. The candidates default to a grid on the region's bounds. Exchange finds a
    local optimum, which in many dimensions need not be the global one.

    >>> from statpapers.methods.sampling import beliefs, regions
    >>> optimal_design(beliefs.polynomial(2), regions.box(-1, 1)).ravel().tolist()
    [-1.0, 0.0, 1.0]
    """
    require(criterion in ("A", "variance"), f"criterion must be 'A' or 'variance', not {criterion!r}.")
    starts = np.random.default_rng(0)  # the search is part of the definition, not a source of chance
    places = _candidates(region, starts) if candidates is None else as_points(candidates)
    rows = model.gradient(places)
    terms = rows.shape[1]
    size = terms if size is None else size
    require(size >= terms, f"The belief model has {terms} coefficients, so it needs {terms} model points.")
    require(np.linalg.matrix_rank(rows) == terms, "The candidate points cannot determine the belief model.")
    loss = np.eye(terms) if criterion == "A" else region.covariance(model.gradient)
    rows, triangle = linalg.qr(rows, mode="economic")
    loss = linalg.inv(triangle).T @ loss @ linalg.inv(triangle)
    found = [_exchange(rows, loss, starts.integers(len(rows), size=size)) for _ in range(_STARTS)]
    return places[np.sort(found[_first_least(np.array([value for value, _ in found]))][1])]


def allocate(n: int, model: Model, region: Region, design: ArrayLike, *, lack_of_fit: float = 0.0) -> int:
    """How many of n points to spend on whole copies of a design; the fewest, if several tie.

    `lack_of_fit` is the expected σ²_γ in units of the noise variance. Two random points are kept.
    """
    return _best_split(n, len(as_points(design)), fitting_penalty(model, region, design), lack_of_fit)[0]


def plan(
    n: int,
    model: Model,
    region: Region,
    *,
    lack_of_fit: float = 0.0,
    criterion: Criterion = "A",
    rng: np.random.Generator,
) -> Plan:
    """Copies of the minimal optimal design, and random points for the rest of the budget."""
    design = optimal_design(model, region, criterion=criterion)
    fixed, variance = _best_split(n, len(design), fitting_penalty(model, region, design), lack_of_fit)
    return Plan(design.repeat(fixed // len(design), axis=0), region.draw(n - fixed, rng=rng), variance)


def _best_split(n: int, block: int, penalty: float, lack_of_fit: float) -> tuple[int, float]:
    require(n >= block + 2, f"A plan needs at least {block + 2} points: {block} fixed and 2 random, not {n}.")
    require(lack_of_fit >= 0, f"lack_of_fit must be 0 or more, not {lack_of_fit}.")
    copies = np.arange(1, (n - 2) // block + 1)
    variances = (1 + lack_of_fit + penalty / copies) / (n - block * copies)
    best = _first_least(variances)
    return int(block * copies[best]), float(variances[best])


def _first_least(values: np.ndarray) -> int:
    """Ties go to the first, whatever the rounding error."""
    return int(np.argmax(values <= values.min() + 1e-9 * abs(values.min())))


def _candidates(region: Region, rng: np.random.Generator) -> np.ndarray:
    if region.dimension > 8:
        return (
            region.lower + (region.upper - region.lower) * rng.integers(3, size=(8000, region.dimension)) / 2
        )
    levels = {1: 201, 2: 41, 3: 13, 4: 7, 5: 5}.get(region.dimension, 3)
    return grid([np.linspace(a, b, levels) for a, b in zip(region.lower, region.upper, strict=True)])


def _exchange(rows: np.ndarray, loss: np.ndarray, chosen: np.ndarray) -> tuple[float, np.ndarray]:
    """Replace each point in turn by the best candidate, until a whole pass gains nothing."""
    ridge = 1e-6 * np.eye(rows.shape[1]) / len(rows)  # a design less one point may be singular

    def inverse(designs: np.ndarray) -> np.ndarray:
        return np.linalg.inv(rows[designs].mT @ rows[designs] + ridge)

    before, value = np.inf, float(np.sum(inverse(chosen) * loss))
    while value < before * (1 - 1e-9):
        for position in range(len(chosen)):
            solved = rows @ inverse(np.delete(chosen, position))
            gains = (solved @ loss * solved).sum(axis=1) / (1 + (solved * rows).sum(axis=1))
            shortlist = np.sort(np.argsort(-gains, kind="stable")[:16])  # gains lose digits to the ridge
            trials = np.tile(chosen, (len(shortlist) + 1, 1))
            trials[1:, position] = shortlist
            chosen = trials[_first_least(np.sum(inverse(trials) * loss, axis=(1, 2)))]
        before, value = value, float(np.sum(inverse(chosen) * loss))
    return value, chosen
