"""The fits, arranged as the paper's tables."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd
from scipy import stats

from statpapers.errors import InputError
from statpapers.methods.smallarea.bayes import scott_smith, skewed_mixture
from statpapers.methods.smallarea.bayes.posterior import Chains
from statpapers.methods.smallarea.nonprobability import area_means, weights
from statpapers.methods.smallarea.nonprobability.area_means import Estimates
from statpapers.methods.smallarea.nonprobability.samples import Samples
from statpapers.methods.smallarea.nonprobability.strata import Strata

Pair = Mapping[str, Estimates]  # one model's fits, with "Equal" and with "Unequal" weights

# The words that stand for the recorded codes.
LABELS = {code: name for name, code in area_means.CODES.items()} | {
    "Chen, Li and Wu": "Each area alone",
    "n₁": "Volunteers",
    "ȳ₁": "Their mean",
    "PM": "Estimate",
    "PSD": "SD",
    "PM, equal": "Mean, equal",
    "PM, unequal": "Mean, unequal",
    "PSD, equal": "SD, equal",
    "PSD, unequal": "SD, unequal",
    "RD (%)": "Nearer (%)",
    "RP (%)": "Wider (%)",
    "Ignorable": "No effect of BMI",
}
SYMBOLS = {
    "theta": "θ",
    "sigma2": "σ²",
    "gamma": "γ",
    "rho": "ρ",
    "psi": "ψ",
    "rho_own": "ρ₁",
    "gamma_own": "γ₁",
}


def key(code: str) -> str:
    """The name under which a model's table is recorded."""
    return code.lower().replace(" ", "_").replace("-", "_")


def fed_by(code: str) -> list[str]:
    """The results that a model's fits feed."""
    headline = [f"{key(code)}_mean"] if code in ("BHF", "Doubly robust") else []
    return [key(code), *headline]


def is_continuous(y: np.ndarray) -> bool:
    """The models of outliers need five values or more, and none that most people have."""
    shares = pd.Series(y).value_counts(normalize=True)
    return bool(len(shares) >= 5 and shares.max() <= 0.5)


