"""The printed tables against one another, the formulas against integration, and the method in simulation."""

import numpy as np
import pandas as pd
from scipy import special, stats

from statpapers.methods.smallarea.bayes import scott_smith
from statpapers.methods.smallarea.nonprobability import propensity, strata
from statpapers.methods.smallarea.nonprobability.samples import Samples
from statpapers.notebook import Audit, Study, formula, holds, number
from statpapers.papers.bmi_small_areas import conclusions
from statpapers.papers.bmi_small_areas.tables import LABELS, averages, equation9

BY_COUNTY = (3, 4, 5, 6, 7)
PREFERRED = "RS & S-R-RE (SS)"
# The row of Table 8 that has the same model as each table by county.
ROW_OF = {3: "Covariates (BHF)", 5: "RS, S-RE (SS)", 6: PREFERRED, 7: "RS & S-SB-RE (SS)"}
HALF_DIGIT, HEALTHY = 0.0005, 25
STAND_OUT = 3  # models on each score, by Section 4
LINKS = np.array([[0, 1, 1, 0], [1, 0, 1, 0], [1, 1, 0, 1], [0, 0, 1, 0]])  # four made-up strata
LINE = np.linspace(10, 40, 3001)


def run(study: Study, both: Samples, layers: strata.Strata, outcomes: pd.DataFrame | None) -> None:
    """`outcomes` is the simulation's table, if this run has one."""
    study.judge(conclusions.judge)
    for check in (counts, summary_rows, scores, remarks, shrinkage, formulas):
        study.audit(check)
    if study.applies("population_scores"):
        study.audit(population_scores, both, layers)
    if outcomes is not None and study.applies("better"):
        study.audit(against_the_truth, outcomes)


def counts(audit: Audit) -> None:
    """The numbers of strata and of draws, and each coefficient of variation."""
    ages = np.arange(20, 91)
    counted = [len(ages) * 2 * 2, (strata.bands(ages, 5).max() + 1) * 2 * 2]
    audit.claim("strata", pd.Series(counted, audit.printed("strata").index))

    for table in BY_COUNTY:
        rows = audit.printed(f"table{table}")
        audit.claim(f"table{table}", rows["PSD"] / rows["PM"], rounding=HALF_DIGIT / rows["PM"])

    rows = audit.printed("table3")
    implied = stats.gmean((rows["PSD"] / rows["NSE"]) ** 2)
    audit.claim("iterates", round(implied, -2), rounding=implied * 2 * HALF_DIGIT / rows["NSE"].min())


def summary_rows(audit: Audit) -> None:
    """Table 8's averages, from the tables by county."""
    printed = audit.printed("table8")
    derived = pd.DataFrame({table: averages(*_halves(audit, table)) for table in BY_COUNTY}).T
    audit.claim("table8", derived.rename(ROW_OF), rounding=HALF_DIGIT)

    beside = pd.concat([printed.rename("Table 8, {}".format), derived.rename("From Table {}".format)])
    audit.table(
        "mixed_labels",
        "table8_sources",
        beside.iloc[[0, 6, 1, 2, 8, 3, 7, 4, 9, 5, 10]].rename_axis("Source"),
        "Table 8, each row followed by the table of counties that it most resembles. In the labels, RS and "
        "NR mean with and without outliers, and S and NS with and without neighbours.",
        digits=3,
        labels=LABELS,
    )
    drop = printed.at["NR, NS-RE (SS)", "PM, equal"] - derived.at[4, "PM, equal"]
    audit.say(
        "mixed_labels",
        f"Table 4's mean lies {drop:.2f} below that of the plain model of strata. In the lesson, neighbours "
        "hardly move the mean, and only the models with outliers lower it so far.",
    )


