"""What a paper prints and concludes, and what we found, as entered in data/published/<paper>.toml."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, NamedTuple

from statpapers.errors import InputError, require

VERDICTS = ("reproduced", "erratum", "differs", "no data")
BASES = ("data", "simulation", "formula", "printed")
WEIGHTS = ("conclusion", "numbers", "misprint")
STATUSES = ("holds", "qualified", "fails", "unchecked")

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
    """One thing that the paper says it found. `unchecked` says why it cannot be checked, if so."""

    where: str
    statement: str
    inputs: tuple[str, ...] = ()
    unchecked: str = ""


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


class Published(NamedTuple):
    """One file's content."""

    entries: dict[str, Entry]
    findings: dict[str, Finding]
    conclusions: dict[str, Conclusion]


def load(path: Path | None) -> Published:
    if path is None:
        return Published({}, {}, {})
    try:
        tables = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None
    except ValueError as error:
        raise InputError(f"{path.name} cannot be read: {error}.") from None
    conclusions = {
        key: _conclusion(table, f"{path.name}, [conclusions.{key}]")
        for key, table in tables.pop("conclusions", {}).items()
    }
    findings = {
        key: _finding(key, table, f"{path.name}, [findings.{key}]")
        for key, table in tables.pop("findings", {}).items()
    }
    entries = {key: _entry(key, table, findings, f"{path.name}, [{key}]") for key, table in tables.items()}
    return Published(entries, findings, conclusions)


def _require_keys(table: Any, needs: set[str], takes: set[str], place: str) -> None:
    require(isinstance(table, dict), f"{place} must be a table.")
    require(needs <= set(table), f"{place} needs {', '.join(sorted(needs - set(table)))}.")
    require(set(table) <= needs | takes, f"{place}: unknown keys {sorted(set(table) - needs - takes)}.")


def _conclusion(table: dict[str, Any], place: str) -> Conclusion:
    _require_keys(table, {"where", "statement", "inputs"}, {"unchecked"}, place)
    return Conclusion(**{**table, "inputs": tuple(table["inputs"])})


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
