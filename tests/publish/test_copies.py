import nbformat
import papermill
import pytest

from statpapers import InputError
from statpapers.course.copies import copy_notebook
from statpapers.notebook import papers
from statpapers.notebook.exercises import Answer


@pytest.mark.parametrize("paper", papers.papers(), ids=lambda paper: paper.name)
def test_a_student_copy_has_instructions_and_a_cell_for_each_answer_but_no_solution_or_audit(paper, tmp_path):
    path = copy_notebook(paper, tmp_path, student=True)
    copied, text = papers.Paper(path), path.read_text("utf-8")
    assert papers.source(copied.notebook["cells"][1]).startswith("## How to work")
    assert len(copied.tagged("answer")) == len(copied.tagged("question")) == len(paper.tagged("solution"))
    assert not any(part in text for part in ("study.answer(", "Answer: ", "study.claims()", "## The audit"))


def test_a_copy_overwrites_nothing(tmp_path):
    (tmp_path / "cmie_systematic.ipynb").write_text("my work")
    with pytest.raises(InputError, match="exists already"):
        copy_notebook(papers.paper("cmie_systematic"), tmp_path)
    assert (tmp_path / "cmie_systematic.ipynb").read_text() == "my work"


@pytest.mark.runs
def test_a_student_copy_runs_elsewhere_and_checks_answers_for_its_own_seed(tmp_path):
    paper = papers.paper("cmie_systematic")
    notebook = nbformat.read(copy_notebook(paper, tmp_path, student=True, seed="17"), as_version=4)
    attempts = """
mine = systematic.design("OSS", 60, 5).mse(my_list) / systematic.design("CMIE", 60, 5).mse(my_list)
my_list = systematic = n = None  # a student may reuse a name
for attempt in (mine, 1 / mine, mine * 1.02, "text"):
    study.check(4, attempt)
"""
    notebook.cells.append(nbformat.v4.new_code_cell(attempts))
    done = papermill.execute_notebook(notebook, None, cwd=tmp_path, progress_bar=False)
    checks = [cell for cell in done.cells if "check" in cell.metadata.tags] + done.cells[-1:]
    said = [output.data["text/plain"].partition(": ")[2] for cell in checks for output in cell.outputs]
    starts = ["not answered"] * 5 + [
        "correct. Ordinary",
        "not right yet. That is",
        "not right yet. Give",
        "give one",
    ]
    assert all(text.startswith(start) for text, start in zip(said, starts, strict=True))


def test_a_count_must_be_exact_and_a_simulated_answer_has_its_error():
    assert not Answer(1000).accepts(1001)
    assert Answer(1000.0).accepts(1001)
    assert Answer(0.5, se=0.01).accepts(0.54) and not Answer(0.5, se=0.01).accepts(0.6)
