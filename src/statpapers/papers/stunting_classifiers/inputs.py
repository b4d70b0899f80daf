"""The outcome, the features and the survey's design, checked."""

from dataclasses import dataclass, replace
from types import SimpleNamespace

import pandas as pd

from statpapers.data import classification
from statpapers.data.table import Table
from statpapers.errors import require
from statpapers.methods.classify import pipeline, scores
from statpapers.notebook import Study, columns, listed
from statpapers.notebook.columns import NOT_NEGATIVE, Label, Number
from statpapers.papers.stunting_classifiers import sources

FEWEST_CASES = 10


@dataclass(frozen=True)
class Sample:
    """Every row whose outcome is known. `complete` marks those that the classifiers can use.

    `body` has the file's columns of age and weight under those two names, features or not.
    `unit` and `case` are the words for the rows and for the outcome.
    """

    outcome: pd.Series
    features: pd.DataFrame
    body: dict[str, pd.Series]
    weights: pd.Series | None
    clusters: pd.Series | None
    complete: pd.Series
    unit: str
    case: str
    survey: str | None
    codebook: pd.DataFrame | None  # of a DHS recode

    def complete_rows(self) -> tuple[pd.DataFrame, pd.Series]:
        """The features and the outcome of the rows without a gap."""
        return self.features[self.complete], self.outcome[self.complete]


def sample(study: Study) -> Sample:
    source = sources.source(study)
    table, given = source.table, source.parameters(study)
    file = _read(study, table, given)
    outcome, z = _outcome(file, given)
    is_stunting = z is not None or study.parameters.outcome == "stunted"
    body = {role.title(): file.rows[file[role]] for role in ("age", "weight") if file[role]}
    features = _features(table, given, body, is_stunting)
    if z is not None and given.features is None:
        features = _without_leaks(table, features, z)
    require(features.shape[1], f"{table.name} has no column left to serve as a feature.")

    known = _known(file, outcome)
    rows, cases, features = file.rows[known], outcome[known] == 1, features[known]
    complete = _complete(table, given, cases, features)
    _report(source, file, features)
    _warn_of_giveaways(study, features[complete], cases[complete])
    return Sample(
        cases,
        features,
        {role: values[known] for role, values in body.items()},
        rows[file["survey_weight"]] if file["survey_weight"] else None,
        rows[file["cluster"]] if file["cluster"] else None,
        complete,
        unit="children" if given.data is None or source.is_recode or z is not None else "rows",
        case="stunted" if study.parameters.outcome == "stunted" else "positive",
        survey=source.survey,
        codebook=source.codebook,
    )


def _read(study: Study, table: Table, given: SimpleNamespace) -> columns.File:
    """The columns that have a role. Only the outcome, or a z-score in its place, must be there."""
    height = None if given.height_for_age == given.outcome else given.height_for_age
    declared = {
        "outcome": Label("Outcome", optional=table.has(height)),
        "height_for_age": Number("Height-for-age", optional=True),
        "age": Number("Age", optional=True),
        "weight": Number("Weight", optional=not given.use_weight),
        "cluster": Label("Clusters", optional=not given.by_cluster),
        "survey_weight": Number("Sampling weights", optional=True, rule=NOT_NEGATIVE),
    }
    names = vars(given) | {"height_for_age": height}
    for role, column in declared.items():
        require(names[role] or column.optional, f"Parameter '{role}' must name a column.")
        is_absent = column.optional and not table.has(names[role]) and not study.given(role)
        declared[role] = replace(column, blank="keep", found=[] if is_absent else names[role] or [])
    return columns.read(study, table, **declared)


def _outcome(file: columns.File, given: SimpleNamespace) -> tuple[pd.Series, pd.Series | None]:
    """1 for a case, 0 otherwise, and NaN where it is not known; and the z-score, if it is made from that."""
    table, name = file.table, file["outcome"]
    z = file.rows[file["height_for_age"]] if file["height_for_age"] else None
    if name:
        outcome = classification.binary(table, name, given.positive)
        file.assume(f"a case has '{file.rows[name][outcome == 1].iloc[0]}' in column '{name}'", "positive")
        if z is None or not classification.restates(outcome, z):
            return outcome, None
        # A comparison such as hw70 < -200 gives every child who was not measured the same answer.
        if (unmeasured := outcome[z.isna()]).nunique() == 1:
            table.notes.append(
                f"{unmeasured.count():,} rows have no valid height-for-age, and all have the same '{name}'. "
                "It counts as missing there."
            )
            outcome = outcome.where(z.notna())
        return outcome, z

    assert z is not None
    implausible = (z.abs() > 6).sum()  # as the World Health Organization has it
    require(
        2 * implausible < z.count(),
        f"{table.name}: column '{z.name}' must hold z-scores, between −6 and 6.",
    )
    if implausible:
        table.notes.append(f"{implausible:,} z-scores beyond ±6 are implausible, and count as missing.")
    file.assume("a child is stunted if the height-for-age z-score is below −2")
    z = z.where(z.abs() <= 6)
    return (z < -2).astype(float).where(z.notna()), z


