"""The version of all that goes into a result besides its parameters: code, shipped data and packages."""

import hashlib
import json
import os
import sys
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

from statpapers import locations
from statpapers.errors import require
from statpapers.notebook import papers
from statpapers.notebook.papers import Paper

_PACKAGE = Path(locations.__file__).parent


def of_paper(paper: Paper) -> str:
    """A digest of the library, and of what an author wrote in this notebook and its TOML file."""
    cells = [(cell["cell_type"], papers.source(cell), papers.tags(cell)) for cell in paper.notebook["cells"]]
    printed = of_files([paper.published] if paper.published else [])
    return digest([_at_start()[0], paper.name, paper.settings, cells, printed])


def of_packages() -> str:
    """A digest of the versions of Python and of every installed package."""
    folders = [Path(entry) for entry in sys.path if os.path.isdir(entry)]
    installed = {path.name for folder in folders for path in folder.glob("*.dist-info")}
    return digest([sys.version, sorted(installed)])


def require_unchanged() -> None:
    """Stop if the library was saved since its digest was taken, so that no result gets the wrong digest."""
    require(
        _stamps() == _at_start()[1],
        "The code or the packages of statpapers changed while it was running. Start it again.",
    )


def of_files(files: Iterable[Path]) -> list[tuple[str, str | None]]:
    """Each file's name and digest. Line ends do not count, since git may convert them."""
    return [(file.name, _of_file(file) if file.is_file() else None) for file in files]


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def stamp(path: str | Path) -> list[int] | None:
    """What changes whenever a file is saved."""
    try:
        status = os.stat(path)
    except OSError:
        return None
    return [status.st_size, status.st_mtime_ns]


@cache
def _at_start() -> tuple[str, list[Any]]:
    stamps = _stamps()  # first, so that a file saved during the reading is noticed
    return digest(of_files(_library())), stamps


def _stamps() -> list[Any]:
    return [of_packages(), *((file, stamp(file)) for file in _library())]


def _library() -> list[Path]:
    code = [*_PACKAGE.rglob("*.py"), *_PACKAGE.glob("publish/pages/templates/*")]
    return sorted([*code, *locations.DATA.glob("*.*"), *locations.DATA.glob("sources/*")])


def _of_file(file: Path) -> str:
    return hashlib.sha256(file.read_bytes().replace(b"\r\n", b"\n")).hexdigest()
