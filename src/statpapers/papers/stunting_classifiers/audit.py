"""The printed tables against one another, since the survey's records may not be shared."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from sklearn import metrics

from statpapers.methods.classify import scores
from statpapers.notebook import Audit, Study, formula, holds
from statpapers.papers.stunting_classifiers.simulations import everyone

BOOSTING = "Gradient boosting"
EXCHANGE = {"Precision": "Recall", "Recall": "Precision"}
DISTRICTS = 249  # of the six states, in the public files from which `statpapers data get` rebuilds India's


def run(study: Study) -> None:
    for check in (wording, formulas, totals, quoted_rates, exchange, fold_f1, quoted_scores, rankings):
        study.audit(check)
    study.audit(most_accurate)
    study.audit(separates_best)


def wording(audit: Audit) -> None:
    """Three statements against the rest of the paper, and against a list of India's districts."""
    in_methods = "height-for-age"
    audit.claim(
        "definition", holds(audit.printed("definition") == in_methods, f"Section 2.2 has {in_methods}")
    )
    means = audit.printed("table1_means")["Mean"]
    height = means.get("Mother's height (cm)")
    audit.claim("unmeasured", holds(height is None, f"Table 1 gives its mean, {height} cm"))
    audit.claim("districts", DISTRICTS)
    audit.say(
        "districts",
        f"The public list of districts that our lesson on COVID-19 uses has {DISTRICTS} in Uttar Pradesh, "
        "Bihar, Rajasthan, Madhya Pradesh, Chhattisgarh and Jharkhand. The survey's own list may differ by a "
        "few.",
    )


def formulas(audit: Audit) -> None:
    """Section 2.5's formulas, on a confusion matrix with four different counts."""
    tn, fp, fn, tp = 11, 2, 3, 5
    example = np.repeat([[0, 0], [0, 1], [1, 0], [1, 1]], [tn, fp, fn, tp], axis=0).T
    precision, recall = tp / (tp + fp), tp / (tp + fn)
    checks = {
        "Accuracy": ((tp + tn) / (tp + fp + fn + tn), metrics.accuracy_score),
        "Precision": (precision, metrics.precision_score),
        "Recall": (recall, metrics.recall_score),
        "F1": (_harmonic(precision, recall), metrics.f1_score),
    }
    found = {
        name: formula(value, peer(*example), against="scikit-learn") for name, (value, peer) in checks.items()
    }
    audit.claim("formulas", found)


def totals(audit: Audit) -> None:
    """A count over its percentage is the size of a category, and a feature's categories hold everyone."""
    table, rounding = audit.printed("table1"), audit.printed("table1", "rounding")
    size = audit.printed("sample")["complete cases"]
    columns = {
        "Stunted": table["Frequency"],
        "All children": everyone(table),
        "At least": everyone(table + rounding * [-1, 1]),
        "At most": everyone(table + rounding * [1, -1]),
    }
    features = pd.Index([label.split(": ")[0] for label in table.index], name="Feature")
    sums = pd.DataFrame(columns).groupby(features, sort=False).sum()
    caption = f"The totals that Table 1 implies, and the limits of rounding. The sample has {size:,.0f}."
    audit.table("size_at_birth", "printed_totals", sums, caption, digits=0)

    adds_up = (sums["At least"] <= size) & (size <= sums["At most"])
    found = {
        name: holds(adds_up[name], f"{total:,.0f} children") for name, total in sums["All children"].items()
    }
    audit.claim("table1_totals", found)
    stunted = sums["Stunted"].median()
    audit.claim("prevalence", 100 * stunted / size)
    audit.conclude(
        "prevalence",
        supported=round(100 * stunted / size) == audit.printed("prevalence"),
        value=100 * stunted / size,
        reason=f"The paper's own counts give {stunted:,.0f} stunted children, or {stunted / size:.1%}. They "
        f"leave out the {1 - size / audit.printed('sample')['children in the six states']:.0%} of children "
        "with a missing value.",
    )


