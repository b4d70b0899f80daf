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
from statpapers.data._reading.formats import ADVICE, MAP_SUFFIXES, plain_suffix
from statpapers.data._reading.options import Options
from statpapers.data._reading.source import Source
from statpapers.data._reading.stored import Variable, contents_from, redecoded
from statpapers.data._reading.wording import quoted, some
from statpapers.errors import InputError, require

_PLAIN_PATH = re.compile(r"[\w ./\\:()-]+")  # pyogrio takes other characters, such as !, for an address


def read_features(
    source: Source, options: Options, *, need_shapes: bool
) -> tuple[Contents, geopandas.GeoSeries]:
    """The attributes and shapes, by feature number from 1."""
    name, features = source.name, _features(source)
    limits.check_cells(name, features.size)
    is_bare = need_shapes & (features.geometry.isna() | features.geometry.is_empty)
    require(not is_bare.all(), f"{name} holds no shapes.")
    if len(bare := features.index[is_bare] + 1):
        left_out = f"{len(bare):,} of {len(features):,} features left out for no shape ({some(bare)})"
        source.notes.append(f"{name}: {left_out}.")

    variables = {}
    for column, values in features[~is_bare].drop(columns=features.geometry.name).items():
        # GeoJSON may hold lists, and mix numbers with text.
        variable = Variable(values.map(str, na_action="ignore") if values.dtype == object else values)
        if source.parts and ".cpg" not in source.parts:  # the driver then reads Latin-1
            column = decode(column.encode("latin-1", "replace"), name, options.encoding)
            variable = redecoded(variable, f"{name}, column '{column}',", options.encoding)
        variables[column] = variable
    found = contents_from(source, variables, options, features.index[~is_bare])
    return found, features.geometry.set_axis(features.index + 1).loc[found.cells.index]


def _features(source: Source) -> pd.DataFrame:
    suffix, content = plain_suffix(source.name), _content(source)
    try:
        with warnings.catch_warnings(action="ignore"):  # the driver's remarks on feature numbers and the like
            layers = list(geopandas.list_layers(content).dropna(subset="geometry_type")["name"])
            layer = _layer(source, layers)
            return geopandas.read_file(content, layer=layer if suffix == ".gpkg" else None)
    except InputError:
        raise
    except (RuntimeError, ValueError, shapely.errors.ShapelyError):
        advice = f" {ADVICE}" if suffix == ".json" else ""
        raise InputError(f"{source.name} cannot be read as {MAP_SUFFIXES[suffix]}.{advice}") from None


def _content(source: Source) -> Path | bytes:
    """What to hand to the driver: a path that it cannot misread, or else the bytes."""
    if plain_suffix(source.name) != ".shp":
        path = source.path and source.path.absolute()
        return path if path and _PLAIN_PATH.fullmatch(str(path)) else source.stream.read()
    for suffix in (".shx", ".dbf"):
        needed = PurePosixPath(source.name).with_suffix(suffix).name
        require(suffix in source.parts, f"{source.name} needs the file {needed} beside it.")
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for suffix, content in source.parts.items():
            archive.writestr(f"map{suffix}", content)
    return packed.getvalue()


def _layer(source: Source, layers: list[str]) -> str:
    name, choice = source.name, source.choice
    require(layers, f"{name} holds no shapes.")
    if plain_suffix(name) != ".gpkg" and choice not in layers:
        layers = [PurePosixPath(name).stem]  # its one layer goes by the name of the file
    require(choice in (None, *layers), f"{name} has no layer '{choice}'. Its layers are {quoted(layers)}.")
    if choice is None and len(layers) > 1:
        source.notes.append(
            f"{name} has the layers {quoted(layers)}. The first is used; {source.option} chooses."
        )
    return choice or layers[0]
