"""`statpapers.run`: a rerun from Python, and its result."""

from pathlib import Path
from typing import Any

import pandas as pd

from statpapers.notebook import papers
from statpapers.publish.running import request, terminal
from statpapers.publish.running.execute import Run, execute
from statpapers.publish.running.run import run_paper


class Result:
    """One run of a paper. In Jupyter it shows the top of its report, with what moved.

    Attributes
    ----------
    answer : str
    parameters, headlines : dict
        Each value by its name.
    conclusions, moved : DataFrame
        By id, and by the name of the headline result. `moved` is empty unless this is a rerun.
    tables : dict of DataFrame
    robustness : DataFrame
        A row for each analysis of the default run's map: its choices, results, statuses and `error`.
    """

    def __init__(self, paper: papers.Paper, run: Run) -> None:
        self._paper, self._run = paper, run
        results = run.result["results"]
        self.answer: str = run.page["finding"]
        self.parameters: dict[str, Any] = run.result["parameters"]
        self.headlines: dict[str, Any] = {name: results[name] for name in run.page["labels"]}
        self.tables = {
            name: pd.DataFrame(rows) for name, rows in results.items() if name not in self.headlines
        }
        self.conclusions = _indexed(run.result["conclusions"] + run.result["answers"], "id")
        self.moved = _indexed(run.result["moved"], "name")
        self.robustness = pd.DataFrame(map(_flat, (run.result["robustness"] or {}).get("analyses", [])))

    def __repr__(self) -> str:
        return terminal.describe(self._paper, self._run)

    def _repr_html_(self) -> str:
        return self._run.page["top"]


def run(
    paper: str | Path, /, *, out: str | Path | None = None, fresh: bool = False, **parameters: Any
) -> Result:
    """Run a paper, or a notebook of your own, with these parameters.

    With `out`, write the report and the other files to that folder, as `statpapers run` does.
    With `fresh`, take no slow step from the cache. Bad input raises `InputError`.
    """
    found = papers.named(str(paper))
    checked = request.checked(found, parameters)
    if out is None:
        return Result(found, execute(found, checked, fresh=fresh))
    return Result(found, run_paper(found, checked, Path(out), fresh=fresh))


def _indexed(rows: list[dict[str, Any]], key: str) -> pd.DataFrame:
    return pd.DataFrame(rows).set_index(key) if rows else pd.DataFrame()


def _flat(analysis: dict[str, Any]) -> dict[str, Any]:
    choices = analysis["choices"]
    results = {
        f"result_{name}" if name in choices else name: value for name, value in analysis["results"].items()
    }
    statuses = {f"conclusion_{key}": found["status"] for key, found in analysis["conclusions"].items()}
    return choices | results | statuses | {"error": analysis["error"]}
