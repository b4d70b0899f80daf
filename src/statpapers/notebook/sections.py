"""Which cells of a notebook belong to a run.

A run on a reader's file leaves out the cells tagged `story` and the exercises. It executes the audit and
the cells tagged `background`, so that its JSON has their results, but does not show them. Prose that is
tagged `default` is story too, and a rerun marks it.
"""

import copy
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell

from statpapers.notebook.papers import Paper, source, tags
from statpapers.notebook.showing.markup import listed

_SECTIONS = {"## Exercises": "exercises", "## The audit": "audit", "## What if": "audit"}
_FOLDED = {"parameters", "plumbing", "question", "summary"}
_OF_THE_DEFAULT = "**Written for the default run,** and perhaps not true of this one."


def parts(cells: Sequence[Any]) -> list[str]:
    """For each cell: story, background, exercises, audit, summary, or else method."""
    found, section = [], "method"
    for cell in cells:
        if cell["cell_type"] == "markdown" and source(cell).startswith("## "):
            opening = source(cell).splitlines()[0].strip()
            section = _SECTIONS.get(opening, "method")
        tagged: list[str] = [part for part in ("summary", "story", "background") if part in tags(cell)]
        tagged += ["story"] * ("default" in tags(cell) and section == "method")
        tagged += ["exercises"] * bool({"question", "solution"} & set(tags(cell)))
        found.append(tagged[0] if tagged else section)
    return found


def title(paper: Paper, parameters: Mapping[str, Any]) -> str:
    files = paper.own_files(parameters)
    return f"{_analysis(paper)}: {listed(files)}" if files else paper.title


def to_execute(paper: Paper, notebook: NotebookNode, parameters: Mapping[str, Any]) -> NotebookNode:
    if not paper.own_files(parameters):
        return notebook
    return _without(notebook, "story", "exercises")


def to_show(
    paper: Paper, executed: NotebookNode, parameters: Mapping[str, Any], page: Mapping[str, Any]
) -> NotebookNode:
    """The executed notebook without the sections that are false of its run."""
    files = paper.own_files(parameters)
    shown = _without(executed, "background", "audit") if files else _without(executed)
    shown.cells = [cell for cell in shown.cells if cell.cell_type == "code" or applies(cell, page["flags"])]
    for cell in shown.cells:
        if "default" in tags(cell) and page["departures"] and _OF_THE_DEFAULT not in cell.source:
            cell.source = textwrap.indent(f"{_OF_THE_DEFAULT} {cell.source}", "> ", lambda _: True)
    if files:
        names = listed(map(_as_code, files))
        follows = f"\n\nThe method follows {paper.marked_citation}" if paper.marked_citation else ""
        opening = new_markdown_cell(f"# {_analysis(paper)}: {names}{follows}", id="opening")
        has_title = source(shown.cells[0]).startswith("# ") and shown.cells[0].cell_type == "markdown"
        shown.cells[: int(has_title)] = [opening]
    return shown


def folded(notebook: NotebookNode) -> NotebookNode:
    """A copy in which Jupyter collapses the solutions, and what only arranges or serves a reader's file."""
    notebook = _without(notebook)
    for cell in notebook.cells:
        marks = set(tags(cell))
        cell.metadata.pop("jupyter", None)
        if "solution" in marks:
            cell.metadata.jupyter = {"source_hidden": True, "outputs_hidden": True}
        elif "own-data" in marks or (cell.cell_type == "code" and marks & _FOLDED and "shown" not in marks):
            cell.metadata.jupyter = {"source_hidden": True}
    return notebook


def applies(cell: NotebookNode, flags: Mapping[str, bool]) -> bool:
    """A cell tagged `only:NAME` applies if the notebook's variable NAME is true."""
    return all(flags.get(tag.removeprefix("only:")) for tag in tags(cell) if tag.startswith("only:"))


def _without(notebook: NotebookNode, *unwanted: str) -> NotebookNode:
    kept = copy.deepcopy(notebook)
    kept.cells = [
        cell for cell, part in zip(kept.cells, parts(kept.cells), strict=True) if part not in unwanted
    ]
    return kept


def _analysis(paper: Paper) -> str:
    return paper.settings.get("analysis", paper.title)


def _as_code(name: str) -> str:
    """In a code span, a file's name is neither Markdown, HTML nor TeX."""
    return "`" + " ".join(name.replace("`", "'").split()) + "`"
