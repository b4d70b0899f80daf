"""Which columns give a place's position, and whether they are degrees."""

import re
from typing import Any

import numpy as np
import pandas as pd

from statpapers.data.table import Table, loosely
from statpapers.errors import InputError, require
from statpapers.notebook import Study, listed

# The usual names of coordinates, east and then north. The first pair that a file has is taken.
_LONGITUDES, _LATITUDES = ("lon", "long", "lng", "longitude"), ("lat", "latitude")
_AXES = [
    (_LONGITUDES, _LATITUDES),
    (("x",), ("y",)),
    (("xcentroid",), ("ycentroid",)),
    (("east", "easting"), ("north", "northing")),
]
_LENGTH = re.compile(r"easting|northing|utm|[\W_](m|km|ft)\W?$", re.IGNORECASE)
_NEARLY_FLAT = 11  # up to this latitude, a degree east is within 2% of a degree north


def axes(study: Study, table: Table, is_map: bool, modelled: list[str]) -> list[str]:
    """The east and north columns, or none for a map's centroids. A model's variable is never a guess."""
    if pair := study.parameters.coordinates:
        first, second = map(loosely, pair)
        if first in _LATITUDES or second in _LONGITUDES or _are_named_as_degrees(second, first):
            study.note(f"Parameter 'coordinates' gives north before east, so '{pair[1]}' is taken as east.")
            return pair[::-1]
        return pair
    if is_map:
        return []
    free = {loosely(name): name for name in besides(table, table.columns, modelled)}
    for easts, norths in _AXES:
        east, north = ([free[name] for name in names if name in free] for names in (easts, norths))
        if east and north:
            return [east[0], north[0]]
    raise InputError(
        f"{table.name}: which columns give a place's position? Set parameter 'coordinates' to the east and "
        f"north columns, among {listed(table.columns, 30)}."
    )


def besides(table: Table, names: list[str], others: list[str]) -> list[str]:
    """The names that mean another column than any of the others does."""
    taken = [table.column(name) for name in others if table.has(name)]
    return [name for name in names if not table.has(name) or table.column(name) not in taken]


def are_degrees(sites: pd.DataFrame, shapes: Any) -> bool | None:
    """Whether positions are longitudes and latitudes, or None if that is open and matters."""
    east, north = sites.columns
    if (sites.abs() > 360).any(axis=1).mean() > 0.5:
        return False
    if _are_named_as_degrees(east, north):
        return True
    if shapes is not None and shapes.crs and _lie_within(sites, shapes.total_bounds):
        return shapes.crs.is_geographic
    if _LENGTH.search(east) and _LENGTH.search(north):
        return False

    largest, width = sites.abs().max(), sites.max() - sites.min()
    if largest.min() > 90 or largest.max() > 360:
        return False
    # A plot or a grid is measured from its own corner. On the globe, that corner would lie at sea.
    starts_at_zero = (sites.min().abs() <= width / 10).all()
    if width.max() <= 180 and (starts_at_zero or largest[north] <= _NEARLY_FLAT):
        return False
    return None


def distance(table: Table, sites: pd.DataFrame, in_degrees: bool | None) -> str:
    """The distance that suits these positions."""
    east, north = sites.columns
    require(
        in_degrees is not None,
        f"{table.name}: the positions '{east}' and '{north}' could be degrees, which changes the distances. "
        "Set parameter 'distance' to great-circle if they are longitude and latitude, or else to planar.",
    )
    return "great-circle" if in_degrees else "planar"


def between_shapes(shapes: Any, of_sites: str) -> str:
    """The distance that suits a map's outlines. Without a reference system, they are like its sites."""
    if shapes is None or (np.abs(shapes.total_bounds) > [360, 90, 360, 90]).any():
        return "planar"
    if not shapes.crs:
        return of_sites
    return "great-circle" if shapes.crs.is_geographic else "planar"


def are_alike(new: pd.DataFrame, sites: pd.DataFrame, in_degrees: bool) -> bool:
    """Whether new positions are of the kind that the sites are."""
    if are_degrees(new, None):
        return in_degrees
    has_same_names = list(map(loosely, new)) == list(map(loosely, sites))
    return not in_degrees or has_same_names or _lie_within(new, np.append(sites.min(), sites.max()))


def require_on_globe(table: Table, sites: pd.DataFrame) -> None:
    for name, what, limit in zip(sites, ("longitude", "latitude"), (360, 90), strict=True):
        if len(beyond := sites[name][sites[name].abs() > limit]):
            problem = f"{beyond.iloc[0]:g} is no {what}. Check parameters 'coordinates' and 'distance'"
            raise table.error(beyond.index[0], name, problem)


def across_180(study: Study, table: Table, sites: pd.DataFrame) -> pd.DataFrame:
    """On a plane, and in a picture, places at 179 and −179 would be a world apart."""
    east = sites.iloc[:, 0]
    if not np.ptp(east % 360) <= 180 < np.ptp(east):
        return sites
    study.note(f"{table.name} lies across longitude 180, so a longitude of −179 counts as 181.")
    return sites.assign(**{sites.columns[0]: east % 360})


def _are_named_as_degrees(east: str, north: str) -> bool:
    return bool(re.search("lon|lng", loosely(east))) and "lat" in loosely(north)


def _lie_within(sites: pd.DataFrame, bounds: np.ndarray) -> bool:
    """Whether the middle of the sites lies between west, south, east and north."""
    middle = sites.median().to_numpy()
    return bool(((bounds[:2] <= middle) & (middle <= bounds[2:])).all())
