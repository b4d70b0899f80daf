"""The `statpapers` command. Heavy modules are imported only once the request has been checked."""

import atexit
import gc
import io
import os
import re
import signal
import sys
import textwrap
from collections.abc import Callable, Iterable
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import click

from statpapers import __version__
from statpapers.data import catalogue
from statpapers.errors import InputError, require
from statpapers.notebook import papers
from statpapers.notebook.parameters import READING_OPTIONS, parse_all, spell
from statpapers.publish.running import memory, request, scratch
from statpapers.publish.writing import files

if TYPE_CHECKING:
    from statpapers.publish.running.parallel import Outcome

Command = Callable[..., None]
_paper = click.argument("name", metavar="PAPER")
_out = click.option("--out", type=Path, metavar="DIR", help="The folder to write to.")
_jobs = click.option("--jobs", type=click.IntRange(min=1), help="Notebooks at once (default: one per core).")
_force = click.option(
    "--force", is_flag=True, help="Also replace files that are edited or not ours, but never an input."
)
_excel = click.option("--excel", is_flag=True, help="Mark CSVs as UTF-8, so that Excel shows accents.")
_fresh = click.option("--fresh", is_flag=True, help="Compute everything; take nothing from earlier runs.")


def _reading_options(command: Command) -> Command:
    for option in reversed(READING_OPTIONS.values()):
        command = click.option(f"--{option.name}", help=f"{option.meaning}.")(command)
    return command


def _parameter_options(command: Command) -> Command:
    for option in (
        _reading_options,
        click.option("-f", "file", type=Path, metavar="FILE", help="Parameters: YAML, or a run's JSON."),
        click.option("-p", "settings", nargs=2, multiple=True, metavar="NAME VALUE", help="Set a parameter."),
        click.option("--data", metavar="FILE", help="Your file, or a name from `statpapers data list`."),
    ):
        command = option(command)
    return command


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__)
def cli() -> None:
    """Published statistics papers, re-run as lessons and checked.

    PAPER is a name from `statpapers list`, or the path of a notebook of your own.
    """


@cli.command("list")
def list_papers() -> None:
    """List the papers."""
    for paper in papers.papers():
        print(f"{paper.name:24}{paper.title}")


@cli.command()
@_paper
def show(name: str) -> None:
    """Show what a paper needs of your file, and its parameters."""
    paper = papers.named(name)
    print(paper.title, textwrap.fill(paper.citation, 100), textwrap.fill(paper.question, 100), sep="\n\n")
    for advice in paper.tagged("own-data"):
        print("\nYour own file:")
        for point in re.findall(r"^- (.*)", advice.replace("`", ""), flags=re.MULTILINE):
            print(textwrap.fill(point, 100, initial_indent="  - ", subsequent_indent="    "))
    print("\nParameters:")
    for item in paper.parameters.values():
        print(f"  {item.name}: {item.type} = {spell(item.default)}\n      {item.meaning}")
    print("\nFor reading your file:")
    for item in READING_OPTIONS.values():
        print(f"  --{item.name}\n      {item.meaning}")


@cli.command()
@_paper
@_parameter_options
@_out
@_force
@_excel
@_fresh
def run(name: str, out: Path | None, force: bool, excel: bool, fresh: bool, **options: Any) -> None:
    """Run one paper: report, notebook, JSON and tables (into runs/PAPER)."""
    paper = papers.named(name)
    parameters = request.checked(paper, _values(paper, **options))

    from statpapers.publish.running.run import run_paper
    from statpapers.publish.running.terminal import describe

    out = out or Path("runs") / paper.name
    done = run_paper(
        paper,
        parameters,
        out,
        parameter_file=options["file"],
        force=force,
        excel=excel,
        fresh=fresh,
        progress=sys.stderr.isatty(),
    )
    for warning in done.page["warnings"]:
        print(f"Warning: {warning}", file=sys.stderr)
    if not paper.is_shipped:
        for problem in done.page["problems"]:
            print(f"To mend: {problem}", file=sys.stderr)
    print(describe(paper, done))
    print(f"Report: {out / paper.name}.html")


@cli.command()
@click.argument("names", metavar="[PAPER]...", nargs=-1)
@_out
@_jobs
@_force
@click.option("--fresh", is_flag=True, help="Also build the reports that are up to date.")
def build(names: tuple[str, ...], out: Path | None, jobs: int | None, force: bool, fresh: bool) -> None:
    """Build the reports of all papers, or of those named, and the index (into reports)."""
    chosen = [papers.paper(name) for name in dict.fromkeys(names)] if names else papers.papers()

    from statpapers.publish.build import build as build_reports

    out = out or Path("reports")
    total = sum(len(paper.reports) for paper in chosen)
    failures = _follow(build_reports(chosen, out, jobs, force=force, fresh=fresh), total)
    print(f"Index: {out / 'index.html'}")
    require(not failures, f"{failures} of {total} reports failed.")


