"""Distances on a plane or on the globe, and places grouped into compact tiles."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from statpapers.errors import InputError, require, unknown

DISTANCES = ("planar", "great-circle")
EARTH_RADIUS_KM = 6371.0


def embed(coordinates: ArrayLike, distance: str, places: Sequence[str] | None = None) -> np.ndarray:
    """Points whose straight-line distances rank like the true ones: in the plane, or on the unit sphere."""
    if distance not in DISTANCES:
        raise unknown("distance", distance, DISTANCES)
    points = np.array(coordinates, dtype=float)
    require(points.ndim == 2 and points.shape[1] == 2, "The coordinates must be two columns.")
    names = getattr(coordinates, "columns", ("the first coordinate", "the second coordinate"))
    spherical = distance == "great-circle"
    limits = (360, 90) if spherical else (1e100, 1e100)
    if len(outside := np.argwhere(~(np.abs(points) <= limits))):
        row, axis = outside[0]
        where = (
            f"Column '{names[axis]}' is {points[row, axis]:g} at {places[row] if places else f'row {row}'}"
        )
        need = "Great-circle distance needs the longitude and then the latitude, in degrees"
        raise InputError(f"{where}. {need if spherical else 'A coordinate must be a finite number'}.")
    if not spherical:
        return points
    lon, lat = np.radians(points).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def distances(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """From each embedded point of `a` to each of `b`; in kilometres on the globe."""
    return from_chords(cdist(a, b), a.shape[1])


def from_chords(chords: np.ndarray, dimensions: int) -> np.ndarray:
    return chords if dimensions == 2 else 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chords / 2, 1))


def upright(points: np.ndarray) -> np.ndarray:
    """Embedded points on axes that run east, north and up at their centre. A plane stays as it is."""
    if points.shape[1] == 2:
        return points
    x, y, z = points.mean(axis=0)
    lon, lat = np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))
    east = np.array([-np.sin(lon), np.cos(lon), 0])
    up = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    return points @ np.column_stack([east, np.cross(up, east), up])


def split(points: np.ndarray, parts: int, rows: np.ndarray | None = None) -> Iterator[np.ndarray]:
    """The rows of compact groups of nearly equal size, by cutting the longest side again and again."""
    rows = np.arange(len(points)) if rows is None else rows
    if parts <= 1:
        yield rows
        return
    side = np.ptp(points[rows], axis=0).argmax()
    ordered = rows[np.argsort(points[rows, side], kind="stable")]
    cut = len(rows) * (parts // 2) // parts
    yield from split(points, parts // 2, ordered[:cut])
    yield from split(points, parts - parts // 2, ordered[cut:])
