"""The lesson's calls, repeated for every pair and laid out as the paper's tables."""

from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.stats.diagnostic import normal_ad

from statpapers.methods.copula import association, bayes, families, fgm, goodness_of_fit, prediction, priors
from statpapers.methods.copula.estimation import Estimator, mle, moment
from statpapers.methods.copula.ranks import Convention, pseudo_observations, tie_factor, tied
from statpapers.papers.mekong_copula.inputs import Pair, bootstrap_samples

Pairs = Mapping[str, Pair]
Groups = Mapping[str, pd.DataFrame]

PRIORS = {"BFP": priors.flat(), "BJP": priors.jeffreys(), "BAJP": priors.approximate_jeffreys()}
ESTIMATORS: dict[str, Estimator] = {"MLE": mle}
ESTIMATORS |= {name: partial(bayes.estimate, prior=prior) for name, prior in PRIORS.items()}
CODES = {"mle": "MLE", "flat": "BFP", "jeffreys": "BJP", "approximate-jeffreys": "BAJP"}  # by parameter
RIVALS = (families.FGM, families.GAUSSIAN, families.FRANK, families.CLAYTON)
CENTRES = ("mean", "median", "mode")

# The results keep the paper's abbreviations, and the lesson shows these words.
WORDS = {
    "MLE": "Maximum likelihood",
    "BFP": "Flat prior",
    "BJP": "Jeffreys prior",
    "BAJP": "Approximate Jeffreys prior",
    "ANT": "Normal test",
    "ALRT": "Likelihood ratio test",
    "PBLRT1": "Bootstrap test",
    "PBLRT2": "Bootstrap, flat prior",
    "PBLRT3": "Bootstrap, Jeffreys prior",
    "PBLRT4": "Bootstrap, approximate Jeffreys prior",
    "ANT with (8)": "Normal test, with 1/3",
    "ALRT at half the level": "Likelihood ratio, at half the level",
    "AD": "Anderson-Darling",
    "SW": "Shapiro-Wilk",
}


def estimator(name: str) -> Estimator:
    """The function that the parameter `estimator` names."""
    return ESTIMATORS[CODES[name]]


def bootstrap_column(name: str) -> str:
    """The paper's code for the bootstrap test with this estimator."""
    return f"PBLRT{list(CODES).index(name) + 1}"


def by_pair(row_of: Callable[[Any], Mapping[str, Any]], pairs: Mapping[str, Any]) -> pd.DataFrame:
    return pd.DataFrame([row_of(pair) for pair in pairs.values()], pd.Index(list(pairs), name="Pair"))


def ties(groups: Groups, variables: Sequence[str]) -> pd.DataFrame:
    counts = {
        name: {"Rows": len(rows)} | {f"Tied in {column}": tied(rows[column]) for column in variables}
        for name, rows in groups.items()
    }
    return pd.DataFrame(counts).T.rename_axis("Group")


def normality(groups: Groups, variables: Sequence[str]) -> pd.DataFrame:
    """Table 5. Above 5,000 rows the Shapiro-Wilk p-value is unreliable, and is left out."""
    found = {}
    for name, rows in groups.items():
        for column in variables:
            values = _rescaled(rows[column].to_numpy())
            with np.errstate(divide="ignore"):  # a far outlier makes the statistic infinite, and p zero
                anderson = normal_ad(values)[1]
            shapiro = stats.shapiro(values).pvalue if len(values) <= 5000 else np.nan
            found[f"{name}, {column}"] = {"AD": anderson, "SW": shapiro}
    return pd.DataFrame(found).T.rename_axis("Variable")


def group_differences(groups: Groups, variables: Sequence[str]) -> pd.DataFrame:
    """Table 6: large-sample p-values of the Kolmogorov-Smirnov test."""
    found = {}
    for one, other in combinations(groups, 2):
        sizes = len(groups[one]), len(groups[other])
        scale = np.sqrt(np.prod(sizes) / np.sum(sizes))
        tests = {
            name: stats.ks_2samp(groups[one][name], groups[other][name], method="asymp") for name in variables
        }
        found[f"{one} and {other}"] = {
            name: stats.kstwobign.sf(scale * test.statistic) for name, test in tests.items()
        }
    return pd.DataFrame(found).T.rename_axis("Groups")


