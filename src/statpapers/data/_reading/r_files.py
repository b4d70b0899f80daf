"""R's rds and RData files. The rdata library parses them, and R's classes are interpreted here."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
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
_ATOMIC = ("LGL", "INT", "REAL", "STR")
_ADVICE = "Save a data frame with saveRDS()."


@dataclass(frozen=True)
class _Object:
    """A parsed R object, and the encoding of those of its texts that do not state their own."""

    node: Any
    encoding: str

    @property
    def type(self) -> str:
        return self.node.info.type.name

    @cached_property
    def attributes(self) -> dict[str, "_Object"]:
        return dict(self._child(self.node.attributes).pairs()) if self.node.attributes else {}

    @property
    def classes(self) -> list[str]:
        return self.attribute("class")

    def attribute(self, name: str) -> list[Any]:
        """The values of an attribute, or none."""
        found = self.attributes.get(name)
        return found.values().tolist() if found and found.type in _ATOMIC else []

    def pairs(self) -> Iterator[tuple[str, "_Object"]]:
        """The names and values of a pair list, which is a chain of nodes."""
        link = self
        while link.type == "LIST":
            symbol = self._child(link.node.tag).node
            value, rest = link.node.value
            yield self._text(symbol.value) or "", self._child(value)
            link = self._child(rest)

    def items(self) -> list["_Object"]:
        """The elements of a list."""
        return [self._child(node) for node in self.node.value]

    def values(self) -> pd.Series:
        """The elements of an atomic vector, without regard to its class."""
        if self.type == "STR":
            return pd.Series([self._text(node) for node in self.node.value], dtype=object)
        values = pd.Series(np.ma.getdata(self.node.value))
        gaps = np.ma.getmaskarray(self.node.value)
        return values.astype(object).mask(gaps) if gaps.any() else values

    def _child(self, node: Any) -> "_Object":
        return _Object(node.referenced_object or node, self.encoding)

    def _text(self, node: Any) -> str | None:
        from rdata.conversion import convert_char

        text = convert_char(node, default_encoding=self.encoding)
        if isinstance(text, bytes):
            raise UnicodeError
        return text


def variables(source: Source, choose: Choose, encoding: str | None, notes: list[str]) -> dict[str, Variable]:
    """The chosen columns of the file's one table, or of the object that `source.choice` names."""
    from rdata.parser import parse_data

    with reading(source.name, "an R file"):
        parsed = parse_data(source.stream.read(), extension=".rds" if source.format == "rds" else ".rda")
        top = _Object(parsed.object, encoding or parsed.extra.encoding or "utf-8")
        try:
            found = _columns(_chosen(top, source, notes), source.name, notes)
        except UnicodeError:
            raise not_encoded(source.name, top.encoding) from None
    chosen = {name: found[name] for name in choose(list(found))}
    check_cells(source.name, sum(len(variable.values) for variable in chosen.values()))
    return chosen


def _chosen(top: _Object, source: Source, notes: list[str]) -> _Object:
    """The object to read. An RData file holds several by name, and so may a list in an rds file."""
    if source.format == "rdata":
        objects = dict(top.pairs())
    elif top.type == "VEC" and "data.frame" not in top.classes:
        objects = dict(zip(top.attribute("names"), top.items(), strict=False))
    else:
        require(source.choice is None, f"{source.name} holds one object, so leave out --sheet.")
        return top
    if source.choice is not None:
        if source.choice not in objects:
            raise InputError(f"{source.name}: {unknown('object', source.choice, objects)}")
        return objects[source.choice]
    tables = [name for name, found in objects.items() if "data.frame" in found.classes]
    tables = tables or [name for name, found in objects.items() if found.type in _ATOMIC]
    require(tables, f"{source.name} holds no data frame. {_ADVICE}")
    require(len(tables) == 1, f"{source.name} holds the objects {quoted(tables)}. Choose one with --sheet.")
    if len(objects) > 1:
        notes.append(f"{source.name}: object '{tables[0]}' was read. Choose another with --sheet.")
    return objects[tables[0]]


