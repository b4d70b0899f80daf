"""Survival, cumulative incidence and prevalence over time, for someone who starts well."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from statpapers.errors import require
from statpapers.methods._display import Readable
from statpapers.methods._normal import critical_value
from statpapers.methods.multistate import _paths
from statpapers.methods.multistate.fitting import Fit
from statpapers.methods.multistate.histories import Histories
from statpapers.methods.multistate.models import Process


@dataclass(frozen=True)
class Curves(Readable):
    """Probabilities at `times`. The last three have a row for each condition.

    `well` and `ill` are the chances of being alive in that state, `incidence` of having fallen ill,
    whether alive or not, and `prevalence` of being ill if alive.
    """

    times: np.ndarray
    survival: np.ndarray
    well: np.ndarray
    ill: np.ndarray
    incidence: np.ndarray
    prevalence: np.ndarray

    def _summary(self) -> tuple[str, pd.DataFrame]:
        columns = {"survival": self.survival, "well": self.well}
        for name in ("ill", "incidence", "prevalence"):
            for number, curve in enumerate(getattr(self, name), 1):
                columns[name if len(self.ill) == 1 else f"{name} {number}"] = curve
        return "Chances for someone who starts well", pd.DataFrame(columns, pd.Index(self.times, name="time"))


@dataclass(frozen=True)
class Bands(Readable):
    """Fitted curves with pointwise limits. All three are NaN where the data do not determine a curve."""

    estimate: Curves
    lower: Curves
    upper: Curves

    def _summary(self) -> tuple[str, pd.DataFrame]:
        parts = {name: getattr(self, name)._summary()[1].stack() for name in ("estimate", "lower", "upper")}
        return "Chances with pointwise limits", pd.DataFrame(parts).rename_axis(["time", "curve"])


def curves(
    process: Process, times: ArrayLike, covariates: Mapping[str, float] | None = None, *, start: float = 0.0
) -> Curves:
    """The curves for someone well at `start`. Covariates that are not given take their reference values.

    >>> from statpapers.methods.multistate import models
    >>> at_five = curves(models.known(models.Model(), [[0.1], [0.1], [0.2]]), [5])
    >>> at_five.survival.round(4), at_five.incidence.round(4), at_five.prevalence.round(4)
    (array([0.5518]), array([[0.3161]]), array([[0.3333]]))
    """
    grid = np.atleast_1d(np.asarray(times, dtype=float))
    return _unstack(grid, _calculator(process, grid, covariates, start)(process.logs))


def bands(
    fit: Fit,
    times: ArrayLike,
    covariates: Mapping[str, float] | None = None,
    *,
    start: float = 0.0,
    level: float = 0.95,
) -> Bands:
    """As `curves`, with limits by the delta method on the logit scale. A rate of zero is taken as known."""
    grid, logs = np.atleast_1d(np.asarray(times, dtype=float)), fit.process.logs
    at = _calculator(fit.process, grid, covariates, start)

    def variation(directions: np.ndarray) -> np.ndarray:
        changes = (at(logs + 1e-4 * direction) - at(logs - 1e-4 * direction) for direction in directions.T)
        return np.sqrt(sum(change**2 for change in changes)) / 2e-4

    estimate = np.where(variation(fit._flat) > 1e-4, np.nan, at(logs))
    return _with_limits(grid, estimate, variation(fit._spread), level)


def _with_limits(grid: np.ndarray, estimate: np.ndarray, se: np.ndarray, level: float) -> Bands:
    """Stacked curves with limits from the logit scale."""
    inner = np.clip(estimate, 1e-12, 1 - 1e-12)
    margin = critical_value(level) * se / (inner * (1 - inner))
    certain = inner != estimate
    limits = (np.where(certain, estimate, special.expit(special.logit(inner) + s * margin)) for s in (-1, 1))
    return Bands(_unstack(grid, estimate), *(_unstack(grid, limit) for limit in limits))


def _calculator(
    process: Process, times: np.ndarray, covariates: Mapping[str, float] | None, start: float
) -> Callable[[np.ndarray], np.ndarray]:
    """A function from the parameters' logarithms to all the curves, stacked."""
    valid = times.ndim == 1 and np.isfinite(times).all() and start >= 0 and (times >= start).all()
    require(valid, f"The times must be a list of finite numbers, none before the start at {start:g}.")
    names, size, count = process.model.covariates, len(times), len(process.conditions)
    given = {} if covariates is None else dict(covariates)
    for name in given:
        require(name in names, f"The model has no covariate '{name}'.")
    people = pd.RangeIndex(size)
    profile = pd.DataFrame(
        {name: given.get(name, process.reference.get(name, 0.0)) for name in names}, people
    )
    begin, never, no = np.full(size, float(start)), np.full(size, np.nan), np.zeros(size, dtype=int)
    alive = Histories(people, process.conditions, begin, begin, never, no, times, no > 0)
    routes = _paths.possible(process, alive, process._design(profile, people), refinement=4)

    def at(logs: np.ndarray) -> np.ndarray:
        moved = replace(process, logs=logs)
        state, fell_ill = np.zeros((2, count + 1, size))
        for paths in routes:
            for target, past_onset in [(state, True), (fell_ill, False)]:
                terms = _paths.log_terms(moved, paths, past_onset=past_onset)[0]
                target[paths.condition] = np.bincount(paths.record, np.exp(terms), size)
        return _stack(state, fell_ill[1:])

    return at


def _stack(state: np.ndarray, incidence: np.ndarray) -> np.ndarray:
    survival = state.sum(axis=0)
    prevalence = state[1:] / np.where(survival > 0, survival, np.nan)
    return np.clip(np.vstack([survival, state, incidence, prevalence]), 0, 1)


def _unstack(times: np.ndarray, rows: np.ndarray) -> Curves:
    return Curves(times, rows[0], rows[1], *np.split(rows[2:], 3))
