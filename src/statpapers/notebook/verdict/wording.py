"""The words and badges for verdicts, which the reports, the index and the command line share."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from statpapers.notebook.showing.markup import escape, listed
from statpapers.notebook.verdict.published import STATUSES, VERDICTS, WEIGHTS

KINDS = {
    "paper": "The paper's data",
    "substitute": "Substitute data",
    "simulated": "Simulated data",
    "user": "Your data",
}
STATUS_WORDS = {"holds": "Holds", "qualified": "Holds in part", "fails": "Fails", "unchecked": "Not checked"}
WEIGHT_HEADINGS = {
    "conclusion": "Findings that change a conclusion",
    "numbers": "Findings that change numbers, but no conclusion",
    "misprint": "Misprints and last digits",
}
BASIS_WORDS = {
    "data": "Recomputed from data",
    "simulation": "Simulated again",
    "formula": "Formulas and deductions",
    "printed": "Printed numbers against one another",
}
_COLOURS = {
    ("#d5f0e6", "#00553e"): ("reproduced", "holds"),
    ("#fbdfcc", "#863400"): ("erratum", "fails"),
    ("#fdf0c2", "#624a00"): ("differs", "qualified"),
    ("#e4e7ea", "#3c464f"): ("no data", "unchecked"),
    ("#ecdff5", "#56267a"): ("fragile",),
}

# Each has its singular and its plural.
STATUS_VERBS = {
    "holds": ("holds", "hold"),
    "qualified": ("holds in part", "hold in part"),
    "fails": ("fails", "fail"),
    "unchecked": ("is not checked", "are not checked"),
}
_WEIGHT_VERBS = {
    "conclusion": ("changes a conclusion", "change a conclusion"),
    "numbers": ("changes numbers", "change numbers"),
    "misprint": ("changes no result", "change no result"),
}


def counted(verdict: str, count: int) -> str:
    plurals = {"erratum": "errata", "differs": "differ"}
    return f"{count:,} {verdict if count == 1 else plurals.get(verdict, verdict)}"


def tally(counts: Mapping[str, int]) -> str:
    found = [counted(verdict, counts[verdict]) for verdict in VERDICTS if counts[verdict]]
    return ", ".join(found) or "no claim applies"


def conclusions_tally(conclusions: Iterable[Mapping[str, Any]]) -> str:
    """
    >>> conclusions_tally([{"status": "fails"}, {"status": "holds"}, {"status": "holds"}])
    '2 hold and 1 fails'
    """
    return _tally([conclusion["status"] for conclusion in conclusions], STATUSES, STATUS_VERBS)


def findings_tally(findings: Iterable[Mapping[str, Any]]) -> str:
    return _tally([finding["weight"] for finding in findings], WEIGHTS, _WEIGHT_VERBS)


def badge(kind: str, text: str) -> str:
    """A coloured label for a verdict or a status. It brings its style, since Jupyter has none of ours."""
    behind, ink = next(colours for colours, kinds in _COLOURS.items() if kind in kinds)
    style = f"background-color:{behind};color:{ink};padding:0 .55em;border-radius:1em"
    return f'<b class="verdict" style="{style}">{text}</b>'


def stated(status: str, statement: str) -> str:
    """A status before its statement. The colon is for viewers that drop all styles, and a report hides it."""
    return f'{status_badge(status)}<span class="colon">:</span> <b>{escape(statement)}</b>'


def status_badge(status: str) -> str:
    return badge(status, STATUS_WORDS[status])


def fragile_badge() -> str:
    return badge("fragile", "Fragile")


def count_badges(counts: Mapping[str, int]) -> str:
    return " ".join(badge(verdict, counted(verdict, count)) for verdict, count in counts.items() if count)


def finding_badge(verdict: str, explained: bool) -> str:
    if verdict == "erratum":
        return badge(verdict, "Erratum")
    return badge(verdict, "Differs, explained" if explained else "Differs, unexplained")


def _tally(found: list[str], order: Iterable[str], verbs: Mapping[str, tuple[str, str]]) -> str:
    counts = Counter(found)
    return (
        listed(f"{counts[kind]} {verbs[kind][counts[kind] > 1]}" for kind in order if counts[kind]) or "none"
    )
