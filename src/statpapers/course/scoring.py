"""One student's points, and a status that explains every blank and every zero."""

import math
from dataclasses import dataclass, field

from statpapers.course.assignment import Assignment, Student
from statpapers.course.examiner import Exercise
from statpapers.course.marks import Entered
from statpapers.course.saved_work import Work
from statpapers.course.sorting import Pile
from statpapers.notebook.showing.markup import listed

RIGHT, WRONG, UNANSWERED, MARKED = "right", "wrong", "unanswered", "marked by the teacher"
TO_MARK, NO_CELL, UNREAD, SEVERAL = "to mark", "cell deleted", "no saved value", "different answers"
NOT_HANDED_IN, STALE, NOTHING = "no number handed in", "not run again", "nothing to grade"
IN_DOUBT = (NO_CELL, UNREAD, STALE, SEVERAL, NOT_HANDED_IN)  # the teacher decides


@dataclass
class Score:
    """`points` is None if the teacher must decide. `fits` has the classmates whose answer this is."""

    exercise: Exercise
    outcome: str
    points: float | None
    work: Work
    number: float | None = None
    fits: list[Student] = field(default_factory=list)

    @property
    def numbers(self) -> list[float]:
        """Each number that was handed in."""
        return list(map(self.exercise.answer.meant, self.work.answers))

    @property
    def mistake(self) -> str | None:
        """The hint of the known wrong answer that this is."""
        if self.outcome != WRONG or self.number is None:
            return None
        return self.exercise.answer.hint_for(self.number)


@dataclass
class Grade:
    """`remarks` has each status that concerns the files, with its details for the teacher."""

    student: Student
    scores: list[Score]
    remarks: dict[str, list[str]]
    comment: str

    @property
    def total(self) -> float | None:
        known = [score.points for score in self.scores if score.points is not None]
        return round(sum(known), 6) if known else None

    @property
    def final(self) -> float | None:
        """The total, once no points are left for the teacher to decide."""
        is_pending = any(score.points is None and score.outcome != NOTHING for score in self.scores)
        return None if is_pending else self.total

    @property
    def status(self) -> str:
        parts = list(self.remarks)
        for outcome in (UNANSWERED, *IN_DOUBT, TO_MARK):
            if numbers := [score.exercise.number for score in self.scores if score.outcome == outcome]:
                parts.append(f"{outcome}: {_exercises(numbers)}")
        if numbers := [score.exercise.number for score in self.scores if score.fits]:
            parts.append(f"fits a classmate's numbers: {_exercises(numbers)}")
        return "; ".join(parts) or "graded"


def grade(assignment: Assignment, student: Student, pile: Pile, entered: Entered) -> Grade:
    scores = []
    for exercise in student.exercises:
        work = Work()
        for saved in pile.notebooks.values():
            work.add(saved.work.get(exercise.number, Work()))
        if not pile.notebooks:
            score = Score(exercise, NOTHING, None, work)
        else:
            score = (
                _of_number(exercise, work) if exercise.kind == "number" else _of_open_question(exercise, work)
            )
        if score.outcome == WRONG and not score.mistake:
            score.fits = _classmates(assignment, exercise.number, score.numbers[0])
        if exercise.number in entered.points:
            score.outcome, score.points = MARKED, entered.points[exercise.number]
        scores.append(score)
    return Grade(student, scores, _remarks(student, pile), entered.comment)


def _of_number(exercise: Exercise, work: Work) -> Score:
    if not work.has_cell:
        return Score(exercise, NO_CELL, None, work)
    if not work.answers:
        if work.unread or work.text:
            return Score(exercise, UNREAD if work.unread else NOT_HANDED_IN, None, work)
        return Score(exercise, UNANSWERED, 0, work)
    numbers = list(map(exercise.answer.meant, work.answers))
    number = numbers[0]
    if all(map(exercise.answer.accepts, numbers)):
        return Score(exercise, RIGHT, exercise.question.points, work, number)
    if not all(math.isclose(other, number) for other in numbers):
        return Score(exercise, SEVERAL, None, work)
    if work.unread or work.stale:  # the answer that was meant may be another
        return Score(exercise, UNREAD if work.unread else STALE, None, work)
    return Score(exercise, WRONG, 0, work, number)


def _of_open_question(exercise: Exercise, work: Work) -> Score:
    if work.text or work.pictures:
        return Score(exercise, TO_MARK, None, work)
    return Score(exercise, UNANSWERED, 0, work) if work.has_place else Score(exercise, NO_CELL, None, work)


def _classmates(assignment: Assignment, exercise: int, number: float) -> list[Student]:
    return [
        other for other in assignment.students.values() if other.exercise(exercise).answer.accepts(number)
    ]


def _remarks(student: Student, pile: Pile) -> dict[str, list[str]]:
    remarks = {
        status: details
        for status, details in pile.faults.items()
        if status != "no notebook" or not pile.notebooks
    }
    if not pile.notebooks and not remarks:
        remarks["missing"] = []
    if len(pile.notebooks) > 1:
        count = "two" if len(pile.notebooks) == 2 else len(pile.notebooks)
        remarks[f"{count} submissions"] = [f"{listed(pile.notebooks)} were read together."]
    seeds = {seed for saved in pile.notebooks.values() if not saved.marks for seed in saved.seeds} - {
        student.seed
    }
    if seeds:
        remarks["seed changed"] = [
            f"The notebook shows seed {listed(sorted(seeds))}. It was graded for its own, {student.seed}."
        ]
    return remarks


def _exercises(numbers: list[int]) -> str:
    return f"exercise{'s' * (len(numbers) > 1)} {listed(numbers)}"
