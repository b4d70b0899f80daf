"""Course systems: which one a roster came from, and the file that its importer takes back.

The layouts follow Canvas's lib/gradebook_importer.rb, Moodle's
mod/assign/feedback/offline/importgradeslib.php, and Blackboard's help on uploading Grade Center items.
"""

import csv
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from statpapers.data.table import loosely
from statpapers.errors import require
from statpapers.publish.writing.files import as_csv

Row = dict[str, str]

POINTS_ROW = "Points Possible"


@dataclass(frozen=True)
class System:
    """`signs` are columns by which its export is known, and `identifying` those that hold no grade."""

    name: str
    signs: tuple[str, ...]
    id_column: str
    identifying: tuple[str, ...]


CANVAS = System(
    "Canvas",
    ("ID", "Section"),
    "ID",
    (
        "Student",
        "LastName",
        "FirstName",
        "ID",
        "SIS User ID",
        "SIS Login ID",
        "Integration ID",
        "Root Account",
        "Section",
    ),
)
BLACKBOARD = System(
    "Blackboard",
    ("Last Name", "First Name", "Username"),
    "Username",
    ("Last Name", "First Name", "Username", "Student ID"),
)
MOODLE = System(
    "Moodle",
    ("Identifier", "Grade", "Maximum Grade", "Last modified (grade)"),
    "Identifier",
    ("Identifier", "Full name", "Email address", "Maximum Grade", "Last modified (grade)"),
)


def of(columns: Collection[str]) -> System | None:
    if not {"Student", "LastName"} & set(columns):
        return next((system for system in (BLACKBOARD, MOODLE) if set(system.signs) <= set(columns)), None)
    return CANVAS if set(CANVAS.signs) <= set(columns) else None


def is_test_student(row: Row) -> bool:
    """Canvas lists the teacher's own view of the course as a student."""
    name = row.get("Student") or f"{row.get('LastName')}, {row.get('FirstName')}"
    return of(row) is CANVAS and name in ("Student, Test", "Test Student") and not row.get("SIS User ID")


def upload(
    totals: Sequence[tuple[Row, float | None]],
    most: float,
    identifying: Sequence[str],
    column: str,
    points_possible: Mapping[str, str],
) -> str:
    """A CSV of the identifying columns and one for this lab, on that column's own scale if it has one."""
    columns = list(dict.fromkeys(name for row, _ in totals for name in row))
    system = of(columns)
    column = "Grade" if system is MOODLE else _heading(column, columns)
    require(column not in identifying, f"--column: '{column}' identifies the students. Give another name.")
    stated = re.search(r"\[Total Pts: (?:up to )?([\d.,]+)", column)
    scale = _number(stated[1] if stated else points_possible.get(column)) or most

    rows = []
    if system is CANVAS:
        rows.append(
            dict.fromkeys(identifying, "") | {identifying[0]: f"    {POINTS_ROW}", column: f"{scale:g}"}
        )
    for row, total in totals:
        if is_test_student(row) or (total is None and row.get(column)):  # a blank would erase what is there
            continue
        own_scale = _number(row.get("Maximum Grade")) if system is MOODLE else None
        mark = "" if total is None or not most else f"{round(total * (own_scale or scale) / most, 2):g}"
        rows.append({name: row.get(name, "") for name in identifying} | {column: mark})
    return as_csv(rows, csv.QUOTE_ALL if system is BLACKBOARD else csv.QUOTE_MINIMAL)


def _heading(wanted: str, columns: Sequence[str]) -> str:
    """An exported column's whole heading, such as "Lab 1 (5501)", by which an importer knows it again."""
    titles = {name: re.sub(r" (\(\d+\)|\[Total Pts:.*)$", "", name) for name in columns}
    found = [name for name, title in titles.items() if loosely(wanted) in (loosely(name), loosely(title))]
    require(len(found) < 2, f"--column: the roster has {' and '.join(map(repr, found))}. Give one in full.")
    return found[0] if found else wanted


def _number(text: str | None) -> float | None:
    return float(text.replace(",", ".")) if text and re.fullmatch(r"\d+([.,]\d+)?", text) else None
