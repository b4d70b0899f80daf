"""The teacher's record of an assignment: its secret, its students and everyone's answers."""

import hashlib
import hmac
import json
import re
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from statpapers.course.examiner import Exercise
from statpapers.course.roster import name_in
from statpapers.course.systems import Row
from statpapers.errors import InputError, require
from statpapers.notebook.exercises import Answer, Question
from statpapers.publish.writing.files import as_json

FILE = "assignment.json"
FORMAT = 2


@dataclass(frozen=True)
class Task:
    """What an exercise is for every student. `statement` is Markdown, without its heading."""

    number: int
    kind: str
    points: int
    title: str
    statement: str


@dataclass
class Student:
    """`file` is the name of the handout and of the feedback page, without a suffix."""

    id: str
    row: Row
    seed: int
    file: str
    exercises: list[Exercise]

    @property
    def label(self) -> str:
        name = name_in(self.row)
        return " ".join((f"{name} ({self.id})" if name and name != self.id else self.id).split())

    def exercise(self, number: int) -> Exercise:
        return next(exercise for exercise in self.exercises if exercise.number == number)


@dataclass
class Assignment:
    """`points_possible` is the row of that name in a roster from Canvas."""

    paper: str
    edition: int
    title: str
    secret: str
    practice: bool
    id_column: str
    tasks: list[Task]
    students: dict[str, Student] = field(default_factory=dict)
    points_possible: Row = field(default_factory=dict)

    @property
    def id(self) -> str:
        """A name for the assignment that the handouts may carry."""
        return self._digest("the assignment").hex()[:16]

    def mark_of(self, student: Student) -> str:
        """What tells a student's copy even without its metadata. It says nothing of their seed."""
        return self._digest(f"copy {student.id}").hex()[:16]

    def new_seed(self, identifier: str) -> int:
        """A seed that nobody can find without the secret, and that no other student has."""
        taken = {student.seed for student in self.students.values()}
        attempts = (self._digest(f"student {attempt} {identifier}") for attempt in range(1000))
        seeds = (int.from_bytes(digest[:4]) % 900_000_000 + 100_000_000 for digest in attempts)
        return next(seed for seed in seeds if seed not in taken)

    def new_file(self, identifier: str) -> str:
        """A file name that is safe on every system, and differs from the others in more than case."""
        plain = f"{self.paper}_{re.sub(r'[^A-Za-z0-9_@.-]+', '_', identifier)[:60]}"
        taken = {student.file.lower() for student in self.students.values()}
        if plain.lower() not in taken:
            return plain
        return f"{plain}_{hashlib.sha256(identifier.encode()).hexdigest()[:8]}"

    def as_text(self) -> str:
        content = asdict(self)
        return as_json({"format": FORMAT, **content, "students": list(content["students"].values())})

    def _digest(self, text: str) -> bytes:
        return hmac.digest(self.secret.encode(), text.encode(), "sha256")


def load(folder: Path) -> Assignment:
    path = folder / FILE
    require(path.is_file(), f"{folder} has no {FILE}. Give the folder that `statpapers assign` wrote.")
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
        require(content.pop("format") <= FORMAT, f"{path} needs a newer statpapers. Upgrade it.")
        content.pop("exercises_digest", None)  # format 1 has it, and lacks points_possible
        tasks = [Task(**task) for task in content["tasks"]]
        students = {student["id"]: _student(student) for student in content["students"]}
        return Assignment(**{**content, "tasks": tasks, "students": students})
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(
            f"{path} is damaged. It holds the secret and the answers: restore it from a copy."
        ) from None


def roster_columns(students: Iterable[Student]) -> list[str]:
    return list(dict.fromkeys(column for student in students for column in student.row))


def _student(stored: dict[str, Any]) -> Student:
    exercises = [
        Exercise(item["number"], item["kind"], Question(**item["question"]), Answer(**item["answer"]))
        for item in stored["exercises"]
    ]
    return Student(**{**stored, "exercises": exercises})
