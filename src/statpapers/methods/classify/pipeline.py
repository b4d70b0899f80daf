"""Five scikit-learn classifiers behind one encoding and one random-forest selection.

Whatever learns from the data (the scaling, the selection, the classifier) sees training rows only.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn import ensemble, linear_model, model_selection, preprocessing, svm, tree

from statpapers.errors import require, unknown
from statpapers.methods._display import Readable
from statpapers.methods.classify import scores

MODELS = ("Logistic regression", "Random forest", "Support vector", "Gradient boosting", "Decision tree")

_ROWS_AT_ONCE = 4_000_000  # training rows times trees; a tree takes up to 100 bytes a row

Split = tuple[np.ndarray, np.ndarray]  # positions of the training rows and of the test rows


@dataclass(frozen=True)
class Trial(Readable):
    """The test rows of one split, with a column for each model.

    `scores` are probabilities, but for the support vector classifier, whose score is its signed
    margin. `selected` names the encoded columns that the models saw.
    """

    truth: np.ndarray
    scores: pd.DataFrame
    predicted: pd.DataFrame
    selected: list[str]
    importances: pd.Series | None

    def metrics(self) -> pd.DataFrame:
        """A row for each model."""
        rows = {
            name: scores.metrics(self.truth, self.predicted[name], self.scores[name]) for name in self.scores
        }
        return pd.DataFrame(rows).T

    def _summary(self) -> tuple[str, pd.DataFrame]:
        return f"Scores on {len(self.truth):,} test rows", self.metrics().rename_axis("Classifier").round(3)


@dataclass(frozen=True)
class Validation(Readable):
    """A cross-validation. `metrics` has a row for each fold and model, indexed by the model.

    `selected` has the columns that each fold kept, and `calibrations` the pooled predictions of each
    model that gives probabilities.
    """

    metrics: pd.DataFrame
    selected: list[list[str]]
    calibrations: dict[str, scores.Calibration]

    def mean(self) -> pd.DataFrame:
        """Each model's scores, averaged over the folds."""
        return self.metrics.groupby(level=0, sort=False).mean().rename_axis("Classifier")

    def sd(self) -> pd.DataFrame:
        """Their standard deviations between folds."""
        return self.metrics.groupby(level=0, sort=False).std().rename_axis("Classifier")

    def _summary(self) -> tuple[str, pd.DataFrame]:
        return f"Mean scores over {len(self.selected)} folds", self.mean().round(3)


def encode(features: pd.DataFrame) -> pd.DataFrame:
    """Numbers as floats, and text as one true-or-false column a level (one in all for two levels).

    >>> list(encode(pd.DataFrame({"age": [3, 4, 5], "sex": list("FMF"), "town": list("abc")})))
    ['age', 'sex: M', 'town: a', 'town: b', 'town: c']
    """
    require(features.shape[1], "At least one feature is needed.")
    require(features.notna().all(axis=None), "The features must have no missing values.")
    parts = []
    for name, column in features.items():
        if pd.api.types.is_bool_dtype(column):
            parts.append(column)
        elif pd.api.types.is_numeric_dtype(column):
            require(np.isfinite(column).all(), f"Feature '{name}' must be finite.")
            parts.append(column.astype(float))
        else:
            parts.append(pd.get_dummies(column, str(name), ": ", drop_first=column.nunique() == 2))
    return pd.concat(parts, axis=1)


def holdout(
    outcome: ArrayLike,
    test_share: float = 0.3,
    *,
    clusters: ArrayLike | None = None,
    rng: np.random.Generator,
) -> Split:
    """One split, stratified by the outcome. With `clusters`, that share of whole clusters is held out."""
    y = scores.as_binary(outcome)
    require(0 < test_share < 1, "The test share must lie between 0 and 1.")
    kind = model_selection.StratifiedShuffleSplit if clusters is None else model_selection.GroupShuffleSplit
    return _splits(kind(1, test_size=test_share, random_state=_seed(rng)), y, clusters)[0]


