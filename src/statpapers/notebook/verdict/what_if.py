"""A run beside other runs: the default one, if it is a rerun, and all those of the robustness map."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict
from functools import cached_property
from typing import Any

from statpapers import locations
from statpapers.errors import InputError, require
from statpapers.notebook import command
from statpapers.notebook.papers import Paper
from statpapers.notebook.settings import Settings
from statpapers.notebook.showing import markup
from statpapers.notebook.steps import Steps
from statpapers.notebook.verdict import comparison, map_view, robustness
from statpapers.notebook.verdict.auditing import Judgement
from statpapers.notebook.verdict.ledger import Ledger

Under = Callable[[Mapping[str, Any]], tuple[dict[str, Any], dict[str, Judgement]]]


class WhatIf:
    """`under` gives the headline results and the judgements that other parameters lead to."""

    def __init__(self, paper: Paper, settings: Settings, ledger: Ledger, under: Under) -> None:
        self._paper, self._settings, self._ledger, self._under = paper, settings, ledger, under
        self._published = paper.printed
        self._subjects = self._published.conclusions | self._published.answers
        self._menus: dict[str, Any] | None = None
        self.map: robustness.Map | None = None

    # Beside the default run

    def conclusions(self) -> list[dict[str, Any]]:
        return self._beside_the_default(self._published.conclusions)

    def answers(self) -> list[dict[str, Any]]:
        """Those of the lesson's own answers that this run has judged."""
        return self._beside_the_default(
            [key for key in self._published.answers if key in self._ledger.judged()]
        )

    def _beside_the_default(self, keys: Iterable[str]) -> list[dict[str, Any]]:
        """Each conclusion or answer, with its status and number by default."""
        found = []
        for key in keys:
            stated = {"where": self._subjects[key].where, "statement": self._subjects[key].statement}
            found.append({"id": key, **stated, **asdict(self._ledger.judgement(key))})
        if not self._settings.is_rerun:
            own_data = self._settings.own_data
            return [item | {"default_status": None if own_data else item["status"]} for item in found]
        before = self._default_run
        default = {item.get("id"): item for item in before["conclusions"] + before.get("answers", [])}
        return [
            comparison.with_default(
                item,
                default.get(item["id"], {}),
                item["id"] in self._published.answers
                or self._settings.depart_from(self._subjects[item["id"]].inputs),
            )
            for item in found
        ]

    def moved(self, labels: Mapping[str, str], results: Mapping[str, Any]) -> list[dict[str, Any]]:
        return (
            comparison.moved(labels, results, self._default_run["results"]) if self._settings.is_rerun else []
        )

    def is_unmoved(self, name: str, results: Mapping[str, Any]) -> bool:
        """Whether this is a rerun that has left a result as it was."""
        default = (self._shipped_run or {}).get("results", {}) if self._settings.is_rerun else {}
        return name in default and comparison.is_same(default[name], results[name])

    @cached_property
    def _shipped_run(self) -> dict[str, Any] | None:
        """The results that ship with a lesson."""
        path = locations.REPORTS / f"{self._settings.report}.json"
        is_there = self._paper.original and not self._paper.own_published and path.is_file()
        return json.loads(path.read_text(encoding="utf-8")) if is_there else None

    @cached_property
    def _default_run(self) -> dict[str, Any]:
        """For a user's own paper, as much as its judging function tells."""
        if self._shipped_run:
            return self._shipped_run
        try:
            results, judged = self._under(self._settings.default)
        except InputError:  # such as a default file that is not there
            results, judged = {}, {}
        return {"results": results, "conclusions": [{"id": key, **asdict(judged[key])} for key in judged]}

    # The map

    def show(self, steps: Steps, data: Sequence[str], labels: Mapping[str, str]) -> None:
        """Compute the map, unless this is a rerun, and show it. `data` are the digests of the inputs."""
        if self._settings.own_data:
            return
        file = self._paper.published.name if self._paper.published else "The notebook's TOML file"
        choices, default = self._published.choices, self._settings.default
        require(choices, f"{file} has no [choices.NAME], so there is no map to show.")
        values = robustness.checked(choices, self._settings.declared, default, file)
        if self._settings.is_rerun:
            found = (self._shipped_run or {}).get("robustness")
        else:
            found, _ = steps.value("what_if", ("map", default, data), lambda: self._explore(values, file))
        if not found or found["choices"] != values:
            text = "Only the default run computes the map."
            markup.show(markup.paragraph(text), text)
            return
        self.map = robustness.Map(choices, values, found["analyses"], default)
        self._menus = map_view.menus(self.map, self._published, labels, self._command)
        map_view.show(self.map, self._published, steps, is_rerun=self._settings.is_rerun)

    def as_json(self) -> dict[str, Any] | None:
        return {"choices": self.map.values, "analyses": self.map.analyses} if self.map else None

    def for_page(self) -> dict[str, Any]:
        found = self.map
        fragile = [key for key in self._subjects if found and found.is_fragile(key)]
        return {
            "menus": self._menus,
            "mapped": {key: found.describe(key) for key in self._subjects} if found else {},
            "fragile": [
                "The lesson's own answer: " * (key in self._published.answers) + self._subjects[key].statement
                for key in fragile
            ],
            "example": self._example(),
        }

    def _explore(self, values: Mapping[str, list[Any]], file: str) -> dict[str, Any]:
        """A conclusion that no choice enters may have been judged elsewhere, and keeps that judgement."""
        _, judged = self._under(self._settings.default)
        steady = {key: self._ledger.judgement(key) for key in self._subjects if key not in judged}
        varied = {*values, "data"} if "drop" in values else set(values)
        for key, judgement in steady.items():
            require(
                judgement.status == "unchecked" or not varied & set(self._subjects[key].inputs),
                f"{file}, [conclusions.{key}] rests on one of the choices. Judge it in the function that "
                "you give to study.judge.",
            )

        def analyse(choices: Mapping[str, Any]) -> dict[str, Any]:
            results, judged = self._under({**self._settings.default, **choices})
            judged = steady | judged
            require(judged.keys() == self._subjects.keys(), "Not every conclusion was judged.")
            return {"results": results, "conclusions": {key: asdict(judged[key]) for key in self._subjects}}

        return robustness.explore(values, analyse)

    def _command(self, choices: Mapping[str, Any]) -> str:
        _, of_report = self._paper.report_of(self._settings.default)
        others = {name: value for name, value in choices.items() if value != self._settings.default[name]}
        return command.to_run(self._paper, of_report | others)

    def _example(self) -> dict[str, Any]:
        """A change to try: the one in the notebook's metadata, or else the map's first single step."""
        if "example" in self._paper.settings or not self.map:
            return self._paper.settings.get("example", {})
        for analysis in self.map.computed:
            others = {
                name: value for name, value in analysis["choices"].items() if value != self.map.default[name]
            }
            if len(others) == 1:
                return others
        return {}
