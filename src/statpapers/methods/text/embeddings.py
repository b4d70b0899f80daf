"""Short, dense word vectors from the company that each word keeps."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse, special
from scipy.sparse.linalg import svds

from statpapers.errors import require
from statpapers.methods._display import Readable
from statpapers.methods.text.counts import Corpus, as_counts, ppmi

_BATCH = 512
_RATE = 0.03
_SLICES = 2**14  # a power of two, so that scaling by it is exact

# From the tables of words and of contexts: a batch's loss, and its gradient in both tables.
_Batch = Callable[[np.ndarray, np.ndarray], tuple[float, np.ndarray]]


@dataclass(frozen=True)
class Embedding(Readable):
    """Each word's vector as a centre and as a context, and each training batch's mean loss."""

    words: np.ndarray
    contexts: np.ndarray
    losses: np.ndarray

    @property
    def vectors(self) -> np.ndarray:
        """The sum of a word's two vectors."""
        return self.words + self.contexts


def reduced_ppmi(counts: Any, dimensions: int) -> np.ndarray:
    """U √S from the leading singular values of the PPMI matrix, or from all if there are fewer."""
    matrix = ppmi(_checked(counts, dimensions))
    size = matrix.shape[0]
    if size <= max(500, 2 * dimensions) or not matrix.data.any():
        left, values, _ = np.linalg.svd(matrix.toarray())
    else:
        left, values, _ = svds(matrix, dimensions, v0=np.cos(np.arange(size)))
    leading = np.argsort(-values, kind="stable")[:dimensions]
    vectors = left[:, leading] * np.sqrt(values[leading])
    # A word outside the leading directions has only rounding error, which a cosine would blow up.
    return vectors * (np.linalg.norm(vectors, axis=1, keepdims=True) > 1e-6)


def skip_gram(
    counts: Any,
    dimensions: int,
    *,
    negatives: int = 5,
    smoothing: float = 0.75,
    steps: int = 1000,
    rng: np.random.Generator,
) -> Embedding:
    """Skip-gram with negative sampling: lower −ln σ(w·c) − Σ ln σ(−w·c′) over the observed pairs.

    Each step draws 512 pairs (w, c) in proportion to their counts. Each pair gets `negatives`
    contexts c′, drawn in proportion to their counts to the power `smoothing`.

    >>> fit = skip_gram([[0, 9], [9, 0]], 2, steps=100, rng=np.random.default_rng(0))
    >>> bool(fit.words[0] @ fit.contexts[1] > fit.words[0] @ fit.contexts[0])
    True
    """
    cells = _checked(counts, dimensions).tocoo()
    require(negatives >= 1 and smoothing > 0, "Skip-gram needs a negative sample, and a positive smoothing.")
    draw_pairs, draw_noise = _sampler(cells.data, rng), _sampler(cells.sum(axis=0) ** smoothing, rng)

    def batch(words: np.ndarray, contexts: np.ndarray) -> tuple[float, np.ndarray]:
        pairs = draw_pairs(_BATCH)
        rows = np.tile(cells.row[pairs], 1 + negatives)
        columns = np.concatenate([cells.col[pairs], draw_noise(_BATCH * negatives)])
        loss, slopes = _real_against_noise(_dots(words, rows, contexts, columns))
        return loss, np.stack(_gradients(slopes, rows, columns, words, contexts))

    start = _start(cells, dimensions, rng)
    (words, contexts), losses = _descend(batch, start, np.ones_like(start), steps)
    return Embedding(words, contexts, losses)


def cbow(
    corpus: Corpus,
    dimensions: int,
    *,
    window: int = 4,
    negatives: int = 5,
    smoothing: float = 0.75,
    steps: int = 1000,
    rng: np.random.Generator,
) -> Embedding:
    """The continuous bag of words: lower −ln σ(w·m) − Σ ln σ(−w′·m) over the words w of the texts.

    Here m is the mean of the context vectors within `window` of w. Each step draws 512 words, and for each
    `negatives` rivals w′, in proportion to their counts to the power `smoothing`.
    """
    cells = _checked(corpus.cooccurrences(window), dimensions).tocoo()
    require(negatives >= 1 and smoothing > 0, "CBOW needs a negative sample, and a positive smoothing.")
    centres, around = corpus.surroundings(window)
    sizes = around.sum(axis=1)
    has_company = sizes > 0
    centres, averaging = (
        centres[has_company],
        sparse.diags_array(1 / sizes[has_company]) @ around[has_company],
    )
    draw_noise = _sampler(np.bincount(centres) ** smoothing, rng)
    columns = np.tile(np.arange(_BATCH), 1 + negatives)

    def batch(words: np.ndarray, contexts: np.ndarray) -> tuple[float, np.ndarray]:
        places = rng.integers(len(centres), size=_BATCH)
        bags = averaging[places]
        means = bags @ contexts
        rows = np.concatenate([centres[places], draw_noise(_BATCH * negatives)])
        loss, slopes = _real_against_noise(_dots(words, rows, means, columns))
        in_words, in_means = _gradients(slopes, rows, columns, words, means)
        return loss, np.stack([in_words, bags.T @ in_means])

    start = _start(cells, dimensions, rng)
    (words, contexts), losses = _descend(batch, start, np.ones_like(start), steps)
    return Embedding(words, contexts, losses)


