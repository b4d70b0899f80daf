"""The paper's results on the rebuilt districts of India, by the methods that its authors seem to have run."""

from dataclasses import replace

import numpy as np
import pandas as pd

from statpapers.errors import require
from statpapers.methods.spatial import gwr, gwrr, penalized, validation
from statpapers.methods.spatial.kernels import Kernel
from statpapers.methods.spatial.sample import Sample, observe
from statpapers.notebook import Audit, Study, holds, listed
from statpapers.papers.covid_gwl import tables
from statpapers.papers.covid_gwl.glossary import INDIA
from statpapers.papers.covid_gwl.inputs import Area
from statpapers.papers.covid_gwl.models import Fits

RESPONSES = ("Cases", "Deaths")
LABELS = {code: f"{name} ({code})" for code, name in INDIA.items()}

# For five of the paper's labels, the column of ours that it seems to hold. This is an inference.
INFERRED = {
    "V8": "blood_sugar_women",
    "V9": "hypertension_men",
    "V10": "tobacco_women",
    "V15": "V16",
    "V16": "V15",
}
_TWINS = [LABELS[code] for code in ("V8", "V9", "V15", "V16")]
HOT_STATES = ["Maharashtra", "Kerala", "Andhra Pradesh", "West Bengal", "Karnataka"]
_WELL_EXPLAINED = [
    "Mumbai",
    "Chennai",
    "Pune",
    "Kolkata",
    "Sagar",
    "Jabalpur",
    "Narsinghpur",
    "Raisen",
    "Porbandar",
    "Junagadh",
    "Gir Somnath",
]
_SHUFFLES = 10

Samples = dict[str, Sample]  # by response


def run(study: Study, area: Area, moran: pd.DataFrame, clusters: pd.DataFrame, fits: Fits) -> None:
    facts = area.table.select(["V5", "V9", "V12", "population", "cases_total"], ["state"], missing="keep")
    if study.applies("description"):
        study.audit(description, facts)
    if study.applies("moran"):
        study.audit(clustering, moran, clusters, facts["state"])
    if study.applies("table3"):
        labelled, inferred = samples(area, {}), samples(area, INFERRED)
        study.audit(collinearity, labelled, inferred)
        study.audit(their_models, labelled, inferred)
        study.audit(leak, inferred, study.rng("shuffle"))
        study.audit(fair_comparison, _left_out(fits))


def samples(area: Area, replaced: dict[str, str]) -> Samples:
    """The districts under the paper's labels, some of which hold the columns that `replaced` names."""
    _require_columns(area, replaced)
    codes = [code for code in INDIA if area.table.has(code)]
    x = area.table.select([replaced.get(code, code) for code in codes]).loc[area.sites.index]
    x.columns = [LABELS[code] for code in codes]
    return {
        name: observe(x, sample.y, area.sites, places=sample.places) for name, sample in area.samples.items()
    }


def inferred_predictors(area: Area) -> np.ndarray:
    """This run's predictors, each replaced by the column that its label seems to hold in the paper."""
    _require_columns(area, INFERRED)
    held = [INFERRED.get(code, code) for code in map(area.table.column, area.columns.values())]
    return area.table.select(list(dict.fromkeys(held))).loc[area.sites.index, held].to_numpy()


def _require_columns(area: Area, replaced: dict[str, str]) -> None:
    require(
        all(map(area.table.has, replaced.values())),
        "The India table was built by an earlier version. Run again: statpapers data get india-covid",
    )


def description(audit: Audit, facts: pd.DataFrame) -> None:
    """The counts and shares that the paper quotes. Its highest class of cases is taken to be a fifth."""

    def above(column: str, share: float) -> pd.Series:
        return facts["state"][facts[column] > facts[column].quantile(share)].value_counts()

    people = facts.groupby("state")["population"].sum()
    insured = (facts["V5"] * facts["population"]).groupby(facts["state"]).sum()
    dense, heavy, worst = above("V12", 0.9), above("V9", 0.75), above("cases_total", 0.8)
    found = {
        "Districts": len(facts),
        "Densest tenth: in Bihar, West Bengal and Kerala": dense[["Bihar", "West Bengal", "Kerala"]].sum(),
        "Upper quartile of overweight women, %": facts["V9"].quantile(0.75),
        "Insured in all, %": insured.sum() / people.sum(),
    }
    for state, count in facts["state"].value_counts().items():
        found[f"Districts of {state}"] = count
        found[f"Above it in {state}"] = heavy.get(state, 0)
        found[f"Insured in {state}, %"] = insured[state] / people[state]
        found[f"Most cases: in {state}"] = worst.get(state, 0)
    audit.claim("description", found)
    beside = audit.printed("description", "text").to_frame("Printed").assign(Rebuilt=pd.Series(found))
    audit.result("description", beside.rename_axis("Quantity"))


