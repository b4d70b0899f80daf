"""The lesson's results, arranged as tables."""

import numpy as np
import pandas as pd

from statpapers.methods.montecarlo import Simulated
from statpapers.methods.smallarea import fay_herriot
from statpapers.methods.smallarea.classified import Classified, Sumca
from statpapers.methods.smallarea.nested_error import Fit, Prediction
from statpapers.methods.smallarea.observed_best import ObservedBest
from statpapers.methods.smallarea.units import Sample
from statpapers.papers.mixed_model_prediction.inputs import EXACT, Direct, Sampled

Fits = dict[str, fay_herriot.Fit]


def parameters(file: Direct, fits: Fits) -> pd.DataFrame:
    columns = {method: [fit.variance, *fit.coefficients] for method, fit in fits.items()}
    return pd.DataFrame(
        columns, pd.Index(["Variance A", "Intercept", *file.design.columns], name="Parameter")
    )


def estimates(
    file: Direct, fits: Fits, mspe: dict[str, np.ndarray], synthetic: dict[str, fay_herriot.Synthetic]
) -> pd.DataFrame:
    """A row for every area. A synthetic estimate's MSPE stands in the Prasad-Rao column."""
    table = file.table[["Direct"]].copy()
    errors = {f"MSPE: {name}": values for name, values in mspe.items()}
    predictions = {method: fit.value for method, fit in fits.items()}
    for column, values in (predictions | errors).items():
        table[column] = np.nan
        table.loc[file.fitted, column] = values
    for method, guess in synthetic.items():
        columns = [method, f"MSPE: {method}, Prasad-Rao"]
        table.loc[~file.fitted, columns] = np.column_stack([guess.value, guess.mspe])
        if file.new_level.any():
            guess = _without_factors(file, method)
            table.loc[file.new_level, columns] = np.column_stack([guess.value, guess.mspe])

    exact = file.kinds == EXACT
    for method in fits:
        table[method] = np.where(exact, table["Direct"], table[method])
    table.loc[exact, list(errors)] = 0
    return table.assign(**{"Standard error": file.table["Standard error"].to_numpy(), "Kind": file.kinds})


def _without_factors(file: Direct, method: str) -> fay_herriot.Synthetic:
    """For the areas whose category has no coefficient. Its effect then counts as part of A."""
    numeric = file.design.to_numpy()[:, : file.numeric]
    fitter = fay_herriot.eblup if method == "EBLUP" else fay_herriot.obp
    return fay_herriot.synthetic(
        fitter(file.y, numeric[file.fitted], file.variances), numeric[file.new_level]
    )


def for_reading(table: pd.DataFrame) -> pd.DataFrame:
    """The columns of `estimates` that one would publish."""
    shown = table[["Direct", "Standard error", "EBLUP", "OBP", "Kind"]].copy()
    shown.insert(3, "Its root MSPE", np.sqrt(table["MSPE: EBLUP, Prasad-Rao"].to_numpy()))
    return shown


def spread_of_errors(file: Direct, mspe: dict[str, np.ndarray]) -> pd.DataFrame:
    """Each estimate of the MSPE, over the fitted areas."""
    spread = pd.DataFrame({"Direct, D": file.variances} | mspe).agg(["mean", "min", "max"]).T
    return spread.set_axis(["Average", "Smallest", "Largest"], axis=1).rename_axis("Predictor, estimate")


def wrong_mean(errors: dict[int, pd.DataFrame]) -> pd.DataFrame:
    """The rows of `Surveys.score`, by bend."""
    return pd.concat(errors.values()).set_axis(pd.Index(errors, name="Bend"))


def area_means(sampled: Sampled, eblup: Prediction, observed: dict[str, ObservedBest]) -> pd.DataFrame:
    """Each area's mean, predicted from its units."""
    sample = sampled.sample
    own_means = np.where(sample.sizes, sample.means(sample.y), np.nan)
    table = pd.DataFrame(
        {"Units": sample.sizes, "Sample mean": own_means, "EBLUP": eblup.value}, sampled.survey.names
    )
    for method, prediction in observed.items():
        table[method] = np.where(prediction.unbounded & (sample.sizes == 0), np.nan, prediction.value)
    table["EBLUP's root MSPE"] = np.sqrt(eblup.mse)
    return table


def area_errors(
    sampled: Sampled, eblup: Prediction, observed: dict[str, ObservedBest], errors: dict[str, Simulated]
) -> pd.DataFrame:
    """The root MSPE of each prediction in `area_means`."""
    table = pd.DataFrame({"EBLUP, analytic": eblup.mse}, sampled.survey.names)
    predictions = area_means(sampled, eblup, observed)
    for method, error in errors.items():
        table[f"{method}, bootstrap"] = np.where(predictions[method].isna(), np.nan, error.value)
    return table.pow(0.5)


def nested_parameters(
    sampled: Sampled, model: Fit, observed: dict[str, ObservedBest], errors: dict[str, Simulated]
) -> pd.DataFrame:
    """Each unit-level predictor's ratio of variances, its coefficients, and its error over sampled areas."""
    rows = {"EBLUP": [model.area_variance / model.unit_variance, *model.coefficients]}
    for method, prediction in observed.items():
        rows[method] = [prediction.ratio, *prediction.coefficients]
        if prediction.unbounded:  # with all weight on an area's own units, the intercept cancels
            rows[method][:2] = np.inf, np.nan
    for method, row in rows.items():
        row.append(np.sqrt(errors[method].value[sampled.sample.sizes > 0].mean()))
    columns = ["σ²ᵥ/σ²ₑ", "Intercept", *sampled.survey.covariates, "Root MSPE"]
    return pd.DataFrame(list(rows.values()), pd.Index(rows, name="Predictor"), columns)


def classified(
    sampled: Sampled, trained: Fit, new: Sample, names: pd.Index, guess: Classified, sumca: Sumca
) -> pd.DataFrame:
    columns = {
        "Units": new.sizes,
        "Own mean": new.means(new.y),
        "Regression": guess.regression,
        "CMMP": guess.value,
        "Matched to": sampled.survey.names[guess.match] if trained.area_variance else "any",
        "Sumca MSPE": np.where(sumca.value < 0, sumca.leading, sumca.value),
        "Its leading term": sumca.leading,
    }
    return pd.DataFrame(columns, names)
