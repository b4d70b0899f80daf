"""Which CSV files belong to a run: those of its result, and those that its notebook may yet write."""

import ast
import json
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from statpapers import locations
from statpapers.notebook.papers import Paper, source

_NAME_AT = {"study.table": 0, "study.record": 0, "audit.result": 0, "audit.table": 1}


def of_result(paper_name: str, result: Mapping[str, Any]) -> dict[str, list[dict[str, Any]]]:
    """The rows of each table in a result, by file name."""
    return {
        f"{paper_name}_{name}.csv": rows
        for name, rows in result["results"].items()
        if re.fullmatch(r"\w+", name) and isinstance(rows, list) and rows and isinstance(rows[0], dict)
    }


def of_earlier_run(paper: Paper, folder: Path) -> list[Path]:
    """The tables that the JSON in this folder lists."""
    try:
        result = json.loads((folder / f"{paper.name}.json").read_text(encoding="utf-8"))
        return [folder / name for name in of_result(paper.name, result)]
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return []


def in_the_way(paper: Paper, folder: Path) -> list[Path]:
    """The files in a folder that have the name of one of the notebook's tables."""
    found = sorted(folder.glob(f"{paper.name}_*.csv"))
    if set(found) <= set(of_earlier_run(paper, folder)):
        return found  # reading the code takes a while, and would add nothing
    patterns = [f"{paper.name}_{name}.csv" for name in _names_in_code(paper)]
    return [path for path in found if any(fnmatchcase(path.name, pattern) for pattern in patterns)]


def _names_in_code(paper: Paper) -> set[str]:
    """The name in each call that records a table, with * for a part that is filled in."""
    nodes = list(_syntax(paper))
    calls = [node for node in nodes if isinstance(node, ast.Call) and node.args]
    arguments = [
        argument
        for call in calls
        if (at := _NAME_AT.get(ast.unparse(call.func))) is not None
        for argument in call.args[at : at + 1]
    ]
    names = {_pattern(argument) for argument in arguments}
    if "*" in names:  # a variable holds the name, so any text in the code may be one
        names |= {_pattern(node) for node in nodes if isinstance(node, ast.Constant | ast.JoinedStr)}
        names -= set(paper.parameters)  # PAPER_data.csv is a likely name for an input
    return {name for name in names if re.fullmatch(r"[a-z][a-z0-9_*]*", name)}


def _syntax(paper: Paper) -> Iterator[ast.AST]:
    """Every node of the notebook's code, and of the paper's own modules."""
    for module in (Path(locations.__file__).parent / "papers" / paper.name).glob("*.py"):
        yield from ast.walk(ast.parse(module.read_bytes()))
    for cell in paper.notebook["cells"]:
        if cell["cell_type"] == "code":
            with suppress(SyntaxError):  # the kernel reports it, or knows it as a magic command
                yield from ast.walk(ast.parse(source(cell)))


def _pattern(node: ast.AST) -> str:
    """The text of an expression, with * for what only running it would tell."""
    if isinstance(node, ast.Constant):
        return str(node.value)
    if isinstance(node, ast.JoinedStr):
        return "".join(map(_pattern, node.values))
    return "*"
