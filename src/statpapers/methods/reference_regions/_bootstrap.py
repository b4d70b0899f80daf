"""The Box-Cox bootstrap, whose power a simulation estimates anew millions of times.

Resamples differ only in their weights, and their best t lies near that of the sample. So each subject is
transformed once, at the Chebyshev nodes of a window around that t. One matrix product then gives every
resample's mean and variance as polynomials in t, which are good to about eight digits. The few resamples
that these do not suit are fitted directly. See `_powers` for u and t.
"""

import numpy as np
from numpy.polynomial import chebyshev

from statpapers.methods.reference_regions import _powers

_TOLERANCE = 1e-3  # of t
_STEPS = 6
_VALUES_AT_ONCE = 2_000_000
_WINDOW = 1.5  # the most that t u moves from the window's middle to its edge
_NODES = chebyshev.chebpts1(14)
_DEGREES = np.arange(len(_NODES))
_TO_COEFFICIENTS = np.linalg.inv(np.vander(_NODES, increasing=True))


def scores(u: np.ndarray, start: np.ndarray, draws: np.ndarray) -> np.ndarray:
    """For each analyte and each row of draws: the last subject's standard score under a fit to the others."""
    n = u.shape[1]
    weights, newcomers = _shares(draws[:, :n]), u[:, draws[:, n]]
    found = _interpolated(u, start, weights, newcomers)
    unsuited, batch = np.argwhere(np.isnan(found)), max(1, _VALUES_AT_ONCE // n)
    for first in range(0, len(unsuited), batch):
        analytes, resamples = unsuited[first : first + batch].T
        found[analytes, resamples] = _direct(
            u[analytes], start[analytes], weights[resamples], newcomers[analytes, resamples]
        )
    return found * np.sqrt((n - 1) / n)


def _shares(draws: np.ndarray) -> np.ndarray:
    """Each subject's share of each row of draws."""
    count, n = draws.shape
    cells = draws + n * np.arange(count)[:, None]
    shares = np.zeros(count * n)
    np.add.at(shares, cells.ravel(), 1 / n)
    return shares.reshape(count, n)


def _interpolated(u: np.ndarray, start: np.ndarray, weights: np.ndarray, newcomers: np.ndarray) -> np.ndarray:
    """The newcomers' scores, or NaN where the polynomials do not suit."""
    middle = start[:, None]
    radius = _WINDOW / np.abs(u).max(axis=1, keepdims=True)
    y = _transformed(u, (middle + radius * _NODES).T[..., None])  # by node, analyte and subject
    mean, square = _averages(y, weights), _averages(y**2, weights)
    variance = square - mean**2
    keeps_its_digits = (variance > 1e-3 * square).all(axis=0)

    with np.errstate(all="ignore"):  # a resample may not vary, and a search may leave the window
        t, variance_at_t = _maximize(variance, _averages(u, weights), middle, radius)
        mean_at_t = _evaluate(_polynomials(mean), _monomials((t - middle) / radius))
        found = (_transformed(newcomers, t) - mean_at_t) / np.sqrt(variance_at_t)
    return np.where(keeps_its_digits, found, np.nan)


def _maximize(
    at_nodes: np.ndarray, centre: np.ndarray, middle: np.ndarray, radius: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The t that minimizes log(variance) - 2 t centre, or NaN outside the window, and the variance there."""
    polynomials = _polynomials(at_nodes)
    first = _derivative(polynomials)
    second = _derivative(first)
    target = middle
    for _ in range(_STEPS):
        t = _powers.off_zero(target)
        monomials = _monomials((t - middle) / radius)
        variance = _evaluate(polynomials, monomials)
        growth = _evaluate(first, monomials) / (radius * variance)
        curvature = _evaluate(second, monomials) / (radius**2 * variance) - growth**2
        target = t - (growth - 2 * centre) / curvature
        settled = _powers.has_settled(t, target, _TOLERANCE)
        inside = np.abs(t - middle) <= radius
        if (settled | ~inside).all():
            break
        target = np.where(settled | ~inside, t, target)
    return np.where(settled & inside, t, np.nan), variance


def _direct(u: np.ndarray, start: np.ndarray, weights: np.ndarray, newcomers: np.ndarray) -> np.ndarray:
    """The newcomers' scores, with a row for each fit. Where the others are all equal, it is 0 or infinite."""
    drawn = weights > 0
    one_drawn = u[np.arange(len(u)), drawn.argmax(axis=1)]
    varies = (drawn & (u != one_drawn[:, None])).any(axis=1)
    found = np.where(newcomers == one_drawn, 0, np.copysign(np.inf, newcomers - one_drawn))

    centre = np.vecdot(weights, u)
    centred = np.where(drawn, u - centre[:, None], 0)[varies]
    weights, newcomers = weights[varies], (newcomers - centre)[varies]
    t = _powers.maximize(centred, weights, start[varies], _TOLERANCE)
    y = _transformed(centred, t[:, None])
    mean = np.vecdot(weights, y)
    variance = np.vecdot(weights, (y - mean[:, None]) ** 2)
    found[varies] = (_transformed(newcomers, t) - mean) / np.sqrt(variance)
    return found


def _transformed(u: np.ndarray, t: np.ndarray) -> np.ndarray:
    with np.errstate(over="ignore", invalid="ignore"):  # a node at exactly 0 gives NaN, and so direct fits
        return np.expm1(t * u) / t


def _averages(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The last axis, of subjects, becomes one of resamples."""
    return np.tensordot(values, weights, (-1, -1))


def _polynomials(at_nodes: np.ndarray) -> np.ndarray:
    """The first axis, of nodes, becomes one of coefficients in the place within the window, from -1 to 1."""
    return np.tensordot(_TO_COEFFICIENTS, at_nodes, 1)


def _derivative(polynomials: np.ndarray) -> np.ndarray:
    return polynomials[1:] * _DEGREES[1 : len(polynomials), None, None]


def _monomials(place: np.ndarray) -> np.ndarray:
    monomials = np.ones((len(_DEGREES), *place.shape))
    for degree in _DEGREES[1:]:
        np.multiply(monomials[degree - 1], place, out=monomials[degree])
    return monomials


def _evaluate(polynomials: np.ndarray, monomials: np.ndarray) -> np.ndarray:
    return np.einsum("k...,k...->...", polynomials, monomials[: len(polynomials)])
