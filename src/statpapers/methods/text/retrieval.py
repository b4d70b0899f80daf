"""Ranking by similarity, and how well a similarity follows known topics."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from statpapers.errors import require
from statpapers.methods.classify.scores import auc


def ranked(values: ArrayLike) -> np.ndarray:
    """Positions from the largest value down. Rounding lets true ties keep their order.

    >>> ranked([0.3, 0.9, 0.1 + 0.2]).tolist()
    [1, 0, 2]
    """
    return np.argsort(-np.round(np.asarray(values, dtype=float), 9), kind="stable")


def topic_score(similarities: ArrayLike, topics: ArrayLike, allowed: ArrayLike | None = None) -> float:
    """How often a document is more similar to one on its topic than to one on another. Ties count half.

    The share is averaged over the documents that have both kinds among their `allowed` partners, and is
    NaN if none has.

    >>> topic_score([[1, 0.5, 0.2], [0.5, 1, 0.7], [0.2, 0.7, 1]], ["a", "a", "b"])
    0.5
    """
    values, labels = np.round(np.asarray(similarities, dtype=float), 9), np.asarray(topics)
    require(values.shape == (len(labels),) * 2, "The similarities need a row and a column for each document.")
    partners = ~np.eye(len(labels), dtype=bool) & (
        True if allowed is None else np.asarray(allowed, dtype=bool)
    )
    shares = []
    for row, label, keep in zip(values, labels, partners, strict=True):
        same = labels[keep] == label
        if same.any() and not same.all():
            shares.append(auc(same, row[keep])[0])
    return float(np.mean(shares)) if shares else np.nan