def clustering(audit: Audit, moran: pd.DataFrame, clusters: pd.DataFrame, states: pd.Series) -> None:
    """Moran's I, and the states in which the paper finds hot spots on all four maps."""
    values, p_values = moran["Moran's I"], moran["p-value"]
    audit.claim("moran", values)
    audit.claim("moran_p", p_values)
    hot = (clusters == "High-high").groupby(states).sum().loc[HOT_STATES]
    audit.claim(
        "hot_spots",
        {
            state: holds(row.all(), f"{row.min()} to {row.max()} districts on the four maps")
            for state, row in hot.iterrows()
        },
    )
    audit.table("neighbours", None, hot.rename_axis("State"), "Our numbers of high-high districts.")


def collinearity(audit: Audit, labelled: Samples, inferred: Samples) -> None:
    """Table 2 at the printed bandwidths of GWR, with the columns as inferred and as labelled."""
    widths = audit.printed("table3")["GWR"]
    summaries, above = {}, {}
    for reading, both in {"As inferred": inferred, "As labelled": labelled}.items():
        fits = {
            name: gwr.fit(sample, Kernel(), widths[f"{name}, bandwidth"]) for name, sample in both.items()
        }
        summary = pd.concat({name: tables.collinearity(fit) for name, fit in fits.items()}, axis=1)
        summaries[reading] = summary.set_axis([", ".join(column) for column in summary.columns], axis=1)
        found = [gwr.collinearity(fit) for fit in fits.values()]
        above[reading] = np.any(
            [(local.vif > 30).any(axis=1) | (local.condition > 30) for local in found], axis=0
        ).sum()
    audit.claim("table2", summaries["As inferred"])
    audit.claim(
        "above_30",
        holds(above["As inferred"] > 1, f"at {above['As inferred']} districts, with the inferred columns"),
    )
    tests = {name: validation.breusch_pagan(sample)[1] for name, sample in inferred.items()}
    audit.claim("breusch_pagan", {name: {"p-value": p, "bound": p} for name, p in tests.items()})

    means = pd.DataFrame({"Printed": audit.printed("table2")["Cases, mean"]})
    means = means.assign(**{reading: table["Cases, mean"] for reading, table in summaries.items()}).dropna()
    audit.table(
        "columns",
        "inferred_columns",
        means.rename_axis("VIF of"),
        "Table 2's means for cases, beside ours.",
        digits=2,
    )
    audit.claim("twins", means["As labelled"], slip=means["As inferred"])
    x = pd.DataFrame(inferred["Cases"].x, columns=inferred["Cases"].predictors)
    underweight, overweight, hypertension, sugar = _TWINS
    audit.say(
        "columns",
        "As inferred, the two columns of blood sugar have the correlation "
        f"{x[underweight].corr(x[hypertension]):.2f}, and the two of blood pressure "
        f"{x[overweight].corr(x[sugar]):.2f}. This reading was picked from thousands for its fit to Table 2, "
        "and from the last six for its fit to Table 4, so neither table tests it independently.",
    )


