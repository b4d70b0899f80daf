"""The verdict of one run on its paper: claims, the findings that explain them, and the conclusions."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from statpapers.notebook.settings import Settings
from statpapers.notebook.verdict.auditing import Judgement, Record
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
            return f"It is judged in the report on the data set {data_set}."
    return "It rests on the paper's data, and this run has others."


class Ledger:
    """A claim is checked only under the paper's choices. A conclusion is judged under any."""

    def __init__(self, published: Published, settings: Settings) -> None:
        self._published, self._settings = published, settings
        self._applies = settings.meet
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

    def judged(self) -> dict[str, Judgement]:
        """The conclusions and answers that have been judged so far."""
        return {
            key: found for record, _ in self._records.values() for key, found in record.conclusions.items()
        }

    def judgement(self, key: str) -> Judgement:
        subject = (self._published.conclusions | self._published.answers)[key]
        if subject.unchecked:
            return Judgement("unchecked", subject.unchecked)
        if not self._settings.have_data_for(subject.inputs):
            return Judgement("unchecked", _why_left_out(subject.inputs))
        return self.judged().get(key, Judgement("unchecked", "The audit did not judge it on this run."))

    def problems(self) -> list[str]:
        """Where the published file does not fit the results. Its author must mend each."""
        problems = [
            f"[{claim.entry.key}] {' | '.join(claim.address)} {claim.problem}: "
            f"{claim.printed} against {claim.shown}"
            for claim in self.claims()
            if claim.problem
        ]
        for key, conclusion in self._published.conclusions.items():
            is_due = not (conclusion.unchecked or self._settings.own_data)
            if is_due and self._settings.have_data_for(conclusion.inputs) and key not in self.judged():
                problems.append(f"[conclusions.{key}] is never judged")
        return problems

    def _case(self, finding: Finding, claims: list[Claim]) -> Case:
        keys = {claim.entry.key for claim in claims}
        evidence, sources = "", []
        for record, code in self._records.values():
            evidence += record.evidence.get(finding.id, "")
            if finding.id in record.evidence or keys & set(record.checks):
                sources += code
        return Case(finding, claims, evidence, list(dict.fromkeys(sources)))
