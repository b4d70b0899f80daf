"""Regions, designs and sensitivities, drawn on the triangle of blends."""

from collections.abc import Sequence
from itertools import product

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Polygon
from scipy.spatial import ConvexHull

from statpapers.methods.mixture import scheffe
from statpapers.methods.mixture.criteria import Criterion, Design
from statpapers.notebook import COLOURS
from statpapers.papers.mixture_designs.inputs import Recipe

_CORNERS = np.array([[0.5, 0.75**0.5], [0, 0], [1, 0]])
_LEVELS = [0, 0.6, 0.7, 0.8, 0.9, 1.001, 1.2, 1.4]
_SHADES = ["#6baed6", "#94c4df", "#b7d4ea", "#d6e6f4", "#f2f7fc", "#fdd0b0", "#f79a5c", COLOURS["red"]]
_FILL = "#e4eef6"


def labelled(blends: list[list[float]]) -> Figure:
    """The triangle, with a few blends and their proportions."""
    figure, axes = plt.subplots(figsize=(4.6, 3.4))
    _triangle(axes, "")
    for blend in blends:
        place = blend @ _CORNERS
        axes.plot(*place, "o", color=COLOURS["red"])
        axes.annotate(str(tuple(blend)), place, (7, 3), textcoords="offset points")
    return figure


def sensitivities(panels: dict[str, tuple[Criterion, Design]]) -> Figure:
    """Under each title, a design over its sensitivity, which is orange or red where it exceeds 1."""
    figure, row = plt.subplots(1, len(panels), figsize=(7.2, 3.2 if len(panels) < 3 else 2.5))
    mesh = scheffe.lattice(3, 60)
    for axes, (title, (goal, design)) in zip(row, panels.items(), strict=True):
        _triangle(axes, title)
        heights = goal.sensitivity(design, mesh)
        bands = axes.tricontourf(*(mesh @ _CORNERS).T, heights, _LEVELS, colors=_SHADES, extend="max")
        bands.set_clip_path(_outline(axes, goal.region.candidates, "none"))
        _dots(axes, design, "black")
    figure.colorbar(bands, ax=list(row), label="Sensitivity", shrink=0.75, format="%.1f")
    return figure


def plan(recipe: Recipe, optimum: Design, planned: np.ndarray) -> Figure:
    """The optimum and the planned runs. Beyond three components, two are set against the rest."""
    pair = _widest_pair(recipe) if len(recipe.names) > 3 else [0, 1]
    others = [name for at, name in enumerate(recipe.names) if at not in pair]
    names = [recipe.names[pair[0]], recipe.names[pair[1]], "all others" if others[1:] else "".join(others)]

    def flattened(blends: np.ndarray) -> np.ndarray:
        return np.column_stack([blends[:, pair], 1 - blends[:, pair].sum(axis=1)])

    figure, row = plt.subplots(1, 2, figsize=(7.2, 3.4))
    covered = flattened(recipe.region.candidates)
    panels = {"Optimal masses": optimum, f"{len(planned)} runs": Design(planned)}
    for axes, (title, design) in zip(row, panels.items(), strict=True):
        _triangle(axes, title, names)
        if recipe.bounds is None or np.linalg.matrix_rank(covered, rtol=1e-6) < 3:
            axes.plot(*(covered @ _CORNERS).T, ".", color=COLOURS["sky"], ms=4)
        else:
            _outline(axes, covered, _FILL)
        spots, which = np.unique(flattened(design.points).round(7), axis=0, return_inverse=True)
        _dots(axes, Design(spots, np.bincount(which, design.weights)), "red")
    return figure


def _widest_pair(recipe: Recipe) -> list[int]:
    """The component with the widest range, and the next that it does not determine."""
    first, *rest = np.argsort(-recipe.ranges.round(6), kind="stable").tolist()
    moves = recipe.region.candidates - recipe.region.candidates[0]
    free = [at for at in rest if np.linalg.matrix_rank(moves[:, [first, at]], rtol=1e-6) == 2]
    return sorted([first, (free or rest)[0]])


def _triangle(axes: Axes, title: str, names: Sequence[str] = ("x₁", "x₂", "x₃")) -> None:
    for share, turn in product((0.2, 0.4, 0.6, 0.8), range(3)):
        ends = np.roll([[share, 1 - share, 0], [share, 0, 1 - share]], turn, axis=1)
        axes.plot(*(ends @ _CORNERS).T, color="#e6e6e6", lw=0.6, zorder=0)
    axes.add_patch(Polygon(_CORNERS, fill=False, ec=COLOURS["grey"]))
    for name, place, side in zip(names, _CORNERS, (7, -16, -16), strict=True):
        axes.annotate(name, place, (0, side), textcoords="offset points", ha="center")
    axes.set(aspect="equal", xlim=(-0.06, 1.06), ylim=(-0.12, 1))
    axes.set_title(title, loc="center")
    axes.axis("off")


def _outline(axes: Axes, blends: np.ndarray, fill: str) -> Polygon:
    places = blends @ _CORNERS
    outline = Polygon(places[ConvexHull(places).vertices], fc=fill, ec=COLOURS["blue"], zorder=2)
    axes.add_patch(outline)
    return outline


def _dots(axes: Axes, design: Design, colour: str) -> None:
    across, up = (design.points @ _CORNERS).T
    axes.scatter(across, up, s=450 * design.weights, c=COLOURS[colour], ec="white", lw=0.6, zorder=3)
