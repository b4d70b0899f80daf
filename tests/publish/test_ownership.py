"""No command replaces a file that it did not write."""

import errno
import json
import os
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

from statpapers import InputError
from statpapers.cli import cli
from statpapers.notebook import papers
from statpapers.publish.running import request, run
from statpapers.publish.writing import ownership
from statpapers.publish.writing.ownership import Writer

PAPER = papers.paper("cmie_systematic")
RUN = "run cmie_systematic --out out"
BUILD = "build cmie_systematic --out out"
SWEEP = "sweep cmie_systematic --grid n=3 --out out"
COPY = "copy cmie_systematic out"
OUTPUTS = [
    (RUN, "cmie_systematic.html"),
    (RUN, "cmie_systematic.ipynb"),
    (RUN, "cmie_systematic.json"),
    (BUILD, "cmie_systematic.html"),
    (BUILD, "index.html"),
    (BUILD, "errata.html"),
    (BUILD, "notebooks/cmie_systematic.ipynb"),
    (SWEEP, "sweep.csv"),
    (SWEEP, "index.html"),
    (COPY, "cmie_systematic.ipynb"),
]


def statpapers(line):
    cli(line.split(), standalone_mode=False)


def edit(path, old, new):
    content = Path(path).read_bytes()
    assert old.encode() in content
    Path(path).write_bytes(content.replace(old.encode(), new.encode(), 1))


@pytest.fixture
def refused(here, executions, contents):
    """Require that a command stops before any work, with this message, and changes nothing."""

    def check(line, message):
        before = contents(here)
        executions.clear()
        with pytest.raises(InputError, match=message):
            statpapers(line)
        assert not executions
        assert contents(here) == before

    return check


@pytest.mark.parametrize(("line", "name"), OUTPUTS)
def test_a_users_file_and_an_edited_output_go_only_by_force(here, refused, line, name):
    path = here / "out" / name
    path.parent.mkdir(parents=True)
    path.write_text("mine")
    refused(line, rf"(?s){path.name} exists already.*--force")

    statpapers(f"{line} --force")
    written = path.read_bytes()
    assert written != b"mine"
    statpapers(line)

    path.write_bytes(written + b"\n")
    refused(line, rf"(?s){path.name} .* was edited.*--force")


def test_a_build_spares_an_edited_copy(refused):
    statpapers("copy cmie_systematic notebooks")
    edit("notebooks/cmie_systematic.ipynb", "seed: int = 1", "seed: int = 2")
    refused("build cmie_systematic --out .", "cmie_systematic.ipynb")


@pytest.mark.parametrize("force", ["", "--force"])
@pytest.mark.parametrize(
    ("line", "name", "text"),
    [
        ("sweep cmie_systematic --grid n=3 --data", "sweep.csv", "y\n1\n"),
        ("sweep cmie_systematic --grid n=3 -f", "index.html", "seed: 2"),
        ("run cmie_systematic -f", "cmie_systematic.json", '{"n": 3}'),
    ],
)
def test_an_input_is_never_replaced(here, refused, line, name, text, force):
    (here / "runs").mkdir()
    (here / name).write_text(text)
    refused(f"{line} {name} --out runs/.. {force}", f"{name} is an input")


def test_an_input_is_known_under_another_name(here, refused):
    (here / "sweep.csv").write_text("y\n1\n")
    os.link("sweep.csv", "mine.csv")
    refused("sweep cmie_systematic --grid data=wolfcamp,mine.csv --out . --force", "sweep.csv is an input")


def test_the_shipped_notebook_is_an_input():
    with pytest.raises(InputError, match="is an input"):
        Writer(request.inputs(PAPER, {}), force=True).check(run.targets(PAPER, PAPER.path.parent))


def test_a_runs_own_json_is_renewed_and_other_files_are_left(here, executions):
    statpapers(RUN)
    (here / "out/cmie_systematic_my_notes.csv").write_text("mine")
    statpapers(f"{RUN} -f out/cmie_systematic.json")
    assert len(executions) == 2
    assert (here / "out/cmie_systematic_my_notes.csv").read_text() == "mine"


@pytest.mark.parametrize(
    ("options", "message"),
    [("", "exists already"), ("--force --data cmie_systematic_mse.csv", "is an input")],
)
def test_a_users_file_with_the_name_of_a_table_stays(here, executions, options, message):
    (here / "cmie_systematic_mse.csv").write_text("mine")
    with pytest.raises(InputError, match=message):
        statpapers(f"run cmie_systematic --out . {options}")
    assert [(path.name, path.read_text()) for path in here.iterdir()] == [("cmie_systematic_mse.csv", "mine")]


