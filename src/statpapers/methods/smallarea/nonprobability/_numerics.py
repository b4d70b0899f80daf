"""Distances, nearest neighbours and logistic fits."""

from itertools import chain

import numpy as np
from scipy import special
from scipy.spatial import KDTree

from statpapers.errors import InputError

TIE = 1e-9  # standardized distances that differ by less are equal


def whiten(x: np.ndarray) -> np.ndarray:
    """Uncorrelated columns of mean 0 and variance 1, less any that earlier ones determine.

    Euclidean distances between the new rows are Mahalanobis distances between the old.
    """
    kept: list[np.ndarray] = []
    columns = np.ascontiguousarray(x.T)
    for column in columns[np.ptp(columns, axis=1) > 0]:
        rest = (column - column.mean()) / column.std()
        for earlier in kept:
            rest = rest - (rest * earlier).mean() * earlier
        spread = rest.std()
        if spread > 1e-6:
            kept.append(rest / spread)
    return np.array(kept).reshape(len(kept), len(x)).T


def with_intercept(x: np.ndarray) -> np.ndarray:
    return np.column_stack([np.ones(len(x)), x])


def distinct_rows(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct rows in order, and each row's place among them: `np.unique` by rows, but quicker."""
    order = np.lexsort(rows.T[::-1])
    ordered = rows[order]
    is_new = np.append(True, (ordered[1:] != ordered[:-1]).any(axis=1))
    places = np.empty(len(rows), dtype=int)
    places[order] = is_new.cumsum() - 1
    return ordered[is_new], places


def nearest(points: np.ndarray, donors: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """For each point, the row of its nearest donor. Each point picks among tied donors at random."""
    distinct, kind = distinct_rows(with_intercept(points))
    tree = KDTree(with_intercept(donors))  # the constant column allows for points with no coordinates
    tied = tree.query_ball_point(distinct, tree.query(distinct)[0] + TIE, return_sorted=True)
    counts = np.array([len(rows) for rows in tied])
    starts = counts.cumsum() - counts
    picks = (rng.random(len(points)) * counts[kind]).astype(int)
    return np.fromiter(chain.from_iterable(tied), int)[starts[kind] + picks]


def logistic(successes: np.ndarray, x: np.ndarray, trials: np.ndarray) -> np.ndarray:
    """The b that maximizes `successes` b - sum(trials log(1 + exp(x b))), by Newton's method.

    `successes` is the sum of the successes' rows. They need not be rows of `x`, which is what a
    pseudo-likelihood needs. The first column is the intercept.
    """

    def objective(b: np.ndarray) -> float:
        return successes @ b - trials @ np.logaddexp(0, x @ b)

    b = np.zeros(x.shape[1])
    b[0] = special.logit(successes[0] / trials.sum())
    for _ in range(60):
        chances = special.expit(x @ b)
        information = x.T @ (x * (trials * chances * (1 - chances))[:, None])
        if not np.isfinite(information).all() or np.linalg.cond(information) > 1e12:
            break
        step = np.linalg.solve(information, successes - x.T @ (trials * chances))
        if np.abs(step).max() < 1e-8:
            return b + step
        while np.abs(step).max() > 1e-4 and objective(b + step) < objective(b):
            step /= 2
        b += step
    raise InputError(
        "The propensity scores have no estimate: some kind of unit occurs in only one of the two samples, or "
        "is more common in the non-probability sample than the weights allow."
    )
