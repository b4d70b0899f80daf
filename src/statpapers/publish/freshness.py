"""Whether `build` may leave a report as it is: nothing behind it has changed, and neither have its files."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from statpapers import locations
from statpapers.notebook import papers
from statpapers.notebook.papers import Paper
from statpapers.publish.running import request, sources
from statpapers.publish.writing.files import WRITING, as_json, write_all

RECORD = ".built.json"


class Freshness:
    """The record of one folder's earlier builds. With `fresh`, nothing counts as current."""

    def __init__(self, out: Path, *, fresh: bool = False) -> None:
        self._out, self._fresh = out, fresh
        try:
            self._record = dict(json.loads((out / RECORD).read_text(encoding="utf-8")))
        except (OSError, ValueError, TypeError):
            self._record = {}

    def of_report(self, paper: Paper, parameters: Mapping[str, Any]) -> str:
        """A digest of all that goes into a report. A downloaded table may have a map beside it."""
        downloads = [
            file for file in request.inputs(paper, parameters) if file.is_relative_to(locations.cache())
        ]
        files = sources.of_files(part for file in downloads for part in sorted(file.parent.iterdir()))
        return sources.digest([sources.of_paper(paper), sources.of_packages(), parameters, files])

    def of_index(self) -> str:
        """A digest of all that goes into the pages which list the reports."""
        shipped = papers.papers()
        pages = sources.of_files(self._out / f"{name}.html" for paper in shipped for name in paper.reports)
        return sources.digest([list(map(sources.of_paper, shipped)), pages])

    def is_current(self, name: str, made_from: str, files: Iterable[Path]) -> bool:
        return not self._fresh and self._record.get(name) == _entry(made_from, files)

    def note(self, name: str, made_from: str, files: Iterable[Path]) -> None:
        """Record that these files were just made from these sources."""
        with WRITING:
            self._record[name] = _entry(made_from, files)
            write_all(self._out, {RECORD: as_json(self._record)})


def _entry(made_from: str, files: Iterable[Path]) -> str:
    return sources.digest([made_from, sources.of_files(files)])
