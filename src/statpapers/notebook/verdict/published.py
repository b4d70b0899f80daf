"""What a paper prints, chooses and concludes, and what we found, as entered in its TOML file."""

import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from statpapers.errors import InputError, require
from statpapers.notebook.parameters import spell

VERDICTS = ("reproduced", "erratum", "differs", "no data")
BASES = ("data", "simulation", "formula", "printed")
WEIGHTS = ("conclusion", "numbers", "misprint")
STATUSES = ("holds", "qualified", "fails", "unchecked")
OWN_ANSWER = "The lesson's own answer"

_NUMBER = re.compile(r"([<>]?)\s*([-+]?(?:\d[\d,]*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*%?")
_ENTRY_NEEDS = {"where", "what", "inputs"}
_ENTRY_TAKES = {"basis", "printed", "columns", "rows", "truncated", "findings", "no_data", "no_data_cells"}
_FINDING_NEEDS = {"title", "verdict", "weight", "explained", "printed", "correct", "follows"}

Address = tuple[str, ...]


@dataclass(frozen=True)
class PrintedNumber:
    """A number as printed. `bound` is "<" or ">" where only a bound is printed."""

    value: float
    decimals: int
    bound: str

    @property
    def rounding(self) -> float:
        return 0.5 * 10.0**-self.decimals


def printed_number(text: str) -> PrintedNumber | None:
    """The number in a printed string, or None for a formula or a statement.

    >>> printed_number("<.0001")
    PrintedNumber(value=0.0001, decimals=4, bound='<')
    """
    match = _NUMBER.fullmatch(text.replace("−", "-"))
    if not match:
        return None
    digits = Decimal(match[2].replace(",", ""))
    return PrintedNumber(float(digits), -int(digits.as_tuple().exponent), match[1])


@dataclass(frozen=True)
class Conclusion:
    """One thing that the paper says it found. `unchecked` says why it cannot be checked, if so.

    `measure` names the number that decides it, and `scale` is that of its axis.
    """

    statement: str
    inputs: tuple[str, ...]
    where: str
    unchecked: str = ""
    measure: str = "The deciding number"
    scale: str = "linear"


@dataclass(frozen=True)
class Choice:
    """A parameter's defensible values. `about` names it in a sentence, and `labels` has a word for each."""

    about: str
    why: str
    values: list[Any]
    labels: list[str]

    @property
    def title(self) -> str:
        bare = self.about.removeprefix("the ")
        return bare[:1].upper() + bare[1:]


@dataclass(frozen=True)
class Finding:
    """One cause of disagreement: what the paper says, what is right, and what follows.

    `section` is the heading of the lesson that explains it, if one does.
    """

    id: str
    verdict: str
    correct: str
    title: str = ""
    weight: str = "numbers"
    explained: bool = True
    printed: str = ""
    follows: str = ""
    section: str = ""


@dataclass(frozen=True)
class Entry:
    """One printed value, list or table. A cell's address is (), (row,) or (row, column).

    `truncated` says that the paper cuts digits off instead of rounding them.
    """

    key: str
    where: str
    what: str
    inputs: tuple[str, ...]
    cells: dict[Address, str]
    findings: dict[Address, Finding]
    no_data: dict[Address, str]
    basis: str | None = None
    truncated: bool = False


@dataclass(frozen=True)
class Published:
    """One file's content. `answers` are the lesson's own, which the map judges like conclusions."""

    entries: dict[str, Entry] = field(default_factory=dict)
    findings: dict[str, Finding] = field(default_factory=dict)
    conclusions: dict[str, Conclusion] = field(default_factory=dict)
    answers: dict[str, Conclusion] = field(default_factory=dict)
    parameters: dict[str, Any] = field(default_factory=dict)
    choices: dict[str, Choice] = field(default_factory=dict)


def load(path: Path | None) -> Published:
    if path is None:
        return Published()
    try:
        tables = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None
    except ValueError as error:
        raise InputError(f"{path.name} cannot be read: {error}.") from None

    def section(name: str) -> dict[str, Any]:
        table = tables.get(name, {})
        require(isinstance(table, dict), f"{path.name}, [{name}] must be a table.")
        return {} if {"where", "what"} <= set(table) else tables.pop(name, {})  # an entry may have this name

    def each(name: str, read: Callable[[str, Any, str], Any]) -> dict[str, Any]:
        return {key: read(key, table, f"{path.name}, [{name}.{key}]") for key, table in section(name).items()}

    findings, conclusions = each("findings", _finding), each("conclusions", _conclusion)
    answers, choices, parameters = each("answers", _answer), each("choices", _choice), section("parameters")
    entries = {key: _entry(key, table, findings, f"{path.name}, [{key}]") for key, table in tables.items()}
    return Published(entries, findings, conclusions, answers, parameters, choices)