def folds(
    outcome: ArrayLike, count: int = 5, *, clusters: ArrayLike | None = None, rng: np.random.Generator
) -> list[Split]:
    """Splits that test each row once, stratified by the outcome. No cluster is divided."""
    y = scores.as_binary(outcome)
    require(count >= 2, "Cross-validation needs at least 2 folds.")
    rarer = min(y.sum(), (~y).sum())
    require(rarer >= count, f"{count} folds need {count} rows of each outcome, and one has only {rarer}.")
    kind = model_selection.StratifiedKFold if clusters is None else model_selection.StratifiedGroupKFold
    return _splits(kind(count, shuffle=True, random_state=_seed(rng)), y, clusters)


def importances(
    features: pd.DataFrame, outcome: ArrayLike, *, trees: int = 100, rng: np.random.Generator
) -> pd.Series:
    """Each encoded column's share of a random forest's total decrease in Gini impurity."""
    design, y = _checked(features, outcome)
    return _importances(design, y, trees, _seed(rng))


def evaluate(
    features: pd.DataFrame,
    outcome: ArrayLike,
    split: Split,
    *,
    models: Sequence[str] = MODELS,
    select: bool = True,
    trees: int = 100,
    svc_rows: int = 10_000,
    rng: np.random.Generator,
) -> Trial:
    """Encode, standardize, select and fit on the training rows, and predict the test rows.

    Parameters
    ----------
    select
        Keep only the columns whose random-forest importance is at least the average.
    trees
        Trees in each random forest. All else is scikit-learn's default.
    svc_rows
        The support vector classifier, whose time grows with the square of the rows, is trained
        on a stratified sample of about this many.

    >>> rng = np.random.default_rng(0)
    >>> x = pd.DataFrame(rng.normal(size=(200, 3)), columns=["signal", "noise", "more noise"])
    >>> y = x["signal"] > 0
    >>> trial = evaluate(x, y, holdout(y, rng=rng), models=["Logistic regression"], trees=10, rng=rng)
    >>> trial.selected, float(trial.metrics().loc["Logistic regression", "AUC"])
    (['signal'], 1.0)
    """
    design, y = _checked(features, outcome)
    return _trial(design, y, split, models, select, trees, svc_rows, rng)


def cross_validate(
    features: pd.DataFrame,
    outcome: ArrayLike,
    splits: Sequence[Split],
    *,
    models: Sequence[str] = MODELS,
    select: bool = True,
    trees: int = 100,
    svc_rows: int = 10_000,
    rng: np.random.Generator,
) -> Validation:
    """Run `evaluate` on each split, so that every fold makes its own scaling and selection."""
    design, y = _checked(features, outcome)
    trials = [_trial(design, y, split, models, select, trees, svc_rows, rng) for split in splits]
    truth = np.concatenate([trial.truth for trial in trials])
    risks = pd.concat(trial.scores for trial in trials).drop(columns="Support vector", errors="ignore")
    return Validation(
        pd.concat(trial.metrics() for trial in trials),
        [trial.selected for trial in trials],
        {str(name): scores.calibration(truth, risk) for name, risk in risks.items()},
    )


def cluster_rate_auc(outcome: ArrayLike, clusters: ArrayLike, splits: Sequence[Split]) -> float:
    """The mean AUC of scoring each test row by the share of cases among its cluster's training rows."""
    y, groups = pd.Series(scores.as_binary(outcome)), pd.Series(np.asarray(clusters))
    areas = []
    for train, test in splits:
        rates = y[train].groupby(groups[train]).mean()
        areas.append(scores.auc(y[test], groups[test].map(rates).fillna(y[train].mean()))[0])
    return float(np.mean(areas))