def glove(
    counts: Any, dimensions: int, *, cap: float = 10.0, steps: int = 1000, rng: np.random.Generator
) -> Embedding:
    """GloVe: lower Σ min(X/cap, 1)^¾ (w·c + a_w + b_c − ln X)² over the counts X above zero.

    Each step draws 512 of those counts with equal chances. The default `cap` suits a small corpus.
    """
    cells = _checked(counts, dimensions).tocoo()
    require(cap > 0, "GloVe's cap must be positive.")
    weights, targets = np.minimum(cells.data / cap, 1) ** 0.75, np.log(cells.data)

    def batch(words: np.ndarray, contexts: np.ndarray) -> tuple[float, np.ndarray]:
        pairs = rng.integers(cells.nnz, size=_BATCH)
        rows, columns = cells.row[pairs], cells.col[pairs]
        errors = _dots(words, rows, contexts, columns) - targets[pairs]
        gradients = _gradients(2 * weights[pairs] * errors, rows, columns, words, contexts)
        return weights[pairs] @ errors**2, np.stack(gradients)

    # The biases ride along as two more coordinates, (w, a, 1)·(c, 1, b), whose ones stay fixed.
    start = _start(cells, dimensions + 2, rng)
    free = np.ones_like(start)
    start[0, :, -1] = start[1, :, -2] = 1
    free[0, :, -1] = free[1, :, -2] = 0
    (words, contexts), losses = _descend(batch, start, free, steps)
    return Embedding(words[:, :-2], contexts[:, :-2], losses)


def _dots(left: np.ndarray, rows: np.ndarray, right: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Each left[row] · right[column]. `take` is faster than indexing."""
    return np.einsum("ij,ij->i", left.take(rows, axis=0), right.take(columns, axis=0))


def _real_against_noise(dots: np.ndarray) -> tuple[float, np.ndarray]:
    """The logistic loss of pairs of which the first 512 are real, and its slope in each dot product."""
    signs = np.where(np.arange(len(dots)) < _BATCH, 1.0, -1.0)
    margins = signs * dots
    return -special.log_expit(margins).sum(), -signs * special.expit(-margins)


def _gradients(
    slopes: np.ndarray, rows: np.ndarray, columns: np.ndarray, left: np.ndarray, right: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """From a loss's slope in each dot product left[row] · right[column], its gradient in both tables."""
    pull = sparse.coo_array((slopes, (rows, columns)), shape=(len(left), len(right)))
    return pull @ right, pull.T @ left


def _checked(counts: Any, dimensions: int) -> sparse.csr_array:
    matrix = as_counts(counts)
    require(matrix.shape[0] == matrix.shape[1], "The co-occurrence counts must form a square matrix.")
    require(matrix.nnz, "No two words occur together.")
    require(dimensions >= 1, "Word vectors need at least one dimension.")
    return matrix


def _sampler(weights: np.ndarray, rng: np.random.Generator) -> Callable[[int], np.ndarray]:
    """Draws of indices in proportion to the weights. A table of equal slices spares most of them a search."""
    edges = np.cumsum(weights)
    edges /= edges[-1]
    at_slice = np.searchsorted(edges, np.arange(_SLICES + 1) / _SLICES, side="right")

    def draw(size: int) -> np.ndarray:
        uniform = rng.random(size)
        slices = (uniform * _SLICES).astype(int)
        indices = at_slice[slices]
        has_edge = indices != at_slice[slices + 1]
        indices[has_edge] = np.searchsorted(edges, uniform[has_edge], side="right")
        return indices

    return draw


def _start(cells: sparse.coo_array, dimensions: int, rng: np.random.Generator) -> np.ndarray:
    """Small random vectors, and zero for a word with no neighbour, which training never reaches."""
    seen = np.stack([cells.sum(axis=1), cells.sum(axis=0)]) > 0
    return rng.normal(0, 0.1 / np.sqrt(dimensions), (*seen.shape, dimensions)) * seen[..., None]


def _descend(
    batch: _Batch, tables: np.ndarray, free: np.ndarray, steps: int
) -> tuple[np.ndarray, np.ndarray]:
    """Adam on the `free` entries of the two tables, at a rate that falls to zero."""
    require(steps >= 1, "Training needs at least one step.")
    mean, square, losses = np.zeros_like(tables), np.zeros_like(tables), np.empty(steps)
    for step in range(steps):
        losses[step], gradient = batch(tables[0], tables[1])
        gradient *= free
        mean += 0.1 * (gradient - mean)
        square += 0.001 * (gradient**2 - square)
        rate = _RATE * (1 - step / steps) * np.sqrt(1 - 0.999 ** (step + 1)) / (1 - 0.9 ** (step + 1))
        tables = tables - rate * mean / (np.sqrt(square) + 1e-8)
    return tables, losses / _BATCH
