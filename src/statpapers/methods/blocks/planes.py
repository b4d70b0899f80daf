"""Inside a projective plane: coordinates, Desargues's theorem and perspectivities."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from statpapers.errors import require
from statpapers.methods._display import Readable
from statpapers.methods.blocks.rings import TernaryRing


@dataclass(frozen=True)
class Witness(Readable):
    """Triangles in perspective from a centre, whose sides meet in three points that are not on a line.

    `crossings` are BC ∩ bc, AC ∩ ac and AB ∩ ab, for the triangles ABC and abc.
    """

    centre: int
    first: tuple[int, ...]
    second: tuple[int, ...]
    crossings: tuple[int, ...]

    def _summary(self) -> tuple[str, pd.DataFrame]:
        return "Two triangles that break Desargues's theorem", pd.DataFrame([vars(self)])


class Plane:
    """A projective plane, from its lines as rows of the points 0, 1, ...

    `join[p, q]` is the line through two points and `meet[l, m]` the point on two lines, −1 if the two
    are the same. `on[l, p]` says whether a line holds a point.

    >>> from statpapers.methods.blocks import geometries, rings
    >>> Plane(geometries.projective_plane(rings.field(9))).witness() is None
    True
    >>> Plane(geometries.projective_plane(rings.nearfield(9))).witness().centre
    0
    """

    def __init__(self, lines: ArrayLike) -> None:
        self.lines = np.asarray(lines)
        size, self.order = len(self.lines), self.lines.shape[-1] - 1
        shaped = self.lines.ndim == 2 and self.order >= 2 and size == self.order**2 + self.order + 1
        require(shaped, "A projective plane has n² + n + 1 lines of n + 1 points each, with n ≥ 2.")
        require(np.isin(self.lines, range(size)).all(), f"Number the points from 0 to {size - 1}.")
        self.lines = self.lines.astype(int)
        self.join = _common(self.lines)
        require((self.join < 0).sum() == size, "Some two points lie on no line, so this is not a plane.")
        self.on = np.zeros((size, size), dtype=bool)
        np.put_along_axis(self.on, self.lines, True, axis=1)
        self.meet = _common(np.nonzero(self.on.T)[1].reshape(size, -1))

    def is_quadrangle(self, points: ArrayLike) -> bool:
        """Whether these are four points with no three on a line."""
        four = np.asarray(points).tolist()
        valid = len(four) == len(set(four) & set(range(len(self.lines)))) == 4
        return valid and not any(self.on[self.join[p, q], r] for p, q, r in combinations(four, 3))

    def ring(self, quadrangle: ArrayLike | None = None) -> TernaryRing:
        """Hall's coordinates, from the origin, the point (1, 1) and the far ends of the x and y axes."""
        if quadrangle is None:
            fours = ((*self.lines[0, :2], *pair) for pair in combinations(np.flatnonzero(~self.on[0]), 2))
            quadrangle = next(filter(self.is_quadrangle, fours))
        require(self.is_quadrangle(quadrangle), "Coordinates need four points with no three on a line.")
        (origin, unit, east, north), join, meet = np.asarray(quadrangle), self.join, self.meet
        far, diagonal = join[east, north], join[origin, unit]
        others = [p for p in self.lines[diagonal] if p not in (origin, unit, meet[diagonal, far])]
        verticals, horizontals = (join[end, [origin, unit, *others]] for end in (north, east))
        at = meet[verticals[:, None], horizontals]
        height = np.zeros(len(self.lines), dtype=int)
        height[at] = np.arange(self.order)
        slopes = meet[join[origin, at[1]], far]
        return TernaryRing(height[meet[verticals[:, None, None], join[slopes[:, None], at[0]]]])

    def witness(self) -> Witness | None:
        """Triangles that break Desargues's theorem. There are none exactly if the ring is a field."""
        if all(self.ring().laws().values()):
            return None
        pairs = product(range(len(self.lines)), repeat=2)
        return next(filter(None, (self.witness_at(centre, axis) for axis, centre in pairs)))

    def witness_at(self, centre: int, axis: int) -> Witness | None:
        """A witness with this centre and two crossings on this axis, unless the plane has none.

        One vertex A is held fixed, which loses nothing: if all such triangles close, they define a
        perspectivity for each position of a, and then the theorem holds for every A.
        """
        for vertex, image, points, images in self._moves(centre, axis):
            sides, other_sides = self.join[np.ix_(points, points)], self.join[np.ix_(images, images)]
            broken = np.argwhere(self.meet[sides, axis] != self.meet[other_sides, axis])
            if len(broken):
                first, second = [vertex, *points[broken[0]].tolist()], [image, *images[broken[0]].tolist()]
                opposite = (
                    [self.join[t[1], t[2]], self.join[t[0], t[2]], self.join[t[0], t[1]]]
                    for t in (first, second)
                )
                return Witness(centre, tuple(first), tuple(second), tuple(self.meet[*opposite].tolist()))
        return None

    def is_transitive(self, centre: int, axis: int) -> bool:
        """Whether maps that keep lines, and fix this centre and axis, move points as freely as they can."""
        for vertex, _, points, images in self._moves(centre, axis):
            mapping = np.arange(len(self.lines))
            mapping[points] = images
            ray = self.lines[self.join[centre, vertex]]
            ray = ray[(ray != centre) & ~self.on[axis, ray]]
            mapping[ray] = self._images(centre, axis, points[0], images[0], ray)
            moved = mapping[self.lines]
            if not self.on[self.join[moved[:, :1], moved[:, 1:2]], moved].all():
                return False
        return True

    def _moves(self, centre: int, axis: int) -> Iterator[tuple[int, int, np.ndarray, np.ndarray]]:
        """Each way to slide one point towards the centre, and where that sends the points off its ray."""
        require(0 <= min(centre, axis) <= max(centre, axis) < len(self.lines), "No such point or line.")
        free = np.flatnonzero(~self.on[axis] & (np.arange(len(self.lines)) != centre))
        on_ray = self.on[self.join[centre, free[0]], free]
        vertex, *targets = free[on_ray].tolist()
        for image in targets:
            yield vertex, image, free[~on_ray], self._images(centre, axis, vertex, image, free[~on_ray])

    def _images(self, centre: int, axis: int, vertex: int, image: int, points: np.ndarray) -> np.ndarray:
        crossings = self.meet[self.join[vertex, points], axis]
        return self.meet[self.join[image, crossings], self.join[centre, points]]


def _common(rows: np.ndarray) -> np.ndarray:
    """For each two entries, a row that holds both, or −1."""
    table = np.full((len(rows), len(rows)), -1)
    table[rows[:, :, None], rows[:, None, :]] = np.arange(len(rows))[:, None, None]
    np.fill_diagonal(table, -1)
    return table
