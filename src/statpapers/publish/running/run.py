"""One run, as a folder of files."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import nbformat

from statpapers.notebook import sections
from statpapers.notebook.papers import Paper
from statpapers.publish.pages import report
from statpapers.publish.running import relocate, request, result_tables
from statpapers.publish.running.execute import Run, execute
from statpapers.publish.writing.files import as_csv, as_json, for_excel, recover
from statpapers.publish.writing.ownership import Writer, same_file


def outputs(
    paper: Paper, run: Run, index: str | None = None, injected: Mapping[str, Any] | None = None
) -> dict[str, str]:
    """A user's printed numbers, the report, the notebook, each result table and, last, the JSON.

    `injected` are the parameters with which the notebook reruns from the folder of these files.
    """
    notebook = sections.to_show(paper, run.notebook, run.result["parameters"], run.page)
    if injected:
        notebook = relocate.with_parameters(notebook, injected)
    tables = result_tables.of_result(paper.name, run.result)
    printed = [paper.own_published] if paper.own_published else []
    return {
        **{path.name: path.read_text(encoding="utf-8-sig") for path in printed},
        f"{paper.name}.html": report.render(paper, run, index),
        f"{paper.name}.ipynb": nbformat.writes(notebook) + "\n",
        **{name: as_csv(rows) for name, rows in tables.items()},
        f"{paper.name}.json": as_json(run.result),
    }


def targets(paper: Paper, folder: Path) -> list[Path]:
    """What a run into this folder may replace or delete, as far as that is known beforehand."""
    always = [folder / f"{paper.name}.{kind}" for kind in ("html", "ipynb", "json")]
    always += [folder / paper.own_published.name] if paper.own_published else []
    return always + result_tables.of_earlier_run(paper, folder)


def store(paper: Paper, files: Mapping[str, str], folder: Path, writer: Writer) -> None:
    """Put a run's files in place of the earlier run's, whose other tables are deleted."""
    stale = [path for path in result_tables.of_earlier_run(paper, folder) if path.name not in files]
    writer.write({folder / name: text for name, text in files.items()}, remove=stale)


def run_paper(
    paper: Paper,
    parameters: Mapping[str, Any],
    out: Path,
    *,
    parameter_file: Path | None = None,
    force: bool = False,
    excel: bool = False,
    fresh: bool = False,
    progress: bool = False,
) -> Run:
    """Run a paper into a folder. An earlier run there is replaced only once this one has succeeded."""
    inputs = request.inputs(paper, parameters)
    if parameter_file and not _is_own_json(parameter_file, paper, out):
        inputs.append(parameter_file)
    writer = Writer(inputs, force=force)
    recover(out)
    writer.check(targets(paper, out))

    run = execute(paper, parameters, fresh=fresh, progress=progress)
    files = outputs(paper, run, injected=relocate.seen_from(out, paper, parameters))
    store(paper, for_excel(files) if excel else files, out, writer)
    return run


def _is_own_json(file: Path, paper: Paper, out: Path) -> bool:
    """Whether a parameter file is the result of the run in this folder, which the next run renews."""
    if not same_file(file, out / f"{paper.name}.json"):
        return False
    try:
        content = json.loads(file.read_bytes())
    except ValueError:
        return False
    return isinstance(content, dict) and {"paper", "parameters", "versions", "results"} <= content.keys()
