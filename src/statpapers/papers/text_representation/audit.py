"""The paper's two worked examples, and the lesson's scores as headline results."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from sklearn.metrics.pairwise import cosine_similarity

from statpapers.methods.text import counts
from statpapers.notebook import Audit, Study, holds, listed
from statpapers.papers.text_representation.inputs import SENTENCES, neighbour_counts

_SCORES = {
    "tf_idf_score": "TF-IDF",
    "ppmi_score": "PPMI",
    "skip_gram_score": "Skip-gram",
    "cbow_score": "CBOW",
    "glove_score": "GloVe",
}


def run(study: Study, quality: pd.DataFrame | None) -> None:
    for check in (word_weights, totals, associations):
        study.audit(check)
    if quality is not None:
        for key, name in _SCORES.items():
            label = f"How often {name} puts a text on the same topic nearer"
            study.headline(key, quality.at[name, "All documents"], label)


def word_weights(audit: Audit) -> None:
    """Table 2 from whole words, and again with 'therapy' also counted in the first sentence."""
    printed = audit.printed("table2")
    whole_words = _tf_idf(SENTENCES)
    with_part = _tf_idf([f"{SENTENCES[0]} therapy", *SENTENCES[1:]])
    extra = [term for term in whole_words.index if term not in printed.index]
    audit.claim("table2", whole_words, slip=with_part)
    audit.claim(
        "vocabulary", holds(set(whole_words.index) == set(printed.index), f"also {listed(map(repr, extra))}")
    )
    audit.table(
        "therapy", "table2", whole_words.loc[[*printed.index, *extra]], "TF-IDF from whole words.", digits=4
    )
    matching = (with_part.loc[printed.index].round(4) == printed).sum(axis=None)
    audit.say(
        "therapy",
        f"If 'chemotherapy' also counts as 'therapy', {matching} of the {printed.size} values match.",
    )

    highest = whole_words.max(axis=1)
    audit.conclude(
        "weights",
        supported=np.allclose(highest[["chemotherapy", "radiation"]], highest.max()),
        fully=highest["cancer"] > 0,
        value=highest["cancer"],
        reason=f"'Chemotherapy' and 'radiation' get the highest weight, {highest['radiation']:.2f}, but so "
        f"does 'grow'. 'Cancer' is in every sentence, and weighs {highest['cancer']:.0f}. The weight "
        "measures rarity, and not subject.",
    )


def _tf_idf(texts: Sequence[str]) -> pd.DataFrame:
    corpus = counts.index(texts)
    weights = counts.tf_idf(corpus.term_counts()).toarray().T
    table = pd.DataFrame(weights, corpus.words, ["Document 1", "Document 2", "Document 3"])
    return table.rename({"cell": "cells"}).rename_axis("Term")


def totals(audit: Audit) -> None:
    """Table 3's margins, and what the wrong one would have done to Table 4."""
    table = neighbour_counts()
    audit.table(
        "lost_digit", "table3", table.assign(Total=table.sum(axis=1)), "Table 3, with each row's sum."
    )
    audit.claim("table3", {**table.sum(axis=1), **table.sum(), "all": table.sum(axis=None)})
    expected = audit.printed("table3")["digital"] * table["computer"].sum() / table.sum(axis=None)
    audit.say(
        "lost_digit",
        f"With the printed total, the PPMI of 'digital' and 'computer' would be "
        f"{np.log2(table.at['digital', 'computer'] / expected):.2f}. Table 4 has "
        f"{audit.printed('table4').at['digital', 'computer']}.",
    )


def associations(audit: Audit) -> None:
    """Table 4 from Table 3, and the cosines that the text describes."""
    table = neighbour_counts()
    ppmi = pd.DataFrame(counts.ppmi(table).toarray(), table.index, table.columns)
    audit.result("table4", ppmi)
    audit.claim("table4", ppmi)

    cosines = cosine_similarity(ppmi)
    fruit, computing, others = cosines[0, 1], cosines[2, 3], cosines[:2, 2:].max()
    found = {
        "cherry and strawberry": holds(fruit > others, f"{fruit:.3f}"),
        "digital and information": holds(computing > others, f"{computing:.3f}"),
        "the other pairs": holds(others == 0, f"at most {others:.3f}"),
    }
    audit.claim("similarity", found)
    audit.conclude(
        "company",
        supported=min(fruit, computing) > others,
        value=min(fruit, computing) - others,
        reason="From the paper's counts, on a scale of similarity from 0 to 1, the two pairs get "
        f"{fruit:.2f} and {computing:.2f}, and every other pair {others:.0f}. The second pair is faint, "
        "since its words make up most of that small table.",
    )
