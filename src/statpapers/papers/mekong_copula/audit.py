"""The paper's tables for the wells, from the listed wells and then the authors' way."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from statpapers.methods.copula import bayes, fgm, prediction, priors
from statpapers.methods.copula.estimation import log_likelihood, mle
from statpapers.notebook import Audit, Study, holds, listed
from statpapers.papers.mekong_copula import audit_theory, conclusions, figures, simulations, tables
from statpapers.papers.mekong_copula.audit_theory import PAPER_SAMPLES
from statpapers.papers.mekong_copula.inputs import MISSING_WELL, Observations, Pair, paired

THEIR_PRIORS = {
    "BFP": priors.flat(),
    "BJP": priors.jeffreys(unsquared=True),
    "BAJP": priors.approximate_jeffreys(terms=3000),
}


def run_simulations(
    study: Study,
    errors: pd.DataFrame,
    most_extreme: float,
    table2: pd.DataFrame,
    power: pd.DataFrame,
    fit: pd.DataFrame,
) -> None:
    """The checks that need no data."""
    given = study.parameters
    study.audit(audit_theory.information, study.rng("information"))
    study.audit(audit_theory.estimators, study.rng("estimators"))
    study.audit(audit_theory.remarks, study.rng("remarks"))
    study.audit(audit_theory.kendall, study.rng("kendall"))
    study.audit(audit_theory.predictors)
    study.audit(audit_theory.behaviour, errors, most_extreme)
    study.audit(audit_theory.sizes, table2, given.replicates)
    study.audit(
        audit_theory.levels, power, fit, simulations.trials(study), (given.replicates, given.fit_replicates)
    )


def run_wells(
    study: Study,
    wells: Observations,
    tests: tuple[pd.DataFrame, pd.DataFrame],
    fits: tuple[pd.DataFrame, pd.DataFrame],
    table9: pd.DataFrame,
    errors: Mapping[str, Mapping[str, prediction.Errors]],
) -> None:
    given = study.parameters
    study.judge(conclusions.judge)
    if study.applies("table7"):
        study.audit(well_count, wells)
        study.audit(descriptions, wells)
    if study.applies("table1"):
        study.audit(estimates, wells)
        study.audit(tests_of_fit, *fits, given.fit_replicates, errors["south, Eh"])
        study.audit(mode_predictor, wells.pairs["south, Eh"])
    if study.applies("table3"):
        study.audit(tests_of_association, wells, *tests, given.replicates)
    if study.applies("table9"):
        study.audit(prediction_errors, wells, table9)


def well_count(audit: Audit, wells: Observations) -> None:
    """A correlation and its p-value together fix the size of the sample."""
    printed = audit.printed("table7").loc[["south, Cl", "south, pH"]]
    r, p = printed["Pearson"].abs(), printed["Pearson p"]
    lowest = {n: _pearson_p(r + 0.0005, n) for n in range(20, 80)}
    highest = {n: _pearson_p(r - 0.0005, n) for n in lowest}
    fitting = [n for n in lowest if ((lowest[n] <= p + 0.0005) & (p - 0.0005 <= highest[n])).all()]
    (south,) = fitting
    counts = dict.fromkeys(audit.printed("wells").index, south)
    audit.claim("wells", counts | {"north": len(wells.groups["north"])})

    shown = pd.DataFrame({"Printed correlation": printed["Pearson"], "Printed p": p}).rename_axis("Pair")
    for n in (43, 44):
        shown[f"p if n = {n}"] = [
            f"{low:.4f} to {high:.4f}" for low, high in zip(lowest[n], highest[n], strict=True)
        ]
    caption = "The p-values that each printed correlation allows, given its rounding."
    audit.table("well_count", "implied_size", shown, caption, digits=3, labels=wells.labels)
    audit.say(
        "well_count",
        f"The paper also gives the southern median of redox potential as {audit.printed('median_eh'):g}. The "
        "median of 43 whole numbers is a whole number.",
    )


def _pearson_p(r: pd.Series, n: int) -> np.ndarray:
    return 2 * stats.t.sf(r * np.sqrt((n - 2) / (1 - r**2)), n - 2)


def descriptions(audit: Audit, wells: Observations) -> None:
    """Tables 5 to 7, and the remarks on them."""
    groups, pairs = _with_the_well(wells)
    table5, table7 = (
        tables.normality(wells.groups, wells.variables),
        tables.by_pair(tables.correlations, wells.pairs),
    )
    audit.claim("table5", table5, slip=tables.normality(groups, wells.variables))
    audit.claim("not_normal", (table5["AD"] < 0.05).sum())
    audit.claim("table6", tables.group_differences(wells.groups, wells.variables).iloc[0])
    audit.claim("table7", table7, slip=tables.by_pair(tables.correlations, pairs))
    northern = table7.at["north, Eh", "Pearson"]
    audit.claim("conflict", holds(northern > 0, f"it is {northern:.3f}"))

    south = wells.groups["south"]
    audit.claim("median_eh", south["Eh"].median(), slip=groups["south"]["Eh"].median())
    lines = {name: np.polyfit(south[name], south["As"], 1) for name in ("Cl", "Eh")}
    negative = {name: (np.polyval(line, south[name]) < 0).sum() for name, line in lines.items()}
    found = f"{negative['Cl']} southern wells from chloride, and {negative['Eh']} from redox potential"
    audit.claim("regression", holds(min(negative.values()) > 1, found))
    values = listed(f"{wells.word(name)} {value:g}" for name, value in MISSING_WELL.items())
    audit.say(
        "missing_well",
        "The inferred well has "
        f"{values}. With it the "
        f"southern mean of arsenic is {groups['south']['As'].mean():.3f}; the abstract of Merola and others "
        "(2015), whose wells these are, gives 329.0. The other three values come from Tables 3, 5 and 7.",
    )


def _with_the_well(wells: Observations) -> tuple[dict[str, pd.DataFrame], dict[str, Pair]]:
    groups = wells.groups | {"south": pd.concat([wells.groups["south"], pd.DataFrame([MISSING_WELL])])}
    return groups, paired(groups, wells.response, wells.covariates, "ecdf")


def estimates(audit: Audit, wells: Observations) -> None:
    """Tables 1 and 8."""
    table8 = tables.by_pair(lambda pair: tables.ten_estimates(pair.a), wells.pairs)
    listed_wells, with_well = _their_tables(wells.pairs), _their_tables(_with_the_well(wells)[1])
    audit.claim("table1", tables.by_pair(tables.four_estimates, wells.pairs), slip=with_well["table1"])
    audit.claim("table8", table8, slip=with_well["table8"])

    printed = audit.printed("table8")
    modes = {
        "Printed MLE": printed["MLE"],
        "Printed mode": printed["BFP mode"],
        "Our mode": table8["BFP mode"],
        "Divided by the constant": listed_wells["table8"]["BFP mode"],
    }
    caption = "The posterior mode under the flat prior, from the listed wells."
    audit.table(
        "divided_modes",
        "modes",
        pd.DataFrame(modes).rename_axis("Pair"),
        caption,
        digits=3,
        labels=wells.labels,
    )
    caption = "The largest gap from a printed number, done the authors' way. Rounding leaves 0.0005."
    audit.table("missing_well", "gaps", _gaps(audit, listed_wells, with_well), caption, digits=4)

    errors = [_monte_carlo_error(pair.a) for pair in wells.pairs.values()]
    gaps = (audit.printed("table1")["BFP"] - with_well["table1"]["BFP"]).abs()
    audit.say(
        "flat_prior",
        f"Table 1's gaps reach {gaps.max():.3f}. Integrating by {PAPER_SAMPLES:,} uniform draws would have "
        f"standard errors of {min(errors):.3f} to {max(errors):.3f}.",
    )


def _their_estimates(products: np.ndarray) -> dict[str, Any]:
    """Their priors, with each median on a grid and each mode divided by the normalizing constant."""
    found = {"MLE": mle(products)}
    for name, prior in THEIR_PRIORS.items():
        posterior = bayes.posterior(products, prior)
        found[f"{name} mean"] = posterior.mean
        found[f"{name} median"] = np.floor(100 * posterior.median) / 100 + 0.005
        found[f"{name} mode"] = posterior.mode / np.exp(posterior.log_normalizer)
    return found


def _their_tables(pairs: Mapping[str, Pair]) -> dict[str, pd.DataFrame]:
    table8 = tables.by_pair(lambda pair: _their_estimates(pair.a), pairs)
    table1 = table8.filter(regex="MLE|mean").set_axis(list(tables.ESTIMATORS), axis=1)
    ratios = [2 * log_likelihood(pair.a, table1.loc[label]) for label, pair in pairs.items()]
    table3 = pd.DataFrame(ratios, table1.index, [f"PBLRT{number}" for number in range(1, 5)])
    return {
        "table1": table1,
        "table3": table3,
        "table7": tables.by_pair(tables.correlations, pairs),
        "table8": table8,
    }


def _gaps(
    audit: Audit, listed_wells: Mapping[str, pd.DataFrame], with_well: Mapping[str, pd.DataFrame]
) -> pd.DataFrame:
    """Sizes are compared, since Table 7's signs are a finding of their own."""
    parts = {
        "Table 7": ("table7", "."),
        "Table 3, PBLRT1": ("table3", "1"),
        "Table 3, PBLRT3 and 4": ("table3", "3|4"),
        "Table 1, BJP and BAJP": ("table1", "JP"),
        "Table 8, MLE": ("table8", "MLE"),
        "Table 8, medians": ("table8", "median"),
        "Table 8, divided modes": ("table8", "mode"),
    }
    cases = {
        "North": ("north", listed_wells),
        "South, 43 wells": ("south", listed_wells),
        "South, with the hypothetical well": ("south", with_well),
    }
    gaps = pd.DataFrame(index=pd.Index(list(parts), name="Numbers"), columns=list(cases), dtype=float)
    for title, (key, columns) in parts.items():
        printed = audit.printed(key).filter(regex=columns)
        for case, (region, ours) in cases.items():
            gap = (ours[key].abs() - printed.abs()).filter(like=region, axis=0)
            gaps.loc[title, case] = gap.abs().max(axis=None)
    return gaps


