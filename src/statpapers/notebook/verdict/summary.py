"""What a report says first: the answer, whether the paper holds, and on which data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from statpapers.notebook.parameters import spell
from statpapers.notebook.showing.markup import bullets, escape, heading, paragraph
from statpapers.notebook.verdict import wording


@dataclass(frozen=True)
class Input:
    name: str
    sha256: str
    kind: str
    about: str


def warning(text: str) -> str:
    return f'<p class="warning"><b>Warning.</b> {escape(text)}</p>'


def rerun(changes: Mapping[str, tuple[Any, Any]]) -> str:
    """The parameters that differ from their defaults, each as (default, value)."""
    listed = "; ".join(
        f"{name} = {spell(new)} (default {spell(old)})" for name, (old, new) in changes.items()
    )
    return (
        f'<p class="rerun"><b>This is a rerun.</b> Changed: {escape(listed)}. '
        "Claims whose inputs changed are left out.</p>"
    )


def answer(text: str) -> str:
    return f'<div class="summary"><p class="finding"><b>Answer.</b> {escape(text)}</p></div>'


def verdict(conclusions: Sequence[Mapping[str, str]], findings: Sequence[Mapping[str, Any]]) -> str:
    """Each conclusion with its status, and what the audit found."""
    items = [
        f"<p>{wording.status_badge(conclusion['status'])} <b>{escape(conclusion['statement'])}</b> "
        f"({escape(conclusion['where'])})</p>{paragraph(conclusion['reason'])}"
        for conclusion in conclusions
    ]
    audit = '<a href="#The-audit">The audit</a>'
    if findings:
        count = "1 finding" if len(findings) == 1 else f"{len(findings)} findings"
        found = f"<p>{audit} has {count}: {wording.findings_tally(findings)}.</p>"
    else:
        found = f"<p>{audit} found no wrong number or formula in the paper.</p>"
    if not items:
        return found
    return f'{heading("Does the paper hold?", 2)}<div class="conclusions">{bullets(items)}</div>{found}'


def data_used(inputs: Sequence[Input], notes: Sequence[str]) -> str:
    if not inputs:
        return '<p class="input"><b class="kind">No data needed</b></p>'
    lines = []
    for item in inputs:
        kind = f'<b class="kind {item.kind}">{wording.KINDS[item.kind]}</b>'
        lines.append(f'<p class="input">{kind} {escape(item.about)}.</p>')
    return "".join(lines + [paragraph(note, "input") for note in notes])
