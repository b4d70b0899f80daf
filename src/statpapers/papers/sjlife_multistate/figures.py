"""The lesson's pictures."""

from collections.abc import Mapping, Sequence

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from statpapers.methods.multistate.curves import Bands, Curves
from statpapers.methods.multistate.fitting import Fit
from statpapers.notebook import COLOURS
from statpapers.papers.sjlife_multistate.tables import CURVES

YEARS = 20
_LIVES = {"A": (np.inf, np.inf), "B": (6.6, np.inf), "C": (2.3, 13.2), "D": (np.inf, 8.7), "E": (11.3, 14.3)}


def states(arrows: Sequence[str], conditions: Sequence[str] = ("ill",)) -> Figure:
    """The state diagram. `arrows` labels the onsets, death while well, and the deaths after illness."""
    places = {"well": (0, 0), "dead": (2, 0)} | {name: (1, row) for row, name in enumerate(conditions, 1)}
    figure, axes = plt.subplots(figsize=(6, 1.3 + 0.9 * len(conditions)))
    boxes = {}
    for name, (x, y) in places.items():
        box = {"boxstyle": "round,pad=0.6", "fc": {"well": "#cfe6f5", "dead": "#e3e3e3"}.get(name, "#fbdcc4")}
        boxes[name] = axes.text(x, y, name, ha="center", va="center", size=12, bbox=box).get_bbox_patch()
    moves = [("well", name) for name in (*conditions, "dead")] + [(name, "dead") for name in conditions]
    for (source, target), label in zip(moves, arrows, strict=True):
        arrow = {"arrowstyle": "-|>", "color": "black", "patchA": boxes[source], "patchB": boxes[target]}
        axes.annotate("", places[target], places[source], arrowprops=arrow)
        middle = np.mean([places[source], places[target]], axis=0)
        axes.text(
            middle[0],
            middle[1],
            label,
            ha="center",
            va="center",
            bbox={"fc": "white", "ec": "none", "pad": 2},
        )
    axes.set(xlim=(-0.25, 2.25), ylim=(-0.3, len(conditions) + 0.3))
    axes.axis("off")
    return figure


def fitted_states(fit: Fit) -> Figure:
    """The state diagram, with a fit's constant rates on its arrows."""
    rates = fit.estimates().itertuples()
    arrows = [f"{rate.estimate:#.3g}" if rate.status == "estimated" else str(rate.status) for rate in rates]
    return states(arrows, fit.process.conditions)


def shapes() -> Figure:
    """A constant, a piecewise and two Weibull rates, with an area under each."""
    figure, panels = plt.subplots(1, 3, sharey=True, figsize=(7.2, 2.4))
    t = np.linspace(0.05, 10, 200)
    rates = {
        "Constant": np.full_like(t, 0.1),
        "Piecewise": np.where(t <= 5, 0.05, 0.15),
        "Weibull": 0.05 * 1.5 * t**0.5,
    }
    for axes, (shape, rate) in zip(panels, rates.items(), strict=True):
        axes.plot(t, rate, label="ω = 1.5")
        axes.fill_between(t[t <= 7], rate[t <= 7], alpha=0.2)
        axes.set(title=shape, xlabel="Years", ylim=(0, 0.35))
    panels[2].plot(t, 0.2 * 0.5 * t**-0.5, "--", color=COLOURS["red"], label="ω = 0.5")
    panels[2].legend(loc="upper center")
    panels[0].set(ylabel="Rate")
    return figure


def five_lives(gap: float) -> Figure:
    """Five made-up lives, and what visits at this interval show of them."""
    figure, axes = plt.subplots(figsize=(7.2, 2.8))
    _draw_lives(axes, gap)
    _legend(figure, axes, columns=5)
    return figure


