"""`statpapers assign`: a handout for each student, and the teacher's record."""

import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from statpapers.course import assignment as record
from statpapers.course import companions
from statpapers.course.assignment import Assignment, Student, Task
from statpapers.course.examiner import Examiner
from statpapers.course.handout import Handouts
from statpapers.course.roster import Roster, name_in
from statpapers.errors import require
from statpapers.notebook.papers import Paper
from statpapers.notebook.showing.markup import listed
from statpapers.notebook.verdict.comparison import is_same
from statpapers.publish.writing.files import alone_in, as_csv, recover
from statpapers.publish.writing.ownership import Writer

HANDOUTS, ANSWERS = "handouts", "answers.csv"
_TRIED = 20  # earlier students whose exercises are worked out again
_ADVICE = "For a new assignment, choose another folder."


@dataclass(frozen=True)
class Assigned:
    """Who got a handout this time, who had one, and who has one but is no longer on the roster.

    `beside` are the files that the handouts need in their folder.
    """

    new: list[Student]
    earlier: list[Student]
    dropped: list[Student]
    beside: list[str]


def assign(
    paper: Paper,
    roster: Roster,
    out: Path,
    *,
    exercises: Sequence[int] | None = None,
    practice: bool = False,
    inputs: Sequence[Path] = (),
    force: bool = False,
) -> Assigned:
    """Start an assignment in a folder, or add the roster's new students to the one that is there."""
    with alone_in(out):
        recover(out / HANDOUTS)
        earlier = record.load(out) if (out / record.FILE).exists() else None
        examiner = Examiner(paper)
        had = [task.number for task in earlier.tasks] if earlier else None
        numbers = _chosen(paper, examiner, exercises or had)
        handouts = Handouts(paper, examiner, numbers)
        assignment = earlier or _start(paper, examiner, handouts, numbers, practice, roster)
        _require_the_same(assignment, paper, examiner, numbers, practice, roster, out)

        had_one = list(assignment.students.values())
        new = _enrol(assignment, roster, examiner)
        files: dict[Path, str | bytes] = {
            out / record.FILE: assignment.as_text(),
            out / ANSWERS: _answers(assignment),
        }
        for student in assignment.students.values():
            path = out / HANDOUTS / f"{student.file}.ipynb"
            if student in new or not path.exists():
                files[path] = handouts.text(assignment, student)

        shown = handouts.cells(assignment, next(iter(assignment.students.values())))
        beside = companions.of(paper, shown, [*inputs, out / HANDOUTS, out / record.FILE, out / ANSWERS])
        for name, path in beside.items():
            if earlier and (out / HANDOUTS / name).exists():
                _require_as_handed_out(path, out / HANDOUTS / name, paper)
            else:
                files[out / HANDOUTS / name] = path.read_bytes()
        Writer([*inputs, paper.path], force=force, expendable=lambda path: path == out / record.FILE).write(
            files
        )
    dropped = [student for student in had_one if student.id not in roster.rows]
    return Assigned(new, had_one, dropped, list(beside))


def _chosen(paper: Paper, examiner: Examiner, wanted: Sequence[int] | None) -> list[int]:
    absent = [number for number in wanted or [] if number not in examiner.kinds]
    require(
        not absent,
        f"--exercises: {paper.name} has exercises 1 to {len(examiner.kinds)}, and no {listed(absent)}.",
    )
    return sorted(set(wanted or examiner.kinds))


def _start(
    paper: Paper, examiner: Examiner, handouts: Handouts, numbers: list[int], practice: bool, roster: Roster
) -> Assignment:
    tasks = []
    for number in numbers:
        example, block = examiner.exercise(number, seed=0), handouts.blocks[number]
        tasks.append(
            Task(
                number,
                example.kind,
                example.question.points,
                block.title or f"Exercise {number}",
                block.statement,
            )
        )
    secret = secrets.token_hex(32)
    return Assignment(
        paper.name,
        paper.edition,
        paper.title,
        secret,
        practice,
        roster.id_column,
        tasks,
    )


def _require_the_same(
    assignment: Assignment,
    paper: Paper,
    examiner: Examiner,
    numbers: list[int],
    practice: bool,
    roster: Roster,
    out: Path,
) -> None:
    """A late student must get what the others got."""
    had = [task.number for task in assignment.tasks]
    require(assignment.paper == paper.name, f"{out} holds an assignment of {assignment.paper}. {_ADVICE}")
    require(had == numbers, f"{out} holds an assignment of exercises {listed(had)}. {_ADVICE}")
    require(assignment.practice or not practice, f"{out} holds an assignment without --practice. {_ADVICE}")
    for student in list(assignment.students.values())[:_TRIED]:
        for then in student.exercises:
            now = examiner.exercise(then.number, student.seed)
            require(
                now.question.text == then.question.text and is_same(now.answer.value, then.answer.value),
                f"The exercises of {paper.path.name} have changed since {out} was assigned, or a file that "
                f"they read has: exercise {then.number} would now differ for {student.label}. Put that back. "
                f"{_ADVICE}",
            )
    require(
        assignment.id_column == roster.id_column,
        f"{out} identifies students by column '{assignment.id_column}', not '{roster.id_column}'. {_ADVICE}",
    )


def _require_as_handed_out(original: Path, handed_out: Path, paper: Paper) -> None:
    """A late student's answers come from the teacher's files, and their work from the copies."""
    require(
        original == paper.own_published or original.read_bytes() == handed_out.read_bytes(),
        f"{original} has changed since it was handed out as {handed_out}. Put it back. {_ADVICE}",
    )


def _enrol(assignment: Assignment, roster: Roster, examiner: Examiner) -> list[Student]:
    """Add the new students. A roster that has all the earlier ones also sets the order."""
    _require_zeros_kept(assignment, roster)
    assignment.points_possible |= roster.points_possible
    new = []
    for identifier, row in roster.rows.items():
        if identifier in assignment.students:
            assignment.students[identifier].row = row
            continue
        seed = assignment.new_seed(identifier)
        exercises = [examiner.exercise(task.number, seed) for task in assignment.tasks]
        new.append(Student(identifier, row, seed, assignment.new_file(identifier), exercises))
        assignment.students[identifier] = new[-1]
    if len(roster.rows) == len(assignment.students):
        assignment.students = {identifier: assignment.students[identifier] for identifier in roster.rows}
    return new


def _require_zeros_kept(assignment: Assignment, roster: Roster) -> None:
    """A spreadsheet turns 00123 into 123, who would otherwise become a second student."""
    gone = {
        identifier.lstrip("0"): identifier
        for identifier in assignment.students
        if identifier not in roster.rows
    }
    for identifier in roster.rows.keys() - assignment.students.keys():
        require(
            identifier.lstrip("0") not in gone,
            f"The roster has '{identifier}' where it had '{gone.get(identifier.lstrip('0'))}'. "
            "A spreadsheet may have changed the leading zeros: export the roster again.",
        )


def _answers(assignment: Assignment) -> str:
    rows = []
    for student in assignment.students.values():
        row: dict[str, object] = {
            "id": student.id,
            "name": name_in(student.row),
            "handout": f"{student.file}.ipynb",
            "seed": student.seed,
        }
        numeric = [exercise for exercise in student.exercises if exercise.kind == "number"]
        row |= {f"exercise {exercise.number}": exercise.answer.value for exercise in numeric}
        rows.append(row)
    return as_csv(rows)
