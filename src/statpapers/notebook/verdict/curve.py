"""A specification curve: one conclusion's deciding number in every analysis, above the choices behind it."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from statpapers.notebook.showing.figures import COLOURS
from statpapers.notebook.verdict.published import Conclusion
from statpapers.notebook.verdict.robustness import Analysis, Map
from statpapers.notebook.verdict.wording import STATUS_WORDS

_LOOKS = {
    "holds": (COLOURS["green"], "o"),
    "qualified": (COLOURS["orange"], "s"),
    "fails": (COLOURS["red"], "X"),
    "unchecked": (COLOURS["grey"], "."),
}


def points(found: Map, key: str) -> list[Analysis]:
    """The analyses that have a deciding number, from the lowest. Rounding keeps ties in one order."""
    numbered = [analysis for analysis in found.computed if analysis["conclusions"][key]["value"] is not None]
    return sorted(numbered, key=lambda analysis: float(f"{analysis['conclusions'][key]['value']:.6g}"))


def draw(found: Map, key: str, conclusion: Conclusion) -> Figure:
    ordered = points(found, key)
    rows = sum(len(values) + 1 for values in found.values.values())
    figure = Figure(figsize=(7.2, 2.7 + 0.18 * rows))
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[2, 0.18 * rows])
    size = float(np.clip(1500 / len(ordered), 9, 36))
    statuses = np.array([analysis["conclusions"][key]["status"] for analysis in ordered])
    values = np.array([analysis["conclusions"][key]["value"] for analysis in ordered])
    places = np.arange(1, len(ordered) + 1)
    for status, (colour, marker) in _LOOKS.items():
        if (has := statuses == status).any():
            top.scatter(
                places[has], values[has], size, colour, marker=marker, lw=0, label=STATUS_WORDS[status]
            )
    for place in places[list(map(found.is_default, ordered))]:
        top.axvline(place, color=COLOURS["black"], lw=0.8, zorder=0, label="Default run")
        bottom.axvline(place, color=COLOURS["black"], lw=0.8, zorder=0)
    top.set(ylabel=textwrap.fill(conclusion.measure, 26), yscale=conclusion.scale)
    top.tick_params(axis="x", length=0)
    top.legend(
        loc="lower left", bbox_to_anchor=(0, 1), ncols=4, borderaxespad=0, columnspacing=1, handletextpad=0.3
    )
    _mark_choices(bottom, found, ordered, [_LOOKS[status][0] for status in statuses], size)
    return figure


def _mark_choices(axes: Axes, found: Map, ordered: list[Analysis], colours: list[str], size: float) -> None:
    """A heading for each choice, and a row for each value, with a mark under each point that has it."""
    labels: list[str] = []
    headings, heights = [], []
    for position, choice in enumerate(found.choices.values()):
        headings.append(len(labels))
        labels.append(choice.title)
        heights += [len(labels) + found.place(analysis)[position] for analysis in ordered]
        labels += choice.labels
    places = np.tile(np.arange(1, len(ordered) + 1), len(headings))
    axes.scatter(places, heights, 40, colours * len(headings), marker="|", lw=np.sqrt(size) / 2)
    axes.set_yticks(range(len(labels)), labels, fontsize=9)
    for row in headings:
        axes.get_yticklabels()[row].set_fontweight("bold")
        axes.axhline(row, color="#e6e6e6", lw=0.8, zorder=0)
    axes.set(
        ylim=(len(labels) - 0.4, -0.6), xticks=[], xlabel=f"{len(ordered)} analyses, from the lowest number"
    )
    axes.tick_params(axis="y", length=0)
    axes.spines[["left", "bottom"]].set_visible(False)
