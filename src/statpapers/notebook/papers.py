"""The papers on offer, found by looking at the notebooks, and notebooks of a user's own."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any
from urllib.parse import quote_plus

from statpapers import locations
from statpapers.errors import InputError, require, unknown
from statpapers.notebook.parameters import READING_OPTIONS, Parameter, declared
from statpapers.notebook.verdict.published import Published, load

_STUDY = re.compile(
    r"""^\s*study = Study\(\s*["']([^"']+)["'],\s*globals\(\)(?:,\s*edition=(\d+))?""", re.MULTILINE
)
_QUESTION = "**Question.** "


def source(cell: dict[str, Any]) -> str:
    return "".join(cell["source"])


def tags(cell: dict[str, Any]) -> list[str]:
    return cell["metadata"].get("tags", [])


@dataclass(frozen=True)
class Paper:
    """A notebook. Its first cell has the title, the citation and a **Question.** paragraph.

    `content` stands in for the file, as for a notebook that is open and may not be saved.
    """

    path: Path
    content: dict[str, Any] | None = field(default=None, compare=False, repr=False)

    @property
    def name(self) -> str:
        return self.path.stem

    @cached_property
    def notebook(self) -> dict[str, Any]:
        return self.content or json.loads(self.path.read_text(encoding="utf-8-sig"))

    @property
    def settings(self) -> dict[str, Any]:
        return self.notebook["metadata"].get("statpapers", {})

    @property
    def is_shipped(self) -> bool:
        return self.content is None and self.path.parent == locations.NOTEBOOKS

    @property
    def is_slow(self) -> bool:
        """Whether a build should start it first, so that no core waits for it at the end."""
        return self.settings.get("slow", False)

    @property
    def edition(self) -> int:
        """The stamp by which a copy of a lesson that has changed too much is known."""
        return self.settings["edition"] if self.is_shipped else self._study[1]

    @cached_property
    def original(self) -> "Paper | None":
        """The shipped notebook that this is, or is a copy of."""
        if self.is_shipped:
            return self
        name = self._study[0]
        if name not in shipped_names():
            return None
        require(
            self.edition == paper(name).edition,
            f"This copy is from another edition of {name}, so make a new one with "
            f"`statpapers copy {name} DIR`.",
        )
        return paper(name)

    @property
    def own_published(self) -> Path | None:
        """The file of printed numbers beside a user's notebook, under its name or its study's."""
        if self.is_shipped:
            return None
        beside = (self.path.with_name(f"{name}.toml") for name in (self.name, self._study[0]))
        return next(filter(Path.is_file, beside), None)

    @property
    def published(self) -> Path | None:
        """The file of printed numbers. A copy without one of its own has the original's."""
        if self.is_shipped:
            return locations.DATA / "published" / f"{self.name}.toml"
        return self.own_published or (self.original.published if self.original else None)

    @cached_property
    def printed(self) -> Published:
        return load(self.published)

    @property
    def title(self) -> str:
        return self._opening[0].removeprefix("# ") if self._opening[0].startswith("# ") else self.name

    @property
    def marked_citation(self) -> str:
        """The citation in Markdown."""
        return "" if self._opening[1].startswith(_QUESTION) else self._opening[1]

    @property
    def citation(self) -> str:
        return self.marked_citation.replace("*", "")

    @property
    def authors(self) -> str:
        """The citation up to its title, which is in italics."""
        return self.marked_citation.partition("*")[0].rstrip(", ")

    @property
    def address(self) -> str:
        """Where the paper is, if the notebook says, or else a search for its title."""
        title = self.marked_citation.partition("*")[2].partition("*")[0] or self.citation or self.title
        stated = str(self.settings.get("address", ""))
        is_a_link = stated.startswith(("https://", "http://"))
        return stated if is_a_link else f"https://scholar.google.com/scholar?q={quote_plus(title)}"

    @property
    def question(self) -> str:
        asked = next((part for part in self._opening if part.startswith(_QUESTION)), "")
        return asked.removeprefix(_QUESTION).replace("*", "")

    @property
    def parameters_cell(self) -> str:
        return "".join(self.tagged("parameters")[:1])

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        return declared(self.parameters_cell)

    @property
    def known_parameters(self) -> dict[str, Parameter]:
        """Its own, and for a copy those that the original has gained since."""
        return (self.original.parameters if self.original else {}) | self.parameters

    @cached_property
    def unedited_parameters(self) -> dict[str, Parameter]:
        """With the defaults that the printed numbers belong to, which the TOML file keeps safe from edits."""
        found = self.known_parameters
        if self.original and not self.own_published:
            found |= self.original.parameters
        for name, value in self.printed.parameters.items():
            try:
                if name not in found.keys() | READING_OPTIONS.keys():
                    raise unknown("parameter", name, found)
                if name in found:
                    found[name] = replace(found[name], default=found[name].parse(value))
            except InputError as error:
                raise InputError(f"{self.published and self.published.name}, [parameters]: {error}") from None
        return found

    @property
    def reports(self) -> dict[str, dict[str, Any]]:
        """The reports that `build` makes, by name, each with the parameters that differ."""
        return self.settings.get("reports", {self.name: {}})

    def report_of(self, values: Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
        """The report of which a run with these values is a rerun, and that report's parameters."""
        reports = (self.original or self).reports.items()
        fitting = [report for report in reports if report[1].items() <= values.items()]
        return max(fitting, key=lambda report: len(report[1]), default=(self.name, {}))

    def own_files(self, parameters: Mapping[str, Any]) -> list[str]:
        """The names of the files that make a run an analysis of other data than the lesson's."""
        values = {name: parameter.default for name, parameter in self.parameters.items()} | dict(parameters)
        files = {
            name: values[name]
            for name, parameter in self.unedited_parameters.items()
            if parameter.is_file and values.get(name) not in (None, parameter.default)
        }
        if files in (self.original or self).reports.values():
            return []
        return [Path(file).name for file in files.values()]

    def tagged(self, tag: str) -> list[str]:
        """The sources of the cells with this tag."""
        return [source(cell) for cell in self.notebook["cells"] if tag in tags(cell)]

    @cached_property
    def _study(self) -> tuple[str, int]:
        """The name and the edition in the notebook's call of `Study`."""
        code = "\n".join(source(cell) for cell in self.notebook["cells"] if cell["cell_type"] == "code")
        call = _STUDY.search(code)
        require(call, f'{self.path.name} needs the line `study = Study("NAME", globals(), edition=2)`.')
        return call[1], int(call[2] or 1)  # type: ignore[index]

    @property
    def _opening(self) -> list[str]:
        """The first cell's paragraphs, two at least."""
        first = self.notebook["cells"][0]
        paragraphs = re.split(r"\n\s*\n", source(first)) if first["cell_type"] == "markdown" else []
        return [" ".join(paragraph.split()) for paragraph in [*paragraphs, "", ""]]


def shipped_names() -> list[str]:
    return sorted(path.stem for path in locations.NOTEBOOKS.glob("*.ipynb"))


def papers() -> list[Paper]:
    """Every paper, by the `order` in its notebook's metadata."""
    return sorted(
        map(paper, shipped_names()), key=lambda paper: (paper.settings.get("order", 1000), paper.name)
    )


def paper(name: str) -> Paper:
    """A shipped paper."""
    if name not in shipped_names():
        raise unknown("paper", name, shipped_names())
    return Paper(locations.NOTEBOOKS / f"{name}.ipynb")


def named(name: str) -> Paper:
    """A shipped paper by its name, or any notebook by its path."""
    if not name.lower().endswith(".ipynb"):
        require(
            name in shipped_names() or not Path(f"{name}.ipynb").is_file(),
            f"For your own notebook, give {name}.ipynb.",
        )
        return paper(name)
    path = Path(name).expanduser()
    found = Paper(path.parent.resolve() / path.name)
    try:
        _ = found.title, found.edition, found.parameters, found.original
    except OSError as error:
        raise InputError(f"{name}: {error.strerror}.") from None
    except InputError as error:
        raise InputError(str(error) if found.path.name in str(error) else f"{name}: {error}") from None
    except (ValueError, KeyError, TypeError, IndexError, AttributeError):
        raise InputError(f"{name} is not a Jupyter notebook, or is damaged.") from None
    return found