def quoted_rates(audit: Audit) -> None:
    """The text against Table 1. Its rural rate has one more digit, which the table's counts can test."""
    table, quoted = audit.printed("table1"), audit.printed("table1_text")
    size = audit.printed("sample")["complete cases"]
    found = pd.concat([table["Percentage"], audit.printed("table1_means")["Mean"]])
    urban, rural = table.loc["Residence: Urban"], table.loc["Residence: Rural"]

    def rural_rate(urban_rate: float) -> float:
        return 100 * rural["Frequency"] / (size - 100 * urban["Frequency"] / urban_rate)

    found["Residence: Rural"] = rural_rate(urban["Percentage"])
    allowance = rural_rate(urban["Percentage"] - 0.05) - found["Residence: Rural"]
    audit.claim("table1_text", found, rounding={"Residence: Rural": allowance})

    castes = table[table.index.str.startswith("Caste")].copy()
    as_tabled = everyone(castes).sum()
    castes.loc["Caste: SC", "Percentage"] = quoted["Caste: SC"]
    audit.say(
        "castes",
        f"The four castes hold {as_tabled:,.0f} children with the table's rate, and "
        f"{everyone(castes).sum():,.0f} with the text's. The sample has {size:,.0f}.",
    )


def exchange(audit: Audit) -> None:
    """Precision and recall from accuracy, F1 and the share stunted, which an exchange leaves alone."""
    table = audit.printed("table2_test")
    accuracy, precision, recall = table["Accuracy"], table["Precision"], table["Recall"]
    shares = {
        "π as printed": scores.implied_prevalence(accuracy, precision, recall),
        "π if P and R are exchanged": scores.implied_prevalence(accuracy, recall, precision),
    }
    caption = "The share stunted, π, that each row of Table 2 implies. P is precision, and R recall."
    audit.table(
        "exchanged", "printed_table2", table.assign(**shares).rename_axis("Classifier"), caption, digits=3
    )
    for key, half_digit in {"table2_test": 0.0005, "table2_folds": 0.005}.items():
        printed, share = audit.printed(key), audit.printed("prevalence") / 100
        derived = _from_the_others(printed, share, np.zeros(4))
        corners = product(
            [-half_digit, half_digit], [-half_digit, half_digit], [-half_digit, half_digit], [-0.005, 0.005]
        )
        moves = pd.concat((_from_the_others(printed, share, corner) - derived).abs() for corner in corners)
        audit.claim(
            key, derived, rounding=moves.groupby(level=0).max(), slip=derived.rename(columns=EXCHANGE)
        )
    audit.say(
        "exchanged",
        "The cross-validated scores show the same exchange, although for means over folds the relation is "
        "only approximate. The decision tree's two are too close to tell.",
    )


def _from_the_others(printed: pd.DataFrame, share: float, shifts: Any) -> pd.DataFrame:
    """The shifts move accuracy, F1, both precision and recall, and the share stunted."""
    precision, recall = scores.implied_precision_recall(
        printed["Accuracy"] + shifts[0], printed["F1"] + shifts[1], share + shifts[3]
    )
    f1 = _harmonic(printed["Precision"] + shifts[2], printed["Recall"] + shifts[2])
    return pd.DataFrame({"Precision": precision, "Recall": recall, "F1": f1})


def fold_f1(audit: Audit) -> None:
    """The harmonic mean is concave, so a mean of F1 scores is at most the F1 of the means."""
    table = audit.printed("table2_folds")
    ceiling = _harmonic(table["Precision"] + 0.005, table["Recall"] + 0.005)
    found = {
        name: holds(f1 - 0.005 <= ceiling[name], f"{f1:.2f} against at most {ceiling[name]:.3f}")
        for name, f1 in table["F1"].items()
    }
    audit.claim("fold_f1", found)


