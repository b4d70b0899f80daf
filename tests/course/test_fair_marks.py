"""No handout leads to its answers, and a mark of 0 is one that a fair teacher would give."""

import json
import re

import nbformat
import papermill
import pytest

from statpapers import InputError
from statpapers.course import template
from statpapers.course.examiner import Examiner
from statpapers.notebook import exercises, papers
from statpapers.publish.writing.files import alone_in

ANN = "00417"
RATIO = 'systematic.design("OSS", 60, 5).mse(my_list) / systematic.design("CMIE", 60, 5).mse(my_list)'


def executed(course, notebook):
    path = course.root / "done.ipynb"
    papermill.execute_notebook(nbformat.reads(json.dumps(notebook), 4), str(path), progress_bar=False)
    return json.loads(path.read_text("utf-8"))


def graded(course, notebook):
    course.hand_in("a.ipynb", notebook)
    return course.grade()[ANN]


@pytest.fixture
def own(tmp_path):
    return template.new("quartet", tmp_path / "mine")[0]


def change(path, old, new=None, tags=None):
    notebook = nbformat.read(path, as_version=4)
    (cell,) = [cell for cell in notebook.cells if old in cell.source]
    cell.source = cell.source.replace(old, new or old)
    cell.metadata.tags = cell.metadata.get("tags", []) if tags is None else tags
    nbformat.write(notebook, path)


@pytest.mark.parametrize("paper", papers.papers(), ids=lambda paper: paper.name)
def test_a_handout_has_the_students_data_but_no_seed_and_nothing_that_draws_them(empty_course, paper):
    empty_course.assign("id,name\n1,A B\n", paper=paper.name)
    notebook, student, examiner = empty_course.handout("1"), empty_course.student("1"), Examiner(paper)
    assert str(student.seed) not in json.dumps(notebook)
    given = {}
    for cell in (cell for cell in notebook["cells"] if "question" in papers.tags(cell)):
        assert not re.search(r"rng|study\.", papers.source(cell))
        exec(papers.source(cell), given)
    questions = [cell for cell in paper.notebook["cells"] if "question" in papers.tags(cell)]
    for number, cell in enumerate(questions, 1):
        drawn = examiner.variables(number, student.seed)
        assert all(repr(given[name]) == repr(exercises.scalar(drawn[name])) for name in drawn.keys() & given)
        if "shown" in papers.tags(cell):
            assert drawn.keys() & examiner.needs(number) <= given.keys()


def test_a_hidden_truth_stays_out_of_the_handout(own, empty_course):
    change(own, "heights = study.rng", 'truth = study.rng("truth").uniform(1, 9)\nheights = study.rng')
    change(own, "rise / 2,", "truth,")
    empty_course.assign(paper=str(own))
    text = json.dumps(empty_course.handout(ANN))
    assert "heights = " in text and "truth" not in text


@pytest.mark.parametrize(
    ("old", "new", "tags", "message"),
    [
        ("rise = heights", None, [], "is a solution, and needs the tag 'solution'.*Property Inspector"),
        ("heights = study.rng", None, [], "is a question, and needs the tag 'question'"),
        (
            "What is the slope",
            "**Solution.** Halve the rise.\n\nWhat is the slope",
            None,
            "seems to be a solution",
        ),
    ],
)
def test_an_exercise_without_its_tags_is_not_handed_out(own, empty_course, old, new, tags, message):
    change(own, old, new, tags)
    with pytest.raises(InputError, match=message):
        empty_course.assign(paper=str(own))
    assert not empty_course.folder.exists()


def test_data_that_the_exercise_does_not_name_are_neither_leaked_nor_lost(own, empty_course):
    change(own, "heights = study.rng", 'sample = study.rng("sample").random(30)\nheights = study.rng')
    change(own, "rise / 2,", "sample.mean(),")
    with pytest.raises(InputError, match="uses `sample`, which students would not get"):
        empty_course.assign(paper=str(own))


def test_a_graded_handout_has_no_self_check(course):
    notebook = course.handout(ANN)
    course.cell(notebook, "answer-1")["source"] = f"study.check(1, {course.right(ANN, 1)})"
    with pytest.raises(papermill.PapermillExecutionError, match="has no self-check"):
        executed(course, notebook)


