"""ARIMA by exact maximum likelihood, and the choice of its order."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache, lru_cache
from numbers import Integral
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from statpapers.errors import require
from statpapers.methods.forecast import diagnostics
from statpapers.methods.forecast._likelihood import Likelihood
from statpapers.methods.forecast._maximum import Maximum, Objective, best_of, climb, polish, standard_errors
from statpapers.methods.forecast._series import filled, on_scale, with_gaps
from statpapers.methods.forecast._stepwise import Model, stepwise
from statpapers.methods.forecast.model import Fit

Auto = Literal["auto"] | None  # leaves a choice open

_STATIONARY = 0.9995
_INNER = 0.98
_SPARE_OBSERVATIONS = 3


def fit(series: ArrayLike, order: Sequence[int], *, constant: bool = True, log: bool = False) -> Fit:
    """Fit ARIMA(p, d, q). The constant is the mean of the series differenced d times.

    NaN stands for a missing value, and the likelihood is then that of the known ones. With `log`, the
    model is fitted to the logarithms, and its forecasts are turned back.

    The likelihood often has several peaks, one of them with a moving-average root on the unit circle.
    The search starts near that circle and from the fits of both next smaller models, so a model never
    fits worse than one that it contains.

    >>> walk = fit([3, 4, 7, 8, 11, 12, 15], (0, 1, 0))
    >>> round(walk.mean, 6), walk.forecast(2).mean.round(6).tolist()
    (2.0, [17.0, 19.0])
    """
    require(
        len(order) == 3 and all(isinstance(k, Integral) and k >= 0 for k in order) and order[1] <= 3,
        f"'order' must be three whole numbers p, d, q, none negative and d at most 3, not {list(order)}.",
    )
    p, d, q = map(int, order)
    name = f"ARIMA({p},{d},{q})"
    y = with_gaps(series, values_needed(order, constant=constant), name)
    modelled = on_scale(y, log).tobytes()
    likelihood = _likelihood(modelled, d, constant)
    best = _polished(modelled, p, d, q, constant)
    ar, ma = map(np.array, _from_partial(best.point.tolist(), p))
    loglik, mean, sigma = likelihood.estimates(ar, ma)

    def errors() -> np.ndarray:
        at = np.concatenate([ar, ma, [(mean - likelihood.centre) / likelihood.spread] * constant])
        free = np.full(len(at), (np.abs(best.point[:p]) < _STATIONARY).all())
        found = standard_errors(lambda x: likelihood(x[:p], x[p : p + q], sum(x[p + q :])), at, free)
        found[p + q :] *= likelihood.spread
        return found

    estimates = {f"AR({lag})": float(value) for lag, value in enumerate(ar, 1)}
    estimates |= {f"MA({lag})": float(value) for lag, value in enumerate(ma, 1)}
    estimates |= {"Constant": mean} if constant else {}
    return Fit(name, y, ar, d, ma, mean, sigma, loglik, estimates, best.converged, errors, log)


def values_needed(order: Sequence[int], *, constant: bool = True) -> int:
    """The length of the shortest series that `fit` accepts."""
    return sum(order) + constant + _SPARE_OBSERVATIONS


def select(
    series: ArrayLike,
    *,
    order: Sequence[int] | Auto = "auto",
    constant: bool | Auto = "auto",
    d: int | None = None,
    largest: int = 5,
    log: bool = False,
) -> Fit:
    """Choose what is not given: d by KPSS tests, and then p, q and the constant by the corrected AIC.

    As in R's `auto.arima`, the search steps from model to neighbouring model, with p and q up to `largest`.
    It passes over fits that did not converge or have a root near the unit circle. With d of 2 or more it
    chooses no constant, which would bend the forecast into a parabola.

    >>> select([3, 4, 7, 8, 11, 12, 15], order=(0, 1, 0)).has_constant
    True
    """
    require(largest >= 0, f"largest must be at least 0, not {largest}.")
    if order is not None and not isinstance(order, str):
        require(len(order) == 3, f"'order' must be three whole numbers p, d, q, not {list(order)}.")
        fits = [fit(series, order, constant=choice, log=log) for choice in _constants(constant, order[1])]
        chosen = min(fits, key=Fit.aicc)
        require(
            chosen.converged, f"The fit of {chosen.name} did not converge. Try a smaller 'order', or auto."
        )
        return chosen
    require(order in ("auto", None), f"'order' must be three whole numbers or 'auto', not {order!r}.")
    if d is None:
        modelled = on_scale(with_gaps(series, 7, "Choosing d"), log)
        d = diagnostics.differences_needed(filled(modelled), test="kpss")
    constants = _constants(constant, d)
    y = with_gaps(series, values_needed((0, d, 0), constant=constants[0]), "Choosing an order")
    known = np.count_nonzero(~np.isnan(y))

    @cache
    def score(model: Model) -> float:
        tried = (model.p, d, model.q)
        if values_needed(tried, constant=model.constant) > known:
            return np.inf
        found = fit(y, tried, constant=model.constant, log=log)
        return found.aicc() if found.converged and not found.near_unit_roots() else np.inf

    best = stepwise(score, min(largest, int(known) // 3), constants)
    return fit(y, (best.p, d, best.q), constant=best.constant, log=log)


def compare(fits: Iterable[Fit], *, count_variance: bool = True) -> pd.DataFrame:
    """Each fit's `d`, `loglik`, `aic` and `bic`, and its `rank` by AIC among the fits of the same d."""
    fits = list(fits)
    require(fits, "There are no fits to compare.")
    require(
        all(np.array_equal(f.series, fits[0].series, equal_nan=True) for f in fits),
        "The fits must be of one series.",
    )
    require(len({f.log for f in fits}) == 1, "The fits must be on one scale.")
    rows = [
        (f.d, f.loglik, f.aic(count_variance=count_variance), f.bic(count_variance=count_variance))
        for f in fits
    ]
    table = pd.DataFrame(rows, [f.name for f in fits], ["d", "loglik", "aic", "bic"])
    return table.assign(rank=table.round(4).groupby("d")["aic"].rank(method="min").astype(int))


