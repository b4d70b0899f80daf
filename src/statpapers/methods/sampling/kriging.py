"""The average of a surface over a box, from points that need not fill it evenly.

The surface is a linear model plus a smooth random departure from it, measured with noise. The departure
has Matérn's correlation (1 + h)e⁻ʰ. Its range and the share of noise are unknown, so the fits on a grid
of both are averaged, each weighted by its restricted likelihood.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, spatial, stats

from statpapers.errors import require
from statpapers.methods._display import Readable
from statpapers.methods.sampling.beliefs import LinearModel
from statpapers.methods.sampling.regions import Region, as_points

_MOST_POINTS = 600
_RANGES = np.geomspace(0.02, 2, 9)  # as shares of the box's diagonal
_NOISE = np.geomspace(1e-6, 10, 15)  # relative to the variance of the departure


@dataclass(frozen=True)
class Average(Readable):
    """An estimated average, with a standard error that includes the parts of the box without points."""

    value: float
    se: float


def average(model: LinearModel, box: Region, x: ArrayLike, y: ArrayLike) -> Average:
    """Universal block kriging. Of more than 600 points, it uses the 600 that are most widely spread."""
    points, values = as_points(x), np.asarray(y, dtype=float)
    require(values.shape == (len(points),) and np.isfinite(values).all(), "Give one value for each point.")
    coded = (points - box.lower) / (box.upper - box.lower)
    used = _spread_out(coded)
    coded, values, terms = coded[used], values[used], model.basis(points[used])
    determined = len(values) > np.linalg.matrix_rank(terms) == terms.shape[1]
    require(determined, "These points cannot determine the model and its error.")
    unit = np.abs(values).max() or 1.0

    nodes = stats.qmc.Sobol(box.dimension, scramble=False).random_base2(10) + 2.0**-11
    distances = [spatial.distance.cdist(*ends) for ends in [(coded, coded), (coded, nodes), (nodes, nodes)]]
    mean_terms, fits = box.mean(model.basis), []
    for length in _RANGES * np.sqrt(box.dimension):
        among, to_box, within_box = ((1 + h / length) * np.exp(-h / length) for h in distances)
        spectrum, axes = linalg.eigh(among)
        turned = axes.T @ np.column_stack([values / unit, to_box.mean(axis=1), terms])
        fits += [_fit(turned, spectrum + noise, within_box.mean(), mean_terms) for noise in _NOISE]

    log_likelihoods, means, variances = np.transpose(fits)
    weights = np.exp(log_likelihoods - log_likelihoods.max())
    mean = np.average(means, weights=weights)
    variance = np.average(variances + (means - mean) ** 2, weights=weights)
    return Average(float(unit * mean), float(unit * np.sqrt(variance)))


def _fit(
    turned: np.ndarray, spectrum: np.ndarray, box_variance: float, mean_terms: np.ndarray
) -> tuple[float, float, float]:
    """One covariance's restricted log-likelihood, and the average and its variance under it.

    The columns of `turned` are the values, their covariances with the average, and the model's terms,
    all on the eigenvectors of the values' covariance matrix, whose eigenvalues are `spectrum`.
    """
    white = turned / np.sqrt(spectrum)[:, None]
    values, with_average, terms = white[:, 0], white[:, 1], white[:, 2:]
    basis, triangle = linalg.qr(terms, mode="economic")
    freedom = len(values) - terms.shape[1]
    scale = max(np.sum((values - basis @ (basis.T @ values)) ** 2) / freedom, 1e-300)
    unmatched = linalg.solve_triangular(triangle, mean_terms - with_average @ terms, trans="T")
    mean = (with_average + basis @ unmatched) @ values
    variance = scale * (max(box_variance - with_average @ with_average, 0) + unmatched @ unmatched)
    log_volume = np.log(spectrum).sum() / 2 + np.log(np.abs(triangle.diagonal())).sum()
    return -log_volume - freedom / 2 * np.log(scale), mean, variance


def _spread_out(points: np.ndarray) -> np.ndarray:
    """The positions of points of which each is the farthest from all before it."""
    gaps, chosen = np.full(len(points), np.inf), []
    for _ in range(min(len(points), _MOST_POINTS)):
        farthest = int(gaps.argmax())
        chosen.append(farthest)
        gaps = np.minimum(gaps, np.linalg.norm(points - points[farthest], axis=1))
        gaps[farthest] = -1
    return np.array(chosen)