def quoted_scores(audit: Audit) -> None:
    """The text and the abstract against Table 2."""
    table, folds = audit.printed("table2_test"), audit.printed("table2_folds")
    per_cent = 100 * table.assign(**{"Folds": folds["Accuracy"], "Folds ±": folds["Accuracy ±"]})
    audit.claim("table2_text", per_cent)
    abstract, row = audit.printed("abstract"), table.loc[BOOSTING]
    audit.claim("abstract", per_cent.loc[BOOSTING, ["Accuracy", "Folds", "Folds ±"]].set_axis(abstract.index))
    theirs, tabled = (
        scores.implied_prevalence(accuracy, row["Recall"], row["Precision"])
        for accuracy in (abstract["test data"] / 100, row["Accuracy"])
    )
    audit.say(
        "abstract",
        f"With precision and recall put back, the abstract's accuracy implies that {theirs:.1%} of the test "
        f"children are stunted. The table's implies {tabled:.1%}, in line with its other rows.",
    )


def rankings(audit: Audit) -> None:
    """Each ranking in the text against Table 2 as it is printed."""
    table = audit.printed("table2_test")
    found = {}
    for label, named in audit.printed("rankings").items():
        end, score = label.lower().split()
        column = table.rename(columns=str.lower)[score]
        at_the_end = column.idxmax() if end == "highest" else column.idxmin()
        found[label] = holds(at_the_end == named, f"{at_the_end}, {column[at_the_end]:.3f}")
    audit.claim("rankings", found)


def most_accurate(audit: Audit) -> None:
    """The paper's main conclusion, and the remark on precision that its Discussion adds."""
    table, folds = audit.printed("table2_test"), audit.printed("table2_folds")
    accuracy, over_folds = table["Accuracy"], folds["Accuracy"]
    matches = (accuracy >= accuracy[BOOSTING]) | (over_folds >= over_folds[BOOSTING])
    level = matches.drop(BOOSTING).sum()
    precision = table.rename(columns=EXCHANGE)["Precision"]
    rival = precision.drop(BOOSTING).idxmax()
    se = np.hypot(*_precision_se(audit)[[BOOSTING, rival]])
    audit.conclude(
        "best",
        supported=accuracy.idxmax() == BOOSTING,
        fully=level == 0,
        value=level,
        reason=f"On the paper's test data it is right for {accuracy[BOOSTING]:.1%}, and its best rival for "
        f"{accuracy.drop(BOOSTING).max():.1%}. Over five folds, printed to two digits, {level} rivals tie "
        f"with it at {over_folds[BOOSTING]:.0%}. Calling no child stunted would be right for "
        f"{100 - audit.printed('prevalence'):.0f}%. The Discussion also credits it with the highest "
        f"precision. With two exchanged columns put back, it has {precision[BOOSTING]:.1%} against a rival's "
        f"{precision[rival]:.1%}, and that gap has a standard error of roughly {100 * se:.1f} points.",
    )


def _precision_se(audit: Audit) -> pd.Series:
    """The binomial error among the children that each classifier flags. Section 2.4 tests on 30%."""
    table = audit.printed("table2_test").rename(columns=EXCHANGE)
    stunted = 0.3 * audit.printed("sample")["complete cases"] * audit.printed("prevalence") / 100
    precision = table["Precision"]
    return np.sqrt(precision * (1 - precision) / (stunted * table["Recall"] / precision))


def separates_best(audit: Audit) -> None:
    """The exchange of precision and recall changes neither of these scores."""
    table, folds = (audit.printed(key)[["AUC", "F1"]] for key in ("table2_test", "table2_folds"))
    ours, rivals = table.loc[BOOSTING], table.drop(BOOSTING).max()
    on_test, over_folds = ours - rivals, folds.loc[BOOSTING] - folds.drop(BOOSTING).max()
    smallest = round(min(on_test.min(), over_folds.min()), 3)
    audit.conclude(
        "separates",
        supported=(on_test > 0).any(),
        fully=smallest > 0,
        value=smallest,
        reason=f"On the paper's test data its AUC is {ours['AUC']:.3f} against at most {rivals['AUC']:.3f}, "
        f"and its F1 {ours['F1']:.3f} against at most {rivals['F1']:.3f}. Over five folds, its leads are "
        f"{over_folds['AUC']:.2f} and {over_folds['F1']:.2f}.",
    )


def _harmonic(a: Any, b: Any) -> Any:
    return 2 * a * b / (a + b)
