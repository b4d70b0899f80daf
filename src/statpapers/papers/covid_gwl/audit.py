"""The paper's formulas, and its printed numbers against one another. These need no data."""

import numpy as np
import pandas as pd

from statpapers.methods.montecarlo import average
from statpapers.methods.spatial import gwr, gwrr, penalized
from statpapers.methods.spatial.kernels import Kernel
from statpapers.methods.spatial.sample import observe
from statpapers.notebook import Audit, Study, formula, holds, listed, number
from statpapers.papers.covid_gwl import conclusions, districts
from statpapers.papers.covid_gwl.districts import LABELS, RESPONSES
from statpapers.papers.covid_gwl.inputs import Area
from statpapers.papers.covid_gwl.models import Fits

# What Section 5.2.2 says of the cases. Its "education level of women" is read as schooling, the larger slope.
RISK_FACTORS = {
    "V3": "sanitation",
    "V14": "health centres",
    "V8": "undernourished women",
    "V10": "tobacco",
    "V11": "alcohol",
    "V12": "density",
    "V13": "urban living",
    "V17": "temperature",
    "V7": "women's education",
}
NEGLIGIBLE = ["V1", "V2", "V9", "V18"]

# What it says of the deaths. Its only measure of age is the share under 15, so all three slopes should fall.
FEWER_DEATHS = {"V1": "the share under 15", "V3": "sanitation", "V5": "health insurance"}
NEGLIGIBLE_FOR_DEATHS = ["V2", "V18"]


def run(study: Study, area: Area, moran: pd.DataFrame, clusters: pd.DataFrame, fits: Fits) -> None:
    study.audit(formulas, study.rng("picture"))
    study.audit(unbiased, study.rng("bias"))
    for check in (table3_against_itself, equations_against_table4, risk_factors, death_factors):
        study.audit(check)
    if study.parameters.data == "india-covid":
        districts.run(study, area, moran, clusters, fits)
    study.judge(conclusions.judge)


def formulas(audit: Audit, rng: np.random.Generator) -> None:
    """Equations (2), (3), (4) and (8) as printed, on 150 made-up places."""
    spots, x = rng.random((150, 2)), rng.normal(size=(150, 2))
    y = 2 * spots[:, 0] * x[:, 0] + rng.normal(size=150)
    design = np.column_stack([np.ones(150), x])
    weights = np.exp(-np.linalg.norm(spots[:, None] - spots, axis=2) / 0.3)

    def as_printed(w: np.ndarray, c: float = 0) -> np.ndarray:
        return np.linalg.solve(design.T @ np.diag(w) @ design + c * np.eye(3), design.T @ np.diag(w) @ y)

    def least_penalized_squares(w: np.ndarray, c: float) -> np.ndarray:
        rows = np.vstack([np.sqrt(w)[:, None] * design, np.sqrt(c) * np.eye(3)])
        return np.linalg.lstsq(rows, np.append(np.sqrt(w) * y, np.zeros(3)))[0]

    fit = gwr.fit(observe(x, y, spots), Kernel(), 0.3)
    unseen = [row @ as_printed(w) for row, w in zip(design, weights - np.eye(150), strict=True)]
    checks = {
        "(2)": formula([as_printed(w) for w in weights], fit.coefficients, against="the library's GWR"),
        "(3)": formula((1 - 0.5**2) ** 2, np.exp(-0.5), against="the exponential kernel"),
        "(4)": formula(np.sum((y - unseen) ** 2), 150 * fit.cv, against="the library's leave-one-out error"),
        "(8)": formula(
            as_printed(weights[0], 5),
            least_penalized_squares(weights[0], 5),
            against="least squares with a penalty on every coefficient",
        ),
    }
    audit.claim("formulas", checks)


def unbiased(audit: Audit, rng: np.random.Generator) -> None:
    """Smoothing blurs a slope that varies, so the fair test is one that is 0.3 everywhere."""
    spots, averages = rng.random((150, 2)), []
    for _ in range(200):
        x = rng.normal(size=(150, 6))
        sample = observe(x, 0.3 * x[:, 0] + rng.normal(size=150), spots)
        fits = gwrr.lasso(sample, 0.3), penalized.lasso(sample, Kernel(), 0.3), gwr.fit(sample, Kernel(), 0.3)
        averages.append([fit.coefficients["x1"].mean() for fit in fits])
    mean = average(averages)
    audit.claim("unbiased", formula(0.3, mean.value[0], se=mean.se[0], against="the simulated mean"))
    audit.say(
        "biased",
        f"In {mean.replicates} samples with a true slope of 0.3, gwrr's lasso averages {mean.value[0]:.3f}, "
        f"the lasso with a shared penalty {mean.value[1]:.3f}, and GWR {mean.value[2]:.3f}. The Monte Carlo "
        f"errors are at most {mean.se.max():.3f}.",
    )