def _trial(
    design: pd.DataFrame,
    y: np.ndarray,
    split: Split,
    models: Sequence[str],
    select: bool,
    trees: int,
    svc_rows: int,
    rng: np.random.Generator,
) -> Trial:
    """`evaluate`, for features that are already encoded."""
    train, test = split
    x, seed = _standardized(design, train), _seed(rng)
    require(0 < y[train].sum() < len(y[train]), "Both outcomes must occur.")
    ranking = _importances(design.iloc[train], y[train], trees, _seed(rng)) if select else None
    keep = np.ones(x.shape[1], bool) if ranking is None else ranking.to_numpy() >= ranking.mean() - 1e-12
    x = x[:, keep]

    scored, predicted = {}, {}
    for name in models:
        model = _model(name, trees, seed)
        if isinstance(model, svm.SVC):
            rows = train[_stratified_sample(y[train], svc_rows, np.random.default_rng(seed))]
            scored[name] = model.fit(x[rows], y[rows]).decision_function(x[test])
            predicted[name] = scored[name] > 0
        else:
            is_forest = isinstance(model, ensemble.RandomForestClassifier)
            parts = (
                _in_parts(model, x[train], y[train]) if is_forest else [(1, model.fit(x[train], y[train]))]
            )
            scored[name] = sum(share * part.predict_proba(x[test])[:, 1] for share, part in parts)
            predicted[name] = scored[name] > 0.5 + 1e-12  # a tied vote stays tied when parts are added up
    return Trial(y[test], pd.DataFrame(scored), pd.DataFrame(predicted), list(design.columns[keep]), ranking)


def _importances(design: pd.DataFrame, y: np.ndarray, trees: int, seed: int) -> pd.Series:
    parts = _in_parts(_model("Random forest", trees, seed), _standardized(design, np.arange(len(y))), y)
    return pd.Series(sum(share * part.feature_importances_ for share, part in parts), design.columns)


def _in_parts(forest: Any, x: np.ndarray, y: np.ndarray) -> Iterator[tuple[float, Any]]:
    """Grow a forest's trees in parts that fit in memory. Each part comes with its share of the trees."""
    trees, at_once = forest.n_estimators, max(_ROWS_AT_ONCE // len(y), 1)
    forest.set_params(random_state=np.random.RandomState(forest.random_state))  # runs on from part to part
    for grown in range(0, trees, at_once):
        count = min(at_once, trees - grown)
        yield count / trees, forest.set_params(n_estimators=count).fit(x, y)


def _model(name: str, trees: int, seed: int) -> Any:
    require(trees >= 1, "A forest needs at least one tree.")
    built = (
        linear_model.LogisticRegression(solver="newton-cholesky", tol=1e-8),
        ensemble.RandomForestClassifier(trees, random_state=seed),
        svm.SVC(),
        ensemble.GradientBoostingClassifier(random_state=seed),
        tree.DecisionTreeClassifier(random_state=seed),
    )
    if name not in MODELS:
        raise unknown("model", name, MODELS)
    return built[MODELS.index(name)]


def _checked(features: pd.DataFrame, outcome: ArrayLike) -> tuple[pd.DataFrame, np.ndarray]:
    y = scores.as_binary(outcome)
    require(len(features) == len(y), f"There are {len(features)} rows of features and {len(y)} outcomes.")
    return encode(features), y


def _standardized(design: pd.DataFrame, train: np.ndarray) -> np.ndarray:
    x = design.to_numpy(dtype=float, copy=True)
    continuous = (design.dtypes != bool).to_numpy()  # noqa: E721
    if continuous.any():
        numbers = x[:, continuous]
        largest = np.abs(numbers[train]).max(axis=0)
        numbers /= np.where(largest > 0, largest, 1)  # so that no square overflows or vanishes
        scaled = preprocessing.StandardScaler().fit(numbers[train]).transform(numbers)
        x[:, continuous] = scaled.clip(-1e30, 1e30)  # trees work in single precision
    return x


def _stratified_sample(y: np.ndarray, size: int, rng: np.random.Generator) -> np.ndarray:
    if len(y) <= size:
        return np.arange(len(y))
    classes = np.flatnonzero(y), np.flatnonzero(~y)
    return np.concatenate(
        [rng.permutation(rows)[: max(1, round(size * len(rows) / len(y)))] for rows in classes]
    )


def _splits(splitter: Any, y: np.ndarray, clusters: ArrayLike | None) -> list[Split]:
    groups = None if clusters is None else pd.factorize(np.asarray(clusters))[0]
    advice = "Too few rows or clusters to put both outcomes into every training set and test set."
    require(groups is None or groups.max() + 1 >= splitter.n_splits, advice)
    try:
        splits = list(splitter.split(y, y, groups))
    except ValueError:
        splits = []
    require(splits and all(0 < y[rows].sum() < len(rows) for split in splits for rows in split), advice)
    return splits


def _seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**31))
