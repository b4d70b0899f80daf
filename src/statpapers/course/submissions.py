"""The files that students handed in. Archives are read in memory, and never unpacked to disk."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from statpapers.errors import InputError, require

MOST_FILES = 10_000
MOST_MEGABYTES_EACH = 50
MOST_MEGABYTES = 2000
_DEEPEST = 2  # a course system's zip of students' zips
_CLUTTER = {".ipynb_checkpoints", "__MACOSX", ".DS_Store", "Thumbs.db", ".statpapers.json"}
_BAD_ARCHIVE = (
    zipfile.BadZipFile,
    zlib.error,
    OSError,
    RuntimeError,
    NotImplementedError,
    EOFError,
    ValueError,
)


@dataclass(frozen=True)
class File:
    """`name` is the path within the submissions. `problem` says why the content could not be read."""

    name: str
    content: bytes = b""
    problem: str = ""
    bytes_read: int = 0


def files(source: Path) -> Iterator[File]:
    """Every file, in order of name. One that cannot be read stops no other."""
    require(source.exists(), f"{source}: there is no such folder or zip.")
    count = size = 0
    for file in _in_folder(source) if source.is_dir() else _given_file(source):
        count, size = count + 1, size + file.bytes_read
        require(count <= MOST_FILES, f"{source} holds more than {MOST_FILES:,} files, which is the limit.")
        require(
            size <= MOST_MEGABYTES * 10**6,
            f"{source} holds more than {MOST_MEGABYTES:,} MB, which is the limit.",
        )
        yield file


def _given_file(path: Path) -> Iterator[File]:
    try:
        with zipfile.ZipFile(path) as archive:
            yield from _in_archive(archive, "", depth=1)
    except zipfile.BadZipFile:
        raise InputError(f"{path} is not a folder or a zip, or the zip is damaged.") from None


def _in_folder(folder: Path) -> Iterator[File]:
    for path in sorted(folder.rglob("*")):
        name = path.relative_to(folder).as_posix()
        if _is_clutter(name) or path.is_dir():
            continue
        if path.is_symlink() or not path.is_file():
            yield File(name, problem="it is a link, and not a file")
            continue
        try:
            if path.suffix.lower() == ".zip" and zipfile.is_zipfile(path):
                with zipfile.ZipFile(path) as archive:
                    yield from _in_archive(archive, f"{name}/", depth=1)
            else:
                with path.open("rb") as stream:
                    yield _limited(name, stream.read(MOST_MEGABYTES_EACH * 10**6 + 1))
        except _BAD_ARCHIVE:
            yield File(name, problem="it cannot be opened")


def _in_archive(archive: zipfile.ZipFile, prefix: str, depth: int) -> Iterator[File]:
    for member in sorted(archive.infolist(), key=lambda member: member.filename):
        name = prefix + member.filename.replace("\\", "/")
        if member.is_dir() or _is_clutter(name):
            continue
        try:
            with archive.open(member) as stream:  # the size that a member declares cannot be trusted
                file = _limited(name, stream.read(MOST_MEGABYTES_EACH * 10**6 + 1))
            if name.lower().endswith(".zip") and file.content and depth < _DEEPEST:
                yield from _in_archive(zipfile.ZipFile(io.BytesIO(file.content)), f"{name}/", depth + 1)
            else:
                yield file
        except _BAD_ARCHIVE:
            yield File(name, problem="it cannot be unpacked")


def _limited(name: str, content: bytes) -> File:
    if len(content) > MOST_MEGABYTES_EACH * 10**6:
        return File(
            name, problem=f"it is larger than the limit of {MOST_MEGABYTES_EACH} MB", bytes_read=len(content)
        )
    return File(name, content, bytes_read=len(content))


def _is_clutter(name: str) -> bool:
    parts = PurePosixPath(name).parts
    return any(part in _CLUTTER or part.startswith("._") for part in parts)
