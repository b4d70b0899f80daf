"""The students of a class, from a table as a course system exports it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from statpapers.data.reader import read_table
from statpapers.data.table import loosely
from statpapers.errors import require
from statpapers.notebook.reading import quoted

Row = dict[str, str]

_WHOLE_NAMES = ("name", "fullname", "student", "studentname", "displayname")
_NAME_PARTS = ("firstname", "givenname", "forename", "lastname", "surname", "familyname")


@dataclass(frozen=True)
class Roster:
    """`rows` has each student's cells as text, by identifier and in the file's order."""

    id_column: str
    rows: dict[str, Row]
    notes: list[str]


def read(path: Path, id_column: str, **options: Any) -> Roster:
    table = read_table(path, **options)
    require(
        table.has(id_column),
        f"{table.name} has no column '{id_column}'. Name the column that identifies a student with --id. "
        f"Its columns are {quoted(table.columns)}.",
    )
    column = table.column(id_column)
    identifiers = table.select(labels=[column], missing="keep")[column].fillna("")
    rows: dict[str, Row] = {}
    first_seen: dict[str, int] = {}
    for number, cells in table.cells.fillna("").iterrows():
        identifier = identifiers[number]
        if not identifier and "Points Possible" in cells.values:  # Canvas puts this under the header
            table.notes.append(f"{table.name}: row {number} was skipped ('Points Possible').")
            continue
        if not identifier:
            raise table.error(number, column, "the student has no identifier")
        if identifier in rows:
            raise table.error(number, column, f"'{identifier}' is also in row {first_seen[identifier]}")
        rows[identifier] = {**cells.to_dict(), column: identifier}
        first_seen[identifier] = number
    require(rows, f"{table.name} lists no student.")
    return Roster(column, rows, table.notes)


def name_in(row: Row) -> str:
    """The student's name, if the roster has one."""
    cells = {loosely(column): text for column, text in row.items() if text}
    whole = [cells[column] for column in _WHOLE_NAMES if column in cells]
    parts = [cells[column] for column in _NAME_PARTS if column in cells]
    return " ".join(parts) if len(parts) > 1 or not whole else whole[0]
