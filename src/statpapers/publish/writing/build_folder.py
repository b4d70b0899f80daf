"""The folder that `build` writes to. In a checkout's own reports/, git tells what may be replaced."""

import os
import subprocess
from collections.abc import Iterable
from pathlib import Path

from statpapers import locations
from statpapers.publish.writing import ownership
from statpapers.publish.writing.ownership import Writer


def is_in_place(out: Path) -> bool:
    """Whether this is the checkout's own reports/."""
    return locations.IN_CHECKOUT and out.resolve() == locations.REPORTS.resolve()


def writer(out: Path, inputs: Iterable[Path] = (), *, force: bool = False) -> Writer:
    """The writer for a build into this folder."""
    return Writer(inputs, force=force, expendable=_came_with_the_source if is_in_place(out) else None)


def scoreboard_name(out: Path) -> str:
    """The scoreboard is the folder's README, unless the user has a README there."""
    readme = out / "README.md"
    if is_in_place(out) or not os.path.lexists(readme) or Writer().owns(readme):
        return readme.name
    return "scoreboard.md"


def _came_with_the_source(path: Path) -> bool:
    """Whether git has this file as it stands, so that a clone or a pull needs no committed record."""
    tracked = _git_files(path.parent, "--cached")
    if not tracked:
        # In an unpacked archive, nothing tells how the reports arrived until a build has recorded them.
        return path.name not in ownership.record(path.parent)
    if path.name not in tracked:
        return False
    if path.name not in _git_files(path.parent, "--modified"):
        return True
    # Of a conflict git has both sides, and building is the way to settle it.
    conflicts = _git_files(path.parent, "--unmerged")
    return any(line.endswith(f"\t{path.name}") for line in conflicts)


def _git_files(folder: Path, kind: str) -> list[str]:
    """The lines of `git ls-files` for a folder. There are none without git, or outside a repository."""
    try:
        done = subprocess.run(["git", "ls-files", "-z", kind], cwd=folder, capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return []
    return [os.fsdecode(line) for line in done.stdout.split(b"\0") if line]
