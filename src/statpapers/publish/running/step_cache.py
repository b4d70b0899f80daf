"""The user's cache of slow steps: a folder for each shipped lesson and version, and a file for each value."""

import os
import secrets
import shutil
from contextlib import suppress
from pathlib import Path

from statpapers import locations
from statpapers.notebook.papers import Paper
from statpapers.publish.running import sources

_MOST_VALUES = 300  # for each lesson; a run has at most a few dozen


def folder_of(paper: Paper) -> Path:
    version = sources.digest([sources.of_paper(paper), sources.of_packages()])[:16]
    return locations.cache() / "steps" / paper.name / version


def keep(computed: Path, folder: Path) -> None:
    """Add a run's new values, and drop other versions and the oldest values. A cache may be read-only."""
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        for value in computed.iterdir():
            partial = folder / f".{secrets.token_hex(8)}"
            shutil.copyfile(value, partial)
            os.replace(partial, folder / value.name)
        for other in set(folder.parent.iterdir()) - {folder}:
            shutil.rmtree(other, ignore_errors=True)
        for value in sorted(folder.iterdir(), key=os.path.getmtime)[:-_MOST_VALUES]:
            value.unlink()
