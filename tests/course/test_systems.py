"""Rosters as course systems export them, and the file that goes back."""

import csv

import pytest

from statpapers.course import assigning, grading, roster
from statpapers.notebook import papers


@pytest.fixture
def upload(empty_course, cases):
    """Assign 7 points of numbers. The first student earns 5, and the second leaves one mark pending."""

    def rows(file, column=None):
        course, students = empty_course, roster.read(cases / "class" / file)
        assigning.assign(papers.paper("cmie_systematic"), students, course.folder, exercises=[1, 2, 3, 4])
        first, second, *_ = students.rows
        course.hand_in("a.ipynb", course.answered(first, {4: -1}))
        course.hand_in("b.ipynb", course.answered(second, {4: "unsaved"}))
        grading.grade(course.folder, course.inbox, course.out, column=column)
        return list(csv.reader((course.out / "upload.csv").read_text("utf-8").splitlines()))

    return rows


@pytest.mark.parametrize(
    ("file", "column", "students"),
    [
        ("canvas_posting_row.csv", None, ["4101", "4102", "4103"]),
        ("canvas_test_student.csv", "sis_user_id", ["900101", "900102", "900103"]),
        ("blackboard_surname_mean.xls", None, ["madler", "smean"]),
        ("moodle_worksheet.csv", None, ["Participant 4711", "Participant 4712"]),
    ],
)
def test_an_export_is_read_as_it_comes(cases, file, column, students):
    assert list(roster.read(cases / "class" / file, column).rows) == students


def test_canvas_gets_one_new_column_and_no_other_grades(upload, empty_course):
    assert upload("canvas_with_grades.csv", "Lab 3") == [
        ["Student", "ID", "SIS User ID", "SIS Login ID", "Section", "Lab 3"],
        ["    Points Possible", "", "", "", "", "7"],
        ["Lee, Ann", "1101", "007", "alee", "STAT 101", "5"],
        ["Okafor, Ben", "1102", "008", "bokafor", "STAT 101", ""],
        ["Núñez, José", "1103", "009", "jnunez", "STAT 101", ""],
    ]
    assert "Midterm" not in (empty_course.out / "grades.csv").read_text("utf-8")


def test_an_existing_column_keeps_its_heading_its_points_and_the_grades_that_we_lack(upload):
    rows = upload("canvas_posting_row.csv", "lab 1")
    assert [row[-1] for row in rows] == ["Lab 1 (5501)", "10", "7.14"]


def test_moodle_gets_the_grade_on_its_own_scale(upload):
    names, first, second = upload("moodle_worksheet.csv")
    rows = [dict(zip(names, row, strict=True)) for row in (first, second)]
    assert [(row["Grade"], row["Last modified (grade)"]) for row in rows] == [("71.43", "-"), ("", "-")]
    assert "Identifier" in names and "Feedback comments" not in names


def test_blackboard_gets_quoted_fields_under_its_usernames(upload, empty_course):
    assert upload("blackboard_surname_mean.xls", "Lab")[1] == ["Adler", "Mia", "madler", "00101", "5"]
    assert (
        (empty_course.out / "upload.csv").read_text("utf-8").startswith('"Last Name","First Name","Username"')
    )
