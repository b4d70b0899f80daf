"""Commands on the path of a notebook: a new replication, and an edited copy of a shipped one."""

import json

import nbformat
import pandas as pd
import papermill
import pytest

from statpapers import InputError
from statpapers.course import template
from statpapers.course.copies import copy_notebook
from statpapers.course.examiner import Examiner
from statpapers.notebook import papers


@pytest.fixture
def own(tmp_path):
    return template.new("quartet", tmp_path / "my work")[0]


def edit(path, old, new):
    notebook = nbformat.read(path, as_version=4)
    assert any(old in cell.source for cell in notebook.cells)
    for cell in notebook.cells:
        cell.source = cell.source.replace(old, new)
    nbformat.write(notebook, path)


def result_of(folder, name):
    return json.loads((folder / f"{name}.json").read_text(encoding="utf-8"))


def test_a_new_replication_runs_at_once_and_its_output_runs_again(own, command, tmp_path):
    assert "seed: int = 1" in command("show", own).stdout
    done = command("run", "my work/quartet.ipynb", "--out", "out", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    result = result_of(tmp_path / "out", "quartet")
    assert [conclusion["status"] for conclusion in result["conclusions"]] == ["holds", "holds"]
    assert [(finding["id"], finding["claims"]) for finding in result["findings"]] == [("two_decimals", 4)]
    assert (
        "def check_the_paper"
        in (tmp_path / "out" / "quartet.html").read_text("utf-8").partition("The code behind")[2]
    )
    again = papermill.execute_notebook(
        tmp_path / "out" / "quartet.ipynb", None, cwd=tmp_path / "out", progress_bar=False
    )
    assert "Holds" in again.cells[-1].outputs[0].data["text/html"]


def test_its_own_printed_numbers_count_and_a_slip_is_reported(own, command, tmp_path):
    printed = own.with_suffix(".toml")
    printed.write_text(printed.read_text("utf-8").replace('IV = ["3", "0.5"', 'IV = ["3", "0.7"'), "utf-8")
    done = command("run", own, "--out", tmp_path / "out")
    assert done.returncode == 0 and "To mend: [line] IV | slope disagrees, with no finding" in done.stderr


def test_files_beside_it_and_files_named_from_here_are_both_found(own, command, tmp_path):
    (own.parent / "factor.txt").write_text("10")
    edit(own, 'fits["slope"].mean()', 'fits["slope"].mean() * float(open("factor.txt").read())')
    (tmp_path / "mine.csv").write_text("set,x,y\n" + "".join(f"a,{x},{3 * x + x % 2}\n" for x in range(5)))
    sweep = ["sweep", "my work/quartet.ipynb", "--data", "mine.csv", "--grid", "seed=1", "--out", "sweep"]
    for factor in (10, 20):
        (own.parent / "factor.txt").write_text(str(factor))
        assert command(*sweep, cwd=tmp_path).returncode == 0
        assert pd.read_csv(tmp_path / "sweep" / "sweep.csv")["mean_slope"].item() == pytest.approx(3 * factor)
    done = command("run", "my work/quartet.ipynb", "--data", "mine.csv", cwd=tmp_path)
    result = result_of(tmp_path / "runs" / "quartet", "quartet")
    assert "How your file was read" in done.stdout
    assert (result["parameters"]["data"], result["results"]["mean_slope"]) == ("mine.csv", pytest.approx(60))


def test_an_edited_copy_has_its_own_parameters_and_drops_the_claims_of_other_defaults(command, tmp_path):
    path = copy_notebook(papers.paper("cmie_systematic"), tmp_path).rename(tmp_path / "week 3.ipynb")
    edit(path, "n: int = 9", "unit: str = 'kg'  # Unit\nn: int = 3")
    edit(path, "study.summary(answer)", "study.summary(f'In {unit}: {answer}')")
    done = command("run", path, "-p", "unit", "tonnes", "--out", tmp_path / "out")
    assert "\nIn tonnes:" in done.stdout and done.stderr == ""
    claimed = {claim["what"] for claim in result_of(tmp_path / "out", "week 3")["claims"]}
    assert "Population mean" in claimed and "MSE: CMIE" not in claimed
    assert "is an input" in command("run", path, "--out", tmp_path, "--force").stderr


def test_a_student_copy_checks_a_teachers_own_exercise_without_its_solution(own, tmp_path):
    paper = papers.named(str(own))
    path = copy_notebook(paper, tmp_path / "class", student=True, seed="4").rename(
        tmp_path / "class" / "renamed.ipynb"
    )
    assert "rise" not in path.read_text("utf-8")
    edit(path, "answer=None", f"answer={Examiner(paper).exercise(1, 4).answer.value}")
    done = papermill.execute_notebook(path, None, cwd=path.parent, progress_bar=False)
    assert "correct. The middle point" in done.cells[-1].outputs[0].data["text/plain"]
    with pytest.raises(papermill.PapermillExecutionError, match="made for seed 4"):
        papermill.execute_notebook(path, None, {"seed": 5}, cwd=path.parent, progress_bar=False)


def test_a_teachers_own_notebook_is_assigned_until_its_exercises_change(own, empty_course):
    empty_course.assign(paper=str(own))
    assert "rise" not in json.dumps(empty_course.handout("00417"))
    assert (empty_course.folder / "handouts" / "quartet.toml").exists()
    edit(own, "rise / 2,", "rise / 3,")
    with pytest.raises(InputError, match="exercises of quartet.ipynb have changed"):
        empty_course.assign(paper=str(own))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("seed: int = 1", "seed = 1", "Line 6 of the parameters cell needs a type"),
        ("seed: int = 1", "seed: dict = {}", "'seed' has the type dict"),
        ("seed: int = 1", "seed: int = (", "not valid Python"),
        ("study = Study(", "lesson = Study(", "needs the line `study = Study"),
    ],
)
def test_a_notebook_of_another_shape_is_told_what_it_needs(own, old, new, message):
    edit(own, old, new)
    with pytest.raises(InputError, match=f"quartet.ipynb.*{message}"):
        papers.named(str(own))


@pytest.mark.parametrize("content", ["", "[]", '{"cells": []}', '{"cells": [1]}'])
def test_a_file_that_is_no_notebook_is_named(tmp_path, content):
    (tmp_path / "x.ipynb").write_text(content)
    with pytest.raises(InputError, match="x.ipynb is not a Jupyter notebook"):
        papers.named(str(tmp_path / "x.ipynb"))


@pytest.mark.parametrize("name", ["../up", "walnut_arima", 'a"b', "quartet"])
def test_new_refuses_a_bad_name_and_keeps_an_edited_notebook(own, name):
    edit(own, "Plot the data.", "My words.")
    with pytest.raises(InputError):
        template.new(name, own.parent)
    assert "My words." in own.read_text("utf-8")