def test_a_stale_table_is_deleted_unless_it_was_edited(here, refused, executed):
    stale = here / "out/cmie_systematic_gone.csv"
    earlier = {"cmie_systematic.json": json.dumps({"results": {"gone": [{"a": 1}]}}), stale.name: "a\n1\n"}
    run.store(PAPER, earlier, stale.parent, Writer())
    edit(stale, "1", "2")
    refused(RUN, stale.name)
    edit(stale, "2", "1")
    statpapers(RUN)
    assert not stale.exists() and stale.name not in ownership.record(stale.parent)


def test_a_file_saved_during_the_work_is_kept(here):
    writer = Writer()
    writer.check([here / "a.csv"])
    (here / "a.csv").write_text("mine")
    with pytest.raises(InputError, match="a.csv"):
        writer.write({here / "a.csv": "ours"})
    assert (here / "a.csv").read_text() == "mine"


def test_a_folder_in_the_way_stays_even_by_force(here, refused):
    (here / "out/index.html").mkdir(parents=True)
    refused(f"{BUILD} --force", "index.html is a folder")


def test_a_damaged_record_vouches_for_nothing(here):
    Writer().write({here / "a.csv": "ours"})
    (here / ownership.RECORD).write_text("[1")
    assert not Writer().owns(here / "a.csv")


@pytest.mark.parametrize("failure", [PermissionError(errno.EACCES, "Access is denied"), KeyboardInterrupt()])
@pytest.mark.parametrize("locked", ["a.html", "b.csv", ownership.RECORD])
def test_a_file_that_cannot_be_replaced_leaves_the_old_run_whole(
    here, monkeypatch, contents, locked, failure
):
    Writer().write({here / name: "old" for name in ("a.html", "b.csv", "stale.csv")})
    before = contents(here)
    replace, failures = os.replace, [failure]

    def replace_unless_locked(source, target):
        if target.name == locked and failures:
            raise failures.pop()
        replace(source, target)

    monkeypatch.setattr(os, "replace", replace_unless_locked)
    with pytest.raises((InputError, KeyboardInterrupt)) as raised:
        Writer().write({here / name: "new" for name in ("a.html", "new.csv", "b.csv")}, [here / "stale.csv"])
    assert raised.type is KeyboardInterrupt or f"{locked}: Access is denied" in str(raised.value)
    assert contents(here) == before and len(list(here.iterdir())) == len(before)


KILLED = """
import os, sys
from pathlib import Path
from statpapers.publish.writing.ownership import Writer
replace, left = os.replace, iter(range(int(sys.argv[1])))
os.replace = lambda *paths: os._exit(9) if next(left, None) is None else replace(*paths)
Writer().write({Path(name): "new" for name in ("a.html", "new.csv", "b.csv")}, [Path("stale.csv")])
"""


@pytest.mark.parametrize("replaced", range(4))
def test_the_next_command_undoes_one_that_was_killed_between_two_files(here, contents, replaced):
    old = [here / name for name in ("a.html", "b.csv", "stale.csv")]
    Writer().write(dict.fromkeys(old, "old"))
    before = contents(here)
    assert subprocess.run([sys.executable, "-c", KILLED, str(replaced)]).returncode == 9
    Writer().check(old)
    assert contents(here) == before and not list(here.glob(".writing-*"))


def test_a_file_that_was_edited_after_the_kill_stays(here):
    Writer().write({here / "a.html": "old"})
    subprocess.run([sys.executable, "-c", KILLED, "1"])
    (here / "a.html").write_text("mine")
    with pytest.raises(InputError, match="was edited"):
        Writer().check([here / "a.html"])
    assert (here / "a.html").read_text() == "mine"


def test_a_stored_cell_may_be_edited_and_is_then_not_replaced(here, refused):
    statpapers(SWEEP)
    (notebook,) = here.glob("out/runs/*/*.ipynb")
    notebook.write_text("mine")
    statpapers(SWEEP)
    notebook.with_name("cell.json").unlink()
    refused(SWEEP, notebook.name)


def test_a_copy_is_a_valid_notebook_and_an_unedited_one_is_renewed(here):
    statpapers(COPY)
    statpapers(f"{COPY} --seed 5")
    notebook = nbformat.read("out/cmie_systematic.ipynb", as_version=4)
    assert any("seed: int = 5" in cell.source for cell in notebook.cells)
