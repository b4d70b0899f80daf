"""The provider of `india-covid`: five pinned public files, and the table and map built from them."""

from pathlib import Path
from typing import Any

from statpapers import locations
from statpapers.data._sources.download import fetch, pinned, replacing
from statpapers.errors import require


def path() -> Path:
    """Where the table of districts lies once it is built."""
    return locations.cache() / "india-covid" / "india_districts.csv"


def shapes() -> Any:
    """The districts' polygons as a GeoSeries, in the order of the table's rows."""
    import geopandas

    require(_map_path().is_file(), "The map of India is not here. Run: statpapers data get india-covid")
    return geopandas.read_file(_map_path()).geometry


def get(source: str | None = None) -> list[str]:
    """Fetch the five files, build the table and the map, and say what was left out or filled in."""
    files = {
        role: fetch(file, path().parent / "upstream", source) for role, file in pinned("india-covid").items()
    }

    from statpapers.data._sources.india_rebuild import rebuild

    districts, notes = rebuild(**files)
    # The table takes its place last, since it marks the data set as complete.
    with replacing(path()) as listed, replacing(_map_path()) as drawn:
        districts.to_file(drawn, coordinate_precision=5)
        districts.drop(columns="geometry").to_csv(listed, index=False, lineterminator="\n")
    return [*notes, f"The map is {_map_path()}"]


def _map_path() -> Path:
    return path().with_suffix(".geojson")
