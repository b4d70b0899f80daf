"""The illness-death model, with any number of mutually exclusive conditions.

With K conditions there are 2K + 1 transitions, always in this order: the K onsets, death while well,
and the K deaths after illness.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from statpapers.errors import require
from statpapers.methods._display import Readable
from statpapers.methods.multistate.hazards import _TINY, Hazard, Piecewise, Weibull


@dataclass(frozen=True)
class Model:
    """The form of each intensity. Competing conditions share a form, and each has its own values.

    In a semi-Markov model, the clock of `death_ill` starts again at the onset of illness.
    """

    onset: Hazard = Piecewise()
    death: Hazard = Piecewise()
    death_ill: Hazard = Piecewise()
    semi_markov: bool = False

    @property
    def covariates(self) -> list[str]:
        return list(dict.fromkeys(name for hazard in self._hazards(1) for name in hazard.covariates))

    def contains(self, other: "Model") -> bool:
        """Whether the other model is a special case of this one."""
        same_clock = self.semi_markov == other.semi_markov or _is_constant(other.death_ill)
        return same_clock and all(map(_contains, self._hazards(1), other._hazards(1)))

    def _hazards(self, conditions: int) -> list[Hazard]:
        return [self.onset] * conditions + [self.death] + [self.death_ill] * conditions


@dataclass(frozen=True)
class _Transition:
    """Where a transition's parameters stand in the vector, and its covariates in the design."""

    name: str
    hazard: Hazard
    baseline: slice
    effects: slice
    columns: list[int]


@dataclass(frozen=True)
class Process(Readable):
    """A model with values for its parameters.

    `logs` holds, for each transition in turn, the logarithms of its rates (or Weibull scale and shape)
    and hazard ratios. The rates apply where covariates equal `reference`, which is 0 unless given.
    """

    model: Model
    conditions: tuple[str, ...]
    logs: np.ndarray
    reference: Mapping[str, float] = field(default_factory=dict)

    @property
    def values(self) -> pd.Series:
        """Rates, scales, shapes and hazard ratios, by transition."""
        labels = [
            (transition.name, label)
            for transition in self._transitions
            for label in transition.hazard._labels
            + [f"hazard ratio, {name}" for name in transition.hazard.covariates]
        ]
        with np.errstate(over="ignore"):
            values = np.exp(self.logs)
        return pd.Series(values, pd.MultiIndex.from_tuples(labels, names=["transition", "parameter"]))

    def _summary(self) -> tuple[str, pd.DataFrame]:
        return "An illness-death process", self.values.to_frame("value")

    @cached_property
    def _transitions(self) -> list[_Transition]:
        names = [f"well → {name}" for name in self.conditions] + ["well → dead"]
        names += [f"{name} → dead" for name in self.conditions]
        transitions, end, covariates = [], 0, self.model.covariates
        for name, hazard in zip(names, self.model._hazards(len(self.conditions)), strict=True):
            start, middle = end, end + len(hazard._labels)
            end = middle + len(hazard.covariates)
            columns = [covariates.index(covariate) for covariate in hazard.covariates]
            transitions.append(_Transition(name, hazard, slice(start, middle), slice(middle, end), columns))
        return transitions

    def _design(self, covariates: pd.DataFrame | None, people: pd.Index) -> np.ndarray:
        """These people's covariates, less the reference values."""
        names = self.model.covariates
        if not names:
            return np.empty((len(people), 0))
        given = pd.DataFrame() if covariates is None else covariates
        for name in names:
            require(name in given, f"The model needs the covariate '{name}'.")
            require(pd.api.types.is_numeric_dtype(given[name]), f"The covariate '{name}' must be numeric.")
        require(given.index.is_unique, "The covariates need one row for each person.")
        rows = given.index.get_indexer(people)
        x = np.column_stack([given[name].to_numpy(dtype=float, na_value=np.nan) for name in names])
        x = np.vstack([x, np.full(len(names), np.nan)])[rows]  # someone who is absent has the row −1
        for row, column in np.argwhere(~np.isfinite(x))[:1]:
            require(False, f"Person '{people[row]}' has no value of the covariate '{names[column]}'.")
        return x - [self.reference.get(name, 0.0) for name in names]


def known(model: Model, values: Sequence[Sequence[float]], conditions: Sequence[str] = ("ill",)) -> Process:
    """A process with given values: for each transition, its rates (or scale and shape), then hazard ratios.

    >>> known(Model(onset=Piecewise([5])), [[0.05, 0.12], [0.03], [0.2]]).values.round(2).tolist()
    [0.05, 0.12, 0.03, 0.2]
    """
    sizes = [len(hazard._labels) + len(hazard.covariates) for hazard in model._hazards(len(conditions))]
    require([len(part) for part in values] == sizes, f"The transitions need {sizes} values in turn.")
    flat = np.concatenate(values).astype(float)
    require(np.isfinite(flat).all() and (flat >= 0).all(), "The values must be finite and not negative.")
    return Process(model, tuple(conditions), np.log(np.maximum(flat, _TINY)))


def _is_constant(hazard: Hazard) -> bool:
    return isinstance(hazard, Piecewise) and not hazard.change_points


def _contains(larger: Hazard, smaller: Hazard) -> bool:
    if not set(smaller.covariates) <= set(larger.covariates):
        return False
    if isinstance(larger, Weibull):
        return isinstance(smaller, Weibull) or _is_constant(smaller)
    return isinstance(smaller, Piecewise) and set(smaller.change_points) <= set(larger.change_points)
