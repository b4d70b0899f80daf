"""Which notebook is running. A kernel is not told, so a `Study` must work it out."""

import os
from pathlib import Path
from typing import Any

from statpapers.errors import InputError
from statpapers.notebook import papers
from statpapers.notebook.parameters import declared


def find(name: str, edition: int | None, namespace: dict[str, Any]) -> papers.Paper:
    """The file that a command runs, or else a stand-in for the notebook that is open."""
    if named := os.environ.get("STATPAPERS_NOTEBOOK"):
        return papers.Paper(Path(named))
    session = Path(str(namespace.get("__session__") or f"{name}.ipynb"))  # JupyterLab names the file
    path = Path.cwd() / session.name
    parameters = _parameters_cell(namespace)
    if not parameters and name not in papers.shipped_names():
        parameters = _saved_parameters(path)
    cells = [
        _cell(parameters, "parameters"),
        _cell(f"study = Study({name!r}, globals(), edition={edition})"),
    ]
    return papers.Paper(path, {"cells": cells, "metadata": {}})


def _parameters_cell(namespace: dict[str, Any]) -> str:
    """The latest cell that has run and holds nothing but declarations."""
    for code in reversed(namespace.get("In", [])):
        try:
            if declared(code):
                return code
        except InputError:
            continue
    return ""


def _saved_parameters(path: Path) -> str:
    """For a kernel that keeps no history of its cells, such as nbval's."""
    return papers.Paper(path).parameters_cell if path.is_file() else ""


def _cell(code: str, *tags: str) -> dict[str, Any]:
    return {"cell_type": "code", "source": code, "metadata": {"tags": list(tags)}}
