"""Exercises, and self-checks that run the shipped solution for the student's own seed."""

import base64
import json
import math
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from numbers import Real
from typing import Any

import numpy as np

from statpapers.errors import InputError, require
from statpapers.notebook.papers import Paper
from statpapers.notebook.showing import markup
from statpapers.notebook.verdict.verdicts import STANDARD_ERRORS
from statpapers.notebook.written_numbers import readings

RELATIVE_TOLERANCE = 0.005  # three significant digits
_FACTOR_OF_100 = "That is off by a factor of 100. Check whether a share or a percentage is asked for."
_MOST_REMEMBERED = 300  # cells


@dataclass(frozen=True)
class Question:
    """An exercise's own numbers, in words."""

    text: str
    points: int
    hint: str

    def as_html(self) -> str:
        worth = "1 point" if self.points == 1 else f"{self.points} points"
        hint = markup.folded("Hint", markup.paragraph(self.hint))
        asked = f"<p>{markup.escape(self.text)} <b>({worth})</b></p>"
        return " ".join(
            f'<blockquote class="question">{asked}{hint}</blockquote>'.split()
        )  # for Markdown too


@dataclass(frozen=True)
class Answer:
    """A solution's number, or None for an open question.

    An int must be matched exactly, and `se` is the Monte Carlo error of a simulated number. `wrong` has
    the known wrong answers, each under the hint that it earns.
    """

    value: float | None
    se: float = 0.0
    explanation: str = ""
    wrong: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def of(cls, value: Any, se: float, explanation: str, wrong: Mapping[str, float] | None) -> "Answer":
        """From NumPy's numbers or Python's."""
        value = scalar(value)
        return cls(
            value, float(se), explanation, {hint: float(number) for hint, number in (wrong or {}).items()}
        )

    def accepts(self, attempt: float) -> bool:
        return self.value is not None and self._is_near(attempt, self.value)

    def hint_for(self, attempt: float) -> str | None:
        """The hint of the known wrong answer that this attempt is."""
        known = next((hint for hint, value in self.wrong.items() if self._is_near(attempt, value)), None)
        is_off_by_100 = self.accepts(attempt / 100) or self.accepts(attempt * 100)
        return known or (_FACTOR_OF_100 if is_off_by_100 and attempt else None)

    def meant(self, readings: Sequence[float]) -> float:
        """Of the numbers that a student's text may mean, the right one if there is one."""
        return next(filter(self.accepts, readings), readings[0])

    def _is_near(self, attempt: float, target: float) -> bool:
        if isinstance(self.value, int):
            return attempt == target
        allowed = RELATIVE_TOLERANCE * abs(target) + STANDARD_ERRORS * 2**0.5 * self.se + 1e-9
        return abs(attempt - target) <= allowed


def generator(seed: int, purpose: str) -> np.random.Generator:
    return np.random.default_rng([seed, zlib.crc32(purpose.encode())])


def seal(seed: int | None, solved: Mapping[int, tuple[Question, Answer]]) -> str:
    """Answers as text that is not legible at a glance. This is an encoding, not encryption.

    A handout's answers hold whatever the notebook's seed is, and have None.
    """
    parts = {number: [asdict(question), asdict(answer)] for number, (question, answer) in solved.items()}
    return base64.b64encode(zlib.compress(json.dumps([seed, parts]).encode())).decode()


def unseal(sealed: str, seed: int) -> dict[int, tuple[Question, Answer]]:
    try:
        made_for, parts = json.loads(zlib.decompress(base64.b64decode(sealed)))
    except (ValueError, zlib.error):
        raise InputError(
            "The cell of self-checks was edited. Take it again from your original copy."
        ) from None
    require(
        made_for in (None, seed),
        f"This copy was made for seed {made_for}. Put that back, and run all cells again.",
    )
    return {int(number): (Question(**asked), Answer(**answer)) for number, (asked, answer) in parts.items()}


def scalar(value: Any) -> Any:
    """NumPy's number, or an array of one, as Python's."""
    return value.item() if isinstance(value, np.generic | np.ndarray) and value.size == 1 else value


def mark_of(source: str) -> str:
    """A short digest of a cell's text."""
    return f"{zlib.crc32(''.join(source.split()).encode(errors='replace')):08x}"


def cells_run() -> list[str]:
    """The marks of the cells that this kernel has run, so that grading can tell one that was edited since."""
    from IPython import get_ipython

    shell = get_ipython()
    history = shell.history_manager.input_hist_raw if shell else []
    return list(dict.fromkeys(map(mark_of, reversed(history))))[:_MOST_REMEMBERED]


def receipt(exercise: int, attempt: Any) -> tuple[str, float | None]:
    """What a student is told on handing in, and the number that is recorded."""
    if attempt is None:
        return f"Exercise {exercise}: not answered yet. Put your number in place of None.", None
    if isinstance(attempt, str) and (meant := readings(attempt)):
        attempt = meant[0]
    if isinstance(attempt, bool) or not isinstance(attempt, Real) or not math.isfinite(attempt):
        return f"Exercise {exercise}: nothing is recorded. Give one number, with a point as in 0.226.", None
    number = float(attempt)
    return f"Exercise {exercise}: your answer {number:.10g} is recorded. Save the notebook.", number


def solve(paper: Paper, exercise: int, namespace: dict[str, Any]) -> None:
    """Run one exercise's question and solution unseen, on a copy of the namespace."""
    from IPython.utils.capture import capture_output

    questions, solutions = paper.tagged("question"), paper.tagged("solution")
    require(1 <= exercise <= len(solutions), f"{paper.name} has exercises 1 to {len(solutions)}.")
    own = dict(namespace)
    with capture_output():
        for source in [*questions[exercise - 1 : exercise], solutions[exercise - 1]]:
            exec(source, own)


def feedback(exercise: int, attempt: Any, answer: Answer | None, question: Question | None = None) -> str:
    if attempt is None:
        return f"Exercise {exercise}: not answered yet. Put your number in place of None."
    meant = readings(attempt) if isinstance(attempt, str) else [attempt] * isinstance(attempt, Real)
    if not meant:
        return f"Exercise {exercise}: give one number, with a point as in 0.226."
    if answer is None or answer.value is None:
        return f"Exercise {exercise} has no numeric answer on this run."
    attempt = answer.meant(meant)
    if answer.accepts(float(attempt)):
        return f"Exercise {exercise}: correct. {answer.explanation}".strip()
    if hint := answer.hint_for(float(attempt)):
        return f"Exercise {exercise}: not right yet. {hint}"
    digits = "" if isinstance(answer.value, int) else " Give at least three significant digits."
    hint = f" Hint: {question.hint}" if question else ""
    return f"Exercise {exercise}: not right yet.{digits}{hint}"
