"""The files that must go along with a copy of a user's own notebook, found by running its cells.

The rest of its folder stays behind, since that may hold a roster or solutions.
"""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell

from statpapers.errors import InputError, require
from statpapers.notebook.papers import Paper
from statpapers.publish.running import own_folder, scratch


def of(paper: Paper, cells: Sequence[NotebookNode], others: Iterable[Path] = ()) -> dict[str, Path]:
    """Its printed numbers, the files that it lists, and those that these cells read, by relative path.

    `others` are the command's own inputs and outputs, which are no reason to run the cells.
    """
    if paper.is_shipped:
        return {}
    folder = paper.path.parent
    needed = {*_listed(paper), *filter(None, [paper.own_published])}
    unknown = set(own_folder.files(folder, leaving_out=[paper.path, *needed, *others]))
    if unknown:
        needed |= _read_by(paper, cells)
    found = {path.relative_to(folder).as_posix(): path for path in sorted(needed)}
    if unknown - needed:
        _require_enough(paper, cells, found)
    return found


def _listed(paper: Paper) -> list[Path]:
    """The files that the notebook's metadata names, such as one that only an exercise's text mentions."""
    names = paper.settings.get("files", [])
    is_list = isinstance(names, list) and all(isinstance(name, str) for name in names)
    require(is_list, f"{paper.path.name}: 'files' in its metadata must be a list of file names.")
    for name in names:
        require(
            not Path(name).is_absolute()
            and ".." not in Path(name).parts
            and (paper.path.parent / name).is_file(),
            f"{paper.path.name} lists '{name}' in its metadata, which is no file in or under its folder.",
        )
    return [paper.path.parent / name for name in names]


def _read_by(paper: Paper, cells: Sequence[NotebookNode]) -> set[Path]:
    from statpapers.publish.running.execute import execute

    opened = set(map(Path, execute(Paper(paper.path, _with_cells(paper, cells)), {}).opened))
    inside = {path for path in opened if path.is_relative_to(paper.path.parent) and path.is_file()}
    return inside - {paper.path}


def _require_enough(paper: Paper, cells: Sequence[NotebookNode], files: dict[str, Path]) -> None:
    """Run the cells where a student would. Python is not told of the files that compiled libraries open."""
    from statpapers.publish.running.execute import execute

    contents = {name: path.read_bytes() for name, path in files.items()}
    contents[paper.path.name] = json.dumps(_with_cells(paper, cells)).encode()
    with scratch.folder(contents) as folder:
        try:
            execute(Paper(folder / paper.path.name), {})
        except InputError as error:
            raise InputError(
                f"A copy of {paper.path.name} would not run in another folder. List the files that it needs "
                f'in its metadata, as in "statpapers": {{"files": ["wells.gpkg"]}}. {error}'
            ) from None


def _with_cells(paper: Paper, cells: Sequence[NotebookNode]) -> dict[str, object]:
    closing = new_code_cell('study.summary("")')  # a run must end with its record
    return {**paper.notebook, "nbformat_minor": 5, "cells": [*cells, closing]}
