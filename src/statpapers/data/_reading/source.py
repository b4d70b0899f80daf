"""Opening a file, and unpacking the table or map that an archive holds."""

import bz2
import gzip
import lzma
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath
from typing import IO, Any

from statpapers.data._reading import formats, limits
from statpapers.data._reading.failures import enough_memory, reading
from statpapers.data._reading.wording import quoted, some
from statpapers.errors import InputError, require

_DECOMPRESSORS: dict[str, Callable[..., Any]] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}
_COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz")
_DATA_SUFFIXES = (
    *(".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods", ".geojson", ".gpkg", ".shp"),
    *(".dta", ".sav", ".zsav", ".por", ".sas7bdat", ".xpt", ".rds", ".rdata", ".rda"),
)
_TEXT_SUFFIXES = (".txt", ".dat", ".tab")  # as often a readme as a table
SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_MOST_LAYERS = 3  # such as a zip that holds an rds file, which is itself compressed
_BLOCK = 1 << 20


@dataclass(frozen=True)
class Source:
    """An open file that is not an archive.

    `name` is for messages, and includes the archive's. `choice` is the sheet, object or layer asked for,
    unless it went to choosing a member. `path` is None for unpacked content. `parts` holds the
    files of an unpacked shapefile by suffix.
    """

    name: str
    stream: IO[bytes]
    format: str
    choice: str | None
    path: Path | None = None
    parts: dict[str, bytes] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


@contextmanager
def opened(path: Path, choice: str | None, *, only_maps: bool = False) -> Iterator[Source]:
    """Open a file for reading. What is unpacked goes to nameless files, which no crash leaves behind."""
    with enough_memory(path.name), ExitStack() as files:
        try:
            limits.check_size(path)
            stream = files.enter_context(path.open("rb"))
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}.") from None
        source = Source(path.name, stream, formats.identify(stream, path.name), choice, path)
        layers = 0
        while source.format == "zip" or source.format in _DECOMPRESSORS:
            layers += 1
            require(layers <= _MOST_LAYERS, f"{path.name} holds archives within archives. Unpack it first.")
            target = files.enter_context(tempfile.TemporaryFile())
            if source.format == "zip":
                source = _from_zip(source, target, only_maps)
            else:
                source = _decompressed(source, target)
        if not layers:
            limits.check_unpacked(path.name, path.stat().st_size, limits.most_megabytes(path.name))
        yield source


def plain_suffix(name: str) -> str:
    """The suffix in lower case, apart from that of a compression.

    >>> plain_suffix("Yields.CSV.gz")
    '.csv'
    """
    return PurePosixPath(_without_compression(name)).suffix.lower()


def members(archive: zipfile.ZipFile) -> list[str]:
    """The archive's files, without the hidden ones that a Mac or Excel adds."""
    names = (member.filename for member in archive.infolist() if not member.is_dir())
    return [name for name in names if not PurePosixPath(name).name.startswith((".", "~$"))]


def maps_among(names: list[str]) -> list[str]:
    """The members that are maps. In an archive, a .json file usually describes the data."""
    return [name for name in names if plain_suffix(name) in (".geojson", ".gpkg", ".shp")]


def _without_compression(name: str) -> str:
    path = PurePosixPath(name)
    return name.removesuffix(path.suffix) if path.suffix.lower() in _COMPRESSED_SUFFIXES else name


def _decompressed(source: Source, target: IO[bytes]) -> Source:
    inner_name = _without_compression(source.name)
    with (
        reading(source.name, f"a file compressed by {source.format}"),
        _DECOMPRESSORS[source.format](source.stream) as packed,
    ):
        _copy(packed, target, source.name, limits.most_megabytes(inner_name))
    return replace(source, stream=target, format=formats.identify(target, inner_name), path=None)


def _from_zip(source: Source, target: IO[bytes], only_maps: bool) -> Source:
    with reading(source.name, "a zip archive"), zipfile.ZipFile(source.stream) as archive:
        names = members(archive)
        named = _named_member(names, source.choice)
        member = named or _only_member(source, names, only_maps)
        name, limit = f"{source.name}/{member}", limits.most_megabytes(member)
        is_locked = archive.getinfo(member).flag_bits & 1
        require(not is_locked, f"{source.name} is locked with a password. Unpack it first.")
        limits.check_unpacked(name, archive.getinfo(member).file_size, limit)
        try:
            with archive.open(member) as packed:
                _copy(packed, target, name, limit)
        except NotImplementedError:
            raise InputError(f"{source.name} is compressed in an unusual way. Unpack it first.") from None
        parts = _shapefile_parts(archive, member, name)
    notes = list(source.notes)
    if not named and len(names) > max(len(parts), 1):
        notes.append(f"{source.name}: of its {len(names):,} files, '{member}' was read.")
    choice = None if named else source.choice
    return Source(name, target, formats.identify(target, name), choice, None, parts, notes)


def _named_member(names: list[str], choice: str | None) -> str | None:
    """The member that has this path, or the only one that has this file name."""
    if choice is None or choice in names:
        return choice
    matches = [name for name in names if PurePosixPath(name).name.casefold() == choice.casefold()]
    return matches[0] if len(matches) == 1 else None


def _only_member(source: Source, names: list[str], only_maps: bool) -> str:
    """The one table or map among its companions, such as the .DO, .MAP and .FRQ files of the DHS."""
    require(names, f"{source.name} is empty.")
    if only_maps:
        found = maps_among(names)
        require(found, f"{source.name} holds no map. Its files are {some(names)}.")
    else:
        found = [name for name in names if plain_suffix(name) in _DATA_SUFFIXES]
        found = found or _text_members(source, names)
    option = "parameter 'layer'" if only_maps else "--sheet"
    require(len(found) == 1, f"{source.name} holds {quoted(found[:40])}. Choose one with {option}.")
    return found[0]


def _text_members(source: Source, names: list[str]) -> list[str]:
    suffixes = {plain_suffix(name) for name in names}
    require(
        not (".dat" in suffixes and suffixes & {".dcf", ".dct", ".sps"}),
        f"{source.name} holds fixed-width records and their dictionary. Download the Stata version instead.",
    )
    found = names if len(names) == 1 else [name for name in names if plain_suffix(name) in _TEXT_SUFFIXES]
    require(found, f"{source.name} holds no table. Its files are {some(names)}. Name one with --sheet.")
    return found


def _shapefile_parts(archive: zipfile.ZipFile, member: str, name: str) -> dict[str, bytes]:
    if not member.lower().endswith(".shp"):
        return {}
    stem = member.lower().removesuffix(".shp")
    by_name = {other.filename.lower(): other for other in archive.infolist()}
    parts = {suffix: by_name[stem + suffix] for suffix in SHAPEFILE_PARTS if stem + suffix in by_name}
    limits.check_unpacked(name, sum(part.file_size for part in parts.values()), limits.MOST_MEGABYTES)
    return {suffix: archive.read(part) for suffix, part in parts.items()}


def _copy(packed: IO[bytes], target: IO[bytes], name: str, limit: int) -> None:
    """Count the bytes as they come, since a compressed stream does not state its size."""
    while block := packed.read(_BLOCK):
        try:
            target.write(block)
        except OSError as error:
            raise InputError(
                f"{name} cannot be unpacked to the temporary folder: {error.strerror}."
            ) from None
        limits.check_unpacked(name, target.tell(), limit)
