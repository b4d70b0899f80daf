import json

import nbformat
import pandas as pd
import papermill
import pytest

from statpapers import InputError
from statpapers.course import assignment
from statpapers.notebook import papers


def handouts(course):
    return {path.name: path.read_bytes() for path in (course.folder / "handouts").glob("*.ipynb")}


def test_each_student_gets_their_own_numbers_and_nothing_secret(course):
    record = assignment.load(course.folder)
    assert list(record.students) == ["00417", "00032", "10001", "20002"]
    assert len({student.seed for student in record.students.values()}) == 4
    for student in record.students.values():
        notebook = course.handout(student.id)
        nbformat.validate(notebook)
        text = "".join("".join(cell["source"]) for cell in notebook["cells"])
        assert student.exercise(1).question.text in text
        secrets = [
            record.secret,
            str(student.seed),
            "study.answer(",
            "study.check(",
            "self_checks",
            student.exercise(1).answer.explanation,
        ]
        assert not any(secret in json.dumps(notebook) for secret in secrets)
    assert "<b>Nagy" not in json.dumps(course.handout("10001"))
    answers = pd.read_csv(course.folder / "answers.csv", dtype={"id": str}).set_index("id")
    assert answers.at["00032", "exercise 3"] == pytest.approx(course.right("00032", 3))
    assert answers.at["10001", "name"].startswith("'=cmd()")


def test_another_assignment_of_the_same_class_has_other_seeds(course):
    before = course.student("00417").seed
    course.folder = course.root / "again"
    course.assign()
    assert course.student("00417").seed != before


def test_a_late_student_changes_nobody_elses_copy(course):
    edited = next((course.folder / "handouts").glob("*00417.ipynb"))
    edited.write_text("a note of the teacher's")
    before = handouts(course)
    done = course.assign("ID,First name\n00099,Eve\n")
    assert [student.id for student in done.new] == ["00099"] and len(done.dropped) == 4
    after = handouts(course)
    assert len(after) == 5 and all(after[name] == content for name, content in before.items())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"exercises": [1, 2]}, "holds an assignment of exercises 1, 2, 3, 4 and 5"),
        ({"exercises": [9]}, "has exercises 1 to 7, and no 9"),
        ({"practice": True}, "without --practice"),
        ({"paper": "walnut_arima"}, "holds an assignment of cmie_systematic"),
        ({"text": "ID,x\n417,a\n"}, "'417' where it had '00417'"),
        ({"text": "ID,x\n7,a\n8,b\n7,c\n"}, "row 4, column 'ID': '7' is also in row 2"),
        ({"text": "ID,x\n7,a\n,b\n"}, "row 3, column 'ID': the student has no identifier"),
        ({"text": "login,x\n7,a\n"}, "with --id. Its columns are 'login' and 'x'"),
    ],
)
def test_what_would_not_fit_the_assignment_is_refused(course, change, message):
    before = handouts(course)
    with pytest.raises(InputError, match=message):
        course.assign(**change)
    assert handouts(course) == before


def test_identifiers_cannot_leave_the_folder_or_share_a_file(empty_course):
    empty_course.assign("id,name\n../../x,A B\nab,C D\nAB,E F\n", exercises=[1])
    assert len({name.lower() for name in handouts(empty_course)}) == 3
    assert len(list(empty_course.root.rglob("*.ipynb"))) == 3


def test_a_canvas_export_is_read_with_a_note(command, tmp_path):
    (tmp_path / "canvas.csv").write_text(
        'Student,SIS User ID,Quiz\n    Points Possible,,10\n"Lee, Ann",007,9\n'
    )
    words = ["assign", "cmie_systematic", "--roster", "canvas.csv", "--out", "lab", "--id", "sis user id"]
    done = command(*words, cwd=tmp_path)
    assert done.returncode == 0 and "Points Possible" in done.stderr
    assert (tmp_path / "lab" / "handouts" / "cmie_systematic_007.ipynb").exists()


def test_a_practice_handout_of_some_exercises_runs_checks_and_is_graded(empty_course):
    course = empty_course
    course.assign(exercises=[4, 1], practice=True)
    notebook = course.handout("00417")
    assert [cell["id"] for cell in notebook["cells"] if cell["id"].startswith("check-")] == [
        "check-1",
        "check-4",
    ]
    work = (
        'ratio = systematic.design("OSS", 60, 5).mse(my_list) / systematic.design("CMIE", 60, 5).mse(my_list)'
    )
    course.cell(notebook, "answer-4")["source"] = work
    for number, answer in ((4, "ratio"), (1, "2 ** 0.5")):
        cell = course.cell(notebook, f"check-{number}")
        cell["source"] = "".join(cell["source"]).replace("answer=None", f"answer={answer}")
    done = papermill.execute_notebook(
        nbformat.reads(json.dumps(notebook), 4),
        str(course.inbox / "mine.ipynb"),
        cwd=course.inbox,
        progress_bar=False,
    )
    assert "Exercise 4: correct." in course.cell(done, "check-4").outputs[1].data["text/plain"]
    assert "not right yet" in course.cell(done, "check-1").outputs[1].data["text/plain"]
    row = course.grade()["00417"]
    assert (row["exercise 1"], row["exercise 4"], row["total"], row["status"]) == ("0", "2", "2", "graded")


@pytest.mark.parametrize("paper", papers.papers(), ids=lambda paper: paper.name)
def test_every_paper_can_be_assigned(empty_course, paper):
    empty_course.assign("id,name\n1,A B\n", paper=paper.name)
    notebook = empty_course.handout("1")
    nbformat.validate(notebook)
    assert not any("study.ask(" in "".join(cell["source"]) for cell in notebook["cells"])
    assert all(
        task.title.startswith(f"Exercise {task.number}")
        for task in assignment.load(empty_course.folder).tasks
    )
