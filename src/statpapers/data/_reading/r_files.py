"""R's rds and RData files. The rdata library parses them, and R's classes are interpreted here.

Its own conversion would keep only one of two columns with the same name.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from statpapers.data._reading.contents import tell_apart
from statpapers.data._reading.decoding import not_encoded
from statpapers.data._reading.failures import reading
from statpapers.data._reading.limits import check_cells
from statpapers.data._reading.source import Source
from statpapers.data._reading.stored import Choose, Variable
from statpapers.data._reading.wording import quoted
from statpapers.errors import InputError, require, unknown

FORMATS = ("rds", "rdata")
_ADVICE = "Save a data frame with saveRDS()."


@dataclass(frozen=True)
class _Object:
    """An atomic vector has `values`, a list has `items`, and anything else has neither."""

    values: pd.Series | None
    items: list["_Object"]
    attributes: dict[str, "_Object"]

    def __getitem__(self, attribute: str) -> list[Any]:
        found = self.attributes.get(attribute)
        return found.values.tolist() if found and found.values is not None else []


def variables(source: Source, choose: Choose, encoding: str | None) -> dict[str, Variable]:
    """The chosen columns of the file's one table, or of the object that `source.choice` names."""
    from rdata.parser import parse_data

    with reading(source.name, "an R file"):
        parsed = parse_data(source.stream.read(), extension=".rds" if source.format == "rds" else ".rda")
        encoding = encoding or parsed.extra.encoding or "utf-8"
        found = _columns(_chosen(parsed.object, encoding, source), source)
    if any(isinstance(name, bytes) for name in found):
        raise not_encoded(source.name, encoding)
    chosen = {name: found[name] for name in choose(list(found))}
    check_cells(source.name, sum(len(variable.values) for variable in chosen.values()))
    for name, variable in chosen.items():
        if any(isinstance(text, bytes) for text in [*variable.values.unique(), *variable.labels.values()]):
            chosen[name] = replace(variable, fault=not_encoded(f"{source.name}, column '{name}',", encoding))
    return chosen


def _object(node: Any, encoding: str) -> _Object:
    """A text that does not fit its encoding stays bytes."""
    from rdata.conversion import convert_char

    node = node.referenced_object or node
    kind, values = node.info.type.name, None
    if kind == "STR":
        values = pd.Series(
            [convert_char(text, default_encoding=encoding) for text in node.value], dtype=object
        )
    elif kind in ("LGL", "INT", "REAL"):
        values, gaps = pd.Series(np.ma.getdata(node.value)), np.ma.getmaskarray(node.value)
        values = values.astype(object).mask(gaps) if gaps.any() else values
    items = [_object(item, encoding) for item in node.value] if kind == "VEC" else []
    is_data = kind == "VEC" or values is not None  # an environment's attributes may refer to itself
    return _Object(values, items, _pairs(node.attributes, encoding) if is_data else {})


def _pairs(link: Any, encoding: str) -> dict[str, _Object]:
    """The objects of a pair list, which is a chain of nodes."""
    found = {}
    while link and link.info.type.name == "LIST":
        symbol = link.tag.referenced_object or link.tag
        node, link = link.value
        found[symbol.value.value.decode(encoding, "replace")] = _object(node, encoding)
    return found


def _chosen(node: Any, encoding: str, source: Source) -> _Object:
    """The object to read. An RData file holds several by name, and so may a list in an rds file."""
    name, choice, top = source.name, source.choice, _object(node, encoding)
    if source.format == "rdata":
        objects = _pairs(node, encoding)
    elif top.items and "data.frame" not in top["class"]:
        objects = dict(zip(top["names"], top.items, strict=False))
    else:
        require(choice is None, f"{name} holds one object, so leave out --sheet.")
        return top
    if choice is not None:
        if choice not in objects:
            raise InputError(f"{name}: {unknown('object', choice, objects)}")
        return objects[choice]
    tables = [title for title, found in objects.items() if "data.frame" in found["class"]]
    tables = tables or [title for title, found in objects.items() if found.values is not None]
    require(tables, f"{name} holds no data frame. {_ADVICE}")
    require(len(tables) == 1, f"{name} holds the objects {quoted(tables)}. Choose one with --sheet.")
    if len(objects) > 1:
        source.notes.append(f"{name}: object '{tables[0]}' was read. Choose another with --sheet.")
    return objects[tables[0]]