def correlations(pair: Pair) -> dict[str, float]:
    """A row of Table 7."""
    tests = {
        "Pearson": stats.pearsonr(_rescaled(pair.x), _rescaled(pair.y)),
        "Spearman": stats.spearmanr(pair.x, pair.y),
        "Kendall": stats.kendalltau(pair.x, pair.y, method="asymptotic"),
    }
    row: dict[str, float] = {}
    for name, test in tests.items():
        row |= {name: test.statistic, f"{name} p": test.pvalue}
    return row


def four_estimates(pair: Pair) -> dict[str, Any]:
    """A row of Table 1."""
    return {name: estimator(pair.a) for name, estimator in ESTIMATORS.items()}


def ten_estimates(products: np.ndarray) -> dict[str, Any]:
    """A row of Table 8: the MLE, and three centres of each posterior."""
    found = {"MLE": mle(products)}
    for name, prior in PRIORS.items():
        posterior = bayes.posterior(products, prior)
        found |= {f"{name} {centre}": getattr(posterior, centre) for centre in CENTRES}
    return found


def further_estimates(pair: Pair, shapes: Sequence[float], delta: float) -> dict[str, Any]:
    """The estimators that the paper defines and does not apply."""
    prior = priors.beta(*shapes)
    posterior = bayes.posterior(pair.a, prior)
    found = {"Moment": moment(pair.x, pair.y)}
    found |= {f"Beta {centre}": getattr(posterior, centre) for centre in CENTRES}
    return found | {"Weighted loss": bayes.estimate(pair.a, prior, delta=delta)}


