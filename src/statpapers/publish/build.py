"""Every paper's report, built in parallel."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import nbformat

from statpapers import locations
from statpapers.errors import InputError, require
from statpapers.notebook import sections
from statpapers.notebook.papers import Paper
from statpapers.notebook.verdict import comparison, wording
from statpapers.publish.freshness import Freshness
from statpapers.publish.pages import index, report
from statpapers.publish.running import request
from statpapers.publish.running.execute import Run, execute
from statpapers.publish.running.parallel import Outcome, cores, in_parallel
from statpapers.publish.writing import build_folder, noise
from statpapers.publish.writing.files import WRITING, as_json, recover, write_all
from statpapers.publish.writing.ownership import Writer


def build(
    papers: Sequence[Paper], out: Path, jobs: int | None = None, *, force: bool = False, fresh: bool = False
) -> Iterator[Outcome]:
    """Build these papers' reports, then the index of all reports in the folder.

    In a checkout's own reports/, the stored notebooks and the README's scoreboard are refreshed too.
    Unless `fresh`, what an earlier build left current stays as it is.
    """
    in_place = build_folder.is_in_place(out)
    notebooks = out / "notebooks"
    for folder in (out, locations.ROOT, locations.NOTEBOOKS) if in_place else (out,):
        recover(folder)
    writer = build_folder.writer(out, [paper.path for paper in papers], force=force)
    targets = [out / file for paper in papers for name in paper.reports for file in _files_of(name)]
    listings = [out / "index.html", out / "errata.html", out / build_folder.scoreboard_name(out)]
    targets += listings
    if not in_place:
        targets += [notebooks / paper.path.name for paper in papers]
    writer.check(targets)

    freshness = Freshness(out, fresh=fresh)
    slow_first = sorted(papers, key=lambda paper: not paper.is_slow)
    tasks: dict[str, Callable[[], str]] = {
        name: partial(_build_report, paper, name, out, notebooks, writer, freshness)
        for paper in slow_first
        for name in paper.reports
    }
    yield from in_parallel(tasks, jobs or cores())

    sources = freshness.of_index()
    listings += [locations.ROOT / "README.md"] if in_place else []
    if not freshness.is_current("index", sources, listings):
        index.write(out, in_place, writer)
        freshness.note("index", sources, listings)


def _build_report(
    paper: Paper, name: str, out: Path, notebooks: Path, writer: Writer, freshness: Freshness
) -> str:
    """Build one report and, if it has the default parameters, store its executed notebook."""
    in_place = build_folder.is_in_place(out)
    page, results = (out / file for file in _files_of(name))
    try:
        parameters = request.checked(paper, paper.reports[name])
    except InputError as absent:  # its data must be downloaded, which is never done unasked
        committed = locations.REPORTS / page.name
        require(committed.exists(), str(absent))
        if not in_place:
            kept = [locations.REPORTS / file for file in _files_of(name)]
            writer.write({out / path.name: path.read_bytes() for path in kept if path.exists()})
        return f"kept the committed report. {absent}"

    source = paper.path.read_bytes()
    paper = Paper(paper.path)  # as it is now, since the build may have waited for other reports
    made = [page, results]
    if not parameters:
        made += [paper.path if in_place else notebooks / paper.path.name]
    sources = freshness.of_report(paper, parameters)
    if freshness.is_current(name, sources, made):
        return "up to date; --fresh builds it anyway"

    run = execute(paper, parameters)
    require(
        not run.page["departures"] and not paper.own_files(run.result["parameters"]),
        f"{paper.path} was saved with other parameters than the paper's, which are in {paper.name}.toml: "
        f"{comparison.changed(run.page['changes'])}. Put them back to build its report.",
    )
    problems = "".join(f"\n  {problem}" for problem in run.page["problems"] + run.page["slow_steps"])
    require(not problems, f"The notebook and data/published/{paper.name}.toml need mending:{problems}")
    links = {"Notebook": f"{'../' * in_place}notebooks/{paper.path.name}", "Results (JSON)": results.name}
    links["Errata"] = f"errata.html#{paper.name}"
    for other in (other for other in paper.reports if other != name):
        links[f"The report on {paper.reports[other].get('data', 'the shipped data')}"] = f"{other}.html"
    files = {
        page: report.render(paper, run, "index.html", links),
        results: as_json(_without_tables(run) if parameters else run.result),
    }
    executed = nbformat.writes(sections.folded(run.notebook)) + "\n"
    if in_place:  # these are committed
        files = {path: noise.or_as_it_is(path, text) for path, text in files.items()}
        executed = noise.or_as_it_is(paper.path, executed)
    if parameters:
        writer.write(files)
    elif in_place:
        _refresh_source(paper, source, executed, partial(writer.write, files))
    else:
        writer.write(files | {notebooks / paper.path.name: executed})
    freshness.note(name, sources, made)
    return wording.tally(run.page["counts"])


def _files_of(report_name: str) -> tuple[str, str]:
    return f"{report_name}.html", f"{report_name}.json"


def _without_tables(run: Run) -> dict[str, Any]:
    """A further report is on data that may not be shipped, and its tables could hold them."""
    return {**run.result, "results": {name: run.result["results"][name] for name in run.page["labels"]}}


def _refresh_source(paper: Paper, source: bytes, executed: str, write_report: Callable[[], None]) -> None:
    """Store the report, and the outputs in the author's notebook, unless that was saved in the meantime."""
    with WRITING:
        require(
            paper.path.read_bytes() == source,
            f"{paper.path} was saved during the build, and is left as it is. Build it again.",
        )
        write_all(paper.path.parent, {paper.path.name: executed})
        try:
            write_report()
        except BaseException:
            write_all(paper.path.parent, {paper.path.name: source})
            raise
