"""Two-sided tests that the FGM parameter equals `null`, from `fgm.products`.

Each takes one sample or a batch, so size and power come from one call on simulated samples.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from statpapers.errors import require
from statpapers.methods._display import Readable, p_text
from statpapers.methods.copula import _arrays, fgm
from statpapers.methods.copula.estimation import Estimator, log_likelihood, mle


@dataclass(frozen=True)
class Outcome(Readable):
    """A test's statistic and p-value: floats for one sample, arrays for a batch."""

    statistic: np.ndarray
    p_value: np.ndarray

    def _summary(self) -> tuple[str, pd.DataFrame]:
        shown = [p_text(p) for p in np.ravel(self.p_value)]
        return "The test's result", pd.DataFrame({"statistic": np.ravel(self.statistic), "p_value": shown})


def normal_test(
    products: ArrayLike, null: float = 0.0, *, unsquared: bool = False, tie_factor: ArrayLike = 1.0
) -> Outcome:
    """The asymptotic normal test, z = √(n I(λ₀)) (MLE - λ₀). See `fgm.fisher_information` for `unsquared`.

    Tied mean ranks carry less information. Give the product of the two variables' `ranks.tie_factor`,
    or the test rejects too often. That correction is exact in large samples at λ₀ = 0.
    """
    a = _arrays.checked_products(products)
    information, error = a.shape[-1] * fgm.fisher_information(null, unsquared=unsquared), mle(a) - null
    information = information * _arrays.within(tie_factor, 0, 1, "tie_factor")
    z = np.sqrt(np.where(error == 0, 0, information)) * error  # the unsquared form is infinite at ±1
    return Outcome(z, 2 * special.ndtr(-np.abs(z)))


def likelihood_ratio_test(products: ArrayLike, null: float = 0.0) -> Outcome:
    """Twice the log-likelihood ratio, against chi-squared on one degree of freedom.

    If `null` is ±1, half of all large samples have their MLE there too, so the tail is halved.

    >>> float(likelihood_ratio_test([0.5] * 5).p_value.round(4))
    0.044
    """
    statistic = _ratio(_arrays.checked_products(products), mle, null)
    tail = special.erfc(np.sqrt(statistic / 2))
    if abs(null) == 1:
        tail = np.where(statistic > 0, tail / 2, 1.0)[()]
    return Outcome(statistic, tail)


def bootstrap_test(
    products: ArrayLike,
    estimator: Estimator = mle,
    null: float = 0.0,
    *,
    replicates: int = 10_000,
    rng: np.random.Generator | int | None = None,
) -> Outcome:
    """The parametric bootstrap test on |2 ln(L(estimate)/L(λ₀))|, for any estimator.

    The null distribution depends on n and λ₀ alone, so a batch shares one set of bootstrap samples.
    """
    a = _arrays.checked_products(products)
    require(replicates >= 1, f"replicates must be positive, not {replicates}.")
    rng, n = np.random.default_rng(rng), a.shape[-1]
    sizes = ((chunk.stop - chunk.start, n) for chunk in _arrays.chunks(replicates, n // 4 + 1))
    simulated = [_ratio(fgm.products(*fgm.sample(null, size, rng=rng)), estimator, null) for size in sizes]
    statistic = _ratio(a, estimator, null)
    return Outcome(statistic, _arrays.upper_tail(np.concatenate(simulated), statistic))


def _ratio(a: np.ndarray, estimator: Estimator, null: float) -> np.ndarray:
    return 2 * np.abs(log_likelihood(a, estimator(a)) - log_likelihood(a, null))
