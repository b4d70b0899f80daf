"""The lesson's results, arranged as tables."""

import numpy as np
import pandas as pd

from statpapers.data.area_files import Survey
from statpapers.methods.montecarlo import Simulated
from statpapers.methods.smallarea import pseudo_eblup
from statpapers.methods.smallarea.nested_error import Fit, Prediction
from statpapers.methods.smallarea.units import Sample
from statpapers.notebook import number

NO_GAP = "below 1e-10"


def variances(model: Fit) -> pd.DataFrame:
    names = pd.Index(["Between areas, σ²ᵥ", "Between units, σ²ₑ"], name="Variance")
    return pd.DataFrame({"Estimate": [model.area_variance, model.unit_variance]}, names)


def coefficients(survey: Survey, model: Fit, by_scheme: dict[str, Prediction]) -> pd.DataFrame:
    """Without weights, and under each set of them."""
    columns = {"No weights": model.coefficients, "Its s.e.": model.standard_errors}
    for scheme, prediction in by_scheme.items():
        columns[scheme.capitalize()] = prediction.coefficients
    return pd.DataFrame(columns, pd.Index(["Intercept", *survey.covariates], name="Term"))


def estimates(
    survey: Survey, sample: Sample, weights: np.ndarray, eblup: Prediction, pseudo: Prediction, level: float
) -> pd.DataFrame:
    """Each area's three estimates, and the pseudo-EBLUP's interval."""
    lower, upper = pseudo.confidence_interval(level)
    columns = {
        "Units": sample.sizes,
        "Sample mean": np.where(sample.sizes, sample.means(sample.y, weights), np.nan),
        "EBLUP": eblup.value,
        "Pseudo-EBLUP": pseudo.value,
        "Root MSE": np.sqrt(pseudo.mse),
        "Lower": lower,
        "Upper": upper,
        "γ": pseudo.shrinkage,
        "Kind": np.select([pseudo.mse == 0, pseudo.shrinkage > 0], ["exact", "shrunk"], "synthetic"),
    }
    return pd.DataFrame(columns, survey.names)


def mse(
    survey: Survey, sample: Sample, eblup: Prediction, pseudo: Prediction, bootstrap: dict[str, Simulated]
) -> pd.DataFrame:
    """Each area's mean squared error, by formula and by bootstrap."""
    table = pd.DataFrame({"Units": sample.sizes}, survey.names)
    for method, prediction in {"EBLUP": eblup, "Pseudo-EBLUP": pseudo}.items():
        table[f"{method}, analytic"] = prediction.mse
        table[f"{method}, bootstrap"] = bootstrap[method].value
    return table


def benchmark(
    survey: Survey,
    sample: Sample,
    schemes: dict[str, np.ndarray],
    by_scheme: dict[str, Prediction],
    eblup: Prediction,
) -> pd.DataFrame:
    """The sum over the areas, against the survey regression estimate of the total."""
    sizes = np.asarray(survey.population)
    compared = {f"Pseudo-EBLUP, {scheme}": (by_scheme[scheme], schemes[scheme]) for scheme in schemes}
    compared["EBLUP, against equal"] = (eblup, schemes["equal"])
    rows = {}
    for name, (prediction, weights) in compared.items():
        total = prediction.value @ sizes
        target = pseudo_eblup.regression_total(sample, survey.means, sizes, weights, prediction.coefficients)
        scale = np.abs(prediction.value) @ sizes + np.abs(sample.y) @ weights
        calibrated = pseudo_eblup.calibrate(sample, weights, sizes)
        rows[name] = {
            "Weights add up to N": np.allclose(weights, calibrated, rtol=1e-9, atol=0),
            "Sum over areas": total,
            "Survey total": target,
            "Gap": NO_GAP if abs(total - target) < 1e-10 * scale else number(total - target),
        }
    return pd.DataFrame.from_dict(rows, "index").rename_axis("Estimator, weights")


def designs(scores: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """A row for each design, from the tables of `Population.score`."""
    rows = {}
    for design, score in scores.items():
        biases = score["Bias"].drop("Weighted mean")
        rows[design] = pd.concat([score["Root MSE"].add_suffix(", root MSE"), biases.add_suffix(", bias")])
    return pd.DataFrame(rows).T.rename_axis("Design")
