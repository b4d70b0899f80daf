"""The forward pass of an LSTM, attention and a transformer block. A row is a token; nothing is trained."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit, softmax

from statpapers.errors import require
from statpapers.methods._display import Readable


@dataclass(frozen=True)
class LstmStep(Readable):
    """The three gates, and the new cell state and hidden state."""

    forget: np.ndarray
    input: np.ndarray
    output: np.ndarray
    cell: np.ndarray
    hidden: np.ndarray

    def _summary(self) -> tuple[str, pd.DataFrame]:
        return "One step of an LSTM, with a row for each unit", pd.DataFrame(vars(self))


@dataclass(frozen=True)
class Attention(Readable):
    """`weights` is queries by keys, with heads first if there are several. Each row sums to one."""

    weights: np.ndarray
    output: np.ndarray

    def _summary(self) -> tuple[str, pd.DataFrame]:
        table = pd.DataFrame(self.output).rename(columns=lambda at: f"output {at + 1}")
        return "Attention, with a row for each query", table


@dataclass(frozen=True)
class Block(Readable):
    """A transformer block's weights: those of `multi_head`, then those of its feed-forward network."""

    w_q: np.ndarray
    w_k: np.ndarray
    w_v: np.ndarray
    w_o: np.ndarray
    w_1: np.ndarray
    b_1: np.ndarray
    w_2: np.ndarray
    b_2: np.ndarray


def lstm_cell(
    x: ArrayLike, hidden: ArrayLike, cell: ArrayLike, weights: ArrayLike, biases: ArrayLike
) -> LstmStep:
    """One step: C ← f C + i tanh(W_C [h, x] + b_C), and h ← o tanh(C).

    `weights` and `biases` stack those of the forget, input and output gates and of the candidate.

    >>> lstm_cell([0], [0], [2], np.zeros((4, 1, 2)), np.zeros((4, 1))).cell
    array([1.])
    """
    x, hidden, cell = _shaped(x=(x, "d"), hidden=(hidden, "u"), cell=(cell, "u"))
    weights, biases = np.asarray(weights, dtype=float), np.asarray(biases, dtype=float)
    shape = (4, len(hidden), len(hidden) + len(x))
    require(
        weights.shape == shape and biases.shape == shape[:2],
        f"The weights need the shape {shape}, and the biases {shape[:2]}.",
    )
    sums = weights @ np.concatenate([hidden, x]) + biases
    forget, admit, output = expit(sums[:3])
    updated = forget * cell + admit * np.tanh(sums[3])
    return LstmStep(forget, admit, output, updated, output * np.tanh(updated))


def additive(s: ArrayLike, h: ArrayLike, w_s: ArrayLike, w_h: ArrayLike, v: ArrayLike) -> Attention:
    """Bahdanau's attention of decoder states s to encoder states h, with scores vᵀ tanh(W_s s + W_h h)."""
    s, h, w_s, w_h, v = _shaped(s=(s, "ma"), h=(h, "nb"), w_s=(w_s, "ka"), w_h=(w_h, "kb"), v=(v, "k"))
    return _attend(np.tanh((s @ w_s.T)[:, None] + h @ w_h.T) @ v, h)


def multiplicative(s: ArrayLike, h: ArrayLike) -> Attention:
    """Luong's attention, with scores sᵀh.

    >>> multiplicative([[0.0]], [[1.0], [3.0]]).output
    array([[2.]])
    """
    s, h = _shaped(s=(s, "md"), h=(h, "nd"))
    return _attend(s @ h.T, h)


def scaled_dot_product(q: ArrayLike, k: ArrayLike, v: ArrayLike, *, causal: bool = False) -> Attention:
    """softmax(QKᵀ / √d_k) V. If `causal`, no token attends to a later one."""
    q, k, v = _shaped(q=(q, "md"), k=(k, "nd"), v=(v, "ne"))
    scores = q @ k.T / np.sqrt(k.shape[1])
    return _attend(np.where(np.tri(*scores.shape), scores, -np.inf) if causal else scores, v)


