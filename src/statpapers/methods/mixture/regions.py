"""Experimental regions inside the simplex: bounds, linear constraints, ellipsoids and lists."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import linalg, optimize, spatial

from statpapers.errors import require
from statpapers.methods._display import Readable
from statpapers.methods.mixture import _geometry

MOST_COMPONENTS = 10
_EMPTY = (
    "The limits leave no room to vary the blend. Widen them, or, if a sum is meant to be fixed, "
    "state it as one constraint with equal limits."
)
_THINNEST = 1e-7


@dataclass(frozen=True)
class Constraint:
    """The condition lower ≤ Σ coefficientᵢ xᵢ ≤ upper. Equal limits make it an equality."""

    coefficients: ArrayLike
    lower: float = -np.inf
    upper: float = np.inf


@dataclass(frozen=True, eq=False)
class Region(Readable):
    """A set of blends, made by `bounded`, `ellipsoid` or `listed`.

    It is held in coded coordinates u, with x = origin + u @ axes, in which it is roughly a unit
    ball. A component with a narrow range then costs no accuracy.
    """

    _origin: np.ndarray
    _axes: np.ndarray
    _shape: _geometry.Body | _geometry.Cloud

    @property
    def components(self) -> int:
        return len(self._origin)

    @property
    def dimension(self) -> int:
        """The directions in which a blend can move: q − 1, less one for each independent equality."""
        return len(self._axes)

    @cached_property
    def candidates(self) -> np.ndarray:
        """Blends that cover the region and its boundary; for a list, the list."""
        return self._blends(self._shape.candidates)

    def contains(self, blends: ArrayLike) -> np.ndarray:
        """Whether each row adds up to one and lies in the region, to within rounding."""
        x = np.atleast_2d(np.asarray(blends, dtype=float))
        coded = self._coded(x)
        flat = np.abs(self._origin + coded @ self._axes - x).max(axis=1) < 1e-7
        return (np.abs(x.sum(axis=1) - 1) < 1e-7) & flat & self._shape.contains(coded)

    def _summary(self) -> tuple[str, pd.DataFrame]:
        reach = {"least": self.candidates.min(axis=0), "most": self.candidates.max(axis=0)}
        table = pd.DataFrame(reach, pd.RangeIndex(1, self.components + 1, name="component")).round(4)
        return f"A region of dimension {self.dimension}", table

    @property
    def _scales(self) -> np.ndarray:
        """How far each component moves with the coded coordinates, or 1 if it is fixed."""
        lengths = np.linalg.norm(self._axes, axis=0)
        return np.where(lengths > 0, lengths, 1)

    def _coded(self, blends: ArrayLike) -> np.ndarray:
        x = np.atleast_2d(np.asarray(blends, dtype=float))
        require(x.shape[1] == self.components, f"Each blend needs {self.components} proportions.")
        require(np.isfinite(x).all(), "The proportions must be finite.")
        return (x - self._origin) / self._scales @ np.linalg.pinv(self._axes / self._scales)

    def _blends(self, coded: np.ndarray) -> np.ndarray:
        """Back to proportions, without the last digits, so that a point on a bound equals it."""
        unit = 10.0 ** (8 - np.floor(np.log10(0.7 * self._scales)))
        return np.round((self._origin + coded @ self._axes) * unit) / unit + 0.0


def bounded(lower: ArrayLike, upper: ArrayLike = 1.0, *constraints: Constraint) -> Region:
    """The blends with lower ≤ x ≤ upper that also meet any further constraints.

    >>> bounded([0.2, 0.1, 0.1], 0.6).contains([[0.5, 0.3, 0.2], [0.1, 0.5, 0.4]]).tolist()
    [True, False]
    """
    low, high = _vectors(lower, upper, "bounds")
    low, high = np.maximum(low, 0), np.minimum(high, 1)
    widths = np.minimum(high, 1 - low.sum() + low) - np.maximum(low, 1 - high.sum() + high)
    free = low != high
    require(free.any() and widths[free].min() > _THINNEST, _EMPTY)
    origin = low + (high - low) * (1 - low.sum()) / (high - low).sum()
    sides = [Constraint(*side) for side in zip(np.eye(len(low)), low, high, strict=True)]
    origin, axes, _ = _section([*sides, *constraints], origin, _plane(np.where(free, widths, widths.max())))
    normals, offsets = _half_spaces([*sides, *constraints], origin, axes)

    corners = _corners(normals, offsets)
    centre = corners.mean(axis=0)
    spread = np.linalg.cholesky(np.atleast_2d(np.cov(corners.T))).T
    round_corners = linalg.solve(spread.T, (corners - centre).T).T
    radius = np.linalg.norm(round_corners, axis=1).max()
    origin, axes = origin + centre @ axes, radius * spread @ axes
    normals, offsets = _half_spaces([*sides, *constraints], origin, axes)
    return Region(origin, axes, _geometry.Body(normals, offsets, 0 * centre, round_corners / radius))


def ellipsoid(centre: ArrayLike, radii: ArrayLike, *constraints: Constraint) -> Region:
    """The blends with Σ ((xᵢ − centreᵢ) / radiusᵢ)² ≤ 1 that also meet any further constraints.

    The faces of the simplex may cut the ellipsoid, and its centre need not add up to one. A radius
    of zero fixes that component.
    """
    middle, h = _vectors(centre, radii, "centre and radii")
    fixed = [Constraint(np.eye(len(h))[i], middle[i], middle[i]) for i in np.flatnonzero(h == 0)]
    h = np.where(h == 0, h.max(), h)
    require(h.min() > _THINNEST, _EMPTY)
    excess = (middle.sum() - 1) / (h @ h)
    left = 1 - excess**2 * (h @ h)
    require(left > _THINNEST, "No blend inside the ellipsoid adds up to the total.")
    origin, axes, moved = _section([*fixed, *constraints], middle - excess * h**2, np.sqrt(left) * _plane(h))
    require(moved < 1 - _THINNEST, _EMPTY)
    axes = np.sqrt(1 - moved**2) * axes
    faces = [Constraint(row, 0) for row in np.eye(len(h))]
    normals, offsets = _half_spaces([*faces, *constraints], origin, axes)
    hub = np.zeros(len(axes)) if offsets.min() > 0.3 else _deepest_in_ball(normals, offsets)
    return Region(origin, axes, _geometry.Body(normals, offsets, hub, None))


def listed(blends: ArrayLike) -> Region:
    """Only these blends, one in each row. A fine list stands for a region of any shape."""
    x = np.atleast_2d(np.asarray(blends, dtype=float))
    _vectors(x[0], 1, "blends")
    require((x >= 0).all() and np.allclose(x.sum(axis=1), 1), "Each blend must be proportions that add to 1.")
    x = np.unique(x / x.sum(axis=1, keepdims=True), axis=0)
    origin, widths = x.mean(axis=0), np.ptp(x, axis=0)
    require(widths.max() > _THINNEST, "The listed blends are all the same.")
    axes = _plane(np.where(widths > _THINNEST, widths, widths.max()))
    _, spreads, directions = np.linalg.svd((x - origin) @ np.linalg.pinv(axes), full_matrices=False)
    used = directions[spreads > _THINNEST * spreads[0]]
    if len(used) < len(axes):  # every blend meets some equality
        axes = used @ axes * (widths > _THINNEST)
    return Region(origin, axes, _geometry.Cloud((x - origin) @ np.linalg.pinv(axes)))


def _vectors(first: ArrayLike, second: ArrayLike, what: str) -> tuple[np.ndarray, np.ndarray]:
    a, b = np.asarray(first, dtype=float), np.asarray(second, dtype=float)
    require(a.ndim == 1 and b.shape in ((), a.shape), f"The {what} need one value for each component.")
    require(2 <= len(a) <= MOST_COMPONENTS, f"A mixture has 2 to {MOST_COMPONENTS} components, not {len(a)}.")
    require(np.isfinite(a + b).all(), f"The {what} must be finite.")
    return a, np.broadcast_to(b, a.shape)


def _plane(scales: np.ndarray) -> np.ndarray:
    """Directions that keep the total, orthonormal once each component is divided by its scale."""
    mirror = scales / np.linalg.norm(scales) + np.eye(len(scales))[0]
    return (np.eye(len(scales)) - np.outer(mirror, mirror) / mirror[0])[1:] * scales


def _row(constraint: Constraint, components: int) -> np.ndarray:
    row = np.asarray(constraint.coefficients, dtype=float)
    usable = row.shape == (components,) and np.isfinite(row).all()
    require(usable, f"A constraint needs {components} finite coefficients.")
    require(constraint.lower <= constraint.upper, "A constraint's lower limit must not be above its upper.")
    return row


def _varies(row: np.ndarray, axes: np.ndarray) -> bool:
    """Whether this sum of the proportions changes along the axes, by more than rounding error."""
    return bool(np.linalg.norm(axes @ row) > 1e-10 * np.linalg.norm(np.abs(axes) @ np.abs(row)))


def _section(
    constraints: list[Constraint], origin: np.ndarray, axes: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float]:
    """The origin and axes of the blends that meet every equality, and the coded distance moved."""
    moved = 0.0
    for constraint in constraints:
        row = _row(constraint, len(origin))
        if constraint.lower == constraint.upper and _varies(row, axes):
            require(len(axes) > 1, "The equalities leave at most one blend, so there is nothing to plan.")
            normal = axes @ row
            step = normal * (constraint.lower - origin @ row) / (normal @ normal)
            within = linalg.null_space(normal[None]).T @ axes
            within[:, np.linalg.norm(within, axis=0) < 1e-10 * np.linalg.norm(axes, axis=0)] = 0
            origin, axes, moved = origin + step @ axes, within, np.hypot(moved, np.linalg.norm(step))
    return origin, axes, moved


def _half_spaces(
    constraints: list[Constraint], origin: np.ndarray, axes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The constraints as normals @ u ≤ offsets, with normals of length one."""
    normals, offsets = [], []
    for constraint in constraints:
        row = _row(constraint, len(origin))
        if not _varies(row, axes):  # the total or an equality has settled it
            slack = 1e-9 * np.abs(row).max()
            met = constraint.lower - slack <= origin @ row <= constraint.upper + slack
            require(met, "No blend meets all the limits: one contradicts the total or an equality.")
            continue
        length = np.linalg.norm(axes @ row)
        for sign, limit in ((-1, constraint.lower), (1, constraint.upper)):
            if np.isfinite(limit):
                normals.append(sign * axes @ row / length)
                offsets.append(sign * (limit - origin @ row) / length)
    return np.array(normals), np.array(offsets)