@cli.command()
@_paper
@click.option("--grid", "grids", multiple=True, required=True, metavar="NAME=V1,V2", help="Values to try.")
@click.argument("more_grids", metavar="[NAME=V1,V2]...", nargs=-1)
@_parameter_options
@_out
@_jobs
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@_force
@_excel
@_fresh
def sweep(
    name: str,
    grids: tuple[str, ...],
    more_grids: tuple[str, ...],
    out: Path | None,
    jobs: int | None,
    scheduler: str | None,
    force: bool,
    excel: bool,
    fresh: bool,
    **options: Any,
) -> None:
    """Run a paper over a grid (into runs/PAPER-sweep). Repeat the command to resume."""
    paper = papers.named(name)
    cells = request.grid_cells(paper, grids + more_grids)
    fixed = {key: value for key, value in _values(paper, **options).items() if key not in cells[0]}
    fixed = request.checked(paper, fixed)

    from statpapers.publish.sweeps.sweep import sweep as run_sweep

    out = out or Path("runs") / f"{paper.name}-sweep"
    outcomes = run_sweep(
        paper,
        fixed,
        cells,
        out,
        jobs,
        scheduler,
        parameter_file=options["file"],
        force=force,
        excel=excel,
        fresh=fresh,
    )
    with closing(outcomes):
        failures = _follow(outcomes, len(cells))
    print(f"Table: {out / 'sweep.csv'}\nPage: {out / 'index.html'}")
    require(not failures, f"{failures} of {len(cells)} runs failed. The others are kept.")


@cli.command()
@_paper
@click.argument("folder", metavar="DIR", type=Path)
@click.option("--student", is_flag=True, help="Replace each solution by an answer cell and a self-check.")
@click.option("--seed", metavar="N", help="Write this seed into the parameters cell.")
@_force
def copy(name: str, folder: Path, student: bool, seed: str | None, force: bool) -> None:
    """Copy a paper's notebook for editing. An edited copy is not overwritten."""
    paper = papers.named(name)

    from statpapers.course.copies import copy_notebook

    print(copy_notebook(paper, folder, student=student, seed=seed, force=force))


@cli.command()
@click.argument("name")
@click.argument("folder", metavar="[DIR]", type=Path, default=Path())
@_force
def new(name: str, folder: Path, force: bool) -> None:
    """Start a replication of your own: a small working notebook, and its file of printed numbers."""
    from statpapers.course import template

    notebook, printed = template.new(name, folder, force=force)
    print(f"Notebook: {notebook}\nPrinted numbers: {printed}\nTry: statpapers run {notebook}")


@cli.command()
@_paper
@click.option(
    "--roster", "roster_file", type=Path, required=True, metavar="FILE", help="A table of the students."
)
@click.option(
    "--out", type=Path, required=True, metavar="DIR", help="The teacher's folder for this assignment."
)
@click.option(
    "--id",
    "id_column",
    metavar="COLUMN",
    help="The column that identifies a student (default: id, or the system's).",
)
@click.option("--exercises", metavar="1,3,4", help="Assign only these.")
@click.option("--practice", is_flag=True, help="Add a self-check to each numeric exercise.")
@_reading_options
@_force
def assign(
    name: str,
    roster_file: Path,
    out: Path,
    id_column: str | None,
    exercises: str | None,
    practice: bool,
    force: bool,
    **options: str | None,
) -> None:
    """Write a handout with personal numbers for each student. Repeat it to add late students."""
    paper = papers.named(name)
    require(
        exercises is None or re.fullmatch(r" *\d{1,4}( *, *\d{1,4})* *", exercises),
        f"--exercises takes numbers such as 1,3,4, not '{exercises}'.",
    )
    chosen = [int(number) for number in exercises.split(",")] if exercises else None

    from statpapers.course import assigning, roster
    from statpapers.course.messages import describe_assigned

    students = roster.read(roster_file, id_column, **parse_all({}, options))
    for note in students.notes:
        print(f"Note: {note}", file=sys.stderr)
    done = assigning.assign(
        paper, students, out, exercises=chosen, practice=practice, inputs=[roster_file], force=force
    )
    print(describe_assigned(done, out))