def scores(audit: Audit) -> None:
    """Table 8's two scores from its own averages, and the model that they favour."""
    rows, printed = audit.printed("table8"), audit.printed("table8_ratios")
    computed = equation9(rows, HEALTHY)
    rounding = (equation9(rows + HALF_DIGIT * np.array([1, -1, -1, 1]), HEALTHY) - computed).abs()
    other_divisor = 100 * ((rows["PM, equal"] - HEALTHY) / (rows["PM, unequal"] - HEALTHY) - 1)
    audit.claim("table8_ratios", computed, rounding=rounding, slip=computed.assign(RD=other_divisor))
    nearness = {
        "Printed RD": printed["RD"],
        "By equation (9)": computed["RD"],
        "Dividing by UW − 25": other_divisor,
    }
    caption = "RD in percent, from Table 8's rounded means. UW is the mean with unequal weights."
    audit.table("divisor", "table8_rd", pd.DataFrame(nearness).rename_axis("Model"), caption, digits=2)

    ours, best_other = printed.loc[PREFERRED], printed.drop(PREFERRED).max()
    wins = ours > best_other
    evidence = {score: f"{ours[score]:.1f}% against {best_other[score]:.1f}%" for score in printed}
    audit.claim("winner", {score: holds(wins[score], evidence[score]) for score in printed})

    ranks = printed.rank(ascending=False)
    in_both = (ranks <= STAND_OUT).all(axis=1)
    audit.conclude(
        "best_model",
        supported=in_both[PREFERRED],
        fully=in_both.sum() == 1,
        value=ranks.loc[PREFERRED].max(),
        reason=f"The paper says that three models stand out on each score. Only {in_both.sum()} of its "
        f"{len(ranks)} is among the best three on both. Against the best of the others, the preferred model "
        f"scores {evidence['RD']} on the first, and {evidence['RP']} on the second. Neither score measures "
        "nearness to the truth.",
    )


def remarks(audit: Audit) -> None:
    """What Section 4 says that unequal weights do to the tables by county."""

    def counties(table: int, column: str, sign: int, needed: int) -> object:
        equal, unequal = _halves(audit, table)
        count = (np.sign(unequal[column] - equal[column]) == sign).sum()
        return holds(count >= needed, f"in {count} of 8 counties")

    def spread(table: int, sign: int) -> object:
        before, after = _spreads(audit, table)
        evidence = f"the means' standard deviation goes from {before:.2f} to {after:.2f}"
        return holds(np.sign(after - before) == sign, evidence)

    before, after = (half["PM"].mean() for half in _halves(audit, 3))
    found = {
        "Table 3, PMs": spread(3, +1),
        "Table 3, level": holds(after < before, f"their average goes from {before:.2f} to {after:.2f}"),
        "Table 3, PSDs": counties(3, "PSD", +1, 8),
        "Table 4, PMs": spread(4, -1),
        "Table 4, level": counties(4, "PM", -1, 8),
        "Table 4, PSDs": counties(4, "PSD", -1, 1),
        "Table 6, PMs": counties(6, "PM", -1, 8),
        "Table 6, PSDs": counties(6, "PSD", +1, 8),
        "Table 7, PSDs": counties(7, "PSD", -1, 1),
    }
    audit.claim("remarks", found)


def shrinkage(audit: Audit) -> None:
    """Whether any model of strata leaves the counties further apart than the regression does."""
    spreads = pd.DataFrame({table: _spreads(audit, table) for table in BY_COUNTY}, ["equal", "unequal"])
    regression, widest = spreads.pop(3), spreads.max(axis=1)
    evidence = (
        f"the county means have a standard deviation of {regression['unequal']:.2f} under the regression, "
        f"and of at most {widest['unequal']:.2f} under the models of strata (with equal weights, "
        f"{regression['equal']:.2f} and {widest['equal']:.2f})"
    )
    further_apart = widest > regression
    audit.claim("shrinkage", holds(further_apart.any(), evidence))

    raw = audit.printed("counties")["ȳ₁"].to_numpy()
    follows = {
        table: " and ".join(number(np.corrcoef(half["PM"], raw)[0, 1], 2) for half in _halves(audit, table))
        for table in (3, 6)
    }
    audit.say(
        "more_shrinkage",
        f"With equal and with unequal weights, the regression's county means have correlations of "
        f"{follows[3]} with the counties' own sample means. The preferred model's have {follows[6]}.",
    )
    audit.conclude(
        "less_shrinkage",
        supported=further_apart.any(),
        fully=further_apart.all(),
        value=(widest / regression).max(),
        reason=f"In the paper's own tables, {evidence}. The counties' plain sample means, which include "
        f"their noise, have {raw.std(ddof=1):.2f}.",
    )


