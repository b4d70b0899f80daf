"""What a saved notebook holds for each exercise. Its code is read, and never run."""

import ast
import base64
import io
import json
import math
import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from PIL import Image

from statpapers.course.copies import PROSE
from statpapers.course.handout import GIVEN
from statpapers.notebook.exercises import mark_of
from statpapers.notebook.written_numbers import readings

_LONGEST_CELL = 100_000
_MOST_PICTURES = 6
_SUBMIT = re.compile(
    r"^[^#\n]*\bstudy\.submit\(\s*(\d{1,4})\s*,\s*(?:answer\s*=)?([^#\n]*?)(?:,\s*sealed=\w+)?\)\s*(?:#.*)?$",
    re.MULTILINE,
)
_UNTOUCHED = re.compile(
    r"study\.submit\(\d+, answer=None(, sealed=self_checks)?\)( +# put your number in place of None)?"
)
_RECEIPT = re.compile(r"Exercise (\d{1,4}): your answer (\S+) is recorded")
_SEED = re.compile(r"^seed\s*:\s*int\s*=\s*(\d{1,30})\b", re.MULTILINE)
COPY_MARK = re.compile(r'study\.handout = \\?"([0-9a-f]{16})')

Cell = dict[str, Any]


class Written(NamedTuple):
    """Something that a student wrote. `kind` is markdown, code or output."""

    kind: str
    text: str


@dataclass
class Work:
    """A student's work on one exercise.

    `has_place` says that a cell for the work is there, and `has_cell` that one calls `study.submit`.
    `answers` has the readings of each number handed in. `unread` says that a cell names an answer whose value
    was not saved, and `stale` that code was changed after the value was recorded.
    """

    has_place: bool = False
    has_cell: bool = False
    answers: list[list[float]] = field(default_factory=list)
    unread: bool = False
    stale: bool = False
    text: list[Written] = field(default_factory=list)
    pictures: list[str] = field(default_factory=list)

    def add(self, other: "Work") -> None:
        self.has_place |= other.has_place
        self.has_cell |= other.has_cell
        self.unread |= other.unread
        self.stale |= other.stale
        self.answers += other.answers
        self.text += [text for text in other.text if text not in self.text]
        self.pictures += [picture for picture in other.pictures if picture not in self.pictures]


@dataclass(frozen=True)
class Saved:
    """`handout` is what `assign` wrote into the metadata, and `marks` what it wrote into a cell.

    Handouts of version 0.1.0 have no mark, and are known by their `seeds`.
    """

    handout: dict[str, Any]
    marks: set[str]
    seeds: set[int]
    work: dict[int, Work]


class _Receipt(NamedTuple):
    """What `study.submit` recorded. `ran` has the marks of the cells that had run by then, if it is known."""

    number: float
    ran: list[Any] | None


def read(content: bytes) -> Saved | None:
    """None if this is not a notebook, or is damaged."""
    try:
        notebook = json.loads(content)
        cells = [cell for cell in notebook["cells"] if isinstance(cell, dict)]
        code = [cell for cell in cells if cell.get("cell_type") == "code"]
        work: dict[int, Work] = {}
        own_code: dict[int, list[Cell]] = {}
        for exercise, cell in _by_exercise(cells):
            _read_writing(cell, work.setdefault(exercise, Work()))
            own_code.setdefault(exercise, []).extend([cell] * (cell.get("cell_type") == "code"))
        seeds: set[int] = set()
        for cell in code:
            _read_numbers(cell, work, own_code, seeds)
            seeds |= set(map(int, _SEED.findall(_source(cell))))
        marks = {mark for cell in code for mark in COPY_MARK.findall(_source(cell))}
        handout = notebook.get("metadata", {}).get("statpapers", {}).get("handout", {})
        return Saved(dict(handout), marks, seeds, work)
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return None


def _by_exercise(cells: list[Cell]) -> Iterator[tuple[int, Cell]]:
    """The cells that the student may have written in. An added one belongs to the exercise above it."""
    exercise = None
    for cell in cells:
        tags = _tags(cell)
        named = [int(match[1]) for tag in tags if (match := re.fullmatch(r"exercise-(\d{1,4})", tag))]
        by_id = re.fullmatch(r"(?:answer|numbers)-(\d{1,4})", str(cell.get("id")))
        if named or by_id:
            exercise = named[0] if named else int(by_id[1])  # type: ignore[index]
        elif GIVEN in tags:
            exercise = None
        is_given = GIVEN in tags or str(cell.get("id")).startswith("numbers-")
        is_edited = cell.get("metadata", {}).get(GIVEN) not in (None, mark_of(_source(cell)))
        if exercise is not None and (is_edited or not is_given):
            yield exercise, cell


def _read_writing(cell: Cell, work: Work) -> None:
    work.has_place = True
    text = _source(cell).replace(PROSE, "").strip()
    if not text or _UNTOUCHED.fullmatch(text):
        return
    found = Work(text=[Written("markdown" if cell.get("cell_type") == "markdown" else "code", text)])
    for output in _outputs(cell):
        picture = _picture(output.get("data", {}))
        if picture and len(work.pictures) + len(found.pictures) < _MOST_PICTURES:
            found.pictures.append(picture)
        shown = _text(output.get("text") or output.get("data", {}).get("text/plain")).strip()
        if shown and not picture and "submit" not in text:
            found.text.append(Written("output", shown[:2000]))
    work.add(found)


