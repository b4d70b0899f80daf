"""Opening a file, and unpacking the table or map that an archive holds."""

import bz2
import gzip
import lzma
import os
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path, PurePosixPath
from typing import IO, Any

from statpapers.data._reading import formats, limits
from statpapers.data._reading.failures import enough_memory, reading
from statpapers.data._reading.wording import quoted, some
from statpapers.errors import InputError, require

_DECOMPRESSORS: dict[str, Callable[..., Any]] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_MOST_LAYERS = 3  # such as a zip that holds an rds file, which is itself compressed
_BLOCK = 1 << 20


@dataclass
class Source:
    """An open file. `name` is for messages, and includes the archive's.

    `choice` is the sheet, object or layer asked for with `option`, unless it went to choosing a member.
    `path` is None for unpacked content. `parts` holds the files of a shapefile by suffix.
    """

    name: str
    stream: IO[bytes]
    choice: str | None
    option: str
    path: Path | None
    format: str = ""
    parts: dict[str, bytes] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


@contextmanager
def opened(path: Path, choice: str | None, *, only_maps: bool = False) -> Iterator[Source]:
    """Open a file for reading. What is unpacked goes to nameless files, which no crash leaves behind."""
    option = "parameter 'layer'" if only_maps else "--sheet"
    with enough_memory(path.name), ExitStack() as files:
        try:
            limits.check_size(path)
            source = Source(path.name, files.enter_context(path.open("rb")), choice, option, path)
            if path.suffix.lower() == ".shp":
                for suffix, name in _part_names(path.name, os.listdir(path.parent)).items():
                    limits.check_size(path.with_name(name))
                    source.parts[suffix] = path.with_name(name).read_bytes()
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}.") from None
        for layers in count():
            source.format = formats.identify(source.stream, source.name)
            if source.format != "zip" and source.format not in _DECOMPRESSORS:
                break
            require(layers < _MOST_LAYERS, f"{path.name} holds archives within archives. Unpack it first.")
            target = files.enter_context(tempfile.TemporaryFile())
            if source.format == "zip":
                _unzip(source, target, only_maps)
            else:
                with reading(source.name, f"a file compressed by {source.format}"):
                    _copy(_DECOMPRESSORS[source.format](source.stream), target, source.name)
            source.stream, source.path = target, None
        if source.path:  # it may be named as an archive without being one
            limits.check_unpacked(path.name, path.stat().st_size)
        yield source


def members(archive: zipfile.ZipFile) -> list[str]:
    """The archive's files, without the hidden ones that a Mac or Excel adds."""
    names = (member.filename for member in archive.infolist() if not member.is_dir())
    return [name for name in names if not PurePosixPath(name).name.startswith((".", "~$"))]


def _unzip(source: Source, target: IO[bytes], only_maps: bool) -> None:
    outer = source.name
    with reading(outer, "a zip archive"), zipfile.ZipFile(source.stream) as archive:
        names = members(archive)
        named = _named_member(names, source.choice)
        member = archive.getinfo(named or _only_member(source, names, only_maps))
        source.name = f"{outer}/{member.filename}"
        require(not member.flag_bits & 1, f"{outer} is locked with a password. Unpack it first.")
        limits.check_unpacked(source.name, member.file_size)
        try:
            _copy(archive.open(member), target, source.name)
        except NotImplementedError:
            raise InputError(f"{outer} is compressed in an unusual way. Unpack it first.") from None
        if member.filename.lower().endswith(".shp"):
            parts = _part_names(member.filename, names)
            size = sum(archive.getinfo(name).file_size for name in parts.values())
            limits.check_unpacked(source.name, size)
            source.parts = {suffix: archive.read(name) for suffix, name in parts.items()}
    if named:
        source.choice = None
    elif len(names) > max(len(source.parts), 1):
        source.notes.append(f"{outer}: of its {len(names):,} files, '{member.filename}' was read.")


def _named_member(names: list[str], choice: str | None) -> str | None:
    """The member that has this path, or the only one that has this file name."""
    if choice is None or choice in names:
        return choice
    matches = [name for name in names if PurePosixPath(name).name.casefold() == choice.casefold()]
    return matches[0] if len(matches) == 1 else None


def _only_member(source: Source, names: list[str], only_maps: bool) -> str:
    """The one table or map among its companions, such as the .DO, .MAP and .FRQ files of the DHS."""
    require(names, f"{source.name} is empty.")
    found = formats.among(names, formats.SURELY_MAPS if only_maps else formats.SURELY_DATA)
    if not found:
        require(not only_maps, f"{source.name} holds no map. Its files are {some(names)}.")
        require(
            not (formats.among(names, [".dat"]) and formats.among(names, [".dcf", ".dct", ".sps"])),
            f"{source.name} holds fixed-width records and their dictionary. Download the Stata version.",
        )
        found = names if len(names) == 1 else formats.among(names, [".txt", ".dat", ".tab"])
    require(found, f"{source.name} holds no table. Its files are {some(names)}. Name one with --sheet.")
    require(len(found) == 1, f"{source.name} holds {quoted(found, 40)}. Choose one with {source.option}.")
    return found[0]


def _part_names(shapefile: str, beside: list[str]) -> dict[str, str]:
    """The files that make up a shapefile, by suffix, whatever their case."""
    stem = shapefile.lower().removesuffix(".shp")
    suffixes = {stem + suffix: suffix for suffix in _SHAPEFILE_PARTS}
    return {suffixes[name.lower()]: name for name in beside if name.lower() in suffixes}


def _copy(packed: IO[bytes], target: IO[bytes], name: str) -> None:
    """Count the bytes as they come, since a compressed stream does not state its size."""
    with packed:
        while block := packed.read(_BLOCK):
            try:
                target.write(block)
            except OSError as error:
                problem = f"{name} cannot be unpacked to the temporary folder: {error.strerror}."
                raise InputError(problem) from None
            limits.check_unpacked(name, target.tell())
