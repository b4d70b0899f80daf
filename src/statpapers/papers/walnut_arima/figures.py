"""The lesson's pictures."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from statpapers.methods.forecast import diagnostics, evaluation
from statpapers.methods.forecast.model import Fit
from statpapers.notebook import COLOURS, number
from statpapers.papers.walnut_arima.tables import STAGES


def trend(series: pd.Series) -> Figure:
    """The series with its least-squares line."""
    figure, axes = plt.subplots(figsize=(7.2, 3))
    unbroken = series.interpolate()
    axes.plot(series, "o-", markersize=3, label="Observed")
    axes.plot(unbroken.index, diagnostics.linear_trend(unbroken), "--", label="Straight line")
    _by_year(axes, series.name)
    axes.legend()
    return figure


def differences(series: pd.Series, lags: int) -> Figure:
    """The series and its two differences, each beside its correlations."""
    figure, rows = plt.subplots(3, 3, figsize=(7.2, 6), width_ratios=[1.7, 1, 1])
    for d, (stage, panels) in enumerate(zip(STAGES, rows, strict=True)):
        _with_correlations(panels, pd.Series(np.diff(series, d), series.index[d:], name=stage), lags)
    return figure


def residuals(values: pd.Series, lags: int) -> Figure:
    figure, panels = plt.subplots(1, 3, figsize=(7.2, 2.4), width_ratios=[1.7, 1, 1])
    _with_correlations(panels, values.rename("Residual"), lags)
    return figure


def fan(series: pd.Series, fit: Fit, rival: Fit, horizon: int, level: float) -> Figure:
    """The forecast inside its intervals, beside a rival's. The fits may stop before the series does."""
    last = len(fit.series) - 1
    years = series.index[last] + np.arange(horizon + 1)

    def from_the_last_value(values: np.ndarray) -> np.ndarray:
        return np.append(series.iloc[last], values)

    figure, axes = plt.subplots()
    forecast = fit.forecast(horizon)
    axes.plot(series.iloc[: last + 1], color=COLOURS["black"], linewidth=1.2, label="Observed")
    if last + 1 < len(series):
        axes.plot(series.iloc[last + 1 :], "o", color=COLOURS["black"], markersize=3, label="Still to come")
    axes.plot(years, from_the_last_value(forecast.mean), color=COLOURS["blue"], label=fit.name)
    axes.plot(
        years, from_the_last_value(rival.forecast(horizon).mean), "--", color=COLOURS["red"], label=rival.name
    )
    for rank, share in enumerate(sorted({0.5, 0.8, level}, reverse=True)):
        lower, upper = map(from_the_last_value, forecast.interval(share))
        shade = plt.get_cmap("Blues")(0.15 + 0.15 * rank)
        axes.fill_between(years, lower, upper, color=shade, linewidth=0, label=f"{100 * share:g}% interval")
    _by_year(axes, series.name)
    axes.legend(loc="upper left")
    return figure


def from_the_past(
    series: pd.Series, refit: evaluation.Fitter, refit_holt: evaluation.Fitter, level: float, year: int
) -> tuple[Figure, str]:
    """A slider's frame: both forecasts from this year, and how far they missed."""
    known = series.loc[: series.loc[:year].last_valid_index()].to_numpy()
    fits, to_come = (refit(known), refit_holt(known)), series.iloc[len(known) :][:10]
    ours, holts = (evaluation.accuracy(to_come, fit.forecast(len(to_come)).mean).rmse for fit in fits)
    figure = fan(series, *fits, horizon=10, level=level)
    figure.axes[0].set(xlim=(series.index[0], series.index[-1] + 6), ylim=(0, 1.4 * series.max()))
    missed = f"{number(ours)} for ARIMA, and {number(holts)} for Holt"
    return figure, f"Over the next {len(to_come)} years the root mean squared error is {missed}."


def _with_correlations(panels: np.ndarray, values: pd.Series, lags: int) -> None:
    over_time, *bars = panels
    over_time.plot(values, linewidth=1.2)
    _by_year(over_time, values.name)
    lags = min(lags, len(values) // 2)
    found, chance = diagnostics.correlogram(values, lags), 1.96 / np.sqrt(len(values))
    for axes, (name, heights) in zip(bars, found.items(), strict=True):
        axes.axhspan(-chance, chance, color=COLOURS["grey"], alpha=0.25, linewidth=0)
        axes.bar(found.index, heights, width=0.45)
        axes.set(xlabel="Lag (years)", ylabel=str(name).upper(), ylim=(-1, 1), xticks=found.index[1::2])


def _by_year(axes: Axes, label: object) -> None:
    axes.set(xlabel="Year", ylabel=label)
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    axes.ticklabel_format(axis="y", scilimits=(-5, 8))
