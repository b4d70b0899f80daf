"""Each printed value set beside ours, with its verdict."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from statpapers.errors import InputError, require
from statpapers.notebook.showing import markup
from statpapers.notebook.showing.tables import plain
from statpapers.notebook.verdict.published import Address, Entry, Finding, PrintedNumber, printed_number
from statpapers.notebook.verdict.verdicts import Outcome, agrees

UNEXPECTED = Finding(
    "unexpected",
    "differs",
    title="Some values differ, and no finding explains them",
    explained=False,
    printed="The values listed here.",
    correct="No cause is known.",
    follows="That is open. A simulated value can also land just outside its allowance by chance.",
)


@dataclass(frozen=True)
class Claim:
    """One checked cell. `problem` says what its author must mend, and fails the tests."""

    entry: Entry
    address: Address
    verdict: str
    computed: float | str | None = None
    shown: str = "–"
    se: float = 0.0
    slip: str = ""
    finding: Finding | None = None
    problem: str = ""
    reused: bool = False

    @property
    def printed(self) -> str:
        return self.entry.cells[self.address]

    @property
    def what(self) -> str:
        return ": ".join(filter(None, [self.entry.what, ", ".join(self.address)]))

    @property
    def basis(self) -> str | None:
        return "data" if self.verdict == "no data" else self.entry.basis

    @property
    def note(self) -> str:
        if self.finding:
            return f"{self.finding.correct} {self.finding.follows}".strip()
        return self.entry.no_data.get(self.address, "")

    def as_json(self) -> dict[str, Any]:
        slip = f" Repeating the slip gives {self.slip}." if self.slip else ""
        return {
            "where": self.entry.where,
            "what": self.what,
            "printed": self.printed,
            "computed": plain(self.computed),
            "verdict": self.verdict,
            "note": self.note + slip,
            "finding": self.finding.id if self.finding else None,
            "basis": self.basis,
            "reused": self.reused,
        }


def judge(
    entry: Entry, computed: Any = None, *, se: Any = 0, paper_se: Any = 0, rounding: Any = 0, slip: Any = None
) -> list[Claim]:
    """A claim for each cell of the entry. Every value is one for all cells, or keyed like them."""
    claims = []
    for address in entry.cells:
        error = math.hypot(_spread(se, address), _spread(paper_se, address))
        values = _at(computed, address), _at(slip, address)
        claims.append(_judge_cell(entry, address, *values, error, _spread(rounding, address)))
    return claims


def printed_values(entry: Entry, part: str = "value") -> Any:
    """The entry as a scalar, Series or DataFrame of its numbers' `value` or `rounding`, or of `text`."""
    values = {
        address: getattr(number, part) if part != "text" and (number := printed_number(text)) else text
        for address, text in entry.cells.items()
    }
    if () in values:
        return values[()]
    if len(next(iter(values))) == 1:
        return pd.Series({address[0]: value for address, value in values.items()})
    rows: dict[str, dict[str, Any]] = {}
    for (row, column), value in values.items():
        rows.setdefault(row, {})[column] = value
    return pd.DataFrame(list(rows.values()), index=list(rows))


def _judge_cell(entry: Entry, address: Address, value: Any, slip: Any, se: float, rounding: float) -> Claim:
    if address in entry.no_data:
        return Claim(entry, address, "no data")
    if value is None:
        return Claim(entry, address, "differs", finding=UNEXPECTED, problem="is never computed")

    claim = Claim(entry, address, "reproduced")
    number = printed_number(claim.printed)
    if isinstance(value, Outcome):
        require(number is None, f"Claim '{entry.key}' prints a number, so it takes a number.")
        same, claim = value.agrees, replace(claim, computed=value.evidence, shown=value.evidence)
    elif number is None:
        raise InputError(f"Claim '{entry.key}' prints no number, so it takes formula() or holds().")
    else:
        same = agrees(number, float(value), se, rounding, entry.truncated)
        claim = replace(claim, computed=float(value), shown=_shown(number, value, se, rounding), se=se)

    finding = entry.findings.get(address)
    if same:
        return replace(claim, problem="agrees, but has a finding") if finding else claim
    if finding is None:
        return replace(claim, verdict="differs", finding=UNEXPECTED, problem="disagrees, with no finding")
    if number and slip is not None and abs(slip - value) > number.rounding / 10:
        claim = replace(claim, slip=markup.number(float(slip), max(number.decimals, 0)))
    return replace(claim, verdict=finding.verdict, finding=finding)


def _shown(number: PrintedNumber, value: float, se: float, rounding: float) -> str:
    """One digit more than was printed, and the combined Monte Carlo error if there is one.

    A value that comes from rounded inputs gets no more digits than they support.
    """
    if rounding > 10 * number.rounding:
        digits = 1 - math.floor(math.log10(rounding))
        return markup.number(round(float(value), digits), max(digits, 0))
    decimals = max(number.decimals + (not se), 0)
    text = markup.number(float(value), None if number.bound or decimals > 9 else decimals)
    if number.decimals <= 0 and abs(value - round(value, 0)) < markup.NOISE:
        text = markup.number(float(value), 0)
    return f"{text} ± {markup.number(se, decimals + (se < 10.0**-decimals))}" if se else text


def _at(values: Any, address: Address) -> Any:
    """The value for one cell: labels match as text, and rows come before columns."""
    for label in address:
        if isinstance(values, pd.DataFrame):
            rows = [position for position, row in enumerate(values.index) if str(row) == label]
            values = values.iloc[rows[0]] if rows else None
        elif isinstance(values, pd.Series | Mapping):
            values = next((value for key, value in values.items() if str(key) == label), None)
    return values


def _spread(values: Any, address: Address) -> float:
    value = _at(values, address)
    return 0.0 if value is None or math.isnan(value) else float(value)