def visit_gap(gap: float, incidence: Mapping[str, Curves]) -> Figure:
    """The five lives, beside the true curve, the likelihood's and the shortcut's."""
    figure, (left, right) = plt.subplots(1, 2, figsize=(7.2, 3.4))
    _draw_lives(left, gap)
    styles = [("black", "--"), ("green", "-"), ("purple", "-.")]
    for (label, curve), (colour, line) in zip(incidence.items(), styles, strict=True):
        right.plot(curve.times, curve.incidence[0], line, color=COLOURS[colour], label=label)
    right.set(
        xlabel="Years", ylabel="Share who have fallen ill", ylim=(0, 0.35), xticks=range(0, YEARS + 1, 5)
    )
    right.legend(loc="upper left")
    _legend(figure, left, columns=5)
    return figure


def fate_of_e(gap: float) -> str:
    """Whether visits at this interval find the illness of E, as a sentence."""
    onset, death = _LIVES["E"]
    visit = np.ceil(onset / gap) * gap
    if visit < death:
        return f"The visit in year {visit:g} finds that E is ill."
    return "E falls ill and dies between two visits, so that illness is never seen."


def group_curves(
    bands: Mapping[str, Bands],
    free: Mapping[str, Curves],
    conditions: Sequence[str],
    axis: str,
    last_examined: float,
) -> Figure:
    """Each group's fitted curves and bands, and its nonparametric dots, in a row for each condition.

    After the last examination the data say nothing of illness, so only survival has dots there.
    """
    figure, panels = plt.subplots(
        len(conditions), 3, figsize=(7.2, 0.8 + 2.4 * len(conditions)), squeeze=False
    )
    for row, condition in enumerate(conditions):
        for axes, (curve, title) in zip(panels[row], CURVES.items(), strict=True):
            for group, colour in zip(bands, COLOURS.values(), strict=False):
                band, dots = bands[group], free[group]
                times, shown = band.estimate.times, dots.times <= band.estimate.times[-1]
                if curve != "survival":
                    shown &= dots.times <= last_examined
                axes.plot(times, _row(band.estimate, curve, row), color=colour, label=group)
                limits = _row(band.lower, curve, row), _row(band.upper, curve, row)
                axes.fill_between(times, *limits, color=colour, alpha=0.18, lw=0)
                axes.plot(dots.times[shown], _row(dots, curve, row)[shown], "o", color=colour, ms=2.5)
            axes.set(title=title, xlabel=axis)
        panels[row, 0].set(ylabel="Share" if len(conditions) == 1 else f"Share, {condition}")
    if len(bands) > 1:
        _legend(figure, panels[0, 0], columns=3)
    return figure


def _row(curves: Curves, name: str, condition: int) -> np.ndarray:
    return curves.survival if name == "survival" else getattr(curves, name)[condition]


def _draw_lives(axes: Axes, gap: float) -> None:
    for row, (onset, death) in enumerate(_LIVES.values()):
        end = min(death, YEARS)
        visits, falls_ill = np.arange(0, end + gap / 100, gap), min(onset, end)
        axes.plot([0, falls_ill], [row, row], color=COLOURS["blue"], label="Well")
        axes.plot(
            [falls_ill, end], [row, row], color=COLOURS["red"], lw=4, solid_capstyle="butt", label="Ill"
        )
        axes.plot(visits, np.full(len(visits), row), "o", color="white", mec="black", ms=5, label="Visit")
        axes.plot(death, row, "X", color="black", ms=8, label="Death")
        if falls_ill < YEARS:
            last_well = falls_ill // gap * gap
            width = min(last_well + gap, death) - last_well
            axes.barh(row, width, 0.6, last_well, color="#dcdcdc", label="Onset possible")
    axes.set(xlabel="Years", xlim=(-0.5, YEARS + 0.5), xticks=range(0, YEARS + 1, 5))
    axes.set(ylim=(4.6, -0.6), yticks=range(5), yticklabels=list(_LIVES))


def _legend(figure: Figure, axes: Axes, columns: int) -> None:
    """One key for each label of this panel, under the figure."""
    handles, labels = axes.get_legend_handles_labels()
    keys = dict(zip(labels, handles, strict=True))
    figure.legend(list(keys.values()), list(keys), loc="outside lower center", ncols=columns)
