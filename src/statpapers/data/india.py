"""The provider of `india-covid`: five pinned public files, and the table and map built from them."""

import tempfile
import tomllib
from pathlib import Path
from typing import Any

from statpapers import locations
from statpapers.data._sources.download import PinnedFile, fetch
from statpapers.errors import require


def path() -> Path:
    """Where the table of districts lies once it is built."""
    return locations.cache() / "india-covid" / "india_districts.csv"


def shapes() -> Any:
    """The districts' polygons as a GeoSeries, in the order of the table's rows."""
    import geopandas

    require(_map_path().is_file(), "The map of India is not here. Run: statpapers data get india-covid")
    return geopandas.read_file(_map_path()).geometry


def sources() -> dict[str, PinnedFile]:
    text = (locations.DATA / "sources" / "india-covid.toml").read_text(encoding="utf-8")
    return {role: PinnedFile(**entry) for role, entry in tomllib.loads(text).items()}


def get(source: str | None = None) -> list[str]:
    """Fetch the five files, build the table and the map, and say what was left out or filled in."""
    folder = path().parent
    files = {role: fetch(file, folder / "upstream", source) for role, file in sources().items()}

    from statpapers.data._sources.india_rebuild import rebuild

    districts, notes = rebuild(**files)
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        drawn, listed = Path(scratch) / _map_path().name, Path(scratch) / path().name
        districts.to_file(drawn, coordinate_precision=5)
        districts.drop(columns="geometry").to_csv(listed, index=False, lineterminator="\n")
        drawn.replace(_map_path())
        listed.replace(path())  # last, since it marks the data set as complete
    return [*notes, f"The map is {_map_path()}"]


def _map_path() -> Path:
    return path().with_suffix(".geojson")
