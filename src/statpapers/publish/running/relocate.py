"""File parameters as an executed notebook needs them, to rerun from the folder where it lies."""

import copy
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import nbformat
from papermill.translators import translate_parameters

from statpapers.data import catalogue
from statpapers.notebook.papers import Paper, tags
from statpapers.publish.running import request


def seen_from(folder: Path, paper: Paper, parameters: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters, with each relative path leading from this folder to the same file."""
    files = request.files(paper, parameters)
    return {**parameters, **{name: _path_from(folder, file) for name, file in files.items()}}


def with_parameters(notebook: nbformat.NotebookNode, parameters: Mapping[str, Any]) -> nbformat.NotebookNode:
    """A copy of an executed notebook, with these values in the cell that papermill injected."""
    notebook = copy.deepcopy(notebook)
    for cell in notebook.cells:
        if "injected-parameters" in tags(cell):
            cell.source = translate_parameters("python3", "python", dict(parameters))
    return notebook


def _path_from(folder: Path, file: str) -> str:
    """The way to one file. A data set's name and an absolute path hold everywhere."""
    if file in catalogue.datasets() or Path(file).expanduser().is_absolute():
        return file
    # Links to folders are followed, as `..` would. A link to the file stays: its name tells the format.
    target = Path(file).parent.resolve() / Path(file).name
    try:
        relative = Path(os.path.relpath(target, folder.resolve())).as_posix()
    except ValueError:  # on another drive of Windows
        return str(target)
    could_be_misread = relative in catalogue.datasets() or relative.startswith("~")
    return f"./{relative}" if could_be_misread else relative
