"""What a saved notebook holds for each exercise. Its code is parsed, and never run."""

import ast
import base64
import io
import json
import math
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from PIL import Image

from statpapers.course.copies import PROSE
from statpapers.course.handout import GIVEN

_LONGEST_CELL = 100_000
_MOST_PICTURES = 6
_SUBMIT = re.compile(r"^[^#\n]*\bstudy\.submit\(\s*(\d{1,4})\b", re.MULTILINE)
_RECEIPT = re.compile(r"Exercise (\d{1,4}): your answer (\S+) is recorded")
_SEED = re.compile(r"^seed\s*:\s*int\s*=\s*(\d{1,30})\b", re.MULTILINE)


@dataclass
class Work:
    """A student's work on one exercise.

    `has_place` says that a cell for the work is there, and `has_cell` that one calls `study.submit`.
    `numbers` has each number handed in. `unread` says that a cell names an answer whose value was not saved.
    """

    has_place: bool = False
    has_cell: bool = False
    numbers: list[float] = field(default_factory=list)
    unread: bool = False
    text: list[str] = field(default_factory=list)
    pictures: list[str] = field(default_factory=list)

    def add(self, other: "Work") -> None:
        self.has_place |= other.has_place
        self.has_cell |= other.has_cell
        self.unread |= other.unread
        self.numbers += other.numbers
        self.text += [text for text in other.text if text not in self.text]
        self.pictures += [picture for picture in other.pictures if picture not in self.pictures]


@dataclass(frozen=True)
class Saved:
    """`handout` is what `assign` wrote into the metadata, and `seeds` are those that the cells show."""

    handout: dict[str, Any]
    seeds: set[int]
    work: dict[int, Work]


def read(content: bytes) -> Saved | None:
    """None if this is not a notebook, or is damaged."""
    try:
        notebook = json.loads(content)
        cells = [cell for cell in notebook["cells"] if isinstance(cell, dict)]
        work: dict[int, Work] = {}
        seeds: set[int] = set()
        for exercise, cell in _by_exercise(cells):
            _read_open_answer(cell, work.setdefault(exercise, Work()))
        for cell in (cell for cell in cells if cell.get("cell_type") == "code"):
            _read_numbers(cell, work, seeds)
            seeds |= set(map(int, _SEED.findall(_text(cell.get("source")))))
        handout = notebook.get("metadata", {}).get("statpapers", {}).get("handout", {})
        return Saved(dict(handout), seeds, work)
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return None


def _by_exercise(cells: list[dict[str, Any]]) -> Iterator[tuple[int, dict[str, Any]]]:
    """The student's cells. One that they added belongs to the exercise above it."""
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
        if exercise is not None and not is_given:
            yield exercise, cell


def _read_open_answer(cell: dict[str, Any], work: Work) -> None:
    work.has_place = True
    text = _text(cell.get("source")).replace(PROSE, "").strip()
    if text and text not in work.text:
        work.text.append(text[:_LONGEST_CELL])
    for output in _outputs(cell):
        picture = _picture(output.get("data", {}))
        if picture and picture not in work.pictures and len(work.pictures) < _MOST_PICTURES:
            work.pictures.append(picture)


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


def _read_numbers(cell: dict[str, Any], work: dict[int, Work], seeds: set[int]) -> None:
    """A number written in the call counts as it stands. For anything else, the saved output counts."""
    recorded = _recorded(cell, seeds)
    called = set()
    for exercise, argument in _calls(_text(cell.get("source"))):
        called.add(exercise)
        found = work.setdefault(exercise, Work())
        found.has_cell = True
        written = _literal(argument)
        if written is not None:
            found.numbers.append(written)
        elif isinstance(argument, ast.Constant) and argument.value is None:
            continue
        elif argument is not None and exercise in recorded:
            found.numbers.append(recorded[exercise])
        else:
            found.unread = True
    for exercise in recorded.keys() - called:  # the call has a form that we do not parse, or was deleted
        work.setdefault(exercise, Work()).add(Work(has_cell=True, numbers=[recorded[exercise]]))


def _recorded(cell: dict[str, Any], seeds: set[int]) -> dict[int, float]:
    """The last number that `study.submit` showed for each exercise. Some editors keep only its text."""
    found = {}
    for output in _outputs(cell):
        handed_in = output.get("metadata", {}).get("handed_in")
        if isinstance(handed_in, dict):
            if type(handed_in.get("seed")) is int:
                seeds.add(handed_in["seed"])
            exercise, number = handed_in.get("exercise"), _finite(handed_in.get("answer"))
        elif match := _RECEIPT.match(_text(output.get("data", {}).get("text/plain"))):
            exercise, number = int(match[1]), _finite(match[2])
        else:
            continue
        if type(exercise) is int and number is not None:
            found[exercise] = number
    return found


def _calls(code: str) -> list[tuple[int, ast.expr | None]]:
    """Each call of `study.submit` with its answer, which is None where the cell is not valid Python."""
    if "submit" not in code:
        return []
    without_magics = re.sub(r"(?m)^\s*[%!].*", "", code[:_LONGEST_CELL])
    try:
        with warnings.catch_warnings(action="ignore"):
            nodes = list(ast.walk(ast.parse(without_magics)))
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return [(int(number), None) for number in _SUBMIT.findall(without_magics)]
    calls = []
    for node in nodes:
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute) and node.func.attr == "submit":
            named = {keyword.arg: keyword.value for keyword in node.keywords}
            given = dict(zip(("exercise", "answer"), node.args, strict=False)) | named
            exercise = _literal(given.get("exercise"))
            if exercise is not None:
                calls.append((int(exercise), given.get("answer") if len(node.args) <= 2 else None))
    return calls


def _literal(node: ast.expr | None) -> float | None:
    """The value of a plain number such as -1.5."""
    if (
        isinstance(node, ast.UnaryOp)
        and isinstance(node.op, ast.USub)
        and isinstance(node.operand, ast.Constant)
    ):
        value = _literal(node.operand)
        return None if value is None else -value
    if isinstance(node, ast.Constant) and type(node.value) in (int, float):
        return _finite(node.value)
    return None


def _finite(value: Any) -> float | None:
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        return None
    return number if math.isfinite(number) else None


def _tags(cell: dict[str, Any]) -> list[str]:
    return [str(tag) for tag in cell.get("metadata", {}).get("tags", [])]


def _outputs(cell: dict[str, Any]) -> list[dict[str, Any]]:
    return [output for output in cell.get("outputs", []) if isinstance(output, dict)]


def _text(value: Any) -> str:
    """Multiline text as a notebook stores it. A lone surrogate could not be written to a page."""
    return "".join(value or "").encode(errors="replace").decode()