def formulas(audit: Audit) -> None:
    """The weighted density, the range of ψ, and Appendix A's conditional distribution of θ."""
    powered = _moments(stats.norm.pdf(LINE, 25, 1.5) ** 0.7)
    r = LINKS.sum(axis=1)
    ends = np.array(scott_smith.psi_range(LINKS))
    inside, outside = (
        np.linalg.eigvalsh(np.diag(r) - step * ends[:, None, None] * LINKS)[:, 0] for step in (0.999, 1.001)
    )
    found = {
        "weighted density (2)": formula([25, 1.5**2 / 0.7], powered, against="numerical integration"),
        "range of ψ": holds(
            inside.min() > 0 > outside.max(), "positive definite just inside both ends, and not just outside"
        ),
    }
    audit.claim("formulas", found)

    mu, eta, psi, scale = np.array([24.0, 26, 25, 28]), np.array([0.5, 0.5, -1, 2.5]), 0.4, 1.5
    effects = stats.multivariate_normal(cov=scale * np.linalg.inv(np.diag(r) - psi * LINKS))
    mean, variance = _moments(effects.pdf(mu - eta - LINE[:, None]))
    found = {
        "mean": formula(r @ mu / r.sum(), mean, against="numerical integration"),
        "variance": formula(scale / ((1 - psi) * r.sum()), variance, against="numerical integration"),
    }
    audit.claim("theta", found)
    audit.say(
        "missing_effect",
        f"On four made-up strata, integration gives the mean {mean:.4f}. The printed formula gives "
        f"{r @ mu / r.sum():.4f}, and with μ − η in place of μ it gives {r @ (mu - eta) / r.sum():.4f}.",
    )


def population_scores(audit: Audit, both: Samples, layers: strata.Strata) -> None:
    """Section 5.3 on the lesson's samples: its likelihood, the sum of its scores, and their raking."""
    everyone = propensity.population_scores(both, layers)
    chances, unsampled = everyone.scores, everyone.copies - 1
    eta = special.logit(chances)

    def as_printed(lowered_by: float) -> float:
        return (special.log_expit(eta - lowered_by) - unsampled * (eta - lowered_by)).sum() / 1e6

    correct = (np.log(chances).sum() + unsampled @ np.log1p(-chances)) / 1e6
    total = chances @ everyone.copies
    found = {
        "likelihood": formula(as_printed(0), correct, against="the log likelihood, in millions,"),
        "sum": holds(not np.isclose(total, len(eta)), f"they add up to {total:,.3f}, and n is {len(eta):,}"),
    }
    audit.claim("population_scores", found)
    audit.say(
        "no_maximum",
        f"Lowering the intercept by 10 and by 100 raises the printed log likelihood from "
        f"{as_printed(0):,.0f} million to {as_printed(10):,.0f} and {as_printed(100):,.0f} million.",
    )
    raked = propensity.rake(chances, len(eta), everyone.copies)
    audit.say(
        "no_raking",
        f"The chances run from 1 in {1 / chances.min():,.0f} to 1 in {1 / chances.max():,.0f}. The paper's "
        f"raking changes none by more than {np.abs(raked / chances - 1).max():.4%}.",
    )


def against_the_truth(audit: Audit, outcomes: pd.DataFrame) -> None:
    """The two claims that only a population with known means can test."""
    unequal = outcomes.xs("Unequal", level="Weights")
    preferred, regression = (unequal.xs(code, level="Method") for code in ("Doubly robust", "BHF"))
    ours, theirs = preferred.loc["Ignorable"], regression.loc["Ignorable"]
    evidence = (
        f"with ignorable selection, the preferred model's typical error is {ours['Root MSE']:.2f} against "
        f"the regression's {theirs['Root MSE']:.2f}"
    )
    audit.claim("better", holds(ours["Root MSE"] < theirs["Root MSE"], evidence))
    audit.say(
        "regression_better",
        f"Its intervals hold {ours['Coverage']:.0%} of the true means, against {theirs['Coverage']:.0%}. But "
        "on our substitute they are about half as wide as the paper's, for no known reason. Twice as wide, "
        f"they would hold {ours['Coverage if twice as wide']:.0%}.",
    )

    bias = outcomes["Bias"].xs("Scott-Smith", level="Method").unstack().drop("Ignorable")
    halved = bias["Unequal"].abs() < bias["Equal"].abs() / 2
    evidence = ", and ".join(
        f"from {number(row['Equal'], 2)} to {number(row['Unequal'], 2)} "
        f"when {conclusions.in_words(str(name))}"
        for name, row in bias.iterrows()
    )
    audit.claim("non_ignorable", holds(halved.any(), f"they change the bias {evidence}"))


def _halves(audit: Audit, table: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A table's eight counties with equal weights, and with unequal ones."""
    rows = audit.printed(f"table{table}")
    return rows.iloc[:8].reset_index(), rows.iloc[8:].reset_index()


def _spreads(audit: Audit, table: int) -> list[float]:
    return [half["PM"].std() for half in _halves(audit, table)]


def _moments(heights: np.ndarray) -> tuple[float, float]:
    """The mean and variance of a density on `LINE`."""
    mean = np.average(LINE, weights=heights)
    return mean, np.average((LINE - mean) ** 2, weights=heights)