def multi_head(
    x: ArrayLike, w_q: ArrayLike, w_k: ArrayLike, w_v: ArrayLike, w_o: ArrayLike, *, causal: bool = False
) -> Attention:
    """Self-attention, Concat(head₁, …) W_O. `w_q`, `w_k` and `w_v` stack one d × d_k matrix for each head."""
    x, w_q, w_k, w_v, w_o = _shaped(
        x=(x, "nd"), w_q=(w_q, "hdk"), w_k=(w_k, "hdk"), w_v=(w_v, "hde"), w_o=(w_o, "co")
    )
    heads = [
        scaled_dot_product(q, k, v, causal=causal) for q, k, v in zip(x @ w_q, x @ w_k, x @ w_v, strict=True)
    ]
    joined = np.hstack([head.output for head in heads])
    require(
        len(w_o) == joined.shape[1],
        f"w_o needs {joined.shape[1]} rows, one for each column of the joined heads.",
    )
    return Attention(np.stack([head.weights for head in heads]), joined @ w_o)


def layer_norm(x: ArrayLike) -> np.ndarray:
    """Each row less its mean, over its standard deviation. As in PyTorch, the variance gains 0.00001."""
    (x,) = _shaped(x=(x, "nd"))
    return (x - x.mean(axis=1, keepdims=True)) / np.sqrt(x.var(axis=1, keepdims=True) + 1e-5)


def positions(length: int, dimensions: int) -> np.ndarray:
    """A vector for each place p: the sine and cosine of p / 10000^(2i / dimensions), for i = 0, 1, …

    >>> positions(2, 4).round(2)
    array([[0.  , 1.  , 0.  , 1.  ],
           [0.84, 0.54, 0.01, 1.  ]])
    """
    coordinates = np.arange(dimensions)
    angles = np.arange(length)[:, None] / 10_000 ** (coordinates // 2 * 2 / dimensions)
    return np.where(coordinates % 2, np.cos(angles), np.sin(angles))


def random_block(dimensions: int, *, heads: int, rng: np.random.Generator) -> Block:
    """Weights as they are before training. The feed-forward network is four times as wide as a token."""
    require(heads >= 1 and dimensions % heads == 0, "The number of heads must divide the dimensions.")

    def draw(*shape: int) -> np.ndarray:
        return rng.normal(0, shape[-2] ** -0.5, shape)

    w_q, w_k, w_v = draw(3, heads, dimensions, dimensions // heads)
    w_o, w_1, w_2 = (
        draw(dimensions, dimensions),
        draw(dimensions, 4 * dimensions),
        draw(4 * dimensions, dimensions),
    )
    return Block(w_q, w_k, w_v, w_o, w_1, np.zeros(4 * dimensions), w_2, np.zeros(dimensions))


def transformer_block(x: ArrayLike, block: Block, *, causal: bool = False) -> np.ndarray:
    """An encoder layer: self-attention, then max(0, x W₁ + b₁) W₂ + b₂ for each token.

    Each of the two is added to its own input, and the sum goes through `layer_norm`, with no learnt
    scale or shift.
    """
    x, w_o, w_1, b_1, w_2, b_2 = _shaped(
        x=(x, "nd"),
        w_o=(block.w_o, "cd"),
        w_1=(block.w_1, "df"),
        b_1=(block.b_1, "f"),
        w_2=(block.w_2, "fd"),
        b_2=(block.b_2, "d"),
    )
    mixed = layer_norm(x + multi_head(x, block.w_q, block.w_k, block.w_v, w_o, causal=causal).output)
    return layer_norm(mixed + np.maximum(mixed @ w_1 + b_1, 0) @ w_2 + b_2)


def _attend(scores: np.ndarray, values: np.ndarray) -> Attention:
    weights = softmax(scores, axis=1)
    return Attention(weights, weights @ values)


def _shaped(**given: tuple[ArrayLike, str]) -> list[np.ndarray]:
    """The arrays as floats. Each has one letter for each axis, and axes that share a letter share a size."""
    sizes: dict[str, int] = {}
    arrays = [np.asarray(values, dtype=float) for values, _ in given.values()]
    for (name, (_, axes)), array in zip(given.items(), arrays, strict=True):
        require(
            array.ndim == len(axes) and array.size, f"{name} must be {len(axes)}-dimensional, and not empty."
        )
        fitting = tuple(map(sizes.setdefault, axes, array.shape))
        require(
            array.shape == fitting, f"{name} has the shape {array.shape}, where the others need {fitting}."
        )
    return arrays
