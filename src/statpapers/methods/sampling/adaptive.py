"""Estimators of a total from two-stage adaptive cluster sampling (Salehi and Seber; Pal and Patra).

The scheme follows from the networks: it is non-overlapping if they stop at the boundaries of the PSUs.
Only the networks that are hit need values. `initial` is a mask of units, or has one in each row.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from statpapers.errors import require
from statpapers.methods._display import Readable
from statpapers.methods.sampling import royall
from statpapers.methods.sampling.networks import Networks
from statpapers.methods.sampling.two_stage import Total, TwoStage

Estimator = Callable[[TwoStage, Networks, ArrayLike, ArrayLike], Total]


@dataclass(frozen=True)
class Completed(Readable):
    """Values with the missed units predicted. Over a network, `errors` adds up to its total's MSE."""

    values: np.ndarray
    errors: np.ndarray

    def estimate(
        self, estimator: Estimator, design: TwoStage, networks: Networks, initial: ArrayLike
    ) -> Total:
        """The estimate from these values. Its variance includes the error of prediction.

        That error arises in every network of the population, so it is estimated like any other total.
        """
        total = estimator(design, networks, self.values, initial)
        unknown = np.isnan(self.errors)
        added = estimator(design, networks, np.where(unknown, 0, self.errors), initial).value
        meets_unknown = networks.hit(initial)[..., networks.labels[unknown]].any(axis=-1)
        return Total(total.value, total.variance + np.where(meets_unknown, np.nan, added))

    def _summary(self) -> tuple[str, pd.DataFrame]:
        row = {
            "Units with a value": np.isfinite(self.values).sum(),
            "MSE of the predictions": self.errors.sum(),
        }
        return "Values with the missed units predicted", pd.DataFrame([row])


def horvitz_thompson(design: TwoStage, networks: Networks, values: ArrayLike, initial: ArrayLike) -> Total:
    """The sum of y*ₖ/αₖ over the networks that are hit: each one's total, over its chance of being hit.

    The variance estimate is ΣΣ y*ₖy*ₗ (αₖₗ − αₖαₗ)/(αₖₗαₖαₗ). In the non-overlapping scheme, that
    sum is taken within each PSU, and Sen, Yates and Grundy's between them. Either can be negative.

    >>> from statpapers.methods.sampling import networks, two_stage
    >>> y = np.array([6, 3, 0, 0])
    >>> design, found = two_stage.design([1] * 4, m=1, n=2), networks.on_grid([1] * 4, range(4), y > 0)
    >>> round(float(horvitz_thompson(design, found, y, np.array([1, 0, 0, 1]) > 0).value), 6)  # 9 / (5/6)
    10.8
    """
    mask = design._checked(initial)
    hit = networks.hit(mask)
    totals = networks.totals(design._values(values, np.atleast_2d(hit).max(axis=0)[networks.labels]))
    used = np.flatnonzero(totals)
    joint = design.hit_chances(networks.labels, used)
    chance = np.diag(joint)
    expanded = hit[..., used] * totals[used] / chance
    value = expanded.sum(axis=-1)
    if not design._is_measurable:
        return Total(value, value * np.nan)

    home = np.zeros(len(totals), dtype=int)
    home[networks.labels] = design.psu
    if not networks.bounded or (home[networks.labels] != design.psu).any():
        return Total(
            value,
            _cleaned((expanded @ (1 - np.outer(chance, chance) / joint) * expanded).sum(axis=-1), value),
        )
    home = home[used]
    pi, in_psu = design.inclusion[home], home[:, None] == np.arange(len(design.n))
    weights = np.where(home[:, None] == home, 1 - np.outer(chance / pi, chance) / joint, 0)
    given = expanded * pi  # the terms of each PSU's own estimate
    total = design._combined(mask, given @ in_psu, (given @ weights * given) @ in_psu)
    return Total(value, _cleaned(total.variance, value))


def horvitz_thompson_variance(design: TwoStage, networks: Networks, values: ArrayLike) -> float:
    """The exact variance ΣΣ y*ₖy*ₗ (αₖₗ − αₖαₗ)/(αₖαₗ), over all networks of the population."""
    totals = networks.totals(design._values(values, np.ones(len(design.psu), dtype=bool)))
    used = np.flatnonzero(totals)
    joint = design.hit_chances(networks.labels, used)
    variance = totals[used] @ (joint / np.outer(np.diag(joint), np.diag(joint)) - 1) @ totals[used]
    return float(_cleaned(variance, totals.sum()))


def network_mean(design: TwoStage, networks: Networks, values: ArrayLike, initial: ArrayLike) -> Total:
    """The ordinary two-stage estimate, after each initial unit takes the mean value of its network.

    Its exact variance is `design.variance(networks.means(values))`.
    """
    return design.estimate(networks.means(values), initial)


def complete(
    design: TwoStage,
    networks: Networks,
    values: ArrayLike,
    missed: ArrayLike,
    *,
    correlation: float | None = None,
    variance: float | None = None,
) -> Completed:
    """Predict the missed units of each network from all its measured ones, with PSUs as the clusters.

    Unless given, ρ and σ² come from the network's analysis of variance. A negative estimate of ρ becomes
    0, with σ² the plain variance. A network with no measured unit stays NaN, and with one its error does.
    """
    gaps = np.asarray(missed)
    require(
        gaps.dtype == bool and gaps.shape == np.shape(values) == design.psu.shape,
        "Give a value and a mark for each unit.",
    )
    require(networks.rare[gaps].all(), "A missed unit must be marked as rare, so that it lies in a network.")
    filled, errors = np.where(gaps, np.nan, np.asarray(values, dtype=float)), np.zeros(len(gaps))
    for label in np.unique(networks.labels[gaps]):
        units = np.flatnonzero(networks.labels == label)
        y, psu = filled[units], design.psu[units]
        if np.isnan(y).all():
            continue
        fitted = royall.anova(y, psu)
        rho = max(fitted.correlation, 0.0) if correlation is None else correlation
        estimated = fitted.variance if fitted.correlation >= 0 else np.nanvar(y, ddof=1)
        prediction = royall.predict(y, psu, rho, estimated if variance is None else variance)
        filled[units], errors[units] = prediction.values, prediction.mse / len(units)
    return Completed(filled, errors)


def _cleaned(variance: np.ndarray, total: np.ndarray) -> np.ndarray:
    """Zero in place of the rounding error that remains when the networks are sure to be hit."""
    return variance * (np.abs(variance) > 1e-12 * total**2)
