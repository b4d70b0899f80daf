"""The robustness map as notebook output, and what the report's menus need of it."""

from collections import Counter
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from statpapers.notebook.showing import figures, markup
from statpapers.notebook.showing.markup import bullets, escape, listed, number, paragraph
from statpapers.notebook.steps import Steps
from statpapers.notebook.verdict import curve, wording
from statpapers.notebook.verdict.published import Conclusion, Published
from statpapers.notebook.verdict.robustness import Analysis, Map

_OF_THE_DEFAULT = (
    "This map belongs to the default run. It was not computed again, and ignores what you changed."
)
_CAPTION = "Each point is one analysis, and the marks below it show its choices."


def show(found: Map, published: Published, steps: Steps, *, is_rerun: bool) -> None:
    """The choices, a place for the menus, and each conclusion with its count and its curve."""
    opening = (
        f"We repeated the analysis in each of the {len(found.analyses)} combinations of these choices. "
        "The counts are of our analyses, and are no probabilities."
    )
    parts = [
        paragraph(_OF_THE_DEFAULT, "rerun") * is_rerun,
        paragraph(opening),
        _choices(found),
        _failures(found),
    ]
    markup.show("".join(parts), opening)
    markup.show(paragraph("In the report, menus pick any of these analyses."), "Menus", menus=True)

    subjects = published.conclusions | published.answers
    for key, subject in sorted(subjects.items(), key=lambda item: not found.is_fragile(item[0])):
        if not (text := found.describe(key)):
            continue
        whose = "The lesson's answer, not the paper's: " * (key in published.answers)
        stated = f'<p class="mapped"><b>{escape(whose + subject.statement)}</b> {escape(text)}</p>'
        markup.show(stated, f"{subject.statement} {text}")
        if found.moves(key) and curve.points(found, key):
            alt = f"{subject.measure} in each analysis, sorted, above the choices behind it. {text}"
            figures.show_figure(partial(curve.draw, found, key, subject), _CAPTION, alt, False, steps)


def menus(
    found: Map, published: Published, labels: Mapping[str, str], command: Callable[[Mapping[str, Any]], str]
) -> dict[str, Any]:
    """Each distinct piece of HTML once, and for each analysis the numbers of the pieces that it shows."""
    subjects = published.conclusions | published.answers
    shown = {key: subject for key, subject in subjects.items() if found.moves(key)}
    pieces: dict[str, int] = {}
    analyses = {}
    for analysis in found.analyses:
        own = [*_pieces(analysis, shown, labels), _command(command(analysis["choices"]))]
        place = ",".join(map(str, found.place(analysis)))
        analyses[place] = [pieces.setdefault(piece, len(pieces)) for piece in own]
    start = [values.index(found.default[name]) for name, values in found.values.items()]
    choices = [{"title": choice.title, "labels": choice.labels} for choice in found.choices.values()]
    return {"choices": choices, "start": start, "pieces": list(pieces), "analyses": analyses}


def _choices(found: Map) -> str:
    items = []
    for name, choice in found.choices.items():
        words = [
            label + " (default)" * (value == found.default[name])
            for value, label in zip(found.values[name], choice.labels, strict=True)
        ]
        items.append(f"<b>{escape(choice.title)}:</b> {escape('; '.join(words))}. {escape(choice.why)}")
    return bullets(items)


def _failures(found: Map) -> str:
    reasons = Counter(analysis["error"] for analysis in found.analyses if analysis["error"])
    if not reasons:
        return ""
    items = bullets(f"{count}: {escape(reason)}" for reason, count in reasons.items())
    return paragraph(f"{reasons.total()} of them cannot be computed, and are in no count:") + items


def _pieces(analysis: Analysis, subjects: Mapping[str, Conclusion], labels: Mapping[str, str]) -> list[str]:
    if analysis["error"]:
        return [paragraph(f"This analysis cannot be computed. {analysis['error']}", "warning")]
    pieces = []
    for key, subject in subjects.items():
        judged = analysis["conclusions"][key]
        heading = f"<p>{wording.stated(judged['status'], subject.statement)}</p>"
        pieces.append(f'<div class="judged">{heading}{paragraph(judged["reason"])}</div>')
    for name, value in analysis["results"].items():
        shown = listed(map(number, value)) if isinstance(value, list) else number(value)
        pieces.append(f'<p class="result">{escape(labels.get(name, name))}: <b>{escape(shown)}</b></p>')
    return pieces


def _command(command: str) -> str:
    return f'<p>To rerun it:</p><pre class="command"><code>{escape(command)}</code></pre>'
