"""The contest from a rolling origin, in steps that the lesson and the robustness map share."""

from collections.abc import Mapping, Sequence

import pandas as pd

from statpapers.methods.forecast import evaluation
from statpapers.notebook import Study

YEARS_AHEAD = 5
TIE = (0.9, 1.1)  # ratios of two errors that we do not call a clear lead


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
