"""Searches, neighbours and the test of topics, as tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics.pairwise import cosine_similarity

from statpapers.methods.text import counts, retrieval

IN_WORDS = {
    "TF-IDF": "counting shared words",
    "PPMI": "counting each word's neighbours",
    "PPMI + SVD": "shortened counts of neighbours",
    "Skip-gram": "skip-gram",
    "GloVe": "the method of global vectors",
    "CBOW": "the continuous bag of words",
}


def hits(documents: pd.Series, cosines: np.ndarray, eligible: np.ndarray) -> pd.DataFrame:
    """The five eligible documents with the highest cosines."""
    order = retrieval.ranked(cosines)
    rows = order[eligible[order]][:5]
    found = documents.iloc[rows]
    return pd.DataFrame({"Document": found.str[:200].tolist(), "Cosine": cosines[rows], "Row": found.index})


def neighbours(corpus: counts.Corpus, vectors: Mapping[str, np.ndarray], probes: np.ndarray) -> pd.DataFrame:
    """For each kind of vector, the four words nearest to each probe."""

    def nearest(table: np.ndarray, word: int) -> str:
        cosines = cosine_similarity(table[[word]], table)[0]
        others = [other for other in retrieval.ranked(cosines)[:5] if other != word and cosines[other] > 1e-9]
        return ", ".join(corpus.words[other] for other in others[:4])

    columns = {name: [nearest(table, word) for word in probes] for name, table in vectors.items()}
    return pd.DataFrame(columns, pd.Index([corpus.words[word] for word in probes], name="Word"))


def topic_test(vectors: Mapping[str, Any], topics: np.ndarray, term_counts: Any) -> pd.DataFrame:
    """Each kind of document vector's score, for all pairs of documents and for those that share no word."""
    cosines = {name: cosine_similarity(table) for name, table in vectors.items()}
    strangers = (term_counts @ term_counts.T).toarray() == 0
    columns = {
        title: {name: retrieval.topic_score(matrix, topics, allowed) for name, matrix in cosines.items()}
        for title, allowed in {"All documents": None, "No word in common": strangers}.items()
    }
    return pd.DataFrame(columns).dropna(axis=1, how="all").rename_axis("Vectors")