def table3_against_itself(audit: Audit) -> None:
    """The lasso's bandwidths are printed twice. And from one set of errors, RMSE²/(1 − R²) is a variance."""
    table, rounding = audit.printed("table3"), audit.printed("table3", "rounding")
    twice, variances = {}, {}
    for name in RESPONSES:
        in_text, in_table = (
            audit.printed("lasso_in_text")[f"{name}, bandwidth"],
            table.at[f"{name}, bandwidth", "GWL"],
        )
        twice[name] = holds(
            abs(in_text - in_table) < 0.00505, f"{in_text} in the text and {in_table} in Table 3"
        )
        error, unexplained = table.loc[f"{name}, RMSE"], 1 - table.loc[f"{name}, R²"]
        implied = error**2 / unexplained
        slack = implied * (
            2 * rounding.loc[f"{name}, RMSE"] / error + rounding.loc[f"{name}, R²"] / unexplained
        )
        evidence = listed(f"{variance:.3f} for {model}" for model, variance in implied.items())
        variances[name] = holds((implied - slack).max() <= (implied + slack).min(), evidence)
    audit.claim("printed_twice", twice)
    audit.claim("same_errors", variances)


def equations_against_table4(audit: Audit) -> None:
    """One district's coefficient must lie between the least and the greatest of all districts."""
    checks = {}
    for name in ("cases", "deaths"):
        ranges = audit.printed(f"table4_{name}").fillna(0)
        for district in ("pune", "bengaluru"):
            terms, rounding = (audit.printed(f"{district}_{name}", part) for part in ("value", "rounding"))
            nearest = terms.clip(ranges["Min."][terms.index], ranges["Max."][terms.index])
            outside = terms.index[(terms - nearest).abs() > rounding + 0.0005]
            evidence = f"{len(outside)} of {len(terms)} lie outside: {listed(outside)}"
            checks[f"{district.title()}, {name}"] = holds(outside.empty, evidence)
    audit.claim("within_table4", checks)


def risk_factors(audit: Audit) -> None:
    """The paper judges by mean slopes, so a risk factor's must exceed any that it calls negligible."""
    means = _table4(audit, "cases")["Mean"]
    bar = means[NEGLIGIBLE].abs().max()
    above = [code for code in RISK_FACTORS if means[code] > bar]
    below = [code for code in RISK_FACTORS if code not in above]
    checks = {
        LABELS[code]: holds(
            code in above,
            f"has the mean slope {means[code]:.3f}, and a 'negligible' one is {bar:.3f} in size",
        )
        for code in RISK_FACTORS
    }
    audit.claim("risk_factors", checks)

    called = (
        dict.fromkeys(RISK_FACTORS, "a risk factor")
        | dict.fromkeys(NEGLIGIBLE, "negligible")
        | {"V19": "protective"}
    )
    ranked = pd.DataFrame({"Mean slope": means, "Section 5.2.2 calls it": pd.Series(called)}).fillna(
        "nothing"
    )
    ranked = ranked.sort_values("Mean slope", key=abs, ascending=False, kind="stable").rename(index=LABELS)
    audit.table(
        "risk_factors",
        None,
        ranked.rename_axis("Predictor"),
        "Table 4's mean slopes for cases, by size.",
        digits=3,
    )

    positive = sum(means[code] > 0 for code in RISK_FACTORS)
    audit.conclude(
        "risk_factors",
        supported=positive > len(RISK_FACTORS) / 2,
        fully=not below,
        value=len(above),
        reason=f"In the paper's own Table 4, {positive} of the {len(RISK_FACTORS)} mean slopes are positive, "
        f"and {len(above)} stand out: {listed(RISK_FACTORS[code] for code in above)}. The other "
        f"{len(below)} are {means[below].min():.3f} to {means[below].max():.3f}. That is less in size than "
        f"for obese women ({number(means['V9'], 3)}) and humidity ({means['V18']:.3f}), which it calls "
        "negligible.",
    )


def death_factors(audit: Audit) -> None:
    """By the same rule, each mean slope must have its sign and exceed those called negligible for deaths."""
    table = _table4(audit, "deaths")
    means, bar = table["Mean"][list(FEWER_DEATHS)], table["Mean"][NEGLIGIBLE_FOR_DEATHS].abs().max()
    mostly_zero = (table["Median"][means.index] == 0).sum()
    each = listed(f"{number(means[code], 3)} for {name}" for code, name in FEWER_DEATHS.items())
    audit.conclude(
        "death_factors",
        supported=(means < 0).sum() > len(means) / 2,
        fully=(means < -bar).all(),
        value=(means < -bar).sum(),
        reason=f"The mean slopes in the paper's own Table 4 are {each}, against {bar:.3f} for those that it "
        f"calls negligible. They are small, and {mostly_zero} of the {len(means)} have a median of zero. Its "
        "Section 6 counts health insurance as negligible too.",
    )


def _table4(audit: Audit, response: str) -> pd.DataFrame:
    """By the predictors' codes, with the cells that are printed as zero."""
    return audit.printed(f"table4_{response}").reindex(LABELS.values()).fillna(0).set_axis(list(LABELS))
