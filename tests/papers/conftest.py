import copy
import json
import re

import nbformat
import pytest

from statpapers import locations
from statpapers.notebook import papers
from statpapers.notebook.notebook_file import read
from statpapers.publish.pages import report
from statpapers.publish.running import request, step_cache
from statpapers.publish.running.execute import execute

NO_PIXELS = """
from statpapers.notebook.showing import figures as _figures
_figures.draw = lambda figure: _figures.Picture("", [])
"""


@pytest.fixture
def both_ways(rerun, default_run, monkeypatch):
    """Check that a rerun which reuses steps, and runs each cell twice, equals a fresh one.

    It returns the rerun's result, so that a test can say what must have been reused.
    """

    def check(name, **values):
        paper, (default, _) = papers.paper(name), default_run(name)
        (report_name,) = [report for report, parameters in paper.reports.items() if not parameters]
        committed = json.loads((locations.REPORTS / f"{report_name}.json").read_text("utf-8"))
        assert default.result["results"] == _nearly(committed["results"]), "Run make reports"
        assert default.page["slow_steps"] == []

        with monkeypatch.context() as patch:
            patch.setattr("statpapers.publish.running.execute.read", _with_each_cell_twice)
            reusing = rerun(name, **values)
            patch.setattr("statpapers.publish.running.execute.read", _without_pixels)
            patch.setattr(step_cache, "keep", lambda *_: None)
            fresh = execute(paper, request.checked(paper, values), fresh=True)

        assert fresh.result["reused"] == [] and not any(claim["reused"] for claim in fresh.result["claims"])
        assert any(claim["reused"] for claim in reusing.result["claims"])
        statuses = [(item["default_status"], item["status"]) for item in fresh.result["conclusions"]]
        assert all(before and (before == "unchecked") == (now == "unchecked") for before, now in statuses)
        assert _unmarked(reusing.result) == _unmarked(fresh.result)
        assert reusing.page["finding"] == fresh.page["finding"]
        assert _readings(reusing) == _readings(fresh)
        return reusing.result

    return check


@pytest.fixture(scope="session")
def follows_the_map(rerun, default_run):
    """Check that a real rerun equals the analysis of the map with the most other choices, and return it."""

    def check(name):
        default = default_run(name)[0].result
        usual = {
            choice: default["parameters"].get(choice, "none") for choice in default["robustness"]["choices"]
        }
        analyses = [analysis for analysis in default["robustness"]["analyses"] if not analysis["error"]]
        path = max(
            reversed(analyses), key=lambda item: sum(item["choices"][key] != usual[key] for key in usual)
        )
        run = rerun(name, **path["choices"])
        assert {row["name"]: row["value"] for row in run.result["moved"]} == path["results"]
        assert all(row["default"] == _nearly(default["results"][row["name"]]) for row in run.result["moved"])
        for now, before in zip(run.result["conclusions"], default["conclusions"], strict=True):
            assert path["conclusions"][now["id"]].items() <= now.items()
            assert now["default_status"] == before["status"]
            assert (now["status"] == "unchecked") == (before["status"] == "unchecked")
        return run

    return check


@pytest.fixture(scope="session")
def assert_reused():
    """Check that a run took these results from the default run."""

    def check(result, names):
        assert names - set(result["reused"]) == set()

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


def _with_each_cell_twice(paper):
    notebook = read(paper)
    notebook.cells = [twin for cell in notebook.cells for twin in _twice(cell)]
    return notebook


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
    """The committed values may come from another processor, whose last digits differ."""
    if isinstance(value, dict):
        return {key: _nearly(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_nearly(item) for item in value]
    return pytest.approx(value, rel=1e-5, abs=1e-8) if isinstance(value, float) else value
