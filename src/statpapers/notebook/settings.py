"""The parameters of one run: checked, compared with their defaults, and watched for later changes."""

from collections.abc import Iterable, Sequence
from typing import Any

from statpapers.data._reading.options import Listed
from statpapers.errors import InputError, require, unknown
from statpapers.notebook.papers import Paper
from statpapers.notebook.parameters import READING_OPTIONS, options_set_in, parse_all

_SET_UP = "the set-up cell, the one with `study = Study(...)`"


class Settings:
    """Reads the parameters from a notebook's namespace, and puts them back as their declared types.

    `changes` has the paper's value and this run's for each that differs. `departures` leaves out those that
    define one of the paper's own reports, so a run on the paper's data is a rerun if it has any.
    """

    def __init__(
        self,
        paper: Paper,
        namespace: dict[str, Any],
        earlier: "Settings | None" = None,
        commanded: Sequence[str] = (),
    ) -> None:
        self.declared = paper.known_parameters
        self._namespace, self._commanded = namespace, commanded
        self._defaults = {name: item.default for name, item in paper.unedited_parameters.items()}

        self._taken = [name for name in self.declared if name in namespace]
        self._taken += [name for name in READING_OPTIONS if type(namespace.get(name)) in (str, int)]
        if earlier:  # since then the lesson has run, and may have a variable called `missing`
            meant = {*paper.parameters, *options_set_in(paper.parameters_cell), *earlier._taken}
            self._taken = [name for name in self._taken if name in meant]

        given = self._defaults | {name: namespace[name] for name in self._taken}
        self.own_data = bool(paper.own_files(parse_all(self.declared, given)))
        unedited = {} if self.own_data else paper.unedited_parameters
        self._of_paper = {name: item.of_paper for name, item in unedited.items()}
        self.values = self._parsed(given)
        # These are copies, so that an edit in place shows.
        namespace.update(parse_all(self.declared, {name: self.values[name] for name in self._taken}))

        self.changes = {
            name: (default, self.values[name])
            for name, default in (self._defaults | self._of_paper).items()
            if self.values[name] != default
        }
        if Listed.of(self.reading_options.get("drop")).items:
            self.changes["drop"] = ("none", self.values["drop"])
        self.report, of_report = paper.report_of(self.values)
        self.default = {"drop": "none"} | self._defaults | self._of_paper | of_report
        self.departures = {name: change for name, change in self.changes.items() if name not in of_report}
        if paper.original and not self.own_data:
            self._require_options_for_its_data(paper)

    @property
    def is_rerun(self) -> bool:
        return bool(self.departures) and not self.own_data

    @property
    def reading_options(self) -> dict[str, Any]:
        names = (name for name in READING_OPTIONS if name not in self.declared)
        return {name: self.values[name] for name in names if name in self.values}

    def changed(self, *names: str) -> bool:
        for name in names:
            if name not in self.declared and name != "drop":
                raise unknown("parameter", name, self.declared)
        return any(name in self.changes for name in names)

    def given(self, *names: str) -> bool:
        return self.changed(*names) or any(name in self._commanded for name in names)

    def meet(self, inputs: Iterable[str]) -> bool:
        """An input is a parameter that must keep its default, or `name=a|b` for one of those texts."""
        conditions = [text.partition("=") for text in inputs]
        if "drop" in self.changes and any(name == "data" for name, _, _ in conditions):
            return False
        return all(
            self.values[name] in to.split("|") if to else not self.changed(name) for name, _, to in conditions
        )

    def depart_from(self, inputs: Iterable[str]) -> bool:
        """Whether a rerun has changed one of these inputs. Leaving out rows changes `data`."""
        names = {text.partition("=")[0] for text in inputs}
        return any(name in names or (name == "drop" and "data" in names) for name in self.departures)

    def have_data_for(self, inputs: Iterable[str]) -> bool:
        """Whether the files among these inputs are the paper's."""
        named = (text.partition("=") for text in inputs)
        files = [(name, to) for name, _, to in named if name in self.declared and self.declared[name].is_file]
        return all(
            self.values[name] in to.split("|") if to else not (self.own_data and self.changed(name))
            for name, to in files
        )

    def require_unchanged(self, names: Iterable[str] | None = None) -> None:
        """Stop if one of these parameters, or any, was changed after the set-up cell ran."""
        for name in names or self._taken:
            require(
                name not in self._taken or self._is_unchanged(name),
                f"Parameter '{name}' has changed since the study was set up. Run again from {_SET_UP}.",
            )

    def _require_options_for_its_data(self, paper: Paper) -> None:
        """A shipped table needs no help to be read. Rows may go where the TOML file has `drop`."""
        for name in ("missing", "header", "drop"):
            require(
                name not in self.reading_options or name in paper.printed.parameters,
                f"--{name} is for reading a file of your own. Give that with --data.",
            )

    def _is_unchanged(self, name: str) -> bool:
        try:
            return self._parsed({name: self._namespace.get(name)})[name] == self.values[name]
        except InputError:
            return False

    def _parsed(self, given: dict[str, Any]) -> dict[str, Any]:
        """The values as their types. On the paper's data, a default becomes what it stands for."""
        values = parse_all(self.declared, given)
        return values | {
            name: value
            for name, value in self._of_paper.items()
            if name in values and values[name] == self._defaults[name]
        }
