"""Copies take their solutions and parameters from the package, so a released edition must keep them."""

import json
from pathlib import Path

import pytest

from statpapers import InputError
from statpapers.course.examiner import Examiner
from statpapers.notebook import Study, papers

RELEASED = json.loads(Path(__file__).with_name("editions.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", RELEASED)
def test_an_edition_keeps_its_exercises_and_parameters(name):
    paper, released = papers.paper(name), RELEASED[name]
    assert set(released["parameters"]) <= set(paper.parameters)
    if paper.edition == released["edition"]:
        examiner = Examiner(paper)
        for number, (text, answer) in enumerate(released["exercises"], 1):
            exercise = examiner.exercise(number, seed=12345)
            assert (exercise.question.text, exercise.answer.value) == (text, answer and pytest.approx(answer))


@pytest.mark.parametrize("stamp", [{}, {"edition": 1}, {"edition": 99}])
def test_a_copy_from_another_edition_is_told_to_make_a_new_one(stamp):
    with pytest.raises(InputError, match="make a new one with `statpapers copy walnut_arima DIR`"):
        Study("walnut_arima", {}, **stamp)
