"""The lesson's pictures."""

from copy import deepcopy

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from statpapers.methods.sampling import interpolation
from statpapers.notebook import COLOURS
from statpapers.papers.stones_interpolation import stones


def joined(labels: np.ndarray, values: np.ndarray, size: int, name: str) -> Figure:
    """A sample, and the interpolated value of every other unit."""
    figure, axes = plt.subplots(figsize=(7.2, 3))
    every = np.arange(1, size + 1)
    style = "o-" if size <= 30 else "-"
    axes.plot(every, np.interp(every, labels, values), style, markerfacecolor="white", label="Interpolated")
    axes.plot(labels, values, "o", color=COLOURS["black"], ms=6 if size <= 30 else 2, label="Measured")
    axes.set(xlabel="Label", ylabel=name)
    axes.locator_params(axis="x", integer=True)
    axes.legend(ncols=2, loc="lower left", bbox_to_anchor=(0, 1))
    return figure


def risks(populations: np.ndarray, by_estimator: dict[str, np.ndarray]) -> Figure:
    """Each estimator's risk in each population, from the smoothest to the roughest."""
    steps = np.count_nonzero(np.diff(populations), axis=1)
    order = np.argsort(steps, kind="stable")
    names = ["".join(map(str, population)) for population in populations[order]]
    figure, axes = plt.subplots(figsize=(7.2, 3.2))
    for (name, risk), marker in zip(by_estimator.items(), "ox", strict=True):
        axes.plot(names, risk[order], marker, markersize=7, label=name)
    for edge in np.flatnonzero(np.diff(steps[order])):
        axes.axvline(edge + 0.5, color=COLOURS["grey"], linewidth=0.8)
    axes.set(xlabel="The weights of the four stones", ylabel="Risk")
    axes.tick_params(axis="x", labelsize=8.5)
    axes.legend(ncols=2, loc="lower left", bbox_to_anchor=(0, 1))
    return figure


def staircases(populations: np.ndarray) -> Figure:
    """Each population in a panel, and then their mean."""
    figure, panels = plt.subplots(1, len(populations) + 1, figsize=(7.2, 2), sharey=True)
    labels = np.arange(1, populations.shape[1] + 1)
    for axes, weights in zip(panels[:-1], populations, strict=True):
        axes.step(labels, weights, "o-", where="mid")
        axes.set(title=f"Total {weights.sum()}", xlabel="Label", xticks=labels)
    panels[0].set(ylabel="Weight", yticks=np.unique(populations))
    panels[-1].plot(labels, populations.mean(axis=0), "o-", color=COLOURS["orange"])
    panels[-1].set(title="Their mean", xlabel="Label", xticks=labels)
    return figure


def population(values: np.ndarray, name: str) -> Figure:
    figure, axes = plt.subplots(figsize=(7.2, 2.6))
    axes.plot(np.arange(1, len(values) + 1), values, linewidth=0.5 if len(values) > 500 else 1.2)
    axes.set(xlabel="Label", ylabel=name)
    return figure


def judge(error: float, ordering: pd.DataFrame, level: float, rng: np.random.Generator) -> tuple[Figure, str]:
    """A frame of the slider: one judge's stones with a sample, and the coverage under such judges."""
    rng = deepcopy(rng)  # every frame has the same stones
    laid_out = stones.WEIGHTS[stones.lay_out(error, 1, rng)[0]]
    labels = interpolation.draw_labels(stones.STRATA, 1, rng=rng)[0]
    staircase = interpolation.draw_population(labels, laid_out[labels - 1], 100, rng=rng)
    figure, (left, right) = plt.subplots(1, 2, figsize=(7.2, 3.5), width_ratios=(3, 2))
    left.plot(stones.LABELS, laid_out, ".", color=COLOURS["grey"], label="Not weighed")
    left.step(stones.LABELS, staircase, where="mid", color=COLOURS["orange"], label="A posterior draw")
    left.plot(labels, laid_out[labels - 1], "o", color=COLOURS["black"], label="Weighed")
    left.set(xlabel="Label", ylabel="Weight", ylim=(0, 160))
    left.legend(loc="upper left")

    row = ordering.set_index("Judge's error (s.d.)").loc[error]
    right.plot(
        "Places out of order", "ST coverage", "s--", data=ordering, color=COLOURS["red"], label="Stratified"
    )
    right.plot("Places out of order", "LI coverage", "o-", data=ordering, label="Interpolation")
    right.axhline(level, color=COLOURS["grey"], linestyle=":")
    right.axvline(row["Places out of order"], color=COLOURS["black"], linewidth=1)
    right.set(xlabel="Places out of order", ylabel="Coverage")
    right.legend(ncols=2, loc="lower right", bbox_to_anchor=(1, 1), columnspacing=1)
    return figure, (
        f"A stone lies {row['Places out of order']:.1f} places from its true one, on average. Interpolation "
        f"covers {row['LI coverage']:.1%} of the time, and the stratified interval {row['ST coverage']:.1%}."
    )
