"""Bayes estimators of the FGM parameter, for one sample or a batch of them.

Everything is done with logarithms on the stretch of [-1, 1] that holds the posterior, so the sample may be
of any size. Tanh-sinh quadrature copes with priors that are unbounded at the ends.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import interpolate, special

from statpapers.errors import require
from statpapers.methods._display import Readable
from statpapers.methods.copula import _arrays
from statpapers.methods.copula.estimation import log_likelihood
from statpapers.methods.copula.priors import Prior

_BLOCK = 8  # observations whose product is expanded as one polynomial
_GROUP = 8  # the most blocks that share a logarithm
_NEGLIGIBLE = 40  # a fall in log density beyond which the posterior is ignored
_DIFFUSE = 25  # a precision below which the posterior fills [-1, 1]


@dataclass(frozen=True)
class Posterior(Readable):
    """Three centres of the posterior: floats for one sample, arrays for a batch.

    `mode` is the highest finite peak. An unbounded prior also makes a spike at ±1 whatever the data,
    which counts only where there is no other peak. `log_normalizer` is ln ∫ likelihood × prior, for the
    prior as `Prior.log_density` gives it.
    """

    mean: np.ndarray
    median: np.ndarray
    mode: np.ndarray
    log_normalizer: np.ndarray

    def _summary(self) -> tuple[str, pd.DataFrame]:
        centres = {name: np.ravel(getattr(self, name)) for name in ("mean", "median", "mode")}
        return "The posterior of λ", pd.DataFrame(centres)


def estimate(products: ArrayLike, prior: Prior, *, delta: float = 0.0) -> np.ndarray:
    """The Bayes rule under the loss (estimate - λ)² / (1 - λ²)^δ. At δ = 0 it is the posterior mean.

    >>> from statpapers.methods.copula import priors
    >>> float(estimate([0.6], priors.flat()).round(6))  # a/3 for a single pair
    0.2
    """
    a = _arrays.checked_products(products)
    limit = min(prior.left, prior.right)
    require(0 <= delta < limit, f"delta must be in [0, {limit:g}) for this prior, or the risk is infinite.")
    weighted = replace(prior, left=prior.left - delta, right=prior.right - delta)
    rows = a.reshape(-1, a.shape[-1])
    lam, log_weights = _quadrature(weighted, *_window(rows, weighted))
    means = np.empty(len(rows))
    for chunk in _arrays.chunks(len(rows), len(lam)):
        log_mass = _log_likelihoods(rows[chunk], lam) + log_weights
        mass = np.exp(np.maximum(log_mass - log_mass.max(axis=1, keepdims=True), -700))
        means[chunk] = mass @ lam / mass.sum(axis=1)
    return np.clip(means, -1, 1).reshape(a.shape[:-1])[()]


def posterior(products: ArrayLike, prior: Prior) -> Posterior:
    """The posterior's mean, median and mode.

    >>> from statpapers.methods.copula import priors
    >>> found = posterior([0.5, -0.4], priors.flat())
    >>> [round(float(centre), 4) for centre in (found.mean, found.median, found.mode)]
    [0.0357, 0.0499, 0.25]
    """
    a = _arrays.checked_products(products)
    rows = a.reshape(-1, a.shape[-1])
    low, high, step = _window(rows, prior)
    lam, log_weights = _quadrature(prior, low, high, step / 4)
    log_mass = _log_likelihoods(rows, lam) + log_weights
    log_normalizer = special.logsumexp(log_mass, axis=1)
    mass = np.exp(log_mass - log_normalizer[:, None])
    centres = np.clip([mass @ lam, _median(lam, mass), _mode(rows, prior, low, high, len(lam))], -1, 1)
    return Posterior(*(values.reshape(a.shape[:-1])[()] for values in (*centres, log_normalizer)))


def _log_likelihoods(rows: np.ndarray, lam: np.ndarray) -> np.ndarray:
    """Each sample's log-likelihood at each λ.

    Π(1 + λa) is a polynomial in λ. Expanded whole it cancels catastrophically, but expanded in short
    blocks it is accurate. The blocks of a group are multiplied, and need one logarithm in all.
    """
    powers = np.vander(lam, _BLOCK + 1, increasing=True)
    coefficients = _block_polynomials(rows)
    total = np.zeros((len(rows), len(lam)))
    for groups in _arrays.chunks(coefficients.shape[2], total.size):
        first, *others = coefficients[:, :, groups].swapaxes(0, 1)
        product = np.tensordot(first, powers, (0, 1))
        for block in others:
            product *= np.tensordot(block, powers, (0, 1))
        total += np.log(np.maximum(product, 1e-300, out=product), out=product).sum(axis=0)
    return total


def _block_polynomials(rows: np.ndarray) -> np.ndarray:
    """The coefficients, by power of λ, block within its group, group and sample."""
    samples, n = rows.shape
    groups = math.ceil(n / (_BLOCK * _GROUP))
    blocks = math.ceil(n / (_BLOCK * groups))
    padded = np.zeros((_BLOCK * blocks * groups, samples))
    padded[:n] = rows.T
    coefficients = np.zeros((_BLOCK + 1, blocks, groups, samples))
    coefficients[0] = 1
    for done, factor in enumerate(padded.reshape(_BLOCK, blocks, groups, samples), 1):
        coefficients[1 : done + 1] += factor * coefficients[:done]
    return coefficients


def _window(rows: np.ndarray, prior: Prior) -> tuple[float, float, float]:
    """The interval that holds every sample's posterior, and a quadrature step that resolves each."""
    precision = np.einsum("ij,ij->i", rows, rows).max() + max(prior.left - 1, 0) + max(prior.right - 1, 0)
    if precision < _DIFFUSE:
        return -1.0, 1.0, 0.125
    low, high, width = -1.0, 1.0, np.inf
    while 1e-9 < high - low < 0.7 * width:
        width, edges = high - low, np.linspace(low, high, 33)
        lam = (edges[1:] + edges[:-1]) / 2
        heights = _log_likelihoods(rows, lam) + prior.log_density(lam)
        kept = np.flatnonzero((heights > heights.max(axis=1, keepdims=True) - _NEGLIGIBLE).any(axis=0))
        low, high = edges[max(kept[0] - 1, 0)], edges[min(kept[-1] + 2, len(lam))]
    return low, high, min(0.05, 0.8 / ((high - low) * np.sqrt(precision)))


