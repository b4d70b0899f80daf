"""The parameters of one run: checked, compared with their defaults, and watched for later changes."""

import ast
import os
from collections.abc import Iterable
from typing import Any

from statpapers.errors import InputError, require, unknown
from statpapers.notebook.markup import listed
from statpapers.notebook.papers import Paper
from statpapers.notebook.parameters import READING_OPTIONS, parse_all
from statpapers.notebook.staleness import stale_names

_SET_UP = "the set-up cell, the one with `study = Study(...)`"


class Settings:
    """Reads the parameters from a notebook's namespace, and puts them back as their declared types."""

    def __init__(self, paper: Paper, namespace: dict[str, Any], earlier: "Settings | None" = None) -> None:
        self._declared = paper.parameters
        self._namespace = namespace
        injected = {name: namespace[name] for name in _injected_names(namespace)}
        self._defaults = {name: item.default for name, item in paper.unedited_parameters.items()}
        self._of_paper: dict[str, Any] = {}
        if not paper.own_files(parse_all(self._declared, self._in_namespace())):
            self._of_paper = {name: item.of_paper for name, item in paper.unedited_parameters.items()}
        self._commanded = os.environ.get("STATPAPERS_GIVEN", "").split()
        self.values = self._parsed(self._in_namespace() | injected)
        namespace.update(parse_all(self._declared, self.values))  # copies, so that an edit in place shows
        self.changes = {
            name: (default, self.values[name])
            for name, default in (self._defaults | self._of_paper).items()
            if self.values.get(name, default) != default
        }
        # The number of the cell from which these values have held, or 0 if no others came before.
        self._since = 0
        if earlier is not None:
            self._since = earlier._since if earlier.values == self.values else len(self._cells_run()) - 1

    @property
    def reading_options(self) -> dict[str, Any]:
        names = (name for name in READING_OPTIONS if name not in self._declared)
        return {name: self.values[name] for name in names if name in self.values}

    def changed(self, *names: str) -> bool:
        for name in names:
            if name not in self._declared:
                raise unknown("parameter", name, self._declared)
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
        for name in names or self.values:
            require(
                self._is_unchanged(name),
                f"Parameter '{name}' has changed since the study was set up. Run again from {_SET_UP}.",
            )

    def require_current_variables(self) -> None:
        """Stop if the running cell uses a variable that was computed under earlier parameters."""
        if self._since <= 0:
            return
        cells = self._cells_run()
        current = {*self._declared, *READING_OPTIONS, "study"}
        if stale := stale_names(cells[: self._since], cells[self._since :], current):
            raise InputError(
                f"This cell uses {listed(stale)} from before the parameters changed. "
                f"Run every cell again from {_SET_UP}."
            )

    def _is_unchanged(self, name: str) -> bool:
        try:
            return self._parsed({name: self._in_namespace().get(name)})[name] == self.values.get(name)
        except InputError:
            return False

    def _parsed(self, given: dict[str, Any]) -> dict[str, Any]:
        """The values as their types. On the paper's data, a default becomes what it stands for."""
        values = parse_all(self._declared, given)
        return values | {
            name: value
            for name, value in self._of_paper.items()
            if name in values and values[name] == self._defaults[name]
        }

    def _in_namespace(self) -> dict[str, Any]:
        namespace = self._namespace
        given = {name: namespace.get(name, parameter.default) for name, parameter in self._declared.items()}
        options = (name for name in READING_OPTIONS if type(namespace.get(name)) in (str, int))
        return given | {name: namespace[name] for name in options}

    def _cells_run(self) -> list[str]:
        return self._namespace.get("In", [])


def _injected_names(namespace: dict[str, Any]) -> list[str]:
    """The names that papermill set. It only warns of a misspelt one, and we refuse it."""
    cells = [cell for cell in namespace.get("In", []) if cell.startswith("# Parameters\n")]
    assignments = (node for cell in cells for node in ast.parse(cell).body if isinstance(node, ast.Assign))
    return [ast.unparse(node.targets[0]) for node in assignments]
