"""A reader's map file, as a table and its shapes."""

import zipfile
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import shapely

from statpapers.data._reading.formats import MAP_SUFFIXES, SURELY_MAPS, among, plain_suffix
from statpapers.data._reading.map_files import read_features
from statpapers.data._reading.options import Options
from statpapers.data._reading.source import members, opened
from statpapers.data.table import Table
from statpapers.errors import require


def is_map(file: str | Path) -> bool:
    """Whether the name is that of a GeoJSON file, a GeoPackage or a shapefile, or of a zip that holds one."""
    if plain_suffix(Path(file).name) in MAP_SUFFIXES:
        return True
    if Path(file).suffix.lower() != ".zip":
        return False
    try:
        with zipfile.ZipFile(Path(file).expanduser()) as archive:
            return bool(among(members(archive), SURELY_MAPS))
    except (OSError, ValueError, NotImplementedError, zipfile.BadZipFile):
        return False  # reading it as a table will say what is wrong


def read_map(
    path: str | Path, *, layer: str | None = None, **options: str | None
) -> tuple[Table, geopandas.GeoSeries]:
    """A map's attributes and shapes, both by feature number from 1.

    Features without a shape are left out and noted. `layer` chooses among those of a GeoPackage, or among
    the maps in a zip. The `options`, such as `decimal` and `encoding`, are those of `read_table`.
    """
    path = Path(path)
    with opened(path, layer, only_maps=True) as source:
        require(source.format == "map", f"{path.name} must end in one of {', '.join(MAP_SUFFIXES)} or .zip.")
        found, shapes = read_features(source, Options(**options), need_shapes=True)
    table = Table(found.name, found)
    if _in_degrees(shapes) and _straddles(shapes.to_numpy()):
        table.notes.append(f"{table.name} lies across longitude 180, so a longitude of −179 counts as 181.")
        shapes = geopandas.GeoSeries(_eastward(shapes.to_numpy()), shapes.index, shapes.crs)
    return table, shapes


def centres(shapes: geopandas.GeoSeries, *, degrees: bool = False) -> pd.DataFrame:
    """The shapes' centroids, in the map's own units or else as longitude and latitude.

    A shape that lies across longitude 180 has its centre there, and not on the other side of the globe.
    """
    outlines = shapes.to_numpy().copy()
    split = np.zeros(len(shapes), bool)
    if _in_degrees(shapes):
        west, _, east, _ = shapely.bounds(outlines).T
        for at in np.flatnonzero(east - west > 180):
            split[at] = _straddles(outlines[at : at + 1])
        outlines[split] = _eastward(outlines[split])
    points = geopandas.GeoSeries(shapely.centroid(outlines), shapes.index, shapes.crs)
    if degrees and points.crs is not None and points.crs.is_projected:
        points = points.to_crs("EPSG:4326")
    found = points.get_coordinates()
    in_degrees = degrees or (points.crs is not None and points.crs.is_geographic)
    to_wrap = found.index.isin(shapes.index[split]) | (degrees and _in_degrees(points))
    found.loc[to_wrap & (found["x"] > 180 + 1e-9), "x"] -= 360
    return found.set_axis(["longitude", "latitude"] if in_degrees else ["x", "y"], axis=1)


def _in_degrees(shapes: geopandas.GeoSeries) -> bool:
    return shapes.crs is not None and shapes.crs.is_geographic


def _straddles(outlines: np.ndarray) -> bool:
    """Whether the shapes lie within half of the globe, and on both sides of longitude 180."""
    parts = shapely.get_parts(outlines)
    west, _, east, _ = shapely.bounds(parts).T
    moved_west, _, moved_east, _ = shapely.bounds(_eastward(parts)).T
    if np.nanmax(east) - np.nanmin(west) <= 180 or np.nanmax(moved_east) - np.nanmin(moved_west) > 180:
        return False
    # One ring from 179 to -179 is narrow. A ring from -100 to 100, or from -180 to 180, is really wide.
    moved_widths = (moved_east - moved_west)[(west < 0) & (east > 0)]
    return bool(((moved_widths > 0) & (moved_widths < 90)).all())


def _eastward(outlines: np.ndarray) -> np.ndarray:
    """The shapes with their longitudes counted from 0 to 360."""

    def move(points: np.ndarray) -> np.ndarray:
        points[points[:, 0] < 0, 0] += 360
        return points

    return shapely.transform(outlines, move)
