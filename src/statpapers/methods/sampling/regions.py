"""Distributions of the covariates, over which a regression function is averaged."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import linalg, special, stats

from statpapers.errors import require
from statpapers.methods._display import Readable

_MOST_NODES = 200_000


@dataclass(frozen=True)
class Region(Readable):
    """A distribution, as quadrature `nodes` (one row each) with `weights`, and a way to sample it.

    `lower` and `upper` bound the places where fixed design points may be put.
    """

    nodes: np.ndarray
    weights: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    sampler: Callable[[int, np.random.Generator], np.ndarray]

    @property
    def dimension(self) -> int:
        return self.nodes.shape[1]

    def mean(self, function: Callable[[np.ndarray], np.ndarray]) -> Any:
        """The expectation of a function that maps rows of points to values or rows."""
        return self.weights @ function(self.nodes)

    def covariance(self, function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        values = function(self.nodes).reshape(len(self.nodes), -1)
        centred = values - self.weights @ values
        return (centred.T * self.weights) @ centred

    def draw(self, count: int, *, rng: np.random.Generator) -> np.ndarray:
        return self.sampler(count, rng)

    def _summary(self) -> tuple[str, pd.DataFrame]:
        covariates = pd.RangeIndex(1, self.dimension + 1, name="covariate")
        return "A region", pd.DataFrame({"from": self.lower, "to": self.upper}, covariates)


def box(lower: ArrayLike, upper: ArrayLike) -> Region:
    """The uniform distribution on a box.

    >>> round(float(box(-1, 1).mean(lambda x: x[:, 0] ** 2)), 6)
    0.333333
    """
    low, high = np.atleast_1d(lower).astype(float), np.atleast_1d(upper).astype(float)
    require(low.shape == high.shape, f"lower has {len(low)} values, but upper has {len(high)}.")
    require(np.isfinite([low, high]).all() and (low < high).all(), "lower must lie below upper throughout.")
    region = independent([stats.uniform(a, b - a) for a, b in zip(low, high, strict=True)])
    return replace(region, sampler=partial(_draw_in_box, low, high))  # plain values, so a step can take it


def evenness(points: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> pd.DataFrame:
    """For each covariate, the points' mean beside the box's centre, and a test that they are uniform.

    The test is Kolmogorov and Smirnov's. It sees one covariate at a time, and not how they combine.
    """
    x, low, high = as_points(points), np.atleast_1d(lower), np.atleast_1d(upper)
    p = [stats.kstest(shares, "uniform").pvalue for shares in ((x - low) / (high - low)).T]
    table = {"Centre of the region": (low + high) / 2, "Mean of the points": x.mean(axis=0), "p": p}
    return pd.DataFrame(table, getattr(points, "columns", None)).rename_axis("Covariate")


def is_uneven(points: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> bool:
    """Whether the points clearly are not uniform on the box: in one covariate, or in how two combine.

    Each pair gets a chi-squared test on a grid of equal cells, which sees empty corners. Each of the two
    kinds of test has the level 5% in all.
    """
    x, low, high = as_points(points), np.atleast_1d(lower), np.atleast_1d(upper)
    side = int(np.clip(np.sqrt(len(x) / 5), 2, 5))  # for about five points in a cell
    cells = np.clip(side * (x - low) / (high - low), 0, side - 1).astype(int)
    counts = (np.bincount(side * a + b, minlength=side**2) for a, b in combinations(cells.T, 2))
    in_pairs = [stats.chisquare(found).pvalue for found in counts]
    singly = evenness(x, low, high)["p"].tolist()
    return any(p < 0.05 / len(kind) for kind in (singly, in_pairs) for p in kind)


def independent(margins: Sequence[Any]) -> Region:
    """Independent covariates with these frozen, continuous SciPy distributions.

    Up to 11 covariates get a Gaussian rule, exact for polynomials to degree 5 at least. More get
    65,536 Sobol points. An unbounded margin allows design points within its central 99%.
    """
    require(len(margins) >= 1, "A region needs at least one covariate.")
    order = min(32, int(_MOST_NODES ** (1 / len(margins))))

    def through_quantiles(uniforms: np.ndarray) -> np.ndarray:
        return np.column_stack([margin.ppf(u) for margin, u in zip(margins, uniforms.T, strict=True)])

    if order >= 3:
        places, masses = zip(*(_gaussian_rule(margin, order) for margin in margins), strict=True)
        nodes, weights = grid(places), grid(masses).prod(axis=1)
    else:
        nodes = through_quantiles(stats.qmc.Sobol(len(margins), scramble=False).random_base2(16) + 2.0**-17)
        weights = np.full(len(nodes), 1 / len(nodes))
    ends = np.array([np.where(np.isfinite(m.support()), m.support(), m.interval(0.99)) for m in margins])
    return Region(
        nodes,
        weights,
        ends[:, 0],
        ends[:, 1],
        lambda n, rng: through_quantiles(rng.random((n, len(margins)))),
    )


def discrete(points: ArrayLike, weights: ArrayLike | None = None) -> Region:
    """Any joint distribution, given as a census or a large sample of points."""
    nodes = as_points(points)
    masses = np.ones(len(nodes)) if weights is None else np.asarray(weights, dtype=float)
    valid = masses.shape == (len(nodes),) and (masses >= 0).all() and masses.sum() > 0
    require(valid, "Give one weight for each point, none negative and not all zero.")
    masses = masses / masses.sum()
    return Region(
        nodes, masses, nodes.min(axis=0), nodes.max(axis=0), lambda n, rng: rng.choice(nodes, n, p=masses)
    )


def as_points(x: ArrayLike) -> np.ndarray:
    """Points as rows; a vector is that many points in one dimension."""
    points = np.asarray(x, dtype=float)
    require(points.ndim in (1, 2) and np.isfinite(points).all(), "Points must be finite, one row each.")
    return points[:, None] if points.ndim == 1 else points


def grid(axes: Sequence[np.ndarray]) -> np.ndarray:
    """Every combination of one value from each axis, as rows."""
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


def _draw_in_box(low: np.ndarray, high: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    return low + (high - low) * rng.random((count, len(low)))


def _gaussian_rule(margin: Any, order: int) -> tuple[np.ndarray, np.ndarray]:
    """Lanczos's recurrence on a fine tanh-sinh rule in probability, which copes with long tails."""
    t = np.linspace(-3.5, 3.5, 701)
    tail = special.expit(-np.pi * np.abs(np.sinh(t)))
    centre, scale = margin.median(), margin.ppf(0.75) - margin.ppf(0.25)
    x = (np.where(t < 0, margin.ppf(tail), margin.isf(tail)) - centre) / scale
    masses = np.cosh(t) * tail * (1 - tail)
    basis = np.sqrt(masses / masses.sum())[None]
    for _ in range(order - 1):
        following = x * basis[-1]
        for _ in range(2):  # orthogonalizing twice keeps full precision
            following -= basis.T @ (basis @ following)
        basis = np.vstack([basis, following / linalg.norm(following)])
    nodes, vectors = linalg.eigh((basis * x) @ basis.T)
    return centre + scale * nodes, vectors[0] ** 2
