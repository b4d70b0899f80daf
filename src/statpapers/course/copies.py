"""Editable copies of a notebook, with or without the solutions."""

import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell

from statpapers.course import companions
from statpapers.course.examiner import Examiner, Exercise
from statpapers.course.tagging import require_tags
from statpapers.errors import require
from statpapers.notebook import exercises, sections
from statpapers.notebook.notebook_file import read
from statpapers.notebook.papers import Paper, tags
from statpapers.notebook.parameters import parse_all
from statpapers.notebook.showing.markup import listed
from statpapers.publish.writing.ownership import Writer

PROSE = "*Your answer: double-click here, and write a few sentences.*"
_INSTRUCTIONS = """## How to work in this notebook

1. Choose *Run > Run All Cells*, and read the lesson from the top. You can change any cell and run it again.
2. The exercises are at the end. Run the cell under each question to see your own numbers: they come from \
the parameter `seed`, so a classmate's answer will not fit.
3. Work in the empty cell below it. Then put your number in place of `None` in `study.check`, and run that \
cell. It gives a hint, or the explanation once you are right. Write it as Python does, such as `0.226`, \
with three significant digits or more.
4. Some exercises ask for a few sentences or a plot. They have a cell for your answer, and no check.

If you change a parameter, run all cells again."""


def copy_notebook(
    paper: Paper, folder: Path, *, student: bool = False, seed: str | None = None, force: bool = False
) -> Path:
    """Write the copy, and return its path. Only an unedited output is replaced, unless `force` is set."""
    notebook = read(paper)
    chosen = None if seed is None else parse_all(paper.parameters, {"seed": seed})["seed"]
    if student:
        notebook.cells = _for_students(paper, notebook.cells, chosen)
    if chosen is not None:
        _set_seed(notebook.cells, chosen)
    target, beside = folder / paper.path.name, companions.of(paper, notebook.cells, [folder])
    files = {folder / name: path.read_bytes() for name, path in beside.items()}
    Writer([paper.path, *beside.values()], force=force).write(
        {target: nbformat.writes(notebook) + "\n", **files}
    )
    return target


def lesson_and_exercises(cells: Sequence[NotebookNode]) -> tuple[list[NotebookNode], list[NotebookNode]]:
    """All that comes before the exercises, with the summary, and the rest. The audit is left out."""
    by_part = [pair for pair in zip(cells, sections.parts(cells), strict=True) if pair[1] != "audit"]
    summary = [cell for cell, part in by_part if part == "summary"]
    others = [(cell, part) for cell, part in by_part if part != "summary"]
    start = next((at for at, (_, part) in enumerate(others) if part == "exercises"), len(others))
    return [cell for cell, _ in others[:start]] + summary, [cell for cell, _ in others[start:]]


def to_fill_in(solution: NotebookNode, number: int, call: Callable[[int], str]) -> list[NotebookNode]:
    """What takes a solution's place: a cell for the answer and, for a number, the call that takes it."""
    marks = {"id": f"answer-{number}", "metadata": {"tags": ["answer"]}}
    if "prose" in tags(solution):
        return [new_markdown_cell(PROSE, **marks)]
    if "plot" in tags(solution):
        return [new_code_cell("", **marks)]
    code = f"{call(number)}  # put your number in place of None"
    return [
        new_code_cell("", **marks),
        new_code_cell(code, id=f"check-{number}", metadata={"tags": ["check"]}),
    ]


def sealed_cell(seed: int | None, solved: Iterable[Exercise]) -> NotebookNode:
    """A folded cell with the encoded answers, for self-checks that the package cannot work out."""
    numeric = {item.number: (item.question, item.answer) for item in solved if item.kind == "number"}
    code = f'# The self-checks need this cell to have run.\nself_checks = "{exercises.seal(seed, numeric)}"'
    return new_code_cell(code, id="self-checks", metadata={"jupyter": {"source_hidden": True}})


def _set_seed(cells: Sequence[NotebookNode], seed: int) -> None:
    for cell in cells:
        if "parameters" in tags(cell):
            cell.source, found = re.subn(r"(?m)^(seed\s*:\s*int\s*=\s*)[\d_]+", rf"\g<1>{seed}", cell.source)
            require(found, "The parameters cell needs a line such as `seed: int = 1  # Seed`.")
    # papermill's cell would set the old seed again, and the outputs belong to it.
    for cell in cells:
        if "injected-parameters" in tags(cell):
            cell.source = re.sub(r"(?m)^seed = .*\n?", "", cell.source)
    clear_outputs(cells)


def clear_outputs(cells: Iterable[NotebookNode]) -> None:
    for cell in cells:
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None


def _for_students(paper: Paper, cells: list[NotebookNode], seed: int | None) -> list[NotebookNode]:
    """Instructions, the lesson and its answer, and then the exercises with empty cells."""
    require_tags(paper)
    lesson, rest = lesson_and_exercises(cells)
    lesson.insert(1, new_markdown_cell(_INSTRUCTIONS, id="instructions"))
    clear_outputs(cell for cell in lesson if "summary" in tags(cell))  # they hold the audit's verdict

    option = ""
    if not _package_has_the_solutions(paper):
        examiner = Examiner(paper)
        needed = {name for number in examiner.kinds for name in examiner.needs(number)}
        shared = sorted(examiner.shared_names(list(examiner.kinds)) & needed)
        require(
            not shared, f"{paper.path.name}: several questions set {listed(shared)}. Give each its own names."
        )
        seed = paper.parameters["seed"].default if seed is None else seed
        lesson.append(sealed_cell(seed, (examiner.exercise(number, seed) for number in examiner.kinds)))
        option = ", sealed=self_checks"

    def call(number: int) -> str:
        return f"study.check({number}, answer=None{option})"

    copied, number = lesson, 0
    for cell in rest:
        number += "solution" in tags(cell)
        copied += to_fill_in(cell, number, call) if "solution" in tags(cell) else [cell]
    return copied


def _package_has_the_solutions(paper: Paper) -> bool:
    if not paper.tagged("solution"):
        return True
    original = paper.original
    if original is None or paper.own_published:
        return False
    return all(paper.tagged(tag) == original.tagged(tag) for tag in ("question", "solution"))