def _corners(normals: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    k = normals.shape[1]
    with_radius = np.column_stack([normals, np.ones(len(normals))])
    ball = optimize.linprog(-np.eye(k + 1)[k], with_radius, offsets, bounds=(None, None))
    require(ball.success and ball.x[k] > 1e-5, _EMPTY)
    if k == 1:
        return np.array([[-offsets[normals[:, 0] < 0].min()], [offsets[normals[:, 0] > 0].min()]])
    found = spatial.HalfspaceIntersection(np.column_stack([normals, -offsets]), ball.x[:k]).intersections
    touching = offsets - found @ normals.T < 1e-9
    return found[np.unique(touching, axis=0, return_index=True)[1]]


def _deepest_in_ball(normals: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """The centre of the largest ball inside both the unit ball and the half-spaces."""

    def room(z: np.ndarray) -> np.ndarray:
        u, radius = z[:-1], z[-1]
        return np.append(offsets - normals @ u - radius, [(1 - radius) ** 2 - u @ u, 1 - radius])

    start = np.append(np.zeros(normals.shape[1]), offsets.min())
    fit = optimize.minimize(lambda z: -z[-1], start, constraints={"type": "ineq", "fun": room}, tol=1e-10)
    hub = fit.x[:-1].round(6)
    require(room(np.append(hub, 1e-4)).min() > 0, _EMPTY)
    return hub
