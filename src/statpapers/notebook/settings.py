"""The parameters of one run: checked, compared with their defaults, and watched for later changes."""

import os
from collections.abc import Iterable
from typing import Any

from statpapers.errors import InputError, require, unknown
from statpapers.notebook.papers import Paper
from statpapers.notebook.parameters import READING_OPTIONS, options_set_in, parse_all

_SET_UP = "the set-up cell, the one with `study = Study(...)`"


class Settings:
    """Reads the parameters from a notebook's namespace, and puts them back as their declared types."""

    def __init__(self, paper: Paper, namespace: dict[str, Any], earlier: "Settings | None" = None) -> None:
        self.declared = paper.known_parameters
        self._namespace = namespace
        self._defaults = {name: item.default for name, item in paper.unedited_parameters.items()}
        self._commanded = os.environ.get("STATPAPERS_GIVEN", "").split()

        self._taken = [name for name in self.declared if name in namespace]
        self._taken += [name for name in READING_OPTIONS if type(namespace.get(name)) in (str, int)]
        if earlier:  # since then the lesson has run, and may have a variable called `missing`
            meant = {*paper.parameters, *options_set_in(paper.parameters_cell), *earlier._taken}
            self._taken = [name for name in self._taken if name in meant]

        given = {name: item.default for name, item in self.declared.items()}
        given |= {name: namespace[name] for name in self._taken}
        self._of_paper: dict[str, Any] = {}
        if not paper.own_files(parse_all(self.declared, given)):
            self._of_paper = {name: item.of_paper for name, item in paper.unedited_parameters.items()}
        self.values = self._parsed(given)
        if paper.original and not paper.own_files(self.values):
            for name in self.reading_options.keys() & {"missing", "drop", "header"}:
                raise InputError(f"--{name} is for reading a file of your own. Give that with --data.")
        # These are copies, so that an edit in place shows.
        namespace.update(parse_all(self.declared, {name: self.values[name] for name in self._taken}))
        self.changes = {
            name: (default, self.values[name])
            for name, default in (self._defaults | self._of_paper).items()
            if self.values[name] != default
        }

    @property
    def reading_options(self) -> dict[str, Any]:
        names = (name for name in READING_OPTIONS if name not in self.declared)
        return {name: self.values[name] for name in names if name in self.values}

    def changed(self, *names: str) -> bool:
        for name in names:
            if name not in self.declared:
                raise unknown("parameter", name, self.declared)
        return any(name in self.changes for name in names)

    def given(self, *names: str) -> bool:
        return self.changed(*names) or any(name in self._commanded for name in names)

    def meet(self, inputs: Iterable[str]) -> bool:
        """An input is a parameter that must keep its default, or `name=a|b` for one of those texts."""
        conditions = (text.partition("=") for text in inputs)
        return all(
            self.values[name] in to.split("|") if to else not self.changed(name) for name, _, to in conditions
        )

    def require_unchanged(self, names: Iterable[str] | None = None) -> None:
        """Stop if one of these parameters, or any, was changed after the set-up cell ran."""
        for name in names or self._taken:
            require(
                name not in self._taken or self._is_unchanged(name),
                f"Parameter '{name}' has changed since the study was set up. Run again from {_SET_UP}.",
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
