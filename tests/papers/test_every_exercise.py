"""Each exercise, for many seeds, with nothing run but the set-up cell."""

import math
from functools import cache
from itertools import permutations

import pytest

from statpapers.course.examiner import Examiner
from statpapers.notebook import exercises, papers

SEEDS = range(60)
LESSONS = [paper.name for paper in papers.papers()]


@cache
def versions(name):
    """For each exercise, its version for each seed."""
    examiner = Examiner(papers.paper(name))
    return [[examiner.exercise(number, seed) for seed in SEEDS] for number in examiner.kinds]


def numeric(name):
    return [found for found in versions(name) if found[0].kind == "number"]


@pytest.mark.parametrize("name", LESSONS)
def test_a_lab_has_calculations_and_an_open_question(name):
    assert 3 <= len(numeric(name)) < len(versions(name))
    for first, *others in versions(name):
        assert first.question.points > 0 and first.question.hint
        assert first.answer.explanation or first.kind == "plot"
        assert any(other.question.text != first.question.text for other in others)


@pytest.mark.parametrize("name", LESSONS)
def test_the_solution_passes_with_three_digits(name):
    for exercise in (exercise for found in numeric(name) for exercise in found):
        value = exercise.answer.value
        assert math.isfinite(value)
        assert exercise.answer.accepts(value if isinstance(value, int) else float(f"{value:.3g}")), exercise


@pytest.mark.parametrize("name", LESSONS)
def test_each_known_wrong_answer_fails_and_gets_its_own_hint(name):
    for exercise in (exercise for found in numeric(name) for exercise in found):
        assert exercise.answer.wrong
        for hint, value in exercise.answer.wrong.items():
            said = exercises.feedback(exercise.number, value, exercise.answer, exercise.question)
            assert said.endswith(f"not right yet. {hint}"), exercise


@pytest.mark.parametrize("name", LESSONS)
def test_another_students_answer_rarely_passes(name):
    for found in numeric(name):
        passed = [mine.answer.accepts(theirs.answer.value) for mine, theirs in permutations(found, 2)]
        assert sum(passed) / len(passed) < 0.05, f"exercise {found[0].number}"


@pytest.mark.parametrize("name", LESSONS)
def test_each_solution_is_right_after_all_the_questions_have_run(name, study_of):
    paper, namespace = papers.paper(name), {}
    exec(paper.tagged("set-up")[0], namespace)
    study = namespace["study"] = study_of(name, seed=7)
    for question in paper.tagged("question"):
        exec(question, namespace)
    for found, solution in zip(versions(name), paper.tagged("solution"), strict=True):
        if found[7].kind == "number":
            exec(solution, dict(namespace))
            assert study._answers[found[7].number].value == found[7].answer.value, found[7].number
    assert Examiner(paper).shared_names(range(1, len(versions(name)) + 1)) == set()
