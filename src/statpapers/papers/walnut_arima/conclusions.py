"""The headline results and the lesson's own answers, under any choices.

The choices act on a substitute series, so the paper's conclusions are judged in the audit, from its tables.
"""

from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd

from statpapers.errors import InputError
from statpapers.methods.forecast import arima, diagnostics, evaluation, smoothing
from statpapers.methods.forecast.model import Fit
from statpapers.notebook import Study, number
from statpapers.papers.walnut_arima import inputs, rivals, tables

Errors = tuple[float, float]  # of the ARIMA model, and of Holt's method


def judge(study: Study) -> None:
    given, series = study.parameters, inputs.annual_series(study)
    model = arima.select(series, order=given.order, constant=given.constant, log=given.log_scale)
    final = tables.forecasts(model, series.index[-1], given.horizon, given.level).iloc[-1]
    held_out = rolling = None
    with suppress(InputError):  # the lesson says why a test is left out
        held_out = _held_out_errors(study, series)
    with suppress(InputError):
        rolling = _rolling_errors(study, series, model)

    _forecast_headlines(study, model, final)
    _error_headlines(study, held_out, rolling)
    _series_headlines(study, series)
    if not study.own_data:
        _growth(study, series, final)
        _no_clear_winner(study, rolling)
        _holt_wins_the_split(study, held_out)


def of_the_walks(study: Study, share_right: float) -> None:
    """The simulation sees only the seed, which is not a choice of the map."""
    label = "Share of simulated walks for which the Dickey-Fuller test finds the true d"
    study.headline("dickey_fuller_right", share_right, label)


def _forecast_headlines(study: Study, model: Fit, final: pd.Series) -> None:
    study.headline("model", model.name, "ARIMA model")
    study.headline("has_constant", model.has_constant, "Whether the ARIMA model has a constant")
    study.headline("converged", model.converged, "Whether the ARIMA fit converged")
    study.headline("forecast", final["Forecast"], "Forecast at the horizon")
    study.headline("lower_limit", final["Lower"], "Lower prediction limit at the horizon")
    study.headline("upper_limit", final["Upper"], "Upper prediction limit at the horizon")
    study.headline(
        "increase_percent", final["Increase (%)"], "Forecast increase on the last year, in percent"
    )
    # No headline, since a sweep or a rerun would then compare it across different d, scales or years.
    study.record("log_likelihood", float(model.loglik))


def _error_headlines(study: Study, held_out: Errors | None, rolling: Errors | None) -> None:
    ours, holts = held_out or (None, None)
    study.headline("test_rmse", ours, "Root mean squared error of ARIMA on the held-out years")
    study.headline("holt_test_rmse", holts, "Root mean squared error of Holt's method on the held-out years")
    ratio = rolling[0] / rolling[1] if rolling and rolling[1] else None
    study.headline("error_ratio", ratio, "ARIMA's error over Holt's, from a rolling origin")


def _series_headlines(study: Study, series: pd.Series) -> None:
    given, unbroken = study.parameters, series.interpolate()
    changes = np.diff(np.log(unbroken) if given.log_scale else unbroken)
    statistic = diagnostics.dickey_fuller(changes, lags=given.adf_lags).statistic
    instability = tables.phases(unbroken, given.split_year).at["Phase II", "Instability (%)"]
    study.headline("dickey_fuller", statistic, "Dickey-Fuller statistic of the first differences")
    study.headline("instability", instability, "Instability index of the second phase, in percent")


def _growth(study: Study, series: pd.Series, final: pd.Series) -> None:
    last, level = series.iloc[-1], study.parameters.level
    study.conclude(
        "forecast_is_higher",
        supported=final["Forecast"] > last,
        value=final["Increase (%)"],
        reason=f"The forecast for {final.name} is {number(final['Forecast'])}, against {number(last)} in "
        f"{series.index[-1]}.",
    )
    study.conclude(
        "fall_is_possible",
        supported=final["Lower"] < last,
        value=100 * (final["Lower"] / last - 1),
        reason=f"The {100 * level:g}% interval for {final.name} runs from {number(final['Lower'])} to "
        f"{number(final['Upper'])}. It takes the model and its coefficients as known.",
    )


def _no_clear_winner(study: Study, errors: Errors | None) -> None:
    if errors is None:
        study.leave_unchecked("no_clear_winner", "These years are too few to refit the model.")
        return
    ratio, (low, high) = errors[0] / errors[1], rivals.TIE
    study.conclude(
        "no_clear_winner",
        supported=low < ratio < high,
        value=ratio,
        reason=f"Refitted at past years, the ARIMA model has {ratio:.2f} times the error of Holt's method. "
        f"We call {low} to {high} a tie, which is a rule of thumb and no test.",
    )


def _holt_wins_the_split(study: Study, errors: Errors | None) -> None:
    if errors is None:
        study.leave_unchecked("holt_wins_the_split", "The training years are too few to fit the model.")
        return
    ours, holts = errors
    study.conclude(
        "holt_wins_the_split",
        supported=holts < ours,
        fully=ours / holts >= rivals.TIE[1],
        value=ours / holts,
        reason=f"On the held-out years, the root mean squared error is {number(ours)} for ARIMA and "
        f"{number(holts)} for Holt's method. We call a lead clear from a ratio of {rivals.TIE[1]}.",
    )


def _held_out_errors(study: Study, series: pd.Series) -> Errors:
    given, values = study.parameters, series.to_numpy()
    known = len(values) - max(1, round(given.test_share * len(values)))
    refit = partial(arima.select, order=given.order, constant=given.constant, log=given.log_scale)
    holt = partial(smoothing.holt, log=given.log_scale)
    return study.step([], _test_error, values, refit, known), study.step([], _test_error, values, holt, known)


def _test_error(values: np.ndarray, fitter: evaluation.Fitter, known: int) -> float:
    forecast = fitter(values[:known]).forecast(len(values) - known)
    return evaluation.accuracy(values[known:], forecast.mean).rmse


def _rolling_errors(study: Study, series: pd.Series, model: Fit) -> Errors:
    """The fitters equal the lesson's, so that its steps serve here too."""
    fitters = rivals.arima_fitters(study) | {"Holt": partial(smoothing.holt, log=study.parameters.log_scale)}
    return rivals.errors(rivals.contest(study, [], series, fitters, tables.origins(series, model)), model)
