"""The printed tables against one another, since we have no copy of the series behind them."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import linalg

from statpapers.methods.forecast import smoothing
from statpapers.notebook import Audit, Study, formula, holds, number
from statpapers.papers.walnut_arima import conclusions
from statpapers.papers.walnut_arima.tables import PAPER_ORDERS

Cell = tuple[int, str, str]  # table, row and column
Cells = dict[Cell, float]

CHOSEN = "ARIMA(1,2,1)"
YEARS, DIFFERENCES = 50, 48
HORIZON, HELD_OUT = 13, 10
PARAMETERS = {f"ARIMA({p},{d},{q})": p + q + 1 for p, d, q in PAPER_ORDERS}


def run(study: Study, has_the_papers_years: bool) -> None:
    study.judge(conclusions.judge)
    if not study.own_data or has_the_papers_years:
        for check in (general_equations, whole_period, derived_cells, candidates, fitted_model):
            study.audit(check)


def general_equations(audit: Audit) -> None:
    """Section 2's equations, on series for which the right answer is known."""
    from scipy import signal  # slow to import

    shocks = np.sin(np.arange(20.0) ** 2)
    series = signal.lfilter([1, -0.5], [1, -0.6], shocks)  # ARMA(1, 1) with φ = 0.6 and θ = 0.5
    as_printed = 0.6 * series[:-1] + shocks[1:] * (-0.5 * shocks[:-1])
    audit.claim("arima_equation", formula(as_printed, series[1:], against="an ARMA(1, 1) series"))

    line = 3.0 * np.arange(20)
    level, trend = _holt_recursion(line, 0.59, 0.14)
    audit.claim(
        "holt_forecast", formula(level + 1 * trend, line[-1], against="an exact line, at the same t,")
    )

    wandering = np.cumsum(np.cumsum(np.sin(np.arange(200.0) ** 2)) + 3 * np.cos(np.arange(200.0) ** 3))
    fit = smoothing.holt(wandering)
    level, trend = _holt_recursion(wandering, *fit.estimates.values())
    ahead = level + trend * np.arange(1, 6)
    audit.claim("holt_updates", formula(ahead, fit.forecast(5).mean, against="the Kalman filter"))


def _holt_recursion(series: np.ndarray, alpha: float, beta: float) -> tuple[float, float]:
    """The last level and trend, by the printed updates."""
    level, trend = series[0], series[1] - series[0]
    for value in series[1:]:
        previous = level
        level = alpha * value + (1 - alpha) * (previous + trend)
        trend = beta * (level - previous) + (1 - beta) * trend
    return level, trend


def whole_period(audit: Audit) -> None:
    """Table 1's last row from its two phases, and the text against the table."""
    printed = _cells(audit)
    derived, allowance = _derive(audit, _pooled)
    audit.table(
        "plain_r2",
        "pooled",
        _beside(audit, derived, allowance),
        "Table 1's last row, from the first two.",
        digits=3,
    )
    index = (1, "Whole period", "Instability (%)")
    with_plain_r2 = _pooled(printed, residual_df=YEARS - 1)[index]
    audit.claim("table1", derived[1].unstack(), rounding=allowance[1].unstack(), slip=with_plain_r2)

    first_phase = (1, "Phase I", "Instability (%)")
    from_the_text = _pooled(printed | {first_phase: audit.printed("text_instability")}, YEARS - 1)[index]
    audit.claim("text_instability", printed[first_phase])
    audit.say(
        "transposed_index",
        f"The whole period's index, printed as {printed[index]}, is {with_plain_r2:.3f} from the table's "
        f"value and {from_the_text:.3f} from the text's.",
    )

    sd = printed[1, "Whole period", "SD"]
    audit.claim("text_sd", sd, rounding=0.005, slip=sd * np.sqrt((YEARS - 1) / YEARS))
    crop_years = [f"{year}-{year + 1}" for year in range(1972, 1997)]
    counted = f"the crop years {crop_years[0]} to {crop_years[-1]} are {len(crop_years)}"
    audit.claim("phase_years", holds(len(crop_years) == 25, counted))