def their_models(audit: Audit, labelled: Samples, inferred: Samples) -> None:
    """Tables 3 and 4. GWR and ridge have the printed bandwidths, and the lasso searches as gwrr does."""
    printed = audit.printed("table3")
    table3: dict[str, dict[str, float]] = {}
    in_text: dict[str, float] = {}
    best, beside, patterns, local_r2 = {}, {}, {}, []
    for name, sample in inferred.items():
        widths, lasso = printed.loc[f"{name}, bandwidth"], gwrr.lasso(sample)
        fits = {
            "GWR": gwr.fit(sample, Kernel(), widths["GWR"]),
            "GWRR": gwrr.ridge(sample, widths["GWRR"]),
            "GWL": lasso,
        }
        r2 = {title: fit.r2 for title, fit in fits.items()}
        errors = {title: tables.rmse(fit, fit.fitted) for title, fit in fits.items()}
        searched = {"GWR": gwr.fit(sample, Kernel()), "GWRR": gwrr.ridge(sample), "GWL": lasso}
        table3[f"{name}, RMSE"] = errors | {"GWL": tables.rmse(lasso, lasso.left_out)}
        table3[f"{name}, R²"] = r2
        table3[f"{name}, bandwidth"] = {title: fit.bandwidth for title, fit in searched.items()}
        in_text |= {f"{name}, % explained": 100 * lasso.r2, f"{name}, bandwidth": lasso.bandwidth}
        best[name] = holds(
            lasso.r2 == max(r2.values()), listed(f"{title} {value:.3f}" for title, value in r2.items())
        )
        for title, fit in fits.items():
            beside[name, title] = {
                "Bandwidth": fit.bandwidth,
                "Printed R²": printed.at[f"{name}, R²", title],
                "Our R²": fit.r2,
                "Printed RMSE": printed.at[f"{name}, RMSE", title],
                "Our RMSE": errors[title],
                "Ours, left out": tables.rmse(fit, fit.left_out),
            }
        patterns[name] = _table4(audit, name, lasso, gwrr.lasso(labelled[name]))
        local_r2 += list(100 * lasso.local_r2[np.isin(sample.places, _WELL_EXPLAINED)])
    audit.claim("table3", table3)
    audit.claim("lasso_in_text", in_text)
    audit.claim("best_fit", best)
    audit.claim("local_r2", {"lowest": min(local_r2), "highest": max(local_r2)})
    audit.table(
        "near",
        "printed_bandwidths",
        pd.DataFrame(beside).T.rename_axis(["Response", "Model"]),
        "Table 3 beside gwrr's methods on the inferred columns. GWRR is the ridge, at the printed bandwidth "
        "like GWR. GWL is the lasso, at the bandwidth that its search finds. RMSE is in standard deviations.",
        digits=3,
    )
    audit.table(
        "near",
        "table4_pattern",
        pd.DataFrame(patterns).rename_axis("Measure"),
        "How closely the lasso follows the slopes of Table 4.",
        digits=3,
    )


def _table4(audit: Audit, name: str, lasso: gwrr.Fit, as_labelled: gwrr.Fit) -> dict[str, float]:
    """Claim Table 4 and the two districts' equations, and measure the table's pattern."""
    key, ours = name.lower(), tables.six_numbers(lasso.standardized)
    audit.claim(f"table4_{key}", ours)
    audit.claim(f"pune_{key}", lasso.standardized.loc["Pune"])
    audit.claim(f"bengaluru_{key}", lasso.standardized.loc["Bengaluru Urban"])

    slopes = ours.iloc[1:].stack()
    printed = audit.printed(f"table4_{key}").stack().reindex(slopes.index)  # NaN where 0.000 is printed
    narrow = gwrr.lasso(lasso.sample, lasso.curve.index[0])

    def correlation(fit: gwrr.Fit) -> float:
        return printed.corr(tables.six_numbers(fit.standardized).stack())

    return {
        "Correlation with the non-zero cells": correlation(lasso),
        "The same, with the columns as labelled": correlation(as_labelled),
        "The same, at the narrowest bandwidth searched": correlation(narrow),
        "Share of the zero cells that are 0.000 for us": (slopes[printed.isna()].abs() < 0.0005).mean(),
    }


def leak(audit: Audit, inferred: Samples, rng: np.random.Generator) -> None:
    """The authors' lasso beside one whose penalty is shared, and on responses that mean nothing."""
    rows = {}
    for name, sample in inferred.items():
        theirs = gwrr.lasso(sample)
        shuffled = [gwrr.lasso(replace(sample, y=rng.permutation(sample.y))).r2 for _ in range(_SHUFFLES)]
        rows[name] = {
            "gwrr's lasso": theirs.r2,
            "A shared penalty, at the same bandwidth": penalized.lasso(sample, Kernel(), theirs.bandwidth).r2,
            "One equation for all India": validation.ordinary(sample).r2,
            f"gwrr's lasso, least of {_SHUFFLES} shuffles": min(shuffled),
            f"gwrr's lasso, greatest of {_SHUFFLES} shuffles": max(shuffled),
        }
    audit.table(
        "leak",
        "leak_in_india",
        pd.DataFrame(rows).rename_axis("Fit"),
        "R² in sample, on the inferred columns.",
        digits=2,
    )


def _left_out(fits: Fits) -> pd.DataFrame:
    """The lesson's leave-one-out R²."""
    return pd.DataFrame(
        {name: {title: fitted[title].left_out_r2 for title in tables.FOUR} for name, fitted in fits.items()}
    )


def fair_comparison(audit: Audit, r2: pd.DataFrame) -> None:
    """The models' leave-one-out R², where no district chooses its own penalty."""
    is_best = r2.idxmax() == "Lasso"
    evidence = {name: listed(f"{title} {value:.2f}" for title, value in r2[name].items()) for name in r2}
    audit.claim(
        "most_accurate", {name: holds(is_best[name], f"leave-one-out R²: {evidence[name]}") for name in r2}
    )