def _quadrature(prior: Prior, low: float, high: float, step: float) -> tuple[np.ndarray, np.ndarray]:
    """Ascending nodes, and the logs of their weights times the prior. It splits at 0, a possible kink."""
    count = np.ceil(np.arcsinh(9 / min(prior.left, prior.right, 1)) / step)
    t = step * np.arange(-count, count + 1)
    log_share, log_rest = special.log_expit(np.pi * np.sinh(t)), special.log_expit(-np.pi * np.sinh(t))
    nodes, log_weights = [], []
    for start, end in pairwise([low, 0.0, high] if low < 0 < high else [low, high]):
        log_width = np.log(end - start)
        with np.errstate(divide="ignore"):
            log_above = np.logaddexp(np.log1p(start), log_width + log_share)
            log_below = np.logaddexp(np.log1p(-end), log_width + log_rest)
        nodes.append(start + (end - start) * np.exp(log_share))
        log_jacobian = np.log(step * np.pi * np.cosh(t)) + log_width + log_share + log_rest
        log_weights.append(log_jacobian + prior._from_gaps(log_above, log_below))
    return np.concatenate(nodes), np.concatenate(log_weights)


def _median(lam: np.ndarray, mass: np.ndarray) -> np.ndarray:
    """Both λ and its mass are smooth in the node's number, so splines in that number find the middle."""
    number = np.arange(len(lam))
    below = interpolate.CubicSpline(number, mass, axis=1).antiderivative()
    first = np.maximum((below(number) >= 0.5).argmax(axis=1) - 1, 0)
    piece = below.c[:, first, np.arange(len(mass))]
    offset = _arrays.maximize(lambda x: -np.abs(np.polyval(piece, x) - 0.5), 0.0 * first, 0.0 * first + 1)
    return interpolate.CubicSpline(number, lam)(first + offset)


def _mode(rows: np.ndarray, prior: Prior, low: float, high: float, points: int) -> np.ndarray:
    def height(lam: np.ndarray) -> np.ndarray:
        with np.errstate(invalid="ignore"):  # a likelihood of zero outweighs an unbounded prior
            return np.fmax(log_likelihood(rows, lam) + prior.log_density(lam), -np.inf)

    lam = np.linspace(low, high, points)
    inner = _log_likelihoods(rows, lam[1:-1]) + prior.log_density(lam[1:-1])
    heights = np.column_stack([height(lam[0]), inner, height(lam[-1])])
    if low > -1:  # the window's edge is no peak
        heights[:, 0] = -np.inf
    if high < 1:
        heights[:, -1] = -np.inf
    around = np.pad(heights, ((0, 0), (1, 1)), constant_values=-np.inf)
    peaks = np.isfinite(heights) & (heights >= around[:, :-2]) & (heights >= around[:, 2:])
    best = np.where(peaks, heights, -np.inf).argmax(axis=1)
    refined = _arrays.maximize(height, lam[np.maximum(best - 1, 0)], lam[np.minimum(best + 1, points - 1)])
    peak = np.where(height(lam[best]) >= height(refined), lam[best], refined)
    right_is_higher = (heights[:, -1] == np.inf) & ((heights[:, 0] < np.inf) | (inner[:, -1] >= inner[:, 0]))
    mode = np.where(peaks.any(axis=1), peak, np.where(right_is_higher, 1.0, -1.0))
    return np.where(np.ptp(heights, axis=1) == 0, 0.0, mode)  # a flat posterior: 0, as for the MLE
