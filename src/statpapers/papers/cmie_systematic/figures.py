"""The lesson's pictures."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from statpapers.methods.sampling import systematic
from statpapers.notebook import COLOURS

_LINES = {"CMIE": "-", "CBIE": "--", "MIE": "-.", "EC": ":", "CSS": "--", "TES": "-."}


def population(values: np.ndarray, name: str) -> Figure:
    """The values by label, with their mean if all are known."""
    figure, axes = plt.subplots(figsize=(7.2, 2.9))
    axes.plot(np.arange(1, len(values) + 1), values, "o", markersize=4 if len(values) < 200 else 1)
    if not np.isnan(values).any():
        axes.axhline(values.mean(), color=COLOURS["grey"], linestyle="--")
    axes.set(xlabel="Unit label", ylabel=name)
    return figure


def units_taken(size: int, n: int, rng: np.random.Generator) -> Figure:
    """A row for each method, with the units of its first outcome."""
    figure, axes = plt.subplots(figsize=(7.2, 5.2))
    for row, name in enumerate(systematic.METHODS):
        design = systematic.design(name, size, n)
        units = design.draw(rng=rng).units if design.shuffled else design.units[0]
        plain = np.isclose(design.weights[0], 1 / n)
        axes.plot(units[plain], [row] * plain.sum(), "o", color=COLOURS["blue"], markersize=6)
        axes.plot(units[~plain], [row] * (~plain).sum(), "D", color=COLOURS["red"], markersize=6)
    block = size // n
    for start in range(1, size, 2 * block):
        axes.axvspan(start - 0.5, start + block - 0.5, color="#eef1f4", zorder=0)
    names = [f"{title} ({name})" for name, title in systematic.METHODS.items()]
    axes.set_yticks(range(len(names)), names, fontsize=9)
    axes.set(xticks=range(1, size, block), xlabel="Unit label", xlim=(0.5, size + 0.5))
    axes.invert_yaxis()
    return figure


def ranking(errors: pd.Series, label: str, limits: tuple[float, float] | None = None) -> Figure:
    """A dot for each method's error, in the order given, with CMIE marked."""
    figure, axes = plt.subplots(figsize=(7.2, 0.8 + 0.18 * len(errors)))
    colours = [COLOURS["red" if name == "CMIE" else "blue"] for name in errors.index]
    axes.scatter(errors, errors.index, color=colours)
    axes.set(xscale="log" if errors.min() > 1e-12 * errors.max() else "linear", xlabel=label, xlim=limits)
    axes.invert_yaxis()
    axes.grid(axis="y")
    return figure


def broken_assumptions(curved: pd.DataFrame, correlated: pd.DataFrame) -> Figure:
    """The expected error of six methods, against the bend of the trend and the correlation of the noise."""
    figure, (left, right) = plt.subplots(1, 2, sharey=True)
    for name, style in _LINES.items():
        left.plot(curved[name], style)
        right.plot(correlated[name], style, label=name)
    left.set(
        title="A curved trend", xlabel="Height of the bend", ylabel="EMSE", yscale="log", ylim=(0.02, 20)
    )
    right.set(title="Correlated noise", xlabel="Correlation ρ of neighbours")
    right.legend(ncols=2)
    return figure
