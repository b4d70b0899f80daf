"""The lesson's longer pictures."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from statpapers.methods.smallarea.nonprobability.area_means import CODES
from statpapers.notebook import COLOURS
from statpapers.papers.bmi_small_areas.inputs import Survey

MOST_PANELS = 8
MOST_INTERVALS = 30


def blends() -> Figure:
    """Three made-up areas as blends of three strata."""
    groups, means = ["Young", "Middle-aged", "Old"], np.array([23.0, 26.0, 27.0])
    areas = {"College town": [0.7, 0.2, 0.1], "Suburb": [0.25, 0.55, 0.2], "Resort": [0.1, 0.25, 0.65]}
    figure, axes = plt.subplots(figsize=(7.2, 2.8))
    for row, shares in enumerate(areas.values()):
        axes.scatter(means, [row] * 3, s=1500 * np.array(shares), color=COLOURS["sky"])
        axes.plot(means @ shares, row, "D", color=COLOURS["red"], markersize=8)
    axes.set(yticks=range(3), yticklabels=list(areas), ylim=(2.6, -0.6), xlim=(22.4, 27.6), xlabel="Mean BMI")
    axes.secondary_xaxis("top").set_xticks(means, groups)
    return figure


def mixtures(y: np.ndarray, components: pd.DataFrame, unit: str) -> Figure:
    """The response's histogram, under the two fitted mixtures."""
    values = np.linspace(y.min() - y.std(), y.max(), 400)
    figure, axes = plt.subplots(figsize=(7.2, 3.2))
    axes.hist(y, 60, density=True, color=COLOURS["grey"], alpha=0.45)
    for (name, fit), style in zip(components.iterrows(), ("-", "--"), strict=True):
        narrow = stats.norm.pdf(values, fit["narrow mean"], np.sqrt(fit["narrow variance"]))
        wide = stats.norm.pdf(values, fit["wide mean"], np.sqrt(fit["wide variance"]))
        axes.plot(values, (1 - fit["p"]) * narrow + fit["p"] * wide, style, label=name)
    axes.set(xlabel=unit, ylabel="Density")
    axes.legend()
    return figure


def intervals(means: pd.DataFrame, unit: str) -> Figure:
    """Each area's estimate and interval, from the lowest estimate to the highest."""
    means = means.sort_values("Estimate")
    heights = np.arange(len(means))
    figure, axes = plt.subplots(figsize=(7.2, 1 + 0.22 * len(means)))
    axes.plot(means["Estimate"], heights, "D", color=COLOURS["black"], markersize=3.5)
    axes.hlines(heights, means["Lower"], means["Upper"], color=COLOURS["black"])
    axes.set_yticks(heights, [area[:25] for area in means.index])
    axes.set(xlabel=f"Mean {unit}", ylabel="Area", ylim=(len(means) - 0.4, -0.6))
    return figure


def forest(
    results: pd.DataFrame, direct: pd.DataFrame | None, survey: Survey, *, bars: bool = True
) -> Figure:
    """A panel for each of the largest areas, with the estimates. `bars` adds the models' intervals."""
    unequal = results.xs("Unequal", level="Weights")
    models = {name: code for name, code in CODES.items() if code in unequal.index}
    sizes = unequal.xs("BHF")["n₁"]
    drawn = sizes.index[sizes.rank(method="first", ascending=False) <= MOST_PANELS]
    across = min(len(drawn), 4)
    down = -(-len(drawn) // across)
    size = (7.2, 0.7 + 2.3 * down)
    figure, panels = plt.subplots(down, across, sharex=True, sharey=True, squeeze=False, figsize=size)
    heights = 1 + np.arange(len(models))
    for axes, area in zip(panels.flat, drawn, strict=False):
        rows = unequal.xs(area, level="Area").loc[list(models.values())]
        axes.plot(rows["PM"], heights, "o", markersize=3.5)
        if bars:
            axes.hlines(heights, rows["Lower"], rows["Upper"])
        if direct is not None:
            axes.plot(direct.at[area, "Estimate"], 0, "D", color=COLOURS["black"], markersize=3.5)
            axes.hlines(0, direct.at[area, "Lower"], direct.at[area, "Upper"], color=COLOURS["black"])
        mark = rows["ȳ₁"].iloc[0] if survey.before_split is None else survey.before_split[area]
        axes.axvline(mark, color=COLOURS["grey"], ls="--", lw=1.2)
        axes.set(title=f"Area {area}" if len(area) < 5 else area[:15], ylim=(len(models) + 0.6, -0.6))
        axes.set_yticks([0, *heights], ["Each area alone", *models])
    for axes in panels.flat[len(drawn) :]:
        axes.set_visible(False)
    figure.supxlabel(f"Mean {survey.unit}", fontsize=10)
    return figure


def against_truth(trials: dict[str, pd.DataFrame], model: str) -> tuple[Figure, str]:
    """One model's intervals for areas in order of their true mean, and a sentence that counts the misses."""
    areas = trials[model].sort_values("truth").reset_index(drop=True)
    covered = areas["truth"].between(areas["lower"], areas["upper"])
    figure, axes = plt.subplots(figsize=(7.2, 3.6))
    for rows, colour, width, label in [
        (areas[covered], "sky", 1.5, "Interval holds it"),
        (areas[~covered], "red", 3, "Interval misses it"),
    ]:
        axes.vlines(rows.index + 1, rows["lower"], rows["upper"], COLOURS[colour], lw=width, label=label)
    axes.plot(areas.index + 1, areas["truth"], ".", color=COLOURS["black"], label="True mean")
    every = pd.concat(trials.values())
    limits = every["lower"].min() - 0.1, every["upper"].max() + 0.1
    axes.set(xlabel="Areas, from the lowest true mean to the highest", ylabel="Mean BMI", ylim=limits)
    figure.legend(loc="outside upper center", ncols=3)
    above, below = (areas["truth"] > areas["upper"]).sum(), (areas["truth"] < areas["lower"]).sum()
    return figure, f"Of {len(areas)} intervals, {above + below} miss: {above} too low and {below} too high."
