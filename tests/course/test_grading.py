import base64
import copy
import io
import json
import zipfile

import pytest
from axe_playwright_python.sync_playwright import Axe
from PIL import Image

from statpapers import InputError
from statpapers.course import submissions

ANN, BEN, NAGY, DORA = "00417", "00032", "10001", "20002"
POINTS = ["exercise 1", "exercise 2", "exercise 3", "exercise 4"]


def points(row):
    return [row[name] for name in POINTS]


def recorded(exercise, answer, seed):
    handed_in = {"exercise": exercise, "answer": answer, "seed": seed}
    return [{"output_type": "display_data", "data": {"text/plain": ""}, "metadata": {"handed_in": handed_in}}]


def test_the_gradebook_keeps_the_roster_and_explains_every_gap(course):
    course.hand_in("Aberg Ann_8812_assignsubmission_file_/lab (1).ipynb.txt", course.answered(ANN))
    wrong = next(iter(course.student(BEN).exercise(3).answer.wrong.values()))
    course.hand_in("x.ipynb", course.answered(BEN, {2: None, 3: wrong}))
    rows = course.grade()
    assert list(rows) == [ANN, BEN, NAGY, DORA]
    assert list(rows[ANN]) == [
        "Last name",
        "First name",
        "ID",
        "Group",
        *POINTS,
        "exercise 5",
        "total",
        "status",
    ]
    assert (points(rows[ANN]), rows[ANN]["total"]) == (["1", "2", "2", "2"], "7")
    assert (points(rows[BEN]), rows[BEN]["status"]) == (["1", "0", "0", "2"], "unanswered: exercises 2 and 5")
    assert (rows[DORA]["total"], rows[DORA]["status"]) == ("", "missing")
    assert rows[NAGY]["First name"] == "'=cmd()"
    assert "That is the variance" in course.page(BEN) and "That is the variance" in course.page()
    assert "σ = bk/√2" in course.page(BEN)


def test_code_is_never_run_and_a_variable_needs_its_saved_value(course):
    trap = course.root / "ran"
    notebook = course.answered(ANN, {1: "mine", 2: "mine", 3: f"open({str(trap)!r}, 'w')", 4: "12,5,"})
    course.cell(notebook, "check-1")["outputs"] = recorded(1, course.right(ANN, 1), course.student(ANN).seed)
    course.hand_in("a.ipynb", notebook)
    row = course.grade()[ANN]
    assert points(row) == ["1", "", "", ""] and "no saved value: exercises 2, 3 and 4" in row["status"]
    assert not trap.exists() and "right answer for your numbers" not in course.page(ANN)


def test_the_number_that_was_typed_last_counts(course):
    notebook = course.answered(ANN)
    course.cell(notebook, "check-1")["outputs"] = recorded(1, -1.0, course.student(ANN).seed)
    course.hand_in("a.ipynb", notebook)
    assert course.grade()[ANN]["exercise 1"] == "1"


def test_moved_copied_and_deleted_cells(course):
    notebook = course.answered(ANN)
    cells = notebook["cells"]
    moved, twin, rival = (course.cell(notebook, f"check-{number}") for number in (1, 2, 3))
    cells.insert(0, cells.pop(cells.index(moved)))
    cells += [{**twin, "id": "twin"}, {**rival, "id": "rival", "source": "study.submit(3, -5)"}]
    cells.remove(course.cell(notebook, "check-4"))
    course.hand_in("a.ipynb", notebook)
    row = course.grade()[ANN]
    assert points(row) == ["1", "2", "", ""]
    assert "cell deleted: exercise 4" in row["status"] and "different answers: exercise 3" in row["status"]


def test_a_notebook_without_its_metadata_is_known_by_its_mark(course):
    course.hand_in("a.ipynb", course.answered(DORA) | {"metadata": {}})
    assert course.grade()[DORA]["total"] == "7"


