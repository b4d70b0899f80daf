"""How good a binary classifier is, and what its published scores imply about one another."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from statpapers.errors import require
from statpapers.methods._display import Readable


@dataclass(frozen=True)
class Calibration(Readable):
    """Predicted against observed risk.

    `bins` has the `predicted` mean, the `observed` share and the `rows` of each group. `brier` is the
    mean squared error of the probabilities, and `skill` the share by which it beats that of the prevalence.
    """

    bins: pd.DataFrame
    brier: float
    skill: float

    def _summary(self) -> tuple[str, pd.DataFrame]:
        return f"Calibration: Brier score {self.brier:.3f}, skill {self.skill:.3f}", self.bins


@dataclass(frozen=True)
class Prevalence(Readable):
    """The share of cases among `rows` rows, and its standard error."""

    share: float
    se: float
    rows: int

    def _summary(self) -> tuple[str, pd.DataFrame]:
        return "Prevalence", pd.DataFrame(
            [{"share": self.share, "standard error": self.se, "rows": self.rows}]
        )


def as_binary(outcome: ArrayLike) -> np.ndarray:
    """The outcome as booleans. Both must occur."""
    values = np.asarray(outcome)
    require(values.ndim == 1 and np.isin(values, [0, 1]).all(), "The outcome must be 0 or 1 in each row.")
    require(0 < values.sum() < len(values), "Both outcomes must occur.")
    return values.astype(bool)


def prevalence(
    outcome: ArrayLike, weights: ArrayLike | None = None, clusters: ArrayLike | None = None
) -> Prevalence:
    """The weighted share of cases, with the linearized standard error of a sample of whole `clusters`.

    Strata are ignored, which usually overstates the error. With one cluster it is NaN.

    >>> prevalence([1, 0, 0], weights=[2, 1, 1]).share
    0.5
    """
    y, w = _paired(outcome, np.ones(np.shape(outcome)) if weights is None else weights)
    require((w > 0).all(), "Sampling weights must be positive.")
    groups = np.arange(len(y)) if clusters is None else pd.factorize(np.asarray(clusters))[0]
    require(len(groups) == len(y) and groups.min() >= 0, "Each outcome needs one cluster.")
    share = np.average(y, weights=w)
    deviations = np.bincount(groups, w * (y - share)) / w.sum()
    variance = len(deviations) * deviations.var(ddof=1) if len(deviations) > 1 else np.nan
    return Prevalence(float(share), float(np.sqrt(variance)), len(y))


def auc(truth: ArrayLike, score: ArrayLike) -> tuple[float, float]:
    """The area under the ROC curve, and DeLong's standard error for independent rows.

    The area is the chance that a random case outscores a random non-case, ties counting half.

    >>> auc([0, 0, 1, 1], [0.1, 0.4, 0.35, 0.8])[0]
    0.75
    """
    y, values = _paired(truth, score)
    cases, others = _shares_below(values[y], values[~y]), _shares_below(values[~y], values[y])
    variance = sum(part.var(ddof=1) / len(part) if len(part) > 1 else np.nan for part in (cases, others))
    return float(cases.mean()), float(np.sqrt(variance))


def metrics(truth: ArrayLike, predicted: ArrayLike, score: ArrayLike) -> pd.Series:
    """Accuracy, precision TP/(TP + FP), recall TP/(TP + FN), F1 and AUC.

    Precision is NaN where no row is predicted to be a case.

    >>> metrics([0, 0, 1, 1], [0, 0, 0, 1], [0.1, 0.4, 0.35, 0.8]).round(2).to_dict()
    {'Accuracy': 0.75, 'Precision': 1.0, 'Recall': 0.5, 'F1': 0.67, 'AUC': 0.75}
    """
    y, guess = _paired(truth, predicted)
    hits, flagged = guess[y].sum(), guess.sum()
    return pd.Series(
        {
            "Accuracy": np.mean(y == guess),
            "Precision": hits / flagged if flagged else np.nan,
            "Recall": hits / y.sum(),
            "F1": 2 * hits / (flagged + y.sum()),
            "AUC": auc(y, score)[0],
        }
    )


def calibration(truth: ArrayLike, probability: ArrayLike, bins: int = 10) -> Calibration:
    """Group the rows by quantile of predicted risk. Equal predictions stay in one group."""
    y, risk = _paired(truth, probability)
    require(((risk >= 0) & (risk <= 1)).all(), "Probabilities must lie between 0 and 1.")
    require(bins >= 1, "Calibration needs at least one bin.")
    group = (stats.rankdata(risk, method="min") - 1) * bins // len(y)
    grouped = pd.DataFrame({"predicted": risk, "observed": y}).groupby(group)
    brier = float(np.mean((risk - y) ** 2))
    return Calibration(
        grouped.mean().assign(rows=grouped.size()).reset_index(drop=True), brier, float(1 - brier / y.var())
    )


def implied_prevalence(accuracy: Any, precision: Any, recall: Any) -> Any:
    """The share of cases in a test set with these scores: (1 − A) / (1 − 2R + R/P).

    >>> implied_prevalence(0.75, 1.0, 0.5)
    0.5
    """
    return (1 - accuracy) / (1 - 2 * recall + recall / precision)


def implied_precision_recall(accuracy: Any, f1: Any, prevalence: Any) -> tuple[Any, Any]:
    """Precision and recall from two scores that stay the same if they are exchanged.

    With the error rate e = 1 − A, the share of true positives is F1 · e / (2 (1 − F1)).

    >>> implied_precision_recall(0.5, 0.5, 0.25)
    (0.3333333333333333, 1.0)
    """
    errors = 1 - accuracy
    hits = f1 * errors / (2 * (1 - f1))
    return hits / (2 * hits + errors - prevalence), hits / prevalence


def _paired(truth: ArrayLike, values: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    y, numbers = as_binary(truth), np.asarray(values, dtype=float)
    require(
        numbers.shape == y.shape and np.isfinite(numbers).all(), "Each outcome needs one finite prediction."
    )
    return y, numbers


def _shares_below(values: np.ndarray, rivals: np.ndarray) -> np.ndarray:
    """For each value, the share of the rivals that it outscores. Ties count half."""
    ordered = np.sort(rivals)
    return (ordered.searchsorted(values, "left") + ordered.searchsorted(values, "right")) / (2 * len(rivals))