def _constants(constant: bool | Auto, d: int) -> list[bool]:
    """The choices that are open."""
    if constant not in ("auto", None):
        return [bool(constant)]
    return [True, False] if d < 2 else [False]


@lru_cache(maxsize=8)
def _likelihood(series: bytes, d: int, constant: bool) -> Likelihood:
    return Likelihood(np.frombuffer(series), d, constant)


def _cost(series: bytes, p: int, d: int, constant: bool) -> Objective:
    """Minus the log-likelihood, as a function of the partial autocorrelations."""
    likelihood = _likelihood(series, d, constant)
    return lambda x: likelihood(*_from_partial(x, p))


@lru_cache(maxsize=256)
def _polished(series: bytes, p: int, d: int, q: int, constant: bool) -> Maximum:
    best = _search(series, p, d, q, constant)
    if p + q == 0:
        return best
    return replace(best, point=polish(_cost(series, p, d, constant), best.point, _bounds(p, q)))


@lru_cache(maxsize=256)
def _search(series: bytes, p: int, d: int, q: int, constant: bool) -> Maximum:
    """The peak in partial autocorrelations, where stationary and invertible models fill a box."""
    if p + q == 0:
        return Maximum(np.empty(0), np.nan, True)
    cost = _cost(series, p, d, constant)
    smaller = [np.insert(_search(series, p - 1, d, q, constant).point, p - 1, 0)] if p else []
    smaller += [np.append(_search(series, p, d, q - 1, constant).point, 0)] if q else []
    starts = [np.clip(point, -0.8, 0.8) for point in smaller]
    if q:  # peaks lie at the ends of the ridge along which an AR and an MA root cancel
        starts += [end * np.isin(np.arange(p + q), (0, p)) for end in (0.9, -0.9)]
    # The slope across the unit circle is always zero, so a search that touches it never leaves.
    inner = [climb(cost, start, [(-_INNER, _INNER)] * (p + q)) for start in starts]
    distinct = {round(found.cost, 3): found for found in inner}
    peaks = [
        found if _is_inner_peak(found) else climb(cost, found.point, _bounds(p, q))
        for found in distinct.values()
    ]
    best_smaller = min(smaller, key=lambda point: cost(point.tolist()))
    return best_of([*peaks, climb(cost, best_smaller, _bounds(p, q))])


def _is_inner_peak(found: Maximum) -> bool:
    """Whether the search came to rest short of the inner bounds, so that wider ones change nothing."""
    return found.converged and np.abs(found.point).max() < _INNER


def _bounds(p: int, q: int) -> list[tuple[float, float]]:
    return [(-_STATIONARY, _STATIONARY)] * p + [(-1.0, 1.0)] * q


def _from_partial(x: list[float], p: int) -> tuple[list[float], list[float]]:
    return _durbin_levinson(x[:p]), [-coefficient for coefficient in _durbin_levinson(x[p:])]


def _durbin_levinson(partial: list[float]) -> list[float]:
    coefficients = partial[:1]
    for last in partial[1:]:
        mirrored = zip(coefficients, reversed(coefficients), strict=True)
        coefficients = [own - last * opposite for own, opposite in mirrored] + [last]
    return coefficients
