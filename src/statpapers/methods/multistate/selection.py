"""Choosing change points and a model, so that the data determine what is chosen."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from statpapers.errors import require
from statpapers.methods.multistate import fitting
from statpapers.methods.multistate.fitting import Fit
from statpapers.methods.multistate.hazards import Piecewise
from statpapers.methods.multistate.histories import Histories
from statpapers.methods.multistate.models import Model

TRANSITIONS = ("onset", "death", "death_ill")
_LEAST_SHARE = 0.1  # of a transition's events, on each side of its change point

Changes = Sequence[float] | str


def piecewise(
    seen: Histories,
    onset: Changes = "auto",
    death: Changes = "auto",
    death_ill: Changes = "auto",
    *,
    semi_markov: bool = False,
) -> Model:
    """A piecewise model. A rate whose change points are "auto" gets one, with events on both sides.

    That is the median last time, rounded, if a tenth of the rate's events lie on each side of it.
    Otherwise it is a round number near the middle event. A rate whose events cannot be parted stays constant.

    >>> from statpapers.methods.multistate import histories
    >>> records = pd.DataFrame({"time": [1, 2, 3, 4, *[5] * 6], "dead": [1] * 4 + [0] * 6, "ill": 0})
    >>> model = piecewise(histories.from_current_status(records))
    >>> model.onset.change_points, model.death.change_points
    ((), (2.0,))
    """
    is_ill, ill_on_entry = seen.condition > 0, np.isnan(seen.last_well)
    midpoint = np.where(ill_on_entry, seen.entry, (seen.last_well + seen.first_ill) / 2)
    clock = seen.end - midpoint if semi_markov else seen.end
    events = seen.first_ill[is_ill & ~ill_on_entry], seen.end[seen.dead & ~is_ill], clock[seen.dead & is_ill]
    median = float(np.median(seen.end))
    usual = _rounded(median, 1) if seen.entry.min() < _rounded(median, 1) < seen.end.max() else median
    hazards = []
    for name, points, times in zip(TRANSITIONS, (onset, death, death_ill), events, strict=True):
        if isinstance(points, str):
            require(points == "auto", f"{name} must be a list of change points or auto, not '{points}'.")
            hazards.append(Piecewise(_change_point(times, usual)))
        else:
            hazards.append(Piecewise(sorted(set(points))))
    return Model(hazards[0], hazards[1], hazards[2], semi_markov)


def fit_each(
    forms: Mapping[str, Model],
    seen: Histories,
    covariates: pd.DataFrame | None = None,
    on: Sequence[str] = TRANSITIONS,
) -> dict[str, Fit]:
    """Fit each model, with every column of `covariates` acting on the transitions in `on`."""
    require(set(on) <= set(TRANSITIONS), f"Covariates can act on {', '.join(TRANSITIONS)}.")
    fits = {}
    for name, form in forms.items():
        if covariates is not None:
            form = replace(
                form, **{part: replace(getattr(form, part), covariates=list(covariates)) for part in on}
            )
        fits[name] = fitting.fit(form, seen, covariates)
    return fits


def undetermined(fit: Fit) -> list[tuple[str, str]]:
    """The transition and name of each parameter that is not identified, or has run off to a useless limit.

    A rate of zero is an answer, and so is a hazard ratio of zero or infinity.
    """
    return [
        (transition, name)
        for (transition, name), status in zip(fit.process.values.index, fit.status, strict=True)
        if status == "not identified"
        or (status == "infinite" and not name.startswith("hazard ratio"))
        or (status == "zero" and name in ("scale", "shape"))
    ]


def is_usable(fit: Fit) -> bool:
    """Whether the search found a maximum, and the data determine every parameter."""
    return fit.converged and not undetermined(fit)


def choose(
    fits: Mapping[str, Fit], seen: Histories, covariates: pd.DataFrame | None = None
) -> tuple[str, Fit]:
    """The name and fit of the usable model with the lowest AIC.

    Each model first loses the terms that the data do not determine, so one empty transition does not
    rule out a shape that suits the others. Only a constant rate can then stay open, as that of death
    after an illness which nobody has.
    """
    require(fits, "There is no model to choose from.")
    fits = {name: _pruned(fit, seen, covariates) for name, fit in fits.items()}

    def rank(name: str) -> tuple[bool, int, float]:
        return not fits[name].converged, len(undetermined(fits[name])), round(fits[name].aic, 4)

    best = min(fits, key=rank)
    return best, fits[best]


def _change_point(events: np.ndarray, usual: float) -> list[float]:
    """The first candidate that has enough of these events up to it, and after it."""
    times, counts = np.unique(events, return_counts=True)
    if len(times) < 2:
        return []
    middle = float(times[np.abs(counts.cumsum()[:-1] / len(events) - 0.5).argmin()])
    for point in (usual, *(_rounded(middle, digits) for digits in range(1, 7)), middle):
        before = np.count_nonzero(events <= point)
        if min(before, len(events) - before) >= _LEAST_SHARE * len(events):
            return [point]
    return []


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def _pruned(fit: Fit, seen: Histories, covariates: pd.DataFrame | None) -> Fit:
    """Refit until nothing open can be dropped. A rate loses its open covariates in turn, then its shape."""
    while True:
        model, count, still_open = fit.process.model, len(seen.conditions), undetermined(fit)
        parts = ["onset"] * count + ["death"] + ["death_ill"] * count
        hazards = {part: getattr(model, part) for part in TRANSITIONS}
        for part, transition in zip(parts, fit.process._transitions, strict=True):
            hazard = transition.hazard
            names = [name for arrow, name in still_open if arrow == transition.name]
            effects = [name for name in hazard.covariates if f"hazard ratio, {name}" in names]
            if effects:
                kept = [name for name in hazard.covariates if name != effects[-1]]
                hazards[part] = replace(hazard, covariates=kept)
            elif names:
                hazards[part] = Piecewise((), hazard.covariates)
        simpler = replace(model, **hazards)
        if simpler == model:
            return fit
        fit = fitting.fit(simpler, seen, covariates)
