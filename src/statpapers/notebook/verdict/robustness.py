"""The robustness map: every combination of the reasonable choices, and what each does to a conclusion."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from statpapers.errors import InputError, require, unknown
from statpapers.notebook.parameters import READING_OPTIONS, Parameter, spell
from statpapers.notebook.showing.markup import listed
from statpapers.notebook.verdict.published import STATUSES, Choice
from statpapers.notebook.verdict.wording import STATUS_VERBS

MOST_ANALYSES = 500

Analysis = dict[str, Any]  # its `choices`, `results`, `conclusions` and `error`, as in the JSON


def checked(
    choices: Mapping[str, Choice], declared: Mapping[str, Parameter], default: Mapping[str, Any], file: str
) -> dict[str, list[Any]]:
    """Each choice's values as their parameter's type. `default` is the paper's analysis."""
    known = {"drop": READING_OPTIONS["drop"], **declared}
    values: dict[str, list[Any]] = {}
    for name, choice in choices.items():
        try:
            if name not in known:
                raise unknown("parameter", name, known)
            values[name] = [known[name].parse(value) for value in choice.values]
            require(len(set(map(spell, values[name]))) == len(values[name]), "A value is listed twice.")
            require(
                default[name] in values[name], f"Its values must include the paper's, {spell(default[name])}."
            )
        except InputError as error:
            raise InputError(f"{file}, [choices.{name}]: {error}") from None
    count = math.prod(map(len, values.values()))
    require(
        count <= MOST_ANALYSES, f"{file}: its choices give {count:,} analyses. The limit is {MOST_ANALYSES}."
    )
    return values


def explore(values: Mapping[str, list[Any]], analyse: Callable[[dict[str, Any]], Analysis]) -> dict[str, Any]:
    """Every combination's analysis. One that cannot be computed keeps its reason."""
    analyses = []
    for combination in itertools.product(*values.values()):
        choices = dict(zip(values, combination, strict=True))
        try:
            found = analyse(choices) | {"error": None}
        except Exception as error:
            kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
            found = {"results": {}, "conclusions": {}, "error": f"{kind}{error}"}
        analyses.append({"choices": choices, **found})
    return {"choices": dict(values), "analyses": analyses}


@dataclass(frozen=True)
class Map:
    """A computed map, with the words for its choices and the values of the paper's own analysis."""

    choices: Mapping[str, Choice]
    values: Mapping[str, list[Any]]
    analyses: Sequence[Analysis]
    default: Mapping[str, Any]

    @property
    def computed(self) -> list[Analysis]:
        return [analysis for analysis in self.analyses if not analysis["error"]]

    def place(self, analysis: Analysis) -> tuple[int, ...]:
        """Which value of each choice an analysis has."""
        return tuple(values.index(analysis["choices"][name]) for name, values in self.values.items())

    def is_default(self, analysis: Analysis) -> bool:
        return all(value == self.default[name] for name, value in analysis["choices"].items())

    def word(self, name: str, value: Any) -> str:
        return self.choices[name].labels[self.values[name].index(value)]

    def statuses(self, key: str) -> list[str]:
        return [analysis["conclusions"][key]["status"] for analysis in self.computed]

    def is_fragile(self, key: str) -> bool:
        """Whether the status depends on the choices."""
        return len(set(self.statuses(key)) - {"unchecked"}) > 1

    def moves(self, key: str) -> bool:
        """Whether any choice changes the conclusion's status or its deciding number."""
        judged = (analysis["conclusions"][key] for analysis in self.computed)
        return len({(found["status"], found["value"]) for found in judged}) > 1

    def describe(self, key: str) -> str:
        """How often the conclusion holds, and what turns it."""
        counts, total = Counter(self.statuses(key)), len(self.computed)
        if set(counts) <= {"unchecked"}:
            return ""
        reasons = {analysis["conclusions"][key]["reason"] for analysis in self.computed}
        if not self.moves(key) and len(reasons) == 1:
            return "None of the choices affects it."
        if len(counts) == 1:
            sentences = [f"It {STATUS_VERBS[min(counts)][0]} in all {total} analyses."]
        else:
            first, *rest = (status for status in STATUSES if counts[status])
            others = listed(f"{STATUS_VERBS[status][0]} in {counts[status]}" for status in rest)
            opening = f"It {STATUS_VERBS[first][0]} in {counts[first]} of {total} analyses; it {others}."
            sentences = [opening, *self._what_turns(key)]
        if close := sum(analysis["conclusions"][key]["close"] for analysis in self.computed):
            sentences.append(f"In {close}, it is within Monte Carlo error of turning.")
        return " ".join(sentences)

    def _what_turns(self, key: str) -> list[str]:
        """The values that suffice for another status and, if others lead there too, the weightiest choice."""
        own = [analysis for analysis in self.computed if self.is_default(analysis)]
        usual = (own or self.computed)[0]["conclusions"][key]["status"]
        others = [analysis for analysis in self.computed if analysis["conclusions"][key]["status"] != usual]
        sentences: list[str] = []
        named: set[str] = set()
        for status in (status for status in STATUSES if status != usual):
            enough = {name: values for name in self.values if (values := self._enough_for(key, status, name))}
            causes = [
                f"{self.choices[name].about} is {' or '.join(self.word(name, value) for value in values)}"
                for name, values in enough.items()
            ]
            if causes:
                sentences.append(f"It {STATUS_VERBS[status][0]} whenever {', or '.join(causes)}.")
            named |= set(enough)
            others = [a for a in others if not any(a["choices"][name] in enough[name] for name in enough)]
        turns = {name: self._share_turned(key, name) for name in self.values if name not in named}
        if others and any(turns.values()):
            most = listed(self.choices[name].about for name in turns if turns[name] == max(turns.values()))
            sentences.append(f"{'Otherwise it' if named else 'It'} depends most on {most}.")
        return sentences

    def _enough_for(self, key: str, status: str, name: str) -> list[Any]:
        """The values of a choice with which every analysis has this status."""
        seen: dict[str, set[str]] = defaultdict(set)
        for analysis in self.computed:
            seen[spell(analysis["choices"][name])].add(analysis["conclusions"][key]["status"])
        return [value for value in self.values[name] if seen[spell(value)] == {status}]

    def _share_turned(self, key: str, name: str) -> float:
        """Of all settings of the other choices, the share in which this one alone changes the status."""
        seen: dict[str, set[str]] = defaultdict(set)
        for analysis in self.computed:
            rest = [value for other, value in analysis["choices"].items() if other != name]
            seen[spell(rest)].add(analysis["conclusions"][key]["status"])
        return sum(len(statuses) > 1 for statuses in seen.values()) / len(seen)
