"""Nineteen ways to estimate the mean of a population with a linear trend (Kim and Jung).

Units have labels 1 to N = nk. For start i, the j-th sampled unit is either *forward*, i + (j-1)k,
or *reflected*, jk + 1 - i. A method is a choice of reflected positions, of starts, and of a repair
for the distance d = (k+1)/2 - i by which the start misses the centre of its block.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import digamma, polygamma

from statpapers.errors import InputError, require, unknown
from statpapers.methods.sampling.designs import Design

_MOST_ENTRIES = 20_000_000


@dataclass(frozen=True)
class _Recipe:
    title: str
    reflected: Literal["none", "second half", "alternate"] = "none"
    centred: bool = False
    repair: Literal["", "swap", "ends", "interpolate", "extrapolate"] = ""


_RECIPES = {
    "SRS": _Recipe("simple random sampling"),
    "OSS": _Recipe("ordinary systematic sampling"),
    "MSS": _Recipe("modified systematic sampling", "second half"),
    "BSS": _Recipe("balanced systematic sampling", "alternate"),
    "CSS": _Recipe("centred systematic sampling", "none", True),
    "CMSS": _Recipe("centred MSS", "second half", True),
    "CBSS": _Recipe("centred BSS", "alternate", True),
    "CMS": _Recipe("MSS with its middle unit centred", "second half", False, "swap"),
    "CBS": _Recipe("BSS with its last unit centred", "alternate", False, "swap"),
    "TES": _Recipe("two-end sampling"),
    "EC": _Recipe("OSS with Yates's end corrections", "none", False, "ends"),
    "MI": _Recipe("MSS with interpolation", "second half", False, "interpolate"),
    "MIE": _Recipe("MSS with interpolation or extrapolation", "second half", False, "extrapolate"),
    "BI": _Recipe("BSS with interpolation", "alternate", False, "interpolate"),
    "BIE": _Recipe("BSS with interpolation or extrapolation", "alternate", False, "extrapolate"),
    "CMI": _Recipe("centred MI", "second half", True, "interpolate"),
    "CBI": _Recipe("centred BI", "alternate", True, "interpolate"),
    "CBIE": _Recipe("centred BIE", "alternate", True, "extrapolate"),
    "CMIE": _Recipe("centred MIE", "second half", True, "extrapolate"),
}
METHODS = {name: recipe.title for name, recipe in _RECIPES.items()}


def unmet_rule(method: str, size: int, n: int) -> str | None:
    """Why a method cannot take n units of `size`, or None if it can.

    >>> unmet_rule("CMIE", 36, 4)
    'n must be odd and at least 3, but n = 4'
    """
    recipe = _recipe(method)
    if not 1 <= n < size:
        return f"n must be from 1 to N - 1 = {size - 1}, but n = {n}"
    if method in ("SRS", "TES"):
        return None
    k = size // n
    if size % n:
        return f"k = N/n must be whole, but it is {size}/{n}"
    if recipe.repair == "ends":
        return None if n >= 2 else "n must be at least 2"
    if not recipe.repair:
        return None
    several_moves = (recipe.reflected, recipe.repair) == ("alternate", "interpolate")
    least = 5 if several_moves else 3
    if n % 2 == 0 or n < least:
        return f"n must be odd and at least {least}, but n = {n}"
    if k % 2:
        return f"k must be even, but k = {k}"
    if several_moves and (2 if recipe.centred else k) * n * n / 2 > _MOST_ENTRIES:
        return f"its outcomes are too many to list at n = {n}"
    return None


def design(method: str, size: int, n: int) -> Design:
    """One of `METHODS`, for samples of n from `size` units.

    >>> design("CMIE", 28, 7).units.tolist()
    [[2, 6, 10, 14, 19, 23, 27], [3, 7, 11, 15, 18, 22, 26]]
    """
    _require_suitable(method, size, n)
    if method == "SRS":
        return Design.of_means(size, np.arange(1, n + 1)[None], shuffled=True)
    if method == "TES":
        low = np.arange(1, n // 2 + 1)
        middles = [[unit] for unit in _centre(size)] if n % 2 else [[]]
        return Design.of_means(size, np.array([[*low, *mid, *(size + 1 - low[::-1])] for mid in middles]))

    recipe, k = _RECIPES[method], size // n
    starts = _centre(k) if recipe.centred else np.arange(1, k + 1)
    j, i = np.arange(1, n + 1), starts[:, None]
    reflected = {"none": j < 0, "second half": j > (n + 1) // 2, "alternate": j % 2 == 0}[recipe.reflected]
    units = np.where(reflected, j * k + 1 - i, i + (j - 1) * k)
    if recipe.repair == "swap":
        return _swap_for_centre(size, units, n // 2 if recipe.reflected == "second half" else n - 1)
    return _corrected(size, units, (k + 1) / 2 - starts, recipe)


def suitable_designs(size: int, n: int) -> dict[str, Design]:
    """The design of every method that can take n units of `size`."""
    return {name: design(name, size, n) for name in METHODS if not unmet_rule(name, size, n)}


def compare(population: ArrayLike, n: int) -> pd.DataFrame:
    """The exact bias and MSE of every method that suits these sizes, from the smallest MSE.

    >>> compare(np.arange(1, 13), 3).loc["OSS", ["Bias", "MSE"]].astype(float).round(6).tolist()
    [0.0, 1.25]
    """
    values = np.asarray(population, dtype=float)
    _require_suitable("SRS", values.size, n)
    designs = pd.Series(suitable_designs(values.size, n)).rename_axis("Method")
    table = {
        "Name": designs.index.map(METHODS),
        "Bias": _without_noise(designs.map(lambda found: found.bias(values)), np.abs(values).max()),
        "MSE": _without_noise(designs.map(lambda found: found.mse(values)), values.var()),
    }
    return pd.DataFrame(table).sort_values("MSE", kind="stable")


def best_on_each(populations: ArrayLike, n: int) -> pd.DataFrame:
    """For each population, a row that marks the method with the smallest MSE, or all that tie for it."""
    values = np.atleast_2d(np.asarray(populations, dtype=float))
    _require_suitable("SRS", values.shape[1], n)
    values = values - values.mean(axis=1, keepdims=True)
    designs = suitable_designs(values.shape[1], n)
    errors = np.sqrt([found.mse_of_each(values) for found in designs.values()])
    is_best = errors <= errors.min(axis=0) + 1e-13 * np.abs(values).max(axis=1)
    return pd.DataFrame(is_best.T, columns=list(designs)).reindex(columns=list(METHODS), fill_value=False)


def expected_mse(method: str, size: int, n: int, *, slope: float = 0.0, variance: float = 1.0) -> float:
    """The closed-form EMSE under y = a + slope * label + independent noise of this variance.

    It is variance * (1/n - 1/N + price of the correction) + slope² * trend_factor.

    >>> round(expected_mse("CMIE", 40, 5), 4)
    0.1753
    """
    trend = slope**2 * trend_factor(method, size, n)
    return trend + variance * (1 / n - 1 / size + _correction_price(method, n, size // n))


def trend_factor(method: str, size: int, n: int) -> float:
    """f(n, k) of equation (4.2), extended to even n and odd k: the MSE on the line y = label."""
    _require_suitable(method, size, n)
    recipe, k = _RECIPES[method], size / n
    if method == "SRS":
        return (size + 1) * (k - 1) / 12
    if method == "TES":
        return (n % 2) * (1 - size % 2) / (4 * n**2)
    if recipe.repair not in ("", "swap"):
        return 0.0
    off_centre = (1 - k % 2) / 4 if recipe.centred or recipe.repair else (k**2 - 1) / 12
    return off_centre if recipe.reflected == "none" else (n % 2) * off_centre / n**2


def cmie_threshold(method: str, size: int, n: int, slope: float) -> float:
    """The noise variance below which CMIE beats an uncorrected method: equation (4.3)."""
    _require_suitable("CMIE", size, n)
    require(_recipe(method).repair in ("", "swap"), f"{method} removes the trend too, so has no threshold.")
    return 2 * slope**2 * size**2 * trend_factor(method, size, n)


def _without_noise(errors: pd.Series, size: float) -> pd.Series:
    """Errors to twelve digits of their natural size, so that exact zeros and ties survive rounding."""
    return (errors / size).round(12) * size + 0.0 if size else errors * 0


def _correction_price(method: str, n: int, k: int) -> float:
    """Equations (3.4) and (4.4) to (4.11), less A and over σ²."""
    if method == "EC":
        return (k**2 - 1) / (6 * k**2 * (n - 1) ** 2)
    if _RECIPES[method].repair in ("", "swap"):
        return 0.0
    a = (digamma(k + 0.5) - digamma((k + 1) / 2)) / 2
    b = (polygamma(1, (k + 1) / 2) - polygamma(1, k + 0.5)) / 4
    c = k * (np.pi**2 / 8 - polygamma(1, k + 0.5) / 4) - digamma(k + 0.5)
    times_n_squared = {
        "MI": (4 - 12 * a + 6 * k * b - 1 / k**2) / 12,
        "MIE": (k**2 - 1) / (6 * k**2),
        "BI": (1 - 4 * a + 2 * k * b) / 2,
        "BIE": (1 - np.euler_gamma - 2 * np.log(2) + c) / 2,
        "CMI": (1 / k**2 + 1 / (k + 1) ** 2) / 4,
        "CBI": 1 / (2 * (k + 1) ** 2),
        "CBIE": (1 / (k - 1) ** 2 + 1 / (k + 1) ** 2) / 4,
        "CMIE": 1 / (2 * k**2),
    }
    return float(times_n_squared[method]) / n**2


def _corrected(size: int, units: np.ndarray, miss: np.ndarray, recipe: _Recipe) -> Design:
    n = units.shape[1]
    if not recipe.repair:
        return Design.of_means(size, units)
    if recipe.repair == "ends":  # every unit misses by d, so the sum misses by nd
        return _along_line(size, units, n * miss, 0, n - 1)
    if recipe.repair == "extrapolate":
        moved, other = (0, 1) if recipe.reflected == "second half" else (n - 1, n - 2)
        return _along_line(size, units, miss, moved, other)
    choices = np.array([n // 2]) if recipe.reflected == "second half" else np.arange(2, n - 2, 2)
    positions = np.tile(choices, len(units))
    units, miss = units.repeat(len(choices), axis=0), miss.repeat(len(choices))
    return _along_line(size, units, miss, positions, positions + np.where(miss > 0, 1, -1))


def _along_line(
    size: int, units: np.ndarray, shift: np.ndarray, moved: ArrayLike, other: ArrayLike
) -> Design:
    """Replace one sampled value by the line through it and another, read `shift` labels further on."""
    rows = np.arange(len(units))
    here, there = (rows, np.asarray(moved)), (rows, np.asarray(other))
    weights = np.ones(units.shape)
    step = shift / (units[there] - units[here])
    weights[here] -= step
    weights[there] += step
    return Design(size, units, weights / units.shape[1], np.full(len(units), 1 / len(units)))


def _swap_for_centre(size: int, units: np.ndarray, position: int) -> Design:
    k = size // units.shape[1]
    swapped = units.repeat(2, axis=0)
    swapped[:, position] = position * k + np.tile(_centre(k), len(units))
    return Design.of_means(size, swapped)


def _centre(length: int) -> np.ndarray:
    return np.unique([(length + 1) // 2, length // 2 + 1])


def _recipe(method: str) -> _Recipe:
    if method not in _RECIPES:
        raise unknown("method", method, _RECIPES)
    return _RECIPES[method]


def _require_suitable(method: str, size: int, n: int) -> None:
    if rule := unmet_rule(method, size, n):
        raise InputError(f"{method} cannot be used: {rule}.")
