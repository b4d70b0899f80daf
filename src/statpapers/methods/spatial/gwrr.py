"""Local ridge and lasso as R's gwrr package (Wheeler, version 0.2) fits them, for checking work that used it.

They differ from `penalized` in their scaling. The standardized data get a column of ones, and each row is
multiplied by the root of its weight exp(-d/h). Then every column is centred and scaled to length 1, so the
column of ones is penalized like a slope. The intercept that this centring implies is discarded.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from statpapers.errors import InputError, require
from statpapers.methods.spatial import _geometry, _lasso_path
from statpapers.methods.spatial.fits import LocalFit
from statpapers.methods.spatial.kernels import Kernel
from statpapers.methods.spatial.sample import Sample

_BANDWIDTHS = 13
_RIDGE_PENALTIES = np.linspace(0, 2, 101)
_AT_ONCE = 256  # places
_RESOLUTION = 1e-10


@dataclass(frozen=True, eq=False)
class Fit(LocalFit):
    """A fit of the observed places alone. `penalties` has one for each, on columns of length 1."""

    penalties: np.ndarray
    _intercepts: np.ndarray

    @property
    def standardized(self) -> pd.DataFrame:
        return self._frame(self._intercepts, self._slopes)

    def predict(self, x: ArrayLike, coordinates: ArrayLike) -> np.ndarray:
        raise InputError("A gwrr fit predicts no new places. Use penalized.ridge or penalized.lasso.")


@dataclass(frozen=True)
class _Problems:
    """For some places, X'X and X'y of the rescaled columns, and what undoes the scaling of a coefficient."""

    rows: np.ndarray
    gram: np.ndarray
    cross: np.ndarray
    unscale: np.ndarray


def lasso(sample: Sample, bandwidth: float | str = "cv", *, round_up: bool = True) -> Fit:
    """The lasso with a penalty for each place, which that place's own response chooses. It leaks.

    Without the place, it keeps the non-empty knot of the lasso's path whose prediction is nearest to the
    response there. With the place, it takes the knot with the same predictors or, unless there is just
    one, the knot with the nearest share of the full fit's absolute coefficients. So both `fitted` and
    `left_out` look accurate even on noise.

    The bandwidth is a distance, or "cv" for the best of 13, from a hundredth of the largest distance
    to all of it. gwrr rounds that distance up to a whole number, so its choice depends on the unit of
    the coordinates. Without `round_up`, it does not.
    """
    design, y = _standardized(sample)

    def without_own(width: float) -> list[np.ndarray]:
        found = []
        for problems in _problems(sample, width, own="removed"):
            _, paths = _paths(problems)
            values = np.einsum("mkj,mj->mk", paths, design[problems.rows])
            best = np.arange(len(paths)), np.abs(values - y[problems.rows, None]).argmin(axis=1)
            found.append((values[best], paths[best] != 0, _shares(paths)[best]))
        return [np.concatenate(part) for part in zip(*found, strict=True)]

    chosen, curve = _search(sample, bandwidth, lambda width: without_own(width)[0], round_up)
    left_out, kept, share = without_own(chosen)
    coefficients, penalties = np.empty(design.shape), np.empty(len(y))
    for problems in _problems(sample, chosen, own="kept"):
        rows, (knots, paths) = problems.rows, _paths(problems)
        same = ((paths != 0) == kept[rows, None]).all(axis=2)
        nearest = np.abs(_shares(paths) - share[rows, None]).argmin(axis=1)
        is_matched = (same.sum(axis=1) == 1) & (share[rows] != 1)
        best = np.arange(len(rows)), np.where(is_matched, same.argmax(axis=1), nearest)
        coefficients[rows], penalties[rows] = paths[best], knots[best]
    return _result(sample, chosen, curve, coefficients, left_out, penalties)


def ridge(sample: Sample, bandwidth: float | str = "cv") -> Fit:
    """Ridge regression with one penalty for all places: that from 0 to 2 with the least leave-one-out error.

    The bandwidth is as for `lasso`.
    """
    design, y = _standardized(sample)

    def without_own(width: float) -> tuple[np.ndarray, float]:
        values = np.concatenate(
            [
                np.einsum("mcj,mj->mc", _ridge(problems, _RIDGE_PENALTIES), design[problems.rows])
                for problems in _problems(sample, width, own="zeroed")
            ]
        )
        best = np.mean((values - y[:, None]) ** 2, axis=0).argmin()
        return values[:, best], _RIDGE_PENALTIES[best]

    chosen, curve = _search(sample, bandwidth, lambda width: without_own(width)[0])
    left_out, penalty = without_own(chosen)
    parts = [
        _ridge(problems, np.array([penalty]))[:, 0] for problems in _problems(sample, chosen, own="kept")
    ]
    return _result(sample, chosen, curve, np.concatenate(parts), left_out, np.full(len(y), penalty))


def _standardized(sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    z = sample._z - sample._z.mean(axis=0)
    return np.column_stack([np.ones(len(z)), z[:, :-1]]), z[:, -1]


def _distances(sample: Sample) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    for rows in np.array_split(np.arange(len(sample)), math.ceil(len(sample) / _AT_ONCE)):
        yield rows, _geometry.distances(sample._points[rows], sample._points)


def _problems(sample: Sample, bandwidth: float, own: str) -> Iterator[_Problems]:
    """A place's own row is "kept", "removed", or "zeroed", which still counts it when columns are centred."""
    z = np.column_stack(_standardized(sample))
    count, size = len(z) - (own == "removed"), z.shape[1]
    products = (z[:, :, None] * z[:, None, :]).reshape(len(z), -1)
    for rows, distances in _distances(sample):
        roots = np.exp(-distances / (2 * bandwidth))
        roots[np.arange(len(rows)), rows] = own == "kept"
        squares, totals = (roots**2 @ products).reshape(-1, size, size), roots @ z
        scatter = squares - totals[:, :, None] * totals[:, None, :] / count
        spread, raw = (np.einsum("mjj->mj", matrix)[:, :-1] for matrix in (scatter, squares))
        unscale = np.where(spread > _RESOLUTION * raw + 1e-280, spread, np.inf) ** -0.5
        gram = scatter[:, :-1, :-1] * unscale[:, :, None] * unscale[:, None, :]
        yield _Problems(rows, gram, scatter[:, :-1, -1] * unscale, unscale)