def _features(
    table: Table, given: SimpleNamespace, body: dict[str, pd.Series], is_stunting: bool
) -> pd.DataFrame:
    """The columns to predict from, with age and weight last. Only for stunting is the weight hidden."""
    roles = [given.outcome, given.height_for_age, given.cluster, given.survey_weight, given.age, given.weight]
    barred = [name for name in (*roles, *given.exclude) if name]
    features = classification.features(table, given.features, without=barred, categorical=given.categorical)
    unlisted = given.features is None
    wanted = {"Age": given.use_age and unlisted, "Weight": given.use_weight or (unlisted and not is_stunting)}
    for role, values in body.items():
        if (wanted[role] or values.name in (given.features or [])) and values.name not in given.exclude:
            features[values.name] = values
    return features


def _without_leaks(table: Table, features: pd.DataFrame, z: pd.Series) -> pd.DataFrame:
    leaks = [name for name in features if classification.restates(features[name], z)]
    for name in leaks:
        table.notes.append(
            f"{table.name}: column '{name}' is the height-for-age in another form. It would give the outcome "
            "away, and is not used."
        )
    return features.drop(columns=leaks)


def _known(file: columns.File, outcome: pd.Series) -> pd.Series:
    """Which rows count towards the prevalence. One whose sampling weight is 0 stands for nobody."""
    design = file.rows[[name for name in (file["survey_weight"], file["cluster"]) if name]]
    lacks = {f"'{name}'": values.isna() | (values == 0) for name, values in design.items()}
    gaps = pd.DataFrame({"outcome": outcome.isna()} | lacks)
    if (unknown := gaps.any(axis=1)).any():
        file.table.notes.append(
            f"{unknown.sum():,} of {len(unknown):,} rows have no {' or '.join(gaps.columns[gaps.any()])}, "
            "and are left out."
        )
    return ~unknown


def _complete(table: Table, given: SimpleNamespace, outcome: pd.Series, features: pd.DataFrame) -> pd.Series:
    complete = features.notna().all(axis=1)
    gaps = features.isna().sum().sort_values(ascending=False, kind="stable")
    most = ", ".join(f"'{name}' ({count:,})" for name, count in gaps[gaps > 0].head(4).items())
    advice = f" Most gaps are in {most}; parameter 'exclude' leaves a feature out." if most else ""
    rarer = min((outcome[complete] == value).sum() for value in (0, 1))
    needed = max(FEWEST_CASES, given.folds)
    require(
        rarer >= needed,
        f"{table.name} has {rarer} complete rows of its rarer outcome, and {needed} are needed.{advice}",
    )
    if most:
        table.notes.append(
            f"{(~complete).sum():,} of {len(complete):,} rows lack a feature. They count towards the "
            f"prevalence, but the classifiers do not see them.{advice}"
        )
    return complete


def _report(source: sources.Source, file: columns.File, features: pd.DataFrame) -> None:
    """Say how the file was read, under its own names for the columns."""
    if not file["survey_weight"]:
        file.assume("every row counts equally", "survey_weight")
    if not file["cluster"]:
        file.assume("the rows are independent", "cluster")
    if file["weight"] and file["weight"] not in features:
        file.assume(f"'{file['weight']}' is not a feature", "use_weight")
    numeric = features.select_dtypes("number")
    if few := [f"'{name}'" for name in numeric if numeric[name].nunique() <= 10]:
        file.assume(f"the few values of {listed(few)} are quantities, not codes (parameter 'categorical')")
    roles = {
        "Outcome": source.behind([file["outcome"] or file["height_for_age"]]),
        "Features": source.behind(features),
        "Sampling weights": source.behind([file["survey_weight"]]),
        "Clusters": source.behind([file["cluster"]]),
    }
    if source.is_recode:
        roles["Survey, region and survival"] = list(filter(source.file.has, ["v000", "v024", "b5"]))
    replace(file, table=source.file, roles=roles, assumed=source.assumed + file.assumed).report()


def _warn_of_giveaways(study: Study, x: pd.DataFrame, y: pd.Series) -> None:
    """A column that nearly settles the outcome, or a category that holds only cases, may be made from it."""
    signs = {}
    for name, column in pipeline.encode(x).items():
        area = scores.auc(y, column)[0]
        if max(area, 1 - area) > 0.95:
            signs[name] = f"'{name}' (alone it has an AUC of {max(area, 1 - area):.3f})"
    for name in x.select_dtypes(exclude="number"):
        for level, outcomes in y.groupby(x[name]):
            if outcomes.all() and y.mean() ** len(outcomes) < 1e-6:
                signs.setdefault(
                    f"{name}: {level}", f"'{name}: {level}' (all {len(outcomes):,} such rows are cases)"
                )
    if signs:
        study.warn(
            f"The outcome nearly follows from {listed(signs.values(), most=3)}. If a column is the outcome "
            "in another form, leave it out with parameter 'exclude'."
        )
