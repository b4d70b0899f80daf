"""The notebooks, JSON and tables of version 0.1.0."""

import ast
import csv
import io
import json
import re
from pathlib import Path
from typing import Any

from statpapers.notebook.papers import source, tags
from statpapers.notebook.parameters import declared, spell
from statpapers.publish import result_tables
from statpapers.publish.files import as_csv, as_json
from statpapers.publish.released.digests import DIGESTS, digest
from statpapers.spreadsheet_text import as_text

_RESULT_KEYS = ["paper", "parameters", "versions", "data", "results", "claims"]
_RECEIPT_KEYS = ["format", "labels", "headlines"]
_OUTCOME_COLUMNS = ["status", "error", "report"]
_INJECTED = "injected-parameters"


def text_of(path: Path) -> str:
    """A file's text, with its line ends as they are."""
    return path.read_bytes().decode("utf-8")


def cells_of(path: Path) -> list[dict[str, Any]]:
    """The cells of a notebook."""
    return json.loads(text_of(path))["cells"]


def sources_digest(cells: list[dict[str, Any]]) -> str:
    """A digest of what an author wrote: no outputs, and no injected parameters."""
    written = [cell for cell in cells if _INJECTED not in tags(cell)]
    return digest(json.dumps([[cell["cell_type"], tags(cell), source(cell)] for cell in written]))


def has_released_sources(path: Path) -> bool:
    """Whether this is a notebook with the sources that were shipped under its name."""
    return path.is_file() and sources_digest(cells_of(path)) == DIGESTS["notebooks"].get(path.stem)


def is_notebook(path: Path) -> bool:
    """A shipped notebook. Any injected parameters must be those of the result beside it."""
    if not has_released_sources(path):
        return False
    result = path.with_suffix(".json")
    if result.exists() and any(_INJECTED in tags(cell) for cell in cells_of(path)):
        return _parameters_agree(path, result)
    return True


def is_json(path: Path) -> bool:
    """A sweep cell's receipt, or a result with the parameters of the notebook beside it."""
    text = text_of(path)
    content = json.loads(text)
    if text != as_json(content):
        return False
    if path.name == "cell.json":
        return list(content) == _RECEIPT_KEYS
    if list(content) != _RESULT_KEYS or content["paper"] != path.stem:
        return False
    notebook = path.with_suffix(".ipynb")
    return _parameters_agree(notebook, path) if has_released_sources(notebook) else True


def is_table(path: Path) -> bool:
    """A sweep's table, or one that equals its table in the result beside it."""
    if path.name == "sweep.csv":
        return _is_sweep_table(path)
    for paper in DIGESTS["notebooks"]:
        if path.name.startswith(f"{paper}_"):
            result = json.loads(text_of(path.with_name(f"{paper}.json")))
            return text_of(path) == as_csv(result_tables.of_result(paper, result)[path.name])
    return False


def _parameters_agree(notebook: Path, result: Path) -> bool:
    """Whether a notebook runs with a result's parameters. In a sweep they share only a file's name."""
    sources = {tag: source(cell) for cell in cells_of(notebook) for tag in tags(cell)}
    parameters = declared(sources["parameters"])
    values = {name: parameter.default for name, parameter in parameters.items()}
    for line in ast.parse(sources.get(_INJECTED, "")).body:
        if not isinstance(line, ast.Assign):
            return False
        values[ast.unparse(line.targets[0])] = ast.literal_eval(line.value)
    stored = json.loads(text_of(result))["parameters"]
    for name, parameter in parameters.items():
        if parameter.is_file and values[name] and stored[name]:
            values[name], stored[name] = Path(values[name]).name, Path(stored[name]).name
    return values == stored


def _is_sweep_table(path: Path) -> bool:
    """A table laid out as a sweep's, in which each row agrees with the run that it names."""
    text = text_of(path)
    reader = csv.DictReader(io.StringIO(text, newline=""))
    rows = list(reader)
    if list(reader.fieldnames or [])[-3:] != _OUTCOME_COLUMNS or text != as_csv(rows):
        return False
    return all(_is_sweep_row(path.parent, row) for row in rows)


def _is_sweep_row(folder: Path, row: dict[str, str]) -> bool:
    """Whether a row holds its run's parameters and headline results, and nothing else."""
    if row["status"] != "ok":
        return row["status"] in ("failed", "not run") and not row["report"]
    if row["error"] or not re.fullmatch(r"runs/[0-9a-f]{16}/\w+\.html", row["report"]):
        return False
    result = (folder / row["report"]).with_suffix(".json")
    receipt = result.with_name("cell.json")
    if not (result.exists() and receipt.exists()):  # deleted, so that it runs again
        return True
    parameters = json.loads(text_of(result))["parameters"]
    expected = {name: spell(value) for name, value in parameters.items()}
    for name, value in json.loads(text_of(receipt))["headlines"].items():
        column = f"result_{name}" if f"result_{name}" in row else name
        expected[column] = spell(value) if isinstance(value, list) else value
    for column in row.keys() - _OUTCOME_COLUMNS:
        value = expected.get(column)
        if row[column] != ("" if value is None else str(as_text(value))):
            return False
    return True
