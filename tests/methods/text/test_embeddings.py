import numpy as np
import pytest
from scipy import linalg, optimize, special

from statpapers import InputError
from statpapers.methods.text import counts, embeddings


@pytest.mark.parametrize("smoothing", [1, 0.75])
def test_skip_gram_at_full_rank_finds_the_exact_minimum(rng, smoothing):
    matrix = rng.integers(5, 60, (5, 5)) * [1, 1, 2, 3, 5]
    noise = matrix.sum(axis=0) ** smoothing
    best = np.log(matrix / (3 * np.outer(matrix.sum(axis=1), noise / noise.sum())))
    fit = embeddings.skip_gram(matrix, 8, negatives=3, smoothing=smoothing, steps=3000, rng=rng)
    assert fit.words @ fit.contexts.T == pytest.approx(best, abs=0.12)


def test_glove_fits_the_log_counts_up_to_its_two_biases(rng):
    logs = (
        rng.normal(size=(8, 2)) @ rng.normal(size=(2, 8)) / 2
        + rng.uniform(1, 2, (8, 1))
        + rng.uniform(1, 2, 8)
    )
    fit = embeddings.glove(np.exp(logs), 2, steps=3000, rng=rng)
    centring = np.eye(8) - 1 / 8
    assert centring @ (fit.words @ fit.contexts.T - logs) @ centring == pytest.approx(0, abs=0.01)
    assert fit.losses[-1] < 1e-4


@pytest.mark.parametrize("size", [30, 520])
def test_reduced_ppmi_keeps_the_leading_singular_directions(rng, size):
    matrix = rng.poisson(0.5, (size, size))
    weights = counts.ppmi(matrix).toarray()
    squares, directions = linalg.eigh(weights @ weights.T, subset_by_index=[size - 3, size - 1])
    vectors = embeddings.reduced_ppmi(matrix, 3)
    np.testing.assert_allclose(vectors @ vectors.T, directions * np.sqrt(squares) @ directions.T, atol=1e-8)


def test_a_word_without_neighbours_gets_no_direction(rng):
    matrix = [[0, 3, 0], [3, 0, 0], [0, 0, 0]]
    learnt = [
        train(matrix, 4, steps=10, rng=rng).vectors for train in (embeddings.skip_gram, embeddings.glove)
    ]
    for vectors in [*learnt, embeddings.reduced_ppmi(matrix, 4)]:
        assert vectors.any(axis=1).tolist() == [True, True, False]


@pytest.mark.parametrize("matrix, dimensions", [(np.zeros((3, 3)), 2), (np.ones((2, 3)), 2), (np.eye(2), 0)])
def test_bad_input_is_refused(rng, matrix, dimensions):
    with pytest.raises(InputError):
        embeddings.glove(matrix, dimensions, rng=rng)


def test_cbow_at_full_rank_finds_the_minimum_of_its_expected_loss(rng):
    texts = [" ".join(rng.choice(list("abc" if at % 3 else "abcd"), rng.integers(2, 7))) for at in range(150)]
    corpus = counts.index(texts, english=False)
    centres, bags = [], []
    for document in map(list, corpus.documents):
        for at, word in enumerate(document):
            around = document[max(at - 2, 0) : at] + document[at + 1 : at + 3]
            centres.append(word)
            bags.append([around.count(other) / len(around) for other in range(4)])
    noise = np.bincount(centres) ** 0.75

    def loss(products):
        scores = np.array(bags) @ products.reshape(4, 4).T
        real = special.log_expit(scores[range(len(centres)), centres])
        return -np.mean(real + 3 * special.log_expit(-scores) @ noise / noise.sum())

    best = optimize.minimize(loss, np.zeros(16)).x.reshape(4, 4)
    fit = embeddings.cbow(corpus, 6, window=2, negatives=3, steps=2000, rng=rng)
    assert fit.words @ fit.contexts.T == pytest.approx(best, abs=0.12)


def test_cbow_skips_a_word_that_stands_alone(rng):
    corpus = counts.index(["a b", "a b", "c"], english=False)
    assert embeddings.cbow(corpus, 4, steps=10, rng=rng).vectors.any(axis=1).tolist() == [True, True, False]


@pytest.mark.parametrize("size", [3, 50_000])
def test_the_sampler_draws_what_a_plain_search_would(rng, size):
    weights = rng.integers(0, 4, size) + np.eye(1, size)[0]
    drawn = embeddings._sampler(weights, np.random.default_rng(1))(20_000)
    uniform = np.random.default_rng(1).random(20_000)
    assert (drawn == np.searchsorted(np.cumsum(weights) / weights.sum(), uniform, side="right")).all()