def association_tests(
    pairs: Pairs, convention: Convention, null: float, replicates: int, rng: np.random.Generator
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Table 3's statistics, and every test's p-values. All tests start from the same random numbers."""
    statistics = pd.DataFrame(index=pd.Index(list(pairs), name="Pair"), dtype=float)
    p_values = statistics.copy()
    for group in dict.fromkeys(pair.group for pair in pairs.values()):
        members = [label for label, pair in pairs.items() if pair.group == group]
        products = np.array([pairs[label].a for label in members])
        draws = bootstrap_samples(products.shape[1], replicates)
        for number, estimator in enumerate(ESTIMATORS.values(), 1):
            outcome = association.bootstrap_test(
                products, estimator, null, replicates=draws, rng=deepcopy(rng)
            )
            statistics.loc[members, f"PBLRT{number}"] = outcome.statistic
            p_values.loc[members, f"PBLRT{number}"] = outcome.p_value
    for label, pair in pairs.items():
        factor = tie_factor(pair.x) * tie_factor(pair.y) if convention == "midrank" else 1.0
        normal = association.normal_test(pair.a, null, tie_factor=factor)
        p_values.loc[label, "ANT"] = normal.p_value if abs(null) < 1 else np.nan
        p_values.loc[label, "ALRT"] = association.likelihood_ratio_test(pair.a, null).p_value
    return statistics, p_values


def fit_tests(pairs: Pairs, replicates: int, rng: np.random.Generator) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Table 4 as the paper describes it, and with re-ranked bootstrap samples."""

    def p_value(pair: Pair, statistic: Any, estimator: Estimator, rerank: bool) -> Any:
        test = goodness_of_fit.bootstrap_test
        return test(
            pair.u, pair.v, statistic, estimator, rerank=rerank, replicates=replicates, rng=deepcopy(rng)
        ).p_value

    def as_described(pair: Pair) -> dict[str, Any]:
        return {name: p_value(pair, "distance", estimator, False) for name, estimator in ESTIMATORS.items()}

    def reranked(pair: Pair) -> dict[str, Any]:
        row = {
            f"Δ, {name}": p_value(pair, pair.distance, estimator, True)
            for name, estimator in ESTIMATORS.items()
        }
        return row | {f"{statistic}, MLE": p_value(pair, statistic, mle, True) for statistic in ("Sn", "Tn")}

    return by_pair(as_described, pairs), by_pair(reranked, pairs)


def prediction_errors(pair: Pair, convention: Convention) -> pd.DataFrame:
    """Table 9, with a last row that ignores the covariate. Equation (46) needs a response from zero up."""
    predictors: dict[str, Any] = {centre: centre for centre in CENTRES}
    if pair.y.min() >= 0 < np.sort(pair.y)[-2]:
        predictors["by (46)"] = "crossing"
    folds = prediction.leave_one_out(pair.x, pair.y, convention)
    estimates = pd.DataFrame(ten_estimates(fgm.products(folds.u, folds.v)) | {"No covariate": 0.0}).T
    errors = {name: folds.errors(estimates, predictor) for name, predictor in predictors.items()}
    columns = {f"MAE, {name}": found.mean_absolute for name, found in errors.items()}
    columns |= {f"RMSE, {name}": found.root_mean_square for name, found in errors.items()}
    return pd.DataFrame(columns, estimates.index.rename("Estimate of λ"))


def rival_fits(pair: Pair) -> dict[str, families.Fit]:
    """A rank of exactly 1 would break the Gaussian and Clayton likelihoods, so these use mean ranks."""
    u, v = pseudo_observations([pair.x, pair.y], "midrank")
    return {family.name: family.fit(u, v, ties=pair.ties) for family in RIVALS}


def rival_summaries(fits: Mapping[str, dict[str, families.Fit]]) -> tuple[pd.DataFrame, ...]:
    """Each pair's fitted parameters, the Spearman correlations that they imply, and their AIC."""
    parameters = by_pair(lambda found: {name: fit.parameter for name, fit in found.items()}, fits)
    spearman = pd.DataFrame({family.name: parameters[family.name].map(family.spearman) for family in RIVALS})
    return parameters, spearman, by_pair(lambda found: {name: fit.aic for name, fit in found.items()}, fits)


def rival_errors(pairs: Pairs) -> dict[str, dict[str, dict[str, prediction.Errors]]]:
    """Leave-one-out errors by predictor, pair and copula."""
    errors: dict[str, dict[str, dict[str, prediction.Errors]]] = {"mean": {}, "median": {}}
    for label, pair in pairs.items():
        folds = prediction.leave_one_out(pair.x, pair.y, "midrank")
        models: dict[str, tuple[families.Family, Any]] = {"No covariate": (families.FGM, 0)}
        models |= {family.name: (family, _fold_estimates(family, pair, folds)) for family in RIVALS}
        for centre in ("mean", "median"):
            errors[centre][label] = {
                name: folds.errors(fitted, centre, family) for name, (family, fitted) in models.items()
            }
    return errors


def gain(errors: Mapping[str, prediction.Errors], model: str, over: str) -> tuple[float, float]:
    """How much smaller one model's absolute errors are than another's, with a rough standard error."""
    differences = np.abs(errors[over].residuals) - np.abs(errors[model].residuals)
    return float(differences.mean()), float(stats.sem(differences))


def _fold_estimates(family: families.Family, pair: Pair, folds: prediction.Folds) -> np.ndarray:
    """The parameter without each row in turn. The likelihood with ties is slow, so all folds share a grid."""
    if not pair.ties or family is families.FGM:
        return family.fit(folds.u, folds.v).parameter
    grid = family.limit * np.linspace(-1, 1, 801) ** 3
    terms = family.tied_log_density(pair.u, pair.v, grid[:, None])
    return grid[(terms.sum(axis=1, keepdims=True) - terms).argmax(axis=0)]


def _rescaled(values: np.ndarray) -> np.ndarray:
    """So that very large or very small units cannot overflow."""
    return (values - np.median(values)) / np.ptp(values)
