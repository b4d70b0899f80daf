"""The verdict of one run on its paper: claims, the findings that explain them, and the conclusions."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

from statpapers.notebook.verdict.auditing import Record
from statpapers.notebook.verdict.claims import Claim, judge
from statpapers.notebook.verdict.published import VERDICTS, WEIGHTS, Finding, Published


@dataclass(frozen=True)
class Case:
    """A finding as it stands on this run. `evidence` is HTML, and `code` the functions behind it."""

    finding: Finding
    claims: list[Claim]
    evidence: str
    code: list[str]

    def as_json(self) -> dict[str, Any]:
        finding = self.finding
        return {
            "id": finding.id,
            "title": finding.title,
            "where": places(self.claims),
            "verdict": finding.verdict,
            "weight": finding.weight,
            "explained": finding.explained,
            "claims": len(self.claims),
            "printed": finding.printed,
            "correct": finding.correct,
            "follows": finding.follows,
        }


def counts(claims: Iterable[Claim]) -> dict[str, int]:
    tally = Counter(claim.verdict for claim in claims)
    return {verdict: tally[verdict] for verdict in VERDICTS}


def places(claims: Iterable[Claim]) -> str:
    return "; ".join(dict.fromkeys(claim.entry.where for claim in claims))


def _why_left_out(inputs: Iterable[str]) -> str:
    for name, _, data_set in (text.partition("=") for text in inputs):
        if name == "data" and data_set:
            return f"It is judged in the report on the data set {data_set}, with the paper's own settings."
    return "It rests on data or parameters that this run changed."


class Ledger:
    """`applies` tells whether something that rests on these inputs is checked on this run."""

    def __init__(self, published: Published, applies: Callable[[Iterable[str]], bool]) -> None:
        self._published = published
        self._applies = applies
        self._claims: dict[str, list[Claim]] = {}
        self._records: dict[str, tuple[Record, list[str]]] = {}

    def enter(self, name: str, record: Record, code: list[str], reused: bool = False) -> None:
        """Judge a record's claims. A second record of the same name replaces the first."""
        self._records[name] = (record, code)
        for key, check in record.checks.items():
            entry = self._published.entries[key]
            if self._applies(entry.inputs):
                self._claims[key] = [replace(claim, reused=reused) for claim in judge(entry, **check)]

    def claims(self) -> list[Claim]:
        entries = (entry for entry in self._published.entries.values() if self._applies(entry.inputs))
        return [claim for entry in entries for claim in self._claims.get(entry.key) or judge(entry)]

    def left_out(self) -> int:
        """How many claims rest on something that this run changed."""
        entries = self._published.entries.values()
        return sum(len(entry.cells) for entry in entries if not self._applies(entry.inputs))

    def cases(self) -> list[Case]:
        """The findings that have a claim on this run, the weightiest first."""
        explained: dict[Finding, list[Claim]] = {finding: [] for finding in self._published.findings.values()}
        for claim in self.claims():
            if claim.finding:
                explained.setdefault(claim.finding, []).append(claim)
        cases = [self._case(finding, claims) for finding, claims in explained.items() if claims]
        return sorted(cases, key=lambda case: WEIGHTS.index(case.finding.weight))

    def conclusions(self) -> list[dict[str, str]]:
        judged = self._judged_conclusions()
        found = []
        for key, conclusion in self._published.conclusions.items():
            if conclusion.unchecked:
                status, reason = "unchecked", conclusion.unchecked
            elif not self._applies(conclusion.inputs):
                status, reason = "unchecked", _why_left_out(conclusion.inputs)
            else:
                status, reason = judged.get(key, ("unchecked", "The audit did not judge it."))
            stated = {"where": conclusion.where, "statement": conclusion.statement}
            found.append({**stated, "status": status, "reason": reason})
        return found

    def problems(self) -> list[str]:
        """Where the published file does not fit the results. Its author must mend each."""
        problems = [
            f"[{claim.entry.key}] {' | '.join(claim.address)} {claim.problem}: "
            f"{claim.printed} against {claim.shown}"
            for claim in self.claims()
            if claim.problem
        ]
        judged = self._judged_conclusions()
        for key, conclusion in self._published.conclusions.items():
            if key not in judged and not conclusion.unchecked and self._applies(conclusion.inputs):
                problems.append(f"[conclusions.{key}] is never judged")
        return problems

    def _judged_conclusions(self) -> dict[str, tuple[str, str]]:
        return {
            key: found for record, _ in self._records.values() for key, found in record.conclusions.items()
        }

    def _case(self, finding: Finding, claims: list[Claim]) -> Case:
        keys = {claim.entry.key for claim in claims}
        evidence, sources = "", []
        for record, code in self._records.values():
            evidence += record.evidence.get(finding.id, "")
            if finding.id in record.evidence or keys & set(record.checks):
                sources += code
        return Case(finding, claims, evidence, list(dict.fromkeys(sources)))
