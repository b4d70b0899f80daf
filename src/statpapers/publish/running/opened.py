"""The files that a user's notebook opens, as Python's audit events report them inside its kernel."""

import importlib.util
import json
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from statpapers import locations
from statpapers.publish.running.sources import stamp

LOG = "opened.jsonl"
_EVENTS = ("open", "os.listdir", "os.scandir", "sqlite3.connect")


def watch() -> None:
    """From now on, note each file or folder that is read, with its stamp. The kernel calls this."""
    log = Path(os.environ["STATPAPERS_RECORD"]).with_name(LOG)
    stream = log.open("a", encoding="ascii", buffering=1)
    libraries = (
        sys.prefix,
        sys.base_prefix,
        Path(locations.__file__).parent,
        log.parent,
        "/proc",
        "/sys",
        "/dev",
    )
    ignored = tuple(os.path.join(folder, "") for folder in libraries)
    seen = set()

    def note(event: str, arguments: tuple[Any, ...]) -> None:
        if event not in _EVENTS or not isinstance(arguments[0], str | bytes | os.PathLike):
            return
        path = _source_of(os.path.abspath(os.fsdecode(arguments[0])))
        if path in seen or path.startswith(ignored):
            return
        seen.add(path)
        only_writes = event == "open" and arguments[2] & (os.O_WRONLY | os.O_TRUNC)
        if not only_writes and (event == "open" or not _is_import()):
            print(json.dumps([path, stamp(path)]), file=stream)

    sys.addaudithook(note)


def read(folder: Path) -> dict[str, Any]:
    """The stamps that a kernel has noted in its scratch folder, by path."""
    log = folder / LOG
    return dict(map(json.loads, log.read_text(encoding="ascii").splitlines())) if log.exists() else {}


def _source_of(path: str) -> str:
    """An import opens a module's compiled copy, if there is one."""
    with suppress(ValueError):
        return importlib.util.source_from_cache(path)
    return path


def _is_import() -> bool:
    """Each import lists the folders on the search path, which says nothing of the notebook's data."""
    return sys._getframe(2).f_code.co_filename.startswith("<frozen importlib")
