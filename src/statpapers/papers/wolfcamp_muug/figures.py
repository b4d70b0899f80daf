"""The lesson's pictures."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from statpapers.notebook import COLOURS
from statpapers.papers.wolfcamp_muug import example
from statpapers.papers.wolfcamp_muug.inputs import Survey

_ACROSS = np.linspace(-1, 1, 101)[:, None]


def sketch(x: np.ndarray, y: np.ndarray) -> Figure:
    """The case worked by hand: the parabola, the line through its ends, and the residuals at x."""
    figure, axes = plt.subplots(figsize=(7.2, 3.2))
    axes.plot(_ACROSS, example.truth(2)(_ACROSS), "--", color=COLOURS["grey"], label="The truth")
    axes.plot([-1, 1], [1, 5], "s-", markersize=7, label="The fixed points, and the line through them")
    axes.plot(x, y, "o", color=COLOURS["red"], markersize=6, label="The random points", zorder=3)
    axes.vlines(x, y, 3 + 2 * x, color=COLOURS["orange"], label="Their residuals")
    axes.set(xlabel="x", ylabel="y")
    axes.legend()
    return figure


def contest(bend: float) -> tuple[Figure, str]:
    """A frame of the slider: the truth, and each strategy's error against the number of points."""
    figure, (left, right) = plt.subplots(1, 2, figsize=(7.2, 3.3), width_ratios=(2, 3))
    curve = example.truth(bend)(_ACROSS)
    left.plot(_ACROSS, curve, "--", color=COLOURS["grey"], label="The truth")
    left.plot([-1, 1], curve[[0, -1]], "s-", label="The belief")
    left.set(xlabel="x", ylabel="y", ylim=(-1.5, max(7.5, bend + 3.5)))
    left.legend(loc="upper left")

    mse = example.mse_by_budget(bend, range(4, 61))
    right.plot(mse["MU-UG"], label="MU-UG")
    right.plot(mse["SRS"], "--", label="Sample mean")
    right.plot(mse["Model-based"], ":", label="Model-based")
    top = max(2.5, 1.2 * mse.max(axis=None))
    right.set(xlabel="Points in all", ylabel="Mean squared error", yscale="log", ylim=(0.014, top))
    right.legend(ncols=3, loc="lower left", bbox_to_anchor=(0, 1), columnspacing=1)
    of_20 = mse.loc[20]
    return figure, (
        f"With 20 points the MSE is {of_20['MU-UG']:.3f} for MU-UG, {of_20['SRS']:.3f} for the sample "
        f"mean, and {of_20['Model-based']:.3f} for the model-based strategy."
    )


def survey_map(survey: Survey) -> Figure:
    """The points by their first two covariates, or by the only one and the response."""
    rows = survey.x.join(survey.y)
    across, up = rows.columns[:2]
    figure, axes = plt.subplots(figsize=(7.2, 4.6))
    if len(survey.outside):
        outside = survey.outside
        axes.scatter(outside[across], outside[up], marker="x", color=COLOURS["grey"], s=20, label="Outside")
    for label, marker, chosen in [("Random", "o", ~survey.fixed), ("Fixed", "s", survey.fixed)]:
        size = (100 if label == "Fixed" and chosen.sum() < 20 else 36) * min(1, 300 / len(rows)) + 3
        dots = axes.scatter(
            rows[across][chosen], rows[up][chosen], size, survey.y[chosen], marker=marker, label=label
        )
        dots.set(clim=(survey.y.min(), survey.y.max()), edgecolor="black", linewidth=0.5)
    if len(survey.lower) > 1:
        width, height = (survey.upper - survey.lower)[:2]
        axes.add_patch(Rectangle(tuple(survey.lower[:2]), width, height, fill=False, linestyle="--"))
    else:
        for edge in (*survey.lower, *survey.upper):
            axes.axvline(edge, color="black", linestyle="--", linewidth=1)
    axes.set(xlabel=across, ylabel=up)
    figure.colorbar(dots, label=str(survey.y.name))
    axes.legend(ncols=3, loc="lower left", bbox_to_anchor=(0, 1))
    return figure
