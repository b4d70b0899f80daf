"""The files in the folder of a user's own notebook."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from statpapers.publish.writing import ownership


def files(folder: Path, leaving_out: Iterable[Path] = ()) -> Iterator[Path]:
    """Each file in or under a folder, apart from hidden folders, Python's caches and its environments."""
    seen = {path.resolve() for path in leaving_out}  # a link may also lead in a circle
    for parent, folders, names in os.walk(folder, followlinks=True):
        here = Path(parent).resolve()
        if here in seen or ("pyvenv.cfg" in names and Path(parent) != folder):
            folders.clear()
            continue
        seen.add(here)
        folders[:] = sorted(name for name in folders if not name.startswith(".") and name != "__pycache__")
        for name in sorted(set(names) - {ownership.RECORD}):
            if here / name not in seen and os.path.isfile(here / name):
                yield Path(parent, name)
