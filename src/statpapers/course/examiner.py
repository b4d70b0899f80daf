"""A notebook's exercises for any seed, worked out without a kernel and without the lesson."""

import ast
import io
import math
import re
import sys
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import chdir, contextmanager, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from statpapers.course.tagging import require_tags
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


class Examiner:
    """Runs the imports once, and then the question and solution cells for each seed."""

    def __init__(self, paper: Paper) -> None:
        require("seed" in paper.parameters, f"{paper.path.name} needs a parameter `seed: int = 1  # Seed`.")
        require_tags(paper)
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
            self._run(_without_the_study(cell), self._imports, "the set-up cell")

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

    def variables(self, number: int, seed: int) -> dict[str, Any]:
        """What the question's cell sets, apart from its imports and generators of random numbers."""
        before = {**self._imports, "seed": seed, "study": _Recorder(seed)}
        namespace = dict(before)
        self._run(source(self._cells[number - 1][0]), namespace, f"exercise {number}")
        changed = {name: value for name, value in namespace.items() if before.get(name, before) is not value}
        return {
            name: value
            for name, value in changed.items()
            if not name.startswith("__") and not isinstance(value, ModuleType | np.random.Generator)
        }

    def needs(self, number: int) -> set[str]:
        """The names that the solution mentions."""
        code = source(self._cells[number - 1][1])
        return set(re.findall(r"\w+", re.sub(r"(?s)explanation=.*", "", code)))

    def shared_names(self, numbers: Sequence[int]) -> set[str]:
        """The variables that more than one of these questions set."""
        counts = Counter(name for number in numbers for name in self.variables(number, seed=0))
        return {name for name, count in counts.items() if count > 1}

    def _run(self, code: str, namespace: dict[str, Any], what: str) -> None:
        try:
            with _in_folder(self._paper.path.parent), redirect_stdout(io.StringIO()):
                exec(code, namespace)
        except Exception as error:
            raise InputError(
                f"{self._paper.path.name}: {what} failed with {type(error).__name__}: {error}. An exercise "
                "may use only the set-up cell and its own two cells."
            ) from None


def _without_the_study(code: str) -> str:
    try:
        statements = ast.parse(code).body
    except SyntaxError:
        return code
    return "\n".join(line for line in map(ast.unparse, statements) if not line.startswith("study = "))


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
