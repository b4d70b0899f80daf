"""Results laid out as the paper's Tables 1 to 8, and the scores of the rolling origin."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from statpapers.methods.forecast import arima, diagnostics, evaluation
from statpapers.methods.forecast.model import Fit

STAGES = ("Series", "First differences", "Second differences")
PAPER_ORDERS = ((1, 2, 2), (1, 2, 1), (2, 2, 1), (2, 2, 2), (1, 2, 3))


def phases(series: pd.Series, second_starts: int | None) -> pd.DataFrame:
    """Table 1. By default the second phase starts halfway."""
    start = series.index[len(series) // 2] if second_starts is None else second_starts
    periods = {"Phase I": series.loc[: start - 1], "Phase II": series.loc[start:], "Whole period": series}
    table = pd.DataFrame({name: _description(values) for name, values in periods.items()}).T.infer_objects()
    table.loc["Whole period", "Durbin-Watson"] = diagnostics.durbin_watson(series)
    return table.rename_axis("Period")


def _description(values: pd.Series) -> dict[str, str | float]:
    return {
        "Years": f"{values.index[0]}–{values.index[-1]}",
        "Mean": values.mean(),
        "SD": values.std(),
        "Largest": values.max(),
        "Smallest": values.min(),
        "Instability (%)": diagnostics.instability(values),
    }


def of_tests(tests: Sequence[diagnostics.Test]) -> pd.DataFrame:
    """Table 2, from the tests after no, one and two differences."""
    rows = [{"Statistic": test.statistic, "Lags": test.lags, "p": test.p} for test in tests]
    return pd.DataFrame(rows, pd.Index(STAGES, name="Tested"))


def candidates(fits: Sequence[Fit]) -> pd.DataFrame:
    """Table 3. As in the paper, the criteria do not count the variance."""
    table = arima.compare(fits, count_variance=False)
    table.columns = ["d", "log L", "AIC", "SBIC", "Rank within d"]
    table.insert(1, "R²", [evaluation.accuracy(fit.series, fit.fitted()).r2 for fit in fits])
    table["All terms significant"] = [_all_significant(fit) for fit in fits]
    table["Unit root"] = [", ".join(fit.near_unit_roots()) or "–" for fit in fits]
    table["Converged"] = [fit.converged for fit in fits]
    return table.rename_axis("Model")


def ranking(fits: Sequence[Fit]) -> pd.DataFrame:
    """Table 3 with each order once, and the most differences first."""
    distinct: dict[tuple[int, int, int], Fit] = {}
    for fit in fits:
        distinct.setdefault(fit.order, fit)
    return candidates(sorted(distinct.values(), key=lambda fit: -fit.d))


def _all_significant(fit: Fit) -> str:
    p = fit.coefficients()["p"].drop("Constant", errors="ignore")
    if p.empty or p.isna().any():
        return "–"
    return "yes" if (p < 0.05).all() else "no"


def in_full(fit: Fit) -> str:
    """The model's name, its scale, and whether it has a constant."""
    return f"{with_scale(fit)} {'with' if fit.has_constant else 'without'} a constant"


def with_scale(fit: Fit) -> str:
    return fit.name + " of the logarithms" * fit.log


def estimates(fit: Fit) -> pd.DataFrame:
    """Tables 4 and 5, with the paper's sign for the moving average."""
    table = fit.coefficients().set_axis(["Estimate", "s.e.", "t", "p"], axis=1).rename_axis("Term")
    moving_average = [term.startswith("MA") for term in table.index]
    table.loc[moving_average, ["Estimate", "t"]] *= -1
    return table


def ljung_box(of_series: diagnostics.Test, of_residuals: diagnostics.Test) -> pd.DataFrame:
    rows = [{"Lags": test.lags, "Q": test.statistic, "p": test.p} for test in (of_series, of_residuals)]
    return pd.DataFrame(rows, pd.Index(["Series", "Residuals"], name="Tested"))


def within_sample(fits: Sequence[Fit]) -> pd.DataFrame:
    """Table 6. AIC and SBIC are left out if the fits differ in d."""
    comparable = len({fit.d for fit in fits}) == 1
    table = candidates(fits)[["AIC", "SBIC", "R²"] if comparable else ["R²"]]
    table["MAPE (%)"] = [evaluation.accuracy(fit.series, fit.fitted()).mape for fit in fits]
    table["Last forecast"] = [fit.fitted()[-1] for fit in fits]
    table["Last value"] = fits[0].series[-1]
    table["Difference"] = table["Last forecast"] - table["Last value"]
    return table


def split(series: pd.Series, trained: Sequence[Fit]) -> pd.DataFrame:
    """Table 7: each fit's errors on the first years, to which it was fitted, and on the rest."""
    rows = {}
    for fit in trained:
        held_out = series.iloc[len(fit.series) :]
        parts = {
            "Training": (fit.series, fit.fitted()),
            "Test": (held_out, fit.forecast(len(held_out)).mean),
        }
        for part, (actual, predicted) in parts.items():
            errors = evaluation.accuracy(actual, predicted)
            rows[fit.name, part] = [len(actual), errors.rmse, errors.mape, fit.converged]
    index = pd.MultiIndex.from_tuples(rows, names=["Model", "Part"])
    return pd.DataFrame(list(rows.values()), index, ["Years", "RMSE", "MAPE (%)", "Converged"])


def forecasts(fit: Fit, last_year: int, horizon: int, level: float) -> pd.DataFrame:
    """Table 8."""
    forecast, last = fit.forecast(horizon), fit.series[-1]
    lower, upper = forecast.interval(level)
    increase = 100 * (forecast.mean / last - 1) if last > 0 else np.nan
    columns = {"Forecast": forecast.mean, "Lower": lower, "Upper": upper, "Increase (%)": increase}
    return pd.DataFrame(columns, pd.Index(last_year + 1 + np.arange(horizon), name="Year"))


def origins(series: pd.Series, model: Fit) -> range:
    """Up to 25 past years to stand at, each with half the series or more behind it, and enough to fit."""
    enough = max(7, arima.values_needed(model.order))
    has_enough = np.flatnonzero(series.notna().cumsum() >= enough)
    has_varied = np.flatnonzero(series.notna() & (series != series.iloc[0]))
    earliest = [len(series) // 2, len(series) - 25, *(has_enough[:1] + 1), *(has_varied[:1] + 1)]
    return range(int(max(earliest)), len(series))


def scores(runs: pd.DataFrame) -> pd.DataFrame:
    """Each model's errors over all origins, and the coverage and width of its intervals."""
    squared = (runs["error"] ** 2).groupby([runs["model"], runs["ahead"]], sort=False)
    by_horizon = (squared.mean() ** 0.5).unstack(sort=False).sort_index(axis=1)
    table = pd.DataFrame({f"RMSE, {ahead} ahead": by_horizon[ahead] for ahead in by_horizon.columns[[0, -1]]})
    table["RMSE, all"] = (runs["error"] ** 2).groupby(runs["model"]).mean() ** 0.5
    table["Covered (%)"] = 100 * runs["covered"].groupby(runs["model"]).mean()
    table["Mean width"] = (runs["upper"] - runs["lower"]).groupby(runs["model"]).mean()
    return table.rename_axis("Model")