def _columns(found: _Object, source: Source) -> dict[str, Variable]:
    split = _frame_columns if "data.frame" in found["class"] else _array_columns
    row_names, columns = split(found, source)
    if (
        row_names
        and isinstance(row_names[0], str | bytes)
        and not all(str(name).isdigit() for name in row_names)
    ):
        columns.insert(0, ("row name", Variable(pd.Series(row_names, dtype=object))))
    names, faults = tell_apart([column for column, _ in columns], source.name)
    pairs = zip(names, columns, strict=True)
    return {column: replace(variable, fault=faults.get(column)) for column, (_, variable) in pairs}


def _frame_columns(frame: _Object, source: Source) -> tuple[list[Any], list[tuple[str, Variable]]]:
    columns = []
    for position, (title, vector) in enumerate(zip(frame["names"], frame.items, strict=True), 1):
        title = title or f"column {position}"
        where = f"{source.name}, column '{title}'"
        if vector.values is not None and np.prod(vector["dim"][1:]) == 1:
            columns.append((title, _variable(vector, where, source.notes)))
        else:
            source.notes.append(f"{where}: left out, since it is not one plain value a row.")
    return frame["row.names"], columns


def _array_columns(array: _Object, source: Source) -> tuple[list[Any], list[tuple[str, Variable]]]:
    """The row names and columns of a vector, a matrix or a time series."""
    is_flat = array.values is not None and len(array["dim"]) <= 2
    require(is_flat, f"{source.name}: the object is no data frame, matrix or vector. {_ADVICE}")
    whole = _variable(array, source.name, source.notes)
    length, width = _two(array["dim"] or [len(whole.values)], second=1)
    margins = array.attributes["dimnames"].items if "dimnames" in array.attributes else []
    named: list[list[Any]] = [[] if margin.values is None else margin.values.tolist() for margin in margins]
    row_names, titles = _two(named or [array["names"]], second=[])
    titles = titles or (["value"] if width == 1 else [f"V{number}" for number in range(1, width + 1)])
    columns = []
    for position, title in enumerate(titles):  # R stores a matrix column by column
        values = whole.values[position * length : (position + 1) * length].reset_index(drop=True)
        columns.append((title, replace(whole, values=values)))
    if array["tsp"]:
        start, _, frequency = array["tsp"]
        times = pd.Series(start + np.arange(length) / frequency)
        columns.insert(0, ("year" if frequency == 1 else "time", Variable(times)))
    return row_names, columns


def _two(by_dimension: list[Any], second: Any) -> list[Any]:
    """What is known of the rows and of the columns. A vector has no second dimension."""
    return [*by_dimension, second][:2]


def _variable(vector: _Object, where: str, notes: list[str]) -> Variable:
    """A vector as R prints it, with the labels and missing codes that haven keeps from other programs."""
    values, classes = pd.Series(vector.values), vector["class"]
    if "factor" in classes:  # its codes mean nothing, even where its levels are numbers
        return Variable(values.map(dict(enumerate(vector["levels"], 1))))
    if "Date" in classes:
        return Variable(pd.to_datetime(values.astype(float), unit="D"))
    if "POSIXct" in classes:
        zone = next(iter(vector["tzone"]), "")
        if not zone:
            notes.append(f"{where}: the times have no zone, and are given in UTC.")
        times = pd.to_datetime(values.astype(float), unit="s", utc=True)
        return Variable(times.dt.tz_convert(zone or "UTC").dt.tz_localize(None))
    if "integer64" in classes:  # bit64 keeps its integers in the bytes of doubles
        integers = pd.Series(values.to_numpy(float).view(np.int64))
        return Variable(integers.astype(object).mask(integers == np.iinfo(np.int64).min))
    meanings = vector.attributes["labels"]["names"] if vector["labels"] else []
    missing = [(code, code) for code in vector["na_values"]]
    if span := vector["na_range"]:
        missing.append((span[0], span[1]))
    return Variable(values, dict(zip(vector["labels"], meanings, strict=False)), missing)
