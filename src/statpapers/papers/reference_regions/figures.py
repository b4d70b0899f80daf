"""The lesson's pictures."""

from collections.abc import Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from scipy import special, stats

from statpapers.methods.reference_regions import kernel
from statpapers.methods.reference_regions.populations import Lognormal
from statpapers.methods.reference_regions.rectangles import Region
from statpapers.notebook import COLOURS
from statpapers.papers.reference_regions.inputs import PART_LOG
from statpapers.papers.reference_regions.simulations import Experiment, Search

_STYLES: dict[str, dict[str, Any]] = {
    "Box-Cox": {"color": COLOURS["red"], "linestyle": "--"},
    "Kernel": {"color": COLOURS["blue"], "linestyle": "-"},
    "Log kernel": {"color": COLOURS["green"], "linestyle": ":"},
    PART_LOG: {"color": COLOURS["green"], "linestyle": ":"},
}
_JOINT = 2.2121  # two standard normal values with correlation 0.5 are both this near 0 with chance 0.95


def three_shapes(rng: np.random.Generator) -> Figure:
    """Two normal analytes with correlation 0.5, in an ellipse and two squares."""
    pair = Lognormal(2, correlation=0.5)
    figure, axes = plt.subplots(figsize=(7.2, 3.6))
    axes.plot(*np.log(pair.draw(1, 400, rng=rng)[0]).T, ".", color=COLOURS["grey"], markersize=3)
    angles = np.linspace(0, 2 * np.pi, 200)
    ellipse = np.sqrt(stats.chi2.ppf(0.95, 2)) * np.cos([angles, angles - np.pi / 3])
    axes.plot(*ellipse, label="Ellipse: 95.0%", **_STYLES["Log kernel"])
    for k, style in [(1.96, "Box-Cox"), (_JOINT, "Kernel")]:
        corner = np.array([k, k])
        share = pair.probability(Region(np.exp(-corner), np.exp(corner)))
        _outline(axes, -corner, corner, label=f"Limits at ±{k:.2f}: {share:.1%}", **_STYLES[style])
    axes.set(xlabel="First analyte (standard deviations)", ylabel="Second analyte", aspect=1)
    axes.legend(title="Share inside", loc="center left", bbox_to_anchor=(1.02, 0.5))
    return figure


def densities(values: pd.DataFrame, regions: Mapping[str, Any]) -> Figure:
    """Each analyte's kernel density, with every method's limits."""
    count = len(values.columns)
    down = (count + 1) // 2
    figure = plt.figure(figsize=(7.2, 0.6 + 2.3 * down))
    for j, (name, results) in enumerate(values.items()):
        axes, h = figure.add_subplot(down, min(count, 2), j + 1), regions["Kernel"].bandwidths[j]
        grid = np.linspace(results.min() - 3 * h, results.max() + 3 * h, 400)
        x = results.to_numpy()
        density = np.array([np.exp(-(((t - x) / h) ** 2) / 2).mean() for t in grid]) / (
            h * np.sqrt(2 * np.pi)
        )
        axes.fill_between(grid, density, color=COLOURS["grey"], alpha=0.5, linewidth=0)
        for method, region in regions.items():
            ends = [end for end in (region.lower[j], region.upper[j]) if np.isfinite(end)]
            axes.vlines(ends, 0, density.max(), label="" if j else method, **_STYLES[method])
        axes.set(xlabel=name, ylabel="Density", xlim=(grid[0], grid[-1]), ylim=(0, None))
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def rectangles(values: pd.DataFrame, regions: Mapping[str, Region], chosen: str, *, points: bool) -> Figure:
    """The regions in the first two analytes. Data that may not be copied get contours, and no `points`."""
    figure, axes = plt.subplots(figsize=(7.2, 4.2))
    pairs = values.to_numpy()[:, :2]
    if points:
        flagged = (regions[chosen].screen(values) != "within").any(axis=1)
        axes.plot(*pairs[~flagged].T, ".", color=COLOURS["grey"], label="Subjects")
        axes.plot(*pairs[flagged].T, "x", color=COLOURS["black"], label=f"Flagged by {chosen}")
    else:
        logs = np.log(pairs)
        grid = np.array(np.meshgrid(*np.linspace(logs.min(axis=0), logs.max(axis=0), 60).T))
        density = stats.gaussian_kde(logs.T, 0.5)(grid.reshape(2, -1)).reshape(60, 60)
        heights = density.max() * np.array([0.03, 0.1, 0.3, 0.6, 0.9])
        axes.contour(*np.exp(grid), density, heights, colors=COLOURS["grey"], linewidths=1)
    if pairs.min() > 0:
        axes.set(xscale="log", yscale="log")
    axes.margins(0.12)
    least, most = np.transpose([axes.get_xlim(), axes.get_ylim()])
    for name, region in regions.items():
        lower, upper = np.maximum(region.lower[:2], least), np.minimum(region.upper[:2], most)
        _outline(axes, lower, upper, label=name, **_STYLES[name])
    axes.set(xlabel=values.columns[0], xlim=(least[0], most[0]))
    axes.set(ylabel=values.columns[1], ylim=(least[1], most[1]))
    figure.legend(loc="outside right center")
    return figure


def spread_of_limits(rivals: Mapping[str, Experiment]) -> Figure:
    """Box plots of the first analyte's limits over samples, against those of the population itself."""
    figure, panels = plt.subplots(1, 2, figsize=(7.2, 3))
    parts = ["whislo", "q1", "med", "q3", "whishi"]
    for side, (axes, end) in enumerate(zip(panels, ["lower", "upper"], strict=True)):
        boxes = [
            dict(zip(parts, found.limits[:, side], strict=True), label=name) for name, found in rivals.items()
        ]
        axes.bxp(boxes, showfliers=False, widths=0.5)
        ideal = np.exp(_JOINT if side else -_JOINT)
        axes.axhline(ideal, color=COLOURS["green"], linestyle="--", label=None if side else "Ideal limit")
        axes.set(xlabel="Method", ylabel=f"The {end} limit")
    bottom, top = panels[0].get_ylim()
    panels[0].axhspan(bottom, 0, color=COLOURS["grey"], alpha=0.2, linewidth=0, label="Impossible values")
    panels[0].set(ylim=(bottom, top))
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def staircase(search: Search) -> Figure:
    """One very skewed sample's F, with the exact upper limit and the one that a search finds."""
    exact = kernel.region(search.example)

    def smooth(t: float) -> float:
        return special.ndtr((t - search.example) / exact.bandwidths).mean()

    upper, stop = exact.upper.item(), search.example_stop
    grid = np.linspace(0, 1.3 * max(stop, upper), 600)
    figure, axes = plt.subplots(figsize=(7.2, 3))
    axes.plot(grid, list(map(smooth, grid)), color=COLOURS["black"], linewidth=1.2, label="Kernel estimate")
    axes.axhline(1 - exact.outside / 2, color=COLOURS["grey"], linestyle="--", linewidth=1, label="Cut-off z")
    axes.plot(upper, smooth(upper), "o", markersize=8, label="Exact limit")
    axes.plot(stop, smooth(stop), "s", markersize=8, label="Where the search stops")
    axes.set(xlabel="Value", ylabel="Share below", ylim=(0.8, 1.01))
    axes.legend(loc="lower right")
    return figure


def _outline(axes: Axes, lower: np.ndarray, upper: np.ndarray, **style: Any) -> None:
    axes.add_patch(Rectangle(tuple(lower), *(upper - lower), fill=False, linewidth=1.6, **style))
