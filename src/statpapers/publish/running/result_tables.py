"""Which CSV files belong to a run."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from statpapers.notebook.papers import Paper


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
