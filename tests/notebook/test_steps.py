"""A step is reused only if nothing that it can see has changed."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from IPython.core.interactiveshell import InteractiveShell

from statpapers.methods import montecarlo
from statpapers.methods.copula import bayes, priors
from statpapers.notebook import papers
from statpapers.notebook.steps import Steps, digest
from statpapers.notebook.verdict import published

START = """
import numpy as np
scale, table = 2, np.ones(3)
def helper(x, power=1):
    return scale * x**power
def step(x):
    return [helper(x) * entry for entry in table]
"""


@pytest.fixture
def notebook():
    """Run cells as a kernel does, and get the namespace."""
    shell = InteractiveShell.instance()

    def run(code):
        shell.run_cell(code).raise_error()
        return shell.user_ns

    with np.printoptions(), pd.option_context("display.float_format", None):  # a Study in a shell sets these
        yield run
    shell.reset()
    InteractiveShell.clear_instance()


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
def test_any_change_that_a_function_can_see_changes_its_digest(notebook, change):
    before = digest(notebook(START)["step"])
    assert digest(notebook(f"unrelated = 1\n{START}")["step"]) == before
    assert digest(notebook(change)["step"]) != before


def test_arguments_seeds_and_bound_values_count():
    used = np.random.default_rng(1)
    used.random()
    different = [1, 1.0, True, "1", [1], (1,), np.random.default_rng(1), np.random.default_rng(2), used]
    different += [partial(bayes.estimate, prior=priors.approximate_jeffreys(terms=terms)) for terms in (5, 6)]
    different += [pd.Series([1.0, 2.0], index) for index in (["a", "b"], ["b", "a"])]
    different += [montecarlo.proportion(hits) for hits in ([True, False], [True, True])]
    assert len({digest(value) for value in different}) == len(different)


def test_a_printed_digit_counts_and_the_files_place_and_line_ends_do_not(tmp_path):
    shipped, copied = papers.paper("cmie_systematic").published, tmp_path / "copied.toml"
    text, before = shipped.read_text("utf-8"), digest(published.load(shipped))
    copied.write_text(text, "utf-8", newline="\r\n")
    assert digest(published.load(copied)) == before
    copied.write_text(text.replace('".0519"', '".0159"'), "utf-8")
    assert digest(published.load(copied)) != before


def test_a_stored_value_is_taken_and_a_generator_is_left_alone_either_way(notebook, tmp_path):
    draw = notebook("def draw(rng, n):\n    return rng.normal(size=n)")["draw"]
    rng = np.random.default_rng(3)
    computed, reused = Steps(computed=tmp_path).run("draw", draw, (rng,), {"n": 2})
    assert not reused and rng.random() == np.random.default_rng(3).random()
    later = Steps(stored=tmp_path)
    taken, reused = later.run("draw", draw, (np.random.default_rng(3),), {"n": 2})
    assert reused and taken.tolist() == computed.tolist()
    assert not later.run("draw", draw, (np.random.default_rng(3),), {"n": 3})[1]


def test_a_damaged_value_is_computed_again(tmp_path):
    Steps(computed=tmp_path).run("sorted", sorted, ([2, 1],), {})
    (value,) = tmp_path.iterdir()
    value.write_bytes(value.read_bytes()[:5])
    assert Steps(stored=tmp_path).run("sorted", sorted, ([2, 1],), {}) == ([1, 2], False)


@pytest.mark.parametrize(
    "code",
    [
        "import numpy as np\nrng = np.random.default_rng(0)\ndef step():\n    return rng.random()",
        "class Thing:\n    size = 1\ndef step():\n    return Thing.size",
        "def step():\n    return lambda: 1",
        "def step(n=2):\n    return n < 1 or step(n - 1)",
        "from statpapers.notebook import Study\nstudy = Study('mine', {})\ndef step():\n    return [study]",
    ],
)
def test_a_call_with_hidden_state_is_computed_and_never_stored(notebook, code, tmp_path):
    steps = Steps(computed=tmp_path)
    assert steps.run("step", notebook(code)["step"], (), {})[0]
    assert not list(tmp_path.iterdir()) and "can never be reused" in steps.problems[0]