def _picture(data: dict[str, Any]) -> str | None:
    """A PNG or JPEG as an address that is safe to put in a page."""
    for kind in ("png", "jpeg"):
        if f"image/{kind}" in data:
            try:
                raw = base64.b64decode(_text(data[f"image/{kind}"]))
                with warnings.catch_warnings(action="error"):
                    Image.open(io.BytesIO(raw), formats=[kind.upper()]).verify()
            except Exception:  # Pillow has no one type for a damaged picture
                continue
            return f"data:image/{kind};base64,{base64.b64encode(raw).decode()}"
    return None


def _read_numbers(
    cell: Cell, work: dict[int, Work], own_code: dict[int, list[Cell]], seeds: set[int]
) -> None:
    """A number written in the call counts as it stands. For anything else, the saved output counts."""
    receipts, calls = _receipts(cell, seeds), _calls(_source(cell))
    # A receipt without a call is from one whose form we do not know, or that was deleted.
    calls += [(exercise, "") for exercise in receipts.keys() - {exercise for exercise, _ in calls}]
    for exercise, argument in calls:
        found, receipt = work.setdefault(exercise, Work()), receipts.get(exercise)
        found.has_cell = True
        if written := readings(argument):
            found.answers.append(written)
        elif argument == "None":
            continue
        elif receipt is None or (receipt.ran and mark_of(_source(cell)) not in receipt.ran):
            found.unread = True
        else:
            found.answers.append([receipt.number])
            found.stale |= any(_is_newer(other, cell, receipt) for other in own_code.get(exercise, []))


def _is_newer(work: Cell, submitting: Cell, receipt: _Receipt) -> bool:
    """Whether a cell of work was changed or run after the answer was recorded."""
    if receipt.ran and _source(work).strip():
        return mark_of(_source(work)) not in receipt.ran
    counts = [cell.get("execution_count") for cell in (work, submitting)]
    return all(type(count) is int for count in counts) and counts[0] > counts[1]  # type: ignore[operator]


def _receipts(cell: Cell, seeds: set[int]) -> dict[int, _Receipt]:
    """The last number that `study.submit` showed for each exercise. Some editors keep only its text."""
    found = {}
    for output in _outputs(cell):
        handed_in, ran = output.get("metadata", {}).get("handed_in"), None
        if isinstance(handed_in, dict):
            if type(handed_in.get("seed")) is int:
                seeds.add(handed_in["seed"])
            exercise, number = handed_in.get("exercise"), _finite(handed_in.get("answer"))
            ran = handed_in.get("ran")
        elif match := _RECEIPT.match(_text(output.get("data", {}).get("text/plain"))):
            exercise, number = int(match[1]), _finite(match[2])
        else:
            continue
        if type(exercise) is int and number is not None:
            found[exercise] = _Receipt(number, ran if isinstance(ran, list) else None)
    return found


def _calls(code: str) -> list[tuple[int, str]]:
    """Each call of `study.submit`, with the text of its answer."""
    if "submit" not in code:
        return []
    without_magics = re.sub(r"(?m)^\s*[%!].*", "", code)
    with (
        suppress(SyntaxError, ValueError, RecursionError, MemoryError),
        warnings.catch_warnings(action="ignore"),
    ):
        return [call for node in ast.walk(ast.parse(without_magics)) if (call := _call(node))]
    lines = (line for line in without_magics.splitlines() if len(line) < 1000)  # as with 57% or 0,026
    return [(int(number), answer.strip()) for line in lines for number, answer in _SUBMIT.findall(line)]


def _call(node: ast.AST) -> tuple[int, str] | None:
    if not (
        isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute) and node.func.attr == "submit"
    ):
        return None
    named = {keyword.arg: ast.unparse(keyword.value) for keyword in node.keywords}
    placed = list(map(ast.unparse, node.args))
    exercise = named.get("exercise") or "".join(placed[:1])
    answer = named.get("answer") or ",".join(placed[1:])  # 0,226 is two arguments
    return (int(exercise), answer) if re.fullmatch(r"\d{1,4}", exercise) else None


def _finite(value: Any) -> float | None:
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        return None
    return number if math.isfinite(number) else None


def _source(cell: Cell) -> str:
    return _text(cell.get("source"))[:_LONGEST_CELL]


def _tags(cell: Cell) -> list[str]:
    return [str(tag) for tag in cell.get("metadata", {}).get("tags", [])]


def _outputs(cell: Cell) -> list[dict[str, Any]]:
    return [output for output in cell.get("outputs", []) if isinstance(output, dict)]


def _text(value: Any) -> str:
    """Multiline text as a notebook stores it. A lone surrogate could not be written to a page."""
    return "".join(value or "").encode(errors="replace").decode()
