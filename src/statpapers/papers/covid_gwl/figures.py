"""The lesson's maps and curves."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import Collection, PathCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from shapely.plotting import patch_from_polygon

from statpapers.methods.spatial import gwr
from statpapers.methods.spatial.fits import LocalFit
from statpapers.methods.spatial.kernels import Kernel
from statpapers.methods.spatial.sample import Sample
from statpapers.notebook import COLOURS, number
from statpapers.papers.covid_gwl.inputs import Area

_EDGE = "#777777"
_KINDS = {
    "High-high": COLOURS["red"],
    "Low-low": COLOURS["blue"],
    "High-low": COLOURS["orange"],
    "Low-high": COLOURS["sky"],
    "Not significant": "#f0f0f0",
}


def fifths(area: Area) -> Figure:
    """A map of each mapped column, with a fifth of the places in each colour."""
    figure, axes = _panels(area.mapped.shape[1], 2, 3.7)
    for ax, (name, values) in zip(axes, area.mapped.items(), strict=True):
        edges = np.unique(values.quantile([0.2, 0.4, 0.6, 0.8, 1], interpolation="lower"))
        shades = plt.get_cmap("YlOrBr")(np.linspace(0.08, 0.92, len(edges)))
        _draw(ax, area, name, facecolors=shades[np.searchsorted(edges, values)])
        limits = [f"{edge:,.0f}" if 1000 <= abs(edge) < 1e9 else f"{edge:.3g}" for edge in edges]
        keys = [Patch(color=shade, label=f"to {limit}") for shade, limit in zip(shades, limits, strict=True)]
        ax.legend(
            handles=keys, ncols=3, loc="upper center", bbox_to_anchor=(0.5, 0.02), fontsize=8, handlelength=1
        )
    return figure


def clusters(area: Area, kinds: pd.DataFrame) -> Figure:
    """A map of each column of cluster labels."""
    figure, axes = _panels(kinds.shape[1], 2, 3.5)
    for ax, (name, labels) in zip(axes, kinds.items(), strict=True):
        _draw(ax, area, name, facecolors=list(labels.map(_KINDS)))
    keys = [Patch(color=colour, label=kind) for kind, colour in _KINDS.items()]
    figure.legend(handles=keys, loc="outside lower center", ncols=5)
    return figure


def against_truth(sample: Sample, true_slope: np.ndarray, bandwidth: float) -> tuple[Figure, str]:
    """GWR on the made-up map: the weights around its central place, each place's slope, and both scores."""
    fit, spots = gwr.fit(sample, Kernel("exponential"), bandwidth), sample.coordinates
    centre = spots[np.linalg.norm(spots - 0.5, axis=1).argmin()]
    weights = fit.kernel.weights(np.linalg.norm(spots - centre, axis=1), fit.bandwidth)
    figure, (left, right) = plt.subplots(1, 2, figsize=(7.2, 3.2), width_ratios=[1, 1.3])
    left.scatter(*spots.T, s=1 + 70 * weights, alpha=0.7, linewidths=0)
    left.plot(*centre, "+", color=COLOURS["red"], markersize=14)
    left.set(title="Weights for the place at the cross", xlabel="East", ylabel="North", aspect=1)
    order = spots[:, 0].argsort()
    right.plot(spots[:, 0], fit.coefficients.iloc[:, 1], "o", markersize=3, label="Estimated")
    right.plot(spots[order, 0], true_slope[order], color=COLOURS["black"], label="True")
    right.set(title="The slope at every place", xlabel="East", ylabel="Slope", ylim=(-4, 4))
    right.legend(loc="upper left")
    return figure, f"R² is {number(fit.r2, 2)} in sample, and {number(fit.left_out_r2, 2)} by leave-one-out."


