"""A notebook over a grid of parameters. Each finished run is stored at once, so a sweep resumes."""

import json
from collections.abc import Generator, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

from statpapers.notebook.papers import Paper
from statpapers.notebook.parameters import spell
from statpapers.publish.running import own_folder, relocate, request, run, sources
from statpapers.publish.running.parallel import Outcome, cores, in_parallel
from statpapers.publish.sweeps import sweep_cell, sweep_page
from statpapers.publish.sweeps.cluster import Cluster
from statpapers.publish.writing.files import as_json, for_excel, recover
from statpapers.publish.writing.ownership import Writer

RECEIPT = "cell.json"


@dataclass
class _Cell:
    """One combination of the grid. It has a receipt once its results are stored and current."""

    varied: Mapping[str, Any]
    parameters: Mapping[str, Any]
    attachments: Mapping[str, sweep_cell.Attachment]
    folder: Path
    receipt: Mapping[str, Any] | None = None

    @property
    def label(self) -> str:
        return " ".join(f"{name}={spell(value)}" for name, value in self.varied.items())


def sweep(
    paper: Paper,
    fixed: Mapping[str, Any],
    cells: Sequence[Mapping[str, Any]],
    out: Path,
    jobs: int | None = None,
    scheduler: str | None = None,
    *,
    parameter_file: Path | None = None,
    force: bool = False,
    excel: bool = False,
    fresh: bool = False,
) -> Generator[Outcome, None, None]:
    """Run each cell that is not stored yet. The table and page are written even if that is cut short."""
    inputs = {path for varied in cells for path in request.inputs(paper, {**fixed, **varied})}
    writer = Writer([*inputs, parameter_file] if parameter_file else inputs, force=force)
    writer.check(out / name for name in sweep_page.FILES)
    for folder in out.glob("runs/*/"):
        recover(folder)

    with ExitStack() as stack:
        cluster = stack.enter_context(closing(Cluster(scheduler))) if scheduler else None
        work = _Sweep(paper, out, writer, cluster, excel=excel, fresh=fresh)
        planned = [work.plan(varied, {**fixed, **varied}) for varied in cells]
        to_run = [cell.folder for cell in planned if cell.folder.exists() and not cell.receipt]
        writer.check(path for folder in to_run for path in [*run.targets(paper, folder), folder / RECEIPT])

        (out / "runs").mkdir(parents=True, exist_ok=True)
        tasks = {cell.label: partial(work.run_unless_stored, cell) for cell in planned}
        errors: dict[str, str] = {}
        try:
            for outcome in in_parallel(tasks, jobs or work.usual_jobs):
                if outcome.failed:
                    errors[outcome.name] = outcome.message
                yield outcome
        finally:
            rows = [_row(paper, cell, errors.get(cell.label)) for cell in planned]
            files = sweep_page.files(paper, fixed, rows)
            if excel:
                files = for_excel(files)
            writer.write({out / name: text for name, text in files.items()})


class _Sweep:
    """What all cells of a sweep share."""

    def __init__(
        self, paper: Paper, out: Path, writer: Writer, cluster: Cluster | None, *, excel: bool, fresh: bool
    ) -> None:
        self._paper, self._out, self._writer, self._cluster = paper, out, writer, cluster
        self._excel, self._fresh = excel, fresh
        self._version = sources.of_paper(paper)
        self._packages = cluster.packages() if cluster else [sources.of_packages()]
        self._attach = cache(sweep_cell.attach)
        self._beside: list[Path] = []
        if not paper.is_shipped:
            ours = [paper.path, out / "runs", *(out / name for name in sweep_page.FILES)]
            self._beside = list(own_folder.files(paper.path.parent, leaving_out=ours))
        self._state_of_folder = sources.digest([[str(path), sources.stamp(path)] for path in self._beside])
        self._sent = {}
        if cluster and not paper.is_shipped:
            self._sent[sweep_cell.NOTEBOOK] = sweep_cell.attach_folder(paper, self._beside)

    @property
    def usual_jobs(self) -> int:
        """Two runs in one folder could write to the same file, so a user's notebook runs alone."""
        if self._cluster:
            return self._cluster.slots
        return cores() if self._paper.is_shipped else 1

    def plan(self, varied: Mapping[str, Any], parameters: Mapping[str, Any]) -> _Cell:
        """A cell's folder is named by a digest of its code, packages, parameters and named files."""
        files = request.files(self._paper, parameters)
        attachments = {name: self._attach(name, file) for name, file in files.items()}
        digests = {name: attachment.digest for name, attachment in attachments.items()}
        key = sources.digest([self._version, self._packages, parameters, digests])[:16]
        folder = self._out / "runs" / key
        return _Cell(varied, parameters, attachments, folder, None if self._fresh else self._receipt(folder))

    def run_unless_stored(self, cell: _Cell) -> str:
        """Run one cell and store it, and say what became of it."""
        if cell.receipt:
            if self._excel:
                _mark_stored_tables(cell.folder, self._writer)
            return "reused"
        files, receipt = self._run(cell)
        receipt["folder"] = self._state_of_folder
        files[RECEIPT] = as_json(receipt)
        run.store(self._paper, for_excel(files) if self._excel else files, cell.folder, self._writer)
        cell.receipt = receipt
        return "done"

    def _run(self, cell: _Cell) -> sweep_cell.Finished:
        paper = self._paper
        injected = relocate.seen_from(cell.folder, paper, cell.parameters)
        name = paper.name if paper.is_shipped else ""
        order = sweep_cell.Order(name, self._version, cell.parameters, injected, self._fresh)
        if self._cluster:
            return self._cluster.run_cell(order, {**cell.attachments, **self._sent})
        if paper.is_shipped:
            return sweep_cell.run_on_copies(order, cell.attachments)
        return sweep_cell.run_in_place(paper, order)

    def _receipt(self, folder: Path) -> dict[str, Any] | None:
        """The receipt of a whole stored run, unless a file that it may have read was saved since."""
        if not all((folder / f"{self._paper.name}.{kind}").is_file() for kind in ("html", "ipynb", "json")):
            return None
        try:
            receipt = json.loads((folder / RECEIPT).read_text(encoding="utf-8"))
            is_current = all(sources.stamp(path) == stamp for path, stamp in receipt["opened"].items())
            return receipt if is_current and receipt["folder"] == self._state_of_folder else None
        except (OSError, ValueError, KeyError, TypeError):
            return None


def _mark_stored_tables(folder: Path, writer: Writer) -> None:
    """Ready a stored run's tables for Excel, apart from any that the user has edited or given as input."""
    ours = [path for path in folder.glob("*.csv") if writer.owns(path) and not writer.is_input(path)]
    marked = for_excel({path.name: path.read_bytes().decode() for path in ours})
    writer.write({folder / name: text for name, text in marked.items()})


def _row(paper: Paper, cell: _Cell, error: str | None) -> sweep_page.Row:
    """The cell's line in the table."""
    return sweep_page.Row(cell.varied, f"runs/{cell.folder.name}/{paper.name}.html", cell.receipt, error)
