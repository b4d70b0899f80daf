"""`statpapers grade`: the gradebook, a feedback page for each student, and the teacher's page."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from statpapers.course import assignment as record
from statpapers.course import marks, roster, scoring, sorting, submissions, systems
from statpapers.course.assignment import Assignment, Task
from statpapers.course.scoring import Grade, Score
from statpapers.data.table import loosely
from statpapers.errors import require
from statpapers.publish.pages import filling, typeset
from statpapers.publish.writing.files import as_csv, for_excel
from statpapers.publish.writing.ownership import Writer

GRADES, UPLOAD, CLASS_PAGE, FEEDBACK = "grades.csv", "upload.csv", "index.html", "feedback"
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
    def mistakes(self) -> list[tuple[str, list[tuple[Grade, Score]]]]:
        """Who gave each wrong answer, by the hint that it earns, the commonest first."""
        found = defaultdict(list)
        for one, score in self.scores:
            if score.outcome == scoring.WRONG:
                found[score.mistake or _OTHER_MISTAKE].append((one, score))
        return sorted(found.items(), key=lambda item: -len(item[1]))


def grade(
    folder: Path,
    handed_in: Path,
    out: Path,
    *,
    column: str | None = None,
    encoding: str | None = None,
    force: bool = False,
    excel: bool = False,
) -> Graded:
    """Grade what was handed in for the assignment in a folder. `encoding` is that of marks.csv."""
    assignment = record.load(folder)
    require(
        not out.resolve().is_relative_to(handed_in.resolve()),
        f"{out} lies inside the submissions, where its files would be read as students'. Choose another "
        "--out.",
    )
    students = assignment.students.values()
    writer = Writer([folder / record.FILE, handed_in], force=force)
    feedback = {student.id: out / FEEDBACK / f"{student.file}.html" for student in students}
    writer.check([out / GRADES, out / UPLOAD, out / CLASS_PAGE, *feedback.values()])

    marks_file = out / marks.FILE
    has_marks = marks_file.exists() and not writer.owns(marks_file)  # it is then an input, and stays as it is
    entered = marks.read(marks_file, assignment, encoding) if has_marks else {}
    found = sorting.sort(assignment, submissions.files(handed_in))
    grades = [
        scoring.grade(assignment, student, found.piles[student.id], entered.get(student.id, marks.Entered()))
        for student in students
    ]

    tables = {GRADES: as_csv(_gradebook(assignment, grades))}
    if not has_marks:
        tables[marks.FILE] = marks.blank(assignment)
    files = {out / name: text for name, text in (for_excel(tables) if excel else tables).items()}
    files[out / UPLOAD] = _upload(assignment, grades, column or assignment.title)
    common = _for_every_page(assignment, grades)
    files[out / CLASS_PAGE] = filling.fill(
        "class.html", grades=grades, overviews=_overviews(assignment, grades), strays=found.strays, **common
    )
    for one in grades:
        files[feedback[one.student.id]] = filling.fill("feedback.html", grade=one, **common)
    writer.write(files)
    return Graded(grades, found.strays)


def _gradebook(assignment: Assignment, grades: Sequence[Grade]) -> list[dict[str, Any]]:
    columns = record.roster_columns(assignment.students.values())
    if systems.of(columns):  # an import would write its other grades back over newer ones
        columns = roster.identifying(columns, assignment.id_column)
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


def _upload(assignment: Assignment, grades: Sequence[Grade], column: str) -> str:
    identifying = roster.identifying(
        record.roster_columns(assignment.students.values()), assignment.id_column
    )
    totals = [(one.student.row, one.final) for one in grades]
    most = sum(task.points for task in assignment.tasks)
    return systems.upload(totals, most, identifying, column, assignment.points_possible)


def _plain(points: float | None) -> str:
    return "" if points is None else f"{points:g}"


def _overviews(assignment: Assignment, grades: Sequence[Grade]) -> list[Overview]:
    return [
        Overview(task, [(one, one.scores[at]) for one in grades if one.scores[at].outcome != scoring.NOTHING])
        for at, task in enumerate(assignment.tasks)
    ]


def _for_every_page(assignment: Assignment, grades: Sequence[Grade]) -> dict[str, Any]:
    statements = {task.number: typeset.markdown(task.statement) for task in assignment.tasks}
    written = (item for one in grades for score in one.scores for item in score.work.text)
    prose = [typeset.students_prose(item.text) for item in written if item.kind == "markdown"]
    return {
        "assignment": assignment,
        "statements": statements,
        "font": typeset.math_font("".join([*statements.values(), *prose])),
        "most": sum(task.points for task in assignment.tasks),
        "scoring": scoring,
        "plain": _plain,
    }
