"""`statpapers grade`: the gradebook, a feedback page for each student, and the teacher's page."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from statpapers.course import assignment as record
from statpapers.course import marks, scoring, sorting, submissions
from statpapers.course.assignment import Assignment, Task
from statpapers.course.scoring import Grade, Score
from statpapers.data.table import loosely
from statpapers.errors import require
from statpapers.publish.pages import filling, typeset
from statpapers.publish.writing.files import as_csv, for_excel
from statpapers.publish.writing.ownership import Writer

GRADES, CLASS_PAGE, FEEDBACK = "grades.csv", "index.html", "feedback"
_OTHER_MISTAKE = "Another wrong number."


@dataclass(frozen=True)
class Graded:
    grades: list[Grade]
    strays: list[str]


@dataclass(frozen=True)
class Overview:
    """How the class did on one exercise. `scores` has those of the students whose work was read."""

    task: Task
    scores: list[tuple[Grade, Score]]

    @property
    def success(self) -> float | None:
        """The share of the points that were earned, among those that are decided."""
        decided = [score.points for _, score in self.scores if score.points is not None]
        return sum(decided) / (self.task.points * len(decided)) if decided and self.task.points else None

    @property
    def outcomes(self) -> list[tuple[str, int]]:
        return Counter(score.outcome for _, score in self.scores).most_common()

    @property
    def mistakes(self) -> list[tuple[str, int]]:
        wrong = [score for _, score in self.scores if score.outcome == scoring.WRONG]
        return Counter(score.mistake or _OTHER_MISTAKE for score in wrong).most_common()


def grade(folder: Path, handed_in: Path, out: Path, *, force: bool = False, excel: bool = False) -> Graded:
    """Grade what was handed in for the assignment in a folder."""
    assignment = record.load(folder)
    require(
        not out.resolve().is_relative_to(handed_in.resolve()),
        f"{out} lies inside the submissions, where its files would be read as students'. Choose another "
        "--out.",
    )
    students = assignment.students.values()
    writer = Writer([folder / record.FILE, handed_in], force=force)
    feedback = {student.id: out / FEEDBACK / f"{student.file}.html" for student in students}
    writer.check([out / GRADES, out / CLASS_PAGE, *feedback.values()])

    marks_file = out / marks.FILE
    has_marks = marks_file.exists() and not writer.owns(marks_file)  # it is then an input, and stays as it is
    entered = marks.read(marks_file, assignment) if has_marks else {}
    found = sorting.sort(assignment, submissions.files(handed_in))
    grades = [
        scoring.grade(assignment, student, found.piles[student.id], entered.get(student.id, marks.Entered()))
        for student in students
    ]

    tables = {GRADES: as_csv(_gradebook(assignment, grades))}
    if not has_marks:
        tables[marks.FILE] = marks.blank(assignment)
    files = {out / name: text for name, text in (for_excel(tables) if excel else tables).items()}
    common = _for_every_page(assignment)
    files[out / CLASS_PAGE] = filling.fill(
        "class.html", grades=grades, overviews=_overviews(assignment, grades), strays=found.strays, **common
    )
    for one in grades:
        files[feedback[one.student.id]] = filling.fill("feedback.html", grade=one, **common)
    writer.write(files)
    return Graded(grades, found.strays)


def _gradebook(assignment: Assignment, grades: Sequence[Grade]) -> list[dict[str, Any]]:
    columns = record.roster_columns(assignment.students.values())
    ours = [*(f"exercise {task.number}" for task in assignment.tasks), "total", "status"]
    taken = set(map(loosely, columns))
    headings = [f"{name} ({assignment.paper})" if loosely(name) in taken else name for name in ours]
    rows = []
    for one in grades:
        values = [*(_plain(score.points) for score in one.scores), _plain(one.total), one.status]
        rows.append(
            {column: one.student.row.get(column, "") for column in columns}
            | dict(zip(headings, values, strict=True))
        )
    return rows


def _plain(points: float | None) -> str:
    return "" if points is None else f"{points:g}"


def _overviews(assignment: Assignment, grades: Sequence[Grade]) -> list[Overview]:
    return [
        Overview(task, [(one, one.scores[at]) for one in grades if one.scores[at].outcome != scoring.NOTHING])
        for at, task in enumerate(assignment.tasks)
    ]


def _for_every_page(assignment: Assignment) -> dict[str, Any]:
    statements = {task.number: typeset.markdown(task.statement) for task in assignment.tasks}
    return {
        "assignment": assignment,
        "statements": statements,
        "font": typeset.math_font("".join(statements.values())),
        "most": sum(task.points for task in assignment.tasks),
        "scoring": scoring,
        "plain": _plain,
    }