def _pooled(printed: Cells, residual_df: int = YEARS - 2) -> Cells:
    """A phase's index gives its scatter, hence its rising slope, hence the line through both phases."""

    def phases(column: str) -> np.ndarray:
        return np.array([printed[1, "Phase I", column], printed[1, "Phase II", column]])

    n, mean, sd = YEARS // 2, phases("Mean"), phases("SD")
    total_squares = (n - 1) * np.sum(sd**2) + n * np.sum((mean - mean.mean()) ** 2)
    residual_sd = phases("Instability (%)") * mean / 100
    explained_squares = (n - 1) * sd**2 - (n - 2) * residual_sd**2
    within_phases = np.sqrt(explained_squares * n * np.var(range(n))).sum()
    products_with_time = within_phases + n * (n / 2) * (mean[1] - mean[0])
    residual_squares = total_squares - products_with_time**2 / (YEARS * np.var(range(YEARS)))
    found = {
        "Mean": mean.mean(),
        "SD": np.sqrt(total_squares / (YEARS - 1)),
        "Largest": phases("Largest").max(),
        "Smallest": phases("Smallest").min(),
        "Instability (%)": 100 * np.sqrt(residual_squares / residual_df) / mean.mean(),
    }
    return {(1, "Whole period", column): value for column, value in found.items()}


def derived_cells(audit: Audit) -> None:
    """Every cell of Tables 2 to 8 that follows from other cells."""
    shown = {
        "criteria": (_schwarz, "sbic_unexplained", "SBIC from AIC, for 48 second differences."),
        "ratios": (_ratios, "t_ratios", "Numbers of Tables 2 to 8 that follow from their neighbours."),
        "implied": (
            _from_the_model,
            "fitted_equation",
            "The constant and the limits, from the right equation.",
        ),
    }
    parts = [_derive(audit, _training_error)]
    for name, (rule, finding, caption) in shown.items():
        parts.append(_derive(audit, rule))
        audit.table(finding, name, _beside(audit, *parts[-1]), caption, digits=3)

    derived, allowance = (pd.concat(part) for part in zip(*parts, strict=True))
    for table in range(2, 9):
        found = derived[table].unstack().astype(object)
        if table == 4:  # printed as "< 00"
            found.at["MA(1)", "p"] = holds(found.at["MA(1)", "p"] < 0.005, "is 0.00 to two decimals")
        audit.claim(f"table{table}", found, rounding=allowance[table].unstack())

    printed = _cells(audit)
    training, test = printed[7, "Training", "RMSE"], printed[7, "Test", "RMSE"]
    sd = printed[1, "Whole period", "SD"]
    expected = np.sqrt(np.mean(_standard_errors(printed)[:HELD_OUT] ** 2))
    audit.conclude(
        "validated",
        supported=test < training < sd,
        value=training / sd,
        reason=f"The training error, {training:,.0f} tonnes, is larger than the standard deviation of the "
        f"series itself; the paper's own R² implies about {round(derived[7, 'Training', 'RMSE'], -3):,.0f}. "
        f"The test error, {test:,.0f}, is {test / expected:.1f} times what the printed model expects over "
        "ten years. This faults the validation, and does not show that the model is wrong.",
    )


def _schwarz(printed: Cells) -> Cells:
    """SBIC − AIC is k(log T − 2), whatever the data."""
    counts = {(3, model): k for model, k in PARAMETERS.items()} | {(6, CHOSEN): 3, (6, "Holt"): 2}
    penalty = np.log(DIFFERENCES) - 2
    return {
        (table, model, "SBIC"): printed[table, model, "AIC"] + k * penalty
        for (table, model), k in counts.items()
    }


