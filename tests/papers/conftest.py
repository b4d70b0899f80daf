import copy
import functools
import re

import nbformat
import pytest

from statpapers.notebook import papers
from statpapers.publish import forking
from statpapers.publish.pages import report
from statpapers.publish.running import request
from statpapers.publish.running.execute import execute
from statpapers.notebook.notebook_file import read

NO_PIXELS = """
from statpapers.notebook.showing import figures as _figures
_figures.draw = lambda figure: _figures.Picture("", [])
"""


@pytest.fixture
def both_ways(tmp_path, monkeypatch):
    """Check that a rerun which reuses steps, and runs each cell twice, equals a fresh one.

    It returns the rerun's result, so that a test can say what must have been reused.
    """

    def check(name, **values):
        paper = papers.paper(name)
        parameters = request.checked(paper, values)
        notebook = nbformat.read(paper.path, as_version=4)
        notebook.cells = [twin for cell in notebook.cells for twin in _twice(cell)]
        nbformat.write(notebook, tmp_path / paper.path.name)
        server = forking.server_for(paper)
        monkeypatch.setattr(forking, "server_for", lambda _: server)  # for the copy too
        reusing = execute(papers.Paper(tmp_path / paper.path.name), parameters, fresh=False)
        with monkeypatch.context() as patch:
            patch.setattr("statpapers.publish.running.execute.read", _without_pixels)
            fresh = execute(paper, parameters, fresh=True)

        assert fresh.result["reused"] == [] and not any(claim["reused"] for claim in fresh.result["claims"])
        assert any(claim["reused"] for claim in reusing.result["claims"]), (
            "data/stored is old: run make reports"
        )
        assert _unmarked(reusing.result) == _nearly(_unmarked(fresh.result))
        assert reusing.page["finding"] == fresh.page["finding"]
        assert _readings(reusing) == _readings(fresh)
        return reusing.result

    return check


@pytest.fixture(scope="session")
def assert_reused(rerun):
    """Check that a run took these results from the default run.

    On another processor than the one that stored it, a step's arguments may differ in their last bits.
    Such a step is excused, since even the default parameters compute it anew.
    """
    default_run = functools.cache(rerun)

    def check(result, names):
        if computed := names - set(result["reused"]):
            default = default_run(result["paper"])
            assert default.page["steps"] and not computed & set(default.result["reused"]), computed

    return check


@pytest.fixture(scope="session")
def page_text():
    """A run's report as the text that a reader sees, without its code."""

    def text(run):
        page = report.render(papers.paper(run.result["paper"]), run)
        hidden = (
            r'<(style|script)\b.*?</\1>|<pre class="code.*?</pre>|<details class="parameters">.*?</details>'
        )
        return re.sub(r"<[^>]+>", "", re.sub(hidden, "", page, flags=re.DOTALL))

    return text


def _twice(cell):
    if cell.cell_type != "code" or "parameters" in papers.tags(cell):
        return [cell]
    again = copy.deepcopy(cell)
    again.id += "-again"
    return [cell, again]


def _without_pixels(paper):
    """The notebook for a run whose numbers alone are compared. It makes its figures, and renders none."""
    notebook = read(paper)
    notebook.cells.insert(0, nbformat.v4.new_code_cell(NO_PIXELS))
    return notebook


def _readings(run):
    return [frame["reading"] for slider in run.page["sliders"].values() for frame in slider["frames"]]


def _unmarked(result):
    claims = [{**claim, "reused": None} for claim in result["claims"]]
    return {**result, "reused": None, "claims": claims}


def _nearly(value):
    """The stored values may come from another processor, whose last digits differ."""
    if isinstance(value, dict):
        return {key: _nearly(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_nearly(item) for item in value]
    return pytest.approx(value, rel=1e-6, abs=1e-9) if isinstance(value, float) else value
