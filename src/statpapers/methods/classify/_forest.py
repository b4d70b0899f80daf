"""scikit-learn's default random forest, tree for tree.

`RandomForestClassifier` spends a fifth of its time on cloning, checking and seeding each tree, when there
are a few thousand rows. Here one tree is refitted, and is used before the next is grown.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import sklearn
from sklearn.tree import DecisionTreeClassifier

from statpapers.errors import require


def importances(x: np.ndarray, y: np.ndarray, trees: int, seed: int) -> np.ndarray:
    """Each column's share of the decrease in Gini impurity. All are 0 if no tree splits."""
    shares = [tree.compute_feature_importances() for tree in _grow(x, y, trees, seed) if tree.node_count > 1]
    if not shares:
        return np.zeros(x.shape[1])
    mean = np.mean(shares, axis=0)
    return mean / mean.sum()


def risks(x: np.ndarray, y: np.ndarray, new_x: np.ndarray, trees: int, seed: int) -> np.ndarray:
    """For each new row, the share of cases in its leaf, averaged over the trees."""
    new_x, total = new_x.astype(np.float32), np.zeros(len(new_x))
    for tree in _grow(x, y, trees, seed):
        total += tree.predict(new_x)[:, 1]
    return total / trees


def _grow(x: np.ndarray, y: np.ndarray, trees: int, seed: int) -> Iterator[Any]:
    """The `tree_` of each bootstrap sample."""
    require(trees >= 1, "A forest needs at least one tree.")
    x, n = np.asfortranarray(x, np.float32), len(y)
    stream = np.random.RandomState(seed)
    classifier = DecisionTreeClassifier(max_features="sqrt", random_state=stream)
    for tree_seed in stream.randint(np.iinfo(np.int32).max, size=trees):
        stream.seed(tree_seed)
        times_drawn = np.bincount(stream.randint(n, size=n), minlength=n)
        stream.seed(tree_seed)  # the sample and the splits start from the same seed
        with sklearn.config_context(assume_finite=True, skip_parameter_validation=True):
            classifier.fit(x, y, times_drawn, check_input=False)
        yield classifier.tree_