def test_two_submissions_are_read_together(course):
    course.hand_in("early.ipynb", course.answered(ANN, {1: None, 2: -3}))
    course.hand_in("late.ipynb", course.answered(ANN))
    row = course.grade()[ANN]
    assert points(row) == ["1", "", "2", "2"] and row["status"].startswith("two submissions")


def test_another_students_copy_counts_for_neither(course):
    course.hand_in(f"abergann_77_{course.student(ANN).file}.ipynb", course.answered(ANN, {1: -1}))
    course.hand_in(
        f"Ben Okafor_78_assignsubmission_file_/{course.student(ANN).file}.ipynb", course.answered(ANN)
    )
    rows = course.grade()
    assert (rows[BEN]["total"], rows[BEN]["status"]) == ("", "another student's copy")
    assert rows[ANN]["total"] == "6" and "submissions" not in rows[ANN]["status"]
    assert "Ann" not in course.page(BEN).partition("<body>")[2]


def test_a_classmates_number_is_pointed_out_to_the_teacher_only(empty_course, monkeypatch):
    monkeypatch.setattr("secrets.token_hex", lambda size: "ab" * size)  # the students' numbers come from it
    course, number = empty_course, 4
    course.assign()
    own, copied = course.student(ANN).exercise(number).answer, course.right(BEN, number)
    assert not own.accepts(copied) and not own.hint_for(copied)
    course.hand_in("a.ipynb", course.answered(ANN, {number: copied}))
    row = course.grade()[ANN]
    assert f"fits a classmate's numbers: exercise {number}" in row["status"]
    assert "Ben Okafor" in course.page().partition("is right for the numbers of")[2][:200]
    assert "Okafor" not in course.page(ANN)


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: text[: len(text) // 2],
        lambda text: text.replace('"cells"', '"sells"'),
        lambda text: "[" * 10**5,
    ],
)
def test_a_damaged_file_stops_nobody_else(course, damage):
    course.hand_in("okafor_ben.ipynb", damage(json.dumps(course.answered(BEN))))
    course.hand_in("a.ipynb", course.answered(ANN))
    course.hand_in("Dora Silva.pdf", "%PDF")
    course.hand_in("unknown.ipynb", {"cells": [], "metadata": {}})
    rows = course.grade()
    assert [rows[who]["status"] for who in (BEN, DORA)] == ["damaged file", "no notebook"]
    assert (rows[BEN]["total"], rows[ANN]["total"]) == ("", "7")
    assert course.graded.strays == ["unknown.ipynb: it is a notebook, but no handout of this assignment."]


def test_any_part_of_a_notebook_may_be_of_the_wrong_type(course, rng):
    whole = course.answered(ANN)
    whole["cells"] = whole["cells"][-12:]
    course.cell(whole, "check-4")["outputs"] = recorded(4, 1.0, 5)
    for attempt in range(150):
        notebook = place = copy.deepcopy(whole)
        while True:
            key = (
                list(place)[rng.integers(len(place))] if isinstance(place, dict) else rng.integers(len(place))
            )
            if rng.random() < 0.15 or not (isinstance(place[key], dict | list) and place[key]):
                break
            place = place[key]
        place[key] = [None, 1e999, "\ud800", [], {}, [[1]], 10**400][attempt % 7]
        course.hand_in(f"{attempt}.ipynb", notebook)
    assert course.grade()[ANN]["exercise 4"] == "2"


