"""One student's notebook: the lesson, and the exercises with their own numbers, no seed and no solution."""

import copy
import json
import re
from collections.abc import Sequence
from dataclasses import dataclass

from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell

from statpapers.course import copies, givens
from statpapers.course.assignment import Assignment, Student
from statpapers.course.examiner import Examiner, Exercise
from statpapers.errors import InputError, require
from statpapers.notebook.exercises import mark_of
from statpapers.notebook.notebook_file import read
from statpapers.notebook.papers import Paper, tags
from statpapers.notebook.showing import markup

GIVEN = "given"  # the tag of every cell that is not the student's to write in

_INSTRUCTIONS = """## How to work in this notebook

{owner}

1. Choose *Run > Run All Cells*, and read the lesson from the top. You can change any cell and run it again.
2. The exercises are at the end, with your own numbers.
3. Work in the empty cell below each question. Then put your number, or the variable that holds it, in place \
of `None` in `study.submit`, and run that cell. Write it as Python does, such as `0.226`, with three \
significant digits or more. If you change your work, run that cell again.{practice}
4. Some exercises ask for a few sentences or a plot. Write in their cell, and run it.
5. **Save the notebook with its outputs,** and hand in that file. Nobody will run it again."""


@dataclass(frozen=True)
class Block:
    """The cells of one exercise, from its statement to its solution."""

    cells: list[NotebookNode]

    @property
    def title(self) -> str:
        heading = re.match(r"#+ (.*)", self._text)
        return heading[1] if heading else ""

    @property
    def statement(self) -> str:
        return re.sub(r"\A#+ .*", "", self._text).strip()

    @property
    def _text(self) -> str:
        return "\n\n".join(cell.source for cell in self.cells if cell.cell_type == "markdown").strip()


class Handouts:
    """A notebook taken apart once, to be put together for each student."""

    def __init__(self, paper: Paper, examiner: Examiner, numbers: Sequence[int]) -> None:
        self._name, self._examiner = paper.path.name, examiner
        self._shared_names = examiner.shared_names(numbers)
        self._notebook = read(paper)
        copies.clear_outputs(self._notebook.cells)
        self._lesson, rest = copies.lesson_and_exercises(self._notebook.cells)
        self._introduction, rest = _split_off_heading(rest)
        self.blocks: dict[int, Block] = {}
        cells: list[NotebookNode] = []
        for cell in rest:
            cells.append(cell)
            if "solution" in tags(cell):
                self.blocks[len(self.blocks) + 1], cells = Block(cells), []
        self._closing = cells

    def cells(self, assignment: Assignment, student: Student) -> list[NotebookNode]:
        lesson = [_given(cell) for cell in self._lesson]
        set_up = next((cell for cell in lesson if "study = Study(" in cell.source), lesson[-1])
        set_up.source += f'\nstudy.handout = "{assignment.mark_of(student)}"  # tells whose copy this is'
        owner = markup.paragraph(f"This copy is for {student.label}.")
        practice = " The cell then tells you whether it is right." if assignment.practice else ""
        lesson.insert(
            1,
            _given(
                new_markdown_cell(_INSTRUCTIONS.format(owner=owner, practice=practice), id="instructions")
            ),
        )
        if assignment.practice:
            lesson.append(_given(copies.sealed_cell(None, student.exercises)))
        cells = lesson + [_given(cell) for cell in self._introduction]
        for exercise in student.exercises:
            cells += self._exercise(exercise, student.seed, assignment.practice)
        return cells + [_given(cell) for cell in self._closing]

    def text(self, assignment: Assignment, student: Student) -> str:
        """The notebook's file. nbformat's own writer would spend most of the time on validation."""
        ours = {**self._notebook.metadata.get("statpapers", {})}
        ours["handout"] = {"assignment": assignment.id, "student": student.id}
        metadata = {key: self._notebook.metadata[key] for key in ("kernelspec",)} | {"statpapers": ours}
        cells = [
            {**cell, "source": cell.source.splitlines(keepends=True)}
            for cell in self.cells(assignment, student)
        ]
        notebook = {"cells": cells, "metadata": metadata, "nbformat": 4, "nbformat_minor": 5}
        return json.dumps(notebook, indent=1, ensure_ascii=False, sort_keys=True) + "\n"

    def _exercise(self, exercise: Exercise, seed: int, practice: bool) -> list[NotebookNode]:
        *before, solution = self.blocks[exercise.number].cells
        cells = []
        for cell in map(_given, before):
            if "question" in tags(cell):
                numbers = new_markdown_cell(exercise.question.as_html(), id=f"numbers-{exercise.number}")
                cells.append(_given(numbers))
                cell.source = self._values(exercise, seed)
                cell.metadata.pop("jupyter", None)
            cells += [cell] * bool(cell.source)
        for cell in cells:
            cell.metadata[GIVEN] = mark_of(cell.source)  # so that grading sees what is written in it
        option = ", sealed=self_checks" if practice else ""
        cells += copies.to_fill_in(
            solution, exercise.number, lambda number: f"study.submit({number}, answer=None{option})"
        )
        for cell in cells:
            cell.metadata.tags.append(f"exercise-{exercise.number}")
        return cells

    def _values(self, exercise: Exercise, seed: int) -> str:
        """The question's cell for a student. No later question may overwrite one of its variables."""
        number, variables = exercise.number, self._examiner.variables(exercise.number, seed)
        named = givens.named(variables, self.blocks[number].statement, exercise.question)
        shown = givens.shown(variables, exercise.question)
        place = f"{self._name}, exercise {number}"
        for name in sorted(named & self._shared_names):
            raise InputError(f"{place}: another question also sets `{name}`. Give each its own name.")
        for name in sorted(variables.keys() & self._examiner.needs(number) - named - shown):
            require(
                name.startswith("_") or not givens.is_data(variables[name]),
                f"{place}: the solution uses `{name}`, which students would not get. To give it to them, "
                "name it in backticks in the exercise's text. To keep it back, start its name with _.",
            )
        given = {
            name: value for name, value in variables.items() if name in named | shown - self._shared_names
        }
        return f"# Run this cell to have your numbers as variables.\n{givens.as_code(given)}" if given else ""


def _given(cell: NotebookNode) -> NotebookNode:
    copied = copy.copy(cell)
    copied.metadata = NotebookNode({**cell.metadata, "tags": [*tags(cell), GIVEN]})
    return copied


def _split_off_heading(cells: list[NotebookNode]) -> tuple[list[NotebookNode], list[NotebookNode]]:
    """The section's own heading and words, which may share a cell with the first exercise."""
    if not cells or not cells[0].source.startswith("## "):
        return [], cells
    heading, marker, statement = cells[0].source.partition("\n### ")
    first = [new_markdown_cell(f"### {statement}", id="first-exercise")] if marker else []
    return [new_markdown_cell(heading.strip(), id="exercises")], first + cells[1:]