def weightings(
    both: Samples,
    layers: Strata,
    raw: Mapping[str, np.ndarray],
    matching: str,
    fence: float | None,
    unit: str,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """What each kind of weights does, among them those of the other way of matching."""
    names = {"mahalanobis": "Unequal, by Mahalanobis", "propensity": "Unequal, by propensity"}
    compared = {"Equal": raw["Equal"], names.pop(matching): raw["Unequal"]}
    other, name = names.popitem()
    with suppress(InputError):  # propensity scores do not always exist
        compared[name] = weights.imputed(both, layers, other, rng=rng)  # type: ignore[arg-type]
    rows = {}
    for name, untrimmed in compared.items():
        final = weights.finish(untrimmed, fence)
        rows[name] = {
            "Effective size, untrimmed": weights.effective_size(untrimmed),
            "Effective size": weights.effective_size(final),
            f"Weighted mean {unit}": np.average(both.y, weights=final),
        }
    return pd.DataFrame(rows).T.rename_axis("Weights")


def overview(*pairs: Pair) -> pd.DataFrame:
    """A row for each model, about its areas' estimates with unequal weights."""
    rows = {
        fit.model: [*fit.means["PM"].agg(["mean", "min", "max"]), stats.gmean(fit.means["PSD"])]
        for fit in (pair["Unequal"] for pair in pairs)
    }
    headings = ["Average estimate", "Lowest", "Highest", "Typical posterior SD"]
    return pd.DataFrame(rows, headings).T.rename_axis("Model")


def marked(intervals: pd.DataFrame, own_data: bool) -> pd.DataFrame:
    """For a reader's file, a recorded table says that its intervals are not the ones to quote."""
    return intervals.assign(Interval="May be too short; use area_means") if own_data else intervals


def by_area(both: Samples, pairs: Sequence[Pair]) -> pd.DataFrame:
    """Every fit's summary of every area, after the area's own sample size and mean."""
    observed = pd.Series(both.y).groupby(both.area, sort=False).agg(["size", "mean"])
    observed = observed.set_axis(["n₁", "ȳ₁"], axis=1)
    rows = {label: observed.join(fit.means) for label, fit in _by_code(pairs).items()}
    return pd.concat(rows, names=["Model", "Weights", "Area"])


def convergence(pairs: Sequence[Pair]) -> pd.DataFrame:
    """The worst diagnostics of each fit."""
    rows = {}
    for label, fit in _by_code(pairs).items():
        rows[label] = {
            "R-hat, area means": fit.means["R-hat"].max(),
            "ESS, area means": fit.means["ESS"].min(),
            "R-hat, parameters": fit.parameters["R-hat"].max(),
            "ESS, parameters": fit.parameters["ESS"].min(),
        }
    return pd.DataFrame(rows).T.rename_axis(["Model", "Weights"])


def averages(equal: pd.DataFrame, unequal: pd.DataFrame) -> pd.Series:
    """A row of Table 8: the mean of the areas' posterior means, and the geometric mean of their SDs."""
    means = {"PM, equal": equal["PM"].mean(), "PM, unequal": unequal["PM"].mean()}
    spreads = {"PSD, equal": stats.gmean(equal["PSD"]), "PSD, unequal": stats.gmean(unequal["PSD"])}
    return pd.Series(means | spreads)


def equation9(rows: pd.DataFrame, target: float) -> pd.DataFrame:
    """By how many percent unequal weights bring the mean nearer the target (RD), and raise the SD (RP)."""
    nearer = 1 - (rows["PM, unequal"] - target) / (rows["PM, equal"] - target)
    return 100 * pd.DataFrame({"RD": nearer, "RP": rows["PSD, unequal"] / rows["PSD, equal"] - 1})


def comparison(results: pd.DataFrame, target: float) -> pd.DataFrame:
    """The paper's Table 8, from the table of `by_area`."""
    rows = {}
    for code in results.index.unique("Model"):
        of_model = results.xs(code)
        rows[code] = averages(of_model.xs("Equal"), of_model.xs("Unequal"))
    table = pd.DataFrame(rows).T.rename_axis("Model")
    return table.join(equation9(table, target).add_suffix(" (%)"))


def with_random_sizes(
    both: Samples,
    final: np.ndarray,
    stratum: np.ndarray,
    links: np.ndarray,
    rng: np.random.Generator,
    log: bool = False,
    most_outliers: float = 0.5,
) -> pd.DataFrame:
    """The preferred model's estimates, over 60 random sets of the strata's sizes."""
    sample, chains = (both, final, stratum, links), Chains(60, 40, 160)
    draws = area_means.fit_with_random_sizes(
        "Doubly robust", *sample, chains=chains, log=log, most_outliers=most_outliers, rng=rng
    )
    return pd.DataFrame({"PM": draws.mean(), "PSD": draws.values.std(axis=(0, 1))})


def mixtures(
    y: np.ndarray, chains: Chains, level: float, for_one: np.random.Generator, for_two: np.random.Generator
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Mixtures with one mean and with two, without weights or strata: their overall means, and components."""
    two_means = skewed_mixture.fit(y, chains=chains, rng=for_two)
    robust, everyone = scott_smith.Model(robust=True), np.zeros(len(y), dtype=int)
    one_mean = scott_smith.fit(robust, y, np.ones(len(y)), everyone, chains=chains, rng=for_one)
    centres = pd.concat([one_mean.means.summary(level), two_means.summary(level).loc[["mean"]]])
    centres.index = pd.Index(["One mean", "Two means"], name="Mixture")

    one, two, centre = one_mean.parameters.mean(), two_means.mean(), centres["PM"].iloc[0]
    components = [
        [one["p"], centre, centre, one["gamma"] * one["sigma2"], one["sigma2"]],
        [two["p"], two["mu"] - two["gamma"], two["mu"], two["rho"] * two["sigma2"], two["sigma2"]],
    ]
    headings = ["p", "narrow mean", "wide mean", "narrow variance", "wide variance"]
    return centres, pd.DataFrame(components, centres.index, headings)


def in_lesson_order(frame: pd.DataFrame) -> pd.DataFrame:
    """Rows by model, in the order in which the lesson builds them."""
    return frame.loc[[code for code in area_means.CODES.values() if code in frame.index]]


def by_method(outcomes: pd.DataFrame, selection: str) -> pd.DataFrame:
    """One kind of selection's scores: the methods that borrow nothing, then models with unequal weights."""
    scores = outcomes.xs(selection).query("Weights != 'Equal'").droplevel("Weights")
    return pd.concat([scores.loc[["Plain mean", "Chen, Li and Wu"]], in_lesson_order(scores)])


def _by_code(pairs: Sequence[Pair]) -> dict[tuple[str, str], Estimates]:
    named = {area_means.CODES[pair["Equal"].model]: pair for pair in pairs}
    return {(code, kind): fit for code in area_means.MODELS for kind, fit in named.get(code, {}).items()}
