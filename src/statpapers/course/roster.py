"""The students of a class, from a table as a course system exports it."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from statpapers.course import systems
from statpapers.course.systems import Row
from statpapers.data.reader import read_table
from statpapers.data.table import Table, loosely
from statpapers.errors import InputError, require
from statpapers.notebook.reading import quoted

_WHOLE_NAMES = ("name", "fullname", "student", "studentname", "displayname")
_NAME_PARTS = ("firstname", "givenname", "forename", "lastname", "surname", "familyname")


@dataclass(frozen=True)
class Roster:
    """`rows` has each student's cells as text, by identifier and in the file's order.

    `points_possible` is Canvas's row of that name.
    """

    id_column: str
    rows: dict[str, Row]
    notes: list[str]
    points_possible: Row


def read(path: Path, id_column: str | None = None, **options: Any) -> Roster:
    table = _table(path, options)
    system = systems.of(table.columns)
    id_column = id_column or (system.id_column if system and not table.has("id") else "id")
    require(
        table.has(id_column),
        f"{table.name} has no column '{id_column}'. Name the column that identifies a student with --id. "
        f"Its columns are {quoted(table.columns)}.",
    )
    column = table.column(id_column)
    cells = table.cells.fillna("")
    if cells[column].str.fullmatch(r"(\d+\.0)?").all():  # whole numbers, as pandas writes them beside a blank
        cells[column] = cells[column].str.removesuffix(".0")
    rows: dict[str, Row] = {}
    first_seen: dict[str, int] = {}
    points_possible: Row = {}
    for number, row in cells.to_dict("index").items():
        identifier = row[column]
        if not identifier and systems.POINTS_ROW in row.values():
            points_possible = row
        if row is points_possible or _is_nobody(row):
            first = next(filter(None, row.values()))
            table.notes.append(f"{table.name}: row {number} is no student ('{first}').")
        elif not identifier:
            raise table.error(number, column, "the student has no identifier")
        elif identifier in rows:
            raise table.error(number, column, f"'{identifier}' is also in row {first_seen[identifier]}")
        else:
            rows[identifier], first_seen[identifier] = row, number
    require(rows, f"{table.name} lists no student.")
    return Roster(column, rows, table.notes, points_possible)


def name_in(row: Row) -> str:
    """The student's name on one line, if the roster has one."""
    cells = {loosely(column): " ".join(text.split()) for column, text in row.items() if text}
    whole = [cells[column] for column in _WHOLE_NAMES if column in cells]
    parts = [cells[column] for column in _NAME_PARTS if column in cells]
    return " ".join(parts) if len(parts) > 1 or not whole else whole[0]


def identifying(columns: list[str], id_column: str) -> list[str]:
    """The columns that say who a student is, and hold no grade."""
    system = systems.of(columns)
    known = system.identifying if system else (*_WHOLE_NAMES, *_NAME_PARTS, "email", "emailaddress")
    return [name for name in columns if name == id_column or loosely(name) in map(loosely, known)]


def _table(path: Path, options: dict[str, Any]) -> Table:
    """No student is a total of others. A course system's names stand in the first row, whatever follows."""
    options = {name: value for name, value in options.items() if value is not None}
    options["drop"] = f"{options.get('drop', '')},none"
    with suppress(InputError):
        table = read_table(path, **{"header": 1, **options})
        if systems.of(table.columns):
            return table
    return read_table(path, **options)


def _is_nobody(row: Row) -> bool:
    """Canvas also has a row that says how grades are posted."""
    is_a_setting = systems.of(row) is systems.CANVAS and not row["ID"] and not name_in(row)
    return is_a_setting or systems.is_test_student(row)