def collinearity(area: Area, local: LocalFit) -> Figure:
    """Maps of the local R², and of each place's largest VIF."""
    figure, axes = _panels(2, 2, 3.2)
    shown = {"R² around each place": local.local_r2, "Largest VIF": gwr.collinearity(local).vif.max(axis=1)}
    colours = plt.get_cmap("viridis").with_extremes(bad="#dddddd")
    for ax, (title, values) in zip(axes, shown.items(), strict=True):
        drawn = _draw(ax, area, title, array=np.ma.masked_invalid(np.round(values, 6)), cmap=colours)
        figure.colorbar(drawn, shrink=0.7)
    return figure


def searches(fits: dict[str, LocalFit], criterion: str, unit: str) -> Figure:
    """The leave-one-out R² at each bandwidth that was tried, against that of the single equation."""
    figure, ax = plt.subplots(figsize=(7.2, 3.2))
    single, titles = fits["OLS"], ["GWR", "Ridge", "Lasso"] if criterion == "cv" else ["Ridge", "Lasso"]
    best = single.left_out_r2
    for title, mark in zip(titles, "os^", strict=False):
        fit = fits[title]
        r2 = 1 - fit.curve / fit.sample.y.var()
        (line,) = ax.plot(r2, marker=mark, markersize=3, label=title)
        ax.plot(fit.bandwidth, fit.left_out_r2, "o", markersize=11, fillstyle="none", color=line.get_color())
        best = max(best, fit.left_out_r2)
    ax.axhline(single.left_out_r2, color=COLOURS["black"], linestyle="--", linewidth=1, label="OLS")
    ax.set(xscale="log", xlabel=f"Bandwidth ({unit})", ylabel="R², leave-one-out")
    ax.set_ylim(single.left_out_r2 - 0.2, best + 0.05)
    figure.legend(loc="outside lower center", ncols=4)
    return figure


def slopes(area: Area, fit: LocalFit) -> Figure:
    """Maps of the six standardized slopes that are largest on average, on one scale."""
    every = fit.standardized.iloc[:, 1:]
    largest = every.iloc[:, np.argsort(-every.abs().mean().to_numpy(), kind="stable")[:6]]
    limit = np.quantile(largest.abs(), 0.98) or 1
    figure, axes = _panels(largest.shape[1], 2 if largest.shape[1] == 4 else 3, 2.8)
    for ax, (name, values) in zip(axes, largest.items(), strict=True):
        drawn = _draw(ax, area, name, array=values.to_numpy(), cmap="RdBu_r", clim=(-limit, limit))
    figure.colorbar(drawn, ax=axes, location="bottom", shrink=0.5, extend="both", label="Standardized slope")
    return figure


def _panels(count: int, columns: int, height: float) -> tuple[Figure, np.ndarray]:
    columns = min(count, columns)
    lines = -(-count // columns)
    figure, axes = plt.subplots(lines, columns, figsize=(7.2, height * lines), squeeze=False)
    for spare in axes.flat[count:]:
        spare.remove()
    return figure, axes.ravel()[:count]


def _draw(ax: Axes, area: Area, title: str, **paint: Any) -> Collection:
    """The places as polygons or dots, with `facecolors`, or with an `array` of values and a `cmap`."""
    count = len(area.sites)
    if area.has_polygons:
        outlines = [patch_from_polygon(shape).get_path() for shape in area.shapes]
        drawn = ax.add_collection(PathCollection(outlines, edgecolors=_EDGE, linewidths=0.12))
    else:
        size, edge = np.clip(5000 / count, 1, 50), 0.2 * (count < 2000)
        east, north = area.sites.to_numpy().T
        drawn = ax.scatter(east, north, s=size, edgecolors=_EDGE, linewidths=edge)
    drawn.set(**paint)
    ax.autoscale()
    ax.margins(0.03)
    ax.set(title=title, aspect=_aspect(area))
    ax.set_axis_off()
    return drawn


def _aspect(area: Area) -> float:
    """On the globe, a degree north is longer than a degree east."""
    distance = area.between_shapes if area.has_polygons else area.sample.distance
    if distance == "planar":
        return 1
    latitudes = area.shapes.total_bounds[1::2] if area.has_polygons else area.sites.iloc[:, 1]
    middle = (latitudes.min() + latitudes.max()) / 2
    return 1 / max(np.cos(np.radians(middle)), 0.1)
