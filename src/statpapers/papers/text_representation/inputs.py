"""The texts and their topics, checked, and the paper's two small examples."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from statpapers.data.table import Table, loosely
from statpapers.errors import require
from statpapers.methods.text import counts, retrieval
from statpapers.notebook import Study, columns
from statpapers.notebook.columns import Label

SENTENCES = (
    "Chemotherapy is used to treat cancer.",
    "Cancer cells can grow uncontrollably.",
    "Radiation therapy damages cancer cell",
)
MOST_JUDGED, MOST_ATTENDING = 400, 12
_MOST_PAIRS, _MOST_ENTRIES = 50_000_000, 10_000_000  # of neighbouring words, and in a table of vectors
_MOST_UPDATES = 50_000_000_000  # of an entry, in training: about an hour


@dataclass(frozen=True)
class Texts:
    """The documents and their topics, if any, by row of the file, and what to search them for."""

    file: str
    documents: pd.Series
    topics: pd.Series | None
    query: str


def neighbour_counts() -> pd.DataFrame:
    """The paper's Table 3."""
    return pd.DataFrame(
        [[2, 8, 9, 442, 25], [0, 0, 1, 60, 19], [1670, 1683, 85, 5, 4], [3325, 3982, 378, 5, 13]],
        pd.Index(["cherry", "strawberry", "digital", "information"], name="Word"),
        ["computer", "data", "result", "pie", "sugar"],
    )


def texts(study: Study) -> Texts:
    given, lines = study.parameters, _lines(study)
    file = columns.read(
        study,
        (given.data or "text_corpus") if lines is None else lines,
        text=Label("Texts", found=given.text or "text"),
        topic=Label("Topics", optional=True, blank="keep"),
    )
    documents, topics = file.rows[file["text"]], file.rows[file["topic"]] if file["topic"] else None
    vocabulary = counts.index(documents, english=given.english).words if len(documents) else []
    require(
        len(documents) >= 2 and vocabulary,
        f"{file.name} needs at least two documents, and some words in them.",
    )

    query = given.query or (" ".join(vocabulary[:2]) if given.data else "treatment for a tumour")
    if lines is not None:
        file.assume("each line is one document, and the file is no table", "text")
    file.assume("the texts are English, so stop words go and plurals join singulars", "english")
    file.assume(f"the search is for the commonest words, '{query}'", "query")
    file.report()
    return Texts(file.name, documents, topics, query)


def _lines(study: Study) -> Table | None:
    """A .txt as one document on each line, unless a parameter or its first line names a column."""
    given = study.parameters
    names_a_column = given.text or given.topic not in (None, "topic")
    if names_a_column or not (given.data or "").lower().endswith(".txt"):
        return None
    lines = pd.Series(study.read_text(given.data).removesuffix("\n").split("\n")).str.strip()
    if any(loosely(name.strip('"')) == "text" for name in re.split(r"[\t,;|]", lines[0])):
        return None
    kept = lines.set_axis(lines.index + 1)[(lines != "").to_numpy()]
    notes = [f"Blank lines skipped: {len(lines) - len(kept):,}."] if len(kept) < len(lines) else []
    return Table(study.path(given.data).name, kept.to_frame("text"), notes)


def require_company(study: Study, texts: Texts, common: counts.Corpus) -> None:
    """Refuse texts that cannot give word vectors, and warn if training will see too little of them."""
    given = study.parameters
    lengths = np.array([len(document) for document in common.documents])
    pairs = sum(2 * np.maximum(lengths - gap, 0).sum() for gap in range(1, given.window + 1))
    require(
        pairs <= _MOST_PAIRS,
        f"{texts.file} has {pairs:,} pairs of neighbouring words, and {_MOST_PAIRS:,} fit in memory. "
        "Lower parameter 'window' or 'max_words'.",
    )
    require(
        len(common.words) * given.dimensions <= _MOST_ENTRIES,
        f"Vectors of length {given.dimensions} for {len(common.words):,} words would not fit in memory. "
        "Lower parameter 'dimensions' or 'max_words'.",
    )
    most_steps = _MOST_UPDATES // (given.dimensions * (len(common.words) + 512))
    require(
        given.steps <= most_steps,
        f"Training could take hours. Lower parameter 'steps' to {most_steps:,}, or lower "
        "'dimensions' or 'max_words'.",
    )
    require(
        len(common.words) >= 4 and pairs,
        f"{texts.file} is too small for word vectors: they need 4 words that occur at least "
        f"{given.min_count} times (parameter 'min_count'), some in the same document.",
    )
    for word in given.words or []:
        require(
            len(common.encode(word)) == 1,
            f"Parameter 'words': '{word}' is not one of the words of {texts.file} that have a vector.",
        )
    if 512 * given.steps < 3 * pairs:
        study.warn(
            f"Training draws only {512 * given.steps / pairs:.2f} times as many pairs of words as the texts "
            "have. Raise parameter 'steps' for better vectors."
        )


def words_to_show(study: Study, texts: Texts, common: counts.Corpus) -> tuple[np.ndarray, np.ndarray]:
    """Words to picture, and words whose neighbours to list: typical of each topic, or else the commonest."""
    pictured = np.arange(min(15, len(common.words)))
    probes, topics = pictured[:5], texts.topics
    if topics is not None and 2 <= topics.nunique() <= 8:
        uses = common.term_counts()
        in_topic = np.array(
            [uses[(topics == label).to_numpy()].sum(axis=0) for label in topics.dropna().unique()]
        )
        groups = np.array(
            [retrieval.ranked(2 * row - in_topic.sum(axis=0))[: 16 // len(in_topic)] for row in in_topic]
        )
        pictured, probes = pd.unique(groups.ravel()), pd.unique(groups[:, 0])
    if asked := study.parameters.words:
        probes = pd.unique(common.encode(" ".join(asked)))
    return pictured, probes


def judged(study: Study, texts: Texts) -> tuple[np.ndarray, np.ndarray]:
    """The positions of the documents for the test of topics, and their topics as numbers."""
    topics = pd.Series(np.nan, texts.documents.index) if texts.topics is None else texts.topics
    rows = np.sort(study.rng("judged").permutation(np.flatnonzero(topics.notna()))[:MOST_JUDGED])
    labels, distinct = pd.factorize(topics.iloc[rows])
    require(
        2 <= len(distinct) < len(labels),
        "It needs a column of at least two topics, one of them with two documents (parameter 'topic').",
    )
    return rows, labels


def phrase(study: Study, texts: Texts, common: counts.Corpus) -> np.ndarray:
    """The words for the pictures of attention. By default, from a reader's first long document."""
    given = study.parameters
    found = common.encode(
        given.sentence or "The surgeon removed the tumour while heavy rain and wind flooded the hospital."
    )
    require(
        len(found) >= 2 or not given.sentence,
        f"Parameter 'sentence' needs at least two words that have a vector in {texts.file}.",
    )
    if not given.sentence and (given.data or len(found) < 2):
        enough = min(6, max(map(len, common.documents)))
        found = next(document for document in common.documents if len(document) >= enough)
    return found[:MOST_ATTENDING]