def _columns(found: _Object, name: str, notes: list[str]) -> dict[str, Variable]:
    if "data.frame" in found.classes:
        row_names = found.attribute("row.names")
        columns = _frame_columns(found, name, notes)
    else:
        is_flat = found.type in _ATOMIC and len(found.attribute("dim")) <= 2
        require(is_flat, f"{name}: the object is no data frame, matrix or vector. {_ADVICE}")
        row_names, columns = _array_columns(found, name, notes)
    if row_names and isinstance(row_names[0], str) and not all(map(str.isdigit, row_names)):
        columns.insert(0, ("row name", Variable(pd.Series(row_names, dtype=object))))
    names, faults = tell_apart([column for column, _ in columns], name)
    pairs = zip(names, columns, strict=True)
    return {column: replace(variable, fault=faults.get(column)) for column, (_, variable) in pairs}


def _frame_columns(frame: _Object, name: str, notes: list[str]) -> list[tuple[str, Variable]]:
    columns = []
    for position, (title, vector) in enumerate(zip(frame.attribute("names"), frame.items(), strict=True), 1):
        title = title or f"column {position}"
        is_wide = np.prod(vector.attribute("dim")[1:]) > 1
        if vector.type in _ATOMIC and not is_wide:
            columns.append((title, _variable(vector, f"{name}, column '{title}'", notes)))
        else:
            notes.append(f"{name}: column '{title}' is left out, since it is not one plain value a row.")
    return columns


def _array_columns(
    array: _Object, name: str, notes: list[str]
) -> tuple[list[str], list[tuple[str, Variable]]]:
    """The row names and columns of a vector, a matrix or a time series."""
    whole = _variable(array, name, notes)
    length, width = (*(array.attribute("dim") or [len(whole.values)]), 1)[:2]
    row_names = array.attribute("names")
    titles: list[str] = []
    if "dimnames" in array.attributes:
        margins: list[list[str]] = [
            part.values().tolist() if part.type == "STR" else []
            for part in array.attributes["dimnames"].items()
        ]
        row_names, titles = (*margins, [])[:2]
    titles = titles or (["value"] if width == 1 else [f"V{number}" for number in range(1, width + 1)])
    columns = []
    for position, title in enumerate(titles):  # R stores a matrix column by column
        values = whole.values[position * length : (position + 1) * length]
        columns.append((title, Variable(values, whole.labels, whole.missing)))
    if period := array.attribute("tsp"):
        start, _, frequency = period
        times = pd.Series(start + np.arange(length) / frequency)
        columns.insert(0, ("year" if frequency == 1 else "time", Variable(times)))
    return row_names, columns


def _variable(vector: _Object, where: str, notes: list[str]) -> Variable:
    """A vector as R prints it, with the labels and missing codes that haven keeps from other programs."""
    values, classes = vector.values(), vector.classes
    if "factor" in classes:  # its codes mean nothing, even where its levels are numbers
        return Variable(values.map(dict(enumerate(vector.attribute("levels"), 1))))
    if "Date" in classes:
        return Variable(pd.to_datetime(values.astype(float), unit="D"))
    if "POSIXct" in classes:
        zone = next(iter(vector.attribute("tzone")), "")
        if not zone:
            notes.append(f"{where}: the times have no zone, and are given in UTC.")
        times = pd.to_datetime(values.astype(float), unit="s", utc=True)
        return Variable(times.dt.tz_convert(zone or "UTC").dt.tz_localize(None))
    if "integer64" in classes:  # bit64 keeps its integers in the bytes of doubles
        integers = pd.Series(values.to_numpy(float).view(np.int64))
        return Variable(integers.astype(object).mask(integers == np.iinfo(np.int64).min))
    labels = {}
    if "labels" in vector.attributes:
        labels = dict(
            zip(vector.attribute("labels"), vector.attributes["labels"].attribute("names"), strict=False)
        )
    missing = [(code, code) for code in vector.attribute("na_values")]
    if span := vector.attribute("na_range"):
        missing.append((span[0], span[1]))
    return Variable(values, labels, missing)
