"""The marks and comments that a teacher enters by hand, in OUT/marks.csv."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from statpapers.course.assignment import Assignment
from statpapers.course.roster import name_in
from statpapers.data.reader import read_table
from statpapers.data.table import Table, loosely
from statpapers.errors import require
from statpapers.publish.writing.files import as_csv
from statpapers.spreadsheet_text import as_text

FILE = "marks.csv"


@dataclass
class Entered:
    points: dict[int, float] = field(default_factory=dict)
    comment: str = ""


def blank(assignment: Assignment) -> str:
    empty = dict.fromkeys([*(f"exercise {task.number}" for task in assignment.tasks), "comment"], "")
    students = assignment.students.values()
    return as_csv([{"id": student.id, "name": name_in(student.row), **empty} for student in students])


def read(path: Path, assignment: Assignment, encoding: str | None = None) -> dict[str, Entered]:
    """What was entered for each student who has a row."""
    table = read_table(path, encoding=encoding, drop="none", missing="none")
    tasks = {
        f"exercise {task.number}": task for task in assignment.tasks if table.has(f"exercise {task.number}")
    }
    for column in table.columns:
        is_known = any(loosely(column) == loosely(name) for name in tasks)
        require(
            is_known or not re.match(r"(?i)exercise", column),
            f"{table.name}: the assignment has no '{column}'.",
        )
    texts = {name: table.cells[table.column(name)] for name in ["id", *["comment"] * table.has("comment")]}
    rows = pd.concat([pd.DataFrame(texts), table.select(list(tasks), missing="keep")], axis=1)
    for name, task in tasks.items():
        table.check(
            rows[name].isna() | rows[name].between(0, task.points), name, f"is not from 0 to {task.points}"
        )

    entered: dict[str, Entered] = {}
    for number, row in rows.iterrows():
        identifier = _student(table, number, str(row["id"]), assignment)
        if identifier in entered:
            raise table.error(number, "id", f"'{identifier}' has an earlier row too")
        given = row.dropna()
        points = {task.number: float(given[name]) for name, task in tasks.items() if name in given}
        entered[identifier] = Entered(points, given.get("comment", ""))
    return entered


def _student(table: Table, row: int, written: str, assignment: Assignment) -> str:
    """A spreadsheet drops leading zeros on saving, so an identifier may come back without them."""
    found = [identifier for identifier in assignment.students if written in (identifier, as_text(identifier))]
    found = found or [identifier for identifier in assignment.students if identifier.lstrip("0") == written]
    if len(found) != 1:
        raise table.error(
            row, "id", f"'{written}' is {'more than one' if found else 'no'} student of this assignment"
        )
    return found[0]
