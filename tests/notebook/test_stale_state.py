"""Cells run out of order, as they are in JupyterLab."""

import nbformat
import pytest
from nbclient import NotebookClient

from statpapers.notebook import papers

PAPER = papers.paper("cmie_systematic")
CELLS = [papers.source(cell) for cell in PAPER.notebook["cells"] if cell["cell_type"] == "code"]
PARAMETERS, SET_UP, READING, *LESSON, SUMMARY = CELLS
CHANGED = PARAMETERS.replace("n: int = 9", "n: int = 3")
STEPS = {
    "all": CELLS,
    "parameter changed": [CHANGED, READING],
    "summary after it": [SUMMARY],
    "all again": [SET_UP, READING, *LESSON, SUMMARY],
    "a variable with an option's name": ["missing = 3", SET_UP, "'missing' in vars(study.parameters)"],
    "an option is added": [f"{CHANGED}\ndecimal = 'comma'", SET_UP, "study.parameters.decimal"],
    "set up with the same values": [CHANGED, SET_UP, SUMMARY],
    "a student reuses a name": ["n = 'mine'", "study.check(1, None)"],
    "seed changed": ["seed = 8", "study.check(1, 2.5)"],
}


@pytest.fixture(scope="module")
def session():
    """For each step, the errors that it raised and the text that its last cell showed."""
    cells = {name: list(map(nbformat.v4.new_code_cell, codes)) for name, codes in STEPS.items()}
    notebook = nbformat.v4.new_notebook(cells=[cell for step in cells.values() for cell in step])
    done = iter(NotebookClient(notebook, allow_errors=True).execute().cells)
    seen = {}
    for name, step in cells.items():
        outputs = [next(done).outputs for _ in step]
        errors = [output.evalue for cell in outputs for output in cell if output.output_type == "error"]
        seen[name] = errors, "".join(output.get("data", {}).get("text/plain", "") for output in outputs[-1])
    return seen


@pytest.mark.parametrize("step", ["parameter changed", "summary after it"])
def test_a_changed_parameter_stops_the_next_call(session, step):
    (error,), shown = session[step]
    assert "Parameter 'n' has changed" in error and "set-up cell" in error and not shown


def test_only_the_parameters_cell_adds_a_reading_option(session):
    assert session["a variable with an option's name"] == ([], "False")
    assert session["an option is added"] == ([], "'comma'")


@pytest.mark.parametrize("step", ["all again", "set up with the same values"])
def test_running_on_from_the_set_up_cell_mends_it(session, step):
    errors, shown = session[step]
    assert not errors and "with n = 3" in shown


def test_a_self_check_minds_only_the_seed(session):
    assert session["a student reuses a name"] == (
        [],
        "Exercise 1: not answered yet. Put your number in place of None.",
    )
    assert "Parameter 'seed' has changed" in session["seed changed"][0][0]