def _monte_carlo_error(products: np.ndarray) -> float:
    """The standard error of a flat-prior mean that is found by weighting uniform draws."""
    lam = np.linspace(-1, 1, 2001)
    weights = np.prod(1 + lam[:, None] * products, axis=1)
    weights /= weights.mean()
    return np.sqrt(np.mean((weights * (lam - np.mean(weights * lam))) ** 2) / PAPER_SAMPLES)


def tests_of_association(
    audit: Audit, wells: Observations, statistics: pd.DataFrame, p_values: pd.DataFrame, replicates: int
) -> None:
    """Table 3 and Remark 6."""
    audit.claim("table3", statistics, slip=_their_tables(_with_the_well(wells)[1])["table3"])
    upper = p_values.filter(like="PBLRT")
    two_tailed = 2 * np.minimum(upper, 1 - upper)
    spread = np.sqrt(upper * (1 - upper))
    audit.claim(
        "table3_p",
        upper,
        se=spread / np.sqrt(replicates),
        paper_se=spread / np.sqrt(PAPER_SAMPLES),
        slip=two_tailed.drop(columns="PBLRT1"),
    )
    tails = {
        "Printed": audit.printed("table3_p")["PBLRT2"],
        "Upper tail": upper["PBLRT2"],
        "Twice the smaller tail": two_tailed["PBLRT2"],
    }
    caption = "The p-value of the bootstrap test with the flat prior, from the listed wells."
    audit.table(
        "two_tails",
        "tails",
        pd.DataFrame(tails).rename_axis("Pair"),
        caption,
        digits="p",
        labels=wells.labels,
    )

    agreed = upper.index[(upper <= 0.1).all(axis=1)].tolist()
    same = agreed == ["north, Eh", "south, Cl", "south, Eh"]
    audit.claim(
        "associated", holds(same, f"all four tests give p ≤ 0.1 for {listed(map(wells.name, agreed))}")
    )


