"""How a Scott-Smith chain lies in memory.

Numbers that belong together share a record. A compiled function then takes a few arguments and not
dozens of arrays, which is what keeps its compilation short.
"""

from typing import Any, NamedTuple

import numpy as np

Record = Any  # numba reads a record's fields as attributes

NAMES = (
    *("theta", "sigma2", "p", "gamma", "rho", "psi"),
    *("rho_own", "q", "gamma_own", "rho_centres", "delta1", "delta2"),
)

# Positions are unsigned, so that the compiler needs no test for an index that counts from the end.
_CHAIN = [
    *((name, float) for name in NAMES),
    ("effects", np.int64),
    ("theta_precision", float),
    ("shape", float),
    ("scale", float),
    ("units", np.int64),
    ("size", np.uint64),  # the number of strata, and theta's row in `State.factor`
    ("unknowns", np.uint64),  # the structured effects, theta and the occupied centres
    ("outliers", np.int64),
    ("narrow_squares", float),  # weighted squares of ordinary units about their strata's means
    ("wide_squares", float),  # those of the outliers
    ("effect_squares", float),  # the effects' quadratic form in their prior, times sigma2
    ("effect_count", np.int64),
    ("likelihood", float),  # its logarithm, as of the last factorization
]
_STRATUM = [
    ("start", np.uint64),  # its units are start, ..., stop - 1
    ("stop", np.uint64),
    ("first", np.uint64),  # it and its neighbours lie among the strata first, ..., beyond - 1
    ("beyond", np.uint64),
    ("label", np.uint64),  # its cluster, or 1 if its own effect is outlying
    ("row", np.uint64),  # of its cluster in `State.factor`
    ("degree", float),
    ("eigenvalue", float),
    ("mu", float),
    ("structured", float),
    ("narrow_weight", float),  # the totals of weights and of weighted y, for ordinary units
    ("narrow_sum", float),
    ("wide_weight", float),  # those for outliers
    ("wide_sum", float),
    ("mean", float),  # of its units, weighted by their precisions
    ("noise", float),  # the variance of that mean, over sigma2
    ("precision", float),  # the inverse of the noise plus the variance of its own effect
]
_LABEL = [
    ("count", np.int64),
    ("row", np.uint64),  # of an occupied cluster in `State.factor`, or else 0
    ("centre", float),
    ("prior", float),
]
CHAIN, STRATUM, LABEL = (np.dtype(fields, align=True) for fields in (_CHAIN, _STRATUM, _LABEL))


class Problem(NamedTuple):
    """Data and model. Units are sorted by stratum, and y is centred on theta's prior mean."""

    y: np.ndarray
    weights: np.ndarray
    starts: np.ndarray  # of each stratum's units, and their end
    links: np.ndarray  # V
    degrees: np.ndarray  # the diagonal of R
    eigenvalues: np.ndarray  # of inv(R) V
    effects: int
    free: np.ndarray  # which parameters the model has
    bounds: np.ndarray  # of each parameter's uniform prior
    theta_precision: float
    shape: float  # of the inverse gamma prior of sigma2
    scale: float


class State(NamedTuple):
    """One chain's current values and working space."""

    chain: np.ndarray  # a single `CHAIN`
    values: np.ndarray  # the same memory as the chain's parameters, to reach them by position
    strata: np.ndarray
    labels: np.ndarray
    factor: np.ndarray
    wide: np.ndarray  # 1 for each unit that is an outlier, and 0 for the others
    running: np.ndarray  # sums of the labels' posterior weights, for one stratum at a time


def new_state(problem: Problem, values: np.ndarray, mu: np.ndarray, labels: np.ndarray) -> State:
    """A chain that starts from these parameters, stratum means and labels."""
    size = len(mu)
    chain = np.zeros(1, CHAIN)
    chain["units"], chain["size"] = len(problem.y), size
    for name in ("effects", "theta_precision", "shape", "scale"):
        chain[name] = getattr(problem, name)
    shared_values = chain.view(float)[: len(NAMES)]
    shared_values[:] = values

    strata = np.zeros(size, STRATUM)
    near = problem.links + np.eye(size)
    strata["start"], strata["stop"] = problem.starts[:-1], problem.starts[1:]
    strata["first"], strata["beyond"] = near.argmax(axis=1), size - near[:, ::-1].argmax(axis=1)
    strata["degree"], strata["eigenvalue"] = problem.degrees, problem.eigenvalues
    strata["mu"], strata["label"] = mu, labels

    factor = np.zeros((2 * size + 2, 2 * size + 1))
    wide, running = np.zeros(len(problem.y)), np.zeros(size + 1)
    return State(chain, shared_values, strata, np.zeros(size + 1, LABEL), factor, wide, running)
