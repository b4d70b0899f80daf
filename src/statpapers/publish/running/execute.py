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

from statpapers.data import catalogue
from statpapers.errors import InputError, require
from statpapers.notebook import sections
from statpapers.notebook.notebook_file import read
from statpapers.notebook.papers import Paper
from statpapers.publish.running import kernel, memory, opened, request, scratch, sources, step_cache

_BAR = {"delay": 2, "leave": False, "bar_format": "{desc} {bar} cell {n} of {total}, {elapsed}"}
# What papermill and Jupyter note about one execution or one sitting.
_PASSING_METADATA = ("papermill", "execution", "widgets", "collapsed", "scrolled", "trusted")


@dataclass(frozen=True)
class Run:
    """An executed notebook, its public result, and what pages need besides.

    For a user's own notebook, `opened` has the stamp of each file that it read.
    """

    notebook: nbformat.NotebookNode
    result: dict[str, Any]
    page: dict[str, Any]
    opened: dict[str, Any]


def execute(
    paper: Paper,
    parameters: Mapping[str, Any],
    environment: Mapping[str, str] | None = None,
    *,
    fresh: bool = True,
    progress: bool = False,
) -> Run:
    """Run a paper with parameters that are checked already. A failure raises `InputError`.

    Unless `fresh`, a shipped lesson takes from the cache the slow steps that nothing has affected.
    With `progress`, a run that lasts shows a bar on standard error.
    """
    sources.require_unchanged()
    version = sources.of_paper(paper)
    with scratch.folder() as folder:
        variables = {**(environment or {}), "STATPAPERS_GIVEN": " ".join(parameters)}
        variables |= {"STATPAPERS_STORED_STEPS": "", "STATPAPERS_COMPUTED_STEPS": ""}
        if not paper.is_shipped:
            return _in_its_own_folder(paper, parameters, folder, variables, progress)

        cached, computed = step_cache.folder_of(paper), folder / "steps"
        computed.mkdir()
        keeps_steps = not _uses_a_readers_file(paper, parameters)  # nothing of it may stay in the cache
        variables["STATPAPERS_STORED_STEPS"] = "" if fresh else str(cached)
        variables["STATPAPERS_COMPUTED_STEPS"] = str(computed) if keeps_steps else ""
        run = _in_a_kernel(paper, parameters, folder, variables, progress)
        sources.require_unchanged()
        require(
            sources.of_paper(Paper(paper.path)) == version,
            f"{paper.path.name} or its TOML file was saved during the run. Run it again.",
        )
        step_cache.keep(computed, cached)
        return run


def _uses_a_readers_file(paper: Paper, parameters: Mapping[str, Any]) -> bool:
    return any(file not in catalogue.datasets() for file in request.files(paper, parameters).values())


def _in_its_own_folder(
    paper: Paper, parameters: Mapping[str, Any], folder: Path, variables: Mapping[str, str], progress: bool
) -> Run:
    """Run a user's notebook where JupyterLab would, with the files that were named from here."""
    named = request.files(paper, parameters)
    from_anywhere = {name: request.absolute(file) for name, file in named.items()}
    run = _in_a_kernel(paper, {**parameters, **from_anywhere}, folder, variables, progress)
    run.result["parameters"] |= named
    return run


def _in_a_kernel(
    paper: Paper, parameters: Mapping[str, Any], folder: Path, variables: Mapping[str, str], progress: bool
) -> Run:
    """Run the notebook with papermill. The kernel leaves its record in the scratch folder."""
    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    record = folder / "record.json"
    variables = {**variables, "STATPAPERS_RECORD": str(record), "STATPAPERS_NOTEBOOK": str(paper.path)}
    cwd = None if paper.is_shipped else paper.path.parent
    try:
        with kernel.manager(folder, cwd, variables, is_shipped=paper.is_shipped) as manager:
            executed = papermill.execute_notebook(
                sections.to_execute(paper, read(paper), parameters),
                None,
                dict(parameters),
                language="python",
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
    require(record.exists(), f"{paper.name} never calls study.summary(), so it has no result.")
    recorded = json.loads(record.read_text(encoding="utf-8"))
    return Run(_without_timings(executed), recorded["result"], recorded["page"], opened.read(folder))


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