def tests_of_fit(
    audit: Audit,
    as_described: pd.DataFrame,
    reranked: pd.DataFrame,
    replicates: int,
    errors: Mapping[str, prediction.Errors],
) -> None:
    """Table 4 and Section 4.4. The paper's standard error is the most that 10,000 samples can have."""
    se = np.sqrt(as_described * (1 - as_described) / replicates)
    audit.claim("table4", as_described, se=se, paper_se=0.5 / np.sqrt(PAPER_SAMPLES))
    largest = reranked.loc["south, Eh"].max()
    rejected = f"every re-ranked test has p ≤ {largest:.3f} for southern redox potential"
    audit.claim("acceptable", holds(largest > 0.05, rejected))
    missed = listed(f"{found.mean_absolute:.0f} ppb ({name})" for name, found in errors.items())
    audit.say("out_of_reach", f"For that pair, the median predictor misses on average by {missed}.")


def mode_predictor(audit: Audit, redox: Pair) -> None:
    """Remarks 11 and 12, on southern arsenic and redox potential."""
    folds = prediction.leave_one_out(redox.x, redox.y)
    highest = max(estimator(fgm.products(folds.u, folds.v)).max() for estimator in tables.ESTIMATORS.values())
    audit.claim("negative", holds(highest < 0, f"the highest is {highest:.3f}"))
    audit.figure(
        "mode_equation",
        figures.crossings(redox, float(mle(redox.a))),
        "The paper's Figures 6 and 7, redrawn: the two sides of (46) for the southern wells. It takes a "
        "crossing as the mode.",
        alt="Two panels, each with a staircase, a straight line and a vertical mark at the mode.",
    )