@cli.command()
@click.argument("folder", metavar="DIR", type=Path)
@click.argument("submissions", type=Path)
@click.option("--out", type=Path, required=True, metavar="OUT", help="The folder for grades and feedback.")
@click.option("--column", metavar="NAME", help="This lab's column in upload.csv (default: its title).")
@click.option("--encoding", help="Encoding of marks.csv if not UTF-8, such as cp1252.")
@_force
@_excel
def grade(folder: Path, submissions: Path, out: Path, **options: Any) -> None:
    """Grade a folder or a zip of notebooks for the assignment in DIR. No student's code is run."""
    from statpapers.course import grading
    from statpapers.course.messages import describe_graded, printable

    done = grading.grade(folder, submissions, out, **options)
    for stray in done.strays:
        print(f"Warning: nobody's file. {printable(stray)}", file=sys.stderr)
    print(describe_graded(done, out))


@cli.group()
def data() -> None:
    """The named data sets, and how a file is read."""


@data.command("list")
def list_data() -> None:
    """List the named data sets, with their sources and terms."""
    for entry in catalogue.datasets().values():
        print(f"{entry.name} ({entry.kind})\n    {entry.about}.\n    Source: {entry.source}.")
        print(f"    Terms: {entry.terms}.")


@data.command("get")
@click.argument("name")
@click.option("--from", "source", metavar="FOLDER|ADDRESS", help="Take the files from here instead.")
def get_data(name: str, source: str | None) -> None:
    """Fetch a data set unless it is shipped, and print where it lies."""
    entry = catalogue.dataset(name)
    for note in entry.get(source):
        print(note, file=sys.stderr)
    print(entry.path)


@data.command("show")
@click.argument("file")
@_reading_options
def show_data(file: str, **options: str | None) -> None:
    """Print a table or map as it was understood, as plain CSV. Notes go to standard error."""
    settings = parse_all({}, options)
    path, _ = catalogue.locate(file)

    from statpapers.data._reading import shown

    table = shown.read(path, **settings)
    doubts = shown.write_csv(table, sys.stdout)
    for note in table.notes:
        print(f"Note: {note}", file=sys.stderr)
    for doubt in doubts:
        print(f"A run that uses this would stop: {doubt}", file=sys.stderr)


def _values(
    paper: papers.Paper, file: Path | None, settings: Iterable[tuple[str, str]], **options: str | None
) -> dict[str, Any]:
    """The parameter file's values, then those of -p, then the options that are set."""
    values = request.read_parameter_file(paper, file) if file else {}
    return values | dict(settings) | {name: value for name, value in options.items() if value is not None}


def _follow(outcomes: "Iterable[Outcome]", total: int) -> int:
    """Print each outcome as it comes, and count the failures."""
    failures = 0
    for done, outcome in enumerate(outcomes, 1):
        failures += outcome.failed
        line = f"[{done}/{total}] {outcome.name}: {'FAILED. ' * outcome.failed}{outcome.message}"
        print(line, file=sys.stderr if outcome.failed else sys.stdout, flush=True)
    return failures


def main() -> None:
    gc.set_threshold(50_000)  # at Python's own, the collector takes a fifth of the time that imports need
    atexit.register(gc.freeze)  # or it would look through all the libraries again as the process ends
    # jsonschema would spend 3 s compiling this optional grammar, which notebooks never use.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")
    _treat_termination_as_ctrl_c()
    try:
        cli(prog_name="statpapers", standalone_mode=False)
    except click.ClickException as error:
        error.show()
        sys.exit(error.exit_code)
    except click.Abort:
        _leave_at_once("Interrupted. What had finished is kept.", 130)
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(1)
    except Exception as error:
        if memory.ran_out(type(error).__name__, str(error)):
            _leave_at_once(f"Error: {memory.message('statpapers')}", 1)
        if not isinstance(error, OSError):
            raise
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(1)


def _treat_termination_as_ctrl_c() -> None:
    """Clean up after `kill` and a closed terminal too, unless they are ignored, as under nohup."""
    for name in ("SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, signal.default_int_handler)


def _leave_at_once(message: str, status: int) -> NoReturn:
    """End without waiting for running notebooks, but leave no half-written run and no copy of the data."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # a second Ctrl-C must not cut this short
    files.WRITING.acquire()
    scratch.abandon()
    with suppress(OSError):  # the terminal may be gone
        sys.stdout.flush()
        print(message, file=sys.stderr, flush=True)
    os._exit(status)