def _paths(problems: _Problems) -> tuple[np.ndarray, np.ndarray]:
    """The knots that are not empty, and their coefficients. Shorter paths repeat their end."""
    floor = np.full(problems.cross.shape, _RESOLUTION)
    knots, paths = _lasso_path.trace(problems.gram, problems.cross, floor)
    places, count = np.arange(len(knots))[:, None], knots.shape[1]
    steps = np.minimum(paths.any(axis=2).argmax(axis=1)[:, None] + np.arange(count), count - 1)
    return knots[places, steps], paths[places, steps] * problems.unscale[:, None, :]


def _shares(paths: np.ndarray) -> np.ndarray:
    sizes = np.abs(paths).sum(axis=2)
    return sizes / np.where(sizes[:, -1:] > 0, sizes[:, -1:], 1)


def _ridge(problems: _Problems, penalties: np.ndarray) -> np.ndarray:
    """Coefficients of shape (places, penalties, columns)."""
    roots, vectors = np.linalg.eigh(problems.gram)
    roots = np.where(roots > _RESOLUTION, roots, np.inf)
    rotated = np.einsum("mj,mjk->mk", problems.cross, vectors)
    shrunk = rotated[:, None, :] / (roots[:, None, :] + penalties[:, None])
    return shrunk @ vectors.transpose(0, 2, 1) * problems.unscale[:, None, :]


def _search(
    sample: Sample, bandwidth: float | str, left_out: Callable[[float], np.ndarray], round_up: bool = True
) -> tuple[float, pd.Series]:
    """gwrr narrows the range step by step and then tries its ends. An even scan of it includes them."""
    if bandwidth != "cv":
        is_distance = not isinstance(bandwidth, str) and 0 < bandwidth < math.inf
        require(is_distance, f"The bandwidth must be a positive number or 'cv', not {bandwidth!r}.")
        return float(bandwidth), pd.Series(dtype=float)
    widest = max(distances.max() for _, distances in _distances(sample))
    widest = math.ceil(widest) if round_up else widest
    _, y = _standardized(sample)
    widths = np.geomspace(widest / 100, widest, _BANDWIDTHS).tolist()
    scores = [np.mean((y - left_out(width)) ** 2) * sample._scale[-1] ** 2 for width in widths]
    curve = pd.Series(scores, pd.Index(widths, name="bandwidth"))
    return float(curve.idxmin()), curve


def _result(
    sample: Sample,
    bandwidth: float,
    curve: pd.Series,
    coefficients: np.ndarray,
    left_out: np.ndarray,
    penalties: np.ndarray,
) -> Fit:
    fitted = np.sum(coefficients * _standardized(sample)[0], axis=1)
    fitted, left_out = sample.y.mean() + sample._scale[-1] * np.array([fitted, left_out])
    intercepts, slopes = coefficients[:, 0], coefficients[:, 1:]
    return Fit(sample, Kernel(), bandwidth, curve, fitted, left_out, slopes, penalties, intercepts)
