import math

import numpy as np
import pytest

from statpapers import InputError
from statpapers.methods.text import counts
from statpapers.papers.text_representation import inputs

PAPER = "text_representation"


def test_a_text_file_has_one_document_on_each_line(rerun, page_text, tmp_path):
    file = tmp_path / "notes.txt"
    file.write_text("café, noir\n\ncafé, crème\nthé, noir\nthé, crème\nthé, vert\n", encoding="utf-16")
    run = rerun(PAPER, data=str(file), english=False, query="Vert", steps=20)
    results, text = run.result["results"], page_text(run)
    assert "Texts as vectors: notes.txt" in text and "Blank lines skipped: 1" in text
    assert not any(word in text for word in ("model-written", "cherry", "Exercise"))
    (hit,) = results["search"]
    assert (results["documents"], hit["Document"], hit["Row"]) == (5, "thé, vert", 6)
    assert hit["Cosine"] == pytest.approx(math.log(5) / math.hypot(math.log(5), math.log(5 / 3)))
    assert "topic_test" not in results


def test_word_vectors_link_documents_of_a_table_that_share_no_word(rerun, tmp_path, rng):
    topics = {
        "zoo": "lion tiger zebra camel otter panda koala",
        "band": "drum flute piano cello harp tuba oboe",
    }
    rows = [
        f"{name},{' '.join(rng.choice(pool.split(), 3))}" for name, pool in topics.items() for _ in range(40)
    ]
    file = tmp_path / "posts.csv"
    file.write_text("\n".join(["group,body", *rows]))
    results = rerun(PAPER, data=str(file), text="body", topic="group", dimensions=4, steps=200).result[
        "results"
    ]
    hard = {row["Vectors"]: row["No word in common"] for row in results["topic_test"]}
    assert hard["TF-IDF"] == 0.5
    assert min(hard["PPMI"], hard["Skip-gram"], hard["CBOW"]) > 0.95


def test_another_query_reuses_the_training(both_ways, assert_reused):
    result = both_ways(PAPER, query="rain")
    assert_reused(result, {"neighbours", "topic_test", "table4"})
    assert "search" not in result["reused"]


@pytest.mark.parametrize(
    ("parameters", "named"), [({}, "text"), ({"text": "body", "topic": "group"}, "topic")]
)
def test_a_missing_column_names_its_parameter(study_of, tmp_path, parameters, named):
    (tmp_path / "posts.csv").write_text("body,day\nheavy rain,1\nlight rain,2\n")
    with pytest.raises(InputError, match=f"Set parameter '{named}'"):
        inputs.texts(study_of(PAPER, data=str(tmp_path / "posts.csv"), **parameters))


@pytest.mark.parametrize(
    ("content", "given", "documents"),
    [
        ("topic\ttext\nsky\theavy rain\nsky\tlight rain\n", {}, ["heavy rain", "light rain"]),
        ("body\nheavy rain\nlight rain\n", {"text": "body"}, ["heavy rain", "light rain"]),
        ("body\nheavy rain\n", {}, ["body", "heavy rain"]),
    ],
)
def test_a_txt_is_a_table_if_its_column_is_named(study_of, tmp_path, content, given, documents):
    (tmp_path / "posts.txt").write_text(content)
    found = inputs.texts(study_of(PAPER, data=str(tmp_path / "posts.txt"), **given))
    assert found.documents.tolist() == documents


@pytest.mark.parametrize(
    ("words", "length", "given", "named"),
    [(50_000, 9, {"dimensions": 300}, "dimensions"), (9, 600_000, {"window": 50}, "window")],
)
def test_sizes_that_cannot_fit_in_memory_are_refused(study_of, words, length, given, named):
    study, common = study_of(PAPER, **given), counts.Corpus(["word"] * words, [np.zeros(length, int)], True)
    with pytest.raises(InputError, match=f"fit in memory. Lower parameter '{named}'"):
        inputs.require_company(study, inputs.texts(study), common)


def test_training_that_could_take_hours_is_refused(study_of):
    study = study_of(PAPER, steps=1_000_000, dimensions=300)
    texts = inputs.texts(study)
    with pytest.raises(InputError, match="Lower parameter 'steps'"):
        inputs.require_company(study, texts, counts.index(texts.documents))
