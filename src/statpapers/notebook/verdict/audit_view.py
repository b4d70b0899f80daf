"""The audit as HTML: the findings by weight, each with its evidence and code, and then every claim."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable

from statpapers.notebook.showing.markup import anchor, escape, folded, grid, heading, paragraph, with_math
from statpapers.notebook.verdict import wording
from statpapers.notebook.verdict.claims import Claim
from statpapers.notebook.verdict.ledger import Case, Ledger, counts, places
from statpapers.notebook.verdict.published import BASES, VERDICTS, printed_number

OWN_FOLD = 4  # places with fewer agreeing claims share one fold
_TERMS = (
    "A finding is one cause of disagreement, however many numbers it touches. It is an erratum if the paper "
    "and public data show it to be wrong. Otherwise it differs, and its cause is unknown or inferred. "
    "We work from a transcription of the paper, so a one-character slip may not be the authors'."
)
_RULE = (
    "A claim is one printed number, formula or statement. A number is reproduced if it agrees to the printed "
    "digits, and a formula if it checks numerically."
)
_SIMULATED = (
    " A simulated number may be off by four combined Monte Carlo standard errors, the paper's and ours; "
    "one such error stands after the ±."
)
_TRUNCATED = " Where the paper cuts digits off instead of rounding, so do we."


def render(ledger: Ledger) -> str:
    cases, claims = ledger.cases(), ledger.claims()
    parts = [paragraph(_TERMS)] if cases else []
    for weight, title in wording.WEIGHT_HEADINGS.items():
        weighing = [case for case in cases if case.finding.weight == weight]
        if weighing:
            parts.append(heading(title, 3))
        parts += map(_case, weighing)
    if claims:
        parts += [heading("Every claim", 3), paragraph(_rule(claims)), _by_basis(claims), _the_rest(claims)]
    if left_out := ledger.left_out():
        parts.append(
            paragraph(f"Left out, since they were printed for other data or choices: {left_out} claims.")
        )
    return "\n".join(parts)


def _case(case: Case) -> str:
    finding = case.finding
    title = f"<h4>{with_math(finding.title)}</h4>"
    kind = wording.finding_badge(finding.verdict, finding.explained)
    link = f' · <a href="#{escape(anchor(finding.section))}">In the lesson</a>' if finding.section else ""
    statements = {
        "The paper says": finding.printed,
        "What is right" if finding.verdict == "erratum" else "We find": finding.correct,
        "What follows": finding.follows,
    }
    stated = "".join(
        f"<dt>{term}</dt><dd>{with_math(text)}</dd>" for term, text in statements.items() if text
    )
    count = "1 claim" if len(case.claims) == 1 else f"{len(case.claims)} claims"
    folds = folded(f"The evidence, with {count}", case.evidence + _table(case.claims))
    if case.code:
        source = escape("\n\n".join(case.code))
        folds += folded("The code behind it", f'<pre tabindex="0"><code>{source}</code></pre>', "code")
    return (
        f'<div class="claims {finding.verdict}" id="finding-{escape(finding.id)}">{title}'
        f"<p>{kind} · {escape(places(case.claims))}{link}</p><dl>{stated}</dl>{folds}</div>"
    )


def _rule(claims: list[Claim]) -> str:
    simulated = _SIMULATED if any(claim.se for claim in claims) else ""
    truncated = _TRUNCATED if any(claim.entry.truncated for claim in claims) else ""
    return _RULE + simulated + truncated


def _by_basis(claims: list[Claim]) -> str:
    if any(claim.basis is None for claim in claims):
        return f"<p>{wording.count_badges(counts(claims))}</p>"
    rows = []
    for basis in BASES:
        if resting := [claim for claim in claims if claim.basis == basis]:
            rows.append([wording.BASIS_WORDS[basis], *map(str, counts(resting).values())])
    return grid(
        ["Basis", "Reproduced", "Errata", "Differ", "No data"], rows, [""] + ["number"] * len(VERDICTS)
    )


def _the_rest(claims: list[Claim]) -> str:
    """The claims that no finding lists: those that agree by place, and the unchecked by reason."""
    agreeing = [claim for claim in claims if claim.verdict == "reproduced"]
    sizes = Counter(claim.entry.where for claim in agreeing)
    groups = _grouped(agreeing, lambda claim: sizes[claim.entry.where] >= OWN_FOLD and claim.entry.where)
    groups += _grouped((claim for claim in claims if claim.verdict == "no data"), lambda claim: claim.note)
    folds = []
    for group in groups:
        label = f"{wording.count_badges(counts(group))} {escape(places(group))}"
        reason = paragraph(group[0].note) if group[0].note else ""
        folds.append(f'<div class="claims others">{folded(label, reason + _table(group))}</div>')
    return "\n".join(folds)


def _grouped(claims: Iterable[Claim], key: Callable[[Claim], Hashable]) -> list[list[Claim]]:
    groups: dict[Hashable, list[Claim]] = {}
    for claim in claims:
        groups.setdefault(key(claim), []).append(claim)
    return list(groups.values())


def _table(group: list[Claim]) -> str:
    several_places = len({claim.entry.where for claim in group}) > 1
    columns = {
        "Where": [claim.entry.where if several_places else "" for claim in group],
        "What": [claim.what for claim in group],
        "Printed": [claim.printed for claim in group],
        "Computed": [claim.shown if claim.verdict != "no data" else "" for claim in group],
        "The authors' way": [claim.slip for claim in group],
    }
    columns = {title: cells for title, cells in columns.items() if any(cells)}
    numeric = "number" if all(printed_number(claim.printed) for claim in group) else ""
    classes = ["" if title in ("Where", "What") else numeric for title in columns]
    rows = [[with_math(cell) for cell in row] for row in zip(*columns.values(), strict=True)]
    return grid(list(columns), rows, classes)
