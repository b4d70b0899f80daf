"""The contest from a rolling origin, in steps that the lesson and the robustness map share."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from statpapers.methods.forecast import arima, evaluation
from statpapers.methods.forecast.model import Fit
from statpapers.notebook import Study

YEARS_AHEAD = 5
TIE = (0.9, 1.1)  # ratios of two errors that we do not call a clear lead


def arima_fitters(study: Study) -> dict[str, evaluation.Fitter]:
    """An automatic order is chosen afresh at each origin. A given one runs with and without a constant."""
    given = study.parameters
    if given.order in (None, "auto"):
        select = partial(arima.select, order=given.order, constant=given.constant, log=given.log_scale)
        return {"Automatic ARIMA": select}
    name = "ARIMA({},{},{})".format(*given.order)
    return {
        f"{name}{words}": partial(arima.fit, order=given.order, constant=has, log=given.log_scale)
        for words, has in [(" with a constant", True), (", no constant", False)]
    }


def errors(runs: pd.DataFrame, model: Fit) -> tuple[float, float]:
    """The root mean squared errors of this model and of Holt's method."""
    rmse = (runs["error"] ** 2).groupby(runs["model"]).mean() ** 0.5
    given = model.name + (" with a constant" if model.has_constant else ", no constant")
    return rmse.get(given, rmse.get("Automatic ARIMA")), rmse["Holt"]


def outcome(runs: pd.DataFrame, model: Fit) -> str:
    ratio = np.divide(*errors(runs, model))
    better = f"{'ARIMA' if ratio < 1 else 'Holt'} forecast better"
    verdict = "Neither method is clearly better" if TIE[0] < ratio < TIE[1] else better
    return f"{verdict}: refitted at past years, ARIMA has {ratio:.2f} times the error of Holt's method."


def contest(
    study: Study,
    results: str | Sequence[str],
    series: pd.Series,
    fitters: Mapping[str, evaluation.Fitter],
    origins: range,
) -> pd.DataFrame:
    """`evaluation.contest`, with a step for each model, so that another order does not refit the rivals."""
    values, level, runs = series.to_numpy(), study.parameters.level, {}
    for name in reversed(list(fitters)):  # the last step marks the results as reused, so ARIMA's goes last
        runs[name] = study.step(
            results, evaluation.contest, values, {"": fitters[name]}, origins, YEARS_AHEAD, level=level
        )
    return pd.concat([runs[name].assign(model=name) for name in fitters], ignore_index=True)
