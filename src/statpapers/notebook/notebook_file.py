"""A notebook's file, ready to be executed or copied."""

import json
import warnings

import nbformat

from statpapers.errors import InputError
from statpapers.notebook.papers import Paper


def read(paper: Paper) -> nbformat.NotebookNode:
    """The notebook, in the current format and with the kernel that papermill asks for."""
    try:
        with warnings.catch_warnings(action="ignore"):  # of the cell ids that it adds
            notebook = nbformat.reads(json.dumps(paper.notebook), as_version=4)
    except (ValueError, nbformat.ValidationError):
        raise InputError(f"{paper.path.name} is not a Jupyter notebook, or is damaged.") from None
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    notebook.metadata.kernelspec = nbformat.from_dict(kernel | notebook.metadata.get("kernelspec", {}))
    if notebook.nbformat_minor < 5:
        notebook.nbformat_minor = 5
        for number, cell in enumerate(notebook.cells):
            cell.id = f"cell-{number}"
    return notebook