def _require_keys(table: Any, needs: set[str], takes: set[str], place: str) -> None:
    require(isinstance(table, dict), f"{place} must be a table.")
    require(needs <= set(table), f"{place} needs {', '.join(sorted(needs - set(table)))}.")
    require(set(table) <= needs | takes, f"{place}: unknown keys {sorted(set(table) - needs - takes)}.")


def _conclusion(_: str, table: dict[str, Any], place: str) -> Conclusion:
    _require_keys(table, {"where", "statement", "inputs"}, {"unchecked", "measure", "scale"}, place)
    require(table.get("scale") in ("linear", "log", None), f"{place}: the scale is linear or log.")
    return Conclusion(**{**table, "inputs": tuple(table["inputs"])})


def _answer(key: str, table: dict[str, Any], place: str) -> Conclusion:
    _require_keys(table, {"statement"}, {"measure", "scale"}, place)
    return _conclusion(key, {"where": OWN_ANSWER, "inputs": [], **table}, place)


def _choice(key: str, table: dict[str, Any], place: str) -> Choice:
    _require_keys(table, {"values", "why"}, {"about", "labels"}, place)
    values = table["values"]
    require(isinstance(values, list) and len(values) > 1, f"{place}: values must list two or more.")
    labels = table.get("labels", list(map(spell, values)))
    require(isinstance(labels, list) and len(labels) == len(values), f"{place} needs a label for each value.")
    return Choice(str(table.get("about", key)), str(table["why"]), values, list(map(str, labels)))


def _finding(key: str, table: dict[str, Any], place: str) -> Finding:
    _require_keys(table, _FINDING_NEEDS, {"section"}, place)
    require(table["verdict"] in ("erratum", "differs"), f"{place}: the verdict is erratum or differs.")
    require(table["weight"] in WEIGHTS, f"{place}: the weight is one of {', '.join(WEIGHTS)}.")
    return Finding(key, **table)


def _entry(key: str, table: dict[str, Any], known: dict[str, Finding], place: str) -> Entry:
    _require_keys(table, _ENTRY_NEEDS, _ENTRY_TAKES, place)
    require(table.get("basis") in (*BASES, None), f"{place}: the basis is one of {', '.join(BASES)}.")
    cells = dict(_cells(table, place))
    require(all(isinstance(text, str) for text in cells.values()), f"{place}: quote each printed value.")

    findings: dict[Address, Finding] = {}
    no_data: dict[Address, str] = {}
    for name, patterns in table.get("findings", {}).items():
        require(name in known, f"{place}: there is no [findings.{name}].")
        for address in _matching(patterns, cells, place):
            findings.setdefault(address, known[name])
    if "no_data" in table:
        for address in _matching(table.get("no_data_cells", ["*"]), cells, place):
            if address not in findings:
                no_data.setdefault(address, table["no_data"])

    described = table["where"], table["what"], tuple(table["inputs"])
    return Entry(key, *described, cells, findings, no_data, table.get("basis"), table.get("truncated", False))


def _matching(patterns: list[str], cells: Mapping[Address, str], place: str) -> list[Address]:
    """The cells that patterns such as "n = 5 | *" name."""
    found = []
    for pattern in patterns:
        labels = {address: " | ".join(address) for address in cells}
        named = [
            address for address, label in labels.items() if label == pattern or fnmatchcase(label, pattern)
        ]
        require(named, f"{place}: no cell matches '{pattern}'.")
        found += named
    return found


def _cells(table: dict[str, Any], place: str) -> Iterator[tuple[Address, str]]:
    require("printed" in table or {"columns", "rows"} <= set(table), f"{place} needs its printed values.")
    if "columns" in table:
        for row, values in table["rows"].items():
            require(len(values) == len(table["columns"]), f"{place}: row '{row}' has the wrong length.")
            pairs = zip(table["columns"], values, strict=True)
            yield from (((row, column), text) for column, text in pairs if text != "")
    elif isinstance(table["printed"], dict):
        yield from (((row,), text) for row, text in table["printed"].items())
    else:
        yield (), table["printed"]
