"""The features of a GeoJSON file, a GeoPackage or a shapefile."""

import io
import re
import warnings
import zipfile
from pathlib import Path, PurePosixPath

import geopandas
import pandas as pd
import shapely

from statpapers.data._reading import limits
from statpapers.data._reading.contents import Contents
from statpapers.data._reading.decoding import decode
from statpapers.data._reading.formats import ADVICE, MAP_SUFFIXES
from statpapers.data._reading.options import Options
from statpapers.data._reading.source import SHAPEFILE_PARTS, Source, plain_suffix
from statpapers.data._reading.stored import Variable, contents_from, redecoded
from statpapers.data._reading.wording import quoted, some
from statpapers.errors import InputError, require

_PLAIN_PATH = re.compile(r"[\w ./\\:()-]+")  # pyogrio takes other characters, such as !, for an address


def read_features(
    source: Source, options: Options, *, option: str, need_shapes: bool
) -> tuple[Contents, geopandas.GeoSeries]:
    """The attributes and shapes, by feature number from 1. `option` is how the user chooses a layer."""
    name, notes = source.name, list(source.notes)
    parts = _shapefile_parts(source) if plain_suffix(name) == ".shp" else {}
    features = _features(source, parts, option, notes)
    require(isinstance(features, geopandas.GeoDataFrame) and len(features), _no_shapes(name))
    limits.check_cells(name, features.size)
    features.index = pd.RangeIndex(1, len(features) + 1)
    bare = features.index[features.geometry.isna() | features.geometry.is_empty]
    if need_shapes and len(bare):
        require(len(bare) < len(features), _no_shapes(name))
        notes.append(
            f"{name}: {len(bare):,} of {len(features):,} features left out for no shape ({some(bare)})."
        )
        features = features.drop(index=bare)
    attributes = pd.DataFrame(features.drop(columns=features.geometry.name))
    nested = [column for column in attributes if attributes[column].dtype == object]
    for column in nested:  # GeoJSON may hold lists, and mix numbers with text
        attributes[column] = attributes[column].map(str, na_action="ignore")
    variables = {column: Variable(attributes[column]) for column in attributes}
    if parts and ".cpg" not in parts:  # the driver then reads Latin-1
        variables = {
            decode(column.encode("latin-1", "replace"), name, options.encoding): redecoded(
                variable, f"{name}, column '{column}',", options.encoding
            )
            for column, variable in variables.items()
        }
    found = contents_from(name, variables, options, notes, features.index)
    return found, features.geometry.loc[found.cells.index]


def _no_shapes(name: str) -> str:
    return f"{name} holds no shapes."


def _shapefile_parts(source: Source) -> dict[str, bytes]:
    """The files that make up a shapefile, by suffix."""
    parts = source.parts
    if source.path is not None:
        beside = {file.name.lower(): file for file in source.path.parent.iterdir()}
        names = {suffix: source.path.stem.lower() + suffix for suffix in SHAPEFILE_PARTS}
        files = {suffix: beside[name] for suffix, name in names.items() if name in beside}
        for file in files.values():
            limits.check_size(file)
        parts = {suffix: file.read_bytes() for suffix, file in files.items()}
    for suffix in (".shx", ".dbf"):
        needed = PurePosixPath(source.name).with_suffix(suffix).name
        require(suffix in parts, f"{source.name} needs the file {needed} beside it.")
    return parts


def _content(source: Source, parts: dict[str, bytes]) -> Path | bytes:
    """What to hand to the driver: a path that it cannot misread, or else the bytes."""
    if parts:
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w") as archive:
            for suffix, content in parts.items():
                archive.writestr(f"map{suffix}", content)
        return packed.getvalue()
    if source.path is not None and _PLAIN_PATH.fullmatch(str(source.path.absolute())):
        return source.path.absolute()
    return source.stream.read()


def _features(source: Source, parts: dict[str, bytes], option: str, notes: list[str]) -> pd.DataFrame:
    driver = MAP_SUFFIXES[plain_suffix(source.name)]
    content = _content(source, parts)
    try:
        with warnings.catch_warnings(action="ignore"):  # the driver's remarks on feature numbers and the like
            found = geopandas.list_layers(content).dropna(subset="geometry_type")
            layer = _layer(source, list(found["name"]), option, notes)
            return geopandas.read_file(content, layer=layer if driver == "GPKG" else None)
    except InputError:
        raise
    except (RuntimeError, ValueError, shapely.errors.ShapelyError):
        advice = f" {ADVICE}" if plain_suffix(source.name) == ".json" else ""
        raise InputError(f"{source.name} cannot be read as {driver}.{advice}") from None


def _layer(source: Source, layers: list[str], option: str, notes: list[str]) -> str:
    require(layers, _no_shapes(source.name))
    if plain_suffix(source.name) != ".gpkg" and source.choice not in layers:
        layers = [PurePosixPath(source.name).stem]  # its one layer goes by the name of the file
    if source.choice is not None:
        problem = f"{source.name} has no layer '{source.choice}'. Its layers are {quoted(layers)}."
        require(source.choice in layers, problem)
        return source.choice
    if len(layers) > 1:
        notes.append(f"{source.name} has the layers {quoted(layers)}. The first is used; {option} chooses.")
    return layers[0]