def _ratios(printed: Cells) -> Cells:
    from scipy import stats  # both are slow to import
    from statsmodels.tsa.adfvalues import mackinnonp

    found = {
        (2, row, "p"): mackinnonp(printed[2, row, "Statistic"]) for row in ("Series", "Second differences")
    }
    for table, terms in {4: ["AR(1)", "MA(1)", "Constant"], 5: ["Level weight", "Trend weight"]}.items():
        for term in terms:
            found[table, term, "t"] = printed[table, term, "Estimate"] / printed[table, term, "s.e."]
            found[table, term, "p"] = 2 * stats.t.sf(abs(printed[table, term, "t"]), DIFFERENCES - len(terms))
    last = printed[6, CHOSEN, "Last value"]
    for model in (CHOSEN, "Holt"):
        found[6, model, "Difference"] = printed[6, model, "Last forecast"] - printed[6, model, "Last value"]
    for year in ("2025", "2030", "2035"):
        found[8, year, "Increase (%)"] = 100 * (printed[8, year, "Forecast"] / last - 1)
    return found


def _from_the_model(printed: Cells) -> Cells:
    """A forecast is a + bh + μh²/2 + cφʰ, so four of them give μ. The AIC gives the limits."""
    from scipy import stats  # slow to import

    phi = printed[4, "AR(1)", "Estimate"]
    ahead = np.array([0, 3, 8, 13])
    path = [printed[6, CHOSEN, "Last value"], *(printed[8, str(2022 + h), "Forecast"] for h in ahead[1:])]
    terms = np.column_stack([ahead**0, ahead, ahead**2 / 2, phi**ahead])
    found = {(4, "Constant", "Estimate"): np.linalg.solve(terms, path)[2]}

    margins = stats.norm.ppf(0.975) * _standard_errors(printed)
    for h, centre in zip(ahead[1:], path[1:], strict=True):
        found[8, str(2022 + h), "Upper"] = centre + margins[h - 1]
        found[8, str(2022 + h), "Lower"] = centre - margins[h - 1]
    return found


def _standard_errors(printed: Cells) -> np.ndarray:
    """Of the forecasts 1 to 13 years ahead. The AIC gives the variance of a shock."""
    from scipy import signal  # both are slow to import
    from statsmodels.tsa.arima_process import arma_acovf

    phi, theta = printed[4, "AR(1)", "Estimate"], printed[4, "MA(1)", "Estimate"]
    k = PARAMETERS[CHOSEN]
    _, log_determinant = np.linalg.slogdet(linalg.toeplitz(arma_acovf([1, -phi], [1, -theta], DIFFERENCES)))
    deviance = printed[6, CHOSEN, "AIC"] - 2 * k
    variance = np.exp((deviance - log_determinant) / DIFFERENCES - 1) / (2 * np.pi)
    variance *= DIFFERENCES / (DIFFERENCES - k)
    response_to_a_shock = signal.lfilter([1, -theta], np.poly([1, 1, phi]), np.arange(HORIZON) == 0)
    return np.sqrt(variance * np.cumsum(response_to_a_shock**2))


def _training_error(printed: Cells) -> Cells:
    """R² compares the squared errors with the spread of the series, so it gives the RMSE."""
    unexplained = (1 - printed[6, CHOSEN, "R²"]) * (YEARS - 1) / DIFFERENCES
    return {(7, "Training", "RMSE"): printed[1, "Whole period", "SD"] * np.sqrt(unexplained)}


def candidates(audit: Audit) -> None:
    """A model that contains ARIMA(1,2,1) fits at least as well, so its AIC is higher by at most 2 a term."""
    table3, table6 = audit.printed("table3"), audit.printed("table6")
    least = table3.at[CHOSEN, "AIC"]
    possible = {}
    for model in table3.index.drop(CHOSEN):
        aic, most = table3.at[model, "AIC"], least + 2 * (PARAMETERS[model] - PARAMETERS[CHOSEN])
        possible[model] = holds(aic <= most, f"is {aic:.2f}, and at most {most:.2f} is possible")
    audit.claim("nesting", possible)

    of_walnuts = table6.at[CHOSEN, "AIC"] == least
    audit.claim("table3_caption", holds(not of_walnuts, f"its best AIC, {least:.2f}, is the walnut model's"))

    everyone = pd.concat([table3.drop(CHOSEN), table6])
    lower_is_better = ["AIC", "SBIC", "MAPE (%)"]
    chosen = everyone.loc[CHOSEN]
    has_least = (chosen[lower_is_better] == everyone[lower_is_better].min()).all()
    is_best = has_least and chosen["R²"] == everyone["R²"].max()
    lead = table6.at["Holt", "AIC"] - least
    audit.claim("best_model", holds(is_best, f"with Table 6's SBIC; Holt's AIC is {lead:.2f} higher"))

    impossible = sum(not outcome.agrees for outcome in possible.values())
    audit.conclude(
        "best_model",
        supported=is_best,
        fully=lead > 2 and not impossible,
        value=lead,
        reason=f"It leads the printed tables. But by Akaike's information criterion it leads Holt's method "
        f"by only {lead:.2f}, where a gap under 2 means little, and {impossible} of its {len(possible)} "
        "ARIMA rivals have a score that no best fit can have.",
    )


