"""The map and the comparison with the default run, on a paper that is small enough to check by eye."""

import pytest

from statpapers import InputError
from statpapers.notebook import Study

PARAMETERS = "level: float = 0.05  # Level; in (0, 1)\nsides: int = 2  # Sides of the test"
TOML = """
[parameters]
level = 0.05

[choices.level]
about = "the level"
values = [0.01, 0.05, 0.1]
labels = ["1%", "5%", "10%"]
why = "All are usual."

[choices.sides]
values = [0, 1, 2]
why = "The direction was known."

[conclusions.effect]
where = "Section 1"
statement = "There is an effect."
inputs = ["level", "sides"]
measure = "P-value"
"""
JUDGE = """
def judge(study):
    p = 0.048 / (2 / sides)
    study.headline("p", p, "P-value")
    study.conclude("effect", supported=p < level, value=p, se=0.002, turns_at=level, reason=f"p is {p}.")
"""


@pytest.fixture
def notebook(tmp_path, monkeypatch):
    """Run a user's notebook as JupyterLab would, and return its study."""
    monkeypatch.chdir(tmp_path)

    def run(parameters=PARAMETERS, toml=TOML, judge=JUDGE):
        (tmp_path / "mine.toml").write_text(toml)
        namespace = {"In": [parameters], "__name__": "__main__", "computed": 0.05}
        exec(parameters + judge, namespace)
        study = namespace["study"] = Study("mine", namespace, edition=2)
        study.judge(namespace["judge"])
        study.what_if()
        study.claims()
        return study

    return run


def test_the_map_counts_names_what_turns_and_keeps_failures_apart(notebook):
    study = notebook()
    analyses = study._result()["robustness"]["analyses"]
    assert [item["error"].partition(":")[0] for item in analyses if item["error"]] == [
        "ZeroDivisionError"
    ] * 3
    assert study._what_if.map.describe("effect") == (
        "It holds in 4 of 6 analyses; it fails in 2. It fails whenever the level is 1%. "
        "In 1, it is within Monte Carlo error of turning."
    )


def test_an_edited_parameters_cell_is_a_rerun_that_is_judged_again(notebook):
    result = notebook(PARAMETERS.replace("0.05", "0.01"))._result()
    (conclusion,) = result["conclusions"]
    assert (conclusion["default_status"], conclusion["status"]) == ("holds", "fails")
    assert conclusion["judged_again"] and result["robustness"] is None
    assert result["moved"] == [{"name": "p", "label": "P-value", "default": 0.048, "value": 0.048}]


def test_a_variable_of_the_default_run_cannot_slip_into_the_map(notebook):
    with pytest.raises(InputError, match="uses the variable 'computed'"):
        notebook(judge=JUDGE.replace("p < level", "p < computed"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[choices.level]", "[choices.levle]", r"\[choices.levle\].*Did you mean 'level'"),
        ("0.05, 0.1]", "0.05, 7]", r"\[choices.level\].*must be in \(0, 1\)"),
        ("0.01, 0.05,", "0.01, 0.02,", r"\[choices.level\].*must include the paper's, 0.05"),
        ("[0, 1, 2]", "[2, 2]", r"\[choices.sides\].*listed twice"),
        ("[0, 1, 2]", "2", r"\[choices.sides\]: values must list"),
        ("[0, 1, 2]", str(list(range(200))), "600 analyses. The limit is 500"),
        ('"1%", ', "", r"\[choices.level\] needs a label for each"),
        ('why = "All are usual."', "", r"\[choices.level\] needs why"),
        ("level = 0.05", "level = 'high'", r"\[parameters\].*'level' must be a number"),
    ],
)
def test_a_bad_choice_is_named(notebook, old, new, message):
    with pytest.raises(InputError, match=f"mine.toml.*{message}"):
        notebook(toml=TOML.replace(old, new))
