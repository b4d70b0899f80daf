"""Results laid out as the paper's tables, and the sets of features that the lesson compares."""

import numpy as np
import pandas as pd

from statpapers.data import dhs
from statpapers.errors import require
from statpapers.methods.classify import pipeline, scores
from statpapers.notebook import Study
from statpapers.papers.stunting_classifiers.inputs import Sample
from statpapers.papers.stunting_classifiers.simulations import by_category

NEITHER = "Neither age nor weight"


def describe(study: Study, sample: Sample) -> None:
    """Show Table 1, from every row whose outcome and feature are known, and a recode's codes."""
    weights = pd.Series(1.0, sample.outcome.index) if sample.weights is None else sample.weights
    how = "" if sample.weights is None else " The sampling weights are applied."
    if sample.codebook is not None:
        caption = (
            "How the recode is read. Flags and impossible measurements are missing. Where several variables "
            "give a yes or no, any yes counts."
        )
        study.table("codebook", sample.codebook, caption, fold=True)
    if sample.features.select_dtypes(exclude="number").shape[1]:
        table = _categories(study, sample, weights)
        study.record("table1", table)
        if study.own_data and sample.survey != dhs.NFHS_5:
            table = table.drop(columns="In the paper", errors="ignore")
        if "In the paper" in table:
            how += " SC, ST and OBC are Scheduled Castes, Scheduled Tribes and Other Backward Classes."
        digits = {name: 0 if at < 2 else 1 for at, name in enumerate(table)}
        caption = f"The prevalence in each category (as in the paper's Table 1).{how}"
        study.table(None, table, caption, digits=digits, labels={"Children": sample.unit.title()})
    if sample.features.select_dtypes("number").shape[1]:
        study.table(
            "table1_means", _means(sample, weights), "The features that are numbers.", fold=not study.own_data
        )


def _categories(study: Study, sample: Sample, weights: pd.Series) -> pd.DataFrame:
    names = list(sample.features.select_dtypes(exclude="number"))
    counts = pd.DataFrame({"Children": weights, sample.case.title(): weights * sample.outcome})
    table = pd.concat(
        {name: counts.groupby(sample.features[name]).sum() for name in names}, names=["Feature", "Category"]
    )
    table[f"Per cent {sample.case}"] = 100 * table[sample.case.title()] / table["Children"]
    if sample.case != "stunted" or (study.own_data and sample.codebook is None):
        return table
    in_paper = by_category(study.printed("table1"))["Percentage"]
    place = {row: position for position, row in enumerate(in_paper.index)}
    rows = sorted(table.index, key=lambda row: (names.index(row[0]), place.get(row, len(place))))
    return table.assign(**{"In the paper": in_paper}).loc[rows]


def _means(sample: Sample, weights: pd.Series) -> pd.DataFrame:
    numeric, means = sample.features.select_dtypes("number"), {}
    for title, rows in {sample.case: sample.outcome, f"not {sample.case}": ~sample.outcome}.items():
        counted = numeric[rows].notna().mul(weights[rows], axis=0)
        means[f"Mean if {title}"] = (numeric[rows] * counted).sum() / counted.sum()
    return pd.DataFrame(means).rename_axis("Feature")


def on_test(test: pipeline.Trial) -> pd.DataFrame:
    """Table 2's rows for the test set, with the standard error of each AUC."""
    errors = [scores.auc(test.truth, test.scores[name])[1] for name in test.scores]
    return test.metrics().rename_axis("Classifier").assign(**{"s.e. of AUC": errors})


def on_folds(validation: pipeline.Validation) -> pd.DataFrame:
    """Table 2's rows for the cross-validation."""
    sd = validation.sd()
    return validation.mean().assign(**{"SD of accuracy": sd["Accuracy"], "SD of AUC": sd["AUC"]})


def gains(study: Study, accuracy: pd.Series, baseline: float) -> pd.DataFrame:
    """Our accuracies and the paper's, in points above always predicting the commoner outcome."""
    printed = study.printed("table2_test")
    share = scores.implied_prevalence(printed["Accuracy"], printed["Recall"], printed["Precision"]).mean()
    table = pd.DataFrame({"Accuracy": accuracy, "Gain over the majority class": accuracy - baseline})
    return 100 * table.assign(**{"Gain in the paper": printed["Accuracy"] - (1 - share)})


def importances(real: pd.Series, shuffled: pd.Series, validation: pipeline.Validation) -> pd.DataFrame:
    """Each column's importance, from the largest down."""
    table = pd.DataFrame(
        {"Importance": real.to_numpy(), "With the outcome shuffled": shuffled.to_numpy()}, real.index
    )
    table["Folds that keep it"] = [sum(name in kept for kept in validation.selected) for name in real.index]
    return table.sort_values("Importance", ascending=False, kind="stable").rename_axis("Column")


def calibration(validation: pipeline.Validation) -> pd.DataFrame:
    rows = {
        name: {"Brier score": found.brier, "Skill": found.skill}
        for name, found in validation.calibrations.items()
    }
    return pd.DataFrame(rows).T.rename_axis("Classifier")


def with_and_without_body(
    sample: Sample, splits: list[pipeline.Split]
) -> tuple[dict[str, pd.DataFrame], list[pipeline.Split]]:
    """The other features with and without age and weight, and the splits of the rows that have both."""
    x, y = sample.complete_rows()
    body = {role: values[sample.complete] for role, values in sample.body.items()}
    measured = pd.DataFrame(body, x.index).notna().all(axis=1).to_numpy()
    usable = [(train[measured[train]], test[measured[test]]) for train, test in splits]
    require(
        all(len(np.unique(y.iloc[rows])) == 2 for split in usable for rows in split),
        "Too few rows have an age and a weight.",
    )
    others = x.drop(columns=[values.name for values in body.values()], errors="ignore")
    added = {NEITHER: [], "Age": ["Age"], "Weight": ["Weight"], "Age and weight": ["Age", "Weight"]}
    choices = {  # no filled value lies in a usable row
        title: pd.concat([others, *(body[role].fillna(0) for role in roles)], axis=1)
        for title, roles in added.items()
        if set(roles) <= set(body)
    }
    return {title: columns for title, columns in choices.items() if columns.shape[1]}, usable