def test_a_zip_is_read_within_limits_and_never_unpacked(course, monkeypatch):
    monkeypatch.setattr(submissions, "MOST_MEGABYTES_EACH", 1)
    inner = io.BytesIO()
    with zipfile.ZipFile(inner, "w") as archive:
        archive.writestr("lab.ipynb", json.dumps(course.answered(BEN)))
    with zipfile.ZipFile(course.root / "all.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("../../escaped.ipynb", json.dumps(course.answered(ANN)))
        archive.writestr("ben/work.zip", inner.getvalue())
        archive.writestr("20002.ipynb", " " * 2 * 10**6)
        archive.writestr("__MACOSX/._lab.ipynb", "junk")
    rows = course.grade(course.root / "all.zip")
    assert [rows[who]["total"] for who in (ANN, BEN, DORA)] == ["7", "7", ""]
    assert "larger than the limit" in course.page() and not course.graded.strays
    assert not list(course.root.parent.rglob("escaped*"))
    monkeypatch.setattr(submissions, "MOST_FILES", 2)
    with pytest.raises(InputError, match="more than 2 files"):
        course.grade(course.root / "all.zip")


@pytest.fixture
def with_prose(course):
    """Two students have written an answer, and one of them has added a cell with a picture."""
    picture = io.BytesIO()
    Image.new("RGB", (4, 4)).save(picture, "png")
    shown = {
        "image/png": base64.b64encode(picture.getvalue()).decode(),
        "text/html": "<script>bad()</script>",
    }
    for who in (ANN, NAGY):
        notebook = course.answered(who)
        course.cell(notebook, "answer-5")["source"] = "Always a Monday </pre><img src=x onerror=bad()>"
        course.hand_in(f"{who}.ipynb", notebook)
    outputs = [{"data": shown}, {"data": {"image/png": '"><script>bad()</script>'}}]
    notebook["cells"].append(
        {"cell_type": "code", "id": "new", "metadata": {}, "source": "plot()", "outputs": outputs}
    )
    course.hand_in(f"{NAGY}.ipynb", notebook)
    return course


def test_prose_and_pictures_stand_side_by_side_as_text(with_prose, browser):
    assert with_prose.grade()[ANN]["status"] == "to mark: exercise 5"
    for path in (with_prose.out / "index.html", *(with_prose.out / "feedback").glob(f"*{NAGY}.html")):
        page = browser.new_page(viewport={"width": 390, "height": 800})
        page.goto(path.as_uri())
        text = page.inner_text("main")
        assert "</pre><img src=x onerror=bad()>" in text and "<b>Nagy</b>" in text and "plot()" in text
        assert page.locator("img").count() == page.locator("script").count() == 1
        assert Axe().run(page).response["violations"] == []
        page.close()


def test_marks_saved_by_a_spreadsheet_are_merged_and_survive(with_prose):
    course = with_prose
    course.grade()
    marks = "id;exercise 1;exercise 5;comment\n417;;2,5;Good <i>point</i>\n32;1;;\n"
    (course.out / "marks.csv").write_text(marks)
    for _ in range(2):
        rows = course.grade()
        assert (rows[ANN]["exercise 5"], rows[ANN]["total"], rows[ANN]["status"]) == ("2.5", "9.5", "graded")
        assert (rows[BEN]["total"], rows[BEN]["status"]) == ("1", "missing")
    assert (course.out / "marks.csv").read_text() == marks
    assert "Good &lt;i&gt;point" in course.page(ANN)


@pytest.mark.parametrize(
    ("marks", "message"),
    [
        ("id,exercise 5\n00417,4\n", "row 2, column 'exercise 5': '4' is not from 0 to 3"),
        ("id,exercise 5\n00417,good\n00032,1\n", "row 2, column 'exercise 5'"),
        ("id,exercise 5\n555,1\n", "'555' is no student"),
        ("id,exercise 6\n00417,1\n", "has no 'exercise 6'"),
    ],
)
def test_a_mark_that_cannot_be_used_is_named(course, marks, message):
    course.out.mkdir()
    (course.out / "marks.csv").write_text(marks)
    with pytest.raises(InputError, match=message):
        course.grade()


def test_an_edited_gradebook_is_not_overwritten(course):
    course.grade()
    (course.out / "grades.csv").write_text("my own marks")
    with pytest.raises(InputError, match="grades.csv exists already"):
        course.grade()