def test_an_answer_that_was_corrected_but_not_run_again_is_left_to_the_teacher(course):
    notebook = course.answered(ANN, {3: "2 * wrong", 4: "ratio"})
    course.cell(notebook, "answer-3")["source"] = "wrong = -1"
    course.cell(notebook, "answer-4")["source"] = f"ratio = 1 / ({RATIO})"
    notebook = executed(course, notebook)
    row = graded(course, notebook)
    assert (row["exercise 3"], row["exercise 4"]) == ("0", "0")

    course.cell(notebook, "check-3")["source"] = "study.submit(3, answer=3 * wrong)"
    course.cell(notebook, "answer-4")["source"] = f"ratio = {RATIO}"
    row = graded(course, notebook)
    assert (row["exercise 3"], row["exercise 4"]) == ("", "")
    assert "not run again: exercise 4" in row["status"]


@pytest.mark.parametrize("cell", ["answer-1", "numbers-1", "check-1"])
def test_whatever_a_student_wrote_is_shown_and_the_points_stay_blank(course, cell):
    notebook = course.answered(ANN, {1: None})
    written = course.cell(notebook, cell)
    written["source"] = "".join(written["source"]) + "  # I make it 123.45"
    row = graded(course, notebook)
    assert row["exercise 1"] == "" and "no number handed in: exercise 1" in row["status"]
    assert "I make it 123.45" in course.page()


@pytest.mark.parametrize(
    "written",
    [
        lambda right: f"{right:.4f}".replace(".", ","),
        lambda right: f"{100 * right:.2f}%",
        lambda right: f'"{right:.4f}"',
        lambda right: f"{round(right * 10_000)}/10000",
    ],
    ids=["comma", "percent", "quoted", "fraction"],
)
def test_a_number_is_understood_without_running_it(course, written):
    assert graded(course, course.answered(ANN, {4: written(course.right(ANN, 4))}))["exercise 4"] == "2"


def test_a_factor_of_100_gets_its_own_hint_and_the_teacher_sees_who_made_it(course):
    graded(course, course.answered(ANN, {4: 100 * course.right(ANN, 4)}))
    assert "factor of 100" in course.page(ANN)
    assert "Ann Åberg" in course.page().partition("factor of 100")[2].partition("</tr>")[0]


def test_prose_is_typeset_and_can_bring_nothing_of_its_own(course):
    notebook = course.answered(ANN)
    prose = r"**Yes**, $x^2$ and $\bad{$. [a](javascript:x) ![b](http://example.org/b) $\text{<script>}$ <i>"
    course.cell(notebook, "answer-5")["source"] = prose
    graded(course, notebook)
    shown = course.page().partition('<div class="prose">')[2].partition("</div>")[0]
    assert "<strong>Yes</strong>" in shown and "<msup>" in shown
    assert not re.search("<(a|img|script|i)[ >]", shown)


def test_a_name_with_a_blank_line_stays_text(empty_course):
    empty_course.assign('id,name\n1,"Ann\n\n# Lee"\n', exercises=[1])
    assert "Ann # Lee (1)" in papers.source(empty_course.cell(empty_course.handout("1"), "instructions"))


def test_a_year_in_a_files_name_is_nobodys_id(empty_course):
    empty_course.assign("ID,name\n2026,A B\n3141,C D\n", exercises=[1])
    empty_course.hand_in("lab 2026.ipynb", empty_course.handout("3141"))
    assert [row["status"] for row in empty_course.grade().values()] == ["missing", "unanswered: exercise 1"]


def test_a_late_student_is_refused_once_a_data_file_has_changed(own, empty_course):
    (own.parent / "factor.txt").write_text("2")
    change(own, "rise / 2,", 'rise / float(open("factor.txt").read()),')
    empty_course.assign(paper=str(own))
    (own.parent / "factor.txt").write_text("3")
    with pytest.raises(InputError, match="or a file that they read"):
        empty_course.assign("ID,First name\n00099,Eve\n", paper=str(own))


def test_a_second_assign_stops_while_the_first_is_at_work(empty_course, command):
    (empty_course.root / "class.csv").write_text("id\n1\n")
    with alone_in(empty_course.folder):
        done = command(
            "assign", "cmie_systematic", "--roster", "class.csv", "--out", "lab", cwd=empty_course.root
        )
    assert done.returncode and "Another statpapers command" in done.stderr
