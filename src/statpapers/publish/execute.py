"""Executing a notebook with papermill, in this interpreter's own kernel."""

import json
import logging
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nbformat
import papermill
from nbclient.exceptions import DeadKernelError
from zmq import ZMQError

from statpapers.errors import InputError
from statpapers.notebook.papers import Paper
from statpapers.publish import kernel, memory, request, scratch, sections
from statpapers.publish.forking import ONE_THREAD as ONE_THREAD
from statpapers.publish.notebook_file import read

_BAR = {"delay": 2, "leave": False, "bar_format": "{desc} {bar} cell {n} of {total}, {elapsed}"}
# What papermill and Jupyter note about one execution or one sitting.
_PASSING_METADATA = ("papermill", "execution", "widgets", "collapsed", "scrolled", "trusted")


@dataclass(frozen=True)
class Run:
    """An executed notebook, its public result, and what pages need besides."""

    notebook: nbformat.NotebookNode
    result: dict[str, Any]
    page: dict[str, Any]


def execute(
    paper: Paper,
    parameters: Mapping[str, Any],
    cwd: Path | None = None,
    environment: Mapping[str, str] | None = None,
    fresh: bool = True,
    progress: bool = False,
) -> Run:
    """Run a paper with parameters that are checked already. A failure raises `InputError`.

    Unless `fresh`, slow steps that nothing has affected are taken from the default run.
    With `progress`, a run that lasts shows a bar on standard error.
    """
    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    if not paper.is_shipped and cwd is None:
        return _in_its_own_folder(paper, parameters, environment, fresh, progress)
    notebook = sections.to_execute(paper, read(paper), parameters)
    with scratch.folder() as folder:
        record = folder / "record.json"
        variables = {**ONE_THREAD, **(environment or {}), "STATPAPERS_RECORD": str(record)}
        variables["STATPAPERS_NOTEBOOK"] = "" if paper.is_shipped else str(paper.path)
        variables["STATPAPERS_GIVEN"] = " ".join(parameters)
        variables["STATPAPERS_REUSE"] = "" if fresh else "yes"
        try:
            with kernel.manager(folder, cwd, variables, paper) as manager:
                executed = papermill.execute_notebook(
                    notebook,
                    None,
                    dict(parameters),
                    progress_bar={"desc": paper.name, **_BAR} if progress else False,
                    start_timeout=300,
                    # A user's notebook may have files to close.
                    shutdown_kernel="immediate" if paper.is_shipped else "graceful",
                    kernel_manager_class=manager,
                )
        except papermill.PapermillExecutionError as error:
            raise InputError(_failure_in_cell(paper, error)) from None
        except DeadKernelError:
            raise InputError(
                f"The kernel of {paper.name} was interrupted, or ran out of memory. "
                "For memory, close other programs, use fewer rows or columns, or lower --jobs."
            ) from None
        except (RuntimeError, OSError, ZMQError) as error:
            raise InputError(_failure_to_start(paper, error, kernel.last_words(folder))) from None
        if not record.exists():
            raise InputError(f"{paper.name} never calls study.summary(), so it has no result.")
        return Run(_without_timings(executed), **json.loads(record.read_text(encoding="utf-8")))


def _in_its_own_folder(
    paper: Paper,
    parameters: Mapping[str, Any],
    environment: Mapping[str, str] | None,
    fresh: bool,
    progress: bool,
) -> Run:
    """Run a user's notebook where JupyterLab would, with the files that were named from here."""
    named = request.files(paper, parameters)
    from_anywhere = {name: request.absolute(file) for name, file in named.items()}
    run = execute(paper, {**parameters, **from_anywhere}, paper.path.parent, environment, fresh, progress)
    run.result["parameters"] |= named
    return run


def _failure_in_cell(paper: Paper, error: papermill.PapermillExecutionError) -> str:
    """What to tell the user of an error that a cell raised."""
    message = re.sub(r"\x1b\[[0-9;]*m", "", error.evalue).strip()
    if error.ename == "InputError":
        return message
    if memory.ran_out(error.ename, message):
        return memory.message(paper.name)
    first_line = error.source.splitlines()[0]
    return f"{paper.name} failed with {error.ename}: {message} (in the cell that starts `{first_line}`)"


def _failure_to_start(paper: Paper, error: Exception, last_words: str) -> str:
    """What to tell the user of a kernel that never answered."""
    if memory.ran_out(last_words, f"{error} {last_words}"):
        return memory.message(paper.name)
    cause = last_words or "It gave no reason, so it may have run out of memory."
    return f"The kernel of {paper.name} did not start: {error}. {cause}"


def _without_timings(notebook: nbformat.NotebookNode) -> nbformat.NotebookNode:
    """Drop all that differs between two equal runs, and keep the metadata that an author set."""
    notebook.metadata.language_info = nbformat.from_dict({"name": "python"})
    for part in (notebook, *notebook.cells):
        for key in _PASSING_METADATA:
            part.metadata.pop(key, None)
    for cell in notebook.cells:
        if not cell.metadata.get("tags"):
            cell.metadata.pop("tags", None)
        elif "injected-parameters" in cell.metadata.tags:
            cell.id = "injected-parameters"
    return notebook