def prediction_errors(audit: Audit, wells: Observations, table9: pd.DataFrame) -> None:
    """Table 9 and Remark 13(a)."""
    theirs, printed = _their_table9(_with_the_well(wells)[1]["south, Cl"]), audit.printed("table9")
    audit.claim("table9", table9, slip=theirs)
    gaps = (theirs - printed[theirs.columns]).abs()
    gaps.loc[gaps.index.str.endswith("mode"), ["MAE, median", "RMSE, median"]] = np.nan  # the repeated cells
    audit.say(
        "table9_recipe",
        f"Done that way, {(gaps <= 0.005).sum(axis=None)} of the {gaps.count().sum()} cells agree to the "
        f"digit, and the largest gap is {gaps.max(axis=None):.3f}.",
    )
    wins = (printed.idxmin() == "MLE").sum()
    audit.claim(
        "top_performer", holds(wins == printed.shape[1], f"it is best in {wins} of the 6 printed rows")
    )


def _their_table9(pair: Pair) -> pd.DataFrame:
    """Rank once, and let a fold drop its product. Only the posterior medians rank each fold anew."""
    folds = prediction.leave_one_out(pair.x, pair.y)
    dropped = np.array([np.delete(pair.a, left_out) for left_out in range(len(pair.a))])
    reranked = _their_estimates(fgm.products(folds.u, folds.v))
    lams = _their_estimates(dropped) | {name: lam for name, lam in reranked.items() if "median" in name}

    t = np.linspace(-1, 1, 4001)
    spread = np.trapezoid(t / 2 * np.quantile(folds.y, (1 + t) / 2, axis=1).T, t)  # equation (40)
    rows = {}
    for name, lam in lams.items():
        mean = prediction.Errors(pair.y - folds.y.mean(axis=1) - lam * (2 * pair.u - 1) * spread)
        median = prediction.Errors(pair.y - prediction.predict(folds.y, pair.u, lam, "median"))
        rows[name] = [
            mean.mean_absolute,
            median.mean_absolute,
            mean.root_mean_square,
            median.root_mean_square,
        ]
    return pd.DataFrame(rows, ["MAE, mean", "MAE, median", "RMSE, mean", "RMSE, median"]).T
