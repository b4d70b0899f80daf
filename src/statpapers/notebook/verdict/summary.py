"""What a report says first: the answer, whether the paper holds, and on which data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from statpapers.notebook.showing.markup import bullets, escape, heading, listed, paragraph
from statpapers.notebook.verdict import wording
from statpapers.notebook.verdict.robustness import Map


@dataclass(frozen=True)
class Input:
    name: str
    sha256: str
    kind: str
    about: str


def warning(text: str) -> str:
    return f'<p class="warning"><b>Warning.</b> {escape(text)}</p>'


def answer(text: str) -> str:
    return f'<div class="summary"><p class="finding"><b>Answer.</b> {escape(text)}</p></div>'


def verdict(
    conclusions: Sequence[Mapping[str, Any]], found: Map | None, answers: Sequence[Mapping[str, Any]]
) -> str:
    """Each conclusion with its status and, if there is a map, with how it fares under other choices."""
    items = [
        f"<p>{wording.stated(conclusion['status'], conclusion['statement'])} "
        f"({escape(conclusion['where'])})</p>{paragraph(conclusion['reason'])}"
        + _mapped(found, conclusion["id"])
        for conclusion in conclusions
    ]
    items += [
        f"<p>The lesson's own answer: {wording.stated(answer['status'], answer['statement'])}</p>"
        + _mapped(found, answer["id"])
        for answer in answers
    ]
    if not items:
        return ""
    text = f'{heading("Does the paper hold?", 2)}<div class="conclusions">{bullets(items)}</div>'
    if found:
        choices = listed(choice.about for choice in found.choices.values())
        text += (
            f'<p><a href="#What-if">What if</a> has the {len(found.analyses)} analyses, which vary '
            f"{escape(choices)}. A conclusion is <i>fragile</i> if its status depends on those choices.</p>"
        )
    return text


def findings_line(findings: Sequence[Mapping[str, Any]], *, is_rerun: bool) -> str:
    audit = '<a href="#The-audit">The audit</a>'
    scope = " among the printed numbers that belong to these choices" * is_rerun
    if not findings:
        return f"<p>{audit} found no wrong number or formula{scope or ' in the paper'}.</p>"
    count = "1 finding" if len(findings) == 1 else f"{len(findings)} findings"
    return f"<p>{audit} has {count}{scope}: {wording.findings_tally(findings)}.</p>"


def _mapped(found: Map | None, key: str) -> str:
    if not found or not found.describe(key):
        return ""
    badge = f'{wording.fragile_badge()}<span class="colon">:</span> ' * found.is_fragile(key)
    return f'<p class="mapped">{badge}{escape(found.describe(key))}</p>'


def data_used(inputs: Sequence[Input], notes: Sequence[str]) -> str:
    lines = [] if inputs else ['<p class="input"><b class="kind">No data needed</b></p>']
    for item in inputs:
        kind = f'<b class="kind {item.kind}">{wording.KINDS[item.kind]}</b><span class="colon">:</span>'
        lines.append(f'<p class="input">{kind} {escape(item.about)}.</p>')
    return "".join(lines + [paragraph(note, "input") for note in notes])
