"""A notebook of one's own runs as it does in Jupyter: in its folder, with its modules and all its files."""

import json
import shutil

import nbformat
import pandas as pd
import papermill
import pytest

from statpapers import InputError
from statpapers.notebook import papers
from statpapers.publish.running import own_folder
from statpapers.publish.sweeps import sweep_cell

QUESTION = 'size = int(study.rng("size").integers(9))\nstudy.ask(1, f"Add {size}.", points=1, hint="Add.")'
SOLUTION = "import helper\nstudy.answer(1, helper.total() + size)"


@pytest.fixture
def project(cases, tmp_path):
    return lambda name: shutil.copytree(cases / "own" / name, tmp_path / "project")


@pytest.fixture
def sweep(command, tmp_path):
    """Sweep the project from outside it, and return the totals and what became of each cell."""

    def run(grid):
        done = command("sweep", "project/pool.ipynb", "--grid", grid, "--out", "project/out", cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        outcomes = [line.rpartition(" ")[2] for line in done.stdout.splitlines()[:-2]]
        return pd.read_csv(tmp_path / "project/out/sweep.csv")["total"].tolist(), outcomes

    return run


def add_cells(path, at, *cells):
    notebook = nbformat.read(path, as_version=4)
    notebook.cells[at:at] = [
        nbformat.v4.new_code_cell(code, metadata={"tags": tags}) for code, *tags in cells
    ]
    nbformat.write(notebook, path)


@pytest.mark.parametrize("name", ["sweep_helper_module", "no_language"])
def test_run_finds_its_module_and_needs_no_language(project, command, name):
    folder = project(name)
    done = command("run", "project/pool.ipynb", "-p", "seed", 2, cwd=folder.parent)
    assert done.stdout.startswith("The total is 37.")


def test_a_sweep_finds_a_file_that_a_parameter_names(project, sweep):
    project("sweep_name_from_parameter")
    assert sweep("site=a,b")[0] == [7, 30]


def test_a_sweep_resumes_until_a_file_is_added_to_the_folder(project, sweep):
    folder = project("sweep_glob")
    assert sweep("seed=1") == ([37], ["done"])
    assert sweep("seed=1") == ([37], ["reused"])
    shutil.copy(folder / "site_a.csv", folder / "site_c.csv")
    assert sweep("seed=1") == ([44], ["done"])


def test_a_sweep_minds_a_file_that_is_read_from_elsewhere(project, sweep, tmp_path):
    code = 'study.headline("total", total * int(open("../factor.txt").read()), "Total")'
    add_cells(project("sweep_helper_module") / "pool.ipynb", 3, [code])
    for factor in (1, 10):
        (tmp_path / "factor.txt").write_text(str(factor))
        assert sweep("seed=1") == ([37 * factor], ["done"])


@pytest.mark.runs
def test_a_worker_gets_the_whole_folder_within_its_limit(project, monkeypatch):
    folder = project("sweep_glob")
    paper = papers.named(str(folder / "pool.ipynb"))
    files = list(own_folder.files(folder))
    order = sweep_cell.Order("", sweep_cell.sources.of_paper(paper), {}, {}, fresh=False)
    sent = {sweep_cell.NOTEBOOK: sweep_cell.attach_folder(paper, files)}
    assert sweep_cell.run_on_copies(order, sent)[1]["headlines"] == {"total": 37}
    monkeypatch.setattr(sweep_cell, "MOST_SENT", 100)
    with pytest.raises(InputError, match="whole folder"):
        sweep_cell.attach_folder(paper, files)


def test_handouts_get_the_files_that_they_read_and_no_others(project, command, cases):
    folder = project("sweep_glob")
    shutil.copy(cases / "own/sweep_helper_module/helper.py", folder)
    (folder / "key.py").write_text("BONUS = 1")
    (folder / "exam.txt").write_text("Not for students")
    (folder / "class.csv").write_text("id\n7\n")
    add_cells(
        folder / "pool.ipynb",
        3,
        ["import helper"],
        [QUESTION, "question"],
        [f"import key\n{SOLUTION}", "solution"],
    )
    done = command(
        "assign", "project/pool.ipynb", "--roster", "project/class.csv", "--out", "lab", cwd=folder.parent
    )
    assert "helper.py, site_a.csv and site_b.csv" in done.stdout, done.stderr
    handouts = folder.parent / "lab/handouts"
    assert {path.name for path in handouts.glob("[!.]*")} == {
        "pool_7.ipynb",
        "helper.py",
        "site_a.csv",
        "site_b.csv",
    }
    executed = papermill.execute_notebook(handouts / "pool_7.ipynb", None, cwd=handouts, progress_bar=False)
    assert "The total is 37." in json.dumps(executed)


def test_a_file_that_python_does_not_see_being_read_must_be_listed(project, command):
    folder = project("sweep_helper_module")
    (folder / "notes.txt").write_text("Read by a compiled library")
    add_cells(folder / "pool.ipynb", 3, ['import os; os.stat("notes.txt")'])
    assert '"files"' in command("copy", "pool.ipynb", "../copy", cwd=folder).stderr

    notebook = nbformat.read(folder / "pool.ipynb", as_version=4)
    notebook.metadata.statpapers = {"files": ["notes.txt"]}
    nbformat.write(notebook, folder / "pool.ipynb")
    assert command("copy", "pool.ipynb", "../copy", cwd=folder).returncode == 0
    assert (folder.parent / "copy/notes.txt").exists() and (folder.parent / "copy/helper.py").exists()
