"""A step is reused only if nothing that it can see has changed."""

import json
from functools import partial

import numpy as np
import pandas as pd
import pytest
from IPython.core.interactiveshell import InteractiveShell

from statpapers.methods import montecarlo
from statpapers.methods.copula import bayes, priors
from statpapers.notebook import fingerprints, papers
from statpapers.notebook.verdict import published
from statpapers.notebook.encoding import decode, encode
from statpapers.notebook.fingerprints import fingerprint
from statpapers.notebook.steps import Steps

VALUES = [
    {"a": (1, 2.5, None, True), 3: [float("inf"), "é"], (1, 2): range(3)},
    np.arange(6, dtype=np.int16).reshape(2, 3).T,
    np.float32(0.1),
    pd.Series([0.1, np.nan], ["a", "b"], name="x"),
    pd.DataFrame(
        {"n": [1, 2], "s": ["a", None], "o": [(1, 2), "b"]},
        pd.MultiIndex.from_arrays([[1, 1], ["u", "v"]], names=["i", None]),
    ),
    pd.DataFrame([[1.0, 2.0]] * 2, ["a", "a"], pd.MultiIndex.from_tuples([("p", 1), ("p", 1)])),
    montecarlo.proportion([[True, False], [True, True]]),
]


@pytest.mark.parametrize("value", VALUES, ids=lambda value: type(value).__name__)
def test_values_come_back_from_json_as_they_were(value):
    back = decode(json.loads(json.dumps(encode(value), allow_nan=False)))
    assert type(back) is type(value) and repr(back) == repr(value)
    assert encode(back) == encode(value)


@pytest.fixture
def notebook():
    """Run cells as a kernel does, and get the namespace."""
    shell = InteractiveShell.instance()

    def run(code):
        shell.run_cell(code).raise_error()
        return shell.user_ns

    yield run
    shell.reset()
    InteractiveShell.clear_instance()


START = """
import numpy as np
scale, table = 2, np.ones(3)
def helper(x, power=1):
    return scale * x**power
def step(x):
    return [helper(x) * entry for entry in table]
"""


@pytest.mark.parametrize(
    "change",
    [
        "scale = 3",
        "scale = 2.0",
        "table[1] = 5",
        "def helper(x, power=1):\n    return scale + x",
        "helper.__defaults__ = (2,)",
        "def step(x):\n    return x",
    ],
)
def test_any_change_that_a_function_can_see_changes_its_fingerprint(notebook, change):
    before = fingerprint(notebook(START)["step"])
    assert fingerprint(notebook("unrelated = 1")["step"]) == before
    assert fingerprint(notebook(change)["step"]) != before


def test_arguments_seeds_and_bound_values_count():
    used = np.random.default_rng(1)
    used.random()
    estimators = [partial(bayes.estimate, prior=priors.approximate_jeffreys(terms=terms)) for terms in (5, 6)]
    different = [
        1,
        1.0,
        True,
        "1",
        [1],
        (1,),
        np.random.default_rng(1),
        np.random.default_rng(2),
        used,
        *estimators,
    ]
    assert len({fingerprint(value) for value in different}) == len(different)


def test_a_printed_digit_counts_and_the_files_place_and_line_ends_do_not(tmp_path):
    shipped, copied = papers.paper("cmie_systematic").published, tmp_path / "copied.toml"
    text, before = shipped.read_text("utf-8"), fingerprint(published.load(shipped))
    copied.write_text(text, "utf-8", newline="\r\n")
    assert fingerprint(published.load(copied)) == before
    copied.write_text(text.replace('".0519"', '".0159"'), "utf-8")
    assert fingerprint(published.load(copied)) != before


@pytest.mark.parametrize("changed", ["statpapers.methods.copula.estimation", "statpapers.errors", "scipy"])
def test_code_that_is_only_imported_counts(monkeypatch, changed):
    before, content = fingerprint(bayes.estimate), fingerprints._content
    monkeypatch.setattr(fingerprints, "_module_digest", fingerprints._module_digest.__wrapped__)
    monkeypatch.setattr(
        fingerprints, "_content", lambda name: ("new", []) if name == changed else content(name)
    )
    assert fingerprint(bayes.estimate) != before


def test_a_stored_value_is_taken_and_a_generator_is_left_alone_either_way(notebook):
    draw = notebook("def draw(rng, n):\n    return rng.normal(size=n)")["draw"]
    first, rng = Steps({}), np.random.default_rng(3)
    computed, reused = first.run("draw", draw, (rng,), {"n": 2})
    assert not reused and rng.random() == np.random.default_rng(3).random()
    later = Steps(first.values)
    taken, reused = later.run("draw", draw, (np.random.default_rng(3),), {"n": 2})
    assert reused and taken.tolist() == computed.tolist()
    assert not later.run("draw", draw, (np.random.default_rng(3),), {"n": 3})[1]


@pytest.mark.parametrize(
    "code",
    [
        "thing = object()\ndef step():\n    return bool(thing)",
        "import numpy as np\nrng = np.random.default_rng(0)\ndef step():\n    return rng.random()",
        "def step():\n    import time\n    return time.time()",
        "def step():\n    return open.__name__",
        "def step():\n    return object()",
    ],
)
def test_a_call_with_hidden_state_is_computed_and_never_stored(notebook, code):
    steps = Steps({})
    assert steps.run("step", notebook(code)["step"], (), {})[0]
    assert steps.values == {} and "can never be reused" in steps.problems[0]
