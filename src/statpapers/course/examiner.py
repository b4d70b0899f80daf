"""A notebook's exercises for any seed, worked out without a kernel and without the lesson."""

import ast
import io
import math
import sys
from collections.abc import Iterator, Mapping
from contextlib import chdir, contextmanager, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from statpapers.errors import InputError, require
from statpapers.notebook import exercises
from statpapers.notebook.papers import Paper, source, tags


@dataclass(frozen=True)
class Exercise:
    """One student's version of an exercise. `kind` is number, prose or plot."""

    number: int
    kind: str
    question: exercises.Question
    answer: exercises.Answer


def without_statements(code: str, opening: str) -> str:
    """The code without its top-level statements that start with this text."""
    try:
        statements = ast.parse(code).body
    except SyntaxError:
        return code
    lines = code.splitlines()
    for statement in reversed(statements):
        if lines[statement.lineno - 1].startswith(opening):
            del lines[statement.lineno - 1 : statement.end_lineno]
    return "\n".join(lines).strip()


class Examiner:
    """Runs the imports once, and then the question and solution cells for each seed."""

    def __init__(self, paper: Paper) -> None:
        require("seed" in paper.parameters, f"{paper.path.name} needs a parameter `seed: int = 1  # Seed`.")
        self._paper = paper
        cells = paper.notebook["cells"]
        questions = [cell for cell in cells if "question" in tags(cell)]
        solutions = [cell for cell in cells if "solution" in tags(cell)]
        require(
            solutions and len(questions) == len(solutions),
            f"{paper.path.name} needs a cell tagged 'question' before each cell tagged 'solution', and has "
            f"{len(questions)} and {len(solutions)}.",
        )
        self._cells = list(zip(questions, solutions, strict=True))
        self._imports: dict[str, Any] = {}
        for cell in paper.tagged("parameters") + paper.tagged("set-up"):
            self._run(without_statements(cell, "study = "), self._imports, "the set-up cell")

    @property
    def kinds(self) -> dict[int, str]:
        return {
            number: next((kind for kind in ("prose", "plot") if kind in tags(solution)), "number")
            for number, (_, solution) in enumerate(self._cells, 1)
        }

    def exercise(self, number: int, seed: int) -> Exercise:
        question, solution = self._cells[number - 1]
        study = _Recorder(seed)
        namespace = {**self._imports, "seed": seed, "study": study}
        kind = self.kinds[number]
        self._run(source(question), namespace, f"exercise {number}")
        if kind != "plot":  # a plot is slow to draw, and has no number
            self._run(source(solution), namespace, f"solution {number}")
        require(number in study.questions, f"Exercise {number} never calls study.ask({number}, ...).")
        require(
            kind == "plot" or number in study.answers,
            f"Solution {number} never calls study.answer({number}, ...).",
        )
        answer = study.answers.get(number, exercises.Answer(None))
        require(
            kind != "number" or (isinstance(answer.value, int | float) and math.isfinite(answer.value)),
            f"Solution {number} gives {answer.value!r} for seed {seed}. It must give one finite number, or "
            "be tagged 'prose' or 'plot'.",
        )
        return Exercise(number, kind, study.questions[number], answer)

    def _run(self, code: str, namespace: dict[str, Any], what: str) -> None:
        try:
            with _in_folder(self._paper.path.parent), redirect_stdout(io.StringIO()):
                exec(code, namespace)
        except Exception as error:
            raise InputError(
                f"{self._paper.path.name}: {what} failed with {type(error).__name__}: {error}. An exercise "
                "may use only the set-up cell and its own two cells."
            ) from None


@contextmanager
def _in_folder(folder: Path) -> Iterator[None]:
    """Find files and modules as a kernel in this folder does."""
    sys.path.append(str(folder))
    try:
        with chdir(folder):
            yield
    finally:
        sys.path.remove(str(folder))


class _Recorder:
    """Stands in for the study. It keeps questions and answers, and shows nothing."""

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self.questions: dict[int, exercises.Question] = {}
        self.answers: dict[int, exercises.Answer] = {}

    def rng(self, purpose: str) -> np.random.Generator:
        return exercises.generator(self._seed, purpose)

    def ask(self, exercise: int, text: str, *, points: int, hint: str) -> None:
        self.questions[exercise] = exercises.Question(text, points, hint)

    def answer(
        self,
        exercise: int,
        value: Any = None,
        *,
        se: float = 0.0,
        digits: int | None = None,
        explanation: str = "",
        wrong: Mapping[str, float] | None = None,
    ) -> None:
        self.answers[exercise] = exercises.Answer.of(value, se, explanation, wrong)

    def say(self, *arguments: Any, **options: Any) -> None:
        pass

    table = figure = say