def fitted_model(audit: Audit) -> None:
    """The equation that the paper writes out, and what its forecast rests on."""
    printed = _cells(audit)
    mu, phi = printed[4, "Constant", "Estimate"], printed[4, "AR(1)", "Estimate"]
    last = printed[6, CHOSEN, "Last value"]
    as_written = mu + phi * 3 * last
    harvest = f"gives {number(as_written, 0)} tonnes from three years at the 2022 level"
    audit.claim("equation", holds(as_written > 0, harvest))

    derived, allowance = _derive(audit, _from_the_model)
    follows = all(abs(derived[cell] - printed[cell]) <= allowance[cell] + 0.005 for cell in derived.index)
    low, high = (printed[8, "2035", limit] / last - 1 for limit in ("Lower", "Upper"))
    gain, p = printed[8, "2035", "Forecast"] - last, printed[4, "Constant", "p"]
    owed = owed_to_the_constant(mu, phi)
    audit.conclude(
        "growth",
        supported=follows,
        fully=p < 0.05 and printed[4, "MA(1)", "Estimate"] < 1,
        value=p,
        reason=f"The forecast follows from the printed model, whose own 95% limits are {low:.0%} to "
        f"{high:.0%}. But about {round(owed, -3):,.0f} of the {gain:,.0f} tonnes gained ({owed / gain:.0%}) "
        f"hang on a constant that is not significant (p = {p:.2f}), if the other coefficients are held "
        "fixed. The model also shows the mark of one difference too many.",
    )


def owed_to_the_constant(mu: float, phi: float) -> float:
    """What μ adds to the forecast for 2035 if θ = 1, whatever the series.

    The yearly changes then scatter about a line of slope μ, which passes through their weighted mean at
    their middle year. Without μ the line is flat, and the last change lies otherwise to it.
    """
    ahead, since_the_middle = np.arange(1, HORIZON + 1), DIFFERENCES / 2
    return float(mu * np.sum(since_the_middle + ahead - phi**ahead * since_the_middle))


def _cells(audit: Audit, part: str = "value") -> Cells:
    """The numbers of Tables 1 to 8."""
    found = {}
    for table in range(1, 9):
        for (row, column), value in audit.printed(f"table{table}", part).stack().dropna().items():
            if not isinstance(value, str):
                found[table, row, column] = value
    return found


def _derive(audit: Audit, rule: Callable[[Cells], Cells]) -> tuple[pd.Series, pd.Series]:
    """The cells that a rule derives from the printed ones, and the most that their rounding can move each."""
    printed, rounding = _cells(audit), _cells(audit, "rounding")
    derived = pd.Series(rule(printed))
    allowance = np.zeros(len(derived))
    for cell in printed:
        moved = rule(printed | {cell: printed[cell] + rounding[cell]})
        allowance += np.abs(list(moved.values()) - derived.to_numpy())
    return derived, pd.Series(allowance, derived.index)


def _beside(audit: Audit, derived: pd.Series, allowance: pd.Series) -> pd.DataFrame:
    printed = [audit.printed(f"table{table}", "text").at[row, column] for table, row, column in derived.index]
    frame = pd.DataFrame({"Printed": printed, "Derived": derived, "Rounding allows ±": allowance})
    return frame.rename_axis(["Table", "Row", "Quantity"])
